"""Simulated values are held to 5 standard errors from 10 replicates, which chance passes once in 1,400 values."""

import numpy as np
import pandas as pd
import pytest
from cases import random_rates, random_staged_rates
from scipy.stats import poisson

import kinloss
from compare.observed import compare, steps
from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.question import ask
from kinloss.observed import answers, links
from matrix_model.exact import exact
from matrix_model.own_children import frail_children

RATES, PARITY = random_rates(3), random_staged_rates(3, years=8)
PARITY = PARITY.replace(survival=PARITY.survival**0.4)  # so that enough Focals live to be counted
SMALL = {"people": 3000, "replicates": 10, "threads": 1}


def seen(*rows, **shared):
    usual = {"kin": "children", "measure": "living", "age_focal": 7}
    return pd.DataFrame([usual | shared | row for row in rows or [{}]])


def values(rates, table, model, **options):
    found = kinloss.compare_observed(rates, observed=table, **SMALL | options).table
    return found[found.model == model].reset_index(drop=True)


def test_distances_by_hand():
    table = seen(
        {"count": "0", "proportion": 0.2}, {"count": "1", "proportion": 0.3}, {"count": "2+", "proportion": 0.5}
    )
    (one,) = kinloss.read_observed(table.assign(n=100)).each
    found = compare(one, np.array([[0.1, 0.5, 0.3, 0.1]]))
    assert found.distance == pytest.approx(0.2)
    assert found.z == pytest.approx([-0.1 / 0.03, 0.2 / 0.05, -0.1 / np.sqrt(0.0024)])
    samples = np.random.default_rng(1).multinomial(100, found.values, 4000) / 100
    distances = np.abs(samples - found.values).sum(axis=1) / 2
    assert found.sampling_distance == pytest.approx(distances.mean(), abs=4 * distances.std() / np.sqrt(4000))
    ladder = steps(pd.DataFrame({"a": [0.3, 0.1, 9], "none": np.nan, "b": [0.1, 0.0, np.nan], "c": [0.1, 0.1, 9]}))
    assert ladder.removed.tolist()[1:] == pytest.approx([0.75, -0.25])
    assert ladder.left.tolist() == pytest.approx([1, 0.25, 0.5])


def test_the_formula_for_mothers_in_an_age_group():
    rates = random_rates(3, population=True)
    lost = kinloss.project(rates, kin="children").kin.cumulative_deaths.sum(["kin_type", "sex_kin"]).values[4:7]
    born, women = rates.fertility[0, 0].cumsum()[3:6], rates.population[0, 0, 4:7]
    table = seen(measure="cumulative_deaths", age_focal="4-6", focal="mothers", prevalence=0.3)
    found = kinloss.compare_observed(rates, observed=table).table
    assert found.value.tolist() == pytest.approx([women @ -np.expm1(-lost) / (women @ -np.expm1(-born))] * 2)
    assert found.method.tolist() == ["formula", "exact"]


def test_a_register_made_by_parity_is_met_at_that_rung():
    chances = kinloss.distribution(PARITY, period=2006, kin="siblings", ages=5).count(Count("living")).probability
    rows = [{"count": k, "proportion": p} for k, p in enumerate(chances.values.ravel())]
    found = kinloss.compare_observed(PARITY, observed=seen(*rows, kin="siblings", age_focal=5, year=2006))
    mean = kinloss.project(PARITY.replace(stages=None), period=2006, kin="siblings", ages=5).kin.living.sum().item()
    assumed = poisson.pmf(np.arange(len(rows)), mean)
    distance = (np.abs(assumed - chances.values.ravel()).sum() + 1 - assumed.sum()) / 2
    assert found.ladder.model.tolist() == ["formula", "poisson_births", "parity"]
    assert found.ladder.distance.iloc[[0, 2]].tolist() == pytest.approx([distance, 0], abs=1e-9)
    assert found.ladder.removed.sum() == pytest.approx(1)


EVERY_KIND = [
    {"age_focal": "4-7", "focal": "mothers", "mean": 1},
    {"measure": "cumulative_deaths", "focal": "mothers", "age_kin": "0-1", "prevalence": 0.5},
    {"kin": "sisters", "measure": "deaths", "cause": "a", "year": 2004, "mean": 1},
    {"kin": "siblings", "focal": "mothers", "linked": 0.7, "prevalence": 0.5, "at_least": 2},
    {"kin": "mother", "sex_focal": "both", "age_focal": 2, "linked": 0.7, "prevalence": 0.5},
]


def test_counting_in_populations_agrees_with_the_exact_distributions(monkeypatch):
    table = seen(*EVERY_KIND, year=2007)
    known = values(PARITY, table, "parity")
    monkeypatch.setattr(answers, "is_computed", lambda model, _: model.name != "parity")
    counted = values(PARITY, table, "parity", people=20_000)
    assert (set(known.method), set(counted.method)) == ({"exact"}, {"simulated"})
    assert (abs(counted.value - known.value) < 5 * counted.value_se).all()
    assert (counted.value_se < 0.1 * known.value).all()


def test_a_missing_link_hides_a_whole_side():
    rates = random_rates(3, sexes=1)
    rows = [{"kin": "cousins", "linked": 0.6, "mean": 1}, {"kin": "aunts_uncles", "linked": 0.6, "mean": 1}]
    table = seen(*rows, {"kin": "grandparents", "linked": 0.6, "mean": 1}, measure="cumulative_deaths", age_focal=4)
    whole = values(rates, table.drop(columns="linked"), "poisson_births", gkp=True)
    partly = values(rates, table, "poisson_births", gkp=True)
    assert (abs(partly.value - 0.6 * whole.value) < 5 * partly.value_se).all()
    sides = [np.array([0, 0, 1.0]), np.array([0, 0, 0, 1.0])]
    assert links.recorded_by_side(0.9, np.eye(6)[5], sides) == pytest.approx([0.01, 0, 0.09, 0.09, 0, 0.81])


@pytest.mark.parametrize("rates", [PARITY, PARITY.replace(stages=None)], ids=["parity", "poisson"])
@pytest.mark.parametrize("count", [Count("living"), Count("deaths", sex="male"), Count("cumulative_deaths", cause="a")])
def test_the_quadrature_with_hardly_any_frailty_is_the_generating_function(rates, count):
    question = ask(rates, period=2006, kin="children", ages=8, timing="consistent")
    known = exact(question).count(count).probability.values.ravel()
    found = frail_children(rates, question.birth_row(0, 8), 8, count.weights(question), 1e-6)
    assert found[:4] == pytest.approx(known[:4], abs=1e-5)


def test_the_quadrature_agrees_with_frail_populations(monkeypatch):
    rows = [{"prevalence": 0.5}, {"prevalence": 0.5, "at_least": 2}, {"measure": "living", "mean": 1}]
    table = seen(*rows, measure="cumulative_deaths", focal="mothers", year=2007)
    known, plain = (values(PARITY, table, model, frailty_variance=1.5) for model in ("families_differ", "parity"))
    monkeypatch.setattr(answers, "is_computed", lambda model, _: not model.departures)
    counted = values(PARITY, table, "families_differ", frailty_variance=1.5, people=10_000)
    assert (set(known.method), set(counted.method)) == ({"exact"}, {"simulated"})
    assert (abs(counted.value - known.value) < 5 * counted.value_se).all()
    assert (abs(plain.value - counted.value) > 5 * counted.value_se).any()


def test_a_cohort_is_seen_in_the_year_when_it_has_the_age():
    by_year, by_cohort = (
        values(PARITY, seen(when, age_focal=5, mean=1), "parity") for when in ({"year": 2006}, {"born": 2000})
    )
    known = kinloss.project(PARITY, cohort=2001, kin="children", ages=5).kin.living.sum().item()
    assert [by_year.value.item(), by_cohort.value.item()] == pytest.approx([known, known])


def test_steps_of_five_years_only_relabel_the_ages():
    rows = {"measure": "cumulative_deaths", "kin": "siblings", "prevalence": 0.5}
    fives = seen(rows, age_focal="20-29", age_kin="0-14")
    found = values(RATES.replace(step=5), fives, "families_differ", fertility_variance=0.5)
    yearly = values(RATES, seen(rows, age_focal="4-5", age_kin="0-2"), "families_differ", fertility_variance=0.5)
    assert found.value.item() == yearly.value.item() > 0


def test_respondents_pooled_over_ages_weigh_the_model_as_the_sample_does():
    table = seen({"age_focal": 3, "count": 0, "weight": 3}, {"age_focal": 7, "count": 2, "weight": 1})
    means = kinloss.project(RATES, kin="children").kin.living.sum(["kin_type", "sex_kin"]).values
    found = values(RATES, table, "poisson_births").query("statistic == 'mean'")
    assert found.value.item() == pytest.approx(0.75 * means[3] + 0.25 * means[7])


def test_parents_with_other_stages_are_counted_in_populations():
    rates, table = random_staged_rates(3, "moving"), seen(age_focal=4, focal="mothers", prevalence=1)
    found = values(rates, pd.concat([table, table.assign(focal="all")]), "stages")
    assert found.method.tolist() == ["simulated", "exact"]
    assert found.value[0] > found.value[1] + 5 * found.value_se[0]


@pytest.mark.parametrize(
    ("rates", "row", "options", "message"),
    [
        (RATES, {"kin": "full_siblings"}, {}, "line 1: full_siblings need a model with partners"),
        (RATES, {"age_focal": 40}, {}, "line 1: age_focal is 40, but .* ages 0 to 11"),
        (RATES, {"measure": "deaths", "cause": "c"}, {}, "line 1: the cause is 'c'"),
        (RATES.one_sex(), {}, {}, "line 1 counts men or boys"),
        (PARITY, {"year": 1990}, {}, "line 1 is for 1990"),
        (PARITY, {}, {"period": [2003, 2004]}, "line 1 has no year"),
        (PARITY, {"year": 2003}, {"focal_stage": "0"}, "--focal-stage can't go with --observed"),
        (RATES, {}, {"kin": "cousins"}, "nothing for the --kin and --ages"),
        (RATES, {}, {"fit": "separation=cousins"}, "nothing observed is 'cousins'"),
        (RATES, {}, {"fit": "spacing=children"}, "parameter to fit is 'spacing'"),
        (RATES, {}, {"fit": "separation=children"}, "changes the observations named by no more"),
        (RATES, {}, {"fit": "separation=children", "separation": 0.1}, "both given and to be fitted"),
    ],
)
def test_what_cannot_be_answered_is_refused(rates, row, options, message):
    with pytest.raises(InputError, match=message):
        kinloss.compare_observed(rates, observed=seen(row, mean=1), **options)
