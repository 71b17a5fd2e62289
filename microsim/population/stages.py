"""Stages in a running population: the one that a person is born in, and her moves."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.random import Generator

from kin_inputs.arrays import Floats, unrepeated
from microsim.arrays import Integers
from microsim.population.mortality import Mortality, bring_frailty_forward, draw_deaths
from microsim.population.pedigree import NEVER, UNKNOWN, Codes, Paths, Pedigree, Records
from microsim.population.plan import Plan
from microsim.population.state import State, pick, row_at


class Staging(NamedTuple):
    parity: bool
    moves: Floats  # (row, sex, age, from, to); empty with parity, where a birth is the move
    newborn_below: Floats  # cumulative chances, (mother's stage, stage)
    founders_below: Floats  # cumulative numbers, (sex, age, stage)


def make_staging(plan: Plan) -> Staging:
    staged = plan.rates.staged
    rows = 0 if staged.parity else len(unrepeated(staged.moves))
    arrays = staged.moves[:rows], staged.birth_stages.cumsum(axis=-1), plan.founders.cumsum(axis=-1)
    return Staging(bool(staged.parity), *(np.array(array, order="C") for array in arrays))


@register_jitable
def draw_first_stages(
    tables: Staging, people: Pedigree, state: State, first: int, last: int, age: int, rng: Generator
) -> None:
    """Give stages to founders of one `age`, or to newborns, whose mothers haven't yet moved."""
    for i in range(first, last):
        if people.mother[i] == UNKNOWN:
            below = tables.founders_below[people.sex[i], age]
        elif tables.parity:
            continue
        else:
            below = tables.newborn_below[state.stage[people.mother[i]]]
        state.first_stage[i] = state.stage[i] = pick(below, rng.random() * below[-1])


@register_jitable
def new_parents(people: Pedigree, stages: Codes, first: int, last: int, top: int) -> tuple[Integers, Codes]:
    """The parents of births `first` to `last` − 1 who are below the `top` parity, and their next one."""
    who, to, n = np.empty(2 * (last - first), np.int64), np.empty(2 * (last - first), np.uint8), 0
    for parents in (people.mother, people.father):
        for parent in parents[first:last]:
            if parent != UNKNOWN and stages[parent] < top:
                who[n], to[n], n = parent, stages[parent] + 1, n + 1
    return who[:n], to[:n]


@register_jitable
def draw_movers(
    tables: Staging, people: Pedigree, stages: Codes, edges: Integers, time: int, rng: Generator
) -> tuple[Integers, Codes]:
    """Who moves in a step, and where to. `edges` has the cohorts that may be alive, the youngest last."""
    moves, death, size = tables.moves[row_at(time, len(tables.moves))], people.death, edges[-1, 2] - edges[0, 0]
    who, to, n = np.empty(size, np.int64), np.empty(size, np.uint8), 0
    for age in range(len(edges)):
        for sex in range(len(moves)):
            chances, leaving = moves[sex, min(age, moves.shape[1] - 1)], 0.0
            for stage in range(len(chances)):
                leaving = max(leaving, 1 - chances[stage, stage])
            for i in range(edges[-1 - age, sex], edges[-1 - age, sex + 1] if leaving > 0 else 0):
                if death[i] < time:
                    continue
                own = stages[i]
                left = rng.random() - chances[own, own]
                for stage in range(len(chances) if left >= 0 else 0):
                    left -= chances[own, stage] * (stage != own)
                    if left < 0:
                        who[n], to[n], n = i, stage, n + 1
                        break
    return who[:n], to[:n]


@register_jitable
def move(
    mortality: Mortality,
    people: Pedigree,
    state: State,
    who: Integers,
    to: Codes,
    time: int,
    log: Records,
    rng: Generator,
) -> int:
    """Make some moves and write them at the start of `log`. Return the latest death that was drawn again."""
    by_stage = mortality.cumulative.shape[2] > 1
    if by_stage and mortality.frailty_variance > 0:
        bring_frailty_forward(mortality, people, state, who, time)
    for n in range(len(who)):
        state.stage[who[n]] = to[n]
        log[n]["person"], log[n]["step"], log[n]["stage"] = who[n], time, to[n]
    return draw_deaths(mortality, people, state, who, time, False, rng) if by_stage else -NEVER


@njit(cache=True, nogil=True)
def paths_of(first: Codes, log: Records) -> Paths:
    """Sort the moves by person."""
    ends, step, stage = np.zeros(len(first) + 2, np.uint32), np.empty(len(log), np.int16), np.empty(len(log), np.uint8)
    for made in log:
        ends[made["person"] + 2] += 1
    for i in range(len(first) + 1):
        ends[i + 1] += ends[i]
    for made in log:
        place = ends[made["person"] + 1]
        step[place], stage[place], ends[made["person"] + 1] = made["step"], made["stage"], place + 1
    return Paths(first, ends, step, stage)
