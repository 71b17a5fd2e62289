"""The ladder of models beside observed families."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kin_inputs.observations import DISTRIBUTION, span_label
from kinloss.observed.models import LABELS
from kinloss.observed.result import LOOKS, Observed, titles
from kinloss.plots.charts import draw
from kinloss.plots.style import METHOD_COLOURS, new_figure, text

_COLUMNS = 3
_TITLES = ("How far each model is from the observed families", "Observed and modelled numbers of kin")
_MARKERS = dict(zip(LABELS, "ox^^sD", strict=True))


def observed_figures(observed: Observed) -> dict[str, Figure]:
    figures = {"observed_ladder": ladder_figure(observed.ladder)}
    if len(bins := observed.table[observed.table.statistic == DISTRIBUTION]):
        figures["observed_distributions"] = distributions_figure(bins)
    for figure, title in zip(figures.values(), _TITLES, strict=False):
        figure.suptitle(text(f"{title}\n{observed.source}".strip()), fontsize=11, wrap=True)
    for name, chart in observed.charts().items():
        figures[name] = draw(chart._replace(panels={_wrapped(title): one for title, one in chart.panels.items()}))
    return figures


def ladder_figure(ladder: pd.DataFrame) -> Figure:
    """A bar for each model's mean distance. A dotted line is what sampling error alone would give."""
    order = [model for model in LABELS if model in set(ladder.model)]
    figure, panels = _panels(ladder, (3.4, 1.1 + 0.3 * len(order)), sharey=True)
    for ax, rows in panels:
        colours = [METHOD_COLOURS[LOOKS[model]] for model in rows.model]
        bars = ax.barh([order.index(model) for model in rows.model], rows.distance, color=colours)
        ax.bar_label(bars, fmt="%.3f", padding=2, fontsize=8)
        if np.isfinite(chance := rows.sampling_distance.iloc[-1]):
            ax.axvline(chance, color="black", linestyle=":")
        ax.set_yticks(range(len(order)), [LABELS[model] for model in order])
        ax.set_ylim(len(order) - 0.4, -0.6)
        ax.margins(x=0.22)
        ax.grid(axis="y", visible=False)
    dotted = " (dotted: from sampling error alone)" * bool(ladder.sampling_distance.notna().any())
    figure.supxlabel(f"Mean distance from the observed families{dotted}", fontsize="medium")
    return figure


def distributions_figure(table: pd.DataFrame) -> Figure:
    """The middle observation of each series as bars, with 95% limits where known, and each model as points."""
    figure, panels = _panels(table, (3.4, 2.9))
    keys: dict[str, Artist] = {}
    for ax, rows in panels:
        numbers = rows.observation.unique()
        shown = rows[rows.observation == numbers[len(numbers) // 2]]
        seen = shown.drop_duplicates("count_from", keep="last")
        places, errors = np.arange(len(seen)), 1.96 * seen.observed_se.fillna(0)
        keys["Observed"] = ax.bar(places, seen.observed, yerr=errors if errors.any() else None, color="#d9d9d9")[0]
        groups = shown.groupby("model", sort=False)
        for shift, (model, one) in zip(np.linspace(-0.25, 0.25, len(groups)), groups, strict=True):
            colour, marker = METHOD_COLOURS[LOOKS[str(model)]], _MARKERS[str(model)]
            (keys[LABELS[str(model)]],) = ax.plot(places + shift, one.value, marker, color=colour, markersize=4)
        ends = seen.count_to.to_numpy(float, na_value=np.inf)
        labels, apart = list(map(span_label, zip(seen.count_from, ends, strict=True))), 1 + len(seen) // 12
        ax.set_xticks(places[::apart], labels[::apart], fontsize=8)
        ax.set(xlabel=f"Count at Focal's age {seen.age_focal.iloc[0]}", ylabel="Share", ylim=(0, None))
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _panels(
    table: pd.DataFrame, size: tuple[float, float], **shared: bool
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A titled panel for each series, with its rows."""
    groups = table.groupby(titles(table), sort=False)
    rows = max(-(-len(groups) // _COLUMNS), 1)
    columns = max(-(-len(groups) // rows), 1)
    figure, axes = new_figure(rows, columns, panel=(max(size[0], 6 / columns), size[1] + 0.9 / rows), **shared)
    for ax, (title, _) in zip(axes.flat, groups, strict=False):
        ax.set_title(text(_wrapped(str(title))), loc="left", fontsize=9.5)
    for ax in axes.flat[len(groups) :]:
        ax.remove()
    return figure, [(ax, part) for ax, (_, part) in zip(axes.flat, groups, strict=False)]


def _wrapped(title: str) -> str:
    return textwrap.fill(title, 32)
