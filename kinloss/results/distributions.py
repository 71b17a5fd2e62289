"""Distributions that show themselves in a notebook."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr

from kin_inputs.answers import distributions as plain
from kinloss.display.notebook import few_ages, html_table


@dataclass(frozen=True, eq=False, repr=False)
class Distribution(plain.Distribution):
    __doc__ = plain.Distribution.__doc__

    def _repr_html_(self) -> str:
        table = _outline(Distribution(few_ages(self.probability)))
        return html_table("Distribution of a count", table, "Every probability is in .probability and .table().")


@dataclass(frozen=True, eq=False, repr=False)
class Distributions(plain.Distributions):
    __doc__ = plain.Distributions.__doc__

    @classmethod
    def around(cls, given: plain.Distributions) -> "Distributions":
        return cls({key: Distribution(one.probability) for key, one in given.by_group.items()})

    def _repr_html_(self) -> str:
        ages = next(iter(self.by_group.values())).probability["age_focal"].values
        age = int(ages[len(ages) * 3 // 4])
        groups = dict.fromkeys(kin for kin, _ in self.by_group)
        table = pd.concat({kin: _outline(self.sel(kin=kin, age_focal=age)) for kin in groups}, names=["kin"])
        title = f"Distributions: cumulative deaths from any cause, at Focal's age {age}"
        return html_table(title, table, "Choose one with .sel(kin=, measure=, cause=, age_focal=).")


def _outline(one: plain.Distribution) -> pd.DataFrame:
    columns = {"mean": one.mean, "variance": one.variance, "at least one": one.at_least()}
    columns |= {f"{q:.1%}": one.quantile(q) for q in (0.025, 0.5, 0.975)}
    dataset = xr.Dataset(columns).reset_coords(drop=True)
    return (dataset if dataset.dims else dataset.expand_dims({"": [""]})).to_dataframe(one.mean.dims or None)
