"""Whole populations, counted by which relatives their people lose within a window of years.

One population serves every year, age and sex that is asked for.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.losses import Losses
from microsim.arrays import Integers
from microsim.bereavement import Spread
from microsim.loss_counts import COUNTS, FOR_LIFE, Deaths, Seen, count_losses
from microsim.population.departures import Departures
from microsim.population.notes import size_notes, union_notes
from microsim.population.pedigree import History
from microsim.population.plan import Plan, make_plan
from microsim.population.replicates import PopulationJob
from microsim.population.result import checked_job
from microsim.simulation import Progress


@dataclass(frozen=True, eq=False)
class PopulationLosses:
    """Some of `COUNTS`, each (view, kin, cause, sex, age of Focal, replicate), among `focals`, which lack two axes.

    An age that no Focal reached has the counts of the nearest that some did.
    """

    counts: dict[str, Integers]
    focals: Integers
    people: int
    departures: dict[str, Any]
    lives: int
    seed: int

    @property
    def families(self) -> int:
        """The Focals of one year, each counted once for every age at which she is seen."""
        return int(self.focals[-1].sum())

    @property
    def replicates(self) -> int:
        return int(self.focals.shape[-1])

    @property
    def shares(self) -> Floats:
        return self.estimate("bereaved")[0]

    def estimate(self, count: str) -> tuple[Floats, Floats]:
        """A count's mean for a Focal, and each replicate's share of its error, by the delta method.

        For any weighted sum of the means, the same sum of those shares, squared and added, is the variance.
        """
        sums, sizes, n = self.counts[count], self.focals[:, None, None], self.replicates
        total = np.where(sizes.any(axis=-1), sizes.sum(axis=-1), np.nan)[..., None]
        mean = sums.sum(axis=-1, keepdims=True) / total
        return mean[..., 0], (sums - mean * sizes) / total * np.sqrt(n / (n - 1))


@dataclass(frozen=True, eq=False)
class _FollowedJob(PopulationJob):
    """Its Focals are followed through life, whether or not the plan was made for a period."""

    plan: Plan

    @property
    def plans(self) -> list[Plan]:
        return [replace(self.plan, seen=None)]


def population_losses(
    losses: Losses,
    people: int,
    replicates: int,
    departures: Departures,
    seed: int,
    spread: Spread = map,
    progress: Progress | None = None,
) -> tuple[PopulationLosses, list[str]]:
    """The tally, and notes on the populations."""
    asked = checked_job(losses.question, people, replicates, departures, seed)
    question, rows = asked.question.replace(periods=asked.question.periods[-1:]), losses.rows
    # The oldest Focals of the first year would be this old in the last.
    reach = question.replace(ages=(question.ages[0], question.ages[-1] + int(rows[-1] - rows[0])))
    plan = make_plan(reach, 0, asked.people, departures)
    job = _FollowedJob(question, asked.people, asked.replicates, departures, asked.given_seed, plan)
    kept = ("bereaved", "deaths" if losses.since is None else "newly")

    def run(replicate: int) -> tuple[Integers, Integers, Integers, int]:
        history = job.grow(0, replicate)
        by_sex = (replace(job, question=question.replace(focal_sex=sex)) for sex in losses.focal_sexes)
        counts, focals = (
            np.stack(arrays, axis=-2) for arrays in zip(*(_count(losses, one, history) for one in by_sex), strict=True)
        )
        counts = counts[[COUNTS.index(name) for name in kept]].astype(np.int32)
        return counts, focals, job.events(0, history), len(history.pedigree.sex)

    found = []
    for done, outcome in enumerate(spread(run, range(job.replicates)), 1):
        found.append(outcome)
        if progress:
            progress(done, job.replicates)
    counts, focals, events, lives = (np.stack(arrays, axis=-1) for arrays in zip(*found, strict=True))
    notes = size_notes(job, question.ages) + (union_notes(job, events.sum(axis=-1)) if departures.has_unions else [])
    if not (reached := focals.sum(axis=-1) > 0).all():
        ages = np.arange(reached.shape[-1])
        nearest = np.where(reached[..., None, :], np.abs(ages[:, None] - ages), len(ages)).argmin(axis=-1)[..., None]
        counts = np.take_along_axis(counts, nearest[None, :, None, None], axis=-2)
        focals, youngest = np.take_along_axis(focals, nearest, axis=-2), np.nonzero(~reached)[-1].min()
        notes.append(
            f"No Focal was seen at some ages, of which the youngest is {question.age_labels[youngest]}. Each takes "
            "the simulated values of the nearest age at which some were seen, if there is one."
        )
    by_name = dict(zip(kept, counts, strict=True))
    return PopulationLosses(by_name, focals, job.people, departures.given, int(lives.sum()), job.given_seed), notes


def _count(losses: Losses, job: _FollowedJob, history: History) -> tuple[Integers, Integers]:
    """For one sex of Focal: (`COUNTS`, view, kin, cause, age of Focal), and the Focals (view, age of Focal)."""
    plan, rows, ages = job.plan, losses.rows, np.array(losses.question.ages)
    places, first, last = job.focals(0, history)
    born = history.pedigree.birth[places].astype(np.int64)
    memory, earliest = (0 if losses.since is None else FOR_LIFE), np.zeros_like(born)
    if plan.seen is None:  # under fixed rates, every cohort stands for every other
        group, cells = np.zeros_like(born), np.zeros((1, len(ages)), int)
        memory = memory if losses.first_row is None else -losses.first_row
    else:
        first, last = np.maximum(first, rows[0] - born), np.minimum(last, rows[-1] - born)
        places, born, first, last = (array[first <= last] for array in (places, born, first, last))
        group, cells = born - plan.first_focal, rows[:, None] - ages - plan.first_focal
        earliest = np.zeros_like(born) if losses.first_row is None else np.maximum(losses.first_row - born, 0)
    seen = Seen(first, last, group, int(cells.max()) + 1)
    deaths = _deaths(job, history, places, np.maximum(earliest, first - memory), last)
    changes = np.zeros((seen.n_groups, ages[-1] + 2), np.int64)
    np.add.at(changes, (group, first), 1)
    np.add.at(changes, (group, last + 1), -1)
    counts = count_losses(losses, deaths, seen, memory)[..., cells, ages]
    return np.moveaxis(counts, 3, 1), changes.cumsum(axis=1)[cells, ages]


def _deaths(job: PopulationJob, history: History, focals: Integers, earliest: Integers, latest: Integers) -> Deaths:
    """The deaths between these ages of each Focal, of those who were her kin at the time."""
    question, found, done = job.question, [np.zeros((len(Deaths._fields), 0), np.int64)], 0
    for block in job.kin(history, focals, latest):
        if history.paths is not None and question.stage_kin:
            block = block.by_stage(history.pedigree, history.paths, np.flatnonzero(question.stage_kin_mask))[0]
        kin, focal = block.relatives, done + block.relatives.family.astype(np.int64)
        start, stop = np.maximum(block.start, earliest[focal]), np.minimum(block.stop, latest[focal] + 1)
        counted = (kin.kin_type >= 0) & (start <= kin.death) & (kin.death < stop)
        found.append(np.array([column[counted] for column in (focal, kin.kin_type, kin.sex, kin.cause, kin.death)]))
        done += kin.n_families
    return Deaths._make(np.concatenate(found, axis=1))
