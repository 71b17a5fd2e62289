"""The four verbs: project, simulate, distribution and validate.

Each takes rates, and these keywords, which `kin_inputs.question.ask` describes: `year`, `period`, `cohort`,
`timing`, `focal_sex`, `gkp`, `kin` and `ages`.
"""

from os import PathLike
from typing import Unpack

import pandas as pd

from compare.checks import Checks
from compare.distributions import exact_tests
from compare.grades import check_tolerance, grade
from compare.means import expected_means, mean_tests
from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.question import Options, ask
from kin_inputs.rates import Rates
from kinloss.against import read_means
from kinloss.validation import Validation
from matrix_model import exact as exact_model
from matrix_model import projection as matrix
from matrix_model.generating import TooManyPaths
from microsim import simulation as families_model
from microsim.parts import Runner
from microsim.simulation import Progress, Simulation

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
    rates: Rates, *, sex_kin: str | None = None, since: int = 0, **options: Unpack[Options]
) -> exact_model.Exact:
    """Exact probabilities of the number of kin, from generating functions.

    Parameters
    ----------
    sex_kin
        Count only kin of this sex.
    since
        Count cumulative deaths from this birthday of Focal's, which gives the deaths in a window of ages.
    """
    return exact_model.exact(_project_within_limits(rates, options).question, sex_kin=sex_kin, since=since)


def simulate(
    rates: Rates,
    *,
    families: int | None = None,
    precision: float | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    runner: Runner | None = None,
    **options: Unpack[Options],
) -> Simulation:
    """Simulate individual lives and causes of death, in independent families around a Focal.

    Parameters
    ----------
    families
        How many, for each period or cohort; a million by default. A period spreads them over Focal's ages.
    precision
        Go on until every prevalence's standard error is below this. `families` is then the least number.
    seed, threads
        The same seed gives the same result, on any number of threads.
    progress
        Called with the families done and planned.
    runner
        Runs the simulation's parts somewhere other than on local threads.
    """
    question = _project_within_limits(rates, options).question
    if families is None:
        families = FAMILIES if precision is None else FIRST_FAMILIES
    return families_model.simulate(
        question, families, seed=seed, precision=precision, threads=threads, progress=progress, runner=runner
    )


def validate(
    rates: Rates,
    *,
    families: int | None = None,
    precision: float | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    runner: Runner | None = None,
    tolerance: float = 0.01,
    against: str | PathLike[str] | pd.DataFrame | None = None,
    exact: bool = True,
    **options: Unpack[Options],
) -> Validation:
    """Run the matrix model, the simulation and the exact distributions, and compare them.

    Takes the keywords of `simulate`, and:

    Parameters
    ----------
    tolerance
        The largest error in prevalence that leaves an approximation adequate. One point is 0.01.
    against
        A table of means to test in place of the matrix model's, as kin.csv or DemoKin's kin_summary has them.
    exact
        False leaves out the exact distributions.
    """
    check_tolerance(tolerance)
    projection = _project_within_limits(rates, options)
    theirs = None if against is None else read_means(against, projection.question)
    simulation = simulate(
        rates,
        families=families,
        precision=precision,
        seed=seed,
        threads=threads,
        progress=progress,
        runner=runner,
        **options,
    )
    tests = [mean_tests(expected_means(projection) if theirs is None else theirs.table, simulation)]
    notes = list(theirs.notes if theirs else ())
    known = exact_model.exact(projection.question) if exact else None
    try:
        tests += exact_tests(known, simulation) if known else ()
    except TooManyPaths as error:
        known = None
        notes.append(str(error))
    checks = Checks.of(tests, theirs.name if theirs else "the matrix model", notes)
    return Validation(projection, simulation, known, checks, grade(projection, simulation, known, tolerance))


def _project_within_limits(rates: Rates, options: Options) -> matrix.Projection:
    """The matrix model's means, which also show at once whether families would be too large to count."""
    projection = project(rates, **options)
    size = float((projection.kin.living + projection.kin.cumulative_deaths).sum(["kin_type", "sex_kin"]).max())
    if not size <= limits.MAX_EXPECTED_FAMILY:
        raise InputError(
            f"{rates.name}: Focal would have about {size:,.0f} such relatives, and the limit is "
            f"{limits.MAX_EXPECTED_FAMILY:,}. Check the fertility, or ask for fewer kin."
        )
    return projection
