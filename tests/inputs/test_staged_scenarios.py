"""Scenarios on rates with stages or longer steps, and the messages for near misses."""

import numpy as np
import pandas as pd
import pytest
from cases import random_rates, random_staged_rates

from kin_inputs.errors import InputError
from kin_inputs.improvement import follow_trend
from kin_inputs.indicators import life_expectancy
from kin_inputs.losses import ask_losses
from kin_inputs.male_fertility import impute_male_fertility
from kin_inputs.question import ask
from kin_inputs.rates import Rates
from kin_inputs.scenarios import add_cause, add_hazard, paired, remove_cause, scale_cause
from kin_inputs.uncertain import draw_rates

MOVING = random_staged_rates(1, "moving", years=4, open_last_age=True)
YEARLY = random_rates(2, years=4, open_last_age=True)
STEPPED = YEARLY.replace(years=(2000, 2005, 2010, 2015), step=5)


def stage_hazards(rates):
    return -np.log(rates.stages.survival)[..., None] * rates.stages.cause_shares


def test_a_cause_is_scaled_in_every_stage_or_in_those_named():
    np.testing.assert_allclose(stage_hazards(scale_cause(MOVING, "a", 2)), stage_hazards(MOVING) * [2, 1])
    one = remove_cause(MOVING, "b", stage="v")
    np.testing.assert_allclose(stage_hazards(one), stage_hazards(MOVING) * [[1, 1], [1, 0], [1, 1]])
    assert (one.stages.moves == MOVING.stages.moves).all() and "in stage v" in one.notes[-1]


def test_a_new_cause_in_one_parity_keeps_fertility_and_pairs_with_its_baseline():
    rates = random_staged_rates(3, causes=1, open_last_age=True)
    changed = add_cause(rates, "new", 0.3, stage=0)
    assert changed.causes == ("other", "new")
    np.testing.assert_allclose(stage_hazards(changed)[0, 0, 5, :, 1], [0.3, 0, 0])
    np.testing.assert_allclose((changed.stages.shares * changed.stages.fertility).sum(axis=-1), rates.fertility)
    before, _ = paired(ask(rates), ask(changed))
    assert before.rates.stages.cause_shares[0, 0, 5].tolist() == [[1, 0]] * 3


def test_trends_and_draws_reach_the_stages():
    hazard = -np.log(follow_trend(MOVING, (2000, 2001)).stages.survival)
    np.testing.assert_allclose(hazard[3] / hazard[2], hazard[1] / hazard[0])
    bounds = pd.DataFrame({"age": ["0+"], "mx": 1.0, "lower": 0.5, "upper": 2.0})
    drawn = next(draw_rates(MOVING, bounds, correlation="full"))
    factor = stage_hazards(drawn) / stage_hazards(MOVING)
    assert np.ptp(factor) < 1e-9 < abs(factor.mean() - 1)
    with pytest.raises(InputError, match="differs by stage"):
        impute_male_fertility(MOVING, (2000, 2002))


def test_longer_steps_take_ages_years_and_hazards_in_years():
    changed = add_hazard(STEPPED, "a", 0.01, ages="10-19", years=2005)
    assert (changed.survival == add_hazard(YEARLY, "a", 0.05, ages=[2, 3], years=2001).survival).all()
    np.testing.assert_allclose(
        follow_trend(STEPPED, (2000, 2005)).survival, follow_trend(YEARLY, (2000, 2001)).survival
    )
    np.testing.assert_allclose(life_expectancy(STEPPED), 5 * life_expectancy(YEARLY))
    windows = ask_losses(STEPPED, period=2015, since=2005), ask_losses(YEARLY, period=2003, since=2001)
    assert [c.first_age for c in windows[0].cohorts()] == [c.first_age for c in windows[1].cohorts()]
    bounds = pd.DataFrame({"age": ["10-19"], "mx": 1.0, "lower": 0.5, "upper": 2.0})
    drawn = next(draw_rates(STEPPED, bounds, correlation="full"))
    assert np.flatnonzero(np.abs(drawn.survival - STEPPED.survival)[0, 0] > 1e-9).tolist() == [2, 3]
    with pytest.raises(InputError, match="whole steps"):
        remove_cause(STEPPED, "a", ages="12-19")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ask(YEARLY, year="2000"), "Write 2000 without quotes"),
        (lambda: ask(YEARLY, year=2000, kin="cousin"), "Did you mean 'cousins'"),
        (lambda: remove_cause(add_cause(YEARLY, "cancer", 0.1), "Cancre"), "Did you mean 'cancer'"),
        (lambda: remove_cause(ask_losses(YEARLY), "a"), r"its \.question\.rates"),
        (lambda: Rates.from_arrays([0.9, 0], [1, 1], causes=np.ones((2, 2))), "map each cause's name"),
    ],
)
def test_a_near_miss_is_told_what_to_write(call, message):
    with pytest.raises(InputError, match=message):
        call()
