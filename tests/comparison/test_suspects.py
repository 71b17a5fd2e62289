"""Each usual mistake, planted in a table, is named."""

import numpy as np
import pytest
from cases import random_rates

import kinloss
from compare.suspects import diagnose
from kin_inputs.question import ask
from kinloss.commands.against import read_means

TWO = random_rates(55, ages=8, causes=1)
ONE, YEARLY = TWO.one_sex(), random_rates(56, ages=8, causes=1, years=12, sexes=1)
KIN = "children,parents,grandparents,siblings,aunts_uncles"


def table(rates=TWO, **options):
    return kinloss.project(rates, kin=KIN, **options).table().drop(columns=["mean_age", "sd_age"])


def moved(table, columns, by):
    shifted = table.groupby(["kin", "branch", "sex_kin"])[columns].shift(by, fill_value=0 if by > 0 else np.nan)
    return table.assign(**shifted)


def times(table, kin, factor):
    table.loc[table.kin == kin, ["living", "deaths", "cumulative_deaths"]] *= factor
    return table


def with_pi(rates, weights):
    ages = rates.fertility * weights
    return rates.replace(parent_ages=ages / ages.sum(axis=-1, keepdims=True))


def as_demokins_man(rates):
    """Living older siblings by DemoKin's own steps: Focal's children at his father's age, who then survive."""
    model = kinloss.project(rates, focal_sex="male", kin=KIN)
    fathers = model.living_by_age.sel(kin_type="parents", sex_kin="male", age_focal=0).values
    alive = np.einsum("x,sxa->sa", fathers, model.living_by_age.sel(kin_type="children").values)
    for age in range(rates.n_ages):
        model.kin.living.loc["older_siblings", :, age] = alive.sum(axis=1)
        alive = np.pad(alive * rates.survival[0], [(0, 0), (1, 0)])[:, :-1]
    return model.table().query("kin != 'aunts_uncles'")[["kin", "branch", "sex_kin", "age_focal", "living"]]


HALF = TWO.replace(female_share=0.5)
PLANTED = [
    (lambda: table(timing="consistent"), TWO, {}, ["timing"], "have consistent timing"),
    (lambda: table(), TWO, {"timing": "consistent"}, ["timing"], "have published timing"),
    (lambda: moved(table(), ["deaths"], 1), TWO, {}, ["deaths"], ": deaths are booked a year late"),
    (
        lambda: moved(table(), ["cumulative_deaths"], -1),
        TWO,
        {},
        ["deaths"],
        "cumulative deaths are booked a year early",
    ),
    (lambda: table(HALF), TWO, {}, ["female_share"], "births is 0.5,"),
    (lambda: table(ONE.replace(female_share=0.5)).round(5), ONE, {}, ["female_share"], "births is 0.5,"),
    (lambda: table(TWO.replace(fertility=TWO.fertility * 1.02)), TWO, {}, ["fertility"], "1.02 times"),
    (lambda: times(table(ONE, gkp=True), "aunts_uncles", 2), ONE, {"gkp": True}, ["gkp"], "8 for aunts_uncles"),
    (lambda: table(ONE, gkp=True), TWO, {}, ["gkp"], "one-sex model's times"),
    (lambda: times(table(), "siblings", 1.08), TWO, {}, ["factor"], "siblings are 1.08 times"),
    (lambda: table(with_pi(TWO, 1)), TWO, {}, ["parents_ages"], "fertility alone"),
    (lambda: table(with_pi(YEARLY, 1), period=2010), YEARLY, {"period": 2010}, ["parents_ages"], "fertility alone"),
    (lambda: table(with_pi(TWO, 0.3 ** np.arange(8))), TWO, {}, ["parents_ages"], "Check π"),
    (lambda: as_demokins_man(TWO), TWO, {"focal_sex": "male"}, ["male_focal"], "the whole difference"),
    (lambda: as_demokins_man(HALF), TWO, {"focal_sex": "male"}, ["male_focal", "female_share"], "the whole"),
    (lambda: table(TWO.replace(survival=TWO.survival * 0.95)), TWO, {}, [], "None of the usual"),
]


@pytest.mark.parametrize(("made", "rates", "options", "names", "words"), PLANTED, ids=[one[-1] for one in PLANTED])
def test_the_mistake_is_named(made, rates, options, names, words):
    question = ask(rates, kin=KIN, **options)
    found, said = diagnose(read_means(made(), question).table, question)
    assert list(found) == names, said
    assert words in said


def test_the_verdict_gives_the_diagnosis_and_keeps_it(tmp_path):
    result = kinloss.validate(TWO, kin=KIN, against=table(timing="consistent"), families=5000, exact=False)
    assert result.means.suspects == ("timing",)
    kinloss.save(result, tmp_path / "out")
    again = kinloss.load(tmp_path / "out")
    assert again.means.suspects == ("timing",)
    assert again.verdict == result.verdict
    assert "consistent timing" in again.verdict.details[0]
