"""What is known about Focal and her parents, as the tables that drive the recursion.

Kin depend on Focal's stages in two ways. Her descendants depend on the path that she has taken, so they are kept
for each *stage* that she may be in now. All other kin depend on the stage that she was born in, if it is
inherited, so they are kept for each *class* of newborn. Without stages there is one of each.

`on_history` is what a population run forward has. `on_age` is the published model (Caswell 2020), which keeps one
average Focal, and gives a mother the children of any woman of her age.
"""

from typing import NamedTuple

import numpy as np

from kin_inputs.arrays import Floats
from matrix_model.parents import Cohorts, shares_of

# The published model takes a pseudo-inverse, which drops every age that has less than this share of the largest.
_PSEUDO_INVERSE = np.sqrt(np.finfo(float).eps)


class Known(NamedTuple):
    """Each array leads with the row of the year. Sex and age are Focal's in the first two, and else a parent's."""

    came_from: Floats  # (sex, age, stage after the step, stage before it)
    births: Floats  # (sex, age, stage after the step, child's stage): her births in that step
    parents: Floats  # (class, sex, stage, age): π
    birth_moves: Floats  # (sex, age, from, to): a parent's move in the step of Focal's birth
    twins: Floats  # (class, child's stage): the mother's other births in that step
    by_stage: Floats  # (class, 1, age, stage): π of the mother, for mixing her descendants
    by_class: Floats  # (class, sex, age, the parent's own class): π, for mixing the parents' other kin


def on_history(cohorts: Cohorts) -> Known:
    """Weight each history by the chance that it leads to the birth on Focal's line."""
    came_from, children = cohorts.came_from, cohorts.fertility[..., None] * cohorts.child_stages[:, :, None]
    parents = np.einsum("ysak,yskc->ycsak", cohorts.parents, cohorts.given_class)
    twins = np.einsum("ycak,yakj->ycj", parents[:, :, 0], children[:, 0])
    births = came_from @ children
    if cohorts.stages.parity:
        # The birth is the move, and there is only one in a step.
        with_birth = np.divide(
            cohorts.moves_with_birth, cohorts.moves, out=np.zeros_like(cohorts.moves), where=cohorts.moves > 0
        )
        births, twins = (came_from * with_birth.swapaxes(-1, -2)) @ children, np.zeros_like(twins)
    by_class = np.einsum("ycsak,ysadk->ycsad", parents, shares_of(cohorts.mix, axis=3))
    return _known(came_from, births, parents, cohorts.moves_with_birth, twins, parents[:, :, :1], by_class)


def on_age(cohorts: Cohorts) -> Known:
    """Caswell (2020). Focal moves as survivors of her own stage do, and π by age mixes the kin of this one Focal.

    A parent has the stage from before the birth. For parity, those of parity 0 are dropped and the rest of
    their age scaled up, so that an age at which all births are first births has no mother at all.
    """
    focal = cohorts.followed(shares_of).sum(axis=3)
    births = np.einsum("ysak,ysak,yskj->ysaj", focal, cohorts.fertility, cohorts.child_stages)
    parents, ages = cohorts.parents, cohorts.parents.sum(axis=-1, keepdims=True)
    if cohorts.stages.parity and len(cohorts.stages) > 1:
        later = parents * (np.arange(len(cohorts.stages)) > 0)
        total = later.sum(axis=-1, keepdims=True)
        parents = ages * shares_of(later) * (total > _PSEUDO_INVERSE * total.max(axis=2, keepdims=True))
    twins = (ages[:, 0] * births[:, 0]).sum(axis=1, keepdims=True)
    one = np.ones((*ages.shape, 1))
    return _known(one, births[:, :, :, None], parents[:, None], cohorts.moves, twins, ages[:, None, :1], ages[:, None])


def _known(came_from: Floats, births: Floats, parents: Floats, *rest: Floats) -> Known:
    arrays = (came_from, births, parents.swapaxes(-1, -2), *rest)
    return Known(*(np.require(array, requirements=("C", "W")) for array in arrays))
