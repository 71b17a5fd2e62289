"""The people at risk of bereavement, projected by the cohort-component method (Abrams et al., appendix A.3)."""

import numpy as np

from kin_inputs.arrays import Bools, Floats
from kin_inputs.errors import InputError
from kin_inputs.question import Question
from kin_inputs.rates import Rates
from matrix_model.parents import Cohorts, year_later
from matrix_model.stable import stable_population

NOMINAL = 1_000_000
NO_POPULATION = (
    f"No population was given, so people are counted in a stable population of {NOMINAL:,}. If the rates change, it "
    "is projected forward from their first year. For real numbers of people, give --population."
)


def project_population(rates: Rates, start: int) -> Rates:
    """The same rates, with the population after the year `start` projected from that year's, without migration.

    n(x+1, t+1) = p(x, t) n(x, t), and the year's births, Σ f(x, t) n(x, t) over women, are aged 0 in t + 1.
    """
    if rates.population is None or not rates.changing:
        raise InputError(f"{rates.name}: a projection needs rates for several years, and a --population to start from.")
    row = rates.year_index(start)
    population = np.concatenate([rates.population[:row], _forward(rates, row, rates.population[row])])
    return rates.replace(population=population, note=f"After {start} the population is projected, without migration.")


def people_at_risk(rates: Rates) -> Floats:
    """(year, sex, age): the rates' population, or else a million in the first year's stable one, projected."""
    if rates.population is not None:
        return rates.population
    stable = stable_population(rates)
    return _forward(rates, 0, stable * (NOMINAL / stable.sum()))


def focals_at_risk(question: Question) -> Floats:
    """(year, sex, age): those of `people_at_risk` who are in the question's `focal_stage`, by their cohorts' shares."""
    rates = question.lived_rates
    if not question.focal_stage:
        return people_at_risk(rates)
    cohorts = Cohorts(rates)
    shares = cohorts.stage_shares[cohorts.rows(np.arange(len(rates.survival)))]
    return np.asarray(people_at_risk(rates) * (shares @ question.focal_stage_mask))


def counterfactual_population(baseline: Rates, counterfactual: Rates) -> Rates:
    """Give a counterfactual the people that its rates would have left alive.

    Both sets of rates are projected from the first year in which they differ, and the baseline's population
    is multiplied by the ratio of the two. So migration stays as it was, in proportion; and if the baseline is
    itself a projection, so is the result. A population of the counterfactual's own is kept.
    """
    people = baseline.population
    if people is None or counterfactual.population is None or not np.array_equal(people, counterfactual.population):
        return counterfactual
    rows = np.flatnonzero(_years_that_differ(baseline, counterfactual))
    if not len(rows) or not baseline.changing:
        return counterfactual
    row = int(rows[0])
    before, after = (_forward(rates, row, people[row]) for rates in (baseline, counterfactual))
    ratio = np.divide(after, before, out=np.ones_like(after), where=before > 0)
    return counterfactual.replace(population=np.concatenate([people[:row], people[row:] * ratio]))


def _years_that_differ(first: Rates, second: Rates) -> Bools:
    one, other, differs = first.staged, second.staged, first.female_share != second.female_share
    if one.names != other.names or (one.birth_stages != other.birth_stages).any():
        return np.ones_like(differs)
    for name in ("survival", "fertility", "moves"):
        differs |= (getattr(one, name) != getattr(other, name)).reshape(len(differs), -1).any(axis=1)
    return np.asarray(differs)


def _forward(rates: Rates, start: int, people: Floats) -> Floats:
    """The population in each year from row `start`, when it is `people`, with the stages of that year's cohorts."""
    years = [people[..., None]]
    if rates.stages is not None:
        cohorts = Cohorts(rates)
        years = [years[0] * cohorts.stage_shares[cohorts.row(start)]]
    for row in range(start, len(rates.survival) - 1):
        years.append(year_later(rates, row, years[-1]))
    return np.asarray(np.sum(years, axis=-1))
