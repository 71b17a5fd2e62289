"""Drawing people's moves between stages, forwards or backwards from a time at which their stage is known.

Moves are drawn in turns, one for everyone in each, because the processor overlaps many people's steps only if each has
few. `microsim.stage_tables` has the mathematics.
"""

import numpy as np
from numba import njit

from kin_inputs.arrays import Floats
from microsim.arrays import Integers, UInt32s, UInt64s, Whole
from microsim.block import Paths, People, Setting
from microsim.draws import DEATH, choose, clip, draw, fraction, uniform
from microsim.stage_tables import SPARE_BITS, StageTables, Waits

# A person's draws, beyond those of `microsim.families`. A move's draw is the key for the next, and with parity also
# that of the child, who never uses `_ONWARDS` or `_EARLIER`.
_FORWARDS, _BACKWARDS, _ONWARDS, _EARLIER, STAGE, SUCCESSOR = range(2**20, 2**20 + 6)


@njit(cache=True, nogil=True)
def _wait(
    waits: Waits, keys: UInt64s, number: Whole, rows: UInt32s, ages: UInt32s, bits: UInt64s, reached: Integers
) -> None:
    """Advance `ages` to the step of each person's next move, by the draw `number` of her key.

    The draws are left in `bits`. `reached` is room to work in.
    """
    fall, digits, guide, shift = waits
    top, one = guide.shape[1] - 1, np.uint64(1)
    for j in range(len(keys)):
        bits[j] = draw(keys[j], number)
    for j in range(len(keys)):
        now = np.float64(digits[rows[j], ages[j]])
        then = np.float64(now * uniform(bits[j]))
        reached[j] = fall[rows[j], ages[j]] + ((now.view(np.int64) - then.view(np.int64)) >> SPARE_BITS)
    for j in range(len(keys)):
        row, level = rows[j], reached[j]
        age = np.uint64(max(guide[row, np.uint64(min(level >> shift[row], top))], ages[j]))
        while fall[row, age + one] <= level:
            age += one
        ages[j] = age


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
    n_cohorts, span, n = len(tables.mix), tables.mix.shape[2] - 1, end - start
    who, places = np.empty(n, np.uint32), np.empty(n, np.uint32)
    rows, ages = np.empty(n, np.uint32), np.empty(n, np.uint32)
    last = np.empty(n, np.int32)  # the last age at which she can move
    born, known_at, dies, sex = birth[start:end], paths.known_at[start:end], death[start:end], people.sex[start:end]
    first_cohort, opening = setting.birth_row + n_cohorts - n_years, stage[start:end]
    for j in range(n):
        rows[j] = (np.int64(clip(first_cohort + born[j], n_cohorts)) * n_sexes + sex[j]) * n_stages + opening[j]
    for j in range(n):  # someone whose path is never drawn starts past every age
        ages[j], who[j] = min(known_at[j] - born[j], span), start + j
    for j in range(n):
        last[j] = min(min(dies[j], until) - born[j], span - 1)
    keys, bits, scratch = people.key[start:end], np.empty(n, np.uint64), np.empty(n, np.int64)
    luck, since = np.empty(n if len(dying) else 0), np.empty(n if len(dying) else 0, np.int64)
    for j in range(len(luck)):
        luck[j], since[j] = -np.log(uniform(draw(keys[j], DEATH))), ages[j] - behind

    number = np.int64(_FORWARDS)
    while n:
        used = paths.role_starts[-1]
        if used + n > len(paths.mover):
            return False
        _wait(tables.forwards, keys, number, rows, ages, bits, scratch)
        for j in range(n if len(dying) else 0):
            own, hazard = who[j] - start, dying[rows[j] % len(dying)]
            level = luck[own] + hazard[since[own]]
            if level < hazard[ages[j]]:
                death[who[j]], last[j] = birth[who[j]] + np.searchsorted(hazard, level, side="right") - 1, -1
            luck[own], since[own] = level - hazard[ages[j]], ages[j]

        # This turn's moves are the next turn's people.
        count = np.uint64(0)
        for j in range(n):
            places[count], count = j, count + np.uint64(np.int32(ages[j]) <= last[j])
        n, number = len(places[:count]), np.int64(_ONWARDS)
        paths.role_starts[-1] = used + n
        mover, time, keys = paths.mover[used:], paths.time[used:], paths.bits[used : used + n]
        before, after = paths.before[used:], paths.after[used:]
        for j in range(n):
            k = places[j]
            mover[j], keys[j], ages[j], last[j], rows[j] = who[k], bits[k], ages[k] + 1, last[k], rows[k]
        who = mover
        for j in range(n):
            time[j], before[j] = birth[who[j]] + ages[j], stage[who[j]]
        if tables.parity:
            for j in range(n):
                after[j] = min(before[j] + 1, n_stages - 1)
        else:
            for j in range(n):
                i, year = who[j], clip(setting.birth_row + time[j] - 1, n_years)
                ways = moving[year, people.sex[i], min(ages[j], n_ages) - 1, before[j]]
                after[j] = choose(ways, fraction(keys[j]))
                paths.other_move[used + j], paths.own_move[i] = paths.own_move[i], used + j
        for j in range(n):
            rows[j] += np.int64(after[j]) - np.int64(before[j])
        for j in range(n):
            stage[who[j]] = after[j]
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
    bits, scratch = np.empty(n, np.uint64), np.empty(n, np.int64)
    for j in range(n):
        i = who[j]
        rows[j] = (np.int64(clip(first_cohort + birth[i], len(mix))) * n_sexes + sex[i]) * n_stages + stage[i]
        ages[j], keys[j] = span - ages[j], people.key[i]
    number = np.int64(_BACKWARDS)
    while n:
        used, count = paths.role_starts[-1], 0
        if used + n > len(paths.mover):
            return False
        _wait(tables.backwards, keys[:n], number, rows, ages, bits, scratch)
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
                earlier = choose(weights, uniform(draw(keys[j], _EARLIER)))
            paths.mover[move], paths.time[move], paths.bits[move] = i, birth[i] + age + 1, keys[j]
            paths.before[move], paths.after[move], stage[i] = earlier, later, earlier
            paths.other_move[move], paths.own_move[i] = paths.own_move[i], move
            rows[j] = np.int64(rows[j]) + earlier - later
    return True
