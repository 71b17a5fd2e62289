"""Grading each approximation against the simulated distributions.

With a million families nearly every approximation differs significantly, so the grade goes by size: whether
the error in prevalence is within a tolerance.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.special import chdtrc

from compare.axes import labelled, named, total, widened
from compare.likelihood import wilson_interval
from kin_inputs.answers.long import tidy
from kin_inputs.answers.means import BY_GROUP, Means
from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.question import MEASURES
from matrix_model.approximations import METHODS, log_probability
from matrix_model.exact import Exact
from microsim.simulation import Simulation

ADEQUATE, INADEQUATE, UNDECIDED = "adequate", "inadequate", "undecided"
_FEWEST_EXPECTED = 5


@dataclass(frozen=True, eq=False, repr=False)
class Grades:
    """How far each approximation is from the truth.

    `data` is by (approximation, measure, kin, cause, age_focal):

    - `prevalence`, the approximation's P(at least one), and `error`, that less the simulated value, with a
      95% interval from `error_low` to `error_high`; `exact_error`, where exact values are known;
    - `total_variation`, the distance between the whole distributions, which includes sampling noise;
    - `variance_over_mean` of the simulated count, which is 1 for a Poisson;
    - `fit_p`, from Pearson's test with sparse counts pooled, not adjusted for the number of tests.

    `families` is the effective number behind each prevalence.
    """

    data: xr.Dataset
    families: xr.DataArray
    tolerance: float

    @property
    def is_exact(self) -> bool:
        """Whether the simulated counts have known exact distributions."""
        return "exact_error" in self.data

    @cached_property
    def table(self) -> pd.DataFrame:
        """`data` as a long table, with each cell's `grade`."""
        table = _cells(self.data)
        return table.assign(grade=self._grade(table.error_low, table.error_high))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """For each method, measure and kin group: a `grade` for all its ages and causes, and the worst `error`.

        Where exact values are known, they give both. Otherwise the grade uses intervals that hold together at
        95%, so that one stray cell among hundreds doesn't set it, and the error is that of the cell whose
        interval is furthest from 0, since the largest of many noisy errors is mostly noise. Unless
        `beyond_noise`, that one may be nothing but noise too.
        """
        cells = _cells(self.data.assign(families=self.families))
        rows = []
        for _, group in cells.groupby(["method", "measure", "kin"], sort=False):
            if self.is_exact:
                errors = low = high = group.exact_error
            else:
                errors, simulated = group.error, (group.prevalence - group.error).clip(0, 1).to_numpy()
                least, most = wilson_interval(simulated, group.families.to_numpy(), 1 - 0.05 / len(group))
                low, high = group.prevalence - most, group.prevalence - least
            grades, worst = set(self._grade(low, high)), np.maximum(low, -high).idxmax()
            overall = next(g for g in (INADEQUATE, UNDECIDED, ADEQUATE) if g in grades)
            beyond = self.is_exact or bool(np.maximum(low, -high).max() > 0)
            rows.append(group.loc[worst].to_dict() | {"error": errors[worst], "grade": overall, "beyond_noise": beyond})
        where = [column for column in ("cause", "age_focal", "year", "cohort") if column in cells]
        return pd.DataFrame(rows)[["method", "measure", "kin", "grade", "error", *where, "beyond_noise"]]

    def _grade(self, low: pd.Series, high: pd.Series) -> NDArray[np.str_]:
        inside, outside = (
            (low >= -self.tolerance) & (high <= self.tolerance),
            (low > self.tolerance) | (high < -self.tolerance),
        )
        return np.select([inside, outside], [ADEQUATE, INADEQUATE], UNDECIDED)

    def __repr__(self) -> str:
        return f"<Grades at a tolerance of {self.tolerance:g}>\n{self.summary}"


def _cells(data: xr.Dataset) -> pd.DataFrame:
    # The column is `method`, as in prevalence.csv. A dimension can't be, since `sel` has a keyword of that name.
    return tidy(data.rename(approximation="method")).dropna(subset="prevalence").reset_index(drop=True)


def check_tolerance(tolerance: float) -> None:
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance is {tolerance}, but it is a share between 0 and 1: one point is 0.01.")


def grade(means: Means, simulation: Simulation, exact: Exact | None = None, tolerance: float = 0.01) -> Grades:
    """Grade the approximations built on `means`. The negative binomial takes the exact variance, if known."""
    check_tolerance(tolerance)
    question, families = simulation.question, simulation.effective_families
    simulated = simulation.summary
    moments = {"mean": means.pooled(), "variance": (exact or simulation).summary.variance, "families": families}
    known = {name: named(question, array) for name, array in moments.items()}
    blank = (known["mean"] * np.nan).set_dims({"approximation": len(METHODS), **known["mean"].sizes})
    fits = {name: blank.copy(data=blank.values.copy()) for name in ("prevalence", "total_variation", "fit_p")}
    for g, (kin, types) in enumerate(question.groups.items()):
        for m, measure in enumerate(MEASURES):
            frequencies = xr.Variable(
                ("view", "cause", "age_focal", "count"), simulation.group_frequencies(kin, measure)
            )
            cell = {"measure": m, "kin": g, "cause": slice(frequencies.sizes["cause"])}
            # One more count stands for all that are larger than any seen.
            seen = widened(frequencies / total(frequencies, "count"), "count", frequencies.sizes["count"] + 1)
            mean, variance, n = (array.isel(cell) for array in known.values())
            for place, method in enumerate(METHODS):
                if (most := question.most(types)) is None and method == "binomial":
                    continue
                fitted = method == "negative_binomial" and not exact
                for name, figure in _fit(method, seen, mean, variance, most, n, fitted).items():
                    fits[name][{"approximation": place, **cell}] = figure

    dims = ("approximation", *BY_GROUP)
    fit = xr.Dataset(
        {name: labelled(question, array, dims, approximation=list(METHODS)) for name, array in fits.items()}
    )
    low, high = xr.apply_ufunc(wilson_interval, simulated.prevalence, families, output_core_dims=[[], []])
    ratio = simulated.variance / simulated["mean"].where(simulated["mean"] > 0)
    data = {
        "prevalence": fit.prevalence,
        "error": fit.prevalence - simulated.prevalence,
        "error_low": fit.prevalence - high,
        "error_high": fit.prevalence - low,
        "total_variation": fit.total_variation,
        "variance_over_mean": ratio.where(fit.prevalence.notnull()).transpose(*fit.prevalence.dims),
        "fit_p": fit.fit_p,
    }
    if exact:
        data["exact_error"] = fit.prevalence - exact.prevalence
    return Grades(xr.Dataset(data), families, tolerance)


def _fit(
    method: str,
    seen: xr.Variable,
    mean: xr.Variable,
    variance: xr.Variable,
    most: int | None,
    n: xr.Variable,
    fitted: int,
) -> dict[str, xr.Variable]:
    """An approximation's prevalence, and how far it is from the shares `seen` of `n` families with each count."""
    count = np.arange(seen.sizes["count"], dtype=float)
    logs = seen.copy(data=log_probability(method, count, mean.values[..., None], variance.values[..., None], most))
    assumed = logs.copy(data=np.exp(logs.values))
    assumed[{"count": -1}] = (1 - total(assumed.isel(count=slice(-1)), "count")).clip(min=0)
    return {
        "prevalence": mean.copy(data=0.0 - np.expm1(logs.isel(count=0).values)),  # 1 − P(none), and never −0
        "total_variation": total(abs(seen - assumed), "count") / 2,
        "fit_p": n.copy(data=goodness_of_fit(seen.values, assumed.values, n.values, fitted)),
    }


def goodness_of_fit(seen: Floats, assumed: Floats, n: Floats, fitted: int = 0) -> Floats:
    """Pearson's p-value for shares (..., count) of `n` families, with `fitted` parameters taken from them.

    Counts expected in fewer than five families join the nearest that isn't. NaN if too few are left.
    """
    k = np.arange(seen.shape[-1])
    dense = assumed * n[..., None] >= _FEWEST_EXPECTED
    dense[..., -1] |= (assumed * (k > assumed.argmax(axis=-1)[..., None]) * ~dense).sum(axis=-1) * n >= _FEWEST_EXPECTED
    # Each count goes to the dense one at or before it, or to the first. A sparse tail that is dense in sum
    # makes a class of its own, at the end.
    target = np.maximum(np.maximum.accumulate(np.where(dense, k, 0), axis=-1), dense.argmax(axis=-1)[..., None])
    last_inner = target[..., -2:-1]
    tail = (k > last_inner) & dense[..., -1:] & (assumed[..., -1:] * n[..., None] < _FEWEST_EXPECTED)
    cells = np.arange(n.size).reshape(*n.shape, 1) * len(k) + np.where(tail, k[-1], target)
    observed, expected = (np.bincount(cells.ravel(), a.ravel(), a.size).reshape(a.shape) for a in (seen, assumed))
    # χ² = n Σ (observed − expected)² / expected, in shares, with a degree for each class less 1 and those fitted.
    terms = np.divide((observed - expected) ** 2, expected, out=np.zeros_like(expected), where=expected > 0)
    freedom = (expected > 0).sum(axis=-1) - 1 - fitted
    return np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), n * terms.sum(axis=-1)), np.nan)
