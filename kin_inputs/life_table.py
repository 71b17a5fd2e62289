"""Death rates to probabilities, the oldest ages, and abridged life tables."""

import numpy as np
from scipy.special import expit, logit

from kin_inputs.rates import Floats
from kin_inputs.ungrouping import group_sums, ungroup

LAST_AGE = 110
OLD_AGE = 80

# Andreev and Kingkade (2015), as the HMD uses it: two breaks in m0, then each line's intercept and slope.
_INFANT = {
    "female": ((0.01724, 0.06891), (0.14903, 0.04667, 0.31411), (-2.05527, 3.88089, 0.0)),
    "male": ((0.02300, 0.08307), (0.14929, 0.02832, 0.29915), (-1.99545, 3.26021, 0.0)),
}


def years_lived(rates: Floats, sex: str) -> Floats:
    """ax by single age from 0: the part of the year lived by those who die in it."""
    breaks, intercepts, slopes = _INFANT[sex]
    line = int(np.searchsorted(breaks, rates[0], side="right"))
    return np.concatenate([[intercepts[line] + slopes[line] * rates[0]], np.full(len(rates) - 1, 0.5)])


def chiang(rates: Floats, lived: Floats, widths: Floats | float = 1.0) -> Floats:
    """Chiang's formula, q = n m / (1 + (n − a) m), capped at 1."""
    return np.minimum(widths * rates / (1 + (widths - lived) * rates), 1)


def rates_from(dying: Floats, sex: str) -> Floats:
    """mx from qx by single age: the inverse of `chiang`."""
    rates = dying
    for _ in range(6):  # a0 depends, slightly, on the m0 that is sought
        rates = dying / (1 - (1 - years_lived(rates, sex)) * dying)
    return rates


def first_unreliable(rates: Floats, starts: Floats) -> int | None:
    """The index of the first rate from age 80 that is missing, 0, above 1 or a third below the one before."""
    falls = np.concatenate([[False], rates[1:] < rates[:-1] * 2 / 3])
    bad = (starts >= OLD_AGE) & (np.isnan(rates) | (rates == 0) | (rates > 1) | falls)
    return int(bad.argmax()) if bad.any() else None


def kannisto(rates: Floats, edges: Floats, first: int) -> Floats | None:
    """Replace the rates from index `first` by a logistic curve fitted to the 20 years of age before it.

    The fit is least squares on logit(m), weighted by the life table's deaths. None if too little is known.
    """
    if (fit := _logit_line(rates, edges, first)) is None:
        return None
    used, ages, weights = fit
    slope, level = np.polyfit(ages[used], logit(rates[used]), 1, w=weights)
    return np.concatenate([rates[:first], expit(level + max(slope, 0) * ages[first:])])


def kannisto_slopes(rates: Floats, edges: Floats, first: int) -> Floats | None:
    """(rate from `first`, rate): how the curve's logarithm responds to those of the rates that it is fitted to."""
    edges = np.append(edges[:-1], 2 * edges[-2] - edges[-3:][0]) if np.isinf(edges[-1]) else edges
    if (fit := _logit_line(rates, edges, first)) is None or (curve := kannisto(rates, edges, first)) is None:
        return None
    used, ages, weights = fit
    line, slopes = np.vander(ages, 2), np.zeros((len(rates) - first, len(rates)))
    hat = line[first:] @ np.linalg.pinv(line[used] * weights[:, None]) * weights
    slopes[:, used] = (1 - curve[first:, None]) * hat / (1 - rates[used])  # d logit(m) = d log(m) / (1 − m)
    return slopes


def _logit_line(rates: Floats, edges: Floats, first: int) -> tuple[np.ndarray, Floats, Floats] | None:
    """The groups to fit, every group's middle age from that of `first`, and the fit's weights."""
    widths = np.diff(edges)
    middles = edges[:-1] + np.minimum(widths, 10) / 2
    used = np.flatnonzero((edges[:first] >= edges[first] - 20) & (rates[:first] > 0) & (rates[:first] < 1))
    if len(used) < 2:
        return None
    hazard = rates[used] * widths[used]
    deaths = np.exp(hazard - np.cumsum(hazard)) * -np.expm1(-hazard)
    return used, middles - edges[first], np.sqrt(deaths)


def graduate(edges: Floats, dying: Floats, rates: Floats, sex: str) -> Floats:
    """qx by single age from an abridged table, keeping each group's nqx or, where that is NaN, its nmx.

    Each group's cumulative hazard is ungrouped. Where only nmx is known, that hazard is adjusted until the
    single ages give nmx back, which is Chiang's formula with the nax of the smooth curve.
    """
    widths = np.diff(edges).astype(int)
    by_rate = np.isnan(dying)
    hazard = np.where(by_rate, widths * rates, -np.log1p(-np.minimum(dying, 1 - 1e-12)))
    for _ in range(3 if by_rate.any() else 1):
        single = ungroup(hazard, edges, infant_peak=True)
        part = years_lived(rates_from(-np.expm1(-single), sex), sex)
        for _ in range(25):
            q = -np.expm1(-single)
            before = np.cumsum(single) - single
            alive = np.exp(np.repeat(before[edges[:-1].astype(int)], widths) - before)
            lived = alive * (1 - (1 - part) * q)
            implied = group_sums(alive * q, edges) / group_sums(lived, edges)
            factor = np.divide(rates, implied, out=np.ones(len(widths)), where=by_rate & (implied > 0))
            single = np.minimum(single * np.repeat(factor, widths), 30)
            if np.abs(factor - 1).max() < 1e-8:
                break
        hazard = group_sums(single, edges)
    return -np.expm1(-single)
