"""Distributions of counts, simulated or exact."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from kin_inputs.answers.long import tidy
from kin_inputs.errors import InputError, choice, did_you_mean, whole_number
from kin_inputs.question import MEASURES
from kin_inputs.rates import ALL


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """The probabilities of a count. `probability` has the dimension `count`, from 0, beside any others."""

    probability: xr.DataArray

    def sel(self, **labels: Any) -> Self:
        """The part with these labels, such as ``age_focal=80``."""
        for dim, wanted in labels.items():
            dims = [str(name) for name in self.probability.dims]
            if dim not in dims:
                raise InputError(f"There is no {dim} to choose by, only: {', '.join(dims)}.{did_you_mean(dim, dims)}")
            held = self.probability[dim].values
            if not isinstance(wanted, slice) and not np.isin(wanted, held).all():
                raise InputError(f"There is no distribution for {dim}={wanted}, only for {held.tolist()}.")
        return type(self)(self.probability.sel(labels))

    @property
    def mean(self) -> xr.DataArray:
        return self._expect(self.probability["count"]).rename("mean")

    @property
    def variance(self) -> xr.DataArray:
        return self._expect((self.probability["count"] - self.mean) ** 2).rename("variance")

    @property
    def none(self) -> xr.DataArray:
        """The chance of a count of 0, such as of having no living kin."""
        return self.probability.isel(count=0, drop=True).rename("none")

    def at_least(self, k: int = 1) -> xr.DataArray:
        """P(count ≥ k). For deaths and k = 1 it is the prevalence of bereavement."""
        return self._expect(self.probability["count"] >= whole_number("k", k, 0)).rename("at_least")

    def quantile(self, q: float) -> xr.DataArray:
        """The smallest count whose cumulative probability reaches `q`."""
        if not 0 <= q <= 1:
            raise InputError(f"q is {q}, but a quantile lies between 0 and 1.")
        below = self.probability.cumsum("count") < max(q - 1e-10, 1e-12)
        return below.sum("count").rename("quantile")

    def table(self, floor: float = 0.0) -> pd.DataFrame:
        """A long table of the probabilities above `floor`."""
        table = tidy(self.probability.rename("probability"))
        return table[table.probability > floor].reset_index(drop=True)

    def _expect(self, values: xr.DataArray) -> xr.DataArray:
        return (self.probability * values).sum("count", skipna=False)

    def __repr__(self) -> str:
        return f"<Distribution>\n{self.probability}"


@dataclass(frozen=True, eq=False, repr=False)
class Distributions:
    """A `Distribution` (cause, age_focal, count) for each kin group and measure.

    They are kept apart because their lengths differ: there are at most two parents, but no most cousins.
    """

    by_group: Mapping[tuple[str, str], Distribution]

    def sel(self, *, kin: str, measure: str = "cumulative_deaths", cause: str = ALL, **labels: Any) -> Distribution:
        """One group's distribution. Further labels are `age_focal`, `year` or `cohort`."""
        choice("kin", kin, dict.fromkeys(group for group, _ in self.by_group))
        whole = self.by_group[kin, choice("measure", measure, MEASURES)]
        choice("cause", cause, map(str, whole.probability["cause"].values))
        return whole.sel(cause=cause, **labels)

    def table(self, floor: float = 0.0) -> pd.DataFrame:
        """A long table of the probabilities above `floor`, in the layout of distribution.csv."""
        parts = [d.table(floor).assign(kin=kin, measure=measure) for (kin, measure), d in self.by_group.items()]
        table = pd.concat(parts, ignore_index=True)
        order = ["year", "cohort", "kin", "cause", "measure", "age_focal", "count", "probability"]
        return table[[column for column in order if column in table]]

    def __repr__(self) -> str:
        return f"<Distributions for {', '.join(dict.fromkeys(kin for kin, _ in self.by_group))}>"
