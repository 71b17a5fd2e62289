"""Counting the kin of Focals who are themselves mortal.

`microsim.tally` sees every Focal at every age. Here each is seen from a first age to a last: until she dies,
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
    """Count relatives, which come family by family, between each Focal's first and last age."""
    rates, n_slots, columns = question.rates, question.ages[-1] + 2, np.array(question.ages)
    streams, n_streams = _streams(question), group_stream(question, 0, len(question.causes))
    # Focals whose count exceeds k, by (k, measure, stream, age). Counts that last are held as yearly changes.
    table = np.zeros((0, 3, n_streams, n_slots), np.int32)
    by_age = np.zeros((2, len(streams), n_slots, rates.n_ages), np.int32)
    by_cause = np.zeros((2, len(streams), len(rates.causes), n_slots), np.int32)
    done, n_living = 0, 2 + (len(question.groups) > 1)  # the streams that a living relative counts in
    for block in blocks:
        sizes = np.bincount(block.family, minlength=block.n_families)
        if sizes.max() > len(table):
            used = table[: _height(table)]
            table = np.zeros((2 * sizes.max(), *table.shape[1:]), np.int32)
            table[: len(used)] = used
        ages = first_ages[done:], last_ages[done:]
        _count(block, sizes, *ages, streams, n_living, len(question.sexes), table, by_age, by_cause)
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
    streams = np.empty((len(own), len(question.rates.causes), 1 + len(own[0]) * min(len(question.causes), 2)), np.uint32)
    streams[..., 0] = np.arange(len(own))[:, None]
    streams[..., 1 : 1 + len(own[0])] = first + np.array(own)[:, None]
    for cause in range(1, len(question.causes)):
        streams[:, cause - 1, 1 + len(own[0]) :] = group_stream(question, 0, cause) + np.array(own)
    return streams


@njit(cache=True, nogil=True)
def _count(
    kin: Relatives,
    sizes: Any,
    first_ages: Any,
    last_ages: Any,
    streams: Any,
    n_living: int,
    n_sexes: int,
    table: Any,
    by_age: Any,
    by_cause: Any,
) -> None:
    _, _, kin_type, sex, birth, death, cause = kin
    top, n_slots, one = by_age.shape[3] - 1, table.shape[3], np.uint64(1)
    counts = np.zeros((3, table.shape[2]), np.uint32)
    # A family's events in order of age. Arrivals at x come before deaths between x and x + 1.
    latest, earlier = np.full(2 * n_slots + 1, -1, np.int32), np.empty(2 * sizes.max(), np.int32)
    end = 0
    for f in range(len(sizes)):
        start, end, first, last = end, end + sizes[f], first_ages[f], last_ages[f]
        for i in range(start, end):
            if kin_type[i] < 0 or birth[i] > last or death[i] < 0:
                continue
            if death[i] >= first:
                place, event = 2 * max(birth[i], first) + 1, 2 * (i - start)
                earlier[event], latest[place] = latest[place], event
            if death[i] <= last:
                place, event = max(2 * death[i] + 2, 2 * first), 2 * (i - start) + 1
                earlier[event], latest[place] = latest[place], event
            else:
                by_age[0, kin_type[i] * n_sexes + sex[i], last + 1, min(last + 1 - birth[i], top)] -= 1
        for place in range(np.uint64(2 * first), np.uint64(2 * last + 3)):
            event, slot = latest[place], place >> one
            if event < 0:
                continue
            while event >= 0:
                who = np.uint64(start + (event >> 1))
                code, why, born = np.uint64(kin_type[who] * n_sexes + sex[who]), cause[who], birth[who]
                age = np.uint64(min(np.int64(slot) - born, top))
                if place & one:
                    by_age[0, code, slot, age] += 1
                    for j in range(n_living):
                        _rise(table, counts, _LIVING, streams[code, why, j], slot)
                else:
                    by_cause[1, code, why, slot] += 1
                    by_cause[1, code, why, last + 1] -= 1
                    for j in range(streams.shape[2]):
                        _rise(table, counts, _CUMULATIVE, streams[code, why, j], slot)
                    if death[who] >= first:
                        by_age[0, code, slot, age] -= 1
                        by_age[1, code, slot - one, min(death[who] - born, top)] += 1
                        by_cause[0, code, why, slot - one] += 1
                        for j in range(n_living):
                            stream = streams[code, why, j]
                            counts[_LIVING, stream] -= 1
                            table[counts[_LIVING, stream], _LIVING, stream, slot] -= 1
                        for j in range(streams.shape[2]):
                            _rise(table, counts, _DEATHS, streams[code, why, j], slot - one)
                event = earlier[np.uint32(event)]
            event, latest[place] = -1 if place & one else latest[place], -1
            while event >= 0:  # the year's deaths are counted afresh next year
                who = np.uint64(start + (event >> 1))
                for j in range(streams.shape[2]):
                    counts[_DEATHS, streams[np.uint64(kin_type[who] * n_sexes + sex[who]), cause[who], j]] = 0
                event = earlier[np.uint32(event)]
        for measure in (_LIVING, _CUMULATIVE):
            for stream in range(counts.shape[1]):
                for k in range(counts[measure, stream]):
                    table[k, measure, stream, last + 1] -= 1
                counts[measure, stream] = 0


@njit(cache=True, nogil=True, inline="always")
def _rise(table: Any, counts: Any, measure: int, stream: Any, slot: Any) -> None:
    table[counts[measure, stream], measure, stream, slot] += 1
    counts[measure, stream] += 1
