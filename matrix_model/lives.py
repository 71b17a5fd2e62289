"""Kernels for the generating function of what one person and her descendants add to a count.

For a person alive at age a in stage i, working backwards from the end of her life,

    V(a, i) = exp(f(a, i) (G_child − 1)) × Σⱼ M(a, i, j) W(a, j)
    W(a, j) = p(a, j) V(a+1, j) + (1 − p(a, j)) (z if her death counts, else 1)

and V gains a factor z at an age when she counts as living. With parity the birth is the move, and the first line is

    V(a, i) = (1 − q(a, i)) W(a, i) + q(a, i) G_child W(a, i+1).

Many values of z, for many counts, are worked side by side as *lanes*. Every array holds V − 1, which keeps small
probabilities accurate and zeros exact, as (real or imaginary part, lane), which lets the processor work on a pack of
lanes at once. While stages can make no difference, only the first is worked.
Time is Focal's age; a birth in the step from t to t + 1 is a birth at t + 1.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from kin_inputs.arrays import Bools, Floats, Integers
from matrix_model.packs import SIZE, Pack, during, load, repeated, store

# No kernel allocates, so numba needn't count references to arrays, which would cost more than a short life does.
_kernel = njit(cache=True, nogil=True, no_cfunc_wrapper=True, error_model="numpy", _nrt=False)
_inner = register_jitable(no_cfunc_wrapper=True, error_model="numpy", _nrt=False)
_inlined = register_jitable(no_cfunc_wrapper=True, error_model="numpy", _nrt=False, forceinline=True)
_LARGEST_STEP = 0.25  # of fertility: |f (G − 1)| ≤ 0.5, where the series below is exact to rounding
_SMALL_STEP = 0.02  # and where its first eight terms are

Value = tuple[Pack, Pack]  # the real and imaginary parts of some lanes


class Lanes(NamedTuple):
    """The counts being evaluated."""

    z: Floats  # z − 1, (2, lane)
    first: Floats  # deaths count at times from `first` to before `last`, (lane,)
    last: Floats
    seen: Floats  # the time at which the living count, or NaN, (lane,)
    counted: Floats  # the chance that a death, or a living person, counts, (year, sex, age, stage or 1, lane)
    first_row: int  # the year of the first row of `counted`, whose last row holds for all later years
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


class Ahead(NamedTuple):
    """V at one time for every cohort, where walks back can start. Only for one stage, and empty if nothing is known."""

    time: int
    values: Floats  # (time of birth, sex, 2, lane)


@_inlined
def _get(table: Floats, i: int, lane: int) -> Value:
    return load(table, (i, 0, lane)), load(table, (i, 1, lane))


@_inlined
def _put(table: Floats, i: int, lane: int, x: Pack, y: Pack) -> None:
    store(table, (i, 0, lane), x)
    store(table, (i, 1, lane), y)


@_inlined
def _times(v: Value, w: Value) -> Value:
    """(1 + v)(1 + w) − 1."""
    return v[0] + w[0] + (v[0] * w[0] - v[1] * w[1]), v[1] + w[1] + (v[0] * w[1] + v[1] * w[0])


@_inlined
def _multiply(v: Floats, i: int, lane: int, w: Value) -> None:
    x, y = _times(_get(v, i, lane), w)
    _put(v, i, lane, x, y)


@_inlined
def _set(target: Floats, i: int, source: Floats, j: int, share: float) -> None:
    for lane in range(0, target.shape[2], SIZE):
        x, y = _get(source, j, lane)
        _put(target, i, lane, share * x, share * y)


@_inlined
def _clear(target: Floats, start: int, stop: int) -> None:
    for i in range(start, stop):
        for lane in range(0, target.shape[2], SIZE):
            _put(target, i, lane, repeated(0.0), repeated(0.0))


@_inlined
def _add(target: Floats, i: int, source: Floats, j: int, share: float) -> None:
    for lane in range(0, target.shape[2], SIZE):
        (x, y), (more_x, more_y) = _get(target, i, lane), _get(source, j, lane)
        _put(target, i, lane, x + share * more_x, y + share * more_y)


@_inner
def _mix(work: Floats, shares: Floats) -> None:
    """In `work[0]`, v(i) becomes Σⱼ shares(i, j) v(j)."""
    n, v, spare, moving = len(shares), work[0], work[1], False
    for i in range(n):
        moving |= shares[i, i] != 1
    for i in range(n * moving):
        _set(spare, i, v, i, 1.0)
    for i in range(n * moving):
        _set(v, i, spare, i, shares[i, i])
        for j in range(n):
            if j != i and shares[i, j] > 0:
                _add(v, i, spare, j, shares[i, j])


@_inlined
def _survive(v: Floats, stage: int, p: float, lanes: Lanes, time: int, counted: Floats) -> None:
    """From V(a+1) to W(a)."""
    for lane in range(0, v.shape[2], SIZE):
        chance = during(load(lanes.first, (lane,)), load(lanes.last, (lane,)), time, (1 - p) * load(counted, (lane,)))
        x, y = _get(v, stage, lane)
        _put(v, stage, lane, p * x + chance * load(lanes.z, (0, lane)), p * y + chance * load(lanes.z, (1, lane)))


@_inlined
def _be_seen(v: Floats, stage: int, lanes: Lanes, time: int, counted: Floats) -> None:
    for lane in range(0, v.shape[2], SIZE):
        seen = load(lanes.seen, (lane,))
        chance = during(seen, seen + 1, time, load(counted, (lane,)))
        _multiply(v, stage, lane, (chance * load(lanes.z, (0, lane)), chance * load(lanes.z, (1, lane))))


@_inlined
def _births(v: Floats, stage: int, fertility: float, child: Floats, kind: int) -> None:
    """Multiply by the generating function of a Poisson number of children. `child` is G by kind of parent."""
    left = fertility
    while left > 0:
        f = left if left < _LARGEST_STEP else _LARGEST_STEP
        left -= f
        for lane in range(0, v.shape[2], SIZE):
            x, y = _get(child, kind, lane)
            x, y = f * x, f * y
            # exp(w) − 1 by its series. Real coefficients allow Knuth's recurrence, at half of Horner's cost.
            r, s = x + x, x * x + y * y
            a, b = repeated(1 / 40320), repeated(1 / 5040)
            if f > _SMALL_STEP:
                a, b = repeated(1 / 87178291200), repeated(1 / 6227020800)
                for c in (1 / 479001600, 1 / 39916800, 1 / 3628800, 1 / 362880, 1 / 40320, 1 / 5040):
                    a, b = b + r * a, c - s * a
            for c in (1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 0.0):
                a, b = b + r * a, c - s * a
            _multiply(v, stage, lane, (a * x + b, a * y))


@_inlined
def _one_birth(v: Floats, stage: int, other: int, chance: float, child: Floats) -> None:
    """With this chance, a child is born and the life goes on as in the `other` stage."""
    for lane in range(0, v.shape[2] * (chance > 0), SIZE):
        (x, y), (new_x, new_y) = _get(v, stage, lane), _times(_get(v, other, lane), _get(child, 0, lane))
        _put(v, stage, lane, (1 - chance) * x + chance * new_x, (1 - chance) * y + chance * new_y)


@_inlined
def _walk_back(
    lanes: Lanes,
    schedule: Schedule,
    years: Integers,
    born: int,
    sex: int,
    own: bool,
    child: Floats,
    ahead: Ahead,
    youngest: int,
    lag: int,
    kept: Floats,
) -> int:
    """Leave V(`youngest`) in `lanes.work[0]`, and return for how many stages: only one, if they make no difference.

    `own` is whether she herself counts. `child` is G by time of birth, or empty if her children don't count.
    `kept`, unless empty, is given the rest of her life from each (age, opening stage) at which she is known to have
    a birth: without that step's births if `lag` is 1, and V itself if it is 0.
    """
    _, _, _, _, counted, first_row, origin, horizon, earliest_death, anyone_seen, span, alike, work = lanes
    survival, fertility, fertile, last_fertile, moves, _, parity, parent_kind, _ = schedule
    top, n_stages = survival.shape[2] - 1, survival.shape[3]
    v, n_kept = work[0], len(kept) // n_stages
    worked = 1 if alike or not own else n_stages
    oldest = min(horizon - born, span)
    if not own:
        oldest = min(oldest, max(last_fertile[sex], n_kept - 1))
    if len(ahead.values) and ahead.time - born <= oldest:
        _set(v, 0, ahead.values[origin + born], sex, 1.0)
        oldest = ahead.time - born - 1
        if oldest + 1 < n_kept:
            _set(kept, oldest + 1, v, 0, 1.0)
    else:
        _clear(v, 0, worked)
    owed = 1.0  # survival through steps in which nothing counts, which the lanes are multiplied by only when used
    for age in range(oldest, youngest - 1, -1):
        time, a = born + age, min(age, top)
        year, dying = years[origin + time], own and time >= earliest_death
        chances = counted[min(max(year - first_row, 0), len(counted) - 1), sex, a]
        if worked == 1 and not dying:
            owed *= survival[year, sex, a, 0]
        else:
            for k in range(worked):
                if dying:
                    _survive(v, k, survival[year, sex, a, k], lanes, time, chances[min(k, len(chances) - 1)])
                else:
                    _set(v, k, v, k, survival[year, sex, a, k])
        if worked > 1 and not parity:
            _mix(work, moves[year, sex, a])
        if lag and age < n_kept:
            for k in range(n_stages):
                _set(kept, age * n_stages + k, v, min(k + parity, worked - 1), owed)

        bearing = len(child) > 0 and time < horizon and fertile[year, sex, a]
        visible = own and anyone_seen[origin + time]
        if owed != 1 and (bearing or visible):
            _set(v, 0, v, 0, owed)
            owed = 1.0
        if bearing:
            for k in range(worked, n_stages):
                _set(v, k, v, 0, 1.0)
            worked, newborn = n_stages, child[origin + time + 1]
            for k in range(n_stages):
                if parity:
                    _one_birth(v, k, min(k + 1, n_stages - 1), fertility[year, sex, a, k], newborn)
                else:
                    _births(v, k, fertility[year, sex, a, k], newborn, parent_kind[sex, k])
        elif worked > 1 and parity and fertile[year, sex, a]:
            _mix(work, moves[year, sex, a])

        for k in range(worked * visible):
            _be_seen(v, k, lanes, time, chances[min(k, len(chances) - 1)])
        if not lag and age < n_kept:
            for k in range(n_stages):
                _set(kept, age * n_stages + k, v, min(k, worked - 1), owed)
    if owed != 1:
        _set(v, 0, v, 0, owed)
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
    _clear(v, 0, worked)
    for k in range(worked if len(above) else 0):
        _set(v, k, above[origin + born], k, 1.0)
    for age in range(0 if len(child) or worked > 1 else youngest, n_ages):
        time, a = origin + born + age, min(age, top)
        year = years[time]
        bearing = len(child) > 0 and born + age < lanes.horizon and fertile[year, sex, a]
        if age >= youngest and (parity or not lag):
            for k in range(n_stages):
                _set(kept, age * n_stages + k, v, min(k, worked - 1), 1.0)
        if bearing:
            for k in range(worked, n_stages):
                _set(v, k, v, 0, 1.0)
            worked = n_stages
        if bearing and parity:
            # The last parity is reached from itself, with a birth or without, and each from the one before it.
            _one_birth(v, n_stages - 1, n_stages - 1, fertility[year, sex, a, n_stages - 1], child[time + 1])
            for k in range(n_stages - 1, 0, -1):
                _one_birth(v, k, k - 1, came_from[year, sex, a, k, k - 1], child[time + 1])
            continue
        for k in range(n_stages if bearing else 0):
            _births(v, k, fertility[year, sex, a, k], child[time + 1], parent_kind[sex, k])
        if age >= youngest and lag and not parity:
            for k in range(n_stages):
                _set(kept, age * n_stages + k, v, min(k, worked - 1), 1.0)
        if worked > 1:
            _mix(lanes.work, came_from[year, sex, a])


@_kernel
def cohorts(
    lanes: Lanes,
    schedule: Schedule,
    years: Integers,
    start: int,
    stop: int,
    newborn: bool,
    own: bool,
    child: Floats,
    bearing: int,
    ahead: Ahead,
    out: Floats,
) -> None:
    """Fill `out`, by time of birth, for those born from time `start` to before `stop`.

    With `newborn` it is G of a birth of either sex to each kind of parent. Otherwise it is V of each sex when the
    last of them is born, and may be `ahead`'s own array. Only the children of the first `bearing` sexes count.
    """
    shares, v = schedule.newborns, lanes.work[0]
    _, n_kinds, n_sexes, n_stages = shares.shape
    for born in range(start, stop):
        table, age = out[lanes.origin + born], 0 if newborn else stop - 1 - born
        for sex in range(n_sexes):
            children = child[: len(child) * (sex < bearing)]
            worked = _walk_back(lanes, schedule, years, born, sex, own, children, ahead, age, 0, v[:0])
            if not newborn:
                _set(table, sex, v, 0, 1.0)
                continue
            of_sex = shares[years[lanes.origin + born - 1], :, sex]
            for kind in range(n_kinds):
                for k in range(n_stages):
                    if of_sex[kind, k] > 0:
                        _add(table, kind, v, min(k, worked - 1), of_sex[kind, k])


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
    ahead: Ahead,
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
        _clear(future, youngest * n_stages, (oldest + 1) * n_stages * has_future)
        for born in range(start - lag - oldest, start + n_births - lag - youngest):
            low, high = max(start - lag - born, youngest), min(start + n_births - 1 - lag - born, oldest)
            cells = (high + 1) * n_stages
            if has_future:
                _walk_back(lanes, schedule, years, born, sex, own, later, ahead, low, lag, future[:cells])
            if has_past:
                walk_forward(lanes, schedule, years, born, sex, above, earlier, low, lag, past[:cells])
            for age in range(low, high + 1):
                birth = born + lag + age - start
                sums = out[birth, sex]
                for k in range(n_stages):
                    share, i, j = pi[birth, sex, age, k], age * n_stages + k, min(k, out.shape[2] - 1)
                    if share > 0 and not (has_past and has_future):
                        _add(sums, j, past if has_past else future, i, share)
                        continue
                    for lane in range(0, n if share > 0 else 0, SIZE):
                        (x, y), more = _get(sums, j, lane), _times(_get(past, i, lane), _get(future, i, lane))
                        _put(sums, j, lane, x + share * more[0], y + share * more[1])


@_kernel
def parents_alone(
    survival: Floats, years: Integers, origin: int, start: int, pi: Floats, ahead: Ahead, living: Floats, out: Floats
) -> None:
    """As `parents`, but faster, when only they themselves count and not until the time of `ahead`.

    Each then adds what her cohort has ahead of it, times her chance of `living` until then, by her age then.
    """
    n_births, n_sexes, n_ages, _ = pi.shape
    top, n_cohorts = survival.shape[2] - 1, ahead.time - start + n_ages
    for sex in range(n_sexes):
        living[:n_cohorts] = 1
        for wait in range(ahead.time - start + 1):
            time, by_age = ahead.time - wait, living[wait:n_cohorts]
            chances, birth = survival[years[origin + time], sex], time - start
            for age in range(len(by_age) if wait else 0):
                by_age[age] *= chances[min(age, top), 0]
            for lane in range(0, out.shape[4] * (birth < n_births), SIZE):
                x, y = repeated(0.0), repeated(0.0)
                for age in range(n_ages):
                    share, cohort = pi[birth, sex, age, 0] * by_age[age], origin + time - age
                    x = x + share * load(ahead.values, (cohort, sex, 0, lane))
                    y = y + share * load(ahead.values, (cohort, sex, 1, lane))
                _put(out[birth, sex], 0, lane, x, y)


@_kernel
def couples(by_parent: Floats, given_class: Floats, one: Floats, out: Floats) -> None:
    """G through both parents, (birth, child's class, 2, lane), from the sums of `parents`.

    The two are independent. `one` is room for a single parent's.
    """
    n_births, n_sexes, n_stages, _, n = by_parent.shape
    for birth, c, sex in np.ndindex(n_births, out.shape[1], n_sexes):
        _clear(one, 0, 1)
        for k in range(n_stages):
            _add(one, 0, by_parent[birth, sex], k, given_class[birth, sex, k, c])
        for lane in range(0, n, SIZE):
            _multiply(out[birth], c, lane, _get(one, 0, lane))
