"""What the engines are asked about bereavement in a population: whose death, of what, and in which years."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from kin_inputs.arrays import Bools
from kin_inputs.errors import InputError, did_you_mean, whole_number
from kin_inputs.kin import KIN_TYPES, SELECTED, KinType, is_modelled, kin_groups, kin_types
from kin_inputs.question import Question, StageNames, ask
from kin_inputs.rates import ALL, Rates

BIRTH = "birth"
BOTH_PARENTS = "both_parents"
PARENTS = ("mother", "father")
USUAL_KIN = (*PARENTS, "siblings", "children", "close_kin")
_CLOSE = "parents,siblings,children"
# The names that come first, and their kin. Each is the loss of at least one, except that `both_parents` needs both.
_FIRST = {name: "parents" if name in PARENTS else name for name in USUAL_KIN} | {
    "close_kin": _CLOSE,
    "parents": "parents",
    BOTH_PARENTS: "parents",
}
DIMS = ("kin", "cause", "sex_focal", "age_focal")
ONE_SEX = "The model has one sex, so it counts women, and only their mothers, sisters and daughters."


class Cohort(NamedTuple):
    """The cells (view, place among the ages) in which one birth cohort is seen, youngest first."""

    birth_row: int  # the row of the rates when it is aged 0; negative before the data
    views: NDArray[np.int64]
    places: NDArray[np.int64]
    ages: NDArray[np.int64]
    first_age: int | None  # deaths count from this birthday; None if only the current year's do


@dataclass(frozen=True, eq=False)
class Losses:
    """A checked request, made by `ask_losses`. Engines answer with arrays (view, *DIMS).

    Someone aged x in year t is bereaved by a death from the start of the window to the end of year t, which
    is her birthday x + 1. Deaths before her birth never count.
    """

    question: Question
    kin: tuple[str, ...]
    causes: tuple[str, ...]
    focal_sexes: tuple[str, ...]
    since: int | str | None

    @property
    def rows(self) -> NDArray[np.int64]:
        """The row of the rates for each view."""
        return np.array([self.question.birth_row(view, 0) for view in range(self.question.n_views)])

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.question.n_views, len(self.kin), len(self.causes), len(self.focal_sexes), len(self.question.ages))

    @property
    def first_row(self) -> int | None:
        """The row of the rates in which the window starts, if `since` is a year. It is negative before the data."""
        rates = self.question.rates
        return (self.since - rates.years[0]) // rates.step if isinstance(self.since, int) else None

    def types(self, name: str) -> tuple[KinType, ...]:
        """The kin types that a name stands for. ``selected`` and ``all`` pool all the others that were asked for."""
        if name not in (SELECTED, ALL):
            return kin_types(_FIRST.get(name, name))
        return [*kin_groups(_types(self.kin), self.question.half_kin).values()][-1]

    @property
    def tallied(self) -> tuple[str, ...]:
        """The kin that engines count. `both_parents` follows from the first three, and a pool may need the fourth."""
        asked = (name for name in self.kin if name != BOTH_PARENTS)
        return tuple(dict.fromkeys([*PARENTS, "parents", "children", *asked]))

    @cached_property
    def members(self) -> Bools:
        """Whose deaths count, (`tallied`, the question's kin type, sex)."""
        types = [[kin in self.types(name) for kin in self.question.types] for name in self.tallied]
        sexes = [[name not in PARENTS or name == parent for parent in PARENTS] for name in self.tallied]
        return np.asarray(np.array(types)[:, :, None] & np.array(sexes)[:, None, : len(self.question.sexes)])

    @property
    def modelled(self) -> "Losses | None":
        """This request without the kin that only a whole population has, or None if it has no others."""
        half_kin, question = self.question.half_kin, self.question.modelled
        kin = tuple(name for name in self.kin if all(is_modelled(t, half_kin) for t in self.types(name)))
        return replace(self, question=question, kin=kin) if kin and question else None

    def lived(self, focal_sex: str) -> Question:
        """The question for one sex of Focal, with any GKP factors spelled out as a two-sex population."""
        return self.question.replace(rates=self.question.lived_rates, gkp=False, focal_sex=focal_sex)

    def cohorts(self) -> Iterator[Cohort]:
        ages = np.array(self.question.ages)
        born = self.rows[:, None] - ages
        for row in np.unique(born).tolist():
            views, places = np.nonzero(born == row)
            first = None if self.since is None else 0
            if self.first_row is not None:
                first = max(self.first_row - row, 0)
            yield Cohort(row, views, places, ages[places], first)

    def label(self, array: NDArray[Any], dims: tuple[str, ...] = DIMS) -> xr.DataArray:
        known = {"kin": self.kin, "cause": self.causes, "sex_focal": self.focal_sexes}
        labels: dict[str, Any] = {dim: list(names) for dim, names in known.items() if dim in dims}
        return self.question.label(array, dims, **labels)


def ask_losses(
    rates: Rates,
    *,
    year: int | None = None,
    period: int | Iterable[int] | None = None,
    since: int | str | None = None,
    kin: str | Iterable[str] | None = None,
    by_cause: bool = False,
    focal_sex: str | None = None,
    ages: int | Iterable[int] | None = None,
    timing: str | None = None,
    gkp: bool = False,
    stage_kin: StageNames = None,
    focal_stage: StageNames = None,
    half_kin: str = "mother",
) -> Losses:
    """Check the options of `kinloss.bereaved`, which describes them."""
    if isinstance(since, str) and since != BIRTH:
        raise InputError(f"since is {since!r}, but it must be a calendar year or {BIRTH!r}.")
    start = None if since is None or since == BIRTH else whole_number("since", since, -9999, 9999)
    if isinstance(rates, Rates) and rates.changing and year is None and period is None:
        period = [y for y in rates.years if start is None or y >= start] or rates.years[-1]
    names, focal_sex = None if kin is None else loss_names(kin), None if focal_sex == "both" else focal_sex
    question = ask(
        rates,
        year=year,
        period=period,
        timing=timing,
        gkp=gkp,
        focal_sex="female" if focal_sex is None else focal_sex,
        kin=[_CLOSE, *(t.name for t in _types(names or ()))],
        ages=ages,
        stage_kin=stage_kin,
        focal_stage=focal_stage,
        half_kin=half_kin,
    )
    if start is not None:
        if not question.rates.years:
            raise InputError(f"{rates.name}: the rates have no calendar year, so since can only be {BIRTH!r}.")
        if (start - question.rates.years[0]) % rates.step:
            raise InputError(f"since is {start}, but a window starts with a step, such as {question.rates.years[0]}.")
        if start > (earliest := (question.periods or question.rates.years)[0]):
            raise InputError(f"since is {start}, after {earliest}, a year that was asked for. A window starts first.")
    if by_cause and not question.rates.has_causes:
        raise InputError(f"{rates.name}: results by cause need causes of death. Give them with --causes.")
    if len(question.sexes) == 1:
        question = question.replace(rates=question.rates.replace(note=ONE_SEX))
    return Losses(
        question=question,
        kin=_possible(names, question),
        causes=question.causes if by_cause else (ALL,),
        focal_sexes=question.sexes if focal_sex is None else (focal_sex,),
        since=since if start is None else start,
    )


def loss_names(given: str | Iterable[str]) -> tuple[str, ...]:
    """The kin that were asked for, in the order of every table. ``all`` adds the papers' groups before itself."""
    parts = ",".join([given] if isinstance(given, str) else map(str, given)).split(",")
    asked = {part.strip().lower().replace("-", "_") for part in parts}
    others = sorted(asked - {*_FIRST, SELECTED})
    for name in others:
        try:
            kin_types(name)
        except InputError as error:
            own = [one for one in (*_FIRST, SELECTED) if one not in kin_groups(KIN_TYPES)]
            raise InputError(f"{error} Bereavement also has: {', '.join(own)}.{did_you_mean(name, own)}") from None
    pooled = [ALL] if ALL in asked else [SELECTED] * (SELECTED in asked)
    groups = {group for name in others for group in kin_groups(kin_types(name))} - {ALL} | (asked & {*_FIRST})
    if not groups:
        raise InputError(f"{SELECTED!r} is the loss of any of the kin that are named beside it. Name some.")
    further = sorted(groups - {*_FIRST}, key=lambda name: _types(groups).index(kin_types(name)[0]))
    return (*(name for name in _FIRST if name in groups), *further, *pooled)


def _types(names: Iterable[str]) -> tuple[KinType, ...]:
    named = [_FIRST.get(name, name) for name in names if name not in (SELECTED, ALL)]
    return kin_types(named) if named else ()


def _possible(names: tuple[str, ...] | None, question: Question) -> tuple[str, ...]:
    need_men = {"father", BOTH_PARENTS} if len(question.sexes) == 1 else set()
    if names is None:
        return tuple(name for name in USUAL_KIN if name not in need_men)
    if (
        not need_men
        and SELECTED in names
        and len({*PARENTS} & {*names}) == 1
        and not {"parents", "close_kin"} & {*names}
    ):
        raise InputError(f"{SELECTED!r} can't take one parent without the other. Name both, or parents.")
    if missing := sorted(need_men & {*names}):
        raise InputError(
            f"A one-sex model has no fathers, so it can't count {missing[0]}. Give male mortality or --gkp."
        )
    # Here `parents` is the mother alone, and is named so.
    return tuple(dict.fromkeys("mother" if need_men and name == "parents" else name for name in names))
