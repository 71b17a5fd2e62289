"""Rates laid out as the tables from which the family simulator draws."""

from typing import NamedTuple

import numpy as np
from scipy.special import pdtr

from kin_inputs.errors import InputError
from kin_inputs.kin import KinType
from kin_inputs.limits import MAX_GENERATIONS
from kin_inputs.question import Question
from kin_inputs.rates import Floats, Rates
from microsim.arrays import Integers, UInt16s, UInt32s
from microsim.draws import thresholds
from microsim.parents import ages_of_parents
from microsim.stage_mix import StageMix, shares

_GUIDE = 1024
DECADE = 10
CAUSES_AT_ONCE = 8  # compared in one instruction

# Far below the smallest uniform draw, so nobody survives it. It keeps a cohort's lx above 0, which an
# ancestor known to be alive at a later age needs.
_CERTAIN_DEATH = 1e-12


class Schedule(NamedTuple):
    """Ages here run past an open last age, repeating its rates, as far as anyone can be seen alive.

    With stages, `alive` and `cause_below` serve only if all stages die alike.
    """

    alive: Floats  # lx, (cohort, sex, age + 1); the last row is the last year's cohort
    alive_guide: UInt16s  # where to start searching `alive`, for each slice of (0, 1)
    parent_older: Floats  # P(a parent's age ≥ a), (1 + year and any stage that the child inherits, sex, age + 1)
    parent_guide: UInt16s
    cause_below: UInt32s  # cumulative shares, (year, sex, age, cause), padded with 1
    chances_below: Floats  # Poisson distribution function of a life's chances of a birth, (decade, sex, number)
    chance_keep: UInt32s  # an alias table for the age at such a chance, (decade, sex, age)
    chance_alias: UInt16s
    highest: Floats  # the fertility that those chances stand for, (decade, sex, age)
    births: Floats  # fertility for girls, and for any child that is followed, (year, sex and stage, age, 2)
    roles: Integers  # up, down, the role drawn from, and the older and younger kin type or −1


def make_schedule(question: Question, mix: StageMix | None = None) -> Schedule:
    """`mix` is needed if there are stages."""
    rates = question.lived_rates
    stages = rates.staged
    parents = ages_of_parents(rates) if mix is None else _ages_by_child(rates, mix)
    span = rates.n_ages
    if rates.open_last_age:
        span += 1 + max(t.up for t in question.types) * (np.flatnonzero(parents.any(axis=(0, 1)))[-1] + 1)
    age = np.minimum(np.arange(span), rates.n_ages - 1)

    n_years = len(rates.survival)
    cohorts = np.arange(1 - span, n_years) if rates.changing else np.zeros(1, int)
    survival = stages.survival[..., 0][cohort_years(rates, span), :, age].swapaxes(1, 2)
    if stages.differ_in("survival"):
        survival = np.ones_like(survival)
    alive = np.insert(np.maximum(survival, _CERTAIN_DEATH), 0, 1.0, axis=-1).cumprod(axis=-1, dtype=np.float64)
    if ((alive[..., : rates.n_ages] < 1e-280) & (survival[..., : rates.n_ages] > 0)).any():
        raise InputError(f"{rates.name}: survival is above 0 after more than 20 ages at which it is 0. Check px.")
    alive[..., -1] = 0
    older: Floats = np.minimum(np.cumsum(np.insert(parents[..., ::-1], 0, 0.0, axis=-1), axis=-1)[..., ::-1], 1)

    # Births are thinned from a Poisson process with the highest fertility that a decade of cohorts can meet at
    # each age, so that one set of tables serves a life whatever years it skips and stages it passes through.
    fertility = stages.fertility[:, :, age]
    reach = cohorts[::DECADE, None, None] + np.arange(-MAX_GENERATIONS, DECADE)[:, None] + np.arange(span)
    highest = fertility.max(axis=-1)[np.clip(reach, 0, n_years - 1), :, np.arange(span)].max(axis=1).swapaxes(1, 2)
    expected = highest.sum(axis=-1)
    chances_below = pdtr(np.arange(int(expected.max() + 12 * expected.max() ** 0.5 + 20)), expected[..., None])
    chances_below[..., -1] = 1
    keep, alias = zip(*map(_alias_table, highest.reshape(-1, span)), strict=True)
    by_stage = fertility.swapaxes(2, 3).reshape(n_years, -1, span)
    tables = (
        alive,
        _guide(alive),
        older,
        _guide(older),
        cause_thresholds(stages.cause_shares[:, :, :, 0]),
        chances_below,
        np.reshape(keep, highest.shape),
        np.reshape(alias, highest.shape),
        highest,
        by_stage[..., None] * np.cumsum(rates.birth_shares, axis=1)[:, None, None, [0, -1]],
        _roles(question.types),
    )
    return Schedule._make(map(np.ascontiguousarray, tables))


def cohort_years(rates: Rates, span: int) -> Integers:
    """The row of the rates for each (cohort, age). The last cohort is the last year's."""
    n_years = len(rates.survival)
    cohorts = np.arange(1 - span, n_years) if rates.changing else np.zeros(1, int)
    return np.clip(cohorts[:, None] + np.arange(span), 0, n_years - 1)


def cause_thresholds(cause_shares: Floats) -> UInt32s:
    n_causes = cause_shares.shape[-1]
    padding = [(0, 0)] * (cause_shares.ndim - 1) + [(0, -n_causes % CAUSES_AT_ONCE * (n_causes > 1))]
    return np.ascontiguousarray(thresholds(np.pad(np.cumsum(cause_shares, axis=-1), padding, constant_values=1)))


def _ages_by_child(rates: Rates, mix: StageMix) -> Floats:
    """Parents' ages. An inherited stage tells about the mother's, and nothing about the father's."""
    ages = mix.parents.sum(axis=-1)
    if not rates.staged.inherited:
        return ages
    by_child = np.repeat(ages[:, None], len(rates.staged), axis=1)
    mothers = shares((mix.parents[:, 0] @ rates.staged.birth_stages).swapaxes(1, 2))
    by_child[:, :, 0] = np.where(mothers.any(axis=-1, keepdims=True), mothers, by_child[:, :, 0])
    return by_child.reshape(-1, *ages.shape[1:])


def _guide(falling: Floats) -> UInt16s:
    """For each slice of (0, 1), how many of the values after the first are above all of it."""
    tops = np.arange(1, _GUIDE + 1) / _GUIDE
    rows = [np.searchsorted(-row[1:], -tops, side="right") for row in falling.reshape(-1, falling.shape[-1])]
    return np.array(rows, dtype=np.uint16).reshape(*falling.shape[:-1], _GUIDE)


def _alias_table(weights: Floats) -> tuple[UInt32s, UInt16s]:
    """Walker's method: draw a cell evenly, then keep it or take its alias."""
    size = weights * len(weights) / (weights.sum() or 1)
    keep, alias = np.ones(len(size)), np.full(len(size), np.argmax(size), dtype=np.uint16)
    small, large = list(np.flatnonzero(size < 1)), list(np.flatnonzero(size >= 1))
    while small and large:
        cell, donor = small.pop(), large.pop()
        keep[cell], alias[cell] = size[cell], donor
        size[donor] -= 1 - size[cell]
        (small if size[donor] < 1 else large).append(donor)
    return thresholds(keep), alias


def _roles(types: tuple[KinType, ...]) -> Integers:
    """Focal, and everyone on the way from her to the kin asked for, each after the role it is drawn from."""
    steps = {(up, 0) for t in types for up in range(t.up + 1)}
    order = sorted(steps | {(t.up, down) for t in types for down in range(t.down + 1)})
    rows = []
    for up, down in order:
        source = order.index((up, down - 1) if down else (max(up - 1, 0), 0))
        branches = [KinType(up, down, branch if up and down else "") for branch in ("older", "younger")]
        rows.append([up, down, source, *(types.index(t) if t in types else -1 for t in branches)])
    return np.array(rows)
