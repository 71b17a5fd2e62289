"""The stages of each cohort's survivors, from which averages over stages are taken.

With w(t, x) the shares by stage at age x in year t, M the moves and p survival after the move,

    w(t + 1, x + 1) ∝ (w(t, x) M(t, x)) ∘ p(t, x).

The first year's rates stand for all earlier years. The engines don't use this: each works out its own population.
"""

from collections.abc import Callable

import numpy as np

from kin_inputs.arrays import Floats

Moves = Callable[[int, Floats], Floats]  # (age, shares (year, sex, stage)) -> (year, sex, from, to)


def stage_shares(newborn: Floats, survival: Floats, moves: Moves) -> Floats:
    """w, (year, sex, age, stage), from the newborns' shares (year, stage). `moves` may depend on w."""
    shares = np.empty(survival.shape)
    shares[:, :, 0] = newborn[:, None]
    for age in range(survival.shape[2] - 1):
        moved = np.einsum("ysi,ysij->ysj", shares[:, :, age], moves(age, shares[:, :, age]))
        alive = _normalised(moved * survival[:, :, age], otherwise=moved)
        shares[:, :, age + 1] = np.concatenate([alive[:1], alive[:-1]])
    shares[:, :, -1] = _open_class(shares[:, :, -1], survival[:, :, -1], moves, survival.shape[2] - 1)
    return shares


def newborn_shares(survival: Floats, fertility: Floats, moves: Floats, birth_stages: Floats) -> Floats:
    """(year, stage): the shares at birth to which generations of women settle under each year's rates."""
    n_years, _, n_ages, n_stages = survival.shape
    if (birth_stages == birth_stages[0]).all():
        return np.broadcast_to(birth_stages[0], (n_years, n_stages))
    alive, births = np.eye(n_stages)[None], np.zeros((n_years, n_stages, n_stages))
    for age in range(n_ages):
        births += alive * fertility[:, 0, age, None]
        alive = alive @ moves[:, 0, age] * survival[:, 0, age, None]
    # Squaring takes 2^40 generations. The identity has the same eigenvectors, and keeps stages from alternating.
    generations = births @ birth_stages + np.eye(n_stages)
    for _ in range(40):
        generations = generations @ generations
        generations /= generations.max(axis=(1, 2), keepdims=True)
    settled = generations.sum(axis=1)
    return np.asarray(settled / settled.sum(axis=-1, keepdims=True))


def _open_class(entering: Floats, survival: Floats, moves: Moves, age: int) -> Floats:
    """The last age holds those who enter it and those who stay: w = entering (I − M p)⁻¹, where M may depend on w."""
    shares = entering
    for _ in range(500):
        staying = moves(age, shares) * np.minimum(survival, 1 - 1e-9)[..., None, :]
        held = np.linalg.solve((np.eye(shares.shape[-1]) - staying).swapaxes(-1, -2), entering[..., None])[..., 0]
        before, shares = shares, _normalised(np.maximum(held, 0), otherwise=entering)
        if np.abs(shares - before).max() < 1e-14:
            break
    return shares


def _normalised(amounts: Floats, otherwise: Floats) -> Floats:
    total = amounts.sum(axis=-1, keepdims=True)
    return np.where(total > 0, amounts / np.where(total > 0, total, 1), otherwise)
