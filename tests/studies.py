"""Small studies on made-up rates, and ways to run and compare them."""

import os
import subprocess
import sys
from contextlib import contextmanager

import pytest
from cases import random_rates
from typer.testing import CliRunner

from kin_inputs.tidy import causes_table, rates_table
from kinloss.cli import app
from kinloss.storage.archive import write_archive
from kinloss.storage.record import read_record, write_record

FEW_KIN = {"kin": ["parents", "siblings"], "ages": [3, 8]}
STUDY = """
kin = ["parents", "siblings"]
ages = [3, 8]

[populations.North]
mortality = "north.csv"
causes = "north_causes.csv"

[populations.South]
mortality = "south.csv"
causes = "south_causes.csv"

[scenarios."half a"]
scale_cause = {cause = "a", factor = 0.5}
"""


def write_rates(folder, name, seed, **shape):
    """Write NAME.csv and NAME_causes.csv, and return the options that read them."""
    rates = random_rates(seed, **shape)
    rates_table(rates).to_csv(folder / f"{name}.csv", index=False)
    causes_table(rates).to_csv(folder / f"{name}_causes.csv", index=False)
    return ["--mortality", str(folder / f"{name}.csv"), "--causes", str(folder / f"{name}_causes.csv")]


def write_study(folder, top="", body=STUDY, **shape):
    write_rates(folder, "north", 1, **shape)
    write_rates(folder, "south", 2, **shape)
    (folder / "study.toml").write_text(f"{top}\n{body}", encoding="utf-8")
    return folder / "study.toml"


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, env={"COLUMNS": "300"})


def numbers(folder):
    """The bytes of every table and archive under a folder."""
    found = {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.suffix in (".csv", ".npz")}
    assert found
    return found


def resave(contents, folder):
    """Put other contents in a folder's result.npz, as if another release had written them."""
    record = read_record(folder)
    write_archive(contents, folder / "result.npz")
    (folder / "run.json").unlink()
    write_record(folder, record)


_HANGING = """
import sys, threading
from kinloss.checkpoints import Checkpoints
from kinloss.cli import main

every, after = float(sys.argv.pop(1)), int(sys.argv.pop(1))
call, given = Checkpoints.__call__, []

def hanging(self, job, parts):
    self._every = self._due = every
    for pair in call(self, job, parts):
        yield pair
        given.append(None)
        if len(given) == after:
            print("hanging", flush=True)
            threading.Event().wait(120)

Checkpoints.__call__ = hanging
main()
"""


@contextmanager
def hanging(*arguments, after, saving=True):
    """A real `kinloss` process that has finished `after` parts and waits to be stopped. It saves each, or none."""
    if sys.platform == "win32":
        pytest.skip("needs POSIX signals")
    # A job that a shell put in the background ignores Ctrl-C, and so would its children.
    script = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{_HANGING}"
    command = [sys.executable, "-c", script, "0" if saving else "inf", str(after), *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=os.environ | {"COLUMNS": "300"}, **pipes) as process:
        try:
            assert process.stdout.readline() == "hanging\n", process.stderr.read()
            yield process
        finally:
            process.kill()


@contextmanager
def file_size_limit(size):
    """Make the system refuse to write any file beyond `size` bytes, as a full disk or a quota does."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
