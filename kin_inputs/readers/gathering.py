"""What the user gave for each input, to catalogs."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.readers.accounts import check_roles, unused_columns
from kin_inputs.readers.catalog import Catalog
from kin_inputs.readers.choosing import Choice
from kin_inputs.readers.countries import code_of, mismatch
from kin_inputs.readers.headers import column_named, key_named
from kin_inputs.readers.labels import parse_sex
from kin_inputs.readers.layout import TIDY, Layout
from kin_inputs.readers.notes import CHECK, IMPORTANT, Notes, of_file, some_of
from kin_inputs.readers.numerals import is_number
from kin_inputs.readers.objects import object_table
from kin_inputs.readers.opening import open_tables
from kin_inputs.readers.options import Options
from kin_inputs.readers.r_files import RObject
from kin_inputs.readers.records import USES, Source, read_source
from kin_inputs.readers.renaming import in_file
from kin_inputs.readers.table import Table
from kin_inputs.readers.united_nations import CENTRAL_USED, central_sheets


@dataclass(frozen=True, eq=False)
class Opened:
    """The tables of a file that was opened before."""

    tables: list[Table]


class Gatherer:
    """Opens each file once, and keeps the notes and hashes of what was read."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.notes = Notes()
        self.hashes: list[tuple[str, str]] = []
        self.countries: list[str] = []
        self._about: dict[str, str] = {}
        self._files: dict[Path, list[Table]] = {}
        self._choice = Choice(options.where, options.countries)
        self._opened: list[Table] = []
        self._readings: dict[tuple[object, str], list[Layout]] = {}  # each table's, and none for one unused

    @property
    def paths(self) -> tuple[str, ...]:
        """Where the files that were opened are. ``FILE::NAME`` is a part of FILE."""
        return tuple(
            str(path.absolute()) if path.exists() else str(path.absolute()).rpartition("::")[0] for path in self._files
        )

    def catalog(self, role: str, given: Any, *, if_any: bool = False) -> Catalog:
        """What `given` holds for `role`. With `if_any`, it was given for another, and may hold nothing."""
        sources: list[Source] = []
        for sex, item in items_of(role, given):
            tables = self.chosen(role, item)
            found = []
            for table in tables:
                whose = os.fspath(item) if isinstance(item, str | os.PathLike) else id(item)
                readings = self._readings.setdefault((whose, table.sheet), [])
                source = read_source(table, role, sex, self.options, if_named=if_any)
                if source:
                    readings.append(source.layout)
                    found.append(source)
            if not found and not if_any:
                raise _nothing_for(role, sex, tables[0])
            sources += found
        for source in sources:
            self._describe(source)
        return Catalog(sources, self.notes)

    def chosen(self, role: str, item: Any) -> list[Table]:
        """The tables of a file or an object, with only the sheets and rows that the user chose."""
        tables = self._choice.of(self.tables(role, item))
        central = central_sheets(tables)
        if len(central) < len(tables):
            self.notes.add(f"{tables[0].file}: {CENTRAL_USED}")
        return central

    def tables(self, role: str, item: Any) -> list[Table]:
        if isinstance(item, RObject):
            item = Opened(item.tables(self.options))
        if isinstance(item, Opened):
            self._opened += item.tables
            return item.tables
        if not isinstance(item, str | os.PathLike):
            name = getattr(item, "attrs", {}).get("name", f"the {role} {type(item).__name__}")
            self._opened.append(object_table(str(name), item, self.options))
            return self._opened[-1:]
        path = Path(os.path.expanduser(item))  # noqa: PTH111, as Path.expanduser refuses a name like ~$a.xlsx
        if path not in self._files:
            roles = {in_file(name, path.name): role for name, role in self.options.columns.items()}
            self._files[path], digest = open_tables(path, replace(self.options, columns=roles))
            self._opened += self._files[path]
            self.hashes.append((path.name, digest))
        return self._files[path]

    def check_choice(self) -> None:
        """Refuse a choice of rows that no file took up."""
        self._choice.finish()

    def finish(self) -> None:
        """Refuse a choice of rows or columns that no file took up, and note what was left unused."""
        self.check_choice()
        check_roles(self.options.columns, self._opened)
        self._note_unused()
        if self._choice.country:
            self.countries.append(self._choice.country)
        if warning := mismatch(self._about, self.options.countries):
            self.notes.add(warning)
            self.countries.clear()  # no one of them names these rates
        elif self.options.countries and not self.countries:
            known = {code_of(name) for name in self._about.values()} & set(map(code_of, self.options.countries))
            if not known - {None}:
                self.notes.add(f"{CHECK}the country: no file has a column of countries, so --country chose nothing.")

    def _note_unused(self) -> None:
        sheets: dict[str, list[str]] = {}
        for (whose, sheet), layouts in self._readings.items():
            if not layouts and sheet:
                sheets.setdefault(Path(str(whose)).name, []).append(sheet)
            elif layouts and layouts[0].open_ended and (note := unused_columns(layouts)):
                self.notes.add(of_file(layouts[0].table.file or layouts[0].table.name, note))
        for file, names in sheets.items():
            self.notes.add(f"{file}: these sheets aren't used: {some_of(names, 12, '; ')}.")

    def _describe(self, source: Source) -> None:
        layout, table = source.layout, source.layout.table
        name = table.file or table.name
        if table.country:
            self.countries.append(table.country)
        titled = table.title.split(",")[0].strip()
        if about := table.country or (titled if code_of(titled) else ""):
            self._about[name if self._about.get(name, about) == about else f"another {name}"] = about
        if layout.kind != TIDY or table.country:
            self.notes.add(f"{name} is read as {layout.kind}{f', for {table.country}' if table.country else ''}.")
        for note in (*table.notes, *(of_file(name, note) for note in layout.notes)):
            self.notes.add(note)
        hidden = source.records.suppressed & source.records.quantity.isin(["deaths", "births"])
        if hidden.any():
            self.notes.add(
                f"{IMPORTANT}{name}: {hidden.sum():,} counts are suppressed, which means that each is from 1 to 9. If "
                "a total includes them, they stay in that total. Otherwise each is counted as 5."
            )


def _nothing_for(role: str, sex: str | None, table: Table) -> InputError:
    wanted = [quantity for quantity in USES[role] if quantity not in ("ax", "ex")]
    unknown = [
        position
        for position, name in enumerate(table.header)
        if not key_named(name) and not column_named(name) and any(map(is_number, table.cells[position].iloc[:50]))
    ]
    example = "qx" if role == "mortality" else wanted[0]
    likely = max(reversed(unknown), key=lambda position: table.cells[position].nunique(), default=None)
    fix = "" if likely is None else f" Say which holds what, as with {table.naming(example, likely)}."
    return InputError(
        f"{table.name} has nothing for --{role.replace('_', '-')}{f' ({sex})' if sex else ''}, which needs one of: "
        f"{', '.join(wanted)}. Its columns are: {some_of(table.written or table.header, 12)}.{fix}"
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
