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
_MARKS = "os^xD+v"


def draw(chart: Chart) -> Figure:
    """A chart as a figure."""
    curves = list(chart.panels.values())

    def panel(ax: Axes, place: int) -> None:
        for number, curve in enumerate(curves[place]):
            look: Look = {"linestyle": METHOD_LINES.get(curve.method, "-")}
            if curve.method == "simulated" and any(other.method == "exact" for other in curves[place]):
                look |= {"linewidth": 0.9, "zorder": 1.9}  # its noise must not hide the exact curve
            if curve.dotted:
                look = {"linestyle": "", "marker": "o", "markersize": 2.5, "markevery": len(curve.x) // 24 + 1}
            elif far_apart(tuple(curve.x)):
                # Open marks of different shapes, so that equal values all show.
                look = {"linestyle": "", "marker": _MARKS[number % len(_MARKS)], "markersize": 7, "fillstyle": "none"}
                ax.set_xticks(curve.x)
            ax.plot(curve.x, curve.y, color=curve.colour, label=text(curve.label), **look)
        ax.set_ylim(min(0, ax.dataLim.ymin), 1.07 * ax.dataLim.ymax if ax.dataLim.ymax > 0 else None)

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
        ax.xaxis.set_major_locator(
            MaxNLocator(6 if columns > 1 else 12, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        )
        panel(ax, place)
        ax.set_title(text(titles[place]), loc="left", fontsize=10)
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
