"""What the commands print."""

from pathlib import Path

import pandas as pd
import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from compare.gap import Gap
from kin_inputs.answers.means import Means
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kin_inputs.readers.notes import CHECK
from kinloss.labels import points
from kinloss.validation import Validation
from kinloss.verdict import verdict
from matrix_model.exact import Exact

_STYLES = {"holds": "green", "fails": "red", "undecided": "yellow"}
_PARTS_ACROSS = 4  # what 80 columns hold


def say(*lines: str, style: str = "") -> None:
    """Print lines as they are: names from users' files are never markup."""
    for line in lines:
        Console().print(Text(line, style))


def table(frame: pd.DataFrame) -> None:
    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in frame:
        shown.add_column(Text(str(name)), overflow="fold", no_wrap=name == "Kin")
    for row in frame.astype(str).itertuples(index=False):
        shown.add_row(*(Text(cell, _STYLES.get(cell.split(" ")[0], "")) for cell in row))
    Console().print(shown)


def question(asked: Question) -> None:
    rates = asked.rates
    sexes = "GKP factors" if asked.gkp else "two sexes" if len(rates.sexes) == 2 else "one sex"
    time = "changing rates" if rates.changing else f"fixed rates{''.join(f' of {year}' for year in rates.years)}"
    say(f"{rates.name}: {sexes}, {time}, {asked.timing} timing, {asked.focal_sex} Focal", style="bold")
    for note in asked.notes:
        warning = note.startswith(CHECK)
        say(note if warning else f"Note: {note}", style="bold yellow" if warning else "dim")
    say("")


def validation(result: Validation, folder: Path) -> None:
    words = verdict(result)
    question(result.question)
    say(words.grades_title)
    table(words.grades)
    say(words.finding, "")
    if result.gap:
        gap(result.gap, "cumulative_deaths")
        if result.gap.simulation.job.departures.crisis_variance:
            gap(result.gap, "deaths")
    say(f"Tables and report.html are in {folder}", "")
    say(words.headline, style="bold green" if result.means.verdict == "agree" else "bold red")
    say(*words.failures, *words.details)


def gap(result: Gap, measure: str) -> None:
    glance = result.glance(measure=measure)
    say(
        f"The share who have lost at least one{' in the year' * (measure == 'deaths')}: the population less the "
        "published model, in percentage points, at the age where they differ most, and its parts. gap.csv has "
        "every age, the means and variances, and errors."
    )
    parts = glance.drop(columns=["age_focal", "published", "population"])
    cells = pd.concat([parts.sum(axis=1).rename("whole_gap"), parts], axis=1).map(points)
    cells = cells.rename(columns=lambda name: name.replace("_", "\n"))
    for first in range(0, cells.shape[1], _PARTS_ACROSS):
        shown = [glance.age_focal.rename("age"), cells.iloc[:, first : first + _PARTS_ACROSS]]
        table(pd.concat(shown, axis=1).rename_axis("Kin").reset_index())
        say("")


def means(result: Means, folder: Path) -> None:
    pooled = result.pooled().sel(cause=ALL)
    columns = {"living at": pooled.sel(measure="living"), "lost by": pooled.sel(measure="cumulative_deaths")}
    _by_kin(result.question, "Mean numbers of kin", columns, "{:.3f}", folder)


def exact(result: Exact, folder: Path) -> None:
    some = result.prevalence.sel(cause=ALL)
    columns = {"none living at": 1 - some.sel(measure="living"), "lost any by": some.sel(measure="cumulative_deaths")}
    title = f"Exact shares{f', for {result.sex_kin} kin' if result.sex_kin else ''}"
    _by_kin(
        result.question,
        title + (f", deaths since age {result.since}" if result.since else ""),
        columns,
        "{:.1%}",
        folder,
    )


def _by_kin(asked: Question, title: str, columns: dict[str, xr.DataArray], form: str, folder: Path) -> None:
    """A glance at the last period or cohort, at two ages of Focal."""
    question(asked)
    ages = asked.ages if len(asked.ages) <= 2 else sorted({min(asked.ages, key=lambda x: abs(x - a)) for a in (30, 80)})
    view = dict(zip(asked.view_dims, (asked.periods or asked.cohorts)[-1:], strict=True))
    say(title + "".join(f", {dim} {year}" for dim, year in view.items()))
    cells = {
        f"{name} {age}": [form.format(value) for value in array.sel(view).sel(age_focal=age).values]
        for name, array in columns.items()
        for age in ages
    }
    table(pd.DataFrame({"Kin": list(asked.groups), **cells}))
    say(f"Tables are in {folder}")
