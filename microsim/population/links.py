"""Links from each person to her children, or to her unions."""

from typing import NamedTuple

import numpy as np
from numba import njit

from microsim.arrays import Integers
from microsim.population.pedigree import UNKNOWN, Offsets, Places


class Links(NamedTuple):
    """Person i's links are `to[ends[i] : ends[i + 1]]`."""

    ends: Offsets
    to: Offsets

    def of(self, people: Integers) -> tuple[Integers, Integers]:
        """Every link of `people`: the place among them that it is from, and where it leads."""
        first = self.ends[people].astype(np.int64)
        counts = self.ends[people + 1] - first
        rows = np.repeat(np.arange(len(people)), counts)
        return rows, self.to[np.arange(len(rows)) + (first - counts.cumsum() + counts)[rows]].astype(np.int64)


@njit(cache=True, nogil=True)
def links_from(n_people: int, women: Places, men: Places) -> Links:
    """Link the woman and the man in each row, where they are known, to that row. Rows stay in order."""
    ends = np.zeros(n_people + 2, np.uint32)
    for people in (women, men):
        for row in range(len(people)):
            if people[row] != UNKNOWN:
                ends[people[row] + 2] += 1
    for i in range(n_people + 1):
        ends[i + 1] += ends[i]
    to = np.empty(ends[-1], np.uint32)
    for people in (women, men):
        for row in range(len(people)):
            if people[row] != UNKNOWN:
                to[ends[people[row] + 1]] = row
                ends[people[row] + 1] += 1
    return Links(ends, to)
