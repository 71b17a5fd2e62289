"""Grouped ages to single years: the penalized composite link model (Rizzi, Gampe and Eilers 2015)."""

from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.rates import Floats

# Counts are scaled to one total before the fit, so that deaths, rates and shares ungroup alike.
_TOTAL = 1e6
_SMOOTHING = 1000.0
_SMOOTHING_WITH_PEAK = 10.0  # more would flatten the fall in childhood
_KNOT_SPACING = 2.5


def ungroup(
    counts: ArrayLike, edges: ArrayLike, *, exposure: ArrayLike | None = None, infant_peak: bool = False
) -> Floats:
    """Spread counts by age group over single ages, smoothly, keeping each group's total.

    The counts are Poisson with mean C (exposure × exp(Bθ)), where C sums ages into groups and B holds
    cubic B-splines, with a penalty on the second differences of θ. Each group is then scaled to its count.

    Parameters
    ----------
    counts : (..., group)
        Deaths, births or people. Leading axes are fitted separately.
    edges : (group + 1,)
        The first age of each group, then the age after the last: ``[0, 1, 5, 10]`` for 0, 1-4 and 5-9.
    exposure : (age,), optional
        With it, counts / exposure is what is smooth.
    infant_peak
        Stretch the first years of life, so that deaths can fall steeply from age 0.

    Returns
    -------
    (..., age), for the ages from ``edges[0]`` to ``edges[-1] - 1``.
    """
    totals, bounds = np.asarray(counts, dtype=np.float64), np.asarray(edges, dtype=np.float64)
    if bounds.ndim != 1 or len(bounds) < 2 or totals.shape[-1:] != (len(bounds) - 1,):
        raise InputError("ungroup needs one more edge than there are groups: each first age, then the end.")
    if not (np.isin(bounds, np.arange(limits.MAX_AGES + 1)).all() and (np.diff(bounds) > 0).all()):
        raise InputError(f"edges must be whole ages from 0 to {limits.MAX_AGES}, in rising order.")
    widths = np.diff(bounds).astype(int)
    weights = np.ones(widths.sum()) if exposure is None else np.asarray(exposure, dtype=np.float64)
    if weights.shape != (widths.sum(),):
        raise InputError(f"exposure has shape {weights.shape}, but there are {widths.sum()} single ages.")
    if not all((np.isfinite(array) & (array >= 0)).all() for array in (totals, weights)):
        raise InputError("counts and exposure must be numbers, and can't be negative.")
    if (widths == 1).all():
        return totals.copy()
    weights = np.maximum(weights / (weights.max() or 1), 1e-12)
    rows = totals.reshape(-1, len(widths))
    basis = _basis(int(bounds[0]), int(bounds[-1]), infant_peak)
    fitted = _fit(rows, widths, weights, basis, _SMOOTHING_WITH_PEAK if infant_peak else _SMOOTHING)
    within = fitted / np.repeat(group_sums(fitted, bounds), widths, axis=-1)
    return (within * np.repeat(rows, widths, axis=-1)).reshape(*totals.shape[:-1], -1)


def group_sums(values: Floats, edges: ArrayLike) -> Floats:
    """Sum single ages (..., age), which start at ``edges[0]``, into groups."""
    starts = np.asarray(edges).astype(int)
    return np.add.reduceat(values, starts[:-1] - starts[0], axis=-1)


@lru_cache(maxsize=32)
def _basis(first: int, end: int, infant_peak: bool) -> Floats:
    x = np.arange(first, end) + 0.5
    if infant_peak:
        x = x + 8 * np.log(x)  # in childhood, log mortality is nearly linear in log age
    spans = int(np.ceil((x[-1] - x[0]) / _KNOT_SPACING)) + 1
    knots = x[0] + _KNOT_SPACING * (np.arange(-3, spans + 4) - 0.5)
    return scipy.interpolate.BSpline.design_matrix(x, knots, 3).toarray()


def _fit(counts: Floats, widths: Floats, exposure: Floats, basis: Floats, smoothing: float) -> Floats:
    """Fisher scoring for each row of counts. Returns the fitted counts by single age."""
    size = basis.shape[1]
    edges = np.concatenate([[0], np.cumsum(widths)])
    total = counts.sum(axis=-1, keepdims=True)
    # The floor gives empty groups a finite log. They are scaled back to 0 afterwards.
    observed = np.maximum(counts / np.where(total > 0, total, 1) * _TOTAL, 0.01)
    differences = np.diff(np.eye(size), 2, axis=0)
    penalty = smoothing * differences.T @ differences
    flat = np.repeat(np.log(observed / group_sums(exposure, edges)), np.diff(edges), axis=-1)
    theta = np.linalg.solve(basis.T @ basis + penalty / smoothing, basis.T @ flat.T).T
    composition = np.repeat(np.eye(len(widths)), np.diff(edges), axis=1)
    ridge = 1e-6 * np.eye(size)  # one group alone says nothing of the slope
    for _ in range(200):
        single = exposure * np.exp(np.clip(theta @ basis.T, -100, 100))
        mean = single @ composition.T
        slope = (composition * single[:, None, :]) @ basis
        weighted = slope.transpose(0, 2, 1) / mean[:, None, :]
        score = weighted @ (observed - mean)[..., None] - (theta @ penalty)[..., None]
        step = np.linalg.solve(weighted @ slope + penalty + ridge, score)[..., 0]
        largest = np.abs(step).max(axis=-1, keepdims=True)
        theta += step / np.maximum(largest, 1)
        if largest.max() < 1e-5:
            break
    return single
