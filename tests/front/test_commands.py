import json
import re
import subprocess
import sys

import pandas as pd
import pytest
from cases import random_rates, shared
from typer.testing import CliRunner

from kin_inputs.tidy import causes_table, rates_table
from kinloss.cli import app

COLUMNS = {
    "kin.csv": "kin branch sex_kin age_focal living deaths cumulative_deaths mean_age sd_age",
    "simulated_kin.csv": "kin branch sex_kin age_focal living deaths cumulative_deaths mean_age sd_age "
    "living_se deaths_se cumulative_deaths_se",
    "deaths_by_cause.csv": "kin branch sex_kin age_focal cause source deaths cumulative_deaths",
    "distribution.csv": "kin cause measure age_focal source count probability",
    "prevalence.csv": "kin cause measure age_focal method prevalence low high",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rates = random_rates(61, years=5, population=True)
    rates_table(rates).drop(columns=["female_share", "population"]).to_csv("rates.csv", index=False)
    rates_table(rates)[["year", "sex", "age", "population"]].to_csv("people.csv", index=False)
    causes_table(rates).to_csv("causes.csv", index=False)


def kinloss(words, status=0):
    command, *rest = words.split()
    own = (
        []
        if "--example" in words or "--mortality" in words
        else ["--mortality", "rates.csv", "--fertility", "rates.csv", "--causes", "causes.csv"]
    )
    result = CliRunner().invoke(app, [command, *own, *rest], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return " ".join(result.output.split())


@pytest.mark.slow
def test_validate_writes_the_whole_folder(tmp_path):
    said = kinloss("validate --year 2002 --families 5000 --seed 7 --out out")
    assert "The means agree" in said
    assert "is good enough for" in said
    for name, columns in COLUMNS.items():
        assert pd.read_csv(f"out/{name}").columns.tolist() == columns.split()
    assert set(pd.read_csv("out/prevalence.csv").method) >= {"simulated", "exact", "poisson", "binomial", "product"}
    assert set(pd.read_csv("out/checks.csv")) >= {
        "what",
        "expected",
        "observed",
        "standard_error",
        "adjusted_p",
        "verdict",
    }
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert (record["format_version"], record["seed"], record["families"], record["verdict"]) == (2, 7, 5000, "agree")
    assert record["lives"] > 5000
    assert {entry["file"] for entry in record["inputs"]} == {"rates.csv", "causes.csv"}
    assert "The means agree" in (tmp_path / "out/report.html").read_text()


def test_causes_add_up_to_the_totals():
    kinloss("project --period 2001 --period 2003 --out out")
    keys = ["year", "kin", "branch", "sex_kin", "age_focal"]
    totals, by_cause = (pd.read_csv(f"out/{name}.csv", keep_default_na=False) for name in ("kin", "deaths_by_cause"))
    assert totals.columns[0] == by_cause.columns[0] == "year"
    sums = by_cause.groupby(keys, sort=False).cumulative_deaths.sum()
    assert sums.to_numpy() == pytest.approx(totals.cumulative_deaths.to_numpy(), rel=1e-10)


@pytest.mark.slow
def test_one_seed_gives_the_same_bytes_on_one_thread_or_two(tmp_path):
    for threads in (1, 2):
        kinloss(f"validate --year 2002 --families 140000 --kin cousins,parents --threads {threads} --out {threads}")
    tables = list((tmp_path / "1").glob("*.csv"))
    assert len(tables) > 7
    for path in tables:
        assert path.read_bytes() == (tmp_path / "2" / path.name).read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("option", "changes"),
    [
        ("--focal-sex male", {"children", "grandchildren", "great_grandchildren"}),
        (
            "--population people.csv",
            {"parents", "grandparents", "great_grandparents", "siblings", "nieces_nephews", "aunts_uncles", "cousins"},
        ),
        (
            "--timing consistent",
            {"parents", "grandparents", "great_grandparents", "siblings", "nieces_nephews", "aunts_uncles", "cousins"},
        ),
        ("--female-share 0.3", None),
        ("--scale-cause a=0.5", None),
        ("--gkp", None),
    ],
)
def test_each_option_changes_what_it_should(option, changes):
    kinloss("project --year 2002 --out base")
    kinloss(f"project --year 2002 {option} --out other")
    base, other = (pd.read_csv(f"{name}/kin.csv") for name in ("base", "other"))
    assert set(base.kin[(base.living - other.living).abs() > 1e-9]) == (changes or set(base.kin))


def test_options_that_choose_rows():
    kinloss("simulate --cohort 2001 --sexes one --kin demokin:gm,siblings --ages 2,5-6 --precision 0.004 --out out")
    table = pd.read_csv("out/simulated_kin.csv")
    assert (set(table.kin), set(table.sex_kin)) == ({"grandparents", "siblings"}, {"female"})
    assert set(zip(table.year, table.age_focal, strict=True)) == {(2003, 2), (2006, 5), (2007, 6)}
    assert (pd.read_csv("out/prevalence.csv").eval("high - low") < 2 * 1.96 * 0.004).all()


def test_distribution_in_a_window_for_one_sex():
    kinloss("distribution --year 2002 --kin parents --ages 7 --since 3 --sex-kin male --out exact")
    kinloss("project --year 2002 --out means")
    fathers = pd.read_csv("means/kin.csv").query("kin == 'parents' and sex_kin == 'male'").living.to_numpy()
    found = pd.read_csv("exact/distribution.csv").query("cause == 'all' and measure == 'cumulative_deaths'")
    assert found.probability.tolist() == pytest.approx([1 - fathers[3] + fathers[7], fathers[3] - fathers[7]])


@pytest.mark.slow
def test_a_wrong_table_exits_with_1_and_says_where():
    kinloss("project --year 2001 --out other")
    said = kinloss("validate --year 2002 --families 5000 --against other/kin.csv --out out", status=1)
    assert "DISAGREE: kin.csv" in said
    assert re.search(r"[\d.]+ in \w+\.csv, [\d.]+ simulated", said)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--year 1990", "1990"),
        ("", "Choose --year"),
        ("--year 2002 --ages 3-x", "--ages"),
        ("--year 2002 --families 1", "at least 2"),
        ("--year 2002 --families 2.5", "whole number"),
        ("--year 2002 --year 2003", "--year takes one value"),
        ("--year 2002 --seed -1", "seed"),
        ("--year 2002 --tolerance 5", "one point is 0.01"),
        ("--year 2002 --scale-cause a", "NAME=FACTOR"),
        ("--year 2002 --scale-cause a=-1", "negative"),
        ("--year 2002 --against nowhere.csv", "nowhere.csv"),
        ("--year 2002 --out rates.csv", "is a file"),
    ],
)
def test_bad_options_exit_with_2_and_write_nothing(tmp_path, words, message):
    before = set(tmp_path.iterdir())
    assert message in kinloss(f"validate {words}", status=2)
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0.9,0 1,1.7,2 2,0,0", "1.7"),
        ("0,0.9,0 1,0.8,-2 2,0,0", "negative"),
        ("0,0.9,0 1,0.8,2 2,0.7,1 4,0.5,0 5,0,0", "3"),
        ("0,0.9,0 1,0.8,2 1,0.7,2 2,0,0", "age 1"),
        ("0,0.9,0 1,0.8,0 2,0,0", "fertility"),
    ],
)
def test_bad_rates_exit_with_2_and_write_nothing(tmp_path, rows, message):
    (tmp_path / "bad.csv").write_text("\n".join(["age,px,fx", *rows.split()]))
    assert message in kinloss("validate --mortality bad.csv --fertility bad.csv --out out", status=2)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_japan_1947_from_hmd_and_hfd_files(tmp_path):
    for name, path in (("life.txt", "hmd/JPN/fltper_1x1.txt"), ("asfr.txt", "hfd/JPNasfrRR.txt")):
        (tmp_path / name).symlink_to(shared(f"data/{path}"))
    assert "The means agree" in kinloss("validate --mortality life.txt --fertility asfr.txt --year 1947")


def test_help_imports_no_numerical_library():
    code = "import sys, kinloss.cli; print(sorted({'numpy', 'pandas', 'numba', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
