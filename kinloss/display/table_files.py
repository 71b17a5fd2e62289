"""Writing a table for a paper as a file.

People edit such files, so each is sealed with a digest of what was written. Only a file whose seal still holds is
replaced. In a workbook the seal is the zip file's comment, which any program that saves it again leaves out.
"""

import hashlib
import io
import os
import struct
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from kin_inputs.errors import InputError

_SEALS = {".md": "\n<!-- kinloss {} -->\n", ".tex": "% kinloss {}\n", ".xlsx": "kinloss {}"}
_DIGITS = 16


def write(path: Path, makers: Mapping[str, Callable[[], bytes]]) -> Path:
    """Write what the maker for the file's ending gives."""
    if (ending := path.suffix.lower()) not in makers:
        raise InputError(f"{path}: a table's name must end in .md (Markdown), .tex (LaTeX) or .xlsx (Excel).")
    if os.path.lexists(path) and not (path.is_file() and _is_sealed(path.read_bytes(), ending)):
        raise InputError(
            f"{path} is already there, and it is not a table as kinloss left it, so it is not replaced. "
            "Move it, or choose another name."
        )
    if blocking := [above for above in path.parents if above.is_file()]:
        raise InputError(f"{blocking[0]} is a file, so {path} can't be written. Choose another folder.")
    body = makers[ending]()
    if ending == ".xlsx":
        body = body[:-2] + struct.pack("<H", len(_seal(b"", ending)))  # a zip file ends with its comment's length
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(body + _seal(body, ending))
    return path


def _seal(body: bytes, ending: str) -> bytes:
    return _SEALS[ending].format(hashlib.sha256(body).hexdigest()[:_DIGITS]).encode()


def _is_sealed(held: bytes, ending: str) -> bool:
    body = held[: -len(_seal(b"", ending))]
    return held == body + _seal(body, ending)


def workbook(caption: str, table: pd.DataFrame, decimals: Sequence[int | None], note: str) -> bytes:
    """One sheet. Cells hold whole values, and show the `decimals` of their column, which are None for labels."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Border, Font, Side
    from openpyxl.utils import get_column_letter

    book, rule, last = Workbook(), Side("thin"), len(table) + 2
    sheet = book.active
    sheet.title = "Table"

    def put(row: int, column: int, value: object, side: str = "left") -> None:
        cell = sheet.cell(row, column)
        cell.alignment = Alignment(side, "bottom" if row == 2 else "top", wrap_text=True)
        if isinstance(value, str):
            cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
            cell.data_type = "s"  # a name that starts with = is no formula
        elif pd.notna(value):
            cell.value = value

    width = 0
    for column, ((heading, values), places) in enumerate(zip(table.items(), decimals, strict=True), 1):
        side = "left" if places is None else "right"
        put(2, column, heading, side)
        # Labels that are all ages or years are numbers too.
        whole = places is None and values.str.fullmatch(r"0|[1-9][0-9]{0,3}").all()
        for row, value in enumerate(values.astype(int) if whole else values, 3):
            put(row, column, value, side)
            if places is not None:
                sheet.cell(row, column).number_format = "#,##0" + ("." + "0" * places) * (places > 0)
        sheet.cell(2, column).font, sheet.cell(2, column).border = Font(bold=True), Border(top=rule, bottom=rule)
        sheet.cell(last, column).border = Border(bottom=rule)
        size = 17 if places is not None else min(max(len(str(heading)), *values.str.len()) + 3, 45)
        sheet.column_dimensions[get_column_letter(column)].width = size
        width += size
    for row, text in ((1, caption), (last + 1, f"Note: {note}")):
        put(row, 1, text)
        sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=table.shape[1])
        sheet.row_dimensions[row].height = min(15 * (len(text) // width + 2), 400)  # merged cells don't grow
    sheet["A1"].font, sheet.freeze_panes = Font(bold=True), "A3"
    book.save(held := io.BytesIO())
    return held.getvalue()
