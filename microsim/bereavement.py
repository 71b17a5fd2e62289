"""Simulated families, counted by which relatives they lose within a window of years."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kin_inputs.arrays import Bools, Floats
from kin_inputs.errors import InputError, checked_seed, whole_number
from kin_inputs.losses import Cohort, Losses
from microsim.arrays import Integers
from microsim.block import Block
from microsim.loss_counts import COUNTS, FOR_LIFE, Deaths, Seen, count_losses
from microsim.parts import PART, Job, Part
from microsim.simulation import Progress
from microsim.stage_tables import possible_ages

Spread = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]  # `map`, or the same on threads or a cluster

_APART = 2**40  # between the numbers of two cells' first families, so that no cells of a year share any


@dataclass(frozen=True, eq=False)
class LossTally:
    """`bereaved` (view, kin, cause, sex, age of Focal) of `each` independent families of every sex and age.

    `families` is their total in one year. A cohort's families are the same in every year that it is seen.
    The other `COUNTS` are kept where they are of use: `newly` with a window, and `deaths` and `squares` without.
    """

    bereaved: Integers
    each: int
    families: int
    lives: int
    seed: int
    possible: Bools | None = None  # whether any Focal is in `focal_stage`, (view, sex, age of Focal); None if all are
    newly: Integers | None = None
    deaths: Integers | None = None
    squares: Integers | None = None

    @property
    def shares(self) -> Floats:
        """The share who are bereaved, and NaN where there is no Focal."""
        return self.estimate("bereaved")[0]

    def estimate(self, count: str) -> tuple[Floats, Floats]:
        """The mean of one of `COUNTS` for a Focal, and its standard error. They are NaN if it was not kept."""
        sums = np.full(self.bereaved.shape, np.nan) if (kept := getattr(self, count)) is None else kept
        mean = np.where(True if self.possible is None else self.possible[:, None, None], sums / self.each, np.nan)
        square = self.squares / self.each if count == "deaths" and self.squares is not None else mean
        return mean, np.sqrt(np.maximum(square - mean**2, 0) / (self.each - 1))


def simulate_losses(
    losses: Losses, families: int, seed: int, spread: Spread = map, progress: Progress | None = None
) -> LossTally:
    """Simulate at least `families` for each year, spread evenly over the sexes and ages of Focal."""
    n_views, n_kin, n_causes, n_sexes, n_ages = losses.shape
    if whole_number("families", families, 1, 10**12) < 2 * n_sexes * n_ages:
        raise InputError(
            f"families is {families}, but a standard error needs 2 for each sex and age of Focal, which is "
            f"{2 * n_sexes * n_ages}. Give 0 for no simulation."
        )
    each, seed = -(-int(families) // (n_sexes * n_ages)), checked_seed(seed)
    cohorts, changing = list(losses.cohorts()), bool(losses.question.periods)
    rates = losses.question.rates
    born = tuple(rates.years[0] + c.birth_row * rates.step for c in cohorts) if changing else ()
    jobs = [Job(losses.lived(sex).replace(periods=(), cohorts=born), seed) for sex in losses.focal_sexes]
    kept = ("bereaved", "deaths", "squares") if losses.since is None else ("bereaved", "newly")

    def run(task: tuple[int, int, int]) -> tuple[Integers, int]:
        sex, index, start = task
        cohort, job = cohorts[index], jobs[sex]
        first = _APART * (2 * (0 if changing else int(cohort.ages[0])) + (job.question.focal_sex == "male"))
        youngest, oldest = int(cohort.places[0]), int(cohort.places[-1])
        part = Part(index * changing, youngest, oldest + 1, first + start, first + min(start + PART, each))
        counts: Integers = np.zeros((len(COUNTS), n_kin, n_causes, len(cohort.ages)), np.int64)
        lives = 0
        for block in job.blocks(part):
            counts += _count(losses, block, cohort)
            lives += int(block.role_starts[-1] - block.role_starts[1])
        return counts[[COUNTS.index(name) for name in kept]], lives

    tasks = [(s, c, start) for s in range(n_sexes) for c in range(len(cohorts)) for start in range(0, each, PART)]
    sums, lives = np.zeros((n_views, n_ages, n_sexes, len(kept), n_kin, n_causes), np.int64), 0
    for done, ((sex, c, _), (counts, n)) in enumerate(zip(tasks, spread(run, tasks), strict=True), 1):
        sums[cohorts[c].views, cohorts[c].places, sex] += np.moveaxis(counts, -1, 0)
        lives += n
        if progress:
            progress(done, len(tasks))
    bereaved, *others = sums.transpose(3, 0, 4, 5, 2, 1)
    possible = None
    if losses.question.focal_stage:
        possible = np.stack([possible_ages(losses.lived(sex)) for sex in losses.focal_sexes], axis=1)
    more = dict(zip(kept[1:], others, strict=True))
    return LossTally(bereaved, each, each * n_sexes * n_ages, lives, seed, possible, **more)


def _count(losses: Losses, block: Block, cohort: Cohort) -> Integers:
    """(`COUNTS`, kin, cause, the cohort's ages) for one block of its families."""
    people, n_focals, end = block.people, block.role_starts[1], block.role_starts[-1]
    died, earliest = people.death[:end], cohort.ages[0] if cohort.first_age is None else cohort.first_age
    dead = np.flatnonzero((died >= earliest) & (died <= cohort.ages[-1]) & (people.kin_type[:end] >= 0))
    dead = dead[dead >= n_focals]
    if block.paths is not None:
        dead = dead[losses.question.stage_kin_mask[block.paths.last_stage[dead]] > 0]
    columns = (people.family, people.kin_type, people.sex, people.cause, died)
    deaths = Deaths._make(column[dead].astype(np.int64) for column in columns)
    first, last = (ages.astype(np.int64) for ages in block.windows)
    seen = Seen(first, np.minimum(last, cohort.ages[-1]), np.zeros_like(first), 1)
    return count_losses(losses, deaths, seen, 0 if cohort.first_age is None else FOR_LIFE)[..., 0, cohort.ages]
