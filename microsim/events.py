"""The arrivals and deaths of a block's relatives, each packed in one number and sorted by the age of Focal."""

from typing import NamedTuple

import numpy as np
from numba import njit

from kin_inputs.question import Question
from microsim.arrays import UInt32s, UInt64s, Whole
from microsim.draws import places_of
from microsim.tally import Relatives, StagedRelatives

LIVING, DEATHS, CUMULATIVE = range(3)
STAGE_SHIFT = 56  # where an event keeps a stage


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
def unpack(event: Whole) -> tuple[Whole, Whole, Whole, Whole]:
    """Family, code, cause and age."""
    field = np.uint64(0xFFF)
    return (
        (event >> np.uint64(36)) & np.uint64(0xFFFFF),
        (event >> np.uint64(24)) & field,
        (event >> np.uint64(12)) & field,
        event & field,
    )


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def sorted_events(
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
            events[0, i] |= np.uint64(stage[i]) << np.uint64(STAGE_SHIFT)
            events[1, i] |= np.uint64(staged.last_stage[i]) << np.uint64(STAGE_SHIFT)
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
