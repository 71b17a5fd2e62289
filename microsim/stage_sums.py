"""Sums over families of the kin in each stage, and of their squares, for `microsim.sweep`.

A *cell* is a kin type, sex and stage. A family with c kin in a cell has c (c − 1) / 2 pairs there, and c² is the kin
plus twice the pairs. Someone who joins c others adds one to the kin and c to the pairs. Both go in one 64-bit number,
which halves the writes and keeps the table in the processor's cache.
"""

import numpy as np
from numba import njit

from microsim.arrays import Integers, UInt32s, UInt64s, Whole
from microsim.draws import places_of
from microsim.events import CUMULATIVE, DEATHS, LIVING, STAGE_SHIFT, Layout, in_order, unpack
from microsim.tally import StagedRelatives

_ONE = 2**40  # one relative; the bits below hold pairs
_ROOM = 2**22  # relatives whose number and pairs both fit, with their signs, even in families of `LARGEST_FAMILY`


class StageSums:
    """Changes from one slot to the next, in the kin and the pairs of each measure and cell."""

    def __init__(self, layout: Layout, n_stages: int) -> None:
        self._layout, self._lives = layout, 0
        self._packed = np.zeros((3, layout.n_ages + 1, len(layout.group_stream) * n_stages), np.int64)
        self._kin, self._pairs = np.zeros((2, *self._packed.shape), np.int64)

    def add(self, block: StagedRelatives, events: UInt64s, ends: UInt32s) -> None:
        """Add a block, given with its `sorted_events`."""
        if self._lives + len(block.first_stage) > _ROOM:
            self._unpack()
        _add_block(block, events, ends, self._layout, self._packed)
        self._lives += len(block.first_stage)

    def at(self, columns: Integers) -> Integers:
        """`Tally.by_stage`, at ages of Focal counted from the first."""
        self._unpack()
        kin, pairs = (changes.cumsum(axis=1)[:, columns] for changes in (self._kin, self._pairs))
        kin[DEATHS], pairs[DEATHS] = self._kin[CUMULATIVE, columns + 1], self._pairs[DEATHS, columns + 1]
        sums = np.stack([kin, kin + 2 * pairs]).swapaxes(2, 3)
        return sums.reshape(2, 3, len(self._layout.group_stream), -1, len(columns))

    def _unpack(self) -> None:
        kin = (self._packed + _ONE // 2) // _ONE
        self._kin += kin
        self._pairs += self._packed - kin * _ONE
        self._packed[:], self._lives = 0, 0


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _sorted_moves(staged: StagedRelatives, layout: Layout, n_stages: int) -> tuple[UInt64s, UInt32s]:
    """Each move after the first age as a family and the cells left and entered, slotted as arrivals are."""
    (relative, time, before, after), (_, family, kin_type, sex, _, _, _) = staged.moves, staged.relatives
    later, unseen = places_of(time > layout.first_age), layout.n_ages + 1
    events, slots = np.empty(len(later), np.uint64), np.empty(len(later), np.uint32)
    owners = np.empty(len(family), np.int64)
    for i in range(len(family)):
        cell = np.int32((kin_type[i] * layout.n_sexes + sex[i]) * n_stages)
        owners[i] = np.int64(family[i]) << 32 | cell << 16 | cell  # negative for someone not to be counted
    for e in range(len(later)):
        m = later[e]
        owner = owners[np.uint32(relative[m])]
        events[e] = owner + (np.int64(before[m]) << 16 | after[m])
        slots[e] = min(time[m] - layout.first_age, unseen) if owner >= 0 else unseen
    return in_order(events, slots, unseen + 1)


@njit(cache=True, nogil=True, inline="always")
def _family_and_cell(event: Whole, n_stages: int) -> tuple[Whole, Whole]:
    family, code, _, _ = unpack(event)
    return family, code * np.uint64(n_stages) + (event >> np.uint64(STAGE_SHIFT))


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _add_block(kin: StagedRelatives, events: UInt64s, ends: UInt32s, layout: Layout, packed: Integers) -> None:
    """A year's deaths get only their pairs, since their number is the rise in the cumulative deaths."""
    shape = kin.relatives.n_families, packed.shape[2]
    n_stages = packed.shape[2] // len(layout.group_stream)
    moves, move_starts = _sorted_moves(kin, layout, n_stages)
    alive, dead = np.zeros(shape, np.uint16), np.zeros(shape, np.uint16)
    dead_before = np.empty(events.shape[1], np.uint16)  # for each death, those in its cell in earlier slots
    for slot in range(layout.n_ages + 1):
        living, deaths, cumulative = packed[LIVING, slot], packed[DEATHS, slot], packed[CUMULATIVE, slot]
        for e in range(np.uint64(move_starts[slot]), np.uint64(move_starts[slot + 1])):
            family, left, cell = moves[e] >> np.uint64(32), np.uint16(moves[e] >> np.uint64(16)), np.uint16(moves[e])
            alive[family, left] = staying = np.int64(alive[family, left]) - 1
            others = np.int64(alive[family, cell])
            alive[family, cell] = others + 1
            living[left] -= _ONE + staying
            living[cell] += _ONE + others
        for e in range(np.uint64(ends[1, slot]), np.uint64(ends[1, slot + 1])):
            dead_before[e] = dead[_family_and_cell(events[1, e], n_stages)]
        for e in range(np.uint64(ends[1, slot]), np.uint64(ends[1, slot + 1])):
            family, cell = _family_and_cell(events[1, e], n_stages)
            lost, staying = np.int64(dead[family, cell]), np.int64(alive[family, cell]) - 1
            this_year = lost - np.int64(dead_before[e])
            dead[family, cell] = lost + 1
            cumulative[cell] += _ONE + lost
            if slot:
                alive[family, cell] = staying
                living[cell] -= _ONE + staying
                if this_year:
                    deaths[cell] += this_year
        for e in range(np.uint64(ends[0, slot]), np.uint64(ends[0, slot + 1])):
            family, cell = _family_and_cell(events[0, e], n_stages)
            others = np.int64(alive[family, cell])
            alive[family, cell] = others + 1
            living[cell] += _ONE + others
