"""Counting the Focals who are bereaved, from a list of their relatives' deaths."""

from typing import NamedTuple

import numpy as np

from kin_inputs.losses import BOTH_PARENTS, Losses
from microsim.arrays import Integers

# Focals with a loss in the window; those whose first one is in its last year; that year's deaths, and their squares.
COUNTS = ("bereaved", "newly", "deaths", "squares")
FOR_LIFE = 10_000  # steps


class Deaths(NamedTuple):
    """Each is of a relative of one Focal, at an `age` of hers. `kin_type` is a place among the question's."""

    focal: Integers
    kin_type: Integers
    sex: Integers
    cause: Integers
    age: Integers


class Seen(NamedTuple):
    """The first and last age at which each Focal is seen, and the group that she is counted in."""

    first: Integers
    last: Integers
    group: Integers
    n_groups: int


def count_losses(losses: Losses, deaths: Deaths, seen: Seen, memory: int) -> Integers:
    """(`COUNTS`, kin, cause, group, age of Focal from 0). A death counts in its own step and `memory` more."""
    n_causes, n_focals, n_ages = len(losses.causes), len(seen.first), losses.question.ages[-1] + 1
    kin, death = np.nonzero(losses.members[:, deaths.kin_type, deaths.sex])
    stream = kin * n_causes
    if n_causes > 1:
        stream, death = np.concatenate([stream, stream + deaths.cause[death] + 1]), np.tile(death, 2)
    keys = np.sort((stream * n_focals + deaths.focal[death]) * n_ages + deaths.age[death])
    series, age = np.divmod(keys, n_ages)
    stream, focal = np.divmod(series, n_focals)
    first, last, follows = seen.first[focal], seen.last[focal], np.diff(series, prepend=-1) == 0
    shape = (len(losses.tallied), n_causes, seen.n_groups, n_ages + 1)
    origin = (stream * seen.n_groups + seen.group[focal]) * shape[-1]

    def at(ages: Integers, kept: np.ndarray, weights: Integers | None = None) -> Integers:
        sums = np.bincount((origin + ages)[kept], None if weights is None else weights[kept], int(np.prod(shape)))
        return sums.astype(np.int64).reshape(shape)

    # Each death adds the ages that the Focal's previous one didn't already cover.
    uncovered = np.where(follows, np.roll(age, 1) + memory + 1, 0)
    start, stop = np.maximum(np.maximum(age, first), uncovered), np.minimum(age + memory, last) + 1
    bereaved = (at(start, start < stop) - at(stop, start < stop)).cumsum(axis=-1)
    # n² is the sum of the first n odd numbers.
    now, odd = (first <= age) & (age <= last), 2 * (np.arange(len(keys)) - np.searchsorted(keys, keys)) + 1
    counts = np.array([bereaved, at(age, now & ~follows), at(age, now), at(age, now, odd)])[..., :-1]
    by_kin = dict(zip(losses.tallied, counts.swapaxes(0, 1), strict=True))
    by_kin[BOTH_PARENTS] = by_kin["mother"] + by_kin["father"] - by_kin["parents"]  # by inclusion and exclusion
    return np.stack([by_kin[name] for name in losses.kin], axis=1)
