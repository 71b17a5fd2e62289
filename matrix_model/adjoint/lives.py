"""The lives of `matrix_model.lives` for one real z, each with its adjoint.

Every value is G − 1, so a product is v ⊗ w = v + w + vw. One step of a life, in either direction, is

    out(o) = Σₙ share(o, n) × (b ⊗ given(n)),

where b is G − 1 of the step's births, and the shares are the moves, or the chances of where she came from.
A table is (value or slope, time). With `undo`, a kernel walks its lives again, and then adds to the slopes of all
that it read, from those of what it wrote. So no life is stored.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from kin_inputs.arrays import Floats, Integers

_kernel = njit(cache=True, nogil=True, _nrt=False)
_inlined = njit(inline="always")
ALIVE, MOVED, PAST, FUTURE = range(4)  # V, W, G of her past, and G of the rest of a life after a known birth


class Schedule(NamedTuple):
    """The rates, or the slopes by them. Each is (row, sex, age, stage, ...)."""

    survival: Floats
    dying: Floats  # the chance of a death whose cause and stage count
    fertility: Floats
    moves: Floats
    came_from: Floats
    parents: Floats


class Pass(NamedTuple):
    """What all the lives of one family share."""

    rates: Schedule
    slopes: Schedule
    deaths: Floats  # the weight of a death, (time, sex, age)
    living: Floats  # the weight of someone alive at the horizon, (sex, age, stage)
    newborns: Floats  # shares of births, (row, sex, stage)
    origin: int  # where time 0 is in arrays indexed by time
    horizon: int
    span: int  # nobody is older than this
    last_fertile: int
    parity: bool
    values: Floats  # room for one life, (ALIVE to FUTURE, age, stage)
    back: Floats  # and for its slopes


@_inlined
def _births(fertility: Floats, child: float, parity: bool, before: int, after: int) -> tuple[float, float, float]:
    """b, and its derivatives by the child's value and by the rate. With parity, the birth is the move."""
    f = fertility[before]
    if not parity:
        b = math.expm1(f * child) if f * child != 0 else 0.0
        return b, f * (1 + b), child * (1 + b)
    if before == len(fertility) - 1:
        return f * child, f, child
    return (child, 1.0, 0.0) if after > before else (0.0, 0.0, 0.0)


@_inlined
def _step(shares: Floats, f: Floats, child: float, parity: bool, forwards: bool, given: Floats, out: Floats) -> None:
    for o in range(len(out)):
        total = 0.0
        for n in range(len(out)):
            if shares[o, n] > 0:
                b = _births(f, child, parity, n if forwards else o, o if forwards else n)[0]
                total += shares[o, n] * (b + given[n] + b * given[n])
        out[o] = total


@_kernel
def _undo_step(
    shares: Floats,
    d_shares: Floats,
    f: Floats,
    d_f: Floats,
    child: float,
    parity: bool,
    forwards: bool,
    given: Floats,
    d_given: Floats,
    d_out: Floats,
) -> float:
    """Returns the slope by the child's value."""
    d_child = 0.0
    for o in range(len(d_out)):
        for n in range(len(d_out) if d_out[o] != 0 else 0):
            if shares[o, n] > 0:
                before, after = (n, o) if forwards else (o, n)
                b, by_child, by_rate = _births(f, child, parity, before, after)
                d_shares[o, n] += d_out[o] * (b + given[n] + b * given[n])
                d_given[n] += d_out[o] * shares[o, n] * (1 + b)
                d_b = d_out[o] * shares[o, n] * (1 + given[n])
                d_child += d_b * by_child
                d_f[before] += d_b * by_rate
    return d_child


@_inlined
def _clear(array: Floats, stop: int) -> None:
    for age in range(stop):
        for k in range(array.shape[1]):
            array[age, k] = 0.0


@_kernel
def _future(
    of: Pass, years: Integers, born: int, sex: int, own: float, child: Floats, youngest: int, needed: int, undo: bool
) -> None:
    """V and W from the age `youngest`, and at least to `needed`. `own` is z − 1 if she counts, and else 0."""
    rates, slopes, deaths, living, _, origin, horizon, span, last_fertile, parity, values, back = of
    v, w, d_v, d_w = values[ALIVE], values[MOVED], back[ALIVE], back[MOVED]
    top, n_stages, bearing = rates.survival.shape[2] - 1, v.shape[1], child.shape[1] > 0
    oldest = min(horizon - born, span, span if own else max(needed, last_fertile if bearing else 0))
    if not undo:
        _clear(v, oldest + 2)
        _clear(d_v, oldest + 2)
        _clear(d_w, oldest + 1)
    for n in range(oldest - youngest + 1):
        age = youngest + n if undo else oldest - n
        t, a = origin + born + age, min(age, top)
        y, has_child = years[t], bearing and born + age < horizon
        c, counts = child[0, t + 1] if has_child else 0.0, own * deaths[t, sex, a]
        moves, f = rates.moves[y, sex, a], rates.fertility[y, sex, a]
        if undo:
            d_moves, d_f = slopes.moves[y, sex, a], slopes.fertility[y, sex, a]
            d_c = _undo_step(moves, d_moves, f, d_f, c, parity, np.bool_(False), w[age], d_w[age], d_v[age])
            if has_child:
                child[1, t + 1] += d_c
            for k in range(n_stages):
                slopes.survival[y, sex, a, k] += d_w[age, k] * v[age + 1, k]
                slopes.dying[y, sex, a, k] += d_w[age, k] * counts
                d_v[age + 1, k] += d_w[age, k] * rates.survival[y, sex, a, k]
            continue
        for k in range(n_stages):
            w[age, k] = rates.survival[y, sex, a, k] * v[age + 1, k] + counts * rates.dying[y, sex, a, k]
        _step(moves, f, c, parity, False, w[age], v[age])
        for k in range(n_stages if born + age == horizon else 0):
            v[age, k] += own * living[sex, a, k]  # a count is of the living or of deaths, so nothing multiplies it


@_kernel
def past(of: Pass, years: Integers, born: int, sex: int, above: Floats, child: Floats, oldest: int, undo: bool) -> None:
    """G of the kin `above` her and of her children so far, given her stage at each age up to `oldest`."""
    rates, slopes, origin = of.rates, of.slopes, of.origin
    p, d_p, top, bearing = of.values[PAST], of.back[PAST], rates.survival.shape[2] - 1, child.shape[1] > 0
    if not undo:
        _clear(d_p, oldest + 1)
        for k in range(p.shape[1]):
            p[0, k] = above[0, origin + born] if above.shape[1] else 0.0
    for n in range(oldest):
        age = oldest - 1 - n if undo else n
        t, a = origin + born + age, min(age, top)
        y, c = years[t], child[0, t + 1] if bearing else 0.0
        came_from, f = rates.came_from[y, sex, a], rates.fertility[y, sex, a]
        if undo:
            d_came_from, d_f = slopes.came_from[y, sex, a], slopes.fertility[y, sex, a]
            d_c = _undo_step(
                came_from, d_came_from, f, d_f, c, of.parity, np.bool_(True), p[age], d_p[age], d_p[age + 1]
            )
            if bearing:
                child[1, t + 1] += d_c
        else:
            _step(came_from, f, c, of.parity, True, p[age], p[age + 1])
    for k in range(p.shape[1] if undo and above.shape[1] else 0):
        above[1, origin + born] += d_p[0, k]


@_kernel
def newborns(
    of: Pass, years: Integers, start: int, stop: int, own: float, child: Floats, out: Floats, undo: bool
) -> None:
    """G of a birth of either sex and its line, for births from time `start` to before `stop`."""
    zero = np.int64(0)
    for born in range(start, stop):
        t = of.origin + born
        shares = of.newborns[years[t - 1]]
        for sex in range(0 if undo and out[1, t] == 0 else len(shares)):
            _future(of, years, born, sex, own, child, zero, zero, np.bool_(False))
            for k in range(shares.shape[1]):
                if undo:
                    of.back[ALIVE, 0, k] = shares[sex, k] * out[1, t]
                else:
                    out[0, t] += shares[sex, k] * of.values[ALIVE, 0, k]
            if undo:
                _future(of, years, born, sex, own, child, zero, zero, undo)


@_kernel
def parent(
    of: Pass,
    years: Integers,
    start: int,
    rows: Integers,
    ages: Integers,
    lag: int,
    sex: int,
    own: float,
    older: Floats,
    younger: Floats,
    above: Floats,
    out: Floats,
    undo: bool,
) -> None:
    """Σ π × G of everyone reached through one parent, for the births from time `start`, whose π are in `rows`.

    `ages` are the youngest and oldest in π, and `out` is (value or slope, birth). See `matrix_model.lives.parents`.
    """
    rates, slopes, values, back, no = of.rates, of.slopes, of.values, of.back, np.bool_(False)
    n_stages, rest, d_rest = values.shape[2], values[FUTURE, 0], back[FUTURE, 0]
    for born in range(start - lag - ages[1], start + len(rows) - lag - ages[0]):
        low, high = max(start - lag - born, ages[0]), min(start + len(rows) - 1 - lag - born, ages[1])
        _future(of, years, born, sex, own, younger, low, high, no)
        past(of, years, born, sex, above, older, high, no)
        for age in range(low, high + 1):
            t, birth = of.origin + born + age, born + age + lag - start
            y, row, c = years[t], rows[birth], older[0, t + 1] if lag and older.shape[1] else 0.0
            # One Poisson birth tells nothing about others in its step. With parity it is the only one, and the move.
            poisson, moves, f = lag and not of.parity, rates.moves[y, sex, age], rates.fertility[y, sex, age]
            if poisson:
                _step(moves, f, c, False, False, values[MOVED, age], rest)
            for k in range(n_stages):
                part, stage = (MOVED, min(k + 1, n_stages - 1)) if lag else (ALIVE, k)
                before, after = values[PAST, age, k], rest[k] if poisson else values[part, age, stage]
                whole, share = before + after + before * after, rates.parents[row, sex, age, k]
                if not undo:
                    out[0, birth] += share * whole
                    continue
                slopes.parents[row, sex, age, k] += out[1, birth] * whole
                back[PAST, age, k] += out[1, birth] * share * (1 + after)
                d_rest[k] = out[1, birth] * share * (1 + before)
                if not poisson:
                    back[part, age, stage] += d_rest[k]
            if undo and poisson:
                d_moves, d_f = slopes.moves[y, sex, age], slopes.fertility[y, sex, age]
                d_c = _undo_step(moves, d_moves, f, d_f, c, no, no, values[MOVED, age], back[MOVED, age], d_rest)
                if older.shape[1]:
                    older[1, t + 1] += d_c
        if undo:
            _future(of, years, born, sex, own, younger, low, high, undo)
            past(of, years, born, sex, above, older, high, undo)
