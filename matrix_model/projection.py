"""Mean numbers of living and dead kin."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from kin_inputs.answers.means import BY_GROUP, Means
from kin_inputs.counts import Count
from kin_inputs.errors import InputError, choice
from kin_inputs.question import Question
from kin_inputs.rates import Floats, Rates
from matrix_model.recursion import Recursion

_SPLITS = ("kin_type", "sex_kin", "age_kin", "cause")

# Takes living kin (row, age of Focal, sex, age) and a row of the rates to deaths (row, age of Focal, ...).
Deaths = Callable[[Floats, int], Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Means):
    """The matrix model's means. `count` gives the mean of any weighted count."""

    def count(self, count: Count, *, by: str | Iterable[str] = ()) -> xr.DataArray:
        """The mean of `count` at each age of Focal.

        `by` splits it by any of `kin_type`, `sex_kin`, `age_kin` (for deaths, the age at death) and `cause`.
        """
        return mean_count(self.question, count, by=by)


def project(question: Question) -> Projection:
    """Run the matrix model. Deaths by cause follow from living kin, as k × qx × share."""
    rates = question.rates

    def by_cause(living: Floats, row: int) -> Floats:
        dying = (1 - rates.survival[row])[..., None] * rates.cause_shares[row]
        deaths = living.reshape(-1, *living.shape[2:]).swapaxes(0, 1) @ dying
        return deaths.swapaxes(0, 1).reshape(*living.shape[:3], -1)

    arrays = (_gkp(question, array).swapaxes(2, 3) for array in _run(question, by_cause))
    return Projection(**Means.labelled(question, *map(np.ascontiguousarray, arrays)))


def mean_count(question: Question, count: Count, *, by: str | Iterable[str] = ()) -> xr.DataArray:
    """The mean of a weighted count (Caswell 2019, equation 39; 2023, equations 16–18 and 26–28)."""
    wanted = {choice("by", dim, _SPLITS) for dim in ([by] if isinstance(by, str) else by)}
    if count.measure == "living" and "cause" in wanted:
        raise InputError("The living have no cause of death to split by.")
    weights = count.weights(question)
    question = question.replace(types=tuple(weights.kin))
    rates = question.lived_rates
    by_age = weights.by_age * weights.chance
    by_age[: weights.since] = 0
    by_age = np.concatenate([by_age, by_age[-1:]])
    kept = "s" + "a" * ("age_kin" in wanted) + "c" * ("cause" in wanted)

    def weighted(living: Floats, row: int) -> Floats:
        if count.measure == "living":
            return np.einsum(f"rxsa->rx{kept}", living * by_age[: living.shape[1]])
        dying = (1 - rates.survival[row])[..., None] * rates.cause_shares[row] * weights.cause
        dying = dying if "cause" in wanted else dying.sum(axis=-1, keepdims=True)
        return np.einsum(f"rxsa,sac->rx{kept}", living * by_age[: living.shape[1]], dying)

    _, yearly, cumulative = _run(question, weighted, weights.memory, weights.before_birth)
    values = _gkp(question, cumulative if count.measure == "cumulative_deaths" else yearly)
    values = np.einsum("vk...,k->vk...", values, np.array(list(weights.kin.values())))
    dims = ["kin_type", "age_focal", "sex_kin", *(dim for dim in _SPLITS[2:] if dim in wanted)]
    labels: dict[str, Any] = {"cause": list(rates.causes)} if "cause" in wanted else {}
    array = question.label(values, dims, count.measure, **labels)
    return array.sum([dim for dim in _SPLITS[:2] if dim not in wanted])


def product_prevalence(question: Question) -> xr.DataArray:
    """Abrams et al.'s chance of a loss, 1 − Π (1 − q)^k (equations 8–11), by measure, kin, cause and age.

    It treats a mean number of kin as a fixed one, and years as independent.
    """
    rates = question.rates

    def log_factors(living: Floats, row: int) -> Floats:
        hazard = product_hazard(chance_of_dying(rates, row, len(question.causes)))
        return (living.reshape(*living.shape[:2], -1) @ hazard.reshape(-1, hazard.shape[-1]))[:, :, None]

    sums = [
        np.einsum("gk,vkxsc->vgcx", question.membership, _gkp(question, a)) for a in _run(question, log_factors)[1:]
    ]
    return question.label(-np.expm1(-np.stack([np.full_like(sums[0], np.nan), *sums], axis=1)), BY_GROUP)


def chance_of_dying(rates: Rates, row: int, n_causes: int) -> Floats:
    """q in one year, (sex, age, cause), for the first `n_causes` of: any cause, then each."""
    shares = np.insert(rates.cause_shares[row], 0, 1.0, axis=-1)[..., :n_causes]
    return (1 - rates.survival[row])[..., None] * shares


def product_hazard(q: Floats) -> Floats:
    """−log(1 − q), so that the product formula's factor (1 − q)^k is exp(−k × this).

    Where q is 1, as at a closed last age, the formula makes a loss certain however small k is, so there the
    factor is exp(−k).
    """
    return np.where(q < 1, -np.log1p(-np.where(q < 1, q, 0)), 1.0)


def _gkp(question: Question, array: Floats) -> Floats:
    """Scale (view, kin type, age of Focal, sex, ...) by the GKP factors, half to each sex."""
    if not question.gkp:
        return array
    halves = np.einsum("vk...,k->vk...", array, np.array([t.gkp_factor / 2 for t in question.types]))
    return np.broadcast_to(halves, (*halves.shape[:3], 2, *halves.shape[4:]))


def _run(
    question: Question, count_deaths: Deaths, memory: float = 1.0, before_birth: bool = False
) -> tuple[Floats, Floats, Floats]:
    """Living kin, deaths and cumulative deaths, each (view, kin type, age of Focal, ...).

    Only the years and ages asked for are kept, so memory doesn't grow with the years passed through.
    """
    recursion = Recursion.of(question)
    ages, asked = np.array(question.ages), np.array(recursion.asked)[:, None]
    wanted: dict[int, list[tuple[int, Any]]] = defaultdict(list)
    for view in range(question.n_views):
        if question.cohorts:
            for place, age in enumerate(question.ages):
                wanted[question.birth_row(view, age) + age].append((view, slice(place, place + 1)))
        else:
            wanted[question.birth_row(view, 0)].append((view, slice(None)))

    def carry(old: Floats, new: Floats, deaths: Floats, year: int) -> None:
        row = recursion.rates_row(year)
        lost = count_deaths(recursion.parent_ages[row + 1][None, None], max(row, 0)).ravel() if before_birth else None
        flat = (array.reshape(*array.shape[:2], -1) for array in (old, new, deaths))
        recursion.accumulate(next(flat), next(flat), next(flat), year, memory, lost)

    kept: list[Floats] = []
    for year, living in enumerate(recursion.years(max(wanted))):
        deaths = np.ascontiguousarray(count_deaths(living, recursion.rates_row(year)))
        if year == 0:
            cumulative, following = np.empty_like(deaths), np.empty_like(deaths)
            carry(cumulative, cumulative, deaths, -1)
            kept = [np.empty((question.n_views, len(asked), len(ages), *a.shape[2:])) for a in (living, deaths, deaths)]
        for view, places in wanted.get(year, ()):
            for store, array in zip(kept, (living, deaths, cumulative), strict=True):
                store[view, :, places] = array[asked, ages[places]]
        carry(cumulative, following, deaths, year)
        cumulative, following = following, cumulative
    return kept[0], kept[1], kept[2]
