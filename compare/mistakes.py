"""Mistakes that people make in kinship models: how to make each, and how to say it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kin_inputs.answers.means import Means
from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.kin import KinType, kin_types
from kin_inputs.question import TIMINGS, Question
from kin_inputs.rates import Rates
from matrix_model.cohort_component import people_at_risk
from matrix_model.parents import parent_ages, shares_of
from matrix_model.projection import project
from matrix_model.stable import stable_population

MALE_FOCAL = (
    "a male Focal's older siblings, and the kin who follow from them, are taken through his father, as in DemoKin, "
    "where kinloss takes them through his mother"
)


class Mistakes(NamedTuple):
    """How a table differs from the right one. By default it doesn't."""

    timing: bool = False  # the other one
    one_sex: bool = False  # two sexes from one, by the GKP factors
    male_focal: bool = False
    parents_ages: str = ""  # a key of `PARENTS_AGES`
    female_share: float = 1.0  # these two are factors
    fertility: float = 1.0
    moved: tuple[str, ...] = ()  # the measures that are taken from a Focal who is `older` by so many steps
    older: int = 0
    along_cohort: bool = False  # in a period, that Focal is of another year too
    factors: tuple[tuple[str, float], ...] = ()  # kin, and what their numbers are multiplied by

    def means(self, question: Question) -> Means:
        """The model's means, with all the mistakes made but `moved` and `factors`, which act on a table's rows."""
        rates: Rates | None = question.rates
        assert rates is not None
        if self.female_share != 1:
            rates = rates.replace(female_share=np.array(self._share(rates)))
        if self.fertility != 1:
            rates = rates.replace(fertility=rates.fertility * self.fertility)
        if self.parents_ages and (rates := PARENTS_AGES[self.parents_ages](rates)) is None:
            raise InputError("These rates leave no room for that mistake.")
        question = question.replace(rates=rates.one_sex(), gkp=True) if self.one_sex else question.replace(rates=rates)
        means = project(question.replace(timing=_other(question.timing)) if self.timing else question)
        return _through_fathers(means) if self.male_focal else means

    def named(self, question: Question) -> Iterator[tuple[str, str]]:
        """The name of each mistake, and words for it."""
        rates = question.rates
        if self.timing and rates.stages:
            yield "timing", "the values are those of the published multistate model, which no population follows"
        elif self.timing:
            yield "timing", f"the values have {_other(question.timing)} timing, and the simulation {question.timing}"
        if self.male_focal:
            yield "male_focal", MALE_FOCAL
        if self.moved:
            what = "all deaths" if len(self.moved) > 1 else self.moved[0].replace("_", " ")
            when, which = ("late", "before") if self.older < 0 else ("early", "after")
            step = "a year" if rates.step == 1 else f"{rates.step} years"
            yield "deaths", f"{what} are booked {step} {when}, so each age of Focal has those of the age {which}"
        if self.one_sex:
            yield "gkp", "the values are the one-sex model's times the GKP factors, which give men the rates of women"
        if self.factors:
            yield self._factors(question)
        if self.female_share != 1:
            same = f" (with one sex, that is the same as {self.female_share:.5g} times the fertility)"
            words = f"the female share of births is {self._share(rates):.4g}, not {rates.female_share.mean():.4g}"
            yield "female_share", words + same * (len(rates.sexes) == 1)
        if self.fertility != 1:
            yield "fertility", f"fertility is {self.fertility:.5g} times that of these rates"
        if self.parents_ages:
            yield "parents_ages", f"π, the parents' ages, {self.parents_ages}"

    def _share(self, rates: Rates) -> float:
        return min(float(rates.female_share.mean()) * self.female_share, 1 - 1e-9)

    def _factors(self, question: Question) -> tuple[str, str]:
        doublings = np.log2([factor for _, factor in self.factors])
        if len(question.rates.sexes) == 2 or np.abs(doublings - doublings.round()).max() > 0.01:
            each = " and ".join(f"{kin} are {factor:.4g}" for kin, factor in self.factors)
            return "factor", f"at every age, {each} times what they should be"
        right = {kin: kin_types(kin)[0].gkp_factor if question.gkp else 1 for kin, _ in self.factors}
        each = ", ".join(
            f"{right[kin] * 2 ** round(doubled):g} for {kin}" + f" (it should be {right[kin]})" * question.gkp
            for (kin, _), doubled in zip(self.factors, doublings, strict=True)
        )
        return "gkp", f"the female line is multiplied by a GKP factor of {each}" + ", though --gkp was not given" * (
            not question.gkp
        )


def _other(timing: str) -> str:
    return TIMINGS[1 - TIMINGS.index(timing)]


def _weighted_by(rates: Rates, people: Floats | float) -> Rates:
    return rates.replace(parent_ages=shares_of(rates.fertility * people))


def _survivors(rates: Rates) -> Floats:
    return np.cumprod(np.insert(rates.survival[..., :-1], 0, 1, axis=-1), axis=-1, dtype=np.float64)


def _stable_each_year(rates: Rates) -> Rates | None:
    years = range(len(rates.survival))
    return _weighted_by(rates, np.array([stable_population(rates, row) for row in years])) if rates.changing else None


def _at_end_of_year(rates: Rates) -> Rates | None:
    people = people_at_risk(rates)
    return _weighted_by(rates, np.concatenate([people[1:], people[-1:]])) if rates.changing else None


def _without_population(rates: Rates) -> Rates | None:
    given = rates.population is not None or rates.parent_ages is not None
    return rates.replace(population=None, parent_ages=None) if given else None


# What is wrong with π, and the rates that have that π, or None if they would be the same.
PARENTS_AGES: dict[str, Callable[[Rates], Rates | None]] = {
    "is fertility alone, not weighted by the people of each age": lambda rates: _weighted_by(rates, 1.0),
    "is weighted by the life table, as if the population didn't grow": lambda r: _weighted_by(r, _survivors(r)),
    "comes from the stable population, not from the one given": _without_population,
    "comes from the population at the end of the year of the birth, as in DemoKin, not at its start": _at_end_of_year,
    "comes from each year's own stable population": _stable_each_year,
}


def is_from_older_siblings(kin: KinType) -> bool:
    return kin.branch == "older"


def _through_fathers(means: Means) -> Means:
    """`means` with the older branches taken through fathers, which is through mothers with the sexes swapped."""
    question, rates = means.question, means.question.rates
    swapped = rates.replace(
        **{name: getattr(rates, name)[:, ::-1] for name in ("survival", "fertility", "cause_shares")},
        parent_ages=parent_ages(rates)[1:, ::-1],
        female_share=1 - rates.female_share,
        population=None,
    )
    other = project(question.replace(rates=swapped, focal_sex="female"))
    older = xr.DataArray([is_from_older_siblings(kin) for kin in question.types], dims="kin_type")
    found: dict[str, Any] = {}
    for name in ("kin", "by_cause", "living_by_age"):
        back = getattr(other, name).isel(sex_kin=[1, 0]).assign_coords(sex_kin=list(question.sexes))
        found[name] = getattr(means, name).where(~older, back)
    return replace(means, **found)
