"""Rates of birth by parity or order, to the chance of a birth in a year.

A chance is the year's births of order j + 1 over the women who begin it at parity j: q_j = b_j / l_j. A cohort is
followed to find l_j. Rates by birth order are b_j itself. A conditional rate m_j is per year lived at the parity,
and with births at mid-year

    b_j = m_j (l_j + b_{j−1} / 2 − b_j / 2),

without the last term at the open parity, which a birth doesn't leave. So q_0 = m_0 / (1 + m_0 / 2), and higher
parities also get the births of those who reach them during the year. The cohort then has the file's births of
each order.
"""

from collections.abc import Callable

import numpy as np

from kin_inputs.arrays import Bools, Floats
from kin_inputs.cohorts import stage_shares
from kin_inputs.keeping_rates import parity_moves
from kin_inputs.readers.stages.grid import nearest_along

RARE = 1e-3  # at a parity with a smaller share of women, b / l is mostly rounding
HIGHEST = 0.95  # period rates by order can ask for more births than there are women
CHILDLESS_AGE = 15  # a cohort first seen at this age has had almost no births


def filled(values: Floats) -> Floats:
    """(year, sex, age, parity) with each gap filled from the nearest year, or else age, or else parity."""
    return nearest_along(nearest_along(nearest_along(values, 0), 2), 3)


def standing(values: Floats) -> Floats:
    """`filled`, but with no births before the first age that has a value, or after the last."""
    known = np.asarray(~np.isnan(values).all(axis=(0, 3), keepdims=True))
    within = np.maximum.accumulate(known, axis=2) & np.maximum.accumulate(known[:, :, ::-1], axis=2)[:, :, ::-1]
    return np.where(within, filled(values), 0.0)


def from_conditional(rates: Floats) -> Floats:
    """q from m, both (year, sex, age, parity). Gaps stay gaps."""
    known = standing(rates)
    leaving = np.append(np.full(rates.shape[-1] - 1, 0.5), 0.0)

    def chance(age: int, women: Floats) -> Floats:
        q = np.minimum(known[:, :, age] / (1 + leaving * known[:, :, age]), HIGHEST)
        for j in range(1, q.shape[-1]):
            entering = q[..., j - 1] * women[..., j - 1] / 2
            more = np.divide(entering, women[..., j], out=np.zeros(entering.shape), where=women[..., j] >= RARE)
            q[..., j] = np.minimum(q[..., j] * (1 + more), HIGHEST)
        return q

    return np.where(np.isnan(rates), np.nan, _followed(rates.shape, chance)[0])


def from_orders(rates: Floats) -> Floats:
    """q from b, both (year, sex, age, parity). It is a gap where l is too small, or is known better in other years."""
    known = standing(rates)

    def chance(age: int, women: Floats) -> Floats:
        return np.minimum(known[:, :, age] / np.maximum(women, 1e-12), HIGHEST)

    q, women = _followed(rates.shape, chance)
    given = np.asarray(~np.isnan(rates).all(axis=-1))
    seen = _seen_from_the_start(given)
    usable = np.where(seen.any(axis=0), seen, given)
    return np.where(usable[..., None] & (women >= RARE) & ~np.isnan(rates), q, np.nan)


def cohort_fertility(chance: Floats) -> Floats:
    """(year, sex, age): the rates by age that chances without gaps give."""
    return np.asarray(np.prod(_followed(chance.shape, lambda age, _: chance[:, :, age]), axis=0).sum(axis=-1))


def _followed(shape: tuple[int, ...], chance: Callable[[int, Floats], Floats]) -> tuple[Floats, Floats]:
    """q and l for cohorts without deaths, where q at each age depends on l."""
    q = np.zeros((*shape[:2], shape[2] + 1, shape[3]))  # an age more, so that the file's last is no open class

    def moves(age: int, women: Floats) -> Floats:
        if age < shape[2]:
            q[:, :, age] = chance(age, women)
        return parity_moves(q[:, :, age])

    women = stage_shares(np.eye(shape[3])[:1], np.ones(q.shape), moves)
    return q[:, :, :-1], women[:, :, :-1]


def _seen_from_the_start(given: Bools) -> Bools:
    """(year, sex, age): whether the file has the cohort at this age and at all its fertile ages before."""
    seen = given.copy()
    for age in range(max(CHILDLESS_AGE, int(given.any(axis=(0, 1)).argmax())) + 1, given.shape[2]):
        seen[0, :, age] = False
        seen[1:, :, age] &= seen[:-1, :, age - 1]
    return seen
