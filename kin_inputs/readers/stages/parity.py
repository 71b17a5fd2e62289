"""A parity file and rates by age, to rates by parity."""

from dataclasses import replace

import numpy as np
import pandas as pd

from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.rates import SEXES, Rates
from kin_inputs.readers.notes import IMPORTANT, weighty_first
from kin_inputs.readers.stages import chances
from kin_inputs.readers.stages.grid import Grid, nearest_along, sexes_of, with_ages
from kin_inputs.readers.stages.parity_files import BIRTHS, BY_ORDER, CONDITIONAL, ParityFile
from kin_inputs.stages import Stages, parity_names

NEGLIGIBLE = 1e-3  # births a year, at an age where a pattern has none
KEPT = (
    "The chances of a birth by parity are used only as a pattern of differences between parities. At each year, sex "
    "and age their odds are scaled by one factor, so that fertility by age stays as given."
)


def own_fertility(file: ParityFile, step: int) -> pd.DataFrame:
    """The fertility by age that the file gives by itself, as a table for the readers."""
    if file.kind == BIRTHS:
        raise InputError(
            f"{file.grid.name} holds births, but no women to divide them by. Give fertility by age with "
            "--fertility, or the exposures with another --parity."
        )
    if file.kind == BY_ORDER:
        rates = chances.standing(file.grid.values).sum(axis=-1)
    else:
        rates = chances.cohort_fertility(chances.standing(_chances(file)))
    axes = {"year": file.grid.years, "sex": SEXES[: rates.shape[1]], "age": range(0, rates.shape[2] * step, step)}
    axes = {name: labels for name, labels in axes.items() if len(labels)}
    table = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    table = table.assign(fx=rates.ravel())
    table.attrs["name"] = file.grid.name
    return table


def add_parity(
    rates: Rates, file: ParityFile, by_parity: dict[str, Floats], as_it_stands: tuple[str, ...] = ()
) -> Rates:
    """Rates by parity. The sexes `as_it_stands` have the file's chances, and the others keep their fertility.

    `by_parity` holds `survival` and `cause_shares` if they have an axis of parities.
    """
    notes = list(file.notes)
    if file.kind == BIRTHS:
        file = _with_exposure_of(rates, file, notes)
    grid = replace(file.grid, values=_chances(file))
    rows = grid.rows_for(rates, notes)
    _note_gaps(file, grid.values, rows, rates, notes)
    values = with_ages(grid.values, rates.n_ages)
    if np.isnan(values).all(axis=(0, 2, 3)).any():
        raise InputError(
            f"{grid.name} has no births at ages 0 to {rates.age_labels[-1]}, those of the rates. Check its ages."
        )
    arrays = {"survival": rates.survival[..., None], "cause_shares": rates.cause_shares[:, :, :, None]} | by_parity
    stages = Stages(
        names=parity_names(values.shape[-1]),
        parity=True,
        survival=arrays["survival"],
        cause_shares=arrays["cause_shares"],
        fertility=sexes_of(chances.standing(values)[rows], rates),
    )
    if file.kind == BY_ORDER:  # the sum over orders is the file's own fertility by age, which is kept
        as_it_stands = ()
    if as_it_stands:
        whose = "" if as_it_stands == rates.sexes else " for women"
        notes.append(f"No fertility by age was given{whose}, so {grid.name} is used as it stands.")
    if as_it_stands == rates.sexes:
        return rates.replace(stages=stages, notes=weighty_first((*rates.notes, *notes)))
    stands = np.isin(rates.sexes, as_it_stands)[:, None]
    fertility = np.where(stands, stages.averages["fertility"], rates.fertility)
    pattern = _pattern(replace(grid, values=values), rows, file.observed, rates, notes)
    stages = stages.replace(fertility=np.where(stands[..., None], stages.fertility, pattern))
    return rates.replace(
        stages=stages.keeping(fertility, rates.place),
        fertility=fertility,
        notes=weighty_first((*rates.notes, *notes, KEPT)),
    )


def _chances(file: ParityFile) -> Floats:
    values = file.grid.values
    if file.kind == CONDITIONAL:
        return chances.from_conditional(values)
    return chances.from_orders(values) if file.kind == BY_ORDER else values


def _with_exposure_of(rates: Rates, file: ParityFile, notes: list[str]) -> ParityFile:
    """Rates by order: fertility by age, shared out as the births are."""
    births = with_ages(file.grid.values, rates.n_ages)[:, : len(rates.sexes)]
    total = np.nansum(births, axis=-1, keepdims=True)
    shares = np.divide(births, total, out=np.full(births.shape, np.nan), where=total > 0)
    by_order = (
        nearest_along(shares, 0)[file.grid.rows_for(rates, notes)] * rates.fertility[:, : births.shape[1], :, None]
    )
    notes.append(
        "Rates by birth order are found by dividing the fertility of each age among the orders, in the proportions "
        f"of the births in {file.grid.name}."
    )
    return replace(file, kind=BY_ORDER, grid=Grid(file.grid.name, rates.years, by_order))


def _note_gaps(file: ParityFile, chance: Floats, rows: list[int], rates: Rates, notes: list[str]) -> None:
    name, empty = file.grid.name, np.isnan(chance[:, : len(rates.sexes)])
    covered = ~empty.all(axis=(0, 3))
    if (empty[rows].all(axis=-1) & covered).any() and file.grid.years:
        notes.append(
            f"{IMPORTANT}{name} doesn't follow every cohort through all its ages. The ages that a year lacks have the "
            "chances of the nearest year that has them."
        )
    if (empty[rows].any(axis=-1) & ~empty[rows].all(axis=-1)).any():
        notes.append(
            f"{name}: where a cell is empty, or few women have reached a parity, the value for the nearest year or "
            "age is used."
        )
    if file.kind == CONDITIONAL:
        notes.append(
            f"{name}: its rates are turned into yearly chances of a birth, with births at mid-year, in a way that "
            "keeps the number of births of each order."
        )


def _pattern(grid: Grid, rows: list[int], observed: bool, rates: Rates, notes: list[str]) -> Floats:
    """Chances (year, sex, age, parity) for every cell of the rates."""
    values = np.where(grid.values == 0, np.nan, grid.values) if observed and np.nansum(grid.values) else grid.values
    lacking = np.isnan(values[:, : len(rates.sexes)]).all(axis=(0, 3))
    if (lacking & (rates.fertility[:, : values.shape[1]] > 0)).any():
        notes.append(
            f"Some ages with births are not covered by {grid.name}, so they take the chances by parity of the nearest "
            "age that is."
        )
    pattern = sexes_of(chances.filled(values)[rows], rates)
    childless = ~pattern.any(axis=-1, keepdims=True)
    widened = np.nan_to_num(nearest_along(np.where(childless, np.nan, pattern), 2))
    rare = childless & ((rates.fertility > 0) & (rates.fertility < NEGLIGIBLE * rates.step))[..., None]
    if rare.any():
        notes.append(
            f"{grid.name} has no births at some ages where fertility is very low but not 0. Those ages take the "
            "nearest age's pattern."
        )
    pattern = np.where(rare, widened, pattern)
    if len(rates.sexes) > values.shape[1]:
        ages = np.arange(rates.n_ages)
        mean_age = rates.fertility @ ages / rates.fertility.sum(axis=-1)
        later = np.rint(mean_age[:, 1] - mean_age[:, 0]).astype(int)
        pattern[:, 1] = widened[np.arange(len(later))[:, None], 0, (ages - later[:, None]).clip(0, ages[-1])]
        gap = " to ".join(map(str, dict.fromkeys((later.min() * rates.step, later.max() * rates.step))))
        moved = f", shifted by {gap} years, the gap between the sexes' mean ages at childbearing" if later.any() else ""
        notes.append(f"{IMPORTANT}men have women's parity pattern{moved}.")
    return pattern
