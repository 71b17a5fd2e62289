"""Counting the kin of Focals who are themselves mortal.

`microsim.sweep` sees every Focal at every age. Here each is seen from a first age to a last: until she dies,
or in one year only. The tables and streams are the same, and a Focal takes her counts with her when she goes.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numba import njit

from kin_inputs.question import Question
from microsim.tally import Integers, Relatives, Tails, Tally, group_stream

_LIVING, _DEATHS, _CUMULATIVE = range(3)


def census(question: Question, blocks: Iterable[Relatives], first_ages: Integers, last_ages: Integers) -> Tally:
    """Count relatives between each Focal's first and last age."""
    rates, n_slots, columns = question.rates, question.ages[-1] + 2, np.array(question.ages)
    streams, n_streams = _streams(question), group_stream(question, 0, len(question.causes))
    # Focals whose count exceeds k, by (k, measure, stream, age). Counts that last are held as yearly changes.
    table = np.zeros((0, 3, n_streams, n_slots), np.int32)
    by_age = np.zeros((2, len(streams), n_slots, rates.n_ages), np.int32)
    by_cause = np.zeros((2, len(streams), len(rates.causes), n_slots), np.int32)
    done, n_living = 0, 2 + (len(question.groups) > 1)  # the streams that a living relative counts in
    for block in blocks:
        if (largest := np.bincount(block.family, minlength=1).max()) > len(table):
            used = table[: _height(table)]
            table = np.zeros((largest + 64, *table.shape[1:]), np.int32)
            table[: len(used)] = used
        ages = first_ages[done:], last_ages[done:]
        _count(block, *ages, streams, n_living, len(question.sexes), table, by_age, by_cause)
        done += block.n_families

    table = table[: _height(table)]
    tails = []
    for measure, size in enumerate((group_stream(question, 0, 1), n_streams, n_streams)):
        changes = table[:, measure, :size].swapaxes(0, 1)
        reached = changes.any(axis=-1)
        rows = changes[reached].astype(np.int64)
        tails.append(Tails(reached.sum(axis=1), (rows if measure == _DEATHS else rows.cumsum(axis=-1))[:, columns]))
    for slot in range(1, n_slots):
        by_age[0, :, slot, 1:] += by_age[0, :, slot - 1, :-1]
        by_age[0, :, slot, -1] += by_age[0, :, slot - 1, -1]
    by_cause[1] = by_cause[1].cumsum(axis=-1)
    entering, leaving = (np.bincount(ages, minlength=n_slots) for ages in (first_ages, last_ages + 1))
    focals = np.cumsum(entering - leaving)[columns]
    sums = by_age[:, :, columns].swapaxes(2, 3), by_cause[..., columns]
    return Tally(focals, 0, tails, *(array.astype(np.int64) for array in sums))


def _height(table: Any) -> int:
    return next((k for k in range(len(table)) if not table[k].any()), len(table))


def _streams(question: Question) -> Any:
    """The streams that a relative counts in, (kin type and sex, cause, stream). Those by cause come last."""
    groups, first = list(question.groups.values()), group_stream(question, 0)
    own = [[g for g, types in enumerate(groups) if t in types] for t in question.types for _ in question.sexes]
    streams = np.empty(
        (len(own), len(question.rates.causes), 1 + len(own[0]) * min(len(question.causes), 2)), np.uint32
    )
    streams[..., 0] = np.arange(len(own))[:, None]
    streams[..., 1 : 1 + len(own[0])] = first + np.array(own)[:, None]
    for cause in range(1, len(question.causes)):
        streams[:, cause - 1, 1 + len(own[0]) :] = group_stream(question, 0, cause) + np.array(own)
    return streams


@njit(cache=True, nogil=True)
def _count(
    kin: Relatives,
    first_ages: Any,
    last_ages: Any,
    streams: Any,
    n_living: int,
    n_sexes: int,
    table: Any,
    by_age: Any,
    by_cause: Any,
) -> None:
    """Add a block to the tables. A slot is an age of Focal, and a death shows in the slot after its own."""
    _, family, kin_type, sex, birth, death, cause = kin
    top, n_slots, one = by_age.shape[3] - 1, table.shape[3], np.uint64(1)
    # Sort the events by slot, deaths before arrivals. The last place is for what is never seen.
    unseen, codes = 2 * n_slots, np.empty(len(sex), np.uint32)
    places, ends = np.empty((len(sex), 2), np.uint32), np.zeros(unseen + 3, np.uint32)
    for i in range(len(sex)):
        first, last = first_ages[np.uint32(family[i])], last_ages[np.uint32(family[i])]
        seen, codes[i] = (kin_type[i] >= 0) & (birth[i] <= last), max(kin_type[i], 0) * n_sexes + sex[i]
        places[i, 0] = 2 * max(death[i] + 1, first) if seen & (death[i] >= 0) & (death[i] <= last) else unseen
        places[i, 1] = 2 * max(birth[i], first) + 1 if seen & (death[i] >= first) else unseen
        ends[places[i, 0] + np.uint32(2)] += 1
        ends[places[i, 1] + np.uint32(2)] += 1
        by_age[0, codes[i], np.uint64(last + 1), np.uint64(min(max(last + 1 - birth[i], 0), top))] -= seen & (
            death[i] > last
        )
    ends, order = ends.cumsum().astype(np.uint32), np.empty(2 * len(sex), np.uint32)
    for i in range(len(sex)):
        for kind in range(2):
            order[ends[places[i, kind] + one]] = i
            ends[places[i, kind] + one] += 1

    # Every change is undone in the slot after its Focal's last.
    counts = np.zeros((3, kin.n_families, table.shape[2]), np.uint32)
    alive, dying, dead = counts[0], counts[1], counts[2]
    for slot in range(np.uint64(n_slots)):
        deaths, arrivals = order[ends[slot + slot] : ends[slot + slot + one]], ends[slot + slot + one]
        for i in deaths:
            f, code, why = np.uint32(family[i]), codes[i], cause[i]
            by_cause[1, code, why, slot] += 1
            by_cause[1, code, why, np.uint64(last_ages[f] + 1)] -= 1
            for j in range(streams.shape[2]):
                stream = streams[code, why, j]
                table[dead[f, stream], _CUMULATIVE, stream, slot] += 1
                table[dead[f, stream], _CUMULATIVE, stream, np.uint64(last_ages[f] + 1)] -= 1
                dead[f, stream] += 1
            if death[i] < first_ages[f]:
                continue
            by_age[0, code, slot, np.uint64(min(death[i] + 1 - birth[i], top))] -= 1
            by_age[1, code, slot - one, np.uint64(min(death[i] - birth[i], top))] += 1
            by_cause[0, code, why, slot - one] += 1
            for j in range(streams.shape[2]):
                stream = streams[code, why, j]
                table[dying[f, stream], _DEATHS, stream, slot - one] += 1
                dying[f, stream] += 1
            for j in range(n_living):
                stream = streams[code, why, j]
                alive[f, stream] -= 1
                table[alive[f, stream], _LIVING, stream, slot] -= 1
                table[alive[f, stream], _LIVING, stream, np.uint64(last_ages[f] + 1)] += 1
        for i in deaths:
            for j in range(streams.shape[2]):
                dying[np.uint32(family[i]), streams[codes[i], cause[i], j]] = 0
        for i in order[arrivals : ends[slot + slot + one + one]]:
            f, code = np.uint32(family[i]), codes[i]
            by_age[0, code, slot, np.uint64(min(np.int64(slot) - birth[i], top))] += 1
            for j in range(n_living):
                stream = streams[code, 0, j]
                table[alive[f, stream], _LIVING, stream, slot] += 1
                table[alive[f, stream], _LIVING, stream, np.uint64(last_ages[f] + 1)] -= 1
                alive[f, stream] += 1
