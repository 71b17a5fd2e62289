"""Long tables of labelled arrays."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from kin_inputs.errors import InputError
from kin_inputs.kin import kin_types


def tidy(data: xr.Dataset | xr.DataArray) -> pd.DataFrame:
    """A long table of labelled arrays.

    `year` leads when rates change, with `cohort` beside it, and `kin_type` becomes `kin` and `branch`.
    """
    if not isinstance(data, xr.Dataset | xr.DataArray):
        raise InputError(
            "tidy takes one of a result's arrays, such as result.kin. For a whole result, use its table()."
        )
    dataset = data if isinstance(data, xr.Dataset) else data.to_dataset(name=data.name or "value")
    arrays = {str(name): dataset.variables[name] for name in dataset.data_vars}
    dims = [str(dim) for dim in dict.fromkeys(dim for array in arrays.values() for dim in array.dims)]
    sizes = {dim: dataset.sizes[dim] for dim in dims}
    places = dict(zip(dims, np.indices(tuple(sizes.values())).reshape(len(dims), -1), strict=True)) if dims else {}
    columns: dict[str, Any] = {}
    for dim, place in places.items():
        labels = dataset.variables[dim].values if dim in dataset.variables else np.arange(sizes[dim])
        if dim == "kin_type":
            columns["kin"], columns["branch"] = (text.take(place) for text in _kin_and_branch(tuple(labels.tolist())))
        elif labels.dtype.kind == "U":
            columns[dim] = _as_text(tuple(labels.tolist())).take(place)
        else:
            columns[dim] = pd.Index(labels).array.take(place) if labels.dtype.kind == "O" else labels[place]
    if "age_focal" in columns and "cohort" in columns:
        columns = {"year": columns["cohort"] + columns["age_focal"]} | columns
    elif "age_focal" in columns and "year" in columns:
        columns = {"year": columns["year"], "cohort": columns["year"] - columns["age_focal"]} | columns
    for name, array in arrays.items():
        columns[name] = (array if list(array.dims) == dims else array.set_dims(sizes)).values.flatten()
    return pd.DataFrame(columns, copy=False)


@lru_cache(maxsize=64)
def _as_text(labels: tuple[str, ...]) -> pd.api.extensions.ExtensionArray:
    return pd.Index(labels).array


@lru_cache(maxsize=32)
def _kin_and_branch(names: tuple[str, ...]) -> tuple[pd.api.extensions.ExtensionArray, ...]:
    types = [kin_types(str(name))[0] for name in names]
    return pd.Index([t.kin for t in types]).array, pd.Index([t.branch for t in types]).array
