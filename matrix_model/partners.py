"""What can be derived about unions: a woman's partner and widowhood, and full and maternal half-siblings.

Call a union's *origin* the woman's age u when it started, and whether a birth started it. It still holds at her age a
with the chance

    H(u, a) = Π (1 − separation) × Σ g(y | u) l(y → y + a − u)

where g is the distribution of the man's age y at the start, and l is from the male life table. Her births and her
own death don't depend on her unions. So with W(u) the chance that she started such a union, she is single with
the chance 1 − Σ W(u) H(u, a), and that gives the next W. She is widowed when the man of a union that holds dies.
Two of her children are full siblings if the union that held at the first birth still holds at the second.

g is an input, since it is the outcome of a market that has no formula. Everything else follows from the rates.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from kin_inputs.arrays import Floats
from kin_inputs.question import MEASURES, Question
from matrix_model.parents import Cohorts, shares_of

PARTNER, SIBLINGS = "partner", ("full_siblings", "maternal_half_siblings")
DIMS = ("kin", "measure", "sex_kin", "cause", "age_focal")


class Unions(NamedTuple):
    """Chances for one step, by the rows of the rates. The first row holds before them, and the last after."""

    separation: Floats  # (row, the woman's age or the duration)
    by_duration: bool
    formation: Floats  # (row, the woman's age)
    starts: Floats  # g up to a factor: (row, without or with a birth, her age, his age)


def derivable(question: Question) -> tuple[str, ...]:
    """Those of the question's kin whose means can be derived. Of the stages, only a parity that spares mortality is."""
    rates = question.lived_rates
    stages = rates.staged
    plain = len(stages) == 1 or (stages.parity and not any(map(stages.differ_in, ("survival", "cause_shares"))))
    if not plain or question.stage_kin or question.focal_stage:
        return ()
    known = [PARTNER] if question.focal_sex == "female" else []
    known += () if rates.open_last_age and rates.fertility[:, 0, -1].any() else SIBLINGS
    return tuple(t.relation for t in question.types if t.relation in known)


def derived_means(question: Question, unions: list[Unions]) -> xr.DataArray:
    """The means of the `derivable` kin under consistent timing, by `DIMS`. Each period or cohort has its `unions`."""
    kin, ages = derivable(question), np.array(question.ages)
    means = np.zeros((question.n_views, len(kin), len(MEASURES), 2, len(question.causes), len(ages)))
    for view, given in enumerate(unions):
        model, born = _Model(question, given), np.array([question.birth_row(view, age) for age in ages])
        for row in np.unique(born).tolist():
            seen = ages[born == row]
            for place, name in enumerate(kin):
                living, deaths = (
                    model.partner(row, seen[-1]) if name == PARTNER else model.siblings(name, row, seen[-1])
                )
                by_measure = np.array(
                    [np.broadcast_to(living[..., None], deaths.shape), deaths, deaths.cumsum(0) - deaths]
                )
                means[view, place][..., born == row] = np.moveaxis(by_measure[:, seen], 1, -1)
    means[:, :, MEASURES.index("living"), :, 1:] = np.nan
    return question.label(means, DIMS, "expected", kin=list(kin))


class _Step(NamedTuple):
    """One step of a woman's life. An origin is (without or with a birth, her age), and she has one parity or more."""

    fertility: Floats  # (parity,)
    moves: Floats  # (parity, parity after the step)
    parities: Floats  # at its start
    births: Floats  # (*origin, parity): W at the start times fertility, with the births that start a union now
    started: Floats  # (*origin,): W once the step's unions have started
    men: Floats  # (*origin, his age): H then, by the man's age


class _Model:
    def __init__(self, question: Question, unions: Unions) -> None:
        self.rates = rates = question.lived_rates
        self.unions, self.cohorts, self.last = unions, Cohorts(rates), rates.n_ages - 1
        shares = np.insert(rates.cause_shares, 0, 1.0, axis=-1)[..., : len(question.causes)]
        self.dying = (1 - rates.survival)[..., None] * shares
        # Where no union started there is no g, and hardly any weight: take that of all years, or a man of her age.
        self.usual_men = shares_of(unions.starts.sum(axis=0), otherwise=np.eye(rates.n_ages))
        n_parities, self.n_fertile = (
            len(rates.staged),
            np.flatnonzero(rates.staged.fertility[:, 0].any(axis=(0, 2)))[-1] + 1,
        )
        self.one_more = np.eye(n_parities)[np.minimum(np.arange(n_parities) + 1, n_parities - 1)]
        self.pairs = cache(self._pairs)

    def partner(self, born: int, oldest: int) -> tuple[Floats, Floats]:
        """A woman's living partner (her age, sex), and the partners who die (her age, sex, cause)."""
        living, deaths = np.zeros((oldest + 2, 2)), np.zeros((oldest + 1, 2, self.dying.shape[-1]))
        for age, step in enumerate(self._life(born, oldest + 1)):
            men = np.einsum("bu,buy->y", step.started, step.men)
            deaths[age, 1] = men @ _in(self.dying, born + age)[1]
            living[age + 1, 1] = men.sum() - deaths[age, 1, 0]
        return living[:-1], deaths

    def siblings(self, kind: str, born: int, oldest: int) -> tuple[Floats, Floats]:
        """The same for one of `SIBLINGS`."""
        n, rates = self.n_fertile, self.rates
        births = np.zeros(2 * n - 1)  # by Focal's age at the birth, from 1 − n
        mothers = self.cohorts.parents[self.cohorts.row(born - 1), 0].sum(axis=-1)
        for age in np.flatnonzero(mothers).tolist():
            others = self.pairs(born - 1 - age if rates.changing else 0)[SIBLINGS.index(kind), age]
            births[n - 1 - age : 2 * n - 1 - age] += mothers[age] * others
        people = np.zeros((2, rates.n_ages))
        living, deaths = np.zeros((oldest + 1, 2)), np.zeros((oldest + 1, 2, self.dying.shape[-1]))
        for time in range(1 - n, oldest + 1):
            if time < n:
                people[:, 0] += births[time + n - 1] * _in(rates.birth_shares, born + time - 1)
            if time >= 0:
                living[time] = people.sum(axis=1)
                deaths[time] = np.einsum("sa,sac->sc", people, _in(self.dying, born + time))
            people = _older(people * _in(rates.survival, born + time))
        return living, deaths

    def _pairs(self, born: int) -> Floats:
        """Given a birth at one age, a woman's other births at each: (by the same man or another, one age, other)."""
        n, n_parities = self.n_fertile, len(self.one_more)
        # Her births so far, by her present parity: those in each union, and all.
        within, earlier = np.zeros((2, n, n, n_parities)), np.zeros((n, n_parities))
        pairs, fertility = np.zeros((2, n, n)), np.zeros(n)
        for age, step in enumerate(self._life(born, n)):
            fertility[age] = step.parities @ step.fertility
            pairs[0, :, age] = np.einsum("bui,bu->i", within @ step.fertility, step.men.sum(axis=-1))
            pairs[1, :, age] = earlier @ step.fertility - pairs[0, :, age]
            within, earlier = within @ step.moves, earlier @ step.moves
            within[:, :, age] = step.births @ self.one_more
            earlier[age] = (step.parities * step.fertility) @ self.one_more
        survival = np.array([_in(self.rates.survival, born + age)[0, age] for age in range(n)])
        # She must live from the birth that is given to a later one.
        alive = np.cumprod(np.where(np.arange(n) > np.arange(n)[:, None], np.roll(survival, 1), 1), axis=1)
        pairs = np.maximum(pairs * alive + pairs.swapaxes(1, 2), 0)
        if not self.rates.staged.parity:
            pairs[0] += np.diag(fertility**2)  # Poisson births in one step, which have one father
        return np.asarray(pairs / np.where(fertility > 0, fertility, 1)[:, None])

    def _life(self, born: int, n: int) -> Iterator[_Step]:
        """The first `n` steps of a woman who is aged 0 in the row `born`, and lives through them."""
        stages, unions = self.rates.staged, self.unions
        parities = np.eye(len(stages))[0]
        started, men = np.zeros((2, n, len(stages))), np.zeros((2, n, self.rates.n_ages))
        for age in range(n):
            row = born + age
            fertility = _in(stages.fertility, row)[0, age]
            some = fertility if stages.parity else -np.expm1(-fertility)
            moves = np.diag(1 - some) + some[:, None] * self.one_more
            lasted = age - 1 - np.arange(age) if unions.by_duration else np.full(age, age)
            men[:, :age] *= 1 - _in(unions.separation, row)[lasted, None]
            single = parities - np.einsum("buk,bu->k", started, men.sum(axis=-1))
            births, started = started * fertility, started @ moves
            births[1, age] = single * fertility
            started[0, age] = single * (1 - some) * _in(unions.formation, row)[age]
            started[1, age] = (single * some) @ self.one_more
            men[:, age] = shares_of(_in(unions.starts, row)[:, age], otherwise=self.usual_men[:, age])
            yield _Step(fertility, moves, parities, births, started.sum(axis=-1), men)
            parities, men = parities @ moves, _older(men * _in(self.rates.survival, row)[1])


def _in(by_row: Floats, row: int) -> Floats:
    return np.asarray(by_row[min(max(row, 0), len(by_row) - 1)])


def _older(people: Floats) -> Floats:
    """Survivors a step older, on the last axis. The last age may be open."""
    following = np.zeros_like(people)
    following[..., 1:] = people[..., :-1]
    following[..., -1] += people[..., -1]
    return following
