"""Fit the built-in examples' curves to published data, and write kin_inputs/examples.json.

Usage: python scripts/fit_examples.py DATA, where DATA holds the files named below (see docs/examples.md).
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from kin_inputs import curves
from kin_inputs.indicators import survivorship
from kin_inputs.rates import Floats, Rates
from kin_inputs.readers import read_rates

CAUSES = ("heart", "cancer", "stroke", "chronic_respiratory", "alzheimers", "accidents")
FERTILE = {"female": (12, 54), "male": (15, 59)}
TRANSITION_YEARS = (1950, 1960, 1970, 1980, 1990, 2000, 2010, 2030, 2050)  # 2020 would bring in the pandemic
FATHERS_OLDER = 3


def fit_mortality(survival: Floats) -> Floats:
    """Least squares on log hazards, weighted towards ages with many deaths, with e0 held close."""
    hazard = -np.log(survival[:-1])
    alive = np.cumprod(survival)
    weights = (-np.diff(alive, prepend=1)[:-1]) ** 0.25

    def residuals(parameters: Floats) -> Floats:
        fitted = np.log(curves.hazard_terms(parameters).sum(axis=-1)[:-1])
        e0_gap = np.cumprod(curves.survival_curve(parameters)).sum() - alive.sum()
        return np.append(weights * (fitted - np.log(hazard)), 5 * e0_gap)

    start = [
        np.log(hazard[1]),
        0,
        np.log(hazard[22] / 2),
        1.5,
        np.log(23),
        np.log(hazard[0] / 2),
        -2.7,
        1,
        0.01,
    ]
    low = [-12, -2, -12, 0, np.log(17), -12, -6, 0.3, -0.05]
    high = [0, 1.5, -2, 4, np.log(35), 0, 0, 2, 0.06]
    return least_squares(residuals, start, bounds=(low, high)).x


def fit_fertility(fertility: Floats, first: int, last: int) -> Floats:
    """The TFR, and a polynomial of degree 6 by least squares on square roots, which evens out noise."""
    total = fertility.sum()

    def residuals(shape: Floats) -> Floats:
        return np.sqrt(curves.fertility_curve([total, *shape], first, last)) - np.sqrt(fertility)

    return np.append(total, least_squares(residuals, [-1, -3, 0, 0, 0, 0]).x)


def fit_causes(shares: Floats, deaths: Floats) -> Floats:
    """Each cause's logit against the last: a term for infants and a polynomial of degree 7."""
    shape = (shares.shape[1] - 1, 9)

    def coefficients(free: Floats) -> Floats:
        return np.vstack([free.reshape(shape), np.zeros(shape[1])])

    def residuals(free: Floats) -> Floats:
        gaps = np.sqrt(curves.share_curves(coefficients(free))) - np.sqrt(shares)
        return np.append(deaths[:, None] ** 0.25 * gaps, 1e-4 * free)

    return coefficients(least_squares(residuals, np.zeros(shape).ravel()).x)


def fit(years: list[Rates], *notes: str) -> dict[str, Any]:
    """The parameters of each sex in each of these years."""
    first = years[0]
    result: dict[str, Any] = {"years": [rates.years[0] for rates in years], "notes": notes, "sexes": {}}
    for index, sex in enumerate(first.sexes):
        own = result["sexes"][sex] = {"ages": FERTILE[sex]}
        own["mortality"] = np.array([fit_mortality(rates.survival[0, index]) for rates in years])
        own["fertility"] = np.array([fit_fertility(rates.fertility[0, index], *FERTILE[sex]) for rates in years])
        if first.has_causes:
            deaths = survivorship(first)[0, index] * (1 - first.survival[0, index])
            own["causes"] = fit_causes(first.cause_shares[0, index], deaths)
            result["causes"] = first.causes
    return result


def fit_all(data: Path) -> dict[str, Any]:
    fits = "These rates are smooth curves fitted to {}. They are for trying kinloss, and are not the data."
    usa = read_rates(
        mortality=[data / "hmd/USA/fltper_1x1.txt", data / "hmd/USA/mltper_1x1.txt"],
        fertility=data / "hfd/USAasfrRR.txt",
        male_fertility=data / "hfc/m_HFC_ASFRstand_TOT.txt",
        causes=data / "wonder/cod113-gender-5yr.txt",
        keep_causes=CAUSES,
        country="USA",
        year=2003,
    )
    japan = read_rates(mortality=data / "hmd/JPN/fltper_1x1.txt", fertility=data / "hfd/JPNasfrRR.txt")
    mexico = read_rates(
        mortality=[data / "wpp2024/mxF5.txt", data / "wpp2024/mxM5.txt"],
        fertility=[data / f"wpp2024/{name}.txt" for name in ("percentASFR5", "tfr", "tfrprojMed")],
        country="Mexico",
    )
    women = mexico.fertility[:, 0]
    mexico = mexico.replace(fertility=np.stack([women, np.roll(women, FATHERS_OLDER, axis=-1)], axis=1))
    return {
        "usa-2003": fit(
            [usa],
            fits.format("the HMD, HFD and HFC for the United States in 2003"),
            "The causes' shares are curves fitted to CDC WONDER's deaths of 1999-2020, pooled.",
        ),
        **{
            f"japan-{year}": fit([japan.in_year(year)], fits.format(f"the HMD and HFD for Japan in {year}"))
            for year in (1947, 2014)
        },
        "transition": fit(
            [mexico.in_year(year) for year in TRANSITION_YEARS],
            fits.format("the UN's estimates and projections for Mexico (WPP 2024) in nine years, and interpolated"),
            f"Men have the fertility of women {FATHERS_OLDER} years younger.",
            "The causes are the three terms of the mortality curve, not recorded causes of death.",
        ),
    }


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    text = json.dumps(fit_all(Path(sys.argv[1])), indent=1, default=lambda array: array.round(4).tolist())
    text = re.sub(r"\[[-\d\s.,e]+\]", lambda row: json.dumps(json.loads(row[0])), text)  # a curve to a line
    (Path(__file__).resolve().parents[1] / "kin_inputs/examples.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
