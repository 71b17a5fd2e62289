"""The result of `explain_gap`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from compare import gap
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kinloss.display.glance import Block, Chart, Column, kin_chart
from kinloss.display.headline import Headline
from kinloss.display.labels import kin_label, late_age, points
from kinloss.display.method_notes import TIMING_NOTES
from kinloss.display.selection import select
from kinloss.results.headlines import by_kin_headline
from kinloss.results.population import Population
from kinloss.results.result import Result, Tables
from kinloss.results.tables import FIRST_POOLED, ordered
from kinloss.storage.contents import Contents

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Gap(gap.Gap, Result):
    __doc__ = gap.Gap.__doc__

    simulation: Population

    def plot(
        self, statistic: str = "prevalence", measure: str = "cumulative_deaths", cause: str = ALL, **labels: Any
    ) -> "Figure":
        """Each part by age of Focal, with a panel for each kin group. `labels` choose `kin`, `year` or `cohort`."""
        from kinloss.plots.gap import gap_figure

        return gap_figure(self, statistic, measure, cause, **labels)

    def figures(self, *, year: int | None = None, cohort: int | None = None) -> "dict[str, Figure]":
        when: dict[str, Any] = select(self.question, year=year, cohort=cohort).when
        return {"gap": self.plot(**when)}

    def charts(self, *, year: int | None = None, cohort: int | None = None) -> dict[str, Chart]:
        shares = 100 * self.data.sel(statistic="prevalence")
        curves = {("Published model", "matrix"): shares.published, ("Population", "simulated"): shares.population}
        chosen = select(self.question, year=year, cohort=cohort)
        return {"gap": kin_chart(chosen, "The share with at least one", "Share, %", curves)}

    @property
    def settings(self) -> dict[str, Any]:
        return self.simulation.settings

    @property
    def sample(self) -> Population:
        return self.simulation

    def own_tables(self) -> Tables:
        return {"gap.csv": ordered(self.table(), [*FIRST_POOLED, "statistic"])}

    def overview(self) -> list[Block]:
        crisis = bool(self.simulation.job.departures.crisis_variance)
        blocks = [self._block(measure) for measure in ("cumulative_deaths", "deaths")[: 1 + crisis]]
        return [*blocks, self.multistate_block()] if "multistate" in self.data else blocks

    def headline(self) -> Headline:
        """By default it shows the three kin groups whose shares are furthest from the published model's."""
        data = self.data
        arrays: dict[str, xr.DataArray] = {}
        parts = {"published": "Published model"} | {name: f"+ {name.replace('_', ' ')}" for name in data.part.values}
        for end, first in (("", data.published), ("_se", data.published.where(False))):
            steps = data[f"difference{end}"]
            each = [first.expand_dims(part=["published"]), steps.where(steps > 0) if end else steps]
            whole = xr.concat([*each, data[f"population{end}"].expand_dims(part=["population"])], "part")
            arrays |= {name + end: whole.sel(statistic=name, drop=True) for name in ("mean", "prevalence")}
        columns = [Column("mean", "Mean number", 3), Column("prevalence", "At least one, %", 1, 100)]
        age = late_age(self.question, tuple(data.age_focal.values.tolist()))
        at = data.isel(dict.fromkeys(self.question.view_dims, -1))
        at = at.sel(statistic="prevalence", measure="cumulative_deaths", cause=ALL, age_focal=age)
        usual = {"age_focal": [age], "kin": abs(at.population - at.published).to_series().nlargest(3).index.tolist()}
        notes = [
            "The rows marked + add up to the gap. Timing is the change from the published timing to the population's.",
            *self.simulation.sample_notes,
        ]
        title = "From the published model to a simulated population"
        found = by_kin_headline(self.question, title, arrays, columns, notes, usual=usual)
        words = {**found.words, "part": (parts | {"population": "= Population"}).__getitem__}
        return replace(found, words=words, notes=[note for note in found.notes if note not in TIMING_NOTES.values()])

    def multistate_block(self) -> Block:
        data = self.data.sel(statistic="mean", measure="living", cause=ALL)
        data = data.isel(dict.fromkeys(self.question.view_dims, -1)).sel(age_focal=40, method="nearest")
        start, timing, conditioning = (data[name].to_series() for name in gap.MULTISTATE)
        columns = {
            "published": start.map("{:.3f}".format),
            "timing": timing.map("{:+.3f}".format),
            "conditioning": conditioning.map("{:+.3f}".format),
            "consistent": (start + timing + conditioning).map("{:.3f}".format),
            "population": data.population.to_series().map("{:.3f}".format),
        }
        return Block(
            f"Mean living kin at age {int(data.age_focal)} in the published multistate model, and the changes from "
            "mending its timing and from conditioning on a parent's history.",
            pd.DataFrame(columns).rename_axis("Kin").reset_index(),
        )

    def _block(self, measure: str) -> Block:
        glance = self.glance(measure=measure)
        parts = glance.drop(columns=["age_focal", "published", "population"])
        cells = pd.concat([parts.sum(axis=1).rename("whole_gap"), parts], axis=1).map(points)
        table = pd.concat([glance.age_focal.rename("age"), cells.rename(columns=lambda n: n.replace("_", " "))], axis=1)
        return Block(
            f"How far the share who have lost at least one{' in the year' * (measure == 'deaths')} is above the "
            "published model's in the simulated population, and why. Each row is for the age at which the gap is "
            "widest, in percentage points. gap.csv has every age, the means and variances, and standard errors.",
            table.rename(index=lambda kin: kin_label(kin, self.question)).rename_axis("Kin").reset_index(),
            keys=2,
        )

    def contents(self) -> Contents:
        return {"gap": self.data} | self.simulation.contents()

    @classmethod
    def from_contents(cls, question: Question, contents: Contents) -> "Gap":
        return cls(contents["gap"], Population.from_contents(question, contents))
