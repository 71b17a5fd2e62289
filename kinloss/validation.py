"""The result of `validate`."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import xarray as xr

from compare.checks import Checks
from compare.grades import Grades
from compare.likelihood import wilson_interval
from kin_inputs.question import Question
from kinloss.verdict import verdict
from matrix_model.exact import Exact
from matrix_model.projection import Projection, product_prevalence
from microsim.simulation import Simulation

if TYPE_CHECKING:
    from kinloss.plots.validation import ValidationPlots
    from kinloss.population import Gap


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """The three engines' answers to one question, and their comparison.

    Attributes
    ----------
    means
        The tests of the simulation against the matrix model and the exact distributions. See `means.agree`.
    approximations
        The grades of the Poisson, binomial and negative binomial approximations.
    gap
        For whole populations, if it was asked for: the parts of their gap from the published model.
    """

    projection: Projection
    simulation: Simulation
    exact: Exact | None
    means: Checks
    approximations: Grades
    gap: "Gap | None" = None

    @property
    def question(self) -> Question:
        return self.projection.question

    @cached_property
    def prevalence(self) -> xr.Dataset:
        """P(at least one) by (measure, kin, cause, age_focal), NaN where a method doesn't apply.

        The variables are `simulated`, `exact`, `poisson`, `binomial`, `negative_binomial` and `product`.
        """
        known = {"simulated": self.simulation.summary.prevalence}
        known |= {"exact": self.exact.prevalence} if self.exact else {}
        assumed = self.approximations.data.prevalence.to_dataset("approximation")
        return xr.Dataset({**known, **assumed, "product": product_prevalence(self.question)})

    @property
    def plot(self) -> "ValidationPlots":
        """Figures, as matplotlib objects."""
        from kinloss.plots.validation import ValidationPlots

        return ValidationPlots(self)

    def __repr__(self) -> str:
        return str(verdict(self))

    def _repr_html_(self) -> str:
        from kinloss.report.page import notebook_html

        return notebook_html(self)


def prevalence_interval(simulation: Simulation) -> xr.Dataset:
    """The simulated `prevalence`, with its 95% interval from `low` to `high`."""
    share = simulation.summary.prevalence
    low, high = wilson_interval(share.values, simulation.effective_families.values)
    return xr.Dataset({"prevalence": share, "low": share.copy(data=low), "high": share.copy(data=high)})
