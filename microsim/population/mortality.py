"""Deaths in a population, alone or shared within families, at the given rates.

A person dies when a cumulative hazard reaches her own exponential threshold. There are three competing
hazards: the one that frailty acts on, a crisis year's, and the rest. If z is gamma with mean 1 and variance
v, and E is exponential, then log(1 + vE/z) / v is exponential too. Relatives who share z therefore have
proportional hazards, z times a common baseline, while each alone dies at exactly the given rates.

A death is drawn as if the person stayed in her stage. An exponential has no memory, so it is drawn again at a move.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.random import Generator

from kin_inputs.arrays import Bools, Floats
from kin_inputs.rates import ALL
from microsim.arrays import Integers
from microsim.population.departures import COUPLE, Departures
from microsim.population.pedigree import NEVER, UNKNOWN, Pedigree
from microsim.population.plan import Plan
from microsim.population.state import State, pick

REST, FRAIL = 0, 1
_CERTAIN = 50.0  # the hazard where px is 0: finite, so that causes still compete


class Mortality(NamedTuple):
    """Cohorts and years count from `first_cohort`. One cohort, or one stage, stands for all if they are alike."""

    first_cohort: int
    cumulative: Floats  # hazard up to each birthday, (cohort, sex, stage, rest or frail, age + 1)
    by_cause: Floats  # hazards summed over causes up to each, (row, sex, rest or frail, age, stage, cause)
    row: Integers  # the row of `by_cause` for each year
    crisis: Floats  # as `by_cause`, (sex, age, stage, cause)
    frailty_variance: float
    crisis_variance: float
    frail_couples: bool  # whether couples share it, and not families
    struck_couples: bool


def make_mortality(plan: Plan, departures: Departures) -> Mortality:
    rates, staged = plan.rates, plan.rates.staged
    stages = slice(None if staged.differ_in("survival") or staged.differ_in("cause_shares") else 1)
    years = np.arange(plan.first_cohort, plan.end + 1 + plan.span)
    used, row = np.unique(np.clip(years, 0, len(rates.survival) - 1), return_inverse=True)
    total = -np.log(np.maximum(staged.survival[used, :, :, stages], np.exp(-_CERTAIN)))
    hazards = total[..., None] * staged.cause_shares[used, :, :, stages]

    def chosen(cause: str) -> Bools:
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
    lived = row[np.arange(len(years) - plan.span + 1 if len(hazards) > 1 else 1)[:, None] + ages]
    yearly = by_cause[..., -1][lived, :, :, np.minimum(ages, rates.n_ages - 1)].transpose(0, 2, 4, 3, 1)
    cumulative = np.insert(yearly, 0, 0.0, axis=-1).cumsum(axis=-1)
    return Mortality(
        plan.first_cohort,
        np.ascontiguousarray(cumulative),
        np.ascontiguousarray(by_cause),
        row,
        np.ascontiguousarray(crisis.cumsum(axis=-1)),
        departures.frailty_variance,
        departures.crisis_variance,
        departures.frailty_shared_by == COUPLE,
        departures.crisis_shared_by == COUPLE,
    )


@njit(cache=True, nogil=True, inline="always")
def _reached(cumulative: Floats, threshold: float) -> float:
    """The exact age at which a cumulative hazard reaches `threshold`, or infinity."""
    if threshold >= cumulative[-1]:
        return np.inf
    low, width = 0, len(cumulative) - 1
    while width > 1:
        half = width // 2
        low += half * (cumulative[np.uint64(low + half)] <= threshold)
        width -= half
    return low + min((threshold - cumulative[low]) / (cumulative[low + 1] - cumulative[low]), 1 - 1e-9)


@register_jitable
def draw_deaths(
    tables: Mortality, people: Pedigree, state: State, who: Integers, time: int, new: bool, rng: Generator
) -> int:
    """Draw the death and cause of people known to be alive at `time`, and return the latest death.

    `new` people get a frailty too. The others' `log_frailty` must be as `bring_frailty_forward` leaves it.
    """
    cumulative, by_cause, row, v = tables.cumulative, tables.by_cause, tables.row, tables.frailty_variance
    mother, _, sexes, birth, death, cause = people
    stages, log_frailty, latest = state.stage, state.log_frailty, -NEVER
    last_cohort, by_stage, oldest = len(cumulative) - 1, cumulative.shape[2] > 1, cumulative.shape[4] - 2
    top, n_causes = by_cause.shape[3] - 1, by_cause.shape[5]
    for i in who:
        sex, born, stage = sexes[i], birth[i], stages[i] if by_stage else 0
        cohort, known = born - tables.first_cohort, time - born
        rest = cumulative[min(cohort, last_cohort), sex, stage, REST]
        exact_age, part = _reached(rest, rest[known] + rng.standard_exponential()), REST
        if v > 0:
            if not new:
                log_z = log_frailty[i]
            elif mother[i] == UNKNOWN or tables.frail_couples:
                log_z = np.log(max(v * rng.standard_gamma(1 / v), 1e-300))
            else:
                # Those who live to be mothers are less frail, by just this factor. Undoing it keeps every
                # cohort of newborns at the same gamma distribution.
                gap, hers = born - birth[mother[i]], stages[mother[i]] if by_stage else 0
                log_z = log_frailty[mother[i]] + v * cumulative[min(cohort - gap, last_cohort), 0, hers, FRAIL, gap - 1]
            frail = cumulative[min(cohort, last_cohort), sex, stage, FRAIL]
            log_frailty[i] = log_z - v * frail[known]
            other = _reached(frail, frail[known] + np.log1p(v * rng.standard_exponential() * np.exp(-log_z)) / v)
            if other < exact_age:
                exact_age, part = other, FRAIL
        age, found = int(min(exact_age, oldest)), 0
        if n_causes > 1:
            year, at = row[cohort + age], min(age, top)
            level = rng.random() * by_cause[year, sex, part, at, stage, n_causes - 1]
            for c in range(n_causes - 1):
                found += level >= by_cause[year, sex, part, at, stage, c]
        death[i], cause[i], latest = born + age, found, max(latest, born + age)
    return latest


@register_jitable
def bring_frailty_forward(tables: Mortality, people: Pedigree, state: State, who: Integers, time: int) -> None:
    """Turn `log_frailty` into that of z exp(vH), which among those alive at `time` is gamma with mean 1."""
    for i in who:
        cohort = min(people.birth[i] - tables.first_cohort, len(tables.cumulative) - 1)
        hazard = tables.cumulative[cohort, people.sex[i], state.stage[i], FRAIL, time - people.birth[i]]
        state.log_frailty[i] += tables.frailty_variance * hazard


@register_jitable
def strike(tables: Mortality, people: Pedigree, state: State, first: int, last: int, time: int, rng: Generator) -> None:
    """Add the deaths of the crisis at `time` among people `first` to `last` − 1.

    A family is a set of siblings whose mother is dead, and all who descend from them through living women.
    """
    mother, _, sex, birth, death, cause = people
    v, top, row = tables.crisis_variance, tables.crisis.shape[1] - 1, tables.row[time - tables.first_cohort]
    shared = np.zeros(last)
    for i in range(first, last):
        if death[i] < time:
            continue
        if tables.struck_couples:
            head = min(i, state.partner[i]) if state.until[i] >= time else i
        else:
            # Mothers come first, so a living one already holds her family's multiplier.
            head = i if mother[i] == UNKNOWN else mother[i]
        if shared[head] == 0:
            shared[head] = max(v * rng.standard_gamma(1 / v), 1e-300)
        shared[i] = shared[head]
        age, stage = min(time - birth[i], top), state.stage[i] if tables.crisis.shape[2] > 1 else 0
        hazards = tables.crisis[sex[i], age, stage]
        threshold = np.log1p(v * rng.standard_exponential() / shared[i]) / v
        if threshold >= hazards[-1]:
            continue
        if death[i] == time:
            # She was to die this year anyway, and the earlier of the two deaths is the one that happens.
            by_part = tables.by_cause[row, sex[i]]
            other = by_part[REST, age, stage, -1] + by_part[FRAIL, age, stage, -1]
            if -np.log1p(rng.random() * np.expm1(-other)) * hazards[-1] < threshold * other:
                continue
        death[i], cause[i] = time, pick(hazards, rng.random() * hazards[-1])
