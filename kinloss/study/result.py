"""The result of `run`."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from kin_inputs.errors import InputError, choice
from kin_inputs.rates import ALL
from kinloss.loading import load, load_table
from kinloss.study.plan import BASELINE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLE, CASES, FIGURE = "study.csv", "cases.csv", "study.png"
DONE, BAD_INPUT, FAILED = "done", "bad input", "failed"


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A study's output `folder`, and its `record`, which is run.json. Tables are read when first used."""

    folder: Path
    record: dict[str, Any]

    @cached_property
    def table(self) -> pd.DataFrame:
        """study.csv: means and prevalences by population, scenario, year, kin, cause, measure and age of Focal."""
        return load_table(self.folder, self.record, TABLE).astype({"year": "Int64", "cohort": "Int64"})

    @cached_property
    def cases(self) -> pd.DataFrame:
        """cases.csv: each case's `status`, its `verdict` if it was validated, and its `folder` or its `error`."""
        return load_table(self.folder, self.record, CASES).astype({"year": "Int64"})

    @property
    def failures(self) -> pd.DataFrame:
        """The cases that gave no result."""
        return self.cases[self.cases.status != DONE]

    def result(self, population: str, scenario: str = BASELINE, year: int | None = None) -> Any:
        """One case's whole result, as `load` gives it. `year` chooses among years of fixed rates."""
        cases = self.cases
        for column, label in (("population", population), ("scenario", scenario)):
            cases = cases[cases[column] == choice(column, label, cases[column].unique())]
        years = cases.year.dropna().tolist()
        if year not in years and (year is not None or len(cases) > 1):
            held = f"one of: {', '.join(map(str, years))}" if years else "left out, as this case isn't one of several"
            raise InputError(f"year is {year}, but it must be {held}.")
        case = cases.iloc[0 if year is None else years.index(year)]
        if case.status != DONE:
            raise InputError(f"{population}, {scenario} has no result: {case.error}")
        return load(self.folder / case.folder)

    def plot(
        self,
        column: str | None = None,
        *,
        measure: str = "cumulative_deaths",
        cause: str = ALL,
        age: int | None = None,
    ) -> "Figure":
        """A `column` of `table` across the cases, by default the mean, with a panel for each kin group."""
        from kinloss.plots.study import plot_study

        return plot_study(self.table, self.cases, column, measure=measure, cause=cause, age=age)

    def __repr__(self) -> str:
        done = len(self.cases) - len(self.failures)
        return f"<Study {self.record['name']!r}: {done} of {len(self.cases)} cases done, in {self.folder}>"
