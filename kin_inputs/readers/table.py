"""Rows of cells to a table: its header, and the titles above it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np
import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.rates import SEXES
from kin_inputs.readers.body import Row, read_body, trimmed
from kin_inputs.readers.headers import header_score, key_named, states_unit
from kin_inputs.readers.labels import key, parse_age, parse_sex
from kin_inputs.readers.notes import of_file
from kin_inputs.readers.numerals import is_number
from kin_inputs.readers.options import Options

HEAD_ROWS = 100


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


def renamed(cells: list[str], options: Options) -> list[str]:
    """A header with the names that the user gave its columns."""
    roles = {name.casefold(): role for name, role in options.columns.items()}
    return [options.columns.get(cell) or roles.get(cell.casefold(), cell) for cell in cells]


def find_header(head: Sequence[Row], options: Options, *, aligned: bool = False) -> tuple[int, int] | None:
    """The score and position of the likeliest header. With `aligned`, the next row must be as wide."""
    best = None
    filled = [(position, cells) for position, (_, raw) in enumerate(head) if any(cells := trimmed(raw))]
    for index, (position, cells) in enumerate(filled):
        after = filled[index + 1][1] if index + 1 < len(filled) else cells
        if aligned and len(after) - len(cells) not in (0, 1):
            continue
        if (score := header_score(renamed(cells, options))) and (best is None or score > best[0]):
            best = score, position
        elif best and sum(map(is_number, cells)) >= 2:
            break  # the data have begun
    return best


def make_table(name: str, rows: Iterator[Row], options: Options, *, aligned: bool = False) -> Table | None:
    """The table in these rows, or None if none of the first is a header."""
    head = list(islice(rows, HEAD_ROWS))
    if not (found := find_header(head, options, aligned=aligned)):
        return None
    position = found[1]
    header = renamed(trimmed(head[position][1]), options)
    after = [cells for _, raw in head[position + 1 :] if any(cells := trimmed(raw))]
    longer = all(len(cells) == len(header) + 1 and cells[-1] for cells in after)
    distinct = len({cells[0] for cells in after}) == len(after)
    # A first column of ages is distinct too, and an unquoted decimal comma also adds a cell.
    if after and longer and distinct and (aligned or key_named(header[0]) != "age"):
        header = ["", *header]  # R's write.table gives the row names no heading
    body, below, country = read_body(name, header, chain(head[position + 1 :], rows), options.countries)
    if body and _are_units(header, body[0][1]):
        units = [unit if states_unit(unit) else "" for unit in body.pop(0)[1]] + [""] * len(header)
        header = [f"{name} ({unit})" if name and unit else name for name, unit in zip(header, units, strict=False)]
    if not body:
        raise InputError(f"{name}: there are no rows of data under the header on line {head[position][0]}.")
    width = len(header)
    for line, cells in body:
        if any(cells[width:]):
            raise InputError(
                f"{name}, line {line}: there are {len(cells)} cells, but the header has {width}. "
                "Put quotes round any name or number that holds the separator."
            )
        if len(cells) < width and aligned:
            raise InputError(f"{name}, line {line}: a cell is missing. Write . for a missing value.")
    grid = np.array([(cells + [""] * width)[:width] for _, cells in body], dtype=object)
    frame = pd.DataFrame(grid, index=[line for line, _ in body], dtype=object)
    above = [cells for _, raw in head[:position] if any(cells := trimmed(raw))]
    return Table(name, header, frame, above, below, country=country)


def _are_units(header: list[str], cells: list[str]) -> bool:
    """Whether the row under a header gives the columns' units."""
    data = any(is_number(cell) or parse_age(cell) or parse_sex(cell) in SEXES for cell in cells)
    return not data and not {"age", "year"}.isdisjoint(map(key_named, header))
