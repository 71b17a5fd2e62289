"""Rates by stage, laid out as the tables from which a life's stages are drawn.

A path is drawn a move at a time: the next comes where the chance of no move has fallen to a uniform draw's share of
what it was. With parity a move is a birth, so the open last parity moves to itself.

Backwards it is the same, by Bayes' rule. If α(a) is the stage mix of a cohort's survivors, someone in stage j at age
a + 1 came from stage i with a chance in proportion to α(a, i) × move(i, j). Survival depends on j alone, and cancels.
"""

from typing import NamedTuple

import numpy as np

from kin_inputs.arrays import Bools, Floats
from kin_inputs.errors import InputError
from kin_inputs.question import Question
from kin_inputs.rates import Rates
from microsim.arrays import Integers, UInt16s, UInt32s
from microsim.draws import thresholds
from microsim.schedule import cause_thresholds, cohort_years
from microsim.stage_mix import StageMix, shares, stage_mix

NEVER = 30_000
SPARE_BITS = 7  # that `Waits` takes from a float's 52 digits, to widen its exponent
_GUIDE = 768
_CERTAIN = np.exp(-28.0)  # a chance of no event that is below the smallest uniform draw


class Waits(NamedTuple):
    """The chance of no move by each age, (cohort, sex and stage, age + 2). A wait to the last place but one has no end.

    After many moves that are nearly certain, the chance is too small for a float. So it is kept as a `fall` from 1:
    the drop in a float's bits, read as an integer, with a wider exponent. Every halving adds the same amount to that.
    """

    fall: Integers
    digits: Floats  # the same chance, doubled until it is at least a half
    guide: UInt16s  # where to start searching `fall`, for each slice of its range
    shift: Integers  # for each row, the bits that a slice leaves out


class StageTables(NamedTuple):
    """Cohorts and ages are those of `Schedule`."""

    parity: bool
    inherited: bool
    even: bool  # whether all stages die alike, so that a death can be drawn before the path and without it
    forwards: Waits
    backwards: Waits  # from the oldest age to the youngest
    dying: Floats  # the cumulative hazard of death, (cohort, sex and stage, age + 1)
    moving: Floats  # (year, sex, age, from, to)
    mix: Floats  # α, (cohort, sex, age + 1, stage)
    parents: Floats  # (1 + year, sex, age, stage)
    newborn: Floats  # (year, stage)
    birth_stages: Floats
    girls: UInt32s  # `thresholds` for the share of births that are girls, and that are followed at all, (year, 2)
    cause_below: UInt32s  # (year, sex, age, stage, cause)


class FocalTables(NamedTuple):
    """How one cohort's Focals are kept true to what is known of them: alive, and in `focal_stage`.

    What is known changes with the age asked for. A Focal who is right for age x is kept for x + 1 with the chance
    min(1, h / g), where g and h are the densities of her path under the two conditions. Otherwise one drawn from the
    excess of h over g takes her place. This is the maximal coupling: every age has the exact distribution, and as many
    independent families as were asked for, with the fewest new ones.
    """

    dropping: Floats  # the cumulative hazard of being replaced, (stage, age + 1); empty if nobody ever is
    entering: Floats  # a new Focal's stage a step before, and her move in that step or lastly none, (age, stage, move)
    next_possible: Integers  # the first age from this one at which there can be a Focal
    asked_before: Integers  # how many of the ages asked for are below this one


def make_stage_tables(rates: Rates, mix: StageMix, span: int) -> StageTables:
    stages, n_years = rates.staged, len(rates.survival)
    age, year = np.minimum(np.arange(span), rates.n_ages - 1), cohort_years(rates, span)
    moving = _moving(rates)
    survival = stages.survival[year, :, age].swapaxes(1, 2)
    leaving = moving.sum(axis=-1)[year, :, age].swapaxes(1, 2)

    alive = np.empty((len(year), len(rates.sexes), span + 1, len(stages)))
    alive[:, :, 0] = mix.newborn[np.maximum(np.arange(n_years - len(year), n_years), 0), None]
    arrived = np.empty(survival.shape)
    for a in range(span):
        new = np.einsum("csi,csij->csj", alive[:, :, a], moving[year[:, a], :, age[a]])
        moved = new + alive[:, :, a] * np.maximum(1 - leaving[:, :, a], 0)
        arrived[:, :, a] = new / np.where(moved > 0, moved, 1)
        alive[:, :, a + 1] = shares(moved * _surviving(moved, survival[:, :, a]))

    dying = _cumulative(survival)
    dying[:, -1] = np.inf
    return StageTables(
        stages.parity,
        stages.inherited,
        not _die_unlike(rates),
        _waits(leaving),
        _waits(arrived[:, :, ::-1]),
        dying,
        moving,
        alive,
        np.array(mix.parents, order="C"),
        mix.newborn,
        np.array(stages.birth_stages, order="C"),
        np.array(thresholds(np.cumsum(rates.birth_shares, axis=1)[:, [0, -1]]), order="C"),
        cause_thresholds(stages.cause_shares if _die_unlike(rates) else stages.cause_shares[:1, :1, :1]),
    )


def make_focal_tables(question: Question, tables: StageTables, birth_row: int, ages: tuple[int, ...]) -> FocalTables:
    """For Focals born at `birth_row`, and seen at `ages`. In a period there is one age, and they start there."""
    rates, sex, allowed = question.lived_rates, question.sexes.index(question.focal_sex), question.focal_stage_mask
    n, steps = len(allowed), np.arange(ages[-1])
    year = np.clip(birth_row + steps, 0, len(rates.survival) - 1)
    mix = _focal_mix(question, tables, birth_row)[: ages[-1] + 1]
    known = mix @ allowed
    known[: ages[0] if question.periods else 0] = 0

    moving = tables.moving[year, sex, steps]
    ways = mix[:-1, :, None] * np.concatenate([moving, np.maximum(1 - moving.sum(axis=-1, keepdims=True), 0)], axis=-1)
    moved = ways[..., :n].sum(axis=1) + ways[..., n]
    fitting = _surviving(moved, rates.staged.survival[year, sex, steps]) * allowed * (known[1:, None] > 0)
    total = (moved * fitting).sum(axis=-1, keepdims=True)
    new_density = fitting / np.where(total > 0, total, 1)
    old_density = allowed / np.where(known[:-1, None] > 0, known[:-1, None], np.inf)

    entering = np.zeros((len(mix), n, n + 1))
    entering[0, :, n] = mix[0] * allowed
    ends_in = np.column_stack([np.tile(np.arange(n), (n, 1)), np.arange(n)])
    entering[1:] = ways * np.maximum(new_density[:, ends_in] - old_density[:, :, None], 0)
    kept = np.ones((1, 1, tables.dying.shape[1] - 1, n))
    kept[0, 0, : len(steps)] = np.minimum(new_density * known[:-1, None] * (1 + 1e-12), 1)
    dropping = _cumulative(kept)
    dropping[:, -1] = np.inf
    if (kept == 1).all():
        dropping = dropping[:0]
    possible = np.append(np.flatnonzero(known), NEVER)
    every = np.arange(len(mix) + 1)
    return FocalTables(dropping, entering, possible[np.searchsorted(possible, every)], np.searchsorted(ages, every))


def possible_ages(question: Question) -> Bools:
    """Whether any Focal is in `focal_stage`, (view, age of Focal)."""
    if not question.focal_stage:
        return np.ones((question.n_views, len(question.ages)), bool)
    rates = question.lived_rates
    tables = make_stage_tables(rates, stage_mix(rates), rates.n_ages)
    possible = [
        [
            _focal_mix(question, tables, question.birth_row(view, x))[x] @ question.focal_stage_mask
            for x in question.ages
        ]
        for view in range(question.n_views)
    ]
    if not np.any(possible):
        raise InputError(
            f"{question.rates.name}: no Focal is in the stage {' or '.join(question.focal_stage)} at the ages asked "
            "for. Choose other ages, or another focal_stage."
        )
    return np.array(possible) > 0


def _focal_mix(question: Question, tables: StageTables, birth_row: int) -> Floats:
    cohort = np.clip(birth_row + len(tables.mix) - len(tables.moving), 0, len(tables.mix) - 1)
    return tables.mix[cohort, question.sexes.index(question.focal_sex)]


def _die_unlike(rates: Rates) -> bool:
    return rates.staged.differ_in("survival") or rates.staged.differ_in("cause_shares")


def _moving(rates: Rates) -> Floats:
    """The chance of each move that is drawn: to another stage or, for parity, by a birth."""
    stages = rates.staged
    moving = np.array(stages.moves * (1 - np.eye(len(stages))), order="C")
    if stages.parity:
        moving[..., -1, -1] = stages.fertility[..., -1]
    return moving


def _surviving(moved: Floats, survival: Floats) -> Floats:
    """Where a whole cohort dies, being known to have lived on tells nothing about the stage."""
    return np.where((moved * survival).any(axis=-1, keepdims=True), survival, 1.0)


def _cumulative(staying: Floats) -> Floats:
    """Cumulative hazards (cohort, sex and stage, age + 1), from chances of no event (cohort, sex, age, stage)."""
    hazard = -np.log(np.clip(staying, _CERTAIN, 1)).swapaxes(2, 3).reshape(-1, staying.shape[2])
    return np.array(np.insert(hazard.cumsum(axis=1), 0, 0.0, axis=1), order="C")


def _waits(chance: Floats) -> Waits:
    """From the chances of a move, (cohort, sex, age, stage)."""
    span = chance.shape[2]
    staying = np.clip(1 - chance, _CERTAIN, 1).transpose(2, 0, 1, 3).reshape(span, -1)
    digits, power = np.ones((span + 2, staying.shape[1])), np.zeros((span + 2, staying.shape[1]), np.int64)
    for age in range(span):
        digits[age + 1], power[age + 1] = np.frexp(digits[age] * staying[age])
    halvings = -power.cumsum(axis=0)
    fall = (halvings << (52 - SPARE_BITS)) + ((digits[0].view(np.int64) - digits.view(np.int64)) >> SPARE_BITS)
    fall[-1] = np.iinfo(np.int64).max
    shift = np.frexp(fall[span] // _GUIDE)[1].astype(np.int64)
    # The guide counts the ages whose fall is no more than the bottom of each slice.
    places = -(-fall[1:-1] >> shift) + (_GUIDE + 1) * np.arange(len(shift))
    guide = np.bincount(places.ravel(), minlength=len(shift) * (_GUIDE + 1)).reshape(len(shift), -1).cumsum(axis=1)
    return Waits(fall.T.copy(), digits.T.copy(), guide.astype(np.uint16), shift)
