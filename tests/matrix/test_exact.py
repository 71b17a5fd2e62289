import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import random_rates, reference_rates, shared
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.question import TIMINGS, ask
from kin_inputs.rates import Rates
from matrix_model.approximations import log_probability, prevalence
from matrix_model.exact import exact
from matrix_model.generating import Generator, TooManyPaths
from matrix_model.projection import product_prevalence, project

TINY = Rates.from_arrays([0.8, 0.5, 0.25, 0], [0, 2, 0, 0], female_share=0.5)


@pytest.fixture(scope="module")
def usa():
    return ask(reference_rates("usa_2003_two_sex_causes"), kin="parents,grandparents,siblings,cousins", ages=[30, 80])


def test_matches_the_reference_distributions(usa):
    expected = pd.read_csv(shared("reference/usa_2003_two_sex_causes/expected_distribution.csv"))
    both = expected.merge(exact(usa).distributions.table(), on=list(expected.columns[:-1]), how="left")
    np.testing.assert_allclose(both.probability_y, both.probability_x, rtol=0, atol=1e-8)


def test_the_approximations_in_the_reference_notes(usa):
    means, cell = project(usa), {"measure": "cumulative_deaths", "age_focal": 80}
    poisson, binomial = (prevalence(means, method).sel(cell) for method in ("poisson", "binomial"))
    assert poisson.sel(kin="parents", cause="heart") == pytest.approx(0.4668, abs=5e-5)
    assert binomial.sel(kin="parents", cause="heart") == pytest.approx(0.5300, abs=5e-5)
    assert poisson.sel(kin="cousins", cause="all") == pytest.approx(0.9780, abs=5e-5)
    assert binomial.sel(kin="cousins").isnull().all()


@given(
    seed=st.integers(0, 10**6),
    sexes=st.sampled_from([1, 2]),
    open_last_age=st.booleans(),
    population=st.booleans(),
    timing=st.sampled_from(TIMINGS),
    gkp=st.booleans(),
    when=st.sampled_from([{}, {"period": 2011}, {"cohort": 2007}]),
)
def test_exact_means_are_the_matrix_models(seed, sexes, open_last_age, population, timing, gkp, when):
    rates = random_rates(
        seed, ages=9, sexes=sexes, open_last_age=open_last_age, population=population, years=12 * len(when)
    )
    question = ask(rates, timing=timing, gkp=gkp, focal_sex=rates.sexes[-1], **when)
    result, means = exact(question), project(question).pooled()
    xr.testing.assert_allclose(result.summary["mean"], means, rtol=0, atol=1e-9)
    whole = result.count(Count("cumulative_deaths", cause="b"), ages=7)
    cell = {"kin": "all", "cause": "b", "measure": "cumulative_deaths", "age_focal": [7]}
    np.testing.assert_allclose(whole.mean, means.sel(cell), rtol=0, atol=1e-9)
    np.testing.assert_allclose(whole.variance, result.summary.variance.sel(cell), rtol=0, atol=1e-6)
    np.testing.assert_allclose(whole.at_least(1), result.prevalence.sel(cell), rtol=0, atol=1e-9)


def test_children_are_poisson_and_a_mother_is_bernoulli():
    result = exact(ask(TINY)).distributions
    children = result.sel(kin="children", measure="living", age_focal=3)
    k = children.probability["count"].values
    np.testing.assert_allclose(children.probability, stats.poisson.pmf(k, 0.8), atol=1e-12)
    assert children.none == pytest.approx(np.exp(-0.8))
    assert children.at_least(3) == pytest.approx(stats.poisson.sf(2, 0.8))
    assert [children.quantile(q).item() for q in (0.1, 0.5, 0.99)] == stats.poisson.ppf([0.1, 0.5, 0.99], 0.8).tolist()
    assert result.sel(kin="parents", age_focal=2).probability.values == pytest.approx([0.125, 0.875])


def test_grandchildren_are_compound_poisson():
    rates = Rates.from_arrays([0.8, 1, 1, 1, 0], [0, 6, 0, 0, 0], female_share=0.5)
    summary = exact(ask(rates, kin="grandchildren")).summarise(Count("living")).sel(age_focal=4)
    # Poisson(3 × 0.8) daughters reach age 1, and each has Poisson(3) daughters.
    assert summary["mean"] == pytest.approx(2.4 * 3)
    assert summary.variance == pytest.approx(2.4 * (3 + 9))
    assert summary.prevalence == pytest.approx(1 - np.exp(-2.4 * (1 - np.exp(-3))))


def test_a_window_counts_the_deaths_inside_it():
    window = exact(ask(TINY, kin="parents"), since=1).prevalence.sel(measure="cumulative_deaths").values.ravel()
    assert window == pytest.approx([0, 0, 0.375, 0.5])


def test_the_product_formula_understates_a_mothers_loss():
    product = product_prevalence(ask(TINY, kin="parents")).sel(measure="cumulative_deaths", age_focal=2).item()
    assert product == pytest.approx(1 - 0.5**1 * 0.25**0.5)
    assert product < 0.875


def test_the_assumed_distributions_are_scipys():
    k, mean, variance = np.arange(9.0), np.array(1.5), np.array(4.5)
    for method, expected in (
        ("poisson", stats.poisson(1.5)),
        ("binomial", stats.binom(4, 1.5 / 4)),
        ("negative_binomial", stats.nbinom(0.75, 1 / 3)),
    ):
        np.testing.assert_allclose(np.exp(log_probability(method, k, mean, variance, 4)), expected.pmf(k), rtol=1e-12)


@pytest.mark.parametrize(
    "count",
    [Count("living", kin={"parents": 0.5}), Count("cumulative_deaths", half_life=3), Count(weight=lambda a, x: a > x)],
)
def test_counts_with_no_exact_distribution_are_refused(count):
    with pytest.raises(InputError, match=r"[Ee]xact"):
        exact(ask(TINY)).count(count)


@pytest.mark.parametrize("open_last_age", [False, True])
@pytest.mark.parametrize("before_birth", [False, True])
def test_paths_of_three_skipped_years_give_the_matrix_models_means(open_last_age, before_birth):
    rates = random_rates(5, ages=8, years=30, open_last_age=open_last_age)
    question = ask(rates, period=2028, kin="great_grandparents,great_aunts_uncles,second_cousins,cousins")
    result, means = exact(question), project(question)
    for count in (Count("living"), Count("cumulative_deaths", cause="b", before_birth=before_birth)):
        xr.testing.assert_allclose(result.summarise(count)["mean"], means.count(count), rtol=0, atol=1e-9)


def test_the_kernel_for_ancestors_alone_is_the_general_one():
    question = ask(random_rates(6, ages=8, years=30), period=2028, kin="great_grandparents")
    # Counting deaths before Focal's birth in any lane takes all lanes through the general kernel.
    counts = [Count("cumulative_deaths", before_birth=before).weights(question) for before in (False, True)]
    generator, z = Generator(question), np.array([-0.3 + 0.6j, -1])
    alone, general = (
        generator.evaluate([question.types], counts, 0, np.array(which), np.array([3, 3]), z)[0, 0]
        for which in ([0, 0], [0, 1])
    )
    assert abs(alone) > 0.01
    assert alone == pytest.approx(general, rel=1e-13)


def test_very_distant_kin_under_published_changing_rates_are_refused():
    with pytest.raises(TooManyPaths, match="consistent timing"):
        _ = exact(ask(random_rates(1, years=3), period=2001, kin="up_7_down_0")).summary
