"""DemoKin and rsocsim on the same inputs as kinloss, where they are installed."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from benchmarks.measuring import Rows, seconds
from benchmarks.population import speed
from benchmarks.socsim import UNIONS, write_inputs

import kinloss
from kin_inputs.rates import Rates
from kin_inputs.tidy import causes_table, rates_table

PEOPLE, YEARS = 20_000, 100


def installed(package: str) -> bool:
    probe = ["Rscript", "-e", f"library({package})"]
    return bool(shutil.which("Rscript")) and subprocess.run(probe, capture_output=True, check=False).returncode == 0


def run_r(script: str, *arguments: object) -> list[float]:
    """The numbers on the last line that an R script prints."""
    words = ["Rscript", str(Path(__file__).with_name(script)), *map(str, arguments)]
    output = subprocess.run(words, capture_output=True, text=True, errors="replace", check=True).stdout
    return [float(word) for word in output.strip().splitlines()[-1].split()]


def cases(folder: Path | None) -> Iterator[tuple[str, Rates, list[int]]]:
    """Each case's rates and periods. A case's periods are the years in its expected.csv, or else its last."""
    if folder is None:
        yield from ((name, kinloss.example(name), []) for name in ("japan-2014", "usa-2003"))
        yield "transition", kinloss.example("transition"), [2020]
        return
    for path in sorted(folder.glob("*/rates.csv")):
        causes, expected = path.with_name("causes.csv"), path.with_name("expected.csv")
        population = path if "population" in pd.read_csv(path, nrows=0) else None
        rates = kinloss.read_rates(
            mortality=path, fertility=path, population=population, causes=causes if causes.exists() else None
        )
        periods = sorted(set(pd.read_csv(expected).year)) if rates.changing and expected.exists() else rates.years[-1:]
        yield path.parent.name, rates, list(periods) if rates.changing else []


def demokin_seconds(rates: Rates, periods: list[int]) -> float | None:
    if not installed("DemoKin"):
        return None
    with tempfile.TemporaryDirectory() as scratch:
        files = Path(scratch, "rates.csv"), Path(scratch, "causes.csv")
        rates_table(rates).to_csv(files[0], index=False)
        causes_table(rates).to_csv(files[1], index=False)
        return run_r("demokin.R", *files, *periods)[0]


def matrix(folder: Path | None) -> Rows:
    rows = [["Matrix model, with its table", "kinloss, ms", "DemoKin, s", "Ratio"]]

    def add(name: str, rates: Rates, taken: float | None, **options: object) -> None:
        (ours,) = seconds(lambda: kinloss.project(rates, **options).table(), repeats=200)
        theirs = ["not installed", ""] if taken is None else [f"{taken:.1f}", f"{taken / ours:,.0f}"]
        rows.append([f"`{name}`", f"{1000 * ours:.1f}", *theirs])

    for name, rates, periods in cases(folder):
        add(name, rates, demokin_seconds(rates, periods), period=periods)
    if folder and (case := folder / "stages" / "slovakia_parity_one_sex").exists():
        survival, parity, girls = case / "rates.csv", case / "parity.csv", 0.5
        taken = run_r("demokin_parity.R", survival, parity, girls)[0] if installed("DemoKin") else None
        add(
            case.name,
            kinloss.read_rates(mortality=survival, parity=parity, female_share=girls),
            taken,
            timing="published",
        )
    return rows


def socsim() -> Rows:
    """Both sides have the same rates and the same chances that unions form and separate."""
    rates, peer = kinloss.example("usa-2003"), installed("rsocsim")
    rows = [[f"Lives a second, in a population of {PEOPLE:,}", "kinloss", "rsocsim", "Ratio"]]
    cases = {
        "Unions form, separate and form again": UNIONS,
        "Only a birth starts a union, and only a death ends it": kinloss.Departures(separation=0),
    }
    for name, departures in cases.items():
        ours, theirs = speed(rates, PEOPLE, departures)[0], ["not installed", ""]
        if peer:
            with tempfile.TemporaryDirectory() as scratch:
                write_inputs(rates, departures, PEOPLE, YEARS, Path(scratch))
                lives, taken = run_r("socsim.R", scratch, 1)
            theirs = [f"{lives / taken:,.0f}", f"{ours * taken / lives:,.0f}"]
        rows.append([name, f"{ours:,.0f}", *theirs])
    return rows
