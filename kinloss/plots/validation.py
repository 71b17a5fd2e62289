"""The figures of a validation."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

from matplotlib.figure import Figure

from kin_inputs.errors import InputError, choice
from kin_inputs.rates import ALL
from kinloss.display.labels import kin_label
from kinloss.display.selection import Choices, Selection, select, select_age
from kinloss.plots import panels
from kinloss.plots.charts import in_panels
from kinloss.plots.engines import Plots
from kinloss.plots.error_map import error_map
from kinloss.results.validation import Validation


@dataclass(frozen=True)
class ValidationPlots(Plots):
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
        chosen, tests = select(self.result.question, **choices), self.result.tested_means()
        band = self.result.simulation.residual_band
        for column, label in {"measure": chosen.measure, "cause": chosen.cause, **chosen.when}.items():
            tests = tests[tests[column] == label]
        return self._by_kin(
            chosen,
            lambda ax, _result, _chosen, kin: panels.residuals(
                ax, tests[tests.group == kin], chosen.question.age_labels, band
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
        at = select_age(question, age, exact.distribution_labels if exact else question.age_labels)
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

    def all(self, *, year: int | None = None, cohort: int | None = None) -> dict[str, Figure]:
        """Every figure as it is by default, by name."""
        when: dict[str, Any] = {"year": year, "cohort": cohort}
        names = ("means", "residuals", "approximation_error", "prevalence", "distributions", "intervals")
        figures = {name: getattr(self, name)(**when) for name in (*names, "kinship_diagram")}
        with suppress(InputError):  # a whole population has no separate families
            figures["family"] = self.family(**when)
        figures |= self.result.observed.figures() if self.result.observed else {}
        return figures | (self.result.gap.figures(**when) if self.result.gap else {})

    __call__ = means

    def _by_kin(
        self, chosen: Selection, draw: Callable[..., None], title: str, y_label: str, x_label: str = "Age of Focal"
    ) -> Figure:
        titles = [kin_label(kin, chosen.question) for kin in chosen.groups]
        return in_panels(titles, lambda ax, n: draw(ax, self.result, chosen, chosen.groups[n]), title, x_label, y_label)
