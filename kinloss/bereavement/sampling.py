"""Simulated means with their errors, whether they come from independent families or from whole populations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtr

from compare.likelihood import binomial_p_values
from compare.partners import unchanged_by_unions
from kin_inputs.answers.long import tidy
from kin_inputs.losses import DIMS, Losses
from microsim.bereavement import LossTally
from microsim.population.losses import PopulationLosses

Tally = LossTally | PopulationLosses
Add = Callable[[xr.DataArray], xr.DataArray]  # adds an array over the people of each row of a table
REPLICATE = "replicate"


def times(values: xr.DataArray, people: xr.DataArray) -> xr.DataArray:
    """Values for each person, times the people. Where there are none it is 0, even if the value is unknown."""
    return (values * people).where(people != 0, 0.0)


class Estimate(NamedTuple):
    """A mean for each sex and age of Focal. `errors` are its standard errors or, by `REPLICATE`, shares of them."""

    mean: xr.DataArray
    errors: xr.DataArray

    def error(self, people: xr.DataArray | None = None, add: Add = lambda array: array) -> xr.DataArray:
        """The standard error of a sum over people. Families are independent, but a population's Focals share kin."""
        errors = self.errors if people is None else times(self.errors, people)
        if REPLICATE in errors.dims:
            return (add(errors) ** 2).sum(REPLICATE, skipna=False) ** 0.5
        return add(errors**2) ** 0.5


def estimate(losses: Losses, tally: Tally, count: str = "bereaved") -> Estimate:
    """`count` is ``bereaved``; or ``deaths`` for a single year, and ``newly`` for a longer window."""
    mean, errors = tally.estimate(count)
    dims = (*DIMS, REPLICATE) if errors.ndim > mean.ndim else DIMS
    return Estimate(losses.label(mean), losses.label(errors, dims))


def testable(losses: Losses, tally: PopulationLosses) -> dict[str, list[str]]:
    """For each sex of Focal, the kin whose exact values a whole population should have."""
    question, rates = losses.question, losses.question.rates
    other_parents = rates.population is not None or rates.parent_ages is not None
    if other_parents or tally.departures.keys() - {"separation", "unions"}:
        return {}
    found = {}
    for sex in losses.focal_sexes:
        known = unchanged_by_unions(question.replace(focal_sex=sex))
        if kin := [name for name in losses.kin if name == "mother" or set(losses.types(name)) <= known]:
            found[sex] = kin
    return found


def population_tests(losses: Losses, tally: PopulationLosses, chances: xr.DataArray) -> pd.DataFrame:
    """Test the number bereaved over all ages, for the `testable` kin.

    As in `compare.replicates`, a test fails only if Student's t on the replicates and a binomial test both reject.
    """
    known = chances.notnull()
    seen = (losses.label(tally.counts["bereaved"], (*DIMS, REPLICATE)) * known).sum("age_focal")
    focals = known * losses.label(tally.focals, (*DIMS[2:], REPLICATE))
    expected, n = (chances * focals).sum("age_focal"), focals.sum(["age_focal", REPLICATE])
    columns = {"expected": expected.sum(REPLICATE) / n, "seen": seen.sum(REPLICATE), "families": n}
    columns["standard_error"] = (seen - expected).std(REPLICATE, ddof=1) * tally.replicates**0.5 / n
    table, kin = tidy(xr.Dataset(columns)), testable(losses, tally)
    table = table[[row.kin in kin.get(str(row.sex_focal), ()) and row.families > 0 for row in table.itertuples()]]
    table = table.assign(observed=table.seen / table.families, age_focal=pd.array([None] * len(table), "Int64"))
    t = ((table.observed - table.expected).abs() / table.standard_error).fillna(0).to_numpy()
    alone = binomial_p_values(table.pop("seen").to_numpy(), table.families.to_numpy(), table.expected.to_numpy())
    freedom = tally.replicates - 1
    return table.assign(p=np.maximum(alone, 2 * stdtr(freedom, -t)), steady_error=table.standard_error, freedom=freedom)
