"""Rows of cells to a table: its header, and the titles above it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, zip_longest

import numpy as np
import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.readers.body import Row, read_body, trimmed
from kin_inputs.readers.headers import IGNORED, column_named, header_score, key_named, states_unit
from kin_inputs.readers.labels import key, parse_age, parse_sex, parse_years
from kin_inputs.readers.notes import of_file
from kin_inputs.readers.numerals import is_number
from kin_inputs.readers.options import Options
from kin_inputs.readers.renaming import VALUES, Roles, option, renamed
from kin_inputs.readers.sections import fill_down, section_columns

HEAD_ROWS = 100
STACKED = "It has one table below another: save each in a sheet or a file of its own"
_PACKED = re.compile(r"\w+(,\w+)+\\\w+")  # Eurostat's TSV has all its labels in one column: sex,age,geo\time


@dataclass(frozen=True)
class Table:
    """Text cells under a header. `cells` has line numbers for its index and positions for its columns."""

    name: str
    header: list[str]
    cells: pd.DataFrame
    above: list[list[str]] = field(default_factory=list)
    below: list[str] = field(default_factory=list)
    delimiter: str = ","
    file: str = ""
    sheet: str = ""
    country: str = ""
    notes: tuple[str, ...] = ()
    under: list[list[str]] = field(default_factory=list)  # the header's lower rows
    written: list[str] = field(default_factory=list)  # the header before the user's roles replaced names
    roles: Roles = field(default_factory=dict)
    stacked: bool = False  # whether the header comes again further down
    chosen: frozenset[int] = frozenset()  # the columns by which the user chose rows

    def name_of(self, position: int) -> str:
        """A column's name as ``--column`` takes it."""
        names = self.written + self.header[len(self.written) :]
        spread = position >= len(self.written)
        unique = names[position] and (spread or names.count(names[position]) == 1)
        return names[position] if unique else f"#{position + 1}"

    def naming(self, role: str, position: int | None = None) -> str:
        """The option that gives a role to one of its columns, or else to all its unnamed numbers."""
        name = VALUES if position is None else self.name_of(position)
        shared = self.file and (name.startswith("#") or key(name) in (VALUES, "value", "obsvalue") or role == IGNORED)
        return option("--column", role, f"{self.file}:{name}" if shared else name)

    @property
    def title(self) -> str:
        return " ".join(cell for row in self.above for cell in row if cell)

    def find(self, *names: str) -> int | None:
        """The position of the first of these columns that exists. Names are compared as keys."""
        keys = [key(cell) for cell in self.header]
        return next((keys.index(name) for name in names if name in keys), None)

    def has(self, *names: str) -> bool:
        return all(self.find(name) is not None for name in names)

    def column(self, *names: str) -> pd.Series:
        if (position := self.find(*names)) is None:
            raise InputError(f"{self.name}: the column {names[0]} is missing. Export it with the others.")
        return self.cells[position]

    def rows(self, keep: pd.Series, note: str | None = None) -> "Table":
        """Some of the rows, with a note if any were left out."""
        notes = (*self.notes, of_file(self.name, note)) if note and not keep.all() else self.notes
        return replace(self, cells=self.cells.loc[keep.to_numpy(dtype=bool)], notes=notes)


def find_header(head: Sequence[Row], options: Options, *, aligned: bool = False) -> tuple[int, int] | None:
    """The score and position of the likeliest header. With `aligned`, the next row must be as wide."""
    best = None
    filled = [(position, cells) for position, (_, raw) in enumerate(head) if any(cells := trimmed(raw))]
    for index, (position, cells) in enumerate(filled):
        after = filled[index + 1][1] if index + 1 < len(filled) else cells
        if aligned and len(after) - len(cells) not in (0, 1):
            continue
        numbers = sum(map(is_number, cells))
        if best and best[0] > 2 and numbers and not any(map(key_named, cells)):
            break  # the data have begun
        names = _unpacked(cells) if _PACKED.fullmatch(cells[0]) else cells
        # A role given by position fits any row, so it counts only in one that could be a header.
        could_be = sum(map(bool, cells)) > 1 and not (best and numbers)
        roles = {name: role for name, role in options.columns.items() if could_be or not name.startswith("#")}
        if (score := header_score(renamed(names, roles))) and (best is None or score > best[0]):
            best = score, position
        elif best and numbers >= 2:
            break
    return best


def make_table(name: str, rows: Iterator[Row], options: Options, *, aligned: bool = False) -> Table | None:
    """The table in these rows, or None if none of the first is a header."""
    head = list(islice(rows, HEAD_ROWS))
    if not (found := find_header(head, options, aligned=aligned)):
        return None
    position = found[1]
    written, rest = trimmed(head[position][1]), head[position + 1 :]
    if _PACKED.fullmatch(written[0]):
        written, rest = _unpacked(written), [(line, _unpacked(raw)) for line, raw in rest]
        rows = ((line, _unpacked(raw)) for line, raw in rows)
    above = [cells for _, raw in head[:position] if any(cells := trimmed(raw))]
    rest = [(line, cells) for line, raw in rest if any(cells := trimmed(raw))]
    repeated = written
    if _has_row_names(renamed(written, options.columns), [cells for _, cells in rest], aligned):
        written = ["", *written]
    under: list[list[str]] = []
    while len(under) < 3 and rest and _continues(renamed(written, options.columns), rest[0][1]):
        under.append(rest.pop(0)[1])
    written = _with_label_names(written, above[-2:], under)
    header = _with_units(renamed(written, options.columns), under)
    places = {down(cell) for cell, role in zip(written, header, strict=True) if key_named(role) == "country"}
    asked = (
        *options.countries,
        *(v for column, values in options.where.items() if down(column) in places for v in values),
    )
    data = ((line, raw) for line, raw in chain(rest, rows) if not under or trimmed(raw) not in under)
    body = read_body(name, header, repeated, data if under else chain(rest, rows), asked)
    if not body.rows:
        raise InputError(f"{name}: there are no rows of data under the header on line {head[position][0]}.")
    frame = _frame(name, body.rows, len(header), aligned)
    fill_down(header, frame)
    titles = [" ".join(filter(None, cells)) for cells in above]
    for label, column in section_columns(header, frame.index, titles, body.headings).items():
        frame[len(header)] = column
        header, written = [*header, options.columns.get(label, label)], [*written, label]
    return Table(
        name,
        header,
        frame,
        above,
        body.below,
        country=body.country,
        under=under,
        written=written,
        roles=options.columns,
        stacked=body.stacked,
    )


def down(name: str) -> str:
    """The key of a column's name, which for a corner such as ``GEO/TIME`` is that of what runs down the page."""
    return key(re.split(r"[/\\]", name)[0] if key_named(name) else name)


def _unpacked(cells: list[str]) -> list[str]:
    return [*cells[0].split(","), *cells[1:]] if cells else cells


def _has_row_names(header: list[str], after: list[list[str]], aligned: bool) -> bool:
    """Whether each row has a first cell with no heading, as from R's write.table."""
    longer = all(len(cells) == len(header) + 1 and cells[-1] for cells in after)
    distinct = len({cells[0] for cells in after}) == len(after)
    # A first column of ages is distinct too, and an unquoted decimal comma also adds a cell.
    return bool(after) and longer and distinct and (aligned or key_named(header[0]) != "age" or header == ["x"])


def _continues(header: list[str], cells: list[str]) -> bool:
    """Whether a row is a further line of the header: units, symbols, sexes, years or the columns' numbers."""
    labels = [key_named(name) for name in header]
    if header[0] and "age" not in labels and "year" not in labels:
        return False
    filled = [cell for cell in cells if cell]
    if len(filled) > 3 and [cell.strip("()") for cell in filled] == [str(n + 1) for n in range(len(filled))]:
        return True
    if len(filled) == 1:
        over = [*header, *cells][cells.index(filled[0])]
        symbol = column_named(filled[0]) and not column_named(over) and not parse_sex(filled[0])
        unit = states_unit(filled[0]) or not any(map(str.isalnum, filled[0]))
        return bool(key_named(filled[0]) or (not cells[0] and (unit or symbol or not header[0])))
    if any(label and cell and (parse_age(cell) or parse_sex(cell)) for label, cell in zip(labels, cells, strict=False)):
        return False
    numbers = [cell for cell in filled if is_number(cell) or (parse_age(cell) and not parse_sex(cell))]
    years = not cells[0] and all(1700 < (parse_years(cell) or (0,))[0] < 2200 for cell in numbers)
    return not numbers or (years and len(numbers) > 1)


def _with_label_names(header: list[str], above: list[list[str]], under: list[list[str]]) -> list[str]:
    """A header whose columns of labels are named in the line over it or under it."""
    names = list(header)
    for cells in under:
        names += [""] * (len(cells) - len(names))
    for position, name in enumerate(names):
        lower, upper = (
            [c[position] for c in rows if len(c) > position and key_named(c[position])] for rows in (under, above)
        )
        if (
            lower and key_named(name) != "age" and not (key(lower[0]) in ("year", "years") and column_named(name))
        ):  # a unit
            names[position] = lower[0]
        elif upper and not name:
            names[position] = upper[-1]
    if above and all(key_named(name) for name in names if name):  # the line over it names the numbers
        over = [cell if column_named(cell) else "" for cell in above[-1]]
        names = [name or cell for name, cell in zip_longest(names, over, fillvalue="")]
    return names


def _with_units(header: list[str], under: list[list[str]]) -> list[str]:
    for cells in under:
        units = [unit if states_unit(unit) else "" for unit in cells] + [""] * len(header)
        header = [
            f"{name} ({unit})" if unit and name not in ("", IGNORED) else name
            for name, unit in zip(header, units, strict=False)
        ]
    return header


def _frame(name: str, rows: list[Row], width: int, aligned: bool) -> pd.DataFrame:
    for line, cells in rows:
        if any(cells[width:]):
            raise InputError(
                f"{name}, line {line}: there are {len(cells)} cells, but the header has {width}. "
                "Put quotes round any name or number that holds the separator."
            )
        if len(cells) < width and aligned:
            raise InputError(f"{name}, line {line}: a cell is missing. Write . for a missing value.")
    grid = np.array([(cells + [""] * width)[:width] for _, cells in rows], dtype=object)
    return pd.DataFrame(grid, index=[line for line, _ in rows], dtype=object)
