"""The cells that need whole populations. One population serves every kin, sex, age and year that is asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kin_inputs.arrays import Bools, Floats, Integers
from kin_inputs.kin import KinType
from kin_inputs.observations import BOTH, Counted
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kinloss.observed import links
from kinloss.observed.cells import Cell, padded
from kinloss.observed.models import Model
from kinloss.running.work import Work
from kinloss.storage.fingerprint import fingerprint
from microsim.population.growth import Grower
from microsim.population.kin import find_kin
from microsim.population.pedigree import NEVER, UNKNOWN, History
from microsim.population.plan import Plan, make_plan
from microsim.tally import Relatives


class Size(NamedTuple):
    people: int
    replicates: int
    seed: int


def simulated(model: Model, cells: Sequence[Cell], size: Size, work: Work) -> Iterator[tuple[Cell, Floats]]:
    """Each cell's chances (estimate, count): from all the replicates, and then without each in turn.

    The seeds don't depend on the model, so every rung and every trial of a fit starts from the same random numbers.
    """
    question = _covering(model.question, cells)
    model.departures.check(question)
    plan = make_plan(question, 0, size.people, model.departures)
    grower = Grower(plan, model.departures)

    def replicate(number: int) -> list[Floats]:
        history = grower.grow(np.random.SeedSequence(size.seed, spawn_key=(number,)))
        return _Census(question, plan, history).frequencies(cells)

    key = fingerprint(question, engine="observed", cells=list(cells), size=size, departures=model.departures.given)
    found = list(work.map(key, replicate, range(size.replicates)))
    for cell, each in zip(cells, zip(*found, strict=True), strict=True):
        own = padded(list(each))  # (replicate, 1 + count), with everyone alive in the cell first
        sums = np.vstack([own.sum(axis=0), own.sum(axis=0) - own])
        yield cell, sums[:, 1:] / np.maximum(sums[:, :1], 1)


def _covering(question: Question, cells: Sequence[Cell]) -> Question:
    """A question whose population holds the Focals of all the cells, and their kin."""
    rates = question.rates.replace(population=None, parent_ages=None)
    last = max(cell.year or 0 for cell in cells)
    ages = {cell.age + (last - (cell.year or 0)) // rates.step for cell in cells}  # in the last year
    counts = {cell.counted for cell in cells}
    return question.replace(
        rates=rates,
        types=tuple(sorted({kin for counted in counts for kin in counted.types})),
        ages=(min(ages), max(ages)),
        periods=(last,) if rates.changing else (),
        cohorts=(),
        half_kin="both" if any(counted.half_kin == "both" for counted in counts) else "mother",
    )


@dataclass(frozen=True, eq=False)
class _Census:
    question: Question
    plan: Plan
    history: History

    def frequencies(self, cells: Sequence[Cell]) -> list[Floats]:
        """For each cell: how many are alive in it, and then how many Focals have each count."""
        groups: dict[Counted, list[Cell]] = {}
        for cell in cells:
            groups.setdefault(cell.counted, []).append(cell)
        found = {cell: one for counted, these in groups.items() for cell, one in self._of(counted, these)}
        return [found[cell] for cell in cells]

    def _of(self, counted: Counted, cells: list[Cell]) -> Iterator[tuple[Cell, Floats]]:
        pedigree, members = self.history.pedigree, [self._alive(cell) for cell in cells]
        sizes, focals = list(map(len, members)), np.concatenate(members)
        which, ages = np.repeat(np.arange(len(cells)), sizes), np.repeat([cell.age for cell in cells], sizes)
        if counted.of_parents:
            taken = self._first_birth[focals] <= pedigree.birth[focals] + ages
            focals, which, ages = focals[taken], which[taken], ages[taken]

        def tallied(counts: Integers) -> Floats:
            width = int(counts.max(initial=0)) + 1
            return np.bincount(which * width + counts, minlength=len(cells) * width).reshape(-1, width).astype(float)

        if links.by_side(counted):
            # Kin through a parent's parents are that parent's own kin, a generation nearer.
            nearer = [replace(kin, up=kin.up - 1) for kin in counted.types]
            parents = [side[focals].astype(np.int64) for side in (pedigree.mother, pedigree.father)]
            sides = [self._counts(counted, nearer, side, focals, ages) for side in parents[: len(self.question.sexes)]]
            found = links.recorded_by_side(counted.linked, tallied(np.sum(sides, axis=0)), list(map(tallied, sides)))
        else:
            found = links.recorded(counted, tallied(self._counts(counted, counted.types, focals, focals, ages)))
        for cell, size, row in zip(cells, sizes, found, strict=True):
            yield cell, np.r_[size, row]

    def _alive(self, cell: Cell) -> Integers:
        """The places in the pedigree of those who are alive at the cell's age."""
        pedigree, plan, rates = self.history.pedigree, self.plan, self.question.rates
        seen = plan.seen if cell.year is None else rates.year_index(cell.year)
        first, last = (plan.first_focal, plan.last_focal) if seen is None else (seen - cell.age,) * 2
        start, stop = np.searchsorted(pedigree.birth, np.array([first, last + 1], np.int16))
        born = slice(start, stop)
        alive = pedigree.death[born] - pedigree.birth[born] >= cell.age
        return np.asarray(start + np.flatnonzero(alive & (pedigree.sex[born] == self.question.sexes.index(cell.sex))))

    @cached_property
    def _first_birth(self) -> Integers:
        pedigree = self.history.pedigree
        first = np.full(len(pedigree.sex), NEVER, pedigree.birth.dtype)
        for parent in (pedigree.mother, pedigree.father):
            np.minimum.at(first, parent[parent != UNKNOWN], pedigree.birth[parent != UNKNOWN])
        return first.astype(np.int64)

    def _counts(
        self, counted: Counted, types: Sequence[KinType], whose: Integers, focals: Integers, ages: Integers
    ) -> Integers:
        """The count among the kin of `whose`, when each of `focals` is at her age. Times are ages of `whose`."""
        (pedigree, _, unions, _), question = self.history, self.question
        since = pedigree.birth[focals].astype(np.int64) - pedigree.birth[whose]
        now, counts, done = since + ages, np.zeros(len(whose), np.int64), 0
        blocks = find_kin(pedigree, types, len(question.sexes), whose, now, unions=unions, half_kin=counted.half_kin)
        for kin, _, start, stop in blocks:
            these = slice(done, done := done + kin.n_families)
            at, kept = now[these][kin.family], kin.kin_type >= 0
            if counted.measure == "living":
                kept &= (kin.birth <= at) & (at <= kin.death) & (start < at) & (at <= stop)
            else:
                within = (since[these][kin.family] <= kin.death) & (kin.death < at)
                kept &= (kin.death == at if counted.measure == "deaths" else within) & (start <= kin.death)
                kept &= kin.death < stop
            kept &= self._of_the_kind(counted, kin, at)
            counts[these] = np.bincount(kin.family[kept], minlength=kin.n_families)
        return counts

    def _of_the_kind(self, counted: Counted, kin: Relatives, at: Integers) -> Bools:
        rates, (first, last) = self.question.lived_rates, counted.age_kin
        years = np.minimum(np.minimum(kin.death, at) - kin.birth, rates.n_ages - 1) * rates.step
        kept = (first <= years) & (years <= last)
        if counted.sex_kin != BOTH:
            kept &= kin.sex == rates.sexes.index(counted.sex_kin)
        if counted.cause != ALL:
            kept &= kin.cause == rates.causes.index(counted.cause)
        return np.asarray(kept)
