"""Relatives who count for a spell only, and cutting lives into spells by stage."""

from typing import NamedTuple

import numpy as np
from numba import njit

from microsim.arrays import Integers
from microsim.population.pedigree import NEVER, Codes, Counters, Offsets, Paths, Pedigree
from microsim.tally import Relatives


class Found(NamedTuple):
    """The kin of the next `relatives.n_families` Focals, a row for each way of being related. Arrays may be reused.

    A tie holds from the step `start` to the step `stop`, which are ages of Focal: the relative counts on the
    birthdays from start + 1 to stop, if alive, and her death counts in steps start to stop − 1.
    """

    relatives: Relatives
    person: Offsets  # each relative's place in the pedigree
    start: Counters
    stop: Counters

    @classmethod
    def for_life(cls, relatives: Relatives, person: Offsets) -> "Found":
        return cls(relatives, person, *(np.full(len(relatives.sex), time, np.int32) for time in (-NEVER, NEVER)))

    @classmethod
    def nobody(cls, n_families: int) -> "Found":
        columns = (np.empty(0, dtype) for dtype in ("i4", "i2", "u1", "i2", "i2", "u2"))
        return cls.for_life(Relatives._make([n_families, *columns]), np.empty(0, np.uint32))

    def joined(self, others: list["Found"]) -> "Found":
        """These relatives and other ones of the same Focals."""
        parts = [(*found.relatives[1:], *found[1:]) for found in (self, *others)]
        *columns, person, start, stop = map(np.concatenate, zip(*parts, strict=True))
        return Found(Relatives._make([self.relatives.n_families, *columns]), person, start, stop)

    def by_stage(self, pedigree: Pedigree, paths: Paths, wanted: Integers) -> tuple["Found", Codes]:
        """A row for each spell in one of the `wanted` stages, and that stage."""
        kin, labels = self.relatives, np.full(256, -1)
        labels[wanted] = wanted
        origin = (pedigree.birth[self.person] - kin.birth).astype(np.int32)
        rows, stages, start, stop = stage_spells(paths, labels, self.person, origin, self.start, self.stop)
        relatives = Relatives._make([kin.n_families, *(np.take(column, rows) for column in kin[1:])])
        return Found(relatives, self.person[rows], start, stop), stages


@njit(cache=True, nogil=True)
def stage_spells(
    paths: Paths, labels: Integers, person: Offsets, origin: Counters, start: Counters, stop: Counters
) -> tuple[Integers, Codes, Counters, Counters]:
    """Cut spells wherever the label of the person's stage changes, and drop the parts whose label is negative.

    Times count from each spell's `origin`. Return each part's spell, label, start and stop.
    """
    first, ends, step, stage = paths
    room, n = len(person), 0
    for i in person:
        room += ends[i + 1] - ends[i]
    rows, kept = np.empty(room, np.int64), np.empty(room, np.uint8)
    starts, stops = np.empty(room, np.int32), np.empty(room, np.int32)
    for row, i in enumerate(person):
        label, since = labels[first[i]], -NEVER
        for made in range(ends[i], ends[i + 1] + 1):
            at_end = made == ends[i + 1]
            following, until = (-2, NEVER) if at_end else (labels[stage[made]], step[made] - origin[row])
            if following != label:
                rows[n], kept[n], starts[n], stops[n] = row, label, max(since, start[row]), min(until, stop[row])
                n += label >= 0 and starts[n] < stops[n]
                label, since = following, until
    return rows[:n], kept[:n], starts[:n], stops[:n]
