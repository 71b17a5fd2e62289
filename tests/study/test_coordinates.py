import numpy as np
import pytest
import xarray as xr

from kin_inputs.coordinates import labelled_array, labelled_dataset

LABELS, ONES = {"kin": ["parents", "siblings"], "age": np.arange(3)}, np.ones((2, 3), int)


@pytest.mark.parametrize(
    ("make", "plain"),
    [
        (lambda labels: labelled_array(ONES, list(labels), labels, "n"), xr.DataArray(ONES, LABELS, list(LABELS), "n")),
        (
            lambda labels: labelled_dataset({"n": ONES}, list(labels), labels),
            xr.Dataset({"n": (list(LABELS), ONES)}, LABELS),
        ),
    ],
)
def test_arrays_with_the_same_labels_are_as_xarray_makes_them_and_share_no_changes(make, plain):
    one = make(LABELS)
    one.age.attrs["units"] = one.attrs["units"] = "years"
    one.indexes["kin"].name = "relative"
    other = make(LABELS)
    xr.testing.assert_identical(other, plain)
    assert other.kin.dtype == plain.kin.dtype
    assert other.indexes["kin"].name == "kin"
    assert make(LABELS | {"age": np.arange(3.0)})["age"].dtype == float
