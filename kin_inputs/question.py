"""What an engine is asked: rates, kin, ages, years and conventions, checked once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypedDict

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from kin_inputs.arrays import Floats
from kin_inputs.coordinates import labelled_array
from kin_inputs.errors import InputError, choice, several
from kin_inputs.kin import HALF_KIN, KinType, is_modelled, kin_groups, kin_types, refuse_unmodelled
from kin_inputs.ranges import whole_numbers
from kin_inputs.rates import ALL, SEXES, Rates, checked_rates

TIMINGS = ("published", "consistent")
MEASURES = ("living", "deaths", "cumulative_deaths")

StageNames = str | int | Iterable[str | int] | None


class Options(TypedDict, total=False):
    """The keywords of `ask`, for functions that pass them on."""

    year: int | None
    period: int | Iterable[int] | None
    cohort: int | Iterable[int] | None
    timing: str | None
    focal_sex: str
    gkp: bool
    kin: str | Iterable[str] | None
    ages: int | Iterable[int] | None
    stage_kin: StageNames
    focal_stage: StageNames
    half_kin: str


@dataclass(frozen=True, eq=False)
class Question:
    """A checked request, made by `ask`.

    Engines return arrays that lead with a *view* axis: an entry for each period or cohort, or a single
    one for fixed rates. `label` names that axis ``year`` or ``cohort``, or drops it.

    `ages` and the axes of engines' arrays count steps (0, 1, 2, …), and labels are in years. `stage_kin` and
    `focal_stage` are names of stages, and empty for all.
    """

    rates: Rates
    types: tuple[KinType, ...]
    ages: tuple[int, ...]
    periods: tuple[int, ...]
    cohorts: tuple[int, ...]
    timing: str
    focal_sex: str
    gkp: bool
    stage_kin: tuple[str, ...] = ()
    focal_stage: tuple[str, ...] = ()
    half_kin: str = "mother"

    @property
    def age_labels(self) -> tuple[int, ...]:
        """Focal's ages in years."""
        return tuple(age * self.rates.step for age in self.ages)

    @property
    def stage_kin_mask(self) -> Floats:
        """(stage,): 1 for the stages in which kin are counted, else 0."""
        return self._mask(self.stage_kin)

    @property
    def focal_stage_mask(self) -> Floats:
        """(stage,): 1 for the stages that Focal may be in at the age asked for, else 0."""
        return self._mask(self.focal_stage)

    def _mask(self, chosen: tuple[str, ...]) -> Floats:
        return np.array([not chosen or name in chosen for name in self.rates.staged.names], float)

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
        return kin_groups(self.types, self.half_kin)

    def require_modelled(self) -> None:
        """Refuse kin that only a whole population has. Every other engine calls this first."""
        refuse_unmodelled(self.types, self.half_kin)

    @property
    def modelled(self) -> "Question | None":
        """This question without the kin that only a whole population has, or None if no others were asked for."""
        types = tuple(t for t in self.types if is_modelled(t, self.half_kin))
        return self.replace(types=types, half_kin="mother") if types else None

    @property
    def membership(self) -> Floats:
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
        """The row of the rates for the year that Focal begins at age 0. It is negative before the data.

        `age_focal` counts steps.
        """
        if self.periods:
            return (self.periods[view] - self.rates.years[0]) // self.rates.step - age_focal
        return (self.cohorts[view] - self.rates.years[0]) // self.rates.step if self.cohorts else 0

    def most(self, types: Iterable[KinType]) -> int | None:
        """How many such relatives Focal has, if they are all ancestors. Other kin have no bound."""
        types = tuple(types)
        return sum(len(self.sexes) ** t.up for t in types) if all(t.is_ancestor for t in types) else None

    @property
    def notes(self) -> tuple[str, ...]:
        """Every assumption behind the answer, as sentences."""
        notes, years = list(self.rates.notes), self.rates.years
        if self.rates.changing:
            notes.append(
                f"The rates begin in {years[0]}. Earlier generations are taken to have lived under that year's rates, "
                "in a stable population."
            )
        if late := [c for c in self.cohorts if c + self.age_labels[-1] > years[-1]]:
            ages = ", ".join(f"age {years[-1] + self.rates.step - c} for those born in {c}" for c in late)
            notes.append(f"The data end in {years[-1]}, so that year's rates are held fixed from {ages}.")
        if self.gkp:
            notes.append(
                "Male kin are estimated from female kin by the factors of Goodman, Keyfitz and Pullum (GKP), which "
                "give men the rates of women, and a son for every daughter."
            )
        if self.stage_kin:
            notes.append(f"Only kin in these stages are counted: {', '.join(self.stage_kin)}.")
        if self.focal_stage:
            notes.append(f"At each age asked for, Focal is in one of these stages: {', '.join(self.focal_stage)}.")
        if self.half_kin == "both":
            notes.append(
                "Siblings include half-siblings through either parent, and the same goes for aunts, uncles, cousins, "
                "nieces and nephews."
            )
        return tuple(notes)

    @property
    def options(self) -> Options:
        """The keywords that make this question again from its rates."""
        options: Options = {
            "period": list(self.periods) or None,
            "cohort": list(self.cohorts) or None,
            "timing": self.timing,
            "focal_sex": self.focal_sex,
            "gkp": self.gkp,
            "kin": [t.name for t in self.types],
            "ages": list(self.age_labels),
        }
        if self.stage_kin:
            options["stage_kin"] = list(self.stage_kin)
        if self.focal_stage:
            options["focal_stage"] = list(self.focal_stage)
        if self.half_kin != "mother":
            options["half_kin"] = self.half_kin
        return options

    def replace(self, **changes: Any) -> "Question":
        """A copy with some attributes changed. The caller answers for their being valid together."""
        return replace(self, **changes)

    def coords(self, dims: Iterable[str]) -> dict[str, Any]:
        """Labels for the view axis and for those of `dims` that a question knows."""
        known: dict[str, Callable[[], Any]] = {
            "kin_type": lambda: [t.name for t in self.types],
            "kin": lambda: list(self.groups),
            "sex_kin": lambda: list(self.sexes),
            "age_focal": lambda: np.array(self.age_labels),
            "age_kin": lambda: np.array(self.rates.age_labels),
            "stage": lambda: list(self.rates.staged.names),
            "cause": lambda: list(self.causes),
            "measure": lambda: list(MEASURES),
        }
        views = {dim: np.array(self.periods or self.cohorts) for dim in self.view_dims}
        return views | {dim: known[dim]() for dim in dims if dim in known}

    @property
    def view_dims(self) -> tuple[str, ...]:
        return ("year",) if self.periods else ("cohort",) if self.cohorts else ()

    def label(self, array: NDArray[Any], dims: Sequence[str], name: str | None = None, **coords: Any) -> xr.DataArray:
        """Label an array shaped (view, *dims). Keywords give labels other than the usual ones."""
        values = array if self.view_dims else array[0]
        return labelled_array(values, (*self.view_dims, *dims), self.coords(dims) | coords, name)


def ask(
    rates: Rates,
    *,
    year: int | None = None,
    period: int | Iterable[int] | None = None,
    cohort: int | Iterable[int] | None = None,
    timing: str | None = None,
    focal_sex: str = "female",
    gkp: bool = False,
    kin: str | Iterable[str] | None = None,
    ages: int | Iterable[int] | None = None,
    stage_kin: StageNames = None,
    focal_stage: StageNames = None,
    half_kin: str = "mother",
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
        The default is ``published`` without stages, and ``consistent`` with them.
    gkp
        Use the female rates alone, and scale to kin of both sexes by the GKP factors.
    kin, ages
        The kin types, by default the papers' 14, and the ages of Focal, by default all.
    stage_kin, focal_stage
        Count only kin in these stages, and take only Focals who are in these at the age asked for.
        With parity, ``"2+"`` names every parity from 2.
    half_kin
        ``mother`` takes siblings, and the kin beyond them, through the mother. ``both`` takes them through either
        parent, as registers do, and needs a whole population.
    """
    rates = checked_rates(rates)
    if timing is None:
        timing = "published" if rates.stages is None else "consistent"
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
    if gkp:
        _check_gkp_with_stages(rates)
    if choice("focal_sex", focal_sex, SEXES) == "male" and len(rates.sexes) == 1 and not gkp:
        raise InputError("A one-sex model follows women only. For a male Focal, give male mortality or use --gkp.")
    types = kin_types(kin)
    needing_men = [f"Kin {t.name!r}" for t in types if t.relation]
    needing_men += ["half_kin 'both'"] * (choice("half_kin", half_kin, HALF_KIN) == "both")
    if needing_men and len(rates.sexes) == 1 and not gkp:
        raise InputError(f"{needing_men[0]} needs fathers, but this is a one-sex model. Give male mortality too.")
    return Question(
        rates=rates,
        types=types,
        ages=focal_ages(rates, ages, range(rates.n_ages)),
        periods=periods,
        cohorts=cohorts,
        timing=choice("timing", timing, TIMINGS),
        focal_sex=focal_sex,
        gkp=bool(gkp),
        stage_kin=stage_names("stage_kin", stage_kin, rates),
        focal_stage=stage_names("focal_stage", focal_stage, rates),
        half_kin=half_kin,
    )


def stage_names(option: str, given: StageNames, rates: Rates) -> tuple[str, ...]:
    """The stages that an option names, in the order of the rates. None and ``all`` give (), which means all."""
    typed = [] if given is None else [str(name) for name in several(given)]
    if not typed or typed == [ALL]:
        return ()
    if rates.stages is None:
        raise InputError(f"{option} names a stage, but {rates.name} has no stages. Give --parity or --stages.")
    names, chosen = rates.stages.names, set[str]()
    for name in (part.strip() for text in typed for part in ([text] if text in names else text.split(","))):
        if rates.stages.parity and name.endswith("+") and name[:-1] in names:
            chosen.update(names[names.index(name[:-1]) :])
        else:
            chosen.add(choice(option, name, names))
    return tuple(name for name in names if name in chosen)


def _check_gkp_with_stages(rates: Rates) -> None:
    """The factors need men whose families are like women's, and as many sons as daughters."""
    if rates.staged.inherited:
        raise InputError("--gkp can't go with --birth-stages: only mothers hand down a stage. Give male rates instead.")
    if rates.staged.parity and (rates.female_share != 0.5).any():
        raise InputError(
            "--gkp gives a son for every daughter, and sons count towards parity. "
            "With --parity, give a female share of 0.5, or male rates instead of --gkp."
        )


def focal_ages(rates: Rates, ages: int | Iterable[int] | None, default: Iterable[int]) -> tuple[int, ...]:
    """The ages of Focal that were asked for, in years, as steps in order. None gives `default`, in steps."""
    if ages is None:
        return tuple(default)
    if not (chosen := whole_numbers("An age of Focal", ages, 0, rates.age_labels[-1])):
        raise InputError("ages is empty. Give some ages of Focal, or leave it out for all.")
    return tuple(in_steps("An age of Focal", age, rates) for age in chosen)


def in_steps(name: str, age: int, rates: Rates) -> int:
    """An age in years as a number of steps."""
    if age % rates.step:
        raise InputError(f"{name} is {age}, but with steps of {rates.step} years it must be a multiple of that.")
    return age // rates.step
