"""What every result answers."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self

import pandas as pd
import xarray as xr

from compare.checks import Checks
from kin_inputs.question import Question
from kin_inputs.rates import Rates
from kin_inputs.tidy import causes_table, input_tables, rates_table
from kinloss.display.glance import UNTESTED, Block, Chart, Verdict
from kinloss.display.headline import Tabled
from kinloss.display.labels import stages_words
from kinloss.display.notebook import notebook_html
from kinloss.storage.contents import Contents, attributes
from kinloss.storage.record import Record, rates_record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tables = dict[str, pd.DataFrame]
# Keywords of `read_rates`, and names of files.
STAGE_INPUTS: tuple[str, ...] = ("parity", "stages", "birth_stages")


def rates_tables(rates: Rates) -> Tables:
    """The rates as used, as tidy files."""
    more = {f"{name}.csv": table for name, table in input_tables(rates).items() if name in STAGE_INPUTS}
    return {"rates.csv": rates_table(rates), "causes.csv": causes_table(rates), **more}


class Sample(Protocol):
    """The size of a simulation."""

    @property
    def seed(self) -> int: ...
    @property
    def families(self) -> int: ...
    @property
    def lives(self) -> int: ...


class Intervals(Protocol):
    """What draws of the rates add to a result. `kinloss.uncertainty.result.Uncertainty` describes each part."""

    @property
    def data(self) -> xr.Dataset: ...
    @property
    def record(self) -> Record: ...
    def table(self) -> pd.DataFrame: ...
    def budget(self) -> pd.DataFrame: ...
    def differences(self) -> pd.DataFrame: ...
    def tables(self) -> Tables: ...
    def overview(self) -> list[Block]: ...
    def charts(self, *, year: int | None = None, cohort: int | None = None) -> dict[str, Chart]: ...
    def study_columns(self) -> dict[str, xr.DataArray]: ...
    def contents(self) -> Contents: ...


class Result(Tabled):
    """A result's `tables`, `record`, `verdict`, `figures` and `paper_table`.

    Saving, the terminal, the report and notebooks use only what is here, so they work for any kind of result.
    A kind gives its `own_tables`, `overview`, `headline`, `charts` and `contents`, and any of the rest that it has.
    """

    uncertainty: Intervals | None = None

    if TYPE_CHECKING:

        @property
        def question(self) -> Question: ...

    @cached_property
    def tables(self) -> Tables:
        """Every table of the output folder, by the name of its file."""
        return (
            self.own_tables()
            | (self.uncertainty.tables() if self.uncertainty else {})
            | rates_tables(self.question.rates)
        )

    @cached_property
    def record(self) -> Record:
        """What run.json says: the inputs, options, seed, size and verdict."""
        sample = self.sample
        sizes = (sample.seed, sample.families, sample.lives) if sample else (None, None, None)
        return rates_record(self.question.rates) | {
            "result": type(self).__name__,
            "notes": list(self.question.notes),
            "options": {**self.question.options, **self.settings},
            **dict(zip(("seed", "families", "lives"), sizes, strict=True)),
            "verdict": self.checks.verdict if self.checks else None,
            **({"uncertainty": self.uncertainty.record} if self.uncertainty else {}),
        }

    @property
    def verdict(self) -> Verdict:
        """Whether the tests passed, in plain words. Its `outcome` is None if the result has no tests."""
        return UNTESTED

    def figures(self, *, year: int | None = None, cohort: int | None = None) -> "dict[str, Figure]":
        """Each figure by name, as matplotlib objects. By default they show the last year or cohort."""
        from kinloss.plots.charts import draw

        charts = self.charts(year=year, cohort=cohort) | self.interval_charts(year=year, cohort=cohort)
        return {name: draw(chart) for name, chart in charts.items()}

    def with_uncertainty(self, uncertainty: Intervals) -> Self:
        """This result, given the intervals from draws of its rates."""
        vars(self)["uncertainty"] = uncertainty  # the kinds are frozen, and it is no field of theirs
        return self

    def interval_blocks(self) -> list[Block]:
        return self.uncertainty.overview() if self.uncertainty else []

    def interval_charts(self, *, year: int | None = None, cohort: int | None = None) -> dict[str, Chart]:
        return self.uncertainty.charts(year=year, cohort=cohort) if self.uncertainty else {}

    def conclusion(self) -> list[Block | Verdict]:
        """What the terminal ends with."""
        return [self.verdict] if self.verdict.headline else []

    def preamble(self) -> list[Block]:
        """What the terminal shows before that."""
        return [*self.overview(), *self.interval_blocks()]

    def own_tables(self) -> Tables:
        raise NotImplementedError

    def overview(self) -> list[Block]:
        """The main numbers, as the terminal shows them."""
        raise NotImplementedError

    def charts(self, *, year: int | None = None, cohort: int | None = None) -> dict[str, Chart]:
        """The main curves, which the report draws."""
        raise NotImplementedError

    def contents(self) -> Contents:
        """What result.npz holds besides the question, as plain values and arrays."""
        raise NotImplementedError

    @property
    def settings(self) -> dict[str, Any]:
        """The options that decided the result, besides those of its question."""
        return {}

    @property
    def sample(self) -> Sample | None:
        """The simulation behind the result."""
        return None

    @property
    def checks(self) -> Checks | None:
        """The tests behind the verdict."""
        return None

    @property
    def heading(self) -> str:
        """The rates and the model, in a line."""
        question, rates = self.question, self.question.rates
        sexes = "GKP factors" if question.gkp else "two sexes" if len(rates.sexes) == 2 else "one sex"
        time = "changing rates" if rates.changing else f"fixed rates{''.join(f' of {year}' for year in rates.years)}"
        return f"{rates.name}: {sexes}{stages_words(rates)}, {time}, {question.timing} timing, {self.who}"

    @property
    def who(self) -> str:
        """Whose kin are counted."""
        return f"{self.question.focal_sex} Focal"

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that the result was made from, which saving it must never replace."""
        return tuple(map(Path, self.question.rates.files))

    @classmethod
    def around(cls, answer: object) -> Self:
        """An engine's answer as this kind of result, which has the same fields."""
        return cls(**attributes(answer))

    def _repr_html_(self) -> str:
        return notebook_html(self.verdict, [Block(self.heading), *self.overview(), *self.interval_blocks()])
