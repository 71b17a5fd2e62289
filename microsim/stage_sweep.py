"""The general tally: kin enter and leave a count as they change stage, and each Focal is seen from one age to another.

`microsim.sweep` gives the same faster, when every stage counts and every Focal is seen at every age.
"""

from collections.abc import Iterable

import numpy as np
from numba import njit

from kin_inputs.arrays import Bools
from kin_inputs.errors import InputError
from kin_inputs.question import Question
from microsim import sweep
from microsim.arrays import Int32s, Integers, UInt16s, UInt32s, UInt64s, Whole
from microsim.events import CUMULATIVE, DEATHS, LIVING, Layout, in_order
from microsim.tally import LARGEST_FAMILY, Relatives, StagedRelatives, Tails, Tally, stream_counts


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
    staged = by_stage.cumsum(axis=0)[columns].transpose(3, 1, 2, 0).reshape(2, 3, n_codes, -1, len(ages))
    return Tally(families, lives, tails, *sums, by_stage=staged)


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
        for measure, start, stop in ((LIVING, born, dead), (DEATHS, dying, dead), (CUMULATIVE, dead, end)):
            if start < stop:
                count = note(count, i, measure, kin.last_stage[i] if measure else kin.first_stage[i], start, 0, 1)
                count = note(count, i, measure, kin.last_stage[i], stop, 1, 1)
    for m, i in enumerate(moves.relative):
        if lives[i]:
            slot, pooled = edged(i, moves.time[m]), counted[moves.before[m]] != counted[moves.after[m]]
            entries[family[i]] += pooled
            count = note(count, i, LIVING, moves.after[m], slot, 0, pooled)
            count = note(count, i, LIVING, moves.before[m], slot, 1, pooled)
    return in_order(events[:count], slots[:count], 2 * layout.n_ages + 2), entries.max() if len(entries) else 0


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _change(sums: Integers, counts: UInt16s, family: Whole, cell: Whole, by: int) -> None:
    """A family's count in a cell goes from c to c ± 1, so its square changes by 1 ± 2c."""
    count = np.int64(counts[family, cell])
    counts[family, cell] = count + by
    sums[cell, 0] += by
    sums[cell, 1] += 1 + 2 * by * count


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
    in_stage = np.zeros((3, n_families, by_stage.shape[2]), np.uint16)
    for half in range(2 * layout.n_ages):
        slot, leaves = divmod(half, 2)
        by = 1 - 2 * leaves
        for e in range(starts[half], starts[half + 1]):
            event = np.int64(events[e])
            i, measure = event >> 16, event >> 1 & 3
            f, code = family[i], kin_type[i] * layout.n_sexes + sex[i]
            cell = code * n_stages + (event >> 8 & 255)
            _change(by_stage[slot, measure], in_stage[measure], f, cell, by)
            if not event & 1:
                continue
            if measure == LIVING:
                by_age[0, slot, code, min(slot + layout.first_age - birth[i], top)] += by
            else:
                by_cause[measure - 1, slot, code, cause[i]] += by
                if measure == DEATHS and not leaves:
                    by_age[1, slot, code, min(death[i] - birth[i], top)] += 1
            group, shift = np.int64(layout.group_stream[code]), (cause[i] + 1) * layout.n_groups
            with_cause, with_pool = layout.has_causes and measure != LIVING, layout.n_groups > 1
            streams = (code, group, group + shift, pool, pool + shift)
            for place, counts in enumerate((True, True, with_cause, with_pool, with_cause and with_pool)):
                if counts:
                    stream = measure * n_streams + streams[place]
                    table[stream, in_stream[f, stream] - leaves, slot] += by
                    in_stream[f, stream] += by
