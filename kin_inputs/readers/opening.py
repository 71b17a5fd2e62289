"""Files to tables: their kind, compression, encoding and separator."""

import bz2
import codecs
import csv
import gzip
import hashlib
import io
import lzma
import re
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
from kin_inputs.readers import r_files
from kin_inputs.readers.body import Row
from kin_inputs.readers.frames import parquet_tables, stata_tables
from kin_inputs.readers.headers import key_named
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.options import Options
from kin_inputs.readers.socsim import is_socsim, socsim_tables
from kin_inputs.readers.table import HEAD_ROWS, Table, find_header, make_table
from kin_inputs.readers.workbooks import xls_tables, xlsx_tables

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
_PACKINGS = ((rb"\x1f\x8b", gzip.open), (rb"BZh\d1AY&SY", bz2.open), (rb"\xfd7zXZ", lzma.open))
_BINARY = (
    (rb"\xd0\xcf\x11\xe0", xls_tables),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", stata_tables),  # Stata 13 and later, then the earlier formats
    (rb"PAR1[\x00-\x1f]", parquet_tables),
)
_UNREAD = {rb"%PDF": "a PDF", rb"\$FL[23]": "an SPSS", rb"ARROW1": "a Feather", rb"\x00{12}\xc2\xea": "a SAS"}
NO_HEADER = (
    f"no header was found in the first {HEAD_ROWS} rows. A table needs a row that names its columns, such "
    "as age, px and fx, or that holds the years of a matrix. For other names, give --column age=NAME --column qx=NAME."
)


def open_tables(path: Path, options: Options) -> tuple[list[Table], str]:
    """A file's tables, and its SHA-256. ``FILE::NAME`` is one sheet of a workbook, or one of R's objects."""
    try:
        file_name, _, part = path.name.partition("::")
        path, part = (path.with_name(file_name), part) if file_name and not path.is_file() else (path, "")
        if not path.is_file():
            problem = "is not a file" if path.exists() else "doesn't exist"
            raise InputError(f"{path} {problem}. Check the name and the folder.")
        _check_size(path.name, path.stat().st_size, limits.MAX_FILE_BYTES)
        tables = _tables(path, part, options)
        with path.open("rb") as file:
            return tables, hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, NotImplementedError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} can't be read: {reason}. Check that it is whole and readable.") from None


def _tables(path: Path, part: str, options: Options) -> list[Table]:
    """The tables of a file, whose kind is told by its first bytes and never by its name."""
    if _is_workbook(path):
        tables = xlsx_tables(path, options)
    else:
        with _bytes_of(path) as file:
            start = file.read(4096)
            if start.startswith(r_files.WORKSPACE + r_files.ONE_OBJECT):
                content = start + file.read(limits.MAX_WORKBOOK_BYTES)
                _check_size(path.name, len(content), limits.MAX_WORKBOOK_BYTES)
                return r_files.r_tables(path.name, content, part, options)
        if read := next((read for mark, read in _BINARY if re.match(mark, start)), None):
            with path.open("rb") as file:
                if file.read(len(start)) != start:
                    raise InputError(f"{path.name} is compressed, and isn't text or R data. Unpack it.")
            _check_size(path.name, path.stat().st_size, limits.MAX_WORKBOOK_BYTES)
            tables = read(path, options)
        else:
            tables = _text_tables(path, start, options)
    if not tables:
        raise InputError(f"{path.name}: {NO_HEADER}")
    if not (chosen := [table for table in tables if not part or table.sheet.casefold() == part.casefold()]):
        sheets = some_of(table.sheet for table in tables if table.sheet)
        fix = f"After the :: write one of: {sheets}" if sheets else f"It has only one, so leave out ::{part}"
        raise InputError(f"{path.name} has no table named {part}. {fix}.")
    return chosen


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
            yield next((unpack(file) for mark, unpack in _PACKINGS if re.match(mark, file.peek(10))), file)


def _text_tables(path: Path, start: bytes, options: Options) -> list[Table]:
    if not start.strip():
        raise InputError(f"{path.name} is empty. Download or save it again.")
    if kind := next((kind for mark, kind in _UNREAD.items() if re.match(mark, start)), None):
        raise InputError(f"{path.name} is {kind} file, which kinloss doesn't read. Save the table as .xlsx or CSV.")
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
    tables = _decoded(path, "cp1252", "replace", options)
    for position, name in enumerate(tables[0].header):
        if key_named(name) in ("cause", "group", "country") or name.lower() in (
            "stage",
            "from",
            "to",
            "mother",
            "child",
        ):
            for line, cell in tables[0].cells[position].drop_duplicates().items():
                if _NOT_WESTERN.search(cell):
                    raise InputError(f"{path.name}, line {line}: {cell!r} is neither UTF-8 nor Windows-1252. {fix}")
    note = f"{path.name}: it is not UTF-8, so it is read as Windows-1252. If names look wrong, give its --encoding."
    return [replace(table, notes=(*table.notes, note)) for table in tables]


def _decoded(path: Path, encoding: str, errors: str, options: Options) -> list[Table]:
    with _bytes_of(path) as file, io.TextIOWrapper(file, encoding, errors, newline="") as text:
        lines = _lines(path.name, text)
        head = list(islice(lines, HEAD_ROWS))
        if is_socsim(head):
            return socsim_tables(path.name, chain(head, lines))
        return [_delimited(path.name, chain(head, lines), options)]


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
