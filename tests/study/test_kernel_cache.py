"""A cached kernel is never older than what it was compiled from."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import microsim
from kin_inputs.kernel_cache import sources

_KERNEL = "from numba import njit\nfrom {0}.middle import STEP\n@njit(cache=True)\ndef step():\n    return STEP\n"
_RUN = """import ours.kernel as a, theirs.kernel as b
print(*(f"{f()} {len(f.stats.cache_hits)}" for f in (a.step, b.step)))"""


@pytest.mark.parametrize("elsewhere", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_change_two_files_away_recompiles_our_kernels_and_no_others(tmp_path, elsewhere):
    guard = "from kin_inputs.kernel_cache import guard_kernels\nguard_kernels(__file__)"
    for package, init in (("ours", guard), ("theirs", "")):
        (tmp_path / package).mkdir()
        files = {"__init__": init, "kernel": _KERNEL.format(package), "middle": "from .far import STEP"}
        for name, text in (files | {"far": "STEP = 1"}).items():
            (tmp_path / package / f"{name}.py").write_text(text)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_CACHE")}
    environment |= {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} if elsewhere else {}

    def run():
        return subprocess.check_output([sys.executable, "-B", "-c", _RUN], cwd=tmp_path, env=environment, text=True)

    assert run().split() == ["1", "0", "1", "0"]
    if not elsewhere:
        assert run().split() == ["1", "1", "1", "1"]
    for package in ("ours", "theirs"):
        (tmp_path / package / "far.py").write_text("STEP = 2")
    assert run().split() == ["2", "0", "1", "1"]  # numba alone runs the stale one
    assert any((tmp_path / "ours").rglob("*.nbi")) != elsewhere


def test_a_real_kernel_depends_on_the_files_that_it_takes_functions_from():
    home = Path(microsim.__file__).parent
    found = sources(home / "population/growth.py", home.parent, frozenset({"microsim"}))
    assert {home / "population/fathers.py", home / "population/market.py"} <= found
    assert home / "simulation.py" not in found


def test_every_package_with_kernels_is_guarded():
    root = Path(microsim.__file__).parents[1]
    for name in ("kinloss", "compare", "matrix_model", "microsim", "kin_inputs"):
        if any("cache=True" in file.read_text(encoding="utf-8") for file in (root / name).rglob("*.py")):
            assert "guard_kernels(__file__)" in (root / name / "__init__.py").read_text()
