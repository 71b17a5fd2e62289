"""Drawing families: Focal's ancestors backwards, then every life forwards.

Under published timing with changing rates, a relative skips one calendar year at each later birth on the
part of Focal's line that she hangs from. `line` links each person to the first such birth.
"""

from collections.abc import Iterator

import numpy as np
from numba import njit
from numba.extending import register_jitable

from kin_inputs.errors import InputError
from microsim.arrays import Int16s, Integers, UInt16s, UInt32s, Whole
from microsim.block import Block, Paths, People, Setting
from microsim.draws import DEATH, clip, draw, fraction, low_bits, uniform
from microsim.paths import (
    UNSEEN,
    Staging,
    children_of_moves,
    draw_focals,
    stage_ancestors,
    stage_at,
    stage_newborns,
)
from microsim.schedule import CAUSES_AT_ONCE, DECADE, Schedule
from microsim.stage_tables import NEVER
from microsim.tally import LARGEST_FAMILY
from microsim.walks import walk_forwards

_BLOCK = 32_768  # lives; a block and its tallies should stay in the processor's cache
_MOVES = 4  # room for each life, at first
_MOTHER, _CHANCES, _FIRST_BIRTH = 1, 4, 5  # a person's draws; 2 is her father
_inner = register_jitable(no_cfunc_wrapper=True)  # only kernels call these, so they need no way in from Python


def draw_families(
    schedule: Schedule, setting: Setting, start: int, stop: int, staging: Staging | None = None
) -> Iterator[Block]:
    """Families number `start` to `stop` − 1 of a stream, in blocks. The blocks' sizes change no family."""
    n_roles, size, lives = len(schedule.roles), 32, _BLOCK
    people, starts = People.empty(lives), np.zeros(n_roles + 1, np.int64)
    paths = None if staging is None else Paths.empty(lives, _MOVES * lives, n_roles)
    while start < stop:
        n, room = min(size, stop - start), len(people.key)
        if _draw_block(schedule, setting, start, n, people, starts, staging, paths):
            yield Block(people, starts, n, paths)
            start += n
            filled = starts[-1] if paths is None else max(starts[-1], paths.role_starts[-1] / _MOVES)
            size = int(max(1, min(lives // 16, 0.75 * lives * n / filled)))
        elif n > 1:
            size = n // 2
        elif paths is not None and paths.role_starts[-1] + room > len(paths.mover):
            paths = Paths.empty(room, 2 * len(paths.mover), n_roles)
        elif room <= LARGEST_FAMILY:
            people = People.empty(2 * room)
            paths = None if paths is None else Paths.empty(2 * room, 2 * len(paths.mover), n_roles)
        else:
            raise InputError(f"A family has over {LARGEST_FAMILY:,} people. Check the fertility, or ask for fewer kin.")


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def _draw_block(
    tables: Schedule,
    setting: Setting,
    first: int,
    n: int,
    people: People,
    starts: Integers,
    staging: Staging | None,
    paths: Paths,
) -> bool:
    """Fill `people`, `starts` and, with stages, `paths`. False if they don't fit.

    numba compiles this once with stages and once without, and each leaves out the other's branches.
    """
    for i in range(n):
        people.family[i], people.kin_type[i], people.sex[i], people.source[i] = i, -1, setting.focal_sex, i
        people.birth[i], people.death[i], people.younger[i] = 0, NEVER, 0
        people.key[i] = draw(setting.key, first + i)
    starts[0], starts[1] = 0, n
    if staging is not None:
        paths.role_starts[:] = 0
        starts[1] = draw_focals(staging, setting, n, people, paths)
        if starts[1] < 0:
            return False
    skipping = len(tables.alive) > 1 and not setting.consistent
    for role in range(1, len(tables.roles)):
        up, down, source, older_type, younger_type = tables.roles[role]
        sources, start = (starts[source], starts[source + 1]), starts[role]
        skips, of_ancestors, parity = up if skipping else 0, up > 0 and down == 1, False
        if staging is not None:
            paths.role_starts[role], parity = paths.role_starts[-1], staging.tables.parity
        end = -1
        if down == 0:
            end = _draw_parents(tables, setting, people, sources, start, skips, staging, paths)
        elif not parity:
            end = _draw_children(tables, setting, people, sources, start, skips, of_ancestors, staging, paths)
        elif staging is not None:
            end = children_of_moves(staging.tables, setting, people, paths, source, start, of_ancestors)
        if end < 0:
            return False
        if staging is None:
            _draw_deaths(tables, setting, people, start, end, skips, down == 0)
        elif not _draw_staged_lives(tables, setting, people, start, end, role, staging, paths):
            return False
        for i in range(start, end):
            people.kin_type[i] = younger_type if people.younger[i] else older_type
        starts[role + 1] = end
    return True


@_inner
def _draw_staged_lives(
    tables: Schedule, setting: Setting, people: People, start: int, end: int, role: int, staging: Staging, paths: Paths
) -> bool:
    """Draw a role's stages, deaths and causes. False if the moves don't fit."""
    stages, ancestors = staging.tables, tables.roles[role, 1] == 0
    if stages.even:
        _draw_deaths(tables, setting, people, start, end, np.int64(0), ancestors)
    else:
        people.death[start:end] = NEVER
    if ancestors:
        with_branch = role + 1 < len(tables.roles) and tables.roles[role + 1, 1] == 1
        if not stage_ancestors(staging, setting, people, paths, start, end, with_branch):
            return False
    else:
        stage_newborns(stages, setting, people, paths, start, end)
    until, behind = NEVER if staging.whole_lives else setting.horizon, int(ancestors and stages.parity)
    dying = stages.dying[: 0 if stages.even else len(stages.dying)]
    if not walk_forwards(stages, setting, people, paths, start, end, dying, behind, until):
        return False
    if not stages.even:
        n_years, n_sexes, n_ages, n_stages, n_causes = stages.cause_below.shape
        rows, bits = np.empty(end - start, np.uint32), np.empty(end - start, np.uint32)
        for i in range(start, end):
            year = np.int64(clip(setting.birth_row + people.death[i], n_years))
            age = min(people.death[i] - people.birth[i], n_ages - 1)
            cell = ((year * n_sexes + people.sex[i]) * n_ages + age) * n_stages + paths.last_stage[i]
            rows[i - start], bits[i - start] = cell * n_causes, low_bits(draw(people.key[i], DEATH))
        _draw_causes(stages.cause_below.reshape(-1), n_causes, rows, bits, people.cause[start:end])
    return True


@njit(cache=True, nogil=True, inline="always")
def _skips_after(time: Whole, line: Whole, skips: int, people_birth: Int16s, people_line: UInt32s) -> tuple[int, Whole]:
    """How many births on Focal's line come after `time`, and the person of the first."""
    while skips > 0 and people_birth[line] <= time:
        line, skips = people_line[line], skips - 1
    return skips, line


@_inner
def _draw_parents(
    tables: Schedule,
    setting: Setting,
    people: People,
    children: tuple[int, int],
    end: int,
    skips: int,
    staging: Staging | None,
    paths: Paths,
) -> int:
    older, guide = tables.parent_older, tables.parent_guide
    family, _, sex, birth, death, _, younger, source, line, key = people
    n_rows, n_sexes = 1 + len(tables.births), older.shape[1]
    inherited_stages = np.uint64(len(older) // n_rows)
    if end + n_sexes * (children[1] - children[0]) > len(key):
        return -1
    i = np.uint64(end)
    for child in range(np.uint64(children[0]), np.uint64(children[1])):
        row = clip(1 + setting.birth_row + birth[child] - max(skips, 1), n_rows)
        if staging is not None:
            if death[child] == UNSEEN:
                continue
            if staging.tables.inherited:
                row = row * inherited_stages + np.uint64(paths.first_stage[child])
        for s in range(np.uint64(n_sexes)):
            key[i] = draw(key[child], np.uint64(_MOTHER) + s)
            u = uniform(key[i])
            age = np.uint64(guide[row, s, np.uint64(np.int64(u * guide.shape[2]))])
            while older[row, s, age + np.uint64(1)] > u:
                age += np.uint64(1)
            birth[i] = birth[child] - np.int64(age) - setting.consistent
            family[i], sex[i], younger[i], source[i], line[i] = family[child], s, 0, child, child
            i += np.uint64(1)
    return np.int64(i)  # type: ignore[return-value]


@_inner
def _draw_children(
    tables: Schedule,
    setting: Setting,
    people: People,
    parents: tuple[int, int],
    end: int,
    skips: int,
    of_ancestors: bool,
    staging: Staging | None,
    paths: Paths,
) -> int:
    below, keep, alias, highest = tables.chances_below, tables.chance_keep, tables.chance_alias, tables.highest
    family, _, sex, birth, death, _, younger, source, line, key = people
    births = tables.births
    n_years, _, span, _ = births.shape
    n_cohorts, n_sexes, _ = tables.alive.shape
    n_stages = np.uint64(births.shape[1] // n_sexes)
    i, room = np.uint64(end), len(key) - below.shape[2]
    # Ancestors come in pairs, mother first, and a side branch is the mother's children.
    for place in range(parents[0], parents[1], n_sexes if of_ancestors else 1):
        if np.int64(i) >= room:
            return -1
        parent = np.uint64(place)
        s, born, own_key, own_line, own_family = (
            sex[parent],
            birth[parent],
            key[parent],
            line[parent],
            family[parent],
        )
        last_step = min(death[parent], setting.horizon - 1)
        if staging is not None:
            last_step = min(last_step, death[own_family] - 1)
        # Children born after this time are on the younger branch.
        divide = birth[own_line] if of_ancestors else (-NEVER if younger[parent] else NEVER)
        decade = clip(setting.birth_row + n_cohorts - n_years + born, n_cohorts) // np.uint64(DECADE)
        u, n = uniform(draw(own_key, _CHANCES)), np.uint64(0)
        while u > below[decade, s, n]:
            bits = draw(own_key, np.uint64(_FIRST_BIRTH) + n)
            spot = (bits >> np.uint64(31)) * np.uint64(span)
            cell = spot >> np.uint64(33)
            other = np.uint64(alias[decade, s, cell])
            age = cell if low_bits(spot >> np.uint64(2)) < keep[decade, s, cell] else other
            step = born + np.int64(age)
            year = clip(setting.birth_row + step - _skips_after(step, own_line, skips, birth, line)[0], n_years)
            v = fraction(bits) * highest[decade, s, age]
            kind = np.uint64(s)
            if staging is not None:
                kind = kind * n_stages + np.uint64(stage_at(paths, parent, step))
            # Written whether or not the birth happens, and kept only if it does: that spares a branch.
            family[i], birth[i], source[i], line[i], key[i] = own_family, step + 1, parent, own_line, bits
            sex[i], younger[i] = v >= births[year, kind, age, 0], step >= divide
            i += np.uint64((v < births[year, kind, age, 1]) & (step <= last_step))
            n += np.uint64(1)
    return np.int64(i)  # type: ignore[return-value]


@_inner
def _draw_deaths(
    tables: Schedule, setting: Setting, people: People, start: int, end: int, skips: int, ancestors: bool
) -> None:
    """A person dies at the age where her cohort's lx falls to her `level`, a uniform draw.

    The work is in short passes, because the processor overlaps many people's steps only if each has few.
    """
    n_cohorts, n_sexes, width = tables.alive.shape
    alive, guide = tables.alive.reshape(-1, width), tables.alive_guide.reshape(n_cohorts * n_sexes, -1)
    sex, birth, key, n = people.sex[start:end], people.birth[start:end], people.key[start:end], end - start
    first_cohort = setting.birth_row + n_cohorts - len(tables.cause_below)
    level, for_cause, rows = np.empty(n), np.empty(n, np.uint32), np.empty(n, np.uint32)
    ages, skipped = np.zeros(n, np.uint32), np.zeros(n, np.int32)
    for i in range(n):
        bits = draw(key[i], DEATH)
        level[i], for_cause[i] = uniform(bits), low_bits(bits)
        rows[i] = np.int64(clip(first_cohort + birth[i], n_cohorts)) * n_sexes + sex[i]

    births, lines = people.birth, people.line
    for i in range(n if ancestors or skips else 0):
        born, line = np.int64(birth[i]), lines[start + i]
        # An ancestor is known to have been alive to have her child.
        age = np.uint64(births[line] - setting.consistent - born if ancestors else 0)
        ahead, luck = skips, level[i]
        while True:
            ahead, line = _skips_after(born + np.int64(age), line, ahead, births, lines)
            row = clip(first_cohort + born - ahead, n_cohorts) * np.uint64(n_sexes) + sex[i]
            luck *= alive[row, age]
            age_at_skip = np.uint64(min(births[line] - born, width - 1))
            if ahead == 0 or alive[row, age_at_skip] <= luck:
                break
            # She lives to the skip, and takes what is left of her luck to the next cohort's life table.
            luck /= alive[row, age_at_skip]
            age = age_at_skip
        level[i], rows[i], ages[i], skipped[i] = luck, row, age, ahead

    for i in range(n):
        ages[i] = max(guide[rows[i], np.uint32(np.int32(level[i] * guide.shape[1]))], ages[i])
    for i in range(n):
        row, age = np.uint64(rows[i]), np.uint64(ages[i])
        while alive[row, age + np.uint64(1)] > level[i]:
            age += np.uint64(1)
        ages[i] = age

    n_years, _, n_ages, n_causes = tables.cause_below.shape
    death = people.death[start:end]
    for i in range(n):
        death[i] = died = birth[i] + np.int64(ages[i])
        year = np.int64(clip(setting.birth_row + died - skipped[i], n_years))
        rows[i] = ((year * n_sexes + sex[i]) * n_ages + min(ages[i], n_ages - 1)) * n_causes
    _draw_causes(tables.cause_below.reshape(-1), n_causes, rows, for_cause, people.cause[start:end])


@_inner
def _draw_causes(below: UInt32s, n_causes: int, rows: UInt32s, bits: UInt32s, cause: UInt16s) -> None:
    """Count the cumulative shares, from each person's row, that her bits reach."""
    cause[:] = 0
    for first in range(0, n_causes - 1, CAUSES_AT_ONCE):
        for i in range(len(cause)):
            place, found = np.uint64(rows[i] + first), 0
            for c in range(CAUSES_AT_ONCE):
                found += bits[i] >= below[place + np.uint64(c)]
            cause[i] += found
