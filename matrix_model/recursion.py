"""The one recursion of the kinship model (Caswell 2019, equations 4–5 and Table 1; with stages, Caswell 2020).

    k(x+1, t+1) = U(t) k(x, t) + F(t) k*(x, t)          k(−1, t) = Σ πᵢ(t) k**(i, t)

Age −1 is the start of the step in which Focal is born. Under consistent timing that step passes like any other.
Under published timing it is skipped: k(0, t+1) = k(−1, t).

`_advance` takes every kin type through one year. Given the same array as its input and output, it finds
the fixed-rate solution in one pass, because each value depends only on younger ages of Focal and on
earlier rows of the kin table. A row has a *slot* for each stage or class of Focal's that it depends on
(see `conditioning`). Arrays of kin are (slot, 1 + age of Focal, sex, stage, age).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from kin_inputs.arrays import Bools, Floats, Integers
from kin_inputs.errors import InputError
from kin_inputs.kin import KinType
from kin_inputs.question import Question
from matrix_model.conditioning import Known, on_age, on_history
from matrix_model.parents import Cohorts

NOBODY, FOCAL, PARENTS, TWINS = -1, -2, -3, -4
_FEMALE, _MALE, _BOTH = 0, 1, 2
_FAST = {"reassoc", "contract"}
# Only kernels call these. They allocate nothing, so they count no references.
_inner = register_jitable(no_cfunc_wrapper=True, fastmath=_FAST, _nrt=False)


class Table(NamedTuple):
    """The kin table as arrays, each row after those it depends on."""

    start: Integers  # the row that is mixed over π at Focal's birth, PARENTS or NOBODY
    recruiter: Integers  # the row whose births join this one, FOCAL, TWINS or NOBODY
    recruiter_sex: Integers  # which of them give birth
    focal_sex: Integers  # Focal's sex in a row of her descendants, else NOBODY
    slots: Integers  # each row's first slot, and then the number of them all


class Step(NamedTuple):
    """The rates, each led by the row of the year."""

    everyone: Floats  # U, (sex, from, to, age)
    parents: Floats  # U in the step of Focal's birth
    fertility: Floats  # (sex, stage, age)
    child_stages: Floats  # (sex, parent's stage, child's stage)
    birth_shares: Floats  # (sex,)
    moving: Bools  # (from, to), with no year: whether anybody ever makes that move


def _kin_table(types: tuple[KinType, ...], focal_sex: int, n_stages: int, n_classes: int) -> tuple[Table, list[int]]:
    """The rows that `types` need, and where `types` are among them."""
    rows: dict[tuple[KinType, int], int] = {}
    entries, slots = [], [0]

    def row(kin: KinType, sex: int) -> int:
        # Only descendants depend on Focal's sex. Older siblings start as the children of a female Focal.
        key = (kin, sex if kin.up == 0 else _FEMALE)
        if key not in rows:
            source, recruiter = kin.starts_from, kin.recruited_by
            start = row(source, _FEMALE) if source else PARENTS if kin == KinType(1, 0) else NOBODY
            if recruiter == KinType(0, 0):
                recruits = (FOCAL, sex)
            elif recruiter:
                recruits = (row(recruiter, sex), _FEMALE if recruiter.is_ancestor else _BOTH)
            else:
                recruits = (TWINS if kin == KinType(1, 1, "older") else NOBODY, _BOTH)
            entries.append((start, *recruits, NOBODY if kin.up else sex))
            slots.append(slots[-1] + (n_classes if kin.up else n_stages))
            rows[key] = len(rows)
        return rows[key]

    asked = [row(kin, focal_sex) for kin in types]
    return Table._make([*np.array(entries).T.copy(), np.array(slots)]), asked


class Recursion:
    """A question's kin table, rates and π, ready to be run through the years.

    Published timing goes with the published conditioning, on age. `published_conditioning` asks for it under
    consistent timing too.
    """

    def __init__(self, question: Question, published_conditioning: bool = False) -> None:
        question.require_modelled()
        self.question, self.consistent = question, question.timing == "consistent"
        self.on_history = self.consistent and not published_conditioning
        if question.focal_stage and not self.on_history:
            raise InputError(
                "--focal-stage can't go with --timing published: the published model follows one average Focal, "
                "and doesn't know the kin of those in a stage. Use --timing consistent."
            )
        self.cohorts = cohorts = Cohorts.of(question, question.rates)
        self.known = known = (on_history if self.on_history else on_age)(cohorts)
        focal_sex = _FEMALE if question.gkp or question.focal_sex == "female" else _MALE
        self.table, self.asked = _kin_table(question.types, focal_sex, known.births.shape[3], known.parents.shape[1])

        def by_age(moves: Floats) -> Floats:
            return np.ascontiguousarray(np.moveaxis(moves * cohorts.survival[..., None, :], 2, -1))

        everyone = by_age(cohorts.moves)
        self.step = Step(
            everyone,
            by_age(known.birth_moves) if cohorts.stages.parity else everyone,
            np.ascontiguousarray(cohorts.fertility.swapaxes(2, 3)),
            cohorts.child_stages,
            cohorts.birth_shares,
            (cohorts.moves + known.birth_moves).sum(axis=(0, 1, 2)) > 0,
        )

    def years(self, last_year: int) -> Iterator[tuple[int, Floats]]:
        """Each year, counted from the first of the data, and the living kin at its start. The array is reused.

        If rates change, the first is year −1, which stands for all before the data.
        """
        rates, row = self.question.rates, self.cohorts.row
        state = np.empty((self.table.slots[-1], 1 + rates.n_ages, *self.step.fertility.shape[1:]))
        _advance(state, state, self.table, self.step, self.known, 0, 0, self.consistent)
        yield -rates.changing, state
        following = np.empty_like(state) if rates.changing else state
        for year in range(1 - rates.changing, last_year + 1):
            _advance(state, following, self.table, self.step, self.known, row(year - 1), row(year), self.consistent)
            state, following = following, state
            yield year, state

    def accumulate(
        self, old: Floats, new: Floats, deaths: Floats, year: int, memory: float, before_birth: bool
    ) -> None:
        """Carry sums of `deaths` from the start of `year` to the next. With `old` as `new`, find the stable sums.

        Sums start from 0 at Focal's birth or, with `before_birth`, from the parents' own sums as living kin do
        (Caswell, Margolis and Verdery 2023, equation 14).
        """
        old, new, deaths = (array.reshape(*array.shape[:2], -1) for array in (old, new, deaths))
        row = self.cohorts.row(year)
        _accumulate(old, new, deaths, self.table, self.known, row, self.consistent, memory, before_birth)

    @property
    def parents(self) -> slice:
        """The slots of Focal's parents, if they are in the table."""
        rows = np.flatnonzero(self.table.start == PARENTS)
        return slice(*self.table.slots[rows[0] : rows[0] + 2]) if len(rows) else slice(0)

    def answer(self, array: Floats, year: int, ages: Integers) -> Floats:
        """From (slot, 1 + age of Focal, ...) to (kin type, `ages`, ...), averaged over the Focals asked about."""
        slots = self.table.slots
        if not self.on_history or len(self.cohorts.stages) == 1:
            return array[slots[self.asked, None], 1 + ages]
        focal = self.cohorts.focal(self.question, year, ages)
        by_class, by_stage = focal.sum(axis=2), focal.sum(axis=1)
        return np.array(
            [
                np.einsum(
                    "xg,gx...->x...", by_class if kin.up else by_stage, array[slots[row] : slots[row + 1], 1 + ages]
                )
                for kin, row in zip(self.question.types, self.asked, strict=True)
            ]
        )


@_inner
def _start(kin: Floats, table: Table, known: Known, row: int, year: int) -> None:
    """Set a row at Focal's age −1 to Σ πᵢ k**(i), or to 0. `kin` is (slot, 1 + age of Focal, anything)."""
    first, start = table.slots[row], table.start[row]
    kin[first : table.slots[row + 1], 0] = 0
    if start < 0:
        return
    pi = known.by_class[year] if table.focal_sex[start] == NOBODY else known.by_stage[year]
    for own, sex, age, theirs in np.ndindex(pi.shape):
        share = pi[own, sex, age, theirs]
        if share > 0:
            target, source = kin[first + own, 0], kin[table.slots[start] + theirs, 1 + age]
            for j in range(len(target)):
                target[j] += share * source[j]


@register_jitable(no_cfunc_wrapper=True, fastmath=_FAST)
def _follow_focal(kin: Floats, first: int, x: int, came_from: Floats) -> None:
    """Regroup the slots from `first`, at index `x`, from Focal's stage before her move to that after it."""
    before = kin[first : first + len(came_from), x].copy()
    for after in range(len(came_from)):
        target = kin[first + after, x]
        target[:] = 0
        for stage in range(len(came_from)):
            share, source = came_from[after, stage], before[stage]
            if share > 0:
                for j in range(len(target)):
                    target[j] += share * source[j]


@njit(cache=True, nogil=True, no_cfunc_wrapper=True, fastmath=_FAST)
def _advance(
    old: Floats, new: Floats, table: Table, step: Step, known: Known, year: int, next_year: int, consistent: bool
) -> None:
    n_slots, n_focal, n_sexes, n_stages, _ = old.shape
    flat, shares = new.reshape(n_slots, n_focal, -1), step.birth_shares[year]
    for row in range(len(table.start)):
        first, stop, focal_sex = table.slots[row], table.slots[row + 1], table.focal_sex[row]
        recruiter, is_parents = table.recruiter[row], table.start[row] == PARENTS
        _start(flat, table, known, row, next_year)
        born = np.zeros((stop - first, n_focal, n_stages))
        for own in range(stop - first):
            slot = first + own
            if is_parents:
                _copy(new[slot, 0], known.parents[next_year, own])
            if recruiter == TWINS:
                _copy(born[own, 0], known.twins[year, own])
            elif recruiter >= 0:
                sexes = n_sexes if table.recruiter_sex[row] == _BOTH else 1
                # Those born in the same step as Focal are her older siblings, not her younger ones.
                since = 1 if table.start[recruiter] == PARENTS else 0
                source = old[table.slots[recruiter] + own]
                _births(source, step.fertility[year, :sexes], step.child_stages[year], since, born[own])
            if consistent:
                u = step.parents[year] if is_parents else step.everyone[year]
                _survive(old[slot], new[slot], u, step.moving, born[own], shares, 0, 1)
            else:
                _copy(new[slot, 1], old[slot, 0])

        # Descendants are regrouped by Focal's stage at each age before the next can follow from them.
        regrouped = focal_sex != NOBODY and (stop - first > 1 or recruiter == FOCAL)
        at_once = 1 if regrouped else n_focal - 2
        for x in range(1, n_focal - 1, at_once):
            for slot in range(first, stop):
                _survive(
                    old[slot], new[slot], step.everyone[year], step.moving, born[slot - first], shares, x, x + at_once
                )
            if regrouped and stop - first > 1:
                _follow_focal(flat, first, x + 1, known.came_from[year, focal_sex, x - 1])
            for own, sex, child in np.ndindex(stop - first if recruiter == FOCAL else 0, n_sexes, n_stages):
                new[first + own, x + 1, sex, child, 0] = known.births[year, focal_sex, x - 1, own, child] * shares[sex]


@_inner
def _births(kin: Floats, fertility: Floats, child_stages: Floats, since: int, born: Floats) -> None:
    """Add F k* to `born`, (1 + age of Focal, child's stage), for the sexes in `fertility`."""
    n_sexes, n_stages, n_ages = fertility.shape
    for sex, stage in np.ndindex(n_sexes, n_stages):
        rates, fertile = fertility[sex, stage], n_ages
        while fertile and rates[fertile - 1] == 0:
            fertile -= 1
        for x in range(since, len(kin)):
            births, parents = 0.0, kin[x, sex, stage]
            for age in range(min(-(-fertile // 32) * 32, n_ages)):  # in whole vectors, which is faster
                births += rates[age] * parents[age]
            for child in range(n_stages):
                born[x, child] += births * child_stages[sex, stage, child]


@_inner
def _survive(
    old: Floats, new: Floats, u: Floats, moving: Bools, born: Floats, shares: Floats, start: int, stop: int
) -> None:
    """U k, and those just born, for one slot, from each index of Focal's age in `start:stop` to the next."""
    _, n_sexes, n_stages, n_ages = old.shape
    for x in range(start, stop):
        for sex in range(n_sexes):
            for to in range(n_stages):
                after, before, staying = new[x + 1, sex, to], old[x, sex, to], u[sex, to, to]
                after[0] = born[x, to] * shares[sex]
                for age in range(n_ages - 1):
                    after[age + 1] = staying[age] * before[age]
                after[n_ages - 1] += staying[n_ages - 1] * before[n_ages - 1]
        for origin in range(n_stages if n_stages > 1 else 0):
            for to in range(n_stages):
                for sex in range(n_sexes if origin != to and moving[origin, to] else 0):
                    after, before, arriving = new[x + 1, sex, to], old[x, sex, origin], u[sex, origin, to]
                    for age in range(n_ages - 1):
                        after[age + 1] += arriving[age] * before[age]
                    after[n_ages - 1] += arriving[n_ages - 1] * before[n_ages - 1]


@_inner
def _copy(target: Floats, source: Floats) -> None:
    # Numba takes seconds to compile target[:] = source.
    for i in range(target.size):
        target.flat[i] = source.flat[i]


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _accumulate(
    old: Floats,
    new: Floats,
    deaths: Floats,
    table: Table,
    known: Known,
    year: int,
    consistent: bool,
    memory: float,
    before_birth: bool,
) -> None:
    _, n_focal, n_channels = old.shape
    for row in range(len(table.start)):
        first, stop, focal_sex = table.slots[row], table.slots[row + 1], table.focal_sex[row]
        if before_birth:
            _start(old, table, known, row, year)
        for slot in range(first, stop):
            for j in range(n_channels):
                at_birth = memory * old[slot, 0, j] + deaths[slot, 0, j] if consistent else old[slot, 0, j]
                new[slot, 1, j] = at_birth if before_birth else 0.0
        for x in range(1, n_focal - 1):
            for slot in range(first, stop):
                for j in range(n_channels):
                    new[slot, x + 1, j] = memory * old[slot, x, j] + deaths[slot, x, j]
            if focal_sex != NOBODY and stop - first > 1:
                _follow_focal(new, first, x + 1, known.came_from[year, focal_sex, x - 1])
