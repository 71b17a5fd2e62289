"""Focal's own children along her cohort: the chance of having had none, and their count under a shared frailty.

A gamma frailty z, of mean 1 and variance v, multiplies a baseline hazard that keeps the given cumulative hazard H:

    S(H | z) = exp(−z (exp(vH) − 1) / v),   whose mean over z is exp(−H).

A child born at its mother's age a has her frailty times exp(vH(a)), so that newborns' frailty keeps the mean 1. Among
mothers alive at x, that is u exp(−v (H(x) − H(a))), with u gamma again. Given u, children die independently, so the
distribution of a count is an integral over u alone.
"""

import numpy as np
from scipy.special import gammainccinv, gammaincinv

from kin_inputs.arrays import Floats, Integers
from kin_inputs.counts import Weights
from kin_inputs.rates import Rates
from matrix_model.approximations import log_probability

_TAIL = 1e-11  # of the frailty's distribution, left out at each end
_LEAST_SURVIVAL = np.exp(-50.0)


def follows_cohort(rates: Rates) -> bool:
    """Whether this module applies: any stages are parities, which leave mortality alone."""
    stages = rates.staged
    return len(stages) == 1 or (stages.parity and not any(map(stages.differ_in, ("survival", "cause_shares"))))


def childless(rates: Rates, birth_row: int, sex: int, age: int) -> float:
    """The chance of having had no birth before the birthday `age`, in steps."""
    ages = np.arange(age)
    first = rates.staged.fertility[_rows(rates, birth_row + ages), sex, ages, 0]
    return float(np.prod(1 - first) if rates.staged.parity else np.exp(-first.sum()))


def frail_children(rates: Rates, birth_row: int, age: int, count: Weights, variance: float) -> Floats:
    """P(count = k) for the children of a woman who is alive at `age`. The count's weights are 0 or 1."""
    ages = np.arange(age)
    fertility = rates.staged.fertility[_rows(rates, birth_row + ages), 0, ages]  # (her age, parity)
    hers = np.r_[0, _hazards(rates, birth_row + ages, ages)[:, 0].cumsum()]
    log_u, weights = _log_gamma_nodes(variance)
    fertile = np.flatnonzero(fertility.any(axis=1))
    counted = np.zeros((len(fertile), len(log_u)))
    for place, at in enumerate(fertile.tolist()):
        log_z = log_u - variance * (hers[age] - hers[at])
        counted[place] = _counted(rates, birth_row + at, age - at - 1, count.by_age[age], count, log_z, variance)
    if rates.staged.parity:
        return np.asarray(weights @ _by_parity(fertility[fertile], counted))
    mean = (fertility[fertile, 0] @ counted)[:, None]
    counts = np.arange(int(mean.max() + 10 * np.sqrt(mean.max())) + 15.0)
    return np.asarray(weights @ np.exp(log_probability("poisson", counts, mean, mean, None)))


def _counted(
    rates: Rates, row: int, age: int, by_age: Floats, count: Weights, log_z: Floats, variance: float
) -> Floats:
    """(frailty,): the chance that a child born during `row`, who would now be `age`, is counted."""
    ages = np.arange(age + 1)
    cumulative = np.vstack([np.zeros(len(rates.sexes)), _hazards(rates, row + 1 + ages, ages).cumsum(axis=0)])
    # What a child adds, as a sum over birthdays of terms × S: (birthday, sex).
    terms = np.zeros_like(cumulative)
    if count.measure == "living":
        terms[age] = by_age[:, age]
    else:
        dying = ages[-1:] if count.measure == "deaths" else ages[:-1]
        adds = by_age.T[dying] * (rates.cause_shares[_rows(rates, row + 1 + dying), :, dying] @ count.cause)
        terms[dying] += adds
        terms[dying + 1] -= adds
    terms *= rates.birth_shares[_rows(rates, np.array(row))]
    used = np.abs(terms) > 1e-15  # for deaths at any age, all but the first and last birthdays cancel
    baseline = np.expm1(np.minimum(variance * cumulative[used], 700)) / variance
    return np.asarray(np.exp(-np.outer(np.exp(log_z), baseline)) @ terms[used]).clip(0, 1)


def _by_parity(chances: Floats, counted: Floats) -> Floats:
    """(frailty, k), by following the joint distribution of her parity and the count through each age."""
    joint = np.zeros((counted.shape[1], chances.shape[1], len(chances) + 1))
    joint[:, 0, 0] = 1
    for step, (chance, adds) in enumerate(zip(chances, counted[:, :, None, None], strict=True)):
        so_far = joint[:, :, : step + 2]
        births = so_far * chance[:, None]
        so_far -= births
        moved = births * (1 - adds)
        moved[:, :, 1:] += births[:, :, :-1] * adds
        so_far[:, 1:] += moved[:, :-1]
        so_far[:, -1] += moved[:, -1]
    return np.asarray(joint.sum(axis=1))


def _log_gamma_nodes(variance: float) -> tuple[Floats, Floats]:
    """The trapezoid rule in log u. Gauss's nodes would miss exp(−cu) where c is large, as it is at old ages."""
    shape = 1 / variance
    low, high = (np.log(variance * inverse(shape, _TAIL)) for inverse in (gammaincinv, gammainccinv))
    log_u = np.linspace(low, high, int((high - low) / min(0.4, np.sqrt(variance) / 2)) + 2)
    weights = np.exp(shape * (log_u - np.expm1(log_u)))
    return log_u, weights / weights.sum()


def _rows(rates: Rates, years: Integers) -> Integers:
    return np.clip(years, 0, len(rates.survival) - 1)


def _hazards(rates: Rates, years: Integers, ages: Integers) -> Floats:
    """(age, sex), along a cohort."""
    return np.asarray(-np.log(np.maximum(rates.survival[_rows(rates, years), :, ages], _LEAST_SURVIVAL)))
