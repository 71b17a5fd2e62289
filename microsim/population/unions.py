"""Unions in a running population: forming, separating and ending in a death.

Women's births are drawn first, so unions never change them. A separation is drawn when the union starts, and
happens if both are then alive.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.random import Generator

from kin_inputs.arrays import Floats
from microsim.arrays import Integers
from microsim.population.departures import Departures
from microsim.population.market import add_owed, ages_owed, list_men, match
from microsim.population.mortality import Mortality, draw_deaths
from microsim.population.pedigree import NEVER, UNKNOWN, Pedigree, Records
from microsim.population.plan import Plan
from microsim.population.state import State, mean_gap, row_at

AGE_CORRELATION = 0.75  # between the partners, when a union starts
_MEMORY = 0.9  # the share of the births owed that is carried to the next step, which evens out chance


class Partnering(NamedTuple):
    """Ages, durations and gaps are in steps."""

    separation: Floats  # (row, the woman's age or the duration)
    by_duration: bool
    most_separation: float
    formation: Floats  # (row, the woman's age)
    male_rate: Floats  # (row, age), where it is given apart from the stages' rates; else (row, 0)
    male_ages: Integers  # the youngest who may start a union, and one more than the oldest
    gap: Floats  # by how much the man is older: (row, mean or standard deviation)
    blur: Floats  # the noise in a woman's rank by age that gives `AGE_CORRELATION`, (row,)
    end: int


def make_partnering(plan: Plan, departures: Departures) -> Partnering:
    rates, ages = plan.rates, np.arange(plan.span)
    separation, formation = departures.union_chances(rates, plan.n_rows)
    rows = np.minimum(np.arange(plan.n_rows), len(rates.survival) - 1)
    fertility = rates.fertility[rows][..., np.minimum(ages, rates.n_ages - 1)]
    fertile = np.flatnonzero(rates.staged.fertility[:, 1].max(axis=(0, 2))[np.minimum(ages, rates.n_ages - 1)])
    births = fertility * plan.founders.sum(axis=-1)
    births /= np.maximum(births.sum(axis=-1, keepdims=True), 1e-300)
    mean = births @ ages
    hers, his = np.sqrt(np.maximum(births @ ages**2 - mean**2, 0)).T
    spread = np.sqrt(hers**2 + his**2 - 2 * AGE_CORRELATION * hers * his)
    return Partnering(
        separation,
        departures.separates_by_duration,
        float(separation.max()),
        formation,
        np.array(fertility[:, 1, : None if rates.staged.parity else 0], order="C"),
        np.array([fertile[0], plan.span if formation.any() else fertile[-1] + 1]),
        np.stack([mean[:, 1] - mean[:, 0], spread], axis=1),
        np.maximum(hers, 0.1) * np.sqrt(AGE_CORRELATION**-2 - 1),
        plan.end,
    )


@register_jitable
def find_partners(
    tables: Partnering,
    rate: Floats,
    people: Pedigree,
    state: State,
    edges: Integers,
    first: int,
    last: int,
    time: int,
    owed: Floats,
    shortages: Integers,
    rng: Generator,
) -> tuple[Integers, Integers, int]:
    """Give births `first` to `last` − 1 their fathers if the mother has a partner, and find men for new unions.

    Return the women who start one, their men, who are fewer if none were left, and how many of the women have a birth.
    `edges` has the cohorts that may be alive, the youngest last.
    """
    (mother, father, _, birth, _, _), stages, until, partner = people, state.stage, state.until, state.partner
    row, men = row_at(time, len(tables.blur)), list_men(people, state, edges, tables.male_ages, owed.shape[1], time)
    for age in range(len(owed)):
        for stage in range(owed.shape[1]):
            owed[age, stage] *= _MEMORY
    add_owed(owed, men, rate, tables.male_rate[row], last - first)
    for i in range(first, last):
        man = father[i] = partner[mother[i]] if until[mother[i]] >= time else UNKNOWN
        if man != UNKNOWN:
            owed[time - birth[man], stages[man] if len(stages) else 0] -= 1

    # The youngest men go to the youngest mothers, whose ranks are blurred.
    alone, rank, births = np.empty(last - first, np.int64), np.empty(last - first), 0
    for woman in mother[first:last]:
        if until[woman] < time:
            alone[births], rank[births] = woman, time - birth[woman] + tables.blur[row] * rng.standard_normal()
            until[woman], births = time, births + 1
    others, ages = _without_a_birth(tables, people, state, edges, time, rng)
    women, wanted = np.empty(births + len(others), np.int64), np.empty(births + len(others), np.int64)
    order, owed_ages = _order(rank[:births]), ages_owed(owed, births, rng)
    for n in range(births):
        women[n], wanted[n] = alone[order[n]], owed_ages[n]
    for n in range(len(others)):
        women[births + n], wanted[births + n] = others[n], ages[n]
    chosen = match(men, owed, people, stages, women, wanted, births, shortages[row], rng)
    return women, chosen, births


@register_jitable
def _order(rank: Floats) -> Integers:
    """Places from the lowest rank to the highest, to a 256th of their range. A full sort would be the slowest step."""
    low, high, ends, order = np.inf, -np.inf, np.zeros(258, np.int64), np.empty(len(rank), np.int64)
    for value in rank:
        low, high = min(low, value), max(high, value)
    scale = 255.9 / max(high - low, 1e-9)
    for value in rank:
        ends[int((value - low) * scale) + 1] += 1
    for slot in range(257):
        ends[slot + 1] += ends[slot]
    for place in range(len(rank)):
        slot = int((rank[place] - low) * scale)
        order[ends[slot]] = place
        ends[slot] += 1
    return order


@register_jitable
def _without_a_birth(
    tables: Partnering, people: Pedigree, state: State, edges: Integers, time: int, rng: Generator
) -> tuple[Integers, Integers]:
    """The women who start a union without a birth, and the age that each one's man should have."""
    row, until, death, room, n = row_at(time, len(tables.formation)), state.until, people.death, 0, 0
    chances, (youngest, oldest), (gap, spread) = tables.formation[row], tables.male_ages, tables.gap[row]
    for age in range(len(edges)):
        room += (edges[-1 - age, 1] - edges[-1 - age, 0]) * (chances[min(age, len(chances) - 1)] > 0)
    women, ages = np.empty(room, np.int64), np.empty(room, np.int64)
    for age in range(len(edges) if room else 0):
        chance = chances[min(age, len(chances) - 1)]
        if chance == 0:
            continue
        skip = mean_gap(chance)
        i = edges[-1 - age, 0] + int(skip * rng.standard_exponential())
        while i < edges[-1 - age, 1]:
            if (until[i] < time) & (death[i] >= time):
                wanted = int(np.floor(age + gap + spread * rng.standard_normal() + 0.5))
                women[n], ages[n], n = i, min(max(wanted, youngest), oldest - 1), n + 1
            i += 1 + int(skip * rng.standard_exponential())
    return women[:n], ages[:n]


@register_jitable
def start_unions(
    tables: Partnering,
    mortality: Mortality,
    people: Pedigree,
    state: State,
    women: Integers,
    men: Integers,
    births: int,
    time: int,
    log: Records,
    rng: Generator,
) -> int:
    """Join each woman and her man, and write them at the start of `log`. Return the latest death drawn again.

    Partners can share a frailty only if it is the first union of both. Anyone else's past tells about her
    frailty, since a widow's is higher, so a new one would change the rates.
    """
    partner, separation, until, death = state.partner, state.separation, state.until, people.death
    chances, most, v = tables.separation, tables.most_separation, mortality.frailty_variance
    skip, latest = mean_gap(most), -NEVER
    frail, n_frail = np.empty(2 * len(women) * mortality.frail_couples, np.int64), 0
    for n in range(len(women)):
        woman, man = women[n], men[n]
        if mortality.frail_couples and partner[woman] == UNKNOWN and partner[man] == UNKNOWN:
            state.log_frailty[woman] = state.log_frailty[man] = np.log(max(v * rng.standard_gamma(1 / v), 1e-300))
            frail[n_frail], frail[n_frail + 1], n_frail = woman, man, n_frail + 2
        # Chances to separate come at the highest rate, and each age, duration and year keeps its share of them.
        step, origin = time if most > 0 else NEVER, time + 1 if tables.by_duration else people.birth[woman]
        while step <= tables.end:
            step += 1 + int(min(skip * rng.standard_exponential(), NEVER))
            if rng.random() * most < chances[row_at(step, len(chances)), min(step - origin, chances.shape[1] - 1)]:
                break
        step = step if step <= tables.end else NEVER
        partner[woman], partner[man], separation[woman], separation[man] = man, woman, step, step
        until[woman] = until[man] = min(step - 1, death[woman], death[man])
        made = log[n]
        made["woman"], made["man"], made["start"], made["separation"] = woman, man, time, step
        made["by_birth"] = n < births
    if n_frail:
        latest = draw_deaths(mortality, people, state, frail[:n_frail], time, False, rng)
        follow_deaths(people, state, frail[:n_frail], time)
    return latest


@register_jitable
def name_fathers(people: Pedigree, state: State, first: int, last: int, time: int, owed: Floats) -> None:
    """Give the births that started a union their fathers."""
    for i in range(first, last):
        if people.father[i] == UNKNOWN:
            man = people.father[i] = state.partner[people.mother[i]]
            owed[time - people.birth[man], state.stage[man] if len(state.stage) else 0] -= 1


@register_jitable
def follow_deaths(people: Pedigree, state: State, who: Integers, time: int) -> None:
    """Bring the unions of people whose deaths have just changed up to date."""
    for i in who:
        if state.until[i] >= time:
            other = state.partner[i]
            state.until[i] = state.until[other] = min(state.separation[i] - 1, people.death[i], people.death[other])


@njit(cache=True, nogil=True)
def drop_forestalled(people: Pedigree, unions: Records) -> None:
    """Take back the separations that a death came before."""
    for union in unions:
        if min(people.death[union["woman"]], people.death[union["man"]]) < union["separation"]:
            union["separation"] = NEVER
