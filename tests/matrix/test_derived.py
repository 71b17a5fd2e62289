"""Bereavement, growth and populations at risk, with stages."""

import numpy as np
import pytest
from cases import random_rates, random_staged_rates
from matrix_cases import identical_stages, two_births_at_most

from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.losses import ask_losses
from kin_inputs.question import ask
from kin_inputs.rates import Rates
from kin_inputs.stages import Stages
from matrix_model.bereavement import probabilities
from matrix_model.child_loss import quartiles, survivors
from matrix_model.cohort_component import counterfactual_population, project_population
from matrix_model.exact import exact
from matrix_model.growth import growth
from matrix_model.parents import year_later
from matrix_model.stable import stable_by_stage

KIN = "mother,father,siblings,children,close_kin,parents,both_parents"


def frail_and_robust(**attributes):
    """A quarter are born frail: they survive a step with chance 0.5, not 1, and have 3 births at age 1, not 2."""
    survival, fertility = np.array([[0.5, 1], [0.5, 1], [0, 0]]), np.array([[0, 0], [3, 2], [0, 0]])
    years = max(len(attributes.get("years", ())), 1)
    stages = Stages(
        names=("frail", "robust"),
        survival=np.tile(survival, (years, 1, 1, 1)),
        fertility=fertility,
        birth_stages=np.array([0.25, 0.75]),
    )
    return Rates.from_stages(stages, female_share=0.5, **attributes)


@pytest.mark.parametrize("since", [None, "birth", 2003])
def test_bereavement_with_identical_stages_is_that_without(since):
    plain = random_rates(1, ages=8, years=6)
    options = {"since": since, "by_cause": True, "kin": KIN, "timing": "consistent", "period": [2003, 2005]}
    without, staged = (probabilities(ask_losses(r, **options)) for r in (plain, identical_stages(plain, 2, True)))
    for method, values in without.items():
        np.testing.assert_allclose(staged[method], values, rtol=0, atol=1e-12, err_msg=method)


@pytest.mark.parametrize("kind", ["parity", "inherited"])
def test_a_years_bereavement_is_the_prevalence_of_that_years_deaths(kind):
    rates = random_staged_rates(2, kind, ages=8, years=4).replace(step=5, years=range(2000, 2020, 5))
    options = {"period": 2010, "focal_sex": "male", "stage_kin": rates.stages.names[:2], "ages": [20, 30]}
    options["focal_stage"] = rates.stages.names[1]
    found = probabilities(ask_losses(rates, kin="father,children,close_kin", **options))["exact"][0, :, 0, 0]
    result = exact(ask(rates, **options))
    counts = [{"kin": "parents", "sex": "male"}, {"kin": "children"}, {"kin": "parents,siblings,children"}]
    for values, count in zip(found, counts, strict=True):
        np.testing.assert_allclose(values, result.summarise(Count("deaths", **count)).prevalence[0], rtol=1e-12)


def test_a_mothers_loss_of_children_under_parity_is_not_poisson():
    rates = two_births_at_most().replace(survival=np.array([[[0.5, 1, 1, 1, 0]]]))
    lost = probabilities(ask_losses(rates, kin="children", since="birth", ages=3))["exact"].item()
    # A quarter of women have one birth and half have two. Each is a girl who dies with chance 0.8 × 0.5.
    assert lost == pytest.approx(0.25 * 0.4 + 0.5 * (1 - 0.6**2))
    with pytest.raises(InputError, match="--timing published"):
        probabilities(ask_losses(rates, timing="published"))


def test_orphanhood_depends_on_the_mothers_stage_at_the_birth():
    # The frail are 1/7 of women aged 1, but have 1/5 of the births. Whoever survives that step dies in the next.
    assert probabilities(ask_losses(frail_and_robust(), kin="mother", ages=0))["exact"].item() == pytest.approx(0.9)


def test_survivors_and_growth_by_hand():
    rates = frail_and_robust(step=5)
    assert survivors(ask(rates))[0] == pytest.approx([1, 0.875, 0.8125, 0])
    r0 = 0.5 * (0.125 * 3 + 0.75 * 2)
    assert growth(rates) == pytest.approx([r0 ** (1 / 10), r0, 5])
    apart = rates.replace(stages=rates.stages.replace(birth_stages=np.eye(2)))
    assert growth(apart) == pytest.approx([1, 1, 5])
    assert quartiles(np.ones(4), step=5) == pytest.approx([5, 10, 15])


@pytest.mark.parametrize("kind", ["parity", "inherited"])
def test_the_stable_population_grows_at_its_rate_in_every_stage(kind):
    rates = random_staged_rates(3, kind, open_last_age=True)
    stable = stable_by_stage(rates)
    np.testing.assert_allclose(year_later(rates, 0, stable), growth(rates)[0] * stable, rtol=1e-11, atol=1e-15)


def test_a_projected_population_has_the_cohorts_stages():
    rates = frail_and_robust(years=(2000, 2001, 2002), population=np.full((3, 1, 3), 70.0))
    projected = project_population(rates, 2000).population[:, 0]
    assert projected[1] == pytest.approx([0.5 * (10 * 3 + 60 * 2), 70 * 0.875, 10 * 0.5 + 60])
    moves = np.array(rates.stages.moves)
    moves[1:, :, :, 0] = [0, 1]
    cured = counterfactual_population(rates, rates.replace(stages=rates.stages.replace(moves=moves))).population
    assert cured[:2] == pytest.approx(70)
    assert cured[2, 0, 1:] == pytest.approx([70 / 0.875, 70 * 70 / 65])
