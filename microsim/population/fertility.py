"""Births in a population, spaced or unequal between women, at the given rates.

Women fall into classes of fertility: the points of the Gauss quadrature of a gamma distribution, which has
that distribution's first 63 moments. With spacing, a woman who is free to give birth does so with chance
1 − exp(−zh), and h is solved at each age of each cohort so that the cohort's rate is the given one.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from scipy.linalg import eigh_tridiagonal

from kin_inputs.errors import InputError
from kin_inputs.rates import Floats, Rates
from microsim.population.departures import Departures
from microsim.population.pedigree import UNKNOWN, Pedigree
from microsim.population.plan import Plan

_CLASSES = 32


class Fertility(NamedTuple):
    """Cohorts and years count from the plan's first cohort. Under fixed rates one cohort stands for all."""

    rate: Floats  # (year, sex, age)
    female_share: Floats  # (year,)
    multiplier: Floats  # (class,)
    class_below: Floats  # the share of women in lower classes, (class + 1,)
    chance: Floats  # of any birth to a woman who is free to have one, (cohort, age, class)
    mothers_below: Floats  # the share of births to lower classes, (cohort, age, class + 1)
    spacing: int
    inheritance: float


def gamma_classes(variance: float) -> tuple[Floats, Floats]:
    """Multipliers and their shares, from the Jacobi matrix of the generalised Laguerre polynomials."""
    if variance == 0:
        return np.ones(1), np.ones(1)
    n, shape = np.arange(_CLASSES), 1 / variance
    points, vectors = eigh_tridiagonal(2 * n + shape, np.sqrt(n[1:] * (n[1:] + shape - 1)))
    return points * variance, vectors[0] ** 2


def make_fertility(rates: Rates, plan: Plan, departures: Departures) -> Fertility:
    rows = np.clip(np.arange(plan.first_cohort, plan.end + 1 + plan.span), 0, len(rates.survival) - 1)
    rate = np.ascontiguousarray(rates.fertility[rows][..., np.minimum(np.arange(plan.span), rates.n_ages - 1)])
    ages = np.arange(np.flatnonzero(rate[:, 0].any(axis=0))[-1] + 1)
    years = np.arange(len(rows) - plan.span if rates.changing else 1)[:, None] + ages
    # Rates after the end are never lived, so they can't make a spacing impossible.
    given = np.where(years + plan.first_cohort <= plan.end, rate[years, 0, ages], 0.0)
    multiplier, share = gamma_classes(departures.fertility_variance)
    if departures.spacing:
        chance, births = _spaced(given, multiplier, share, departures.spacing, rates.name)
    else:
        births = given[..., None] * multiplier
        chance = -np.expm1(-births)
    below = _below(share), chance, _below(births * share)
    return Fertility(
        rate, rates.female_share[rows], multiplier, *below, departures.spacing, departures.fertility_inheritance
    )


def _below(weights: Floats) -> Floats:
    sums = np.insert(weights, 0, 0.0, axis=-1).cumsum(axis=-1)
    return np.ascontiguousarray(sums / np.maximum(sums[..., -1:], 1e-300))


def _spaced(given: Floats, multiplier: Floats, share: Floats, spacing: int, name: str) -> tuple[Floats, Floats]:
    """The chance of a birth for a woman who is free, and for any woman, each (cohort, age, class)."""
    chance, births = np.zeros((2, *given.shape, len(share)))
    for age in range(given.shape[1]):
        first = max(age - spacing + 1, 0)
        if (most := given[:, first : age + 1].sum(axis=1).max()) > 1 - 1e-9:
            raise InputError(
                f"{name}: women have {most:.3g} births each from age {first} to age {age}, but a spacing of "
                f"{spacing} needs fewer than 1. Choose a shorter spacing, or none."
            )
        free, hazard = 1 - births[:, first:age].sum(axis=1), np.zeros((len(given), 1))
        # Births are concave in the hazard, so Newton's steps from 0 rise to the root without passing it.
        for _ in range(500):
            chance[:, age] = -np.expm1(-hazard * multiplier)
            short = given[:, age] - (free * chance[:, age]) @ share
            if short.max() < 1e-13:
                break
            hazard[:, 0] += short / ((free * (1 - chance[:, age]) * multiplier) @ share)
        births[:, age] = free * chance[:, age]
    return chance, births


@njit(cache=True, nogil=True)
def draw_classes(
    tables: Fertility, people: Pedigree, classes: Any, first: int, last: int, cohort: int, rng: Any
) -> None:
    """Give some women of one cohort their classes.

    An heir takes her mother's rank among the mothers of that age and year. Such ranks are uniform over births,
    so daughters keep the gamma distribution although fertile women have more of them.
    """
    below, mother, birth, class_below = tables.mothers_below, people.mother, people.birth, tables.class_below
    for i in range(first, last):
        rank = rng.random()
        if mother[i] != UNKNOWN and rng.random() < tables.inheritance:
            gap, hers = birth[i] - birth[mother[i]], classes[mother[i]]
            row = min(cohort - gap, len(below) - 1)
            rank = (1 - rank) * below[row, gap - 1, hers] + rank * below[row, gap - 1, hers + 1]
        found = 0
        while found < len(class_below) - 2 and class_below[found + 1] <= rank:
            found += 1
        classes[i] = found


@njit(cache=True, nogil=True)
def draw_mothers(
    tables: Fertility, people: Pedigree, women: Any, first: int, last: int, cohort: int, age: int, n: int, rng: Any
) -> int:
    """List, from place `n` on, the mother of each birth to a cohort's women at `age`. Return the next place.

    `women` holds their classes and the ages at which they are next free. Births that don't fit are only counted.
    """
    rate, mother, death = tables.rate[cohort + age, 0, age], people.mother, people.death
    if rate == 0 or first == last:
        return n
    time, room, (classes, free_at) = people.birth[first] + age, len(mother), women
    if len(classes) == 0:
        # Independent Poisson births are a Poisson total, dealt at random. Those dealt to the dead don't happen.
        for _ in range(rng.poisson(rate * (last - first))):
            i = first + int(rng.random() * (last - first))
            if n < room:
                mother[n] = i
            n += death[i] >= time
        return n
    chance = tables.chance[min(cohort, len(tables.chance) - 1), age]
    for i in range(first, last):
        u = rng.random()
        if u < chance[classes[i]] and death[i] >= time and free_at[i] <= age:
            free_at[i] = age + tables.spacing
            # The first birth used up part of the year's hazard, and the others come in what is left.
            left = 0.0 if tables.spacing else max(rate * tables.multiplier[classes[i]] + np.log1p(-u), 0.0)
            births = 1 + rng.poisson(left)
            mother[n : n + births] = i
            n += births
    return n
