"""What a result shows of itself: a verdict, a few small tables, and charts."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import xarray as xr

from kin_inputs.arrays import Floats
from kin_inputs.question import Question
from kinloss.display.labels import kin_label
from kinloss.display.selection import Selection


@dataclass(frozen=True)
class Verdict:
    """Whether a result's tests passed, in plain words.

    `outcome` is ``agree``, ``disagree``, ``too rare``, or None if nothing was tested.
    """

    outcome: str | None
    headline: str
    failures: tuple[str, ...] = ()
    details: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join([self.headline, *self.failures, *self.details])


UNTESTED = Verdict(None, "")


class Block(NamedTuple):
    """A sentence, and perhaps a small table of text under it and a note under that.

    The first `keys` columns name the rows. They are repeated if the table is too wide to show in one piece.
    """

    title: str
    table: pd.DataFrame | None = None
    note: str = ""
    keys: int = 1

    def __str__(self) -> str:
        table = "" if self.table is None else self.table.to_string(index=False)
        return "\n".join(part for part in (self.title, table, self.note) if part)


class Curve(NamedTuple):
    """`method` is a key of `METHOD_COLOURS`."""

    label: str
    method: str
    x: Floats
    y: Floats


class Chart(NamedTuple):
    """Curves in panels, by the panels' titles."""

    title: str
    x_label: str
    y_label: str
    panels: dict[str, list[Curve]]


def kin_chart(chosen: Selection, title: str, y_label: str, arrays: dict[tuple[str, str], xr.DataArray]) -> Chart:
    """A panel for each kin group, by age of Focal. `arrays` are by a curve's label and method."""

    def curves(kin: str) -> list[Curve]:
        found = ((key, chosen.of(array, kin=kin)) for key, array in arrays.items())
        return [Curve(*key, one["age_focal"].values, one.values) for key, one in found if one.notnull().any()]

    panels = {kin_label(kin, chosen.question): curves(kin) for kin in chosen.groups}
    return Chart(chosen.title(title), "Age of Focal", y_label, panels)


def kin_block(question: Question, title: str, columns: dict[str, xr.DataArray], form: str) -> Block:
    """A row for each kin group, in the last period or cohort, at two ages of Focal."""
    held = question.age_labels
    ages = held if len(held) <= 2 else sorted({min(held, key=lambda x: abs(x - age)) for age in (30, 80)})
    view = dict(zip(question.view_dims, (question.periods or question.cohorts)[-1:], strict=True))
    cells = {
        f"{name} {age}": [form.format(value) for value in array.sel(view).sel(age_focal=age).values]
        for name, array in columns.items()
        for age in ages
    }
    when = "".join(f", {dim} {year}" for dim, year in view.items())
    return Block(title + when, pd.DataFrame({"Kin": list(question.groups), **cells}))
