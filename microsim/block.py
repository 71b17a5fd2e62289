"""A block of simulated families, as arrays.

Time is Focal's age, so she is born at 0. Someone born at b is aged t − b at time t. Someone who dies at
d is alive at time d and not at d + 1. A birth or a move in the step from t to t + 1 is one at t + 1.
"""

from typing import NamedTuple

import numpy as np

from microsim.arrays import Int16s, Int32s, Integers, UInt8s, UInt16s, UInt32s, UInt64s
from microsim.tally import Moves, Relatives, StagedRelatives


class People(NamedTuple):
    """A block of families, Focals first and then one role after another."""

    family: Int32s  # the place of her Focal
    kin_type: Int16s  # −1 for Focal, and for those only on the way to the kin asked for
    sex: UInt8s
    birth: Int16s
    death: Int16s  # for Focal, the last age at which she is seen
    cause: UInt16s
    younger: UInt8s
    source: UInt32s  # an ancestor's child on Focal's line; anyone else's parent; a Focal's number in the block
    line: UInt32s
    key: UInt64s

    @classmethod
    def empty(cls, size: int) -> "People":
        types = ("i4", "i2", "u1", "i2", "i2", "u2", "u1", "u4", "u4", "u8")
        return cls(*(np.zeros(size, dtype) for dtype in types))


class Paths(NamedTuple):
    """The stages of `People`: first what each person has, then their moves, one role after another."""

    first_stage: UInt8s
    last_stage: UInt8s
    known_at: (
        Int16s  # her path is drawn forwards from this time, if ever; for Focal, the first age at which she is seen
    )
    own_move: Int32s  # one of her moves, or −1; not kept up for parity, which never looks a stage up
    mover: UInt32s
    time: Int16s
    before: UInt8s
    after: UInt8s
    other_move: Int32s  # another of the mover's, or −1, so that all can be reached from `own_move`
    bits: UInt64s  # with parity, the key of the child
    role_starts: Integers  # among the moves; the last is the number of moves so far

    @classmethod
    def empty(cls, people: int, moves: int, roles: int) -> "Paths":
        arrays = [np.zeros(people, dtype) for dtype in ("u1", "u1", "i2", "i4")]
        arrays += [np.zeros(moves, dtype) for dtype in ("u4", "i2", "u1", "u1", "i4", "u8")]
        return cls._make([*arrays, np.zeros(roles + 1, np.int64)])


class Setting(NamedTuple):
    """What the families of one stream have in common."""

    key: np.uint64
    birth_row: int  # the row of the rates when Focal is aged 0
    horizon: int  # her last age of interest; later births are not drawn
    focal_sex: int
    consistent: bool


class Block(NamedTuple):
    """`people`, and the `role_starts` among them. The arrays are reused by the next block.

    With stages, each of the `n_families` may have several Focals in turn, each with kin of her own.
    """

    people: People
    role_starts: Integers
    n_families: int
    paths: Paths | None = None

    @property
    def relatives(self) -> Relatives:
        n_focals, end = self.role_starts[1], self.role_starts[-1]
        return Relatives._make([int(n_focals), *(array[n_focals:end] for array in self.people[:6])])

    @property
    def staged(self) -> StagedRelatives:
        assert self.paths is not None
        paths, n_focals = self.paths, int(self.role_starts[1])
        kin, moves = slice(n_focals, self.role_starts[-1]), slice(paths.role_starts[1], paths.role_starts[-1])
        mover = paths.mover[moves].view(np.int32) - np.int32(n_focals)
        return StagedRelatives(
            self.relatives,
            paths.first_stage[kin],
            paths.last_stage[kin],
            Moves(mover, paths.time[moves], paths.before[moves], paths.after[moves]),
            *self.windows,
        )

    @property
    def windows(self) -> tuple[Int16s, Int16s]:
        """The first and last age at which each Focal is seen."""
        last = self.people.death[: self.role_starts[1]]
        return np.zeros_like(last) if self.paths is None else self.paths.known_at[: len(last)], last

    @property
    def numbers(self) -> Integers:
        """The family that each Focal stands for, from 0 in this block."""
        return self.people.source[: self.role_starts[1]].astype(np.int64)

    def focals_at(self, ages: Integers) -> Integers:
        """The place of each family's Focal at these ages, (family, age). Where none is possible, its first's."""
        first, last = self.windows
        focal, place = np.nonzero((first[:, None] <= ages) & (ages <= last[:, None]))
        focals = np.repeat(np.arange(self.n_families)[:, None], len(ages), axis=1)
        focals[self.numbers[focal], place] = focal
        return focals
