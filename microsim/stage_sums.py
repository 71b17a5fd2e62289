"""Sums over families of the kin in each stage, and of their squares, for `microsim.sweep`."""

import numpy as np
from numba import njit

from microsim.arrays import Integers, UInt16s, UInt32s, UInt64s, Whole
from microsim.events import CUMULATIVE, DEATHS, LIVING, STAGE_SHIFT, Layout, in_order, unpack
from microsim.tally import StagedRelatives


def laid_out(by_stage: Integers, n_codes: int) -> Integers:
    """`Tally.by_stage`, from (age of Focal, measure, code and stage, counts or squares)."""
    return by_stage.transpose(3, 1, 2, 0).reshape(2, 3, n_codes, -1, len(by_stage))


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
def sweep_stages(kin: StagedRelatives, events: UInt64s, ends: UInt32s, layout: Layout, by_stage: Integers) -> None:
    """Add a block's changes by stage."""
    n_families, n_cells, to_stage = kin.relatives.n_families, by_stage.shape[2], np.uint64(STAGE_SHIFT)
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
            family, code, _, _ = unpack(events[1, e])
            dead_before[e] = dead[family, code * np.uint64(n_stages) + (events[1, e] >> to_stage)]
        for e in range(np.uint64(ends[1, slot]), np.uint64(ends[1, slot + 1])):
            family, code, _, _ = unpack(events[1, e])
            cell = code * np.uint64(n_stages) + (events[1, e] >> to_stage)
            this_year = np.int64(dead[family, cell]) - np.int64(dead_before[e])
            change(cumulative, dead, family, cell, 1)
            if slot:
                change(living, alive, family, cell, -1)
                deaths[cell, 0] += 1
                deaths[cell, 1] += 1 + 2 * this_year
        for e in range(np.uint64(ends[0, slot]), np.uint64(ends[0, slot + 1])):
            family, code, _, _ = unpack(events[0, e])
            change(living, alive, family, code * np.uint64(n_stages) + (events[0, e] >> to_stage), 1)
