"""Rates by stage, and questions about them."""

import numpy as np
import pandas as pd
import pytest
from cases import random_rates, random_staged_rates, reference_stage_rates, shared

from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.kin import RELATIONS
from kin_inputs.question import ask
from kin_inputs.rates import Rates
from kin_inputs.stages import Stages

KINDS = ("parity", "moving", "inherited")


def cohort_rates(stages, sex, born):
    """A cohort's fertility and survival at each age, followed one person-share at a time."""
    alive, rows = stages.birth_stages[0], []
    for age in range(stages.survival.shape[2]):
        at = (max(born + age, 0), sex, age)
        if at[0] == len(stages.survival):
            break
        later = alive @ stages.moves[at] * stages.survival[at]
        rows.append((at, alive @ stages.fertility[at] / alive.sum(), later.sum() / alive.sum()))
        alive = later
    return rows


def test_keeping_the_us_rates_gives_the_reference_chances():
    rates = reference_stage_rates("usa_2003_parity_two_sex")
    expected = pd.read_csv(shared("reference/stages/usa_2003_parity_two_sex/expected_birth_probability.csv"))
    np.testing.assert_allclose(rates.stages.fertility.ravel(), expected.birth_probability, rtol=0, atol=1e-11)


@pytest.mark.parametrize("kind", ["parity", "moving"])
@pytest.mark.parametrize("born", [-4, 0, 3])
def test_every_cohort_has_the_rates_by_age(kind, born):
    rates = random_staged_rates(1, kind, years=9)
    for at, fertility, survival in cohort_rates(rates.stages, 1, born):
        assert (fertility, survival) == pytest.approx((rates.fertility[at], rates.survival[at]), abs=1e-13)
    if kind == "parity":
        assert (rates.fertility == random_rates(1, years=9).fertility).all()


def test_one_year_of_a_pattern_keeps_that_years_rates():
    rates = random_staged_rates(2, years=6)
    held = rates.in_year(2004)
    fertility = [f for _, f, _ in cohort_rates(held.stages, 0, -20)]
    np.testing.assert_allclose(fertility, rates.fertility[4, 0], atol=1e-13)
    assert np.abs(held.stages.fertility[0] - rates.stages.fertility[4]).max() > 0.01


@pytest.mark.parametrize("kind", KINDS)
def test_sexes_carry_their_stages(kind):
    rates = random_staged_rates(3, kind, years=3, open_last_age=True)
    women = rates.one_sex()
    np.testing.assert_allclose(women.stages.fertility, rates.stages.fertility[:, :1], atol=1e-12)
    both = women.identical_sexes()
    np.testing.assert_array_equal(both.stages.moves[:, 0], both.stages.moves[:, 1])
    if kind != "inherited":
        np.testing.assert_allclose(both.fertility[:, 1] / 2, women.fertility[:, 0] * women.birth_shares, atol=1e-12)


def test_replacing_an_average_reaches_the_stages_or_is_refused():
    rates = random_staged_rates(4)
    changed = rates.replace(survival=rates.survival**2, fertility=rates.fertility / 2)
    for at, fertility, survival in cohort_rates(changed.stages, 0, -20):
        assert (fertility, survival) == pytest.approx((rates.fertility[at] / 2, rates.survival[at] ** 2))
    moving = random_staged_rates(4, "moving")
    with pytest.raises(InputError, match="survival differs by stage"):
        moving.replace(survival=rates.survival)
    with pytest.raises(InputError, match="not the average over the stages"):
        Rates(survival=rates.survival, fertility=rates.fertility, stages=moving.stages)
    with pytest.raises(InputError, match=r"female, age \d+: the parity pattern can't reach"):
        rates.replace(fertility=rates.fertility * 3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"moves": np.full((3, 3), 0.3)}, "sum of moves is 0.9"),
        ({"names": ("a", "a", "b")}, "name of its own"),
        ({"names": tuple(range(21))}, "limit is 20"),
        ({"fertility": np.ones(4)}, "doesn't fit"),
        ({"birth_stages": -np.eye(3)}, "not negative"),
    ],
)
def test_bad_stages_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        random_staged_rates(5, "moving").stages.replace(**changes)


def test_rates_without_stages_have_one():
    rates = random_rates(6)
    assert isinstance(rates.staged, Stages) and rates.staged.names == ("all",)
    assert (rates.staged.cause_shares[:, :, :, 0] == rates.cause_shares).all()
    assert ask(rates).timing == "published"
    with pytest.raises(InputError, match="has no stages"):
        ask(rates, focal_stage="0")


def test_a_question_names_stages():
    question = ask(random_staged_rates(7, stages=4), stage_kin="1+", focal_stage=0)
    assert (question.timing, question.stage_kin, question.focal_stage) == ("consistent", ("1", "2", "3+"), ("0",))
    assert Count(stage={"all": 1, "2": 5}).weights(question).stage.tolist() == [0, 1, 5, 1]
    assert ask(question.rates, **question.options).options == question.options
    with pytest.raises(InputError, match="one of: 0, 1, 2, 3"):
        ask(question.rates, stage_kin="7")
    with pytest.raises(InputError, match="--gkp"):
        ask(question.rates, gkp=True)


def test_steps_of_five_years_are_asked_and_labelled_in_years():
    rates = random_rates(8, years=4).replace(years=(2000, 2005, 2010, 2015), step=5)
    question = ask(rates, period=2010, ages=[5, 40])
    assert (question.ages, question.age_labels, question.birth_row(0, 8)) == ((1, 8), (5, 40), -6)
    assert question.coords(["age_kin"])["age_kin"][-1] == 55
    weights = Count("cumulative_deaths", since=10, half_life=5, weight={20: 1}).weights(question)
    assert (weights.since, weights.memory, weights.by_age[0, 0].argmax()) == (2, 0.5, 4)
    with pytest.raises(InputError, match="multiple"):
        ask(rates, period=2010, ages=42)


def test_stages_are_made_from_lists_by_age_and_stage():
    stages = Stages(
        names=("town", "country"),
        survival=[[0.9, 0.5], [0.8, 0.4], [0, 0]],
        fertility=[[0, 0], [2, 4], [0, 0]],
        moves=[[0.5, 0.5], [0, 1]],
    )
    rates = Rates.from_stages(stages)
    assert rates.survival[0, 0, 0] == pytest.approx(0.7)
    assert rates.fertility[0, 0, 1] == pytest.approx((0.45 * 2 + 0.25 * 4) / 0.7)


def test_a_count_refuses_kin_that_only_a_population_has():
    with pytest.raises(InputError, match="Only a whole population"):
        Count(kin=next(iter(RELATIONS))).weights(ask(random_rates(9)))
