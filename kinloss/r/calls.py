"""What `kinloss.R` asks of Python. Bad input comes back as a described error, which R raises as its own."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

import pandas as pd
import xarray as xr

import kinloss
from kin_inputs.answers.long import tidy
from kin_inputs.errors import InputError, did_you_mean
from kinloss.r.arguments import arguments, plain
from kinloss.r.values import Described, Held, described
from kinloss.results.result import Result


def _answers(function: Callable[..., object]) -> Callable[..., Described]:
    @wraps(function)
    def answer(*given: Any) -> Described:
        try:
            return described(function(*given))
        except InputError as error:
            return {"type": "error", "message": str(error)}

    return answer


def package() -> Described:
    return described(kinloss)


@_answers
def call(held: Held, given: list[Described], keywords: list[str] | None) -> object:
    unnamed, named = arguments(held.value, given, keywords or [""] * len(given))
    return held.value(*unnamed, **named)


@_answers
def attribute(held: Held, name: str) -> object:
    if isinstance(held.value, xr.Dataset) and name in held.value:
        return held.value[name]  # `mean` is a variable, and a method too
    if name not in dir(held.value) and not hasattr(held.value, name):
        known = names(held)
        raise InputError(f"There is no {name!r} here.{did_you_mean(name, known) or ' names() lists what there is.'}")
    return getattr(held.value, name)


@_answers
def item(held: Held, key: Described) -> object:
    """``x[["name"]]``, or ``x[[1]]`` for the first of several."""
    if isinstance(place := plain("The index", key), str):
        return held.value[place] if hasattr(held.value, "keys") else getattr(held.value, place)
    if not isinstance(place, int) or place < 1:
        raise InputError(f"The index is {place!r}, but it must be a name, or a whole number from 1.")
    return held.value[place - 1]


@_answers
def as_frame(held: Held) -> pd.DataFrame:
    if isinstance(held.value, xr.Dataset | xr.DataArray):
        return tidy(held.value)
    if isinstance(held.value, pd.DataFrame):
        return pd.DataFrame(held.value)
    if (table := getattr(held.value, "table", None)) is None:
        raise InputError(f"A {type(held.value).__name__} is not one table. A result has all of its own in $tables.")
    return table() if callable(table) else table


def names(held: Held) -> list[str]:
    return [name for name in dir(held.value) if not name.startswith("_")]


def text(held: Held) -> str:
    """What R prints: a result's main numbers, a function's help, or what Python would."""
    value = held.value
    if isinstance(value, Result):
        parts = [value.heading, str(value.verdict), *map(str, [*value.overview(), *value.interval_blocks()])]
        return "\n\n".join(filter(None, parts))
    return inspect.getdoc(value) or "" if inspect.isroutine(value) or inspect.isclass(value) else str(value)
