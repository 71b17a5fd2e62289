"""Arrays whose axes have names but no labels, for formulas that run once for each of hundreds of cells.

Arithmetic on an `xarray.Variable` goes by the names of its axes, without the cost of aligning labels. The axis
``view`` has an entry for each period or cohort, or a single one for fixed rates.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from kin_inputs.arrays import Floats
from kin_inputs.question import Question


def named(question: Question, array: xr.DataArray) -> xr.Variable:
    """One of a result's arrays, with ``view`` in place of any `year` or `cohort`."""
    dims = [dim for dim in array.dims if dim not in question.view_dims]
    values = array.variable.transpose(*question.view_dims, *dims).values
    return xr.Variable(("view", *dims), values if question.view_dims else values[None])


def labelled(question: Question, array: xr.Variable, dims: Sequence[str], **labels: Sequence[object]) -> xr.DataArray:
    """The reverse of `named`, with `dims` in this order. Keywords give labels other than the question's."""
    return question.label(array.transpose("view", *dims).values, dims, None, **labels)


def total(array: xr.Variable, *dims: str) -> xr.Variable:
    """The sum over `dims`. Unlike xarray's own, it leaves a NaN a NaN."""
    kept = [dim for dim in array.dims if dim not in dims]
    return xr.Variable(kept, array.values.sum(axis=array.get_axis_num(dims)))


def spread(array: xr.Variable, like: xr.Variable) -> Floats:
    """The values of `array` with the axes of `like`, for a function that takes its axes by position."""
    return array.values if array.dims == like.dims else array.set_dims(like.sizes).values


def widened(array: xr.Variable, dim: str, size: int) -> xr.Variable:
    """`array` with zeros added along `dim`, until it has at least this size."""
    widths = [(0, max(size - array.sizes[dim], 0) if one == dim else 0) for one in array.dims]
    return xr.Variable(array.dims, np.pad(array.values, widths))


def at_least(by_count: xr.Variable, size: int) -> xr.Variable:
    """From the share or number with each ``count`` to that with at least so many, for the counts below `size`."""
    backwards = widened(by_count, "count", size).isel(count=slice(None, None, -1))
    return backwards.reduce(np.cumsum, "count").isel(count=slice(None, None, -1)).isel(count=slice(size))
