import numpy as np
import pandas as pd
import pytest
from cases import random_rates
from scipy import stats

import kinloss
from compare.calibration import calibrate
from compare.checks import Checks
from compare.distributions import exact_tests
from compare.grades import goodness_of_fit
from compare.likelihood import binomial_p_values, holm, mean_p_values, wilson_interval
from kin_inputs.question import ask
from kin_inputs.rates import Rates


def p_value(frequencies, mean, most=None):
    return mean_p_values(np.array([frequencies]), np.array([mean], float), most).item()


@pytest.mark.slow
def test_a_small_calibration():
    """More than 4 false alarms in 80 has a chance of 0.1% at a rate of 1%. Coverage is within 3.5 SE."""
    runs = calibrate(ask(random_rates(41, ages=10), kin="parents,siblings,cousins"), 2000, range(80), threads=1)
    assert runs.false_alarm.sum() <= 4
    assert runs.coverage.mean() == pytest.approx(0.95, abs=3.5 * runs.coverage.sem())
    assert runs.rare_coverage.mean() > 0.95 - 3.5 * runs.rare_coverage.sem()


def test_for_a_yes_or_no_count_the_ratio_is_the_binomial_one():
    ratio = stats.binom.logpmf(30, 100, 0.3) - stats.binom.logpmf(30, 100, 0.5)
    assert p_value([70, 30], 0.5, most=1) == pytest.approx(2 * np.exp(-ratio))


@pytest.mark.parametrize("events", [0.1, 3, 30])
@pytest.mark.parametrize("cluster", [0, 1])
def test_p_values_hold_for_rare_clustered_counts(events, cluster):
    rng, n, cells = np.random.default_rng(1), 2000, 50_000
    chances = stats.poisson.pmf(np.arange(15), cluster) * events / n
    frequencies = rng.multinomial(n, np.r_[1 - chances.sum(), chances], cells)
    p = mean_p_values(frequencies, np.full(cells, chances @ np.arange(1, 16)), None)
    for level in (1e-2, 1e-3, 1e-4):
        assert (p <= level).sum() <= stats.binom.ppf(0.9999, cells, level)


def test_what_the_model_rules_out_fails_at_once():
    assert p_value([999_999, 1], 0) == p_value([1, 999_999], 1, most=1) == p_value([0, 9], 1.5, most=1) == 0
    assert p_value([10, 0], 0) == p_value([0, 10], 1, most=1) == 1


def test_verdicts():
    expected, errors = [0.5, 0.001, 0.001, 0, 1, 0.012], [0.016, 0.001, 0.001, 0, 0, 0.0034]
    tests = pd.DataFrame({"expected": expected, "observed": expected, "standard_error": errors, "families": 1000})
    tests["p"] = [0.5, 0.5, 1e-9, 1, 1, 0.5]
    checks = Checks.of([tests])
    # The last expects 12 events, and would miss 24.
    assert checks.table.verdict.tolist() == ["agree", "too rare", "disagree", "structural", "structural", "too rare"]
    assert not checks.agree
    assert Checks.of([tests.iloc[[1, 3, 4, 5]]]).verdict == Checks.of([tests.iloc[[3, 4]]]).verdict == "too rare"


def test_the_stated_detectable_error_is_caught_about_four_times_in_five():
    rng, n = np.random.default_rng(2), 100_000
    others = pd.DataFrame({"expected": 1.0, "standard_error": n**-0.5, "families": n, "p": np.ones(1000)})
    error = Checks.of([others.assign(observed=1.0)]).table.detectable[0]
    chances = stats.poisson.pmf(np.arange(15), 1)
    p = mean_p_values(rng.multinomial(n, chances / chances.sum(), 2000), np.full(2000, 1 + error), None)
    assert (p * 1000 <= 0.01).mean() == pytest.approx(0.8, abs=4 * np.sqrt(0.16 / 2000))


def test_the_small_pieces_match_scipy():
    assert holm(np.array([0.04, 0.01, 0.03])) == pytest.approx([0.06, 0.03, 0.06])
    assert binomial_p_values(np.array(2), 50, np.array(0.2)) == pytest.approx(2 * stats.binom.cdf(2, 50, 0.2))
    assert wilson_interval(np.array(0.2), 50) == pytest.approx(stats.binomtest(10, 50).proportion_ci(method="wilson"))


def test_goodness_of_fit_pools_sparse_counts():
    assumed, n = np.array([[2, 40, 50, 3, 3, 2], [2, 40, 55, 1, 1, 1]]) / 100, np.array([100, 100])
    seen = np.array([5, 35, 45, 9, 2, 4]) / 100
    expected = [stats.chisquare([40, 45, 15], [42, 50, 8]).pvalue, stats.chisquare([40, 60], [42, 58]).pvalue]
    assert goodness_of_fit(np.array([seen, seen]), assumed, n) == pytest.approx(expected)


def test_wrong_exact_distributions_are_caught_even_with_the_right_means():
    rates = random_rates(42)
    simulation, exact = kinloss.simulate(rates, families=20_000), kinloss.distribution(rates)
    cousins = exact.distributions.by_group["cousins", "living"].probability
    mean = exact.summary["mean"].sel(kin="cousins", measure="living", cause="all").values
    cousins[:] = stats.poisson.pmf(cousins["count"].values, mean[:, None])
    failures = Checks.of(exact_tests(exact, simulation)).failures
    assert failures[["what", "kin", "measure"]].values.tolist() == [["distribution", "cousins", "living"]]


def test_grades_go_by_size_against_the_tolerance():
    rates = Rates.from_arrays([0.8, 0.5, 0.25, 0], [0, 2, 0, 0], female_share=0.5)

    def grades(families, tolerance, exact=False):
        result = kinloss.validate(rates, families=families, tolerance=tolerance, exact=exact, kin="children,parents")
        return result.approximations, result.approximations.summary.set_index(["measure", "method", "kin"]).loc[
            "cumulative_deaths"
        ]

    every, summary = grades(200_000, 0.01)
    assert summary.grade["poisson", "children"] == summary.grade["binomial", "parents"] == "adequate"
    assert summary.grade["poisson", "parents"] == "inadequate"
    assert summary.error["poisson", "parents"] == pytest.approx(-np.exp(-1))
    assert ("binomial", "children") not in summary.index
    # By age 3 every mother has died, where a Poisson count is 1 with chance 1/e.
    cell = every.table.query("method == 'poisson' and kin == 'parents' and measure == 'cumulative_deaths'").iloc[3]
    assert (cell.total_variation, cell.variance_over_mean, cell.fit_p) == pytest.approx((1 - np.exp(-1), 0, 0))
    assert cell.error_low < cell.error + 1e-12 < cell.error_high
    assert grades(200_000, 0.4)[1].grade["poisson", "parents"] == "adequate"
    assert grades(100, 0.01)[1].grade["poisson", "children"] == "undecided"
    assert grades(100, 0.01, exact=True)[1].grade["poisson", "children"] == "adequate"
