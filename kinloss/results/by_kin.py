"""Results that have a mean and a prevalence for each kin group: those of `project`, `simulate` and `distribution`."""

from typing import TYPE_CHECKING

import xarray as xr

from kinloss.display.glance import Chart, Column, kin_chart, stage_chart
from kinloss.display.headline import Headline
from kinloss.display.labels import METHOD_LABELS
from kinloss.display.selection import Selection, select
from kinloss.results.headlines import Arrays, bounds, by_kin_headline, living_and_lost
from kinloss.results.result import Result

if TYPE_CHECKING:
    from kinloss.plots.engines import EnginePlots

ByMethod = dict[str, xr.DataArray]  # each by (measure, kin, cause, age_focal)


class ByKin(Result):
    def means_by_method(self) -> ByMethod:
        raise NotImplementedError

    def shares_by_method(self) -> ByMethod:
        """The share with at least one."""
        raise NotImplementedError

    def study_columns(self) -> dict[str, xr.DataArray]:
        """The values that it gives to study.csv."""
        raise NotImplementedError

    def living_and_lost(self, arrays: Arrays, notes: list[str], drawn: dict[str, str]) -> Headline:
        """The headline from a `mean` and any `share`. `drawn` has the statistic of each that takes an interval."""
        for name, statistic in drawn.items():
            arrays = arrays | bounds(name, self.uncertainty, statistic)
        columns = [
            Column("living_mean", "Mean number living"),
            Column("living_model", "Mean number living, model"),
            Column("living_share", "None living, %", 1, 100),
            Column("lost_mean", "Mean number lost"),
            Column("lost_model", "Mean number lost, model"),
            Column("lost_share", "Lost at least one, %", 1, 100),
        ]
        title, notes = "Living kin and kin lost", [self.lost_words, *notes]
        return by_kin_headline(self.question, title, living_and_lost(arrays), columns, notes, self.uncertainty)

    @property
    def lost_words(self) -> str:
        return "Kin are lost if they have died since Focal's birth."

    @property
    def plot(self) -> "EnginePlots":
        """Figures, as matplotlib objects."""
        from kinloss.plots.engines import EnginePlots

        return EnginePlots(self)

    def charts(self, *, year: int | None = None, cohort: int | None = None) -> dict[str, Chart]:
        lost, living = (
            select(self.question, measure=measure, year=year, cohort=cohort)
            for measure in ("cumulative_deaths", "living")
        )
        return self.stage_charts(living) | {
            "living": self.means_chart(living),
            "means": self.means_chart(lost),
            "prevalence": self.shares_chart(lost),
        }

    def stages_by_method(self) -> dict[str, xr.Dataset | None]:
        """The means `by_stage`, if it has them."""
        return {}

    def stage_charts(self, chosen: Selection) -> dict[str, Chart]:
        staged = any(data is not None for data in self.stages_by_method().values())
        return {"stages": stage_chart(chosen, self.stages_by_method())} if staged else {}

    def means_chart(self, chosen: Selection) -> Chart:
        curves = {(METHOD_LABELS[method], method): array for method, array in self.means_by_method().items()}
        return kin_chart(chosen, "Mean numbers of kin", "Mean number", curves)

    def shares_chart(self, chosen: Selection) -> Chart:
        curves = {(METHOD_LABELS[method], method): 100 * array for method, array in self.shares_by_method().items()}
        return kin_chart(chosen, "The share with at least one", "Share, %", curves)
