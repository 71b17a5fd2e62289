"""Fit the built-in examples' curves to published data, and write kin_inputs/examples.json.

Usage: python scripts/fit_examples.py DATA, where DATA holds these files:

    hmd/USA/fltper_1x1.txt   hmd/USA/mltper_1x1.txt   hmd/JPN/fltper_1x1.txt   hmd/SWE/Mx_1x1.txt
    hfd/USAasfrRR.txt        hfd/JPNasfrRR.txt        hfc/m_HFC_ASFRstand_TOT.txt
    wonder/cod113-gender-5yr.txt   (the 113-cause list by five-year age group and sex)
    wpp2024/mxF5.txt  mxM5.txt  percentASFR5.txt  tfr.txt  tfrprojMed.txt
    parity/sweden_asfr_by_order.csv   parity/usa_2019_conditional_rates.csv   stages/us_disability_transitions.csv
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.special import logit

from kin_inputs import curves
from kin_inputs.indicators import completed_parity, survivorship
from kin_inputs.rates import Floats, Rates
from kin_inputs.readers import read_rates, with_stages
from kin_inputs.stages import Stages, parity_names

CAUSES = ("heart", "cancer", "stroke", "chronic_respiratory", "alzheimers", "accidents")
FERTILE = {"female": (12, 54), "male": (15, 59)}
TRANSITION_YEARS = (1950, 1960, 1970, 1980, 1990, 2000, 2010, 2030, 2050)  # 2020 would bring in the pandemic
FATHERS_OLDER = 3
PARITY_AGES = (15, 49)
HEALTH_AGES = (50, 110)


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


def fit_parity(rates: Rates, note: str) -> dict[str, Any]:
    """A polynomial of degree 4 for each parity, fitted to the years' mean chances, with completed parity held close.

    Least squares on square roots, weighted by the women at risk, is close to a likelihood for the births.
    """
    chance = rates.staged.fertility[:, :1].mean(axis=0, keepdims=True)
    n_parities = chance.shape[-1]

    def childbearing(chance: Floats) -> Rates:
        stages = Stages(names=parity_names(n_parities), parity=True, survival=np.ones(chance.shape), fertility=chance)
        return Rates.from_stages(stages)

    data = childbearing(chance)
    women = data.staged.shares[0, 0, : PARITY_AGES[1] + 1]

    def residuals(free: Floats) -> Floats:
        curve = np.nan_to_num(curves.parity_curves(free.reshape(n_parities, -1), *PARITY_AGES))
        gaps = np.sqrt(women + 1e-3) * (np.sqrt(curve) - np.sqrt(chance[0, 0, : len(curve)]))
        ends = completed_parity(childbearing(np.pad(curve, [(0, 1), (0, 0)])[None, None])) - completed_parity(data)
        return np.append(gaps[PARITY_AGES[0] :], 3 * ends)

    found = least_squares(residuals, np.tile([-4.0, -1, -2, 0, 0], n_parities)).x
    return {"ages": PARITY_AGES, "note": note, "parities": found.reshape(n_parities, -1)}


def fit_health(rates: Rates, note: str) -> dict[str, Any]:
    """For each sex, a cubic in the logit of onset, of recovery, and of the healthy's part of the two hazards."""
    ages = slice(HEALTH_AGES[0], HEALTH_AGES[1])  # everyone dies at the last age
    z = np.linspace(-1, 1, HEALTH_AGES[1] - HEALTH_AGES[0] + 1)[:-1]
    sexes = {}
    for index, sex in enumerate(rates.sexes):
        moves, hazards = rates.staged.moves[0, index, ages], -np.log(rates.staged.survival[0, index, ages])
        chances = np.transpose([moves[:, 0, 1], moves[:, 1, 0], hazards[:, 0] / hazards.sum(axis=-1)])
        sexes[sex] = np.polynomial.chebyshev.chebfit(
            z, logit(chances), 3, w=np.sqrt(survivorship(rates)[0, index, ages])
        ).T
    return {"ages": HEALTH_AGES, "note": note, "sexes": sexes}


def fit_stages(data: Path, usa: Rates) -> dict[str, Any]:
    pattern = "The parity pattern is smooth curves fitted to the HFD's births by order for {}, and is not the data."
    sweden = read_rates(
        mortality=data / "hmd/SWE/Mx_1x1.txt", parity=data / "parity/sweden_asfr_by_order.csv", years=(1995, 2015)
    )
    recent = read_rates(mortality=usa.survival[0, 0], parity=data / "parity/usa_2019_conditional_rates.csv")
    return {
        "sweden": fit_parity(sweden, pattern.format("Swedish women in 1995-2015")),
        "usa": fit_parity(recent, pattern.format("US women in 2019")),
        "usa-2003-health": fit_health(
            with_stages(usa, data / "stages/us_disability_transitions.csv"),
            "Disability, recovery and the higher mortality of the disabled are curves fitted to the estimates of "
            "Lièvre, Brouard and Heathcote (2003) for the United States. Nobody is disabled before 50.",
        ),
    }


def fit(years: list[Rates], *notes: str) -> dict[str, Any]:
    """The parameters of each sex in each of these years."""
    first = years[0]
    result: dict[str, Any] = {"years": [rates.years[0] for rates in years], "notes": notes, "sexes": {}}
    for index, sex in enumerate(first.sexes):
        own: dict[str, Any] = {"ages": FERTILE[sex]}
        result["sexes"][sex] = own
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
        **fit_stages(data, usa),
    }


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    text = json.dumps(fit_all(Path(sys.argv[1])), indent=1, default=lambda array: array.round(4).tolist())
    text = re.sub(r"\[[-\d\s.,e]+\]", lambda row: json.dumps(json.loads(row[0])), text)  # a curve to a line
    (Path(__file__).resolve().parents[1] / "kin_inputs/examples.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
