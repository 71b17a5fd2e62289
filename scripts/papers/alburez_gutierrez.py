"""The spread of the age at a child's death, beside the findings of Alburez-Gutierrez, Basellini and Zagheni.

Needs the UN's female mortality and fertility, with their projections, and for Sweden the HMD's death rates
and the HFD's fertility. docs/bereavement-papers.md has the command and discusses the output.
"""

import argparse

import numpy as np
import pandas as pd

import kinloss
from kinloss import read_mortality
from kinloss.bereavement import ChildLoss, child_loss
from kinloss.plots.bereavement import draw_spread
from kinloss.plots.style import new_figure, text

COUNTRIES = ("India", "Cuba", "Zimbabwe")
COHORTS, SWEDISH_COHORTS = range(1950, 2001), range(1800, 2001)
SWEDISH_SPANS = ((1800, 1870), (1870, 1910), (1910, 1950), (1950, 2000))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("mortality", "fertility"):
        parser.add_argument(f"--{name}", required=True, nargs="+", metavar="FILE")
    parser.add_argument("--country", action="append", metavar="NAME", help="by default, the paper's three")
    parser.add_argument("--sweden", nargs=2, metavar=("MORTALITY", "FERTILITY"))
    parser.add_argument("--families", type=int, default=20_000)
    parser.add_argument("--figure", metavar="PNG")
    given = parser.parse_args()

    results, trends = {}, {}
    if given.sweden:
        results["Sweden"] = child_loss(sweden(*given.sweden), cohort=SWEDISH_COHORTS, families=given.families)
        trends |= {("Sweden", f"{a}-{b}"): results["Sweden"].trend(a, b) for a, b in SWEDISH_SPANS}
    for country in given.country or COUNTRIES:
        rates = kinloss.read_rates(mortality=given.mortality, fertility=given.fertility, country=country, sexes="one")
        results[country] = child_loss(rates, cohort=COHORTS, families=given.families)
        trends[country, f"{COHORTS[0]}-{COHORTS[-1]}"] = results[country].trend()

    for country, result in results.items():
        rows = result.spread().query("event == 'child_death' and child_age == 'all'")
        wide = rows.pivot_table(["median", "iqr"], "cohort", "method")
        widest = wide["iqr", "exact"].idxmax()
        print(f"\n{country}: the mother's age at a child's death, widest for {widest}")
        print(result.check() if result.simulation else "Not simulated.")
        print(wide[(wide.index % 25 == 0) | (wide.index == widest)].round(1).to_string())
    table = pd.concat(trends, names=["country", "cohorts"]).query("method == 'exact' and child_age in ('all', '')")
    table = (
        table.query("statistic == 'iqr' and event != 'child_lifespan'")
        .droplevel(-1)
        .sort_values("event", kind="stable")
    )
    print(f"\nThe trend in the IQR, years per cohort\n{table[['event', 'slope', 'low', 'high', 'direction']].round(3)}")
    if given.figure:
        draw(results).savefig(given.figure, dpi=90)


def sweden(mortality: str, fertility: str) -> kinloss.Rates:
    """Every year of mortality. Years before and after the fertility series have its first and last year's."""
    shared = kinloss.read_rates(mortality=mortality, fertility=fertility, country="SWE", sexes="one")
    deaths = read_mortality(mortality, sexes="one")
    years = deaths.year.values
    print(f"Sweden: mortality for {years[0]}-{years[-1]}, fertility for {shared.years[0]}-{shared.years[-1]}.")
    births = shared.fertility[np.clip(years - shared.years[0], 0, len(shared.years) - 1), 0]
    return kinloss.Rates.from_arrays(deaths.px.values[:, 0], births, years=years.tolist(), name="Sweden")


def draw(results: dict[str, ChildLoss]):
    figure, axes = new_figure(1, len(results), panel=(2.5, 3.2), sharey=True)
    for ax, (country, result) in zip(axes.flat, results.items(), strict=True):
        draw_spread(ax, result)
        ax.set(title=text(country), ylim=(0, 100))
        ax.label_outer()
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


if __name__ == "__main__":
    main()
