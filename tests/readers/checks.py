"""Assertions that the readers' tests share."""

import numpy as np

ARRAYS = ("survival", "fertility", "cause_shares", "female_share", "population", "parent_ages")


def assert_same(rates, expected, rtol=0):
    assert (rates.years, rates.causes, rates.sexes) == (expected.years, expected.causes, expected.sexes)
    for name in ARRAYS:
        ours, theirs = getattr(rates, name), getattr(expected, name)
        assert (ours is None) == (theirs is None), name
        if ours is not None:
            np.testing.assert_allclose(ours, theirs, rtol=rtol, atol=0, err_msg=name)


def noted(rates, words):
    return any(words in note for note in rates.notes)
