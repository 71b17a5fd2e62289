"""Counting the kin of Focals who are themselves mortal.

`microsim.sweep` sees every Focal at every age. Here each is seen from a first age to a last: until she dies,
or in one year only. The tables and streams are the same, and a Focal takes her counts with her when she goes.
A relative may also count for a spell only: while a union holds, or while she is in certain stages.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numba import njit

from kin_inputs.question import Question
from microsim.arrays import Integers, Whole
from microsim.events import CUMULATIVE, DEATHS, LIVING
from microsim.population.pedigree import Codes, Counters, Offsets, Paths, Pedigree
from microsim.population.spells import Found
from microsim.tally import Relatives, Tails, Tally, group_stream

_Five = tuple[Whole, Whole, Whole, Whole, Whole]


def census(question: Question, blocks: Iterable[Found | Relatives], first_ages: Integers, last_ages: Integers) -> Tally:
    """Count relatives between each Focal's first and last age."""
    rates, n_slots, columns = question.rates, question.ages[-1] + 2, np.array(question.ages)
    streams, n_streams = _streams(question), group_stream(question, 0, len(question.causes))
    # Focals whose count exceeds k, by (k, measure, stream, age). Counts that last are held as yearly changes.
    table = np.zeros((0, 3, max(n_streams, streams.max() + 1), n_slots), np.int32)
    gone = np.zeros((1, 2, n_slots, table.shape[2]), np.int32)  # Focals who left with k living, and with k dead
    by_age = np.zeros((2, len(streams), n_slots, rates.n_ages), np.int32)
    by_cause = np.zeros((2, len(streams), len(rates.causes), n_slots), np.int32)
    done, n_living = 0, 2 + (len(question.groups) > 1)  # the streams that a living relative counts in
    for given in blocks:
        block, _, start, stop = given if isinstance(given, Found) else Found.for_life(given, np.empty(0, np.uint32))
        if (largest := np.bincount(block.family, minlength=1).max()) > len(table):
            height = _height(table)
            table, gone = _deeper(table[:height], largest + 64), _deeper(gone[: height + 1], largest + 65)
        ages = first_ages[done:], last_ages[done:]
        _count(block, start, stop, *ages, streams, n_living, len(question.sexes), table, gone, by_age, by_cause)
        done += block.n_families

    table = table[: _height(table)]
    table[:, [LIVING, CUMULATIVE]] -= gone[len(table) : 0 : -1].cumsum(axis=0, dtype=np.int32)[::-1].swapaxes(2, 3)
    tails = []
    for measure, size in enumerate((group_stream(question, 0, 1), n_streams, n_streams)):
        changes = table[:, measure, :size].swapaxes(0, 1)
        reached = changes.any(axis=-1)
        rows = changes[reached].astype(np.int64)
        tails.append(Tails(reached.sum(axis=1), (rows if measure == DEATHS else rows.cumsum(axis=-1))[:, columns]))
    for slot in range(1, n_slots):
        by_age[0, :, slot, 1:] += by_age[0, :, slot - 1, :-1]
        by_age[0, :, slot, -1] += by_age[0, :, slot - 1, -1]
    by_cause[1] = by_cause[1].cumsum(axis=-1)
    entering, leaving = (np.bincount(ages, minlength=n_slots) for ages in (first_ages, last_ages + 1))
    focals = np.cumsum(entering - leaving)[columns]
    sums = by_age[:, :, columns].swapaxes(2, 3), by_cause[..., columns]
    return Tally(focals, 0, tails, *(array.astype(np.int64) for array in sums))


class StageCensus:
    """Sums by stage, which are added up as blocks of relatives pass on their way to `census`."""

    def __init__(self, question: Question, pedigree: Pedigree, paths: Paths) -> None:
        self.question, self.pedigree, self.paths = question, pedigree, paths
        n_codes = len(question.types) * len(question.sexes)
        self.changes = np.zeros((3, n_codes, len(question.rates.staged), question.ages[-1] + 2), np.int64)

    def counting(self, blocks: Iterable[Found], first_ages: Integers, last_ages: Integers) -> Iterator[Found]:
        """Count each block, and pass on the part of it that is in the question's `stage_kin`."""
        question, wanted, done = self.question, np.flatnonzero(self.question.stage_kin_mask), 0
        for block in blocks:
            spells, stages = block.by_stage(self.pedigree, self.paths, wanted)
            ages, done = (first_ages[done:], last_ages[done:]), done + block.relatives.n_families
            _count_stages(spells.relatives, spells.start, spells.stop, stages, *ages, len(question.sexes), self.changes)
            yield spells if question.stage_kin else block

    @property
    def sums(self) -> Integers:
        """(measure, kin type and sex, stage, age of Focal)."""
        sums = self.changes.cumsum(axis=-1)
        sums[DEATHS] = self.changes[DEATHS]
        return sums[..., self.question.ages]


def _deeper(table: Counters, height: int) -> Counters:
    grown = np.zeros((height, *table.shape[1:]), np.int32)
    grown[: len(table)] = table
    return grown


def _height(table: Counters) -> int:
    return next((k for k in range(len(table)) if not table[k].any()), len(table))


def _streams(question: Question) -> Offsets:
    """The streams that a relative counts in, (kin type and sex, cause, stream). Those by cause come last.

    Kin who are left out of the pool of all groups count instead in two spare streams, after the others.
    """
    groups, n_causes = list(question.groups.values()), len(question.causes)
    width, spare = 1 + (len(groups) > 1), group_stream(question, 0, n_causes)
    own = [[g for g, types in enumerate(groups) if t in types] for t in question.types for _ in question.sexes]
    places = np.array([[*some, -1][:width] for some in own])
    streams = np.empty((len(own), len(question.rates.causes), 1 + width * min(n_causes, 2)), np.uint32)
    streams[..., 0] = np.arange(len(own))[:, None]
    streams[..., 1 : 1 + width] = np.where(places < 0, spare, group_stream(question, 0) + places)[:, None]
    for cause in range(1, n_causes):
        streams[:, cause - 1, 1 + width :] = np.where(places < 0, spare + 1, group_stream(question, 0, cause) + places)
    return streams


@njit(cache=True, nogil=True, inline="always")
def _seen(birth: int, death: int, start: int, stop: int, first: int, last: int) -> tuple[int, int, bool]:
    """The first and last age of Focal at which a relative counts as alive, and whether her death counts.

    She never does if the first is the later. The last may be after Focal's own.
    """
    return max(birth, start + 1, first), min(death, stop), (death >= max(start, 0)) & (death < min(stop, last + 1))


@njit(cache=True, nogil=True)
def _count_stages(
    kin: Relatives,
    start: Counters,
    stop: Counters,
    stages: Codes,
    first_ages: Integers,
    last_ages: Integers,
    n_sexes: int,
    changes: Integers,
) -> None:
    _, family, kin_type, sex, birth, death, _ = kin
    for i in range(len(sex)):
        first, last, code, stage = (
            first_ages[family[i]],
            last_ages[family[i]],
            kin_type[i] * n_sexes + sex[i],
            stages[i],
        )
        if kin_type[i] < 0:
            continue
        enter, leave, dies = _seen(birth[i], death[i], start[i], stop[i], first, last)
        if enter <= min(leave, last):
            changes[LIVING, code, stage, enter] += 1
            changes[LIVING, code, stage, min(leave, last) + 1] -= 1
        if dies:
            changes[DEATHS, code, stage, death[i]] += death[i] >= first
            changes[CUMULATIVE, code, stage, max(death[i] + 1, first)] += 1
            changes[CUMULATIVE, code, stage, last + 1] -= 1


@njit(cache=True, nogil=True)
def _count(
    kin: Relatives,
    start: Counters,
    stop: Counters,
    first_ages: Integers,
    last_ages: Integers,
    streams: Offsets,
    n_living: int,
    n_sexes: int,
    table: Counters,
    gone: Counters,
    by_age: Counters,
    by_cause: Counters,
) -> None:
    """Add a block to the tables. A slot is an age of Focal. A death or a leaving shows in the slot after its own."""
    _, family, kin_type, sex, birth, death, cause = kin
    top, n_slots, one = by_age.shape[3] - 1, table.shape[3], np.uint64(1)
    # Sort the events by slot, leavings before arrivals. The last place is for what is never seen.
    unseen, codes = 2 * n_slots, np.empty(len(sex), np.uint32)
    places, ends = np.empty((len(sex), 2), np.uint32), np.zeros(unseen + 3, np.uint32)
    arrives, dies = np.empty(len(sex), np.bool_), np.empty(len(sex), np.bool_)
    for i in range(len(sex)):
        first, last = first_ages[np.uint32(family[i])], last_ages[np.uint32(family[i])]
        enter, leave, death_counts = _seen(birth[i], death[i], start[i], stop[i], first, last)
        arrives[i], dies[i] = (kin_type[i] >= 0) & (enter <= min(leave, last)), (kin_type[i] >= 0) & death_counts
        codes[i] = max(kin_type[i], 0) * n_sexes + sex[i]
        places[i, 0] = 2 * max(leave + 1, first) if dies[i] | (arrives[i] & (leave <= last)) else unseen
        places[i, 1] = 2 * enter + 1 if arrives[i] else unseen
        ends[places[i, 0] + np.uint32(2)] += 1
        ends[places[i, 1] + np.uint32(2)] += 1
        stays = arrives[i] & (leave > last)
        by_age[0, codes[i], np.uint64(last + 1), np.uint64(min(max(last + 1 - birth[i], 0), top))] -= stays
    ends, order = ends.cumsum().astype(np.uint32), np.empty(2 * len(sex), np.uint32)
    for i in range(len(sex)):
        for kind in range(2):
            order[ends[places[i, kind] + one]] = i
            ends[places[i, kind] + one] += 1

    counts = np.zeros((3, kin.n_families, table.shape[2]), np.uint32)
    alive, dying, dead = counts[0], counts[1], counts[2]
    for slot in range(np.uint64(n_slots)):
        leavings, arrivals = order[ends[slot + slot] : ends[slot + slot + one]], ends[slot + slot + one]
        for i in leavings:
            f, code, why = np.uint32(family[i]), codes[i], cause[i]
            own, lived, died = _five(streams, code, why), np.uint64(min(np.int64(slot) - birth[i], top)), death[i]
            seen_dying, age = died >= first_ages[f], np.uint64(min(died - birth[i], top))
            had, lost, losing = _of(alive, f, own), _of(dead, f, own), _of(dying, f, own)
            if arrives[i]:
                by_age[0, code, slot, lived] -= 1
                for j in range(3):
                    if j < n_living:
                        alive[f, own[j]] = fewer = np.uint32(had[j] - 1)
                        table[fewer, LIVING, own[j], slot] -= 1
            if not dies[i]:
                continue
            by_cause[1, code, why, slot] += 1
            by_cause[1, code, why, np.uint64(last_ages[f] + 1)] -= 1
            for j in range(5):
                if j < streams.shape[2]:
                    table[lost[j], CUMULATIVE, own[j], slot] += 1
                    dead[f, own[j]] = lost[j] + 1
            if not seen_dying:
                continue
            by_age[1, code, slot - one, age] += 1
            by_cause[0, code, why, slot - one] += 1
            for j in range(5):
                if j < streams.shape[2]:
                    table[losing[j], DEATHS, own[j], slot - one] += 1
                    dying[f, own[j]] = losing[j] + 1
        for i in leavings:
            f = np.uint32(family[i])
            for stream in _five(streams, codes[i], cause[i]):
                dying[f, stream] = 0
        for i in order[arrivals : ends[slot + slot + one + one]]:
            f, code = np.uint32(family[i]), codes[i]
            own = _five(streams, code, 0)
            had = _of(alive, f, own)
            by_age[0, code, slot, np.uint64(min(np.int64(slot) - birth[i], top))] += 1
            for j in range(3):
                if j < n_living:
                    table[had[j], LIVING, own[j], slot] += 1
                    alive[f, own[j]] = had[j] + 1

    # A Focal takes her counts with her, in the slot after her last.
    for focal in range(kin.n_families):
        after = np.uint64(last_ages[focal] + 1)
        for stream in range(counts.shape[2]):
            had_last, lost_last = alive[focal, stream], dead[focal, stream]
            gone[had_last, 0, after, stream] += 1
            gone[lost_last, 1, after, stream] += 1


@njit(cache=True, nogil=True, inline="always")
def _five(streams: Offsets, code: Whole, cause: Whole) -> _Five:
    """A relative's streams. If there are fewer than five, the last is repeated."""
    last = np.uint64(streams.shape[2] - 1)
    return (
        streams[code, cause, 0],
        streams[code, cause, 1],
        streams[code, cause, min(np.uint64(2), last)],
        streams[code, cause, min(np.uint64(3), last)],
        streams[code, cause, last],
    )


@njit(cache=True, nogil=True, inline="always")
def _of(counts: Offsets, family: Whole, streams: _Five) -> _Five:
    """A family's counts, all read before any is written, for the reason that `microsim.sweep` gives."""
    a, b, c, d, e = streams
    return counts[family, a], counts[family, b], counts[family, c], counts[family, d], counts[family, e]
