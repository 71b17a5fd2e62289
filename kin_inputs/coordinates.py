"""Labelled arrays, as copies of blank ones: xarray takes longer to make its indexes than a small model takes to run."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

_Labels = tuple[tuple[str, np.dtype[Any], tuple[Any, ...]], ...]


def labelled_array(
    values: NDArray[Any], dims: Sequence[str], labels: Mapping[str, Any], name: str | None
) -> xr.DataArray:
    """The same as `xr.DataArray(values, labels, dims, name)`, for a list or array of labels on some axes."""
    # The copies are deep, since pandas lets a user rename an index in place.
    return _blank_array(np.shape(values), tuple(dims), _frozen(labels), name).copy(deep=True, data=values)


def labelled_dataset(arrays: Mapping[str, NDArray[Any]], dims: Sequence[str], labels: Mapping[str, Any]) -> xr.Dataset:
    """The same for several arrays of one shape."""
    shape = next(iter(arrays.values())).shape
    return _blank_dataset(shape, tuple(dims), _frozen(labels), tuple(arrays)).copy(deep=True, data=arrays)


def _frozen(labels: Mapping[str, Any]) -> _Labels:
    arrays = {dim: np.asarray(along) for dim, along in labels.items()}
    return tuple((dim, array.dtype, tuple(array.tolist())) for dim, array in arrays.items())


def _thawed(labels: _Labels) -> dict[str, NDArray[Any]]:
    return {dim: np.array(along, dtype) for dim, dtype, along in labels}


@lru_cache(maxsize=256)
def _blank_array(shape: tuple[int, ...], dims: tuple[str, ...], labels: _Labels, name: str | None) -> xr.DataArray:
    return xr.DataArray(np.broadcast_to(0.0, shape), _thawed(labels), dims, name)


@lru_cache(maxsize=32)
def _blank_dataset(
    shape: tuple[int, ...], dims: tuple[str, ...], labels: _Labels, names: tuple[str, ...]
) -> xr.Dataset:
    return xr.Dataset(dict.fromkeys(names, (dims, np.broadcast_to(0.0, shape))), _thawed(labels))
