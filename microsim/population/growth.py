"""Running a closed population forward, a step at a time.

A person's death is drawn when she is born. Each cohort lies together in the pedigree, women first. In one step
unions separate, children are born and unions start, people move between stages, and then some die.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.random import Generator

from kin_inputs.errors import InputError
from microsim.arrays import Integers
from microsim.population.departures import Departures
from microsim.population.fathers import count_men, draw_fathers
from microsim.population.fertility import Fertility, draw_classes, draw_founders_pasts, draw_mothers, make_fertility
from microsim.population.mortality import Mortality, draw_deaths, make_mortality, strike
from microsim.population.pedigree import MOVE, UNION, UNKNOWN, Codes, History, Pedigree, Places, Records
from microsim.population.plan import Plan
from microsim.population.stages import (
    Staging,
    draw_first_stages,
    draw_movers,
    make_staging,
    move,
    new_parents,
    paths_of,
)
from microsim.population.state import State, row_at, with_room
from microsim.population.unions import (
    Partnering,
    drop_forestalled,
    find_partners,
    follow_deaths,
    make_partnering,
    name_fathers,
    start_unions,
)

_ROOM = (1.25, 2.5, 5.0)  # times the expected lives; a population that outgrows one is run again in the next
_DONE, _FULL, _EXTINCT, _NO_FATHER, _NO_PARTNER = range(5)


class Extinction(InputError):
    """A population died out."""


class _Outcome(NamedTuple):
    kind: int
    time: int
    n: int  # how many lived, or the woman who found no partner
    moves: Records
    unions: Records


class Grower:
    """The tables for one plan, from which any number of populations can be grown."""

    def __init__(self, plan: Plan, departures: Departures) -> None:
        self.plan = plan
        self.mortality, self.fertility = make_mortality(plan, departures), make_fertility(plan, departures)
        self.staging = make_staging(plan)
        # With None, numba leaves unions out, and compiles sooner.
        self.partnering = make_partnering(plan, departures) if departures.has_unions else None

    def grow(self, seed: np.random.SeedSequence) -> History:
        plan = self.plan
        for factor in _ROOM:
            people = Pedigree.room(int(factor * plan.lives) + 10_000)
            shortages = np.zeros((plan.n_rows, plan.rates.n_ages), np.int64)
            outcome, first_stages = self._fill(people, shortages, Generator(np.random.SFC64(seed)))
            if outcome.kind == _DONE:
                history = History(Pedigree._make(column[: outcome.n] for column in people))
                if plan.rates.stages is not None:
                    history = history._replace(paths=paths_of(first_stages[: outcome.n], outcome.moves))
                if self.partnering is not None:
                    drop_forestalled(people, outcome.unions)
                    history = history._replace(unions=outcome.unions, shortages=shortages)
                return history
            if outcome.kind == _NO_PARTNER:
                raise InputError(self._no_partner(outcome.time, outcome.time - int(people.birth[outcome.n])))
            if outcome.kind != _FULL:
                raise Extinction(self._obituary(outcome))
        raise InputError(
            f"{plan.rates.name}: by chance a population grew to over {_ROOM[-1]:g} times its expected size, from "
            f"about {plan.founders.sum():,.0f} founders. Simulate more people, or fewer ages or generations of kin."
        )

    def _fill(self, people: Pedigree, shortages: Integers, rng: Generator) -> tuple[_Outcome, Codes]:
        """Run once. Of the state, only everyone's first stage outlasts this."""
        plan, fertility, partnering = self.plan, self.fertility, self.partnering
        state = State.room(
            len(people.sex),
            classes=fertility.spacing > 0 or len(fertility.multiplier) > 1,
            frailty=self.mortality.frailty_variance > 0,
            stages=plan.rates.stages is not None,
            unions=partnering is not None,
        )
        # A life brings up to two moves of parity, and usually under one union. The logs grow if these are too few.
        moves = np.empty(int(2 * plan.lives) * self.staging.parity, MOVE)
        unions = np.empty(
            0 if partnering is None else int(plan.lives * (1 if partnering.formation.any() else 0.7)), UNION
        )
        times = plan.start, plan.end, plan.end + 1 if plan.crisis is None else plan.crisis, plan.last_focal
        founders = np.ascontiguousarray(rng.poisson(plan.founders.sum(axis=-1)))
        tables = self.mortality, fertility, self.staging, partnering
        return _run(*tables, founders, times, people, state, moves, unions, shortages, rng), state.first_stage

    def _obituary(self, outcome: _Outcome) -> str:
        plan, rates = self.plan, self.plan.rates
        what = "died out" if outcome.kind == _EXTINCT else "was dying out, with no man left to father a child,"
        return (
            f"{rates.name}: a population {what} {plan.when(outcome.time)}. It began with about "
            f"{plan.founders.sum():,.0f} founders, {(plan.first_focal - plan.start) * rates.step} years before the "
            "first Focal's birth. Simulate more people, or shorten the run by asking for fewer ages or generations "
            "of kin."
        )

    def _no_partner(self, time: int, age: int) -> str:
        assert self.partnering is not None
        rates, (youngest, oldest) = self.plan.rates, self.partnering.male_ages
        fix = "lower the formation of unions, " if self.partnering.formation.any() else ""
        return (
            f"{rates.name}: there were too few free men {self.plan.when(time)}. A woman aged {age * rates.step} was "
            f"to start a union, but every man aged {youngest * rates.step} to {(oldest - 1) * rates.step} had a "
            f"partner. Simulate more people, {fix}raise separation, or check men's survival and the sex ratio."
        )


@njit(cache=True, nogil=True)
def _run(
    mortality: Mortality,
    fertility: Fertility,
    staging: Staging,
    partnering: Partnering | None,
    founders: Integers,
    times: tuple[int, int, int, int],
    people: Pedigree,
    state: State,
    moves: Records,
    unions: Records,
    shortages: Integers,
    rng: Generator,
) -> _Outcome:
    """Fill `people`, and the logs of moves and unions, which grow as needed."""
    (start, end, crisis, last_focal), (n_sexes, span) = times, founders.shape
    n = n_moves = n_unions = 0
    first_cohort, room, n_stages = start - span + 1, len(people.sex), fertility.rate.shape[3]
    n_cohorts, staged, paired = end + 2 - first_cohort, len(state.stage) > 0, len(state.partner) > 0
    edges = np.zeros((n_cohorts, 3), np.int64)  # where a cohort's women start, its men start, and its men end
    men, owed, latest_death = np.zeros((n_cohorts, span), np.int64), np.zeros((span, n_stages)), start - 1
    for cohort in range(n_cohorts):
        born, first, known = first_cohort + cohort, n, max(span - 1 - cohort, 0)
        time, year, living, births = born - 1, cohort - 1, edges[max(cohort - span, 0) : cohort], n
        if born <= start:
            for sex in range(n_sexes):
                n += founders[sex, known]
            if n > room:
                return _Outcome(_FULL, born, n, moves, unions)
            divide = first + founders[0, known]
            people.mother[first:n], people.father[first:n] = UNKNOWN, UNKNOWN
        else:
            if latest_death < time <= last_focal:
                return _Outcome(_EXTINCT, time, n, moves, unions)
            if time == crisis and not (staged or paired):
                strike(mortality, people, state, living[0, 0], n, time, rng)
                for other in range(cohort - span, cohort):
                    count_men(people, state, edges[other, 1], edges[other, 2], men[other])
            for age in range(fertility.chance.shape[1]):
                other = year - age
                n = draw_mothers(fertility, people, state, edges[other, 0], edges[other, 1], other, age, n, rng)
            if n > room:
                return _Outcome(_FULL, time, n, moves, unions)
            row, births = row_at(time, len(fertility.rate)), n
            divide, rate = _girls_first(people.mother, first, n, fertility.female_share[row], rng), fertility.rate[row]
            if n_sexes == 1:
                people.father[first:n], n = UNKNOWN, divide
            elif partnering is not None:
                women, chosen, mothers = find_partners(
                    partnering, rate[1], people, state, living, first, n, time, owed, shortages, rng
                )
                if len(chosen) < len(women):
                    return _Outcome(_NO_PARTNER, time, women[len(chosen)], moves, unions)
                unions = with_room(unions, n_unions, len(women))
                log, n_unions = unions[n_unions:], n_unions + len(women)
                drawn = start_unions(partnering, mortality, people, state, women, chosen, mothers, time, log, rng)
                latest_death = max(latest_death, drawn)
                name_fathers(people, state, first, n, time, owed)
            elif n > first and not draw_fathers(
                rate[1], staging.parity, men, edges, people, state, first, n, year, rng
            ):
                return _Outcome(_NO_FATHER, time, n, moves, unions)

        edges[cohort, 0], edges[cohort, 1], edges[cohort, 2] = first, divide, n
        for i in range(first, n):
            people.birth[i], people.sex[i] = born, i >= divide
        if staged:
            draw_first_stages(staging, people, state, first, n, known, rng)
        drawn = draw_deaths(mortality, people, state, np.arange(first, n), born + known, True, rng)
        latest_death = max(latest_death, drawn)
        count_men(people, state, divide, n, men[cohort])
        if len(fertility.multiplier) > 1:
            draw_classes(fertility, people, state, first, divide, cohort, rng)
        # A founder may still be waiting after a birth from before the start. Those children are not kept.
        if born <= start and known < len(fertility.founders_below):
            draw_founders_pasts(fertility, state, first, divide, known, rng)
        for age in range(min(known, fertility.chance.shape[1]) if fertility.spacing > 1 and n_stages == 1 else 0):
            draw_mothers(fertility, people, state, first, divide, cohort, age, room, rng)

        # Moves wait until here, since newborns take after their mothers' opening stages.
        if born > start and staged:
            if staging.parity:
                who, to = new_parents(people, state.stage, first, births, n_stages - 1)
            else:
                who, to = draw_movers(staging, people, state.stage, living, time, rng)
            moves = with_room(moves, n_moves, len(who))
            latest_death = max(latest_death, move(mortality, people, state, who, to, time, moves[n_moves:], rng))
            n_moves += len(who)
            if partnering is not None and mortality.cumulative.shape[2] > 1:
                follow_deaths(people, state, who, time)
        if time == crisis and (staged or paired):
            strike(mortality, people, state, living[0, 0], first, time, rng)
            if partnering is not None:
                follow_deaths(people, state, np.arange(living[0, 0], first), time)
    return _Outcome(_DONE, end, n, moves[:n_moves], unions[:n_unions])


@register_jitable
def _girls_first(mother: Places, first: int, last: int, female_share: float, rng: Generator) -> int:
    """Draw each newborn's sex, move the girls to the front, and return where the boys start."""
    divide = first
    for i in range(first, last):
        mother[i], mother[divide] = mother[divide], mother[i]
        divide += rng.random() < female_share
    return divide
