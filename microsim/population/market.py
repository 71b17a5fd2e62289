"""Choosing a man for each woman who starts a union.

Births within unions fall to whichever men are in them. Each age and stage of men is therefore *owed* the births
that the male pattern gives it, less those that it has had, and men for new unions are taken where most is owed.
So a father of two starts a second family only so far as the pattern's third births aren't had in first ones.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.random import Generator

from kin_inputs.arrays import Floats
from microsim.arrays import Integers
from microsim.population.pedigree import UNKNOWN, Codes, Pedigree, Places
from microsim.population.state import State, pick

_TRIES = 20  # to find a man who is not close kin, which only a tiny population can lack


class Men(NamedTuple):
    """The men of one step. Those of age a who are free are the `size[a]` from `pool[start[a]]` on."""

    living: Integers  # (age, stage)
    free: Integers  # (age, stage)
    pool: Places
    start: Integers
    size: Integers


@register_jitable
def list_men(people: Pedigree, state: State, edges: Integers, ages: Integers, n_stages: int, time: int) -> Men:
    """The men aged from `ages[0]` to `ages[1]` − 1. `edges` has the cohorts that may be alive, the youngest last."""
    living, free = np.zeros((len(edges), n_stages), np.int64), np.zeros((len(edges), n_stages), np.int64)
    start, size, room = np.zeros(len(edges), np.int64), np.zeros(len(edges), np.int64), 1
    for age in range(ages[0], ages[1]):
        room += edges[-1 - age, 2] - edges[-1 - age, 1]
    pool, n, death, until, stages = np.empty(room, np.int32), np.uint64(0), people.death, state.until, state.stage
    for age in range(ages[0], ages[1]):
        start[age], men, alive = n, range(np.uint64(edges[-1 - age, 1]), np.uint64(edges[-1 - age, 2])), 0
        for i in men:
            pool[n] = i
            n += np.uint64((death[i] >= time) & (until[i] < time))
            alive += death[i] >= time
        size[age] = np.int64(n) - start[age]
        if n_stages == 1:
            living[age, 0], free[age, 0] = alive, size[age]
            continue
        for i in men:
            living[age, stages[i]] += death[i] >= time
        for place in range(np.uint64(start[age]), n):
            free[age, stages[np.uint32(pool[place])]] += 1
    return Men(living, free, pool, start, size)


@register_jitable
def add_owed(owed: Floats, men: Men, rate: Floats, by_age: Floats, births: int) -> None:
    """Share a step's births between men by their `rate` (age, stage). `by_age`, unless empty, fixes each age's."""
    due, total = np.zeros(owed.shape), 0.0
    for age in range(len(owed)):
        alive, expected = 0, 0.0
        for stage in range(owed.shape[1]):
            alive, expected = alive + men.living[age, stage], expected + men.living[age, stage] * rate[age, stage]
        if expected > 0:
            factor = by_age[age] * alive / expected if len(by_age) else 1.0
            total += factor * expected
            for stage in range(owed.shape[1]):
                due[age, stage] = factor * men.living[age, stage] * rate[age, stage]
    for age in range(len(owed) if total > 0 else 0):
        for stage in range(owed.shape[1]):
            owed[age, stage] += due[age, stage] * births / total


@register_jitable
def ages_owed(owed: Floats, n: int, rng: Generator) -> Integers:
    """`n` ages of men, youngest first, in proportion to the births that each age is owed."""
    below, total = np.empty(len(owed)), 0.0
    for age in range(len(owed)):
        net = 0.0
        for stage in range(owed.shape[1]):
            net += owed[age, stage]
        below[age] = total = total + max(net, 0.0)
    ages, age, offset = np.empty(n, np.int64), 0, rng.random()
    for i in range(n):
        while age < len(below) - 1 and below[age] <= (i + offset) / n * total:
            age += 1
        ages[i] = age
    return ages


@register_jitable
def match(
    men: Men,
    owed: Floats,
    people: Pedigree,
    stages: Codes,
    women: Integers,
    wanted: Integers,
    births: int,
    shortages: Integers,
    rng: Generator,
) -> Integers:
    """A free man for each of `women`, of the `wanted` age or the nearest. Each of the first `births` has a child.

    The result is cut short at the first woman for whom no man is left.
    """
    (_, free, pool, start, size), mother, father = men, people.mother, people.father
    chosen, below, owed, n_ages = np.empty(len(women), np.int64), np.empty(owed.shape[1]), owed.copy(), len(size)
    for n in range(len(women)):
        woman, age, stage, place = women[n], 0, 0, 0
        shortages[min(wanted[n], len(shortages) - 1)] += size[wanted[n]] == 0
        for tries in range(_TRIES):
            age = wanted[n] + (tries // 4 if tries % 2 else -(tries // 4))
            nearest, distance, side = age, 0, 0
            while not (0 <= age < n_ages and size[age] > 0):
                side = side or (1 if rng.random() < 0.5 else -1)
                distance += 1
                age = nearest + side * ((distance + 1) // 2 if distance % 2 else -(distance // 2))
                if distance > 2 * (n_ages + _TRIES):
                    return chosen[:n]
            total = 0.0
            for k in range(len(below) if len(below) > 1 else 0):
                below[k] = total = total + max(owed[age, k], 0.0) * (free[age, k] > 0)
            stage = pick(below, rng.random() * total) if total > 0 else -1
            place = start[age] + int(rng.random() * size[age])
            while stage >= 0 and stages[pool[place]] != stage:
                place = start[age] + int(rng.random() * size[age])
            man = pool[place]
            same_mother = mother[man] == mother[woman] and mother[man] != UNKNOWN
            same_father = father[man] == father[woman] and father[man] != UNKNOWN
            if not (same_mother or same_father or man == father[woman] or woman == mother[man]):
                break
        chosen[n], stage = pool[place], stages[pool[place]] if len(stages) else 0
        size[age] -= 1
        free[age, stage] -= 1
        owed[age, stage] -= n < births
        pool[place] = pool[start[age] + size[age]]
    return chosen
