"""The ladder of models, each of which relaxes one more assumption."""

from dataclasses import dataclass

from kin_inputs.observations import Counted
from kin_inputs.question import Question
from microsim.population.departures import Departures

FORMULA, POISSON_BIRTHS, PARITY, STAGES, PARTNERS, DIFFERING = (
    "formula",
    "poisson_births",
    "parity",
    "stages",
    "partners",
    "families_differ",
)
LABELS = {
    FORMULA: "Papers' formula",
    POISSON_BIRTHS: "Poisson births",
    PARITY: "With parity",
    STAGES: "With stages",
    PARTNERS: "With partners",
    DIFFERING: "Families differ",
}
_OF_UNIONS = {"separation", "unions"}


@dataclass(frozen=True, eq=False)
class Model:
    """One rung. Its `question` gives the rates and conventions, and each observation the kin, ages and years."""

    name: str
    question: Question
    departures: Departures

    @property
    def broken(self) -> set[str]:
        """The departures other than having partners."""
        return set(self.departures.given) - _OF_UNIONS

    def as_counted(self, counted: Counted) -> Counted | None:
        """What this model counts in its place, or None if it has no such kin.

        Without partners every child has another father, so half-kin are taken through the mother, as in the papers.
        """
        if self.departures.has_unions:
            return counted
        return None if any(t.relation for t in counted.types) else counted._replace(half_kin="mother")


def ladder(question: Question, departures: Departures) -> list[Model]:
    """The models that the rates and the departures allow, from the papers' formula to all of them together."""
    rates, lived = question.rates, question.replace(timing="consistent")
    by_age, none = rates.replace(stages=None), Departures()
    models = [
        Model(FORMULA, question.replace(rates=by_age, timing="published"), none),
        Model(POISSON_BIRTHS, lived.replace(rates=by_age), none),
    ]
    if rates.stages is not None:
        models.append(Model(PARITY if rates.stages.parity else STAGES, lived, none))
    if departures.has_unions:
        models.append(Model(PARTNERS, lived, departures.only(*_OF_UNIONS)))
    if set(departures.given) - _OF_UNIONS:
        models.append(Model(DIFFERING, lived, departures))
    return models
