"""What a verdict says, and when it refuses to say that anything agrees."""

import re

import numpy as np
import pandas as pd
import pytest
from cases import random_rates, shared
from typer.testing import CliRunner

import kinloss
from kin_inputs.tidy import rates_table
from kinloss.cli import app

RATES = random_rates(58, ages=8, causes=1)
KIN = "children,parents,siblings"


def validate(rates=RATES, **options):
    return kinloss.validate(rates, **{"kin": KIN, "exact": False, "threads": 1} | options)


@pytest.mark.parametrize("size", [{"families": 2}, {"people": 60, "replicates": 2}], ids=["families", "people"])
def test_a_tiny_run_does_not_agree(size):
    result = validate(RATES.one_sex(), **size)
    assert (result.verdict.outcome, result.means.count("agree")) == ("too rare", 0)
    assert result.verdict.headline.startswith("Too few events")


def test_structural_zeros_do_not_agree():
    zeros = pd.DataFrame({"kin": "children", "age_focal": [0, 1], "living": 0.0})
    result = validate(against=zeros, families=2000)
    assert (result.verdict.outcome, result.means.count("structural")) == ("too rare", 2)
    assert result.verdict.headline.startswith("Nothing was tested")
    assert "No run can catch" in str(validate(against=zeros, families=2000, require="1%").verdict)


def test_bereavement_has_the_same_rule_and_words():
    few, many = (kinloss.bereaved(RATES, kin="mother", families=n, threads=1).verdict for n in (32, 20_000))
    assert (few.outcome, few.headline[:14]) == ("too rare", "Too few events")
    assert (many.outcome, many.headline[:23]) == ("agree", "The probabilities agree")


def test_the_families_said_to_be_needed_are_enough_and_not_far_more():
    small = validate(families=3000, require="3%")
    assert small.means.agree
    assert small.verdict.outcome == "too rare"
    needed = int(re.search(r"takes about ([\d,]+) families", str(small.verdict))[1].replace(",", ""))
    large = validate(families=needed, require=0.03)
    assert large.verdict.outcome == "agree"
    assert 0.02 < large.means.detectable.throughout.max() <= 0.03


@pytest.mark.parametrize("require", [1, 0, "100%", "one", "-1%", float("nan")])
def test_a_requirement_is_a_share(require):
    with pytest.raises(kinloss.InputError, match="such as 1% or"):
        validate(require=require)


@pytest.mark.slow
def test_an_unmet_requirement_has_its_own_status(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rates_table(RATES).to_csv("rates.csv", index=False)
    line = "validate --mortality rates.csv --kin parents --families 2000 --no-exact --force --out out --require"
    assert [CliRunner().invoke(app, [*line.split(), size]).exit_code for size in ("0.1%", "50%")] == [4, 0]
    (tmp_path / "study.toml").write_text(
        'command = "validate"\nkin = "parents"\nfamilies = 2000\nexact = false\nrequire = "0.1%"\n'
        '[populations.one]\nmortality = "rates.csv"\n'
    )
    ran = CliRunner().invoke(app, ["run", "study.toml", "--out", "study"])
    assert ran.exit_code == 4, ran.output


def test_the_advice_weights_ages_by_the_people_alive_and_passes_over_ages_that_few_reach():
    survival = np.array([0.9, 0.9, 0.8, 0.7, 0.5, 0.02, 0.9, 0])
    people = np.array([5.0, 4, 4, 3, 2, 1, 0.1, 0.1])
    rates = kinloss.Rates.from_arrays(survival, [0, 1, 1.5, 1, 0, 0, 0, 0], population=people)
    result = validate(rates, kin="grandchildren,parents,children", families=2000, exact=True, tolerance=1e-4)
    advice = result.advice.query("measure == 'cumulative_deaths'").set_index("kin")
    errors = result.approximations.data.exact_error.sel(measure="cumulative_deaths", cause="all")
    by_age = errors.sel(approximation="poisson", kin="grandchildren").values
    row = advice.loc["grandchildren"]
    assert row.population_error == pytest.approx(by_age @ people / people.sum())
    assert (row.age_focal, row.worst_error) == (5, pytest.approx(by_age[5]))
    assert by_age[6] > by_age[5] > 1e-4
    # One mother is exactly binomial, though a Poisson is far out.
    assert (advice.formula["parents"], advice.grade["parents"]) == ("binomial", "adequate")
    assert result.verdict.advice[1:3] == (
        "The Poisson formula is good enough for daughters.",
        "The binomial formula is good enough for mothers.",
    )
    assert result.verdict.advice[3].startswith("Use the exact value for granddaughters at age")


def test_noise_is_not_a_finding():
    """Both formulas are exact for these kin, so any error that is named is noise. That has a chance under 1%."""
    rates = random_rates(59, ages=8, sexes=1, causes=1, years=3)
    for kin in ("children", "parents"):
        result = validate(rates, kin=kin, period=2002, families=2000)
        assert float(abs(result.approximations.data.error.sel(measure="deaths")).max()) > 0.01
        assert result.advice.worst_error.isna().all()
        assert not re.search("overstates|understates|worst|Use the", " ".join(result.verdict.advice))


@pytest.mark.slow
def test_births_in_an_open_last_age():
    """The population is right: it agrees with the model once the open age is spelled out as single ages."""
    survival, fertility = [0.8, 0.9, 0.9, 0.8, 0.6], [0, 0.3, 0.8, 0.8, 0.5]
    rates = kinloss.Rates.from_arrays(survival, fertility)
    with pytest.raises(kinloss.InputError, match="births in the open last age, 4"):
        validate(rates, kin="siblings", people=2000)
    assert "births in the open last age" in str(validate(rates, kin="siblings", families=100).verdict)
    asked = {"kin": "older_siblings", "ages": [0]}
    population = kinloss.simulate(rates, people=20_000, threads=1, **asked).kin.squeeze()
    longer = kinloss.Rates.from_arrays(survival + [0.6] * 30, fertility + [0.5] * 29 + [0])
    short, long = (kinloss.project(one, timing="consistent", **asked).kin.living.item() for one in (rates, longer))
    assert abs(population.living - long) < 4 * population.living_se < abs(population.living - short)


FAULTS = [
    ({"mortality": "dk_rates.csv"}, "dk_some_ages.csv", {"kin": "parents"}, "agree", "some are missing"),
    ({"mortality": "dk_rates_years.csv"}, "dk_no_output_set.csv", {"cohort": 1950}, "agree", "anew in each year"),
    ({"mortality": "fra.csv", "causes": "fra_causes.csv"}, "demokin_causes_slice.csv", {}, "agree", "passed"),
    ({"mortality": "fra.csv", "causes": "fra_causes.csv"}, "k14long.csv", {}, "agree", "last age"),
    ({"mortality": "fra.csv"}, "k13m.csv", {"focal_sex": "male"}, "disagree", "whole difference: a male Focal's"),
    (
        {"mortality": "swe_px.csv", "fertility": "swe_asfr.csv"},
        "period_cousins_8pct.csv",
        {"period": 2015},
        "disagree",
        "whole difference: at every age, cousins are 1.08 times",
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize(("files", "table", "options", "outcome", "words"), FAULTS, ids=[one[1] for one in FAULTS])
def test_tables_that_demokin_wrote(files, table, options, outcome, words):
    folder = shared("faults/against")
    rates = kinloss.read_rates(**{role: folder / name for role, name in files.items()})
    verdict = validate(rates, against=folder / table, families=50_000, **{"kin": None} | options).verdict
    assert verdict.outcome == outcome
    assert words in str(verdict)
