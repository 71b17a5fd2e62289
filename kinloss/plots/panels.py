"""One kin group's panel in each figure of a validation."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from compare.checks import AGREE, DISAGREE, TOO_RARE
from kinloss.display.labels import METHOD_NAMES, QUANTILES, far_apart
from kinloss.display.selection import Selection
from kinloss.plots.style import COLOURS, METHOD_COLOURS, METHOD_LINES, METHOD_MARKERS, Look
from kinloss.results.validation import Validation
from matrix_model.approximations import log_probability

_DASHES: Look = {"marker": "_", "markersize": 14, "markeredgewidth": 1.5, "linestyle": ""}
_GREY = "#c9ced3"
_VISIBLE = 5e-4  # a distribution's axis ends with the last count that is this likely
_NAMES = {"exact": "Exact", **METHOD_NAMES}


def _method(name: str) -> dict[str, Any]:
    """The negative binomial is often the Poisson, so the Poisson is drawn over it."""
    return {"color": METHOD_COLOURS[name], "label": _NAMES[name], "zorder": 3 if name == "poisson" else 2}


def _line(ax: Axes, ages: Any, values: Any, **style: Any) -> None:
    """A curve over age, or a dash at each age if they are far apart."""
    dashes = _DASHES if far_apart(ages) else {}
    ax.plot(ages, values, **style | dashes)
    ax.set_ylim(0, 1.06 * ax.dataLim.ymax or 1)
    if dashes:
        margin = 1 + 0.15 * (ages[-1] - ages[0])
        ax.set_xlim(ages[0] - margin, ages[-1] + margin)


def _band(ax: Axes, ages: Any, low: Any, high: Any, **style: Any) -> None:
    if far_apart(ages):
        ax.vlines(ages, low, high, linewidth=14, **style)
    else:
        ax.fill_between(ages, low, high, step="mid", linewidth=0, **style)


def _simulated(ax: Axes, ages: Any, values: Any) -> None:
    step = len(ages) // 24 + 1
    ax.plot(ages[::step], values[::step], "o", color="#444444", markersize=3.5, fillstyle="none", label="Simulated")


def means(ax: Axes, result: Validation, chosen: Selection, kin: str) -> None:
    ages = result.question.age_labels
    _simulated(ax, ages, chosen.of(result.simulation.summary["mean"], kin=kin))
    _line(ax, ages, chosen.of(result.projection.pooled(), kin=kin), color=COLOURS[0], label="Matrix model")


def residuals(ax: Axes, tests: pd.DataFrame, ages: tuple[int, ...], band: float) -> None:
    """`tests` are rows of `tested_means`. A failure with no standard error is drawn at the edge."""
    passed, failed = tests[tests.verdict == AGREE], tests[tests.verdict == DISAGREE]
    edge = np.nanmax([4, band, *passed.residual.abs(), *failed.residual.abs()])
    ax.axhspan(-band, band, color=_GREY, alpha=0.45, linewidth=0, label="95% of residuals, over many runs")
    ax.plot(passed.age_focal, passed.residual, ".", color=COLOURS[0], markersize=2.5, label="Passed")
    if len(failed):
        heights = failed.residual.fillna(edge * np.sign(failed.observed - failed.expected))
        ax.plot(failed.age_focal, heights, "x", color=COLOURS[1], markersize=4, label="Failed")
    if not tests.verdict.isin([AGREE, DISAGREE]).any():
        why = ": too few events" * bool((tests.verdict == TOO_RARE).any())
        ax.text(0.5, 0.5, f"not tested{why}", ha="center", va="center", transform=ax.transAxes)
    ax.set(xlim=(ages[0] - 2, ages[-1] + 2), ylim=(-1.08 * edge, 1.08 * edge))


def prevalence(ax: Axes, result: Validation, chosen: Selection, kin: str) -> None:
    ages, known = result.question.age_labels, result.approximations.data.prevalence.to_dataset("approximation")
    _simulated(ax, ages, 100 * chosen.of(result.simulation.summary.prevalence, kin=kin))
    for name, shares in {**({"exact": result.exact.prevalence} if result.exact else {}), **known}.items():
        if (values := 100 * chosen.of(shares, kin=kin)).notnull().any():
            _line(ax, ages, values, linestyle=METHOD_LINES[name], **_method(name))


def distribution(ax: Axes, result: Validation, chosen: Selection, kin: str, age: int) -> None:
    def probabilities(engine: Any) -> Any:
        return chosen.of(engine.distributions.by_group[kin, chosen.measure].probability, age_focal=age).values

    seen, most = probabilities(result.simulation), result.question.most(result.question.groups[kin])
    truth = result.exact if result.exact and result.approximations.is_exact else result.simulation
    mean, variance = (
        chosen.of(array, kin=kin, age_focal=age).values
        for array in (result.projection.pooled(), truth.summary.variance)
    )
    counts = np.arange(max(len(seen), int(mean + 5 * np.sqrt(mean))) + 4)
    curves = {"exact": probabilities(result.exact)} if result.exact else {}
    for method in METHOD_NAMES:
        if method != "binomial" or most:
            curves[method] = np.exp(log_probability(method, counts.astype(float), mean, variance, most))
    size = 1 + max(2, *(np.flatnonzero(p > _VISIBLE).max(initial=0) for p in (seen, *curves.values())))
    ax.bar(counts[: len(seen)][:size], seen[:size], color=_GREY, label="Simulated")
    for name, values in curves.items():
        k, p, style = counts[: len(values)][:size], values[:size], _method(name)
        if name == "exact":
            ax.hlines(p, k - 0.4, k + 0.4, **style)
        else:
            marks: Look = {"marker": METHOD_MARKERS[name], "markersize": min(4.5, 70 / size), "fillstyle": "none"}
            ax.plot(k, p, linestyle=METHOD_LINES[name], linewidth=0.9, **marks, **style)
    ax.set_ylim(bottom=0)


def intervals(ax: Axes, result: Validation, chosen: Selection, kin: str) -> None:
    ages, counts = result.question.age_labels, result.simulation.distributions.by_group[kin, chosen.measure]
    counts = counts.sel(cause=chosen.cause, **chosen.when)
    limits = {name: counts.quantile(share).where(counts.mean.notnull()) for name, share in QUANTILES.items()}
    _band(ax, ages, limits["lowest"], limits["highest"], color="#d6e7f3", label="95% of families")
    _band(ax, ages, limits["lower"], limits["upper"], color="#92bfde", label="50%")
    _line(ax, ages, chosen.of(result.projection.pooled(), kin=kin), color="black", label="Model mean")
    ax.set_ylim(0, max(ax.get_ylim()[1], 1.05))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
