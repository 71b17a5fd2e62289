"""Running a closed population forward, a year at a time.

A person's death is drawn when she is born. Each cohort lies together in the pedigree, women first.
"""

from typing import Any

import numpy as np
from numba import njit

from kin_inputs.errors import InputError
from kin_inputs.rates import Floats, Rates
from microsim.population.departures import Departures
from microsim.population.fertility import Fertility, draw_classes, draw_mothers, make_fertility
from microsim.population.mortality import Mortality, draw_deaths, make_mortality, strike
from microsim.population.pedigree import UNKNOWN, Pedigree
from microsim.population.plan import Plan

_ROOM = (1.25, 2.5, 5.0)  # times the expected lives; a population that outgrows one is run again in the next
_DONE, _FULL, _EXTINCT, _NO_FATHER = range(4)
_GUIDE = 256


class Extinction(InputError):
    """A population died out."""


class Grower:
    """The tables for one plan, from which any number of populations can be grown."""

    def __init__(self, rates: Rates, plan: Plan, departures: Departures) -> None:
        self.rates, self.plan = rates, plan
        self.mortality = make_mortality(rates, plan, departures)
        self.fertility = make_fertility(rates, plan, departures)

    def grow(self, seed: np.random.SeedSequence) -> Pedigree:
        plan, fertility = self.plan, self.fertility
        crisis = plan.end + 1 if plan.crisis is None else plan.crisis
        for factor in _ROOM:
            room, rng = int(factor * plan.lives) + 10_000, np.random.Generator(np.random.SFC64(seed))
            by_woman = room if fertility.spacing or len(fertility.multiplier) > 1 else 0
            people, women = Pedigree.room(room), (np.zeros(by_woman, np.uint8), np.zeros(by_woman, np.int16))
            frailty = np.empty(room if self.mortality.frailty_variance else 0)
            times = plan.start, plan.end, crisis, plan.last_focal
            founders = np.ascontiguousarray(rng.poisson(plan.founders))
            outcome, n, time = _run(self.mortality, fertility, founders, times, people, women, frailty, rng)
            if outcome == _DONE:
                return Pedigree._make(column[:n] for column in people)
            if outcome != _FULL:
                raise Extinction(self._obituary(outcome, time))
        raise InputError(
            f"{self.rates.name}: by chance a population grew to over {_ROOM[-1]:g} times its expected size, from "
            f"about {plan.founders.sum():,.0f} founders. Simulate more people, or fewer ages or generations of kin."
        )

    def _obituary(self, outcome: int, time: int) -> str:
        plan, rates = self.plan, self.rates
        what = "died out" if outcome == _EXTINCT else "was dying out, with no man left to father a child,"
        when = f"in {rates.years[0] + time}" if rates.changing else f"after {time - plan.start} years"
        return (
            f"{rates.name}: a population {what} {when}. It began with about {plan.founders.sum():,.0f} founders, "
            f"{plan.first_focal - plan.start} years before the first Focal's birth. Simulate more people, or "
            "shorten the run by asking for fewer ages or generations of kin."
        )


@njit(cache=True, nogil=True)
def _run(
    mortality: Mortality,
    fertility: Fertility,
    founders: Any,
    times: Any,
    people: Pedigree,
    women: Any,
    frailty: Floats,
    rng: Any,
) -> tuple[int, int, int]:
    """Fill `people`. Return the outcome, how many lived, and the time reached."""
    (start, end, crisis, last_focal), (n_sexes, span) = times, founders.shape
    n: Any = np.int64(0)
    first_cohort, room = start - span + 1, len(people.sex)
    n_cohorts, classes = end + 2 - first_cohort, women[0]
    edges = np.zeros((n_cohorts, 3), np.int64)  # where a cohort's women start, its men start, and its men end
    men = np.zeros((n_cohorts, span), np.int64)  # alive at each age
    latest_death = start - 1
    for cohort in range(n_cohorts):
        born, first, known = first_cohort + cohort, n, max(span - 1 - cohort, 0)
        if born <= start:
            n += founders[:, known].sum()
            if n > room:
                return _FULL, n, born
            divide = first + founders[0, known]
            people.mother[first:n], people.father[first:n] = UNKNOWN, UNKNOWN
        else:
            time, year = born - 1, cohort - 1
            if latest_death < time <= last_focal:
                return _EXTINCT, n, time
            if time == crisis:
                strike(mortality, people, edges[cohort - span, 0], n, time, year, rng)
                for other in range(cohort - span, cohort):
                    _count_men(people, edges[other, 1], edges[other, 2], men[other])
            for age in range(fertility.chance.shape[1]):
                other = year - age
                n = draw_mothers(fertility, people, women, edges[other, 0], edges[other, 1], other, age, n, rng)
            if n > room:
                return _FULL, n, time
            divide = _girls_first(people.mother, first, n, fertility.female_share[year], rng)
            if n_sexes == 1:
                n = divide
                people.father[first:n] = UNKNOWN
            elif n > first and not _draw_fathers(fertility.rate[year, 1], men, edges, people, first, n, year, rng):
                return _NO_FATHER, n, time
        edges[cohort, 0], edges[cohort, 1], edges[cohort, 2] = first, divide, n
        for i in range(first, n):
            people.birth[i], people.sex[i] = born, i >= divide
        for sex in range(2):
            draw_deaths(mortality, people, frailty, edges[cohort, sex], edges[cohort, sex + 1], cohort, known, rng)
        for i in range(first, n):
            latest_death = max(latest_death, people.death[i])
        _count_men(people, divide, n, men[cohort])
        if len(fertility.multiplier) > 1:
            draw_classes(fertility, people, classes, first, divide, cohort, rng)
        # A founder may still be waiting after a birth from before the start. Those children are not kept.
        for age in range(min(known, fertility.chance.shape[1]) if fertility.spacing > 1 else 0):
            draw_mothers(fertility, people, women, first, divide, cohort, age, np.int64(room), rng)
    return _DONE, n, end


@njit(cache=True, nogil=True)
def _count_men(people: Pedigree, first: int, last: int, alive: Any) -> None:
    alive[:] = 0
    for i in range(first, last):
        alive[people.death[i] - people.birth[i]] += 1
    for age in range(len(alive) - 2, -1, -1):
        alive[age] += alive[age + 1]


@njit(cache=True, nogil=True)
def _girls_first(mother: Any, first: int, last: int, female_share: float, rng: Any) -> int:
    """Draw each newborn's sex, move the girls to the front, and return where the boys start."""
    divide = first
    for i in range(first, last):
        mother[i], mother[divide] = mother[divide], mother[i]
        divide += rng.random() < female_share
    return divide


@njit(cache=True, nogil=True)
def _draw_fathers(
    rate: Floats, men: Any, edges: Any, people: Pedigree, first: int, last: int, year: int, rng: Any
) -> bool:
    """Draw each newborn's father from the living men, in proportion to their fertility. False if there are none."""
    below, guide, total = np.empty(len(rate)), np.empty(_GUIDE, np.int64), 0.0
    for age in range(len(rate)):
        below[age] = total = total + rate[age] * men[year - age, age]
    if total == 0:
        return False
    age = 0
    for place in range(_GUIDE):
        while below[age] <= place / _GUIDE * total:
            age += 1
        guide[place] = age
    father, birth, death = people.father, people.birth, people.death
    for i in range(first, last):
        u = rng.random()
        age = guide[int(u * _GUIDE)]
        while below[age] < u * total:
            age += 1
        eldest, size = edges[year - age, 1], edges[year - age, 2] - edges[year - age, 1]
        time, man = birth[eldest] + age, eldest + int(rng.random() * size)
        while death[man] < time:
            man = eldest + int(rng.random() * size)
        father[i] = man
    return True
