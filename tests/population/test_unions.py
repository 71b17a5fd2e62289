"""Populations with partners. Each test of agreement fails by chance for under 1% of seeds."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from population_cases import assert_rates_are_kept, grown, short_lives
from scipy import stats

from compare.means import expected_means
from compare.replicates import population_checks
from kin_inputs.errors import InputError
from kin_inputs.examples import example
from kin_inputs.kin import RELATIONS
from kin_inputs.question import ask
from matrix_model.exact import exact
from matrix_model.projection import project
from microsim.population.departures import Departures
from microsim.population.kin import find_kin

FORMATION = {"age": ["2-4", "5-8"], "formation": [0.2, 0.1]}
BY_DURATION = {
    "duration": ["0", "1-2", "3+"] * 2,
    "year": [2000] * 3 + [2003] * 3,
    "separation": [0.3, 0.1, 0.05, 0.1, 0.2, 0.3],
}
BY_AGE = {"age": ["0-4", "5-9"], "separation": [0.3, 0.1]}
COUPLES = {"frailty_variance": 2.0, "frailty_shared_by": "couple", "crisis_variance": 3.0, "crisis_shared_by": "couple"}
FAMILIES = {"fertility_variance": 0.5, "frailty_variance": 1.0, "crisis_variance": 2.0}


@pytest.fixture(scope="module")
def remarried():
    departures = {"separation": 0.15, "unions": FORMATION, "crisis_variance": 2.0}
    return grown(short_lives("moving"), departures, people=2_000, replicates=2, kin=[*RELATIONS, "siblings"])


def test_unions_are_one_at_a_time_and_hold_every_birth(remarried):
    people, unions = remarried.pedigree(), remarried.unions()
    assert set(unions.ended_by.dropna()) == {"separation", "her_death", "his_death", "both_deaths"}
    last = unions.end_year.fillna(9999) - (unions.ended_by == "separation")
    for side, sex in (("woman", "female"), ("man", "male")):
        own = people.loc[unions[side]].set_axis(unions.index)
        assert (own.sex == sex).all()
        assert (
            (own.birth_year <= unions.start_year) & (own.death_year >= unions.end_year.fillna(unions.start_year))
        ).all()
        before = last.groupby(unions[side]).shift().dropna()
        assert len(before) > 500
        assert (before < unions.start_year[before.index]).all()
    born = people.dropna(subset="mother")
    pairs = born.merge(unions.assign(last=last), left_on=["mother", "father"], right_on=["woman", "man"])
    within = pairs[(pairs.start_year < pairs.birth_year) & (pairs.birth_year - 1 <= pairs["last"])]
    assert within.person.tolist() == born.person.tolist()
    first = within[within.start_year == within.birth_year - 1].drop_duplicates(["woman", "start_year"])
    assert len(first) == (unions.started_by == "birth").sum()
    for parent in ("mother", "father"):
        assert not (people[parent].values[unions.woman] == people[parent].values[unions.man]).any()


@pytest.mark.parametrize("half_kin", ["mother", "both"])
def test_relations_are_mutual(remarried, half_kin):
    history, types = remarried.history(), ask(short_lives(), kin=RELATIONS).types
    everyone, ties, done = np.arange(len(history.pedigree.sex)), {t.name: [] for t in types}, 0
    for kin, person, *spell in find_kin(
        history.pedigree, types, 2, everyone, everyone * 0 + 999, unions=history.unions, half_kin=half_kin
    ):
        focal, done = done + kin.family, done + kin.n_families
        times = (np.where(abs(ages) > 999, ages, ages + history.pedigree.birth[focal]) for ages in spell)
        for code, *tie in np.column_stack([kin.kin_type, focal, person, *times]).tolist():
            ties[types[code].name].append(tuple(tie))
    converse = {"parents_in_law": "children_in_law", "step_parents": "step_children"}
    for name in set(RELATIONS) - set(converse.values()):
        assert len(ties[name]) > 1_000
        assert sorted(ties[name]) == sorted((b, a, *times) for a, b, *times in ties[converse.get(name, name)])


def test_the_tallies_are_those_of_the_tables(remarried):
    means = remarried.summary["mean"].sel(cause="all")
    both = means.sel(kin=["full_siblings", "maternal_half_siblings"]).sum("kin")
    np.testing.assert_allclose(both, means.sel(kin="siblings"))
    np.testing.assert_allclose(means.sel(kin="selected"), means.sel(kin=list(RELATIONS)).sum("kin"))
    np.testing.assert_allclose(remarried.by_stage.deaths.sum("stage"), remarried.kin.deaths)
    assert remarried.distributions.sel(kin="partner", measure="living").probability.sizes["count"] == 2
    living = deaths = 0
    for replicate in range(2):
        people, kin = remarried.pedigree(replicate), remarried.relatives(replicate)
        kin = kin[people.birth_year.values[kin.focal] == -6].fillna({"start_year": -999, "end_year": 999})
        born, died = people.birth_year.values[kin.person], people.death_year.values[kin.person]
        living += kin.kin[(born <= 0) & (died >= 0) & (kin.start_year < 0) & (kin.end_year >= 0)].value_counts()
        deaths += kin.kin[(died == 0) & (kin.start_year <= 0) & (kin.end_year > 0)].value_counts()
    totals = means.sel(age_focal=6) * remarried.tallies[0].families[6]
    for measure, counted in (("living", living), ("deaths", deaths.dropna())):
        assert len(counted) > 5
        np.testing.assert_allclose(totals.sel(measure=measure, kin=list(counted.index)), counted)


@pytest.mark.parametrize("kind", [None, "parity"])
def test_a_womans_children_and_siblings_keep_their_exact_distributions(kind):
    population = grown(
        short_lives(kind), {"separation": 0.1, "unions": FORMATION}, kin="children,siblings", ages=[0, 4, 9]
    )
    question = population.model_question
    means = expected_means(project(question))
    if kind:
        means = means[(means.stage == "") | (means.sex_kin == "female")]  # unions do change men's parities
    checks = population_checks(means, exact(question), population)
    assert checks.verdict == "agree", checks.failures
    assert checks.detectable.throughout.median() < 0.15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "years", "departures"),
    [
        (None, 6, {"separation": BY_DURATION, **COUPLES}),
        ("parity", 0, {"separation": BY_AGE, **FAMILIES}),
        ("inherited", 6, {"separation": 0.1, **COUPLES}),
    ],
)
def test_rates_estimated_back_are_the_given_ones(kind, years, departures):
    when = {"period": 2005} if years else {}
    population = grown(short_lives(kind, years), departures | {"unions": FORMATION}, kin="parents", **when)
    table = population.estimated_rates()
    assert_rates_are_kept(table.query("rate != 'fx' or sex == 'female'"), ["fx", "qx", "separation", "formation"])
    if departures["separation"] is BY_DURATION:
        given = table.query("rate == 'separation' and duration == 2").set_index("year").expected
        assert given.tolist() == [0.1, 0.1, 0.1, 0.2, 0.2, 0.2]


def test_fathers_ages_follow_the_male_pattern_with_a_usual_gap():
    population = grown(example("usa-2003"), {"separation": 0.02}, people=20_000, replicates=2, kin="partner")
    ages, people = population.fathers_ages(), population.pedigree().dropna(subset="father")
    # Drawing as many fathers independently from the pattern would leave about 1%.
    assert (ages.simulated - ages.given).abs().sum() / 2 < 0.02
    assert any("Their mean age is" in note for note in population.question.notes)
    born = population.pedigree().birth_year.to_numpy()
    assert (
        0.65
        < np.corrcoef(*(people.birth_year - born[people[parent].to_numpy(int)] for parent in ("mother", "father")))[
            0, 1
        ]
        < 0.85
    )


def test_men_have_the_numbers_of_children_that_their_parity_pattern_gives():
    rates = example("usa-2003", parity="sweden")
    population = grown(
        rates, {"separation": 0.01}, people=30_000, replicates=4, kin="children", focal_sex="male", ages=60
    )
    found, given = (
        result.distributions.sel(kin="children", measure="living", age_focal=60).probability.values[:4]
        for result in (population, exact(population.model_question))
    )
    # This is a measurement of the rule for second unions, whose standard errors are about 0.005.
    assert abs(found - given).max() < 0.04


@pytest.mark.parametrize("shared", ["frailty", "crisis"])
def test_partners_who_share_a_risk_die_together(shared):
    v, rates = 3.0, short_lives()
    departures = {"separation": 0, f"{shared}_variance": v, f"{shared}_shared_by": "couple"}
    population = grown(rates, departures, people=20_000, replicates=10, kin="partner", ages=5)
    ratios = []
    for replicate in range(10):
        (_, _, _, birth, death, _), _, unions, _ = population.history(replicate)
        couples = np.array([unions["woman"], unions["man"]])
        if shared == "crisis":
            step, chosen = (
                0,
                (unions["start"] <= 0) & (death[couples].min(axis=0) >= 0) & (birth[couples] > -13).all(axis=0),
            )
        else:
            step, chosen = unions["start"], ~pd.Series(couples[0]).duplicated() & ~pd.Series(couples[1]).duplicated()
        alive = rates.survival[0, [[0], [1]], (step - birth[couples]).clip(0, 12)][:, chosen]
        # Two who share a gamma multiplier both survive with chance (p^−v + q^−v − 1)^(−1/v).
        both_die = 1 - alive.sum(axis=0) + ((alive**-v).sum(axis=0) - 1) ** (-1 / v)
        seen = (death[couples] == step).all(axis=0)[chosen].sum()
        ratios.append((seen / both_die.sum(), (1 - alive).prod(axis=0).sum() / both_die.sum()))
    found, independent = np.mean(ratios, axis=0)
    assert abs(found - 1) < 4.5 * stats.sem(ratios)[0] < (1 - independent) / 2


def test_too_few_free_men_is_said_with_the_year_and_age():
    rates = short_lives(years=6)
    with pytest.raises(InputError, match=r"too few free men in 2\d\d\d\. A woman aged \d+ was to start a union"):
        grown(rates.replace(female_share=[0.49] + [0.9] * 5), {"separation": 0}, cohort=2005, kin="partner")
    population = grown(
        rates.replace(female_share=[0.49] + [0.53] * 5), {"separation": 0.02}, cohort=2005, kin="partner", replicates=2
    )
    assert any("of the age wanted, most often at age" in n and " in 20" in n for n in population.question.notes)


def test_departures_are_rebuilt_from_their_plain_values(tmp_path):
    pd.DataFrame(BY_DURATION).to_csv(tmp_path / "ends.csv", index=False)
    departures = Departures(separation=tmp_path / "ends.csv", unions=pd.DataFrame(FORMATION), **COUPLES)
    again = Departures(**json.loads(json.dumps(departures.given)))
    assert again == departures == pickle.loads(pickle.dumps(departures))
    assert (hash(again), again.given) == (hash(departures), departures.given)
    assert departures.only("crisis_variance", "crisis_shared_by").has_unions
    assert Departures(separation="0").given == {"separation": 0.0}


@pytest.mark.parametrize(
    ("departures", "kin", "message"),
    [
        ({"separation": 1.5}, None, "separation is 1.5"),
        ({"separation": True}, None, "separation is True"),
        ({"separation": "nowhere.csv"}, None, "doesn't exist"),
        ({"unions": 0.1}, None, "must be a file or a table"),
        ({"crisis_variance": 1, "crisis_shared_by": "couple"}, None, "there are no couples"),
        ({"separation": 0, "frailty_shared_by": "couple"}, None, "does nothing unless frailty_variance"),
        ({"separation": BY_DURATION}, None, "is by year, but rates has no year"),
        ({}, "step_parents", "Kin 'step_parents' needs unions"),
    ],
)
def test_bad_settings_are_refused(departures, kin, message):
    with pytest.raises(InputError, match=message):
        grown(short_lives(), departures, kin=kin)


def test_unions_need_men():
    with pytest.raises(InputError, match="one-sex model"):
        grown(short_lives().one_sex(), {"separation": 0.1})
