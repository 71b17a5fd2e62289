"""The named analyses of Caswell (2019) and of Caswell, Margolis and Verdery (2023)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import xarray as xr

from kin_inputs.counts import ByAge, Count
from kin_inputs.errors import InputError, choice, several, whole_number
from kin_inputs.question import MEASURES, Question, stage_names
from kin_inputs.rates import Floats
from kinloss.analysis import formulas
from kinloss.analysis.engines import Engine, joined
from kinloss.analysis.headlines import Answer
from kinloss.analysis.request import Keywords, Outputs, Request, Shape, laid_out

if TYPE_CHECKING:
    from kinloss.display.paper import PaperTable
    from kinloss.plots.analysis import AnalysisPlots

INDEPENDENT = (16, 65)
_TITLES = {"living": "Living kin", "deaths": "Deaths in the year", "cumulative_deaths": "Cumulative deaths"}


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Analyses of a result, made by `analyse`, or of a scenario's difference from its baseline, by `effect`.

    Each method gives a Dataset with the `value`. A simulation adds its standard error `se` and, for numbers of
    kin, their `sd` among families and the `prevalence` of having any, with `prevalence_se`. An effect has
    `baseline`, `scenario` and `difference`, and when simulated `difference_se` and `independent_se`.

    Parameters
    ----------
    kin, sex, cause, stage, weight, chance, since, half_life, before_birth
        Who counts, and for how much, as in `Count`. Any kin may be named, whatever the result was asked for.
    relatedness
        Also weight each relative by her coefficient of genetic relatedness.
    by
        Split by ``kin`` (the default), ``kin_type`` or ``degree``; by ``sex_kin``; by ``age_kin`` or
        ``relative_age``, both at death for deaths; by ``cause``; and by ``stage``. None pools everyone.
    age_groups
        Also split by ``age_group``, with these first ages.
    ages
        The ages of Focal, by default the result's.
    average_over
        Average over Focal's ages (all, unless `ages` is given): ``"stable"``, the rates' ``"population"``, or
        people by single age. Counts are averaged before any ratio is taken.
    """

    _engine: Engine

    def living(self, **keywords: Unpack[Keywords]) -> xr.Dataset:
        """Numbers of living kin (2019, equation 39)."""
        return self._ask("living", keywords)

    def age_distribution(self, **keywords: Unpack[Keywords]) -> xr.Dataset:
        """Living kin by `age_kin`: the vector k(x) itself (2019, equation 4)."""
        return self._ask("living", keywords, "Age distribution of living kin", also=("age_kin",))

    def mean_age(self, measure: str = "living", *, midyear: bool = False, **keywords: Unpack[Keywords]) -> xr.Dataset:
        """The mean age of living kin, or at death, and NaN where there are none (2019, equations 41–43).

        Ages are completed years, as in kin.csv. `midyear` adds half a step, as the paper does.
        """
        title = "Mean age" if measure == "living" else "Mean age at death"
        return self._ask(
            measure, keywords, title, lambda age: [age + midyear * age[1] / 2, age**0], formula=formulas.ratios
        )

    def sd_age(self, measure: str = "living", **keywords: Unpack[Keywords]) -> xr.Dataset:
        """The standard deviation of age, over the kin of all families together (2019, equation 44)."""
        title = "SD of age" if measure == "living" else "SD of age at death"
        formula = formulas.standard_deviation
        return self._ask(measure, keywords, title, lambda age: [age**2, age, age**0], formula=formula)

    def with_condition(self, prevalence: ByAge, **keywords: Unpack[Keywords]) -> xr.Dataset:
        """Living kin with a condition whose `prevalence` is given by age (2019, section 5.3).

        In a simulation each relative has it or not, independently of the others and of her survival.
        """
        if prevalence is None or "chance" in keywords:
            raise InputError("Give the condition's prevalence by age, and no other chance.")
        return self._ask("living", {**keywords, "chance": prevalence}, "Kin with the condition")

    def dependants(self, independent: tuple[int, int] = INDEPENDENT, **keywords: Unpack[Keywords]) -> xr.Dataset:
        """Living kin by `dependency`: young, independent or old (2019, equation 40).

        `independent` holds the first and the last independent age.
        """
        if "age_groups" in keywords:
            raise InputError("dependants makes its own age groups. Set independent, or use living(age_groups=...).")
        first, last = _independent(independent)
        grouped = {**keywords, "age_groups": [first, last + 1]}
        answer = self._ask(
            "living", grouped, "Kin by dependency", lambda age: [np.sum(_dependency(age, first, last), 0)]
        )
        return answer.rename(age_group="dependency").assign_coords(dependency=["young", "independent", "old"])

    def dependency_ratio(self, independent: tuple[int, int] = INDEPENDENT, **keywords: Unpack[Keywords]) -> xr.Dataset:
        """Mean young, old and total `dependants` over mean independent kin, or NaN where there are none.

        Kin are pooled unless `by` is given. Focal is not counted.
        """
        first, last = _independent(independent)

        def groups(age: Floats) -> list[Any]:
            young, between, old = _dependency(age, first, last)
            return [young, old, young + old, between]

        outputs = Outputs("dependants", ["young", "old", "total"])
        return self._ask(
            "living", {"by": None, **keywords}, "Dependency ratio", groups, formula=formulas.ratios, outputs=outputs
        )

    def growth(self) -> xr.Dataset:
        """By `indicator`: ``lambda``, ``r0`` and ``generation_time`` of the female population (2019, section 2).

        The generation time is mothers' mean age in the stable population, in completed years. A simulation
        estimates all three from the daughters of as many newborn girls as it has families.
        """
        return self._engine.growth()

    def deaths(self, **keywords: Unpack[Keywords]) -> xr.Dataset:
        """Deaths of kin before Focal's next birthday (2023, equations 16–18)."""
        return self._ask("deaths", keywords)

    def cumulative_deaths(self, **keywords: Unpack[Keywords]) -> xr.Dataset:
        """Deaths of kin so far. `half_life` fades them, and `before_birth` adds earlier ones (2023, section 2.3)."""
        return self._ask("cumulative_deaths", keywords)

    def proportions(self, measure: str = "deaths", **keywords: Unpack[Keywords]) -> xr.Dataset:
        """Each `cause`'s share of the deaths, or 0 where nobody died (2023, equation 20)."""
        title = f"Proportion of {_TITLES[choice('measure', measure, MEASURES[1:])].lower()}"
        if keywords.get("cause") is not None:
            raise InputError("Proportions are of all causes. Take one from the answer with .sel(cause=...).")
        return self._ask(measure, keywords, title, also=("cause",), formula=formulas.proportion, totals=True)

    def older_younger(self, measure: str = "deaths", **keywords: Unpack[Keywords]) -> xr.Dataset:
        """Kin by `relative_age`: older than Focal when they died, the same age, or younger (2023, equation 26)."""
        return self._ask(measure, keywords, also=("relative_age",))

    def count(self, count: Count | Mapping[str, Count], **shape: Unpack[Shape]) -> xr.Dataset:
        """Any `Count`, or several by name along `count`. Kin are pooled unless `by` is given."""
        layout = laid_out(shape, ())

        def answer(one: Count) -> xr.Dataset:
            title = _TITLES[_checked(one).measure] if one is count else "Count"
            return self._engine.answer(Request(title=title, counts=lambda _: [one], **layout))

        if isinstance(count, Mapping) and count:
            return joined("count", {name: answer(one) for name, one in count.items()})
        return answer(_checked(count))

    def ratio(self, numerator: Count, denominator: Count, **shape: Unpack[Shape]) -> xr.Dataset:
        """The ratio of two counts' means, such as any moment of age (2019, equation 42)."""
        counts, layout = [_checked(numerator), _checked(denominator)], laid_out(shape, ())
        return self._engine.answer(Request(title="Ratio", counts=lambda _: counts, formula=formulas.ratios, **layout))

    @property
    def plot(self) -> "AnalysisPlots":
        """Figures: ``plot.deaths(...)`` draws ``deaths(...)``, and ``plot(answer)`` an answer or a part of one."""
        from kinloss.plots.analysis import AnalysisPlots

        return AnalysisPlots(self)

    def paper_table(self, answer: xr.Dataset | None = None, **choices: Any) -> "PaperTable":
        """An `answer` of this analysis, by default `cumulative_deaths`, as a table for a paper.

        The keywords are those of a result's `paper_table`, such as `kin`, `ages` and `cause`.
        """
        return Answer(self.cumulative_deaths() if answer is None else answer, self.questions).paper_table(**choices)

    @property
    def questions(self) -> tuple[Question, ...]:
        """Those behind the answers: one, or a baseline's and a scenario's, or one for each result."""
        return self._engine.worlds

    def __repr__(self) -> str:
        return f"<Analysis: {', '.join(NAMES)}>"

    def _ask(
        self,
        measure: str,
        keywords: Mapping[str, Any],
        title: str | None = None,
        factors: Callable[[Floats], Sequence[Floats]] = lambda age: [age**0],
        also: tuple[str, ...] = (),
        **fields: Any,
    ) -> xr.Dataset:
        """The user's count, once for each of `factors`, which multiply its weights by the relative's age."""
        if "stage" in (by := several(keywords.get("by") or ())):
            rest = {**keywords, "by": [dim for dim in by if dim != "stage"]}
            rates, chosen = self._engine.rates, keywords.get("stage")
            if rates.stages is None or isinstance(chosen, Mapping):
                raise InputError("A split by stage needs rates with stages, and takes no weights for them.")
            names = stage_names("stage", chosen, rates) or rates.stages.names
            each = {name: self._ask(measure, rest | {"stage": name}, title, factors, also, **fields) for name in names}
            return joined("stage", each)
        shape: Any = {name: value for name, value in keywords.items() if name not in Count.__dataclass_fields__}
        count = Count(measure, **{name: value for name, value in keywords.items() if name not in shape})
        related = shape.pop("relatedness", False)

        def counts(question: Question) -> list[Count]:
            weights = count.weights(question)
            kin = {t.name: weight * (t.relatedness if related else 1) for t, weight in weights.kin.items()}

            def times(factor: Floats) -> Count:
                return replace(count, kin=kin, sex=None, weight=lambda *_: weights.by_age * factor)

            return [times(factor) for factor in factors(np.array(question.rates.age_labels, np.float64))]

        layout = laid_out(shape, ("kin",), also)
        return self._engine.answer(Request(title=title or _TITLES[measure], counts=counts, **fields, **layout))


NAMES = tuple(
    name for name, member in vars(Analysis).items() if callable(member) and not name.startswith(("_", "paper_table"))
)


def _checked(count: Any) -> Count:
    if not isinstance(count, Count):
        raise InputError(f"{count!r} is not a Count. Make one such as Count('deaths', kin='siblings').")
    return count


def _dependency(age: Floats, first: int, last: int) -> list[Any]:
    """Which ages are young, independent and old."""
    if last >= age[-1]:
        raise InputError(f"The rates end at age {age[-1]:g}, so the last independent age must be below that.")
    return [age < first, (age >= first) & (age <= last), age > last]


def _independent(ages: Any) -> tuple[int, int]:
    if not isinstance(ages, tuple | list) or len(ages) != 2:
        raise InputError(f"independent is {ages!r}, but it must be the first and last independent ages, as (16, 65).")
    first = whole_number("The first independent age", ages[0], 1)
    return first, whole_number("The last independent age", ages[1], first)
