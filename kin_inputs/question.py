"""What an engine is asked: rates, kin, ages, years and conventions, checked once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypedDict

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from kin_inputs.errors import InputError, choice
from kin_inputs.kin import KinType, kin_groups, kin_types
from kin_inputs.ranges import whole_numbers
from kin_inputs.rates import ALL, SEXES, Rates

TIMINGS = ("published", "consistent")
MEASURES = ("living", "deaths", "cumulative_deaths")


class Options(TypedDict, total=False):
    """The keywords of `ask`, for functions that pass them on."""

    year: int | None
    period: int | Iterable[int] | None
    cohort: int | Iterable[int] | None
    timing: str
    focal_sex: str
    gkp: bool
    kin: str | Iterable[str] | None
    ages: int | Iterable[int] | None


@dataclass(frozen=True, eq=False)
class Question:
    """A checked request, made by `ask`.

    Engines return arrays that lead with a *view* axis: an entry for each period or cohort, or a single
    one for fixed rates. `label` names that axis ``year`` or ``cohort``, or drops it.
    """

    rates: Rates
    types: tuple[KinType, ...]
    ages: tuple[int, ...]
    periods: tuple[int, ...]
    cohorts: tuple[int, ...]
    timing: str
    focal_sex: str
    gkp: bool

    @cached_property
    def lived_rates(self) -> Rates:
        """The rates of the individuals behind the answer. Under the GKP factors they are of two sexes."""
        return self.rates.identical_sexes() if self.gkp else self.rates

    @property
    def sexes(self) -> tuple[str, ...]:
        """The sexes of the kin in the answer."""
        return SEXES if self.gkp else self.rates.sexes

    @cached_property
    def groups(self) -> dict[str, tuple[KinType, ...]]:
        return kin_groups(self.types)

    @property
    def membership(self) -> NDArray[np.float64]:
        """(kin group, kin type): 1 where the group pools that type, else 0."""
        return np.array([[t in types for t in self.types] for types in self.groups.values()], float)

    @property
    def causes(self) -> tuple[str, ...]:
        """``all``, then each cause."""
        return (ALL, *self.rates.causes) if self.rates.has_causes else (ALL,)

    @property
    def n_views(self) -> int:
        return len(self.periods or self.cohorts) or 1

    def birth_row(self, view: int, age_focal: int) -> int:
        """The row of the rates for the year that Focal begins at age 0. It is negative before the data."""
        if self.periods:
            return self.periods[view] - age_focal - self.rates.years[0]
        return self.cohorts[view] - self.rates.years[0] if self.cohorts else 0

    def most(self, types: Iterable[KinType]) -> int | None:
        """How many such relatives Focal has, if they are all ancestors. Other kin have no bound."""
        types = tuple(types)
        return sum(len(self.sexes) ** t.up for t in types) if all(t.is_ancestor for t in types) else None

    @property
    def notes(self) -> tuple[str, ...]:
        """Every assumption behind the answer, as sentences."""
        notes, years = list(self.rates.notes), self.rates.years
        if self.rates.changing:
            notes.append(f"Before {years[0]}, the stable population of that year's rates holds.")
        if late := [c for c in self.cohorts if c + self.ages[-1] > years[-1]]:
            ages = ", ".join(f"age {years[-1] + 1 - c} for those born in {c}" for c in late)
            notes.append(f"The data end in {years[-1]}, so that year's rates are held from {ages}.")
        if self.gkp:
            notes.append("The GKP factors give men the rates of women, and a son for every daughter.")
        return tuple(notes)

    @property
    def options(self) -> Options:
        """The keywords that make this question again from its rates."""
        return {
            "period": list(self.periods) or None,
            "cohort": list(self.cohorts) or None,
            "timing": self.timing,
            "focal_sex": self.focal_sex,
            "gkp": self.gkp,
            "kin": [t.name for t in self.types],
            "ages": list(self.ages),
        }

    def replace(self, **changes: Any) -> "Question":
        """A copy with some attributes changed. The caller answers for their being valid together."""
        return replace(self, **changes)

    def coords(self, dims: Iterable[str]) -> dict[str, Any]:
        """Labels for the view axis and for those of `dims` that a question knows."""
        known: dict[str, Any] = {
            "kin_type": [t.name for t in self.types],
            "kin": list(self.groups),
            "sex_kin": list(self.sexes),
            "age_focal": np.array(self.ages),
            "age_kin": np.arange(self.rates.n_ages),
            "cause": list(self.causes),
            "measure": list(MEASURES),
        }
        views = {dim: np.array(self.periods or self.cohorts) for dim in self.view_dims}
        return views | {dim: known[dim] for dim in dims if dim in known}

    @property
    def view_dims(self) -> tuple[str, ...]:
        return ("year",) if self.periods else ("cohort",) if self.cohorts else ()

    def label(self, array: NDArray[Any], dims: Sequence[str], name: str | None = None, **coords: Any) -> xr.DataArray:
        """Label an array shaped (view, *dims). Keywords give labels other than the usual ones."""
        values = array if self.view_dims else array[0]
        return xr.DataArray(values, self.coords(dims) | coords, (*self.view_dims, *dims), name)


def ask(
    rates: Rates,
    *,
    year: int | None = None,
    period: int | Iterable[int] | None = None,
    cohort: int | Iterable[int] | None = None,
    timing: str = "published",
    focal_sex: str = "female",
    gkp: bool = False,
    kin: str | Iterable[str] | None = None,
    ages: int | Iterable[int] | None = None,
) -> Question:
    """Check the options that every engine shares.

    Parameters
    ----------
    year
        Hold this year's rates fixed.
    period, cohort
        Let the rates change, and answer for Focals of every age in these years, or for the whole life
        of Focals who are aged 0 at the start of these years.
    timing
        ``published`` follows the papers. ``consistent`` lets the year of each birth pass for everyone.
    gkp
        Use the female rates alone, and scale to kin of both sexes by the GKP factors.
    kin, ages
        The kin types, by default the papers' 14, and the ages of Focal, by default all.
    """
    if not isinstance(rates, Rates):
        raise InputError(
            f"rates is a {type(rates).__name__}. Make rates with read_rates, example or Rates.from_arrays."
        )
    periods, cohorts = whole_numbers("period", period, -9999, 9999), whole_numbers("cohort", cohort, -9999, 9999)
    if (year is not None) + bool(periods) + bool(cohorts) > 1:
        raise InputError("Give only one of year (fixed rates), period and cohort (changing rates).")
    if year is not None:
        rates = rates.in_year(year)
    elif periods or cohorts:
        if not rates.changing:
            raise InputError(
                f"{rates.name}: a period or cohort needs rates for several years, but these are fixed. "
                "Leave out --year, or give files with more years."
            )
        for asked in periods or cohorts:
            rates.year_index(asked)
    elif rates.changing:
        raise InputError(
            f"{rates.name}: the rates cover {rates.years[0]} to {rates.years[-1]}. Choose --year Y to hold "
            "one year's rates fixed, or --period Y or --cohort Y to let them change."
        )
    if gkp not in (True, False):
        raise InputError(f"gkp is {gkp!r}, but it must be True or False.")
    if gkp and len(rates.sexes) == 2:
        rates = rates.one_sex()
    if choice("focal_sex", focal_sex, SEXES) == "male" and len(rates.sexes) == 1 and not gkp:
        raise InputError("A one-sex model follows women only. For a male Focal, give male mortality or use --gkp.")
    return Question(
        rates=rates,
        types=kin_types(kin),
        ages=focal_ages(rates, ages, range(rates.n_ages)),
        periods=periods,
        cohorts=cohorts,
        timing=choice("timing", timing, TIMINGS),
        focal_sex=focal_sex,
        gkp=bool(gkp),
    )


def focal_ages(rates: Rates, ages: int | Iterable[int] | None, default: Iterable[int]) -> tuple[int, ...]:
    """The ages of Focal that were asked for, in order, or `default` for None."""
    if ages is None:
        return tuple(default)
    if not (chosen := whole_numbers("An age of Focal", ages, 0, rates.n_ages - 1)):
        raise InputError("ages is empty. Give some ages of Focal, or leave it out for all.")
    return chosen
