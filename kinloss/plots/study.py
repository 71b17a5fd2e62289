"""One figure across a study's populations, years and scenarios."""

import re
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from kin_inputs.errors import InputError, choice
from kin_inputs.kin import SELECTED
from kin_inputs.rates import ALL
from kinloss.plots.style import COLOURS, LINES, Look, new_figure, text

_AGE = 30
_COLUMNS = 4
_MARKERS = "osD^vP*X"
_SOURCES = {"matrix": "matrix model", "poisson": "Poisson approximation", "simulated": "simulated", "exact": "exact"}
_TITLES = {
    "mean": {
        "living": "Mean number of living kin",
        "deaths": "Mean deaths of kin in the year",
        "cumulative_deaths": "Mean number of kin lost",
    },
    "prevalence": {
        "living": "Share with at least one living",
        "deaths": "Share who lose at least one in the year",
        "cumulative_deaths": "Share who have lost at least one",
    },
}


def default_age(ages: pd.Series) -> int:
    """Of the ages that come most often, the nearest to 30."""
    return int(min(ages.mode(), key=lambda age: abs(age - _AGE)))


def plot_study(
    table: pd.DataFrame,
    cases: pd.DataFrame,
    column: str | None = None,
    *,
    measure: str = "cumulative_deaths",
    cause: str = ALL,
    age: int | None = None,
) -> Figure:
    """A `column` of study.csv, with a panel for each kin group in which it isn't always 0.

    Lines run over the years at one age of Focal or, if there is one year, over her ages. With too many cases to
    tell lines apart, or a single year and age, each population is a row of dots, for its last year.
    """
    values = [name for name in table if name.endswith(("_mean", "_prevalence"))]
    column = choice("column", values[0] if column is None else column, values)
    for name, label in (("measure", measure), ("cause", cause)):
        table = table[table[name] == choice(name, label, table[name].unique())]
    case = ["population", "scenario"]
    table = table.merge(cases[[*case, "time"]].drop_duplicates(case), on=case)
    table = table.assign(when=table.cohort.where(table.time == "cohort", table.year).astype(float))
    over_time = bool(table.groupby(case).when.nunique().max() > 1)
    crowded = table.population.nunique() > len(COLOURS) or table.scenario.nunique() > len(LINES)
    if age is None and (over_time or crowded or table.age_focal.nunique() == 1):
        age = default_age(table.drop_duplicates([*case, "age_focal"]).age_focal)
    if age is not None:
        if age not in (ages := set(table.age_focal.tolist())):
            raise InputError(f"age is {age}, but the study has only these ages: {sorted(ages)}.")
        table = table[table.age_focal == age]

    dots = crowded or (age is not None and not over_time)
    populations, scenarios = (list(table[name].unique()) for name in case)
    groups = [kin for kin, own in table.groupby("kin", sort=False)[column] if own.any()] or [table.kin.iloc[0]]
    columns = min(len(groups), _COLUMNS)
    n_rows = -(-len(groups) // columns)
    height = max(2.4, 3.4 / n_rows, dots * (1.2 + 0.16 * min(len(populations), 300)))
    figure, axes = new_figure(n_rows, columns, panel=(max(3.0, 8 / columns), height), sharey=dots)
    source, quantity = column.split("_")
    timing = {"cohort": "Focal's cohort"}.get(" ".join(table.time.unique()), "Year")
    for ax, kin in zip(axes.flat, groups, strict=False):
        rows = table[table.kin == kin]
        if dots:
            _dots(ax, rows, column, populations, scenarios)
        else:
            _lines(ax, rows, "when" if over_time else "age_focal", column, populations, scenarios)
            ax.set_xlabel(timing if over_time else "Age of Focal")
        ax.set_title(_kin_title(kin), fontsize="medium")
        if quantity == "prevalence":
            (ax.xaxis if dots else ax.yaxis).set_major_formatter(PercentFormatter(1))
    for ax in axes.flat[len(groups) :]:
        ax.set_axis_off()

    title = _TITLES[quantity][measure] + ("" if cause == ALL else f", from {text(cause)}")
    if age is not None:
        title += f" {'by' if measure == 'cumulative_deaths' else 'at'} age {age}"
    last = table.groupby(case).when.max().dropna().unique()
    if len(last) and (dots or not over_time):
        which = "cohort" if timing != "Year" else "year"
        title += f", {which} {last[0]:.0f}" if len(last) == 1 else f", in each case's {'last ' * over_time}{which}"
    figure.suptitle(f"{title} ({_SOURCES[source]})", fontsize=11, wrap=True)
    _legend(figure, [] if dots else populations, scenarios if len(scenarios) > 1 else [], dots)
    return figure


def _kin_title(kin: str) -> str:
    words = re.sub(r"(nieces|aunts)_", r"\1 and ", kin).replace("great_", "great-").replace("_", " ")
    return {ALL: "All kin", SELECTED: "All these kin"}.get(kin, words.capitalize())


def _lines(ax: Axes, rows: pd.DataFrame, x: str, column: str, populations: list[str], scenarios: list[str]) -> None:
    for (population, scenario), line in rows.sort_values(x).groupby(["population", "scenario"], sort=False):
        style: Look = {"color": COLOURS[populations.index(population)], "linestyle": LINES[scenarios.index(scenario)]}
        ax.plot(line[x], line[column], linewidth=1.4, marker="o" * (len(line) <= 8), markersize=3, **style)
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 2.5, 5, 10]))
    ax.set_ylim(bottom=0)


def _dots(ax: Axes, rows: pd.DataFrame, column: str, populations: list[str], scenarios: list[str]) -> None:
    last = rows.sort_values("when", kind="stable").drop_duplicates(["population", "scenario"], keep="last")
    for place, scenario in enumerate(scenarios):
        own = last[last.scenario == scenario]
        ax.plot(own[column], [populations.index(name) for name in own.population], **_dot(place))
    ax.set_yticks(range(len(populations)), [text(name[:30]) for name in populations], fontsize="small")
    ax.set(xlim=(0, None), ylim=(len(populations) - 0.5, -0.5))


def _dot(place: int) -> dict[str, Any]:
    marker = _MARKERS[(place + place // len(COLOURS)) % len(_MARKERS)]
    return {"color": COLOURS[place % len(COLOURS)], "marker": marker, "linestyle": "", "fillstyle": "none"}


def _legend(figure: Figure, populations: list[str], scenarios: list[str], dots: bool) -> None:
    keys = [Line2D([], [], color=COLOURS[place], label=text(name[:40])) for place, name in enumerate(populations)]
    for place, name in enumerate(scenarios):
        style = _dot(place) if dots else {"color": "#555555", "linestyle": LINES[place]}
        keys.append(Line2D([], [], label=text(name[:40]), **style))
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=min(len(keys), 4), frameon=False)
