"""Data frames and labelled arrays, whether from Stata, Parquet or R, to tables."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.readers.headers import UNNAMED, column_named, key_named, states_unit
from kin_inputs.readers.labels import parse_age, parse_sex, parse_years
from kin_inputs.readers.libraries import library, parsing
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.options import Options
from kin_inputs.readers.table import Table, make_table

_ROWS_AT_ONCE = 50_000


def stata_tables(path: Path, options: Options) -> list[Table]:
    """Coded values are read as their labels, and a variable's label may give its meaning or its unit."""
    with parsing(path.name, "Stata file"), pd.read_stata(path, iterator=True, compression=None) as reader:
        labels, frame = reader.variable_labels(), reader.read()
    frame.columns = [_described(name, labels.get(name, "")) for name in frame.columns]
    return [frame_table(path.name, path.name, frame, options)]


def _described(name: str, label: str) -> str:
    if not (key_named(name) or column_named(name)) and (key_named(label) or column_named(label)):
        return label
    return f"{name} ({label.replace('(', '').replace(')', '')})" if states_unit(label) else name


def parquet_tables(path: Path, options: Options) -> list[Table]:
    parquet = library("pyarrow.parquet", path.name)
    with path.open("rb") as file, parsing(path.name, "Parquet file"):
        stored = parquet.ParquetFile(file)
        check_cells(path.name, stored.metadata.num_rows * stored.metadata.num_columns)
        frame = stored.read(use_threads=False).to_pandas()
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif not has_ages(frame) and not frame.index.equals(pd.RangeIndex(len(frame))):
        frame = frame.reset_index(names=[""] * frame.index.nlevels, allow_duplicates=True)
    return [frame_table(path.name, path.name, frame, options)]


def check_cells(name: str, count: int) -> None:
    if count > limits.MAX_CELLS_IN_FRAME:
        raise InputError(
            f"{name} has {count:,} cells, and the limit is {limits.MAX_CELLS_IN_FRAME:,}. Save one country, "
            "or save it as CSV."
        )


def has_ages(frame: pd.DataFrame) -> bool:
    return any(key_named(str(name)) == "age" for name in frame.columns)


def frame_table(name: str, file: str, frame: pd.DataFrame, options: Options) -> Table:
    """The table that the frame would be as a CSV file without its index. Its first row of data is line 1."""
    header = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    if not (table := make_table(name, enumerate(chain([header], _texts(frame))), options)):
        raise InputError(
            f"{name}: its columns are {some_of(filter(None, header), 12)}, and those don't say what it holds. "
            "Give them names such as age, px and fx, or the years of a matrix."
        )
    return replace(table, file=file)


def _texts(frame: pd.DataFrame) -> Iterator[list[str]]:
    for first in range(0, len(frame), _ROWS_AT_ONCE):
        part = frame.iloc[first : first + _ROWS_AT_ONCE]
        yield from map(list, zip(*(_text(column) for _, column in part.items()), strict=True))


def _text(column: pd.Series) -> list[str]:
    # NumPy's own scalars print a single-precision 0.005 as it was typed, and not as 0.004999999888.
    values = column.to_numpy() if column.dtype == np.float32 else column.astype(object)
    # An empty label would pass for a merged cell, and take that of the row above.
    absent = "NA" if key_named(str(column.name)) in ("age", "year", "sex") else ""
    return [
        absent if empty else str(value).removesuffix(".0") for value, empty in zip(values, column.isna(), strict=True)
    ]


def long_frame(name: str, array: xr.DataArray) -> pd.DataFrame:
    """A row for each cell of an array. An axis without a name that is known is named after its labels."""
    if bare := [str(axis) for axis in array.dims if axis not in array.coords]:
        raise InputError(f"{name}: the axis {bare[0]} has no labels. Label each axis with its ages, years or sexes.")
    frame = array.to_series().rename(UNNAMED).reset_index()
    column = column_named(str(array.name))
    axes = [axis if key_named(str(axis)) else axis_kind(frame[axis].unique()) or axis for axis in array.dims]
    if axes.count("age") > 1:
        raise InputError(f"{name}: two of its axes could be ages. Name the axes, one of them age.")
    return frame.set_axis([*axes, array.name if column and not column.age else UNNAMED], axis=1)


def axis_kind(labels: np.ndarray) -> str | None:
    """``year``, ``sex`` or ``age``, if every label is one."""
    texts = [str(label) for label in labels]
    if all((years := parse_years(text)) and years[0] >= 1000 for text in texts):
        return "year"
    return "sex" if all(map(parse_sex, texts)) else "age" if all(map(parse_age, texts)) else None
