"""Everyone who lived in one population, with their stages and unions.

A stage or a union holds from the events of the step in which it starts to those of the step in which it stops.
It is therefore seen on the birthdays from start + 1 to stop, and a death in steps start to stop − 1 falls within it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microsim.arrays import Integers

Places = NDArray[np.int32]  # of people, in a pedigree
Times = NDArray[np.int16]
Codes = NDArray[np.uint8]  # sexes, stages or classes
Offsets = NDArray[np.uint32]
Counters = NDArray[np.int32]
Records = NDArray[np.void]

UNKNOWN = -1
NEVER = 30_000  # later than any step

MOVE = np.dtype([("person", "i4"), ("step", "i2"), ("stage", "u1")])
UNION = np.dtype([("woman", "i4"), ("man", "i4"), ("start", "i2"), ("separation", "i2"), ("by_birth", "?")])


class Pedigree(NamedTuple):
    """People in order of birth. Parents are places in these arrays, or `UNKNOWN`."""

    mother: Places
    father: Places
    sex: Codes
    birth: Times
    death: Times
    cause: NDArray[np.uint16]

    @classmethod
    def room(cls, size: int) -> "Pedigree":
        return cls(*(np.empty(size, dtype) for dtype in ("i4", "i4", "u1", "i2", "i2", "u2")))


class Paths(NamedTuple):
    """Everyone's stages. Person i's moves are `ends[i]` to `ends[i + 1]` − 1, in order of time."""

    first: Codes  # at birth, or at the start for a founder
    ends: Offsets
    step: Times
    stage: Codes  # the one moved to


class History(NamedTuple):
    """All that happened in one population."""

    pedigree: Pedigree
    paths: Paths | None = None  # with stages
    unions: Records | None = None  # of `UNION`, in order of start; `separation` is `NEVER` if there was none
    shortages: Integers | None = None  # unions for which no man of the wanted age was free, (row, that age)
