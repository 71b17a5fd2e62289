"""Children who lose parents, beside the findings of Schlüter, Polizzi, Alburez-Gutierrez and Alexander.

Needs the UN's mortality, fertility and population for each country. As in the paper, men have women's
fertility. docs/bereavement-papers.md has the command and discusses the output.
"""

import argparse

import pandas as pd
from matplotlib.ticker import PercentFormatter

import kinloss
from kinloss.bereavement import Orphanhood, orphanhood
from kinloss.plots.style import new_figure, series, text

COUNTRIES = (["Afghanistan"], ["Mexico"], ["USA", "United States of America"], ["Zimbabwe"])
YEARS, REPORTED = (1950, 2019), range(1970, 2020)
SHOWN = [1970, 1975, 1980, 1985, 1990, 1995, 2000, 2005, 2010, 2015, 2019]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("mortality", "fertility", "population"):
        parser.add_argument(f"--{name}", required=True, nargs="+", metavar="FILE")
    parser.add_argument("--country", action="append", nargs="+", metavar="NAME", help="each way that files spell it")
    parser.add_argument("--causes", action="append", default=[], metavar="COUNTRY=FILE", help="such as a GBD export")
    parser.add_argument("--families", type=int, default=100_000)
    parser.add_argument("--figure", metavar="PNG")
    given = parser.parse_args()
    countries = {spellings[0]: spellings for spellings in given.country or COUNTRIES}
    causes = dict(pair.partition("=")[::2] for pair in given.causes)
    if set(causes) - set(countries):
        parser.error(f"--causes needs COUNTRY=FILE, for a country among: {', '.join(countries)}")

    results = {}
    for country, spellings in countries.items():
        files = {name: getattr(given, name) for name in ("mortality", "fertility", "population")}
        rates = kinloss.read_rates(**files, causes=causes.get(country), country=spellings, years=YEARS)
        results[country] = orphanhood(rates, period=REPORTED, families=given.families)
        print(f"{country}: {results[country].check() if given.families else 'not simulated'}")

    table = pd.concat({name: result.table() for name, result in results.items()}, names=["country"]).reset_index()
    table = table[table.cause == "all"].assign(percent=lambda rows: 100 * rows.probability)
    for kin in ("father", "mother"):
        rows = table[(table.kin == kin) & (table.method == "exact") & table.year.isin(SHOWN)]
        wide = rows.pivot_table("percent", ["measure", "country"], "year")
        print(f"\nLost a {kin} under age 18 (%)\n{wide.round(1).to_string()}")
    rows = table[table.kin.isin(["parents", "both_parents"]) & (table.measure == "period_risk")]
    wide = rows.pivot_table("percent", ["kin", "country", "year"], "method")
    wide = wide.assign(points=wide.binomial - wide.exact, relative=100 * (wide.binomial / wide.exact - 1))
    worst = wide.loc[wide.points.abs().groupby(["kin", "country"]).idxmax()]
    print(f"\nThe binomial's largest error in the period risk (%)\n{worst.round(2).to_string()}")
    for country in causes:
        leading = results[country].leading_causes().query("kin in ('mother', 'father')")
        print(f"\nLeading causes, {country}\n{leading.round(4).to_string(index=False)}")
    if given.figure:
        draw(results).savefig(given.figure, dpi=90)


def draw(results: dict[str, Orphanhood]):
    figure, axes = new_figure(1, 2, panel=(4.6, 3.4), sharey=True)
    for ax, kin in zip(axes.flat, ("father", "mother"), strict=True):
        for place, (country, result) in enumerate(results.items()):
            chance, colour = result.probability.exact.sel(kin=kin, cause="all"), series(place)["color"]
            ax.plot(chance.year, chance.sel(measure="period_risk"), color=colour, label=text(country))
            ax.plot(chance.year, chance.sel(measure="prevalence"), ":", color=colour)
        ax.set(title=f"Lost a {kin}", xlabel="Year")
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes[0, 0].set_ylim(0, None)
    figure.suptitle("Under age 18: the period risk (solid) and the prevalence (dotted)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


if __name__ == "__main__":
    main()
