"""Clocks and memory gauges."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

Rows = list[list[str]]


def seconds(*tasks: Callable[[], object], repeats: int = 5) -> list[float]:
    """Each task's best time, after a warm-up. They take turns, so that a busy spell hits them alike."""
    times = [[_once(task) for task in tasks] for _ in range(1 + repeats)][1:]
    return [min(column) for column in zip(*times, strict=True)]


def _once(task: Callable[[], object]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def unpack(commit: str, folder: Path) -> bool:
    """Put an earlier commit in a folder, if the repository's history is there.

    With -c or -m, a Python that starts in that folder imports from it before anything installed.
    """
    if not shutil.which("git"):
        return False
    archive = subprocess.run(["git", "archive", commit], cwd=Path(__file__).parents[2], capture_output=True)
    if not archive.returncode:
        subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)
    return not archive.returncode


def seconds_at_commit(commit: str, statement: str, repeats: int = 3) -> float | None:
    """The best time of a statement with the kinloss of an earlier commit, or None without the repository's history."""
    timed = f"import kinloss, timeit; print(min(timeit.repeat(lambda: {statement}, number=1, repeat={1 + repeats})))"
    with tempfile.TemporaryDirectory() as folder:
        if not unpack(commit, Path(folder)):
            return None
        return float(subprocess.check_output([sys.executable, "-c", timed], cwd=folder))


# A child inherits its parent's peak memory, so a small process stands between.
_LAUNCH = """import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "kinloss", *sys.argv[1:]], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def command(words: Sequence[str], folder: Path, environment: Mapping[str, str] = {}) -> tuple[float, float]:
    """Run kinloss in a new process. Returns its seconds and its peak memory in MB."""
    start = time.perf_counter()
    usual = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    peak = subprocess.check_output([sys.executable, "-S", "-c", _LAUNCH, *words], cwd=folder, env=usual | environment)
    return time.perf_counter() - start, int(peak) / (1e6 if sys.platform == "darwin" else 1e3)
