"""Intervals from draws.

The k-th smallest of n draws has the chance k / (n + 1) of lying above a new one, so that is its quantile (Weibull's
rule). The smallest and largest of 39 draws are then a 95% interval, and fewer draws have none.
"""

import math

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.readers.notes import CHECK

_BATCH = 32


def tails(level: float) -> tuple[float, float]:
    """The quantiles between which the share `level` lies, with as much left out on each side."""
    if not isinstance(level, int | float) or not 0 < level < 1:
        raise InputError(f"level is {level}, but it must lie between 0 and 1, such as 0.95.")
    return (1 - level) / 2, (1 + level) / 2


def too_few(draws: int, level: float) -> list[str]:
    """A warning, if so few draws can't give an interval of that level."""
    if draws < 2:
        raise InputError(f"An interval needs at least 2 draws of the rates, but there are {draws}.")
    least = math.ceil(round(1 / tails(level)[0], 9)) - 1
    if draws >= least:
        return []
    return [
        f"{CHECK}the intervals: {draws} draws are too few for {100 * level:.4g}%. Their whole range is shown, and that "
        f"covers only {100 * (draws - 1) / (draws + 1):.0f}%. Use at least {least:,} draws, and "
        f"{round(5 / tails(level)[0]):,} or more for steady ends."
    ]


class Spread:
    """The standard deviation and interval of each cell of an array, over draws that come one at a time.

    Told how many will come, it keeps only the lowest and highest few: about a twentieth of them, at 95%.
    """

    def __init__(self, level: float, expected: int | None = None) -> None:
        self.share, self.draws = tails(level)[0], 0
        self._each_side = None if expected is None else int(self.share * (expected + 1)) + 2
        self._kept: list[Floats] = []

    def add(self, values: Floats) -> None:
        if not self.draws:
            self._mean, self._squares = np.zeros(values.shape), np.zeros(values.shape)
        self.draws += 1
        change = values - self._mean  # Welford's update
        self._mean += change / self.draws
        self._squares += change * (values - self._mean)
        self._kept.append(values)
        if self._each_side and len(self._kept) >= 2 * self._each_side + _BATCH:
            ordered = np.sort(self._kept, axis=0)
            self._kept = [*np.concatenate([ordered[: self._each_side], ordered[-self._each_side :]])]

    def summary(self) -> dict[str, Floats]:
        """`se`, `low` and `high`, which are NaN where any draw is."""
        ordered = np.sort(self._kept, axis=0)
        whole, part = divmod(max(self.share * (self.draws + 1) - 1, 0), 1)
        se = np.sqrt(np.maximum(self._squares, 0) / (self.draws - 1))
        low, high = (
            end[int(whole)] + part * (end[int(whole) + 1] - end[int(whole)]) for end in (ordered, ordered[::-1])
        )
        return {"se": se, "low": low + 0 * se, "high": high + 0 * se}
