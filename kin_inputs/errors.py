"""The error for bad input, and the checks that many options share."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral
from typing import Any


class InputError(ValueError):
    """Input that can't be used. The message says where, what is wrong and what to do."""


class UnknownKeyword(InputError, TypeError):
    """A keyword that a function doesn't take. Python itself raises a TypeError for one."""


def did_you_mean(name: object, choices: Iterable[str]) -> str:
    """A sentence to end a message with, led by a space, if `name` is near one of `choices`. Otherwise ""."""
    known = {option.casefold(): option for option in choices}
    typed = str(name).strip().casefold()
    near = get_close_matches(typed, known, n=1, cutoff=0.7) or [k for k in known if len(typed) > 2 and typed in k]
    return f" Did you mean {known[near[0]]!r}?" if len(near) == 1 else ""


def choice(name: str, value: object, choices: Iterable[str]) -> str:
    """Return `value` if it is one of `choices`."""
    choices = tuple(choices)
    if not isinstance(value, str) or value not in choices:
        hint = did_you_mean(value, choices)
        raise InputError(f"{name} is {value!r}, but it must be one of: {', '.join(choices)}.{hint}")
    return value


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return `value` as an int if it is a whole number in range. 1e6 counts as one."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        hint = f" Write {value.strip()} without quotes." if isinstance(value, str) and value.strip().isdigit() else ""
        raise InputError(f"{name} is {value!r}, but it must be a whole number.{hint}")
    number = int(value)
    if number < least or (most is not None and number > most):
        span = f"at least {least}" if most is None else f"from {least} to {most}"
        raise InputError(f"{name} is {number}, but it must be {span}.")
    return number


def several(values: Any) -> tuple[Any, ...]:
    """One value or several, as a tuple. Text is one value."""
    return tuple(values) if isinstance(values, Iterable) and not isinstance(values, str) else (values,)


def checked_seed(seed: object) -> int:
    return whole_number("seed", seed, 0, 2**63 - 1)
