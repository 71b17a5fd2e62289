"""What the columns of a table mean, for tidy tables, life tables and matrices."""

import re
from dataclasses import dataclass, field

import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.readers.headers import UNNAMED, Column, column_named, key_named, stated_per
from kin_inputs.readers.labels import parse_age, parse_sex, parse_years, sex_named_in
from kin_inputs.readers.table import Table

# What a title or a file's name says that unnamed numbers are. The first to match counts.
_TOLD = {
    "sex_ratio": r"sex.?ratio|(?<![a-z])srb",
    "percent_fx": r"percent.?asfr",
    "tfr": r"(?<![a-z])tfr|total fertility",
    "ex": r"^e0|life expectancy",
    "qx": r"(?<![a-z])qx|probabilit\w+ of d",
    "px": r"(?<![a-z])px|survival",
    "mx": r"(?<![a-z])mx|(death|mortality).rates?",
    "fx": r"asfr|(?<![a-z])fx|(fertility|birth).rates?",
    "deaths": r"deaths",
    "births": r"births",
    "population": r"exposure|(?<![a-z])expos|(?<![a-z])pop",
    "parent_ages": r"^pi(?![a-z])",  # as DemoKin names them
}


@dataclass
class CauseList:
    """What a publisher's list of causes is known to be like."""

    parents: dict[str, str] = field(default_factory=dict)  # a cause → the one that includes it
    aliases: dict[str, str] = field(default_factory=dict)  # a code or short name → a cause
    usual: set[str] = field(default_factory=set)  # the causes used when none are named, if not all
    unplaced: set[str] = field(default_factory=set)  # these may lie within any other
    partial: bool = False  # whether the causes leave deaths out
    missing: list[str] = field(default_factory=list)  # those that it lacks, where that is known
    sparse: bool = False  # whether rows without deaths are hidden


@dataclass
class Layout:
    """A table's meaning. `labels` has a text for each row under age, year, sex, cause or quantity."""

    table: Table
    kind: str
    labels: dict[str, pd.Series]
    columns: dict[int, Column]
    notes: list[str] = field(default_factory=list)
    causes: CauseList = field(default_factory=CauseList)
    per: pd.Series | float = 1.0  # each row's numbers are divided by this
    strata: pd.Series | None = None  # rows that differ only in this are added up
    bounds: tuple[int, int] | None = None  # the positions of lower and upper bounds
    assumed: bool = False  # whether only the option that it was given to says what the numbers are
    part_years: set[int] = field(default_factory=set)  # years of which only some months are counted
    periods_meet: bool = False  # whether 1950-1955 stops before 1955
    age_reached: pd.Series | bool = False  # whether ages are those reached during the year

    def set_all(self, label: str, text: str) -> None:
        self.labels[label] = pd.Series(text, index=self.table.cells.index, dtype=object)


def plain_layout(table: Table, kind: str = "a tidy table") -> Layout:
    """The meaning that the header, the title and the names of the sheet and file give."""
    layout = Layout(table, kind, {}, {})
    for position, name in enumerate(table.header):
        if (label := key_named(name)) in ("age", "year", "sex", "cause"):
            if label not in layout.labels:
                layout.labels[label] = table.cells[position]
            elif table.header.count(name) > 1 and not table.cells[position].equals(layout.labels[label]):
                raise InputError(f"{table.name}: two columns named {name} differ. Keep one table to a file.")
        elif column := column_named(name):
            layout.columns[position] = column
    if any(column.quantity != UNNAMED for column in layout.columns.values()):
        layout.columns = {p: c for p, c in layout.columns.items() if c.quantity != UNNAMED}
    if "age" in layout.labels:
        layout.columns = {p: c for p, c in layout.columns.items() if not c.age}
    layout.age_reached = table.has("ardy")
    _sexes_above(layout)
    if any(column.year for column in layout.columns.values()):
        layout.columns = {p: c for p, c in layout.columns.items() if c.year}
        if kind == "a tidy table":
            layout.kind = "a matrix of ages by years"
    elif "year" not in layout.labels and (years := parse_years(table.sheet)) and years[0] >= 1000:
        layout.set_all("year", table.sheet)
    if (told := told_quantity(table)) is not None:
        per = stated_per(table.title)
        for position, column in layout.columns.items():
            if column.quantity == UNNAMED:
                if not kind.startswith(("an H", "a table of the UN")):
                    layout.notes.append(f"its numbers are taken as {told}, from its title or name.")
                rate = told in ("mx", "qx", "fx") and column.per == 1
                layout.columns[position] = column._replace(quantity=told, per=per if rate else column.per)
    return layout


def told_quantity(table: Table) -> str | None:
    for text in (table.title, table.sheet, table.file):
        for quantity, pattern in _TOLD.items():
            if re.search(pattern, text.lower()):
                return quantity
    return None


def told_sex(table: Table) -> tuple[str, str] | None:
    """The sex that a table without a sex column is about, and what says so."""
    for where, text in (("title", table.title), ("sheet's name", table.sheet), ("name", table.file)):
        if sex := sex_named_in(text):
            return sex, where
    return None


def ages_from_rows(layout: Layout) -> None:
    """Give a matrix without an age column its ages: R's row names, or else the rows' order."""
    table = layout.table
    if not table.header[0]:
        names = table.cells[0]
        counted = list(names) == [str(row + 1) for row in range(len(names))]
        if not counted and all(parse_age(name) for name in names):
            layout.labels["age"] = names
            return
    layout.labels["age"] = pd.Series(map(str, range(len(table.cells))), table.cells.index, dtype=object)
    layout.notes.append(f"it has no ages, so its rows are taken as ages 0 to {len(table.cells) - 1}.")


def _sexes_above(layout: Layout) -> None:
    """Read a row over the header that puts the sexes side by side, as statistical offices do."""
    for row in reversed(layout.table.above[-2:]):
        marks = {p: sex for p, cell in enumerate(row) if (sex := parse_sex(cell) or sex_named_in(cell))}
        if len(set(marks.values())) > 1:
            for position, column in layout.columns.items():
                before = [mark for mark in marks if mark <= position]
                if before and not column.sex:
                    layout.columns[position] = column._replace(sex=marks[max(before)])
            layout.kind = "a table with the sexes side by side"
            return
