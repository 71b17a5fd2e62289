"""One population as a unit of work: grown from its seed, then counted."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kin_inputs.question import Question
from microsim.parts import Part
from microsim.population.census import census
from microsim.population.departures import Departures
from microsim.population.events import count_events
from microsim.population.growth import Grower
from microsim.population.kin import find_kin
from microsim.population.pedigree import Pedigree
from microsim.population.plan import Plan, make_plan
from microsim.tally import Integers, Tails, Tally


@dataclass
class PopulationTally(Tally):
    """One population's tally, and its `events`, as `count_events` gives them."""

    events: Integers


class Replicate(NamedTuple):
    """What standard errors need of one population. The fields are those of `PopulationTally`."""

    families: Integers
    tails: list[Tails]
    events: Integers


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

    def grow(self, view: int, replicate: int) -> Pedigree:
        year = (self.question.periods or self.question.cohorts or (0,))[view]
        seed = np.random.SeedSequence(self.seed, spawn_key=(year + 10_000, replicate))
        return Grower(self.question.lived_rates, self.plans[view], self.departures).grow(seed)

    def focals(self, view: int, pedigree: Pedigree) -> tuple[Integers, Integers, Integers]:
        """The Focals' places in the pedigree, and the first and last age at which each is seen."""
        question, plan = self.question, self.plans[view]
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
        return places[kept], first[kept], last[kept]

    def events(self, view: int, pedigree: Pedigree) -> Integers:
        return count_events(pedigree, self.question.lived_rates, self.plans[view])

    def tally(self, part: Part) -> PopulationTally:
        view, replicate = divmod(part.view, self.replicates)
        question, pedigree = self.question, self.grow(view, replicate)
        focals, first, last = self.focals(view, pedigree)
        found = find_kin(pedigree, question.types, len(question.sexes), focals, last)
        sums = census(question, (block.relatives for block in found), first, last)
        lives, events = len(pedigree.sex), self.events(view, pedigree)
        return PopulationTally(sums.families, lives, sums.tails, sums.by_age, sums.by_cause, events)
