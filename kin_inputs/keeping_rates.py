"""Fit a pattern by stage to given rates by age: of births by parity, or of deaths by stage.

At each year, sex and age, the odds of a birth at every parity j are multiplied by one factor k,

    q_j = k p_j / (1 − p_j + k p_j),   with k such that   Σ_j w_j q_j = f,

where p is the pattern, w the cohort's shares by parity, and f the given rate. Hazards of death are scaled likewise.
"""

from collections.abc import Callable

import numpy as np

from kin_inputs.arrays import Floats, first_true
from kin_inputs.cohorts import stage_shares
from kin_inputs.errors import InputError

Place = Callable[[tuple[int, ...]], str]  # words for an index (year, sex, age)


def parity_moves(chance: Floats) -> Floats:
    """(..., from, to) from the chances of a birth (..., parity). A birth is the move, and the last parity is open."""
    below = np.arange(chance.shape[-1] - 1)
    moves = np.zeros((*chance.shape, chance.shape[-1]))
    moves[..., below, below] = 1 - chance[..., :-1]
    moves[..., below, below + 1] = chance[..., :-1]
    moves[..., -1, -1] = 1
    return moves


def kept_chances(pattern: Floats, survival: Floats, fertility: Floats, place: Place) -> Floats:
    """q, (year, sex, age, parity), such that every cohort has the rates `fertility` (year, sex, age)."""
    chance = np.zeros(survival.shape)

    def moves(age: int, shares: Floats) -> Floats:
        chance[:, :, age] = _scaled(pattern[:, :, age], shares, fertility[:, :, age], lambda at: place((*at, age)))
        return parity_moves(chance[:, :, age])

    stage_shares(np.eye(survival.shape[-1])[:1], survival, moves)
    return chance


def _scaled(pattern: Floats, shares: Floats, rate: Floats, place: Place) -> Floats:
    if not rate.any():
        return np.zeros(shares.shape)
    certain = pattern == 1
    least, most = (shares * certain).sum(axis=-1), (shares * (pattern > 0)).sum(axis=-1)
    if (beyond := (rate > 0) & ((rate < least - 1e-12) | (rate > most + 1e-12))).any():
        at = first_true(beyond)
        raise InputError(
            f"{place(at)}: the parity pattern can't reach the given fertility of {rate[at]:.4g}. With at most one "
            f"birth in a step, it can give from {least[at]:.4g} to {most[at]:.4g}. Give more parities a chance "
            "between 0 and 1 at this age, or check the rate."
        )
    odds = np.where(certain, 0.0, pattern / np.where(certain, 1.0, 1 - pattern))
    wanted = np.clip(rate - least, 0, most - least)
    # The rate is concave in k, so Newton's method from 0 rises to the root and never passes it.
    factor = np.zeros(rate.shape)
    for _ in range(200):
        none = 1 / (1 + factor[..., None] * odds)
        short = wanted - factor * (shares * odds * none).sum(axis=-1)
        if not (unmet := short > 4e-15 * wanted).any():
            break
        factor += np.divide(short, (shares * odds * none**2).sum(axis=-1), out=np.zeros(rate.shape), where=unmet)
    scaled = factor[..., None] * odds
    return np.where(certain & (rate > 0)[..., None], 1.0, scaled / (1 + scaled))


def kept_survival(pattern: Floats, moves: Floats, newborn: Floats, by_age: Floats) -> Floats:
    """Survival (year, sex, age, stage) with hazards in the ratios of `pattern`, such that cohorts have `by_age`."""
    hazards = -np.log(pattern.clip(1e-12, 1 - 1e-12))
    hazards /= hazards.max(axis=-1, keepdims=True)
    survival = np.empty(pattern.shape)

    def solved(age: int, shares: Floats) -> Floats:
        moved, own, wanted = np.einsum("ysi,ysij->ysj", shares, moves[:, :, age]), hazards[:, :, age], by_age[:, :, age]
        # Σ w_j exp(−k h_j) is convex in k, so here too Newton's method from 0 never passes the root.
        factor = np.zeros(wanted.shape)
        for _ in range(200):
            alive = moved * np.exp(-factor[..., None] * own)
            over = alive.sum(axis=-1) - wanted
            if not (unmet := (over > 1e-15) & (wanted > 0)).any():
                break
            factor += np.divide(over, (alive * own).sum(axis=-1), out=np.zeros(wanted.shape), where=unmet)
        alike = ((own == 1).all(axis=-1) | (wanted == 0))[..., None]
        survival[:, :, age] = np.where(alike, wanted[..., None], np.exp(-factor[..., None] * own))
        return moves[:, :, age]

    stage_shares(newborn, survival, solved)
    return survival
