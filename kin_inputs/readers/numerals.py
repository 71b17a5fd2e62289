"""Numbers as people write them: decimal commas, marks between thousands, and words for "missing"."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.rates import Floats

_MISSING = {"", ".", "..", "...", "…", ":", "-", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null"}
_MISSING |= {"none", "missing", "not applicable", "not available", "unreliable", "suppressed"}
_SPACES = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_ASCII = str.maketrans("−－．，０１２３４５６７８９", "--.,0123456789")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be a thousand or about one
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def is_number(text: str) -> bool:
    return any(form.fullmatch(_bare(text)) for form in _FORMS.values())


def decimal_mark(name: str, columns: Iterable[pd.Series], delimiter: str) -> str:
    """The decimal mark of a table: that of its first number which can be read in one way only."""
    doubtful = None
    for column in columns:
        counts = delimiter == ";" or any(len(cell) > 1 and cell.isdigit() for cell in column.to_numpy()[:5000])
        for line, cell in zip(column.index, column.to_numpy(), strict=True):
            if "." not in cell and "," not in cell:
                continue
            if _EITHER.fullmatch(text := _bare(cell)):
                usual = delimiter == "," or ("." in text and not counts)
                doubtful = doubtful or (None if usual else (line, text))
            elif len(marks := [mark for mark, form in _FORMS.items() if form.fullmatch(text)]) == 1:
                return marks[0]
    if doubtful:
        raise InputError(
            f"{name}, line {doubtful[0]}: {doubtful[1]} may have decimals or be in the thousands, and no "
            "other number settles it. Give the decimal mark with --decimal . or --decimal ,"
        )
    return "."


def numbers(name: str, title: str, column: pd.Series, mark: str) -> Floats:
    """A column of text as numbers, NaN where one is missing."""
    codes, cells = pd.factorize(column.to_numpy())
    form, other = _FORMS[mark], "," if mark == "." else "."
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        readable = form.fullmatch(text := cell) or form.fullmatch(text := _bare(cell))
        if readable and abs(value := float(text.replace(other, "").replace(mark, "."))) < 1e100:
            values[index] = value / 100 if cell.endswith("%") else value
        elif cell.lower() not in _MISSING:
            fix = f"This file's decimal mark is {mark!r}: use it throughout, or give --decimal."
            raise InputError(
                f"{name}, line {column.index[np.argmax(codes == index)]}: {title} is {cell[:40]!r}, which is "
                f"not a usable number. {fix if _FORMS[other].fullmatch(text) else 'Correct the cell.'}"
            )
    return values[codes]


def _bare(text: str) -> str:
    return _SPACES.sub("", text.translate(_ASCII)).removesuffix("%").strip()
