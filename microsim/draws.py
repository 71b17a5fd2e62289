"""Random numbers that belong to a person.

Every person has a 64-bit key, and her n-th draw is a hash of the key and n (the SplitMix64 generator of
Steele, Lea and Flood 2014). No state is shared, so a result can't depend on threads or on which other kin
are simulated, and two scenarios with one seed share their luck.
"""

import numpy as np
from numba import njit

from kin_inputs.arrays import Floats
from microsim.arrays import UInt32s, UInt64s, Whole

DEATH = 3  # the draw for a person's age at death and its cause
_ROOT_OF_HALF = int(np.sqrt([0.5]).view(np.int64)[0])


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


@njit(cache=True, nogil=True, error_model="numpy")
def exponentials(bits: UInt64s) -> Floats:
    """−log of each `uniform`, to 1e-13. numba's log takes one number at a time, and this series takes several.

    With u = m × 2ᵉ and m within a factor √2 of 1, log u = e log 2 + 2 artanh((m − 1) / (m + 1)).
    """
    uniforms, found = np.empty(len(bits)), np.empty(len(bits))
    for j in range(len(bits)):
        uniforms[j] = uniform(bits[j])
    as_integers = uniforms.view(np.int64)
    for j in range(len(bits)):
        power = (as_integers[j] - _ROOT_OF_HALF) >> 52
        as_integers[j] -= power << 52
        found[j] = power * np.log(2)
    for j in range(len(bits)):
        s, series = (uniforms[j] - 1) / (uniforms[j] + 1), 0.0
        for odd in (15, 13, 11, 9, 7, 5, 3, 1):
            series = series * s * s + 1 / odd
        found[j] = -found[j] - 2 * s * series
    return found


@njit(cache=True, nogil=True, inline="always")
def low_bits(bits: Whole) -> Whole:
    """The 31 bits that `uniform` leaves, to compare with `thresholds`."""
    return np.uint32(bits & np.uint64(2**31 - 1))


@njit(cache=True, nogil=True, inline="always")
def clip(row: Whole, size: int) -> Whole:
    """The nearest row that a table has."""
    return np.uint64(min(max(row, 0), size - 1))


def thresholds(probabilities: Floats) -> UInt32s:
    """Probabilities as integers that `low_bits` falls below. 0 and 1 stay exact; the rest, to 2e-10."""
    return np.rint(np.clip(probabilities, 0, 1) * 2.0**31).astype(np.uint32)
