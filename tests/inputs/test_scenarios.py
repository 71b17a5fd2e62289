import numpy as np
import pytest
from cases import random_rates

from kin_inputs.errors import InputError
from kin_inputs.rates import Rates
from kin_inputs.scenarios import add_cause, add_hazard, hazards, remove_cause, scale_cause

# Hazards of 0.3 and 0.1 at age 0, nobody dies at 1, and everybody at 2 and 3.
TINY = Rates.from_arrays([np.exp(-0.4), 1, 0, 0], [1, 1, 0, 0], causes={"a": [3, 1, 1, 1], "b": [1, 1, 1, 0]})


def test_scaling_by_hand():
    rates = scale_cause(TINY, "a", 2)
    assert rates.survival.ravel() == pytest.approx([np.exp(-0.7), 1, 0, 0])
    assert rates.cause_shares[0, 0, :, 0] == pytest.approx([6 / 7, 0.5, 2 / 3, 1])
    assert rates.notes[-1] == "Scenario: the hazard of a is multiplied by 2."


def test_removing_the_only_cause_at_a_closed_last_age_leaves_it_closed():
    rates = remove_cause(TINY, "a")
    assert rates.survival.ravel() == pytest.approx([np.exp(-0.1), 1, 0, 0])
    assert rates.causes == ("a", "b", "unclassified")
    assert rates.cause_shares[0, 0, 2:].tolist() == [[0, 1, 0], [0, 0, 1]]


def test_adding_by_hand():
    assert hazards(add_hazard(TINY, "b", 0.2))[0, 0, :2].ravel() == pytest.approx([0.3, 0.3, 0, 0.2])
    assert hazards(add_hazard(TINY, "a", -0.3, ages=0))[0, 0, 0] == pytest.approx([0, 0.1])
    rates = add_cause(TINY, "new", 0.5, ages=[1, 2])
    assert rates.survival.ravel() == pytest.approx([np.exp(-0.4), np.exp(-0.5), 0, 0])
    assert rates.cause_shares[0, 0, :, 2].tolist() == [0, 1, 0, 0]
    assert add_cause(Rates.from_arrays([0.5, 0], [1, 1]), "new", 0.1).causes == ("other", "new")


def test_a_change_stays_where_it_is_confined():
    base = random_rates(1, years=4)
    rates = scale_cause(base, "b", 0.5, ages=range(3, 6), sex="male", years=2002)
    assert np.argwhere(rates.survival != base.survival).tolist() == [[2, 1, 3], [2, 1, 4], [2, 1, 5]]
    np.testing.assert_allclose(hazards(rates)[..., 0], hazards(base)[..., 0], rtol=1e-12)
    assert rates.notes[-1].endswith("for males at ages 3-5 in 2002.")


def test_ages_and_years_may_be_iterators():
    base = random_rates(1, years=4)
    for change in (scale_cause, add_hazard):
        rates = change(base, "a", 0.5, ages=iter([3, 4]), years=iter([2001]), sex="male")
        assert np.argwhere(rates.survival != base.survival).tolist() == [[1, 1, 3], [1, 1, 4]]
        assert rates.notes[-1].endswith("at ages 3, 4 in 2001.")


def test_a_change_in_the_first_or_last_year_is_said_to_last():
    base = random_rates(1, years=4)
    assert "2000 stand for all earlier years" in add_cause(base, "war", 0.1, years=2000).notes[-1]
    assert "2003 stand for all later years" in add_cause(base, "war", 0.1, years=2003).notes[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: scale_cause(TINY, "a", -1), "can't be negative"),
        (lambda: add_hazard(TINY, "b", -0.2, ages=0), "hazard of b -0.1 for females aged 0"),
        (lambda: add_cause(TINY, "c", -0.1), "can't be negative"),
        (lambda: add_cause(TINY, "a", 0.1), "already a cause"),
        (lambda: scale_cause(TINY, "z", 1), "one of: a, b, all"),
        (lambda: scale_cause(TINY, "a", [1, 2]), "fits"),
        (lambda: scale_cause(TINY, "a", {0: 2}), "fits"),
        (lambda: scale_cause(TINY, "a", 2, ages=range(3, 1)), "ages is empty"),
        (lambda: add_cause(TINY, " ", 0.1), "must be some text"),
    ],
)
def test_bad_scenarios_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        change()


def test_a_span_is_typed_as_one_and_a_pair_is_refused():
    base = random_rates(2, years=6)
    typed, listed = (scale_cause(base, "a", 2, years=years) for years in ("2001-2004", range(2001, 2005)))
    assert (typed.survival == listed.survival).all()
    with pytest.raises(InputError, match="may mean two or a span"):
        scale_cause(base, "a", 2, years=(2001, 2004))
