"""Each engine alone."""

from dataclasses import replace

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.question import Question
from kinloss.request.request import Request
from kinloss.results.exact import Exact
from kinloss.results.population import Population
from kinloss.results.projection import Projection
from kinloss.results.simulation import Simulation
from kinloss.running.work import Work
from kinloss.storage.contents import Contents
from kinloss.storage.fingerprint import fingerprint
from kinloss.uncertainty.intervals import with_uncertainty
from matrix_model import exact as exact_model
from matrix_model import projection as matrix
from microsim import simulation as families
from microsim.population.departures import Departures
from microsim.population.result import REPLICATES, simulate_population
from microsim.threads import threaded_map

FAMILIES = 1_000_000
FIRST_FAMILIES = 10_000  # when `precision` decides how many follow
_FEWEST_PIECES, _AGES_IN_PIECE = 4, 100


@with_uncertainty
def project(request: Request, work: Work) -> Projection:
    def means(question: Question) -> Contents:
        return Projection.around(matrix.project(question)).contents()

    question = request.question
    if work.runner is None:  # nothing to save or send, and naming the work would take a fifth of its time
        return Projection.around(matrix.project(question))
    (found,) = work.map(fingerprint(question, engine="matrix"), means, [question], threaded=False)
    return Projection.from_contents(question, found)


@with_uncertainty
def distribution(request: Request, work: Work) -> Exact:
    question = within_limits(request.question).question
    asked = exact_model.exact(question, sex_kin=request["sex_kin"], since=request["since"])
    return computed(Exact.around(asked), work)


@with_uncertainty
def simulate(request: Request, work: Work) -> Simulation:
    question = request.question
    if sized := question.modelled if request.whole_populations else question:
        within_limits(sized)
    return simulated(request, question, work)


def within_limits(question: Question) -> Projection:
    """The matrix model's means, which also show at once whether families would be too large to count."""
    projection = Projection.around(matrix.project(question))
    size = float((projection.kin.living + projection.kin.cumulative_deaths).sum(["kin_type", "sex_kin"]).max())
    if not size <= limits.MAX_EXPECTED_FAMILY:
        raise InputError(
            f"{question.rates.name}: Focal would have about {size:,.0f} such relatives, and the limit is "
            f"{limits.MAX_EXPECTED_FAMILY:,}. Check the fertility, or ask for fewer kin."
        )
    return projection


def computed(exact: Exact, work: Work) -> Exact:
    """Exact values on the work's threads, when first used. A runner takes them now, some years or cohorts at a time."""
    if work.before_exact:
        work.before_exact()
    exact, question = replace(exact, each=threaded_map(work.threads)), exact.question
    if work.runner is None:
        return exact

    # Many years with few ages each go several to a piece, or labelling and joining them would be most of the work.
    together = max(min(question.n_views // _FEWEST_PIECES, _AGES_IN_PIECE // len(question.ages)), 1)

    def view(place: int) -> Contents:
        only = slice(place, place + together)
        one = question.replace(periods=question.periods[only], cohorts=question.cohorts[only])
        return replace(exact, question=one).contents()

    key = fingerprint(question, engine="exact", ages=exact.distribution_ages, **exact.settings)
    return exact.known(list(work.map(key, view, range(0, question.n_views, together), threaded=False)))


def simulated(request: Request, question: Question, work: Work) -> Simulation:
    """The simulation that a request asks for: of whole populations, or else of independent families."""
    if request.whole_populations:
        return grown(request, question, request.departures, work)
    precision = request["precision"]
    size = request.given.get("families", FAMILIES if precision is None else FIRST_FAMILIES)
    return Simulation.around(
        families.simulate(
            question, size, seed=request["seed"], precision=precision, progress=work.progress, runner=work.parts_runner
        )
    )


def grown(request: Request, question: Question, departures: Departures, work: Work) -> Population:
    """Whole populations of the request's size and seed."""
    return Population.around(
        simulate_population(
            question,
            request["people"],
            request.given.get("replicates", REPLICATES),
            departures=departures,
            seed=request["seed"],
            pedigree="pedigree" in request.given,
            progress=work.progress,
            runner=work.parts_runner,
        )
    )
