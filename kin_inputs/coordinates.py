"""Labels for xarray, whose indexes are made once: making them takes longer than a small model does."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr


def coordinates(labels: Mapping[str, Any]) -> xr.Coordinates:
    """The same as `xr.Coordinates(labels)`, for a list or array of labels on each axis."""
    variables: dict[Any, Any] = {}
    indexes = {}
    for dim, along in labels.items():
        array = np.asarray(along)
        # A copy, since pandas lets a user rename an index in place.
        indexes[dim] = _index(dim, array.dtype, tuple(array.tolist())).copy(deep=True)
        variables |= indexes[dim].create_variables()
    return xr.Coordinates(variables, indexes)


@lru_cache(maxsize=256)
def _index(dim: str, dtype: np.dtype[Any], labels: tuple[Any, ...]) -> xr.Index:
    return xr.Coordinates({dim: np.array(labels, dtype)}).xindexes[dim]
