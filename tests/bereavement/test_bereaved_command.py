import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import ROOT, random_rates, shared
from typer.testing import CliRunner

import kinloss
from kin_inputs.tidy import causes_table, rates_table
from kinloss import bereavement
from kinloss.cli import app

RATES = random_rates(1, years=8, population=True).replace(causes=("=a $x$", "[red]b"))
PEER = random_rates(2, years=8)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rates_table(RATES).to_csv("rates.csv", index=False)
    causes_table(RATES).to_csv("causes.csv", index=False)

    def run(words, status=0, files="--mortality rates.csv --population rates.csv --causes causes.csv"):
        result = CliRunner().invoke(app, f"bereaved --out out {files} {words}".split(), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return " ".join(result.output.split())

    return run


@pytest.mark.slow
def test_every_option_reaches_the_api(run):
    rates_table(PEER).to_csv("peer.csv", index=False)
    said = run(
        "--since 2003 --period 2005-2006 --age-groups 0-4 --timing consistent --impute-male-fertility 2001-2005 "
        "--project-from 2002 --trend 2001-2004,2004-2006 --trend-base 2002 --peer peer.csv --families 5000 --seed 3"
    )
    rates = bereavement.project_population(bereavement.impute_male_fertility(RATES, (2001, 2005)), 2002)
    other = bereavement.follow_trend(rates, [(2001, 2004), (2004, 2006)], peer=PEER, base=2002)
    options = {"since": 2003, "period": [2005, 2006], "timing": "consistent", "families": 5000, "seed": 3}
    expected = kinloss.bereaved(rates, counterfactual=other, **options)
    table = pd.read_csv("out/bereaved.csv")
    assert list(table)[:7] == ["year", "kin", "sex_focal", "age_focal", "method", "probability", "people"]
    assert list(table.kin.unique()) == ["mother", "father", "siblings", "children", "close_kin"]
    np.testing.assert_allclose(table.people, expected.table().people, rtol=1e-9)
    np.testing.assert_allclose(pd.read_csv("out/excess.csv").excess, expected.excess(by_age=True).excess, atol=1e-7)
    assert set(pd.read_csv("out/excess_totals.csv").age_group) == {"all", "0-4"}
    record = json.loads(Path("out/run.json").read_text(encoding="utf-8"))
    assert (record["options"]["since"], record["seed"]) == (2003, 3)
    assert "peer.csv" in [source["file"] for source in record["inputs"]]
    assert "more than under the counterfactual" in said
    assert "another run" in run("--since 2004", status=2)


def test_orphanhood_keeps_names_as_text(run):
    assert "[red]b" in run("--analysis orphanhood --under 4 --families 2400")
    assert set(pd.read_csv("out/leading_causes.csv").cause) == {"'=a $x$", "[red]b"}
    assert set(pd.read_csv("out/orphanhood.csv").method) == {"exact", "binomial", "simulated"}


def test_child_loss(run):
    assert "years per cohort" in run("--analysis child-loss --cohort 2000-2003 --child-ages 0,1+ --families 500")
    expected = bereavement.child_loss(RATES, cohort=range(2000, 2004), child_ages="0,1+", families=500)
    np.testing.assert_allclose(pd.read_csv("out/child_loss.csv").iqr, expected.spread().iqr, rtol=1e-9)


def test_draws_from_files(run):
    for name, factor in (("low", 0.9), ("high", 1.1)):
        rates_table(kinloss.scale_cause(RATES, "all", factor)).to_csv(f"{name}.csv", index=False)
    assert "uncertain rates" in run("--year 2003 --ages 0 --kin mother --draw low.csv --draw high.csv --families 0")
    assert pd.read_csv("out/bereaved.csv").eval("people_rates_low < people < people_rates_high").all()


@pytest.mark.slow
def test_draws_from_a_gbd_export(run):
    ages = ["<1 year", "1-4 years", *(f"{a}-{a + 4} years" for a in range(5, 95, 5)), "95+ years"]
    keys = {"sex": ["Female", "Male"], "age": ages, "cause": ["All causes", "Neoplasms"]}
    table = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    value = np.where(table.cause == "Neoplasms", 30.0, 100.0)
    table = table.assign(measure="Deaths", metric="Number", year=2003, val=value, upper=1.5 * value, lower=value / 2)
    table.to_csv("gbd.csv", index=False)
    rates_table(kinloss.example("usa-2003")).to_csv("usa.csv", index=False)
    files = "--mortality usa.csv --causes gbd.csv --bounds gbd.csv --analysis orphanhood --families 0"
    assert "State it with --correlation" in run("", 2, files)
    assert "err alike" in run("--correlation full --draws 5", 0, files)
    rows = pd.read_csv("out/orphanhood.csv").query("kin == 'father'").set_index("cause")
    width = (rows.probability_rates_high - rows.probability_rates_low) / rows.probability
    assert width["Neoplasms"].min() > 10 * width["other"].max()


def test_a_disagreement_is_exit_status_1(run, monkeypatch):
    right = bereavement.people.probabilities
    monkeypatch.setattr(bereavement.people, "probabilities", lambda losses: {"exact": right(losses)["exact"] / 2})
    assert "The probabilities DISAGREE" in run("--year 2001 --families 5000", status=1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--cohort 2001", "--cohort doesn't apply to --analysis people"),
        ("--analysis orphanhood --trend 2000-2002", "--trend doesn't apply"),
        ("--analysis child-loss", "--cohort Y"),
        ("--analysis widows", "must be one of"),
        ("--trend 2000", "span of years"),
        ("--peer rates.csv", "need --trend"),
        ("--draws 10", "--bounds"),
        ("--since lately", "calendar year"),
    ],
)
def test_bad_input(run, words, message):
    assert message in run(words, status=2)


@pytest.mark.slow
def test_figures_show_the_results():
    people = kinloss.bereaved(RATES, counterfactual=RATES, draws=[RATES, RATES], kin="mother", families=240)
    by_age = kinloss.bereaved(RATES, year=2001, kin="mother", families=0)
    orphans = bereavement.orphanhood(RATES, under=3, families=0)
    children = bereavement.child_loss(RATES, cohort=RATES.years, families=0)
    for result, place, expected in (
        (people, 0, people.totals().query("method == 'exact'").people),
        (by_age, 0, by_age.people.exact.sum(["kin", "cause", "sex_focal"])),
        (orphans, 0, orphans.probability.exact.sel(kin="mother", cause="all", measure="prevalence")),
        (children, 1, children.spread().query("event == 'child_death'").iqr),
    ):
        figure = result.plot()
        figure.savefig(io.BytesIO(), dpi=30)
        np.testing.assert_allclose(figure.axes[place].lines[0].get_ydata(), expected)


@pytest.mark.slow
def test_a_papers_script_runs_on_real_files():
    data = shared("data/wpp2024")
    fertility = [data / name for name in ("percentASFR5.txt", "tfr.txt", "tfrprojMed.txt")]
    words = ["--mortality", data / "mxF5.txt", "--fertility", *fertility, "--country", "Cuba", "--families", "0"]
    script = [sys.executable, "-m", "scripts.papers.alburez_gutierrez", *words]
    said = subprocess.run(script, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert next(line for line in said.splitlines() if "child_death" in line).endswith("falling")
