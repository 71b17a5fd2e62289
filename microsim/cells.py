"""Simulated means of weighted counts in each of their cells, with the covariances that standard errors need."""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from kin_inputs.cells import Cells
from kin_inputs.counts import Count
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import Floats
from microsim.cell_tally import Kin, Plan, Rows, Sums, add_families
from microsim.coupling import coupled
from microsim.parts import Job, Part, split
from microsim.spells import spells
from microsim.threads import in_threads

_CHUNK = 2048  # families whose relatives are held at once


class Moments(NamedTuple):
    """Arrays (view, kin cell, sex cell, age cell, cause cell, age of Focal, ...).

    `mean` ends with the counts of the first world, then those of the next, and `covariance`, which is that
    of the means, with those twice. The rest describe the first count.
    """

    mean: Floats
    covariance: Floats
    square: Floats
    prevalence: Floats
    prevalence_variance: Floats


def cell_moments(
    worlds: Sequence[Question],
    counts: Sequence[Count],
    cells: Cells,
    families: Mapping[int, int],
    threads: int | None = None,
    *,
    shares: Floats | None = None,
    totals: bool = False,
) -> Moments:
    """Draw families in each world, on the same random numbers, and count their kin.

    Parameters
    ----------
    families
        How many to draw from each seed.
    shares : (view, age of Focal)
        Average over Focal's ages with these weights, which leaves one age. A family is averaged before it
        is squared, since its ages are correlated. In a period each age has its own families.
    totals
        Follow each world's counts with the same counts for all causes together.
    """
    question = worlds[0]
    drawn = [world.replace(types=cells.types) for world in coupled(worlds)]
    jobs = {seed: [Job(world, seed) for world in drawn] for seed in families}
    plan, width = _plan(question, counts, cells, totals), len(worlds) * len(counts)
    n_cells = cells.size + totals * cells.size // cells.shape[3]

    def run(task: tuple[Part, int]) -> Sums:
        part, seed = task
        ages = np.array(question.ages[part.places])
        weights = np.empty(0) if shares is None else np.array(shares[part.view, part.places])
        slots = n_cells * (len(ages) if shares is None else 1)
        sums = Sums(np.zeros((slots, width + 3)), np.zeros((slots, width, width * (1 + totals))))
        scratch = Rows.empty(n_cells * len(ages), width), Rows.empty(n_cells, width)
        for start in range(part.start, part.stop, _CHUNK):
            chunk = part._replace(start=start, stop=min(start + _CHUNK, part.stop))
            add_families(kin_of(jobs[seed], chunk), chunk.stop - start, ages, plan, weights, *scratch, sums)
        return sums

    tasks = sorted((part, seed) for seed, n in families.items() for part in split(question, n))
    by_view: list[list[Moments]] = [[] for _ in range(question.n_views)]
    done = in_threads(run, tasks, threads)
    for (view, _), cohort in groupby(tasks, key=lambda task: (task[0].view, task[0].first)):
        sizes = [part.stop - part.start for part, _ in cohort]
        sums = reduce(lambda a, b: Sums(*map(np.add, a, b)), islice(done, len(sizes)))
        by_view[view].append(_moments(sums, sum(sizes), cells, len(worlds), totals))

    def joined(cohorts: Sequence[Floats]) -> Floats:
        return np.concatenate(cohorts, axis=4) if shares is None else np.sum(cohorts, axis=0)

    views = [[joined(field) for field in zip(*cohorts, strict=True)] for cohorts in by_view]
    moments = Moments(*map(np.stack, zip(*views, strict=True)))
    # Where no Focal can be in `focal_stage` there is no answer, nor an average that gives those ages any weight.
    unknown = ~np.all([job.possible for job in next(iter(jobs.values()))], axis=0)
    for view, place in np.argwhere(unknown if shares is None else (unknown & (shares != 0)).any(1, keepdims=True)):
        for field in moments:
            field[view, :, :, :, :, place] = np.nan
    return moments


def _plan(question: Question, counts: Sequence[Count], cells: Cells, totals: bool) -> Plan:
    weights = [count.weights(question) for count in counts]
    n_kin, n_sexes, n_ages, _ = cells.shape
    return Plan(
        measure=np.array([MEASURES.index(w.measure) for w in weights]),
        earliest=np.array([-30_000 if w.before_birth else w.since for w in weights]),
        memory=np.array([w.memory for w in weights]),
        kin=np.array([[w.kin.get(t, 0.0) for t in cells.types] for w in weights]),
        by_stage=np.array([w.stage for w in weights]),
        by_age=np.array([w.by_age for w in weights], order="C"),
        chance=np.array([w.chance for w in weights], order="C"),
        by_cause=np.tile([w.cause for w in weights], 2),  # twice over, for coupled worlds
        kin_cell=cells.kin.cell * n_sexes * n_ages,
        sex_cell=cells.sex.cell * n_ages,
        age_cell=np.array(cells.age.cell, order="C"),
        cause_cell=np.tile(cells.cause.cell, 2) * n_kin * n_sexes * n_ages,
        totals=totals * cells.size,
    )


def kin_of(jobs: Sequence[Job], part: Part) -> Kin:
    """The relatives of a part's families, in each job's world."""
    pieces = []
    for world, job in enumerate(jobs):
        first, ages = 0, job.question.ages[part.places]
        for block in job.blocks(part):
            lives, (youngest, oldest) = spells(block), block.windows
            asked = np.flatnonzero(lives.kin_type >= 0)
            by_focal = (block.numbers + first, np.searchsorted(ages, youngest), np.searchsorted(ages, oldest, "right"))
            focal, columns = lives.family[asked], [getattr(lives, name)[asked] for name in Kin._fields[4:]]
            pieces.append([np.full(len(asked), world), *(array[focal] for array in by_focal), *columns])
            first += block.n_families
    return Kin(*map(np.concatenate, zip(*pieces, strict=True)))


def _moments(sums: Sums, n: int, cells: Cells, n_worlds: int, totals: bool) -> Moments:
    """The moments of one cohort's families."""

    def by_cell(array: Floats) -> Floats:
        causes_first = array.reshape(cells.shape[3] + totals, *cells.shape[:3], -1, *array.shape[1:])
        return np.moveaxis(causes_first, 0, 3) / n

    values, products = by_cell(sums.values), by_cell(sums.products)
    mean = values[..., :-3]
    if totals:
        width, own = mean.shape[-1], np.s_[:, :, :, :-1]
        total_mean, total_products = (np.broadcast_to(a[:, :, :, -1:], a[own].shape) for a in (mean, products))
        values, products = values[own], products[own]
        below = np.concatenate([products[..., width:].swapaxes(-1, -2), total_products[..., :width]], axis=-1)
        by_world = np.arange(2 * width).reshape(2, n_worlds, -1).swapaxes(0, 1).ravel()
        mean = np.concatenate([mean[own], total_mean], axis=-1)[..., by_world]
        products = np.concatenate([products, below], axis=-2)[..., by_world[:, None], by_world]
    covariance = (products - mean[..., :, None] * mean[..., None, :]) / (n - 1)
    some, square, some_square = np.moveaxis(values[..., -3:], -1, 0)
    return Moments(mean, covariance, square, some, np.maximum(some_square - some**2, 0) / n)
