"""The family simulator against the other engines and against its own people.

Each test of agreement fails by chance for under 1% of seeds.
"""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import random_rates, reference_rates, shared
from scipy import stats

import kinloss
from compare.likelihood import binomial_p_values, holm
from kin_inputs.errors import InputError
from kin_inputs.question import TIMINGS, ask
from kin_inputs.rates import Rates
from matrix_model.parents import parent_ages
from microsim.parents import ages_of_parents
from microsim.simulation import simulate


def assert_agrees(result):
    assert result.means.verdict == "agree", result.means.failures


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("when", [{}, {"period": [2000, 2014]}, {"cohort": 2010}], ids=["fixed", "period", "cohort"])
@pytest.mark.parametrize(("sexes", "open_last_age"), [(1, False), (2, True)])
def test_three_engines_agree_on_erratic_rates(timing, when, sexes, open_last_age):
    rates = random_rates(11, ages=10, sexes=sexes, open_last_age=open_last_age, years=15 * len(when))
    assert_agrees(kinloss.validate(rates, families=100_000, timing=timing, focal_sex=rates.sexes[-1], **when))


@pytest.mark.parametrize("timing", TIMINGS)
def test_further_kin_agree(timing):
    kin = "second_cousins,great_aunts_uncles,great_great_grandparents,up_0_down_5,older_grandnieces_grandnephews"
    rates = random_rates(12, ages=8, years=25, population=True)
    assert_agrees(kinloss.validate(rates, families=100_000, cohort=2020, timing=timing, kin=kin, ages=[0, 3, 7]))


def test_the_gkp_factors_agree():
    result = kinloss.validate(random_rates(13, sexes=1), gkp=True, families=100_000)
    assert_agrees(result)
    assert result.simulation.kin.sex_kin.values.tolist() == ["female", "male"]


def test_an_ancestor_can_be_alive_at_an_age_that_her_cohort_did_not_reach():
    rates = random_rates(14, years=12, population=True)
    survival = rates.survival.copy()
    survival[3, :, 2] = 0
    assert_agrees(kinloss.validate(rates.replace(survival=survival), period=2008, families=100_000))


@pytest.mark.slow
@pytest.mark.parametrize("case", ["sweden_2015_one_sex", "japan_1947_one_sex", "japan_2014_one_sex"])
def test_a_million_families_agree_on_the_one_sex_reference_cases(case):
    assert_agrees(kinloss.validate(reference_rates(case), families=1_000_000))


@pytest.mark.slow
def test_a_million_families_agree_with_the_us_reference_distributions():
    result = kinloss.validate(reference_rates("usa_2003_two_sex_causes"), families=1_000_000)
    assert_agrees(result)
    expected = pd.read_csv(shared("reference/usa_2003_two_sex_causes/expected_distribution.csv"))
    both = expected.merge(result.simulation.distributions.table(), on=list(expected.columns[:-1]), how="left").fillna(0)
    seen = np.rint(both.probability_y.to_numpy() * 1e6)
    assert holm(binomial_p_values(seen, 1e6, both.probability_x.to_numpy())).min() > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize(("case", "period"), [("sweden_1900_2018_one_sex", 1918), ("usa_1933_2021_two_sex", 2020)])
def test_the_changing_reference_cases_agree(case, period, timing):
    for when in ({"period": period}, {"cohort": 1950}):
        assert_agrees(
            kinloss.validate(reference_rates(case), families=200_000, timing=timing, ages=range(0, 100, 9), **when)
        )


@pytest.mark.parametrize("open_last_age", [False, True])
@pytest.mark.parametrize("years", [0, 30])
def test_the_two_derivations_of_parents_ages_agree(open_last_age, years):
    rates = random_rates(15, open_last_age=open_last_age, years=years)
    np.testing.assert_allclose(ages_of_parents(rates), parent_ages(rates), rtol=0, atol=1e-12)


def test_tallies_equal_a_plain_count_of_the_people():
    question = ask(random_rates(16, open_last_age=True), ages=[2, 5, 11])
    result = simulate(question, 300)
    people = result.people(300).query("kin != 'focal'")
    assert len(people) == result.lives
    for x in question.ages:
        alive = people[(people.birth <= x) & (people.death >= x)]
        chosen = {
            "living": alive,
            "deaths": people[people.death == x],
            "cumulative_deaths": people[people.death.between(0, x - 1)],
        }
        for (kin, measure), distribution in result.distributions.by_group.items():
            for cause in distribution.probability.cause.values:
                some = chosen[measure]
                some = some[((some.kin == kin) | (kin == "all")) & ((some.cause == cause) | (cause == "all"))]
                found = distribution.probability.sel(cause=cause, age_focal=x).values
                assert np.bincount(
                    np.bincount(some.family, minlength=300), minlength=len(found)
                ) / 300 == pytest.approx(found)
        aunts = alive.query("kin == 'aunts_uncles' and branch == 'younger' and sex == 'female'")
        cell = result.kin.sel(kin_type="younger_aunts_uncles", sex_kin="female", age_focal=x)
        ages = np.minimum(x - aunts.birth, 11)
        assert (cell.mean_age, cell.sd_age) == pytest.approx((ages.mean(), ages.std(ddof=0)))
        assert cell.living_se == pytest.approx(stats.sem(np.bincount(aunts.family, minlength=300)))


def test_people_are_linked_to_their_parents_and_children():
    people = simulate(ask(random_rates(17)), 200).people(200)
    linked = people.dropna(subset="through").merge(people, left_on=["family", "through"], right_on=["family", "person"])
    links = {("parents", "focal"), ("grandparents", "parents"), ("siblings", "parents"), ("cousins", "aunts_uncles")}
    assert links < set(zip(linked.kin_x, linked.kin_y, strict=True))
    siblings = linked[linked.kin_x == "siblings"]
    assert (siblings.sex_y == "female").all()
    assert ((siblings.birth_x > 0) == (siblings.branch_x == "younger")).all()
    assert (siblings.birth_x <= siblings.death_y + 1).all()


def test_threads_change_nothing_and_seeds_do():
    question = ask(random_rates(18, sexes=1))
    one, two, other = (simulate(question, 140_000, seed=s, threads=t) for s, t in ((5, 1), (5, 2), (6, 2)))
    xr.testing.assert_identical(one.kin, two.kin)
    pd.testing.assert_frame_equal(one.distributions.table(), two.distributions.table(), check_exact=True)
    assert not one.kin.living.equals(other.kin.living)


def test_a_selection_is_a_slice_of_the_whole():
    rates = random_rates(19, years=12)
    whole = simulate(ask(rates, cohort=[2003, 2008]), 2000).kin
    part = simulate(ask(rates, cohort=2008, kin="cousins,grandchildren", ages=[4, 9]), 2000).kin
    xr.testing.assert_allclose(part, whole.sel(part.coords), rtol=1e-12)


def test_huge_families_are_counted_in_full():
    rates = Rates.from_arrays([1, 1, 1, 1, 1, 1, 0], [0, 30, 0, 0, 0, 0, 0], female_share=0.5)
    result = kinloss.validate(rates, families=300, kin="great_grandchildren", ages=6, exact=False)
    assert_agrees(result)
    assert result.simulation.distributions.sel(kin="great_grandchildren", measure="living").quantile(1) > 5000


def test_families_too_large_to_count_are_refused():
    rates = Rates.from_arrays([1, 1, 1, 1, 1, 1, 0], [0, 100, 0, 0, 0, 0, 0], female_share=0.5)
    with pytest.raises(InputError, match="the limit is 5,000"):
        kinloss.simulate(rates, families=10)
    with pytest.raises(InputError, match="over 65,535 people"):
        simulate(ask(rates), 10)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_families():
    question = ask(random_rates(20, sexes=1))

    def peak(families):
        tracemalloc.start()
        simulate(question, families, threads=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    simulate(question, 100)
    assert peak(1_500_000) < 1.5 * peak(200_000)


@pytest.mark.parametrize("when", [{}, {"period": 2003}])
def test_precision_is_reached_and_equals_a_run_of_that_size(when):
    question = ask(random_rates(21, sexes=1, years=5 * len(when)), **when)
    result = simulate(question, 100, precision=0.01)
    assert 0.009 < result.summary.prevalence_se.max() < 0.01
    xr.testing.assert_identical(result.kin, simulate(question, result.families).kin)
