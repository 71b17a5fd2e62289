"""Scenarios on the US example. Each comparison is to 5 standard errors: a chance failure once in 10,000 seeds."""

import numpy as np
import pytest
import xarray as xr
from cases import random_rates

import kinloss
from kinloss import Count, InputError
from microsim.counts import paired_difference

USA = kinloss.example("usa-2003")


def test_removing_cancer_raises_the_other_causes_and_leaves_two_dead_parents():
    effect = kinloss.effect(USA, kinloss.remove_cause(USA, "cancer"), families=50_000, kin="parents", ages=110)
    by_cause = effect.cumulative_deaths(by="cause").squeeze()
    assert not by_cause.scenario.sel(cause="cancer").any()
    assert (by_cause.difference.drop_sel(cause="cancer") > 0).all()
    np.testing.assert_allclose(by_cause.scenario.sum("cause"), 2, rtol=1e-12)
    matrix, simulated = by_cause.sel(source="matrix"), by_cause.sel(source="simulated")
    assert (abs(simulated.difference - matrix.difference) < 5 * simulated.difference_se).all()


def test_pairing_cuts_the_standard_error_of_a_small_effect():
    cut = kinloss.scale_cause(USA, "cancer", 0.9)
    found = kinloss.effect(USA, cut, families=20_000, ages=80).cumulative_deaths(cause="cancer", by=None).squeeze()
    matrix, simulated = found.sel(source="matrix"), found.sel(source="simulated")
    assert abs(simulated.difference - matrix.difference) < 5 * simulated.difference_se
    assert simulated.difference_se < simulated.independent_se / 3
    alone = [kinloss.simulate(rates, families=20_000, ages=80).summary for rates in (USA, cut)]
    errors = [one.mean_se.sel(measure="cumulative_deaths", kin="all", cause="cancer").item() for one in alone]
    assert simulated.independent_se == pytest.approx(np.hypot(*errors), rel=0.03)  # over 5 times its own error


def test_causes_that_a_scenario_leaves_alone_are_paired_too():
    effect = kinloss.effect(USA, kinloss.scale_cause(USA, "heart", 0.9), families=20_000, ages=80)
    matrix, simulated = (part.squeeze() for _, part in effect.cumulative_deaths(by="cause").groupby("source"))
    assert (abs(simulated.difference - matrix.difference) < 5 * simulated.difference_se).all()
    assert (simulated.difference_se < simulated.independent_se / 3).all()


def test_no_change_has_no_effect_and_no_error():
    rates = random_rates(71)
    effect = kinloss.effect(rates, kinloss.scale_cause(rates, "a", 1), families=2000, ages=6)
    for found in (effect.deaths(), effect.sd_age(by=None), effect.proportions(by=None), effect.growth()):
        assert not found.difference.any()
        assert not found.difference_se.sel(source="simulated").any()


def test_a_new_cause_counts_nothing_in_the_baseline():
    rates = random_rates(72, causes=1)
    scenario, counts = kinloss.add_cause(rates, "new", 0.1), {"new": Count("cumulative_deaths", cause="new")}
    found = kinloss.effect(rates, scenario, families=3000).count(counts)
    assert not found.baseline.any()
    assert (found.difference.sel(age_focal=5) > 0).all()
    questions = (kinloss.project(one).question for one in (rates, scenario))
    direct = paired_difference(*questions, counts, 3000, 1, None)
    xr.testing.assert_allclose(found.sel(source="simulated", drop=True), direct)


def test_the_matrix_model_alone():
    rates = random_rates(73)
    found = kinloss.effect(rates, kinloss.remove_cause(rates, "all", ages=0), families=0).living(kin="children")
    assert set(found) == {"baseline", "scenario", "difference"}
    assert "source" not in found.dims
    assert (found.difference.sel(age_focal=8) > 0).all()


def test_rates_of_another_shape_or_other_years_are_refused():
    with pytest.raises(InputError, match="same ages, sexes, years"):
        kinloss.effect(random_rates(1), random_rates(1, sexes=1))
    rates = random_rates(1, years=4)
    with pytest.raises(InputError, match="same ages, sexes, years"):
        kinloss.effect(rates.between(2000, 2002), rates.between(2001, 2003), period=2002)
