"""Any weighted count, family by family: its mean, spread and covariances, and a scenario's paired effect."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import xarray as xr
from numba import njit

from kin_inputs.counts import Count, Weights
from kin_inputs.errors import InputError
from kin_inputs.kin import kin_types
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import Floats
from kin_inputs.scenarios import paired
from microsim.arrays import Integers
from microsim.coupling import coupled
from microsim.draws import draw, uniform
from microsim.parts import Job, Part, split
from microsim.spells import Spells, spells
from microsim.threads import in_threads

CHANCE = 2**40  # a draw of a person's that her births never reach
_CHUNK = 256  # families whose values are held at once

# Takes values (scenario, count, age of Focal, family) to sums over families, with the age last.
Reduce = Callable[[Floats], Floats]


def summarise(
    question: Question, counts: Mapping[str, Count], families: int, seed: int, threads: int | None
) -> xr.Dataset:
    """Each count's `mean`, `sd` and `prevalence` (the share with a count other than 0), with standard errors."""

    def reduce(values: Floats) -> Floats:
        return np.stack([values[0].sum(-1), np.square(values[0]).sum(-1), np.count_nonzero(values[0], axis=-1)])

    n, means = _averages([question], list(counts.values()), families, seed, threads, reduce)
    mean, square, prevalence = means.swapaxes(0, 1)
    sd = np.sqrt(np.maximum(square - mean**2, 0) * n / (n - 1))
    columns = {"mean": mean, "mean_se": sd / np.sqrt(n), "sd": sd, "prevalence": prevalence}
    columns["prevalence_se"] = np.sqrt(prevalence * (1 - prevalence) / n)
    return _dataset(question, columns, count=list(counts))


def covariances(
    question: Question, counts: Mapping[str, Count], families: int, seed: int, threads: int | None
) -> xr.Dataset:
    """`covariance` between each pair of counts, its standard error, and their `correlation`.

    The standard error is √((m₂₂ − cov²) / n), where m₂₂ is the mean of (X − EX)²(Y − EY)².
    """
    k = len(counts)

    def reduce(values: Floats) -> Floats:
        by_age = values[0].swapaxes(0, 1)
        powers = np.concatenate([by_age, by_age**2, np.ones_like(by_age[:, :1])], axis=1)
        return np.moveaxis(powers @ powers.swapaxes(1, 2), 0, -1)

    n, products = _averages([question], list(counts.values()), families, seed, threads, reduce)
    xy, xxy, xxyy = products[:, :k, :k], products[:, k:-1, :k], products[:, k:-1, k:-1]
    x, xx = products[:, :k, -1:], products[:, k:-1, -1:]
    y, yy, xyy = x.swapaxes(1, 2), xx.swapaxes(1, 2), xxy.swapaxes(1, 2)
    covariance = xy - x * y
    m22 = xxyy - 2 * y * xxy - 2 * x * xyy + y**2 * xx + x**2 * yy + 4 * x * y * xy - 3 * x**2 * y**2
    spread = np.sqrt(np.maximum(xx - x**2, 0) * np.maximum(yy - y**2, 0))
    columns = {
        "covariance": covariance * n / (n - 1),
        "covariance_se": np.sqrt(np.maximum(m22 - covariance**2, 0) / n),
        "correlation": np.divide(covariance, spread, out=np.full_like(spread, np.nan), where=spread > 0),
    }
    return _dataset(question, columns, first=list(counts), second=list(counts))


def paired_difference(
    baseline: Question,
    scenario: Question,
    counts: Mapping[str, Count],
    families: int,
    seed: int,
    threads: int | None,
) -> xr.Dataset:
    """Scenario less baseline, with each family living through both on the same random numbers.

    `difference_se` is the paired standard error, and `independent_se` what two separate runs would give.
    """
    baseline, scenario = paired(baseline, scenario)

    def reduce(values: Floats) -> Floats:
        three = np.stack([values[0], values[1], values[1] - values[0]])
        return np.stack([three.sum(-1), np.square(three).sum(-1)])

    n, means = _averages([baseline, scenario], list(counts.values()), families, seed, threads, reduce)
    mean, square = np.moveaxis(means, 0, 2)
    variance = np.maximum(square - mean**2, 0) / (n - 1)
    columns = dict(zip(("baseline", "scenario", "difference"), mean, strict=True))
    columns |= {"difference_se": np.sqrt(variance[2]), "independent_se": np.sqrt(variance[0] + variance[1])}
    return _dataset(baseline, columns, count=list(counts))


def frequencies(question: Question, counts: list[Count], families: int, seed: int, size: int) -> Integers:
    """The families with each whole-number count below `size`: (view, count asked for, age of Focal, count)."""

    def reduce(values: Floats) -> Floats:
        k, n_ages, _ = values[0].shape
        cells = np.arange(k * n_ages).reshape(k, n_ages, 1) * size + values[0].astype(np.int64)
        return np.bincount(cells.ravel(), minlength=k * n_ages * size).reshape(k, n_ages, size).swapaxes(1, 2)  # type: ignore[return-value]

    n, shares = _averages([question], counts, families, seed, None, reduce)
    return np.rint(np.nan_to_num(shares) * n).astype(np.int64).swapaxes(2, 3)


def _dataset(question: Question, columns: dict[str, Floats], **labels: list[str]) -> xr.Dataset:
    dims = (*labels, "age_focal")
    return xr.Dataset({name: question.label(values, dims, None, **labels) for name, values in columns.items()})


def _averages(
    questions: Sequence[Question],
    counts: list[Count],
    families: int,
    seed: int,
    threads: int | None,
    reduce: Reduce,
) -> tuple[Floats, Floats]:
    """The families at each age of Focal, and the averages of `reduce`, (view, ..., age of Focal).

    They are NaN where no Focal can be in the question's `focal_stage`.
    """
    if not counts:
        raise InputError("Give at least one Count.")
    weights = [[count.weights(question) for count in counts] for question in questions]
    types = kin_types(t.name for weight in weights[0] for t in weight.kin)
    jobs = [Job(question.replace(types=types), seed) for question in coupled(questions)]

    def run(part: Part) -> Floats:
        total = np.zeros(())
        for start in range(part.start, part.stop, _CHUNK):
            chunk = part._replace(start=start, stop=min(start + _CHUNK, part.stop))
            values = [np.concatenate(list(_values(*pair, chunk)), axis=-1) for pair in zip(jobs, weights, strict=True)]
            total = total + reduce(np.stack(values))
        return total

    question, parts = questions[0], split(questions[0], families)
    n, sums = np.zeros(len(question.ages)), np.empty(0)
    for part, total in zip(parts, in_threads(run, parts, threads), strict=True):
        if not sums.size:
            sums = np.zeros((question.n_views, *total.shape[:-1], len(n)))
        sums[part.view, ..., part.places] += total
        n[part.places] += (part.stop - part.start) * (part.view == 0)
    possible = np.all([job.possible for job in jobs], axis=0)
    return n, np.where(possible.reshape(len(sums), *[1] * (sums.ndim - 2), -1), sums / n, np.nan)


def _values(job: Job, weights: list[Weights], part: Part) -> Iterator[Floats]:
    """Each count for each family of a part, (count, age of Focal, family), block by block."""
    ages = np.array(job.question.ages[part.places])
    for block in job.blocks(part):
        lives, values = spells(block), np.zeros((len(weights), block.role_starts[1], len(ages)))
        for w, out in zip(weights, values, strict=True):
            kin = np.array([*(w.kin.get(t, 0.0) for t in job.question.types), 0.0])
            earliest = -30_000 if w.before_birth else w.since
            spec = (kin, w.stage, w.by_age, w.chance, np.tile(w.cause, 2), MEASURES.index(w.measure))
            _add_count(lives, ages, *spec, earliest, w.memory, out)
        if block.role_starts[1] > block.n_families:
            values = values[:, block.focals_at(ages), np.arange(len(ages))]
        if job.question.focal_stage:
            values = values * job.possible[part.view, part.places]
        yield values.swapaxes(1, 2)


@njit(cache=True, nogil=True)
def _add_count(
    people: Spells,
    ages: Integers,
    kin: Floats,
    by_stage: Floats,
    by_age: Floats,
    chance: Floats,
    by_cause: Floats,
    measure: int,
    earliest: int,
    memory: float,
    out: Floats,
) -> None:
    top = by_age.shape[2] - 1
    for i in range(len(people.key)):
        weight = kin[people.kin_type[i]] * by_stage[people.stage[i]]
        if weight == 0:
            continue
        family, sex, born, died = people.family[i], people.sex[i], people.birth[i], people.death[i]
        # One draw serves every age, so that a relative keeps her condition while its prevalence doesn't fall.
        luck = uniform(draw(people.key[i], CHANCE))
        if measure == 0:
            for place in range(np.searchsorted(ages, people.first[i]), np.searchsorted(ages, people.last[i] + 1)):
                x, age = ages[place], min(ages[place] - born, top)
                out[family, place] += weight * by_age[x, sex, age] * (luck < chance[x, sex, age])
        elif earliest <= died <= ages[-1]:
            x, age = max(died, 0), min(died - born, top)
            weight *= by_cause[people.cause[i]] * by_age[x, sex, age] * (luck < chance[x, sex, age])
            place = np.searchsorted(ages, died + measure - 1)
            if place < len(ages) and (measure == 2 or ages[place] == died):
                out[family, place] += weight * (
                    1.0 if memory == 1 or measure == 1 else memory ** (ages[place] - died - 1)
                )
    if measure == 2:
        for place in range(1, len(ages)):
            kept = memory ** (ages[place] - ages[place - 1])
            for family in range(len(out)):
                out[family, place] += kept * out[family, place - 1]
