"""The kernel that adds up counts by cell, and their products, one family at a time.

A family touches few of the cells, so only those are visited: deaths by age and cause cost no more than
deaths alone. A *slot* is a cell at one age of Focal, numbered (cause, kin, sex, age, age of Focal).
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from kin_inputs.arrays import Bools, Floats
from microsim.arrays import Int16s, Integers, UInt8s, UInt16s, UInt64s
from microsim.counts import CHANCE
from microsim.draws import draw, uniform


class Kin(NamedTuple):
    """The `Spells` of some families' relatives, in every world: a baseline, and perhaps a scenario."""

    world: Integers
    family: Integers
    seen_from: Integers  # the places, among the ages, at which her Focal stands for the family
    seen_before: Integers
    kin_type: Int16s
    sex: UInt8s
    birth: Int16s
    death: Int16s
    cause: UInt16s
    key: UInt64s
    stage: UInt8s
    first: Int16s
    last: Int16s


class Plan(NamedTuple):
    """Each count's `Weights`, stacked, and what each of a relative's traits adds to the number of her cell."""

    measure: Integers
    earliest: Integers
    memory: Floats
    kin: Floats
    by_stage: Floats
    by_age: Floats
    chance: Floats
    by_cause: Floats
    kin_cell: Integers
    sex_cell: Integers
    age_cell: Integers
    cause_cell: Integers
    totals: int  # the first of the cells for all causes together, or 0 if there are none


class Rows(NamedTuple):
    """One family's values by slot: each world's counts, then whether the first is not 0, then its square."""

    values: Floats
    used: Bools
    order: UInt64s  # the slots in use, and a spare place: writing always spares a branch

    @classmethod
    def empty(cls, slots: int, counts: int) -> "Rows":
        return cls(np.zeros((slots, counts + 2)), np.zeros(slots, bool), np.zeros(slots + 1, np.uint64))


class Sums(NamedTuple):
    """Sums over families, by slot."""

    values: Floats  # the columns of `Rows`, then the square of the last but one
    products: Floats  # (slot, count, count), and then (count, count for all causes) if there are totals


@njit(cache=True, nogil=True)
def add_families(
    kin: Kin, families: int, ages: Integers, plan: Plan, shares: Floats, rows: Rows, averaged: Rows, sums: Sums
) -> None:
    """Add families to `sums`. With `shares`, each is first averaged over `ages`, so that a slot is a cell."""
    first, following = np.full(families, -1), np.empty(len(kin.family), np.int64)
    for i in range(len(following)):
        following[i], first[kin.family[i]] = first[kin.family[i]], i
    for family in range(families):
        n = _fill(kin, first[family], following, ages, plan, rows)
        if len(shares):
            _add(averaged, _average(rows, n, shares, averaged), plan.totals, sums)
        else:
            _add(rows, n, plan.totals * len(ages), sums)


@njit(cache=True, nogil=True)
def _fill(kin: Kin, i: int, following: Integers, ages: Integers, plan: Plan, rows: Rows) -> int:
    """Count relative `i` and those who follow her. Returns the number of slots in use."""
    values, used, order = rows
    measures, earliest, memory, by_kin, by_stage, by_age, chance, by_cause = plan[:8]
    kin_cell, sex_cell, age_cell, cause_cell, totals = plan[8:]
    n, n_counts, places, top = 0, len(measures), len(ages), by_age.shape[3] - 1
    while i >= 0:
        kin_type, sex, cause = kin.kin_type[i], kin.sex[i], kin.cause[i]
        born, died = np.int64(kin.birth[i]), np.int64(kin.death[i])
        cell, luck = kin_cell[kin_type] + sex_cell[sex], uniform(draw(kin.key[i], CHANCE))
        seen_from, seen_before = kin.seen_from[i], kin.seen_before[i]
        for k in range(n_counts):
            weight = by_kin[k, kin_type] * by_stage[k, kin.stage[i]]
            column, measure = np.uint64(kin.world[i] * n_counts + k), measures[k]
            if weight != 0 and measure == 0:
                start, stop = np.searchsorted(ages, kin.first[i]), np.searchsorted(ages, kin.last[i] + 1)
                for place in range(max(start, seen_from), min(stop, seen_before)):
                    x, age = np.uint64(ages[place]), np.uint64(min(ages[place] - born, top))
                    slot = np.uint64((cell + age_cell[x, age]) * places + place)
                    order[n], n, used[slot] = slot, n + (not used[slot]), True
                    values[slot, column] += weight * by_age[k, x, sex, age] * (luck < chance[k, x, sex, age])
            elif weight != 0 and earliest[k] <= died <= ages[-1]:
                x, age = np.uint64(died * (died > 0)), np.uint64(min(died - born, top))
                weight *= by_cause[k, cause] * by_age[k, x, sex, age] * (luck < chance[k, x, sex, age])
                start = np.searchsorted(ages, died + measure - 1)
                stop = places if measure == 2 else start + (ages[start] == died)
                for copy in range((weight != 0) * (1 + (totals > 0))):
                    base = (cell + age_cell[x, age] + (totals if copy else cause_cell[cause])) * places
                    for place in range(max(start, seen_from), min(stop, seen_before)):
                        slot = np.uint64(base + place)
                        order[n], n, used[slot] = slot, n + (not used[slot]), True
                        kept = 1.0 if memory[k] == 1 else memory[k] ** (ages[place] - died - 1)
                        values[slot, column] += weight * kept
        i = following[i]
    width = values.shape[1] - 2
    for slot in order[:n]:
        values[slot, width], values[slot, width + 1] = values[slot, 0] != 0, values[slot, 0] ** 2
    return n


@njit(cache=True, nogil=True)
def _average(rows: Rows, n: int, shares: Floats, averaged: Rows) -> int:
    """Move `rows` to `averaged`. Returns the number of its slots in use."""
    (values, used, order), (means, cell_used, cell_order) = rows, averaged
    m, places = 0, np.uint32(len(shares))
    for slot in order[:n]:
        cell = np.uint32(slot) // places
        cell_order[m], m, cell_used[cell], used[slot] = cell, m + (not cell_used[cell]), True, False
        for k in range(values.shape[1]):
            means[cell, k] += shares[slot - cell * places] * values[slot, k]
            values[slot, k] = 0
    return m


@njit(cache=True, nogil=True)
def _add(rows: Rows, n: int, totals: int, sums: Sums) -> None:
    """Move `rows` to `sums`."""
    (values, used, order), (firsts, products) = rows, sums
    width, total_slots = values.shape[1] - 2, len(values) - totals
    for slot in order[:n]:
        firsts[slot, width] += values[slot, width]
        firsts[slot, width + 1] += values[slot, width + 1]
        firsts[slot, width + 2] += values[slot, width] ** 2
        total = totals + np.int64(slot) % total_slots if totals else 0
        for k in range(width):
            value = values[slot, k]
            firsts[slot, k] += value
            for j in range(width):
                products[slot, k, j] += value * values[slot, j]
                if totals:
                    products[slot, k, width + j] += value * values[total, j]
    for k in range(width + 2):
        for slot in order[:n]:
            values[slot, k], used[slot] = 0, False
