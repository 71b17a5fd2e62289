"""The stable population, and π, the ages of parents at a birth."""

import numpy as np

from kin_inputs.errors import InputError
from kin_inputs.rates import Floats, Rates


def growth_rate(rates: Rates, row: int = 0) -> float:
    """λ, the dominant eigenvalue of the female Leslie matrix of one year (Caswell 2019, equation 2)."""
    survival, daughters = rates.survival[row, 0], rates.fertility[row, 0] * rates.female_share[row]
    # Ages past the last birth feed nothing back, so they are left out.
    n = np.flatnonzero(daughters)[-1] + 1
    leslie = np.diag(survival[: n - 1], k=-1)
    leslie[0] += daughters[:n]
    if n == rates.n_ages and survival[:-1].all():
        leslie[-1, -1] += survival[-1]
    growth = float(np.linalg.eigvals(leslie).real.max())
    if not np.cumprod(np.r_[1, survival[:-1]]) @ daughters > 0:
        raise InputError(f"{rates.name}: no woman survives to an age with any fertility, so there are no kin.")
    return growth


def stable_population(rates: Rates, row: int = 0) -> Floats:
    """w, (sex, age), per birth. Men are born to the women, so both sexes grow at their rate."""
    growth, survival = growth_rate(rates, row), rates.survival[row]
    first = rates.birth_shares[row][:, None]
    population = np.cumprod(np.concatenate([first, survival[:, :-1] / growth], axis=1), axis=1)
    staying = survival[:, -1] / growth
    if ((staying >= 1) & (population[:, -1] > 0) & rates.fertility[:, :, -1].any(axis=0)).any():
        raise InputError(
            f"{rates.name}: the open last age has births, and empties more slowly than the population shrinks, "
            "so there is no stable population. Close the last age or set its fertility to 0."
        )
    # If it never settles, an open class with no births has no bearing on π.
    population[:, -1] /= np.where(staying < 1, 1 - staying, 1)
    return population


def year_later(rates: Rates, row: int, people: Floats) -> Floats:
    """People (sex, age) after one year of the rates: the survivors a year older, and the women's births aged 0."""
    survivors = people * rates.survival[row]
    births = rates.birth_shares[row] * (people[0] @ rates.fertility[row, 0])
    following = np.column_stack([births, survivors[:, :-1]])
    following[:, -1] += survivors[:, -1]
    return following


def projected_population(rates: Rates) -> Floats:
    """(year, sex, age): the first year's stable population, projected forward and rescaled to sum to 1."""
    population = np.empty_like(rates.survival)
    now = stable_population(rates)
    for row in range(len(population)):
        population[row] = now / now.sum()
        now = year_later(rates, row, population[row])
    return population


def parent_ages(rates: Rates) -> Floats:
    """π (equation 3), (1 + year, sex, age). Row 0 holds before the first year, or always if rates are fixed."""
    if rates.parent_ages is not None:
        by_year = rates.parent_ages
    else:
        population = projected_population(rates) if rates.population is None else rates.population
        by_year = _shares(rates.fertility * population, rates)
    before = _shares(rates.fertility[:1] * stable_population(rates), rates) if rates.changing else by_year
    return np.concatenate([before, by_year])


def _shares(births: Floats, rates: Rates) -> Floats:
    total = births.sum(axis=-1, keepdims=True)
    if not (total > 0).all():
        raise InputError(f"{rates.name}: nobody of one sex survives to an age with any fertility.")
    return births / total
