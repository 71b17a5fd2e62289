"""Kin whom a register misses, because a link between a child and a parent is not recorded.

Each rule multiplies the mean by `linked`. They differ in how many relatives one missing link hides.
"""

import numpy as np
import scipy  # which loads scipy.stats, a second of work, only when it is used

from kin_inputs.arrays import Floats
from kin_inputs.observations import Counted
from kinloss.observed.cells import padded


def by_side(counted: Counted) -> bool:
    """Whether a missing link hides one side of the family: a parent's own parents, and all kin through them."""
    return counted.linked < 1 and counted.types[0].up > 1


def recorded(counted: Counted, chances: Floats) -> Floats:
    """Parents and descendants are missed one by one. Siblings and the rest are missed together, with Focal's link."""
    if counted.linked == 1:
        return chances
    kin = counted.types[0]
    if not kin.branch and not kin.relation:
        return thinned(chances, counted.linked)
    return _or_none(chances, counted.linked)


def thinned(chances: Floats, linked: float) -> Floats:
    """Each relative is recorded with the chance `linked`, whether or not the others are."""
    counts = np.arange(chances.shape[-1])
    return np.asarray(chances @ scipy.stats.binom.pmf(counts, counts[:, None], linked))


def recorded_by_side(linked: float, whole: Floats, sides: list[Floats]) -> Floats:
    """From the distributions of the whole count and of each side's, which is recorded whether or not the other is."""
    if len(sides) == 1:
        return _or_none(whole, linked)
    one_side = [linked * (1 - linked) * side for side in sides]
    neither = (1 - linked) ** 2 * whole.sum(axis=-1, keepdims=True)
    return np.asarray(padded([linked**2 * whole, *one_side, neither]).sum(axis=0))


def _or_none(chances: Floats, linked: float) -> Floats:
    return np.asarray(padded([linked * chances, (1 - linked) * chances.sum(axis=-1, keepdims=True)]).sum(axis=0))
