"""The part of a result that a figure shows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

import xarray as xr

from kin_inputs.errors import InputError, choice
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import ALL
from kinloss.display.labels import count_label, late_age, names_year


class Choices(TypedDict, total=False):
    """The keywords of `select`, for functions that pass them on."""

    kin: str | Iterable[str] | None
    measure: str
    cause: str
    year: int | None
    cohort: int | None


@dataclass(frozen=True)
class Selection:
    """Checked choices. `when` holds the year or cohort, if rates change."""

    question: Question
    groups: tuple[str, ...]
    measure: str
    cause: str
    when: dict[str, int]

    def of(self, array: xr.DataArray, **labels: Any) -> xr.DataArray:
        """The chosen measure, cause and time, and any further `labels`."""
        chosen = {"measure": self.measure, "cause": self.cause, **self.when, **labels}
        return array.sel({dim: label for dim, label in chosen.items() if dim in array.dims})

    def title(self, what: str, age: int | None = None) -> str:
        """`what` the figure is, over a line that says which count it is of."""
        shown = [count_label(self.measure, self.cause), *([] if age is None else [f"Focal aged {age}"])]
        return f"{what}\n{' · '.join([*shown, source(self.question, self.when)])}"


def source(question: Question, when: Mapping[str, int | str]) -> str:
    """The rates' name, and the year or cohort shown, or else the year whose rates are held fixed."""
    rates = question.rates
    fixed = [f"rates of {year}" for year in rates.years if not rates.changing and not names_year(rates.name, year)]
    return ", ".join([rates.name, *fixed, *(f"{dim} {year}" for dim, year in when.items())])


def select(
    question: Question,
    *,
    kin: str | Iterable[str] | None = None,
    measure: str = "cumulative_deaths",
    cause: str = ALL,
    year: int | None = None,
    cohort: int | None = None,
) -> Selection:
    """Check a figure's keywords. By default it shows every kin group, in the last year or cohort."""
    names = [kin] if isinstance(kin, str) else kin or question.groups
    groups = tuple(choice("kin", name, question.groups) for name in names)
    choice("cause", cause, question.causes)
    if choice("measure", measure, MEASURES) == "living" and cause != ALL:
        raise InputError("The living have no cause of death. Choose the measure deaths or cumulative_deaths.")
    when = {}
    for dim, asked, held in (("year", year, question.periods), ("cohort", cohort, question.cohorts)):
        if asked is not None and asked not in held:
            raise InputError(f"{dim} is {asked!r}, but the result has {list(held) or f'no choice of {dim}'}.")
        if held:
            when[dim] = held[-1] if asked is None else asked
    return Selection(question, groups, measure, cause, when)


def select_age(question: Question, age: int | None, ages: tuple[int, ...]) -> int:
    """`age`, which must be one of `ages`. By default, the nearest to 80."""
    if age is None:
        return late_age(question, ages)
    if age not in ages:
        held = f"{ages[0]} to {ages[-1]}" if ages == tuple(range(ages[0], ages[-1] + 1)) else list(ages)
        raise InputError(f"age is {age!r}, but the result has this for the ages {held}. Ask for it with `ages`.")
    return int(age)
