"""`sensitivity`: which rates drive one mean or prevalence."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from kin_inputs.arrays import Floats
from kin_inputs.counts import Count
from kin_inputs.errors import InputError, several
from kin_inputs.question import Options, Question, ask
from kin_inputs.rates import ALL, Rates
from kin_inputs.resampling import delta_variances
from kinloss.display.headline import Headline, Numbers, Tabled
from kinloss.display.labels import kin_name, listed
from kinloss.display.method_notes import focal_words, model_notes, rates_words
from kinloss.display.selection import source
from kinloss.uncertainty.headlines import KEYS, by_rate_rows, by_sex_columns
from matrix_model.adjoint.slopes import Adjoint, Slopes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Tabled):
    """One result's `value`, and its derivatives by every rate.

    `sensitivity` and `elasticity` each hold `survival` and `fertility` by (sex, age), and `hazard` by cause too. `year`
    leads when rates change, and the first and last years stand for all before and after them too. A rate of 0 has no
    sensitivity, so that is NaN, and its elasticity is 0.
    """

    question: Question
    title: str
    slopes: Slopes

    @property
    def value(self) -> float:
        return self.slopes.value

    @cached_property
    def sensitivity(self) -> xr.Dataset:
        """The change in the result for each unit added to a rate, in every stage alike."""
        rates, survival = self.question.rates, self.slopes.survival * (self.question.rates.staged.survival > 0)
        return by_rate(
            rates,
            survival=np.where(rates.survival > 0, survival.sum(axis=3), np.nan),
            fertility=np.where(rates.fertility > 0, self.slopes.fertility, np.nan),
            hazard=self.slopes.hazard().sum(axis=3),
        )

    @cached_property
    def elasticity(self) -> xr.Dataset:
        """The percentage change in the result for 1% more of a rate. They add up over ages, years and causes."""
        slopes, rates = self.slopes, self.question.rates
        survival = (slopes.survival * rates.staged.survival).sum(axis=3)
        by_log = by_rate(rates, survival=survival, fertility=slopes.log_fertility, hazard=slopes.log_hazard.sum(axis=3))
        return by_log / (self.value or np.nan)

    @cached_property
    def by_stage(self) -> xr.Dataset:
        """The sensitivities to each stage's own rates. With parity, `fertility` is the chance of a birth."""
        stages = self.question.rates.stages
        if stages is None:
            raise InputError(f"{self.question.rates.name} has no stages. Give --parity or --stages.")
        free = (stages.fertility > 0) & ~(stages.parity & (stages.fertility == 1))
        return by_rate(
            self.question.rates,
            stages.names,
            survival=np.where(stages.survival > 0, self.slopes.survival, np.nan),
            fertility=np.where(free, self.slopes.births, np.nan),
            hazard=self.slopes.hazard(),
        )

    @property
    def variances(self) -> pd.Series:
        """The delta method's variance of the result, from the counts of `deaths`, `births` and `causes`."""
        return pd.Series(variances_of(self.slopes), name="variance")

    @property
    def se(self) -> float:
        """The delta method's standard error, which needs the counts behind the rates."""
        return float(np.sqrt(self.variances.sum()))

    def table(self) -> pd.DataFrame:
        """A row for each rate, by year, sex, age and cause."""
        return by_rate_table({"sensitivity": self.sensitivity, "elasticity": self.elasticity})

    def headline(self) -> Headline:
        return self.headline_in_groups(None)

    def headline_in_groups(self, ages: Numbers) -> Headline:
        rows = by_rate_rows(self.elasticity.hazard, {"Fertility": self.elasticity.fertility}, ages)
        notes = [
            f"The result is {self.value:.4g}. An elasticity is its percentage change when a rate rises by 1% at every "
            f"age in the row{', in all years' * self.question.rates.changing}.",
            focal_words(self.question),
            *model_notes(self.question),
        ]
        title = f"Elasticities of the {self.title[0].lower()}{self.title[1:]}"
        return Headline(title, rates_words(self.question), rows, KEYS, by_sex_columns(rows), notes)

    def plot(self) -> "Figure":
        """The elasticities to each cause's hazard and to fertility, by age and, when rates change, by year."""
        from kinloss.plots.drivers import plot_drivers

        title = (
            f"{self.title}: {self.value:.4g}\nThe % change in it for 1% more of each rate · {source(self.question, {})}"
        )
        return plot_drivers(self.elasticity.hazard, self.elasticity.fertility, title, "Elasticity")

    def __repr__(self) -> str:
        totals = self.elasticity.sum([dim for dim in self.elasticity.dims if dim != "cause"])
        parts = pd.concat(
            [totals.hazard.to_series().add_prefix("hazard of "), pd.Series({"fertility": totals.fertility.item()})]
        )
        shown = parts.to_string(float_format="{:.4f}".format)
        return f"{self.title} ({source(self.question, {})}): {self.value:.6g}\nElasticities, over all ages:\n{shown}"


def sensitivity(
    rates: Rates, count: Count, *, age: int, statistic: str = "mean", **options: Unpack[Options]
) -> Sensitivity:
    """The sensitivities and elasticities of one mean or prevalence, to every rate at once.

    Parents' ages, π, change with the rates, as far as they are made from them.

    Parameters
    ----------
    rates
        From `read_rates`, `example` or `Rates.from_arrays`. Inherited stages are refused.
    count, age
        What is counted, and Focal's age.
    statistic
        ``mean``, or ``prevalence`` for the chance of at least one.
    **options
        Those of `project` that set the model, such as `timing`, `gkp` or `focal_sex`, with one `period` or `cohort`.

    Returns
    -------
    Sensitivity
        `elasticity` and `sensitivity` are by sex, age and cause, `plot()` draws them, and `se` is the delta method's.

    Examples
    --------
    >>> sensitivity(rates, Count("cumulative_deaths", kin="parents"), age=18, statistic="prevalence").plot()
    """
    question = one_result(rates, count, age, options)
    slopes = Adjoint(question).slopes(count, statistic, 0, question.ages[0])
    if np.isnan(slopes.value):
        raise InputError(f"No Focal can be in the stages {', '.join(question.focal_stage)} at age {age}.")
    return Sensitivity(question, result_label(question, count, statistic), slopes)


def one_result(rates: Rates, count: Count, age: int, options: Options) -> Question:
    """The question for one count at one age, in one year or cohort."""
    if not isinstance(count, Count):
        raise InputError(f'count is {count!r}, but it must be a Count, such as Count("living", kin="siblings").')
    if "ages" in options:
        raise InputError("This is for one result, so give age, and not ages.")
    question = ask(rates, **{**options, "ages": age})  # type: ignore[arg-type]
    if question.n_views > 1 or len(question.ages) > 1:
        raise InputError("This is for one result, so give one age and one period or cohort.")
    return question


def result_label(question: Question, count: Count, statistic: str) -> str:
    lead = "Mean number of" if statistic == "mean" else "Chance of one or more"
    return f"{lead} {count_words(question, count)}"


def count_words(question: Question, count: Count) -> str:
    """Such as ``deaths of parents from cancer by age 18, cohort 1950``."""
    names = [name.strip() for one in several(count.kin or list(question.groups)[-1:]) for name in one.split(",")]
    kin = listed([kin_name(name, question) for name in names])
    kin = f"{count.sex} " * isinstance(count.sex, str) + kin.removeprefix("all ")
    causes = [name for name in several(count.cause or ALL) if name != ALL]
    what = f"living {kin}" if count.measure == "living" else f"deaths of {kin}"
    what += f" from {listed(causes)}" if causes else ""
    what += f" {'by' if count.measure == 'cumulative_deaths' else 'at'} age {question.age_labels[0]}"
    plain = Count(
        count.measure, kin=count.kin, cause=count.cause, sex=count.sex if isinstance(count.sex, str) else None
    )
    narrowed = any(getattr(count, name) is not getattr(plain, name) for name in Count.__dataclass_fields__)
    what += " (restricted or weighted)" * (
        narrowed or isinstance(count.kin, Mapping) or isinstance(count.cause, Mapping)
    )
    return ", ".join([what, *(f"{dim} {(question.periods or question.cohorts)[0]}" for dim in question.view_dims)])


def variances_of(slopes: Slopes) -> dict[str, float]:
    return delta_variances(slopes.rates, slopes.log_hazard.sum(axis=3), slopes.log_fertility)


def by_rate(rates: Rates, stages: tuple[str, ...] = (), **arrays: Floats) -> xr.Dataset:
    """Label arrays (year, sex, age), then by any `stages`, and then perhaps by cause. Fixed rates have no year."""
    coords = {"year": list(rates.years or [0]), "sex": list(rates.sexes), "age": list(rates.age_labels)}
    coords |= ({"stage": list(stages)} if stages else {}) | {"cause": list(rates.causes)}
    data = xr.Dataset({name: (list(coords)[: array.ndim], array) for name, array in arrays.items()}, coords)
    return data if rates.changing else data.isel(year=0, drop=True)


def by_rate_table(columns: dict[str, xr.Dataset]) -> pd.DataFrame:
    """Datasets of `by_rate` as the columns of a long table."""
    first = next(iter(columns.values()))
    parts = [
        xr.Dataset({name: data[rate] for name, data in columns.items()})
        .to_dataframe(first[rate].dims)
        .reset_index()
        .assign(rate=rate)
        for rate in first
    ]
    return pd.concat(parts, ignore_index=True)[
        ["rate", *(dim for dim in ("year", "sex", "age", "cause") if dim in first.dims), *columns]
    ]
