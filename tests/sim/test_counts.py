"""Weighted counts in the three engines. A test with z-scores fails by chance for under 1 seed in 1,000."""

import numpy as np
import pytest
import xarray as xr
from cases import random_rates

from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.question import TIMINGS, ask
from kin_inputs.scenarios import scale_cause
from matrix_model.exact import exact
from matrix_model.projection import project
from microsim.counts import paired_difference
from microsim.simulation import simulate

RISING = np.linspace(0.1, 0.9, 12)
COUNTS = {
    "weighted": Count("living", kin={"siblings": 0.5, "cousins": 0.125}, weight=RISING),
    "older": Count("cumulative_deaths", weight=lambda age_kin, age_focal: age_kin > age_focal),
    "fading": Count("cumulative_deaths", half_life=2, before_birth=True, cause={"a": 2, "b": -1}),
    "condition": Count("living", chance=RISING, sex="male"),
    "year": Count("deaths", cause="b", kin=["parents", "second_cousins"], chance=RISING),
    "window": Count("cumulative_deaths", since=3, sex="female"),
    "ever": Count("cumulative_deaths", before_birth=True),
}
WHOLE = ["condition", "year", "window", "ever"]


def assert_within(observed, expected, error):
    assert (abs(observed - expected) <= 5 * error + 1e-12).all()


@pytest.mark.slow
@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("when", [{}, {"period": 2011}, {"cohort": 2009}], ids=["fixed", "period", "cohort"])
def test_the_engines_agree_on_weighted_counts(timing, when):
    question = ask(random_rates(31, years=12 * len(when), open_last_age=True), timing=timing, ages=[0, 4, 9], **when)
    means, known, simulated = project(question), exact(question), simulate(question, 30_000).count(COUNTS)
    for name, count in COUNTS.items():
        one = simulated.sel(count=name, drop=True)
        assert_within(one["mean"], means.count(count), one.mean_se)
        if name in WHOLE:
            truth = known.summarise(count)
            xr.testing.assert_allclose(truth["mean"], means.count(count), rtol=0, atol=1e-9)
            assert_within(
                one.prevalence, truth.prevalence, np.sqrt(truth.prevalence * (1 - truth.prevalence) / 1e4) + 1e-4
            )


def test_a_count_is_of_the_same_families_as_the_tallies():
    result = simulate(ask(random_rates(32)), 3000)
    for measure, cause in (("living", "all"), ("deaths", "a"), ("cumulative_deaths", "b")):
        count, tallied = (
            result.count(Count(measure, kin="cousins", cause=cause)),
            result.summary.sel(kin="cousins", measure=measure, cause=cause),
        )
        for name in ("mean", "mean_se", "prevalence"):
            np.testing.assert_allclose(count[name], tallied[name], atol=1e-12)


def test_splitting_a_count_keeps_its_sum():
    means, count = project(ask(random_rates(33, years=6), period=2005, gkp=True)), COUNTS["fading"]
    split = means.count(count, by=["kin_type", "sex_kin", "age_kin", "cause"])
    xr.testing.assert_allclose(split.sum(["kin_type", "sex_kin", "age_kin", "cause"]), means.count(count))


def test_variances_and_covariances_agree_with_the_exact_ones():
    question = ask(random_rates(34), ages=[3, 9])
    known, simulated = exact(question), simulate(question, 50_000)
    common = known.summary["mean"] > 0.05
    assert_within(
        *(
            a.where(common).fillna(0)
            for a in (simulated.summary.variance, known.summary.variance, simulated.summary.variance_se)
        )
    )

    def covariance(field, a, b):
        variances = [known.summarise(Count("cumulative_deaths", **{field: x})).variance for x in ([a, b], a, b)]
        return (variances[0] - variances[1] - variances[2]) / 2

    for field, a, b in (("kin", "aunts_uncles", "cousins"), ("kin", "children", "parents"), ("cause", "a", "b")):
        found = simulated.covariance(field).sel(first=a, second=b, drop=True)
        assert_within(found.covariance, covariance(field, a, b), found.covariance_se)
    assert (covariance("kin", "aunts_uncles", "cousins") > 0.1).all()


@pytest.mark.slow
def test_a_covariances_standard_error_is_its_spread_over_seeds():
    question = ask(random_rates(35, sexes=1), ages=9, kin="aunts_uncles,cousins")
    runs = [
        simulate(question, 2000, seed=s, threads=1).covariance().sel(first="aunts_uncles", second="cousins")
        for s in range(100)
    ]
    ratio = np.std([r.covariance for r in runs], ddof=1) / np.mean([r.covariance_se for r in runs])
    assert ratio == pytest.approx(1, abs=3.5 / np.sqrt(2 * 100))


def test_a_scenario_shares_its_baselines_luck():
    rates, counts = random_rates(36), {"lost": Count("cumulative_deaths", cause="a")}
    base, cut = ask(rates, ages=9), ask(scale_cause(rates, "a", 0.9), ages=9)
    assert not paired_difference(base, base, counts, 1000, 1, None).difference_se.any()
    paired = paired_difference(base, cut, counts, 30_000, 1, None).sel(count="lost", drop=True)
    assert_within(
        paired.difference,
        project(cut).count(counts["lost"]) - project(base).count(counts["lost"]),
        paired.difference_se,
    )
    assert paired.difference_se < 0.5 * paired.independent_se


def test_a_covariance_refuses_a_choice_that_it_would_ignore():
    simulated = simulate(ask(random_rates(1)), 10)
    with pytest.raises(InputError, match="kin would be ignored"):
        simulated.covariance("kin", kin="parents")
