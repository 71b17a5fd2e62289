"""pandas, xarray and NumPy objects to tables."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.readers.frames import long_frame
from kin_inputs.readers.headers import UNNAMED, column_named, key_named
from kin_inputs.readers.opening import NO_HEADER
from kin_inputs.readers.options import Options
from kin_inputs.readers.table import Table, make_table


def object_table(name: str, given: Any, options: Options) -> Table:
    """A DataFrame is read like a file, a Series or 1-D array by age, and a 2-D array by age and year."""
    frame = _frame(name, given, options)
    if frame.size > limits.MAX_CELLS:
        raise InputError(f"{name} has {frame.size:,} cells, and the limit is {limits.MAX_CELLS:,}.")
    names = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    if any(frame.index.names):
        names = [str(level or "") for level in frame.index.names] + names
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.nlevels == 1 and {"age", "year", "cause"}.isdisjoint(map(key_named, names)):
        names, frame = ["age", *names], frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = enumerate([names, *([str(cell) for cell in row] for row in cells)])
    if not (table := make_table(name, rows, options)):
        raise InputError(f"{name}: {NO_HEADER}")
    return table


def _frame(name: str, given: Any, options: Options) -> pd.DataFrame:
    if isinstance(given, pd.DataFrame):
        return given
    if isinstance(given, xr.DataArray) and any(key_named(str(axis)) == "age" for axis in given.indexes):
        return long_frame(name, given)
    if isinstance(given, pd.Series):
        column = column_named(str(given.name))
        return given.to_frame(given.name if column and not column.age else UNNAMED)
    try:
        array = np.asarray(given)
        if array.dtype.names:
            return pd.DataFrame(array)
        array = np.ma.filled(np.ma.asarray(given, dtype=np.float64), np.nan)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim == 1:
        return pd.DataFrame({UNNAMED: array})
    if array.ndim != 2:
        raise InputError(f"{name} must be a path, a DataFrame, a Series, a 1-D or 2-D array, or a list of them.")
    years = options.years or range(0)
    if array.shape.count(len(years)) != 1:
        raise InputError(
            f"{name} has shape {array.shape}, so which years it holds is unclear. Give years=(first, last) "
            "to match exactly one axis, or a DataFrame with ages for its index and years for its columns. "
            "From R, load kinloss with its own script, which keeps a matrix's dimnames: see From R in the manual."
        )
    return pd.DataFrame(array if array.shape[1] == len(years) else array.T, columns=list(years))
