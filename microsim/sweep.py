"""Making a tally by events, not by ages.

When a family's count in a stream rises from k to k + 1 at some age of Focal, the table's cell (stream, k, age)
rises by one, and when it falls back the cell falls. A running sum over ages is then the number of families
whose count exceeds k. Tables grow to the largest family met, so no count is cut off.

The loops read all that they need before they write. On many virtual machines a read can't start until the place of
every earlier write is known, and here those places come from reads.
"""

from collections.abc import Iterable

import numpy as np
from numba import njit

from kin_inputs.errors import InputError
from kin_inputs.question import Question
from microsim.arrays import Int32s, Integers, UInt8s, UInt16s, UInt32s, UInt64s, Whole
from microsim.events import Layout, sorted_events, unpack
from microsim.stage_sums import StageSums
from microsim.tally import LARGEST_FAMILY, Relatives, StagedRelatives, Tails, Tally, stream_counts


def tally(question: Question, blocks: Iterable[Relatives | StagedRelatives], ages: tuple[int, ...]) -> Tally:
    """Count the relatives in `blocks` at the given ages of Focal, whatever their stage and her own."""
    layout, rates, sizes = Layout.of(question, ages), question.rates, stream_counts(question)
    first, n, n_codes = layout.first_age, layout.n_ages, len(layout.group_stream)
    tables = [np.zeros((size, 0, n + 1), np.int32) for size in sizes]
    by_age: Int32s = np.zeros((2, n + 1, n_codes, rates.n_ages), np.int32)
    recent = np.zeros(by_age.shape[1:], np.uint8)
    by_cause = np.zeros((n + 1, n_codes, len(rates.causes)), np.int32)
    by_stage = None if rates.stages is None else StageSums(layout, len(rates.stages))
    families = lives = 0
    for given in blocks:
        block, staged = (given.relatives, given) if isinstance(given, StagedRelatives) else (given, None)
        events, ends, largest = sorted_events(block, staged, layout, rates.n_ages - 1)
        if largest > LARGEST_FAMILY:
            raise InputError(f"A family has over {LARGEST_FAMILY:,} people. Ask for fewer kin.")
        if largest > tables[0].shape[1]:
            tables = [taller(table, 2 * largest + 16) for table in tables]
        _sweep(block.n_families, events, ends, layout, *tables, by_cause)
        _count_ages(events, ends, by_age, recent)
        if by_stage is not None and staged is not None:
            by_stage.add(staged, events, ends)
        families += block.n_families
        lives += len(block.family)

    columns = np.array(ages) - first
    by_age[1] += recent
    _survive(by_age)
    tails = _tails(tables, columns)
    causes = np.stack([by_cause[columns + 1], by_cause.cumsum(axis=0)[columns]])
    by_ages = np.stack([by_age[0, columns], by_age[1, columns + 1]]).astype(np.int64)
    result = Tally(np.full(len(ages), families), lives, tails, np.moveaxis(by_ages, 1, -1), np.moveaxis(causes, 1, -1))
    result.by_stage = None if by_stage is None else by_stage.at(columns)
    return result


def taller(table: Int32s, height: int) -> Int32s:
    grown = np.zeros((len(table), height, table.shape[2]), np.int32)
    grown[:, : table.shape[1]] = table
    return grown


def _tails(tables: list[Int32s], columns: Integers) -> list[Tails]:
    living, repeats, cumulative = tables
    _first_deaths(repeats, cumulative)
    parts = ((living, columns, True), (repeats, columns + 1, False), (cumulative, columns, True))
    return [Tails(*pack(*part)) for part in parts]


@njit(cache=True, nogil=True, inline="always")
def _rise(table: Int32s, counts: UInt16s, family: Whole, stream: Whole, slot: Whole, k: Whole) -> None:
    counts[family, stream] = k + 1
    table[stream, k, slot] += 1


@njit(cache=True, nogil=True, inline="always")
def _fall(table: Int32s, counts: UInt16s, family: Whole, stream: Whole, slot: Whole, k: Whole) -> None:
    counts[family, stream] = np.uint16(k - 1)
    table[stream, np.uint16(k - 1), slot] -= 1


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _sweep(
    n_families: int,
    events: UInt64s,
    ends: UInt32s,
    layout: Layout,
    living: Int32s,
    repeats: Int32s,
    cumulative: Int32s,
    by_cause: Int32s,
) -> None:
    """Add a block's events to the tables."""
    groups, n_groups, has_causes = layout.group_stream, np.uint64(layout.n_groups), layout.has_causes
    pooled, pool, one = layout.n_groups > 1, np.uint64(len(living) - 1), np.uint64(1)
    alive = np.zeros((n_families, len(living)), np.uint16)
    dead = np.zeros((n_families, len(cumulative)), np.uint16)
    # Each death links to its family's one before, so that the few in one year can find each other.
    latest, earlier = np.full(n_families, -1, np.int32), np.empty(events.shape[1], np.int32)

    for slot in range(np.uint64(layout.n_ages + 1)):
        opening = np.int64(ends[1, slot])
        for e in range(np.uint64(opening), np.uint64(ends[1, slot + one])):
            family, code, cause, _ = unpack(events[1, e])
            group, shift = np.uint64(groups[code]), (cause + one) * n_groups * np.uint64(has_causes)
            lost = dead[family, code], dead[family, group], dead[family, pool]
            to_cause = dead[family, group + shift], dead[family, pool + shift]
            had, other = (alive[family, code], alive[family, group], alive[family, pool]), latest[family]
            by_cause[slot, code, cause] += 1
            _rise(cumulative, dead, family, code, slot, lost[0])
            _rise(cumulative, dead, family, group, slot, lost[1])
            if has_causes:
                _rise(cumulative, dead, family, group + shift, slot, to_cause[0])
            if pooled:
                _rise(cumulative, dead, family, pool, slot, lost[2])
                if has_causes:
                    _rise(cumulative, dead, family, pool + shift, slot, to_cause[1])
            if slot == 0:
                continue
            _fall(living, alive, family, code, slot, had[0])
            _fall(living, alive, family, group, slot, had[1])
            if pooled:
                _fall(living, alive, family, pool, slot, had[2])

            earlier[e], latest[family] = other, e
            if other >= opening:
                n_any = n_code = n_group = n_cause = n_both = 0
                while other >= opening:
                    _, other_code, other_cause, _ = unpack(events[1, other])
                    same_group, same_cause = groups[other_code] == group, other_cause == cause
                    n_any, n_code, n_group = n_any + 1, n_code + (other_code == code), n_group + same_group
                    n_cause, n_both = n_cause + same_cause, n_both + (same_group & same_cause)
                    other = earlier[other]
                # Row 0 is overwritten by `_first_deaths`.
                repeats[code, n_code, slot] += 1
                repeats[group, n_group, slot] += 1
                if has_causes:
                    repeats[group + shift, n_both, slot] += 1
                if pooled:
                    repeats[pool, n_any, slot] += 1
                    if has_causes:
                        repeats[pool + shift, n_cause, slot] += 1

        for e in range(np.uint64(ends[0, slot]), np.uint64(ends[0, slot + one])):
            family, code, _, _ = unpack(events[0, e])
            group = np.uint64(groups[code])
            had = alive[family, code], alive[family, group], alive[family, pool]
            _rise(living, alive, family, code, slot, had[0])
            _rise(living, alive, family, group, slot, had[1])
            if pooled:
                _rise(living, alive, family, pool, slot, had[2])


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _count_ages(events: UInt64s, ends: UInt32s, by_age: Int32s, recent: UInt8s) -> None:
    """Add arrivals and deaths by age. Deaths gather in `recent`, whose single bytes stay in the processor's cache."""
    for slot in range(np.uint64(len(recent))):
        arrivals, deaths = by_age[0, slot], recent[slot]
        for e in range(np.uint64(ends[0, slot]), np.uint64(ends[0, slot + np.uint64(1)])):
            _, code, _, age = unpack(events[0, e])
            arrivals[code, age] += 1
        for e in range(np.uint64(ends[1, slot]), np.uint64(ends[1, slot + np.uint64(1)] if slot else 0)):
            _, code, _, age = unpack(events[1, e])
            deaths[code, age] += 1
            if deaths[code, age] == 0:
                by_age[1, slot, code, age] += 256


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _survive(by_age: Int32s) -> None:
    """Turn arrivals by age into the living: those there a year ago, less the dead, a year older."""
    _, n_slots, n_codes, n_ages = by_age.shape
    for slot in range(1, n_slots):
        for code in range(n_codes):
            before, dead, now = by_age[0, slot - 1, code], by_age[1, slot, code], by_age[0, slot, code]
            for age in range(n_ages - 1):
                now[age + 1] += before[age] - dead[age]
            now[n_ages - 1] += before[n_ages - 1] - dead[n_ages - 1]


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _first_deaths(repeats: Int32s, cumulative: Int32s) -> None:
    """A year's deaths that are not a family's second or later are its first."""
    for stream in range(len(repeats)):
        for k in range(repeats.shape[1]):
            if k and not cumulative[stream, k].any():
                break
            for slot in range(repeats.shape[2]):
                others = repeats[stream, 0, slot] - repeats[stream, k, slot] if k else 0
                repeats[stream, 0, slot] = others + cumulative[stream, k, slot]


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def pack(table: Int32s, columns: Integers, running: bool) -> tuple[Integers, Integers]:
    """Heights and rows for `Tails`, leaving out the rows that no family reached."""
    heights = np.zeros(len(table), np.int64)
    for stream in range(len(table)):
        while heights[stream] < table.shape[1] and table[stream, heights[stream]].any():
            heights[stream] += 1
    rows, row, sums = np.empty((heights.sum(), len(columns)), np.int64), 0, np.empty(table.shape[2], np.int64)
    for stream in range(len(table)):
        for k in range(heights[stream]):
            total = 0
            for slot in range(len(sums)):
                sums[slot] = total = total * running + table[stream, k, slot]
            for place in range(len(columns)):
                rows[row, place] = sums[columns[place]]
            row += 1
    return heights, rows
