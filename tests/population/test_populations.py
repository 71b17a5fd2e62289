"""Populations with no broken assumption, against the other engines.

Each test of agreement fails by chance for under 1% of seeds.
"""

import pickle

import numpy as np
import pytest
import xarray as xr
from cases import random_rates, reference_rates

import kinloss
from compare.means import expected_means
from compare.replicates import population_checks
from kin_inputs.question import ask
from kinloss import Count, Departures, InputError, Rates
from kinloss.results.population import Population
from matrix_model.exact import exact
from microsim.population.growth import Extinction
from microsim.population.plan import LIVES_PER_PERSON, make_plan
from microsim.tally import Tally


def steady(seed, **shape):
    """Erratic rates whose first year is near replacement, so that a small population lasts."""
    rates = random_rates(seed, **shape)
    daughters = np.cumprod(np.r_[1, rates.survival[0, 0, :-1]]) @ rates.fertility[0, 0] * rates.female_share[0]
    return rates.replace(fertility=rates.fertility / daughters)


def assert_agrees(result):
    assert result.means.verdict == "agree", result.means.failures
    assert result.means.detectable.throughout.median() < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("when", [{}, {"period": [2000, 2014]}, {"cohort": 2010}], ids=["fixed", "period", "cohort"])
@pytest.mark.parametrize(("sexes", "open_last_age"), [(1, False), (2, True)])
def test_all_fourteen_kin_types_agree_with_the_consistent_model(when, sexes, open_last_age):
    rates = steady(11, ages=10, sexes=sexes, open_last_age=open_last_age, years=15 * len(when))
    rates = rates.replace(fertility=rates.fertility * (np.arange(10) < 9))  # births in an open age are refused
    result = kinloss.validate(rates, people=10_000, focal_sex=rates.sexes[-1], **when)
    assert_agrees(result)
    assert result.question.timing == "consistent"
    assert len(result.question.types) == 14
    assert set(result.means.table.what) == {"mean", "mean_age", "sd_age", "prevalence", "distribution"}


@pytest.mark.slow
def test_further_kin_and_the_gkp_factors_agree():
    kin = "second_cousins,great_aunts_uncles,great_great_grandparents,up_0_down_4,older_grandnieces_grandnephews"
    assert_agrees(kinloss.validate(steady(12, ages=8, sexes=1), gkp=True, people=20_000, kin=kin, ages=[0, 3, 7]))


@pytest.mark.slow
def test_published_timing_is_detected_on_real_rates():
    rates, asked = reference_rates("sweden_2015_one_sex"), {"people": 100_000, "ages": [0, 30, 60, 90]}
    consistent, published = kinloss.validate(rates, **asked), kinloss.validate(rates, timing="published", **asked)
    assert_agrees(consistent)
    assert "grandparents" in set(published.means.failures.kin)
    assert "so they should differ" in repr(published)
    grandmother = consistent.simulation.summary.sel(measure="living", kin="grandparents", cause="all", age_focal=30)
    assert abs(grandmother.prevalence - 0.263) < 4.5 * grandmother.prevalence_se < 0.02


def test_two_sexes_agree_only_with_the_male_rates_that_resulted():
    rates = steady(13)
    rates = rates.replace(fertility=rates.fertility * np.array([1, 3])[:, None])
    result = kinloss.validate(rates, people=10_000, focal_sex="male", exact=False)
    assert_agrees(result)
    given = kinloss.project(rates, timing="consistent", focal_sex="male")
    assert "children" in set(population_checks(expected_means(given), None, result.simulation).failures.kin)
    level = result.simulation.resulting_rates.fertility[0, 1, 3:] / rates.fertility[0, 1, 3:]
    np.testing.assert_allclose(level, level[0])


def test_given_ages_of_parents_are_not_used():
    rates = steady(14, population=True)
    one, other = (kinloss.simulate(r, people=1000, replicates=2) for r in (rates, rates.replace(population=None)))
    xr.testing.assert_identical(one.kin, other.kin)
    assert any("not used" in note for note in one.question.notes)


@pytest.mark.slow
def test_another_table_of_means_can_be_tested():
    rates = steady(15)
    model = kinloss.validate(rates, people=10_000, exact=False).projection.table()
    table = model.groupby(["kin", "sex_kin", "age_focal"], as_index=False).living.sum()  # branches are pooled
    assert kinloss.validate(rates, people=10_000, exact=False, against=table).means.verdict == "agree"
    table.loc[table.kin == "cousins", "living"] *= 1.3
    assert set(kinloss.validate(rates, people=10_000, exact=False, against=table).means.failures.kin) == {"cousins"}


@pytest.mark.slow
def test_false_alarms_are_rare_and_intervals_cover():
    """With false alarms at 1%, more than 3 in 60 would happen for 1 set of seeds in 300."""
    rates = steady(16, ages=8, sexes=1)
    shares = np.broadcast_to([0.995, 0.005], rates.cause_shares.shape)
    asked = {"timing": "consistent", "kin": "children,cousins", "ages": [0, 2, 4]}
    rates = rates.replace(cause_shares=shares)
    expected, known = expected_means(kinloss.project(rates, **asked)), exact(ask(rates, **asked))
    alarms, errors = 0, []
    for seed in range(60):
        population = kinloss.simulate(rates, people=1500, replicates=8, seed=seed, threads=1, **asked)
        alarms += not population_checks(expected, known, population).agree
        cell = {"measure": "living", "kin": "cousins", "cause": "all", "age_focal": 2}
        found, truth = population.summary.sel(cell), known.summary.sel(cell)
        errors.append(
            [(float(found[s] - truth[s]), float(found[f"{s}_se"])) for s in ("mean", "variance", "prevalence")]
        )
    assert alarms <= 3
    # The stated errors match the spread over seeds, whose own estimate is good to 9%.
    actual, stated = np.sqrt(np.square(errors).mean(axis=0)).T
    assert (abs(actual / stated - 1) < 0.33).all()
    assert population.effective_families.sel(cell) < 0.6 * population.tallies[0].families[1]


def test_too_few_replicates_are_not_called_agreement():
    checks = kinloss.validate(steady(17), people=2000, replicates=2).means
    assert checks.verdict == "too rare"
    assert "With 2 replicates" in checks.notes[0]


def test_threads_runners_and_other_years_change_nothing():
    rates, asked = steady(18, years=6), {"people": 2000, "replicates": 3, "departures": Departures(frailty_variance=1)}

    def elsewhere(job, parts):
        """Backwards, on a copy of the job, and keeping only what every tally has."""
        job = pickle.loads(pickle.dumps(job))
        for part in reversed(parts):
            total = Tally.empty(job.question)
            total.add(job.tally(part), part.places)
            yield part, total

    first = kinloss.simulate(rates, cohort=[2001, 2003], ages=range(6), threads=1, **asked)
    for how in ({"threads": 3}, {"runner": elsewhere}):
        again = kinloss.simulate(rates, cohort=[2001, 2003], ages=range(6), **how, **asked)
        xr.testing.assert_identical(first.summary, again.summary)
        assert first.estimated_rates().equals(again.estimated_rates())
    alone = kinloss.simulate(rates, cohort=2003, ages=range(6), **asked)
    xr.testing.assert_identical(first.kin.sel(cohort=[2003]), alone.kin)
    assert not kinloss.simulate(rates, cohort=2003, ages=range(6), seed=2, **asked).kin.equals(alone.kin)
    rebuilt = Population.gather(first.job, first.question.ages, first.tallies, first.replicates)
    xr.testing.assert_identical(first.kin, rebuilt.kin)


def test_the_pedigree_is_a_closed_population_and_holds_the_focals_that_were_counted():
    rates = steady(19, years=20)
    population = kinloss.simulate(rates, cohort=2010, people=5000, replicates=2, kin="siblings,great_grandparents")
    pedigrees = [population.pedigree(replicate) for replicate in range(2)]
    assert sum(map(len, pedigrees)) == population.lives
    sisters = 0
    for people in pedigrees:
        born = people.dropna(subset="mother")
        assert people.birth_year[people.mother.isna()].max() < born.birth_year.min()
        for parent, sex in (("mother", "female"), ("father", "male")):
            parents = people.loc[born[parent]].set_axis(born.index)
            assert (parents.sex == sex).all()
            assert ((parents.birth_year < born.birth_year) & (parents.death_year >= born.birth_year - 1)).all()
        assert set(people.cause) == {"a", "b"}
        assert abs(((people.birth_year <= 2010) & (people.death_year >= 2010)).sum() / 5000 - 1) < 0.25
        focals = people[people.focal & (people.age_at_death >= 3)]
        assert set(focals.birth_year) == {2010}
        alive = people[(people.sex == "female") & (people.birth_year <= 2013) & (people.death_year >= 2013)]
        sisters += (focals.mother.map(alive.mother.value_counts()) - 1).sum()
    mean = population.kin.living.sel(
        kin_type=["older_siblings", "younger_siblings"], sex_kin="female", age_focal=3
    ).sum()
    assert mean * population.tallies[0].families[3] == pytest.approx(sisters)


@pytest.mark.parametrize("factor", [0.45, 3.0], ids=["shrinking", "growing"])
def test_centuries_of_change_stay_within_the_stated_lives(factor):
    example = kinloss.example("usa-2003", sexes="one")
    years = range(1500, 2001)
    survival, fertility = (np.tile(array[0], (len(years), 1)) for array in (example.survival, example.fertility))
    rates = Rates.from_arrays(survival, fertility * factor, years=years)
    when = {"period": 2000} if factor < 1 else {"cohort": 1900}
    population = kinloss.simulate(rates, people=20_000, replicates=4, **when)
    assert 0.5 < population.lives / (4 * 20_000 * LIVES_PER_PERSON) < 1.5
    assert any("scaled to" in note for note in population.question.notes)


def test_the_burn_in_reaches_the_oldest_parents():
    fertility = np.eye(10)[[1, 4]].sum(axis=0)
    rates = Rates.from_arrays(
        np.arange(10) < 9, fertility, male_survival=np.arange(10) < 9, male_fertility=np.eye(10)[8]
    )
    result = kinloss.validate(rates, people=5000, kin="great_grandparents,second_cousins")
    assert_agrees(result)
    plan = make_plan(result.simulation.job.question, 0, 5000, Departures())
    assert plan.first_focal - plan.start == 2 * 9 + 3 + 1


@pytest.mark.parametrize(("sexes", "message"), [(1, "died out after"), (2, "dying out|died out")])
def test_extinction_gets_a_clear_message(sexes, message):
    with pytest.raises(Extinction, match=f"({message}).*Simulate more people"):
        kinloss.simulate(steady(20, sexes=sexes), people=10)


def test_ages_that_no_focal_reached_are_left_out_and_named():
    population = kinloss.simulate(
        kinloss.example("japan-1947"), people=2000, replicates=3, kin="parents", ages=[30, 110]
    )
    assert population.question.ages == (30,)
    assert "Age 110 is left out" in population.question.notes[-1]
    with pytest.raises(InputError, match="fewer than 10 Focals"):
        kinloss.simulate(kinloss.example("japan-1947"), people=2000, replicates=3, kin="parents", ages=110)


def test_methods_that_would_draw_families_refuse():
    population = kinloss.simulate(steady(21), people=1000, replicates=2)
    for call in (lambda: population.count(Count()), population.covariance, population.people):
        with pytest.raises(InputError, match="would not be this population's"):
            call()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"people": 1000, "families": 1000}, "can't go with families"),
        ({"people": 1000, "timing": "published"}, "consistent timing"),
        ({"people": 1000, "replicates": 1}, "replicates is 1"),
        ({"people": 10**9}, "people is"),
        ({"people": 1000, "departures": {"spacing": 1}}, "departures is a dict"),
        ({"replicates": 5}, "needs people"),
        ({"departures": Departures(spacing=1)}, "needs people"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        kinloss.simulate(steady(22), **settings)


def test_immortals_are_refused():
    with pytest.raises(InputError, match="everyone must die"):
        kinloss.simulate(Rates.from_arrays([0.9, 0.9, 1.0], [0, 2.3, 0]), people=1000)


def test_a_population_that_would_start_from_a_handful_is_made_larger():
    population = kinloss.simulate(kinloss.example("transition"), period=1950, people=10_000, replicates=2)
    assert population.job.plans[0].founders.sum() == pytest.approx(100)
    assert any("enough founders" in note for note in population.question.notes)


def test_approximations_are_graded_against_the_population_when_it_departs_from_the_model():
    departures = Departures(fertility_variance=2.0)
    result = kinloss.validate(steady(23, sexes=1), people=20_000, departures=departures, kin="children")
    worst = result.approximations.summary.query("method == 'poisson' and measure == 'living'").iloc[0]
    cell = result.prevalence.sel(measure="living", kin="children", cause="all", age_focal=worst.age_focal)
    assert worst.grade == "inadequate"
    assert worst.error == pytest.approx(cell.poisson - cell.simulated)
    assert worst.error > 0.1 + abs(cell.poisson - cell.exact)
