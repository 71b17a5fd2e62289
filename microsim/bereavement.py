"""Simulated families, counted by which close relatives they lose within a window of years."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kin_inputs.arrays import Bools, Floats
from kin_inputs.errors import InputError, checked_seed, whole_number
from kin_inputs.losses import MEMBERS, RELATIVES, Cohort, Losses
from microsim.arrays import Integers, UInt8s
from microsim.block import Block
from microsim.parts import PART, Job, Part
from microsim.simulation import Progress
from microsim.stage_tables import possible_ages

Spread = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]  # `map`, or the same on threads or a cluster

_PATTERNS = 2 ** len(RELATIVES)  # a bit for each kind of relative lost
_APART = 2**40  # between the numbers of two cells' first families, so that no cells of a year share any


@dataclass(frozen=True, eq=False)
class LossTally:
    """`bereaved` (view, kin, cause, sex, age of Focal) of `each` independent families of every sex and age.

    `families` is their total in one year. A cohort's families are the same in every year that it is seen.
    """

    bereaved: Integers
    each: int
    families: int
    lives: int
    seed: int
    possible: Bools | None = None  # whether any Focal is in `focal_stage`, (view, sex, age of Focal); None if all are

    @property
    def shares(self) -> Floats:
        """The share who are bereaved, and NaN where there is no Focal."""
        return np.where(
            True if self.possible is None else self.possible[:, None, None], self.bereaved / self.each, np.nan
        )


def simulate_losses(
    losses: Losses, families: int, seed: int, spread: Spread = map, progress: Progress | None = None
) -> LossTally:
    """Simulate at least `families` for each year, spread evenly over the sexes and ages of Focal."""
    n_views, _, n_causes, n_sexes, n_ages = losses.shape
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
    # Parents' bits follow their sex. The last entry is for Focal and any others not asked for.
    places = {"parents": 0, "siblings": 2, "children": 3}
    bits = np.array([*(1 << places[kin.kin] for kin in losses.question.types), 0], np.uint8)
    counted = losses.question.stage_kin_mask > 0

    def run(task: tuple[int, int, int]) -> tuple[Integers, int]:
        sex, index, start = task
        cohort, job = cohorts[index], jobs[sex]
        first = _APART * (2 * (0 if changing else int(cohort.ages[0])) + (job.question.focal_sex == "male"))
        youngest, oldest = int(cohort.places[0]), int(cohort.places[-1])
        part = Part(index * changing, youngest, oldest + 1, first + start, first + min(start + PART, each))
        counts: Integers = np.zeros((len(cohort.ages), n_causes, _PATTERNS), np.int64)
        lives = 0
        for block in job.blocks(part):
            counts += _patterns(block, cohort, bits, counted, n_causes)
            lives += int(block.role_starts[-1] - block.role_starts[1])
        return counts, lives

    tasks = [(s, c, start) for s in range(n_sexes) for c in range(len(cohorts)) for start in range(0, each, PART)]
    patterns, lives = np.zeros((n_views, n_ages, n_sexes, n_causes, _PATTERNS), np.int64), 0
    for done, ((sex, c, _), (counts, n)) in enumerate(zip(tasks, spread(run, tasks), strict=True), 1):
        patterns[cohorts[c].views, cohorts[c].places, sex] += counts
        lives += n
        if progress:
            progress(done, len(tasks))
    bereaved = patterns @ np.array([_bereaves(kin) for kin in losses.kin]).T
    possible = None
    if losses.question.focal_stage:
        possible = np.stack([possible_ages(losses.lived(sex)) for sex in losses.focal_sexes], axis=1)
    return LossTally(bereaved.transpose(0, 4, 3, 2, 1), each, each * n_sexes * n_ages, lives, seed, possible)


def _bereaves(kin: str) -> Integers:
    """Whether each pattern of losses is a loss of `kin`."""
    wanted = sum(1 << RELATIVES.index(name) for name in MEMBERS[kin])
    lost = np.arange(_PATTERNS) & wanted
    return (lost == wanted if kin == "both_parents" else lost > 0).astype(np.int64)


def _patterns(block: Block, cohort: Cohort, bits: UInt8s, counted: Bools, n_causes: int) -> Integers:
    """How many of a block's families have each pattern of losses: (age of Focal, cause, pattern)."""
    people, n_focals, end = block.people, block.role_starts[1], block.role_starts[-1]
    died = people.death[:end]
    if cohort.first_age is None:
        dead = np.flatnonzero(np.isin(died, cohort.ages))
    else:
        dead = np.flatnonzero((died >= cohort.first_age) & (died <= cohort.ages[-1]))
    dead = dead[dead >= n_focals]
    if block.paths is not None:
        dead = dead[counted[block.paths.last_stage[dead]]]
    bit = bits[people.kin_type[dead]]
    bit = np.where(bit == 1, bit << people.sex[dead], bit)
    place, family = np.searchsorted(cohort.ages, died[dead]), people.family[dead]
    lost = np.zeros((len(cohort.ages), n_causes, n_focals), np.uint8)
    np.bitwise_or.at(lost[:, 0], (place, family), bit)
    if n_causes > 1:
        np.bitwise_or.at(lost, (place, people.cause[dead] + 1, family), bit)
    if cohort.first_age is not None:
        np.bitwise_or.accumulate(lost, axis=0, out=lost)
    if n_focals > block.n_families:
        lost = np.take_along_axis(lost, block.focals_at(cohort.ages).T[:, None], axis=2)
    cells = np.arange(len(lost) * n_causes).reshape(-1, n_causes, 1) * _PATTERNS
    return np.bincount((cells + lost).ravel(), minlength=cells.size * _PATTERNS).reshape(-1, n_causes, _PATTERNS)
