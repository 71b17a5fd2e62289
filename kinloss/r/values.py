"""Python's values, as the plain lists from which `kinloss.R` builds R's."""

from dataclasses import dataclass
from numbers import Number
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

Described = dict[str, Any]
_LARGEST_INTEGER = 2**31 - 1  # R's
_SCALARS = (str, Number, np.generic)


@dataclass(frozen=True, eq=False)
class Held:
    """An object that stays in Python. reticulate has no conversion for this class, so it leaves it alone."""

    value: Any


def described(value: Any) -> Described:
    """Tables become data frames, numbers and text vectors, and dicts named lists. Anything else is held."""
    if value is None:
        return {"type": "null"}
    if isinstance(value, pd.Series) and value.index.nlevels == 1:
        return _vector(value) | {"names": list(map(str, value.index))}
    if type(value) in (pd.DataFrame, pd.Series):  # a result that is a DataFrame too keeps its methods
        return _frame(pd.DataFrame(value))
    if isinstance(value, PurePath):
        value = str(value)
    if isinstance(value, (*_SCALARS, np.ndarray, range, pd.Index)) or _is_one_cell(value):
        array = np.asarray(value)
        return _vector(pd.Series(array.ravel(order="F"))) | {"dim": list(array.shape)}
    if type(value) is dict:
        return {"type": "list", "items": list(map(described, value.values())), "names": list(map(str, value))}
    if type(value) in (list, tuple):
        if len({type(one) for one in value}) == 1 and isinstance(value[0], _SCALARS):
            return _vector(pd.Series(value))
        return {"type": "list", "items": list(map(described, value))}
    return {"type": "object", "held": Held(value), "callable": callable(value)}


def _is_one_cell(value: object) -> bool:
    return isinstance(value, xr.DataArray) and value.ndim == 0


def _frame(frame: pd.DataFrame) -> Described:
    """A named index becomes columns, and any other the row names."""
    if any(frame.index.names) or frame.index.nlevels > 1 or not frame.index.is_unique:
        frame = frame.reset_index(allow_duplicates=True)
    return {
        "type": "frame",
        "items": [_vector(column) for _, column in frame.items()],
        "names": [" ".join(map(str, c)).strip() if isinstance(c, tuple) else str(c) for c in frame.columns],
        "rows": [] if frame.index.equals(pd.RangeIndex(len(frame))) else list(map(str, frame.index)),
        "length": len(frame),
    }


def _vector(values: pd.Series) -> Described:
    kind, levels = pd.api.types.infer_dtype(values), []
    if kind in ("boolean", "integer", "floating", "mixed-integer-float"):
        numbers = values.astype("Float64").to_numpy(np.float64, na_value=np.nan)
        whole = kind == "integer" and not (np.abs(numbers) > _LARGEST_INTEGER).any()
        mode = "logical" if kind == "boolean" else "whole" if whole else "number"
    else:
        mode = "factor" if kind == "categorical" else "text"
        codes, labels = (values.cat.codes, values.cat.categories) if mode == "factor" else pd.factorize(values)
        numbers, levels = np.where(codes < 0, np.nan, codes + 1.0), list(map(str, labels))
    return {"type": "vector", "mode": mode, "bytes": bytearray(numbers.astype(np.float64).tobytes()), "levels": levels}
