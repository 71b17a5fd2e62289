"""Functions of mean counts, each with its gradient, from which the delta method takes a standard error.

Each takes means (..., count) to values (..., output) and gradients (..., output, count).
"""

from collections.abc import Callable

import numpy as np

from kin_inputs.rates import Floats

Formula = Callable[[Floats], tuple[Floats, Floats]]


def itself(means: Floats) -> tuple[Floats, Floats]:
    return means, np.ones((*means.shape, 1))


def ratios(means: Floats) -> tuple[Floats, Floats]:
    """Each count over the last, or NaN where that is 0."""
    inverse = _inverse(means[..., -1:])
    values = means[..., :-1] * inverse
    gradients = np.eye(values.shape[-1], means.shape[-1]) * inverse[..., None]
    gradients[..., -1] = -values * inverse
    return values, gradients


def proportion(means: Floats) -> tuple[Floats, Floats]:
    """A part over its whole, or 0 where nobody died (Caswell, Margolis and Verdery 2023, equation 20)."""
    values, gradients = ratios(means)
    return np.nan_to_num(values), np.nan_to_num(gradients)


def standard_deviation(means: Floats) -> tuple[Floats, Floats]:
    """From the sum of squares, the sum and the number (Caswell 2019, equation 44)."""
    moments, gradients = ratios(means)
    square, mean = moments[..., :1], moments[..., 1:]
    variance = square - mean**2
    # Rounding leaves a variance near 1e-12 where everybody has the same age.
    sd = np.sqrt(np.where(variance < 1e-13 * square, 0.0, variance))
    slope = np.where(sd == 0, 0.0, _inverse(2 * sd))[..., None]
    return sd, slope * (gradients[..., :1, :] - 2 * mean[..., None] * gradients[..., 1:, :])


def standard_error(gradients: Floats, covariance: Floats) -> Floats:
    """√(gᵀ Σ g) for each output, where Σ is the covariance of the means."""
    terms = gradients[..., :, None] * covariance[..., None, :, :] * gradients[..., None, :]
    variance = terms.sum(axis=(-2, -1))
    # Where every family gives the same value, the terms cancel and only their rounding is left.
    return np.sqrt(np.where(variance < 1e-11 * np.abs(terms).sum(axis=(-2, -1)), 0.0, variance))


def _inverse(values: Floats) -> Floats:
    return np.divide(1, values, out=np.full_like(values, np.nan), where=np.abs(values) > 1e-290)
