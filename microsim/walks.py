"""Drawing people's moves between stages, forwards or backwards from a time at which their stage is known.

Moves are drawn in turns, one for everyone in each, because the processor overlaps many people's steps only if each has
few. `microsim.stage_tables` has the mathematics.
"""

import numpy as np
from numba import njit

from kin_inputs.arrays import Floats
from microsim.arrays import UInt32s, UInt64s, Whole
from microsim.block import Paths, People, Setting
from microsim.draws import DEATH, choose, clip, draw, exponentials, fraction, places_of, uniform
from microsim.stage_tables import NEVER, StageTables, Waits

# A person's draws, beyond those of `microsim.families`. A move's draw is the key for the next, and with parity also
# that of the child, who never uses `_ONWARDS` or `_EARLIER`.
_FORWARDS, _BACKWARDS, _ONWARDS, _EARLIER = range(2**20, 2**20 + 4)


@njit(cache=True, nogil=True)
def _wait(waits: Waits, keys: UInt64s, number: Whole, rows: UInt32s, ages: UInt32s) -> UInt64s:
    """Advance `ages` to the step of each person's next move, by the draw `number` of her key. Returns the draws."""
    hazard, guide, scale = waits
    bits, top = np.empty(len(keys), np.uint64), guide.shape[1] - 1.0
    for j in range(len(keys)):
        bits[j] = draw(keys[j], number)
    level = exponentials(bits)
    for j in range(len(keys)):
        row, age = np.uint64(rows[j]), np.uint64(ages[j])
        reached = level[j] + hazard[row, age]
        age = max(np.uint64(guide[row, np.uint32(np.int32(min(reached * scale[row], top)))]), age)
        while hazard[row, age + np.uint64(1)] <= reached:
            age += np.uint64(1)
        ages[j] = age
    return bits


@njit(cache=True, nogil=True)
def walk_forwards(
    tables: StageTables,
    setting: Setting,
    people: People,
    paths: Paths,
    start: int,
    end: int,
    dying: Floats,
    behind: Whole,
    until: int,
) -> bool:
    """Draw moves from `known_at`, up to those in the step `until`. False if they don't fit.

    If `dying` has rows, draw the deaths too: each person has an exponential `luck`, and dies when her stages' hazards
    have used it up. They start `behind` steps earlier, for a step whose move is known and whose survival is not.
    """
    birth, death, stage, moving = people.birth, people.death, paths.last_stage, tables.moving
    n_years, n_sexes, n_ages, n_stages, _ = moving.shape
    n_cohorts, span, n, size = len(tables.mix), tables.mix.shape[2] - 1, 0, end - start
    who, ages, rows = np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size, np.uint32)
    keys, last = np.empty(size, np.uint64), np.empty(size, np.int32)  # the last age at which she can move
    for i in range(np.uint64(start), np.uint64(end)):
        cohort = np.int64(clip(setting.birth_row + n_cohorts - n_years + birth[i], n_cohorts))
        place, known_at, born, row = np.uint64(n), paths.known_at[i], birth[i], cohort * n_sexes + people.sex[i]
        rows[place], keys[place], last[place] = row * n_stages + stage[i], people.key[i], min(death[i], until) - born
        who[place], ages[place] = i, known_at - born
        n += known_at < NEVER
    keys, moved = keys[:n], np.empty(n, np.bool_)
    luck, since = np.empty(n if len(dying) else 0), np.empty(n if len(dying) else 0, np.int64)
    for j in range(len(luck)):
        luck[j], since[j] = -np.log(uniform(draw(keys[j], DEATH))), ages[j] - behind

    number = np.int64(_FORWARDS)
    while n:
        used = paths.role_starts[-1]
        if used + n > len(paths.mover):
            return False
        bits = _wait(tables.forwards, keys, number, rows, ages)
        for j in range(n if len(dying) else 0):
            own, hazard = who[j] - start, dying[rows[j] % len(dying)]
            level = luck[own] + hazard[since[own]]
            if level < hazard[ages[j]]:
                death[who[j]], last[j] = birth[who[j]] + np.searchsorted(hazard, level, side="right") - 1, -1
            luck[own], since[own] = level - hazard[ages[j]], ages[j]
        for j in range(n):
            moved[j] = np.int32(ages[j]) <= min(last[j], np.int32(span - 1))

        # This turn's moves are the next turn's people.
        places, number = places_of(moved[:n]), np.int64(_ONWARDS)
        n, paths.role_starts[-1] = len(places), used + len(places)
        mover, time, keys = paths.mover[used:], paths.time[used:], paths.bits[used : used + n]
        before, after = paths.before[used:], paths.after[used:]
        for j in range(n):
            k = places[j]
            i, age, row = who[k], ages[k] + 1, rows[k]
            old = stage[i]
            new = min(old + tables.parity, n_stages - 1)
            mover[j], time[j], keys[j], ages[j], last[j] = i, birth[i] + age, bits[k], age, last[k]
            before[j], after[j], rows[j], stage[i] = old, new, row + new - old, new
        who = mover
        for j in range(0 if tables.parity else n):
            i, old = who[j], stage[who[j]]
            ways = moving[clip(setting.birth_row + time[j] - 1, n_years), people.sex[i], min(ages[j], n_ages) - 1, old]
            new = choose(ways, n_stages, fraction(keys[j]))
            after[j], stage[i], rows[j] = new, new, np.int64(rows[j]) + new - old
            paths.other_move[used + j], paths.own_move[i] = paths.own_move[i], used + j
    return True


@njit(cache=True, nogil=True)
def walk_backwards(
    tables: StageTables, setting: Setting, people: People, paths: Paths, who: UInt32s, ages: UInt32s
) -> bool:
    """Draw the moves that brought each of `who` to her `first_stage` by that age. False if they don't fit."""
    birth, sex, stage, moving, mix = people.birth, people.sex, paths.first_stage, tables.moving, tables.mix
    n_years, n_sexes, n_ages, n_stages, _ = moving.shape
    first_cohort, span, n = setting.birth_row + len(mix) - n_years, mix.shape[2] - 1, len(who)
    rows, keys, weights = np.empty(n, np.uint32), np.empty(n, np.uint64), np.empty(n_stages)
    for j in range(n):
        i = who[j]
        rows[j] = (np.int64(clip(first_cohort + birth[i], len(mix))) * n_sexes + sex[i]) * n_stages + stage[i]
        ages[j], keys[j] = span - ages[j], people.key[i]
    number = np.int64(_BACKWARDS)
    while n:
        used, count = paths.role_starts[-1], 0
        if used + n > len(paths.mover):
            return False
        bits = _wait(tables.backwards, keys[:n], number, rows, ages)
        for j in range(n):
            who[count], ages[count], rows[count], keys[count] = who[j], ages[j] + 1, rows[j], bits[j]
            count += ages[count] <= span
        n, number, paths.role_starts[-1] = count, np.int64(_ONWARDS), used + count
        for j in range(n):
            i, age, later, move = who[j], span - ages[j], stage[who[j]], used + j
            earlier = later - 1
            if not tables.parity or later == n_stages - 1:
                cohort = clip(first_cohort + birth[i], len(mix))
                year = clip(setting.birth_row + birth[i] + age, n_years)
                for k in range(n_stages):
                    weights[k] = mix[cohort, sex[i], age, k] * moving[year, sex[i], min(age, n_ages - 1), k, later]
                # With parity, the low bits of the wait's draw are the child's sex. So the stage has a draw of its own.
                earlier = choose(weights, n_stages, uniform(draw(keys[j], _EARLIER)))
            paths.mover[move], paths.time[move], paths.bits[move] = i, birth[i] + age + 1, keys[j]
            paths.before[move], paths.after[move], stage[i] = earlier, later, earlier
            paths.other_move[move], paths.own_move[i] = paths.own_move[i], move
            rows[j] = np.int64(rows[j]) + earlier - later
    return True
