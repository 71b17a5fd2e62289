"""Whole commands, each in a new process."""

import tempfile
from pathlib import Path

from benchmarks.measuring import Rows, command, unpack

RELEASED = "7f1add5"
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


def against_released() -> Rows:
    """The two take turns, each with its own cache of kernels, which starts empty."""
    rows = [["Command", f"{RELEASED}, s", "Now, s", "Ratio", "Peak memory now, MB"]]
    period = COMMANDS[-1]
    runs = [
        ("`kinloss validate`, first run, compiling", "validate", 1),
        ("`kinloss validate`", "validate", 2),
        (f"`kinloss {period}`", period, 1),
    ]
    with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
        if not unpack(RELEASED, Path(old)):
            return [[f"Commit {RELEASED} is absent"]]

        def timed(words: str, folder: str) -> tuple[float, float]:
            return command(words.split(), Path(folder), {"NUMBA_CACHE_DIR": str(Path(folder) / "cache")})

        for label, words, repeats in runs:
            turns = [(timed(words, old), timed(words, new)) for _ in range(repeats)]
            (before, _), (now, memory) = map(min, zip(*turns, strict=True))
            rows.append([label, f"{before:.1f}", f"{now:.1f}", f"{now / before:.2f}", f"{memory:.0f}"])
    return rows
