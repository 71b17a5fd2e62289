"""Kernels for the generating function of what one person and her descendants add to a count.

For a person alive at age a in stage i, working backwards from the end of her life,

    V(a, i) = exp(f(a, i) (G_child − 1)) × Σⱼ M(a, i, j) W(a, j)
    W(a, j) = p(a, j) V(a+1, j) + (1 − p(a, j)) (z if her death counts, else 1)

and V gains a factor z at an age when she counts as living. With parity the birth is the move, and the first line is

    V(a, i) = (1 − q(a, i)) W(a, i) + q(a, i) G_child W(a, i+1).

Many values of z, for many counts, are worked side by side as *lanes*. Every array holds V − 1, which keeps small
probabilities accurate and zeros exact, as (real or imaginary part, lane), which lets the processor work on several
lanes at once. While stages can make no difference, only the first is worked.
Time is Focal's age; a birth in the step from t to t + 1 is a birth at t + 1.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from kin_inputs.arrays import Bools, Floats, Integers

# No kernel allocates, so numba needn't count references to arrays, which would cost more than a short life does.
_kernel = njit(cache=True, nogil=True, fastmath={"contract", "nsz"}, _nrt=False)
_inlined = njit(inline="always")
_LARGEST_STEP = 0.25  # of fertility: |f (G − 1)| ≤ 0.5, where the series below is exact to rounding


class Lanes(NamedTuple):
    """The counts being evaluated."""

    z: Floats  # z − 1, (2, lane)
    first: Floats  # deaths count at times from `first` to before `last`, (lane,)
    last: Floats
    seen: Floats  # the time at which the living count, or NaN, (lane,)
    counted: Floats  # the chance that a death, or a living person, counts, (year, sex, age, stage or 1, lane)
    origin: int  # where time 0 is in arrays indexed by time
    horizon: int  # the last time that matters
    earliest_death: int
    anyone_seen: Bools  # by time
    span: int  # nobody is seen older than this
    alike: bool  # whether survival and `counted` are the same in every stage
    work: Floats  # room for two values of V, (2, stage, 2, lane)


class Schedule(NamedTuple):
    """The rates. A table of children is (time of birth, kind of parent, 2, lane)."""

    survival: Floats  # (year, sex, age, stage)
    fertility: Floats
    fertile: Bools  # (year, sex, age): in any stage
    last_fertile: Integers  # (sex,): the oldest age with births in any year
    moves: Floats  # (year, sex, age, from, to)
    came_from: Floats  # (year, sex, age, to, from)
    parity: bool
    parent_kind: Integers  # (sex, stage): parents are of one kind if their children's stages are alike
    newborns: Floats  # (year, kind of parent, child's sex, child's stage): shares of births


@_inlined
def _times(vr: float, vi: float, wr: float, wi: float) -> tuple[float, float]:
    """(1 + v)(1 + w) − 1."""
    return vr + wr + (vr * wr - vi * wi), vi + wi + (vr * wi + vi * wr)


@_inlined
def _set(target: Floats, i: int, source: Floats, j: int, share: float = 1.0) -> None:
    for lane in range(target.shape[2]):
        target[i, 0, lane], target[i, 1, lane] = share * source[j, 0, lane], share * source[j, 1, lane]


@_inlined
def _clear(target: Floats, n: int) -> None:
    for i in range(n):
        for lane in range(target.shape[2]):
            target[i, 0, lane], target[i, 1, lane] = 0.0, 0.0


@_inlined
def _add(target: Floats, i: int, source: Floats, j: int, share: float) -> None:
    for lane in range(target.shape[2]):
        target[i, 0, lane] += share * source[j, 0, lane]
        target[i, 1, lane] += share * source[j, 1, lane]


@_kernel
def _mix(work: Floats, shares: Floats) -> None:
    """In `work[0]`, v(i) becomes Σⱼ shares(i, j) v(j). Adding four terms at a time saves passes over the lanes."""
    n, flat = len(shares), work.reshape(2, len(shares), 2 * work.shape[3])
    v, spare, moving = flat[0], flat[1], False
    for i in range(n):
        moving |= shares[i, i] != 1
    if not moving:
        return
    for i in range(n):
        for x in range(v.shape[1]):
            spare[i, x] = v[i, x]
    for i in range(n):
        kept = 0.0
        for j in range(0, n, 4):
            k, m, o = min(j + 1, n - 1), min(j + 2, n - 1), min(j + 3, n - 1)
            a, b, c, d = shares[i, j], shares[i, k] * (k > j), shares[i, m] * (m > k), shares[i, o] * (o > m)
            if a + b + c + d > 0:
                for x in range(v.shape[1]):
                    v[i, x] = kept * v[i, x] + (a * spare[j, x] + b * spare[k, x] + c * spare[m, x] + d * spare[o, x])
                kept = 1.0


@_inlined
def _survive(
    v: Floats, stage: int, p: float, dying: bool, z: Floats, first: Floats, last: Floats, time: int, counted: Floats
) -> None:
    """From V(a+1) to W(a). Without `dying`, her death counts in no lane."""
    if dying:
        for lane in range(v.shape[2]):
            chance = (1 - p) * counted[lane]
            chance = chance if (first[lane] <= time) & (time < last[lane]) else 0.0
            v[stage, 0, lane] = p * v[stage, 0, lane] + chance * z[0, lane]
            v[stage, 1, lane] = p * v[stage, 1, lane] + chance * z[1, lane]
    else:
        for lane in range(v.shape[2]):
            v[stage, 0, lane] *= p
            v[stage, 1, lane] *= p


@_inlined
def _be_seen(v: Floats, stage: int, z: Floats, seen: Floats, time: int, counted: Floats) -> None:
    for lane in range(v.shape[2]):
        chance = counted[lane] if seen[lane] == time else 0.0
        x, y = chance * z[0, lane], chance * z[1, lane]
        v[stage, 0, lane], v[stage, 1, lane] = _times(v[stage, 0, lane], v[stage, 1, lane], x, y)


@_inlined
def _births(v: Floats, stage: int, fertility: float, child: Floats, time: int, kind: int) -> None:
    """Multiply by the generating function of a Poisson number of children born at `time`."""
    parts = int(np.ceil(fertility / _LARGEST_STEP))
    for _ in range(parts):
        f = fertility / parts
        for lane in range(v.shape[2]):
            x, y = f * child[time, kind, 0, lane], f * child[time, kind, 1, lane]
            # exp(w) − 1 by its series. Real coefficients allow Knuth's recurrence, at half of Horner's cost.
            r, s = 2 * x, x * x + y * y
            a, b = 1 / 87178291200, 1 / 6227020800
            for c in (1 / 479001600, 1 / 39916800, 1 / 3628800, 1 / 362880, 1 / 40320, 1 / 5040, 1 / 720):
                a, b = b + r * a, c - s * a
            for c in (1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 0.0):
                a, b = b + r * a, c - s * a
            v[stage, 0, lane], v[stage, 1, lane] = _times(v[stage, 0, lane], v[stage, 1, lane], a * x + b, a * y)


@_inlined
def _one_birth(v: Floats, stage: int, other: int, chance: float, child: Floats, time: int) -> None:
    """With this chance, a child is born at `time` and the life goes on as in the `other` stage."""
    if chance > 0 and other == stage:
        for lane in range(v.shape[2]):
            x, y = chance * child[time, 0, 0, lane], chance * child[time, 0, 1, lane]
            v[stage, 0, lane], v[stage, 1, lane] = _times(v[stage, 0, lane], v[stage, 1, lane], x, y)
    elif chance > 0:
        for lane in range(v.shape[2]):
            x, y = _times(v[other, 0, lane], v[other, 1, lane], child[time, 0, 0, lane], child[time, 0, 1, lane])
            v[stage, 0, lane] = (1 - chance) * v[stage, 0, lane] + chance * x
            v[stage, 1, lane] = (1 - chance) * v[stage, 1, lane] + chance * y


@_kernel
def _walk_back(
    lanes: Lanes,
    schedule: Schedule,
    years: Integers,
    born: int,
    sex: int,
    own: bool,
    child: Floats,
    youngest: int,
    lag: int,
    kept: Floats,
) -> int:
    """Leave V(`youngest`) in `lanes.work[0]`, and return for how many stages: only one, if they make no difference.

    `own` is whether she herself counts. `child` is G by time of birth, or empty if her children don't count.
    `kept`, unless empty, is given the rest of her life from each (age, opening stage) at which she is known to have
    a birth: without that step's births if `lag` is 1, and V itself if it is 0.
    """
    z, first, last, seen, counted, origin, horizon, earliest_death, anyone_seen, span, alike, work = lanes
    survival, fertility, fertile, last_fertile, moves, _, parity, parent_kind, _ = schedule
    top, n_stages = survival.shape[2] - 1, survival.shape[3]
    v, n_kept = work[0], len(kept) // n_stages
    worked = 1 if alike or not own else n_stages
    _clear(v, worked)
    oldest = min(horizon - born, span)
    if not own:
        oldest = min(oldest, max(last_fertile[sex], n_kept - 1))
    for age in range(oldest, youngest - 1, -1):
        time, a = born + age, min(age, top)
        year, dying = years[origin + time], own and time >= earliest_death
        for k in range(worked):
            _survive(
                v,
                k,
                survival[year, sex, a, k],
                dying,
                z,
                first,
                last,
                time,
                counted[year, sex, a, min(k, counted.shape[3] - 1)],
            )
        if worked > 1 and not parity:
            _mix(work, moves[year, sex, a])
        if lag and age < n_kept:
            for k in range(n_stages):
                _set(kept, age * n_stages + k, v, min(k + parity, worked - 1))

        if len(child) and time < horizon and fertile[year, sex, a]:
            for k in range(worked, n_stages):
                _set(v, k, v, 0)
            worked = n_stages
            for k in range(n_stages):
                if parity:
                    _one_birth(v, k, min(k + 1, n_stages - 1), fertility[year, sex, a, k], child, origin + time + 1)
                else:
                    _births(v, k, fertility[year, sex, a, k], child, origin + time + 1, parent_kind[sex, k])
        elif worked > 1 and parity and fertile[year, sex, a]:
            _mix(work, moves[year, sex, a])

        if own and anyone_seen[origin + time]:
            for k in range(worked):
                _be_seen(v, k, z, seen, time, counted[year, sex, a, min(k, counted.shape[3] - 1)])
        if not lag and age < n_kept:
            for k in range(n_stages):
                _set(kept, age * n_stages + k, v, min(k, worked - 1))
    return worked


@_kernel
def walk_forward(
    lanes: Lanes,
    schedule: Schedule,
    years: Integers,
    born: int,
    sex: int,
    above: Floats,
    child: Floats,
    youngest: int,
    lag: int,
    kept: Floats,
) -> None:
    """Fill `kept` with G of someone's past, given that she is alive at each (age from `youngest`, stage).

    Her past is the kin `above` her, by (time, class) of her birth, and her children so far; either may be empty.
    With `lag` 1 she is known to have a birth in that step, and her other births in it are included.
    """
    survival, fertility, fertile, _, _, came_from, parity, parent_kind, _ = schedule
    origin, top, n_stages = lanes.origin, survival.shape[2] - 1, survival.shape[3]
    v, n_ages = lanes.work[0], len(kept) // n_stages
    worked = above.shape[1] if len(above) else 1
    _clear(v, worked)
    for k in range(worked if len(above) else 0):
        _set(v, k, above[origin + born], k)
    for age in range(0 if len(child) or worked > 1 else youngest, n_ages):
        time, a = origin + born + age, min(age, top)
        year = years[time]
        bearing = len(child) > 0 and born + age < lanes.horizon and fertile[year, sex, a]
        if age >= youngest and (parity or not lag):
            for k in range(n_stages):
                _set(kept, age * n_stages + k, v, min(k, worked - 1))
        if bearing:
            for k in range(worked, n_stages):
                _set(v, k, v, 0)
            worked = n_stages
        if bearing and parity:
            # The last parity is reached from itself, with a birth or without, and each from the one before it.
            _one_birth(v, n_stages - 1, n_stages - 1, fertility[year, sex, a, n_stages - 1], child, time + 1)
            for k in range(n_stages - 1, 0, -1):
                _one_birth(v, k, k - 1, came_from[year, sex, a, k, k - 1], child, time + 1)
            continue
        for k in range(n_stages if bearing else 0):
            _births(v, k, fertility[year, sex, a, k], child, time + 1, parent_kind[sex, k])
        if age >= youngest and lag and not parity:
            for k in range(n_stages):
                _set(kept, age * n_stages + k, v, min(k, worked - 1))
        if worked > 1:
            _mix(lanes.work, came_from[year, sex, a])


@_kernel
def newborns(
    lanes: Lanes, schedule: Schedule, years: Integers, start: int, stop: int, own: bool, child: Floats, out: Floats
) -> None:
    """G of a birth of either sex to each kind of parent, for births from time `start` to before `stop`."""
    shares, v, zero = schedule.newborns, lanes.work[0], np.int64(0)
    _, n_kinds, n_sexes, n_stages = shares.shape
    for born in range(start, stop):
        table, year = out[lanes.origin + born], years[lanes.origin + born - 1]
        _clear(table, n_kinds)
        for sex in range(n_sexes):
            worked = _walk_back(lanes, schedule, years, born, sex, own, child, zero, zero, v[:0])
            for kind in range(n_kinds):
                for k in range(n_stages):
                    if shares[year, kind, sex, k] > 0:
                        _add(table, kind, v, min(k, worked - 1), shares[year, kind, sex, k])


@_kernel
def parents(
    lanes: Lanes,
    schedule: Schedule,
    years: Integers,
    start: int,
    pi: Floats,
    lag: int,
    own: bool,
    older: Floats,
    younger: Floats,
    above: Floats,
    kept: Floats,
    out: Floats,
) -> None:
    """Add to `out`, (birth, sex, parent's stage or 1, 2, lane), π × G of everyone reached through that parent.

    The births are at each time from `start`, and `pi` is theirs, (birth, sex, age, stage). Given a parent's stage
    at the birth, her past and the rest of her life are independent. `lag` is 1 under consistent timing, when the
    parent has that age a year before the child is 0, and others born in that step are older siblings. `older` and
    `younger` are G of the mother's other children, and `above` is G of all who are reached through the parents'
    own parents. Any of the three may be empty. `kept` is room for two arrays (age and stage, 2, lane).
    """
    n_births, n_sexes, n_ages, n_stages = pi.shape
    n, future, past = out.shape[4], kept[0], kept[1]
    for sex in range(n_sexes):
        youngest, oldest = n_ages, 0
        for birth, age, k in np.ndindex(n_births, n_ages, n_stages):
            if pi[birth, sex, age, k] > 0:
                youngest, oldest = min(youngest, age), max(oldest, age)
        earlier, later = (older, younger) if sex == 0 else (older[:0], younger[:0])
        has_future, has_past = own or len(later) > 0, len(earlier) > 0 or len(above) > 0
        if not (has_future or has_past):
            continue
        _clear(future, len(future))
        _clear(past, len(past))
        for born in range(start - lag - oldest, start + n_births - lag - youngest):
            low, high = max(start - lag - born, youngest), min(start + n_births - 1 - lag - born, oldest)
            cells = (high + 1) * n_stages
            if has_future:
                _walk_back(lanes, schedule, years, born, sex, own, later, low, lag, future[:cells])
            if has_past:
                walk_forward(lanes, schedule, years, born, sex, above, earlier, low, lag, past[:cells])
            for age in range(low, high + 1):
                birth = born + lag + age - start
                for k in range(n_stages):
                    share, i, j = pi[birth, sex, age, k], age * n_stages + k, min(k, out.shape[2] - 1)
                    for lane in range(n if share > 0 else 0):
                        x, y = _times(past[i, 0, lane], past[i, 1, lane], future[i, 0, lane], future[i, 1, lane])
                        out[birth, sex, j, 0, lane] += share * x
                        out[birth, sex, j, 1, lane] += share * y


@_kernel
def couples(by_parent: Floats, given_class: Floats, one: Floats, out: Floats) -> None:
    """G through both parents, (birth, child's class, 2, lane), from the sums of `parents`.

    The two are independent. `one` is room for a single parent's.
    """
    n_births, n_sexes, n_stages, _, n = by_parent.shape
    for birth, c, sex in np.ndindex(n_births, out.shape[1], n_sexes):
        _clear(one, 1)
        for k in range(n_stages):
            _add(one, 0, by_parent[birth, sex], k, given_class[birth, sex, k, c])
        for lane in range(n):
            x, y = _times(out[birth, c, 0, lane], out[birth, c, 1, lane], one[0, 0, lane], one[0, 1, lane])
            out[birth, c, 0, lane], out[birth, c, 1, lane] = x, y
