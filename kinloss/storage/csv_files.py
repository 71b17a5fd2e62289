"""Tables to CSV and back, with text kept as text."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kin_inputs.arrays import Integers
from kinloss.storage.numerals import DIGITS, GAP, Texts, as_rows, numerals

_FORMULA = ("=", "+", "-", "@", "\t", "\r")
_ROWS = 100_000  # formatted at a time
_BYTES = 500_000  # joined at a time, to stay in the processor's cache
_FEW = 1000  # numbers, which Python formats sooner than arrays do


def write_csv(table: pd.DataFrame, path: Path, *, digits: int | None = None, append: bool = False) -> None:
    """Write UTF-8 CSV, with numbers in full unless `digits` is given. `append` adds rows, without a header.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which keeps it text.
    """
    number = "%r" if digits is None else f"%.{digits}g"
    with path.open("ab" if append else "wb") as file:
        if not append:
            file.write((",".join(_cell(str(name), number) for name in table) + "\n").encode())
        for start in range(0, len(table), _ROWS):
            columns = [_cells(column, number) for _, column in table.iloc[start : start + _ROWS].items()]
            file.writelines(_lines(columns))


def text_columns(table: pd.DataFrame) -> list[str]:
    return [str(name) for name, column in table.items() if not pd.api.types.is_numeric_dtype(column)]


def read_csv(path: Path, text: Iterable[str]) -> pd.DataFrame:
    """Read what `write_csv` wrote. The `text` columns stay text, even where a name is ``NA`` or ``007``."""
    names = pd.read_csv(path, nrows=0).columns
    text = [name for name in text if name in names]
    missing = {name: [""] for name in names if name not in text}
    table = pd.read_csv(path, dtype=dict.fromkeys(text, str), keep_default_na=False, na_values=missing)
    for name in text:
        if guarded := {cell: cell[1:] for cell in table[name].unique() if cell[:1] == "'" and _is_formula(cell)}:
            table[name] = table[name].replace(guarded)
    return table


def _cells(column: pd.Series, number: str) -> tuple[Texts, Integers]:
    """The distinct values as text, and each row's place among them. An empty cell is at −1."""
    places, values = pd.factorize(column)
    if column.dtype.kind != "f":
        cells = as_rows([_cell(value, number) for value in values.tolist()])
    elif number == f"%.{DIGITS}g" and len(values) > _FEW:
        cells = numerals(np.asarray(values, float))
    else:
        cells = as_rows([number % (value + 0.0) for value in values.tolist()])
    ended = np.full((len(cells) + 1, cells.shape[1] + 1), GAP[0], np.uint8)
    ended[:-1, :-1], ended[:, -1] = cells, ord(",")
    return ended, places


def _lines(columns: list[tuple[Texts, Integers]]) -> Iterator[bytes]:
    """Joining the cells as arrays is several times as fast as pandas' own writer."""
    if not columns:
        return
    at_once = max(_BYTES // sum(cells.shape[1] for cells, _ in columns), 1)
    for start in range(0, len(columns[0][1]), at_once):
        lines = np.hstack([cells.take(places[start : start + at_once], axis=0) for cells, places in columns])
        lines[:, -1] = ord("\n")
        yield lines.tobytes().translate(None, GAP)


def _cell(value: Any, number: str) -> str:
    if not isinstance(value, str):
        return number % float(value) if isinstance(value, float) else str(value)
    text = f"'{value}" if _is_formula(value) else value
    return '"{}"'.format(text.replace('"', '""')) if any(mark in text for mark in ',"\r\n') else text


def _is_formula(text: str) -> bool:
    return text.lstrip("'").startswith(_FORMULA)
