"""Finding kin by following a pedigree's links.

A side branch is an ancestress's other children, whoever their fathers were; with `half_kin` ``both``, an ancestor's
too. One born in the same year as the
child on Focal's line is older. Someone related in two ways counts once for each, as in the matrix model, where
everyone has eight great-grandparents. Focal and her ancestors are never also on a side branch. With these two
rules, kinship between parents in a finite population leaves the mean counts alone.
"""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

from kin_inputs.arrays import Bools
from kin_inputs.errors import InputError
from kin_inputs.kin import BRANCHES, KinType
from microsim.arrays import Integers, Whole
from microsim.population.links import Links, links_from
from microsim.population.pedigree import NEVER, UNKNOWN, Codes, Offsets, Pedigree, Places, Records, Times
from microsim.population.relations import Relations
from microsim.population.spells import Found
from microsim.tally import LARGEST_FAMILY, Relatives

_BLOCK = 32_768  # relatives
_FOCALS = 2_048  # in a block without blood kin
_SIEVE = 4095  # a mask; marks small enough for the processor's cache, which spare most looks at the whole pedigree's


_Room = tuple[Places, Times, Codes, Times, Times, NDArray[np.uint16], Offsets, Codes]


def find_kin(
    pedigree: Pedigree,
    types: Sequence[KinType],
    n_sexes: int,
    focals: Integers,
    last_ages: Integers,
    *,
    unions: Records | None = None,
    half_kin: str = "mother",
) -> Iterator[Found]:
    """The kin of each of `focals` who are born by her last age, for a block of Focals at a time."""
    children, both = links_from(len(pedigree.sex), pedigree.mother, pedigree.father), half_kin == "both"
    blood = {place: t for place, t in enumerate(types) if not t.relation}
    others = {place: t.relation for place, t in enumerate(types) if t.relation}
    if blood:
        blocks = _blood_kin(pedigree, children, blood, n_sexes, both, focals, last_ages)
    else:
        blocks = (Found.nobody(len(focals[at : at + _FOCALS])) for at in range(0, len(focals), _FOCALS))
    relations, done = Relations(pedigree, children, unions, both), 0
    for block in blocks:
        these = slice(done, done := done + block.relatives.n_families)
        yield block.joined(relations.find(others, focals[these], last_ages[these])) if others else block


def _blood_kin(
    pedigree: Pedigree,
    links: Links,
    types: dict[int, KinType],
    n_sexes: int,
    both: bool,
    focals: Integers,
    last_ages: Integers,
) -> Iterator[Found]:
    codes = np.full((max(t.up for t in types.values()) + 1, max(t.down for t in types.values()) + 1, 2), -1, np.int16)
    deepest = np.zeros(len(codes), np.int64)
    for place, t in types.items():
        codes[t.up, t.down, BRANCHES.index(t.branch) if t.branch else slice(None)] = place
        deepest[t.up] = max(deepest[t.up], t.down)
    on_line = np.zeros(len(pedigree.sex), np.bool_)
    size, done = _BLOCK, 0
    while done < len(focals):
        if size > LARGEST_FAMILY + 1:
            raise InputError(f"A family has over {LARGEST_FAMILY:,} people. Ask for fewer kin.")
        out = cast(_Room, tuple(np.empty(size, dtype) for dtype in ("i4", "i2", "u1", "i2", "i2", "u2", "u4", "u1")))
        while done < len(focals):
            rest = focals[done:], last_ages[done:]
            n_families, n = _find(pedigree, links, on_line, codes, deepest, n_sexes, both, *rest, out)
            if n < 0:
                raise InputError(f"Person {focals[done + n_families]} has an ancestor who is not in the pedigree.")
            if n_families == 0:
                break
            yield Found.for_life(Relatives._make([n_families, *(column[:n] for column in out[:6])]), out[6][:n])
            done += n_families
        size *= 2


@njit(cache=True, nogil=True)
def _find(
    pedigree: Pedigree,
    links: Links,
    on_line: Bools,
    codes: Times,
    deepest: Integers,
    n_sexes: int,
    both: bool,
    focals: Integers,
    last_ages: Integers,
    out: _Room,
) -> tuple[int, Whole]:
    """Fill `out` with as many whole families as fit. Return their number and their people's, or −1 for a gap."""
    (ends, children), (mothers, fathers, sexes, births, deaths, causes) = links, pedigree
    family, kin_type, sex, born, died, cause, person, younger = out
    # Focal is at 0 in `line`, and the parents of the one at i follow n_sexes × i, mother first.
    levels, halving, one = np.zeros(len(codes) + 1, np.int64), n_sexes - 1, np.uint64(1)
    for up in range(len(codes)):
        levels[up + 1] = n_sexes * levels[up] + 1
    line, maybe_on_line = np.empty(levels[-1], np.uint32), np.zeros(_SIEVE + 1, np.bool_)
    n, room, sieve = np.uint64(0), len(person), np.uint32(_SIEVE)
    for f in range(len(focals)):
        line[0], opening = focals[f], np.int64(n)
        if opening + len(line) > room:
            return f, opening
        for i in range(len(line) - 1):
            ancestor = fathers[line[i >> halving]] if i & halving else mothers[line[i >> halving]]
            if ancestor == UNKNOWN:
                return f, -1
            line[i + 1] = ancestor
        for up in range(1, len(codes)):
            for i in range(levels[up], levels[up + 1]):
                person[n], kin_type[n] = line[i], codes[up, 0, 0]
                n += one
        for i in range(len(line)):
            on_line[line[i]] = maybe_on_line[line[i] & sieve] = True
        origin = births[line[0]]
        latest, fits = origin + last_ages[f], True
        for up in range(len(codes)):
            first, last, step = levels[up], levels[up + 1], 1 if both else n_sexes
            for down in range(1, deepest[up] + 1):
                following, older_type, younger_type = np.int64(n), codes[up, down, 0], codes[up, down, 1]
                for i in range(first, last, step):
                    # Children born after `divide` are on the younger branch.
                    found_through: Whole = -2  # a father's children by this mother are already found
                    if down == 1:
                        found_through = np.int64(line[i - 1]) if both and i > 0 and i % 2 == 0 else -2
                        parent, divide = line[i], births[line[max(i - 1, 0) >> halving]]
                    else:
                        parent, divide = person[np.uint64(i)], np.int16(-NEVER if younger[np.uint64(i)] else NEVER)
                    if np.int64(n) + np.int64(ends[parent + one] - ends[parent]) > room:
                        fits = False
                        break
                    for link in range(ends[parent], ends[parent + one]):
                        relative = children[np.uint64(link)]
                        if maybe_on_line[relative & sieve] and on_line[relative]:
                            continue
                        if found_through >= 0 and mothers[relative] == found_through:
                            continue
                        person[n], younger[n] = relative, births[relative] > divide
                        kin_type[n] = younger_type if younger[n] else older_type
                        n += np.uint64(births[relative] <= latest)
                first, last, step = following, np.int64(n), 1
        for i in range(len(line)):
            on_line[line[i]] = maybe_on_line[line[i] & sieve] = False
        if not fits:
            return f, opening
        for i in range(np.uint64(opening), n):
            relative = person[i]
            family[i], sex[i], cause[i] = f, sexes[relative], causes[relative]
            born[i], died[i] = births[relative] - origin, deaths[relative] - origin
    return len(focals), np.int64(n)
