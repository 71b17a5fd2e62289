"""One population as a unit of work: grown from its seed, then counted."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kin_inputs.errors import InputError
from kin_inputs.question import Question
from microsim.arrays import Integers
from microsim.memory import free_memory
from microsim.parts import Part
from microsim.population.census import StageCensus, census
from microsim.population.departures import Departures
from microsim.population.events import count_events
from microsim.population.growth import Grower
from microsim.population.kin import find_kin
from microsim.population.pedigree import History
from microsim.population.plan import Plan, make_plan
from microsim.population.spells import Found, stage_spells
from microsim.tally import Tails, Tally
from microsim.threads import stoppably

# Peak memory for each life, as `scripts/benchmark.py --only population` measures it, rounded up.
_LIFE_BYTES, _STAGE_BYTES, _UNION_BYTES = 36, 16, 14


@dataclass
class PopulationTally(Tally):
    """One population's tally, and its `events`, as `count_events` gives them."""

    events: Integers


class Replicate(NamedTuple):
    """What standard errors need of one population. The first fields are those of `PopulationTally`."""

    families: Integers
    tails: list[Tails]
    events: Integers
    by_stage: Integers | None = None  # the sums alone, without their squares
    age_sums: Integers | None = None  # of the living: (age to the power 0, 1 or 2, kin type and sex, age of Focal)


@dataclass(frozen=True, eq=False)
class PopulationJob:
    """All that decides a run. It can be sent to another process, and gives the same populations there.

    Each period or cohort has populations of its own, so that asking for other years as well changes nothing.
    """

    question: Question
    people: int
    replicates: int
    departures: Departures
    given_seed: int

    @property
    def seed(self) -> tuple[int, int, int]:
        """Runs that break other assumptions get other random numbers, so that their errors add."""
        return self.given_seed, self.people, zlib.crc32(repr(sorted(self.departures.given.items())).encode())

    @cached_property
    def plans(self) -> list[Plan]:
        return [make_plan(self.question, view, self.people, self.departures) for view in range(self.question.n_views)]

    @property
    def parts(self) -> list[Part]:
        """A runner may add up the parts of one `view`, so each population is a view of its own to it."""
        n = self.question.n_views * self.replicates
        return [Part(index, 0, len(self.question.ages), 0, self.people) for index in range(n)]

    @property
    def memory(self) -> int:
        """About how many bytes the largest population needs, with its kin counted."""
        return max(map(self._memory, range(self.question.n_views)))

    def _memory(self, view: int) -> int:
        staged, paired = self.question.rates.stages is not None, self.departures.has_unions
        return int(self.plans[view].lives * (_LIFE_BYTES + staged * _STAGE_BYTES + paired * _UNION_BYTES))

    def grow(self, view: int, replicate: int) -> History:
        year = (self.question.periods or self.question.cohorts or (0,))[view]
        seed = np.random.SeedSequence(self.seed, spawn_key=(year + 10_000, replicate))
        if (needed := self._memory(view)) > (free := free_memory()):
            raise InputError(
                f"A population of {self.people:,} people needs about {needed / 1e9:.2g} GB of memory, for the "
                f"{self.plans[view].lives:,.0f} lives in its history, but {free / 1e9:.2g} GB is free. Ask for fewer "
                "people and more replicates, which gives the same precision, or use a larger computer."
            )
        return stoppably(Grower(self.plans[view], self.departures).grow, seed)

    def focals(self, view: int, history: History) -> tuple[Integers, Integers, Integers]:
        """The Focals' places in the pedigree, and the first and last age at which each is seen.

        With `focal_stage`, a Focal is listed once for each of her spells in those stages.
        """
        question, plan, pedigree = self.question, self.plans[view], history.pedigree
        start, stop = np.searchsorted(pedigree.birth, np.array([plan.first_focal, plan.last_focal + 1], np.int16))
        places = start + np.flatnonzero(pedigree.sex[start:stop] == question.sexes.index(question.focal_sex))
        places = places[np.argsort(pedigree.mother[places], kind="stable")]  # sisters' kin are then in the cache
        birth = pedigree.birth[places].astype(np.int64)
        last = np.minimum(pedigree.death[places] - birth, question.ages[-1])
        if plan.seen is None:
            first, kept = np.full_like(last, question.ages[0]), last >= question.ages[0]
        else:
            first = plan.seen - birth
            last, kept = first, (last >= first) & np.isin(first, question.ages)
        places, first, last = places[kept], first[kept], last[kept]
        if history.paths is None or not question.focal_stage:
            return places, first, last
        labels, times = np.where(question.focal_stage_mask > 0, 0, -1), (birth[kept], first - 1, last)
        rows, _, before, last = stage_spells(history.paths, labels, places.astype("u4"), *np.array(times, np.int32))
        return places[rows], before.astype(np.int64) + 1, last.astype(np.int64)

    def kin(self, history: History, focals: Integers, last_ages: Integers) -> Iterator[Found]:
        """The question's kin, in any stage, of any people who were born no earlier than its Focals."""
        question, unions = self.question, history.unions
        asked = question.types, len(question.sexes)
        return find_kin(history.pedigree, *asked, focals, last_ages, unions=unions, half_kin=question.half_kin)

    def events(self, view: int, history: History) -> Integers:
        return count_events(history, self.question.lived_rates, self.plans[view], self.departures)

    def tally(self, part: Part) -> PopulationTally:
        view, replicate = divmod(part.view, self.replicates)
        question, history = self.question, self.grow(view, replicate)
        focals, first, last = self.focals(view, history)
        blocks, by_stage = self.kin(history, focals, last), None
        if history.paths is not None:
            stages = StageCensus(question, history.pedigree, history.paths)
            blocks = stages.counting(blocks, first, last)
        sums = census(question, blocks, first, last)
        if history.paths is not None:
            # Errors come from the replicates, so the squares that independent families need are left at 0.
            by_stage = np.stack([stages.sums, np.zeros_like(stages.sums)])
        lives, events = len(history.pedigree.sex), self.events(view, history)
        return PopulationTally(sums.families, lives, sums.tails, sums.by_age, sums.by_cause, events, by_stage=by_stage)
