"""What a running population keeps about each person, beside her pedigree."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from kin_inputs.arrays import Floats
from microsim.population.pedigree import NEVER, UNKNOWN, Codes, Places, Records, Times


class State(NamedTuple):
    """Arrays by person. Those that a run doesn't need are empty."""

    fertility_class: Codes
    free_at: Times  # the first age at which another birth is possible
    log_frailty: Floats  # taken back to age 0 along the hazards of her present stage
    first_stage: Codes
    stage: Codes
    partner: Places  # the latest
    separation: Times  # the step at whose start they part, if both are alive
    until: Times  # the last step in which that union holds

    @classmethod
    def room(cls, size: int, *, classes: bool, frailty: bool, stages: bool, unions: bool) -> "State":
        return cls(
            np.zeros(size * classes, np.uint8),
            np.zeros(size * classes, np.int16),
            np.empty(size * frailty),
            np.zeros(size * stages, np.uint8),
            np.zeros(size * stages, np.uint8),
            np.full(size * unions, UNKNOWN, np.int32),
            np.empty(size * unions, np.int16),
            np.full(size * unions, -NEVER, np.int16),
        )


@njit(cache=True, nogil=True, inline="always")
def row_at(time: int, n_rows: int) -> int:
    """The row of a table by year. The first stands for all earlier years, and the last for all later ones."""
    return min(max(time, 0), n_rows - 1)


@njit(cache=True, nogil=True, inline="always")
def pick(below: Floats, u: float) -> int:
    """The first place at which cumulative chances pass `u`."""
    found = 0
    while found < len(below) - 1 and below[found] <= u:
        found += 1
    return found


@njit(cache=True, nogil=True, inline="always")
def mean_gap(chance: float) -> float:
    """The scale of the gaps between successes: one plus the whole part of an exponential times this is geometric."""
    return -1 / np.log1p(-min(max(chance, 1e-12), 1 - 1e-16))


@register_jitable
def with_room(log: Records, used: int, more: int) -> Records:
    """`log`, or a longer copy of it, with room for `more` records after the first `used`."""
    if used + more <= len(log):
        return log
    longer = np.empty((used + more) * 3 // 2, log.dtype)
    for i in range(used):
        longer[i] = log[i]
    return longer
