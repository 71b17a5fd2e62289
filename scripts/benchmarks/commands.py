"""Whole commands, each in a new process."""

import tempfile
from pathlib import Path

from benchmarks.measuring import Rows, command

COMMANDS = [
    "--help",
    "validate",
    "simulate --families 1000000",
    "simulate --families 10000000",
    "project --example transition --period 1990 --period 2020 --period 2050",
    "validate --example transition --period 2020",
]


def commands() -> Rows:
    rows = [["Command", "Seconds", "Peak memory, MB"]]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
        taken, memory = command(["validate"], folder, cache)
        rows.append(["`kinloss validate`, first run, compiling", f"{taken:.1f}", f"{memory:.0f}"])
        for words in COMMANDS:
            taken, memory = min(command(words.split(), folder, cache) for _ in range(2))
            rows.append([f"`kinloss {words}`", f"{taken:.1f}" if taken > 1 else f"{taken:.2f}", f"{memory:.0f}"])
    return rows
