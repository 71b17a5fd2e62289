"""The gap between the published model and a population, split into parts that add up to it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd
import xarray as xr

from kin_inputs.answers.long import tidy
from kin_inputs.errors import InputError
from kin_inputs.question import Question
from matrix_model.exact import exact
from matrix_model.projection import project, with_published_conditioning
from microsim.population.departures import ASSUMPTIONS, Departures
from microsim.population.result import Population

STATISTICS = ["mean", "variance", "prevalence"]
SAMPLING_ERROR, INTERACTION = "sampling_error", "interaction"
_EXACT_PARTS = ("timing", "parity", "stages", "parent_ages", "male_fertility")
MULTISTATE = ("multistate", "multistate_timing", "multistate_conditioning")


@dataclass(frozen=True, eq=False, repr=False)
class Gap:
    """Why a population differs from the published model.

    `data` is by (statistic, measure, kin, cause, age_focal), for the mean, variance and prevalence:

    - `published`, the exact value under the published model's assumptions;
    - `population`, the simulated value with every departure, and `population_se`;
    - `difference` and `difference_se`, which have the further dimension `part`. The differences add up to
      `population` less `published`.

    The parts `timing`, `parent_ages` and `male_fertility` are exact. `sampling_error` is a population with no
    broken assumption, less the exact value that it estimates. Each departure's part is a population with that
    one alone, less the one with none, and `interaction` is what they add when together.

    With stages, `published` and `timing` are for the same rates by age alone, and the exact part `parity`, or
    `stages`, is what having them changes. The published multistate model has means only, so it stands apart, as
    `multistate`. Adding `multistate_timing` and `multistate_conditioning` to it gives the consistent model's mean.
    """

    data: xr.Dataset
    simulation: Population

    @property
    def question(self) -> Question:
        return self.simulation.question

    def table(self) -> pd.DataFrame:
        """`data` as a table, with a column for each part, and another ending in ``_se`` if it is simulated."""
        columns = dict(self.data[["published", "population", "population_se"]].data_vars)
        for part in self.data.part.values.tolist():
            columns[part] = self.data.difference.sel(part=part, drop=True)
            if part not in _EXACT_PARTS:
                columns[f"{part}_se"] = self.data.difference_se.sel(part=part, drop=True)
        columns |= {name: self.data[name] for name in MULTISTATE if name in self.data}
        return tidy(xr.Dataset(columns)).dropna(subset="published").reset_index(drop=True)

    def glance(self, statistic: str = "prevalence", measure: str = "cumulative_deaths") -> pd.DataFrame:
        """For each kin group, the age of Focal at which the gap is surest to be wide, and its parts there.

        It is for all causes, and for the last period or cohort.
        """
        data = self.data.sel(statistic=statistic, measure=measure, cause="all")
        data = data.isel(dict.fromkeys(self.question.view_dims, -1))
        surely = abs(data.population - data.published) - 3 * data.population_se
        at = data.sel(age_focal=surely.idxmax("age_focal"))
        columns = {"age_focal": at.age_focal, "published": at.published, "population": at.population}
        return pd.DataFrame({name: values.to_series() for name, values in columns.items()}).join(
            at.difference.transpose("kin", "part").to_pandas()
        )

    def __repr__(self) -> str:
        table = self.glance().round(4).to_string()
        return f"<Gap for {self.question.rates.name!r}: the share who have lost at least one>\n{table}"


def split_gap(published: Question, population: Population, grow: Callable[[Departures], Population]) -> Gap:
    """Split the gap. `grow` simulates a population like this one, with other departures and other luck."""
    departures, none = population.job.departures, Departures()
    parts = _contrasts(departures)
    summaries, model = {departures: population.summary}, population.model_question
    for other in dict.fromkeys([none, *(run for weights in parts.values() for run in weights)]):
        if other != departures:
            run = grow(other)
            summaries[other], model = run.summary, run.model_question if other == none else model
    ages = sorted(set.intersection(*(set(s.age_focal.values.tolist()) for s in summaries.values())))

    def values(summary: xr.Dataset, suffix: str = "") -> xr.DataArray:
        chosen = summary[[name + suffix for name in STATISTICS]].sel(age_focal=ages)
        return chosen.to_dataarray("statistic").assign_coords(statistic=STATISTICS)

    by_age = published.replace(rates=published.rates.replace(stages=None))
    steps = {"timing": by_age.replace(timing="consistent")}
    if stages := published.rates.stages:
        steps["parity" if stages.parity else "stages"] = published.replace(timing="consistent")
    if published.rates.population is not None or published.rates.parent_ages is not None:
        steps["parent_ages"] = population.question
    if len(published.rates.sexes) == 2:
        steps["male_fertility"] = model
    places = tuple(age // published.rates.step for age in ages)
    start, *known = (values(exact(q.replace(ages=places)).summary) for q in (by_age, *steps.values()))
    found = {
        name: (after - before, 0 * after) for name, before, after in zip(steps, [start, *known], known, strict=False)
    }
    for name, weights in parts.items():
        # Each run has its own luck, so Var Σ w X = Σ w² Var X.
        terms = xr.concat([weight * values(summaries[run]) for run, weight in weights.items()], "run")
        spreads = xr.concat([weight * values(summaries[run], "_se") for run, weight in weights.items()], "run")
        found[name] = terms.sum("run", skipna=False), (spreads**2).sum("run", skipna=False) ** 0.5
    found[SAMPLING_ERROR] = values(summaries[none]) - known[-1], values(summaries[none], "_se")
    differences, errors = (
        xr.concat(column, "part").assign_coords(part=list(found)) for column in zip(*found.values(), strict=True)
    )
    whole = {"population": values(population.summary), "population_se": values(population.summary, "_se")}
    data = xr.Dataset({"published": start, **whole, "difference": differences, "difference_se": errors})
    return Gap(data.assign(_multistate(published.replace(ages=places))) if stages else data, population)


def check_explainable(question: Question) -> None:
    """Refuse what has no counterpart in the published model, before any population is grown."""
    question.require_modelled()
    for name in ("stage_kin", "focal_stage"):
        if getattr(question, name):
            raise InputError(f"explain_gap starts from the model without stages, so it can't go with {name}.")


def _multistate(published: Question) -> dict[str, xr.DataArray]:
    """The published multistate model's means, and the two steps from them to the consistent model's."""
    models = project(published), with_published_conditioning(published), project(published.replace(timing="consistent"))
    start, retimed, end = (model.pooled().expand_dims(statistic=["mean"]) for model in models)
    steps = (start, retimed - start, end - retimed)
    return {name: step.reindex(statistic=STATISTICS) for name, step in zip(MULTISTATE, steps, strict=True)}


def _contrasts(departures: Departures) -> dict[str, Mapping[Departures, int]]:
    """Each simulated part, as the weights of the populations that it is a sum of."""
    none, parts = Departures(), dict[str, Mapping[Departures, int]]()
    alone = {name: departures.only(name, *more) for name, more in ASSUMPTIONS.items() if name in departures.given}
    for name, one in alone.items():
        if one.fertility_inheritance:
            parts[name] = {one.only(name): 1, none: -1}
            parts["fertility_inheritance"] = {one: 1, one.only(name): -1}
        else:
            parts[name] = {one: 1, none: -1}
    if len(alone) > 1:
        parts[INTERACTION] = {departures: 1, **dict.fromkeys(alone.values(), -1), none: len(alone) - 1}
    return parts
