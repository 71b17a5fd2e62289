"""Nested lists and dictionaries of arrays and tables, in one file that holds no code.

The file is a zip that `numpy.load` opens: numbered ``.npy`` arrays, and ``contents.json``, which gives the
structure and refers to them. Nothing is pickled, and the same contents give the same bytes.
"""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_CONTENTS = "contents.json"

# What reading a file that was cut short or changed may raise.
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, LookupError, TypeError, NotImplementedError)


def write_archive(contents: Any, path: Path) -> None:
    """Write JSON's own types, NumPy arrays, DataFrames, DataArrays and Datasets, nested in any way."""
    arrays: list[np.ndarray] = []

    def described(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return {"$": "array", "file": f"{len(arrays) - 1}.npy"}
        return _describe(value)

    text = json.dumps(contents, default=described)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(_CONTENTS, "w") as file:
            file.write(text.encode())
        for place, array in enumerate(arrays):
            with archive.open(f"{place}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array(file, np.asarray(array, order="C"), allow_pickle=False)


def read_archive(path: Path) -> Any:
    """What `write_archive` was given, with tuples as lists. A damaged file raises one of `DAMAGE`."""
    with zipfile.ZipFile(path) as archive:

        def rebuilt(value: dict[str, Any]) -> Any:
            if value.get("$") == "array":
                with archive.open(value["file"]) as file:
                    return np.lib.format.read_array(file, allow_pickle=False)
            return _rebuild(value) if "$" in value else value

        return json.loads(archive.read(_CONTENTS), object_hook=rebuilt)


def _describe(value: Any) -> dict[str, Any]:
    if isinstance(value, pd.DataFrame):
        return {"$": "table", "columns": [[name, column] for name, column in value.items()]}
    if isinstance(value, pd.Series):
        if isinstance(value.dtype, np.dtype) and value.dtype.kind in "biuf":
            return {"$": "numbers", "values": value.to_numpy()}
        places, labels = pd.factorize(value)
        nullable = str(value.dtype) if pd.api.types.is_numeric_dtype(value) else None
        return {"$": "labels", "places": places.astype(np.int32), "labels": labels.tolist(), "type": nullable}
    if isinstance(value, xr.Dataset):
        return {"$": "dataset", "variables": _variables(value.data_vars), "coords": _variables(value.coords)}
    if isinstance(value, xr.DataArray):
        labels = {"dims": value.dims, "coords": _variables(value.coords), "name": value.name}
        return {"$": "labelled", "values": value.values, **labels}
    raise TypeError(f"A {type(value).__name__} can't be saved.")


def _variables(arrays: Any) -> list[Any]:
    return [[name, a.dims, a.values.tolist() if a.dtype.kind in "UOT" else a.values] for name, a in arrays.items()]


def _rebuild(value: dict[str, Any]) -> Any:
    def variables(key: str) -> dict[str, Any]:
        return {name: (tuple(dims), np.asarray(values)) for name, dims, values in value[key]}

    match value["$"]:
        case "table":
            return pd.DataFrame(dict(value["columns"]))
        case "numbers":
            return value["values"]
        case "labels":
            cells = np.array([*value["labels"], np.nan], dtype=object)[value["places"]]
            return pd.Series(cells, dtype=value["type"])
        case "dataset":
            return xr.Dataset(variables("variables"), variables("coords"))
        case "labelled":
            return xr.DataArray(value["values"], variables("coords"), value["dims"], value["name"])
    raise ValueError(f"{value['$']!r} is not a known kind of value")
