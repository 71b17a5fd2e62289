"""R's .rds, .rda and .RData files. Each data frame, matrix or vector is the table that write.csv would save."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from kin_inputs.errors import InputError
from kin_inputs.readers.frames import axis_kind, check_cells, frame_table, has_ages, long_frame
from kin_inputs.readers.headers import column_named, key_named
from kin_inputs.readers.libraries import library, parsing
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.options import Options
from kin_inputs.readers.table import Table

WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"RDA2\r\n", b"RDA3\r\n")
ONE_OBJECT = (b"X\n\0\0\0", b"A\n2\n", b"A\n3\n", b"A\r\n2\r\n", b"A\r\n3\r\n")
Numbers: TypeAlias = pd.DataFrame | xr.DataArray | np.ndarray


@dataclass(frozen=True, eq=False)
class RObject:
    """An object of a running R, under its name there. It is read as it would be from an .rds file."""

    name: str
    value: Any

    def tables(self, options: Options) -> list[Table]:
        return _tables(self.name, self.value, "", options, workspace=False)


def r_tables(file: str, content: bytes, chosen: str, options: Options) -> list[Table]:
    """The tables in one object, which `chosen` names if there are several. A list's elements are like sheets."""
    return _tables(file, _objects(file, content), chosen, options, workspace=content.startswith(WORKSPACE))


def _tables(file: str, saved: Any, chosen: str, options: Options, *, workspace: bool) -> list[Table]:
    parts = dict(_parts("", saved))
    found = {name: part for name, part in parts.items() if _holds_numbers(part) and not _is_axis(name, part)}
    if not found:
        raise InputError(
            f"{file} holds no data frame, matrix or vector of numbers, alone or in a list with names. Save "
            "the rates as one of those."
        )
    if chosen:
        parts = {name: part for name, part in parts.items() if f"{name}::".startswith(chosen.replace("$", "::") + "::")}
        if found.keys().isdisjoint(parts):
            raise InputError(f"{file} has no table named {chosen}. After the :: write one of: {some_of(found)}.")
    elif workspace and len(objects := dict.fromkeys(n.partition("::")[0] for n in found)) > 1:
        raise InputError(
            f"{file} holds several objects: {some_of(objects)}. Name the one to use after the file, as in "
            f"{file}::{next(iter(objects))}."
        )
    unused = [name for name in parts if name not in found]
    notes = [f"{file}: what isn't a table of rates or counts is left out ({some_of(unused, 8)})."] if unused else []
    tables = []
    for name in filter(found.__contains__, parts):
        place = f"{file}::{name}" if len(found) > 1 else file
        check_cells(place, found[name].size)
        table = frame_table(place, file, _as_written(place, found[name]), options)
        own = name.rpartition("::")[2]
        column = column_named(own)  # Dx or Ex, which say as much as a title
        title = [[column.quantity]] if column and column.quantity in ("deaths", "population") else []
        tables.append(replace(table, above=title, sheet=own, notes=(*table.notes, *notes)))
    return tables


def _objects(file: str, content: bytes) -> Any:
    """What was saved: the object of an .rds file, or those of a workspace by name."""
    rdata = library("rdata", file)
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates, "haven_labelled": _labelled}

    with parsing(file, "R file"):
        workspace = content.startswith(WORKSPACE)
        parsed = rdata.parser.parse_data(content, extension=".rda" if workspace else ".rds")
        convert = rdata.conversion.SimpleConverter(classes, default_encoding=parsed.extra.encoding or "utf-8").convert
        if not workspace:
            return convert(parsed.object)
        objects, link = {}, parsed.object
        while link.tag is not None:
            value, rest = link.value
            try:
                objects[convert(link.tag)] = convert(value)
            except (AssertionError, NotImplementedError, TypeError, ValueError):
                objects[convert(link.tag)] = None  # a function or a fitted model mustn't hide the tables beside it
            link = rest
        return objects


def _dates(days: np.ndarray, _: Mapping[str, Any]) -> np.ndarray:
    return np.asarray(pd.to_datetime(np.ma.filled(days.astype(float), np.nan), unit="D"))


def _labelled(codes: np.ndarray, attributes: Mapping[str, Any]) -> pd.Series:
    """A column that haven brought from Stata or SPSS, with each code as its label."""
    labels = attributes.get("labels")
    names = (
        dict(zip(labels.values, labels[labels.dims[0]].values, strict=True)) if isinstance(labels, xr.DataArray) else {}
    )
    return pd.Series(codes, dtype=object).replace(names).array


def _parts(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """An object, or the elements of a list, under names such as ``rates::female``."""
    if not isinstance(value, dict):
        yield name, value
    elif _are_columns(value):
        yield name, pd.DataFrame(value)
    else:
        for element, part in value.items():
            yield from _parts(f"{name}::{element}".removeprefix("::"), part)


def _are_columns(elements: dict[str, Any]) -> bool:
    shapes = {part.shape if isinstance(part, np.ndarray) else () for part in elements.values()}
    return [len(shape) for shape in shapes] == [1] and "age" in map(key_named, map(str, elements))


def _holds_numbers(value: Any) -> bool:
    if isinstance(value, pd.DataFrame):
        return not value.empty
    return isinstance(value, xr.DataArray | np.ndarray) and value.dtype.kind in "iuf" and value.size > 1


def _is_axis(name: str, value: Any) -> bool:
    """Whether it is a list's own vector of ages or years, which its matrices have as their dimnames too."""
    return value.ndim == 1 and key_named(own := name.rpartition("::")[2]) in ("age", "year") and own != "x"


def _as_written(place: str, value: Numbers) -> pd.DataFrame:
    """A frame whose first column, which has no name, holds the row names where they may be ages."""
    if isinstance(value, pd.DataFrame):
        rows = value.index
        if has_ages(value) or "year" in map(key_named, map(str, value.columns)):
            return value
        if rows.dtype.kind == "i" and (rows[0] > 1 or (np.diff(rows) != 1).any()):
            raise InputError(f"{place}: its row names may be ages or the numbers of rows. Add a column named age.")
        return value.reset_index(names="", allow_duplicates=True)
    array = xr.DataArray(value) if isinstance(value, np.ndarray) else value
    rows, *columns = (array[axis].values if axis in array.coords else None for axis in array.dims)
    if array.ndim > 2 or (rows is not None and _is_long(array, rows, columns)):
        return long_frame(place, array)
    names = ["x"] if not columns else [f"V{n + 1}" for n in range(array.shape[1])] if columns[0] is None else columns[0]
    frame = pd.DataFrame(array.values, np.arange(len(array)) + 1 if rows is None else rows, names)
    ages = rows is not None and key_named(str(array.dims[0])) == "age"
    if rows is not None and columns and columns[0] is not None and axis_kind(columns[0]) is None:
        ages |= str(rows[0]) == "0" and axis_kind(rows) == "age"  # columns such as causes don't imply ages
    return frame.reset_index(names="age" if ages else "", allow_duplicates=True)


def _is_long(array: xr.DataArray, rows: np.ndarray, columns: list[Any]) -> bool:
    """Whether a vector or a matrix with row names is clear only with a row for each cell."""
    if not columns:
        return axis_kind(rows) == "year" or key_named(str(array.dims[0])) == "age"
    one_year = columns[0] is not None and len(columns[0]) == 1 and axis_kind(columns[0]) == "year"
    return axis_kind(rows) in ("year", "sex") or (one_year and axis_kind(rows) == "age" and str(rows[0]) != "1")
