import numpy as np
import xarray as xr

from kin_inputs.coordinates import coordinates


def test_arrays_with_the_same_labels_are_as_xarray_makes_them_and_share_no_changes():
    labels = {"kin": ["parents", "siblings"], "age": np.arange(3)}
    one, other = (xr.Dataset({"n": (list(labels), np.ones((2, 3)))}, coordinates(labels)) for _ in range(2))
    one.age.attrs["units"] = "years"
    one.indexes["kin"].name = "relative"
    plain = xr.Dataset({"n": (list(labels), np.ones((2, 3)))}, labels)
    xr.testing.assert_identical(other, plain)
    assert other.kin.dtype == plain.kin.dtype
    assert other.indexes["kin"].name == "kin"
    assert coordinates({"age": np.arange(3.0)})["age"].dtype == float
