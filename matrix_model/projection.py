"""Mean numbers of living and dead kin."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from kin_inputs.answers.means import BY_GROUP, Means
from kin_inputs.arrays import Floats
from kin_inputs.counts import Count
from kin_inputs.errors import InputError, choice
from kin_inputs.question import Question
from kin_inputs.rates import Rates
from matrix_model.recursion import Recursion

_SPLITS = ("kin_type", "sex_kin", "age_kin", "stage", "cause")

# Takes living kin (slot, age of Focal, sex, stage, age), where they are along the recursion's axis of Focal's ages,
# the row of the rates and the moves (sex, age, from, to). Gives a count of them or of their deaths.
Counter = Callable[[Floats, slice, int, Floats], Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Means):
    """The matrix model's means. `count` gives the mean of any weighted count."""

    def count(self, count: Count, *, by: str | Iterable[str] = ()) -> xr.DataArray:
        """The mean of `count` at each age of Focal.

        `by` splits it by any of `kin_type`, `sex_kin`, `age_kin`, `stage` and `cause`. For deaths, the age and
        the stage are those at death.
        """
        return mean_count(self.question, count, by=by)


def project(question: Question) -> Projection:
    """Run the matrix model. Deaths by cause follow from living kin, as k × qx × share."""
    return Projection(**Means.labelled(question, *_means(Recursion(question))))


def with_published_conditioning(question: Question) -> Means:
    """The means under consistent timing, but with ancestors known only by their age, as in the published model.

    They lie between `project` under the two timings. Their difference from published timing is due to timing
    alone, and that from consistent timing to conditioning alone, which is 0 without stages.
    """
    question = question.replace(timing="consistent")
    return Means(**Means.labelled(question, *_means(Recursion(question, published_conditioning=True))))


def _means(recursion: Recursion) -> tuple[Floats, Floats, Floats, tuple[Floats, Floats, Floats] | None]:
    """The arguments of `Means.labelled`. Counts by stage ride along after those by age or by cause."""
    question, rates = recursion.question, recursion.question.rates
    counted, staged = question.stage_kin_mask, rates.stages is not None

    def by_age(living: Floats) -> Floats:
        if not staged:
            return living[..., 0, :]
        return np.concatenate([counted @ living, living.sum(axis=-1) * counted], axis=-1)

    def by_cause(living: Floats, _: slice, row: int, moves: Floats) -> Floats:
        dying = _dying(rates, row, moves, counted)
        chances = dying @ rates.staged.cause_shares[row]
        return summed(living, np.concatenate([chances, dying], axis=-1) if staged else chances)

    arrays = [_gkp(question, array).swapaxes(2, 3) for array in _run(recursion, by_cause, keep_living=by_age)]
    ends = (rates.n_ages, len(rates.causes), len(rates.causes))
    living, deaths, cumulative = (np.ascontiguousarray(a[..., :end]) for a, end in zip(arrays, ends, strict=True))
    by_stage = [np.ascontiguousarray(array[..., end:]) for array, end in zip(arrays, ends, strict=True)]
    return living, deaths, cumulative, (by_stage[0], by_stage[1], by_stage[2]) if staged else None


def mean_count(question: Question, count: Count, *, by: str | Iterable[str] = ()) -> xr.DataArray:
    """The mean of a weighted count (Caswell 2019, equation 39; 2023, equations 16–18 and 26–28)."""
    wanted = {choice("by", dim, _SPLITS) for dim in ([by] if isinstance(by, str) else by)}
    if count.measure == "living" and "cause" in wanted:
        raise InputError("The living have no cause of death to split by.")
    if "stage" in wanted and question.rates.stages is None:
        raise InputError(f"{question.rates.name} has no stages to split by. Give --parity or --stages.")
    weights = count.weights(question)
    question = question.replace(types=tuple(weights.kin))
    rates = question.lived_rates
    by_age = weights.by_age * weights.chance
    by_age[: weights.since] = 0
    by_age = np.concatenate([by_age[:1], by_age])[:, :, None]

    def weighted(living: Floats, ages: slice, row: int, moves: Floats) -> Floats:
        # What a relative adds, (sex, age, opening stage, stage when counted, cause).
        if count.measure == "living":
            adds = np.broadcast_to(np.diag(weights.stage), (len(rates.sexes), *moves.shape[1:]))[..., None]
        else:
            shares = rates.staged.cause_shares[row, :, :, None] * weights.cause
            adds = _dying(rates, row, moves, weights.stage)[..., None] * shares
        adds = adds.sum(axis=tuple(3 + i for i, dim in enumerate(_SPLITS[3:]) if dim not in wanted))
        living = living * by_age[ages]
        if "age_kin" in wanted:
            return np.asarray(np.einsum("rxska,sak...->rxsa...", living, adds))
        return summed(living, adds)

    _, yearly, cumulative = _run(Recursion(question), weighted, weights.memory, weights.before_birth)
    values = _gkp(question, cumulative if count.measure == "cumulative_deaths" else yearly)
    values = np.einsum("vk...,k->vk...", values, np.array(list(weights.kin.values())))
    dims = ["kin_type", "age_focal", "sex_kin", *(dim for dim in _SPLITS[2:] if dim in wanted)]
    array = question.label(values, dims, count.measure, **({"cause": list(rates.causes)} if "cause" in wanted else {}))
    return array.sum([dim for dim in _SPLITS[:2] if dim not in wanted], skipna=False)


def product_prevalence(question: Question) -> xr.DataArray:
    """Abrams et al.'s chance of a loss, 1 − Π (1 − q)^k (equations 8–11), by measure, kin, cause and age.

    It treats a mean number of kin as a fixed one, and years as independent. With stages, the product is over
    the kin of each age and stage.
    """

    def log_factors(living: Floats, _: slice, row: int, __: Floats) -> Floats:
        hazard = product_hazard(chance_of_dying(question, row, len(question.causes)))
        return np.asarray(summed(living, hazard).sum(axis=2, keepdims=True))

    _, *arrays = _run(Recursion(question), log_factors)
    sums = [np.einsum("gk,vkxsc->vgcx", question.membership, _gkp(question, array)) for array in arrays]
    return question.label(-np.expm1(-np.stack([np.full_like(sums[0], np.nan), *sums], axis=1)), BY_GROUP)


def chance_of_dying(question: Question, row: int, n_causes: int) -> Floats:
    """q in one step, (sex, age, opening stage, cause), for the first `n_causes` of: any cause, then each."""
    stages = question.rates.staged
    shares = np.insert(stages.cause_shares[row], 0, 1.0, axis=-1)[..., :n_causes]
    chances = _dying(question.rates, row, stages.moves[row], question.stage_kin_mask) @ shares
    # A certain death must stay certain when the moves add up to a hair less than 1.
    return np.where(chances > 1 - 1e-14, 1.0, chances)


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


def _dying(rates: Rates, row: int, moves: Floats, counted: Floats) -> Floats:
    """(sex, age, from, to): the chance of making each move and then dying, times the weight of that stage."""
    return moves * ((1 - rates.staged.survival[row]) * counted)[:, :, None]


def summed(living: Floats, weights: Floats) -> Floats:
    """Sum kin (slot, age of Focal, sex, stage, age) over stage and age, with `weights` (sex, age, stage, ...)."""
    n_slots, n_focal, n_sexes, n_stages, n_ages = living.shape
    kin = living.reshape(n_slots, n_focal, n_sexes, n_stages * n_ages).swapaxes(1, 2)
    sums = kin @ weights.swapaxes(1, 2).reshape(n_sexes, n_stages * n_ages, -1)
    return sums.swapaxes(1, 2).reshape(n_slots, n_focal, n_sexes, *weights.shape[3:])


def _run(
    recursion: Recursion,
    count: Counter,
    memory: float = 1.0,
    before_birth: bool = False,
    keep_living: Callable[[Floats], Floats] | None = None,
) -> list[Floats]:
    """What `keep_living` keeps of the living, the yearly count and its sums, each (view, kin type, age of Focal, ...).

    Only the years and ages asked for are kept, so memory doesn't grow with the years passed through.
    """
    question, cohorts = recursion.question, recursion.cohorts
    ages = np.array(question.ages)
    wanted: dict[int, list[tuple[int, slice]]] = defaultdict(list)
    for view in range(question.n_views):
        if question.cohorts:
            for place, age in enumerate(question.ages):
                wanted[question.birth_row(view, age) + age].append((view, slice(place, place + 1)))
        else:
            wanted[question.birth_row(view, 0)].append((view, slice(None)))

    born = [year - age for year, views in wanted.items() for _, places in views for age in question.ages[places]]
    first_born, last_born = min(born), max(born)

    kept: list[Floats] = []
    sums: list[Floats] = []
    for year, living in recursion.years(max(wanted)):
        row = cohorts.row(year)
        # Only the cohorts asked about are counted, unless their parents' counts or the stable ones are needed too.
        needed = slice(max(1 + year - last_born, 1), max(2 + year - first_born, 1))
        needed = slice(None) if before_birth or not sums else needed
        counted = count(living[:, needed], needed, cohorts.rates_rows[row], cohorts.moves[row])
        if not sums:
            yearly, *sums = (np.zeros(counted.shape) for _ in range(3))
        yearly[:, needed] = counted
        if before_birth and len(parents := living[recursion.parents, :1]):
            birth_moves = recursion.known.birth_moves[row]
            yearly[recursion.parents, :1] = count(parents, slice(1), cohorts.rates_rows[row], birth_moves)
        if year == -question.rates.changing:
            recursion.accumulate(sums[0], sums[0], yearly, year, memory, before_birth)
        for view, places in wanted.get(year, ()):
            alive = keep_living(recursion.answer(living, year, ages[places])) if keep_living else np.empty((1, 1, 0))
            found = [alive, *(recursion.answer(array, year, ages[places]) for array in (yearly, sums[0]))]
            kept = kept or [np.empty((question.n_views, len(question.types), len(ages), *a.shape[2:])) for a in found]
            for store, array in zip(kept, found, strict=True):
                store[view, :, places] = array
        if year < max(wanted):
            recursion.accumulate(sums[0], sums[1], yearly, year, memory, before_birth)
            sums.reverse()
    return kept
