"""Random numbers that belong to a person.

Every person has a 64-bit key, and her n-th draw is a hash of the key and n (the SplitMix64 generator of
Steele, Lea and Flood 2014). No state is shared, so a result can't depend on threads or on which other kin
are simulated, and two scenarios with one seed share their luck.
"""

import numpy as np
from numba import njit

from kin_inputs.arrays import Bools, Floats
from microsim.arrays import UInt32s, Whole

DEATH = 3  # the draw for a person's age at death and its cause


def stream_key(seed: int, *labels: int) -> np.uint64:
    """The key of an independent stream, for a seed and labels that are not negative."""
    return np.random.SeedSequence(seed, spawn_key=labels).generate_state(1, np.uint64)[0]


@njit(cache=True, nogil=True, inline="always")
def draw(key: Whole, n: Whole) -> Whole:
    """64 random bits."""
    z = np.uint64(key) + np.uint64(n) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@njit(cache=True, nogil=True, inline="always")
def uniform(bits: Whole) -> float:
    """A number strictly between 0 and 1, from the top 33 bits."""
    return (np.int64(bits >> np.uint64(31)) + 0.5) * 2.0**-33


@njit(cache=True, nogil=True, inline="always")
def low_bits(bits: Whole) -> Whole:
    """The 31 bits that `uniform` leaves, to compare with `thresholds`."""
    return np.uint32(bits & np.uint64(2**31 - 1))


@njit(cache=True, nogil=True, inline="always")
def fraction(bits: Whole) -> float:
    """A number strictly between 0 and 1, from the `low_bits`."""
    return (low_bits(bits) + 0.5) * 2.0**-31


@njit(cache=True, nogil=True, inline="always")
def choose(weights: Floats, luck: float) -> int:
    """A place, in proportion to its weight."""
    n, total = len(weights), 0.0
    for place in range(n):
        total += weights[place]
    level, below, chosen = luck * total, 0.0, 0
    for place in range(n - 1):
        below += weights[place]
        chosen += below <= level
    return chosen


@njit(cache=True, nogil=True, inline="always")
def clip(row: Whole, size: int) -> Whole:
    """The nearest row that a table has."""
    return np.uint64(min(max(row, 0), size - 1))


def thresholds(probabilities: Floats) -> UInt32s:
    """Probabilities as integers that `low_bits` falls below. 0 and 1 stay exact; the rest, to 2e-10."""
    return np.rint(np.clip(probabilities, 0, 1) * 2.0**31).astype(np.uint32)


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def places_of(kept: Bools) -> UInt32s:
    """As `np.flatnonzero`, without a branch that the processor would have to guess."""
    places, count = np.empty(len(kept), np.uint32), np.uint64(0)
    for j in range(len(kept)):
        places[count], count = j, count + np.uint64(kept[j])
    return places[:count]
