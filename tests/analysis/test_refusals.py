import numpy as np
import pandas as pd
import pytest
from cases import random_rates

import kinloss
from kinloss import InputError

RATES = random_rates(81)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda a: a.living(by="cause"), "no cause of death"),
        (lambda a: a.living(by="height"), "one of: kin, kin_type, degree"),
        (lambda a: a.living(by=["kin", "degree"]), "only one of kin and degree"),
        (lambda a: a.age_distribution(age_groups=[5]), "only one of age_kin and age_group"),
        (lambda a: a.living(by="age_group"), "and age_groups"),
        (lambda a: a.living(age_groups=5), "first age of each group"),
        (lambda a: a.living(ages=12), "from 0 to 11"),
        (lambda a: a.living(ages=[]), "ages is empty"),
        (lambda a: a.living(kin="nephews"), "not known"),
        (lambda a: a.living(kin={"parents": "much"}), "names with weights"),
        (lambda a: a.deaths(half_life=3), "cumulative_deaths only"),
        (lambda a: a.cumulative_deaths(half_life="long"), "positive number"),
        (lambda a: a.older_younger("cumulative_deaths", before_birth=True), "no age before"),
        (lambda a: a.with_condition({5: 20}), "Divide percentages"),
        (lambda a: a.with_condition([0.1, 0.2]), r"must be \(12,\)"),
        (lambda a: a.with_condition({"65-69": 0.1}), "whole number"),
        (lambda a: a.with_condition(pd.Series([0.1, 0.2], index=[5, 5])), "only once"),
        (lambda a: a.with_condition(lambda age: age / 100), r"arrays \(age_kin, age_focal\)"),
        (lambda a: a.with_condition(lambda age, _: 1 if age > 5 else 0), "give numbers"),
        (lambda a: a.with_condition(lambda age, _: None), "missing or infinite"),
        (lambda a: a.dependants(), "rates end at age 11"),
        (lambda a: a.dependency_ratio(), "rates end at age 11"),
        (lambda a: a.dependants((7, 3)), "at least 7"),
        (lambda a: a.proportions("living"), "one of: deaths, cumulative_deaths"),
        (lambda a: a.proportions(cause="a"), "of all causes"),
        (lambda a: a.count("deaths"), "not a Count"),
        (lambda a: a.living(average_over="population"), "has no population"),
        (lambda a: a.living(average_over=[1, 2]), "each of the 12 ages"),
        (lambda a: a.living(average_over={0: 5, 5: 3}), "consecutive single ages"),
        (lambda a: a.living(average_over=-np.ones(12)), "negative"),
        (lambda a: a.living(average_over={3: 1}, ages=4), "has nobody"),
    ],
)
def test_bad_requests_are_refused(ask, message):
    with pytest.raises(InputError, match=message):
        ask(kinloss.analyse(kinloss.project(RATES)))


def test_a_misspelt_keyword_is_not_ignored():
    with pytest.raises(TypeError, match="halflife"):
        kinloss.analyse(kinloss.project(RATES)).cumulative_deaths(halflife=3)


def test_a_cohort_has_no_growth_or_age_distribution():
    analysis = kinloss.analyse(kinloss.project(random_rates(82, years=3), cohort=2000))
    with pytest.raises(InputError, match="one year's rates"):
        analysis.growth()
    with pytest.raises(InputError, match="A cohort has no"):
        analysis.living(average_over="stable")


def test_an_open_last_age_that_never_settles_has_no_stable_average():
    rates = kinloss.Rates.from_arrays([0.9, 0.9, 0.99], [0, 0.5, 0])
    with pytest.raises(InputError, match="no stable age distribution"):
        kinloss.analyse(kinloss.project(rates)).living(average_over="stable")


def test_only_results_that_can_be_drawn_again_are_analysed():
    with pytest.raises(InputError, match="whole populations"):
        kinloss.analyse(kinloss.simulate(RATES, people=1000, replicates=2, kin="parents"))
    with pytest.raises(InputError, match="not a Rates"):
        kinloss.analyse(RATES)


def test_results_side_by_side_keep_their_own_ages_and_causes():
    results = {"long": kinloss.project(RATES), "short": kinloss.project(random_rates(83, ages=8, causes=3))}
    found = kinloss.analyse(results).deaths(by=["kin", "cause"]).value
    assert found.kin.values[:2].tolist() == ["children", "grandchildren"]
    assert found.sel(result="long", cause="c").isnull().all()
    assert found.sel(result="short").notnull().all(["kin", "cause"]).values.tolist() == [True] * 8 + [False] * 4
    results["period"] = kinloss.project(random_rates(82, years=3), period=2001)
    with pytest.raises(InputError, match="of one kind"):
        kinloss.analyse(results).living()
