"""A new father for each child, in a population without unions."""

import numpy as np
from numba.extending import register_jitable
from numpy.random import Generator

from kin_inputs.arrays import Floats
from microsim.arrays import Integers
from microsim.population.pedigree import Pedigree
from microsim.population.state import State

_GUIDE = 256
_MOST_MISSES = 1_000_000  # in a row, before it is taken that no man can be a father


@register_jitable
def count_men(people: Pedigree, state: State, first: int, last: int, men: Integers) -> None:
    """Count a cohort's men who are alive at each age. With stages a move may change a death, so the dead count too."""
    men[:] = 0
    for i in range(first, last):
        men[-1 if len(state.stage) else people.death[i] - people.birth[i]] += 1
    for age in range(len(men) - 2, -1, -1):
        men[age] += men[age + 1]


@register_jitable
def draw_fathers(
    rate: Floats,
    parity: bool,
    men: Integers,
    edges: Integers,
    people: Pedigree,
    state: State,
    first: int,
    last: int,
    year: int,
    rng: Generator,
) -> bool:
    """Draw each newborn's father from the living men, by their `rate` (age, stage). False if there are none.

    With parity a man is drawn at most once, at the hazard −log(1 − q), which gives him a child with chance q.
    """
    hazard, highest = np.empty(rate.shape), np.zeros(len(rate))
    below, guide, total = np.empty(len(rate)), np.empty(_GUIDE, np.int64), 0.0
    for age in range(len(rate)):
        for stage in range(rate.shape[1]):
            hazard[age, stage] = -np.log1p(-min(rate[age, stage], 1 - 1e-6)) if parity else rate[age, stage]
            highest[age] = max(highest[age], hazard[age, stage])
        below[age] = total = total + highest[age] * men[year - age, age]
    if total == 0:
        return False
    age = 0
    for place in range(_GUIDE):
        while below[age] <= place / _GUIDE * total:
            age += 1
        guide[place] = age
    father, birth, death, stages, free_at = people.father, people.birth, people.death, state.stage, state.free_at
    i, misses = first, 0
    while i < last and misses < _MOST_MISSES:
        u = rng.random()
        age = guide[int(u * _GUIDE)]
        while below[age] < u * total:
            age += 1
        eldest, size = edges[year - age, 1], edges[year - age, 2] - edges[year - age, 1]
        time, man = birth[eldest] + age, eldest + int(rng.random() * size)
        if len(stages) == 0:
            while death[man] < time:
                man = eldest + int(rng.random() * size)
        elif (
            death[man] < time
            or rng.random() * highest[age] >= hazard[age, stages[man]]
            or (parity and free_at[man] > age)
        ):
            misses += 1
            continue
        elif parity:
            free_at[man] = age + 1
        # Men with high chances are drawn first, and girls are listed first, so with parity the order is shuffled.
        place = first + int(rng.random() * (i + 1 - first)) if parity else i
        father[i] = father[place]
        father[place], i, misses = man, i + 1, 0
    return i == last
