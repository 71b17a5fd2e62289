"""Whole studies, through the command line and the API."""

import numpy as np
import pandas as pd
import pytest
from cases import shared
from studies import FEW_KIN, STUDY, invoke, numbers, write_rates, write_study

import kinloss
from kinloss.plots.study import plot_study
from kinloss.study import tasks

CELL = {"kin": "siblings", "cause": "a", "measure": "cumulative_deaths", "age_focal": 8}


def south(folder, **options):
    rates = kinloss.read_rates(mortality=folder / "south.csv", causes=folder / "south_causes.csv", **options)
    return kinloss.scale_cause(rates, "a", 0.5)


def row(study, **labels):
    table = study.table
    for column, label in ({"population": "South", "scenario": "half a"} | CELL | labels).items():
        table = table[table[column] == label]
    assert len(table) == 1
    return table.iloc[0]


@pytest.mark.slow
@pytest.mark.parametrize("time", ["year", "period", "cohort"])
def test_each_row_is_what_the_api_gives_for_that_case(tmp_path, time):
    study = kinloss.run(write_study(tmp_path, f"{time} = [2001, 2003]", years=4), out=tmp_path / "out")
    assert len(study.table) == 2 * 2 * 2 * 3 * (1 + 2 * 3) * 2
    direct = kinloss.project(south(tmp_path), **{time: 2003}, **FEW_KIN)
    mean = direct.pooled().sel(CELL).item()
    found = row(study, **{"cohort" if time == "cohort" else "year": 2003})
    np.testing.assert_allclose([found.matrix_mean, found.poisson_prevalence], [mean, 1 - np.exp(-mean)], rtol=1e-10)
    reopened = kinloss.load(tmp_path / "out").result("South", "half a", 2003 if time == "year" else None)
    assert reopened.pooled().sel(CELL).values.flat[-1] == pytest.approx(mean, rel=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["simulate", "distribution"])
def test_the_other_commands(tmp_path, command):
    settings = {"families": 500, "seed": 4} if command == "simulate" else {"since": 2}
    top = "\n".join([f'command = "{command}"', *(f"{key} = {value}" for key, value in settings.items())])
    found = row(kinloss.run(write_study(tmp_path, top), out=tmp_path / "out"))
    direct = getattr(kinloss, command)(south(tmp_path), **settings, **FEW_KIN).summary.sel(CELL)
    assert len(found) > 8
    for column, value in found[8:].items():
        assert value == pytest.approx(direct[column.split("_", 1)[1]].item(), rel=1e-10)


def test_a_disagreement_gives_status_1_and_names_its_case(tmp_path):
    body = STUDY[: STUDY.index("[populations.South]")] + '[scenarios.theirs]\nagainst = "means.csv"'
    study = write_study(tmp_path, 'command = "validate"\nfamilies = 2000', body)
    (tmp_path / "means.csv").write_text("kin,age_focal,living\nsiblings,3,9\n")
    result = invoke("run", study, "--out", tmp_path / "out")
    assert result.exit_code == 1
    assert "DISAGREE for North, theirs" in result.stdout
    loaded = kinloss.load(tmp_path / "out")
    assert list(loaded.cases.verdict) == ["agree", "disagree"]  # the first fails for under 1% of seeds
    assert loaded.table.exact_prevalence.notna().all()


@pytest.mark.slow
def test_a_bad_population_is_reported_and_once_mended_only_it_is_run(tmp_path, monkeypatch):
    study = write_study(tmp_path)
    (tmp_path / "south.csv").write_text("age,qx,fx\n0,1.7,0\n1,0.1,2\n2,1,0\n")
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    first = invoke("run", study)
    assert first.exit_code == 2
    assert "No result for South, baseline: south.csv, line 2" in first.stdout
    partial = kinloss.load("kinloss-results")
    assert set(partial.table.population) == {"North"}
    assert list(partial.failures.population) == ["South", "South"]
    with pytest.raises(kinloss.InputError, match="has no result"):
        partial.result("South")

    write_rates(tmp_path, "south", 2)
    second = invoke("run", study)
    assert (second.exit_code, second.stderr.count("kept from an earlier run")) == (0, 2)
    assert [path.name for path in (tmp_path / "elsewhere").iterdir()] == ["kinloss-results"]
    kinloss.run(study, out=tmp_path / "straight")
    assert numbers(tmp_path / "elsewhere/kinloss-results") == numbers(tmp_path / "straight")


def test_a_crash_in_one_case_gives_status_3_and_the_rest_goes_on(tmp_path, monkeypatch):
    project = tasks.ANSWERS["project"]
    monkeypatch.setitem(
        tasks.ANSWERS, "project", lambda r, work: 1 / 0 if "north" in r.rates.name else project(r, work)
    )
    assert invoke("run", write_study(tmp_path), "--out", tmp_path / "out").exit_code == 3
    cases = kinloss.load(tmp_path / "out").cases
    assert list(cases.status) == ["failed", "failed", "done", "done"]
    assert cases.error[0] == "ZeroDivisionError: division by zero"


def test_with_no_good_case_there_is_no_folder(tmp_path):
    result = invoke("run", write_study(tmp_path, 'timing = "late"'), "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "No case of the study could be run.\n- " in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_finished_case_is_never_lost_without_force_nor_kept_if_damaged(tmp_path):
    study, out = write_study(tmp_path), tmp_path / "out"
    kinloss.run(study, out=out)
    before = numbers(out)
    (out / "cases/north-baseline/result.npz").write_bytes(b"cut short")
    (out / "cases/south-baseline/kin.csv").unlink()
    kinloss.run(study, out=out)
    assert numbers(out) == before
    write_rates(tmp_path, "south", 3)
    with pytest.raises(kinloss.InputError, match="already holds another run"):
        kinloss.run(study, out=out)
    assert numbers(out) == before
    kinloss.run(study, out=out, force=True)
    changed = {name.split("/")[-2:][0] for name, data in numbers(out).items() if data != before[name]}
    assert changed == {"study.csv", "south-baseline", "south-half-a"}


def test_names_stay_text_in_the_tables_and_the_figure(tmp_path):
    names = ["NA", "=$\\frac$ [/b]"]
    body = STUDY.replace("North", names[0]).replace("South", f"'{names[1]}'").replace('"half a"', "007")
    assert invoke("run", write_study(tmp_path, "period = '2000-2002'", body, years=3), "--out", tmp_path / "o").stdout
    study = kinloss.load(tmp_path / "o")
    assert list(study.table.population.unique()) == names
    assert list(study.cases.scenario.unique()) == ["baseline", "007"]
    assert (tmp_path / "o/study.png").read_bytes().startswith(b"\x89PNG")
    lines = study.plot("poisson_prevalence", cause="a", age=8).axes[1].lines
    drawn = {(x, y) for line in lines for x, y in line.get_xydata()}
    assert len(drawn) == 2 * 2 * 3
    assert (2001, row(study, population=names[1], scenario="007", year=2001).poisson_prevalence) in drawn


def test_a_crowded_study_is_drawn_as_dots_for_its_last_year():
    index = pd.MultiIndex.from_product([list("abcdefghi"), [2000, 2010]], names=["population", "year"])
    table = index.to_frame(index=False).assign(**CELL, scenario="baseline", cohort=np.nan, matrix_mean=range(18))
    (dots,) = plot_study(table, table.assign(time="fixed"), cause="a").axes[0].lines
    assert dots.get_xydata().tolist() == [[2 * n + 1, n] for n in range(9)]


@pytest.mark.slow
def test_the_six_wpp_countries_run_as_one_study(tmp_path):
    data = shared("data").as_posix()
    (tmp_path / "wpp.toml").write_text(f"""
    mortality = ["{data}/wpp2024/mxF5.txt", "{data}/wpp2024/mxM5.txt"]
    fertility = ["{data}/wpp2024/percentASFR5.txt", "{data}/wpp2024/tfr.txt"]
    years = [1950, 2020]
    period = "1950-2020"
    kin = ["parents", "siblings"]
    ages = 15
    populations = ["Afghanistan", "Cuba", "India", "Mexico", "United States of America", "Zimbabwe"]
    """)
    study = kinloss.run(tmp_path / "wpp.toml", out=tmp_path / "out")
    lost = study.table.query("kin == 'parents' and measure == 'cumulative_deaths'")
    lost = lost.pivot(index="year", columns="population", values="matrix_mean")
    assert lost.shape == (71, 6)
    assert (lost.loc[2020].drop("Zimbabwe") < lost.loc[1950].drop("Zimbabwe")).all()
    assert 2003 <= lost.Zimbabwe.idxmax() <= 2013  # orphanhood peaked with AIDS
