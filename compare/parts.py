"""Frequencies for the kin of one stage, age or cause, whose sums are tallied but whose distributions are not.

The likelihood test needs a distribution. It is given the one that makes the expected mean hardest to reject,
among all that agree with what was tallied, so these tests raise no more false alarms than the others.
"""

import numpy as np

from kin_inputs.arrays import Bools, Floats
from microsim.tally import Integers


def from_moments(n: Integers, sums: Integers, squares: Integers, largest: Integers, too_many: Bools) -> Floats:
    """(row, count): frequencies of `n` counts from 0 to `largest`, with these `sums` and sums of `squares`.

    The test's statistic is the greatest Σ log(1 + λ(count − mean)), whose third derivative has the sign of λ.
    With two moments fixed it is therefore least for the least skewed counts if λ > 0, which is where the
    families have `too_many` kin, and for the most skewed otherwise. Those are the mirror image of the least.
    """
    mirrored = n * largest - sums, n * largest**2 - 2 * largest * sums + squares
    counts, families = _least_skewed(n, *np.where(too_many, (sums, squares), mirrored))
    counts = np.where(too_many, counts, largest - counts)
    frequencies = np.zeros((len(n), largest.max(initial=0) + 1))
    for count, some in zip(counts, families, strict=True):
        frequencies[np.arange(len(n)), np.clip(count, 0, largest)] += some
    return frequencies


def _least_skewed(n: Integers, sums: Integers, squares: Integers) -> tuple[Integers, Floats]:
    """The counts 0, j and j + 1, and the families with each.

    N(N − j)(N − j − 1) is never negative, and is 0 only at those counts, so they give the least ΣN³. The three
    frequencies solve the equations for n, ΣN and ΣN², and none is negative if j is ΣN² / ΣN, rounded down.
    """
    j = np.maximum(squares // np.maximum(sums, 1), 1)
    at_zero = (n * j * (j + 1) - (2 * j + 1) * sums + squares) / (j * (j + 1))
    families = at_zero, ((j + 1) * sums - squares) / j, (squares - j * sums) / (j + 1)
    return np.array([0 * j, j, j + 1]), np.array(families)


def from_sum(whole: Floats | Integers, sums: Floats | Integers) -> Floats:
    """(..., count): the widest frequencies of a part of a count, from its `sums` and the frequencies of the `whole`.

    A part is at most the whole, so it varies most if those with the most kin have them all in it, and others none.
    """
    count = np.arange(1, whole.shape[-1])
    kin = whole[..., 1:] * count
    with_more = kin[..., ::-1].cumsum(axis=-1)[..., ::-1] - kin
    some = np.clip(sums[..., None] - with_more, 0, kin) / count
    none = np.maximum(whole.sum(axis=-1) - some.sum(axis=-1), 0)
    return np.concatenate([none[..., None], some], axis=-1)
