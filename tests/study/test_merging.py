"""Merged runs are the simulation of all their families."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import random_rates
from studies import FEW_KIN, numbers

import kinloss

RATES = random_rates(1)
SIBLINGS = kinloss.Count("cumulative_deaths", kin="siblings")


def simulate(seed, families=300, rates=RATES, **options):
    return kinloss.simulate(rates, families=families, seed=seed, **FEW_KIN | options)


def test_everything_agrees_with_counting_the_merged_people():
    merged = kinloss.merge(simulate(5, 300), simulate(2, 40))
    assert (merged.families, merged.seed) == (340, (2, 5))
    people = merged.people(340)
    lost = people[(people.death >= 0) & (people.death < 8)]
    counts = pd.crosstab(lost.family, lost.kin).reindex(range(340), fill_value=0)[["parents", "siblings"]]
    assert people.family.nunique() == 340

    tallied = merged.summary.sel(measure="cumulative_deaths", kin="siblings", cause="all", age_focal=8)
    for found in (tallied, merged.count(SIBLINGS).sel(age_focal=8)):
        expected = [counts.siblings.mean(), counts.siblings.sem(), (counts.siblings > 0).mean()]
        np.testing.assert_allclose([found["mean"], found.mean_se, found.prevalence], expected, rtol=1e-12)
    pairs = merged.covariance().sel(age_focal=8, first=list(counts), second=list(counts))
    np.testing.assert_allclose(pairs.covariance, counts.cov(), rtol=1e-10)
    np.testing.assert_allclose(pairs.correlation, counts.corr(), rtol=1e-10)
    # Each run's error is about its own means, which differ from the pooled ones by about 1/√n of their spread.
    products = (counts - counts.mean()).prod(axis=1)
    np.testing.assert_allclose(pairs.covariance_se[0, 1], products.sem(), rtol=1 / np.sqrt(40))


def test_periods_with_uneven_ages_draw_the_families_that_were_tallied():
    options = {"rates": random_rates(3, years=3), "period": [2001, 2002]}
    merged = kinloss.merge([simulate(1, 101, **options), simulate(2, 33, **options)])
    tallied = merged.summary.sel(measure="cumulative_deaths", kin="siblings", drop=True)
    xr.testing.assert_allclose(merged.count(SIBLINGS).mean_se, tallied.mean_se.sel(cause="all", drop=True))
    by_cause = merged.covariance("cause", kin="siblings").sel(first="a", second="a", drop=True)
    xr.testing.assert_allclose(by_cause.covariance, tallied.variance.sel(cause="a", drop=True))
    np.testing.assert_allclose(by_cause.correlation, 1)
    np.testing.assert_array_equal(
        np.trim_zeros(merged.count_frequencies([SIBLINGS])[1, 0, 1], "b"),
        np.trim_zeros(merged.group_frequencies("siblings", "cumulative_deaths")[1, 0, 1], "b"),
    )


def test_order_grouping_and_saving_change_nothing(tmp_path):
    one, two, three = (simulate(seed) for seed in (1, 2, 3))
    kinloss.save(kinloss.merge(one, two, three), tmp_path / "at once")
    pair = kinloss.save(kinloss.merge(three, one), tmp_path / "pair")
    kinloss.save(kinloss.merge(pair, str(kinloss.save(two, tmp_path / "two"))), tmp_path / "in steps")
    assert numbers(tmp_path / "in steps") == numbers(tmp_path / "at once")
    with pytest.raises(kinloss.InputError, match="pair and run 2 share the seed 3"):
        kinloss.merge(pair, simulate(3, 50))


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (lambda: simulate(1, 50), "share the seed 1"),
        (lambda: simulate(2, timing="consistent", ages=[3]), "differ in timing, ages"),
        (lambda: simulate(2, rates=kinloss.scale_cause(RATES, "a", 1.001)), r"their rates \(survival, cause_shares"),
        (lambda: simulate(2, rates=RATES.replace(population=np.ones((1, 2, 12)))), r"their rates \(population"),
        (lambda: kinloss.project(RATES, **FEW_KIN), "run 2 is a Projection"),
    ],
)
def test_runs_that_dont_belong_together_are_refused(other, words):
    with pytest.raises(kinloss.InputError, match=words):
        kinloss.merge(simulate(1), other())


@pytest.mark.slow
def test_validations_are_checked_anew_and_against_the_same_table(tmp_path):
    def validations(**options):
        return [kinloss.validate(RATES, families=2000, seed=seed, **FEW_KIN, **options) for seed in (1, 2)]

    merged = kinloss.load(kinloss.save(kinloss.merge(validations()), tmp_path / "merged"))
    assert set(merged.means.table.families) == {4000}
    assert merged.means.agree  # a correct model fails for under 1% of seeds

    right = merged.projection.table()
    wrong = right.groupby(["kin", "age_focal"], as_index=False).living.sum().eval("living = living / 2")
    theirs = validations(against=wrong, exact=False)
    with pytest.raises(kinloss.InputError, match="Give that table again"):
        kinloss.merge(theirs)
    assert not kinloss.merge(theirs, against=wrong).means.agree
    with pytest.raises(kinloss.InputError, match="differ in exact, against"):
        kinloss.merge(merged, kinloss.validate(RATES, families=100, seed=3, against=wrong, exact=False, **FEW_KIN))
