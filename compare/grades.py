"""Grading each approximation against the simulated distributions.

With a million families nearly every approximation differs significantly, so the grade goes by size: whether
the error in prevalence is within a tolerance.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import chdtrc

from compare.likelihood import wilson_interval
from kin_inputs.answers.long import tidy
from kin_inputs.answers.means import BY_GROUP, Means
from kin_inputs.errors import InputError
from kin_inputs.question import MEASURES
from kin_inputs.rates import Floats
from matrix_model.approximations import METHODS, log_probability
from matrix_model.exact import Exact
from microsim.simulation import Simulation

ADEQUATE, INADEQUATE, UNDECIDED = "adequate", "inadequate", "undecided"
_FEWEST_EXPECTED = 5
_FIGURES = (
    "prevalence",
    "error",
    "error_low",
    "error_high",
    "total_variation",
    "variance_over_mean",
    "fit_p",
)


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
        interval is furthest from 0, since the largest of many noisy errors is mostly noise.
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
            rows.append(group.loc[worst].to_dict() | {"error": errors[worst], "grade": overall})
        where = [column for column in ("cause", "age_focal", "year", "cohort") if column in cells]
        return pd.DataFrame(rows)[["method", "measure", "kin", "grade", "error", *where]]

    def _grade(self, low: Any, high: Any) -> Any:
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
    shape = (question.n_views, *(simulation.summary.sizes[dim] for dim in BY_GROUP))
    all_means = means.pooled().values.reshape(shape)
    variances = (exact or simulation).summary.variance.values.reshape(shape)
    simulated = {name: simulation.summary[name].values.reshape(shape) for name in ("mean", "variance", "prevalence")}
    effective = families.values.reshape(shape)
    low, high = wilson_interval(simulated["prevalence"], effective)
    ratio = np.divide(simulated["variance"], simulated["mean"], out=np.full(shape, np.nan), where=simulated["mean"] > 0)

    figures = np.full((len(_FIGURES), len(METHODS), *shape), np.nan)
    for g, (kin, types) in enumerate(question.groups.items()):
        for m, measure in enumerate(MEASURES):
            frequencies = simulation.group_frequencies(kin, measure)
            cell = (slice(None), m, g, slice(frequencies.shape[1]))
            # One more count stands for all that are larger than any seen.
            seen = np.pad(frequencies / frequencies.sum(axis=-1, keepdims=True), [(0, 0)] * 3 + [(0, 1)])
            k, most = np.arange(seen.shape[-1], dtype=float), question.most(types)
            for place, method in enumerate(METHODS):
                if method == "binomial" and most is None:
                    continue
                logs = log_probability(method, k, all_means[cell][..., None], variances[cell][..., None], most)
                assumed, prevalence = np.exp(logs), 0.0 - np.expm1(logs[..., 0])
                assumed[..., -1] = np.maximum(1 - assumed[..., :-1].sum(axis=-1), 0)
                figures[:, place, *cell] = (
                    prevalence,
                    prevalence - simulated["prevalence"][cell],
                    prevalence - high[cell],
                    prevalence - low[cell],
                    np.abs(seen - assumed).sum(axis=-1) / 2,
                    ratio[cell],
                    goodness_of_fit(seen, assumed, effective[cell], method == "negative_binomial" and not exact),
                )
    dims, methods = ("approximation", *BY_GROUP), list(METHODS)
    data = {
        name: question.label(f.swapaxes(0, 1), dims, approximation=methods)
        for name, f in zip(_FIGURES, figures, strict=True)
    }
    if exact:
        data["exact_error"] = data["prevalence"] - exact.prevalence
    return Grades(xr.Dataset(data), families, tolerance)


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
    terms = np.divide((observed - expected) ** 2, expected, out=np.zeros_like(expected), where=expected > 0)
    freedom = (expected > 0).sum(axis=-1) - 1 - fitted
    return np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), n * terms.sum(axis=-1)), np.nan)
