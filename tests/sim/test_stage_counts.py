"""What is drawn again from a simulation with stages: counts, cells, scenarios, losses and growth.

A test with z-scores fails by chance for under 1 seed in 1,000.
"""

import numpy as np
import pytest
import xarray as xr
from cases import random_staged_rates
from stage_checks import assert_passes

from compare.likelihood import binomial_p_values
from kin_inputs.cells import split_counts
from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.losses import ask_losses
from kin_inputs.question import ask
from kin_inputs.scenarios import scale_cause
from matrix_model.bereavement import probabilities
from matrix_model.exact import exact
from matrix_model.growth import growth
from matrix_model.projection import project
from microsim.bereavement import simulate_losses
from microsim.cells import cell_moments
from microsim.counts import paired_difference
from microsim.growth import maternity, renewal
from microsim.simulation import simulate

KIN = "children,parents,siblings,nieces_nephews"
COUNTS = {
    "weighted": Count("living", stage={"u": 2, "w": -1}, weight=np.linspace(0.1, 0.9, 12)),
    "fading": Count("cumulative_deaths", half_life=2, before_birth=True, cause="a", stage="v"),
    "year": Count("deaths", stage=["u", "w"], chance=np.linspace(0.1, 0.9, 12)),
}


def assert_within(observed, expected, error):
    assert (abs(observed - expected) <= 4.5 * error + 1e-12).all()


def test_weighted_counts_agree_and_cells_are_of_the_same_families():
    question = ask(random_staged_rates(61, "inherited", years=8), cohort=2005, kin=KIN, ages=[0, 4, 9], focal_stage="u")
    simulated, counts = simulate(question, 10_000).count(COUNTS), list(COUNTS.values())
    for name, count in COUNTS.items():
        one = simulated.sel(count=name, drop=True)
        assert_within(one["mean"], project(question).count(count), one.mean_se)
    moments = cell_moments([question], counts, split_counts(question, counts, []), {1: 10_000})
    np.testing.assert_allclose(moments.mean.squeeze().T, simulated["mean"].squeeze(), atol=1e-12)
    errors = np.sqrt(np.diagonal(moments.covariance.squeeze(), axis1=1, axis2=2))
    np.testing.assert_allclose(errors.T, simulated.mean_se.squeeze(), atol=1e-12)


def test_cells_by_stage_are_the_tallies_by_stage():
    question = ask(random_staged_rates(62), kin="siblings", ages=[0, 5, 9], focal_stage="1")
    result = simulate(question, 2000)
    for measure in ("living", "cumulative_deaths"):
        counts = [Count(measure, stage=stage) for stage in question.rates.stages.names]
        tallied = result.by_stage[measure].sum(["kin_type", "sex_kin"], skipna=False)
        moments = cell_moments([question], counts, split_counts(question, counts, []), {1: 2000})
        np.testing.assert_allclose(moments.mean.squeeze(), tallied, atol=1e-12)
        xr.testing.assert_allclose(result.count(counts[1])["mean"], tallied.sel(stage="1", drop=True))
        assert tallied.sel(age_focal=0).isnull().all()


def test_a_covariance_between_stages_agrees():
    question = ask(random_staged_rates(63), kin="siblings", ages=[3, 9])
    known = exact(question)
    both, one, other = (known.summarise(Count(stage=stage)).variance for stage in (["0", "1"], "0", "1"))
    found = (
        simulate(question, 10_000).covariance({s: Count(stage=s) for s in "01"}).sel(first="0", second="1", drop=True)
    )
    assert_within(found.covariance, (both - one - other) / 2, found.covariance_se)


@pytest.mark.parametrize("kind", ["parity", "inherited"])
def test_a_scenario_shares_its_baselines_luck(kind):
    rates, counts = random_staged_rates(64, kind), {"lost": Count("cumulative_deaths", cause="a")}
    base, cut = (ask(one, kin=KIN, ages=9) for one in (rates, scale_cause(rates, "a", 0.9)))
    paired = paired_difference(base, cut, counts, 10_000, 1, None).sel(count="lost", drop=True)
    expected = project(cut).count(counts["lost"]) - project(base).count(counts["lost"])
    assert_within(paired.difference, expected, paired.difference_se)
    assert paired.difference_se < 0.5 * paired.independent_se


@pytest.mark.parametrize(
    ("kind", "options"),
    [("parity", {"since": "birth", "focal_stage": "1"}), ("inherited", {"since": 2003, "stage_kin": "u,v"})],
)
def test_losses_agree(kind, options):
    losses = ask_losses(random_staged_rates(65, kind, ages=8, years=6), period=[2003, 2005], by_cause=True, **options)
    tally, expected = simulate_losses(losses, 40_000, 1), probabilities(losses)["exact"]
    known = ~np.isnan(expected)
    np.testing.assert_array_equal(np.isnan(tally.shares), ~known)
    assert_passes(binomial_p_values(tally.bereaved[known], tally.each, expected[known]))


@pytest.mark.parametrize(("kind", "step"), [("parity", 1), ("moving", 5)])
def test_growth_agrees(kind, step):
    rates = random_staged_rates(66, kind, sexes=1).replace(step=step)
    daughters, covariance = maternity([rates], {1: 50_000}, 0)
    values, gradients = renewal(daughters[0], rates.n_ages - 1, step)
    assert_within(values, np.array(growth(rates)), np.sqrt(np.diag(gradients @ covariance @ gradients.T)))


def test_growth_refuses_an_inherited_stage():
    with pytest.raises(InputError, match="--birth-stages"):
        maternity([random_staged_rates(66, "inherited")], {1: 100}, 0)
