import numpy as np
import pandas as pd
import pytest
from cases import random_rates

import kinloss
from kin_inputs.errors import InputError
from kin_inputs.scenarios import hazards
from kinloss.bereavement import bereaved, child_loss, draw_rates, interval, orphanhood

RATES = random_rates(1, years=3, population=True)


def bounds(measure="deaths", causes="ab", **changes):
    keys = {"year": [2001, 2002], "sex": ["female", "male"], "age": ["0", "1-4", "5+"], "cause": list(causes)}
    table = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    return table.assign(**{measure: 0.1, "lower": 0.08, "upper": 0.15} | changes)


def factors(table, correlation, draws, rates=RATES):
    """What each draw multiplies the hazards by: (draw, year, sex, age, cause), without the closed last age."""
    drawn = np.array([hazards(one) for one in draw_rates(rates, table, correlation=correlation, draws=draws)])
    return drawn[:, :, :, :-1] / hazards(rates)[:, :, :-1]


@pytest.mark.parametrize("lower", [0.08, 0.0])
def test_draws_keep_the_estimate_and_the_bounds(lower):
    """24,000 independent draws; 4 standard errors fail by chance 2 times in 10,000."""
    found = factors(bounds(lower=lower), "none", 1000)
    np.testing.assert_allclose(found[:, 0], 1)
    np.testing.assert_allclose(found[:, :, :, 1], found[:, :, :, 4])
    cells = found[:, 1:, :, [0, 1, 5]]
    for factor, chance in ((10 * lower, 0.025), (1, 0.5), (1.5, 0.975)):
        assert (cells <= factor).mean() == pytest.approx(chance, abs=4 * np.sqrt(chance * (1 - chance) / cells.size))


def test_correlation_decides_which_cells_move_together():
    distinct = {
        name: len(np.unique(factors(bounds(), name, 2)[0, 1:].round(9))) for name in ("none", "within_cause", "full")
    }
    assert distinct == {"none": 24, "within_cause": 2, "full": 1}


def test_bounds_on_shares_keep_total_mortality():
    drawn = next(draw_rates(RATES, bounds("share", "a", lower=0.099, upper=0.101), correlation="within_cause"))
    np.testing.assert_array_equal(drawn.survival, RATES.survival)
    assert np.abs(drawn.cause_shares - RATES.cause_shares).max() > 0.0001


def test_causes_that_the_rates_pool_are_weighted_by_their_deaths():
    rates = RATES.replace(causes=("a", "other"))
    table = bounds(causes="abc")
    table.loc[table.cause == "c", ["deaths", "lower", "upper"]] = 0.3
    found = factors(table, "full", 3, rates)[:, 1:]
    np.testing.assert_allclose(found[..., 1], (found[..., 0] + 3) / 4)


def test_intervals_of_totals_are_over_each_draws_total_and_apart_from_sampling_error():
    draws = list(draw_rates(RATES, bounds(), correlation="none", draws=8))
    options = {"period": 2002, "kin": "siblings"}
    exact, _, simulated = bereaved(RATES, draws=draws, level=0.5, families=2400, **options).totals().itertuples()
    each = [bereaved(one, families=0, **options).people.exact.sum().item() for one in draws]
    np.testing.assert_allclose(
        [exact.people_rates_low, exact.people_rates_high], np.quantile(each, [0.25, 0.75], method="weibull")
    )
    general = interval(lambda one: bereaved(one, families=0, **options).people.exact.sum(), draws, level=0.5)
    assert (general.low, general.high) == pytest.approx((exact.people_rates_low, exact.people_rates_high))
    assert np.isnan([exact.people_se, simulated.people_rates_low]).all() and simulated.people_se > 0


def test_a_counterfactual_that_is_a_function_follows_each_draw():
    draws = list(draw_rates(RATES, bounds(), correlation="full", draws=4))
    options = {"period": 2002, "kin": "mother", "draws": draws, "families": 0}
    paired = bereaved(RATES, counterfactual=lambda one: one, **options).excess()
    fixed = bereaved(RATES, counterfactual=RATES, **options).excess()
    assert (paired[["excess_rates_low", "excess_rates_high"]] == 0).all(axis=None)
    assert (fixed.excess_rates_high > fixed.excess_rates_low).all()


def test_orphanhood_and_child_loss_have_intervals():
    lower, higher = (kinloss.scale_cause(RATES, "all", factor) for factor in (0.8, 1.25))
    orphans = orphanhood(RATES, under=3, draws=[lower, higher], families=240).table().query("method == 'exact'")
    assert orphans.eval("probability_rates_low < probability < probability_rates_high").all()
    result = child_loss(RATES, cohort=RATES.years, draws=[lower, higher], families=100)
    own = result.spread().query("event == 'own_death'")
    assert own.eval("median_rates_low < median < median_rates_high").all()
    assert (result.trend().slope_rates_low.notna() == (result.trend().method == "exact")).all()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (bounds(lower=0.2), "lower ≤ estimate"),
        (bounds(upper=np.nan), "must be numbers"),
        (bounds(year=1990).drop_duplicates(), "none of the years"),
        (bounds(causes="ax"), "cause 'x'"),
        (bounds(causes=["a", "all"]), "overlap"),
        (bounds().replace("5+", "old"), "Write ages"),
        (bounds().replace("5+", "9-5"), "Write ages"),
        (bounds().replace("5+", "3+"), "overlap"),
        (bounds().drop(columns="lower"), "must be a table"),
        (pd.concat([bounds(), bounds()]), "two rows"),
    ],
)
def test_bad_bounds(table, message):
    with pytest.raises(InputError, match=message):
        draw_rates(RATES, table, correlation="full")
