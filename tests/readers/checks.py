"""Assertions that the readers' tests share."""

import re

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


def following(message, which=None):
    """The keywords for the options that a message advises: all of them, or those at the positions given."""
    advised = re.findall(r"--(column|where|mortality-\w+|population-unit) ('[^']+'|\d+|[a-z]x\b)", message)
    assert advised, message
    options = {}
    for flag, text in advised if which is None else [advised[index] for index in which]:
        if flag in ("column", "where"):
            name, value = text.strip("'").split("=", 1)
            options.setdefault(flag, {}).setdefault(name, []).append(value)
        else:
            options[flag.replace("-", "_")] = int(text) if text.isdecimal() else text
    return options
