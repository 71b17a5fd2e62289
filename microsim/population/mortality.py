"""Deaths in a population, alone or shared within families, at the given rates.

A person dies when a cumulative hazard reaches her own exponential threshold. There are three competing
hazards: the one that frailty acts on, a crisis year's, and the rest. If z is gamma with mean 1 and variance
v, and E is exponential, then log(1 + vE/z) / v is exponential too. Relatives who share z therefore have
proportional hazards, z times a common baseline, while each alone dies at exactly the given rates.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from kin_inputs.rates import ALL, Floats, Rates
from microsim.population.departures import Departures
from microsim.population.pedigree import UNKNOWN, Pedigree
from microsim.population.plan import Plan

REST, FRAIL = 0, 1
_CERTAIN = 50.0  # the hazard where px is 0: finite, so that causes still compete


class Mortality(NamedTuple):
    """Cohorts and years count from the plan's first cohort."""

    cumulative: Floats  # hazard up to each birthday, (cohort, sex, rest or frail, age + 1)
    by_cause: Floats  # hazards summed over causes up to each, (row, sex, rest or frail, age, cause)
    row: NDArray[np.int64]  # the row of `by_cause` for each year
    crisis: Floats  # as `by_cause`, (sex, age, cause)
    frailty_variance: float
    crisis_variance: float


def make_mortality(rates: Rates, plan: Plan, departures: Departures) -> Mortality:
    years = np.arange(plan.first_cohort, plan.end + 1 + plan.span)
    used, row = np.unique(np.clip(years, 0, len(rates.survival) - 1), return_inverse=True)
    total = -np.log(np.maximum(rates.survival[used], np.exp(-_CERTAIN)))
    hazards = total[..., None] * rates.cause_shares[used]

    def chosen(cause: str) -> Any:
        return np.array([cause in (ALL, name) for name in rates.causes])

    crisis = np.zeros_like(hazards[0])
    if plan.crisis is not None:
        year = plan.crisis - plan.first_cohort
        crisis = hazards[row[year]] * chosen(departures.crisis_cause)
        hazards = np.concatenate([hazards, [hazards[row[year]] - crisis]])
        row[year] = len(hazards) - 1
    frail = hazards * (chosen(departures.frailty_cause) & (departures.frailty_variance > 0))
    by_cause = np.stack([hazards - frail, frail], axis=2).cumsum(axis=-1)

    ages = np.arange(plan.span)
    lived = row[np.arange(len(years) - plan.span + 1)[:, None] + ages]
    yearly = np.moveaxis(by_cause[..., -1][lived, :, :, np.minimum(ages, rates.n_ages - 1)], 1, -1)
    cumulative = np.ascontiguousarray(np.insert(yearly, 0, 0.0, axis=-1).cumsum(axis=-1))
    variances = departures.frailty_variance, departures.crisis_variance
    return Mortality(cumulative, by_cause, row, crisis.cumsum(axis=-1), *variances)


@njit(cache=True, nogil=True, inline="always")
def _reached(cumulative: Any, threshold: Any) -> Any:
    """The exact age at which a cumulative hazard reaches `threshold`, or infinity."""
    if threshold >= cumulative[-1]:
        return np.inf
    low, width = 0, len(cumulative) - 1
    while width > 1:
        half = width // 2
        low += half * (cumulative[np.uint64(low + half)] <= threshold)
        width -= half
    return low + min((threshold - cumulative[low]) / (cumulative[low + 1] - cumulative[low]), 1 - 1e-9)


@njit(cache=True, nogil=True)
def draw_deaths(
    tables: Mortality, people: Pedigree, frailty: Floats, first: int, last: int, cohort: int, known: int, rng: Any
) -> None:
    """Draw the frailty, death and cause of some people of one cohort and sex, known to be alive at age `known`."""
    if first == last:
        return
    cumulative, by_cause, row, v = tables.cumulative, tables.by_cause, tables.row, tables.frailty_variance
    mother, _, sexes, birth, death, cause = people
    sex, born = sexes[first], birth[first]
    rest, frail = cumulative[cohort, sex, REST], cumulative[cohort, sex, FRAIL]
    top, n_causes = by_cause.shape[3] - 1, by_cause.shape[4]
    for i in range(first, last):
        exact_age, part = _reached(rest, rest[known] + rng.standard_exponential()), REST
        if v > 0:
            if mother[i] == UNKNOWN:
                z = max(v * rng.standard_gamma(1 / v), 1e-300)
            else:
                # Those who live to be mothers are less frail, by just this factor. Undoing it keeps every
                # cohort of newborns at the same gamma distribution.
                gap = born - birth[mother[i]]
                z = frailty[mother[i]] * np.exp(v * cumulative[cohort - gap, 0, FRAIL, gap - 1])
            frailty[i] = z * np.exp(-v * frail[known])
            other = _reached(frail, frail[known] + np.log1p(v * rng.standard_exponential() / z) / v)
            if other < exact_age:
                exact_age, part = other, FRAIL
        age, found = int(min(exact_age, len(rest) - 2)), 0
        if n_causes > 1:
            year, at = row[cohort + age], min(age, top)
            level = rng.random() * by_cause[year, sex, part, at, n_causes - 1]
            for c in range(n_causes - 1):
                found += level >= by_cause[year, sex, part, at, c]
        death[i], cause[i] = born + age, found


@njit(cache=True, nogil=True)
def strike(tables: Mortality, people: Pedigree, first: int, last: int, time: int, year: int, rng: Any) -> None:
    """Add the deaths of the crisis at `time`, which is the tables' `year`, among people `first` to `last` − 1.

    A family is a set of siblings whose mother is dead, and all who descend from them through living women.
    """
    mother, _, sex, birth, death, cause = people
    v, top = tables.crisis_variance, tables.crisis.shape[1] - 1
    shared = np.zeros(last)
    for i in range(first, last):
        if death[i] < time:
            continue
        # Mothers come first, so a living one already holds her family's multiplier.
        head = i if mother[i] == UNKNOWN else mother[i]
        if shared[head] == 0:
            shared[head] = max(v * rng.standard_gamma(1 / v), 1e-300)
        shared[i] = shared[head]
        age = min(time - birth[i], top)
        hazards = tables.crisis[sex[i], age]
        threshold = np.log1p(v * rng.standard_exponential() / shared[i]) / v
        if threshold >= hazards[-1]:
            continue
        if death[i] == time:
            # She was to die this year anyway, and the earlier of the two deaths is the one that happens.
            other = tables.by_cause[tables.row[year], sex[i], :, age, -1].sum()
            if -np.log1p(rng.random() * np.expm1(-other)) * hazards[-1] < threshold * other:
                continue
        death[i], cause[i] = time, (hazards[:-1] <= rng.random() * hazards[-1]).sum()
