"""P-values that hold far into the tail, for counts that are rare, skewed and clustered in families."""

import numpy as np
from numba import njit
from scipy.special import betainc, gammaincinv, ndtri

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


@njit(cache=True, nogil=True)
def _log_ratios(frequencies: Floats, means: Floats, most: int, out: Floats) -> None:
    for cell in range(len(means)):
        mean, counts = means[cell], np.flatnonzero(frequencies[cell])
        n = frequencies[cell][counts]
        top = float(most) if most else 2 * max(counts[-1], mean) + 3
        if mean <= 0 or mean >= top - _CERTAIN:
            out[cell] = 0.0 if len(counts) == 1 and abs(counts[0] - mean) <= 1000 * _CERTAIN else np.inf
            continue
        # L is the maximum of Σ n log(1 + λ(k − mean)), which is concave, over λ that keep every term real.
        gaps = counts - mean
        side = 1 / mean if (n * gaps).sum() > 0 else -1 / (top - mean)
        low, high = 0.0, 1.0
        for _ in range(50):
            middle, slope = (low + high) / 2, 0.0
            for j in range(len(gaps)):
                slope += n[j] * side * gaps[j] / (1 + middle * side * gaps[j])
            low, high = (middle, high) if slope > 0 else (low, middle)
        out[cell] = max((n * np.log1p(low * side * gaps)).sum(), 0.0)


def binomial_p_values(seen: Numbers, n: Numbers | int, chance: Floats) -> Floats:
    """The exact test of `seen` families in `n` against `chance`: twice the smaller tail.

    P(X ≥ k) is the regularised incomplete beta function I(chance; k, n − k + 1), and P(X ≤ k) its mirror image.
    """
    chance = np.clip(chance, 0, 1)
    at_least = np.where(seen > 0, betainc(np.maximum(seen, 1), n - seen + 1, chance), 1.0)
    at_most = np.where(seen < n, betainc(np.maximum(n - seen, 1), seen + 1, 1 - chance), 1.0)
    return np.minimum(2 * np.minimum(at_least, at_most), 1)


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


def holm(p: Floats) -> Floats:
    """Holm's adjusted p-values, which bound the chance of any false alarm however the tests are correlated."""
    # The i-th smallest of m is multiplied by m − i + 1, and never falls below the one before.
    order = np.argsort(p, kind="stable")
    adjusted = np.empty_like(p)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted
