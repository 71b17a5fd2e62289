"""Tables of the chance that a union forms or separates."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd

from kin_inputs import limits
from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError, choice
from kin_inputs.readers.gathering import Gatherer
from kin_inputs.readers.headers import IGNORED, key_named, stated_per
from kin_inputs.readers.labels import Age, age_label, key, parse_age, parse_years
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.numerals import decimal_mark, numbers
from kin_inputs.readers.opening import NO_HEADER
from kin_inputs.readers.options import Options, checked
from kin_inputs.readers.table import Table
from kin_inputs.union_rates import UnionRates

UnionSource: TypeAlias = str | PathLike[str] | pd.DataFrame | Mapping[str, object] | UnionRates

_COLUMNS = {"formation": "age and formation", "separation": "separation, and age or duration"}
# A header is found by the names that rates have, so these columns are given such names.
_ALIASES = {"duration": "age (duration)", "formation": "value (formation)", "separation": "value (separation)"}
_REMARKS = ("country", "note", "notes", "remark", "remarks", "comment", "comments", "source")
_UNIT = re.compile(r"[(\[].*|%|(?<![a-z])per(?![a-z]).*", re.IGNORECASE)


def read_union_rates(
    given: UnionSource, event: str, *, encoding: str | None = None, decimal: str | None = None
) -> UnionRates:
    """Read a file, a DataFrame or a dict of columns, for the `event` ``formation`` or ``separation``.

    The chance for one step is in a column named as the event. It is by the woman's `age` or, for separation, by
    `duration`, and may be by `year`. Ages and durations may be groups, such as ``15-19`` and ``50+``.
    """
    choice("event", event, _COLUMNS)
    if isinstance(given, UnionRates):
        given = given.columns
    settings = replace(checked({"encoding": encoding, "decimal": decimal}), columns=_ALIASES)
    table = _table(given, event, settings)
    columns = _columns(table, event)
    by = "duration" if "duration" in columns else "age"
    years = (
        [_year(table, line, cell) for line, cell in table.cells[columns["year"]].items()] if "year" in columns else []
    )
    chances = _chances(table, columns[event], event, settings)
    if by in columns:
        groups = [_group(table, by, line, cell) for line, cell in table.cells[columns[by]].items()]
    else:
        groups = [(0.0, math.inf)] * len(chances)
    edges = _edges(table, by, groups)
    known = sorted(set(years))
    grid = np.full((len(known) or 1, len(edges) - 1), np.nan)
    rows = np.searchsorted(known, years or [0] * len(groups))
    for line, row, (first, _), chance in zip(table.cells.index, rows, groups, chances, strict=True):
        if not np.isnan(grid[row, edges.index(first)]):
            raise InputError(
                f"{table.name}, line {line}: this {by} has a row already. Keep one for each {by} and year."
            )
        grid[row, edges.index(first)] = chance
    if np.isnan(grid).any():
        row, group = np.argwhere(np.isnan(grid))[0]
        label = age_label(edges[group], edges[group + 1])
        raise InputError(f"{table.name}: {known[row]} has no row for {by} {label}. Give every year the same {by}s.")
    return UnionRates(event, by, tuple(edges), tuple(known), tuple(map(tuple, grid.tolist())))


def _table(given: object, event: str, options: Options) -> Table:
    if isinstance(given, Mapping):
        try:
            given = pd.DataFrame(dict(given))
        except (TypeError, ValueError):
            raise InputError(f"The table of {event} must give each column a list, and all of one length.") from None
    if isinstance(given, pd.DataFrame):
        given = given.rename(columns=lambda name: _ALIASES.get(str(name).strip().lower(), name))
    elif not isinstance(given, str | PathLike):
        raise InputError(f"{event} is {given!r}, but it must be a file or a table with {_COLUMNS[event]}.")
    try:
        tables = Gatherer(options).tables(event, given)
    except InputError as error:
        wanted = f"no header was found. A table needs a row that names its columns: {_COLUMNS[event]}."
        raise InputError(str(error).replace(NO_HEADER, wanted)) from None
    found = [table for table in tables if event in map(_role, table.header)] or tables[:1]
    if len(found) != 1:
        sheets = some_of(table.sheet for table in found)
        raise InputError(f"{given}: {len(found)} sheets ({sheets}) have {event}. Save one as a file of its own.")
    return found[0]


def _role(name: str) -> str:
    own = next((word for word, alias in _ALIASES.items() if alias == name), key(_UNIT.sub("", name)))
    return own if own in _ALIASES else key_named(name) or own


def _columns(table: Table, event: str) -> dict[str, int]:
    """The position of each column, by what it holds."""
    usable = (event, "age", "year", *(("duration",) if event == "separation" else ()))
    columns: dict[str, int] = {}
    roles = [_role(name) for name in table.header]
    if "duration" in roles:
        roles = ["age" if role == IGNORED else role for role in roles]  # which duration's alias displaced
    if event not in roles or (event == "formation" and "age" not in roles):
        raise InputError(
            f"{table.name} needs the columns {_COLUMNS[event]}, but has: {some_of(filter(None, roles), 12)}."
        )
    for position, role in enumerate(roles):
        cells = table.cells[position]
        if role in usable and role not in columns:
            columns[role] = position
        elif role in usable:
            raise InputError(f"{table.name}: two columns hold the {role}. Keep one.")
        # One file may serve for both events. A first column without a name numbers the rows.
        elif not (role in (*_COLUMNS, *_REMARKS) or (cells == "").all() or (position == 0 and not role)):
            raise InputError(
                f"{table.name}: the column {table.header[position]!r} can't be used. The chance of {event} is by "
                f"{', '.join(usable[1:])} and nothing else. Keep the rows for women that you want, and remove it."
            )
    if "age" in columns and "duration" in columns:
        raise InputError(f"{table.name}: separation is by age or by duration, but not both. Remove one of them.")
    return columns


def _chances(table: Table, position: int, event: str, options: Options) -> Floats:
    cells, name = table.cells[position], table.header[position]
    values = numbers(table.name, event, cells, options.decimal or decimal_mark(table.name, [cells], table.delimiter))
    if not cells.str.endswith("%").any():
        values = values / (100 if "%" in name else stated_per(name))
    if (bad := ~((values >= 0) & (values <= 1))).any():
        raise InputError(
            f"{table.name}, line {cells.index[bad.argmax()]}: {event} is {cells.iloc[bad.argmax()]!r}, but it "
            "must be a chance from 0 to 1. If these are per 100 or per 1,000, divide them."
        )
    return values


def _year(table: Table, line: int, cell: str) -> int:
    if not (years := parse_years(cell)):
        raise InputError(f"{table.name}, line {line}: the year is {cell!r}. Write it as 1990 or 1990-1994.")
    return years[0]


def _group(table: Table, by: str, line: int, cell: str) -> Age:
    group = parse_age(cell)
    if not group or not 0 <= group[0] <= limits.MAX_AGES or any(math.isfinite(edge) and edge % 1 for edge in group):
        raise InputError(
            f"{table.name}, line {line}: the {by} is {cell!r}. Write whole years, as 25, 25-29 or 50+, and no totals."
        )
    return group


def _edges(table: Table, by: str, groups: list[Age]) -> list[float]:
    """Where the groups start and the last ends. A bare number is as wide as the others are apart."""
    ends: dict[float, float] = {}
    for line, (first, end) in zip(table.cells.index, groups, strict=True):
        if not np.array_equal(ends.setdefault(first, end), end, equal_nan=True):
            raise InputError(f"{table.name}, line {line}: two different groups start at {by} {first:g}. Keep one.")
    starts = sorted(ends)
    width = min((after - first for first, after in pairwise(starts) if math.isnan(ends[first])), default=1.0)
    ends = {first: first + width if math.isnan(end) else end for first, end in ends.items()}
    for first, after in pairwise(starts):
        if ends[first] != after:
            problem = (
                f"there is no row for {by} {ends[first]:g}" if ends[first] < after else f"{by} {after:g} is in two rows"
            )
            raise InputError(f"{table.name}: {problem}. Give each {by} once, and write unequal groups as 15-24.")
    return [*starts, ends[starts[-1]]]
