"""Whole populations: simulating them, and explaining how they differ from the published model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from compare import gap
from kin_inputs.errors import InputError
from kin_inputs.question import Options, Question
from kin_inputs.rates import ALL, Rates
from kinloss.family_size import project_within_limits
from microsim.parts import Runner
from microsim.population.departures import Departures
from microsim.population.result import Population, simulate_population
from microsim.simulation import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PEOPLE", "REPLICATES", "Departures", "Gap", "Population", "explain_gap", "explain_population"]

PEOPLE = 100_000
REPLICATES = 20


@dataclass(frozen=True, eq=False, repr=False)
class Gap(gap.Gap):
    """A `compare.gap.Gap` that can draw itself."""

    def plot(
        self, statistic: str = "prevalence", measure: str = "cumulative_deaths", cause: str = ALL, **labels: Any
    ) -> "Figure":
        """Each part by age of Focal, with a panel for each kin group. `labels` choose `kin`, `year` or `cohort`."""
        from kinloss.plots.gap import gap_figure

        return gap_figure(self, statistic, measure, cause, **labels)


def explain_gap(
    rates: Rates,
    departures: Departures | None = None,
    *,
    people: int = PEOPLE,
    replicates: int = REPLICATES,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    runner: Runner | None = None,
    **options: Unpack[Options],
) -> Gap:
    """Split the gap between the published model and a population into timing, each departure and sampling error.

    Populations are simulated with no assumption broken, with each of `departures` alone, and with them all.
    The keywords are those of `simulate`.

    Examples
    --------
    >>> explain_gap(rates, Departures(spacing=2, fertility_variance=0.3), kin="siblings").glance()
    """
    if "timing" in options:
        raise InputError("explain_gap compares both timings, so leave timing out.")
    question = project_within_limits(rates, options).question
    running: dict[str, Any] = {"threads": threads, "progress": progress, "runner": runner}
    consistent = question.replace(timing="consistent")
    population = simulate_population(consistent, people, replicates, departures=departures, seed=seed, **running)
    return explain_population(question, population, **running)


def explain_population(asked: Question, population: Population, **running: Any) -> Gap:
    """The gap for a population that is already simulated. `asked` has the rates as they were given."""
    job = population.job

    def grow(departures: Departures) -> Population:
        sizes = job.people, job.replicates
        return simulate_population(job.question, *sizes, departures=departures, seed=job.given_seed, **running)

    return Gap(gap.split_gap(asked.replace(timing="published"), population, grow).data, population)
