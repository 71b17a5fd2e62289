"""Tallies: what a simulation keeps of its families.

A *stream* is one count: a kin type and sex, or a kin group and cause. For each stream, k and age of Focal, a
tally holds the number of families whose count exceeds k. Everything is an integer, so tallies add up to the
same result in any order.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kin_inputs.question import Question
from microsim.arrays import Int16s, Int32s, UInt8s, UInt16s
from microsim.arrays import Integers as Integers

LARGEST_FAMILY = 65_535  # what a family's 16-bit counters hold


class Relatives(NamedTuple):
    """The kin of some Focals, in any order. Times are ages of Focal; see `microsim.block`."""

    n_families: int
    family: Int32s  # from 0 to n_families − 1
    kin_type: Int16s  # the place in the question's types, or −1 for someone not to be counted
    sex: UInt8s
    birth: Int16s
    death: Int16s
    cause: UInt16s


class Moves(NamedTuple):
    """Changes of stage, in any order. The last may be in the step of a death, at the time `death` + 1."""

    relative: Int32s  # the place among the relatives
    time: Int16s  # the first age of Focal at which she is in the new stage
    before: UInt8s
    after: UInt8s


class StagedRelatives(NamedTuple):
    """Relatives with their stages, and the ages at which each Focal is seen.

    Moves before a Focal's first age, or after the step from her last, may be left out.
    """

    relatives: Relatives
    first_stage: UInt8s  # before all her moves
    last_stage: UInt8s  # after them all, which is the stage of her death
    moves: Moves
    first_age: Int16s  # by family
    last_age: Int16s


class Tails(NamedTuple):
    """Families whose count exceeds k, (stream and k, age). Stream s has the next `heights[s]` rows."""

    heights: Integers
    rows: Integers

    def of(self, stream: int) -> Integers:
        start = self.heights[:stream].sum()
        return self.rows[start : start + self.heights[stream]]

    def places(self, heights: Integers) -> Integers:
        """Where these rows go among those of taller streams."""
        extra = heights - self.heights
        return np.arange(len(self.rows)) + np.repeat(np.cumsum(extra) - extra, self.heights)


@dataclass
class Tally:
    """Sums over families, for one period or cohort. The age of Focal is the last axis of every array."""

    families: Integers
    lives: int
    tails: list[Tails]  # living, deaths, cumulative deaths
    by_age: Integers  # (living or deaths, kin type and sex, age of kin, age of Focal)
    by_cause: Integers  # (deaths or cumulative deaths, kin type and sex, cause, age of Focal)
    # (counts or their squares, measure, kin type and sex, stage, age of Focal); None without stages
    by_stage: Integers | None = field(default=None, kw_only=True)

    @classmethod
    def empty(cls, question: Question) -> "Tally":
        n, codes, rates = len(question.ages), len(question.types) * len(question.sexes), question.rates
        return cls(
            np.zeros(n, np.int64),
            0,
            [Tails(np.zeros(size, np.int64), np.zeros((0, n), np.int64)) for size in stream_counts(question)],
            np.zeros((2, codes, rates.n_ages, n), np.int64),
            np.zeros((2, codes, len(rates.causes), n), np.int64),
        )

    def add(self, other: "Tally", ages: slice = slice(None)) -> None:
        """Add the families of `other`, whose ages of Focal are this tally's `ages`."""
        self.families[ages] += other.families
        self.lives += other.lives
        self.by_age[..., ages] += other.by_age
        self.by_cause[..., ages] += other.by_cause
        if other.by_stage is not None:
            if self.by_stage is None:
                self.by_stage = np.zeros((*other.by_stage.shape[:-1], len(self.families)), np.int64)
            self.by_stage[..., ages] += other.by_stage
        for m, (mine, theirs) in enumerate(zip(self.tails, other.tails, strict=True)):
            heights = np.maximum(mine.heights, theirs.heights)
            if (heights > mine.heights).any():
                self.tails[m] = Tails(heights, np.zeros((heights.sum(), len(self.families)), np.int64))
                self.tails[m].rows[mine.places(heights)] = mine.rows
            self.tails[m].rows[theirs.places(heights), ages] += theirs.rows


def group_stream(question: Question, group: int, cause: int = 0) -> int:
    """The stream of a kin group, and of a place in `question.causes`. Those before it are by type and sex."""
    return len(question.types) * len(question.sexes) + cause * len(question.groups) + group


def stream_counts(question: Question) -> list[int]:
    """For each measure. The living have no causes."""
    return [group_stream(question, 0, n) for n in (1, len(question.causes), len(question.causes))]
