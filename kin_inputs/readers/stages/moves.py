"""Records of moves and rates by age or stage, to rates by stage."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from kin_inputs.arrays import Floats, first_true
from kin_inputs.errors import InputError
from kin_inputs.keeping_rates import kept_survival
from kin_inputs.rates import Rates
from kin_inputs.readers.notes import CHECK, IMPORTANT, spans, weighty_first
from kin_inputs.readers.stages.grid import nearest_along, sexes_of, to_grid, with_ages
from kin_inputs.readers.stages.move_files import adding_to_one, birth_matrix, positions
from kin_inputs.stages import Stages


def add_stages(
    rates: Rates,
    names: Sequence[str],
    moves: pd.DataFrame | None,
    births: pd.DataFrame | None,
    by_stage: dict[str, Floats],
    notes: list[str],
) -> Rates:
    """Rates by stage. `by_stage` holds those of `survival`, `fertility` and `cause_shares` that differ by stage."""
    arrays: dict[str, Any] = {
        name: getattr(rates, name)[:, :, :, None] for name in ("survival", "fertility", "cause_shares")
    } | by_stage
    if births is None:
        notes.append(
            f"{IMPORTANT}every newborn is in the first stage, {names[0]}. To start some in other stages, give "
            "--birth-stages."
        )
    else:
        arrays["birth_stages"] = birth_matrix(births, names, notes)
    survival = None
    if moves is None:
        notes.append("No moves were given, so everyone stays in the stage of their birth.")
    else:
        chances = _chances(moves, names, rates, notes)
        arrays["moves"] = chances[..., :-1]
        if (moves.to == "").any():
            arrays["moves"], survival = _without_death(
                chances, moves["name"].iloc[0], "survival" in by_stage, rates, notes
            )
        arrays["moves"] = np.where(np.isnan(arrays["moves"]), np.eye(len(names)), arrays["moves"])
    stages = Stages(names=tuple(names), **arrays)
    if survival is not None:
        for _ in range(20 if stages.inherited else 1):  # survival changes the stages of the next generation
            stages = stages.replace(
                survival=kept_survival(survival, stages.moves, stages.shares[:, 0, 0], rates.survival)
            )
    if never := [name for at, name in enumerate(names) if not _reached(stages)[at]]:
        notes.append(f"{CHECK}the stages: nobody is born in or moves to {', '.join(never)}.")
    return rates.replace(stages=stages, notes=weighty_first((*rates.notes, *notes)))


def _reached(stages: Stages) -> Floats:
    entered = (stages.moves.max(axis=(0, 1, 2)) * (1 - np.eye(len(stages)))).sum(axis=0)
    return np.asarray(entered + stages.birth_stages.sum(axis=0))


def _chances(records: pd.DataFrame, names: Sequence[str], rates: Rates, notes: list[str]) -> Floats:
    """(year, sex, age, from, to and then death), with NaN for a stage without rows."""
    placed = positions(records, names)
    axes = {"origin": len(names), "to": len(names) + 1}
    to_grid(placed, axes, rates.step)  # a repeated row is named as that, and not as a sum above 1
    checked = adding_to_one(records, ["year", "sex", "age"], "the moves from {!r}", rates.step, notes)
    grid = to_grid(placed.assign(value=checked.value), axes, rates.step)
    given = np.asarray(~np.isnan(grid.values).all(axis=-1, keepdims=True))
    values = np.where(given, np.nan_to_num(grid.values), np.nan)
    # A sex that lacks a year altogether takes its nearest; within a year, a stage without rows stays.
    has = np.asarray(given.any(axis=(2, 3, 4)))
    nearest = nearest_along(np.where(has, np.arange(len(has))[:, None], np.nan), 0).astype(int)
    rows = grid.rows_for(rates, notes)
    if not has[rows][:, : len(rates.sexes)].all():
        notes.append(f"{grid.name}: where a sex has no rows in a year, its rows for the nearest year are used.")
    values = sexes_of(with_ages(values[nearest[rows], np.arange(has.shape[1])], rates.n_ages), rates)
    if len(rates.sexes) > has.shape[1]:
        notes.append(f"{grid.name} has no rows for men alone, so they move as women do.")
    if len(still := np.flatnonzero(np.isnan(values).all(axis=(0, 1, 3, 4)))):
        ages = spans(int(age) * rates.step + within for age in still for within in range(rates.step))
        notes.append(f"{grid.name} has no rows for ages {ages}, so nobody changes stage at those ages.")
    return values


def _without_death(
    chances: Floats, name: str, has_survival: bool, rates: Rates, notes: list[str]
) -> tuple[Floats, Floats | None]:
    """Moves, and survival after the move, from chances that have death among their destinations.

    The file's P_ij, the chance of being alive in j after starting in i, is M_ij p_j. Rows of M add to 1, so p
    solves P (1 / p) = 1.
    """
    empty, stay = np.isnan(chances[..., 0]), np.eye(chances.shape[-2])
    alive = np.where(empty[..., None], stay, chances[..., :-1])
    alive += 1e-12 * stay * ~alive.any(axis=-1, keepdims=True)  # those who all die stay where they are
    opening = alive.sum(axis=-1, keepdims=True).clip(max=1)
    if has_survival:
        notes.append(f"{IMPORTANT}mortality is given by stage, so {name} gives only the moves of survivors.")
        return alive / alive.sum(axis=-1, keepdims=True), None
    if (some := empty & ~empty.all(axis=-1, keepdims=True)).any():
        raise InputError(
            f"{name} gives deaths by stage, but lacks a stage for {rates.place(first_true(some)[:3])}. "
            "Give every stage at the ages that it covers."
        )
    solved = 1 / opening + np.linalg.pinv(alive) @ (1 - alive @ (1 / opening))
    # Where many move, the solution can leave a stage with no deaths, or fewer. So it may at most halve a hazard.
    inverse = solved.clip(opening**-0.5, opening.min(axis=-2, keepdims=True) ** -4)
    moves = alive * inverse.swapaxes(-1, -2)
    total = moves.sum(axis=-1, keepdims=True)
    if (gap := np.abs(alive / total - alive)).max() > 1e-6:
        ages = spans(int(age) * rates.step for age in np.flatnonzero((gap > 1e-6).any(axis=(0, 1, 3, 4))))
        notes.append(
            f"{name}: in the model people move first, and then survive or die. In that order the file's chances at "
            f"ages {ages} can be matched only to within {gap.max():.1g}."
        )
    notes.append(
        f"{IMPORTANT}the deaths in {name} say how mortality differs between the stages. At each year, sex and age "
        "their hazards are scaled by one factor, so that mortality by age stays as given."
    )
    return moves / total, 1 / inverse[..., 0]
