"""Labels for xarray, whose indexes are made once: making them takes longer than a small model does."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr


def coordinates(labels: Mapping[str, Any]) -> xr.Coordinates:
    """The same as `xr.Coordinates(labels)`, for a list or array of labels on each axis."""
    variables, indexes = {}, {}
    for dim, along in labels.items():
        array = np.asarray(along)
        variables[dim], indexes[dim] = _axis(dim, array.dtype, tuple(array.tolist()))
    return xr.Coordinates(variables, indexes)


@lru_cache(maxsize=256)
def _axis(dim: str, dtype: np.dtype[Any], labels: tuple[Any, ...]) -> tuple[xr.Variable, Any]:
    axis = xr.Coordinates({dim: np.array(labels, dtype)})
    return axis.variables[dim], axis.xindexes[dim]
