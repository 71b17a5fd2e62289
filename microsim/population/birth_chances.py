"""Chances of a birth that keep the given rates when births are spaced, or unequal between women.

Women fall into classes of fertility: the points of the Gauss quadrature of a gamma distribution, which has
that distribution's first 63 moments. With spacing or parity, a woman of class z who is free to give birth does so
with chance 1 − exp(−zh). Each cohort is followed by stage, class and steps left to wait, and h is solved at each
age and stage so that the rate is the given one.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from microsim.population.departures import Departures
from microsim.population.plan import Plan

_CLASSES = 32
_MOST_FREE = 0.999  # of the free women of a parity, who may give birth in one step
_MOST_PASSED_ON = 0.005  # births per woman, over her life, that may go to another parity at the same age


class Chances(NamedTuple):
    """Cohorts count from the plan's first. Under fixed rates one stands for all."""

    free: Floats  # of any birth to a woman who is free to have one, (cohort, age, stage, class)
    births: Floats  # in proportion to each class's births, (cohort, age, stage, class)
    founders: Floats  # in proportion to the women at the start, (age, stage, class, wait); empty if not followed


def gamma_classes(variance: float) -> tuple[Floats, Floats]:
    """Multipliers and their shares, from the Jacobi matrix of the generalised Laguerre polynomials."""
    if variance == 0:
        return np.ones(1), np.ones(1)
    n, shape = np.arange(_CLASSES), 1 / variance
    points, vectors = eigh_tridiagonal(2 * n + shape, np.sqrt(n[1:] * (n[1:] + shape - 1)))
    return points * variance, vectors[0] ** 2


def birth_chances(plan: Plan, departures: Departures) -> Chances:
    rates, staged = plan.rates, plan.rates.staged
    fertile = staged.fertility[:, 0].max(axis=(0, 2))[np.minimum(np.arange(plan.span), rates.n_ages - 1)]
    ages = np.arange(np.flatnonzero(fertile)[-1] + 1)
    born = np.arange(plan.first_cohort, plan.end + 1 if rates.changing else plan.first_cohort + 1)
    rows, at = np.clip(born[:, None] + ages, 0, len(rates.survival) - 1), np.minimum(ages, rates.n_ages - 1)
    # Rates after the end are never lived, so they can't make a spacing impossible.
    given = np.where((born[:, None] + ages <= plan.end)[..., None], staged.fertility[rows, 0, at], 0.0)
    multiplier, share = gamma_classes(departures.fertility_variance)
    spacing = departures.spacing // rates.step
    if staged.parity and spacing <= 1 and len(share) == 1:
        return Chances(given[..., None], given[..., None], np.empty((0, 1, 1, 1)))
    if not (staged.parity or spacing):
        births = given[..., None] * multiplier
        return Chances(-np.expm1(-births), births * share, np.empty((0, 1, 1, 1)))

    women = np.zeros((len(born), len(staged), len(share), max(spacing, 1)))
    women[..., 0] = plan.newborn[np.clip(born - 1, 0, len(plan.newborn) - 1), :, None] * share
    chance, births = np.zeros((2, *given.shape, len(share)))
    founders, passed_on = np.empty((len(ages), *women.shape[1:])), np.zeros(len(born))
    for age in ages:
        founders[age] = women[min(plan.span - 1 - age, len(born) - 1)]
        in_stage, free = women.sum(axis=(2, 3)), women[..., 0]
        wanted, available = given[:, age] * in_stage, free.sum(axis=-1)
        if staged.parity:
            # At the first age at which a parity occurs, all who have it are still waiting. Others take their births.
            over = np.maximum(wanted - _MOST_FREE * available, 0)
            wanted -= over
            spare = _MOST_FREE * available - wanted
            wanted += spare * np.minimum(over.sum(axis=1) / np.maximum(spare.sum(axis=1), 1e-300), 1)[:, None]
            passed_on += over.sum(axis=1)
            if passed_on.max() > _MOST_PASSED_ON:
                raise _too_few_free(plan, departures, age, over)
        elif (wanted > (1 - 1e-9) * available).any():
            raise _too_few_free(
                plan, departures, age, wanted - available, given[:, max(age - spacing + 1, 0) : age + 1]
            )
        scale = 1 / np.maximum(in_stage, 1e-300)
        chance[:, age] = _solved(wanted * scale, free * scale[..., None], multiplier)
        births[:, age] = free * chance[:, age]
        women = _a_step_later(women, births[:, age], staged.parity)
        if not staged.parity:
            women = np.einsum("ckzw,ckj->cjzw", women, staged.moves[rows[:, age], 0, at[age]])
        if staged.differ_in("survival"):
            women *= staged.survival[rows[:, age], 0, at[age]][..., None, None]
            women /= np.maximum(women.sum(axis=(1, 2, 3), keepdims=True), 1e-300)
    return Chances(chance, births, founders)


def _solved(rate: Floats, free: Floats, multiplier: Floats) -> Floats:
    """Chances by class at which the shares `free`, (..., class), have births at `rate`."""
    hazard = np.zeros(rate.shape)
    # Births are concave in the hazard, so Newton's steps from 0 rise to the root without passing it.
    for _ in range(500):
        chance = -np.expm1(-hazard[..., None] * multiplier)
        short = rate - (free * chance).sum(axis=-1)
        if short.max() < 1e-13:
            break
        hazard += short / np.maximum((free * (1 - chance)) @ multiplier, 1e-300)
    return chance


def _a_step_later(women: Floats, mothers: Floats, parity: bool) -> Floats:
    """`women`, with every wait a step shorter, and `mothers` at the longest."""
    later = np.zeros_like(women)
    later[..., :-1] = women[..., 1:]
    later[..., 0] += women[..., 0] - mothers
    if parity:
        later[:, 1:, :, -1] += mothers[:, :-1]
        later[:, -1, :, -1] += mothers[:, -1]
    else:
        later[..., -1] += mothers
    return later


def _too_few_free(
    plan: Plan, departures: Departures, age: int, over: Floats, lately: Floats | None = None
) -> InputError:
    """`over` has the births that can't be had, (cohort, stage), and `lately` the rates within one spacing."""
    rates, spacing = plan.rates, departures.spacing
    if rates.stages is None and lately is not None:
        return InputError(
            f"{rates.name}: women have {lately.sum(axis=1).max():.3g} births each from age "
            f"{(age + 1 - lately.shape[1]) * rates.step} to age {age * rates.step}, but a spacing of {spacing} needs "
            "fewer than 1. Choose a shorter spacing, or none."
        )
    stage = f"{'parity' if rates.staged.parity else 'stage'} {rates.staged.names[over.max(axis=0).argmax()]}"
    return InputError(
        f"{rates.name}: with a spacing of {spacing}, too few women of {stage} are free to give birth at age "
        f"{age * rates.step} for their rates to be kept. Choose a shorter spacing, or none."
    )
