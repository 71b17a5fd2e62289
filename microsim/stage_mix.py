"""Who is in which stage: newborns, cohorts and parents, from Lotka's renewal equation with several types.

A girl born in stage c has, at age a, φ(a)[c, c'] daughters in stage c'. The stable population grows at the r for
which the largest eigenvalue of Σ exp(−r(a+1)) φ(a) is 1, and its newborns' stages are the left eigenvector. The matrix
model gets the same from a Leslie matrix, and the two must not share this code.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.sparse.csgraph import shortest_path

from kin_inputs.arrays import Bools, Floats
from kin_inputs.errors import InputError
from kin_inputs.rates import Rates

# A group that others outgrow vanishes from a stable population. This trace of it is kept, with its own growth
# rate, for a Focal who is known to be in it.
_TRACE = 1e-15
_ENDLESS = 1e100


class StageMix(NamedTuple):
    newborn: Floats  # the stages of those aged 0 at the start of a year, (year, stage); it runs on past the data
    parents: Floats  # a parent's age and opening stage at a birth, (1 + year, sex, age, stage), as `ages_of_parents`


def stage_mix(rates: Rates) -> StageMix:
    """Start from the first year's stable population, and follow it forwards."""
    stages, n_years = rates.staged, len(rates.survival)
    r, now = stable_population(rates)
    if not rates.changing:
        now = _settled(rates, r, now)
    newborn = [shares(now[0, 0])]
    births = [now * stages.fertility[0] if rates.changing else _births(rates, 0, now)]
    for row in range(n_years + rates.n_ages if rates.changing else 0):
        year = min(row, n_years - 1)
        births.append(_births(rates, year, now))
        children = births[-1][0].sum(axis=0) @ stages.birth_stages
        newborn.append(shares(children) if children.any() else newborn[-1])
        born = rates.birth_shares[year][:, None, None] * (now[0] * stages.fertility[year, 0]).sum() * newborn[-1]
        survivors = np.einsum("sai,saij->saj", now, stages.moves[year]) * stages.survival[year]
        now = np.concatenate([born, survivors[:, :-1]], axis=1)
        now[:, -1] += survivors[:, -1]
        now /= now[:, :-1].sum() or 1

    parents = np.array(births[: 1 + n_years] if rates.changing else births * 2)
    total = parents.sum(axis=(2, 3), keepdims=True)
    if not (total > 0).all():
        raise InputError(f"{rates.name}: nobody of one sex survives to an age and stage with any fertility.")
    return StageMix(np.array(newborn), parents / total)


def _births(rates: Rates, year: int, people: Floats) -> Floats:
    """Births by the parent's (sex, age, stage). A given population or π sets their ages, and `people` their stages."""
    fertility = rates.staged.fertility[year]
    # At an age that `people` don't reach, every stage is as likely.
    mix = shares(np.where(people.any(axis=-1, keepdims=True), people, 1.0))
    if rates.parent_ages is not None:
        births = mix * fertility
        return rates.parent_ages[year, ..., None] * shares(np.where(births.any(axis=-1, keepdims=True), births, mix))
    return fertility * (people if rates.population is None else rates.population[year, ..., None] * mix)


def _settled(rates: Rates, r: float, people: Floats) -> Floats:
    """The people whose newborns inherit their own stages again, when mothers have the given ages and not the stable."""
    if not rates.staged.inherited or (rates.population is None and rates.parent_ages is None):
        return people
    reaching = _reaching(rates)
    for _ in range(100_000):
        newborn = shares(_births(rates, 0, people)[0].sum(axis=0) @ rates.staged.birth_stages)
        if abs(newborn - shares(people[0, 0])).max() < 1e-13:
            return people
        # Half a step, so that stages which alternate between generations settle too.
        people = _stable_group(rates, reaching, r, (newborn + shares(people[0, 0])) / 2)
    raise InputError(
        f"{rates.name}: the shares of newborns in each stage never settle to fixed values. Leave out the population "
        "or the parents' ages."
    )


def shares(weights: Floats) -> Floats:
    """Weights scaled to add to 1 over the last axis, or left at 0."""
    total = weights.sum(axis=-1, keepdims=True)
    return weights / np.where(total > 0, total, 1)


def stable_population(rates: Rates) -> tuple[float, Floats]:
    """r, and people (sex, age, stage) for each newborn, had the first year's rates always held."""
    stages, reaching = rates.staged, _reaching(rates)
    staying = stages.moves[0, 0, -1] * stages.survival[0, 0, -1]
    daughters = stages.fertility[0, 0][:, :, None] * stages.birth_stages * rates.female_share[0]
    groups = _stable_groups(_Renewal(reaching[0], staying, daughters), rates.name)
    people = np.sum([_stable_group(rates, reaching, r, newborn) for r, newborn in groups], axis=0)
    return groups[0][0], people / sum(newborn.sum() for _, newborn in groups)


def _reaching(rates: Rates) -> Floats:
    """The chance of reaching each age and stage in the first year's rates, (sex, age, stage at birth, stage)."""
    onward = rates.staged.moves[0] * rates.staged.survival[0][:, :, None, :]
    reaching = np.empty(onward.shape)
    reaching[:, 0] = np.eye(len(rates.staged))
    for age in range(1, rates.n_ages):
        reaching[:, age] = reaching[:, age - 1] @ onward[:, age - 1]
    return reaching


def _stable_group(rates: Rates, reaching: Floats, r: float, newborn: Floats) -> Floats:
    """The people (sex, age, stage) behind these newborns, if births have always grown at the rate r."""
    stages, discount = rates.staged, np.exp(-r * np.arange(rates.n_ages))[:, None]
    people = rates.birth_shares[0][:, None, None] * (newborn @ reaching) * discount
    for sex in range(len(people)):
        stays = _years_in_open_age(stages.moves[0, sex, -1] * stages.survival[0, sex, -1], r)
        if (stays[people[sex, -1] > 0] < _ENDLESS).all():
            people[sex, -1] = people[sex, -1] @ stays
        elif stages.fertility[:, sex, -1].any():
            raise InputError(
                f"{rates.name}: births in the open last age leave no stable population. "
                "Close the last age or set its fertility to 0."
            )
    return people


def _years_in_open_age(onward: Floats, r: float) -> Floats:
    """Σ (exp(−r) × onward)ⁿ, by doubling the number of terms. An entry that has no limit is `_ENDLESS`."""
    total, power = np.eye(len(onward)), np.exp(-r) * onward
    for _ in range(50):
        total, power = np.minimum(total + total @ power, _ENDLESS), np.minimum(power @ power, _ENDLESS)
        if power.max() < 1e-30:
            break
    return total


class _Renewal(NamedTuple):
    """Women's rates in the first year."""

    reaching: Floats  # (age, stage at birth, stage)
    staying: Floats  # in the last age, (from, to)
    daughters: Floats  # (age, mother's stage, daughter's stage)

    def discounted(self, r: float, among: Bools) -> tuple[float, Floats]:
        """Σ exp(−r(a+1)) φ(a) among some stages at birth, as the log of a factor and what it multiplies."""
        maternity = self.reaching @ self.daughters
        maternity[-1] = self.reaching[-1] @ _years_in_open_age(self.staying, r) @ self.daughters[-1]
        maternity = maternity * np.outer(among, among)
        size = maternity.max(axis=(1, 2))
        ages = np.flatnonzero(size)
        logs = np.log(size[ages]) - r * (ages + 1)
        largest = logs.max(initial=-np.inf)
        return largest, np.einsum("a,aij->ij", np.exp(logs - largest), maternity[ages] / size[ages, None, None])

    def growth(self, among: Bools) -> float:
        def log_replacement(r: float) -> float:
            factor, matrix = self.discounted(r, among)
            return float(factor + np.log(max(abs(np.linalg.eigvals(matrix)).max(), 1e-300)))

        return float(brentq(log_replacement, -50, 10, xtol=1e-15)) if log_replacement(-50) > 0 else -50.0


def _stable_groups(renewal: _Renewal, name: str) -> list[tuple[float, Floats]]:
    """The growth rate and the newborns of each set of stages that renews itself, the fastest first."""
    bears = renewal.discounted(0, np.ones(len(renewal.staying), bool))[1] > 0
    leads_to = np.isfinite(shortest_path(bears, unweighted=True))
    circles = [among for among in np.unique(leads_to & leads_to.T, axis=0) if bears[among][:, among].any()]
    if not circles:
        raise InputError(f"{name}: no line of women survives to an age and stage with fertility, so there are no kin.")
    left = [(renewal.growth(among), among) for among in circles]
    groups, placed, weight = [], np.zeros(len(bears), bool), 1.0
    while left:
        fastest = max(r for r, _ in left)
        tied = [(r, among) for r, among in left if r > fastest - 1e-12]
        for r, among in tied:
            fed = leads_to[among].any(axis=0) & ~among & ~placed
            if any((fed & other).any() for _, other in tied):
                continue  # what it feeds outgrows it
            groups.append((r, weight * _newborn(renewal, r, among, fed)))
        placed = np.any([newborn > 0 for _, newborn in groups], axis=0)
        left, weight = [(r, among) for r, among in left if not placed[among].any()], weight * _TRACE
    return groups


def _newborn(renewal: _Renewal, r: float, among: Bools, fed: Bools) -> Floats:
    """The left eigenvector: first among the stages that renew themselves, then in those that they feed."""
    factor, matrix = renewal.discounted(r, among | fed)
    matrix, newborn = np.exp(factor) * matrix, np.zeros(len(among))
    values, vectors = np.linalg.eig(matrix[among][:, among].T)
    newborn[among] = abs(vectors[:, values.real.argmax()])
    newborn[fed] = np.linalg.solve(np.eye(fed.sum()) - matrix[fed][:, fed].T, newborn[among] @ matrix[among][:, fed])
    return shares(newborn)
