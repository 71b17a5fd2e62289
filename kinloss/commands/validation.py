"""Running the engines side by side, and comparing them."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from compare.checks import Checks
from compare.gap import check_explainable, split_gap
from compare.grades import check_tolerance, grade
from compare.means import expected_values
from compare.open_age import refuse_open_age
from compare.power import checked_requirement
from compare.suspects import diagnose
from kinloss.commands import relations
from kinloss.commands.against import Expected, read_means
from kinloss.commands.engines import computed, grown, simulated, within_limits
from kinloss.observed import holding
from kinloss.request.request import Request
from kinloss.results.exact import Exact
from kinloss.results.gap import Gap
from kinloss.results.population import Population
from kinloss.results.projection import Projection
from kinloss.results.simulation import Simulation
from kinloss.results.validation import Validation
from kinloss.running.work import Work
from kinloss.uncertainty.intervals import with_uncertainty
from matrix_model import exact as exact_model
from matrix_model.generating import TooManyPaths


def validate(request: Request, work: Work) -> Validation:
    if "observed" not in request.given:
        return with_uncertainty(_side_by_side)(request, work)
    check_tolerance(request["tolerance"])
    read = holding.observations_of(request)
    rest, observed = holding.engines_request(request, read), holding.hold(request, read, work)
    return with_uncertainty(lambda *asked: replace(_side_by_side(*asked), observed=observed))(rest, work)


def _side_by_side(request: Request, work: Work) -> Validation:
    check_tolerance(request["tolerance"])
    request, others = relations.split(request)
    required = checked_requirement(request["require"])
    asked, against = request.question, request["against"]
    if request["explain_gap"]:
        check_explainable(asked)
    if request.whole_populations:
        refuse_open_age(asked)
    projection = within_limits(asked)
    theirs = None if against is None else read_means(against, asked)
    simulation = relations.with_relations(simulated(request, request.simulated_question, work), others, request, work)
    # A population is held to the male fertility that resulted in it, so only then does the model run again.
    if (model := simulation.model_for(asked)) is not asked:
        projection = within_limits(model)

    exact, notes = None, []
    if request["exact"]:
        # The published multistate model has no distributions, so the consistent model's stand beside it.
        model = model.replace(timing="consistent") if model.rates.stages else model
        ages = tuple(
            age for age in exact_model.exact(request.simulated_question).distribution_ages if age in model.ages
        )
        try:
            exact = computed(Exact(model, ages or model.ages[:1]), work)
            _ = exact.summary
        except TooManyPaths as error:
            exact, notes = None, [str(error)]
    result = compared(projection, simulation, exact, theirs, request["tolerance"], notes, required)
    gap = None
    if request["explain_gap"]:
        assert isinstance(simulation, Population)
        gap = _explained(request, simulation, work)
    return replace(result, gap=gap, tested_files=(Path(against),) if isinstance(against, str | PathLike) else ())


def compared(
    projection: Projection,
    simulation: Simulation,
    exact: Exact | None,
    theirs: Expected | None,
    tolerance: float,
    notes: list[str],
    required: float | None = None,
) -> Validation:
    """Test the simulation against `theirs`, or else the projection, and grade the approximations."""
    name, expected, read = theirs or Expected(Checks.against, expected_values(projection), ())
    checks = replace(simulation.test(expected, exact, name, (*read, *notes)), required=required)
    if not checks.agree:
        suspects, words = diagnose(expected, simulation.model_for(simulation.question), suspect_rates=bool(theirs))
        checks = replace(checks, suspects=suspects, diagnosis=words)
    truth = exact if simulation.follows(projection.question) else None
    return Validation(projection, simulation, exact, checks, grade(projection, simulation, truth, tolerance))


def explain_gap(request: Request, work: Work) -> Gap:
    check_explainable(request.question)
    refuse_open_age(request.question)
    question = within_limits(request.question).question.replace(timing="consistent")
    return _explained(request, grown(request, question, request.departures, work), work)


def _explained(request: Request, population: Population, work: Work) -> Gap:
    """The gap for a population that is already simulated."""
    published, lived = request.question.replace(timing="published"), population.job.question
    parts = split_gap(published, population, lambda departures: grown(request, lived, departures, work))
    return Gap(parts.data, population)
