"""P-values that hold far into the tail, for counts that are rare, skewed and clustered in families."""

import numpy as np
from numba import njit
from scipy.special import betainc, gammaincinv, ndtri, stdtr

from kin_inputs.arrays import Floats
from microsim.tally import Integers

_CERTAIN = 1e-12

Numbers = Floats | Integers


def mean_p_values(frequencies: Numbers, mean: Floats, most: int | None) -> Floats:
    """Test that counts with these `frequencies` (cell, count) have this `mean` (cell,).

    The statistic is the empirical log-likelihood ratio L: how much less likely the families become under the
    best distribution with that mean (Owen 1988). Counts are at least 0, and at most `most`. With no such
    bound, the distribution may use counts up to 3 more than twice the largest seen, so that events which
    come in clusters can be missed altogether. The p-value is Chernoff's 2 exp(−L): the usual chi-square tail
    is too small when few events are expected. An event that `mean` rules out gives 0.
    """
    ratios = np.empty(len(mean))
    _log_ratios(np.ascontiguousarray(frequencies, np.float64), np.ascontiguousarray(mean), most or 0, ratios)
    return np.minimum(2 * np.exp(-ratios), 1)


def reach(frequencies: Numbers, mean: Floats, most: int | None) -> Floats:
    """How far from `mean` a count can be that `mean_p_values` allows for. The further, the weaker that test."""
    largest = ((frequencies > 0) * np.arange(frequencies.shape[1])).max(axis=1)
    return np.maximum((most or 2 * np.maximum(largest, mean) + 3) - mean, mean)


def gap_p_values(frequencies: Floats, gaps: Floats, lowest: Floats, highest: Floats) -> Floats:
    """As `mean_p_values`, that values with these `frequencies` and `gaps` (cell, value) have a mean gap of 0.

    Gaps from `lowest` to `highest` (cell,) are possible.
    """
    ratios = np.empty(len(gaps))
    _gap_ratios(*(np.ascontiguousarray(array, np.float64) for array in (frequencies, gaps, lowest, highest)), ratios)
    return np.minimum(2 * np.exp(-ratios), 1)


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _log_ratios(frequencies: Floats, means: Floats, most: int, out: Floats) -> None:
    for cell in range(len(means)):
        mean, counts = means[cell], np.flatnonzero(frequencies[cell])
        top = float(most) if most else 2 * max(counts[-1], mean) + 3
        if mean <= 0 or mean >= top - _CERTAIN:
            out[cell] = 0.0 if len(counts) == 1 and abs(counts[0] - mean) <= 1000 * _CERTAIN else np.inf
        else:
            out[cell] = _log_ratio(frequencies[cell][counts], counts - mean, -mean, top - mean)


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _gap_ratios(frequencies: Floats, gaps: Floats, lowest: Floats, highest: Floats, out: Floats) -> None:
    for cell in range(len(out)):
        seen = np.flatnonzero(frequencies[cell])
        bounds = min(lowest[cell], -_CERTAIN), max(highest[cell], _CERTAIN)
        out[cell] = _log_ratio(frequencies[cell][seen], gaps[cell][seen], *bounds)


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _log_ratio(n: Floats, gaps: Floats, lowest: float, highest: float) -> float:
    """L is the maximum of Σ n log(1 + λ gap), which is concave, over λ that keep every possible term real."""
    side = -1 / lowest if (n * gaps).sum() > 0 else -1 / highest
    low, high = 0.0, 1.0
    for _ in range(50):
        middle, slope = (low + high) / 2, 0.0
        for j in range(len(gaps)):
            slope += n[j] * side * gaps[j] / (1 + middle * side * gaps[j])
        low, high = (middle, high) if slope > 0 else (low, middle)
    return max(float((n * np.log1p(low * side * gaps)).sum()), 0.0)


def binomial_p_values(seen: Numbers, n: Numbers | int, chance: Floats) -> Floats:
    """The exact test of `seen` families in `n` against `chance`: twice the smaller tail.

    P(X ≥ k) is the regularised incomplete beta function I(chance; k, n − k + 1), and P(X ≤ k) its mirror image.
    """
    chance = np.clip(chance, 0, 1)
    at_least = np.where(seen > 0, betainc(np.maximum(seen, 1), n - seen + 1, chance), 1.0)
    at_most = np.where(seen < n, betainc(np.maximum(n - seen, 1), seen + 1, 1 - chance), 1.0)
    return np.minimum(2 * np.minimum(at_least, at_most), 1)


def pooled_p_values(errors: Floats, freedom: Floats, skewness: Floats) -> Floats:
    """Student's test of a sum that is so many standard `errors` out.

    Skewness γ moves t by about γt² / 3 on one side (Hall 1992). It is taken off on both, in a form that keeps rising.
    """
    third = np.maximum(skewness, _CERTAIN) / 3
    return np.asarray(2 * stdtr(freedom, -np.log1p(third * errors) / third))


def unshrunk(t: Floats, skewness: Floats) -> Floats:
    """The errors that `pooled_p_values` takes as Student's `t`."""
    third = np.maximum(skewness, _CERTAIN) / 3
    return np.asarray(np.expm1(np.minimum(third * t, 100)) / third)


def wilson_interval(share: Floats, n: Numbers | int, level: float = 0.95) -> tuple[Floats, Floats]:
    """Wilson's score interval for a share of `n` families.

    Within three families of either end, where it covers too seldom, that side is the exact Poisson limit
    (Brown, Cai and DasGupta 2001).
    """
    # The ends are the roots in p of (share − p)² = z² p(1 − p) / n.
    z2 = ndtri((1 + level) / 2) ** 2
    centre = (share + z2 / (2 * n)) / (1 + z2 / n)
    half = np.sqrt(z2 * (share * (1 - share) / n + z2 / (4 * n**2))) / (1 + z2 / n)
    few = np.r_[0, gammaincinv([1, 2, 3], 1 - level)]

    def near_end(part: Floats, limit: Floats) -> Floats:
        k = np.nan_to_num(np.rint(part * n), nan=4).astype(int)
        return np.where(k <= 3, few[np.minimum(k, 3)] / n, limit)

    return near_end(share, centre - half), 1 - near_end(1 - share, 1 - centre - half)


def holm(p: Floats, weights: Floats | None = None) -> Floats:
    """Holm's adjusted p-values, which bound the chance of any false alarm however the tests are correlated.

    `weights` are the tests' shares of that chance (Holm 1979, section 4). By default they are equal.
    """
    # In the order of p / weight, each is multiplied by the weight still left, and never falls below the one before.
    weights = np.ones(len(p)) if weights is None else weights
    order = np.argsort(p / weights, kind="stable")
    left = weights[order][::-1].cumsum()[::-1]
    adjusted = np.empty_like(p)
    adjusted[order] = np.minimum(np.maximum.accumulate((p / weights)[order] * left), 1)
    return adjusted
