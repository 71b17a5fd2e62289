"""Redraw the figures of Caswell (2019), "The formal demography of kinship: A matrix formulation", for Japan.

Usage: python scripts/papers/caswell_2019.py --mortality Mx_1x1.txt --fertility JPNasfrRR.txt --out DIR

DIR gets figures 2 to 11, and numbers.csv: ours beside each number that the paper states.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import kinloss
from kin_inputs.indicators import indicators
from kin_inputs.rates import Floats, Rates
from kinloss.analysis import Analysis
from kinloss.plots.style import new_figure, series
from kinloss.storage.csv_files import write_csv

YEARS = (1947, 2014)
LINEAL = ["children", "parents", "grandchildren", "grandparents", "great_grandchildren", "great_grandparents"]
NEAR = ["parents", "grandparents", "children", "grandchildren", "siblings", "cousins"]
ELDERS = ["parents", "siblings", "grandparents", "aunts_uncles", "great_grandparents", "cousins"]
LOST = ["children", "grandchildren", "parents", "grandparents", "siblings", "aunts_uncles"]
FEMALE = {
    "children": "daughters",
    "grandchildren": "granddaughters",
    "great_grandchildren": "great_granddaughters",
    "parents": "mothers",
    "grandparents": "grandmothers",
    "great_grandparents": "great_grandmothers",
    "siblings": "sisters",
    "aunts_uncles": "aunts",
    "cousins": "cousins",
}


def dementia(age: Floats, _: object = None) -> Floats:
    """An illustration, not data: 1% at age 60, with the odds doubling every five years, up to 80%."""
    return np.where(age >= 60, 0.8 / (1 + 79 * 0.5 ** ((age - 60) / 5)), 0)


def rates_figures(rates: dict[int, Rates]) -> Iterator[tuple[int, Figure]]:
    figure, ((mortality, fertility),) = new_figure(1, 2, panel=(4, 3))
    for place, (year, one) in enumerate(reversed(rates.items())):
        mortality.semilogy(1 - one.survival[0, 0, :-1], label=year, **series(place))
        fertility.plot(one.fertility[0, 0], **series(place))
    mortality.set(title="Probability of dying", xlabel="Age")
    fertility.set(title="Births per woman", xlabel="Age")
    mortality.legend(frameon=False)
    yield 2, figure
    figure, ((ax,),) = new_figure(panel=(5, 3.5))
    ax.plot(dementia(np.arange(111.0)), **series(0))
    ax.set(title="Prevalence of dementia: an illustrative curve, not data", xlabel="Age")
    yield 3, figure


def kin_figures(analysis: Analysis) -> Iterator[tuple[int, Figure]]:
    def panels(answer: xr.Dataset, kin: list[str]) -> Figure:
        # The paper has 2014 in blue, the first colour, but 1947 in solid lines where colours are taken.
        answer = answer.sel(kin=kin, result=sorted(YEARS, reverse="dependency" not in answer.dims))
        return analysis.plot(answer.assign_coords(kin=[FEMALE[name] for name in kin]), columns=2)

    ill = analysis.with_condition(dementia, kin=ELDERS).assign_attrs(title="Kin with dementia (illustrative curve)")
    yield 4, panels(analysis.age_distribution(kin=NEAR, ages=[30, 70]), NEAR)
    yield 5, panels(analysis.living(kin=LINEAL), LINEAL)
    yield 6, panels(ill, ELDERS)
    # As in the paper, there is no age to speak of once fewer than 10⁻⁹ such kin are alive.
    present = analysis.living(kin=LINEAL).value > 1e-9
    yield 7, panels(analysis.mean_age(kin=LINEAL, midyear=True).where(present), LINEAL)
    yield 8, panels(analysis.sd_age(kin=LINEAL).where(present), LINEAL)
    yield 9, panels(analysis.dependants(kin=LINEAL), LINEAL)
    yield 10, panels(analysis.deaths(kin=LOST), LOST)
    yield 11, panels(analysis.cumulative_deaths(kin=LOST), LOST)


def numbers(rates: dict[int, Rates], analysis: Analysis) -> Iterator[tuple[str, str, float]]:
    """What is measured, what the paper says, and our value."""
    old, new = (indicators(rates[year]).iloc[0] for year in YEARS)
    table = {"e0": ("54", "87", "+61"), "tfr": ("4.6", "1.4", "-70"), "r0": ("1.7", "0.7", "-59")}
    for name, stated in table.items():
        yield f"{name}, 1947", stated[0], old[name]
        yield f"{name}, 2014", stated[1], new[name]
        yield f"{name}, % change", stated[2], 100 * (new[name] / old[name] - 1)

    def pair(values: xr.DataArray, kin: str) -> Floats:
        return values.sel(kin=kin).values

    living, age = analysis.living().value, analysis.mean_age().value.sel(age_focal=30)
    at_30, at_70, peak = living.sel(age_focal=30), living.sel(age_focal=70), living.max("age_focal")
    yield "Mothers alive at 70, 1947", "essentially none", pair(at_70, "parents")[0]
    yield "Grandmothers alive at 30, 2014 over 1947", "about 4", np.divide(*pair(at_30, "grandparents")[::-1])
    yield "Their mean age, 2014 less 1947", "about 10", np.diff(pair(age, "grandparents"))[0]
    curves = analysis.age_distribution(kin=NEAR, ages=[30, 70]).value
    modes, heights = curves.sel(age_focal=30).idxmax("age_kin"), curves.max("age_kin")
    yield "Their modal age, 2014 less 1947", "about 10", np.diff(pair(modes, "grandparents"))[0]
    for kin in ("siblings", "cousins"):
        for year, stated, lost in zip(YEARS, ("about 40", "almost none"), pair(1 - at_70 / at_30, kin), strict=True):
            yield f"% fewer {FEMALE[kin]} at 70 than at 30, {year}", stated, 100 * lost
        young, aged = pair(heights, kin)[0]
        yield f"% fall in the peak of {FEMALE[kin]}' age distribution, 1947", "about 40", 100 * (1 - aged / young)
    yield "Peak of daughters, 1947 over 2014", "about 3", np.divide(*pair(peak, "children"))
    yield "Focal's age at that peak, 1947", "about 40", pair(living.idxmax("age_focal"), "children")[0]
    ill = analysis.with_condition(dementia).value.max("age_focal")
    for kin, stated in (("parents", "about 7"), ("grandparents", "greater"), ("great_grandparents", "greater")):
        yield f"Peak of {FEMALE[kin]} with dementia, 2014 over 1947", stated, np.divide(*pair(ill, kin)[::-1])
    largest = analysis.sd_age(kin=LINEAL).value.max("age_focal")
    yield "Largest SD of age, least of six kin and two years", "6 to 8", float(largest.min())
    yield "Largest SD of age, most of six kin and two years", "6 to 8", float(largest.max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--mortality", type=Path, required=True, help="Japanese women's mortality, 1947 and 2014")
    parser.add_argument("--fertility", type=Path, required=True)
    parser.add_argument("--country", help="the name or code of Japan, in files of many countries")
    parser.add_argument("--families", type=int, default=0, help="simulate so many, and add them to the figures")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--dpi", type=int, default=150)
    given = parser.parse_args()
    files = {"mortality": given.mortality, "fertility": given.fertility, "country": given.country}
    try:
        rates = {year: kinloss.read_rates(**files, year=year, sexes="one") for year in YEARS}
        drawn = matrix = kinloss.analyse({year: kinloss.project(one) for year, one in rates.items()})
        if given.families:
            options = {"families": given.families, "exact": False}
            drawn = kinloss.analyse({year: kinloss.validate(one, **options) for year, one in rates.items()})
    except kinloss.InputError as error:
        parser.error(str(error))
    given.out.mkdir(parents=True, exist_ok=True)
    for number, figure in (*rates_figures(rates), *kin_figures(drawn)):
        figure.savefig(given.out / f"caswell-2019-{number:02}.png", dpi=given.dpi)
    table = pd.DataFrame(numbers(rates, matrix), columns=["quantity", "paper", "kinloss"])
    write_csv(table, given.out / "numbers.csv")
    print(table.to_string(index=False, float_format="%.3g"))


if __name__ == "__main__":
    main()
