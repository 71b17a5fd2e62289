"""Making a tally by events, not by ages.

When a family's count in a stream rises from k to k + 1 at some age of Focal, the table's cell (stream, k, age)
rises by one, and when it falls back the cell falls. A running sum over ages is then the number of families
whose count exceeds k. Tables grow to the largest family met, so no count is cut off.

The loops read all that they need before they write. On many virtual machines a read can't start until the place of
every earlier write is known, and here those places come from reads.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numba import njit

from kin_inputs.errors import InputError
from kin_inputs.question import Question
from microsim.arrays import Int32s, Integers, UInt8s, UInt16s, UInt32s, UInt64s, Whole
from microsim.draws import places_of
from microsim.tally import LARGEST_FAMILY, Relatives, StagedRelatives, Tails, Tally, stream_counts

LIVING, DEATHS, CUMULATIVE = range(3)
_STAGE_SHIFT = 56  # where an event keeps a stage


def tally(question: Question, blocks: Iterable[Relatives | StagedRelatives], ages: tuple[int, ...]) -> Tally:
    """Count the relatives in `blocks` at the given ages of Focal, whatever their stage and her own."""
    layout, rates, sizes = Layout.of(question, ages), question.rates, stream_counts(question)
    first, n, n_codes = layout.first_age, layout.n_ages, len(layout.group_stream)
    tables = [np.zeros((size, 0, n + 1), np.int32) for size in sizes]
    by_age: Int32s = np.zeros((2, n + 1, n_codes, rates.n_ages), np.int32)
    recent = np.zeros(by_age.shape[1:], np.uint8)
    by_cause = np.zeros((n + 1, n_codes, len(rates.causes)), np.int32)
    by_stage = np.zeros((n + 1, 3, 0 if rates.stages is None else n_codes * len(rates.stages), 2), np.int64)
    families = lives = 0
    for given in blocks:
        block, staged = (given.relatives, given) if isinstance(given, StagedRelatives) else (given, None)
        events, ends, largest = _sorted_events(block, staged, layout, rates.n_ages - 1)
        if largest > LARGEST_FAMILY:
            raise InputError(f"A family has over {LARGEST_FAMILY:,} people. Ask for fewer kin.")
        if largest > tables[0].shape[1]:
            tables = [taller(table, 2 * largest + 16) for table in tables]
        _sweep(block.n_families, events, ends, layout, *tables, by_cause)
        _count_ages(events, ends, by_age, recent)
        if staged is not None:
            _sweep_stages(staged, events, ends, layout, by_stage)
        families += block.n_families
        lives += len(block.family)

    columns = np.array(ages) - first
    by_age[1] += recent
    _survive(by_age)
    tails = _tails(tables, columns)
    causes = np.stack([by_cause[columns + 1], by_cause.cumsum(axis=0)[columns]])
    by_ages = np.stack([by_age[0, columns], by_age[1, columns + 1]]).astype(np.int64)
    result = Tally(np.full(len(ages), families), lives, tails, np.moveaxis(by_ages, 1, -1), np.moveaxis(causes, 1, -1))
    if by_stage.size:
        sums = by_stage.cumsum(axis=0)[columns]
        sums[:, DEATHS] = by_stage[columns + 1, DEATHS]
        result.by_stage = laid_out(sums, n_codes)
    return result


def laid_out(by_stage: Integers, n_codes: int) -> Integers:
    """`Tally.by_stage`, from (age of Focal, measure, code and stage, counts or squares)."""
    return by_stage.transpose(3, 1, 2, 0).reshape(2, 3, n_codes, -1, len(by_stage))


def taller(table: Int32s, height: int) -> Int32s:
    grown = np.zeros((len(table), height, table.shape[2]), np.int32)
    grown[:, : table.shape[1]] = table
    return grown


def _tails(tables: list[Int32s], columns: Integers) -> list[Tails]:
    living, repeats, cumulative = tables
    _first_deaths(repeats, cumulative)
    parts = ((living, columns, True), (repeats, columns + 1, False), (cumulative, columns, True))
    return [Tails(*pack(*part)) for part in parts]


class Layout(NamedTuple):
    first_age: int
    n_ages: int
    n_sexes: int
    n_groups: int  # the last pools the others, if there are others
    has_causes: bool
    group_stream: UInt32s  # by code, which is kin type × n_sexes + sex

    @classmethod
    def of(cls, question: Question, ages: tuple[int, ...]) -> "Layout":
        n_sexes, groups = len(question.sexes), list(question.groups.values())
        group_of = np.repeat([next(g for g, ts in enumerate(groups) if t in ts) for t in question.types], n_sexes)
        streams = (len(group_of) + group_of).astype(np.uint32)
        return cls(ages[0], ages[-1] - ages[0] + 1, n_sexes, len(groups), question.rates.has_causes, streams)


@njit(cache=True, nogil=True, inline="always")
def _unpack(event: Whole) -> tuple[Whole, Whole, Whole, Whole]:
    """Family, code, cause and age."""
    field = np.uint64(0xFFF)
    return (
        (event >> np.uint64(36)) & np.uint64(0xFFFFF),
        (event >> np.uint64(24)) & field,
        (event >> np.uint64(12)) & field,
        event & field,
    )


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _sorted_events(
    kin: Relatives, staged: StagedRelatives | None, layout: Layout, top_age: int
) -> tuple[UInt64s, UInt32s, int]:
    """Arrivals and deaths, each sorted into slots by the age of Focal, and the size of the largest family.

    Arrivals are in the slot of the first age at which they are counted alive, and deaths in that of the
    first at which they are not. Slot 0 takes in all that came before the first age. The last slot is
    for what is never seen.
    """
    _, family, kin_type, sex, birth, death, cause = kin
    n, unseen, first = len(family), layout.n_ages + 1, layout.first_age
    slots, events = np.empty((2, n), np.uint16), np.empty((2, n), np.uint64)
    for i in range(n):
        born, died, counted = birth[i] - first, death[i] - first + 1, kin_type[i] >= 0
        slots[0, i] = max(born, 0) if counted & (died > 0) & (born < layout.n_ages) else unseen
        slots[1, i] = max(died, 0) if counted & (death[i] >= 0) & (died < unseen) else unseen
        who = np.int64(family[i]) << 36 | (max(kin_type[i], 0) * layout.n_sexes + sex[i]) << 24 | cause[i] << 12
        events[0, i] = who | min(max(-born, 0), top_age)
        events[1, i] = who | min(death[i] - birth[i], top_age)
    if staged is not None:
        # Each relative arrives in the stage that her moves up to the first age have left her in.
        (relative, time, before, after), stage = staged.moves, staged.first_stage.copy()
        for m in places_of(time <= first):
            stage[np.uint32(relative[m])] += np.int64(after[m]) - np.int64(before[m])
        for i in range(n):
            events[0, i] |= np.uint64(stage[i]) << np.uint64(_STAGE_SHIFT)
            events[1, i] |= np.uint64(staged.last_stage[i]) << np.uint64(_STAGE_SHIFT)
    ends, sizes = np.zeros((2, unseen + 2), np.uint32), np.zeros(kin.n_families, np.uint32)
    ranks = np.empty((2, n), np.uint32)  # within a slot, and then among all
    for i in range(n):
        entered, left, own = slots[0, i] + np.uint64(1), slots[1, i] + np.uint64(1), np.uint32(family[i])
        ranks[0, i], ranks[1, i] = ahead = ends[0, entered], ends[1, left]
        ends[0, entered], ends[1, left] = ahead[0] + 1, ahead[1] + 1
        sizes[own] += 1
    for kind in range(2):
        for slot in range(unseen + 1):
            ends[kind, slot + 1] += ends[kind, slot]
        for i in range(n):
            ranks[kind, i] += ends[kind, slots[kind, i]]
    ordered = np.empty((2, n), np.uint64)
    for i in range(n):
        here, there = ranks[0, i], ranks[1, i]
        ordered[0, here], ordered[1, there] = events[0, i], events[1, i]
    return ordered, ends, sizes.max()


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def in_order(events: UInt64s, slots: UInt32s, n_slots: int) -> tuple[UInt64s, UInt32s]:
    """The events sorted by slot, and where each slot starts."""
    starts, ranks = np.zeros(n_slots + 1, np.uint32), np.empty(len(slots), np.uint32)
    for e in range(len(slots)):
        after = slots[e] + np.uint64(1)
        ranks[e] = rank = starts[after]
        starts[after] = rank + 1
    for slot in range(n_slots):
        starts[slot + 1] += starts[slot]
    for e in range(len(slots)):
        ranks[e] += starts[slots[e]]
    ordered = np.empty_like(events)
    for e in range(len(slots)):
        ordered[ranks[e]] = events[e]
    return ordered, starts


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _sorted_moves(staged: StagedRelatives, layout: Layout, n_stages: int) -> tuple[UInt64s, UInt32s]:
    """Each move as a family and the cells left and entered, slotted as arrivals are. A cell is a code and a stage."""
    (relative, time, before, after), (_, family, kin_type, sex, _, _, _) = staged.moves, staged.relatives
    events, slots, unseen = np.empty(len(time), np.uint64), np.empty(len(time), np.uint32), layout.n_ages + 1
    owners = np.empty(len(family), np.int64)
    for i in range(len(family)):
        cell = (kin_type[i] * layout.n_sexes + sex[i]) * n_stages
        owners[i] = np.int64(family[i]) << 32 | cell << 16 | cell  # negative for someone not to be counted
    for m in range(len(time)):
        owner, slot = owners[np.uint32(relative[m])], time[m] - layout.first_age
        events[m] = owner + (np.int64(before[m]) << 16 | after[m])
        slots[m] = slot if (owner >= 0) & (slot > 0) & (slot < unseen) else unseen
    return in_order(events, slots, unseen + 1)


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def change(sums: Integers, counts: UInt16s, family: Whole, cell: Whole, by: int) -> None:
    """A family's count in a cell goes from c to c ± 1, so its square changes by 1 ± 2c."""
    count = np.int64(counts[family, cell])
    counts[family, cell] = count + by
    sums[cell, 0] += by
    sums[cell, 1] += 1 + 2 * by * count


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _sweep_stages(kin: StagedRelatives, events: UInt64s, ends: UInt32s, layout: Layout, by_stage: Integers) -> None:
    """Add a block's changes by stage."""
    n_families, n_cells, to_stage = kin.relatives.n_families, by_stage.shape[2], np.uint64(_STAGE_SHIFT)
    n_stages = n_cells // len(layout.group_stream)
    moves, move_starts = _sorted_moves(kin, layout, n_stages)
    alive, dead = np.zeros((n_families, n_cells), np.uint16), np.zeros((n_families, n_cells), np.uint16)
    dead_before = np.empty(events.shape[1], np.uint16)  # for each death, those in its cell in earlier slots
    for slot in range(layout.n_ages + 1):
        living, deaths, cumulative = by_stage[slot, LIVING], by_stage[slot, DEATHS], by_stage[slot, CUMULATIVE]
        for e in range(np.uint64(move_starts[slot]), np.uint64(move_starts[slot + 1])):
            family, left, entered = moves[e] >> np.uint64(32), np.uint16(moves[e] >> np.uint64(16)), np.uint16(moves[e])
            change(living, alive, family, left, -1)
            change(living, alive, family, entered, 1)
        for e in range(np.uint64(ends[1, slot]), np.uint64(ends[1, slot + 1])):
            family, code, _, _ = _unpack(events[1, e])
            dead_before[e] = dead[family, code * np.uint64(n_stages) + (events[1, e] >> to_stage)]
        for e in range(np.uint64(ends[1, slot]), np.uint64(ends[1, slot + 1])):
            family, code, _, _ = _unpack(events[1, e])
            cell = code * np.uint64(n_stages) + (events[1, e] >> to_stage)
            this_year = np.int64(dead[family, cell]) - np.int64(dead_before[e])
            change(cumulative, dead, family, cell, 1)
            if slot:
                change(living, alive, family, cell, -1)
                deaths[cell, 0] += 1
                deaths[cell, 1] += 1 + 2 * this_year
        for e in range(np.uint64(ends[0, slot]), np.uint64(ends[0, slot + 1])):
            family, code, _, _ = _unpack(events[0, e])
            change(living, alive, family, code * np.uint64(n_stages) + (events[0, e] >> to_stage), 1)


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
            family, code, cause, _ = _unpack(events[1, e])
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
                    _, other_code, other_cause, _ = _unpack(events[1, other])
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
            family, code, _, _ = _unpack(events[0, e])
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
            _, code, _, age = _unpack(events[0, e])
            arrivals[code, age] += 1
        for e in range(np.uint64(ends[1, slot]), np.uint64(ends[1, slot + np.uint64(1)] if slot else 0)):
            _, code, _, age = _unpack(events[1, e])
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
