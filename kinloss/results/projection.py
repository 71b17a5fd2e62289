"""The result of `project`."""

from dataclasses import dataclass

import xarray as xr

from kin_inputs.question import Question
from kinloss.display.headline import Headline
from kinloss.results.by_kin import ByMethod
from kinloss.results.headlines import MATRIX
from kinloss.results.means import Means
from kinloss.results.result import Tables
from kinloss.results.tables import means_tables, prevalence_table
from kinloss.storage.contents import Contents, attributes
from matrix_model import projection
from matrix_model.approximations import prevalence


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Means, projection.Projection):
    """The matrix model's mean numbers of kin.

    `kin`, `by_cause` and `living_by_age` are labelled arrays, and `table()` is kin.csv. `pooled()` adds up branches
    and sexes, and `count` gives the mean of any weighted count.
    """

    def means_by_method(self) -> ByMethod:
        return {"matrix": self.pooled()}

    def shares_by_method(self) -> ByMethod:
        return {method: prevalence(self, method) for method in ("poisson", "binomial")}

    def stages_by_method(self) -> dict[str, xr.Dataset | None]:
        return {"matrix": self.by_stage}

    def study_columns(self) -> dict[str, xr.DataArray]:
        return {"matrix_mean": self.pooled(), "poisson_prevalence": prevalence(self, "poisson")}

    def headline(self) -> Headline:
        return self.living_and_lost({"mean": self.pooled()}, [MATRIX], {"mean": "mean"})

    def own_tables(self) -> Tables:
        assumed = prevalence_table(xr.Dataset(self.shares_by_method()))
        return means_tables(self, "kin.csv", "matrix") | {"prevalence.csv": assumed}

    def contents(self) -> Contents:
        return {"projection": {name: array for name, array in attributes(self).items() if name != "question"}}

    @classmethod
    def from_contents(cls, question: Question, contents: Contents) -> "Projection":
        return cls(question, **contents["projection"])
