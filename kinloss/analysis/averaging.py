"""The age distribution over which an analysis is averaged."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kin_inputs.errors import InputError, choice, whole_number
from kin_inputs.question import Question, in_steps
from kin_inputs.rates import Floats, Rates
from matrix_model.parents import growth_rate, stable_population


def age_shares(question: Question, over: Any) -> Floats:
    """The share of Focals at each of the question's ages, (view, age of Focal).

    `over` is ``"stable"``, ``"population"``, or people by single age as an array, a mapping or a Series.
    """
    if isinstance(over, str):
        people = _named(question, choice("average_over", over, ("stable", "population")))
    else:
        people = np.tile(_given(over, question.rates), (question.n_views, 1))
    people = people[:, question.ages]
    if not people.any(axis=1).all():
        raise InputError(
            "The population in average_over has nobody at the ages of Focal that were asked for. Choose other ages."
        )
    return people / people.sum(axis=1, keepdims=True)


def _named(question: Question, name: str) -> Floats:
    if question.cohorts:
        raise InputError(f"A cohort has no {name!r} age distribution. Ask for a period, or give the people by age.")
    rates = question.rates
    sex = 0 if question.gkp else rates.sexes.index(question.focal_sex)
    rows = [rates.year_index(year) for year in question.periods] or [0]
    if name == "population":
        if rates.population is None:
            raise InputError(f'{rates.name} has no population. Give read_rates one, or average over "stable".')
        return rates.population[rows, sex]
    people = np.array([stable_population(rates, row)[sex] for row in rows])
    if any(
        p[-1] > 0 and rates.survival[r, sex, -1] >= growth_rate(rates, r) for p, r in zip(people, rows, strict=True)
    ):
        raise InputError(
            f"{rates.name}: the open last age empties more slowly than the population shrinks, so there is no "
            "stable age distribution. Close the last age, or give the people by age."
        )
    return people


def _given(over: Any, rates: Rates) -> Floats:
    n_ages, name = rates.n_ages, "An age in average_over"
    if isinstance(over, Mapping | pd.Series):
        ages = [in_steps(name, whole_number(name, age, 0, rates.age_labels[-1]), rates) for age, _ in over.items()]
        if not ages or sorted(ages) != list(range(min(ages), max(ages) + 1)):
            raise InputError("average_over needs consecutive single ages, each once. Give 0 where there is nobody.")
        by_age = dict(zip(ages, (people for _, people in over.items()), strict=True))
        over = [by_age.get(age, 0) for age in range(n_ages)]
    wanted = f'average_over must be "stable", "population", or the people at each of the {n_ages} ages from 0'
    try:
        people = np.array(over, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{wanted}.") from None
    if people.shape != (n_ages,):
        raise InputError(f"{wanted}, but it has shape {people.shape}.")
    if not (np.isfinite(people) & (people >= 0)).all():
        raise InputError("average_over has a negative, missing or infinite number of people.")
    return people
