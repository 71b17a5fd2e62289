"""Drawing the stages of a block's people. `microsim.stage_tables` has the mathematics.

Each life is drawn outwards from a moment at which its stage is known: most people's birth, an ancestor's having the
child on Focal's line, and the age at which a Focal is first seen. A role's paths are drawn in turns, a move for
everyone in each, because the processor overlaps many people's steps only if each has few.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from kin_inputs.arrays import Floats
from microsim.arrays import UInt32s, UInt64s, Whole
from microsim.block import Paths, People, Setting
from microsim.draws import DEATH, clip, draw, exponentials, low_bits, places_of, uniform
from microsim.stage_tables import NEVER, FocalTables, StageTables, Waits

# A person's draws, beyond those of `microsim.families`. A move's draw is the key for the next, and with parity also
# that of the child, who never uses `_ONWARDS` or `_EARLIER`.
_FORWARDS, _BACKWARDS, _ONWARDS, _EARLIER, _STAGE, _SUCCESSOR = range(2**20, 2**20 + 6)
UNSEEN = -NEVER  # the last age of a Focal who is replaced before any age that was asked for


class Staging(NamedTuple):
    """What the families of one stream have in common when there are stages."""

    tables: StageTables
    focals: FocalTables
    whole_lives: bool  # draw each path from birth to death, and not only the part that can change a count
    before_birth: bool  # whether the stages of those who die before Focal's birth may be counted


@njit(cache=True, nogil=True, inline="always")
def _fraction(bits: Whole) -> float:
    return (low_bits(bits) + 0.5) * 2.0**-31


@njit(cache=True, nogil=True, inline="always")
def _choose(weights: Floats, n: int, luck: float) -> int:
    """One of the first `n` places, in proportion to its weight."""
    total = 0.0
    for place in range(n):
        total += weights[place]
    level, below, chosen = luck * total, 0.0, 0
    for place in range(n - 1):
        below += weights[place]
        chosen += below <= level
    return chosen


@njit(cache=True, nogil=True, inline="always")
def stage_at(paths: Paths, person: Whole, time: Whole) -> Whole:
    stage, move = paths.first_stage[person], paths.own_move[person]
    since: Whole = -NEVER
    while move >= 0:
        if since < paths.time[move] <= time:
            stage, since = paths.after[move], paths.time[move]
        move = paths.other_move[move]
    return stage


@njit(cache=True, nogil=True)
def _add_move(paths: Paths, person: Whole, time: Whole, before: int, after: int, bits: Whole) -> None:
    move = paths.role_starts[-1]
    paths.mover[move], paths.time[move], paths.bits[move] = person, time, bits
    paths.before[move], paths.after[move], paths.last_stage[person] = before, after, after
    paths.other_move[move], paths.own_move[person] = paths.own_move[person], move
    paths.role_starts[-1] += 1


@njit(cache=True, nogil=True)
def draw_focals(staging: Staging, setting: Setting, n: int, people: People, paths: Paths) -> int:
    """Draw the paths of the first `n` people, and add the Focals who replace them. Returns their end, or −1."""
    focals, death, known_at = staging.focals, people.death, paths.known_at
    n_stages = focals.entering.shape[1]
    known_at[:n] = focals.next_possible[0]
    start, end = 0, n if focals.next_possible[0] < NEVER else 0
    while start < end:
        if 2 * end - start > len(death) or paths.role_starts[-1] + end - start > len(paths.mover):
            return -1
        for i in range(start, end):
            bits = draw(people.key[i], _STAGE)
            ways = focals.entering[known_at[i]].reshape(-1)
            stage, move = divmod(_choose(ways, len(ways), uniform(bits)), n_stages + 1)
            paths.first_stage[i], paths.last_stage[i], paths.own_move[i] = stage, stage, -1
            if move < n_stages:
                _add_move(paths, i, known_at[i], stage, move, bits)
        if not walk_forwards(
            staging.tables, setting, people, paths, start, end, focals.dropping, np.int64(0), setting.horizon
        ):
            return -1
        drawn = range(start, end)
        start = end
        for i in drawn:
            death[i] = min(death[i], setting.horizon)
            age = focals.next_possible[death[i] + 1]
            if age < NEVER:
                people.family[end], people.kin_type[end], people.sex[end] = end, -1, setting.focal_sex
                people.birth[end], death[end], people.younger[end], known_at[end] = 0, NEVER, 0, age
                people.source[end], people.key[end] = people.source[i], draw(people.key[i], _SUCCESSOR)
                end += 1
            if focals.asked_before[death[i] + 1] == focals.asked_before[known_at[i]]:
                death[i] = UNSEEN
    death[end:n] = UNSEEN
    who, ages, count = np.empty(end, np.uint32), np.empty(end, np.uint32), 0
    for i in range(end):
        if death[i] != UNSEEN and known_at[i] > 1:
            who[count], ages[count], count = i, known_at[i] - 1, count + 1
    return max(end, n) if _walk_backwards(staging.tables, setting, people, paths, who[:count], ages) else -1


@njit(cache=True, nogil=True)
def stage_ancestors(
    staging: Staging, setting: Setting, people: People, paths: Paths, start: int, end: int, with_branch: bool
) -> bool:
    """Draw each ancestor's stage when she had her child, and her path up to then. False if the moves don't fit.

    That path matters to the stage that she inherited, and to the other children of a mother `with_branch`.
    """
    tables, birth, sex = staging.tables, people.birth, people.sex
    parents, birth_stages, n_stages = tables.parents, tables.birth_stages, len(tables.birth_stages)
    if paths.role_starts[-1] + end - start > len(paths.mover):
        return False
    who, ages, count = np.empty(end - start, np.uint32), np.empty(end - start, np.uint32), 0
    weights, everyone = np.empty(n_stages), staging.whole_lives or tables.inherited
    first_stage, last_stage, known_at, own_move = paths[:4]
    unseen_before = 0 if tables.even and not staging.before_birth else -NEVER
    for i in range(np.uint64(start), np.uint64(end)):
        backwards = everyone | (with_branch & (sex[i] == 0))
        if not backwards and people.death[i] < unseen_before:
            first_stage[i], last_stage[i], known_at[i] = 0, 0, NEVER
            continue
        child, bits = people.source[i], draw(people.key[i], _STAGE)
        row, age = clip(setting.birth_row + birth[child], len(parents)), np.uint64(birth[child] - 1 - birth[i])
        for k in range(n_stages):
            weights[k] = parents[row, sex[i], age, k]
            if tables.inherited and sex[i] == 0:
                weights[k] *= birth_stages[k, paths.first_stage[child]]
        stage = _choose(weights, n_stages, uniform(bits))
        first_stage[i], last_stage[i], own_move[i], known_at[i] = stage, stage, -1, birth[child] - 1 + tables.parity
        if tables.parity:
            _add_move(paths, np.int64(i), birth[child], stage, min(stage + 1, n_stages - 1), bits)
        who[count], ages[count] = i, age
        count += backwards
    return _walk_backwards(tables, setting, people, paths, who[:count], ages)


@njit(cache=True, nogil=True)
def stage_newborns(tables: StageTables, setting: Setting, people: People, paths: Paths, start: int, end: int) -> None:
    """A woman's child takes its stage from hers, and a man's from all the births of that year."""
    paths.first_stage[start:end], paths.own_move[start:end] = 0, -1
    for i in range(start, start if tables.parity else end):
        parent, born = people.source[i], people.birth[i]
        if people.sex[parent] == 0:
            weights = tables.birth_stages[stage_at(paths, parent, born - 1) if tables.inherited else 0]
        else:
            weights = tables.newborn[clip(setting.birth_row + born, len(tables.newborn))]
        paths.first_stage[i] = _choose(weights, len(weights), uniform(draw(people.key[i], _STAGE)))
    for i in range(np.uint64(start), np.uint64(end)):
        paths.last_stage[i], paths.known_at[i] = paths.first_stage[i], people.birth[i]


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
            new = _choose(ways, n_stages, _fraction(keys[j]))
            after[j], stage[i], rows[j] = new, new, np.int64(rows[j]) + new - old
            paths.other_move[used + j], paths.own_move[i] = paths.own_move[i], used + j
    return True


@njit(cache=True, nogil=True)
def _walk_backwards(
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
                earlier = _choose(weights, n_stages, uniform(draw(keys[j], _EARLIER)))
            paths.mover[move], paths.time[move], paths.bits[move] = i, birth[i] + age + 1, keys[j]
            paths.before[move], paths.after[move], stage[i] = earlier, later, earlier
            paths.other_move[move], paths.own_move[i] = paths.own_move[i], move
            rows[j] = np.int64(rows[j]) + earlier - later
    return True


@njit(cache=True, nogil=True)
def children_of_moves(
    tables: StageTables, setting: Setting, people: People, paths: Paths, role: int, end: int, of_ancestors: bool
) -> int:
    """With parity, add a child for each move of a role. Returns the end of the people, or −1 if they don't fit."""
    family, _, sex, birth, death, _, younger, source, line, key = people
    first, last, girls = paths.role_starts[role], paths.role_starts[role + 1], tables.girls
    mover, time, bits = paths.mover[first:last], paths.time[first:last], paths.bits[first:last]
    kept, boy = np.empty(len(time), np.bool_), np.empty(len(time), np.bool_)
    for m in range(len(time)):
        parent, year, luck = mover[m], clip(setting.birth_row + time[m] - 1, len(girls)), _fraction(bits[m])
        followed = (luck < girls[year, 1]) & (time[m] <= death[np.uint32(family[parent])])
        if of_ancestors:
            # A side branch is the mother's children, less the one on Focal's line.
            followed &= (sex[parent] == 0) & (time[m] != birth[line[parent]])
        kept[m], boy[m] = followed, luck >= girls[year, 0]
    places = places_of(kept)
    if end + len(places) > len(key):
        return -1
    for j in range(len(places)):
        m, i = places[j], np.uint64(end + j)
        parent = mover[m]
        family[i], birth[i], source[i], line[i], key[i] = family[parent], time[m], parent, line[parent], bits[m]
        sex[i], younger[i] = boy[m], time[m] > birth[line[parent]] if of_ancestors else younger[parent] > 0
    return end + len(places)
