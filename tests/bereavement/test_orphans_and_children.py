import numpy as np
import pytest
from cases import random_rates
from scipy import stats

import kinloss
from kin_inputs.errors import InputError
from kinloss.bereavement import child_loss, orphanhood
from matrix_model.child_loss import quartiles


def test_orphanhood_follows_from_the_matrix_models_deaths():
    rates = random_rates(1, years=8, population=True)
    found = orphanhood(rates, period=[2000, 2006], under=4, families=0).probability.sel(cause="all")
    kin = kinloss.project(rates, period=rates.years, kin="parents").kin.isel(kin_type=0)
    fathers = kin.sel(sex_kin="male")
    for year in (2000, 2006):
        now, exact = fathers.sel(year=year, age_focal=slice(3)), found.exact.sel(year=year, kin="father")
        mid_year = np.average(
            now.cumulative_deaths + now.deaths / 2, weights=rates.population[year - 2000, :, :4].sum(0)
        )
        by_four = fathers.cumulative_deaths.sel(year=year + 1, age_focal=4)
        np.testing.assert_allclose(exact, [mid_year, by_four, now.deaths.sum()], rtol=1e-12)
    d = kin.deaths.sel(year=2006, age_focal=slice(3)).sum()
    published = found.binomial.sel(year=2006, kin="parents", measure="period_risk")
    assert published.item() == pytest.approx(1 - (1 - d.item() / 2) ** 2)


def test_under_fixed_rates_the_two_risks_are_one():
    exact = orphanhood(random_rates(2), under=5, families=0).probability.exact
    np.testing.assert_allclose(exact.sel(measure="cohort_risk"), exact.sel(measure="period_risk"), rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("years", [0, 3])
def test_simulated_orphanhood_errs_as_its_standard_errors_say(years):
    """Each mean of 40 squared z scores leaves 0.3 to 2.1 in under 1 run in 10,000, and there are 12."""
    rates, scores = random_rates(3, years=years, causes=1), []
    for seed in range(40):
        result = orphanhood(rates, period=2002 if years else None, under=3, families=4800, seed=seed, threads=1)
        scores.append((result.probability.simulated - result.probability.exact) / result.standard_error)
    squares = np.mean(np.square(scores), axis=0)
    assert squares.size == 12 and squares.min() > 0.3 and squares.max() < 2.1


def test_leading_causes_skip_residuals_and_years_without_causes():
    rates = random_rates(4, years=4)
    shares = np.broadcast_to([0.1, 0.3, 0.6, 0.0], (4, 2, 12, 4)).copy()
    shares[:, 1, :, :2] = 0.3, 0.1
    shares[0] = 0, 0, 0, 1
    rates = rates.replace(cause_shares=shares, causes=("a", "b", "other", "unclassified"))
    top = orphanhood(rates, under=3, families=0).leading_causes(1).set_index("kin")
    assert (top.cause["mother"], top.cause["father"]) == ("b", "a")
    assert top.share["mother"] == pytest.approx(0.3)
    with pytest.raises(InputError, match="no causes of death are known"):
        orphanhood(rates, period=2000, under=3, families=0).leading_causes()


def test_child_deaths_are_equation_2_on_the_lexis_diagram():
    rates = random_rates(5, years=30, sexes=1)
    found = child_loss(rates, cohort=2003, families=0).deaths.exact.sel(cohort=2003)
    p, f, girls = rates.survival[3:, 0], rates.fertility[3:, 0], rates.female_share[3:]
    alive = np.cumprod([1, *p.diagonal()])
    for i, j in ((3, 0), (8, 4), (11, 5)):
        birth = i - j - 1  # the mother's age in the year of the birth
        living = f[birth, birth] * girls[birth] * np.prod([p[birth + 1 + a, a] for a in range(j)])
        assert found[i, j].item() == pytest.approx(living * (1 - p[i, j]) * (alive[i] + alive[i + 1]) / 2)
    assert found[3, 3] == 0


def test_quartiles_recover_those_of_known_distributions():
    edges = np.arange(121)
    for known in (stats.norm(60.3, 9), stats.expon(scale=7), stats.uniform(20, 41)):
        np.testing.assert_allclose(quartiles(np.diff(known.cdf(edges))), known.ppf([0.25, 0.5, 0.75]), atol=0.005)
    assert np.isnan(quartiles(np.zeros(5))).all()
    assert quartiles(np.eye(5)[2])[1] == pytest.approx(2.5)


def test_spread_by_the_childs_age_and_its_trend():
    result = child_loss(random_rates(6, years=20), cohort=range(2000, 2008), child_ages="0,1-3,4+", families=0)
    spread = result.spread()
    deaths = spread.query("event == 'child_death'").pivot_table("deaths", "cohort", "child_age")
    np.testing.assert_allclose(deaths[["0", "1-3", "4+"]].sum(axis=1), deaths["all"])
    np.testing.assert_allclose(spread.query("event == 'own_death'").deaths, 1)
    rows = spread.query("child_age == '1-3' and cohort >= 2002")
    line = stats.linregress(rows.cohort, rows.iqr)
    trend = result.trend(first=2002).query("child_age == '1-3' and statistic == 'iqr'").iloc[0]
    np.testing.assert_allclose([trend.low, trend.high], stats.t.interval(0.95, 4, line.slope, line.stderr))
    with pytest.raises(InputError, match="at least 3 cohorts"):
        result.trend(2006)


def test_rates_that_never_change_give_the_stable_result_and_a_flat_trend():
    fixed = random_rates(7, causes=1)
    arrays = {name: getattr(fixed, name).repeat(5, axis=0) for name in ("survival", "fertility", "female_share")}
    result = child_loss(kinloss.Rates(**arrays, years=range(2000, 2005)), cohort=range(2000, 2005), families=0)
    np.testing.assert_allclose(result.deaths.exact.sel(cohort=2004), child_loss(fixed, families=0).deaths.exact)
    assert set(result.trend().direction) == {"flat"}


@pytest.mark.parametrize("options", [{}, {"focal_sex": "male"}, {"gkp": True}])
def test_simulated_child_deaths_agree(options):
    """The check fails by chance in under 1% of seeds, and a cell 5 standard errors off in under 0.01%."""
    result = child_loss(random_rates(8, years=9), cohort=2001, families=100_000, **options)
    assert result.check().verdict == "agree"
    # The count in a cell is Poisson, and its weight is at most 1.
    assert (np.abs(result.deaths.simulated - result.deaths.exact) <= 5 * np.sqrt(result.deaths.exact / 100_000)).all()


def test_the_record_gives_the_end_of_childhood():
    options = orphanhood(random_rates(6), under=3, families=0).record["options"]
    assert (options["under"], options["kin"][0]) == (3, "mother")
