"""The result of `validate`."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from compare.advice import advise
from compare.checks import Checks
from compare.grades import Grades
from kin_inputs.kin import RELATIONS, SELECTED
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kinloss.display.glance import Block, Chart, Column, Verdict, stage_chart
from kinloss.display.headline import Headline
from kinloss.display.labels import kin_name
from kinloss.display.selection import select
from kinloss.observed.result import Observed
from kinloss.results import advice, wording
from kinloss.results.exact import Exact
from kinloss.results.gap import Gap
from kinloss.results.headlines import EXACT, MATRIX, bounds, by_kin_headline, estimates
from kinloss.results.merged import simulation_of
from kinloss.results.population import Population
from kinloss.results.projection import Projection
from kinloss.results.result import Result, Tables
from kinloss.results.simulation import Simulation
from kinloss.results.tables import means_tables, ordered, prevalence_table, stacked
from kinloss.storage.contents import Contents, attributes
from matrix_model.projection import product_prevalence

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kinloss.plots.validation import ValidationPlots


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Result):
    """The three engines' answers to one question, and their comparison.

    Attributes
    ----------
    means
        The tests of the simulation against the matrix model and the exact distributions. See `means.agree`.
    approximations
        The grades of the Poisson, binomial and negative binomial approximations.
    gap
        For whole populations, if it was asked for: the parts of their gap from the published model.
    tested_files
        The files of someone else's values that were tested.
    observed
        If observations were given: each model's distance from them.
    """

    projection: Projection
    simulation: Simulation
    exact: Exact | None
    means: Checks
    approximations: Grades
    gap: Gap | None = None
    tested_files: tuple[Path, ...] = ()
    observed: Observed | None = None

    @property
    def question(self) -> Question:
        return self.projection.question

    @property
    def relations(self) -> Population | None:
        """The populations in which any kin that the model doesn't know were counted."""
        return self.simulation.relations if isinstance(self.simulation, Population) else None

    @cached_property
    def prevalence(self) -> xr.Dataset:
        """P(at least one) by (measure, kin, cause, age_focal), NaN where a method doesn't apply.

        The variables are `simulated`, `exact`, `poisson`, `binomial`, `negative_binomial` and `product`.
        """
        known = {"simulated": self.simulation.summary.prevalence}
        known |= {"exact": self.exact.prevalence} if self.exact else {}
        assumed = self.approximations.data.prevalence.to_dataset("approximation")
        return xr.Dataset({**known, **assumed, "product": product_prevalence(self.question)})

    @property
    def plot(self) -> "ValidationPlots":
        """Figures, as matplotlib objects."""
        from kinloss.plots.validation import ValidationPlots

        return ValidationPlots(self)

    def figures(self, *, year: int | None = None, cohort: int | None = None) -> "dict[str, Figure]":
        return self.plot.all(year=year, cohort=cohort) | super().figures(year=year, cohort=cohort)

    @cached_property
    def verdict(self) -> Verdict:
        question, size = self.question, self.simulation.size_words
        if question.n_views > 1:
            size += f" for each of {question.n_views} {'years' if question.periods else 'cohorts'}"
        simulation, grades, name = self.simulation, self.approximations, partial(kin_name, question=question)
        remarks = simulation.remarks(question, self.means, self.gap is not None)
        words = wording.verdict(self.means, size, remarks, name, simulation.larger)
        better = "exact" if simulation.follows(question) else "simulated"
        use = advice.what_to_use(self.advice, question, better)
        return replace(words, advice=(advice.finding(self.advice, grades, question), *use))

    @cached_property
    def advice(self) -> pd.DataFrame:
        """By measure and kin, the error of the papers' own formula: in the population, at worst, and at which ages.

        `compare.advice.advise` describes the columns.
        """
        return advise(self.approximations, self.question, self.simulation.independent_ages)

    @property
    def checks(self) -> Checks:
        return self.means

    @property
    def sample(self) -> Simulation:
        return self.simulation

    @property
    def settings(self) -> dict[str, Any]:
        own = {"tolerance": self.approximations.tolerance, "exact": self.exact is not None}
        own |= {"require": self.means.required} if self.means.required else {}
        return self.simulation.settings | own | ({"observed": self.observed.record} if self.observed else {})

    @property
    def files(self) -> tuple[Path, ...]:
        return (*super().files, *self.tested_files, *map(Path, self.observed.files if self.observed else ()))

    def overview(self) -> list[Block]:
        return [
            advice.grades_block(self.advice, self.approximations, self.question),
            *(block for part in (self.relations, self.gap, self.observed) if part for block in part.overview()),
        ]

    @property
    def _is_about_formulas(self) -> bool:
        """Someone who brings a table or observations asks about those, and finds the formulas in the report."""
        return self.means.against == Checks.against and not self.observed

    def preamble(self) -> list[Block]:
        if self._is_about_formulas:
            return super().preamble()
        parts = (part for part in (self.relations, self.gap) if part)
        return [*(block for part in parts for block in part.overview()), *self.interval_blocks()]

    def conclusion(self) -> list[Block | Verdict]:
        if self._is_about_formulas:
            return super().conclusion()
        return [replace(self.verdict, advice=()), *(self.observed.overview() if self.observed else ())]

    def headline(self) -> Headline:
        shares, drawn = self.prevalence, self.uncertainty
        arrays = {"model": self.projection.pooled(), "formula": shares.binomial.fillna(shares.poisson)}
        arrays |= bounds("model", drawn, "mean")
        arrays |= {"exact": shares.exact, **bounds("exact", drawn, "prevalence")} if self.exact else {}
        for name, statistic in (("mean", "mean"), ("share", "prevalence")):
            arrays |= self._simulated(name, statistic)
        columns = [
            Column("model", "Mean number, model", 3),
            Column("mean", "Mean number, simulated", 3),
            Column("exact", "At least one, exact, %", 1, 100),
            Column("share", "At least one, simulated, %", 1, 100),
            Column("formula", "At least one, formula, %", 1, 100),
        ]
        formula = "The formula turns the model's mean into a share, as a binomial for ancestors and else as a Poisson."
        notes = [MATRIX, EXACT * bool(self.exact), formula, *self.simulation.sample_notes, self.verdict.headline]
        if reasons := self.simulation.differences(self.question):
            notes.append(f"The simulation may differ from the model by more than chance: {'; '.join(reasons)}.")
        return by_kin_headline(self.question, "The kinship model beside the simulation", arrays, columns, notes, drawn)

    def _simulated(self, name: str, statistic: str) -> dict[str, xr.DataArray]:
        """With the kin that only a whole population has, if there are any."""
        summary = self.simulation.summary
        if self.relations:
            others = self.relations.summary.drop_sel(kin=[ALL, SELECTED, *summary.kin.values], errors="ignore")
            summary = xr.concat([summary, others], "kin", join="outer")
        return estimates(name, summary, statistic)

    def stages_by_method(self) -> dict[str, xr.Dataset | None]:
        return self.projection.stages_by_method() | self.simulation.stages_by_method()

    def charts(self, *, year: int | None = None, cohort: int | None = None) -> dict[str, Chart]:
        """Those that the report draws besides its own."""
        others = self.relations.charts(year=year, cohort=cohort) if self.relations else {}
        found = {f"other_kin_{name}": chart for name, chart in others.items()}
        if self.question.rates.stages is None:
            return found
        living = select(self.question, measure="living", year=year, cohort=cohort)
        return found | {"stages": stage_chart(living, self.stages_by_method())}

    def study_columns(self) -> dict[str, xr.DataArray]:
        parts = (self.projection, self.simulation, self.exact)
        return {name: array for part in parts if part for name, array in part.study_columns().items()}

    def tested_means(self) -> pd.DataFrame:
        """The tests of means over all stages, with each one's kin `group` and its `residual` in standard errors."""
        table = self.means.table
        table = table[(table.what == "mean") & (table.get("stage", "") == "")]
        table = table[~table.kin.isin(RELATIONS)]
        group = table.kin.where(table.kin.isin(list(self.question.groups)), table.branch + "_" + table.kin)
        residual = (table.observed - table.expected) / table.standard_error.where(table.standard_error > 0)
        return table.assign(group=group, residual=residual)

    def own_tables(self) -> Tables:
        assumed = self.prevalence.drop_vars(["simulated", "exact"], errors="ignore")
        checks = self.means.table
        return stacked(
            [
                means_tables(self.projection, "kin.csv", "matrix"),
                *(part.own_tables() for part in (self.simulation, self.exact, self.gap, self.observed) if part),
                {"prevalence.csv": prevalence_table(assumed)},
                {"checks.csv": checks.astype({name: "Int64" for name in ("count", "age_kin") if name in checks})},
                {"pooled_checks.csv": self.means.pooled} if len(self.means.pooled) else {},
                {"approximations.csv": ordered(self.approximations.table)},
                {"advice.csv": self.advice.astype({"first_age": "Int64", "last_age": "Int64"})},
            ]
        )

    def contents(self) -> Contents:
        grades = {name: getattr(self.approximations, name) for name in ("data", "families", "tolerance")}
        found: Contents = {"checks": attributes(self.means), "grades": grades}
        for part in (self.projection, self.gap or self.simulation, self.exact, self.observed):
            found |= part.contents() if part else {}
        return found

    @classmethod
    def from_contents(cls, question: Question, contents: Contents) -> "Validation":
        lived = question.replace(timing="consistent") if question.rates.stages else question
        saved = contents["checks"]
        checks: Contents = saved | {name: tuple(saved.get(name, ())) for name in ("notes", "suspects")}
        gap = Gap.from_contents(question, contents) if "gap" in contents else None
        simulation_from = Population.from_contents if "population" in contents else simulation_of
        return cls(
            Projection.from_contents(question, contents),
            gap.simulation if gap else simulation_from(lived, contents),
            Exact.from_contents(lived, contents) if "exact" in contents else None,
            Checks(**checks),
            Grades(**contents["grades"]),
            gap,
            observed=Observed.from_contents(contents),
        )

    def __repr__(self) -> str:
        return "\n\n".join(map(str, [*self.overview(), self.verdict]))
