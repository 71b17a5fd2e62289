"""The options that say how to read a file, checked once."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypedDict

from kin_inputs import limits
from kin_inputs.errors import InputError, choice, several, whole_number
from kin_inputs.readers.headers import IGNORED, ROLES, column_named, key_named

MEASURES = ("px", "qx", "mx", "lx")


class FileOptions(TypedDict, total=False):
    """The keywords that every reader takes. `read_rates` describes them."""

    country: str | Iterable[str] | None
    year: int | None
    years: tuple[int, int] | None
    where: Mapping[str, str | Iterable[str]] | None
    column: Mapping[str, str | Iterable[str]] | None
    encoding: str | None
    decimal: str | None
    mortality_measure: str | None
    mortality_per: float | None
    population_unit: float | None


@dataclass(frozen=True)
class Options:
    countries: tuple[str, ...]
    years: range | None
    where: Mapping[str, tuple[str, ...]]
    columns: Mapping[str, str]  # a column as the file names it → what it holds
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
        where=_pairs("where", given.get("where"), "{'Race': 'White'}"),
        columns=_columns(_pairs("column", given.get("column"), "{'age': 'AgeGrpStart'}")),
        encoding=encoding,
        decimal=None if decimal is None else choice("--decimal", decimal, (".", ",")),
        mortality_measure=None if measure is None else choice("--mortality-measure", measure, MEASURES),
        mortality_per=_positive("--mortality-per", given.get("mortality_per")),
        population_unit=_positive("--population-unit", given.get("population_unit")),
    )


def listed(names: Any) -> tuple[str, ...]:
    """None, one name or several, as a tuple of text."""
    return () if names is None else tuple(str(name).strip() for name in several(names))


def _pairs(option: str, given: object, example: str) -> dict[str, tuple[str, ...]]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(pairs := [listed(values) for values in given.values()]):
        raise InputError(f"{option} is {given!r}, but it must give each name one value or more, such as {example}.")
    return dict(zip(map(str, given), pairs, strict=True))


def _columns(roles: Mapping[str, tuple[str, ...]]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for role, names in roles.items():
        if role != IGNORED and not key_named(role) and not column_named(role):
            raise InputError(
                f"--column has the role {role!r}, which is unknown. Write ROLE=NAME, as in age=AgeGrpStart, with one "
                f"of: {', '.join(ROLES)}. A role may state a sex or a unit, as in 'male qx per 1000'."
            )
        for name in names:
            if columns.setdefault(name, role) != role:
                raise InputError(f"--column gives {name!r} the roles {columns[name]} and {role}. Keep one.")
    return columns


def _years(year: int | None, years: tuple[int, int] | None) -> range | None:
    if year is not None and years is not None:
        raise InputError("Give --year for fixed rates or --years for a span of changing ones, not both.")
    span: Any = years if year is None else (year, year)
    if span is None:
        return None
    if isinstance(span, list | range) and len(span) > 2 and list(span[1:]) == [*map(_next_year, span[:-1])]:
        span = (span[0], span[-1])  # every year of the span, as 1950:2020 is in R
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise InputError(f"years is {span!r}, but it must be the first and the last, such as (1950, 2020).")
    first = whole_number("The year", span[0], -9999, 9999)
    return range(first, whole_number("The last year", span[1], first, first + limits.MAX_YEARS - 1) + 1)


def _next_year(year: object) -> int:
    return whole_number("A year", year, -9999, 9999) + 1


def _positive(name: str, value: Any) -> float | None:
    if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} is {value!r}, but it must be a number above 0, such as 1000.")
    return None if value is None else float(value)
