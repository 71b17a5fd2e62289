"""What the engines are asked about bereavement in a population: whose death, of what, and in which years."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from kin_inputs.errors import InputError, choice, whole_number
from kin_inputs.question import Question, StageNames, ask
from kin_inputs.rates import ALL, Rates

BIRTH = "birth"
RELATIVES = ("mother", "father", "siblings", "children")
USUAL_KIN = (*RELATIVES, "close_kin")
# Each is the loss of at least one of these relatives, except that `both_parents` needs both.
MEMBERS = {name: (name,) for name in RELATIVES} | {
    "close_kin": RELATIVES,
    "parents": RELATIVES[:2],
    "both_parents": RELATIVES[:2],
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

    def lived(self, focal_sex: str) -> Question:
        """The question for one sex of Focal, with any GKP factors spelled out as a two-sex population."""
        return self.question.replace(rates=self.question.lived_rates, gkp=False, focal_sex=focal_sex)

    def cohorts(self) -> Iterator[Cohort]:
        ages = np.array(self.question.ages)
        born = self.rows[:, None] - ages
        for row in np.unique(born).tolist():
            views, places = np.nonzero(born == row)
            first = None if self.since is None else 0
            if isinstance(self.since, int):
                first = max((self.since - self.question.rates.years[0]) // self.question.rates.step - row, 0)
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
) -> Losses:
    """Check the options of `kinloss.bereaved`, which describes them."""
    if isinstance(since, str) and since != BIRTH:
        raise InputError(f"since is {since!r}, but it must be a calendar year or {BIRTH!r}.")
    start = None if since is None or since == BIRTH else whole_number("since", since, -9999, 9999)
    if isinstance(rates, Rates) and rates.changing and year is None and period is None:
        period = [y for y in rates.years if start is None or y >= start] or rates.years[-1]
    question = ask(
        rates,
        year=year,
        period=period,
        timing=timing,
        gkp=gkp,
        focal_sex="female" if focal_sex is None else focal_sex,
        kin="parents,siblings,children",
        ages=ages,
        stage_kin=stage_kin,
        focal_stage=focal_stage,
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
        kin=_kin(kin, question),
        causes=question.causes if by_cause else (ALL,),
        focal_sexes=question.sexes if focal_sex is None else (focal_sex,),
        since=since if start is None else start,
    )


def _kin(names: str | Iterable[str] | None, question: Question) -> tuple[str, ...]:
    need_men = {"father", "parents", "both_parents"} if len(question.sexes) == 1 else set()
    if names is None:
        return tuple(name for name in USUAL_KIN if name not in need_men)
    parts = ",".join([names] if isinstance(names, str) else map(str, names)).split(",")
    asked = {choice("kin", part.strip().lower().replace("-", "_"), MEMBERS) for part in parts}
    if missing := sorted(asked & need_men):
        raise InputError(
            f"A one-sex model has no fathers, so it can't count {missing[0]}. Give male mortality or --gkp."
        )
    return tuple(name for name in MEMBERS if name in asked)
