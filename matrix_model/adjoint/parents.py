"""The adjoint of `matrix_model.parents`: how π, and the stages of each cohort, depend on the rates.

A name that begins with d_ is the slope of the result by that array.
"""

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.stages import Stages
from matrix_model.adjoint.lives import Schedule
from matrix_model.parents import Cohorts, shares_of
from matrix_model.stable import growth_rate


def over(top: Floats, bottom: Floats) -> Floats:
    """A ratio that is 0 where `bottom` is."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast_shapes(top.shape, bottom.shape)), where=bottom != 0)


def through_shares(amounts: Floats, d_shares: Floats) -> Floats:
    """The slope by `amounts`, from that by their shares along the last axis."""
    total = amounts.sum(axis=-1, keepdims=True)
    return over(d_shares - over((amounts * d_shares).sum(axis=-1, keepdims=True), total), total)


def through_cohorts(cohorts: Cohorts, slopes: Schedule, d_mix: Floats) -> None:
    """Add to the slopes by survival, fertility and moves what comes through π, `came_from` and the cohorts' stages."""
    rates, mix, moves, survival = cohorts.rates, cohorts.mix[:, :, :, 0], cohorts.moves, cohorts.survival
    _, _, d_fertility, d_moves, d_came_from, d_parents = slopes
    births, moved, people = mix * cohorts.fertility, _moved(mix, moves), cohorts.people.sum(axis=-1)
    fertility = births.sum(axis=-1)

    # π is the parents' ages times the stages at each age. The ages are fertility times people, unless they are given.
    given = (np.arange(len(mix)) >= rates.changing)[:, None, None]
    known = [one[cohorts.rates_rows] for one in (rates.parent_ages, rates.population) if one is not None]
    exposed = np.where(given, 0 if rates.parent_ages is not None else known[0], people) if known else people
    d_ages = through_shares(fertility * exposed, (d_parents * shares_of(births, otherwise=mix)).sum(axis=-1))
    d_stages = d_parents * cohorts.parents.sum(axis=-1, keepdims=True)
    by_people = d_ages * fertility * exposed * (~given if known else 1)
    by_survival, by_fertility = _through_people(cohorts, people, (moved * survival).sum(axis=-1), fertility, by_people)

    d_births = through_shares(births, d_stages) + (d_ages * exposed + by_fertility)[..., None]
    d_fertility += d_births * mix
    slopes.survival[...] += by_survival[..., None] * moved
    if len(cohorts.stages) == 1:
        return
    d_moved = by_survival[..., None] * survival
    d_joint = through_shares(mix[..., None, :] * moves.swapaxes(-1, -2), d_came_from).swapaxes(-1, -2)
    d_joint = d_joint + d_moved[..., None, :]
    d_moves += d_joint * mix[..., None]
    d_mix = (
        d_mix + (d_joint * moves).sum(axis=-1) + d_births * cohorts.fertility + d_stages * (fertility == 0)[..., None]
    )
    for age in range(mix.shape[2] - 2, -1, -1):
        arrays = (mix[:, :, age], moves[:, :, age], survival[:, :, age], d_mix[:, :, age + 1])
        for slope, more in zip((d_mix, d_moves, slopes.survival), _one_age_back(*arrays), strict=True):
            slope[:, :, age] += more


def by_birth_chance(d_moves: Floats) -> Floats:
    """With parity, the slope by q that comes through the moves. The last parity's birth is no move."""
    slope = np.zeros(d_moves.shape[:-1])
    slope[..., :-1] = d_moves.diagonal(1, -2, -1) - d_moves.diagonal(0, -2, -1)[..., :-1]
    return slope


def through_keeping(stages: Stages, d_chance: Floats) -> tuple[Floats, Floats]:
    """The slopes by a cohort's fertility and by survival, when the odds of a birth are scaled to keep that fertility.

    In `kin_inputs.keeping_rates`, Σ wⱼ qⱼ = f and dqⱼ = qⱼ (1 − qⱼ) d log k, so
    d log k = (df − Σ qⱼ dwⱼ) / Σ wⱼ qⱼ (1 − qⱼ).
    """
    d_fertility, d_survival = np.zeros(d_chance.shape[:3]), np.zeros(d_chance.shape)
    d_shares, fertile = np.zeros(d_chance[:, :, 0].shape), np.flatnonzero(stages.fertility.any(axis=(0, 1, 3)))
    for age in range(fertile[-1], -1, -1):
        shares, q = stages.shares[:, :, age], stages.fertility[:, :, age]
        back = _one_age_back(shares, stages.moves[:, :, age], stages.survival[:, :, age], d_shares)
        d_shares, d_survival[:, :, age], free = back[0], back[2], q * (1 - q)
        d_q = d_chance[:, :, age] + by_birth_chance(back[1])
        d_fertility[:, :, age] = over((d_q * free).sum(axis=-1), (shares * free).sum(axis=-1))
        d_shares -= d_fertility[:, :, age, None] * q
    return d_fertility, d_survival


def _moved(shares: Floats, moves: Floats) -> Floats:
    return np.asarray((shares[..., None, :] @ moves)[..., 0, :])


def _one_age_back(shares: Floats, moves: Floats, survival: Floats, d_next: Floats) -> tuple[Floats, Floats, Floats]:
    """The slopes by the first three, from that by the shares a year later. The first year follows from itself."""
    d_later = np.concatenate([d_next[1:], np.zeros_like(d_next[:1])])
    d_later[0] += d_next[0]
    moved, survival = _moved(shares, moves), np.maximum(survival, 1e-30)
    d_alive = through_shares(moved * survival, d_later)
    d_moved = (d_alive * survival)[..., None, :]
    return (moves * d_moved).sum(axis=-1), shares[..., None] * d_moved, d_alive * moved


def _through_people(
    cohorts: Cohorts, people: Floats, survival: Floats, fertility: Floats, by_people: Floats
) -> tuple[Floats, Floats]:
    """The slopes by survival and fertility (row, sex, age), from that by the logarithm of the people.

    π doesn't depend on a year's total, so each person's slope passes whole to the people that she came from.
    """
    by_survival, by_fertility = np.zeros((2, *people.shape))
    mothers, entering = shares_of(people[:, 0] * fertility[:, 0]), shares_of((people * survival)[..., -2:])
    for row in range(len(people) - 2, 0, -1):
        later = by_people[row + 1]
        by_survival[row, :, :-2], by_survival[row, :, -2:] = later[:, 1:-1], later[:, -1:] * entering[row]
        by_fertility[row, 0] = later[:, 0].sum() * mothers[row]
        by_people[row] += by_survival[row] + by_fertility[row]

    # The stable people are λ^−a l(a), and an open last age holds 1 + `stayed` times those who enter it.
    stable, staying = by_people[:2].sum(axis=0), survival[0, :, -1] / growth_rate(cohorts.rates)
    stayed = over(staying, np.maximum(1 - staying, 0))
    ages = np.arange(people.shape[2]) + stayed[:, None] * (np.arange(people.shape[2]) == people.shape[2] - 1)
    # By Euler and Lotka, d log λ = Σ π(a) d log(l(a) f(a)) / T, where T is the mothers' mean age a year on.
    by_fertility[0, 0] = -(stable * ages).sum() * mothers[0] / (1 + mothers[0] @ ages[0])
    stable += by_fertility[0]
    by_survival[0, :, :-1], by_survival[0, :, -1] = stable[:, :0:-1].cumsum(axis=1)[:, ::-1], stable[:, -1] * stayed
    return over(by_survival, survival), over(by_fertility, fertility)
