"""No output replaces an input or a user's file, and no changed table is taken for the run's own."""

import json
import os
from pathlib import Path

import pytest
from cases import random_rates
from studies import FEW_KIN, invoke, numbers, write_rates, write_study

import kinloss
from kinloss.storage.folders import chosen_folder


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_rates(tmp_path, "north", 1, years=3)


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refused(*words):
    before, result = everything(), invoke(*words)
    assert result.exit_code == 2, result.output
    assert everything() == before
    return result.output


@pytest.mark.parametrize("command", ["project", "rates", "validate", "bereaved"])
def test_an_input_is_not_replaced(command):
    Path("north.csv").rename("rates.csv")
    assert "is an input" in refused(command, "--mortality", "rates.csv", "--year", 2000, "--out", ".", "--force")


def test_an_input_is_not_replaced_though_an_earlier_run_wrote_it():
    invoke("rates", "--mortality", "north.csv", "--out", "out")
    assert "is an input" in refused(
        "project", "--mortality", "out/rates.csv", "--year", 2000, "--out", "out", "--force"
    )
    result = kinloss.project(kinloss.read_rates(mortality="out/rates.csv", year=2000))
    with pytest.raises(kinloss.InputError, match="is an input"):
        kinloss.save(result, "out", force=True)


def test_a_tested_table_outlives_the_run_that_wrote_it():
    rates = kinloss.read_rates(mortality="north.csv", year=2000)
    kinloss.save(kinloss.project(rates, **FEW_KIN), "out")
    result = kinloss.validate(rates, families=100, against="out/kin.csv", exact=False, **FEW_KIN)
    with pytest.raises(kinloss.InputError, match=r"kin\.csv is an input"):
        kinloss.save(result, "out", force=True)


@pytest.mark.parametrize("name", ["kin.csv", "run.json", "report.html", "parity.csv"])
def test_a_file_that_no_record_lists_is_not_replaced(name):
    Path(name).write_text("mine")
    words = ["project", "--example", "japan-1947", "--parity", "usa", "--kin", "children", "--out", ".", "--force"]
    assert f"{name} was not written by the run there" in refused(*words)


def test_a_study_leaves_a_table_of_the_users(tmp_path):
    Path("cases.csv").write_text("mine")
    assert "cases.csv was not written" in refused("run", write_study(tmp_path), "--out", ".", "--force")


def test_figures_replace_only_their_own():
    kinloss.save(kinloss.distribution(random_rates(1), kin="parents", ages=3), "out")
    for _ in range(2):
        assert invoke("figures", "out").exit_code == 0
    Path("out/figures/means.pdf").write_text("mine")
    assert "means.pdf is not marked" in refused("figures", "out")


@pytest.mark.parametrize("spoil", [lambda text: text[: len(text) // 2], lambda text: text.replace("0.0", "0.1", 1)])
def test_load_names_a_table_that_was_cut_or_changed(tmp_path, spoil):
    kinloss.save(kinloss.bereaved(random_rates(1), families=0), "people")
    kinloss.run(write_study(tmp_path), out="study")
    for path in (Path("people/bereaved.csv"), Path("study/study.csv")):
        path.write_text(spoil(path.read_text()))
        with pytest.raises(kinloss.InputError, match=f"{path.name} is damaged"):
            kinloss.load(path.parent)


def test_a_study_redoes_a_case_whose_table_was_cut(tmp_path):
    study, news = kinloss.run(write_study(tmp_path), out="out"), []
    before, cut = numbers(Path("out")), Path("out", study.cases.folder[0], "kin.csv")
    cut.write_text(cut.read_text()[:100])
    with pytest.raises(kinloss.InputError, match=r"kin\.csv is damaged"):
        study.result("North")
    kinloss.run("study.toml", out="out", progress=lambda *told: news.append(told[2]))
    assert [line for line in news if line.endswith(": done")] == ["North, baseline: done"]
    assert numbers(Path("out")) == before


def test_a_folder_of_format_1_has_no_hashes_and_opens():
    folder = kinloss.save(kinloss.bereaved(random_rates(1), families=0), "out")
    record = json.loads((folder / "run.json").read_text())
    del record["sha256"]
    record["files"].remove("result.npz")
    (folder / "run.json").write_text(json.dumps(record | {"format_version": 1}))
    assert len(kinloss.load(folder).tables["bereaved.csv"])


def test_runs_that_start_together_take_different_folders():
    def unused(path):
        return not path.exists()

    with chosen_folder(None, unused) as first, chosen_folder(None, unused) as second:
        assert (first.name, second.name) == ("kinloss-results", "kinloss-results-2")
    assert not list(Path().glob("*kinloss*"))


def test_what_finder_and_explorer_leave_does_not_occupy_a_folder(monkeypatch):
    monkeypatch.setattr(Path, "is_mount", None)  # it raises on Windows
    Path("kinloss-results").mkdir()
    for name in (".DS_Store", "Thumbs.db"):
        Path("kinloss-results", name).touch()
    for _ in range(2):
        assert invoke("project", "--mortality", "north.csv", "--year", 2000).exit_code == 0
    assert {"kin.csv", "Thumbs.db"} <= set(os.listdir("kinloss-results"))  # noqa: PTH208
    assert not Path("kinloss-results-2").exists()
