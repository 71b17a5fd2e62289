"""The options that say how to read a file, checked once."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypedDict

from kin_inputs import limits
from kin_inputs.errors import InputError, choice, several, whole_number

MEASURES = ("px", "qx", "mx")


class FileOptions(TypedDict, total=False):
    """The keywords that every reader takes. `read_rates` describes them."""

    country: str | Iterable[str] | None
    year: int | None
    years: tuple[int, int] | None
    where: Mapping[str, str] | None
    encoding: str | None
    decimal: str | None
    mortality_measure: str | None
    mortality_per: float | None
    population_unit: float | None


@dataclass(frozen=True)
class Options:
    countries: tuple[str, ...]
    years: range | None
    where: Mapping[str, str]
    encoding: str | None
    decimal: str | None
    mortality_measure: str | None
    mortality_per: float | None
    population_unit: float | None


def checked(given: FileOptions) -> Options:
    if unknown := sorted(set(given) - set(FileOptions.__annotations__)):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    encoding, decimal, measure = given.get("encoding"), given.get("decimal"), given.get("mortality_measure")
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise InputError(f"--encoding is {encoding!r}, which is unknown. Try cp1250 or shift_jis.") from None
    return Options(
        countries=listed(given.get("country")),
        years=_years(given.get("year"), given.get("years")),
        where={str(column): str(value) for column, value in (given.get("where") or {}).items()},
        encoding=encoding,
        decimal=None if decimal is None else choice("--decimal", decimal, (".", ",")),
        mortality_measure=None if measure is None else choice("--mortality-measure", measure, MEASURES),
        mortality_per=_positive("--mortality-per", given.get("mortality_per")),
        population_unit=_positive("--population-unit", given.get("population_unit")),
    )


def listed(names: Any) -> tuple[str, ...]:
    """None, one name or several, as a tuple of text."""
    return () if names is None else tuple(str(name).strip() for name in several(names))


def _years(year: int | None, years: tuple[int, int] | None) -> range | None:
    if year is not None and years is not None:
        raise InputError("Give --year for fixed rates or --years for a span of changing ones, not both.")
    span: Any = years if year is None else (year, year)
    if span is None:
        return None
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise InputError(f"years is {span!r}, but it must be the first and the last, such as (1950, 2020).")
    first = whole_number("The year", span[0], -9999, 9999)
    return range(first, whole_number("The last year", span[1], first, first + limits.MAX_YEARS - 1) + 1)


def _positive(name: str, value: Any) -> float | None:
    if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} is {value!r}, but it must be a number above 0, such as 1000.")
    return None if value is None else float(value)
