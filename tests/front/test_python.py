"""The API says what it takes, and helps with a slip."""

import inspect

import numpy as np
import pytest
from cases import random_rates

import kinloss

RATES = random_rates(1, years=2)
FIXED = RATES.in_year(2000)


@pytest.mark.parametrize(
    "verb", ["project", "simulate", "distribution", "validate", "bereaved", "explain_gap", "effect"]
)
def test_help_names_every_option(verb):
    function = getattr(kinloss, verb)
    parameters = inspect.signature(function).parameters.values()
    assert {"year", "kin", "ages"} <= {one.name for one in parameters if one.kind == one.KEYWORD_ONLY}
    assert all(f"\n{one.name}\n    " in function.__doc__ for one in parameters if one.kind == one.KEYWORD_ONLY)


def test_every_public_name_is_there_after_importing_kinloss():
    assert all(getattr(kinloss, name).__doc__ for name in dir(kinloss))
    assert kinloss.bereavement.orphanhood and kinloss.plots.save_figures
    with pytest.raises(AttributeError):
        _ = kinloss.projet


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda: kinloss.project(RATES, year="2000"), "without quotes"),
        (lambda: kinloss.project(FIXED, age=30), "Did you mean 'ages'"),
        (lambda: kinloss.simulate(FIXED, familes=3), "Did you mean 'families'"),
        (lambda: kinloss.project(FIXED, families=3), "an option of simulate"),
        (lambda: kinloss.Rates.from_arrays([0.9, 0], [1, 1], causes=np.ones((2, 2))), "must map each cause"),
        (lambda: kinloss.remove_cause(kinloss.project(FIXED), "a"), "Projection"),
        (lambda: kinloss.distribution(FIXED, kin="parents").distributions.sel(kin="parents", age=8), "'age_focal'"),
        (lambda: kinloss.analyse(kinloss.project(FIXED)).living(age=3), "Did you mean 'ages'"),
    ],
)
def test_a_slip_gets_help(slip, words):
    with pytest.raises(kinloss.InputError, match=words):
        slip()


def test_numbers_as_age_groups_are_warned_of():
    with pytest.warns(UserWarning, match=r'3 single ages.*"0-3,4-7,8\+"') as caught:
        result = kinloss.bereaved(FIXED, age_groups=[0, 4, 8], families=0)
    assert caught[0].filename == __file__
    assert result.age_groups == ("all", "0", "4", "8")
