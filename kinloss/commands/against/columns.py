"""The columns of a table of means, under our names or DemoKin's."""

import re
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from compare.checks import AGE_MOMENTS
from kin_inputs.errors import InputError
from kin_inputs.kin import CODES
from kin_inputs.question import MEASURES
from kin_inputs.readers.labels import key
from kin_inputs.readers.numerals import decimal_mark, numbers
from kin_inputs.readers.opening import NO_HEADER, open_tables
from kin_inputs.readers.options import checked

Source: TypeAlias = str | PathLike[str] | pd.DataFrame

CAUSE_COLUMN = re.compile(r"deadcause\d+")
_SUMMARY = {"count_living": "living", "count_dead": "deaths", "count_cum_dead": "cumulative_deaths"}
_DEMOKIN = _SUMMARY | {"dead": "deaths"}
_LABELS = ("kin", "branch", "sex_kin", "cause", "stage", "stage_kin")
_VALUES = (*MEASURES, *_DEMOKIN, *AGE_MOMENTS)
_KNOWN = {key(column): column for column in (*_LABELS, "age_focal", "age_kin", "year", "cohort", *_VALUES)}
_EMPTY = ["na", "n/a", "nan", "<na>", "none", "null"]
_COLUMNS = (
    f"a table of means needs the columns kin and age_focal, and any of {', '.join(MEASURES)} "
    f"(DemoKin's {', '.join(_SUMMARY)}), each once."
)


class Columns(NamedTuple):
    """`table` is indexed by line, with labels as text, and numbers as numbers or NaN."""

    name: str
    table: pd.DataFrame
    unused: list[str]
    demokin: bool

    def numbers(self, column: str, whole: bool = False) -> pd.Series:
        values = self.table[column]
        if (bad := (values < 0) | (whole & (values % 1 != 0))).any():
            found = "missing" if np.isnan(value := values[bad.idxmax()]) else f"{value:g}"
            kind = "a whole number" if whole else "a number"
            raise self.error(bad, f"{column} is {found}, but it must be {kind}, 0 or more.")
        return values.astype(int) if whole else values

    def error(self, bad: pd.Series, what: str) -> InputError:
        """An error at the first of the `bad` lines."""
        return InputError(f"{self.name}, line {bad.idxmax()}: {what}")


def read_columns(source: Source) -> Columns:
    if isinstance(source, pd.DataFrame):
        name, delimiter = "the table", ","
        header, cells = list(source.columns), source.astype(object).map(str).set_axis(range(2, len(source) + 2))
    else:
        try:
            first, *others = open_tables(Path(source), checked({}))[0]
        except InputError as error:
            raise InputError(str(error).replace(NO_HEADER, _COLUMNS)) from None
        if others:
            raise InputError(f"{first.file} has several sheets with tables. Save the one to test by itself.")
        name, delimiter, header, cells = first.name, first.delimiter, first.header, first.cells
    names = [_known(str(column)) for column in header]
    used = [column for column in names if column]
    has_values = any(column in _VALUES or CAUSE_COLUMN.fullmatch(column) for column in used)
    if not {"kin", "age_focal"} <= set(used) or len(set(used)) < len(used) or not has_values:
        raise InputError(f"{name}: {_COLUMNS} It has: {', '.join(map(str, header))}.")
    text = {column: cells.iloc[:, place] for place, column in enumerate(names) if column}
    mark = decimal_mark(name, (values for column, values in text.items() if column not in _LABELS), delimiter)
    table = pd.DataFrame(
        {c: _labels(c, v) if c in _LABELS else numbers(name, c, v, mark) for c, v in text.items()}, cells.index
    )
    demokin = any(column in (*_DEMOKIN, "stage_kin") or CAUSE_COLUMN.fullmatch(column) for column in used)
    demokin |= bool(table.kin.isin(CODES["demokin"].keys() - CODES["caswell"].keys()).any())
    table = table.rename(columns=_DEMOKIN)
    if table.columns.duplicated().any() or {"stage", "stage_kin"} <= set(table):
        raise InputError(f"{name} has a column under both our name and DemoKin's. Remove one of the two.")
    # R and pandas write row numbers under no name, and pandas reads that back as "Unnamed: 0".
    unused = [str(c) for c, known in zip(header, names, strict=True) if not known and str(c) not in ("", "Unnamed: 0")]
    return Columns(name, table, unused, demokin)


def _known(column: str) -> str | None:
    if CAUSE_COLUMN.fullmatch(plain := re.sub(r"[\W_]", "", column.lower())):
        return plain
    return "sex_kin" if key(column) == "sex" else _KNOWN.get(key(column))


def _labels(column: str, values: pd.Series) -> pd.Series:
    # "none" is a likely name for a stage, such as a level of education.
    empty = [word for word in _EMPTY if word != "none" or not column.startswith("stage")]
    return values.str.lower().replace(empty, "")
