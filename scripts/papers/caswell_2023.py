"""Redraw the figures of Caswell, Margolis and Verdery (2023), on causes of death, for US women in 2003.

Usage: python scripts/papers/caswell_2023.py --mortality Mx_1x1.txt --fertility USAasfrRR.txt --causes FILE --out DIR

DIR gets figures 2 to 7, and numbers.csv: ours beside each number that the paper states. As in the paper, the
model has one sex and the GKP factors, but the factor for aunts and uncles is 4, where its Table 2 has 8.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import kinloss
from kin_inputs.rates import Rates
from kinloss.analysis import Analysis
from kinloss.storage.csv_files import write_csv
from matrix_model.approximations import prevalence

KIN = ["children", "siblings", "parents", "aunts_uncles"]
MEASURES = ["deaths", "cumulative_deaths"]
AGES = range(101)


def bereavement(rates: Rates) -> xr.DataArray:
    """The chance of a loss by `result`: the paper's approximation (binomial for ancestors), and the exact one."""
    means = kinloss.project(rates, gkp=True, ages=AGES)
    assumed = prevalence(means, "binomial").fillna(prevalence(means, "poisson"))
    exact = kinloss.distribution(rates, gkp=True, ages=AGES).prevalence
    both = xr.concat([assumed, exact], pd.Index(["the paper's approximation", "exact"], name="result", dtype=object))
    return both.sel(measure=MEASURES, cause=[*rates.causes, "all"])


def figures(analysis: Analysis, chances: xr.DataArray) -> Iterator[tuple[int, Figure]]:
    def columns(answers: list[xr.Dataset], title: str, rows: str = "kin") -> Figure:
        both = xr.concat(answers, pd.Index(MEASURES, name="measure", dtype=object)).assign_attrs(title=title)
        return analysis.plot((both.sel(kin=KIN) if rows == "kin" else both).transpose(rows, ...))

    counts = (analysis.deaths, analysis.cumulative_deaths)
    yield 2, columns([count(kin=KIN, by=["kin", "cause"]) for count in counts], "Deaths of kin by cause")
    yield 3, columns([analysis.proportions(measure, kin=KIN) for measure in MEASURES], "Proportions of deaths")
    yield 4, columns([count(by=["degree", "cause"]) for count in counts], "Deaths by degree of kinship", "degree")
    losses = xr.Dataset({"value": chances.transpose("kin", ...)}, attrs={"title": "Chance of at least one death"})
    yield 5, analysis.plot(losses.sel(kin=KIN))
    yield 6, analysis.plot(losses.sel(kin=["all"]))
    by_age = analysis.older_younger(kin=KIN, by=["kin", "cause"])
    yield 7, analysis.plot(by_age.sel(kin=KIN, relative_age=["older", "younger"]))


def numbers(analysis: Analysis, chances: xr.DataArray) -> Iterator[tuple[str, str, float]]:
    """What is measured, what the paper says, and our value."""
    yearly, lost = analysis.deaths().value, analysis.cumulative_deaths(ages=100).value.squeeze()
    for kin, stated in zip(KIN, ("about 0.4", "about 1.5", "2", "about 3.5"), strict=True):
        yield f"Deaths by age 100: {kin}", stated, lost.sel(kin=kin).item()
    for kin, stated in zip(KIN[1:], ("about 85", "about 60", "about 60"), strict=True):
        yield f"Modal age at a loss: {kin}", stated, yearly.sel(kin=kin).idxmax().item()
    shares = analysis.proportions("cumulative_deaths", by=None, ages=100).value.squeeze()
    named = np.sort(shares.drop_sel(cause="other", errors="ignore"))
    yield "Two leading causes' share of all deaths by 100", "a majority", named[-2:].sum()
    yield "Two leading causes' share of the six causes' deaths", "a majority", named[-2:].sum() / named.sum()

    by_degree = analysis.cumulative_deaths(by="degree", ages=100).value.values.ravel()
    for degree, stated in enumerate(("a bit over 2", "about 5", "about 7", "6")):
        yield f"Deaths by age 100: degree {degree + 1}", stated, by_degree[degree]
    yield "Deaths by age 100: great_grandparents", "", lost.sel(kin="great_grandparents").item()
    first = analysis.deaths(by="degree", ages=range(80)).value.sel(degree=1)
    yield "First peak of deaths of degree 1", "about 50", first.idxmax().item()

    for result in chances["result"].values:
        yearly, ever = (chances.sel(result=result, cause="all", measure=measure) for measure in MEASURES)
        for kin, stated in zip(KIN[1:], ("about 80", "about 45", "about 40"), strict=True):
            yield f"Age when half have lost one: {kin} ({result})", stated, (ever.sel(kin=kin) >= 0.5).idxmax().item()
        yield f"Lost a child by 100 ({result})", "about 0.3", ever.sel(kin="children", age_focal=100).item()
        yield f"Lose a relative in a year, mean over ages ({result})", "about 0.2", yearly.sel(kin="all").mean().item()
        yield f"Lost a relative by 20 ({result})", "almost 1", ever.sel(kin="all", age_focal=20).item()

    by_age = analysis.older_younger(kin=KIN, by=["kin", "cause"]).value
    for side, stated in (("older", "about 80"), ("younger", "about 90")):
        siblings = by_age.sel(kin="siblings", relative_age=side).sum("cause")
        yield f"Modal age at a loss: {side} siblings", stated, siblings.idxmax().item()
    rare = by_age.sel(kin="aunts_uncles", relative_age="younger")
    yield "Peak deaths of younger aunts and uncles, of one cause", "0.0006", rare.max().item()
    yield "Peak deaths of younger aunts and uncles, of all causes", "0.0006", rare.sum("cause").max().item()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("mortality", "fertility", "causes", "out"):
        parser.add_argument(f"--{name}", type=Path, required=True)
    parser.add_argument("--where", action="append", default=[], metavar="COLUMN=VALUE", help="such as Race=White")
    parser.add_argument("--tfr", type=float, help="scale fertility to this total, to see how much it matters")
    parser.add_argument("--later", type=int, default=0, help="move fertility so many years later, likewise")
    parser.add_argument("--families", type=int, default=0, help="simulate so many, and add them to figures 2-4 and 7")
    parser.add_argument("--dpi", type=int, default=150)
    given = parser.parse_args()
    try:
        rates = kinloss.read_rates(
            **{name: getattr(given, name) for name in ("mortality", "fertility", "causes")},
            where=dict(pair.partition("=")[::2] for pair in given.where),
            year=2003,
            sexes="one",
            top_causes=6,
        )
        scale = 1 if given.tfr is None else given.tfr / rates.fertility.sum()
        rates = rates.replace(fertility=np.roll(rates.fertility, given.later, axis=-1) * scale)
        drawn = matrix = kinloss.analyse(kinloss.project(rates, gkp=True, ages=AGES))
        if given.families:
            drawn = kinloss.analyse(kinloss.validate(rates, families=given.families, gkp=True, ages=AGES, exact=False))
    except kinloss.InputError as error:
        parser.error(str(error))
    chances = bereavement(rates)
    table = pd.DataFrame(numbers(matrix, chances), columns=["quantity", "paper", "kinloss"])
    print(table.to_string(index=False, float_format="%.3g"))
    given.out.mkdir(parents=True, exist_ok=True)
    write_csv(table, given.out / "numbers.csv")
    for number, figure in figures(drawn, chances):
        figure.savefig(given.out / f"caswell-2023-{number:02}.png", dpi=given.dpi)


if __name__ == "__main__":
    main()
