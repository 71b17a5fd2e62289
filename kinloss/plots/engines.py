"""The figures of one engine's result."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from matplotlib.figure import Figure

from kinloss.display.glance import stage_chart
from kinloss.display.selection import Choices, select
from kinloss.plots.charts import draw
from kinloss.plots.diagram import kinship_diagram
from kinloss.plots.export import export
from kinloss.plots.lifelines import family
from kinloss.results.by_kin import ByKin
from kinloss.results.validation import Validation


@dataclass(frozen=True)
class Plots:
    """What the `plot` of every result by kin has."""

    result: ByKin | Validation

    def stages(self, **choices: Unpack[Choices]) -> Figure:
        """Mean numbers of kin in each stage, by age of Focal. By default they are the living."""
        living: Choices = {"measure": "living"}
        return draw(stage_chart(select(self.result.question, **living | choices), self.result.stages_by_method()))

    def kinship_diagram(self, **keywords: Any) -> Figure:
        """See `kinloss.plots.kinship_diagram`."""
        return kinship_diagram(self.result, **keywords)

    def family(self, **keywords: Any) -> Figure:
        """See `kinloss.plots.family`."""
        return family(self.result, **keywords)

    def save(
        self, folder: str | PathLike[str], *, format: str = "pdf", year: int | None = None, cohort: int | None = None
    ) -> list[Path]:
        """Write every figure, as it is by default, to `folder` as ``pdf``, ``svg`` or ``png``."""
        return export(lambda: self.result.figures(year=year, cohort=cohort), folder, format)


@dataclass(frozen=True)
class EnginePlots(Plots):
    """`result.plot`. Each method returns a matplotlib figure, and ``result.plot()`` is `means`.

    They take `kin` (a group or several; by default all), `measure` (by default ``cumulative_deaths``), `cause`,
    and `year` or `cohort` (by default the last).
    """

    result: ByKin

    def means(self, **choices: Unpack[Choices]) -> Figure:
        """Mean numbers of kin, by age of Focal."""
        return draw(self.result.means_chart(select(self.result.question, **choices)))

    def prevalence(self, **choices: Unpack[Choices]) -> Figure:
        """The share with at least one, by age of Focal."""
        return draw(self.result.shares_chart(select(self.result.question, **choices)))

    __call__ = means
