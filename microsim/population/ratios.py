"""Means over Focals who share relatives, with errors from independent replicates.

Sums are pooled before they are divided. A mean of each replicate's own means would be biased in a small
population, where the replicates with large families are also those with many Focals.
"""

import numpy as np

from kin_inputs.rates import Floats
from microsim.arrays import Integers


def ratio(sums: Floats | Integers, sizes: Integers) -> tuple[Floats, Floats]:
    """Σ sums / Σ sizes over the first axis, the replicates, and its standard error by the delta method."""
    total = np.where(sizes.any(axis=0), sizes.sum(axis=0), np.nan)
    mean = sums.sum(axis=0) / total
    return mean, np.sqrt(np.square(sums - mean * sizes).sum(axis=0) * len(sums) / (len(sums) - 1)) / total


def design_effect(error: Floats, independent: Floats) -> Floats:
    """How many Focals are worth one independent family, by age of Focal on the last axis.

    It is the squared ratio of the replicates' standard error to that of independent families. A rare count's
    few events can understate that, so it is taken as at least its average over ages, and at least 1.
    """
    varies = independent > 0
    own = np.divide(error, independent, out=np.zeros_like(error), where=varies) ** 2
    average = own.sum(axis=-1, keepdims=True) / np.maximum(varies.sum(axis=-1, keepdims=True), 1)
    return np.maximum(np.maximum(own, average), 1)
