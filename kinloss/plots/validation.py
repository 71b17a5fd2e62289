"""The figures of a validation."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kin_inputs.errors import InputError, choice
from kin_inputs.rates import ALL
from kinloss.labels import kin_label
from kinloss.plots import panels
from kinloss.plots.diagram import kinship_diagram
from kinloss.plots.error_map import error_map
from kinloss.plots.export import FORMATS, save_figures
from kinloss.plots.lifelines import family
from kinloss.plots.selection import Choices, Selection, select, select_age
from kinloss.plots.style import new_figure
from kinloss.report.data import residual_band, tested_means
from kinloss.validation import Validation

_COLUMNS = 4


@dataclass(frozen=True)
class ValidationPlots:
    """`result.plot`. Each method returns a matplotlib figure.

    They take `kin` (a group or several; by default all), `measure` (by default ``cumulative_deaths``), `cause`,
    and `year` or `cohort` (by default the last).
    """

    result: Validation

    def means(self, **choices: Unpack[Choices]) -> Figure:
        """The matrix model's means and the simulation's, by age of Focal."""
        chosen = select(self.result.question, **choices)
        return self._by_kin(chosen, panels.means, chosen.title("Model against simulation"), "Mean number")

    def residuals(self, **choices: Unpack[Choices]) -> Figure:
        """Each tested mean's residual, for every branch and sex. Those too rare to test are left out."""
        chosen, tests = select(self.result.question, **choices), tested_means(self.result)
        band = residual_band(self.result)
        for column, label in {"measure": chosen.measure, "cause": chosen.cause, **chosen.when}.items():
            tests = tests[tests[column] == label]
        return self._by_kin(
            chosen,
            lambda ax, _result, _chosen, kin: panels.residuals(
                ax, tests[tests.group == kin], chosen.question.ages, band
            ),
            chosen.title(f"Simulation less {self.result.means.against}"),
            "Standard errors",
        )

    def approximation_error(self, *, by: str = "kin", **choices: Unpack[Choices]) -> Figure:
        """Maps of each approximation's error in prevalence, by age and ``kin`` or, for one group, ``cause``."""
        chosen, by_cause = select(self.result.question, **choices), choice("by", by, ("kin", "cause")) == "cause"
        if by_cause and (len(chosen.groups) > 1 or chosen.cause != ALL or chosen.measure == "living"):
            raise InputError("A map by cause is of one group's deaths: give one `kin`, and no `cause`.")
        return error_map(self.result, chosen, by_cause)

    def prevalence(self, **choices: Unpack[Choices]) -> Figure:
        """The share with at least one: simulated, exact and approximated."""
        chosen = select(self.result.question, **choices)
        return self._by_kin(chosen, panels.prevalence, chosen.title("The share with at least one"), "Share, %")

    def distributions(self, *, age: int | None = None, **choices: Unpack[Choices]) -> Figure:
        """The simulated distributions at one `age` of Focal, under the exact and approximate ones."""
        question, exact = self.result.question, self.result.exact
        chosen = select(question, **choices)
        at = select_age(question, age, exact.distribution_ages if exact else question.ages)
        return self._by_kin(
            chosen,
            partial(panels.distribution, age=at),
            chosen.title("Distributions", at),
            "Probability",
            "Number of kin",
        )

    def intervals(self, **choices: Unpack[Choices]) -> Figure:
        """Prediction intervals for one person's count, from the simulation."""
        chosen = select(self.result.question, **choices)
        return self._by_kin(chosen, panels.intervals, chosen.title("Prediction intervals"), "Number of kin")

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
        choice("format", format, FORMATS)
        names = ("means", "residuals", "approximation_error", "prevalence", "distributions", "intervals")
        figures = {name: getattr(self, name)(year=year, cohort=cohort) for name in (*names, "kinship_diagram")}
        with suppress(InputError):  # a whole population has no separate families
            figures["family"] = self.family(year=year, cohort=cohort)
        if self.result.gap:
            when: dict[str, Any] = select(self.result.question, year=year, cohort=cohort).when
            figures["gap"] = self.result.gap.plot(**when)
        return save_figures(figures, folder, format=format)

    def _by_kin(
        self, chosen: Selection, draw: Callable[..., None], title: str, y_label: str, x_label: str = "Age of Focal"
    ) -> Figure:
        n = len(chosen.groups)
        rows = -(-n // _COLUMNS)
        columns = -(-n // rows)
        figure, axes = new_figure(rows, columns, panel=(max(2.5, 7 / columns), 1.9 + 1.5 / rows**2))
        keys: dict[str, Any] = {}
        for ax, kin in zip(axes.flat, chosen.groups, strict=False):
            draw(ax, self.result, chosen, kin)
            ax.set_title(kin_label(kin, chosen.question), loc="left", fontsize=10)
            ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
            ax.tick_params(labelsize=8.5)
            handles, labels = ax.get_legend_handles_labels()
            keys |= dict(zip(labels, handles, strict=True))
        for ax in axes.flat[n:]:
            ax.set_axis_off()
        for ax in axes.flat[n - columns : n]:
            ax.set_xlabel(x_label)
        for ax in axes[:, 0]:
            ax.set_ylabel(y_label)
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=9)
        figure.suptitle(title, fontsize=11, wrap=True)
        return figure
