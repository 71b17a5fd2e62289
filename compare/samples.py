"""What whole populations saw of one count, and how many independent families their Focals are worth."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from compare.axes import spread, total
from microsim.population.ratios import design_effect, ratio
from microsim.tally import Integers


class Sample(NamedTuple):
    """A count among the Focals of all replicates. Each array is by ``view`` and ``age_focal`` at least.

    Attributes
    ----------
    mean, error
        The mean count, and its standard error from the spread among replicates.
    independent
        The standard error that as many independent families would have, √Σ(N − mean)² / Focals.
    effect
        The design effect, (`error` / `independent`)²: how many Focals are worth one independent family.
    focals, frequencies
        The Focals, and those with each ``value`` of the count.
    """

    mean: xr.Variable
    error: xr.Variable
    independent: xr.Variable
    effect: xr.Variable
    focals: xr.Variable
    frequencies: xr.Variable

    @classmethod
    def of(cls, sums: xr.Variable, focals: xr.Variable, frequencies: xr.Variable) -> "Sample":
        """From each ``replicate``'s total count and Focals, and the `frequencies` of all replicates together."""
        # `ratio` takes the replicates on the first axis, and `design_effect` the ages on the last.
        sums = sums.transpose("replicate", ..., "age_focal")
        sizes = np.asarray(spread(focals, sums), np.int64)
        mean, error = (xr.Variable(sums.dims[1:], one) for one in ratio(sums.values, sizes))
        focals, value = total(focals, "replicate"), xr.Variable("value", np.arange(frequencies.sizes["value"]))
        independent = total(frequencies * (value - mean) ** 2, "value") ** 0.5 / focals
        effect = error.copy(data=design_effect(error.values, spread(independent, error)))
        return cls(mean, error, independent, effect, focals, frequencies)

    @classmethod
    def of_count(cls, exceeding: xr.Variable, focals: xr.Variable) -> "Sample":
        """From each ``replicate``'s Focals whose count exceeds each ``value``."""
        # A count is the number of values that it exceeds. Those with a value exceed the one before, but not it.
        pooled = total(exceeding, "replicate").transpose("view", "age_focal", "value")
        everyone = total(focals, "replicate").transpose("view", "age_focal").values[..., None]
        frequencies = xr.Variable(pooled.dims, -np.diff(pooled.values, prepend=everyone, append=0))
        return cls.of(total(exceeding, "value"), focals, frequencies)

    @classmethod
    def of_event(cls, happened: xr.Variable, focals: xr.Variable) -> "Sample":
        """From each ``replicate``'s Focals to whom something happened: a count of 1, and 0 for the others."""
        yes = total(happened, "replicate")
        no = total(focals, "replicate") - yes
        return cls.of(happened, focals, xr.Variable((*no.dims, "value"), np.stack([no.values, spread(yes, no)], -1)))

    def with_effect(self, least: xr.Variable) -> "Sample":
        """The same sample, with a design effect of at least this."""
        return self._replace(effect=self.effect.copy(data=np.maximum(self.effect.values, spread(least, self.effect))))

    def at_ages(self, places: list[int]) -> "Sample":
        return Sample(*(array.isel(age_focal=places) for array in self))

    def rows(self, views: Integers, places: Integers) -> "Sample":
        """The cells with these views and places among the ages, along ``row``."""
        assert all(array.dims[:2] == ("view", "age_focal") for array in self)
        return Sample(*(xr.Variable(("row", *array.dims[2:]), array.values[views, places]) for array in self))
