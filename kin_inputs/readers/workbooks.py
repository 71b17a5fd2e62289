"""Excel's workbooks, .xlsx and .xls, to a table for each sheet."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from kin_inputs.errors import InputError
from kin_inputs.readers.body import Row
from kin_inputs.readers.libraries import library, parsing
from kin_inputs.readers.options import Options
from kin_inputs.readers.table import HEAD_ROWS, Table, make_table

Sheets = dict[str, Iterable[Iterable[object]]]  # each sheet's rows of cells, by its title


def xlsx_tables(path: Path, options: Options) -> list[Table]:
    openpyxl = library("openpyxl", path.name)
    with path.open("rb") as file, parsing(path.name, "workbook"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs record them wrongly
        return _tables(path.name, {sheet.title: sheet.values for sheet in book.worksheets}, options)


def xls_tables(path: Path, options: Options) -> list[Table]:
    xlrd, content = library("xlrd", path.name), path.read_bytes()
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError(f"{path.name} has a password. Save a copy without one.")

    def value(kind: int, cell: object) -> object:
        if kind == xlrd.XL_CELL_DATE:  # as a day's number, 1-4 made into a date would pass for an age
            return xlrd.xldate_as_datetime(cell, book.datemode)
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell]
        if kind == xlrd.XL_CELL_BOOLEAN:
            return bool(cell)
        return int(cell) if isinstance(cell, float) and cell.is_integer() else cell

    with parsing(path.name, "workbook"):
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
        sheets: Sheets = {
            sheet.name: ([value(cell.ctype, cell.value) for cell in row] for row in sheet.get_rows())
            for sheet in book.sheets()
        }
        return _tables(path.name, sheets, options)


def _tables(file: str, sheets: Sheets, options: Options) -> list[Table]:
    tables = []
    for title, values in sheets.items():
        name = f"{file}, sheet {title}" if len(sheets) > 1 else file
        cells = (["" if cell is None else str(cell) for cell in row] for row in values)
        if table := make_table(name, _padded(enumerate(cells, 1)), options):
            tables.append(replace(table, delimiter="\t", file=file, sheet=title))
    return tables


def _padded(rows: Iterator[Row]) -> Iterator[Row]:
    """A sheet's rows, as wide as the widest of the first, since a row stops at its last filled cell."""
    head = list(islice(rows, HEAD_ROWS))
    width = max((len(cells) for _, cells in head), default=0)
    for line, cells in chain(head, rows):
        yield line, cells + [""] * (width - len(cells))
