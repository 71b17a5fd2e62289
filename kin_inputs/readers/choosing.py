"""The rows and sheets that ``--where`` keeps."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.readers.headers import key_named
from kin_inputs.readers.labels import key, parse_sex
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.table import Table, down


def without_sex(sheet: str) -> str:
    """``Canada`` for the sheets ``Canada - Males`` and ``Canada - Females``."""
    bare = re.sub(
        r"(?i)both sexes|[^\W\d_]+", lambda word: "" if parse_sex(word[0]) and len(word[0]) > 2 else word[0], sheet
    )
    return bare.strip(" -_,()") or sheet


class Choice:
    """Applies the user's choice to each file, and remembers which parts of it some file took up."""

    def __init__(self, where: Mapping[str, tuple[str, ...]], countries: tuple[str, ...]) -> None:
        self.where, self.countries = where, countries
        self.country = ""  # one that chose sheets
        self._offered: dict[str, dict[str, None]] = {}
        self._found: set[tuple[str, str]] = set()

    def of(self, tables: list[Table]) -> list[Table]:
        """What is kept of one file's tables."""
        named = [table for table in tables if not table.country and _sheets_named(table, self.countries)]
        if named:
            tables, self.country = named, without_sex(named[0].sheet)
        for column, values in self.where.items():
            if key(column) == "sheet" and any(table.sheet for table in tables):
                tables = self._sheets(tables, column, values)
                continue
            kept = [found for table in tables if not (found := self._rows(table, column, values)).cells.empty]
            if not kept:
                positions = [(table, position) for table in tables for position in _positions(table, column)]
                choices = sorted({text for table, position in positions for text in table.cells[position]} - {""})
                raise InputError(
                    f"{tables[0].file or tables[0].name}: {column} is never {' or '.join(map(repr, values))}. Choose "
                    f"from: {some_of(choices, separator='; ')}. --where may repeat, where files differ."
                )
            tables = kept
        return tables

    def finish(self) -> None:
        """Refuse a column or a value that no file has."""
        for column, values in self.where.items():
            if column not in self._offered:
                raise InputError(f"--where names the column {column!r}, which none of the files has.")
            for value in values:
                if (column, value) not in self._found:
                    choices = some_of(self._offered[column], separator="; ")
                    raise InputError(
                        f"--where asks for the {column} {value!r}, which no file has. Choose from: {choices}."
                    )

    def _sheets(self, tables: list[Table], column: str, values: tuple[str, ...]) -> list[Table]:
        """The sheets named. A workbook with none of them stays whole, as the choice was meant for another."""
        self._offered.setdefault(column, {}).update(dict.fromkeys(table.sheet for table in tables))
        self._found |= {(column, value) for table in tables for value in _sheets_named(table, values)}
        return [table for table in tables if _sheets_named(table, values)] or tables

    def _rows(self, table: Table, column: str, values: tuple[str, ...]) -> Table:
        if not (positions := _positions(table, column)):
            return table
        keep = pd.Series(False, table.cells.index)
        for position in positions:  # a column of codes may share its name with that of their labels
            cells = table.cells[position].str.casefold()
            self._offered.setdefault(column, {}).update(dict.fromkeys(table.cells[position].unique()))
            for value in values:
                if (same := cells == value.casefold()).any():
                    self._found.add((column, value))
                    keep |= same
        kept = table.rows(keep, f"only the rows where {column} is {' or '.join(values)} are used.")
        return replace(kept, chosen=table.chosen | set(positions))


def _sheets_named(table: Table, values: tuple[str, ...]) -> list[str]:
    names = {key(table.sheet), key(without_sex(table.sheet))} - {""}
    return [value for value in values if key(value) in names]


def _positions(table: Table, column: str) -> list[int]:
    """The columns of that name in the file, or else in that role."""
    if column.startswith("#"):
        return [position for position in range(len(table.header)) if column == f"#{position + 1}"]
    for names in (table.written, table.header, [key_named(name) or "" for name in table.header]):
        if found := [position for position, name in enumerate(names) if name and down(name) == down(column)]:
            return found
    return []
