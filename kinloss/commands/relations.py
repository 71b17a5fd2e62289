"""Validating whole populations that have unions, or kin that the model doesn't know.

Those kin are counted in populations of their own, so that every table and figure of the comparison has the same kin
in all three engines.
"""

from dataclasses import replace
from functools import partial

from compare.partners import derive, unchanged_by_unions, union_starts
from kin_inputs.kin import KinType, is_modelled, kin_types
from kin_inputs.question import Question
from kinloss.commands.engines import grown
from kinloss.request.request import Request
from kinloss.results.population import Population
from kinloss.results.simulation import Simulation
from kinloss.running.work import Work
from kinloss.storage.fingerprint import digest
from matrix_model.partners import derivable

_PARENTS = KinType(1, 0)


def split(request: Request) -> tuple[Request, Question | None]:
    """The request for the kin that the model knows, and the question for any others.

    If none of the first could be tested, the closest kin that can be are added.
    """
    if not request.whole_populations:
        return request, None
    question = request.simulated_question
    known = [kin for kin in question.types if is_modelled(kin, question.half_kin)]
    others = tuple(kin for kin in question.types if kin not in known)
    testable = {_PARENTS, *unchanged_by_unions(question)}
    if not known or (request.departures.has_unions and not testable.intersection(known)):
        known += testable
    given = {name: value for name, value in request.given.items() if name != "half_kin"}
    given["kin"] = [kin.name for kin in kin_types(kin.name for kin in known)]
    request.departures.check(question)
    return replace(request, given=given), question.replace(types=others) if others else None


def with_relations(simulation: Simulation, others: Question | None, request: Request, work: Work) -> Simulation:
    """`simulation`, with populations for the `others` and whichever of their means can be derived."""
    if others is None:
        return simulation
    assert isinstance(simulation, Population)
    relations = grown(request, others, request.departures, work)
    if (job := relations.job).departures.has_unions and derivable(others):
        key = digest(["unions", job.question, job.seed, job.replicates])
        starts = work.map(key, partial(union_starts, job), range(others.n_views * job.replicates))
        relations = replace(relations, derived=derive(relations, starts))
    return replace(simulation, relations=relations)
