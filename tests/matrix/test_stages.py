"""Stages in the recursion and the generating function: identities that must hold, and small cases by hand."""

import numpy as np
import pytest
import xarray as xr
from cases import random_rates, random_staged_rates
from hypothesis import given
from hypothesis import strategies as st
from matrix_cases import identical_stages, two_births_at_most

from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.question import TIMINGS, ask
from kin_inputs.rates import Rates
from matrix_model.exact import exact
from matrix_model.projection import product_prevalence, project, with_published_conditioning

KINDS = ("parity", "moving", "inherited")
WHEN = [{}, {"period": 2005}, {"cohort": 2003}]
MEANS = ("kin", "by_cause", "living_by_age")


def same(first, second, tolerance=1e-12):
    xr.testing.assert_allclose(first, second, rtol=tolerance, atol=tolerance)


def same_means(first, second):
    for name in MEANS:
        # A standard deviation is the root of a difference, so near 0 it keeps only half of the digits.
        same(*(getattr(means, name).drop_vars("sd_age", errors="ignore") for means in (first, second)))


def test_parity_by_hand():
    question = ask(two_births_at_most(), kin="children,parents,siblings")
    living = project(question).by_stage.living.sel(sex_kin="female")
    assert living.sel(kin_type="parents", age_focal=0).values == pytest.approx([0, 0.6, 0.4])
    assert living.sel(kin_type="older_siblings", age_focal=1).sum() == pytest.approx(0.4 * 0.8)
    assert living.sel(kin_type="younger_siblings", age_focal=1).sum() == pytest.approx(0.4 * 0.8)
    result = exact(question)
    assert result.count(Count(kin="siblings"), ages=1).probability.values[0] == pytest.approx([0.36, 0.64])
    assert result.count(Count(kin="children"), ages=3).probability.values[0] == pytest.approx([0.32, 0.36, 0.32])


def test_the_published_model_drops_first_time_mothers_and_lends_them_children():
    living = project(ask(two_births_at_most(), timing="published")).by_stage.living.sel(sex_kin="female", age_focal=0)
    # At age 1 all births are first births, so those Focals have no mother.
    assert living.sel(kin_type="parents").values == pytest.approx([0, 0.6, 0])
    assert living.sel(kin_type="older_siblings").sum() == pytest.approx(0.6 * 0.5 * 0.8)


def test_the_kin_of_a_focal_in_a_stage_by_hand():
    question = ask(two_births_at_most(), kin="children", focal_stage="2+")
    assert project(question).kin.living.values.ravel() == pytest.approx([np.nan] * 3 + [1.6] * 2, nan_ok=True)
    children = exact(question).distributions.sel(kin="children", measure="living").probability
    assert children.sel(age_focal=3).values == pytest.approx([0.04, 0.32, 0.64])
    assert children.sel(age_focal=2).isnull().all()
    assert project(question).count(Count()).isnull().values.tolist() == [True] * 3 + [False] * 2


@pytest.mark.parametrize(
    ("n", "inherited", "when"), [(1, False, WHEN[1]), (3, False, {}), (2, True, {}), (3, True, WHEN[2])]
)
def test_identical_stages_are_no_stages(n, inherited, when):
    # Parents in an open last age are given the history of younger ones, which would blur an inherited stage.
    plain = random_rates(1, ages=8, years=6 * len(when), open_last_age=not inherited, population=inherited)
    for timing in TIMINGS:
        without, staged = (
            ask(rates, timing=timing, **when) for rates in (plain, identical_stages(plain, n, inherited))
        )
        same_means(project(staged), project(without))
        same(product_prevalence(staged), product_prevalence(without))
    same(exact(staged).summary, exact(without).summary)


@pytest.mark.parametrize("when", WHEN)
def test_a_group_that_nobody_leaves_is_a_separate_population(when):
    mixed = random_staged_rates(2, "inherited", ages=8, sexes=1, years=6 * len(when), open_last_age=True)
    stages = mixed.stages.replace(moves=np.eye(3), birth_stages=np.eye(3))
    for k, name in enumerate(stages.names):
        own = {array: getattr(stages, array)[:, :, :, k] for array in ("survival", "fertility", "cause_shares")}
        alone = ask(mixed.replace(stages=None, **own), timing="consistent", **when)
        within = ask(mixed.replace(stages=stages), focal_stage=name, **when)
        same_means(project(within), project(alone))
        same(exact(within).summary, exact(alone).summary, 1e-11)


@given(
    seed=st.integers(0, 10**6),
    kind=st.sampled_from(KINDS),
    sexes=st.sampled_from([2, 1]),
    open_last_age=st.booleans(),
    population=st.booleans(),
    when=st.sampled_from(WHEN),
    kin_stage=st.sampled_from([None, 1]),
    own_stage=st.sampled_from([None, 0, 2]),
)
def test_exact_means_are_the_recursions(seed, kind, sexes, open_last_age, population, when, kin_stage, own_stage):
    options = {"sexes": sexes, "open_last_age": open_last_age, "population": population, "years": 6 * len(when)}
    rates = random_staged_rates(seed, kind, ages=8, **options)
    stage_kin, focal_stage = (None if k is None else rates.stages.names[k] for k in (kin_stage, own_stage))
    question = ask(rates, focal_sex=rates.sexes[-1], stage_kin=stage_kin, focal_stage=focal_stage, **when)
    result, means = exact(question), project(question)
    same(result.summary["mean"], means.pooled(), 1e-9)
    count = Count("cumulative_deaths", kin="all,second_cousins", cause="a", before_birth=True)
    same(result.summarise(count)["mean"], means.count(count), 1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("timing", TIMINGS)
def test_counts_by_stage_add_up_and_are_those_of_each_stage(kind, timing):
    rates = random_staged_rates(3, kind, ages=8, years=6)
    means = project(ask(rates, period=2005, timing=timing))
    second = project(ask(rates, period=2005, timing=timing, stage_kin=rates.stages.names[1]))
    for measure, by_stage in means.by_stage.items():
        same(by_stage.sum("stage"), means.kin[measure])
        same(by_stage.isel(stage=1, drop=True), second.kin[measure])
        split = means.count(Count(measure), by=["kin_type", "sex_kin", "stage", "age_kin"])
        same(split.sum("age_kin").transpose(*by_stage.dims), by_stage)


def test_a_memory_fades_whatever_path_focal_has_taken():
    means = project(ask(random_staged_rates(4, "inherited", ages=8), focal_stage="v"))
    windows = [means.count(Count("cumulative_deaths", since=age)).sel(age_focal=6) for age in range(7)]
    faded = -np.diff(windows) @ 0.5 ** np.arange(5, -1, -1)
    assert means.count(Count("cumulative_deaths", half_life=1)).sel(age_focal=6) == pytest.approx(faded, rel=1e-12)


@pytest.mark.parametrize("kind", ["parity", "moving"])
def test_the_gkp_factors_hold_for_stages_that_are_not_inherited(kind):
    question = ask(random_staged_rates(5, kind, ages=8, sexes=1).replace(female_share=0.5), gkp=True)
    same(exact(question).summary["mean"], project(question).pooled(), 1e-9)


def test_stages_go_on_changing_after_the_data_end():
    rates, rows = random_staged_rates(6, "inherited", ages=8, years=3), np.minimum(np.arange(12), 2)
    longer = Rates.from_stages(
        rates.stages.select((rows,)),
        years=range(2000, 2012),
        causes=rates.causes,
        female_share=rates.female_share[rows],
    )
    same(*(project(ask(given, cohort=2002)).by_stage for given in (rates, longer)))


def test_published_conditioning_lies_between_the_timings():
    plain = ask(random_rates(7, ages=8, years=6), period=2005)
    same_means(with_published_conditioning(plain), project(plain.replace(timing="consistent")))
    question = ask(random_staged_rates(7, "moving", ages=8, sexes=1), timing="published")
    published, between = (means.kin.living for means in (project(question), with_published_conditioning(question)))
    # With fixed rates, timing alone leaves descendants as they are, and makes a mother one step older.
    same(between.sel(kin_type="grandchildren"), published.sel(kin_type="grandchildren"))
    assert between.sel(kin_type="parents").values[0, :-1] == pytest.approx(published.sel(kin_type="parents")[0, 1:])
    assert abs(between - project(question.replace(timing="consistent")).kin.living).max() > 0.01


def test_steps_of_five_years_only_change_the_labels():
    single = random_staged_rates(8, "inherited", ages=8, years=4)
    five = single.replace(step=5, years=range(2000, 2020, 5))
    short, long = exact(ask(single, period=2003), since=2), exact(ask(five, period=2015), since=10)
    np.testing.assert_array_equal(long.prevalence, short.prevalence)
    assert long.distributions.sel(kin="parents").probability.age_focal.values.tolist() == [0, 10, 20, 30]
    np.testing.assert_array_equal(long.count(Count(), ages=25).probability, short.count(Count(), ages=5).probability)


def test_what_has_no_meaning_is_refused_by_name():
    rates = random_staged_rates(9)
    with pytest.raises(InputError, match="--timing published can't go with stages"):
        exact(ask(rates, timing="published"))
    with pytest.raises(InputError, match="--focal-stage can't go with --timing published"):
        project(ask(rates, timing="published", focal_stage="0"))
    with pytest.raises(InputError, match="no stages to split by"):
        project(ask(random_rates(9))).count(Count(), by="stage")
    with pytest.raises(InputError, match="weights must be 0 or 1"):
        exact(ask(rates)).count(Count(stage={"1": 0.5}))


def test_kin_that_only_a_whole_population_has_are_refused():
    question = ask(random_rates(9))
    for engine in (project, exact):
        with pytest.raises(InputError, match="partner"):
            engine(ask(question.rates, kin="partner"))
        with pytest.raises(InputError, match="full_siblings"):
            engine(question).count(Count(kin="full_siblings"))


def test_more_stages_than_are_mixed_in_one_pass():
    question = ask(random_staged_rates(10, "inherited", stages=6, ages=8, sexes=1))
    same(exact(question).summary["mean"], project(question).pooled(), 1e-9)
