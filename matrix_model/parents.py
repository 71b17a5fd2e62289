"""The population behind Focal: who the parents are at each birth, π, and the stages of each cohort.

It is the first year's stable population, projected forward. A given population, or given ages of parents, sets the
parents' ages. Their stages at each age are still those of the cohorts, and newborns' stages follow from the mothers'.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from kin_inputs.arrays import Floats, Integers
from kin_inputs.errors import InputError
from kin_inputs.question import Question
from kin_inputs.rates import Rates
from matrix_model.stable import birth_classes, stable_by_stage, stable_per_birth, transitions
from matrix_model.stable import growth_rate as growth_rate
from matrix_model.stable import stable_population as stable_population

# Focal is alive by assumption, even at an age that nobody reaches, so for her no chance of survival is quite 0.
_LEAST_SURVIVAL = 1e-30
_MOST_GENERATIONS = 50_000
_VANISHING = 1e-25  # shares below this are of groups that the stable population has left behind


def year_later(rates: Rates, row: int, people: Floats) -> Floats:
    """People (sex, age, stage) after one step: the survivors a step older, and the women's births aged 0."""
    stages = rates.staged
    survivors = np.einsum("sai,saij->saj", people, transitions(stages, row))
    following = np.empty_like(people)
    births = np.einsum("ai,ai->i", people[0], stages.fertility[row, 0]) @ stages.birth_stages
    following[:, 0] = rates.birth_shares[row, :, None] * births
    following[:, 1:] = survivors[:, :-1]
    following[:, -1] += survivors[:, -1]
    return following


def parent_ages(rates: Rates) -> Floats:
    """π (equation 3), (1 + year, sex, age). Row 0 holds before the first year, or always if rates are fixed."""
    cohorts = Cohorts(rates)
    return np.asarray(cohorts.parents[cohorts.rows(np.arange(-1, len(rates.survival)))].sum(axis=-1))


def shares_of(amounts: Floats, axis: int | tuple[int, ...] = -1, otherwise: ArrayLike = 0.0) -> Floats:
    """`amounts` over their sum along `axis`, or `otherwise` where that is 0."""
    total = amounts.sum(axis=axis, keepdims=True)
    if total.all():
        return np.asarray(amounts / total)
    return np.where(total > 0, amounts / np.where(total > 0, total, 1), otherwise)


class Cohorts:
    """Rates, parents and stages in each year, as arrays (row, sex, age, ...).

    Row 0 holds before the data, or always if the rates are fixed; `row` finds the others. After the data end the
    rates are held, but the stages go on changing, so they are followed to `last_year`.
    """

    def __init__(self, rates: Rates, last_year: int = 0) -> None:
        self.rates, self.stages, n_years = rates, rates.staged, len(rates.survival)
        followed = max(n_years, last_year + 1) if len(self.stages) > 1 else n_years
        self.rates_rows = np.clip(np.arange(-1, followed if rates.changing else 0), 0, n_years - 1)
        self.survival, self.fertility = self.stages.survival[self.rates_rows], self.stages.fertility[self.rates_rows]
        self.birth_shares = rates.birth_shares[self.rates_rows]
        self.origins, self.classes = birth_classes(self.stages)

    @classmethod
    def of(cls, question: Question, rates: Rates) -> "Cohorts":
        """Those of `rates`, for as many years as a question needs."""
        oldest = question.ages[-1] if question.cohorts else 0
        return cls(rates, max(question.birth_row(view, 0) for view in range(question.n_views)) + oldest)

    def row(self, year: int) -> int:
        """The row for a year, counted from the first of the data."""
        return min(max(year + 1, 0), len(self.rates_rows) - 1)

    def rows(self, years: int | Integers) -> Integers:
        return np.minimum(np.maximum(years + 1, 0), len(self.rates_rows) - 1)

    @cached_property
    def moves(self) -> Floats:
        """(row, sex, age, from, to)."""
        return self.stages.moves[self.rates_rows]

    @property
    def moves_with_birth(self) -> Floats:
        """The same, for someone who is known to have a birth in the step. Only parity makes a difference."""
        if not self.stages.parity:
            return self.moves
        n = len(self.stages)
        return np.broadcast_to(np.eye(n)[np.minimum(np.arange(n) + 1, n - 1)], self.moves.shape)

    @cached_property
    def people(self) -> Floats:
        """(row, sex, age, stage), rescaled to sum to 1 in each year."""
        people = np.empty(self.survival.shape)
        people[:2] = shares_of(stable_by_stage(self.rates), (0, 1, 2))
        reweighted = self.stages.inherited and not (self.rates.population is None and self.rates.parent_ages is None)
        if reweighted and not self.rates.changing:
            people[0] = self._settled(people[0])
        for row in range(2, len(people)):
            following = year_later(self.rates, self.rates_rows[row - 1], people[row - 1])
            if reweighted:
                following[:, 0] = following[:, 0].sum(axis=-1, keepdims=True) * self._born(row - 1, people[row - 1])
            people[row] = following / following.sum()
        return people

    def _settled(self, people: Floats) -> Floats:
        """Fixed rates with given ages of mothers: pass through generations until newborns' stages stop changing."""
        per_birth = stable_per_birth(self.rates)
        for _ in range(_MOST_GENERATIONS):
            before, people = people, shares_of(self._born(0, people) @ per_birth, (0, 1, 2))
            if np.abs(people - before).max() < 1e-15:
                return people
        raise InputError(
            f"{self.rates.name}: with the given ages of mothers, the inherited stages don't settle to fixed shares. "
            "Leave out the population or the parents' ages, or let the rates change."
        )

    def _born(self, row: int, people: Floats) -> Floats:
        """(class,): the shares of one year's births."""
        parents = self._parents(np.array([row]), people[None], shares_of(people[None]))
        return np.asarray(parents[0, 0].sum(axis=0) @ self.classes)

    @cached_property
    def newborns(self) -> Floats:
        """(row, class): the shares of each year's births."""
        if len(self.origins) == 1:
            return np.ones((len(self.rates_rows), 1))
        return np.array([self._born(row, people) for row, people in enumerate(self.people)])

    @cached_property
    def child_stages(self) -> Floats:
        """(row, sex, parent's stage, child's stage). A man's child draws from that year's births."""
        of_men = np.where(self.newborns > _VANISHING, self.newborns, 0) @ self.origins
        by_sex = np.stack(np.broadcast_arrays(self.stages.birth_stages, of_men[:, None]), axis=1)
        return np.ascontiguousarray(by_sex[:, : self.survival.shape[1]])

    @cached_property
    def mix(self) -> Floats:
        """(row, sex, age, class at birth, stage): the shares among those of exactly that age."""
        return self.followed(lambda steps: steps)

    def followed(self, weigh: Callable[[Floats], Floats]) -> Floats:
        """Shares like `mix`, for cohorts whose steps U (..., from, to) are first changed by `weigh`."""
        mix = np.ones((*self.survival.shape[:3], *self.origins.shape))
        if len(self.stages) > 1:
            steps = weigh(self.moves * np.maximum(self.survival, _LEAST_SURVIVAL)[..., None, :])
            year_before = np.maximum(np.arange(len(mix)) - 1, 0)
            mix[:, :, 0] = (self.newborns[year_before, :, None] * self.origins)[:, None]
            for age in range(mix.shape[2] - 1):
                mix[:, :, age + 1] = shares_of(mix[:, :, age] @ steps[:, :, age], (2, 3))[year_before]
        return mix

    @cached_property
    def stage_shares(self) -> Floats:
        """(row, sex, age, stage): the shares at each age. An open last age includes all who have stayed in it."""
        cohort = self.mix.sum(axis=3)
        # Those who have stayed are given the history of someone exactly that old, so it must be a possible one.
        return shares_of(self.people * (cohort > 0), otherwise=cohort)

    @cached_property
    def came_from(self) -> Floats:
        """(row, sex, age, to, from): the chance of each opening stage, given the stage after the move (Bayes)."""
        return np.ascontiguousarray(shares_of(self.mix.sum(axis=3)[..., None, :] * self.moves.swapaxes(-1, -2)))

    @cached_property
    def parents(self) -> Floats:
        """π, (row, sex, age, opening stage): the parents of each year's births (Caswell 2019, equation 3)."""
        return self._parents(np.arange(len(self.rates_rows)), self.people, self.stage_shares)

    def _parents(self, rows: Integers, people: Floats, shares: Floats) -> Floats:
        rates, births = self.rates, shares * self.fertility[rows]
        by_age = births.sum(axis=-1) * people.sum(axis=-1)
        given = rows >= rates.changing
        if rates.parent_ages is not None:
            by_age[given] = rates.parent_ages[self.rates_rows[rows[given]]]
        elif rates.population is not None:
            by_age[given] = births[given].sum(axis=-1) * rates.population[self.rates_rows[rows[given]]]
        if not (by_age.sum(axis=-1) > 0).all():
            raise InputError(f"{rates.name}: nobody of one sex survives to an age with any fertility.")
        return shares_of(by_age)[..., None] * shares_of(births, otherwise=shares)

    @cached_property
    def given_class(self) -> Floats:
        """(row, sex, parent's stage, class): what π is multiplied by once the child's class is known.

        By Bayes it is P(class | the mother's stage) / P(class). A child's class tells nothing about the father.
        """
        factors = np.ones((*self.survival.shape[:2], *self.classes.shape))
        if len(self.origins) > 1:
            chance = (self.parents[:, 0].sum(axis=1) @ self.classes)[:, None]
            np.divide(self.classes, chance, out=factors[:, 0], where=chance > 0)
        return factors

    def focal(self, question: Question, year: int | Integers, ages: Integers) -> Floats:
        """(age of Focal, class at birth, stage), given that she is alive and in `focal_stage`. NaN if none can be."""
        sex = 0 if question.gkp else self.rates.sexes.index(question.focal_sex)
        shares = shares_of(self.mix[self.rows(year), sex, ages] * question.focal_stage_mask, (1, 2), np.nan)
        return np.where(shares < _VANISHING, 0, shares)
