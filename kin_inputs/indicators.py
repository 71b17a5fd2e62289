"""The summary figures by which demographers recognise a set of rates."""

import numpy as np
import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.rates import Floats, Rates


def survivorship(rates: Rates) -> Floats:
    """Period lx, (year, sex, age), with l0 = 1."""
    ones = np.ones((*rates.survival.shape[:2], 1))
    return np.concatenate([ones, np.cumprod(rates.survival[..., :-1], axis=-1)], axis=-1)


def _steps_begun(rates: Rates) -> Floats:
    """How many steps a newborn begins at each age: lx, but an open last age is begun again and again."""
    steps = survivorship(rates)
    leaving = 1 - rates.survival[..., -1]
    endless = np.where(steps[..., -1] > 0, np.inf, 0.0)
    steps[..., -1] = np.divide(steps[..., -1], leaving, out=endless, where=leaving > 0)
    return steps


def life_expectancy(rates: Rates) -> Floats:
    """Period e0, (year, sex). Deaths fall at mid-step, and infants' earlier (after Coale and Demeny)."""
    infant = 1 - rates.survival[..., 0]
    steps = _steps_begun(rates).sum(axis=-1) - 0.5 - infant * (0.5 - np.minimum(0.05 + 3 * infant, 0.35))
    return steps * rates.step


def total_fertility(rates: Rates) -> Floats:
    """TFR, (year, sex)."""
    return rates.fertility.sum(axis=-1)


def net_reproduction(rates: Rates) -> Floats:
    """R0, (year, sex): daughters per newborn girl, and sons per newborn boy."""
    births = np.where(rates.fertility > 0, _steps_begun(rates), 0) * rates.fertility
    return births.sum(axis=-1) * rates.birth_shares


def completed_parity(rates: Rates) -> Floats:
    """(year, sex, parity): the shares by children ever born, under each year's chances of a birth and no deaths."""
    if not rates.staged.parity:
        raise InputError(f"{rates.name} has no parity. Give it with --parity.")
    shares = rates.staged.birth_stages[0]
    for age in range(rates.n_ages):
        shares = np.einsum("...i,...ij->...j", shares, rates.staged.moves[:, :, age])
    return shares


def indicators(rates: Rates) -> pd.DataFrame:
    """e0, TFR and R0, with a row for each year and sex."""
    table = pd.DataFrame(
        {
            "sex": np.tile(rates.sexes, len(rates.survival)),
            "e0": life_expectancy(rates).ravel(),
            "tfr": total_fertility(rates).ravel(),
            "r0": net_reproduction(rates).ravel(),
        }
    )
    if rates.years:
        table.insert(0, "year", np.repeat(rates.years, len(rates.sexes)))
    return table
