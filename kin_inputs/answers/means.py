"""Means by kin type, the shape in which every engine answers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from kin_inputs.answers.long import tidy
from kin_inputs.coordinates import labelled_dataset
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import Floats

BY_TYPE = ("kin_type", "sex_kin", "age_focal")
BY_GROUP = ("measure", "kin", "cause", "age_focal")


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
    by_stage : (kin_type, sex_kin, age_focal, stage), or None without stages
        `living`, `deaths` and `cumulative_deaths`. A death has the stage after that step's move.

    A `year` or `cohort` dimension leads when rates change.
    """

    question: Question
    kin: xr.Dataset
    by_cause: xr.Dataset
    living_by_age: xr.DataArray
    by_stage: xr.Dataset | None = field(default=None, kw_only=True)

    @staticmethod
    def labelled(
        question: Question,
        living: Floats,
        deaths: Floats,
        cumulative: Floats,
        by_stage: tuple[Floats, Floats, Floats] | None = None,
    ) -> dict[str, Any]:
        """The attributes, from arrays (view, kin type, sex, age of Focal, age of kin or cause).

        `by_stage` holds the same three with the stage last. It is dropped when the rates have no stages.
        """
        step = question.rates.step
        total, mean_age, sd_age = age_moments(living)
        by_cause = {"deaths": deaths, "cumulative_deaths": cumulative}
        totals = {name: array.sum(axis=-1) for name, array in by_cause.items()}
        columns = {"living": total, **totals, "mean_age": mean_age * step, "sd_age": sd_age * step}

        def dataset(arrays: dict[str, Floats], dims: tuple[str, ...], **coords: Any) -> xr.Dataset:
            view = slice(None) if question.view_dims else 0
            shown = {name: array[view] for name, array in arrays.items()}
            return labelled_dataset(shown, (*question.view_dims, *dims), question.coords(dims) | coords)

        staged = None
        if by_stage is not None and question.rates.stages is not None:
            staged = dataset(dict(zip(MEASURES, by_stage, strict=True)), (*BY_TYPE, "stage"))
        return {
            "question": question,
            "kin": dataset(columns, BY_TYPE),
            "by_cause": dataset(by_cause, (*BY_TYPE, "cause"), cause=list(question.rates.causes)),
            "living_by_age": question.label(living, (*BY_TYPE, "age_kin"), "living"),
            "by_stage": staged,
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
