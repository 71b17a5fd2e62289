"""Drawing the stages of a block's people. `microsim.stage_tables` has the mathematics.

Each life is drawn outwards from a moment at which its stage is known: most people's birth, an ancestor's having the
child on Focal's line, and the age at which a Focal is first seen. `microsim.walks` goes on from there.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from microsim.arrays import Whole
from microsim.block import Paths, People, Setting
from microsim.draws import choose, clip, draw, low_bits, places_of, uniform
from microsim.stage_tables import NEVER, FocalTables, StageTables
from microsim.walks import STAGE, SUCCESSOR, walk_backwards, walk_forwards

UNSEEN = -NEVER  # the last age of a Focal who is replaced before any age that was asked for


class Staging(NamedTuple):
    """What the families of one stream have in common when there are stages."""

    tables: StageTables
    focals: FocalTables
    whole_lives: bool  # draw each path from birth to death, and not only the part that can change a count
    before_birth: bool  # whether the stages of those who die before Focal's birth may be counted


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
            bits = draw(people.key[i], STAGE)
            ways = focals.entering[known_at[i]].reshape(-1)
            stage, move = divmod(choose(ways, uniform(bits)), n_stages + 1)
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
                people.source[end], people.key[end] = people.source[i], draw(people.key[i], SUCCESSOR)
                end += 1
            if focals.asked_before[death[i] + 1] == focals.asked_before[known_at[i]]:
                death[i] = UNSEEN
    death[end:n] = UNSEEN
    who, ages, count = np.empty(end, np.uint32), np.empty(end, np.uint32), 0
    for i in range(end):
        if death[i] != UNSEEN and known_at[i] > 1:
            who[count], ages[count], count = i, known_at[i] - 1, count + 1
    return max(end, n) if walk_backwards(staging.tables, setting, people, paths, who[:count], ages) else -1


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
    first_stage, last_stage, known_at, own_move = paths[:4]
    first_stage[start:end], last_stage[start:end], known_at[start:end], own_move[start:end] = 0, 0, NEVER, -1
    everyone = staging.whole_lives or tables.inherited
    unseen_before = 0 if tables.even and not staging.before_birth else -NEVER
    backwards, needed = np.empty(end - start, np.bool_), np.empty(end - start, np.bool_)
    sexes, deaths = sex[start:end], people.death[start:end]
    for j in range(end - start):
        backwards[j] = everyone | (with_branch & (sexes[j] == 0))
        needed[j] = backwards[j] | (deaths[j] >= unseen_before)

    who = places_of(needed)
    n, used, n_sexes, n_ages = len(who), paths.role_starts[-1], parents.shape[1], parents.shape[2]
    mover, time, bits = paths.mover[used:], paths.time[used:], paths.bits[used:]
    before, after = paths.before[used:], paths.after[used:]
    rows, ages = np.empty(n, np.uint32), np.empty(n, np.uint32)
    by_row, weights = parents.reshape(-1, n_stages), np.empty(n_stages)
    # The child's birth is written as a move, which is kept only with parity.
    for j in range(n):
        mover[j] = i = np.uint32(start + who[j])
        time[j] = born = birth[people.source[i]]
        ages[j], bits[j] = born - 1 - birth[i], draw(people.key[i], STAGE)
        rows[j] = (np.int64(clip(setting.birth_row + born, len(parents))) * n_sexes + sex[i]) * n_ages + ages[j]
    for j in range(n):
        before[j] = choose(by_row[rows[j]], uniform(bits[j]))
    for j in range(n if tables.inherited else 0):
        if sex[mover[j]] == 0:  # the child's stage tells about the mother's
            for k in range(n_stages):
                weights[k] = by_row[rows[j], k] * birth_stages[k, first_stage[people.source[mover[j]]]]
            before[j] = choose(weights, uniform(bits[j]))
    for j in range(n):
        after[j] = min(before[j] + tables.parity, n_stages - 1)
    paths.role_starts[-1] += n * tables.parity
    count = np.uint64(0)
    for j in range(n):
        i, walks = mover[j], backwards[who[j]]
        first_stage[i], last_stage[i], known_at[i] = before[j], after[j], time[j] - 1 + tables.parity
        who[count], ages[count], count = i, ages[j], count + np.uint64(walks)
    return walk_backwards(tables, setting, people, paths, who[:count], ages)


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
        paths.first_stage[i] = choose(weights, uniform(draw(people.key[i], STAGE)))
    for i in range(np.uint64(start), np.uint64(end)):
        paths.last_stage[i], paths.known_at[i] = paths.first_stage[i], people.birth[i]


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
        parent, year, luck = mover[m], clip(setting.birth_row + time[m] - 1, len(girls)), low_bits(bits[m])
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
