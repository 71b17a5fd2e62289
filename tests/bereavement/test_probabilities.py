"""The chance of a loss: against the core's exact results, the papers' formulas written out, and simulation."""

import numpy as np
import pytest
from cases import random_rates

import kinloss
from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kinloss.bereavement import bereaved, people

EVERY_KIN = "mother,father,siblings,children,close_kin,parents,both_parents"
COUNTS = {
    "mother": {"kin": "parents", "sex": "female"},
    "father": {"kin": "parents", "sex": "male"},
    "siblings": {"kin": "siblings"},
    "children": {"kin": "children"},
    "parents": {"kin": "parents"},
    "close_kin": {"kin": ["parents", "siblings", "children"]},
}


@pytest.mark.parametrize("timing", ["published", "consistent"])
def test_exact_values_are_the_generating_functions(timing):
    rates = random_rates(1, years=9, population=True)
    options = {"timing": timing, "focal_sex": "male"}
    ours = {
        since: bereaved(rates, period=2007, since=since, kin=EVERY_KIN, by_cause=True, families=0, **options)
        for since in (None, 2004, "birth")
    }
    for age in (0, 2, 10):
        # At the end of 2007 someone aged x has her birthday x + 1, and her window began at x - 3.
        later = kinloss.distribution(rates, period=2008, ages=age + 1, **options)
        now = kinloss.distribution(rates, period=2007, ages=age, **options)
        for since, exact, measure, start in (
            (None, now, "deaths", 0),
            (2004, later, "cumulative_deaths", max(age - 3, 0)),
            ("birth", later, "cumulative_deaths", 0),
        ):
            found = ours[since].probability.exact.sel(cause="b", age_focal=age)
            for kin, who in COUNTS.items():
                expected = exact.summarise(Count(measure, cause="b", since=start, **who)).prevalence.item()
                assert found.sel(kin=kin).item() == pytest.approx(expected, abs=1e-12)
            both = exact.count(Count(measure, cause="b", since=start, kin="parents")).at_least(2).item()
            assert found.sel(kin="both_parents").item() == pytest.approx(both, abs=1e-12)


def test_the_product_is_equations_8_to_11_written_out():
    rates = random_rates(2, years=8, open_last_age=True)
    living = kinloss.project(rates, period=rates.years, kin="parents,siblings,children").living_by_age
    found = bereaved(rates, period=2006, since=2003, focal_sex="female", families=0).probability["product"]
    for kin, kept in {
        "close_kin": living,
        "father": living.where((living.kin_type == "parents") & (living.sex_kin == "male"), 0),
    }.items():
        for age in (1, 6, 11):
            spared = 1.0
            for year in range(max(2003, 2006 - age), 2007):
                k = kept.sel(year=year, age_focal=age - (2006 - year)).sum("kin_type").values
                spared *= (rates.survival[year - 2000] ** k).prod()
            assert found.sel(kin=kin, age_focal=age).item() == pytest.approx(1 - spared, rel=1e-12)


def test_the_binomial_errs_by_the_square_of_half_the_gap_between_parents():
    chance = bereaved(random_rates(3), since="birth", kin=EVERY_KIN, families=0).probability
    gap = ((chance.exact.sel(kin="mother") - chance.exact.sel(kin="father")) / 2) ** 2
    error = chance.binomial - chance.exact
    assert gap.max() > 0.005
    np.testing.assert_allclose(error.sel(kin="parents"), -gap, atol=1e-14)
    np.testing.assert_allclose(error.sel(kin="both_parents"), gap, atol=1e-14)
    assert chance.binomial.sel(kin="siblings").isnull().all()


@pytest.mark.parametrize(
    ("rates", "options"),
    [
        ({"years": 8}, {}),
        ({"years": 8, "population": True}, {"since": 2003}),
        ({"years": 8, "open_last_age": True}, {"since": "birth", "timing": "consistent"}),
        ({"years": 8}, {"since": 1996, "period": [2000, 2005], "ages": [0, 3, 11]}),
        ({"years": 8}, {"since": 2002, "year": 2004}),
        ({"sexes": 1}, {"since": "birth", "gkp": True}),
        ({"sexes": 1}, {"kin": None}),
    ],
)
def test_exact_and_simulated_values_agree(rates, options):
    """Each case fails by chance in under 1% of seeds."""
    result = bereaved(random_rates(4, **rates), **{"kin": EVERY_KIN} | options, by_cause=True, families=480_000)
    assert result.check().verdict == "agree"


def test_the_simulation_rejects_the_product_over_a_window_and_an_error_of_2_percent(monkeypatch):
    rates, options = random_rates(4, years=8), {"since": 2003, "period": 2007, "families": 200_000}
    assert not bereaved(rates, **options).check("product").agree
    right = people.probabilities
    monkeypatch.setattr(people, "probabilities", lambda losses: {"exact": 0.98 * right(losses)["exact"]})
    assert not bereaved(rates, **options).check().agree


@pytest.mark.slow
def test_the_standard_error_of_a_total_is_its_spread_over_seeds():
    """The mean of 60 squared z scores leaves 0.5 to 1.7 in about 1 run in 1,000."""
    rates, scores = random_rates(5), []
    for seed in range(60):
        totals = bereaved(rates, since="birth", kin="mother", families=1200, seed=seed, threads=1).totals()
        exact, _, simulated = totals.itertuples()
        scores.append((simulated.people - exact.people) / simulated.people_se)
    assert 0.5 < np.mean(np.square(scores)) < 1.7


def test_a_years_families_depend_on_neither_threads_nor_the_other_years():
    rates = random_rates(6, years=6)
    alone = bereaved(rates, period=2002, families=5000, threads=1).probability.simulated
    among = bereaved(rates, families=5000, threads=3).probability.simulated
    assert alone.equals(among.sel(year=[2002]))


def test_totals_are_equations_14_to_17():
    rates = random_rates(7, years=4, population=True)
    result = bereaved(rates, since=2001, age_groups="0-3,8+", families=0)
    row = result.totals(by_sex=True).query("year == 2002 and kin == 'siblings' and sex_focal == 'male'")
    row = row.query("age_group == '8+' and method == 'product'").iloc[0]
    chance = result.probability["product"].sel(year=2002, kin="siblings", cause="all", sex_focal="male").values
    assert row.people == pytest.approx(chance[8:] @ rates.population[2, 1, 8:])
    assert row.probability == pytest.approx(row.people / rates.population[2, 1, 8:].sum())
    whole = result.totals("all")
    assert whole.people.sum() == pytest.approx(result.table().people.sum())
    assert list(whole.year.unique()) == [2001, 2002, 2003]


def test_many_causes_add_up_for_a_parent_but_overlap_for_siblings():
    shares = np.random.default_rng(1).dirichlet(np.ones(25), (1, 2, 12))
    rates = random_rates(8).replace(cause_shares=shares, causes=[f"cause {n}" for n in range(25)])
    exact = bereaved(rates, since="birth", by_cause=True, families=0).probability.exact
    overlap = exact.drop_sel(cause="all").sum("cause") - exact.sel(cause="all")
    assert np.abs(overlap.sel(kin=["mother", "father"])).max() < 1e-12
    assert overlap.sel(kin="siblings").min() > 0


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        ({"years": 4}, {"since": 2003, "period": 2002}, "A window starts first"),
        ({"years": 4}, {"since": 2009}, "A window starts first"),
        ({}, {"since": 2003}, "no calendar year"),
        ({}, {"since": "ever"}, "calendar year or 'birth'"),
        ({}, {"kin": "close_kinn"}, "close_kin"),
        ({"sexes": 1}, {"kin": "father"}, "no fathers"),
        ({"causes": 1}, {"by_cause": True}, "need causes"),
        ({}, {"ages": range(5), "age_groups": "0-6"}, "includes 5"),
        ({}, {"age_groups": "old"}, "not an age group"),
        ({}, {"families": 10}, "2 for each sex and age"),
        ({}, {"counterfactual": random_rates(1, ages=13)}, "same ages"),
        ({}, {"draws": 5}, "several Rates"),
        ({}, {"draws": [random_rates(1)]}, "at least 2 draws"),
        ({}, {"level": 95}, "between 0 and 1"),
    ],
)
def test_bad_input(rates, options, message):
    with pytest.raises(InputError, match=message):
        bereaved(random_rates(1, **rates), **options)
