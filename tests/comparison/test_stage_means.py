"""Tests of the means in each stage, which know their counts' sums but not their distributions."""

import numpy as np
import pytest
from cases import random_staged_rates
from scipy import stats

import kinloss
from compare.checks import Checks
from compare.likelihood import mean_p_values
from compare.means import expected_means, mean_tests
from compare.parts import from_moments, from_sum
from compare.replicates import population_checks

ASKED = {"kin": "parents,siblings", "ages": [2, 5]}


@pytest.mark.parametrize("events", [0.5, 5, 500])
@pytest.mark.parametrize("cluster", [0, 0.3, 3])
def test_two_moments_never_give_a_smaller_p_than_the_whole_distribution(events, cluster):
    rng, n, cells, count = np.random.default_rng(1), 2000, 2000, np.arange(16)
    chances = stats.poisson.pmf(count[:-1], cluster) * events / n
    true = rng.multinomial(n, np.r_[1 - chances.sum(), chances], cells)
    mean = chances @ count[1:] * rng.uniform(0.5, 2, cells)
    largest = ((true > 0) * count).max(axis=1) + rng.integers(0, 4, cells)
    found = from_moments(np.full(cells, n), true @ count, true @ count**2, largest, true @ count > n * mean)
    assert found.min() >= 0
    for power in range(3):
        np.testing.assert_allclose(found @ np.arange(found.shape[1]) ** power, true @ count**power)
    # With one bound for both, since without one the test takes it from the largest count.
    assert (mean_p_values(found, mean, 40) >= mean_p_values(true, mean, 40) * (1 - 1e-9)).all()


def test_a_part_is_given_to_those_with_the_most_kin():
    whole = np.array([[5.0, 3, 2, 1]] * 4)
    expected = [[11, 0, 0, 0], [9, 0, 1, 1], [7, 1, 2, 1], [5, 3, 2, 1]]
    np.testing.assert_allclose(from_sum(whole, np.array([0.0, 5, 8, 10])), expected)


def checks(expected, simulation):
    if hasattr(simulation, "replicates"):
        return population_checks(expected, None, simulation)
    return Checks.of([mean_tests(expected, simulation)])


@pytest.mark.parametrize("size", [{"families": 20_000}, {"people": 4000, "replicates": 20}], ids=["families", "people"])
def test_kin_in_the_wrong_stage_are_caught_though_their_total_is_right(size):
    """A correct model fails in under 1 run in 100."""
    rates = random_staged_rates(7, "inherited", sexes=1, ages=8, years=3)
    simulation = kinloss.simulate(rates, period=[2001, 2002], **size, **ASKED)
    expected = expected_means(kinloss.project(rates, period=[2001, 2002], **ASKED))
    right = checks(expected, simulation)
    assert right.agree
    assert set(right.table.stage) == {"", "u", "v", "w"}

    rows = right.table.query("stage != '' and measure == 'living'")
    np.testing.assert_allclose(rows.observed, simulation.by_stage.living.values.ravel())
    np.testing.assert_allclose(rows.standard_error, simulation.by_stage.living_se.values.ravel(), atol=1e-12)

    wrong = checks(expected.assign(stage=expected.stage.replace({"u": "w", "w": "u"})), simulation)
    assert set(wrong.table.query("verdict == 'disagree'").stage) == {"u", "w"}
    assert set(wrong.failures.stage) <= {"u", "w"}
