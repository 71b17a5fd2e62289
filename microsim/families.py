"""Drawing families: Focal's ancestors backwards, then every life forwards.

Time is Focal's age, so she is born at 0. Someone born at b is aged t − b at time t. Someone who dies at
d is alive at time d and not at d + 1. A birth in the step from t to t + 1 is a birth at t + 1.

Under published timing with changing rates, a relative skips one calendar year at each later birth on the
part of Focal's line that she hangs from. `line` links each person to the first such birth.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from kin_inputs.errors import InputError
from microsim.draws import draw, low_bits, uniform
from microsim.schedule import CAUSES_AT_ONCE, DECADE, Schedule
from microsim.tally import LARGEST_FAMILY, Relatives

_BLOCK = 32_768  # lives; a block and its tallies should stay in the processor's cache
_MOTHER, _DEATH, _CHANCES, _FIRST_BIRTH = 1, 3, 4, 5  # a person's draws; 2 is her father
_NEVER = 30_000


class People(NamedTuple):
    """A block of families, Focals first and then one role after another."""

    family: NDArray[np.int32]
    kin_type: NDArray[np.int16]  # −1 for Focal, and for those only on the way to the kin asked for
    sex: NDArray[np.uint8]
    birth: NDArray[np.int16]
    death: NDArray[np.int16]
    cause: NDArray[np.uint16]
    younger: NDArray[np.uint8]
    source: NDArray[np.uint32]  # an ancestor's child on Focal's line; anyone else's parent
    line: NDArray[np.uint32]
    key: NDArray[np.uint64]


class Setting(NamedTuple):
    """What the families of one stream have in common."""

    key: np.uint64
    birth_row: int  # the row of the rates when Focal is aged 0
    horizon: int  # her last age of interest; later births are not drawn
    focal_sex: int
    consistent: bool


class Block(NamedTuple):
    """`people`, and the `role_starts` among them. The arrays are reused by the next block."""

    people: People
    role_starts: NDArray[np.int64]

    @property
    def relatives(self) -> Relatives:
        n_families, end = self.role_starts[1], self.role_starts[-1]
        columns: list[Any] = [array[n_families:end] for array in self.people[:6]]
        return Relatives(int(n_families), *columns)


def draw_families(schedule: Schedule, setting: Setting, start: int, stop: int) -> Iterator[Block]:
    """Families number `start` to `stop` − 1 of a stream, in blocks. The blocks' sizes change no family."""
    people, size = _room(_BLOCK), 32
    starts = np.zeros(len(schedule.roles) + 1, np.int64)
    while start < stop:
        n = min(size, stop - start)
        if _draw_block(schedule, setting, start, n, people, starts):
            yield Block(people, starts)
            start += n
            size = int(max(1, min(2048, 0.75 * _BLOCK * n / starts[-1])))
        elif n > 1:
            size = n // 2
        elif len(people.key) <= LARGEST_FAMILY:
            people = _room(2 * len(people.key))
        else:
            raise InputError(f"A family has over {LARGEST_FAMILY:,} people. Check the fertility, or ask for fewer kin.")


def _room(size: int) -> People:
    types = ("i4", "i2", "u1", "i2", "i2", "u2", "u1", "u4", "u4", "u8")
    return People(*(np.zeros(size, dtype) for dtype in types))


@njit(cache=True, nogil=True)
def _draw_block(tables: Schedule, setting: Setting, first: int, n: int, people: People, starts: Any) -> bool:
    """Fill `people` and `starts`. False if they don't fit."""
    for i in range(n):
        people.family[i], people.kin_type[i], people.sex[i] = i, -1, setting.focal_sex
        people.birth[i], people.death[i], people.younger[i] = 0, _NEVER, 0
        people.key[i] = draw(setting.key, first + i)
    starts[0], starts[1] = 0, n
    skipping = len(tables.alive) > 1 and not setting.consistent
    for role in range(1, len(tables.roles)):
        up, down, source, older_type, younger_type = tables.roles[role]
        sources, start = (starts[source], starts[source + 1]), starts[role]
        skips = up if skipping else 0
        if down == 0:
            end = _draw_parents(tables, setting, people, sources, start, skips)
        else:
            end = _draw_children(tables, setting, people, sources, start, skips, up > 0 and down == 1)
        if end < 0:
            return False
        _draw_deaths(tables, setting, people, start, end, skips, down == 0)
        for i in range(start, end):
            people.kin_type[i] = younger_type if people.younger[i] else older_type
        starts[role + 1] = end
    return True


@njit(cache=True, nogil=True, inline="always")
def _clip(row: Any, size: int) -> Any:
    return np.uint64(min(max(row, 0), size - 1))


@njit(cache=True, nogil=True, inline="always")
def _skips_after(time: Any, line: Any, skips: Any, people_birth: Any, people_line: Any) -> Any:
    """How many births on Focal's line come after `time`, and the person of the first."""
    while skips > 0 and people_birth[line] <= time:
        line, skips = people_line[line], skips - 1
    return skips, line


@njit(cache=True, nogil=True)
def _draw_parents(tables: Schedule, setting: Setting, people: People, children: Any, end: int, skips: int) -> int:
    older, guide = tables.parent_older, tables.parent_guide
    family, _, sex, birth, _, _, younger, source, line, key = people
    n_rows, n_sexes, _ = older.shape
    if end + n_sexes * (children[1] - children[0]) > len(key):
        return -1
    i = np.uint64(end)
    for child in range(np.uint64(children[0]), np.uint64(children[1])):
        row = _clip(1 + setting.birth_row + birth[child] - max(skips, 1), n_rows)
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


@njit(cache=True, nogil=True)
def _draw_children(
    tables: Schedule, setting: Setting, people: People, parents: Any, end: int, skips: int, of_ancestors: bool
) -> int:
    below, keep, alias, highest = tables.chances_below, tables.chance_keep, tables.chance_alias, tables.highest
    family, _, sex, birth, death, _, younger, source, line, key = people
    births = tables.births
    n_years, n_sexes, span, _ = births.shape
    n_cohorts = len(tables.alive)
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
        # Children born after this time are on the younger branch.
        divide = birth[own_line] if of_ancestors else (-_NEVER if younger[parent] else _NEVER)
        decade = _clip(setting.birth_row + n_cohorts - n_years + born, n_cohorts) // np.uint64(DECADE)
        u, n = uniform(draw(own_key, _CHANCES)), np.uint64(0)
        while u > below[decade, s, n]:
            bits = draw(own_key, np.uint64(_FIRST_BIRTH) + n)
            spot = (bits >> np.uint64(31)) * np.uint64(span)
            cell = spot >> np.uint64(33)
            other = np.uint64(alias[decade, s, cell])
            age = cell if low_bits(spot >> np.uint64(2)) < keep[decade, s, cell] else other
            step = born + np.int64(age)
            year = _clip(setting.birth_row + step - _skips_after(step, own_line, skips, birth, line)[0], n_years)
            v = (low_bits(bits) + 0.5) * 2.0**-31 * highest[decade, s, age]
            # Written whether or not the birth happens, and kept only if it does: that spares a branch.
            family[i], birth[i], source[i], line[i], key[i] = own_family, step + 1, parent, own_line, bits
            sex[i], younger[i] = v >= births[year, s, age, 0], step >= divide
            i += np.uint64((v < births[year, s, age, 1]) & (step <= last_step))
            n += np.uint64(1)
    return np.int64(i)  # type: ignore[return-value]


@njit(cache=True, nogil=True)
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
        bits = draw(key[i], _DEATH)
        level[i], for_cause[i] = uniform(bits), low_bits(bits)
        rows[i] = np.int64(_clip(first_cohort + birth[i], n_cohorts)) * n_sexes + sex[i]

    births, lines = people.birth, people.line
    for i in range(n if ancestors or skips else 0):
        born, line = np.int64(birth[i]), lines[start + i]
        # An ancestor is known to have been alive to have her child.
        age = np.uint64(births[line] - setting.consistent - born if ancestors else 0)
        ahead, luck = skips, level[i]
        while True:
            ahead, line = _skips_after(born + np.int64(age), line, ahead, births, lines)
            row = _clip(first_cohort + born - ahead, n_cohorts) * np.uint64(n_sexes) + sex[i]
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
        year = np.int64(_clip(setting.birth_row + died - skipped[i], n_years))
        rows[i] = ((year * n_sexes + sex[i]) * n_ages + min(ages[i], n_ages - 1)) * n_causes
    _draw_causes(tables.cause_below.reshape(-1), n_causes, rows, for_cause, people.cause[start:end])


@njit(cache=True, nogil=True)
def _draw_causes(below: Any, n_causes: int, rows: Any, bits: Any, cause: Any) -> None:
    """Count the cumulative shares, from each person's row, that her bits reach."""
    cause[:] = 0
    for first in range(0, n_causes - 1, CAUSES_AT_ONCE):
        for i in range(len(cause)):
            place, found = np.uint64(rows[i] + first), 0
            for c in range(CAUSES_AT_ONCE):
                found += bits[i] >= below[place + np.uint64(c)]
            cause[i] += found
