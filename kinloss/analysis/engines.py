"""Answering a request: from the matrix model, from the simulator, or from several sources side by side.

An engine has one *world*, or two: a baseline and a scenario.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from compare.checks import FEWEST_EVENTS
from kin_inputs.cells import Cells, split_counts
from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.question import Question, focal_ages
from kin_inputs.rates import Floats, Rates
from kinloss.analysis import formulas
from kinloss.analysis.averaging import age_shares
from kinloss.analysis.request import Request
from matrix_model.cells import cell_means
from matrix_model.growth import growth
from microsim.cells import Moments, cell_moments
from microsim.growth import maternity, renewal

INDICATORS = ("lambda", "r0", "generation_time")
_MOST_CELLS = 20_000_000


class Engine(Protocol):
    @property
    def rates(self) -> Rates: ...

    @property
    def worlds(self) -> tuple[Question, ...]: ...

    def answer(self, request: Request) -> xr.Dataset: ...

    def growth(self) -> xr.Dataset: ...


@dataclass(frozen=True, eq=False)
class Matrix:
    worlds: tuple[Question, ...]

    @property
    def rates(self) -> Rates:
        return self.worlds[0].rates

    def answer(self, request: Request) -> xr.Dataset:
        worlds, counts, cells, shares = _prepared(self.worlds, request)
        values = []
        for world in worlds:
            means = np.stack([cell_means(world, count, cells) for count in counts], axis=-1)
            if shares is not None:
                means = np.einsum("v...xk,vx->v...k", means, shares)[..., None, :]
            if request.totals:
                means = np.concatenate(np.broadcast_arrays(means, means.sum(axis=4, keepdims=True)), axis=-1)
            values.append(request.formula(means)[0])
        return _labelled(_values(values), worlds[0], cells, request)

    def growth(self) -> xr.Dataset:
        values = [np.array([growth(rates) for rates in _yearly(world)]) for world in self.worlds]
        return _indicators(_values(values), self.worlds[0])


@dataclass(frozen=True, eq=False)
class Simulator:
    worlds: tuple[Question, ...]
    families: Mapping[int, int]  # by seed
    threads: int | None

    @property
    def rates(self) -> Rates:
        return self.worlds[0].rates

    def answer(self, request: Request) -> xr.Dataset:
        worlds, counts, cells, shares = _prepared(self.worlds, request)
        moments = cell_moments(worlds, counts, cells, self.families, self.threads, shares=shares, totals=request.totals)
        values, gradients = zip(*map(request.formula, np.split(moments.mean, len(worlds), axis=-1)), strict=True)
        errors = _errors(gradients, moments.covariance)
        if request.formula is not formulas.itself:
            errors = {name: np.where(_too_rare(moments, len(worlds)), np.nan, se) for name, se in errors.items()}
        columns = _values(values) | errors
        if request.formula is formulas.itself and len(worlds) == 1:
            # Adding the mean's own variance is Bessel's correction, and holds for an average over ages too.
            variance = moments.square[..., None] - moments.mean**2 + moments.covariance[..., 0]
            columns["sd"] = np.sqrt(np.maximum(variance, 0))
            columns["prevalence"] = moments.prevalence[..., None]
            columns["prevalence_se"] = np.sqrt(moments.prevalence_variance[..., None])
        return _labelled(columns, worlds[0], cells, request)

    def growth(self) -> xr.Dataset:
        years = []
        for year, worlds in zip(
            self.worlds[0].periods or [0], zip(*map(_yearly, self.worlds), strict=True), strict=True
        ):
            daughters, covariance = maternity(worlds, self.families, year + 10_000)
            values, gradients = zip(
                *(renewal(one, worlds[0].n_ages - 1, worlds[0].step) for one in daughters), strict=True
            )
            years.append(_values(values) | _errors(gradients, covariance))
        return _indicators({name: np.array([year[name] for year in years]) for name in years[0]}, self.worlds[0])


@dataclass(frozen=True, eq=False)
class SideBySide:
    """Several engines' answers along `dim`. What one of them lacks is NaN."""

    dim: str
    engines: Mapping[Any, Engine]

    @property
    def rates(self) -> Rates:
        return next(iter(self.engines.values())).rates

    @property
    def worlds(self) -> tuple[Question, ...]:
        return tuple(world for engine in self.engines.values() for world in engine.worlds)

    def answer(self, request: Request) -> xr.Dataset:
        return joined(self.dim, {name: engine.answer(request) for name, engine in self.engines.items()})

    def growth(self) -> xr.Dataset:
        return joined(self.dim, {name: engine.growth() for name, engine in self.engines.items()})


def joined(dim: str, answers: Mapping[Any, xr.Dataset]) -> xr.Dataset:
    """`answers` along a new dimension. Names keep their order, which an outer join would sort."""
    parts = list(answers.values())
    if len({frozenset(part.dims) for part in parts}) > 1:
        raise InputError("Results side by side must be of one kind: all fixed rates, all periods or all cohorts.")
    labels = {d: list(dict.fromkeys(label for part in parts for label in part[d].values)) for d in parts[0].dims}
    labels = {d: sorted(known) if parts[0][d].dtype.kind == "i" else known for d, known in labels.items()}
    parts = [part.reindex(labels) for part in parts]
    return xr.concat(parts, pd.Index(list(answers), name=dim, dtype=object), data_vars="all", join="exact")


def _prepared(
    worlds: Sequence[Question], request: Request
) -> tuple[list[Question], Sequence[Count], Cells, Floats | None]:
    rates = worlds[0].rates
    ages = focal_ages(rates, request.ages, worlds[0].ages if request.average_over is None else range(rates.n_ages))
    worlds = [world.replace(ages=ages) for world in worlds]
    question = worlds[0]
    counts = request.counts(question)
    cells = split_counts(question, counts, request.by, request.age_groups)
    if (size := question.n_views * cells.size * len(ages)) > _MOST_CELLS:
        raise InputError(
            f"That is {size:,} cells, and the limit is {_MOST_CELLS:,}. Ask for fewer kin, ages or causes."
        )
    return worlds, counts, cells, None if request.average_over is None else age_shares(question, request.average_over)


def _values(values: Sequence[Floats]) -> dict[str, Floats]:
    if len(values) == 1:
        return {"value": values[0]}
    return {"baseline": values[0], "scenario": values[1], "difference": values[1] - values[0]}


def _errors(gradients: Sequence[Floats], covariance: Floats) -> dict[str, Floats]:
    if len(gradients) == 1:
        return {"se": formulas.standard_error(gradients[0], covariance)}
    both = np.concatenate([-gradients[0], gradients[1]], axis=-1)
    unpaired = covariance * np.kron(np.eye(2), np.ones((gradients[0].shape[-1],) * 2))
    return {
        "difference_se": formulas.standard_error(both, covariance),
        "independent_se": formulas.standard_error(both, unpaired),
    }


def _too_rare(moments: Moments, n_worlds: int) -> NDArray[np.bool_]:
    """Where a ratio rests on too few families for a standard error. Its denominator is a world's last count."""
    last = slice(moments.mean.shape[-1] // n_worlds - 1, None, moments.mean.shape[-1] // n_worlds)
    variance = np.diagonal(moments.covariance, axis1=-2, axis2=-1)[..., last]
    return np.asarray((moments.mean[..., last] ** 2 <= FEWEST_EVENTS * variance).any(axis=-1, keepdims=True))


def _labelled(columns: dict[str, Floats], question: Question, cells: Cells, request: Request) -> xr.Dataset:
    axes: list[tuple[str | None, Any]] = [(axis.dim, axis.labels) for axis in cells.axes]
    axes += [
        ("age_focal" if request.average_over is None else None, question.age_labels),
        request.outputs or (None, ()),
    ]
    labels = {dim: list(names) for dim, names in axes if dim}
    shape = (question.n_views, *map(len, labels.values()))
    arrays = {name: question.label(a.reshape(shape), list(labels), None, **labels) for name, a in columns.items()}
    averaged = "" if request.average_over is None else ", averaged over Focal's ages"
    return xr.Dataset(arrays, attrs={"title": request.title + averaged})


def _yearly(question: Question) -> list[Rates]:
    if question.cohorts:
        raise InputError("λ, R0 and the generation time belong to one year's rates. Ask for a year or a period.")
    return [question.rates.in_year(year) for year in question.periods] or [question.rates]


def _indicators(columns: dict[str, Floats], question: Question) -> xr.Dataset:
    arrays = {name: question.label(a, ["indicator"], indicator=list(INDICATORS)) for name, a in columns.items()}
    return xr.Dataset(arrays, attrs={"title": "Growth"})
