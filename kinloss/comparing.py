"""From the engines' answers to a `Validation`."""

from compare.checks import Checks
from compare.distributions import exact_tests
from compare.grades import grade
from compare.means import expected_means, mean_tests
from compare.replicates import population_checks
from kinloss.against import Expected
from kinloss.validation import Validation
from matrix_model.exact import Exact
from matrix_model.generating import TooManyPaths
from matrix_model.projection import Projection
from microsim.population.result import Population
from microsim.simulation import Simulation


def compared(
    projection: Projection, simulation: Simulation, exact: Exact | None, theirs: Expected | None, tolerance: float
) -> Validation:
    """Test the simulation against `theirs`, or else the projection, and grade the approximations."""
    name, expected, notes = theirs or Expected(Checks.against, expected_means(projection), ())
    try:
        _ = exact and exact.summary
    except TooManyPaths as error:
        exact, notes = None, (*notes, str(error))
    truth = exact
    if isinstance(simulation, Population):
        checks = population_checks(expected, exact, simulation, name, notes)
        # Exact values are a population's own only if it has all the model's assumptions.
        if projection.question.timing == "published" or simulation.job.departures:
            truth = None
    else:
        tests = [mean_tests(expected, simulation), *(exact_tests(exact, simulation) if exact else ())]
        checks = Checks.of(tests, name, notes)
    return Validation(projection, simulation, exact, checks, grade(projection, simulation, truth, tolerance))
