"""Sums of means over ages, branches, sexes and causes."""

import numpy as np
import pytest
from cases import random_rates, random_staged_rates

import kinloss
from compare.families import family_checks
from compare.likelihood import holm
from compare.means import expected_means
from kin_inputs.counts import Count

KIN = "parents,siblings"


@pytest.mark.parametrize(
    ("rates", "options"),
    [
        (random_rates(57, ages=8), {}),
        (random_rates(57, ages=8, years=4), {"period": 2002}),
        (random_staged_rates(57, "moving", ages=8), {"focal_stage": "u", "stage_kin": "u,w"}),
    ],
    ids=["fixed", "period", "stages"],
)
def test_a_pools_error_is_that_of_the_covariances_between_its_ages(rates, options):
    """All 1,000 families are drawn again, so the two agree to rounding."""
    asked = {"kin": KIN, "ages": [1, 2, 5], **options}
    simulation = kinloss.simulate(rates, families=1000, threads=1, **asked)
    pools = family_checks(expected_means(kinloss.project(rates, **asked)), None, simulation).pooled
    pools = pools.query("kin == 'siblings' and branch == '' and stage == ''").set_index(["measure", "cause"])
    people = simulation.people(int(simulation.tallies[0].families.min())) if not options else None
    for measure, cause in (("living", "all"), ("deaths", "all"), ("cumulative_deaths", "a")):
        pool = pools.loc[measure, cause]
        by_age = simulation.count(Count(measure, kin="siblings", cause=cause), threads=1)
        assert pool.observed == pytest.approx(float(by_age["mean"].mean()))
        independent, together = np.linalg.norm(by_age.mean_se) / 3, float(by_age.mean_se.sum()) / 3
        if "period" in options:
            assert pool.standard_error == pytest.approx(independent)
        elif people is None:
            assert 0.8 * independent < pool.standard_error < together
        else:
            kin = people[(people.kin == "siblings") & (cause == "all" or people.cause == cause)]
            counted = {
                "living": lambda x, kin=kin: (kin.birth <= x) & (x <= kin.death),
                "deaths": lambda x, kin=kin: kin.death == x,
                "cumulative_deaths": lambda x, kin=kin: (kin.death >= 0) & (kin.death < x),
            }[measure]
            totals = sum(counted(x).astype(int) for x in (1, 2, 5)).groupby(kin.family).sum()
            assert pool.standard_error == pytest.approx(totals.reindex(people.family.unique(), fill_value=0).sem() / 3)


def test_an_error_that_no_cell_shows_is_caught():
    """At 5.5 errors in the sum over 40 ages, the pool misses it in 1 seed in 200, and a cell shows it in 1 in 100."""
    ages = np.arange(40)
    fertility = np.tile(0.25 * ((ages > 4) & (ages < 15)), (2, 1))
    rates = kinloss.Rates.from_arrays(np.where(ages < 39, 0.995, 0), fertility, years=[2000, 2001])
    table = kinloss.project(rates, period=2001, kin="siblings").table()[["kin", "branch", "age_focal", "living"]]
    options = {"period": 2001, "kin": "siblings", "families": 20_000, "exact": False, "threads": 1}
    right = kinloss.validate(rates, against=table, **options).means
    assert right.verdict == "agree"
    pool = right.pooled.query("breadth == 'broad'").iloc[0]
    error = 5.5 * pool.standard_error / pool.expected
    assert right.detectable.throughout["siblings"] < error < right.detectable.typical["siblings"] / 3
    wrong = kinloss.validate(rates, against=table.assign(living=table.living * (1 + error)), **options)
    assert (wrong.means.verdict, wrong.means.count("disagree")) == ("disagree", 0)
    assert "- siblings, living, ages 0-39: mean over these ages" in str(wrong.verdict)


def test_weighted_holm():
    # p / weight is 0.02, 0.04 and 0.12, and the weight left is 1, 0.5 and 0.25.
    assert holm(np.array([0.03, 0.01, 0.01]), np.array([0.25, 0.5, 0.25])) == pytest.approx([0.03, 0.02, 0.02])
