"""US bereavement and its excess, beside the figures of Abrams, Jiang, Alburez-Gutierrez, Acosta and Zagheni.

Needs the HMD's death rates and exposures and the HFD's and HFC's fertility for the United States, and
the HMD's death rates for each peer. docs/bereavement-papers.md has the command and discusses the output.
"""

import argparse

import pandas as pd
from matplotlib.ticker import MaxNLocator

import kinloss
from kinloss import read_mortality
from kinloss.bereavement import bereaved, follow_trend, impute_male_fertility, project_population
from kinloss.plots.style import new_figure, series, text

YEARS, BASE, MALE_YEARS = (1933, 2021), 2009, (1969, 2015)
OWN_TREND, PEER_TREND = (2000, 2009), [(2010, 2019), (2019, 2021)]
OWN = "US trend, 2000-2009"

# As the paper reports them: (scenario, kin, ages, year, column), with people in thousands and shares in percent.
PUBLISHED_EXCESS = {
    (OWN, "close_kin", "all", 2019, "excess_share"): 8.6,
    (OWN, "close_kin", "all", 2021, "excess_share"): 25,
    (OWN, "close_kin", "all", 2019, "excess"): 900,
    (OWN, "close_kin", "all", 2021, "excess"): 3200,
    (OWN, "siblings", "all", 2019, "excess"): 353,
    (OWN, "siblings", "all", 2021, "excess_share"): 28,
    ("Japan", "close_kin", "all", 2020, "excess_share"): 22.9,
    ("Japan", "close_kin", "all", 2021, "excess_share"): 23,
    ("Japan", "father", "0-18", 2021, "excess_share"): 50,
    ("Switzerland", "close_kin", "all", 2021, "excess_share"): 23,
    ("Switzerland", "father", "0-18", 2019, "excess"): 65,
    ("Switzerland", "father", "0-18", 2021, "excess_share"): 50,
}
PUBLISHED_EVER = {2019: 2700, 2021: 5600}
PUBLISHED_SIBLINGS = {1970: 1917, 2009: 2766, 2010: 2805, 2019: 3594}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("mortality", "fertility", "male-fertility", "population"):
        parser.add_argument(f"--{name}", required=True, metavar="FILE")
    parser.add_argument("--peer", action="append", default=[], metavar="NAME=FILE", help="such as Japan=Mx_1x1.txt")
    parser.add_argument("--families", type=int, default=2_000_000)
    parser.add_argument("--figure", metavar="PNG")
    given = parser.parse_args()
    if not all("=" in peer for peer in given.peer):
        parser.error("--peer needs a name and a file, as in Japan=Mx_1x1.txt")

    files = {name: getattr(given, name) for name in ("mortality", "fertility", "male_fertility", "population")}
    observed = impute_male_fertility(kinloss.read_rates(**files, country="USA", years=YEARS), MALE_YEARS, age_gap=2)
    print(observed.notes[-1])
    usa = project_population(observed, BASE)
    scenarios = {OWN: follow_trend(usa, OWN_TREND)}
    for name, path in (peer.split("=", 1) for peer in given.peer):
        peer = read_mortality(path, years=(BASE, YEARS[1]))
        scenarios[name] = follow_trend(usa, PEER_TREND, peer=peer, base=BASE)

    options = {"period": range(BASE, YEARS[1] + 1), "age_groups": "0-18", "families": 0}
    excess = {name: bereaved(usa, counterfactual=other, **options).excess() for name, other in scenarios.items()}
    excess = pd.concat(excess, names=["scenario"]).reset_index("scenario")
    ever = bereaved(
        usa, since=2010, period=list(PUBLISHED_EVER), counterfactual=scenarios[OWN], families=given.families
    )

    show("Excess in a year (thousands, or % of the bereaved)", yearly_excess(excess))
    close = excess.query("kin == 'close_kin' and age_group == 'all' and method == 'product' and year >= 2019")
    close = close.assign(percent=100 * close.excess_share, mortality=100 * close.probability_effect / close.excess)
    show("Close kin, by scenario: excess, % of the bereaved", close.pivot_table("percent", "scenario", "year"))
    show("The same: % of the excess due to the chance of a loss", close.pivot_table("mortality", "scenario", "year"))
    table = ever.excess().query("kin == 'close_kin'").pivot_table("excess", "year", "method") / 1000
    show("Excess of people ever bereaved since 2010 (thousands)", table.assign(paper=PUBLISHED_EVER))
    show("Close kin, other choices: excess by the product, % of the bereaved", sensitivity(observed, usa))
    show("People losing a sibling in the year (thousands)", siblings(observed))
    show("People ever bereaved over 2010-2021 (thousands)", product_error(ever))
    print(ever.check("exact"), ever.check("product"), sep="\n")
    if given.figure:
        draw(excess).savefig(given.figure, dpi=90)


def yearly_excess(excess: pd.DataFrame) -> pd.DataFrame:
    keys = ["scenario", "kin", "age_group", "year"]
    scaled = excess.assign(excess=excess.excess / 1000, excess_share=100 * excess.excess_share)
    long = scaled.melt([*keys, "method"], ["excess", "excess_share"], "column")
    ours = long.pivot_table("value", [*keys, "column"], "method")
    return pd.Series(PUBLISHED_EXCESS, name="paper").rename_axis(ours.index.names).to_frame().join(ours, how="inner")


def sensitivity(observed: kinloss.Rates, projected: kinloss.Rates) -> pd.DataFrame:
    options = {"period": [2019, 2021], "kin": "close_kin", "families": 0}
    shares = {}
    for first in (OWN_TREND[0] - 1, OWN_TREND[0] + 1):
        table = bereaved(projected, counterfactual=follow_trend(projected, (first, BASE)), **options).excess()
        shares[f"trend from {first}"] = table.query("method == 'product'").set_index("year").excess_share
    actual, spared = (
        bereaved(rates, **options).totals().query("method == 'product'").set_index("year").people
        for rates in (observed, follow_trend(observed, OWN_TREND))
    )
    return 100 * pd.DataFrame(shares | {"observed population in both": 1 - spared / actual})


def siblings(observed: kinloss.Rates) -> pd.DataFrame:
    """The paper doesn't say in which year its projection starts, so several are tried."""
    populations = {"observed": observed} | {
        f"from {y}": project_population(observed, y) for y in (BASE, 1970, YEARS[0])
    }
    columns = {"paper": pd.Series(PUBLISHED_SIBLINGS)}
    for name, rates in populations.items():
        totals = bereaved(rates, period=list(PUBLISHED_SIBLINGS), kin="siblings", families=0).totals()
        for method in ("product", "exact") if name == "observed" else ("product",):
            columns[f"{method}, {name}"] = totals[totals.method == method].set_index("year").people / 1000
    return pd.DataFrame(columns)


def product_error(ever: kinloss.bereavement.Bereavement) -> pd.DataFrame:
    totals = ever.totals().query(f"year == {YEARS[1]}")
    table = totals.pivot_table("people", "kin", "method", sort=False) / 1000
    error = totals.query("method == 'simulated'").set_index("kin").people_se / 1000
    return table.assign(se=error, **{"product error, %": 100 * (table["product"] / table.exact - 1)})


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:,.1f}'.format)}")


def draw(excess: pd.DataFrame):
    kin = ("mother", "father", "siblings", "children", "close_kin")
    figure, axes = new_figure(2, 3, panel=(3.1, 2.4))
    rows = excess.query("method == 'exact' and age_group == 'all'")
    for ax, name in zip(axes.flat, kin, strict=False):
        for place, (scenario, part) in enumerate(rows[rows.kin == name].groupby("scenario", sort=False)):
            ax.plot(part.year, part.excess / 1000, label=text(scenario), **series(place))
        ax.set_title(name.replace("_", " ").capitalize())
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes[-1, -1].set_axis_off()
    axes[-1, -1].legend(
        *axes[0, 0].get_legend_handles_labels(), title="Against the pace of", frameon=False, loc="center"
    )
    figure.supylabel("Excess people bereaved in the year, thousands", fontsize="medium")
    return figure


if __name__ == "__main__":
    main()
