"""Every analysis against a case small enough to work out on paper.

Women live to ages 0, 1, 2 and 3 with chances 1, 1/2, 1/2 and 1/4, and die at those ages with chances 1/2, 0,
1/2 and 1. At ages 1 and 2 they have one daughter a year, so R0 = λ = 1 and mothers are 1 or 2 with equal
chance. Cause a takes all of the deaths at age 0, half of those at 2, and a quarter of those at 3.

The mother, by her age, on Focal's birthdays 0 to 3, and her deaths in the following year:

    x = 0    1: 1/2, 2: 1/2      deaths at 2: 1/4
    x = 1    2: 1/2, 3: 1/4      deaths at 2: 1/4, at 3: 1/4
    x = 2    3: 1/4              deaths at 3: 1/4

Daughters are 0: 1 at x = 2, and 0: 1, 1: 1/2 at x = 3. Older sisters are 0: 1/2 at x = 0, since a mother of
2 had one the year before, then 1: 1/4, 2: 1/4 and 3: 1/8. Younger sisters are 0: 1 at x = 1; 0: 1/2, 1: 1/2 at
x = 2; and 1: 1/4, 2: 1/2 at x = 3.

The simulator is held to 5 standard errors in about 150 values, which fails by chance under once in 10,000 seeds.
"""

import numpy as np
import pandas as pd
import pytest

import kinloss
from kinloss import Count

TINY = kinloss.Rates.from_arrays(
    [0.5, 1, 0.5, 0], [0, 1, 1, 0], female_share=1, causes={"a": [1, 1, 1, 1], "b": [0, 1, 1, 3]}
)
NAN = np.nan
FIRST_DEGREE = ["parents", "children"]

CASES = {
    "living": (lambda a: a.living(kin="parents"), [1, 3 / 4, 1 / 4, 0]),
    "age distribution": (lambda a: a.age_distribution(kin="siblings", ages=2), [1 / 2, 1 / 2, 1 / 4, 0]),
    "branches": (lambda a: a.living(kin="siblings", by="kin_type", ages=3), [1 / 8, 3 / 4]),
    "mean age": (lambda a: a.mean_age(kin="parents"), [3 / 2, 7 / 3, 3, NAN]),
    "mean age at mid-year": (lambda a: a.mean_age(kin="children", midyear=True), [NAN, NAN, 1 / 2, 5 / 6]),
    "mean age at death": (lambda a: a.mean_age("cumulative_deaths", kin="parents"), [NAN, 2, 7 / 3, 5 / 2]),
    "sd of age": (lambda a: a.sd_age(kin="parents"), [1 / 2, 2**0.5 / 3, 0, NAN]),
    "third moment": (
        lambda a: a.ratio(Count(kin="parents", weight=np.arange(4) ** 3), Count(kin="parents"), ages=[0, 1]),
        [9 / 2, 43 / 3],
    ),
    "condition": (lambda a: a.with_condition([0, 0, 0.2, 0.6], kin="parents"), [0.1, 0.25, 0.15, 0]),
    "condition by age group": (lambda a: a.with_condition({2: 0.4}, kin="parents"), [0.2, 0.3, 0.1, 0]),
    "dependants": (lambda a: a.dependants((1, 2), kin=["parents", "siblings"], by=None, ages=1), [1, 3 / 4, 1 / 4]),
    "dependency ratio": (
        lambda a: a.dependency_ratio((1, 2), kin=["parents", "siblings"], ages=1),
        [4 / 3, 1 / 3, 5 / 3],
    ),
    "growth": (lambda a: a.growth(), [1, 1, 3 / 2]),
    "deaths": (lambda a: a.deaths(kin="parents"), [1 / 4, 1 / 2, 1 / 4, 0]),
    "by cause": (lambda a: a.deaths(kin="parents", by="cause", ages=1), [3 / 16, 5 / 16]),
    "by age at death": (lambda a: a.cumulative_deaths(kin="parents", by="age_kin", ages=2), [0, 0, 1 / 2, 1 / 4]),
    "jointly": (
        lambda a: a.cumulative_deaths(kin="parents", by=["age_kin", "cause"], ages=3),
        [[0, 0], [0, 0], [1 / 4, 1 / 4], [1 / 8, 3 / 8]],
    ),
    "by age group": (lambda a: a.cumulative_deaths(kin="parents", age_groups=[3], ages=2), [1 / 2, 1 / 4]),
    "weighted by age": (
        lambda a: a.cumulative_deaths(kin="parents", weight=[9, 9, 2, 8], by="cause", ages=3),
        [3 / 2, 7 / 2],
    ),
    "proportions": (lambda a: a.proportions(kin="parents"), [[1 / 2, 3 / 8, 1 / 4, 0], [1 / 2, 5 / 8, 3 / 4, 0]]),
    "cumulative proportions": (
        lambda a: a.proportions("cumulative_deaths", kin="parents").sel(cause="a"),
        [0, 1 / 2, 5 / 12, 3 / 8],
    ),
    # A mother who dies at 2 was older than Focal then, though Focal later passes that age.
    "older at death": (lambda a: a.older_younger("cumulative_deaths", kin="parents", ages=3), [1, 0, 0]),
    "older and younger": (
        lambda a: a.older_younger(kin="siblings"),
        [[0, 0, 0, 0], [1 / 4, 0, 1 / 8, 1 / 8], [0, 1 / 2, 1 / 4, 1 / 4]],
    ),
    # The grandmother is the mother's mother on her birthday 1 or 2: dead with chance 1/4 or 3/4.
    "before birth": (lambda a: a.cumulative_deaths(kin="grandparents", before_birth=True), [1 / 2, 7 / 8, 1, 1]),
    "not before birth": (lambda a: a.cumulative_deaths(kin="grandparents"), [0, 3 / 8, 1 / 2, 1 / 2]),
    "fading": (lambda a: a.cumulative_deaths(kin="parents", half_life=1), [0, 1 / 4, 5 / 8, 9 / 16]),
    "since": (lambda a: a.cumulative_deaths(kin="parents", since=1), [0, 0, 1 / 2, 3 / 4]),
    "degree": (
        lambda a: a.living(kin=[*FIRST_DEGREE, "siblings", "grandparents"], by="degree", ages=2),
        [5 / 4, 5 / 4],
    ),
    "relatedness": (
        lambda a: a.living(kin=["parents", "grandparents", "siblings"], relatedness=True, by=None, ages=0),
        [1 / 2 + 1 / 8 + 1 / 4],
    ),
    "own weights": (lambda a: a.living(kin={"parents": 4, "children": -2}, by=None), [4, 3, -1, -3]),
    "count": (lambda a: a.count({"m": Count(kin="parents"), "d": Count(kin="children")}, ages=2), [1 / 4, 1]),
    "stable average": (lambda a: a.living(kin="parents", average_over="stable"), [(1 + 3 / 8 + 1 / 8) / (9 / 4)]),
    "given average": (lambda a: a.living(kin="children", average_over=pd.Series({2: 30, 3: 10})), [9 / 8]),
    "average at some ages": (lambda a: a.living(kin="children", average_over="stable", ages=[2, 3]), [7 / 6]),
    "averaged ratio": (lambda a: a.mean_age(kin="parents", average_over=[1, 1, 0, 0]), [(3 / 2 + 7 / 4) / (7 / 4)]),
    # Each generation up, half the mothers are 1: only they can have a mother alive a birthday later, aged 3.
    "further ancestors": (lambda a: a.living(kin="great_grandparents", ages=0), [1 / 2 * 1 / 8]),
}


@pytest.fixture(scope="module")
def simulation():
    return kinloss.simulate(TINY, families=40_000, kin=FIRST_DEGREE)


@pytest.mark.parametrize("name", CASES)
def test_both_engines_give_the_answer_on_paper(name, simulation):
    ask, expected = CASES[name]
    expected = np.ravel(expected)
    np.testing.assert_allclose(ask(kinloss.analyse(kinloss.project(TINY))).value.values.ravel(), expected, atol=1e-12)
    simulated = ask(kinloss.analyse(simulation))
    value, error = simulated.value.values.ravel(), np.nan_to_num(simulated.se.values.ravel())
    assert (np.isnan(value) == np.isnan(expected)).all()
    assert not (np.abs(value - expected) > 5 * error + 1e-12).any()


def test_the_spread_on_paper(simulation):
    analysis, n = kinloss.analyse(simulation), simulation.families
    # A mother with the condition is there or not, with chance 1/4. As a weight, it is 0.2, 0.6 or 0.
    condition = analysis.with_condition([0, 0, 0.2, 0.6], kin="parents", ages=1).squeeze()
    weighted = analysis.living(weight=[0, 0, 0.2, 0.6], kin="parents", ages=1).squeeze()
    assert condition.sd == pytest.approx((3 / 16) ** 0.5, abs=3 / n**0.5)
    assert weighted.sd == pytest.approx((0.02 + 0.09 - 1 / 16) ** 0.5, abs=1 / n**0.5)
    assert weighted.prevalence == pytest.approx(3 / 4, abs=5 * float(weighted.prevalence_se))


def test_an_averages_error_allows_for_a_familys_ages_being_alike(simulation):
    # The mother is alive on 0, 1 or 2 of birthdays 1 and 2 with chances 1/4, 1/2 and 1/4, so her average has
    # variance 1/8. Independent ages would give 3/32. Among people of both ages she is alive or not: sd 1/2.
    found = kinloss.analyse(simulation).living(kin="parents", average_over=[0, 1, 1, 0]).squeeze()
    n = simulation.families
    assert found.se**2 * n == pytest.approx(1 / 8, abs=5 / 8 / n**0.5)
    assert found.prevalence_se**2 * n == pytest.approx(1 / 8, abs=5 / 8 / n**0.5)
    assert found.sd == pytest.approx(1 / 2, abs=1e-3)


def test_growth_on_paper_when_the_population_doubles():
    # 2⁻² × 2 + 2⁻³ × 4 = 1, so λ = 2, and half of the mothers are of each age.
    rates = kinloss.Rates.from_arrays([0.5, 1, 0], [0, 8, 16], female_share=0.5)
    both = kinloss.analyse(kinloss.validate(rates, families=5000, kin="parents", exact=False)).growth()
    np.testing.assert_allclose(both.value.sel(source="matrix"), [2, 6, 1.5])
    simulated = both.sel(source="simulated")
    assert (abs(simulated.value - [2, 6, 1.5]) < 5 * simulated.se).all()
    # Half have no daughters and half a Poisson number with mean 12: a variance of 6 + 36.
    assert simulated.se.sel(indicator="r0") == pytest.approx((42 / 5000) ** 0.5, rel=0.05)


def test_further_kin_on_paper():
    # Everybody lives to 8, and has two daughters on average at age 0, who are 0 when she is 1. Under consistent
    # timing a generation is a year, and each ancestor has two other daughters of the age of the one on the line.
    rates = kinloss.Rates.from_arrays([1] * 8 + [0], [2] + [0] * 8, female_share=1)
    expected = {"up_0_down_4": 16, "up_4_down_0": 1, "up_5_down_0": 0, "second_cousins": 8, "third_cousins": 16}
    result = kinloss.validate(rates, families=5000, timing="consistent", kin="parents", ages=4, exact=False)
    for kin, number in expected.items():
        found = kinloss.analyse(result).living(kin=kin).squeeze()
        assert found.value[0] == pytest.approx(number)
        assert abs(found.value[1] - number) <= 5 * found.se[1]


def test_a_scenario_on_paper():
    # Half of the hazard at age 2 goes, so survival there rises from 1/2 to √(1/2). Mothers' ages stay the same.
    effect = kinloss.effect(TINY, kinloss.remove_cause(TINY, "b", ages=2), families=40_000)
    found, dying = effect.deaths(kin="parents", by="cause", ages=0).squeeze(), (1 - 0.5**0.5) / 2
    np.testing.assert_allclose(found.baseline.sel(source="matrix"), [1 / 8, 1 / 8])
    np.testing.assert_allclose(found.scenario.sel(source="matrix"), [dying, 0], atol=1e-15)
    simulated = found.sel(source="simulated")
    assert (abs(simulated.difference - [dying - 1 / 8, -1 / 8]) < 5 * simulated.difference_se).all()
