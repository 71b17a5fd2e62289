"""The ladder of models beside observed families."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from kin_inputs.errors import choice
from kin_inputs.observations import DISTRIBUTION
from kin_inputs.readers.notes import spans
from kinloss.display.glance import UNTESTED, Block, Chart, Column, Curve
from kinloss.display.headline import Headline, Tabled
from kinloss.display.notebook import notebook_html
from kinloss.observed import models
from kinloss.observed.table import FITTED, ladder_table
from kinloss.storage.contents import Contents

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The key of `METHOD_COLOURS` that each model is drawn in. What was observed is black.
LOOKS = {
    models.FORMULA: "poisson",
    models.POISSON_BIRTHS: "simulated",
    models.PARITY: "matrix",
    models.STAGES: "matrix",
    models.PARTNERS: "negative_binomial",
    models.DIFFERING: "product",
}


@dataclass(frozen=True, eq=False, repr=False)
class Observed(Tabled):
    """How far each model is from real families. It is a measurement, and never fails a run.

    Attributes
    ----------
    table
        observed.csv: each observed value beside each model's. `use` is ``test``, or ``fitted``.
    fitted
        The parameters that were fitted, and to what.
    settings
        The size and seed of the populations, and the departures of the last model, with those that were fitted.
    rates
        The name and years of the rates behind the models.
    """

    table: pd.DataFrame
    fitted: pd.DataFrame
    notes: tuple[str, ...]
    settings: dict[str, Any]
    sources: tuple[tuple[str, str], ...] = ()
    files: tuple[str, ...] = ()
    rates: str = ""

    @cached_property
    def ladder(self) -> pd.DataFrame:
        """For each series and model: the mean `distance`, and the shares of the first that are `removed` and `left`."""
        return ladder_table(self.table)

    @property
    def source(self) -> str:
        """The years of the observations, and the rates."""
        years = spans(self.table.year.dropna())
        return ". ".join(filter(None, [years and f"Observed in {years}", self.rates]))

    @property
    def record(self) -> dict[str, Any]:
        """What run.json says of it."""
        inputs = [{"file": file, "sha256": digest} for file, digest in self.sources]
        fitted = dict(zip(self.fitted.parameter, self.fitted.value.tolist(), strict=True))
        return {"inputs": inputs, **self.settings, "fitted": fitted, "notes": list(self.notes)}

    def own_tables(self) -> dict[str, pd.DataFrame]:
        fitted = {"observed_fit.csv": self.fitted} if len(self.fitted) else {}
        return {"observed.csv": self.table, "observed_ladder.csv": self.ladder, **fitted}

    def overview(self) -> list[Block]:
        ladder = self.ladder.assign(name=titles(self.ladder), label=self.ladder.model.map(models.LABELS))
        order = [label for label in models.LABELS.values() if label in set(ladder.label)]
        last = ladder.drop_duplicates("name", keep="last").set_index("name")

        def cells(rows: pd.DataFrame, column: str, form: str) -> pd.DataFrame:
            wide = rows.pivot(index="name", columns="label", values=column).reindex(rows.name.unique(), columns=order)
            return wide.map(_formatted, form=form).rename_axis(index="Observed", columns=None)

        distances = cells(ladder, "distance", "{:.3f}")
        if last.sampling_distance.notna().any():
            distances["Sampling error"] = last.sampling_distance.map(lambda size: _formatted(size, "{:.3f}"))
        blocks = [Block(self._title(last), distances.reset_index(), " ".join(self._fits()))]
        if len(tests := ladder[(ladder.use != FITTED) & ladder.name.duplicated(keep=False)]):
            removed = cells(tests, "removed", "{:.0%}").iloc[:, 1:]
            removed["Left"] = last.left.map(lambda share: _formatted(share, "{:.0%}"))
            title = (
                "Each model improves on the one to its left, or fails to. This is the share of the first model's "
                "distance that each step removes, and the share that is left. A negative step makes the fit worse."
            )
            blocks.append(Block(title, removed.reset_index()))
        return [*blocks, *[Block("\n".join(self.notes))] * bool(self.notes)]

    def charts(self) -> dict[str, Chart]:
        """Means and prevalences beside the models', and the distances of distributions, by Focal's age or the year."""
        each = self.table.drop_duplicates(["observation", "model"])
        found = {}
        for name, rows, column, y_label in (
            ("observed_values", each[each.statistic != DISTRIBUTION], "value", "Mean or share"),
            ("observed_distances", each[each.statistic == DISTRIBUTION], "distance", "Total variation distance"),
        ):
            by_year = rows.groupby("series").age_focal.nunique().max() == 1 and rows.year.notna().all()
            x = rows.year if by_year else rows.age_focal.map(_middle)
            groups = rows.assign(x=x.astype(float)).groupby(titles(rows), sort=False)
            if panels := {str(title): _curves(part, column) for title, part in groups if part.x.nunique() > 1}:
                title = "Observed families and the models" if column == "value" else "Distance from observed families"
                title = f"{title}\n{self.source}".strip()
                found[name] = Chart(title, "Year" if by_year else "Age of Focal", y_label, panels)
        return found

    def headline(self) -> Headline:
        """A row for each series of observations, and a column for each model."""
        ladder = self.ladder.assign(observed=titles(self.ladder))
        causes = self.table.drop_duplicates("series").set_index("series").cause
        rows = ladder.drop_duplicates("observed", keep="last").assign(cause=lambda own: own.series.map(causes))
        rows = rows.join(ladder.pivot(index="observed", columns="model", values="distance"), on="observed")
        columns = [Column(*one, 3) for one in (*models.LABELS.items(), ("sampling_distance", "Sampling error"))]
        title = "The distance of each model from observed families"
        notes = [self._title(rows), *self._fits(), *self.notes]
        return Headline(title, self.source or "Rates: see run.json", rows, ["observed"], columns, notes)

    def plot(self, name: str = "ladder") -> "Figure":
        """One of `figures`: ``ladder``, or any of ``values``, ``distances`` and ``distributions`` that it has."""
        figures = {name.removeprefix("observed_"): figure for name, figure in self.figures().items()}
        return figures[choice("name", name, figures)]

    def figures(self) -> "dict[str, Figure]":
        """Each figure by name, as matplotlib objects. ``observed_ladder`` is the summary."""
        from kinloss.plots.observed import observed_figures

        return observed_figures(self)

    def contents(self) -> Contents:
        kept = ("table", "fitted", "notes", "settings", "sources", "rates")
        return {"observed": {name: getattr(self, name) for name in kept}}

    @classmethod
    def from_contents(cls, contents: Contents) -> "Observed | None":
        if (saved := contents.get("observed")) is None:
            return None
        return cls(**saved | {"notes": tuple(saved["notes"]), "sources": tuple(map(tuple, saved["sources"]))})

    def _title(self, last: pd.DataFrame) -> str:
        known = bool(last.sampling_distance.notna().any())
        sampling = (
            " Sampling error is the distance that even a correct model would have, in a sample of this size." * known
        )
        return (
            "Each number is a model's mean distance from the observed families, so smaller is better. For a mean or a "
            "share it is the size of the difference. For a distribution it is the share of people whose number of kin "
            f"would have to change for the two to match.{sampling}"
        )

    def _fits(self) -> list[str]:
        said = [
            f"{row.parameter} was fitted to {row.fitted_to}, and is {row.value:g}"
            + (", at the limit of the values tried." if row.at_limit else ".")
            for row in self.fitted.itertuples()
        ]
        return (
            [*said, "The rows marked as fitted were used in that fit, so they are no test of the model."]
            if said
            else []
        )

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self.overview()))

    def _repr_html_(self) -> str:
        return notebook_html(UNTESTED, self.overview())


def titles(rows: pd.DataFrame) -> pd.Series:
    """Each row's series in words, marked if it was fitted."""
    return rows.series.where(rows.use != FITTED, rows.series + " (fitted)")


def _formatted(value: float, form: str) -> str:
    return "" if np.isnan(value) else form.format(value).replace("-0%", "0%")


def _middle(ages: str) -> float:
    return float(np.mean([float(age) for age in ages.rstrip("+").split("-")]))


def _curves(rows: pd.DataFrame, column: str) -> list[Curve]:
    def curve(label: str, look: str, these: pd.DataFrame, name: str) -> Curve:
        y = these.groupby("x")[name].mean().dropna()
        return Curve(label, look, y.index.to_numpy(), y.to_numpy())

    curves = [curve(models.LABELS[str(m)], LOOKS[str(m)], one, column) for m, one in rows.groupby("model", sort=False)]
    observed = [curve("Observed", "exact", rows, "observed")] if column == "value" else []
    return [one for one in (*curves, *observed) if len(one.x)]
