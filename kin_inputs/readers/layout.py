"""What the columns of a table mean, for tidy tables, life tables and matrices."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from kin_inputs.rates import Floats
from kin_inputs.readers.headers import (
    IGNORED,
    RATE_OF,
    UNNAMED,
    UNWANTED,
    WITHOUT_AGE,
    Column,
    column_named,
    columns_named,
    key_named,
    stated_per,
    states_unit,
)
from kin_inputs.readers.labelling import label_by_content, label_columns
from kin_inputs.readers.labels import BOTH, key, sexes_named_in
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.numerals import is_number, numbers
from kin_inputs.readers.renaming import VALUES, role_of
from kin_inputs.readers.table import Table
from kin_inputs.readers.titles import told_quantity, told_year

TIDY = "a tidy table"
_UNITS = "unit units uom unitofmeasure unitmeasure scalarfactor unitmult unitmultiplier powercode"
_UNIT_CODES = {"THS": "thousands", "THS_PER": "thousands", "3": "thousands", "6": "millions"}
_MOST_MEASURES = 100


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
    counted_on: str | None = None  # January or December, for a population on the year's first or last day
    open_ended: bool = False  # whether the table may have any columns, so that each must be accounted for
    understood: set[int] = field(default_factory=set)  # the columns that are read, other than `columns`
    told: set[int] = field(default_factory=set)  # the columns whose quantity only a title or a file's name gives
    rows_of: dict[int, np.ndarray] = field(default_factory=dict)  # for a column that holds only some rows

    def set_all(self, label: str, text: str) -> None:
        self.labels[label] = pd.Series(text, index=self.table.cells.index, dtype=object)

    @property
    def by_age(self) -> bool:
        return "age" in self.labels or any(column.age for column in self.columns.values())

    def values(self, positions: list[int], mark: str) -> Floats:
        """All the numbers in these columns."""
        table = self.table
        values = np.concatenate([numbers(table.name, table.header[p], table.cells[p], mark) for p in positions])
        return values[~np.isnan(values)]

    def unread(self) -> list[int]:
        """The columns that hold something, and have no meaning yet."""
        return [
            position
            for position, name in enumerate(self.table.header)
            if position not in self.understood and position not in self.columns and name != IGNORED
            if key_named(name) != "country" and (self.table.cells[position] != "").any()
        ]


def plain_layout(table: Table, kind: str = TIDY) -> Layout:
    """The meaning that the header, the title and the names of the sheet and file give."""
    table = _relabelled(table)
    layout = Layout(table, kind, {}, columns_named(table.header))
    for label, positions in label_columns(table).items():
        layout.labels[label] = table.cells[positions[0]]
        layout.understood.add(positions[0])
        layout.understood.update(p for p in positions if table.header[p] == table.header[positions[0]])
    _read_tiers(layout)
    for label in ("age", "sex", "year"):
        across = any(getattr(column, label) for column in layout.columns.values())
        if label in layout.labels or across or table.cells.empty:
            continue
        if (position := label_by_content(table, label, {*layout.columns, *layout.understood})) is not None:
            layout.labels[label] = table.cells[position]
            layout.understood.add(position)
            layout.notes.append(f"the column {table.name_of(position)} is taken as the {label}.")
    _prune(layout)
    _spread_measures(layout)
    _read_unit_column(layout)
    layout.age_reached = any(re.search(r"(?i)^ardy$|^[aâ]ge (atteint|reached)", name) for name in table.written)
    if any(column.year for column in layout.columns.values()):
        if kind == TIDY and "age" in layout.labels:
            layout.kind = "a matrix of ages by years"
    elif "year" not in layout.labels and (year := told_year(table)):
        layout.set_all("year", year)
    _name_from_title(layout)
    return layout


def _relabelled(table: Table) -> Table:
    """The table with the user's words for labels that can't be read, and without the rows of those to ignore."""
    for position, name in enumerate(table.header):
        if table.roles and key_named(name) in ("age", "year", "sex"):
            cells = table.cells[position]
            if words := {text: role for text in cells.unique() if (role := role_of(text, table.roles))}:
                words = {
                    text: role
                    for text, role in words.items()
                    if key_named(name) == "sex" or not is_number(text) or role == IGNORED
                }
                frame = table.cells.copy()
                frame[position] = cells.map(lambda text, words=words: words.get(text, text)).astype(object)
                table = replace(table, cells=frame).rows(
                    frame[position] != IGNORED, ("the rows that you marked to be ignored are left out.")
                )
    return table


def _read_tiers(layout: Layout) -> None:
    """Read a header of several lines, in which a sex, a year or a measure spans the columns to its right."""
    table, columns = layout.table, layout.columns
    free = [position for position, name in enumerate(table.header) if not key_named(name) and name != IGNORED]
    for cells in table.under:
        named = columns_named([role_of(cell, table.roles) or cell for cell in cells])
        marks = {position: mark for position, mark in named.items() if position in free}
        if all(cell.strip("()").isdecimal() and len(cell) < 4 for cell in cells if cell):
            continue  # the columns' numbers
        upper = dict(columns)
        for position, mark in marks.items():
            start = max((p for p in range(position + 1) if table.header[p] or p in upper), default=position)
            over = upper.get(start, Column(UNNAMED))
            if start in upper or mark.quantity != UNNAMED or start not in free or not table.header[start]:
                columns[position] = over.with_facts_of(mark)
    for cells in reversed(table.above[-6:]):
        over_cells = {position: _tier_mark(cell) for position, cell in enumerate(cells) if cell and not key_named(cell)}
        known = [mark for mark in over_cells.values() if mark]
        meanings = [column for column in columns.values() if column.quantity != UNWANTED]
        # A title that a separator has cut up is no tier, so a tier must be needed, or name the sexes.
        needed = len(set(meanings)) < len(meanings) and len(set(known)) > 1 and 2 * len(known) >= len(over_cells)
        sexes = len({mark.sex for mark in known} - {""}) > 1 and not any(column.sex for column in columns.values())
        if needed or sexes:
            _span(
                layout,
                over_cells if needed else {p: Column(UNNAMED, m.sex) for p, m in over_cells.items() if m and m.sex},
            )
        if sexes and layout.kind == TIDY:
            layout.kind = "a table with the sexes side by side"


def _tier_mark(cell: str) -> Column | None:
    sexes = sexes_named_in(cell)
    return column_named(cell) or (Column(UNNAMED, sexes.pop() if len(sexes) == 1 else BOTH) if sexes else None)


def _span(layout: Layout, marks: dict[int, Column | None]) -> None:
    for position, column in list(layout.columns.items()):
        if before := [start for start in marks if start <= position]:
            if mark := marks[max(before)]:
                layout.columns[position] = column.with_facts_of(mark)
            elif column.quantity == UNNAMED and max(before) not in layout.understood:
                del layout.columns[position]  # it is under a measure that isn't known


def _prune(layout: Layout) -> None:
    """Leave out the columns whose names only look like those of numbers."""
    columns = {p: c for p, c in layout.columns.items() if not (c.age and "age" in layout.labels)}
    if "year" in layout.labels:  # beside a column of years, pop2010 is something else, such as a standard
        columns = {p: c for p, c in columns.items() if not c.year or c.quantity == UNNAMED}
    plain = [c for c in columns.values() if c.quantity == UNNAMED]
    if any(c.quantity not in (UNNAMED, *WITHOUT_AGE) for c in columns.values()):
        columns = {p: c for p, c in columns.items() if c.quantity != UNNAMED}
    else:
        for fact in ("year", "age"):  # a matrix's column of totals
            if any(getattr(c, fact) for c in plain):
                columns = {p: c for p, c in columns.items() if c.quantity != UNNAMED or getattr(c, fact)}
                break
    layout.columns = columns


def _unit_columns(layout: Layout) -> list[int]:
    return [position for position in layout.unread() if key(layout.table.header[position]) in _UNITS.split()]


def _unit_text(texts: list[str]) -> str:
    return ", ".join(filter(states_unit, (_UNIT_CODES.get(text, text) for text in texts)))


def _spread_measures(layout: Layout) -> None:
    """Where a column says what each row's number is, make a column of each such measure."""
    table = layout.table
    values = {position: column for position, column in layout.columns.items() if column.quantity == UNNAMED}
    units = _unit_columns(layout)
    candidates = {p: _measures(table, p) for p in layout.unread() if values and p not in units}
    if not any(candidates.values()):
        return
    position = max(candidates, key=lambda p: len(candidates[p]))
    measures, header, cells, columns = candidates[position], list(table.header), [table.cells], {}
    for (text, *unit), rows in table.cells.groupby([position, *units, position], sort=False).indices.items():
        if text in measures:
            stated = column_named(f"value ({_unit_text(unit[:-1])})") or Column(UNNAMED)
            for source, column in values.items():
                columns[len(header)] = measures[text].with_facts_of(stated).with_facts_of(column)
                layout.rows_of[len(header)] = rows
                texts = np.full(len(table.cells), "", dtype=object)
                texts[rows] = table.cells[source].to_numpy()[rows]
                cells.append(pd.Series(texts, table.cells.index, dtype=object, name=len(header)).to_frame())
                header.append(text)
    if others := [text for text in table.cells[position].unique() if text not in measures]:
        layout.notes.append(f"the rows for {some_of(others, 8, '; ')} aren't used.")
    layout.table = replace(table, header=header, cells=pd.concat(cells, axis=1))
    layout.understood |= {position, *units, *values}
    layout.columns = {p: c for p, c in layout.columns.items() if p not in values} | columns


def _measures(table: Table, position: int) -> dict[str, Column]:
    texts = table.cells[position].unique()
    if len(texts) > _MOST_MEASURES:
        return {}
    roles = {text: role_of(text, table.roles) for text in texts}
    # A flag such as p is no measure.
    found = columns_named(
        [roles[t] or (t if (len(t) > 2 or t.endswith("x")) and not is_number(t) else "") for t in texts]
    )
    return {
        texts[index]: column
        for index, column in found.items()
        if column.quantity not in (UNNAMED, "share") or (roles[texts[index]] and column.quantity == "share")
    }


def _read_unit_column(layout: Layout) -> None:
    """A column with one unit for the whole table is as good as a title."""
    coded = _unit_columns(layout)
    for position in layout.unread():
        table, texts = layout.table, list(layout.table.cells[position].unique())
        worded = position in coded or (not is_number(texts[0]) and states_unit(texts[0]))
        if len(texts) == 1 and worded and (unit := _unit_text(texts)):
            layout.table = replace(table, above=[*table.above, [unit]])
            layout.understood.add(position)


def _name_from_title(layout: Layout) -> None:
    table = layout.table
    unnamed = {position: column for position, column in layout.columns.items() if column.quantity == UNNAMED}
    given = column_named(role_of(VALUES, table.roles) or "")
    if not given and unnamed and (told := told_quantity(table, by_age=layout.by_age)):
        per = stated_per(table.title) if told in RATE_OF else 1.0  # births per 1,000 women are rates
        given = Column(told).with_facts_of(Column(UNNAMED, per=per))
        layout.told = set(unnamed)
        if not layout.kind.startswith(("an H", "a table of the UN")):
            layout.notes.append(f"its numbers are taken as {given.quantity}, from its title or name.")
    if given:
        layout.columns |= {position: column.with_facts_of(given) for position, column in unnamed.items()}
