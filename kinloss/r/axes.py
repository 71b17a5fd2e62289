"""R's named vectors and matrices, put in the order of a Python argument by their labels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.readers.frames import axis_kind
from kin_inputs.readers.labels import parse_sex
from kin_inputs.readers.notes import some_of


def labels_by_kind(name: str, array: xr.DataArray) -> dict[str, list[Any] | None]:
    """The labels along each axis, under ``year``, ``sex`` or ``age``. One axis may have none, and is of ages."""
    found: dict[str, list[Any] | None] = {}
    for axis in array.dims:
        texts = array[axis].values if axis in array.coords else None
        kind = "age" if texts is None else axis_kind(texts)
        if kind is None or kind in found:
            raise InputError(
                f"{name}: its names or dimnames don't say which ages, years or sexes it holds. Label it with those, "
                "as with colnames(x) <- 1950:2020."
            )
        found[kind] = None if texts is None else [_label(kind, str(text)) for text in texts]
    return found


def _label(kind: str, text: str) -> object:
    if kind == "sex":
        return parse_sex(text)
    number = text.strip().lstrip("X").rstrip("+")  # read.csv puts an X before a number that names a column
    return int(number) if number.isdecimal() else text


def arranged(name: str, array: xr.DataArray, wanted: Mapping[str, Sequence[Any] | None]) -> Floats:
    """The values with the axes and labels `wanted`, and a length of 1 along any axis that the array lacks.

    Where ages are wanted without labels, they must rise from 0 in equal steps.
    """
    found, values = labels_by_kind(name, array), array.values
    for axis, (kind, labels) in enumerate(found.items()):
        if kind not in wanted:
            raise InputError(f"{name} differs by {kind}, but it may differ only by {' and '.join(wanted)}.")
        if labels is None:
            continue
        if (needed := wanted[kind]) is None:
            width = labels[1] if len(labels) > 1 and isinstance(labels[1], int) else 1
            needed = [width * n for n in range(len(labels))]
        if not needed or len(set(labels)) < len(labels) or not set(needed) <= set(labels):
            raise InputError(
                f"{name} has the {kind} labels {some_of(map(str, labels), 4)}, but it needs each of these once: "
                f"{some_of(map(str, needed), 4) or 'none, as the rates have none'}."
            )
        values = values.take([labels.index(label) for label in needed], axis)
    absent = [kind for kind in wanted if kind not in found]
    return xr.DataArray(values, dims=list(found)).expand_dims(absent).transpose(*wanted).values


def for_from_arrays(given: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `Rates.from_arrays`, with R's matrices as (year, age), and `years` from their dimnames."""
    for name in given.keys() & {"causes", "male_causes"}:
        if isinstance(given[name], xr.DataArray):
            given[name] = _by_cause(name, given[name])
    arrays = {
        f"{name} {cause}".strip(): part
        for name, value in given.items()
        for cause, part in (value.items() if isinstance(value, dict) else [("", value)])
        if isinstance(part, xr.DataArray)
    }
    labels = {name: labels_by_kind(name, array) for name, array in arrays.items()}
    if np.size(years := given.get("years", ())) == 0:
        years = sorted({year for found in labels.values() for year in found.get("year") or ()}, key=str)
    years, step = np.atleast_1d(years).tolist(), given.get("step", 1)

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {cause: plain(f"{name} {cause}", part) for cause, part in value.items()}
        if not isinstance(value, xr.DataArray):
            return value
        ages = [step * n for n in range(len(labels[name].get("age") or ()))]
        axes = {"year": years} if "year" in labels[name] else {}
        return arranged(name, value, axes if name == "female_share" and axes else axes | {"age": ages})

    return {name: plain(name, value) for name, value in given.items()} | {"years": years}


def _by_cause(name: str, matrix: xr.DataArray) -> dict[str, xr.DataArray]:
    axes = [axis for axis in matrix.coords if axis_kind(matrix[axis].values) is None]
    if len(axes) != 1 or len(set(causes := matrix[axes[0]].values)) < len(causes):
        raise InputError(f'{name} must name each cause once, as with rownames(x) <- c("cancer", "other").')
    return {str(cause): matrix.sel({axes[0]: cause}, drop=True) for cause in causes}
