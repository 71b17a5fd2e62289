"""What earlier releases saved opens with the numbers that they wrote, and their study files still run."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kinloss
from kinloss.results.merged import Unrepeatable
from kinloss.storage.record import FORMAT_VERSION
from kinloss.study.plan import STUDY_VERSION

FORMATS = sorted(Path(__file__).parent.glob("format_*"))
each_format = pytest.mark.parametrize("saved", FORMATS, ids=lambda path: path.name)


def assert_tables_are_those_in(folder, result):
    found, written = result.tables, list(folder.glob("*.csv"))
    assert written
    for path in written:
        old = pd.read_csv(path).select_dtypes("number").dropna(axis=1, how="all")
        np.testing.assert_allclose(found[path.name][old.columns].astype(float), old, rtol=1e-9, atol=1e-12)


def test_there_is_a_folder_for_every_format():
    assert [path.name for path in FORMATS] == [f"format_{n + 1}" for n in range(max(FORMAT_VERSION, STUDY_VERSION))]


@each_format
def test_a_study_and_its_validations_open(saved):
    study = kinloss.load(saved / "study")
    assert len(study.cases) == 2
    for case in study.cases.itertuples():
        result = study.result(case.population, case.scenario)
        assert result.means.verdict == case.verdict
        assert_tables_are_those_in(study.folder / case.folder, result)


@each_format
def test_a_merged_simulation_opens_and_draws_its_own_families_or_none(saved):
    merged = kinloss.load(saved / "merged")
    assert (merged.seed, merged.families) == ((1, 2), 500)
    assert_tables_are_those_in(saved / "merged", merged)
    if any(isinstance(run, Unrepeatable) for run in merged.each_run()):
        with pytest.raises(kinloss.InputError, match="drew families differently"):
            merged.count(kinloss.Count("living"))
    else:
        tallied = merged.kin.living.sum(["kin_type", "sex_kin"])
        np.testing.assert_allclose(merged.count(kinloss.Count("living"))["mean"], tallied)


@each_format
def test_a_study_file_means_what_it_did(tmp_path, saved):
    old, new = kinloss.load(saved / "study").table, kinloss.run(saved / "study.toml", out=tmp_path / "out").table
    same = [column for column in old if not column.startswith("simulated")]
    pd.testing.assert_frame_equal(new[same], old[same], rtol=1e-9)


@pytest.mark.parametrize("saved", FORMATS[1:], ids=lambda path: path.name)
def test_the_bereaved_open_with_their_parity(saved):
    result = kinloss.load(saved / "bereaved")
    assert result.verdict.outcome == result.record["verdict"]
    assert_tables_are_those_in(saved / "bereaved", result)
