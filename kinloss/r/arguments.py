"""R's values, as `kinloss.R` describes them, to the Python arguments that they stand for.

R has one form for several of Python's. A named vector may be rates by age, weights by kin or just some numbers, so
the argument that it is given for decides. Whole doubles become integers, which serve for either kind of number.
"""

import inspect
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from kin_inputs.errors import InputError
from kin_inputs.rates import SEXES, Rates, checked_rates
from kin_inputs.readers.frames import axis_kind
from kin_inputs.readers.labels import parse_sex
from kin_inputs.readers.r_files import RObject
from kinloss.r.axes import arranged, for_from_arrays, labels_by_kind
from kinloss.r.values import Described, Held, described

_BY_AGE = {"mortality", "fertility", "male_fertility", "causes", "population"}
_TABLES = _BY_AGE | {"female_share", "parity", "stages", "birth_stages"}
_PAIRS = {"where", "column", "observed_where", "observed_column", "fit", "cause_groups"}
_WEIGHTED = {"kin", "sex", "cause", "stage"}
_BY_AGE_GROUP = {"weight", "chance", "prevalence"}
_READERS = ("kin_inputs.readers", "kin_inputs.examples")
_COUNTERS = ("kin_inputs.counts", "kinloss.analysis")
_R_FUNCTIONS: list[object] = []  # kept for good, as freeing one on another thread would crash R


def arguments(function: Any, given: list[Described], keywords: list[str]) -> tuple[list[Any], dict[str, Any]]:
    """The arguments of a call. As in R, those without a keyword fill the places that the others leave."""
    parameters = inspect.signature(function).parameters
    named = {keyword: one for keyword, one in zip(keywords, given, strict=True) if keyword}
    unnamed = [one for keyword, one in zip(keywords, given, strict=True) if not keyword]
    if len(named) + len(unnamed) < len(given):
        raise InputError(f"{max(filter(None, keywords), key=keywords.count)} is given twice. Keep one.")
    if not any(one.kind in (one.VAR_POSITIONAL, one.POSITIONAL_ONLY) for one in parameters.values()):
        free = [name for name, one in parameters.items() if one.kind == one.POSITIONAL_OR_KEYWORD and name not in named]
        named, unnamed = named | dict(zip(free, unnamed, strict=False)), unnamed[len(free) :]
    home = getattr(function, "__module__", None) or ""
    values = {
        name: _argument(name, one, home)
        for name, one in named.items()
        if one["type"] != "null" or not _has_other_default(parameters.get(name))
    }
    if getattr(function, "__func__", None) is vars(Rates)["from_arrays"].__func__:
        values = for_from_arrays(values)
    for name, array in values.items():
        if isinstance(array, xr.DataArray) and name in named and named[name]["type"] == "vector":
            values[name] = _array(name, array, values, home)
    return [plain("An argument", one) for one in unnamed], values


def _has_other_default(parameter: inspect.Parameter | None) -> bool:
    """R writes NULL for any default, and Python only for some."""
    return bool(parameter and parameter.default is not parameter.empty and "None" not in str(parameter.annotation))


def _argument(name: str, given: Described, home: str) -> Any:
    if home.startswith(_READERS) and name in _TABLES:
        return _table(name, given)
    if given["type"] == "vector" and given["names"] and len(given["dim"]) < 2:
        numbers = given["mode"] == "number"
        if name in _PAIRS or (numbers and name in _WEIGHTED and home.startswith(_COUNTERS)):
            return _mapping(name, given, _elements(name, given))
        if name in _BY_AGE_GROUP:
            ages = labels_by_kind(name, _labelled(given)).get("age") or given["names"]
            return pd.Series(_elements(name, given), index=ages)
    if _is_array(given) and (name in {"factor", "hazard", "average_over", *_BY_AGE_GROUP} or home == Rates.__module__):
        return _labelled(given)
    if given["type"] == "list" and given["names"] and home == Rates.__module__:
        return _mapping(name, given, [_argument(name, one, home) for one in given["items"]])
    value = plain(name, given)
    several = name in ("age_groups", "names") or (home == Rates.__module__ and name in ("years", "causes", "notes"))
    return [value] if several and isinstance(value, int | str) else value


def _array(name: str, array: xr.DataArray, others: dict[str, Any], home: str) -> Any:
    if name in ("factor", "hazard"):
        rates = checked_rates(others.get("rates"))
        return arranged(name, array, {"year": rates.years, "sex": rates.sexes, "age": rates.age_labels})
    if home == Rates.__module__:
        return array.values
    sexes = labels_by_kind(name, array).get("sex")
    return arranged(name, array, {"sex": SEXES, "age": None} if sexes else {"age": None})


def plain(name: str, given: Described) -> Any:
    """A value whose names, unless it is a list, mean nothing to its argument."""
    match given["type"]:
        case "null":
            return None
        case "object":
            return given["held"].value if isinstance(given["held"], Held) else given["held"]
        case "function":
            return _function(name, given["run"])
        case "frame":
            return _frame(name, given)
        case "list":
            items = [plain(name, one) for one in given["items"]]
            return _mapping(name, given, items) if given["names"] else items
        case "vector" if len(given["dim"]) > 1:
            return _labelled(given).values
        case "vector":
            elements = _elements(name, given)
            return elements[0] if len(elements) == 1 else elements
    raise InputError(f"{name} is an R {given['class']}. Make it a vector, a matrix, a data frame or a list.")


def _table(name: str, given: Described) -> Any:
    """An input of the readers, which is read as it would be from a file that R had saved."""
    kind, names = given["type"], given.get("names")
    own = given.get("name") or f"the {name} from R"
    if kind == "list" and (not names or all(map(parse_sex, names))):
        items = [_table(name, one) for one in given["items"]]
        return _mapping(name, given, items) if names else items
    if kind == "vector" and given["mode"] == "text" and names:
        return [{sex: path} if sex else path for sex, path in zip(names, _elements(name, given), strict=True)]
    if name == "parity" and _is_array(given):
        return _by_parity(_labelled(given))
    if _is_array(given) or (name in _BY_AGE and (kind == "list" or (kind == "frame" and given["rows"]))):
        return RObject(own, _saved(name, given))
    if kind == "frame":
        (frame := _frame(name, given)).attrs["name"] = own
        return frame
    return plain(name, given)


def _by_parity(matrix: xr.DataArray) -> Any:
    """Columns count parities from 0 whatever their names, as DemoKin starts them at 1. Only ages name a row."""
    if matrix.ndim != 2:
        raise InputError("parity must be a data frame, or a matrix with ages in its rows and parities in its columns.")
    rows = matrix.dims[0]
    ages = {rows: matrix[rows]} if rows in matrix.coords and axis_kind(matrix[rows].values) else {}
    columns = [xr.DataArray(column, ages, [rows]) for column in matrix.values.T]
    return np.stack([arranged("parity", column, {"age": None}) for column in columns], axis=1)


def _saved(name: str, given: Described) -> Any:
    if given["type"] == "list" and given["names"]:
        return _mapping(name, given, [_saved(name, one) for one in given["items"]])
    if given["type"] == "frame":
        rows = _column(given["rows"]) if given["rows"] else None
        frame = _frame(name, given)
        return frame.set_axis(range(1, len(frame) + 1) if rows is None else pd.Index(rows.tolist()))
    if _is_array(given):
        return array if (array := _labelled(given)).coords else array.values
    value = plain(name, given)
    return np.array(value) if isinstance(value, list) and given["type"] == "vector" else value


def _is_array(given: Described) -> bool:
    return given["type"] == "vector" and given["mode"] != "text" and len(_numbers(given)) > 1


def _numbers(given: Described) -> np.ndarray:
    numbers = np.frombuffer(given["bytes"], np.float64)
    return np.where(np.isnan(numbers), np.nan, numbers)  # R's NA is a signalling NaN, on which arithmetic warns


def _column(given: Described) -> pd.Series:
    numbers = pd.Series(_numbers(given))
    if given["mode"] == "text":
        return numbers.map(dict(enumerate(given["levels"] or (), 1)))
    if given["mode"] == "logical" and numbers.notna().all():
        return numbers.astype(bool)
    return numbers.astype(np.int64) if ((numbers.round() == numbers) & (numbers.abs() < 2**63)).all() else numbers


def _elements(name: str, given: Described) -> list[Any]:
    if (column := _column(given)).isna().any():
        what = "is NA" if len(column) == 1 else f"has an NA in place {column.isna().argmax() + 1}"
        raise InputError(f"{name} {what}. Give a value there. To leave an option out, write NULL.")
    return column.tolist()


def _labelled(given: Described) -> xr.DataArray:
    values = _numbers(given) if given["mode"] != "text" else _column(given).to_numpy()
    values = values.reshape(given["dim"] or -1, order="F")
    labels = given["labels"] or [given["names"]] + [None] * (values.ndim - 1)
    axes = [axis or f"dim_{n}" for n, axis in enumerate(given["axes"] or [""] * values.ndim)]
    return xr.DataArray(values, {axis: along for axis, along in zip(axes, labels, strict=True) if along}, axes)


def _frame(name: str, given: Described) -> pd.DataFrame:
    for title, column in zip(given["names"] or (), given["items"], strict=True):
        if column["type"] != "vector" or np.prod(column["dim"][1:]) > 1:
            raise InputError(f"{name}: the column {title} is a list or a matrix. Give each row one value there.")
    return pd.DataFrame(dict(enumerate(map(_column, given["items"])))).set_axis(given["names"] or [], axis=1)


def _mapping(name: str, given: Described, values: list[Any]) -> dict[str, Any]:
    if "" in given["names"] or len(set(given["names"])) < len(values):
        raise InputError(f"{name} must give each of its elements a name of its own, as in list(a = 1, b = c(2, 3)).")
    return dict(zip(given["names"], values, strict=True))


def _function(name: str, run: Callable[[list[Described]], Described]) -> Callable[..., Any]:
    _R_FUNCTIONS.append(run)

    def call(*values: Any) -> Any:
        if threading.current_thread() is not threading.main_thread():
            raise InputError(
                f"{name} is an R function, which this run would call on other threads, where R can't work. "
                "Apply it first, and give what it makes."
            )
        if not values or not all(isinstance(value, np.ndarray) for value in values):
            return plain(name, run(list(map(described, values))))
        arrays = np.broadcast_arrays(*values)  # R recycles where NumPy broadcasts
        answer = np.asarray(plain(name, run([described(array.ravel()) for array in arrays])))
        return answer.reshape(arrays[0].shape) if answer.ndim else answer

    return call
