"""The four verbs: project, simulate, distribution and validate.

Each takes rates, and these keywords, which `kin_inputs.question.ask` describes: `year`, `period`, `cohort`,
`timing`, `focal_sex`, `gkp`, `kin` and `ages`.
"""

from dataclasses import replace
from os import PathLike
from typing import Any, Unpack

import pandas as pd

from compare.grades import check_tolerance
from kin_inputs.errors import InputError
from kin_inputs.question import Options, ask
from kin_inputs.rates import Rates
from kinloss.against import read_means
from kinloss.comparing import compared
from kinloss.family_size import project_within_limits
from kinloss.population import REPLICATES, Departures, Population, explain_population
from kinloss.validation import Validation
from matrix_model import exact as exact_model
from matrix_model import projection as matrix
from microsim import simulation as families_model
from microsim.parts import Runner
from microsim.population.result import simulate_population
from microsim.simulation import Progress, Simulation
from microsim.threads import threaded_map

FAMILIES = 1_000_000
FIRST_FAMILIES = 10_000  # when `precision` decides how many follow


def project(rates: Rates, **options: Unpack[Options]) -> matrix.Projection:
    """Mean numbers of living and dead kin, from the matrix model (Caswell 2019).

    Examples
    --------
    >>> project(rates, kin="siblings").table()
    """
    return matrix.project(ask(rates, **options))


def distribution(
    rates: Rates, *, sex_kin: str | None = None, since: int = 0, threads: int | None = None, **options: Unpack[Options]
) -> exact_model.Exact:
    """Exact probabilities of the number of kin, from generating functions.

    Parameters
    ----------
    sex_kin
        Count only kin of this sex.
    since
        Count cumulative deaths from this birthday of Focal's, which gives the deaths in a window of ages.
    threads
        By default, one for each processor.
    """
    return exact_model.exact(
        project_within_limits(rates, options).question, sex_kin=sex_kin, since=since, each=threaded_map(threads)
    )


def simulate(
    rates: Rates,
    *,
    families: int | None = None,
    precision: float | None = None,
    people: int | None = None,
    replicates: int | None = None,
    departures: Departures | None = None,
    pedigree: bool = False,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    runner: Runner | None = None,
    **options: Unpack[Options],
) -> Simulation:
    """Simulate individual lives and causes of death, in independent families around a Focal or in whole populations.

    Parameters
    ----------
    families
        How many, for each period or cohort; a million by default. A period spreads them over Focal's ages.
    precision
        Go on until every prevalence's standard error is below this. `families` is then the least number.
    people, replicates
        Simulate whole populations of this size instead, 20 of them by default, for each period or cohort.
        The result is a `Population`, and its timing is ``consistent``.
    departures
        The model's assumptions to break in those populations.
    pedigree
        Save the first population's pedigree with the result's tables.
    seed, threads
        The same seed gives the same result, on any number of threads.
    progress
        Called with the families, or populations, done and planned.
    runner
        Runs the simulation's parts somewhere other than on local threads.
    """
    running: dict[str, Any] = {"seed": seed, "threads": threads, "progress": progress, "runner": runner}
    if people is not None:
        if families is not None or precision is not None:
            raise InputError("people simulates whole populations, so it can't go with families or precision.")
        question = project_within_limits(rates, {"timing": "consistent", **options}).question
        replicates = REPLICATES if replicates is None else replicates
        return simulate_population(question, people, replicates, departures=departures, pedigree=pedigree, **running)
    _need_people(replicates=replicates is not None, departures=bool(departures), pedigree=pedigree)
    question = project_within_limits(rates, options).question
    if families is None:
        families = FAMILIES if precision is None else FIRST_FAMILIES
    return families_model.simulate(question, families, precision=precision, **running)


def validate(
    rates: Rates,
    *,
    families: int | None = None,
    precision: float | None = None,
    people: int | None = None,
    replicates: int | None = None,
    departures: Departures | None = None,
    pedigree: bool = False,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    runner: Runner | None = None,
    tolerance: float = 0.01,
    against: str | PathLike[str] | pd.DataFrame | None = None,
    exact: bool = True,
    explain_gap: bool = False,
    **options: Unpack[Options],
) -> Validation:
    """Run the matrix model, the simulation and the exact distributions, and compare them.

    With `people`, the model has the population's own timing, ``consistent``, unless ``published`` is asked for,
    and the male fertility that resulted. Takes the keywords of `simulate`, and:

    Parameters
    ----------
    tolerance
        The largest error in prevalence that leaves an approximation adequate. One point is 0.01.
    against
        A table of means to test in place of the matrix model's, as kin.csv or DemoKin's kin_summary has them.
    exact
        False leaves out the exact distributions.
    explain_gap
        With `people`, also split the gap from the published model into its parts, as the result's `gap`.
    """
    check_tolerance(tolerance)
    if people is None:
        _need_people(explain_gap=explain_gap)
    else:
        options = {"timing": "consistent", **options}
    projection = project_within_limits(rates, options)
    theirs = None if against is None else read_means(against, projection.question)
    running: dict[str, Any] = {"threads": threads, "progress": progress, "runner": runner}
    simulation = simulate(
        rates,
        families=families,
        precision=precision,
        people=people,
        replicates=replicates,
        departures=departures,
        pedigree=pedigree,
        seed=seed,
        **running,
        **(options if people is None else options | {"timing": "consistent"}),
    )
    asked = projection.question
    ages = exact_model.exact(asked).distribution_ages
    if isinstance(simulation, Population):
        projection = matrix.project(simulation.model_question.replace(timing=asked.timing))
        reached = projection.question.ages
        ages = tuple(age for age in ages if age in reached) or reached[:1]
    known = exact_model.Exact(projection.question, ages, each=threaded_map(threads)) if exact else None
    result = compared(projection, simulation, known, theirs, tolerance)
    if explain_gap and isinstance(simulation, Population):
        return replace(result, gap=explain_population(asked, simulation, **running))
    return result


def _need_people(**asked: bool) -> None:
    for name, given in asked.items():
        if given:
            raise InputError(f"{name} is for whole populations, so it needs people too, such as --people 100000.")
