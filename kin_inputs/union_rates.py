"""Chances that a union forms or separates in a step, by age or duration and by year."""

import math
from dataclasses import dataclass

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.rates import Rates

Columns = dict[str, list[str] | list[int] | list[float]]


@dataclass(frozen=True)
class UnionRates:
    """A checked table, made by `read_union_rates`.

    Attributes
    ----------
    event
        ``formation`` or ``separation``.
    by
        ``age``, which is the woman's, or ``duration``, in completed years.
    edges
        Each group's first age or duration, then the end of the last, which may be infinite. Outside, the chance is 0.
    years
        The first year of each row of `chances`, or none. The first row also holds before its year.
    chances : (year, group)
    """

    event: str
    by: str
    edges: tuple[float, ...]
    years: tuple[int, ...]
    chances: tuple[tuple[float, ...], ...]

    @property
    def columns(self) -> Columns:
        """The table as plain lists, from which `read_union_rates` makes it again."""
        pairs = zip(self.edges, self.edges[1:], strict=False)
        groups = [f"{first:g}+" if math.isinf(end) else f"{first:g}-{end - 1:g}" for first, end in pairs]
        years: Columns = {"year": [year for year in self.years for _ in groups]} if self.years else {}
        chances = [chance for row in self.chances for chance in row]
        return years | {self.by: groups * len(self.chances), self.event: chances}

    @property
    def outline(self) -> str:
        """The table in a few words, with what is assumed beyond it."""
        first, end = self.edges[0], self.edges[-1]
        outside = [f"below {first:g}"] * (first > 0) + [f"from {end:g}"] * math.isfinite(end)
        words = f"given by {self.by}" + (" and year" if len(self.years) > 1 else "")
        return words + (f", and 0 at {self.by}s {' and '.join(outside)}" if outside else "")

    def array(self, rates: Rates, n_rows: int) -> Floats:
        """(row, age or duration), for so many steps from the first of `rates`."""
        if uneven := [edge for edge in self.edges if math.isfinite(edge) and edge % rates.step]:
            raise InputError(
                f"The table of {self.event} has a group that starts or ends at {self.by} {uneven[0]:g}, but a step is "
                f"{rates.step} years. Give the chance for a whole step, in groups that are multiples of it."
            )
        if len(self.years) > 1 and not rates.years:
            raise InputError(
                f"The table of {self.event} is by year, but {rates.name} has no year. Give one year's rows, or "
                "rates whose years are known."
            )
        years = (rates.years or (0,))[0] + rates.step * np.arange(n_rows)
        rows = np.maximum(np.searchsorted(self.years, years, side="right") - 1, 0)
        groups = np.searchsorted(self.edges, rates.age_labels, side="right")
        return np.ascontiguousarray(np.pad(self.chances, [(0, 0), (1, 1)])[rows][:, groups])
