"""Names for the kinds of array, and the door through which a user's numbers become one."""

import numpy as np
from numpy.typing import NDArray

from kin_inputs.errors import InputError

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Integers = NDArray[np.int64]


def numbers(name: str, values: object) -> Floats:
    """A copy of `values` as floats."""
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}.") from None


def unrepeated(array: Floats) -> Floats:
    """A broadcast view with each of its repeated axes cut back to length 1."""
    return array[tuple(slice(0, 1) if stride == 0 else slice(None) for stride in array.strides)]


def first_true(mask: Bools) -> tuple[int, ...]:
    """The index of the first true entry."""
    return tuple(map(int, np.unravel_index(np.argmax(mask), mask.shape)))
