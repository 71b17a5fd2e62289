"""Figures of predictions, for one family and for a population."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kinloss.display.paper import PaperTable
from kinloss.plots.style import COLOURS, new_figure, text
from kinloss.uncertainty.families import FamilyPrediction

_VISIBLE = 5e-4  # the axis ends with the last count that is this likely


def plot_family(prediction: FamilyPrediction) -> Figure:
    """A bar for each count. Those within the interval are coloured."""
    low, high, chances = prediction.low, prediction.high, prediction.probability
    chances = chances.loc[: max([high, *chances.index[chances > _VISIBLE]]) + 1]
    figure, axes = new_figure(panel=(7, 3.8))
    ax, within = axes[0, 0], chances.loc[low:high]
    ax.bar(chances.index, chances, color="#c9ced3")
    ax.bar(within.index, within, color=COLOURS[0], label=f"{low} to {high}: {prediction.chance:.1%} of families")
    ax.axvline(prediction.mean, color="black", linestyle=":", label=f"Mean: {prediction.mean:.2f}")
    ax.set(xlabel="Number", ylabel="Probability")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(text(f"One family's {prediction.title}\n{prediction.source}"), fontsize=11, wrap=True)
    return figure


def plot_intervals(table: PaperTable) -> Figure:
    """A point and an interval for each row of a table's first column of values."""
    values, names = table.values[0], [", ".join(row) for row in zip(*table.labels.values(), strict=True)]
    figure, axes = new_figure(panel=(7, 1.6 + 0.3 * len(names)))
    ax, places = axes[0, 0], np.arange(len(names))
    ax.hlines(places, values.low, values.high, color=COLOURS[5], linewidth=5)
    ax.plot(values.value, places, "o", color="black", markersize=4)
    ax.set_yticks(places, [text(name) for name in names])
    label = f"{values.heading}: the expected number and its {100 * table.level:.4g}% prediction interval"
    ax.set(xlabel=label, xlim=(0, None), ylim=(len(names) - 0.5, -0.5))
    figure.suptitle(text(table.caption.removesuffix(".").replace(". Rates:", "\nRates:")), fontsize=11, wrap=True)
    return figure
