"""Tallies with stages, by events as in `microsim.sweep`.

`tally` is the general one: kin enter and leave a count as they move, and each Focal is seen from one age to another.
`whole_lives_tally` gives the same faster, when every Focal is seen at every age and every stage counts.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numba import njit

from kin_inputs.arrays import Bools
from kin_inputs.errors import InputError
from kin_inputs.question import Question
from microsim import sweep
from microsim.arrays import Int32s, Integers, UInt32s, UInt64s, Whole
from microsim.sweep import Layout
from microsim.tally import LARGEST_FAMILY, Relatives, StagedRelatives, Tails, Tally, stream_counts

_LIVING, _DEATHS, _CUMULATIVE = range(3)


def tally(question: Question, blocks: Iterable[StagedRelatives], ages: tuple[int, ...]) -> Tally:
    """Count the relatives who are in the question's `stage_kin`, at the given ages of Focal."""
    layout, rates, sizes = Layout.of(question, ages), question.rates, stream_counts(question)
    n, n_codes, counted = layout.n_ages, len(layout.group_stream), question.stage_kin_mask > 0
    table = np.zeros((3 * sizes[-1], 0, n), np.int32)
    by_age = np.zeros((2, n, n_codes, rates.n_ages), np.int32)
    by_cause = np.zeros((2, n, n_codes, len(rates.causes)), np.int32)
    by_stage = np.zeros((n, 3, n_codes * len(counted), 2), np.int64)
    families, lives, columns = np.zeros(len(ages), np.int64), 0, np.array(ages) - ages[0]
    for block in blocks:
        events, needed = _events(block, layout, counted)
        if needed > LARGEST_FAMILY:
            raise InputError(f"A family has over {LARGEST_FAMILY:,} people. Ask for fewer kin.")
        if needed > table.shape[1]:
            table = sweep.taller(table, 2 * needed + 16)
        _add_events(events, block.relatives, layout, table, by_age, by_cause, by_stage)
        families += ((block.first_age[:, None] <= ages) & (block.last_age[:, None] >= ages)).sum(axis=0)
        lives += len(block.first_stage)

    for slot in range(1, n):
        by_age[0, slot, :, 1:] += by_age[0, slot - 1, :, :-1]
        by_age[0, slot, :, -1] += by_age[0, slot - 1, :, -1]
    tails = [
        Tails(*sweep.pack(rows[:size], columns, True)) for rows, size in zip(np.split(table, 3), sizes, strict=True)
    ]
    sums = (np.moveaxis(array[:, columns], 1, -1).astype(np.int64) for array in (by_age, by_cause.cumsum(axis=1)))
    return Tally(families, lives, tails, *sums, by_stage=_laid_out(by_stage.cumsum(axis=0)[columns], n_codes))


def whole_lives_tally(question: Question, blocks: Iterable[StagedRelatives], ages: tuple[int, ...]) -> Tally:
    layout, n_stages = Layout.of(question, ages), len(question.rates.staged)
    n_codes, columns = len(layout.group_stream), np.array(ages) - ages[0]
    changes = np.zeros((layout.n_ages + 1, 3, n_codes * n_stages, 2), np.int64)

    def counted_by_stage() -> Iterator[Relatives]:
        for block in blocks:
            _add_whole_lives(block, layout, n_stages, changes)
            yield block.relatives

    result = sweep.tally(question, counted_by_stage(), ages)
    by_stage = changes.cumsum(axis=0)[columns]
    by_stage[:, _DEATHS] = changes[columns + 1, _DEATHS]
    result.by_stage = _laid_out(by_stage, n_codes)
    return result


def _laid_out(by_stage: Integers, n_codes: int) -> Integers:
    """`Tally.by_stage`, from (age of Focal, measure, code and stage, counts or squares)."""
    return by_stage.transpose(3, 1, 2, 0).reshape(2, 3, n_codes, -1, len(by_stage))


@njit(cache=True, nogil=True, inline="always")
def _change(sums: Integers, slot: Whole, measure: int, cell: Whole, count: Whole, by: Whole) -> None:
    """A family's count in a cell goes from c to c ± 1, so its square changes by 1 ± 2c."""
    sums[slot, measure, cell, 0] += by
    sums[slot, measure, cell, 1] += 1 + 2 * by * np.int64(count)


@njit(cache=True, nogil=True)
def _in_order(events: UInt64s, slots: UInt32s, n_slots: int) -> tuple[UInt64s, UInt32s]:
    """The events sorted by slot, and where each slot starts."""
    starts = np.zeros(n_slots + 1, np.uint32)
    for slot in slots:
        starts[slot + np.uint32(1)] += 1
    for slot in range(n_slots):
        starts[slot + 1] += starts[slot]
    ordered, free = np.empty_like(events), starts.copy()
    for e, slot in enumerate(slots):
        ordered[free[slot]] = events[e]
        free[slot] += 1
    return ordered, starts


@njit(cache=True, nogil=True)
def _events(kin: StagedRelatives, layout: Layout, counted: Bools) -> tuple[tuple[UInt64s, UInt32s], int]:
    """Each time that a relative enters or leaves a count, and the most entries to one count in a family.

    Events outside the ages at which a Focal is seen are moved to their edge, where they cancel. Those of an age of
    Focal have two slots, entries before exits. An event is `pooled` unless it is a move between two stages that count.
    """
    _, family, kin_type, _, birth, death, _ = kin.relatives
    n, first, moves = len(family), layout.first_age, kin.moves
    events = np.empty(6 * n + 2 * len(moves.time), np.uint64)
    slots, entries, count = np.empty(len(events), np.uint32), np.zeros(kin.relatives.n_families, np.int64), 0

    def edged(i: int, time: Whole) -> Whole:
        seen = min(max(time, kin.first_age[family[i]]), kin.last_age[family[i]] + 1)
        return min(max(seen - first, 0), layout.n_ages)

    def note(count: int, i: int, measure: int, stage: Whole, slot: Whole, leaves: int, pooled: Whole) -> int:
        events[count], slots[count] = i << 16 | np.int64(stage) << 8 | measure << 1 | pooled, 2 * slot + leaves
        return count + 1 if counted[stage] else count

    lives = np.zeros(n, np.bool_)
    for i in range(n):
        if kin_type[i] < 0 or death[i] < 0:
            continue
        born, dying, dead, end = edged(i, birth[i]), edged(i, death[i]), edged(i, death[i] + 1), edged(i, 2**15)
        entries[family[i]] += 1
        lives[i] = born < dead
        for measure, start, stop in ((_LIVING, born, dead), (_DEATHS, dying, dead), (_CUMULATIVE, dead, end)):
            if start < stop:
                count = note(count, i, measure, kin.last_stage[i] if measure else kin.first_stage[i], start, 0, 1)
                count = note(count, i, measure, kin.last_stage[i], stop, 1, 1)
    for m, i in enumerate(moves.relative):
        if lives[i]:
            slot, pooled = edged(i, moves.time[m]), counted[moves.before[m]] != counted[moves.after[m]]
            entries[family[i]] += pooled
            count = note(count, i, _LIVING, moves.after[m], slot, 0, pooled)
            count = note(count, i, _LIVING, moves.before[m], slot, 1, pooled)
    return _in_order(events[:count], slots[:count], 2 * layout.n_ages + 2), entries.max() if len(entries) else 0


@njit(cache=True, nogil=True)
def _add_events(
    ordered: tuple[UInt64s, UInt32s],
    kin: Relatives,
    layout: Layout,
    table: Int32s,
    by_age: Int32s,
    by_cause: Int32s,
    by_stage: Integers,
) -> None:
    """Add a block to the tables, which hold changes from one age of Focal to the next."""
    (events, starts), (n_families, family, kin_type, sex, birth, death, cause) = ordered, kin
    n_streams, n_codes, top = len(table) // 3, len(layout.group_stream), by_age.shape[3] - 1
    n_stages, pool = by_stage.shape[2] // n_codes, n_codes + layout.n_groups - 1
    in_stream = np.zeros((n_families, len(table)), np.uint16)
    in_stage = np.zeros((n_families, 3, by_stage.shape[2]), np.int32)
    for half in range(2 * layout.n_ages):
        slot, leaves = divmod(half, 2)
        by = 1 - 2 * leaves
        for e in range(starts[half], starts[half + 1]):
            event = np.int64(events[e])
            i, measure = event >> 16, event >> 1 & 3
            f, code = family[i], kin_type[i] * layout.n_sexes + sex[i]
            cell = code * n_stages + (event >> 8 & 255)
            _change(by_stage, slot, measure, cell, in_stage[f, measure, cell], by)
            in_stage[f, measure, cell] += by
            if not event & 1:
                continue
            if measure == _LIVING:
                by_age[0, slot, code, min(slot + layout.first_age - birth[i], top)] += by
            else:
                by_cause[measure - 1, slot, code, cause[i]] += by
                if measure == _DEATHS and not leaves:
                    by_age[1, slot, code, min(death[i] - birth[i], top)] += 1
            group, shift = np.int64(layout.group_stream[code]), (cause[i] + 1) * layout.n_groups
            with_cause, with_pool = layout.has_causes and measure != _LIVING, layout.n_groups > 1
            streams = (code, group, group + shift, pool, pool + shift)
            for place, counts in enumerate((True, True, with_cause, with_pool, with_cause and with_pool)):
                if counts:
                    stream = measure * n_streams + streams[place]
                    table[stream, in_stream[f, stream] - leaves, slot] += by
                    in_stream[f, stream] += by


@njit(cache=True, nogil=True)
def _add_whole_lives(kin: StagedRelatives, layout: Layout, n_stages: int, changes: Integers) -> None:
    """Add a block to `changes`. Each age has three slots: arrivals, moves, and the deaths of the step before."""
    n_families, family, kin_type, sex, birth, death, _ = kin.relatives
    n, n_cells, first, unseen = len(family), changes.shape[2], layout.first_age, layout.n_ages + 1
    relative, time, before, after = kin.moves
    events, slots = np.empty(2 * n + len(time), np.uint64), np.empty(2 * n + len(time), np.uint32)
    who, earliest = np.empty(n, np.int64), np.empty(n, np.int32)
    for i in range(n):
        # An event is a family, and the cells left and entered.
        cell = (max(kin_type[i], 0) * layout.n_sexes + sex[i]) * n_stages
        who[i] = np.int64(family[i]) << 32 | cell << 16 | cell
        earliest[i] = 0 if (kin_type[i] >= 0) & (death[i] >= 0) else unseen
        events[i], slots[i] = who[i] + kin.first_stage[i], 3 * min(max(birth[i] - first, earliest[i]), unseen)
        events[n + i] = who[i] + kin.last_stage[i]
        slots[n + i] = 3 * min(max(death[i] + 1 - first, earliest[i]), unseen) + 2
    for m in range(len(time)):
        mover = np.uint32(relative[m])
        events[2 * n + m] = who[mover] + (np.int64(before[m]) << 16) + after[m]
        slots[2 * n + m] = 3 * min(max(time[m] - first, earliest[mover]), unseen) + 1
    events, starts = _in_order(events, slots, 3 * unseen + 3)

    alive = np.zeros((n_families, n_cells), np.int32)
    dying, dead = np.zeros((n_families, n_cells), np.uint16), np.zeros((n_families, n_cells), np.uint16)
    for slot in range(unseen):
        for e in range(starts[3 * slot], starts[3 * slot + 1]):
            f, cell = events[e] >> np.uint64(32), np.uint16(events[e])
            _change(changes, slot, _LIVING, cell, alive[f, cell], 1)
            alive[f, cell] += 1
        for e in range(starts[3 * slot + 1], starts[3 * slot + 2]):
            f, left, cell = events[e] >> np.uint64(32), np.uint16(events[e] >> np.uint64(16)), np.uint16(events[e])
            _change(changes, slot, _LIVING, left, alive[f, left], -1)
            alive[f, left] -= 1
            _change(changes, slot, _LIVING, cell, alive[f, cell], 1)
            alive[f, cell] += 1
        for e in range(starts[3 * slot + 2], starts[3 * slot + 3]):
            f, cell = events[e] >> np.uint64(32), np.uint16(events[e])
            _change(changes, slot, _LIVING, cell, alive[f, cell], -1)
            _change(changes, slot, _DEATHS, cell, dying[f, cell], 1)
            _change(changes, slot, _CUMULATIVE, cell, dead[f, cell], 1)
            alive[f, cell] -= 1
            dying[f, cell] += 1
            dead[f, cell] += 1
        for e in range(starts[3 * slot + 2], starts[3 * slot + 3]):
            dying[events[e] >> np.uint64(32), np.uint16(events[e])] = 0
