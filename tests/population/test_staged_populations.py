"""Populations with parity and other stages, against the exact values.

Each test of agreement fails by chance for under 1% of seeds.
"""

import numpy as np
import pandas as pd
import pytest
from cases import reference_stage_rates, shared
from population_cases import assert_rates_are_kept, grown, short_lives
from scipy import stats

from compare.means import expected_means
from compare.replicates import population_checks
from kin_inputs.errors import InputError
from kin_inputs.rates import Rates
from kin_inputs.stages import Stages
from matrix_model.exact import exact
from matrix_model.projection import project

NEAR = "children,grandchildren,parents,grandparents,siblings,aunts_uncles,cousins"


def assert_within_errors(found, errors, expected):
    """Student's t on 20 replicates, for the cells that aren't rare, with 1% false alarms among them all.

    The errors must be small enough for that to be a test.
    """
    found, errors, expected = (np.ravel(values) for values in (found, errors, expected))
    common = expected > min(0.02, expected.max() / 10)
    assert common.sum() > 10
    assert (abs(found - expected)[common] < stats.t.isf(0.005 / common.sum(), 19) * errors[common] + 1e-9).all()
    assert np.quantile(errors[common] / expected[common], 0.25) < 0.06
    assert (found[expected == 0] == 0).all()


def assert_agrees(population, distributions=True):
    question = population.model_question
    model = project(question)
    checks = population_checks(expected_means(model), exact(question) if distributions else None, population)
    assert checks.verdict == "agree", checks.failures
    assert checks.detectable.throughout.median() < 0.15
    for measure in ("living", "deaths", "cumulative_deaths"):
        found = population.by_stage
        assert_within_errors(
            found[measure], found[f"{measure}_se"], model.by_stage[measure].transpose(*found[measure].dims)
        )


@pytest.mark.slow
@pytest.mark.parametrize("case", ["slovakia_parity_one_sex", "singapore_education_one_sex", "usa_2003_parity_two_sex"])
def test_the_reference_cases(case):
    population = grown(reference_stage_rates(case), people=30_000, kin=NEAR, ages=[0, 20, 40, 70])
    if case.startswith("usa"):
        # Men's fertility results, so the reference's values hold only for kin whom it can't touch.
        assert_agrees(population, distributions=False)
    table = pd.read_csv(shared(f"reference/stages/{case}/expected_consistent.csv"), dtype={"stage": str})
    table = table[table.age_focal.isin([0, 20, 40, 70])]
    found = population.by_stage.living.sum("sex_kin").to_series().reset_index()
    errors = population.by_stage.living_se.sum("sex_kin").values.ravel()
    found = found.assign(kin=found.kin_type.str.removeprefix("older_").str.removeprefix("younger_"), se=errors)
    keys = ["kin", "age_focal", "stage"]
    both = found.groupby(keys)[["living", "se"]].sum().join(table.set_index(keys).living.rename("exact"), how="inner")
    both = both.loc[["children", "siblings"]].groupby(keys[:2]).sum() if case.startswith("usa") else both
    assert len(both) >= 8
    assert (abs(both.living - both.exact) < 4.5 * both.se + 1e-3).all()
    assert (both.se / both.exact)[both.exact > 0.05].median() < 0.03


@pytest.mark.parametrize(
    ("kind", "years", "options"),
    [
        ("inherited", 8, {"period": [2000, 2007]}),
        ("inherited", 8, {"cohort": 2003, "focal_sex": "male", "stage_kin": "u,w"}),
        ("moving", 0, {"focal_stage": "v"}),
        ("parity", 8, {"cohort": 2001, "focal_sex": "male"}),
        ("parity", 0, {"focal_stage": "0", "stage_kin": "1+"}),
    ],
)
def test_stages_agree_with_the_exact_distributions(kind, years, options):
    assert_agrees(grown(short_lives(kind, years), people=15_000, kin=NEAR, ages=[0, 4, 8, 11], **options))


def test_a_focal_in_a_slower_group_that_nobody_leaves_has_that_groups_kin():
    own = short_lives().one_sex()
    stages = Stages(
        names=("fast", "slow"),
        survival=own.survival[..., None] ** [0.5, 1],
        fertility=own.fertility[..., None] * [1.5, 1],
        cause_shares=own.cause_shares[:, :, :, None],
        birth_stages=np.eye(2),
    )
    population = grown(own.replace(stages=stages), focal_stage="slow", kin=NEAR, ages=[0, 5, 9])
    alone = project(population.question.replace(rates=own, focal_stage=()))
    assert_within_errors(population.kin.living, population.kin.living_se, alone.kin.living)


DEPARTURES = {
    "births": {"spacing": 2, "fertility_variance": 0.6, "fertility_inheritance": 0.8},
    "unequal": {"fertility_variance": 1.0, "fertility_inheritance": 1.0},
    "deaths": {"frailty_variance": 1.5, "frailty_cause": "a", "crisis_variance": 3.0},
}


@pytest.mark.parametrize("name", DEPARTURES)
@pytest.mark.parametrize(("kind", "years"), [("parity", 0), ("inherited", 6)])
def test_departures_keep_the_rates_of_every_stage(kind, years, name):
    rates = short_lives(kind, years)
    if name == "births":
        rates = spaced(rates)
    when = {"period": 2004} if years else {}
    table = grown(rates, DEPARTURES[name], kin="parents", **when).estimated_rates()
    assert set(table.stage) == {"all", *rates.stages.names}
    assert_rates_are_kept(table[table.stage != "all"], ["fx"] if kind == "parity" else ["fx", "qx", "move"])
    assert_rates_are_kept(table[table.stage == "all"], ["fx", "qx"])


def spaced(rates):
    """Rates that women who wait a step after each birth can reach."""
    stages = rates.stages
    if not stages.parity:
        return rates.replace(stages=stages.replace(fertility=stages.fertility * 0.8), female_share=0.58)
    chance = np.zeros(stages.fertility.shape)
    chance[:, :, 2:10, 0], chance[:, :, 4:10, 1], chance[:, :, 7:10, 2] = 0.45, 0.3, 0.2
    return rates.replace(stages=stages.replace(fertility=chance, pattern=None))


def test_a_spacing_that_a_parity_cannot_keep_is_refused_by_name():
    with pytest.raises(InputError, match="spacing of 2, too few women of parity 1 are free to give birth at age 3"):
        grown(short_lives("parity"), {"spacing": 2})


def test_real_parities_can_be_spaced():
    rates = reference_stage_rates("slovakia_parity_one_sex")
    people = grown(rates, {"spacing": 2}, people=5_000, replicates=2, kin="siblings").pedigree()
    assert people.dropna(subset="mother").groupby("mother").birth_year.diff().min() == 2


def test_a_parity_is_the_number_of_children_for_men_and_women():
    population = grown(short_lives("parity"), people=3_000, replicates=2, kin="siblings")
    people, moves = population.pedigree(), population.moves()
    births = people.melt("birth_year", ["mother", "father"], value_name="parent").dropna()
    assert not births.duplicated(["parent", "birth_year"]).any()
    born = people.dropna(subset="mother")
    children = births.parent.value_counts().reindex(born.person, fill_value=0).clip(upper=2)
    assert born.last_stage.tolist() == [("0", "1", "2+")[n] for n in children]
    assert set(born.first_stage) == {"0"}
    assert set(zip(moves["from"], moves.to, strict=True)) == {("0", "1"), ("1", "2+")}
    assert set(zip(moves.person, moves.move_year + 1, strict=True)) < set(
        zip(births.parent, births.birth_year, strict=True)
    )


def test_five_year_steps_are_labelled_in_years():
    yearly = short_lives("moving", 4)
    rates = Rates.from_stages(yearly.stages, causes=yearly.causes, years=(2000, 2005, 2010, 2015), step=5)
    population = grown(rates, {"crisis_variance": 1}, people=3_000, replicates=2, period=2010, kin="siblings")
    people, table = population.pedigree(), population.estimated_rates()
    assert set(people.age_at_death) == set(table.age) == set(range(0, 70, 5))
    assert set(table.year) == {2000, 2005, 2010}
    assert people.birth_year[people.focal].max() == 2010
    assert (population.moves().move_year % 5 == 0).all()
    with pytest.raises(InputError, match="spacing is 2, but with steps of 5 years"):
        grown(rates, {"spacing": 2}, period=2010)
