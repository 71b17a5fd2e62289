"""Maps of each approximation's error in prevalence."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from kinloss.display.colours import SHADES, STEPS
from kinloss.display.labels import METHOD_NAMES, cause_label, kin_label
from kinloss.display.selection import Selection
from kinloss.plots.style import Look, new_figure, text
from kinloss.results.validation import Validation


def error_map(result: Validation, chosen: Selection, by_cause: bool) -> Figure:
    """A map for each approximation that applies. Its rows are the chosen kin, or one group's causes."""
    question, grades = result.question, result.approximations
    errors = 100 * grades.data["exact_error" if result.approximations.is_exact else "error"]
    if by_cause:
        errors = chosen.of(errors, kin=chosen.groups[0], cause=list(question.causes))
        labels = [cause_label(cause)[:40] for cause in question.causes]
    else:
        errors = chosen.of(errors, kin=list(chosen.groups))
        labels = [kin_label(kin, question) for kin in chosen.groups]
    errors = errors.rename({"cause" if by_cause else "kin": "row"}).assign_coords(row=labels)
    maps = {name: errors.sel(approximation=method).dropna("row", how="all") for method, name in METHOD_NAMES.items()}
    maps = {name: rows.transpose("row", "age_focal") for name, rows in maps.items() if rows.size}
    heights = [len(rows) for rows in maps.values()]
    panel = (8, (0.2 * sum(heights) + 2) / len(maps) + 0.35)
    figure, axes = new_figure(len(maps), panel=panel, height_ratios=heights, sharex=True)
    for ax, (name, rows) in zip(axes.flat, maps.items(), strict=True):
        image = draw_map(ax, rows, grades.tolerance)
        ax.set_title(name, loc="left", fontsize=10, fontweight="bold")
    axes[0, 0].set_title("at right: the worst at any age", loc="right", fontsize=8, color="#555555")
    axes[-1, 0].set_xlabel("Age of Focal")
    bar = figure.colorbar(image, ax=axes, location="bottom", shrink=0.8, aspect=40, pad=0.02, format="%g")
    bar.set_ticks(image.norm.boundaries)
    bar.set_label(
        f"Approximation less {'exact' if result.approximations.is_exact else 'simulated'} share, in percentage points"
    )
    whose = f": {kin_label(chosen.groups[0], question).lower()}" if by_cause else ""
    figure.suptitle(text(chosen.title(f"Error in the share with at least one{whose}")), fontsize=11, wrap=True)
    return figure


def draw_map(ax: Axes, errors: xr.DataArray, tolerance: float) -> Any:
    """Colour `errors` (row, age_focal), in points, and write each row's worst at its right."""
    limits = 100 * tolerance * np.array([*(-step for step in STEPS[::-1]), *STEPS])
    colours: Look = {"cmap": ListedColormap(SHADES), "norm": BoundaryNorm(limits, len(SHADES), extend="both")}
    ages, rows = errors["age_focal"].values, np.arange(len(errors))
    # Ages with gaps between them are drawn side by side, so that no colour stands for an age not computed.
    consecutive = len(ages) > 12 and np.ptp(ages) == len(ages) - 1
    edges = np.arange(len(ages) + 1) - 0.5 + (ages[0] if consecutive else 0)
    image = ax.pcolormesh(edges, np.arange(len(rows) + 1) - 0.5, errors.values, rasterized=True, **colours)
    if not consecutive:
        step = len(ages) // 13 + 1
        ax.set_xticks(range(0, len(ages), step), ages[::step])
    ax.hlines(rows[1:] - 0.5, edges[0], edges[-1], color="white", linewidth=1)
    ax.set_yticks(rows, [text(label) for label in errors["row"].values], fontsize=9)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.grid(visible=False)
    ax.spines["left"].set_visible(False)
    for row, values in enumerate(errors.values):
        worst = f"{round(values[np.nanargmax(np.abs(values))], 1) + 0.0:+.1f}".replace("-", "−").replace("+0.0", "0.0")
        ax.annotate(worst, (edges[-1], row), (32, 0), textcoords="offset points", ha="right", va="center", fontsize=8.5)
    return image
