"""Figures with a panel for each kin group."""

from collections.abc import Callable, Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kinloss.display.glance import Chart
from kinloss.display.labels import far_apart
from kinloss.plots.style import METHOD_LINES, Look, new_figure, text

_COLUMNS = 4


def draw(chart: Chart) -> Figure:
    """A chart as a figure."""
    curves = list(chart.panels.values())

    def panel(ax: Axes, place: int) -> None:
        for curve in curves[place]:
            look: Look = {"linestyle": METHOD_LINES.get(curve.method, "-")}
            if curve.dotted:
                look = {"linestyle": "", "marker": "o", "markersize": 2.5, "markevery": len(curve.x) // 24 + 1}
            elif far_apart(tuple(curve.x)):
                look = {"linestyle": "", "marker": "_", "markersize": 14}
            ax.plot(curve.x, curve.y, color=curve.colour, label=text(curve.label), **look)
        ax.set_ylim(bottom=min(0, ax.dataLim.ymin))

    return in_panels(list(chart.panels), panel, chart.title, chart.x_label, chart.y_label)


def in_panels(
    titles: Sequence[str], panel: Callable[[Axes, int], None], title: str, x_label: str, y_label: str
) -> Figure:
    """`panel` draws each by its place. They share one legend."""
    n = len(titles)
    rows = -(-n // _COLUMNS)
    columns = -(-n // rows)
    figure, axes = new_figure(rows, columns, panel=(max(2.5, 7 / columns), 1.9 + 1.5 / rows**2))
    keys: dict[str, Artist] = {}
    for place, ax in enumerate(axes.flat[:n]):
        panel(ax, place)
        ax.set_title(text(titles[place]), loc="left", fontsize=10)
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        ax.tick_params(labelsize=8.5)
        handles, labels = ax.get_legend_handles_labels()
        keys |= dict(zip(labels, handles, strict=True))
    for ax in axes.flat[n:]:
        ax.set_axis_off()
    for ax in axes.flat[n - columns : n]:
        ax.set_xlabel(x_label)
    for ax in axes[:, 0]:
        ax.set_ylabel(y_label)
    if keys:
        figure.legend(
            keys.values(), keys, loc="outside lower center", ncols=min(len(keys), 6), frameon=False, fontsize=9
        )
    figure.suptitle(text(title), fontsize=11, wrap=True)
    return figure
