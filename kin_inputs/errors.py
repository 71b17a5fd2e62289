"""The error for bad input, and the checks that many options share."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any


class InputError(ValueError):
    """Input that can't be used. The message says where, what is wrong and what to do."""


def choice(name: str, value: object, choices: Iterable[str]) -> str:
    """Return `value` if it is one of `choices`."""
    choices = tuple(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}, but it must be one of: {', '.join(choices)}.")
    return value


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return `value` as an int if it is a whole number in range. 1e6 counts as one."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} is {value!r}, but it must be a whole number.")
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
