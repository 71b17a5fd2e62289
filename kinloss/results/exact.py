"""The result of `distribution`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from kin_inputs.counts import Count
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kinloss.display.glance import Block, kin_block
from kinloss.display.headline import Headline
from kinloss.results.by_kin import ByKin, ByMethod
from kinloss.results.distributions import Distribution, Distributions
from kinloss.results.headlines import EXACT
from kinloss.results.result import Tables
from kinloss.results.tables import ordered, prevalence_table, variances_table
from kinloss.storage.contents import Contents
from matrix_model import exact

_SMALLEST = 1e-12  # exact probabilities below this are left out of distribution.csv


@dataclass(frozen=True, eq=False, repr=False)
class Exact(exact.Exact, ByKin):
    __doc__ = exact.Exact.__doc__

    @cached_property
    def distributions(self) -> Distributions:
        """The distribution of each kin group's count, by measure and cause."""
        return Distributions.around(super().distributions)

    def count(self, count: Count, *, ages: int | Iterable[int] | None = None) -> Distribution:
        """The distribution of any whole-number count, at `ages` of Focal (by default the question's)."""
        return Distribution(super().count(count, ages=ages).probability)

    @property
    def distribution_labels(self) -> tuple[int, ...]:
        """`distribution_ages` in years."""
        return tuple(age * self.question.rates.step for age in self.distribution_ages)

    @property
    def settings(self) -> dict[str, Any]:
        return {"sex_kin": self.sex_kin, "since": self.since}

    def means_by_method(self) -> ByMethod:
        return {"exact": self.summary["mean"]}

    def shares_by_method(self) -> ByMethod:
        return {"exact": self.prevalence}

    def study_columns(self) -> dict[str, xr.DataArray]:
        return {f"exact_{name}": array for name, array in self.summary.items()}

    def headline(self) -> Headline:
        notes = [f"Only {self.sex_kin} kin are counted." * bool(self.sex_kin), EXACT]
        arrays = {"mean": self.summary["mean"], "share": self.prevalence}
        return self.living_and_lost(arrays, notes, {"mean": "mean", "share": "prevalence"})

    @property
    def lost_words(self) -> str:
        return f"Kin are lost if they have died since Focal was {self.since}." if self.since else super().lost_words

    def own_tables(self) -> Tables:
        found = {
            "distribution.csv": ordered(self.distributions.table(_SMALLEST).assign(source="exact")),
            "prevalence.csv": prevalence_table(xr.Dataset(self.shares_by_method())),
            "variances.csv": variances_table(self.summary, "exact"),
        }
        narrowed = {name: value for name, value in self.settings.items() if value}
        return {name: table.assign(**narrowed) for name, table in found.items()}

    def overview(self) -> list[Block]:
        some = self.prevalence.sel(cause=ALL)
        columns = {
            "none living at": 1 - some.sel(measure="living"),
            "lost any by": some.sel(measure="cumulative_deaths"),
        }
        title = f"The share of {'women' if self.question.focal_sex == 'female' else 'men'} of each age who have no such"
        title += f"{f' {self.sex_kin}' if self.sex_kin else ''} kin living, and who have lost at least one"
        return [kin_block(self.question, title + f" since age {self.since}" * bool(self.since), columns, "{:.1%}")]

    def contents(self) -> Contents:
        by_group = self.distributions.by_group
        return {
            "exact": {
                "asked": {"distribution_ages": self.distribution_ages, **self.settings},
                "summary": self.summary,
                "distributions": [[kin, measure, one.probability] for (kin, measure), one in by_group.items()],
            }
        }

    @classmethod
    def from_contents(cls, question: Question, contents: Contents) -> "Exact":
        asked = contents["exact"]["asked"]
        return cls(question, tuple(asked["distribution_ages"]), asked["sex_kin"], asked["since"]).known([contents])

    def known(self, views: Sequence[Contents]) -> "Exact":
        """Take up values that were computed elsewhere: the `contents` of the whole, or of each year or cohort."""
        parts = [view["exact"] for view in views]

        def joined(arrays: list[Any], **fill: Any) -> Any:
            return (
                arrays[0] if len(arrays) == 1 else xr.concat(arrays, self.question.view_dims[0], join="outer", **fill)
            )

        by_group = {
            (rows[0][0], rows[0][1]): Distribution(joined([row[2] for row in rows], fill_value=0.0))
            for rows in zip(*(part["distributions"] for part in parts), strict=True)
        }
        # These are cached properties, so the values stand in for computing them.
        vars(self).update(summary=joined([part["summary"] for part in parts]), distributions=Distributions(by_group))
        return self
