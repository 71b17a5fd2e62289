"""An observed group of Focals as a mixture of cells, each of one year, sex and age."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError, choice
from kin_inputs.observations import BOTH, Counted, Observation, span_label
from kin_inputs.question import Question
from matrix_model.parents import Cohorts


class Cell(NamedTuple):
    """`year` is None under fixed rates, and `age` counts steps."""

    counted: Counted
    year: int | None
    sex: str
    age: int


Mixture = dict[Cell, float]


def settled(observation: Observation, question: Question) -> Observation:
    """An observation with what it leaves to the request filled in. One that the rates can't answer is refused."""
    counted, focals, rates = observation.counted, observation.focals, question.rates
    causes = {cause.casefold(): cause for cause in question.causes}
    cause = causes.get(counted.cause.casefold(), counted.cause)
    sides = any(t.branch or t.relation == "siblings_in_law" for t in counted.types)
    half_kin = (counted.half_kin or question.half_kin) if sides else "mother"
    counted = counted._replace(
        cause=choice(f"{observation.place}: the cause", cause, causes.values()), half_kin=half_kin
    )
    focals = focals._replace(sex=focals.sex or question.focal_sex)
    if len(question.sexes) == 1 and (counted.of_parents or {counted.sex_kin, focals.sex} != {"female"}):
        raise InputError(
            f"{observation.place} counts men or boys, but {rates.name} is a one-sex model, which has only women's "
            "daughters. Give male mortality too, or --gkp."
        )
    if rates.changing and focals.year is None and focals.cohort is None:
        if len(question.periods or question.cohorts) != 1:
            raise InputError(f"{observation.place} has no year. Give it one, or ask for one --period or --cohort.")
        focals = focals._replace(year=(*question.periods, None)[0], cohort=(*question.cohorts, None)[0])
    return replace(observation, counted=counted, focals=focals)


class Mixer:
    """Weighs the ages and sexes of a group as they are in the given population, or else in the model's own."""

    def __init__(self, question: Question) -> None:
        self.question, self.rates = question, question.lived_rates.replace(stages=None)

    def mixture(self, observation: Observation) -> Mixture:
        focals, rates = observation.focals, self.rates
        ages = [age for age, label in enumerate(rates.age_labels) if focals.ages[0] <= label <= focals.ages[1]]
        if focals.shares:
            ages = [age for age in ages if age * rates.step in dict(focals.shares)]
        if not ages:
            steps = f" in steps of {rates.step}" * (rates.step > 1)
            raise InputError(
                f"{observation.place}: age_focal is {span_label(focals.ages)}, but {rates.name} has ages 0 to "
                f"{rates.age_labels[-1]}{steps}. Leave the row out, or choose others with --ages."
            )
        sexes = [sex for sex, name in enumerate(rates.sexes) if focals.sex in (BOTH, name)]
        years = [self._year(observation, age) for age in ages]
        # (age, sex). Focal is alive by assumption, even at an age that nobody reaches.
        people = (
            np.array([self._alive(observation, *when) for when in zip(years, ages, strict=True)])[:, sexes] + 1e-300
        )
        if focals.shares:
            own = np.array([dict(focals.shares)[age * rates.step] for age in ages])
            people *= (own / people.sum(axis=1))[:, None]
        return {
            Cell(observation.counted, year, rates.sexes[sex], age): float(weight)
            for year, age, weights in zip(years, ages, people / people.sum(), strict=True)
            for sex, weight in zip(sexes, weights, strict=True)
        }

    def _year(self, observation: Observation, age: int) -> int | None:
        focals, rates = observation.focals, self.rates
        if not rates.changing:
            return None
        year = focals.year if focals.cohort is None else focals.cohort + age * rates.step
        if year not in rates.years:
            raise InputError(
                f"{observation.place} is for {year}, but {rates.name} has rates for {rates.years[0]} to "
                f"{rates.years[-1]}{f', in steps of {rates.step}' * (rates.step > 1)}. Give rates for that year, or "
                "hold one year's fixed with --year."
            )
        return year

    def _alive(self, observation: Observation, year: int | None, age: int) -> Floats:
        """(sex,), in proportion to the people of this age."""
        rates, row = self.rates, 0 if year is None else self.rates.year_index(year)
        if observation.focals.cohort is not None:
            ages = np.arange(age)
            rows = np.clip(row - age + ages, 0, None)
            return np.asarray(rates.birth_shares[max(row - age, 0)] * rates.survival[rows, :, ages].prod(axis=0))
        if rates.population is not None:
            return np.asarray(rates.population[row, :, age])
        return np.asarray(self._cohorts.people[self._cohorts.row(row), :, age, 0])

    @cached_property
    def _cohorts(self) -> Cohorts:
        return Cohorts(self.rates)


def mixed(mixture: Mixture, chances: Mapping[Cell, Floats]) -> Floats:
    """(estimate, count) for a group, or NaN if it has no Focals.

    A cell's `chances` are of the count and of being taken as a Focal, so they add to under 1 if only parents are.
    """
    total = padded([weight * chances[cell] for cell, weight in mixture.items()]).sum(axis=0)
    taken = total.sum(axis=-1, keepdims=True)
    return np.asarray(total / np.where(taken > 1e-12, taken, np.nan))


def padded(arrays: list[Floats]) -> Floats:
    """Arrays over counts, stacked with zeros after the shorter ones, and broadcast along their other axes."""
    others = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    stacked = np.zeros((len(arrays), *others, max(array.shape[-1] for array in arrays)))
    for into, array in zip(stacked, arrays, strict=True):
        into[..., : array.shape[-1]] = array
    return stacked
