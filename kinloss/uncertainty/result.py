"""What uncertain rates add to a result."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from kin_inputs.answers.long import tidy
from kin_inputs.errors import choice
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kinloss.display.glance import Block, Chart, Column, kin_chart, kin_column, shown_ages
from kinloss.display.headline import Headline, Tabled
from kinloss.display.intervals import with_interval
from kinloss.display.labels import count_label
from kinloss.display.selection import Choices, Selection, select
from kinloss.results.headlines import EXACT, MATRIX, bounds, by_kin_headline
from kinloss.results.result import Tables
from kinloss.storage.contents import Contents
from kinloss.uncertainty.quantiles import tails

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEYS = ("year", "cohort", "kin", "cause", "measure", "age_focal", "statistic", "method")
_SHOWN = {"living": "living at", "cumulative_deaths": "lost by"}
_TITLES = {"mean": "Mean numbers of kin", "prevalence": "The share with at least one"}
_CLOSE = 0.1  # standard errors that differ by less than this share are alike for any use


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(Tabled):
    """Intervals for a result's means and exact prevalences, from draws of its rates.

    Attributes
    ----------
    data : (statistic, measure, kin, cause, age_focal)
        The model's `estimate`; the `se`, `low` and `high` of the draws; the delta method's `delta_se`; the variance
        `between_families`; and the simulation's `sampling_se`. Each is NaN where it wasn't computed.
    """

    question: Question
    data: xr.Dataset
    level: float
    draws: int
    notes: tuple[str, ...] = ()
    sources: tuple[tuple[str, str], ...] = ()

    def table(self) -> pd.DataFrame:
        """The estimate, standard error and interval by each method, in the layout of uncertainty.csv."""
        data = self.data
        half = ndtri(tails(self.level)[1]) * data.delta_se
        most = xr.where(data.statistic == "prevalence", 1.0, np.inf)
        ends = {"low": np.maximum(data.estimate - half, 0), "high": np.minimum(data.estimate + half, most)}
        parts = {"draws": data, "delta": data.assign(se=data.delta_se, **ends)}
        rows = [_long(part[["estimate", "se", "low", "high"]], "se", method=name) for name, part in parts.items()]
        return pd.concat([one for one in rows if len(one)] or rows[:1], ignore_index=True)

    def budget(self) -> pd.DataFrame:
        """The variances between families, from the rates and from a simulation's sampling: variance_budget.csv.

        One family's count varies by the first two, and a simulated mean or prevalence by the last two.
        """
        data = self.data
        parts = {"between_families": data.between_families, "from_rates": data.se**2}
        return _long(xr.Dataset({"estimate": data.estimate, **parts, "from_sampling": data.sampling_se**2}), *parts)

    def differences(self) -> pd.DataFrame:
        """The results whose two standard errors differ by more than a tenth, beyond the noise of so many draws."""
        rows = _long(self.data[["estimate", "se", "delta_se"]], "delta_se")
        rows = rows[np.maximum(rows.se, rows.delta_se) > 1e-7 * rows.estimate + 1e-15]  # and not mere rounding
        rows = rows.assign(ratio=rows.delta_se / rows.se)
        # The logarithm of a normal sample's standard deviation has the variance 1 / (2 (n − 1)).
        limit = np.exp(_CLOSE + 3 / np.sqrt(2 * (self.draws - 1)))
        return rows[(rows.ratio > limit) | (rows.ratio < 1 / limit)].reset_index(drop=True)

    def tables(self) -> Tables:
        budget = self.budget()
        return {"uncertainty.csv": self.table()} | ({"variance_budget.csv": budget} if len(budget) else {})

    def overview(self) -> list[Block]:
        blocks = [self._block(str(statistic)) for statistic in self._statistics]
        return [*blocks, *self._budget_block(), Block("\n".join([*self.notes, *self._check()]))]

    def headline(self) -> Headline:
        arrays: dict[str, xr.DataArray] = {}
        for name in self._statistics:
            arrays |= {name: self.data.estimate.sel(statistic=name, drop=True), **bounds(name, self, name)}
        columns = [Column("mean", "Mean number"), Column("prevalence", "At least one, %", 1, 100)]
        notes = [MATRIX, EXACT * ("prevalence" in arrays)]
        return by_kin_headline(self.question, "Kin under uncertain rates", arrays, columns, notes, self)

    def plot(self, statistic: str = "mean", **choices: Unpack[Choices]) -> "Figure":
        """The ``mean`` or ``prevalence`` and its interval, by age of Focal. The keywords are those of any `plot`."""
        from kinloss.plots.charts import draw

        name = choice("statistic", statistic, self._statistics)
        return draw(self._charts(select(self.question, **choices))[f"uncertain_{name}"])

    def charts(self, *, year: int | None = None, cohort: int | None = None) -> dict[str, Chart]:
        return self._charts(select(self.question, year=year, cohort=cohort))

    def _charts(self, chosen: Selection) -> dict[str, Chart]:
        found = {}
        for statistic in self._statistics:
            own = self.data.sel(statistic=statistic).dropna("age_focal", how="all", subset=["estimate"])
            own, y_label = (own, "Mean number") if statistic == "mean" else (100 * own, "Share, %")
            ends = {(f"{self._percent} interval, {end}", "interval"): own[end] for end in ("low", "high")}
            title = f"{_TITLES[statistic]}, with uncertain rates"
            found[f"uncertain_{statistic}"] = kin_chart(
                chosen, title, y_label, {("Estimate", "matrix"): own.estimate} | ends
            )
        return found

    def study_columns(self) -> dict[str, xr.DataArray]:
        return {
            f"{statistic}_rates_{name}": self.data[name].sel(statistic=statistic, drop=True)
            for statistic in self._statistics
            for name in ("se", "low", "high")
        }

    @property
    def record(self) -> dict[str, Any]:
        inputs = [{"file": name, "sha256": digest} for name, digest in self.sources]
        return {"draws": self.draws, "level": self.level, "notes": list(self.notes), "inputs": inputs}

    def contents(self) -> Contents:
        return {name: getattr(self, name) for name in ("data", "level", "draws", "notes", "sources")}

    @classmethod
    def from_contents(cls, question: Question, saved: Contents) -> "Uncertainty":
        texts: Contents = {"notes": tuple(saved["notes"]), "sources": tuple(map(tuple, saved["sources"]))}
        return cls(question.modelled or question, **saved | texts)

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self.overview()))

    @property
    def _statistics(self) -> list[str]:
        return [name for name in _TITLES if self.data.estimate.sel(statistic=name).notnull().any()]

    @property
    def _percent(self) -> str:
        return f"{100 * self.level:.4g}%"

    def _last(self, statistic: str, measure: str, age: int) -> xr.Dataset:
        view = dict.fromkeys(self.question.view_dims, -1)
        return self.data.isel(view).sel(statistic=statistic, measure=measure, cause=ALL, age_focal=age)

    @property
    def _when(self) -> str:
        return "".join(f", {dim} {self.data[dim].values[-1]}" for dim in self.question.view_dims)

    def _block(self, statistic: str) -> Block:
        ages, cells = shown_ages(self.question), {}
        for measure, age in (("living", ages[0]), ("cumulative_deaths", ages[-1])):
            own = self._last(statistic, measure, age)
            form = "{:.3f}" if statistic == "mean" else "{:.1%}"
            values = zip(*(own[name].values for name in ("estimate", "low", "high")), strict=True)
            cells[f"{_SHOWN[measure]} {age}"] = [with_interval(form, *row) for row in values]
        title = f"{_TITLES[statistic]}, with {self._percent} intervals from {self.draws:,} draws of the rates"
        return Block(title + self._when, pd.DataFrame({"Kin": kin_column(self.question), **cells}))

    def _budget_block(self) -> list[Block]:
        own = self._last("mean", "cumulative_deaths", age := shown_ages(self.question)[-1])
        parts = {"between families": own.between_families, "from the rates": own.se**2}
        parts["from sampling"] = own.sampling_se**2
        cells = {name: [f"{v:.3g}" for v in part.values] for name, part in parts.items() if part.notnull().any()}
        table = pd.DataFrame({"Kin": kin_column(self.question), **cells})
        note = (
            "Families differ even if the rates are known. The rates' own uncertainty adds the second part, which is "
            "what the intervals above show."
        ) + " The third comes from the simulation's finite size." * ("from sampling" in cells)
        return [Block(f"The variance of the number lost by age {age}{self._when}", table, note)] * (len(cells) > 1)

    def _check(self) -> list[str]:
        if not (checked := int(self.data.delta_se.notnull().sum())):
            return []
        if (rows := self.differences()).empty:
            return [
                f"As a check, {checked} standard errors were also found from the results' derivatives (the delta "
                "method). They all agree with the draws'."
            ]
        worst = rows.loc[(rows.delta_se - rows.se).abs().div(rows.delta_se + rows.se).idxmax()]
        return [
            f"As a check, {checked} standard errors were also found from the results' derivatives (the delta method), "
            f"and {len(rows)} differ from the draws'. "
            f"They differ most for {worst.kin} ({count_label(worst.measure, worst.cause)}, {worst.statistic} at "
            f"{worst.age_focal}): {worst.delta_se:.2g} against {worst.se:.2g}. The counts are too small there for a "
            "result to be linear in them, so prefer the draws."
        ]


def _long(data: xr.Dataset, *needed: str, **labels: str) -> pd.DataFrame:
    table = tidy(data).dropna(subset=list(needed), ignore_index=True).assign(**labels)
    keys = [key for key in _KEYS if key in table]
    return table[[*keys, *(name for name in table if name not in keys)]]
