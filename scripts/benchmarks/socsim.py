"""Rates and unions that both kinloss and rsocsim can run, and rsocsim's files for them."""

from pathlib import Path

import numpy as np
import pandas as pd

from kin_inputs.indicators import survivorship
from kin_inputs.rates import Rates
from microsim.population.departures import Departures

# Round numbers, near the yearly chances that published SOCSIM inputs have for white US women in 2000.
FORMATION = {"age": ["15-24", "25-44", "45+"], "formation": [0.06, 0.14, 0.006]}
SEPARATION = {"duration": ["0-9", "10-19", "20+"], "separation": [0.012, 0.008, 0.004]}
UNIONS = Departures(unions=FORMATION, separation=SEPARATION)
FIRST_MONTH = 1200
_STATUSES = ("single", "divorced", "widowed", "married")
_COMMENT = "* rsocsim skips the first line of a file"


def write_inputs(rates: Rates, departures: Departures, people: int, years: int, folder: Path) -> None:
    """Monthly rates, founders with the life table's ages, and the settings that are nearest to kinloss's rules."""
    (folder / "rates").write_text("\n".join(_rate_lines(rates, departures)))
    generator, alive = np.random.default_rng(1), survivorship(rates)[0, 0, :99]
    founders = np.zeros((people, 14), int)
    founders[:, 0], founders[:, 1], founders[:, 2] = np.arange(1, people + 1), generator.integers(2, size=people), 1
    ages = 12 * generator.choice(99, people, p=alive / alive.sum()) + generator.integers(12, size=people)
    founders[:, 4] = FIRST_MONTH - ages
    np.savetxt(folder / "start.opop", founders, fmt="%d")
    (folder / "start.omar").touch()
    settings = {
        "segments": 1,
        "input_file": "start",
        "marriage_queues": 1,  # women's rates decide, and any free man may be chosen
        "marriage_eval": "distribution",
        "agedif_marriage_mean": "1 2.4",  # as in kinloss's populations on the US example
        "agedif_marriage_sd": "1 4.6",
        "marriage_after_childbirth": 1,
        "hetfert": 0,  # this and the next leave births Poisson
        "bint": 0,
        "sex_ratio": f"{1 - rates.female_share[0]:.4f}",
        "duration": 12 * years,
        "include": "rates",
    }
    (folder / "run.sup").write_text("\n".join([_COMMENT, *(f"{k} {v}" for k, v in settings.items()), "run", ""]))


def _rate_lines(rates: Rates, departures: Departures) -> list[str]:
    def monthly(chances: np.ndarray) -> np.ndarray:
        return 1 - np.maximum(1 - chances, 1e-6) ** (1 / 12)

    (separation,), (formation,) = departures.union_chances(rates, 1)
    tables = {"divorce 1 F married": monthly(separation)}  # by duration
    for status in _STATUSES:
        tables[f"birth 1 F {status} 0"] = rates.fertility[0, 0] / 12
        tables |= {f"death 1 {sex} {status}": monthly(1 - p) for sex, p in zip("FM", rates.survival[0], strict=True)}
        tables |= {f"marriage 1 F {status}": monthly(formation)} if status != "married" else {}
    lines = [_COMMENT]
    for heading, values in tables.items():
        lines += [heading, *(f"{age + 1} 0 {rate:.12f}" for age, rate in enumerate(values)), ""]
    return lines


def read_results(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """People and marriages, with times in years from the start. An end that never came is infinite."""

    def read(name: str, columns: dict[int, str], times: list[str]) -> pd.DataFrame:
        (path,) = folder.rglob(name)
        table = pd.read_csv(path, sep=r"\s+", header=None, usecols=list(columns)).rename(columns=columns)
        return table.assign(**{t: ((table[t] - FIRST_MONTH) / 12).where(table[t] > 0, np.inf) for t in times})

    people = {0: "person", 1: "female", 4: "birth", 5: "mother", 6: "father", 12: "death"}
    marriages = {1: "woman", 2: "man", 3: "start", 4: "end"}
    return read("result.opop", people, ["birth", "death"]), read("result.omar", marriages, ["start", "end"])
