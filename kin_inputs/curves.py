"""The parametric curves behind the built-in examples."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, softmax

from kin_inputs.life_table import LAST_AGE
from kin_inputs.rates import Floats

AGES = np.arange(LAST_AGE + 1.0)


def hazard_terms(parameters: Sequence[float] | Floats) -> Floats:
    """(age, 3): the childhood, young-adult and senescent terms of a curve after Heligman and Pollard (1980).

    With x the middle of the year of age, they are A x^−B, D exp(−E log²(x / F)), and a logistic in
    G + H z + K z², where z = (x − 80) / 10. The first has an extra hazard at age 0.
    The parameters are the logs of A, B, D, E, F and that extra hazard, then G, H and K.
    """
    a, b, d, e, f, infant = np.exp(parameters[:6])
    g, h, k = parameters[6:]
    x = AGES + 0.5
    childhood = a * x**-b + infant * (AGES == 0)
    z = (x - 80) / 10
    return np.stack([childhood, d * np.exp(-e * np.log(x / f) ** 2), expit(g + h * z + k * z**2)], axis=-1)


def survival_curve(parameters: Sequence[float] | Floats) -> Floats:
    """px, with a closed last age."""
    return np.exp(-hazard_terms(parameters).sum(axis=-1)) * (AGES < LAST_AGE)


def fertility_curve(parameters: Sequence[float] | Floats, first: int, last: int) -> Floats:
    """fx from age `first` to `last`: the TFR, then the coefficients of log fx as a polynomial in age."""
    z = 2 * (AGES[first : last + 1] - first) / (last - first) - 1
    pattern = softmax(np.polynomial.chebyshev.chebval(z, [0, *parameters[1:]]))
    return np.pad(parameters[0] * pattern, (first, LAST_AGE - last))


def share_curves(parameters: Sequence[Sequence[float]] | Floats) -> Floats:
    """(age, cause): a multinomial logit. Each cause has a term for infants, then a polynomial in age."""
    z = np.minimum(AGES, 100) / 50 - 1
    terms = np.column_stack([AGES == 0, np.polynomial.chebyshev.chebvander(z, len(parameters[0]) - 2)])
    return softmax(terms @ np.transpose(parameters), axis=-1)


def logistic_curve(parameters: Sequence[float] | Floats, first: int, last: int) -> Floats:
    """A chance from age `first` to `last`, whose logit is a polynomial in age."""
    return np.asarray(expit(np.polynomial.chebyshev.chebval(np.linspace(-1, 1, last - first + 1), parameters)))


def parity_curves(parameters: Sequence[Sequence[float]] | Floats, first: int, last: int) -> Floats:
    """(age up to `last`, parity): each parity's chance of a birth as a `logistic_curve`, and NaN before `first`."""
    chances = np.transpose([logistic_curve(own, first, last) for own in parameters])
    return np.pad(chances, [(first, 0), (0, 0)], constant_values=np.nan)
