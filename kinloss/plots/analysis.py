"""Figures of the analyses, laid out as in the Caswell papers: a panel for each kin, against Focal's age."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kin_inputs.errors import InputError
from kinloss.analysis.analyses import NAMES
from kinloss.display.selection import source
from kinloss.plots.style import LINES, Look, new_figure, series, text

if TYPE_CHECKING:
    from kinloss.analysis import Analysis

# In order of preference. Dimensions that get neither a colour nor a line style become panels.
_STYLED = ("result", "sex_kin", "year", "cohort", "age_focal")
_COLOURED = ("cause", "stage", "dependency", "dependants", "age_group", "relative_age", *_STYLED)
_AXES = {"age_focal": "Age of Focal", "age_kin": "Age of kin", "year": "Year", "cohort": "Cohort"}
_PREFIXES = {"degree": "degree ", "age_focal": "Focal aged ", "age_kin": "aged ", "cohort": "born in ", "year": "year "}
_WORDS = {"lambda": "λ", "r0": "R0", "nieces_nephews": "nieces and nephews", "aunts_uncles": "aunts and uncles"}
_USERS = ("cause", "stage", "result", "count")  # labels that are shown as they were given
_MOST_PANELS = 60
_EXPLODED = 1000
_POINTS = 22  # simulated points along a curve of the matrix model's


class AnalysisPlots:
    """``plot.deaths(...)`` draws ``deaths(...)``, and so on. ``plot(answer)`` draws an answer or a part of one."""

    def __init__(self, analysis: "Analysis") -> None:
        self._analysis = analysis

    def __call__(self, answer: xr.Dataset | None = None, *, columns: int | None = None) -> Figure:
        rates = "; ".join(dict.fromkeys(source(question, {}) for question in self._analysis.questions))
        return draw(self._analysis.cumulative_deaths() if answer is None else answer, columns=columns, rates=rates)

    def __getattr__(self, name: str) -> Callable[..., Figure]:
        if name not in NAMES:
            raise AttributeError(f"There is no analysis {name!r}. Choose from: {', '.join(NAMES)}.")
        return lambda *arguments, **keywords: self(getattr(self._analysis, name)(*arguments, **keywords))

    def __dir__(self) -> list[str]:
        return list(NAMES)


def draw(answer: xr.Dataset, *, columns: int | None = None, rates: str = "") -> Figure:
    """Curves by age, a map where both ages run, or points where neither does. Errors are ± 2 standard errors."""
    if not isinstance(answer, xr.Dataset) or not {"value", "difference"} & set(answer.data_vars):
        raise InputError("Plot the Dataset that an analysis gives, or a selection from it.")
    title = answer.attrs.get("title", "")
    if "difference" in answer:
        title = f"{title}: scenario less baseline"
        answer = answer.rename({k: v for k, v in (("difference", "value"), ("difference_se", "se")) if k in answer})
    answer = answer.assign(se=answer.get("se", answer["value"] * np.nan))[["value", "se"]]
    alone = [dim for dim, size in answer.sizes.items() if size == 1 and dim not in ("kin", "kin_type", "degree")]
    answer = answer.squeeze(alone)
    title = ", ".join([title, *(_name(str(d), c.item()) for d, c in answer.coords.items() if not c.dims)])
    dims = [str(dim) for dim in answer["value"].dims if dim != "source"]

    along: list[str] = [dim for dim in ("age_kin", "age_focal") if dim in dims]
    if len(along) == 2 and answer.sizes["age_focal"] <= len(LINES):
        along.pop()
    free = [dim for dim in dims if dim not in along]
    if not along:
        times = [dim for dim in free if dim in _AXES]
        along = [dim for dim in times + free if dim != "indicator"][:1]
        free = [dim for dim in free if dim not in along]
    curves = len(along) == 1 and along[0] in _AXES
    colour = next((dim for dim in _COLOURED if dim in free and len(along) < 2), None)
    styled = (dim for dim in _STYLED if dim in free and dim != colour and answer.sizes[dim] <= len(LINES))
    style = next(styled, None) if curves else None
    panels = [dim for dim in free if dim not in (colour, style)] + ["source"] * (
        len(along) == 2 and "source" in answer.dims
    )

    count = math.prod(answer.sizes[dim] for dim in panels)
    if count > _MOST_PANELS:
        raise InputError(f"That would be {count} panels, by {' and '.join(panels)}. Select fewer, or split by less.")
    columns = columns or (answer.sizes[panels[-1]] if len(panels) > 1 else {4: 2, 10: 5}.get(count, min(count, 3)))
    figure, axes = new_figure(math.ceil(count / columns), columns, panel=(3.2, 2.5) if count > 2 else (5.0, 3.6))
    for ax, (_, name, panel) in zip(axes.flat, _each(answer, panels), strict=False):
        ax.set_title(name, fontsize="medium")
        if len(along) == 2:
            alike = answer.sel({dim: panel[dim].item() for dim in panels if dim != "source"})  # engines share a scale
            _map(ax, panel, alike["value"].values)
        elif curves:
            _curves(ax, panel, along[0], colour, style)
        else:
            _points(ax, panel, along[0] if along else None, colour)
    for ax in axes.flat[count:]:
        ax.set_axis_off()
    figure.suptitle(f"{title}\n{text(rates)}".strip(), fontsize=11, wrap=True)
    if len(along) < 2:
        _legend(figure, answer, colour, style, curves)
    return figure


def _name(dim: str, label: Any) -> str:
    if dim in _USERS:
        return text(label)
    name = str(label)
    for code, words in _WORDS.items():
        name = name.replace(code, words)
    return _PREFIXES.get(dim, "") + text(name.replace("great_", "great-").replace("_", " "))


def _each(data: xr.Dataset, dims: Sequence[str | None]) -> Iterator[tuple[int, str, xr.Dataset]]:
    """The number, name and data of each combination of `dims`' labels."""
    real = [dim for dim in dims if dim]
    for number, places in enumerate(product(*(range(data.sizes[dim]) for dim in real))):
        part = data.isel(dict(zip(real, places, strict=True)))
        yield number, ", ".join(_name(dim, part[dim].item()) for dim in real), part


def _sources(data: xr.Dataset) -> list[xr.Dataset]:
    return [part for _, _, part in _each(data, ["source" if "source" in data.dims else None])]


def _curves(ax: Axes, panel: xr.Dataset, x: str, colour: str | None, style: str | None) -> None:
    ages = panel[x].values
    for c, _, coloured in _each(panel, [colour]):
        for s, _, line in _each(coloured, [style]):
            look: Look = series(c) | ({"linestyle": LINES[s]} if style else {})
            first, *others = _sources(line)
            value, error = first["value"].values, 2 * first["se"].values
            ax.plot(ages, value, linewidth=1.4, marker="." if len(ages) < 8 else None, **look)
            if np.isfinite(error).any():
                ax.fill_between(ages, value - error, value + error, color=look["color"], alpha=0.25, linewidth=0)
            for other in others:
                some = other.isel({x: slice(None, None, max(len(ages) // _POINTS, 1))})
                some = some.where(some["se"].notnull())  # a ratio from a few families would pass for a precise one
                _marks(ax, some[x].values, some, "y", color=look["color"], markersize=3, markerfacecolor="white")
    if not panel["value"].any():
        ax.set(ylim=(-0.05, 1), yticks=[0])
    ax.set_xlabel(_AXES[x])
    ax.locator_params(axis="x", integer=True)
    ax.ticklabel_format(axis="y", scilimits=(-3, 4))
    # A ratio explodes where its denominator dies out, which would flatten the rest of the curve.
    sizes = np.abs(np.nan_to_num(panel["value"].values))
    if sizes.max() > _EXPLODED * max(float(np.median(sizes)), 1):
        ax.set_yscale("symlog")


def _marks(ax: Axes, places: Any, data: xr.Dataset, value_axis: str, **look: Any) -> None:
    value, error = np.atleast_1d(data["value"].values), 2 * np.nan_to_num(np.atleast_1d(data["se"].values))
    x, y = (places, value) if value_axis == "y" else (value, places)
    ax.errorbar(x, y, fmt="o", elinewidth=0.8, markeredgewidth=0.8, **look | {f"{value_axis}err": error})


def _points(ax: Axes, panel: xr.Dataset, rows: str | None, colour: str | None) -> None:
    names = [name for _, name, _ in _each(panel, [rows])]
    marks = [(c, s, one) for c, _, part in _each(panel, [colour]) for s, one in enumerate(_sources(part))]
    for number, (c, s, one) in enumerate(marks):
        places = np.arange(len(names)) + 0.7 * ((number + 0.5) / len(marks) - 0.5)
        shade = series(c)["color"]
        _marks(ax, places, one, "x", color=shade, markersize=4, markerfacecolor="white" if s else shade)
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.locator_params(axis="x", nbins=4)


def _map(ax: Axes, panel: xr.Dataset, scale: Any) -> None:
    values = panel["value"].transpose("age_kin", "age_focal").values
    largest = float(np.abs(np.nan_to_num(scale)).max()) or 1.0
    look: Look = {"cmap": "RdBu_r", "vmin": -largest} if (scale < 0).any() else {"cmap": "Blues", "vmin": 0}
    ages = panel["age_focal"].values, panel["age_kin"].values
    ax.figure.colorbar(ax.pcolormesh(*ages, values, vmax=largest, rasterized=True, **look), ax=ax)
    ax.set(xlabel=_AXES["age_focal"], ylabel=_AXES["age_kin"])


def _legend(figure: Figure, data: xr.Dataset, colour: str | None, style: str | None, curves: bool) -> None:
    point: dict[str, Any] = {"marker": "o", "markersize": 4, "linestyle": ""}
    looks: list[tuple[str, dict[str, Any]]] = []
    if colour:
        looks += [(name, series(c) | ({} if curves else point)) for c, name, _ in _each(data, [colour])]
    if style:
        looks += [(name, {"color": "#555555", "linestyle": LINES[s]}) for s, name, _ in _each(data, [style])]
    if "source" in data.dims:
        looks.append(("matrix model", {"color": "#555555"} | ({} if curves else point)))
        looks.append(("simulated, ± 2 SE", {"color": "#555555", "markerfacecolor": "white"} | point))
    if looks:
        handles = [Line2D([], [], label=name, **look) for name, look in looks]
        per_row = max(int(figure.get_figwidth() / (0.7 + 0.07 * max(len(name) for name, _ in looks))), 1)
        figure.legend(handles=handles, loc="outside lower center", ncols=per_row, frameon=False, fontsize="small")
