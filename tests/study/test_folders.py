"""Tables keep their text and numbers, and folders appear whole or not at all."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import random_rates
from hypothesis import given
from hypothesis import strategies as st
from studies import FEW_KIN, file_size_limit, invoke, numbers, write_rates

import kinloss
from kinloss.storage.csv_files import read_csv, write_csv
from kinloss.storage.folders import Destination
from kinloss.storage.record import write_record
from kinloss.storage.staging import staged

AWKWARD = ["NA", "007", "", "=1+1", "'=1", "'", "-", 'a "b", c', "two\nlines", "\rx", " padded ", "1e5", "Ελλάδα"]


def write(folder, files, **keywords):
    with staged(Destination(folder, **keywords)) as new:
        for name, text in files.items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            (new / name).write_text(text)
        write_record(new, {"fingerprint": keywords.get("fingerprint")})


def held(folder):
    found = {p.relative_to(folder).as_posix(): p.read_text() for p in folder.rglob("*") if p.is_file()}
    return {name: text for name, text in found.items() if not name.endswith("run.json")}


@given(st.lists(st.floats(-1e30, 1e30) | st.just(np.nan), min_size=len(AWKWARD), max_size=len(AWKWARD)))
def test_a_table_comes_back_as_written(tmp_path, values):
    table = pd.DataFrame({"name": AWKWARD, "value": values, "count": range(len(values))})
    write_csv(table, tmp_path / "t.csv")
    pd.testing.assert_frame_equal(read_csv(tmp_path / "t.csv", ["name"]), table, rtol=1e-11, check_dtype=False)
    assert not pd.read_csv(tmp_path / "t.csv", dtype=str).name.str.match("[-=+@]", na=False).any()


def test_the_writer_gives_what_pandas_does(tmp_path):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"x": rng.lognormal(0, 20, 500), "n": rng.integers(0, 9, 500), "s": ["a,b", None] * 250})
    table = table.assign(x=table.x.mask(table.n == 0), k=table.n.astype("Int64").mask(table.n == 1), b=table.n > 4)
    write_csv(table[:100], tmp_path / "t.csv", digits=12)
    write_csv(table[100:], tmp_path / "t.csv", digits=12, append=True)
    assert (tmp_path / "t.csv").read_text() == table.to_csv(index=False, float_format="%.12g", lineterminator="\n")


@pytest.mark.parametrize("mine", [{}, {"notes.txt": "mine"}, {"cases/old/notes.txt": "mine"}])
def test_a_run_is_replaced_only_by_itself_or_by_force_and_the_users_files_stay(tmp_path, mine):
    out = tmp_path / "out"
    write(out, {"a.csv": "1", "cases/old/b.csv": "1", "cases/gone/b.csv": "1"}, fingerprint="one")
    for name, text in mine.items():
        (out / name).write_text(text)
    with pytest.raises(kinloss.InputError, match="already holds another run"):
        write(out, {"a.csv": "2"}, fingerprint="two")
    write(out, {"a.csv": "2", "cases/new/b.csv": "2"}, force=True, fingerprint="two")
    write(out, {"a.csv": "3", "cases/new/b.csv": "3"}, fingerprint="two")
    assert held(tmp_path) == {f"out/{k}": v for k, v in ({"a.csv": "3", "cases/new/b.csv": "3"} | mine).items()}
    assert not (out / "cases/gone").exists()


@pytest.mark.parametrize(("mine", "failing"), [(False, 1), (False, 2), *((True, n) for n in range(1, 7))])
def test_ctrl_c_at_any_step_of_a_replacement_leaves_the_old_run(tmp_path, monkeypatch, mine, failing):
    write(tmp_path / "out", {"a.csv": "old", "b.csv": "old"})
    if mine:
        (tmp_path / "out/notes.txt").write_text("mine")
    before, record, rename, calls = held(tmp_path), (tmp_path / "out/run.json").read_text(), Path.rename, []

    def interrupted(source, destination):
        rename(source, destination)
        calls.append(source)
        if len(calls) == failing:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "out", {"a.csv": "new", "c.csv": "new"}, force=True)
    assert held(tmp_path) == before
    assert (tmp_path / "out/run.json").read_text() == record


def test_a_run_that_arrives_meanwhile_is_not_overwritten(tmp_path):
    with pytest.raises(kinloss.InputError, match="another run"), staged(Destination(tmp_path / "out")) as new:
        (new / "a.csv").write_text("slow")
        write(tmp_path / "out", {"a.csv": "quick"})
        assert (new / "a.csv").exists()
    assert held(tmp_path) == {"out/a.csv": "quick"}


def test_an_edited_record_removes_nothing_outside_its_folder(tmp_path):
    write(tmp_path / "out", {"a.csv": "1"})
    (tmp_path / "out/notes.txt").write_text("mine")
    (tmp_path / "thesis.txt").write_text("mine")
    names = ["a.csv", "../thesis.txt", str(tmp_path / "thesis.txt"), 7]
    (tmp_path / "out/run.json").write_text(json.dumps({"format_version": 1, "files": names}))
    write(tmp_path / "out", {"b.csv": "2"}, force=True)
    assert held(tmp_path) == {"out/b.csv": "2", "out/notes.txt": "mine", "thesis.txt": "mine"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX locks")
def test_a_kill_while_writing_leaves_no_folder_and_the_next_run_clears_up(tmp_path):
    script = (
        "import os, pathlib, sys; from kinloss.storage.staging import Destination, staged\n"
        "with staged(Destination(pathlib.Path(sys.argv[1]))) as new:\n"
        "    (new / 'a.csv').write_text('half'); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "out"]).returncode == -9
    assert not (tmp_path / "out").exists()
    assert "half" in held(tmp_path).values()
    write(tmp_path / "out", {"a.csv": "whole"})
    assert held(tmp_path) == {"out/a.csv": "whole"}


def test_a_full_disk_leaves_nothing_or_the_earlier_run(tmp_path):
    result = kinloss.project(random_rates(1))
    kinloss.save(kinloss.project(random_rates(2), **FEW_KIN), tmp_path / "old")
    before = numbers(tmp_path)
    for name in ("new", "old"):
        with pytest.raises(OSError, match="could not be written, and is as it was"), file_size_limit(10_000):
            kinloss.save(result, tmp_path / name, force=True)
    assert [path.name for path in tmp_path.iterdir()] == ["old"]
    assert numbers(tmp_path) == before


def test_the_current_folder_can_be_the_output(tmp_path, monkeypatch):
    inputs = [*write_rates(tmp_path, "north", 1, years=2), "--cohort", 2000]
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    for _ in range(2):
        assert invoke("project", *inputs, "--out", ".").exit_code == 0
    assert Path("kin.csv").exists()
    assert not list(tmp_path.rglob(".kinloss*"))
