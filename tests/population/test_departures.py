"""Each broken assumption keeps the rates, and has the effect that theory gives it.

A test of rates fails by chance for under 1% of seeds. One against a known answer allows 4.5 standard errors
from 20 replicates, so it fails by chance for 1 seed in 4,000.
"""

import numpy as np
import pytest
from cases import random_rates, reference_rates
from population_cases import rate_p_values
from scipy import stats

import kinloss
from compare.likelihood import holm
from kinloss import Departures, InputError, Rates
from microsim.population.birth_chances import gamma_classes

FERTILITY = np.array([0, 0, 0.35, 0.55, 0.4, 0.45, 0.3, 0.2, 0, 0, 0, 0])
SURVIVAL = np.array([0.9, 0.97, 0.95, 0.96, 0.9, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0])
IMMORTAL = Rates.from_arrays(np.arange(12) < 11, FERTILITY, female_share=0.5)
MORTAL = Rates.from_arrays(SURVIVAL, FERTILITY, female_share=0.6)

EVERYTHING = {"spacing": 2, "fertility_variance": 0.6, "fertility_inheritance": 0.8, "frailty_variance": 1.0}
OPTIONS = {
    "none": {},
    "one a year": {"spacing": 1},
    "spacing": {"spacing": 2},
    "unequal": {"fertility_variance": 1.0},
    "inherited": {"fertility_variance": 1.0, "fertility_inheritance": 1.0},
    "frailty": {"frailty_variance": 1.0},
    "frailty for a cause": {"frailty_variance": 2.0, "frailty_cause": "b"},
    "crisis": {"crisis_variance": 3.0},
    "crisis for a cause": {"crisis_variance": 3.0, "crisis_cause": "a"},
    "everything": EVERYTHING | {"frailty_cause": "a", "crisis_variance": 2.0, "crisis_cause": "b"},
}


def assert_near(population, statistic, expected, **cell):
    found = population.summary.sel(cause="all", **cell)
    error = float(found[f"{statistic}_se"])
    assert abs(float(found[statistic]) - expected) < 4.5 * error < 0.1 * expected


def erratic(years):
    rates = random_rates(5, causes=3, years=years)
    fertility = rates.fertility.copy()
    fertility[:, 0] = FERTILITY * np.random.default_rng(1).uniform(0.85, 1.03, fertility[:, 0].shape)
    return rates.replace(fertility=fertility, survival=rates.survival**0.4, female_share=0.55)


@pytest.mark.slow
@pytest.mark.parametrize("years", [0, 8], ids=["fixed", "changing"])
@pytest.mark.parametrize("name", OPTIONS)
def test_rates_estimated_back_match_the_input(name, years):
    when = {"period": 2005} if years else {}
    departures = Departures(**OPTIONS[name])
    population = kinloss.simulate(erratic(years), people=20_000, departures=departures, kin="parents", **when)
    table = population.estimated_rates()
    assert holm(rate_p_values(table)).min() > 0.01 / 20
    common = table[(table.events > 5_000) & (table.expected < 1)]
    assert set(common.rate) == {"fx", "qx"}
    assert (common.standard_error / common.expected).median() < 0.02
    assert holm(rate_p_values(common.assign(expected=common.expected * 0.95))).min() < 0.01 / 20


def test_a_crisis_keeps_that_years_rates_even_where_another_cause_competes():
    departures = Departures(crisis_variance=5.0, crisis_cause="a", crisis_year=2003)
    rates = kinloss.scale_cause(erratic(8), "all", 5.0, years=2003)
    table = kinloss.simulate(rates, people=50_000, departures=departures, kin="parents", cohort=2002).estimated_rates()
    assert holm(rate_p_values(table[table.year == 2003])).min() > 0.01


@pytest.mark.parametrize("variance", [0.001, 0.5, 4.0, 20.0])
def test_the_classes_have_a_gamma_distributions_moments(variance):
    z, share = gamma_classes(variance)
    moments = [stats.gamma(1 / variance, scale=variance).moment(k) for k in range(5)]
    np.testing.assert_allclose([share @ z**k for k in range(5)], moments, rtol=1e-8)


@pytest.mark.parametrize("inheritance", [0.0, 0.7])
def test_gamma_fertility_multiplies_sisters_by_one_plus_its_variance_and_leaves_daughters(inheritance):
    departures = Departures(fertility_variance=0.5, fertility_inheritance=inheritance)
    kin = "siblings,children,grandchildren"
    population = kinloss.simulate(IMMORTAL, people=30_000, departures=departures, kin=kin)
    daughters = FERTILITY.sum() / 2
    assert_near(population, "mean", 1.5 * daughters, kin="siblings", measure="living", age_focal=5)
    assert_near(population, "mean", daughters, kin="children", measure="living", age_focal=8)
    assert_near(population, "variance", daughters + 0.5 * daughters**2, kin="children", measure="living", age_focal=8)
    # Granddaughters keep their mean too, since each generation of daughters has the same distribution.
    model = kinloss.project(IMMORTAL, kin="grandchildren").kin.living.sel(age_focal=11).item()
    assert_near(population, "mean", model, kin="grandchildren", measure="living", age_focal=11)


def test_inheritance_makes_sisters_and_daughters_go_together():
    def correlation(inheritance):
        departures = Departures(fertility_variance=1.0, fertility_inheritance=inheritance)
        people = kinloss.simulate(
            IMMORTAL, people=50_000, replicates=2, departures=departures, kin="siblings"
        ).pedigree()
        daughters = people.mother.value_counts().reindex(people.person, fill_value=0).to_numpy(float)
        focals = people[people.focal]
        return np.corrcoef(daughters[focals.person], daughters[focals.mother.to_numpy(int)])[0, 1]

    # Some 13,000 Focals give a standard error near 0.01.
    assert abs(correlation(0.0)) < 0.05
    assert correlation(1.0) > 0.4


@pytest.mark.slow
def test_sisters_ever_born_in_sweden():
    rates = reference_rates("sweden_2015_one_sex")
    for spacing, expected in ((0, 0.90), (1, 0.855)):
        population = kinloss.simulate(
            rates, people=300_000, departures=Departures(spacing=spacing), kin="siblings", ages=45
        )
        sisters = population.summary.sel(kin="siblings", cause="all", age_focal=45)
        before_birth = kinloss.project(rates, timing="consistent").count(
            kinloss.Count("cumulative_deaths", kin="siblings", before_birth=True)
        )
        ever = sisters["mean"].sel(measure=["living", "cumulative_deaths"]).sum() + before_birth.sel(age_focal=0)
        assert abs(ever - expected) < 4.5 * sisters.mean_se.sel(measure="living") + 0.005 < 0.022


@pytest.mark.parametrize("spacing", [1, 2])
def test_births_are_spaced(spacing):
    departures = Departures(spacing=spacing, fertility_variance=1.0)
    people = kinloss.simulate(erratic(0), people=5_000, replicates=2, departures=departures, kin="siblings").pedigree()
    assert people.dropna(subset="mother").groupby("mother").birth_year.diff().min() == spacing


def test_one_birth_a_year_makes_the_number_of_daughters_a_sum_of_bernoullis():
    population = kinloss.simulate(IMMORTAL, people=30_000, departures=Departures(spacing=1), kin="children")
    chances = FERTILITY / 2
    assert_near(population, "variance", chances @ (1 - chances), kin="children", measure="living", age_focal=8)
    assert_near(population, "prevalence", 1 - np.prod(1 - chances), kin="children", measure="living", age_focal=8)


def test_twins_survive_together_as_a_shared_gamma_frailty_implies():
    v, alive = 2.0, SURVIVAL[:8].prod()
    population = kinloss.simulate(MORTAL, people=20_000, departures=Departures(frailty_variance=v), kin="parents")
    shares = []
    for replicate in range(20):
        people = population.pedigree(replicate).dropna(subset="mother")
        old = (people.age_at_death >= 8).groupby([people.mother, people.birth_year]).agg(["sum", "size"])
        shares.append((old["sum"] @ (old["sum"] - 1)) / (old["size"] @ (old["size"] - 1)))
    both = (2 * alive**-v - 1) ** (-1 / v)
    assert abs(np.mean(shares) - both) < 4.5 * stats.sem(shares) < (both - alive**2) / 4


def test_frailty_for_one_cause_leaves_the_others_independent():
    rates = Rates.from_arrays(
        SURVIVAL, FERTILITY, female_share=0.6, causes={"a": SURVIVAL * 0 + 1, "b": SURVIVAL * 0 + 1}
    )
    departures = Departures(frailty_variance=2.0, frailty_cause="a")
    people = kinloss.simulate(rates, people=50_000, replicates=2, departures=departures, kin="parents").pedigree()
    people = people.dropna(subset="mother")
    for cause, clustered in (("a", True), ("b", False)):
        died = ((people.age_at_death == 0) & (people.cause == cause)).groupby(people.mother).agg(["sum", "size"])
        pairs = (died["sum"] @ (died["sum"] - 1)) / (died["size"] @ (died["size"] - 1))
        # About 300 pairs are expected by chance, so the ratio's standard error is near 0.07.
        assert (pairs / (died["sum"].sum() / len(people)) ** 2 > 1.7) == clustered


@pytest.mark.slow
def test_a_crisis_keeps_mean_deaths_and_bereaves_fewer_people():
    v, q = 3.0, 0.2
    rates = Rates.from_arrays(np.where(np.arange(12) < 11, 1 - q, 0), FERTILITY * 2, female_share=0.6)
    population = kinloss.simulate(rates, people=100_000, departures=Departures(crisis_variance=v), kin="children")
    cell = {"kin": "children", "measure": "deaths", "age_focal": 6}
    mean = kinloss.project(rates, kin="children").kin.deaths.sel(age_focal=6).item()
    assert_near(population, "mean", mean, **cell)
    # Living daughters are Poisson, and k of them all survive with chance (1 + k((1 − q)^−v − 1))^(−1/v).
    k = np.arange(40)
    none = stats.poisson.pmf(k, mean / q) @ (1 + k * ((1 - q) ** -v - 1)) ** (-1 / v)
    assert_near(population, "prevalence", 1 - none, **cell)
    assert -np.expm1(-mean) - (1 - none) > 9 * population.summary.prevalence_se.sel(cause="all", **cell)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"spacing": -1}, "spacing is -1"),
        ({"spacing": 1.5}, "whole number"),
        ({"fertility_variance": float("nan")}, "fertility_variance is nan"),
        ({"frailty_variance": "1"}, "frailty_variance is '1'"),
        ({"fertility_variance": 1, "fertility_inheritance": 2}, "fertility_inheritance is 2"),
        ({"fertility_inheritance": 0.5}, "does nothing unless fertility_variance"),
        ({"crisis_year": 2003}, "does nothing unless crisis_variance"),
        ({"frailty_variance": 1, "frailty_cause": "plague"}, "must be one of: all, a, b, c"),
        ({"crisis_variance": 1}, "Give crisis_year"),
        ({"crisis_variance": 1, "crisis_year": 1990}, "no rates for 1990"),
        ({"crisis_variance": 1, "crisis_year": 2007}, "no Focal is seen after 2005"),
        ({"spacing": 3}, "a spacing of 3 needs fewer than 1"),
    ],
)
def test_bad_departures_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        kinloss.simulate(erratic(8), people=1000, period=[2004, 2005], departures=Departures(**settings))
