"""Names for the kinds of array and number that the kernels use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Int32s = NDArray[np.int32]
Int16s = NDArray[np.int16]
UInt64s = NDArray[np.uint64]
UInt32s = NDArray[np.uint32]
UInt16s = NDArray[np.uint16]
UInt8s = NDArray[np.uint8]

# A whole number inside a kernel. numba gives it a width by rules that a type checker doesn't know.
Whole = Any
