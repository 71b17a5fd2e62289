"""What a result shows of itself: a verdict, a few small tables, and charts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import xarray as xr

from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kinloss.display.colours import COLOURS, METHOD_COLOURS
from kinloss.display.labels import kin_label
from kinloss.display.selection import Selection


@dataclass(frozen=True)
class Verdict:
    """Whether a result's tests passed, in plain words.

    `outcome` is ``agree``, ``disagree``, ``too rare``, or None if nothing was tested. `advice` is on the
    approximations: what they get wrong, and then which to use.
    """

    outcome: str | None
    headline: str
    failures: tuple[str, ...] = ()
    details: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join([self.headline, *self.failures, *self.details, *[""] * bool(self.advice), *self.advice])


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


class Column(NamedTuple):
    """A column of values. The data may also have `name` followed by ``_se``, or by ``_low`` and ``_high``.

    The values are multiplied by `scale`. They get more `decimals` if they, or their errors, need them to show.
    """

    name: str
    heading: str
    decimals: int = 2
    scale: float = 1
    signed: bool = False


class Curve(NamedTuple):
    """`method` is a key of `METHOD_COLOURS`. Curves that differ in something else have a place in a `series`."""

    label: str
    method: str
    x: Floats
    y: Floats
    series: int | None = None

    @property
    def colour(self) -> str:
        return METHOD_COLOURS[self.method] if self.series is None else COLOURS[self.series % len(COLOURS)]

    @property
    def dotted(self) -> bool:
        """Whether it is a simulation, to be drawn as dots along the model's curve of the same colour."""
        return self.series is not None and self.method == "simulated"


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


def stage_chart(chosen: Selection, by_method: dict[str, xr.Dataset | None]) -> Chart:
    """Mean kin in each stage, from each method's `by_stage`."""
    question, held = chosen.question, {method: data for method, data in by_method.items() if data is not None}
    if not held or chosen.cause != ALL:
        raise InputError("A figure by stage needs rates with stages, and is for deaths from any cause.")
    lead = "Parity " * question.rates.staged.parity

    def curves(kin: str) -> Iterator[Curve]:
        for method, data in held.items():
            means = chosen.of(data[chosen.measure], kin_type=[one.name for one in question.groups[kin]])
            means = means.sum(["kin_type", "sex_kin"], skipna=False)
            for place, stage in enumerate(question.rates.staged.names):
                # The dots of a simulation beside the model need no key of their own.
                label = "" if method == "simulated" and len(held) > 1 else lead + stage
                yield Curve(label, method, means["age_focal"].values, means.sel(stage=stage).values, place)

    title = "Mean numbers of kin by stage" + " (lines: the matrix model; dots: simulated)" * (len(held) > 1)
    panels = {kin_label(kin, question): list(curves(kin)) for kin in chosen.groups}
    return Chart(chosen.title(title), "Age of Focal", "Mean number", panels)


def shown_ages(question: Question) -> list[int]:
    """The one or two ages of Focal that small tables show."""
    held = question.age_labels
    return sorted(held if len(held) <= 2 else {min(held, key=lambda x: abs(x - age)) for age in (30, 80)})


def kin_column(question: Question) -> list[str]:
    return [kin_label(kin, question) for kin in question.groups]


def kin_block(question: Question, title: str, columns: dict[str, xr.DataArray], form: str) -> Block:
    """A row for each kin group, in the last period or cohort, at two ages of Focal."""
    ages = shown_ages(question)
    view = dict(zip(question.view_dims, (question.periods or question.cohorts)[-1:], strict=True))
    cells = {
        f"{name} {age}": [form.format(value) for value in array.sel(view).sel(age_focal=age).values]
        for name, array in columns.items()
        for age in ages
    }
    when = "".join(f", {dim} {year}" for dim, year in view.items())
    return Block(title + when, pd.DataFrame({"Kin": kin_column(question), **cells}))
