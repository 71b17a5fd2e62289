"""Giving a command's result the intervals that its request asks for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from itertools import product
from typing import TypeVar

import numpy as np
import xarray as xr

from kin_inputs.answers.means import BY_GROUP
from kin_inputs.arrays import Floats
from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import ALL, Rates
from kinloss.display.glance import shown_ages
from kinloss.request.request import Request
from kinloss.results.result import Result
from kinloss.results.simulation import Simulation
from kinloss.running.work import Work
from kinloss.uncertainty.drawing import Drawing, under
from kinloss.uncertainty.quantiles import Spread
from kinloss.uncertainty.result import Uncertainty
from kinloss.uncertainty.sensitivities import variances_of
from matrix_model.adjoint.slopes import Adjoint
from matrix_model.exact import Exact, exact
from matrix_model.projection import project

Kind = TypeVar("Kind", bound=Result)
STATISTICS = ("mean", "prevalence")


def with_uncertainty(command: Callable[[Request, Work], Kind]) -> Callable[[Request, Work], Kind]:
    """A command whose result has an `uncertainty`, if the request has draws of the rates."""

    @wraps(command)
    def answer(request: Request, work: Work) -> Kind:
        if (drawing := Drawing.of(request)) is None:
            unused = ["level", *(["seed"] if request.command in ("project", "distribution") else [])]
            for name in request.given.keys() & unused:
                raise InputError(f"{name} is for draws of the rates, so it needs some, such as --resample 200.")
            return command(request, work)
        if (question := request.question.modelled) is None:
            raise InputError("Intervals are for the model's values, and it has none for these kin. Add others.")
        result = command(request, work)
        return result.with_uncertainty(_uncertainty(drawing, question, result, work))

    return answer


@dataclass(frozen=True)
class Values:
    """The model's means and exact prevalences under any rates: (statistic, view, measure, kin, cause, age)."""

    question: Question
    year: int | None
    exact_ages: tuple[int, ...]  # in steps; none for means alone
    projected: bool  # whether the matrix model gives the means, at every age
    sex_kin: str | None = None
    since: int = 0

    def __call__(self, rates: Rates) -> Floats:
        question = under(self.question, rates, self.year)
        found = self.exactly(question, STATISTICS)
        if self.projected:
            found[0] = project(question).pooled().values
        return found

    def exactly(self, question: Question, names: tuple[str, ...]) -> Floats:
        shape = (len(names), question.n_views, 3, len(question.groups), len(question.causes), len(question.ages))
        found = np.full(shape, np.nan)
        if self.exact_ages:
            summary = Exact(question.replace(ages=self.exact_ages), (), self.sex_kin, self.since).summary
            for own, name in zip(found, names, strict=True):
                own[..., np.searchsorted(question.ages, self.exact_ages)] = summary[name].values
        return found


def _uncertainty(drawing: Drawing, question: Question, result: Result, work: Work) -> Uncertainty:
    request, notes = drawing.request, []
    narrowed = {name: request[name] for name in ("sex_kin", "since") if name in request.given}
    values = Values(question, request["year"], (), request.command != "distribution", **narrowed)
    between = np.nan * values.exactly(question, STATISTICS)
    if request.given.get("exact", True):
        try:
            ages = {*exact(question).distribution_ages, *(age // question.rates.step for age in shown_ages(question))}
            with_exact = replace(values, exact_ages=tuple(sorted(ages)))
            between = with_exact.exactly(question, ("variance", "prevalence"))
        except InputError as error:
            notes.append(f"There are intervals for means only. {error}")
        else:
            between[1] *= 1 - between[1]
            values = values if request.command == "project" else with_exact

    spread = Spread(drawing.level, drawing.expected)
    for found in drawing.map(values, work):
        spread.add(found)
    delta = np.full(between.shape, np.nan)
    if drawing.resampled:
        try:
            delta = _delta_errors(values)
        except InputError as error:
            notes.append(f"The delta method doesn't check these draws. {error}")
    notes = [*drawing.notes, *notes]
    arrays = {"estimate": values(request.rates), **spread.summary(), "between_families": between}
    arrays |= {"delta_se": delta, "sampling_se": np.full(between.shape, np.nan)}

    def labelled(array: Floats) -> xr.DataArray:
        return question.label(array.swapaxes(0, 1), ("statistic", *BY_GROUP), statistic=list(STATISTICS))

    data = xr.Dataset({name: labelled(array).copy() for name, array in arrays.items()})
    if isinstance(simulation := result.sample, Simulation):
        errors = simulation.summary[[f"{name}_se" for name in STATISTICS]].to_dataarray("statistic")
        errors = errors.assign_coords(statistic=list(STATISTICS)).reindex_like(data)
        data["sampling_se"] = errors.transpose(*data.estimate.dims)
        if request.whole_populations:
            notes.append("Intervals and variances between families are the model's, with all its assumptions kept.")
    return Uncertainty(question, data, drawing.level, drawing.count, tuple(notes), tuple(drawing.sources))


def _delta_errors(values: Values) -> Floats:
    """Each takes a pass of its own, so they are for the last year or cohort at the ages shown, and not for all.

    They cover the living and the lost in every kin group, and the last group's losses by cause.
    """
    question = values.question
    if question.rates.events is None:
        raise InputError("The rates were changed after they were read, so their counts no longer hold for them.")
    adjoint, groups = Adjoint(question), list(question.groups.values())
    found = np.nan * replace(values, exact_ages=()).exactly(question, STATISTICS)
    cells = [(measure, group, ALL) for measure in ("living", "cumulative_deaths") for group in range(len(groups))]
    cells += [("cumulative_deaths", len(groups) - 1, cause) for cause in question.causes[1:]]
    for (measure, group, cause), age in product(cells, shown_ages(question)):
        kin, since = [one.name for one in groups[group]], values.since * (measure != "living")
        count = Count(measure, kin=kin, sex=values.sex_kin, cause=cause, since=since)
        place = (-1, MEASURES.index(measure), group, question.causes.index(cause), question.age_labels.index(age))
        for own, statistic in zip(found, STATISTICS[: 1 + bool(values.exact_ages)], strict=False):
            slopes = adjoint.slopes(count, statistic, question.n_views - 1, age // question.rates.step)
            own[place] = np.sqrt(sum(variances_of(slopes).values())) + 0 * slopes.value
    return found
