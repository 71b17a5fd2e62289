import numpy as np
import pytest
from cases import random_rates

from kin_inputs.errors import InputError
from kin_inputs.indicators import indicators
from kin_inputs.kin import KinType, kin_groups, kin_types
from kin_inputs.question import ask
from kin_inputs.rates import Rates

GOOD = {"survival": [0.9, 0.8, 0.5, 0], "fertility": [0, 1, 2, 0]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"survival": [0.9, 1.7, 0.5, 0]}, "female, age 1: survival is 1.7, but a probability is at most 1"),
        ({"fertility": [0, -1, 2, 0]}, "age 1: fertility is -1, but it can't be negative"),
        ({"fertility": [0, np.nan, 2, 0]}, "must be a number"),
        ({"fertility": [0, 0, 0, 0]}, "no fertility at all"),
        ({"fertility": [0, 900, 800, 0]}, "per 1,000"),
        ({"fertility": [0, 1, 2]}, "there are 4 ages"),
        ({"fertility": "many"}, "array of numbers"),
        ({"female_share": 1.05}, "at most 1"),
        ({"male_fertility": [0, 1, 1, 0]}, "without male_survival"),
        ({"population": [5, 0, 0, 5]}, "of an age to be a parent"),
        ({"parent_ages": [0, 0.5, 0.2, 0]}, "must be 1"),
        ({"years": [2000, 2002]}, "consecutive"),
        ({"causes": {"all": [1] * 4, "heart": [1] * 4}}, "kept for their sum"),
        ({"causes": {"heart": [1, -1, 1, 1]}}, "'heart' has a negative"),
    ],
)
def test_bad_rates_are_refused_with_the_reason(change, message):
    with pytest.raises(InputError, match=message):
        Rates.from_arrays(**GOOD | change)


def test_rates_are_immutable_copies():
    survival = np.array(GOOD["survival"])
    rates = Rates.from_arrays(survival, GOOD["fertility"])
    survival[0] = 0.1
    assert rates.survival[0, 0, 0] == 0.9
    with pytest.raises(ValueError, match="read-only"):
        rates.survival[0, 0, 0] = 0.1


def test_years_without_causes_are_unclassified():
    causes = {"heart": [[np.nan] * 4, [3] * 4], "other": [[np.nan] * 4, [1] * 4]}
    rates = Rates.from_arrays(**GOOD, causes=causes, years=[2000, 2001])
    assert rates.causes == ("heart", "other", "unclassified")
    assert rates.cause_shares[:, 0, 0].tolist() == [[0, 0, 1], [0.75, 0.25, 0]]


def test_missing_male_fertility_is_female_fertility_and_is_noted():
    rates = Rates.from_arrays(**GOOD, male_survival=[0.5, 0.5, 0.5, 0])
    assert rates.fertility[0, 1].tolist() == GOOD["fertility"]
    assert "No male fertility" in rates.notes[0]


def test_indicators_by_hand():
    row = indicators(Rates.from_arrays([1, 0.8, 0.5], [0, 1, 2], female_share=0.5)).iloc[0]
    # 0.8 reach the open age, and begin two steps there on average.
    assert (row.e0, row.tfr, row.r0) == pytest.approx((1 + 1 + 1.6 - 0.5, 3, (1 + 2 * 1.6) / 2))


def test_kin_names():
    assert len(kin_types("all")) == 14
    assert kin_types("caswell:d") == kin_types("demokin:m") == (KinType(1, 0),)
    assert kin_types("caswell:m") == kin_types("older_siblings") == (KinType(1, 1, "older"),)
    assert kin_types("up_3_down_3") == kin_types("second_cousins")
    assert list(kin_groups(kin_types("parents,older_siblings"))) == ["parents", "older_siblings", "selected"]


@pytest.mark.parametrize(
    ("years", "options", "message"),
    [
        (0, {"kin": "m"}, "caswell:m for older_siblings, or demokin:m for parents"),
        (0, {"kin": "a"}, "caswell:a for children, or demokin:a for aunts_uncles"),
        (0, {"kin": "oa"}, "demokin:oa for older_aunts_uncles"),
        (0, {"kin": "uncles"}, "not known"),
        (0, {"kin": "older_parents"}, "not known"),
        (0, {"ages": [3, 12]}, "from 0 to 11"),
        (0, {"gkp": "false"}, "True or False"),
        (0, {"ages": "2-x"}, "whole number"),
        (0, {"timing": "late"}, "published, consistent"),
        (0, {"focal_sex": "male"}, "women only"),
        (0, {"period": 2000}, "these are fixed"),
        (3, {}, "Choose --year"),
        (3, {"year": 1990}, "no rates for 1990. They cover 2000 to 2002"),
        (3, {"cohort": 2003}, "no rates for 2003"),
        (3, {"period": 2000, "cohort": 2000}, "only one of"),
    ],
)
def test_bad_options_are_refused_with_the_reason(years, options, message):
    with pytest.raises(InputError, match=message):
        ask(random_rates(1, sexes=1, years=years), **options)


def test_an_empty_choice_of_ages_is_not_taken_for_all():
    with pytest.raises(InputError, match="ages is empty"):
        ask(Rates.from_arrays([0.8, 0.5, 0], [0, 2, 0]), ages=range(2, 1))
