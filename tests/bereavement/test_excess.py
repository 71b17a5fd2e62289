"""Counterfactual mortality, projected populations, imputed male fertility and the excess they give."""

import numpy as np
import pytest
from cases import random_rates, reference_rates

import kinloss
from kin_inputs.errors import InputError
from kin_inputs.tidy import rates_table
from kinloss import read_mortality
from kinloss.bereavement import bereaved, follow_trend, impute_male_fertility, project_population

PACE = np.linspace(0.01, 0.05, 22).reshape(2, 11)


def improving(paces):
    """Rates whose hazards fall by each of `paces` in turn, times PACE."""
    rates = random_rates(1, years=len(paces) + 1, population=True)
    survival = rates.survival.copy()
    survival[1:, :, :-1] = survival[0, :, :-1] ** np.exp(-np.cumsum(paces)[:, None, None] * PACE)
    return rates.replace(survival=survival)


def test_a_trend_goes_on_at_each_ages_own_pace():
    found = follow_trend(improving([1, 1, 1, 0, -2, 0]), (2000, 2003))
    np.testing.assert_allclose(found.survival, improving([1] * 6).survival, rtol=1e-12)


@pytest.mark.parametrize("form", ["rates", "file"])
def test_a_peers_pace_changes_with_its_spans(form):
    peer = improving([9, 1, 3, -1, -1, 7])
    peer = peer if form == "rates" else read_mortality(rates_table(peer))
    found = follow_trend(improving([0] * 6), [(2001, 2003), (2003, 2005)], peer=peer, base=2000)
    np.testing.assert_allclose(found.survival, improving([2, 2, 2, -1, -1, -1]).survival, rtol=1e-9)


def test_an_age_without_deaths_takes_its_neighbours_pace():
    rates = improving([1, 1, 0, 0])
    survival = rates.survival.copy()
    survival[2, 0, 5] = 1
    found = follow_trend(rates, (2000, 2002), peer=rates.replace(survival=survival), base=2002)
    before, after = np.log(survival[[0, 2], 0, 4:7]).sum(axis=1)
    assert np.log(found.survival[4, 0, 5]) / np.log(rates.survival[2, 0, 5]) == pytest.approx(after / before)
    assert "ages around it" in found.notes[-1]


def test_the_projection_is_a_leslie_matrix():
    rates = random_rates(2, years=5, population=True, open_last_age=True)
    people = rates.population[1].ravel()
    for row in (1, 2, 3):
        leslie = np.zeros((2, 12, 2, 12))
        for sex in (0, 1):
            leslie[sex, :, sex] = np.diag(rates.survival[row, sex, :-1], -1)
            leslie[sex, -1, sex, -1] = rates.survival[row, sex, -1]
            leslie[sex, 0, 0] += rates.birth_shares[row, sex] * rates.fertility[row, 0]
        people = leslie.reshape(24, 24) @ people
    found = project_population(rates, 2001).population
    np.testing.assert_allclose(found[4].ravel(), people)
    np.testing.assert_array_equal(found[:2], rates.population[:2])


@pytest.mark.parametrize("population", [True, False])
@pytest.mark.parametrize("since", [None, 2003])
def test_the_decomposition_adds_up_and_no_change_gives_no_excess(population, since):
    rates = random_rates(3, years=8, population=population)
    other = kinloss.scale_cause(rates, "a", 0.5, years=range(2003, 2008))
    result = bereaved(rates, since=since, counterfactual=other, age_groups="0-4", families=0)
    for table in (result.excess(), result.excess(by_sex=True), result.excess(by_age=True)):
        for parts in (table.probability_effect + table.population_effect, table.baseline - table.counterfactual):
            assert (np.abs(parts - table.excess) <= 1e-13 * (table.baseline + table.counterfactual)).all()
    close = result.excess().query("kin == 'close_kin' and year > 2003")
    assert (close.probability_effect > 0).all() and (close.population_effect < 0).all()
    same = bereaved(rates, since=since, counterfactual=rates.replace(), families=0).excess(by_age=True)
    assert (same[["excess", "probability_effect", "population_effect"]] == 0).all(axis=None)


def test_a_trend_that_held_gives_no_excess():
    table = bereaved(improving([1] * 6), counterfactual=lambda r: follow_trend(r, (2000, 2002)), families=0).excess()
    assert table.excess_share.abs().max() < 1e-12


def test_a_projected_baseline_gives_a_projected_counterfactual():
    rates = project_population(improving([1, 1, 0, 0, 0]), 2001)
    other = follow_trend(rates, (2000, 2002))
    result = bereaved(rates, counterfactual=other, families=20_000)
    np.testing.assert_allclose(result.counterfactual.population, project_population(other, 2001).population)
    assert set(result.check().table.rates) == {"baseline", "counterfactual"}


def test_male_fertility_that_follows_the_regression_is_recovered():
    rates, age, year = random_rates(4, years=10), np.arange(12), np.arange(10)[:, None]
    women = rates.fertility[:, 0].copy()
    women[:, 4] = 0.9
    # Men's peak is at age 4 too, so the gap is 0 in every year.
    men = (0.1 + 0.8 * women + 0.01 * age - 0.001 * age**2 + 0.004 * year + 0.01 * women * age) * (age >= 3)
    wrong = np.where((year >= 2) & (year <= 7), men, 0.3)
    found = impute_male_fertility(rates.replace(fertility=np.stack([women, wrong], axis=1)), (2002, 2007))
    np.testing.assert_allclose(found.fertility, np.stack([women, men], axis=1), atol=1e-12)


def test_imputation_is_equation_1_on_us_rates():
    rates = reference_rates("usa_1933_2021_two_sex")
    women, men = rates.fertility.swapaxes(0, 1)
    known = np.arange(1969, 2016) - 1933
    ages = np.flatnonzero(men[known].any(axis=0))

    def terms(row, gap):
        f, one, year = women[row, ages], np.ones(len(ages)), row + 1933
        return np.stack([one, f, ages, ages**2, year * one, f * ages, gap * one, gap * year * one], axis=1)

    fitted = np.concatenate([terms(row, men[row].argmax() - women[row].argmax()) for row in known])
    beta = np.linalg.lstsq(fitted, men[np.ix_(known, ages)].ravel())[0]
    found = impute_male_fertility(rates, (1969, 2015), age_gap=2).fertility[:, 1]
    np.testing.assert_allclose(found[17, ages], np.maximum(terms(17, 2) @ beta, 0), atol=1e-8)
    np.testing.assert_array_equal(found[known], men[known])


def test_us_excess_matches_an_independent_calculation():
    """With the observed population on both sides, a separate calculation gave 8.9% and 25.2%."""
    rates = reference_rates("usa_1933_2021_two_sex")
    options = {"period": [2019, 2021], "kin": "close_kin", "families": 0}
    actual, spared = (bereaved(r, **options).people["product"] for r in (rates, follow_trend(rates, (2000, 2009))))
    share = 1 - spared.sum(spared.dims[1:]) / actual.sum(actual.dims[1:])
    np.testing.assert_allclose(share, [0.089, 0.252], atol=0.0005)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: follow_trend(r, (2000, 2005)), "no later years"),
        (lambda r: follow_trend(r, (1990, 2002)), "needs mortality for 1990"),
        (lambda r: follow_trend(r, (2002, 2002)), "last year of trend"),
        (lambda r: follow_trend(r, 2002), "a first and a last year"),
        (lambda r: follow_trend(r, [(2000, 2003), (2002, 2004)]), "not overlap"),
        (lambda r: follow_trend(r, (2000, 2002), peer=r.one_sex()), "no male mortality"),
        (lambda r: follow_trend(r, (2000, 2002), peer="japan.txt"), "read_mortality"),
        (lambda r: project_population(r, 2001), "--population"),
        (lambda r: impute_male_fertility(r.identical_sexes(), (2000, 2002)), "--male-fertility"),
        (lambda r: impute_male_fertility(r.one_sex(), (2000, 2002)), "one-sex"),
        (lambda r: bereaved(r, families=0).excess(), "against a counterfactual"),
        (lambda r: bereaved(r, families=0).check(), "no simulation"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(random_rates(1, years=6))
