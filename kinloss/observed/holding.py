"""From a request to the ladder of models beside its observations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from compare.observed import Comparison
from kin_inputs.errors import InputError, checked_seed, whole_number
from kin_inputs.kin import KinType, is_modelled, kin_types
from kin_inputs.observations import Observation, Observations
from kin_inputs.question import Question, ask
from kin_inputs.readers.observed import read_observed
from kinloss.display.method_notes import rates_words
from kinloss.observed import fitting, models
from kinloss.observed.answers import SIMULATED, Answerer
from kinloss.observed.cells import Mixer, settled
from kinloss.observed.counting import Size
from kinloss.observed.result import Observed
from kinloss.observed.table import long_table
from kinloss.request import options
from kinloss.request.declaring import declared, flag
from kinloss.request.request import Request
from kinloss.running.work import Work
from microsim.population.departures import Departures
from microsim.population.result import MOST_PEOPLE

_USUAL = declared(options.CompareObserved)
_READING = ("where", "column", "encoding", "decimal")


def observations_of(request: Request) -> Observations:
    if request["observed"] is None:
        raise InputError("Give observed: a file or a DataFrame of observed kin, or a list of them.")
    return read_observed(request["observed"], **{name: request[f"observed_{name}"] for name in _READING})


def engines_request(request: Request, read: Observations) -> Request:
    """What is left for the engines to check against each other, by default on the kin that were observed.

    Broken assumptions are rungs of the ladder. They would make the engines disagree, so only a gap keeps them.
    """
    dropped = {*declared(options.ObservedFamilies), "half_kin"}
    dropped |= set() if request["explain_gap"] else {*declared(options.Broken), "departures"}
    dropped |= {"people", "replicates"} if request.among(options.Families) or not request.whole_populations else set()
    observed = [kin for one in read.each for kin in one.counted.types]
    types = kin_types(request["kin"]) if "kin" in request.given else observed
    kin = [kin.name for kin in dict.fromkeys(types) if is_modelled(kin)] or ["siblings"]
    kept = {name: value for name, value in request.given.items() if name not in dropped}
    return Request.of(request.command, request.rates, kept | _usual_time(request, read) | {"kin": kin})


def hold(request: Request, read: Observations, work: Work) -> Observed:
    """Fit what the request names, and put each model beside each observation."""
    if stages := list(request.among(options.Stages)):
        raise InputError(f"{flag(stages[0])} can't go with --observed, which counts people in every stage.")
    question = ask(request.rates, **request.among(options.Model) | _usual_time(request, read))
    notes = list(read.notes)
    observations = [settled(one, question) for one in _asked_for(request, question, read.each, notes)]
    size = Size(
        whole_number("people", request.given.get("people", _USUAL["people"].default), 10, MOST_PEOPLE),
        whole_number("replicates", request.given.get("replicates", _USUAL["replicates"].default), 2, 10_000),
        checked_seed(request["seed"]),
    )
    named, mixer = fitting.chosen(request["fit"], observations), Mixer(question)
    targets = list(dict.fromkeys(one for these in named.values() for one in these))
    if twice := [name for name in named if name in request.broken]:
        raise InputError(f"{twice[0]} is both given and to be fitted. Leave out {flag(twice[0])}, or its --fit.")

    def ladder(values: dict[str, Any]) -> list[models.Model]:
        return models.ladder(question, Departures(**request.broken | values))

    _check_kin(observations, ladder(dict.fromkeys(named, 0.1))[-1])
    answer, to_fit = Answerer(observations, mixer, size, work), Answerer(targets, mixer, size, work)

    def trial(values: dict[str, float]) -> list[Comparison]:
        return [one.comparison for one in to_fit(ladder(values)[-1]) if one]

    fit = fitting.search(list(named), trial, question.rates.step) if named else fitting.Fit({}, {})
    rungs = ladder(fit.values)
    table = long_table(observations, {model.name: answer(model) for model in rungs}, _fitted(observations, targets))
    notes += _notes(question, observations, rungs[-1], table, size)
    settings = {**size._asdict(), "departures": rungs[-1].departures.given}
    fitted = _parameters(named, fit, question)
    return Observed(table, fitted, tuple(notes), settings, read.sources, read.files, rates_words(question))


def _usual_time(request: Request, read: Observations) -> dict[str, Any]:
    """With changing rates and no choice of time, the last year that was observed."""
    if not request.rates.changing or {"year", "period", "cohort"} & request.given.keys():
        return {}
    for name, option in (("year", "period"), ("cohort", "cohort")):
        if known := {getattr(one.focals, name) for one in read.each} - {None}:
            return {option: max(known & set(request.rates.years), default=request.rates.years[-1])}
    return {}


def _asked_for(
    request: Request, question: Question, observations: Sequence[Observation], notes: list[str]
) -> list[Observation]:
    """Those of the kin and the ages that the request names, if it names any."""

    def wanted(one: Observation) -> bool:
        first, last = one.focals.ages
        of_kin = "kin" not in request.given or set(one.counted.types) <= set(question.types)
        return of_kin and ("ages" not in request.given or any(first <= age <= last for age in question.age_labels))

    if not (kept := list(filter(wanted, observations))):
        raise InputError(f"{observations[0].file} has nothing for the --kin and --ages asked for. Leave them out.")
    if left := len(observations) - len(kept):
        notes.append(f"Observations outside the kin or ages asked for are left out: {left:,} of {len(observations):,}.")
    return kept


def _check_kin(observations: Sequence[Observation], top: models.Model) -> None:
    for one in observations:
        if top.as_counted(one.counted) is None:
            raise InputError(
                f"{one.place}: {one.counted.kin} need a model with partners. Give --separation, fit it with "
                "--fit separation=maternal_half_siblings, or choose other kin with --kin."
            )


def _fitted(observations: Sequence[Observation], targets: Sequence[Observation]) -> list[bool]:
    """Another statistic of a count that was fitted is no test either, if it is of some of the same people."""

    def same_people(one: Observation, other: Observation) -> bool:
        ours, theirs = one.focals, other.focals
        overlap = ours.ages[0] <= theirs.ages[1] and theirs.ages[0] <= ours.ages[1]
        sexes = ours.sex == theirs.sex or "both" in (ours.sex, theirs.sex)
        return overlap and sexes and (ours.year, ours.cohort) == (theirs.year, theirs.cohort)

    def count(one: Observation) -> tuple[object, ...]:
        return one.counted._replace(of_parents=False, linked=1.0)

    return [any(count(one) == count(other) and same_people(one, other) for other in targets) for one in observations]


def _parameters(named: dict[str, list[Observation]], fit: fitting.Fit, question: Question) -> pd.DataFrame:
    def row(name: str, value: float) -> tuple[object, ...]:
        share = value / fitting.largest_value(name, question.rates.step)
        kin = ", ".join(dict.fromkeys(one.counted.kin for one in named[name]))
        return name, value, fit.errors[name], not 1e-4 < share < 0.98, kin, len(named[name])

    columns = ["parameter", "value", "se", "at_limit", "fitted_to", "observations"]
    return pd.DataFrame([row(*pair) for pair in fit.values.items()], columns=columns)


def _notes(
    question: Question, observations: Sequence[Observation], top: models.Model, table: pd.DataFrame, size: Size
) -> list[str]:
    notes, rates = [], question.rates
    if not rates.changing and any(one.focals.year or one.focals.cohort for one in observations):
        notes.append("The rates are fixed, but real families lived through changing ones. That adds to the distances.")
    if any(one.counted.half_kin == "both" for one in observations):
        notes.append("Models without partners take siblings, and the kin beyond them, through the mother only.")
    elif top.departures.has_unions and any(_has_sides(one.counted.types) for one in observations):
        notes.append(
            "Siblings, and the kin beyond them, are taken through the mother. A register counts half-siblings "
            "through either parent, so for one give --half-kin both."
        )
    if len(simulated := table[table.method == SIMULATED]):
        noise = np.nan_to_num(simulated.drop_duplicates(["observation", "model"]).simulation_distance.mean())
        notes.append(
            f"Where no exact distribution is known, {size.replicates} populations of {size.people:,} were simulated. "
            f"Chance in that simulation alone gives a mean distance of {noise:.3f}. Give more --people to lower it."
        )
    if empty := table[table.value.isna()].observation.nunique():
        notes.append(
            f"For {empty:,} of the observations, some model has no Focals to compare, so they are left out of the "
            "distances."
        )
    lacking = {"--parity": rates.stages is None, "--separation": not top.departures.has_unions}
    lacking["--fertility-variance or --frailty-variance"] = not top.broken
    if more := [option for option, lacks in lacking.items() if lacks]:
        notes.append(f"For further models that may fit better, give: {'; '.join(more)}.")
    return notes


def _has_sides(types: Sequence[KinType]) -> bool:
    return any(kin.branch for kin in types)
