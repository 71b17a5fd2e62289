"""Figures of bereavement in a population."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from kin_inputs.rates import ALL
from kinloss.bereavement import Bereavement, ChildLoss, Orphanhood
from kinloss.display.labels import cause_label, loss_label
from kinloss.plots.style import COLOURS, METHOD_COLOURS, Look, new_figure, series, text

_MOST_CAUSES = 7


def plot_bereaved(result: Bereavement) -> Figure:
    """A panel for each kin. Bands are the intervals from uncertain rates; dots are simulated."""
    kin, by_year = result.losses.kin, len(result.question.periods) > 1
    columns = min(len(kin), 3)
    panel = (max(3.4, 7.5 / columns), 2.6 + (len(kin) <= 3))
    figure, axes = new_figure(-(-len(kin) // columns), columns, panel=panel)
    rows = result.curves()
    other = result.counterfactual.curves().query("method == 'exact'") if result.counterfactual else None
    for ax, name in zip(axes.flat, kin, strict=False):
        _methods(ax, rows[rows.kin == name], "people")
        if other is not None:
            ax.plot("x", "people", data=other[other.kin == name], color=COLOURS[2], label="exact, counterfactual")
        ax.set(title=loss_label(name), xlabel="Year" if by_year else "Age", ylabel="People")
        ax.set_ylim(0, 1.07 * ax.dataLim.ymax if ax.dataLim.ymax > 0 else 1)
        ax.yaxis.set_major_formatter(EngFormatter(sep=""))
    for ax in axes.flat[len(kin) :]:
        ax.set_axis_off()
    figure.suptitle(text(f"People who lost kin {result.window}\n{result.source}"), fontsize=11, wrap=True)
    _one_legend(figure)
    return figure


def plot_orphanhood(result: Orphanhood) -> Figure:
    """Each measure by year, if there are several; and a child's chance of losing a parent, by age and cause."""
    years, losses = result.question.periods, result.by_age.losses
    figure, axes = new_figure(1, 1 + (len(years) > 1), panel=(5.4 if len(years) > 1 else 7, 4.4))
    figure.suptitle(text(f"The loss of parents under age {result.under}\n{result.source}"), fontsize=11, wrap=True)
    if len(years) > 1:
        chances = result.probability.exact.sel(cause=ALL)
        for place, kin in enumerate(losses.kin[:2]):
            for measure, line in zip(chances.measure.values, ("-", ":", "--"), strict=True):
                label = f"{kin}, {measure.replace('_', ' ')}"
                axes[0, 0].plot(years, chances.sel(kin=kin, measure=measure), line, color=COLOURS[place], label=label)
        axes[0, 0].set(title="Share who lose that parent", xlabel="Year")
        axes[0, 0].xaxis.set_major_locator(MaxNLocator(6, integer=True))
    kin = "parents" if "parents" in losses.kin else "mother"
    by_age = result.by_age.probability.exact.sel(kin=kin).isel(sex_focal=0)
    by_age = by_age.sel(age_focal=slice(result.under - 1))
    by_age = by_age.isel(year=-1) if years else by_age
    causes = by_age.sortby(-by_age.sum("age_focal")).cause.values[: _MOST_CAUSES + 1]
    for place, cause in enumerate(cause for cause in causes if by_age.sel(cause=cause).any()):
        style: Look = {"color": "black"} if cause == ALL else series(place - 1 + (place > 6))
        style |= {"marker": "o", "markersize": 3} if by_age.sizes["age_focal"] < 6 else {}
        axes[0, -1].plot(by_age.age_focal, by_age.sel(cause=cause), label=text(cause_label(cause)[:36]), **style)
    who, when = "a parent" if kin == "parents" else "a mother", f" in {years[-1]}" if years else " within the year"
    axes[0, -1].set(title=f"Chance of losing {who}{when}", xlabel="Age of the child")
    axes[0, -1].xaxis.set_major_locator(MaxNLocator(integer=True))
    for ax in axes.flat:
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.legend(frameon=False, fontsize="small", ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.18))
    return figure


def plot_child_loss(result: ChildLoss) -> Figure:
    """The two distributions for the last cohort and, with several cohorts, their medians and IQRs."""
    cohorts = result.question.cohorts
    figure, axes = new_figure(1, 1 + (len(cohorts) > 1), panel=(4.8 if len(cohorts) > 1 else 6.5, 3.8))
    figure.suptitle(text(f"The age at a child's death, and at one's own\n{result.source}"), fontsize=11, wrap=True)
    events = {"a child's death": result.deaths.exact.sum("age_kin"), "own death": result.own_deaths}
    for place, (name, counts) in enumerate(events.items()):
        last = counts.values.reshape(-1, counts.shape[-1])[-1]
        axes[0, 0].stairs(
            last / (last.sum() or 1),
            np.arange(len(last) + 1) * result.question.rates.step,
            label=name,
            color=COLOURS[place],
        )
    axes[0, 0].set(
        title=f"Born in {cohorts[-1]}" if cohorts else "", xlabel="Age at the event", ylabel="Share of events"
    )
    axes[0, 0].legend(frameon=False)
    if len(cohorts) > 1:
        draw_spread(axes[0, 1], result)
        axes[0, 1].legend(frameon=False, fontsize="small")
    return figure


def draw_spread(ax: Axes, result: ChildLoss) -> None:
    """The median and IQR by cohort, of the age at a child's death and at one's own."""
    spread = result.spread().query("method == 'exact' and child_age in ('all', '')")
    for place, (event, name) in enumerate((("child_death", "a child's death"), ("own_death", "own death"))):
        rows = spread[spread.event == event]
        ax.plot(rows.cohort, rows.iqr, color=COLOURS[place], label=f"IQR, {name}")
        ax.plot(rows.cohort, rows["median"], "--", color=COLOURS[place], label=f"median, {name}")
    ax.set(xlabel="Year of birth", ylabel="Years", ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _methods(ax: Axes, rows: pd.DataFrame, column: str) -> None:
    for method, part in rows.groupby("method", sort=False):
        line = {"exact": "-", "simulated": "."}.get(method, "--")
        colour = METHOD_COLOURS[method]
        ax.plot(part.x, part[column], line, color=colour, label=method, markersize=4, zorder=2 - (line == "."))
        if f"{column}_rates_low" in part and method == "exact":
            bounds = (part[f"{column}_rates_{end}"] for end in ("low", "high"))
            ax.fill_between(part.x, *bounds, color=colour, alpha=0.15, linewidth=0, label="uncertain rates")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _one_legend(figure: Figure) -> None:
    found = {label: handle for ax in figure.axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(found.values(), found.keys(), loc="outside lower center", ncols=min(len(found), 4), frameon=False)
