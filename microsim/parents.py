"""Parents' ages at a birth, derived here from Lotka's renewal equation.

The matrix model gets the same π from a Leslie matrix. The two must not share this code, or a mistake in
it would cancel out of their comparison.
"""

import numpy as np
from scipy.optimize import brentq

from kin_inputs.errors import InputError
from kin_inputs.rates import Floats, Rates
from microsim.stage_mix import stable_population, stage_mix


def ages_of_parents(rates: Rates) -> Floats:
    """The chance of each age, (1 + year, sex, age). Row 0 is for births before the first year."""
    if rates.stages is not None:
        return stage_mix(rates).parents.sum(axis=-1)
    if rates.parent_ages is not None:
        births = rates.parent_ages
    else:
        births = rates.fertility * (_renewed(rates) if rates.population is None else rates.population)
    before = rates.fertility[:1] * stable_ages(rates) if rates.changing else births
    births = np.concatenate([before, births])
    total = births.sum(axis=-1, keepdims=True)
    if not (total > 0).all():
        raise InputError(f"{rates.name}: nobody of one sex survives to an age with any fertility.")
    return births / total


def intrinsic_growth(rates: Rates) -> float:
    """r in the first year: the root of Σ exp(−r(a+1)) l(a) m(a) = 1."""
    if rates.stages is not None:
        return stable_population(rates)[0]
    staying, daughters = rates.survival[0, 0, -1], rates.fertility[0, 0] * rates.female_share[0]
    maternity = _reaching(rates)[0] * daughters
    if not maternity.any():
        raise InputError(f"{rates.name}: no woman survives to an age with any fertility, so there are no kin.")
    ages = np.flatnonzero(maternity)
    open_births = maternity[-1] > 0 and staying > 0

    def log_replacement(r: float) -> float:
        terms = np.log(maternity[ages]) - r * (ages + 1)
        if open_births:
            terms[-1] -= np.log1p(-staying * np.exp(-r))
        return float(np.logaddexp.reduce(terms))

    lowest = np.log(staying) + 1e-12 if open_births else -700.0
    return float(brentq(log_replacement, lowest, 10.0, xtol=1e-15)) if log_replacement(lowest) > 0 else lowest


def stable_ages(rates: Rates) -> Floats:
    """People (sex, age) for each newborn, had the first year's rates always held."""
    if rates.stages is not None:
        return stable_population(rates)[1].sum(axis=-1)
    r = intrinsic_growth(rates)
    people: Floats = rates.birth_shares[0][:, None] * _reaching(rates) * np.exp(-r * np.arange(rates.n_ages))
    for sex, staying in enumerate(rates.survival[0, :, -1] * np.exp(-r)):
        if staying < 1:
            people[sex, -1] /= 1 - staying
        elif people[sex, -1] > 0 and rates.fertility[:, sex, -1].any():
            raise InputError(
                f"{rates.name}: births in the open last age leave no stable population. "
                "Close the last age or set its fertility to 0."
            )
    return people


def _reaching(rates: Rates) -> Floats:
    return np.insert(rates.survival[0, :, :-1], 0, 1.0, axis=1).cumprod(axis=1)


def _renewed(rates: Rates) -> Floats:
    """People (year, sex, age), following each birth cohort from a stable start."""
    n_years, n_sexes, n_ages = rates.survival.shape
    cohorts = np.zeros((n_sexes, n_ages + n_years))  # youngest first
    cohorts[:, n_years:] = stable_ages(rates)
    people = np.zeros(rates.survival.shape)
    for year in range(n_years):
        born = cohorts[:, n_years - year :]
        born /= born.sum()
        age = np.minimum(np.arange(born.shape[1]), n_ages - 1)
        for sex in range(n_sexes):
            people[year, sex] = np.bincount(age, born[sex])
        cohorts[:, n_years - year - 1] = rates.birth_shares[year] * (people[year, 0] @ rates.fertility[year, 0])
        born *= rates.survival[year][:, age]
    return people
