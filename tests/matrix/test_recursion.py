"""Faults that users have found in other kinship software, and identities that must hold."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr
from cases import random_rates

from kin_inputs.kin import KIN_TYPES
from kin_inputs.question import TIMINGS, ask
from kin_inputs.rates import Rates
from matrix_model.projection import project
from matrix_model.stable import growth_rate

both_timings = pytest.mark.parametrize("timing", TIMINGS)


def run(rates, **options):
    return project(ask(rates, **options))


def repeated(rates, years):
    names = ("survival", "fertility", "cause_shares", "female_share")
    arrays = {name: np.repeat(getattr(rates, name), years, axis=0) for name in names}
    return rates.replace(years=range(2000, 2000 + years), **arrays)


def test_a_tiny_case_by_hand():
    # Everyone has one daughter on average, at age 1, so every mother is 1 at the birth.
    result = run(Rates.from_arrays([0.8, 0.5, 0.25, 0], [0, 2, 0, 0], female_share=0.5)).kin.sel(sex_kin="female")
    assert result.living.sel(kin_type="parents").values == pytest.approx([1, 0.5, 0.125, 0])
    assert result.deaths.sel(kin_type="parents").values == pytest.approx([0.5, 0.375, 0.125, 0])
    assert result.cumulative_deaths.sel(kin_type="parents").values == pytest.approx([0, 0.5, 0.875, 1])
    assert result.living.sel(kin_type="children").values == pytest.approx([0, 0, 1, 0.8])
    assert result.living.sel(kin_type="grandparents").values == pytest.approx([0.5, 0.125, 0, 0])
    assert result.living.sel(kin_type="younger_siblings").values == pytest.approx([0, 1, 0.8, 0.4])
    assert not result.living.sel(kin_type="older_siblings").any()
    assert result.mean_age.sel(kin_type="parents").values[:3] == pytest.approx([1, 2, 3])


def test_the_same_case_with_consistent_timing():
    rates = Rates.from_arrays([0.8, 0.5, 0.25, 0], [0, 2, 0, 0], female_share=0.5)
    living = run(rates, timing="consistent").kin.living.sel(sex_kin="female")
    assert living.sel(kin_type="parents").values == pytest.approx([0.5, 0.125, 0, 0])
    assert living.sel(kin_type="older_siblings").values == pytest.approx([1, 0.8, 0.4, 0.1])
    assert not living.sel(kin_type=["younger_siblings", "grandparents"]).any()


@both_timings
@pytest.mark.parametrize("open_last_age", [False, True])
@pytest.mark.parametrize("when", [{"period": [2000, 2013]}, {"cohort": [2000, 2011]}])
def test_constant_rates_give_the_fixed_rate_result(timing, open_last_age, when):
    rates = random_rates(1, open_last_age=open_last_age)
    fixed = run(rates, timing=timing, focal_sex="male")
    changing = run(repeated(rates, 14), timing=timing, focal_sex="male", **when)
    for name in ("kin", "by_cause", "living_by_age"):
        for view in (0, 1):
            one = getattr(changing, name).isel(dict.fromkeys(changing.question.view_dims, view), drop=True)
            xr.testing.assert_allclose(one, getattr(fixed, name), rtol=1e-9, atol=1e-10)


@both_timings
@pytest.mark.parametrize("spike", [0, 4, 9])
def test_a_mortality_spike_shows_in_its_own_year(timing, spike):
    base = repeated(random_rates(2), 10)
    survival, shares = base.survival.copy(), np.zeros((*base.survival.shape, 2))
    survival[spike] *= 0.6
    shares[..., 0] = 1
    shares[spike] = [0.5, 0.5]
    rates = base.replace(survival=survival, cause_shares=shares, causes=("usual", "spike"))
    result = run(rates, period=rates.years, timing=timing)
    marked = result.by_cause.deaths.sel(cause="spike").sum(["kin_type", "sex_kin", "age_focal"])
    assert np.flatnonzero(marked).tolist() == [spike]
    children = result.kin.sel(kin_type="children").sum(["sex_kin", "age_focal"])
    risk = (children.deaths / children.living).values
    assert risk[spike] > 1.5 * np.delete(risk, spike).max()


@both_timings
def test_only_descendants_depend_on_focals_sex(timing):
    rates = random_rates(3, years=9)
    female, male = (run(rates, period=2006, timing=timing, focal_sex=sex).kin.living for sex in ("female", "male"))
    same = (female == male).all(["year", "sex_kin", "age_focal"]).values
    assert same.tolist() == [t.up > 0 for t in KIN_TYPES]


@pytest.mark.parametrize("population", [False, True])
def test_a_newborn_has_one_mother_and_one_father(population):
    rates = random_rates(4, years=9, population=population)
    living = run(rates, period=rates.years, kin="parents", ages=0).kin.living
    np.testing.assert_allclose(living, 1, rtol=1e-13)


@both_timings
def test_a_selection_is_a_slice_of_the_whole(timing):
    rates = random_rates(5, years=9)
    whole = run(rates, period=rates.years, timing=timing).kin
    for kin_type in KIN_TYPES:
        part = run(rates, period=[2002, 2007], timing=timing, kin=kin_type.name, ages=[3, 8]).kin
        xr.testing.assert_allclose(part, whole.sel(part.coords), rtol=1e-12)
    cohort = run(rates, cohort=2001, timing=timing).kin.sel(cohort=2001, age_focal=5, drop=True)
    xr.testing.assert_allclose(cohort, whole.sel(year=2006, age_focal=5, drop=True), rtol=1e-12)


@both_timings
def test_identical_sexes_are_the_gkp_factors_times_one_sex(timing):
    one = random_rates(6, sexes=1).replace(female_share=0.5)
    two = one.replace(**{name: getattr(one, name)[:, [0, 0]] for name in ("survival", "fertility", "cause_shares")})
    factors = xr.DataArray([2, 4, 8, 2, 4, 8, 2, 2, 4, 4, 4, 4, 8, 8], dims="kin_type")
    measures = ["living", "deaths", "cumulative_deaths"]
    scaled, full, gkp = (
        run(rates, timing=timing, gkp=gkp).kin[measures].sum("sex_kin")
        for rates, gkp in ((one, False), (two, False), (one, True))
    )
    xr.testing.assert_allclose(full, scaled * factors, rtol=1e-12)
    xr.testing.assert_allclose(full, gkp, rtol=1e-12)


def test_parents_ages_come_from_the_first_source_that_is_given():
    arrays = {"survival": [0.9, 0.8, 0.5, 0], "fertility": [0, 1, 2, 0]}

    def mothers(**more):
        return run(Rates.from_arrays(**arrays, **more), kin="parents", ages=0).living_by_age.values.ravel()

    assert mothers(population=[9, 6, 1, 1], parent_ages=[0, 0.1, 0.9, 0]) == pytest.approx([0, 0.1, 0.9, 0])
    assert mothers(population=[9, 6, 1, 1]) == pytest.approx([0, 0.75, 0.25, 0])
    # With this share, 0.9 s + 1.44 s = 1: the population is stationary, and π follows lx fx.
    assert mothers(female_share=1 / 2.34) == pytest.approx([0, 0.9 / 2.34, 1.44 / 2.34, 0])


def test_a_cohort_that_outlives_the_data_has_the_last_rates_and_says_so():
    rates = random_rates(7, years=4)
    names = ("survival", "fertility", "cause_shares", "female_share")
    longer = rates.replace(
        years=range(2000, 2020), **{n: getattr(rates, n)[np.minimum(np.arange(20), 3)] for n in names}
    )
    short, full = run(rates, cohort=2002), run(longer, cohort=2002)
    xr.testing.assert_allclose(short.kin, full.kin, rtol=1e-12)
    assert "The data end in 2003" in short.question.notes[-1]
    assert not any("data end" in note for note in full.question.notes)


def test_an_open_last_age_keeps_its_survivors():
    living = run(Rates.from_arrays([1, 1, 0.5], [0, 2, 0]), kin="grandparents").kin.living
    assert living.values.ravel() == pytest.approx([1, 0.5, 0.25])


def test_memory_follows_the_years_asked_for_and_not_the_years_passed():
    def peak(years):
        question = ask(repeated(random_rates(8, ages=40), years), period=1999 + years)
        project(question)
        tracemalloc.start()
        project(question)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(100) < 1.5 * peak(5)


@pytest.mark.parametrize(("age", "daughters"), [(1, 1.0), (30, 0.2), (30, 9.0), (99, 1.0)])
def test_the_growth_rate_when_all_births_are_at_one_age(age, daughters):
    fertility = np.where(np.arange(101) == age, 2 * daughters, 0)
    rates = Rates.from_arrays([*[0.98] * 100, 0], fertility, female_share=0.5)
    assert growth_rate(rates) == pytest.approx((daughters * 0.98**age) ** (1 / (age + 1)), rel=1e-13)
