"""Ranges of ages and years, as they are typed in options. Only the standard library is used, so --help is quick."""

import re

from kin_inputs.errors import InputError, several, whole_number

_RANGE = re.compile(r"\s*(\d{1,4})\s*(?:[-–:]\s*(\d{1,4})\s*|(\+)\s*)?")


def parse_range(text: str, last: int | None = None) -> range | None:
    """The numbers in ``30`` or ``0-18``, or None if it is neither. With `last`, ``65+`` runs up to that."""
    if not (match := _RANGE.fullmatch(text)):
        return None
    if match[3]:
        return None if last is None else range(int(match[1]), last + 1)
    return range(int(match[1]), int(match[2] or match[1]) + 1) or None


def parse_ranges(name: str, text: str) -> list[int]:
    """The numbers in ``0-18,30,80``."""
    numbers: list[int] = []
    for part in text.split(","):
        if not (span := parse_range(part)):
            raise InputError(f"{name}: {part!r} is not a whole number or a range. Write them as 30,80 or 0-18.")
        numbers += span
    return numbers


def parse_span(flag: str, text: str) -> tuple[int, int]:
    """The first and last year of ``2000-2009``."""
    if not (match := _RANGE.fullmatch(text)) or not match[2]:
        raise InputError(f"{flag} is {text!r}, but it must be a span of years such as 2000-2009.")
    return int(match[1]), int(match[2])


def whole_numbers(name: str, values: object, least: int, most: int) -> tuple[int, ...]:
    """Whole numbers in range, in order and each once. Text such as ``0-18,30`` gives several, and None gives none."""
    numbers: list[object] = []
    for value in () if values is None else several(values):
        numbers += parse_ranges(name, value) if isinstance(value, str) else [value]
    return tuple(sorted({whole_number(name, number, least, most) for number in numbers}))
