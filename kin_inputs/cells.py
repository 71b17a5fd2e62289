"""Splitting a count into cells: by kin, sex, age and cause."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kin_inputs.counts import Count
from kin_inputs.errors import InputError, choice, whole_number
from kin_inputs.kin import KinType, kin_groups, kin_types
from kin_inputs.question import Question, in_steps
from kin_inputs.rates import Rates

BY_KIN = ("kin", "kin_type", "degree")
BY_AGE = ("age_kin", "age_group", "relative_age")
SPLITS = (*BY_KIN, "sex_kin", *BY_AGE, "cause")


class Axis(NamedTuple):
    """One way of splitting. Without a `dim`, everyone is in one cell."""

    dim: str | None
    labels: list[Any]
    cell: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Cells:
    """The one cell in which each relative counts.

    `kin.cell` is by place in `types`, and `age.cell` is (age of Focal, age of kin), at death for deaths.
    Engines answer in arrays (view, kin cell, sex cell, age cell, cause cell, age of Focal, count).
    """

    types: tuple[KinType, ...]
    kin: Axis
    sex: Axis
    age: Axis
    cause: Axis

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self.kin, self.sex, self.age, self.cause

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def split_counts(
    question: Question, counts: Sequence[Count], by: Sequence[str], age_groups: Iterable[int] | None = None
) -> Cells:
    """The cells of `counts`, split `by` some of `SPLITS`. `age_groups` are the first ages of ``age_group``."""
    by = [choice("by", dim, SPLITS) for dim in by]
    if "cause" in by and any(count.measure == "living" for count in counts):
        raise InputError("The living have no cause of death to split by.")
    if "relative_age" in by and any(count.before_birth for count in counts):
        raise InputError("Focal has no age before she is born, so before_birth can't be split by relative_age.")
    if ("age_group" in by) != (age_groups is not None):
        raise InputError('Give by="age_group" and age_groups, the first age of each group, together.')
    types = kin_types(t.name for count in counts for t in count.weights(question).kin)

    def named(dim: str, labels: Sequence[str]) -> Axis:
        return Axis(dim, list(labels), np.arange(len(labels))) if dim in by else _whole(len(labels))

    return Cells(
        types,
        _kin_axis(_one_of(by, BY_KIN), types),
        named("sex_kin", question.sexes),
        _age_axis(_one_of(by, BY_AGE), question.rates, age_groups),
        named("cause", question.rates.causes),
    )


def _whole(*shape: int) -> Axis:
    return Axis(None, [None], np.zeros(shape, np.int64))


def _one_of(by: Sequence[str], dims: tuple[str, ...]) -> str | None:
    chosen = [dim for dim in dims if dim in by]
    if len(chosen) > 1:
        raise InputError(f"Split by only one of {' and '.join(chosen)}.")
    return chosen[0] if chosen else None


def _kin_axis(dim: str | None, types: tuple[KinType, ...]) -> Axis:
    if dim is None:
        return _whole(len(types))
    groups = kin_groups(types)
    names: list[Any] = [
        t.degree if dim == "degree" else t.kin if dim == "kin" and t.kin in groups else t.name for t in types
    ]
    labels = sorted(set(names)) if dim == "degree" else list(dict.fromkeys(names))
    return Axis(dim, labels, np.array([labels.index(name) for name in names]))


def _age_axis(dim: str | None, rates: Rates, age_groups: Iterable[int] | None) -> Axis:
    n_ages = rates.n_ages
    age_focal, age_kin = np.indices((n_ages, n_ages))
    if dim is None:
        return _whole(n_ages, n_ages)
    if dim == "age_kin":
        return Axis(dim, list(rates.age_labels), age_kin)
    if dim == "relative_age":
        return Axis(dim, ["older", "same_age", "younger"], 1 + np.sign(age_focal - age_kin))
    if not isinstance(age_groups, Iterable):
        raise InputError(f"age_groups is {age_groups!r}, but it must be the first age of each group, as [0, 15, 65].")
    name = "An age group's first age"
    starts = sorted({0, *(whole_number(name, age, 0, rates.age_labels[-1]) for age in age_groups)})
    steps = [in_steps(name, start, rates) for start in starts]
    closed = [str(a) if b == a + 1 else f"{a}-{b - 1}" for a, b in pairwise(starts)]
    return Axis(dim, [*closed, f"{starts[-1]}+"], np.searchsorted(steps, age_kin, side="right") - 1)
