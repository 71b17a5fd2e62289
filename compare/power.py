"""The smallest difference that a test would catch four times in five, at its share of the false alarms."""

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from compare.likelihood import unshrunk
from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError

POWER = 0.8


def cell_gap(tests: pd.DataFrame, families: pd.Series, level: float) -> pd.Series:
    """For the likelihood test, which fails when 2 exp(−L) is below `level`.

    With n `families` of variance s², a gap g gives L = n (λg − λ²s² / 2) at the best λ, which is g / s² but at most
    1 / `reach`. Without that column the values are shares. Whole populations must also fail Student's test, with
    their `steady_error` and degrees of `freedom`.
    """
    needed, error, n = np.log(2 / level), tests.standard_error, families.clip(lower=1)
    reach = tests.get("reach", pd.Series(np.nan, tests.index)).fillna(np.maximum(tests.expected, 1 - tests.expected))
    usual = np.sqrt(2 * needed) * error
    at_limit = needed * reach / n + n * error**2 / (2 * reach)
    gap: pd.Series = at_limit.where(usual * reach > n * error**2, usual) + ndtri(POWER) * error
    if "steady_error" in tests:
        freedom = tests.freedom.max()
        gap = gap.clip(lower=_with_power(-stdtrit(freedom, level / 2), freedom) * tests.steady_error)
    return gap


def pooled_gap(pools: pd.DataFrame, levels: Floats) -> pd.Series:
    """For `pooled_p_values`."""
    freedom = pools.freedom.to_numpy()
    critical = unshrunk(-stdtrit(freedom, levels / 2), pools.skewness.to_numpy())
    return pools.standard_error * _with_power(critical, freedom)


def _with_power(critical: Floats, freedom: Floats) -> Floats:
    """The gap, in errors, that passes Student's `critical` value. Around it, t has the variance 1 + t² / 2ν."""
    return np.asarray(critical + ndtri(POWER) * np.sqrt(1 + critical**2 / (2 * freedom)))


def checked_requirement(require: object) -> float | None:
    """A relative error, from a share or a text such as ``1%``."""
    if require is None:
        return None
    text = str(require).strip().replace(",", ".")
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = np.nan
    if not 1e-9 <= share < 1:
        raise InputError(f"require is {require}, but it is an error between 0 and 100%, such as 1% or 0.01.")
    return share
