"""A wrong model against a million right families: each fault must be caught, and named."""

import numpy as np
import pytest

import kinloss
from compare.checks import Checks
from compare.means import expected_means, mean_tests
from kin_inputs.kin import KinType

USA = kinloss.example("usa-2003")


@pytest.fixture(scope="module")
def simulation():
    return kinloss.simulate(USA, families=1_000_000)


def check(projection, simulation):
    return Checks.of([mean_tests(expected_means(projection), simulation)])


def test_the_right_model_passes(simulation):
    checks = check(kinloss.project(USA), simulation)
    assert checks.verdict == "agree"
    assert checks.detectable.throughout.max() < 0.01


def test_fertility_one_percent_too_high(simulation):
    failures = check(kinloss.project(USA.replace(fertility=USA.fertility * 1.01)), simulation).failures
    assert {"children", "siblings", "cousins"} <= set(failures.kin)


@pytest.mark.parametrize("cause", USA.causes)
def test_one_hazard_two_percent_too_high(simulation, cause):
    failures = check(kinloss.project(kinloss.scale_cause(USA, cause, 1.02)), simulation).failures
    assert failures.cause[0] == cause


def test_deaths_booked_a_year_late(simulation):
    late = kinloss.project(USA)
    for dataset in (late.kin, late.by_cause):
        dataset["deaths"] = dataset.deaths.shift(age_focal=1, fill_value=0)
    failures = check(late, simulation).failures
    assert set(failures.measure) == {"deaths"}
    assert failures.last_age.max() > 60


def test_parents_ages_not_weighted_by_population(simulation):
    unweighted = USA.replace(parent_ages=USA.fertility / USA.fertility.sum(axis=-1, keepdims=True))
    failures = check(kinloss.project(unweighted), simulation).failures
    assert "grandparents" in set(failures.kin)
    assert "children" not in set(failures.kin)


@pytest.mark.slow
def test_gkp_factor_8_for_aunts_and_uncles(monkeypatch):
    right = KinType.gkp_factor.fget
    monkeypatch.setattr(KinType, "gkp_factor", property(lambda t: 8 if t.kin == "aunts_uncles" else right(t)))
    failures = kinloss.validate(USA, gkp=True, families=1_000_000, exact=False).means.failures
    assert set(failures.kin) == {"aunts_uncles", "all"}


def test_two_causes_swapped_above_80(simulation):
    shares, pair = USA.cause_shares.copy(), [USA.causes.index(c) for c in ("stroke", "chronic_respiratory")]
    shares[..., 81:, pair] = np.flip(shares[..., 81:, pair], axis=-1)
    failures = check(kinloss.project(USA.replace(cause_shares=shares)), simulation).failures
    assert set(failures.cause) == {"stroke", "chronic_respiratory"}
