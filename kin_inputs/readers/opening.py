"""Files to tables: compression, encodings, separators and workbooks."""

import codecs
import csv
import gzip
import hashlib
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.readers.body import Row
from kin_inputs.readers.headers import key_named
from kin_inputs.readers.options import Options
from kin_inputs.readers.table import HEAD_ROWS, Table, find_header, make_table

_SPACES = " "
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What another script, or UTF-8 with a stray byte, looks like in Windows-1252.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|\ufffd|[ÃÂÅ][^\x00-\x7fÀ-ÿ]")
NO_HEADER = (
    f"no header was found in the first {HEAD_ROWS} rows. A table needs a row that names its columns, such "
    "as age, px and fx, or that holds the years of a matrix."
)


def open_tables(path: Path, options: Options) -> tuple[list[Table], str]:
    """A file's tables, and its SHA-256."""
    try:
        if not path.is_file():
            problem = "is not a file" if path.exists() else "doesn't exist"
            raise InputError(f"{path} {problem}. Check the name and the folder.")
        _check_size(path.name, path.stat().st_size, limits.MAX_FILE_BYTES)
        tables = _sheets(path, options) if _is_workbook(path) else [_text_table(path, options)]
        with path.open("rb") as file:
            return tables, hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, NotImplementedError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} can't be read: {reason}. Check that it is whole and readable.") from None


def _check_size(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{name} holds over {limit / 1e6:,.0f} MB, which is the limit. Export one country, as CSV.")


def _is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def _is_workbook(path: Path) -> bool:
    if not _is_zip(path):
        return False
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return False
        _check_size(path.name, sum(part.file_size for part in archive.infolist()), limits.MAX_WORKBOOK_BYTES)
    return True


@contextmanager
def _bytes_of(path: Path) -> Iterator[Any]:
    if _is_zip(path):
        with zipfile.ZipFile(path) as archive:
            parts = [p for p in archive.infolist() if re.fullmatch(r"(?!__).*\.[ct]sv", p.filename.lower())]
            if len(parts) != 1 or parts[0].flag_bits & 1:
                raise InputError(
                    f"{path.name} is neither an .xlsx workbook nor a zip of one CSV file without a password. "
                    "Unpack it, or save it as .xlsx or CSV."
                )
            _check_size(path.name, parts[0].file_size, limits.MAX_FILE_BYTES)
            with archive.open(parts[0]) as part:
                yield part
    else:
        with path.open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file


def _text_table(path: Path, options: Options) -> Table:
    with _bytes_of(path) as file:
        start = file.read(4096)
    if not start.strip():
        raise InputError(f"{path.name} is empty. Download or save it again.")
    if start.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"RDX", b"X\n\x00")):
        raise InputError(f"{path.name} is an .xls, PDF or R data file. Save the table as .xlsx or CSV.")
    if re.match(rb"(?i)\s*<(!doctype|html)", start):
        raise InputError(f"{path.name} is a web page, perhaps a login form. Download the data file itself.")
    marked = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    stated = marked or options.encoding
    fix = "Save it as UTF-8, or name its encoding with --encoding, such as cp1251 or shift_jis."
    try:
        return _decoded(path, stated or "utf-8", "strict", options)
    except UnicodeError:
        if stated:
            raise InputError(f"{path.name} is not text in {stated}. {fix}") from None
    table = _decoded(path, "cp1252", "replace", options)
    for position, name in enumerate(table.header):
        if key_named(name) in ("cause", "group", "country"):
            for line, cell in table.cells[position].drop_duplicates().items():
                if _NOT_WESTERN.search(cell):
                    raise InputError(f"{path.name}, line {line}: {cell!r} is neither UTF-8 nor Windows-1252. {fix}")
    note = "it is not UTF-8, so it is read as Windows-1252. --encoding gives another."
    return replace(table, notes=(f"{path.name}: {note}",))


def _decoded(path: Path, encoding: str, errors: str, options: Options) -> Table:
    with _bytes_of(path) as file, io.TextIOWrapper(file, encoding, errors, newline="") as text:
        return _delimited(path.name, _lines(path.name, text), options)


def _lines(name: str, text: IO[str]) -> Iterator[str]:
    size = 0
    while line := text.readline(limits.MAX_LINE_CHARACTERS):
        if len(line) == limits.MAX_LINE_CHARACTERS:
            raise InputError(f"{name} has a line of {len(line):,} characters or more, so it is not a table.")
        size += len(line)
        if size > limits.MAX_FILE_BYTES:
            _check_size(name, size, limits.MAX_FILE_BYTES)
        yield line if line.endswith(("\n", "\r")) else line + "\n"


def _delimited(name: str, lines: Iterator[str], options: Options) -> Table:
    head = list(islice(lines, HEAD_ROWS))
    scores = {}
    for delimiter in (",", "\t", ";", "|", _SPACES):
        rows = list(_rows(name, head, delimiter))
        if found := find_header(rows, options, aligned=delimiter == _SPACES):
            # Any text splits at spaces, so they count only where no other separator does nearly as well.
            scores[delimiter] = found[0] / (2 if delimiter == _SPACES else 1)
    delimiter = max(scores, key=scores.__getitem__, default=",")
    every = _closed(name, _rows(name, chain(head, lines), delimiter))
    if not (table := make_table(name, every, options, aligned=delimiter == _SPACES)):
        raise InputError(f"{name}: {NO_HEADER}")
    return replace(table, delimiter=delimiter, file=name)


def _rows(name: str, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == _SPACES:
        for number, line in enumerate(lines, 1):
            quoted = '"' in line
            yield number, [w.strip('"') for w in re.findall(r'"[^"]*"|\S+', line)] if quoted else line.split()
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}. Is a quotation mark unclosed?") from None


def _closed(name: str, rows: Iterator[Row]) -> Iterator[Row]:
    """Refuse an unclosed quotation mark, which would turn the rows after it into one cell."""
    before = 0
    for line, cells in rows:
        if line > before + 1 and (line > before + 20 or cells[-1].endswith(("\n", "\r"))):
            raise InputError(f"{name}, line {before + 1}: a quotation mark isn't closed. Close or remove it.")
        before = line
        yield line, cells


def _sheets(path: Path, options: Options) -> list[Table]:
    import openpyxl

    tables = []
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record them wrongly
                name = f"{path.name}, sheet {sheet.title}" if len(book.worksheets) > 1 else path.name
                cells = (["" if cell is None else str(cell) for cell in row] for row in sheet.values)
                rows = _padded(enumerate(cells, 1))
                if table := make_table(name, rows, options):
                    tables.append(replace(table, delimiter="\t", file=path.name, sheet=sheet.title))
        except InputError:
            raise
        except Exception as error:  # openpyxl lets the errors of its parsers through
            raise InputError(f"{path.name} is a damaged workbook ({error}). Save it again.") from None
    if not tables:
        raise InputError(f"{path.name}: {NO_HEADER}")
    return tables


def _padded(rows: Iterator[Row]) -> Iterator[Row]:
    """A sheet's rows, as wide as the widest of the first, since a row stops at its last filled cell."""
    head = list(islice(rows, HEAD_ROWS))
    width = max((len(cells) for _, cells in head), default=0)
    for line, cells in chain(head, rows):
        yield line, cells + [""] * (width - len(cells))
