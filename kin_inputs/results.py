"""The shapes in which every engine answers: means by kin type, and distributions of counts."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from kin_inputs.errors import InputError, choice, whole_number
from kin_inputs.kin import kin_types
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import ALL, Floats

BY_TYPE = ("kin_type", "sex_kin", "age_focal")
BY_GROUP = ("measure", "kin", "cause", "age_focal")


def tidy(data: xr.Dataset | xr.DataArray) -> pd.DataFrame:
    """A long table of labelled arrays.

    `year` leads when rates change, with `cohort` beside it, and `kin_type` becomes `kin` and `branch`.
    """
    dataset = data if isinstance(data, xr.Dataset) else data.to_dataset(name=data.name or "value")
    dims = [str(dim) for dim in dict.fromkeys(dim for array in dataset.values() for dim in array.dims)]
    sizes = {dim: dataset.sizes[dim] for dim in dims}
    places = dict(zip(dims, np.indices(tuple(sizes.values())).reshape(len(dims), -1), strict=True)) if dims else {}
    columns: dict[str, Any] = {}
    for dim, place in places.items():
        labels = dataset[dim].values
        if dim == "kin_type":
            types = [kin_types(str(name))[0] for name in labels]
            columns["kin"] = pd.Index([t.kin for t in types]).array.take(place)
            columns["branch"] = pd.Index([t.branch for t in types]).array.take(place)
        else:
            columns[dim] = pd.Index(labels).array.take(place) if labels.dtype.kind in "UO" else labels[place]
    if "age_focal" in columns and "cohort" in columns:
        columns = {"year": columns["cohort"] + columns["age_focal"]} | columns
    elif "age_focal" in columns and "year" in columns:
        columns = {"year": columns["year"], "cohort": columns["year"] - columns["age_focal"]} | columns
    for name, array in dataset.items():
        columns[str(name)] = array.variable.set_dims(sizes).values.ravel()
    return pd.DataFrame(columns)


def age_moments(living_by_age: Floats) -> tuple[Floats, Floats, Floats]:
    """Totals, mean ages and their standard deviations, over the last axis. Ages are completed years."""
    ages = np.arange(living_by_age.shape[-1], dtype=np.float64)
    sums = living_by_age.reshape(-1, len(ages)) @ np.stack([ages**0, ages, ages**2], axis=1)
    total, first, second = sums.T.reshape(3, *living_by_age.shape[:-1])
    mean, square = (np.divide(s, total, out=np.full_like(total, np.nan), where=total > 0) for s in (first, second))
    variance = square - mean**2
    # Rounding leaves a variance near 1e-12 where everybody has the same age.
    return total, mean, np.sqrt(np.where(variance < 1e-13 * square, 0.0, variance))


@dataclass(frozen=True, eq=False, repr=False)
class Means:
    """Mean numbers of kin.

    Attributes
    ----------
    kin : (kin_type, sex_kin, age_focal)
        `living`, `deaths`, `cumulative_deaths`, and the `mean_age` and `sd_age` of the living.
    by_cause : (kin_type, sex_kin, age_focal, cause)
        `deaths` and `cumulative_deaths`. The causes don't overlap.
    living_by_age : (kin_type, sex_kin, age_focal, age_kin)
        The age distribution of living kin.

    A `year` or `cohort` dimension leads when rates change.
    """

    question: Question
    kin: xr.Dataset
    by_cause: xr.Dataset
    living_by_age: xr.DataArray

    @staticmethod
    def labelled(question: Question, living: Floats, deaths: Floats, cumulative: Floats) -> dict[str, Any]:
        """The attributes, from arrays (view, kin type, sex, age of Focal, age of kin or cause)."""
        total, mean_age, sd_age = age_moments(living)
        by_cause = {"deaths": deaths, "cumulative_deaths": cumulative}
        totals = {name: array.sum(axis=-1) for name, array in by_cause.items()}
        columns = {"living": total, **totals, "mean_age": mean_age, "sd_age": sd_age}

        def dataset(arrays: dict[str, Floats], dims: tuple[str, ...], **coords: Any) -> xr.Dataset:
            view = slice(None) if question.view_dims else 0
            variables = {name: ((*question.view_dims, *dims), array[view]) for name, array in arrays.items()}
            return xr.Dataset(variables, question.coords(dims) | coords)

        return {
            "question": question,
            "kin": dataset(columns, BY_TYPE),
            "by_cause": dataset(by_cause, (*BY_TYPE, "cause"), cause=list(question.rates.causes)),
            "living_by_age": question.label(living, (*BY_TYPE, "age_kin"), "living"),
        }

    def table(self) -> pd.DataFrame:
        """`kin` as a long table, in the layout of kin.csv."""
        return tidy(self.kin)

    def pooled(self) -> xr.DataArray:
        """Means (measure, kin, cause, age_focal), pooled over branch and sex. The living have only ``all``."""
        question = self.question
        member = question.membership
        shape = (question.n_views, len(question.types), len(question.sexes), len(question.ages), -1)
        pooled = np.full((shape[0], len(MEASURES), len(member), len(question.causes), shape[3]), np.nan)
        for m, measure in enumerate(MEASURES):
            parts = [self.kin[measure].values.reshape(shape)]
            if measure != "living" and question.rates.has_causes:
                parts.append(self.by_cause[measure].values.reshape(shape))
            values = np.concatenate(parts, axis=-1).sum(axis=2)
            pooled[:, m, :, : values.shape[-1]] = np.einsum("gk,vkxc->vgcx", member, values)
        return question.label(pooled, BY_GROUP, "mean")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.question.rates.name!r}>\n{self.kin}"

    def _repr_html_(self) -> str:
        shown = self.pooled().sel(cause=ALL, measure=["living", "cumulative_deaths"], drop=True)
        table = _few_ages(shown).to_series().unstack(["measure", "age_focal"], sort=False)
        title = f"{type(self).__name__} of {self.question.rates.name}: mean numbers of kin"
        return _html(title, table, "Every age, sex and cause is in .kin, .by_cause and .table().")


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """The probabilities of a count. `probability` has the dimension `count`, from 0, beside any others."""

    probability: xr.DataArray

    def sel(self, **labels: Any) -> "Distribution":
        return Distribution(self.probability.sel(labels))

    @property
    def mean(self) -> xr.DataArray:
        return self._expect(self.probability["count"]).rename("mean")

    @property
    def variance(self) -> xr.DataArray:
        return self._expect((self.probability["count"] - self.mean) ** 2).rename("variance")

    @property
    def none(self) -> xr.DataArray:
        """The chance of a count of 0, such as of having no living kin."""
        return self.probability.isel(count=0, drop=True).rename("none")

    def at_least(self, k: int = 1) -> xr.DataArray:
        """P(count ≥ k). For deaths and k = 1 it is the prevalence of bereavement."""
        return self._expect(self.probability["count"] >= whole_number("k", k, 0)).rename("at_least")

    def quantile(self, q: float) -> xr.DataArray:
        """The smallest count whose cumulative probability reaches `q`."""
        if not 0 <= q <= 1:
            raise InputError(f"q is {q}, but a quantile lies between 0 and 1.")
        below = self.probability.cumsum("count") < max(q - 1e-10, 1e-12)
        return below.sum("count").rename("quantile")

    def table(self, floor: float = 0.0) -> pd.DataFrame:
        """A long table of the probabilities above `floor`."""
        table = tidy(self.probability.rename("probability"))
        return table[table.probability > floor].reset_index(drop=True)

    def _expect(self, values: xr.DataArray) -> xr.DataArray:
        return (self.probability * values).sum("count", skipna=False)

    def __repr__(self) -> str:
        return f"<Distribution>\n{self.probability}"

    def _repr_html_(self) -> str:
        table = Distribution(_few_ages(self.probability))._outline()
        return _html("Distribution of a count", table, "Every probability is in .probability and .table().")

    def _outline(self) -> pd.DataFrame:
        columns = {"mean": self.mean, "variance": self.variance, "at least one": self.at_least()}
        columns |= {f"{q:.1%}": self.quantile(q) for q in (0.025, 0.5, 0.975)}
        dataset = xr.Dataset(columns).reset_coords(drop=True)
        return (dataset if dataset.dims else dataset.expand_dims({"": [""]})).to_dataframe(self.mean.dims or None)


@dataclass(frozen=True, eq=False, repr=False)
class Distributions:
    """A `Distribution` (cause, age_focal, count) for each kin group and measure.

    They are kept apart because their lengths differ: there are at most two parents, but no most cousins.
    """

    by_group: Mapping[tuple[str, str], Distribution]

    def sel(self, *, kin: str, measure: str = "cumulative_deaths", cause: str = ALL, **labels: Any) -> Distribution:
        """One group's distribution. Further labels are `age_focal`, `year` or `cohort`."""
        choice("kin", kin, dict.fromkeys(group for group, _ in self.by_group))
        whole = self.by_group[kin, choice("measure", measure, MEASURES)]
        choice("cause", cause, map(str, whole.probability["cause"].values))
        for dim, wanted in labels.items():
            held = whole.probability[dim].values
            if not isinstance(wanted, slice) and not np.isin(wanted, held).all():
                raise InputError(f"There is no distribution for {dim}={wanted}, only for {held.tolist()}.")
        return whole.sel(cause=cause, **labels)

    def table(self, floor: float = 0.0) -> pd.DataFrame:
        """A long table of the probabilities above `floor`, in the layout of distribution.csv."""
        parts = [d.table(floor).assign(kin=kin, measure=measure) for (kin, measure), d in self.by_group.items()]
        table = pd.concat(parts, ignore_index=True)
        order = ["year", "cohort", "kin", "cause", "measure", "age_focal", "count", "probability"]
        return table[[column for column in order if column in table]]

    def __repr__(self) -> str:
        return f"<Distributions for {', '.join(dict.fromkeys(kin for kin, _ in self.by_group))}>"

    def _repr_html_(self) -> str:
        ages = next(iter(self.by_group.values())).probability["age_focal"].values
        age = int(ages[len(ages) * 3 // 4])
        groups = dict.fromkeys(kin for kin, _ in self.by_group)
        table = pd.concat({kin: self.sel(kin=kin, age_focal=age)._outline() for kin in groups}, names=["kin"])
        title = f"Distributions: cumulative deaths from any cause, at Focal's age {age}"
        return _html(title, table, "Choose one with .sel(kin=, measure=, cause=, age_focal=).")


def _few_ages(array: xr.DataArray) -> xr.DataArray:
    """At most six ages of Focal, evenly spaced: every twentieth of 0 to 110."""
    size = array.sizes.get("age_focal", 0)
    step = next((step for step in (1, 2, 5, 10, 20) if size <= 6 * step), size // 6 + 1)
    return array.isel(age_focal=slice(None, None, step), missing_dims="ignore")


def _html(title: str, table: pd.DataFrame, hint: str) -> str:
    """A table for Jupyter. The classes stop it from reading a name between dollar signs as mathematics."""
    body = table.to_html(float_format="{:.3f}".format, max_rows=60, border=0)
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b>{body}<small>{hint}</small></div>'
