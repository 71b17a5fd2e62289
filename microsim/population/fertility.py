"""Births in a population: Poisson, by parity, spaced or unequal between women, at the given rates."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.random import Generator

from kin_inputs.arrays import Floats
from microsim.population.birth_chances import birth_chances, gamma_classes
from microsim.population.departures import Departures
from microsim.population.pedigree import UNKNOWN, Pedigree
from microsim.population.plan import Plan
from microsim.population.state import State, mean_gap, pick, row_at


class Fertility(NamedTuple):
    """Cohorts count from the plan's first. Under fixed rates one stands for all."""

    rate: Floats  # (row, sex, age, stage)
    female_share: Floats  # (row,)
    multiplier: Floats  # (class,)
    class_below: Floats  # the share of women in lower classes, (class + 1,)
    chance: Floats  # of any birth to a woman who is free to have one, (cohort, age, stage, class)
    mothers_below: Floats  # the share of births to lower classes, (cohort, age, stage, class + 1)
    founders_below: Floats  # likewise for women at the start, (age, stage, class × wait + 1); empty without stages
    spacing: int  # in steps; at least 1 with parity
    inheritance: float


def make_fertility(plan: Plan, departures: Departures) -> Fertility:
    rates, chances = plan.rates, birth_chances(plan, departures)
    multiplier, share = gamma_classes(departures.fertility_variance)
    founders = chances.founders[: None if len(rates.staged) > 1 else 0]
    return Fertility(
        np.array(rates.staged.fertility[:, :, np.minimum(np.arange(plan.span), rates.n_ages - 1)], order="C"),
        rates.female_share.copy(),
        multiplier,
        _below(share),
        np.ascontiguousarray(chances.free),
        _below(chances.births),
        _below(founders.reshape(*founders.shape[:2], founders.shape[2] * founders.shape[3])),
        max(departures.spacing // rates.step, int(rates.staged.parity)),
        departures.fertility_inheritance,
    )


def _below(weights: Floats) -> Floats:
    sums = np.insert(weights, 0, 0.0, axis=-1).cumsum(axis=-1)
    return np.ascontiguousarray(sums / np.maximum(sums[..., -1:], 1e-300))


@register_jitable
def draw_classes(
    tables: Fertility, people: Pedigree, state: State, first: int, last: int, cohort: int, rng: Generator
) -> None:
    """Give some women of one cohort their classes.

    An heir takes her mother's rank among the mothers of that age, stage and year. Such ranks are uniform over
    births, so daughters keep the gamma distribution although fertile women have more of them.
    """
    below, mother, birth, classes = tables.mothers_below, people.mother, people.birth, state.fertility_class
    for i in range(first, last):
        rank = rng.random()
        if mother[i] != UNKNOWN and rng.random() < tables.inheritance:
            gap, hers = birth[i] - birth[mother[i]], classes[mother[i]]
            row, stage = min(cohort - gap, len(below) - 1), state.stage[mother[i]] if len(state.stage) else 0
            rank = (1 - rank) * below[row, gap - 1, stage, hers] + rank * below[row, gap - 1, stage, hers + 1]
        classes[i] = pick(tables.class_below[1:], rank)


@register_jitable
def draw_founders_pasts(tables: Fertility, state: State, first: int, last: int, age: int, rng: Generator) -> None:
    """Give founders of one age the classes and waits that go with their stages."""
    for i in range(first, last):
        found = pick(tables.founders_below[age, state.stage[i], 1:], rng.random())
        state.fertility_class[i], state.free_at[i] = found // tables.spacing, age + found % tables.spacing


@register_jitable
def draw_mothers(
    tables: Fertility,
    people: Pedigree,
    state: State,
    first: int,
    last: int,
    cohort: int,
    age: int,
    n: int,
    rng: Generator,
) -> int:
    """List, from place `n` on, the mother of each birth to a cohort's women at `age`. Return the next place.

    Births that don't fit are only counted.
    """
    if first == last:
        return n
    mother, death, time, room = people.mother, people.death, people.birth[first] + age, len(people.mother)
    classes, free_at, stages, staged = state.fertility_class, state.free_at, state.stage, len(state.stage) > 0
    rates, highest = tables.rate[row_at(time, len(tables.rate)), 0, age], 0.0
    for rate in rates:
        highest = max(highest, rate)
    if highest == 0:
        return n
    if len(classes) == 0:
        # Independent Poisson births are a Poisson total, dealt at random. Those dealt to the dead don't happen,
        # and a stage with a lower rate keeps its share.
        for _ in range(rng.poisson(highest * (last - first))):
            i = first + int(rng.random() * (last - first))
            if n < room:
                mother[n] = i
            n += death[i] >= time and (not staged or rng.random() * highest < rates[stages[i]])
        return n
    chance, spacing = tables.chance[min(cohort, len(tables.chance) - 1), age], tables.spacing
    if staged and len(tables.multiplier) == 1:
        # Few women give birth in a step, so skip to those whom the highest chance picks, and keep each stage's share.
        most = 0.0
        for own in chance[:, 0]:
            most = max(most, own)
        gap = mean_gap(most)
        woman = first + int(gap * rng.standard_exponential())
        while woman < last:
            if n < room:
                mother[n] = woman
            born = (rng.random() * most < chance[stages[woman], 0]) & (death[woman] >= time) & (free_at[woman] <= age)
            free_at[woman], n = age + spacing if born else free_at[woman], n + born
            woman += 1 + int(gap * rng.standard_exponential())
        return n
    for i in range(np.uint64(first), np.uint64(last)):
        u, stage = rng.random(), stages[i] if staged else np.uint8(0)
        if u < chance[stage, classes[i]] and death[i] >= time and free_at[i] <= age:
            free_at[i], births = age + spacing, 1
            if not spacing:
                # The first birth used up part of the year's hazard, and the others come in what is left.
                births += rng.poisson(max(rates[stage] * tables.multiplier[classes[i]] + np.log1p(-u), 0.0))
            for place in range(n, min(n + births, room)):
                mother[place] = i
            n += births
    return n
