"""Finding kin by following a pedigree's links.

A side branch is an ancestress's other children, whoever their fathers were. One born in the same year as the
child on Focal's line is older. Someone related in two ways counts once for each, as in the matrix model, where
everyone has eight great-grandparents. Focal and her ancestors are never also on a side branch. With these two
rules, kinship between parents in a finite population leaves the mean counts alone.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from kin_inputs.errors import InputError
from kin_inputs.kin import BRANCHES, KinType
from microsim.population.pedigree import UNKNOWN, Pedigree
from microsim.tally import Integers, Relatives

_BLOCK = 32_768  # relatives
_LARGEST_FAMILY = 2**20
_SIEVE = 4096  # marks small enough for the processor's cache, which spare most looks at the whole pedigree's


class Found(NamedTuple):
    """The kin of the next `relatives.n_families` Focals, family by family. The arrays are reused."""

    relatives: Relatives
    person: NDArray[np.int32]  # each relative's place in the pedigree


def find_kin(
    pedigree: Pedigree, types: Sequence[KinType], n_sexes: int, focals: Integers, last_ages: Integers
) -> Iterator[Found]:
    """The kin of each of `focals` who are born by her last age."""
    codes = np.full((max(t.up for t in types) + 1, max(t.down for t in types) + 1, 2), -1, np.int16)
    deepest = np.zeros(len(codes), np.int64)
    for place, t in enumerate(types):
        codes[t.up, t.down, BRANCHES.index(t.branch) if t.branch else slice(None)] = place
        deepest[t.up] = max(deepest[t.up], t.down)
    links, on_line = _children(pedigree), np.zeros(len(pedigree.sex), np.bool_)
    size, done = _BLOCK, 0
    while done < len(focals):
        if size > _LARGEST_FAMILY:
            raise InputError(f"A family has over {_LARGEST_FAMILY:,} people. Ask for fewer kin.")
        out: Any = tuple(np.empty(size, dtype) for dtype in ("i4", "i2", "u1", "i2", "i2", "u2", "i4", "u1"))
        while done < len(focals):
            rest = focals[done:], last_ages[done:]
            n_families, n = _find(pedigree, links, on_line, codes, deepest, n_sexes, *rest, out)
            if n < 0:
                raise InputError(f"Person {focals[done + n_families]} has an ancestor who is not in the pedigree.")
            if n_families == 0:
                break
            yield Found(Relatives(n_families, *(column[:n] for column in out[:6])), out[6][:n])
            done += n_families
        size *= 2


@njit(cache=True, nogil=True)
def _children(pedigree: Pedigree) -> Any:
    """Person i's children are `children[ends[i] : ends[i + 1]]`, in order of birth."""
    n = len(pedigree.sex)
    ends = np.zeros(n + 2, np.uint32)
    for parents in (pedigree.mother, pedigree.father):
        for i in range(n):
            if parents[i] != UNKNOWN:
                ends[parents[i] + 2] += 1
    for i in range(n + 1):
        ends[i + 1] += ends[i]
    children = np.empty(ends[-1], np.uint32)
    for parents in (pedigree.mother, pedigree.father):
        for i in range(n):
            if parents[i] != UNKNOWN:
                children[ends[parents[i] + 1]] = i
                ends[parents[i] + 1] += 1
    return ends, children


@njit(cache=True, nogil=True)
def _find(
    pedigree: Pedigree,
    links: Any,
    on_line: Any,
    codes: Any,
    deepest: Any,
    n_sexes: int,
    focals: Any,
    last_ages: Any,
    out: Any,
) -> tuple[int, int]:
    """Fill `out` with as many whole families as fit. Return their number and their people's, or −1 for a gap."""
    (ends, children), birth = links, pedigree.birth
    family, kin_type, sex, born, died, cause, person, younger = out
    # Focal is at 0 in `line`, and the parents of the one at i follow n_sexes × i, mother first.
    levels = np.zeros(len(codes) + 1, np.int64)
    for up in range(len(codes)):
        levels[up + 1] = n_sexes * levels[up] + 1
    line, n, room = np.empty(levels[-1], np.int64), 0, len(person)
    maybe_on_line = np.zeros(_SIEVE, np.bool_)
    for f in range(len(focals)):
        line[0], opening = focals[f], n
        if n + len(line) > room:
            return f, n
        for i in range(1, len(line)):
            child = line[(i - 1) // n_sexes]
            line[i] = pedigree.father[child] if (i - 1) % n_sexes else pedigree.mother[child]
            if line[i] == UNKNOWN:
                return f, -1
        for up in range(1, len(codes)):
            for i in range(levels[up], levels[up + 1]):
                person[n], kin_type[n] = line[i], codes[up, 0, 0]
                n += 1
        for ancestor in line:
            on_line[ancestor] = maybe_on_line[ancestor % _SIEVE] = True
        origin = birth[line[0]]
        latest, fits = origin + last_ages[f], True
        for up in range(len(codes)):
            first, last, step = levels[up], levels[up + 1], n_sexes
            for down in range(1, deepest[up] + 1):
                following = n
                for i in range(first, last, step):
                    parent = line[i] if down == 1 else person[i]
                    divide = birth[line[max(i - 1, 0) // n_sexes]] if down == 1 else 0
                    if n + np.int64(ends[parent + 1] - ends[parent]) > room:
                        fits = False
                        break
                    for link in range(ends[parent], ends[parent + 1]):
                        relative = children[link]
                        if maybe_on_line[relative % np.uint32(_SIEVE)] and on_line[relative]:
                            continue
                        branch, at = np.uint8(birth[relative] > divide) if down == 1 else younger[i], np.uint64(n)
                        person[at], younger[at], kin_type[at] = relative, branch, codes[up, down, branch]
                        n += birth[relative] <= latest
                first, last, step = following, n, 1
        for ancestor in line:
            on_line[ancestor] = maybe_on_line[ancestor % _SIEVE] = False
        if not fits:
            return f, opening
        for i in range(opening, n):
            relative = np.uint32(person[i])
            family[i], sex[i], cause[i] = f, pedigree.sex[relative], pedigree.cause[relative]
            born[i], died[i] = birth[relative] - origin, pedigree.death[relative] - origin
    return len(focals), n
