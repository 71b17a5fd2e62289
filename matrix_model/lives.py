"""Kernels for the generating function of what one person and her descendants add to a count.

For a person alive at age a, working backwards from the end of her life,

    V(a) = exp(f(a) (G_child − 1)) × [p(a) V(a+1) + q(a) (z if her death counts, else 1)]

and V gains a factor z at an age when she counts as living. Many values of z, for many counts, are worked
side by side as *lanes*. Every array holds V − 1, which keeps small probabilities accurate and zeros exact,
as (real or imaginary part, lane), which lets the processor work on several lanes at once.
Time is Focal's age; a birth in the step from t to t + 1 is a birth at t + 1.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from kin_inputs.rates import Floats

_FAST = {"contract", "nsz"}
_LARGEST_STEP = 0.25  # of fertility: |f (G − 1)| ≤ 0.5, where the series below is exact to rounding


class Lanes(NamedTuple):
    """The counts being evaluated, and the rates."""

    z: Floats  # z − 1, (2, lane)
    first: Floats  # deaths count at times from `first` to before `last`, (lane,)
    last: Floats
    seen: Floats  # the time at which the living count, or NaN, (lane,)
    counted: Floats  # the chance that a death, or a living person, counts, (year, sex, age, lane)
    origin: int  # where time 0 is in arrays indexed by time
    horizon: int  # the last time that matters
    earliest_death: int
    anyone_seen: NDArray[np.bool_]  # by time
    survival: Floats
    fertility: Floats
    birth_shares: Floats
    span: int  # nobody is seen older than this


@njit(cache=True, nogil=True, fastmath=_FAST, inline="always")
def _times(vr: Any, vi: Any, wr: Any, wi: Any) -> Any:
    """(1 + v)(1 + w) − 1."""
    return vr + wr + (vr * wr - vi * wi), vi + wi + (vr * wi + vi * wr)


@njit(cache=True, nogil=True, fastmath=_FAST, inline="always")
def _births(v: Floats, fertility: float, child: Floats, time: int) -> None:
    """Multiply by the generating function of a Poisson number of children born at `time`."""
    parts = int(np.ceil(fertility / _LARGEST_STEP))
    for _ in range(parts):
        f = fertility / parts
        for lane in range(v.shape[1]):
            x, y = f * child[time, 0, lane], f * child[time, 1, lane]
            # exp(w) − 1 by its series. Real coefficients allow Knuth's recurrence, at half of Horner's cost.
            r, s = 2 * x, x * x + y * y
            a, b = 1 / 87178291200, 1 / 6227020800
            for c in (1 / 479001600, 1 / 39916800, 1 / 3628800, 1 / 362880, 1 / 40320, 1 / 5040, 1 / 720):
                a, b = b + r * a, c - s * a
            for c in (1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 0.0):
                a, b = b + r * a, c - s * a
            v[0, lane], v[1, lane] = _times(v[0, lane], v[1, lane], a * x + b, a * y)


@njit(cache=True, nogil=True, fastmath=_FAST)
def _walk(
    lanes: Lanes,
    years: Any,
    born: int,
    sex: int,
    own: float,
    child: Floats,
    youngest: int,
    v: Floats,
    kept: Floats,
) -> None:
    """Leave V(`youngest`) in `v`, for someone who counts with probability `own`.

    `child` is G by time of birth, or empty if her children don't count. `kept`, unless empty, is given V at
    each age, (age, before or after that step's births).
    """
    (
        z,
        first,
        last,
        seen,
        counted,
        origin,
        horizon,
        earliest_death,
        anyone_seen,
        survival,
        fertility,
        _,
        span,
    ) = lanes
    n, top = v.shape[1], survival.shape[2] - 1
    v[:] = 0
    for age in range(min(horizon - born, span), youngest - 1, -1):
        time, a = born + age, min(age, top)
        year = years[origin + time]
        p = survival[year, sex, a]
        if own > 0 and time >= earliest_death:
            q = (1 - p) * own
            for lane in range(n):
                chance = q * counted[year, sex, a, lane] if (first[lane] <= time) & (time < last[lane]) else 0.0
                v[0, lane] = p * v[0, lane] + chance * z[0, lane]
                v[1, lane] = p * v[1, lane] + chance * z[1, lane]
        else:
            for lane in range(n):
                v[0, lane] *= p
                v[1, lane] *= p
        if age < len(kept):
            for lane in range(n):
                kept[age, 0, 0, lane], kept[age, 0, 1, lane] = v[0, lane], v[1, lane]
        if len(child) and time < horizon:
            _births(v, fertility[year, sex, a], child, origin + time + 1)
        if own > 0 and anyone_seen[origin + time]:
            for lane in range(n):
                chance = own * counted[year, sex, a, lane] if seen[lane] == time else 0.0
                v[0, lane], v[1, lane] = _times(v[0, lane], v[1, lane], chance * z[0, lane], chance * z[1, lane])
        if age < len(kept):
            for lane in range(n):
                kept[age, 1, 0, lane], kept[age, 1, 1, lane] = v[0, lane], v[1, lane]


@njit(cache=True, nogil=True, fastmath=_FAST)
def newborns(lanes: Lanes, years: Any, start: int, stop: int, own: Floats, child: Floats, out: Floats) -> None:
    """G of a birth of either sex, for births from time `start` to before `stop`. `own` is by sex."""
    n = out.shape[2]
    v, nothing = np.empty((2, n)), np.empty((0, 2, 2, n))
    for born in range(start, stop):
        time = lanes.origin + born
        out[time] = 0
        for sex in range(len(own)):
            _walk(lanes, years, born, sex, own[sex], child, 0, v, nothing)
            share = lanes.birth_shares[years[time - 1], sex]
            for part in range(2):
                for lane in range(n):
                    out[time, part, lane] += share * v[part, lane]


@njit(cache=True, nogil=True, fastmath=_FAST)
def births_before(lanes: Lanes, years: Any, born: int, sex: int, child: Floats, out: Floats) -> None:
    """G of the children that a living person has before each age, (age, 2, lane)."""
    top = lanes.survival.shape[2] - 1
    v = np.zeros((2, out.shape[2]))
    for age in range(len(out)):
        for lane in range(v.shape[1]):
            out[age, 0, lane], out[age, 1, lane] = v[0, lane], v[1, lane]
        if age + 1 < len(out):
            time = lanes.origin + born + age
            _births(v, lanes.fertility[years[time], sex, min(age, top)], child, time + 1)


@njit(cache=True, nogil=True, fastmath=_FAST)
def parents(
    lanes: Lanes,
    years: Any,
    start: int,
    ages: Floats,
    lag: int,
    own: Floats,
    older: Floats,
    younger: Floats,
    above: Floats,
    out: Floats,
) -> None:
    """G of everyone reached through the parents of a child born at each time from `start`.

    `ages` is π for those births, (birth, sex, age). `lag` is 1 under consistent timing, when the parent has
    that age a year before the child is 0, and others born in that step are older siblings. `older` and
    `younger` are G of the mother's other children, and `above` is this same function for the parents' own
    births. Any of the three may be empty.
    """
    n_births, n_sexes, n_ages = ages.shape
    n, origin = out.shape[2], lanes.origin
    v, mixed = np.empty((2, n)), np.zeros((n_births, n_sexes, 2, n))
    kept, before = np.zeros((n_ages, 2, 2, n)), np.zeros((n_ages + 1, 2, n))
    for sex in range(n_sexes):
        possible = np.flatnonzero(ages[:, sex].sum(axis=0))
        later = younger if sex == 0 else younger[:0]
        walks, has_older = own[sex] > 0 or len(later) > 0, sex == 0 and len(older) > 0
        for born in range(start - lag - possible[-1], start + n_births - lag - possible[0]):
            low, high = (
                max(start - lag - born, possible[0]),
                min(start + n_births - 1 - lag - born, possible[-1]),
            )
            if walks:
                _walk(lanes, years, born, sex, own[sex], later, low, v, kept[: high + 1])
            if has_older:
                births_before(lanes, years, born, sex, older, before[: high + lag + 1])
            for age in range(low, high + 1):
                birth = born + lag + age - start
                share = ages[birth, sex, age]
                for lane in range(n):
                    wr, wi = (kept[age, 1 - lag, 0, lane], kept[age, 1 - lag, 1, lane]) if walks else (0.0, 0.0)
                    if has_older:
                        wr, wi = _times(wr, wi, before[age + lag, 0, lane], before[age + lag, 1, lane])
                    if len(above):
                        wr, wi = _times(wr, wi, above[origin + born, 0, lane], above[origin + born, 1, lane])
                    mixed[birth, sex, 0, lane] += share * wr
                    mixed[birth, sex, 1, lane] += share * wi
    for birth in range(n_births):
        for lane in range(n):
            wr, wi = 0.0, 0.0
            for sex in range(n_sexes):
                wr, wi = _times(wr, wi, mixed[birth, sex, 0, lane], mixed[birth, sex, 1, lane])
            out[origin + start + birth, 0, lane], out[origin + start + birth, 1, lane] = wr, wi
