"""A picture of the rates, to check by eye that they were read as meant."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kin_inputs.indicators import life_expectancy, total_fertility
from kin_inputs.lifetime import last_classified, lifetime_shares
from kin_inputs.rates import Rates
from kinloss.plots.style import COLOURS, new_figure, series, text

_GREY = "#cccccc"
_WIDTHS = (2.8, 1.2)  # so that women show when men have the same rates


def plot_rates(rates: Rates) -> Figure:
    """Mortality and fertility by age, e0 and TFR by year when they change, and each sex's causes by age."""
    figure, axes = new_figure(1 + rates.changing + rates.has_causes, 2, panel=(4.6, 3.0))
    years = "-".join(map(str, sorted({*rates.years[:1], *rates.years[-1:]})))
    figure.suptitle(text(rates.name) + f", rates of {years}" * (not rates.name.endswith(years)), wrap=True)
    _by_age(rates, *axes[0])
    if rates.changing:
        _by_year(rates, *axes[1])
    if rates.has_causes:
        _causes(rates, axes[-1])
    return figure


def _by_age(rates: Rates, mortality: Axes, fertility: Axes) -> None:
    ages, span = rates.age_labels, "a year" if rates.step == 1 else f"{rates.step} years"
    for index, sex in enumerate(rates.sexes):
        for row, line in ((-1, "-"), (0, "--"))[: 1 + rates.changing]:
            label = f"{sex}, {rates.years[row]}" if rates.changing else sex
            dying = 1 - rates.survival[row, index]
            mortality.plot(ages, np.where(dying > 0, dying, np.nan), line, color=COLOURS[index], label=label)
            fertility.plot(ages, rates.fertility[row, index], line, color=COLOURS[index], linewidth=_WIDTHS[index])
    fertile = rates.step * np.flatnonzero(rates.fertility.any(axis=(0, 1)))
    mortality.set(title=f"Probability of dying in {span}", xlabel="Age")
    mortality.set_yscale("log" if (rates.survival < 1).any() else "linear")
    mortality.legend(frameon=False)
    fertility.set(title=f"Births per parent in {span}", xlabel="Age", xlim=(fertile[0] - 1, fertile[-1] + 1))


def _by_year(rates: Rates, *axes: Axes) -> None:
    panels = {"Life expectancy at birth": life_expectancy(rates), "Total fertility": total_fertility(rates)}
    for ax, (title, values) in zip(axes, panels.items(), strict=True):
        for index in range(len(rates.sexes)):
            ax.plot(rates.years, values[:, index], linewidth=_WIDTHS[index], **series(index))
        ax.set(title=title, xlabel="Year")
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def _causes(rates: Rates, axes: Any) -> None:
    row = last_classified(rates)
    largest = np.argsort(-lifetime_shares(rates)[row].sum(axis=0), kind="stable")
    shown = sorted(largest[: len(COLOURS)])
    labels = [text(rates.causes[cause][:40]) for cause in shown]
    for index, (ax, sex) in enumerate(zip(axes, rates.sexes, strict=False)):
        shares = rates.cause_shares[row, index].T
        bands, names = list(shares[shown]), labels
        if len(shown) < len(shares):
            bands.append(1 - shares[shown].sum(axis=0))
            names = [*labels, f"{len(shares) - len(shown)} more"]
        areas = ax.stackplot(rates.age_labels, bands, colors=[*COLOURS, _GREY], linewidth=0)
        when = f", {rates.years[row]}" if rates.changing else ""
        ax.set(title=f"Shares of {sex} deaths{when}", xlabel="Age", xlim=(0, rates.age_labels[-1]), ylim=(0, 1))
    if len(rates.sexes) == 1:
        axes[1].set_axis_off()
        axes[1].legend(areas[::-1], names[::-1], loc="center left", frameon=False)
    else:
        axes[0].figure.legend(areas, names, loc="outside lower center", ncols=3, frameon=False, fontsize="small")
