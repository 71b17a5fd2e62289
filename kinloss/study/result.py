"""The result of `run`."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from compare.checks import AGREE, DISAGREE, TOO_RARE
from kin_inputs.errors import InputError, choice
from kin_inputs.rates import ALL
from kinloss.display.glance import Verdict
from kinloss.display.headline import Headline, Tabled
from kinloss.saving import reopen
from kinloss.storage.record import Record, load_table, opened_record
from kinloss.study.headlines import study_headline
from kinloss.study.plan import BASELINE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLE, CASES, FIGURE = "study.csv", "cases.csv", "study.png"
DONE = "done"
BAD_INPUT = "bad input"
FAILED = "failed"


@dataclass(frozen=True, eq=False, repr=False)
class Study(Tabled):
    """A study's output `folder`, and its `record`, which is run.json. Tables are read when first used."""

    folder: Path
    record: Record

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
        return open_case(self.folder / case.folder)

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

    def headline(self) -> Headline:
        return study_headline(self.record["name"], self.table, self.cases, self.verdict, self._level())

    def _level(self) -> float:
        """That of the intervals, which all cases share."""
        done = self.cases.folder[self.cases.status == DONE]
        drawn = (opened_record(self.folder / folder).get("uncertainty") for folder in done)
        return next((one["level"] for one in drawn if one), 0.95) if "mean_rates_low" in self.table else 0.95

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {TABLE: self.table, CASES: self.cases}

    @property
    def verdict(self) -> Verdict:
        """How many cases are done, and which failed or disagree."""
        return cases_verdict(self.record, self.cases)

    def figures(self, *, year: int | None = None, cohort: int | None = None) -> "dict[str, Figure]":
        """A figure for each column of means or prevalences."""
        if year is not None or cohort is not None:
            raise InputError("A study's figures show all its years. For one year, give the folder of a case.")
        names = [name for name in self.table if name.endswith(("_mean", "_prevalence"))]
        return {name: self.plot(name) for name in names if self.table[name].notna().any()}

    def __repr__(self) -> str:
        done = len(self.cases) - len(self.failures)
        return f"<Study {self.record['name']!r}: {done} of {len(self.cases)} cases done, in {self.folder}>"


def open_case(folder: Path) -> Any:
    return reopen(folder, opened_record(folder))


def cases_verdict(record: Record, cases: pd.DataFrame) -> Verdict:
    failures = []
    for _, case in cases.iterrows():
        name = ", ".join(str(label) for label in case[["population", "scenario", "year"]].dropna())
        if case.verdict == DISAGREE:
            failures.append(f"The means DISAGREE for {name}. See {case.folder}/report.html.")
        elif case.verdict == TOO_RARE:
            failures.append(f"Too few events to test {name}. Simulate more.")
        elif case.error:
            failures.append(f"No result for {name}: {case.error}")
    done = int((cases.status == DONE).sum())
    details = ["The means agree in every case that is done."] * (record["verdict"] == AGREE)
    details += [("Correct those cases and run the same command again. The cases that are done are kept.")] * (
        done < len(cases)
    )
    headline = f"{record['name']}: {done} of {len(cases)} cases are done."
    return Verdict(record["verdict"], headline, tuple(failures), tuple(details))
