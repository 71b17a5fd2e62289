"""What the user gave for each input, to catalogs."""

import os
from collections.abc import Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.readers.catalog import Catalog
from kin_inputs.readers.countries import code_of, mismatch
from kin_inputs.readers.labels import key, parse_sex
from kin_inputs.readers.notes import CHECK, Notes, of_file, some_of
from kin_inputs.readers.objects import object_table
from kin_inputs.readers.opening import open_tables
from kin_inputs.readers.options import Options
from kin_inputs.readers.records import USES, Source, read_source
from kin_inputs.readers.table import Table


class Gatherer:
    """Opens each file once, and keeps the notes and hashes of what was read."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.notes = Notes()
        self.hashes: list[tuple[str, str]] = []
        self.countries: list[str] = []
        self._about: dict[str, str] = {}
        self._files: dict[Path, list[Table]] = {}
        self._filtered: set[str] = set()

    def catalog(self, role: str, given: Any, *, if_any: bool = False) -> Catalog:
        """What `given` holds for `role`. With `if_any`, it was given for another, and may hold nothing."""
        sources: list[Source] = []
        for sex, item in items_of(role, given):
            tables = [kept for table in self.tables(role, item) if (kept := self._where(table))]
            found = [source for table in tables if (source := read_source(table, role, sex, self.options))]
            if if_any:
                found = [source for source in found if not source.layout.assumed]
            elif not found:
                name, columns = (tables[0].name, tables[0].header) if tables else (item, [])
                raise InputError(
                    f"{name} has nothing for --{role.replace('_', '-')}{f' ({sex})' if sex else ''}, "
                    f"which needs one of: {', '.join(USES[role])}. Its columns are: {some_of(columns, 12)}."
                )
            sources += found
        for source in sources:
            self._describe(source)
        return Catalog(sources, self.notes)

    def tables(self, role: str, item: Any) -> list[Table]:
        if not isinstance(item, str | os.PathLike):
            name = getattr(item, "attrs", {}).get("name", f"the {role} {type(item).__name__}")
            return [object_table(str(name), item, self.options)]
        path = Path(os.path.expanduser(item))  # noqa: PTH111, as Path.expanduser refuses a name like ~$a.xlsx
        if path not in self._files:
            self._files[path], digest = open_tables(path, self.options)
            self.hashes.append((path.name, digest))
        return self._files[path]

    def finish(self) -> None:
        """Refuse a choice of rows that no file took up, and note one of a country."""
        for column in self.options.where:
            if column not in self._filtered:
                raise InputError(f"--where names the column {column!r}, which none of the files has.")
        if warning := mismatch(self._about, self.options.countries):
            self.notes.add(warning)
            self.countries.clear()  # no one of them names these rates
        elif self.options.countries and not self.countries:
            known = {code_of(name) for name in self._about.values()} & set(map(code_of, self.options.countries))
            if not known - {None}:
                self.notes.add(f"{CHECK}the country: no file has a column of countries, so --country chose nothing.")

    def _where(self, table: Table) -> Table | None:
        for column, values in self.options.where.items():
            if key(column) == "sheet" and table.sheet:
                self._filtered.add(column)
                if key(table.sheet) not in map(key, values):
                    return None
            elif table.has(key(column)):
                self._filtered.add(column)
                cells = table.column(key(column))
                keep = cells.str.casefold().isin([value.casefold() for value in values])
                if not keep.any():
                    choices = some_of(sorted(set(cells) - {""}), separator="; ")
                    raise InputError(f"{table.name}: {column} is never {values[0]!r}. Choose from: {choices}.")
                table = table.rows(keep, f"only the rows where {column} is {' or '.join(values)} are used.")
        return table

    def _describe(self, source: Source) -> None:
        layout, table = source.layout, source.layout.table
        name = table.file or table.name
        if table.country:
            self.countries.append(table.country)
        titled = table.title.split(",")[0].strip()
        if about := table.country or (titled if code_of(titled) else ""):
            self._about[name if self._about.get(name, about) == about else f"another {name}"] = about
        if layout.kind != "a tidy table" or table.country:
            self.notes.add(f"{name} is read as {layout.kind}{f', for {table.country}' if table.country else ''}.")
        for note in (*table.notes, *(of_file(name, note) for note in layout.notes)):
            self.notes.add(note)
        hidden = source.records.suppressed & source.records.quantity.isin(["deaths", "births"])
        if hidden.any():
            self.notes.add(
                f"{name}: {hidden.sum():,} counts are suppressed (1 to 9 each). Where a total includes them "
                "they stay in it; otherwise each counts as 5."
            )


def items_of(role: str, given: Any, sex: str | None = None) -> Iterator[tuple[str | None, Any]]:
    """Each file or object of an input, with the sex that a mapping gives it."""
    if isinstance(given, Mapping):
        if not all(isinstance(name, str) and parse_sex(name) for name in given):
            try:
                yield sex, pd.DataFrame(dict(given))
            except (TypeError, ValueError) as error:
                raise InputError(f"{role} is a mapping, but neither of sexes nor of columns: {error}.") from None
            return
        for name, item in given.items():
            yield from items_of(role, item, parse_sex(name))
    elif isinstance(given, list | tuple) and not (given and all(isinstance(item, Real) for item in given)):
        for item in given:
            yield from items_of(role, item, sex)
    elif given is not None:
        yield sex, given
