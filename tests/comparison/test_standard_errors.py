"""Each standard error that kinloss reports, against the spread of its estimate over seeds.

The errors of the analyses' ratios and of growth are tested likewise in tests/analysis/test_engines.py.
"""

from functools import cache

import numpy as np
import pytest
from cases import random_rates
from scipy import stats

import kinloss
from compare.means import expected_means, mean_tests
from kinloss.bereavement import orphanhood

SEEDS = 40
CHANCE = 1e-4  # that one right error fails; so the 40 here would fail for one set of seeds in 250
FIXED, CHANGING = random_rates(71, ages=8, sexes=1), random_rates(72, ages=8, sexes=1, years=3)
# In a period each age has families of its own, so one run gives several independent cells.
ASKED = {"period": 2002, "kin": "siblings,aunts_uncles", "ages": [2, 3, 4, 5, 6], "threads": 1}
LOST = kinloss.Count("cumulative_deaths", kin="siblings,aunts_uncles", half_life=3)


def ratio_and_limit(runs):
    """From (seed, estimate or error, cell): the variance over seeds over the stated one, and its limit in logs.

    Each cell's squared deviations and squared errors are scaled by its mean squared error, and averaged over
    cells. That leaves one pair of numbers for each seed, which are independent however the cells are correlated.
    The log of the ratio of their means has a standard error by the delta method, and Student's t gives the limit.
    """
    values, errors = np.swapaxes(runs, 0, 1)
    varies, seeds = (errors > 1e-9).all(axis=0), len(runs)
    values, stated = values[:, varies], errors[:, varies] ** 2
    actual = (values - values.mean(axis=0)) ** 2 * seeds / (seeds - 1)
    actual, stated = ((one / stated.mean(axis=0)).mean(axis=1) for one in (actual, stated))
    ratio = actual.mean()
    return ratio, stats.t.isf(CHANCE / 2, seeds - 1) * stats.sem(actual / ratio - stated)


def pair(data, name, error=None):
    return np.array([np.ravel(data[name]), np.ravel(data[error or f"{name}_se"])], float)


def families(seed):
    one = kinloss.simulate(CHANGING, families=1500, seed=seed, **ASKED)
    counted, between = one.count(LOST), one.covariance()
    return {
        **{f"kin {name}": pair(one.kin, name) for name in ("living", "deaths", "cumulative_deaths")},
        **{name: pair(one.summary, name) for name in ("mean", "variance", "prevalence")},
        **{f"count {name}": pair(counted, name) for name in ("mean", "prevalence")},
        "covariance": pair(between, "covariance"),
        "checks": pair(mean_tests(expected(), one), "observed", "standard_error"),
    }


@cache
def expected():
    table = expected_means(kinloss.project(CHANGING, **{k: v for k, v in ASKED.items() if k != "threads"}))
    return table.query("measure == 'living'")


def merged(seed):
    runs = [kinloss.simulate(CHANGING, families=n, seed=seed + n, **ASKED) for n in (400, 1200)]
    both = kinloss.merge(*runs)
    counted = both.count(LOST)
    return {name: pair(counted, name) for name in ("mean", "prevalence")} | {
        "covariance": pair(both.covariance(), "covariance")
    }


def analyses(seed):
    scenario = kinloss.scale_cause(CHANGING, "a", 0.3)
    one, other = (
        kinloss.effect(CHANGING, scenario, families=1500, seed=s, **ASKED).cumulative_deaths().sel(source="simulated")
        for s in (seed, seed + SEEDS)
    )
    analysis = kinloss.analyse(kinloss.simulate(CHANGING, families=1500, seed=seed, **ASKED), threads=1)
    living = analysis.living()
    return {
        "value": pair(living, "value", "se"),
        "prevalence": pair(living, "prevalence"),
        "mean age": pair(analysis.mean_age(), "value", "se"),
        "difference": pair(one, "difference"),
        "independent": pair(one.assign(apart=one.scenario - other.baseline), "apart", "independent_se"),
    }


def populations(seed):
    frail = kinloss.Departures(frailty_variance=0.3)
    gap = kinloss.explain_gap(
        FIXED, frail, people=400, replicates=4, seed=seed, kin="siblings,children", ages=[3, 5], threads=1
    )
    one, rates = gap.simulation, gap.simulation.estimated_rates()
    return {
        "kin": pair(one.kin, "deaths"),
        **{name: pair(one.summary, name) for name in ("mean", "variance", "prevalence")},
        **{rate: pair(rates[rates.rate == rate], "estimated", "standard_error") for rate in ("fx", "qx")},
        "gap": pair(gap.data, "population"),
        **{part: pair(gap.data.sel(part=part), "difference") for part in ("frailty_variance", "sampling_error")},
    }


def bereaved(seed):
    rates = random_rates(73, ages=8, population=True)
    one = kinloss.bereaved(
        rates, since="birth", by_cause=True, kin="mother,siblings", families=1600, seed=seed, threads=1
    )
    tables = {"cells": one.table(), "totals": one.totals("0-2,3-4,5+"), "by sex": one.totals("0-3,4+", by_sex=True)}
    return {
        f"{name} {column}": pair(table[table.method == "simulated"], column)
        for name, table in tables.items()
        for column in ("probability", "people")
    }


def orphans(seed):
    # Parents seldom die, so that losing either and losing both have very different errors.
    rates = random_rates(74, ages=7, years=4, causes=4, population=True)
    one = orphanhood(rates.replace(survival=rates.survival**0.4), under=3, families=4200, seed=seed, threads=1)
    data = one.probability.assign(error=one.standard_error)
    parts = {
        "prevalence in the first year": data.sel(measure="prevalence", year=2000),
        "prevalence later": data.sel(measure="prevalence", year=[2001, 2002, 2003]),
        "cohort risk": data.sel(measure="cohort_risk"),
        **{f"period risk, {kin}": data.sel(measure="period_risk", kin=kin) for kin in data.kin.values},
    }
    return {name: pair(part, "simulated", "error") for name, part in parts.items()}


@pytest.mark.slow
@pytest.mark.parametrize("run", [families, merged, analyses, populations, bereaved, orphans])
def test_standard_errors_are_the_spread_over_seeds(run):
    runs = [run(seed) for seed in range(SEEDS)]
    found = {name: ratio_and_limit([one[name] for one in runs]) for name in runs[0]}
    assert {name: ratio for name, (ratio, limit) in found.items() if not abs(np.log(ratio)) < limit} == {}
    # Each test is sharp enough to notice a variance that is doubled or halved.
    assert [name for name, (_, limit) in found.items() if not limit < np.log(2)] == []


@pytest.mark.parametrize(("factor", "passes"), [(1, True), (1.25, False), (0.8, False)])
def test_a_wrong_error_is_noticed(factor, passes):
    samples = np.random.default_rng(1).normal(size=(SEEDS, 10, 20))
    ratio, limit = ratio_and_limit(np.stack([samples.mean(axis=-1), factor * stats.sem(samples, axis=-1)], axis=1))
    assert (abs(np.log(ratio)) < limit) == passes


def test_second_moments_have_the_errors_of_a_mean_of_products():
    """A covariance is the mean of (X − EX)(Y − EY) over families. The formulas differ from that by order 1 / n."""
    n, age, kin = 2000, 4, ["siblings", "aunts_uncles"]
    one = kinloss.simulate(FIXED, families=n, kin=kin, ages=age)
    alive = one.people(n).query("birth <= @age <= death")
    counts = np.array([np.bincount(alive.family[alive.kin == name], minlength=n) for name in kin])
    centred = counts - counts.mean(axis=1, keepdims=True)
    direct = stats.sem(centred[:, None] * centred, axis=-1)
    stated = one.covariance(measure="living").covariance_se.sel(first=kin, second=kin, age_focal=age)
    np.testing.assert_allclose(stated, direct, rtol=3 / n)
    stated = one.summary.variance_se.sel(measure="living", kin=kin, cause="all", age_focal=age)
    np.testing.assert_allclose(stated, direct.diagonal(), rtol=3 / n)
