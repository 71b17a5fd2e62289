"""Distributions assumed for a count of kin when only its mean is known."""

import numpy as np
import xarray as xr
from scipy.special import gammaln, xlog1py, xlogy

from kin_inputs.answers.means import Means
from kin_inputs.errors import InputError, choice
from kin_inputs.rates import Floats

METHODS = ("poisson", "binomial", "negative_binomial")


def log_probability(method: str, k: Floats | int, mean: Floats, variance: Floats, most: int | None) -> Floats:
    """log P(count = k).

    ``poisson`` is equation 21 of Caswell, Margolis and Verdery (2023). ``binomial`` is their equations
    22–24, for `most` ancestors. ``negative_binomial`` also matches `variance`; where that is no more than
    the mean it is the Poisson, its limit.
    """
    poisson = xlogy(k, mean) - mean - gammaln(k + 1)
    if method == "poisson":
        return poisson
    if method == "binomial":
        if most is None:
            return np.full_like(poisson, np.nan)
        p, some = np.minimum(mean / most, 1), np.minimum(k, most)
        ways = gammaln(most + 1) - gammaln(some + 1) - gammaln(most - some + 1)
        return np.where(k <= most, ways + xlogy(some, p) + xlog1py(most - some, -p), -np.inf)
    spread = (variance > mean * (1 + 1e-7)) & (mean > 0)
    excess = np.divide(variance - mean, mean, out=np.ones_like(mean), where=spread)
    size = np.where(spread, mean / excess, 1)
    ways = gammaln(k + size) - gammaln(size) - gammaln(k + 1)
    return np.where(spread, ways + k * np.log(excess) - (size + k) * np.log1p(excess), poisson)


def prevalence(means: Means, method: str, variance: xr.DataArray | None = None) -> xr.DataArray:
    """P(at least one) by (measure, kin, cause, age_focal). The binomial is NaN except for ancestors."""
    if choice("method", method, METHODS) == "negative_binomial" and variance is None:
        raise InputError("A negative binomial needs a variance, from a simulation or an exact distribution.")
    pooled = means.pooled()
    result = pooled.copy().rename("prevalence")
    for kin, types in means.question.groups.items():
        mean = pooled.sel(kin=kin).values
        spread = mean if variance is None else variance.sel(kin=kin).values
        result.loc[{"kin": kin}] = 0.0 - np.expm1(log_probability(method, 0, mean, spread, means.question.most(types)))
    return result
