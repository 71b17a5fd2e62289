"""The ladder of models beside Sweden's registers. docs/observed-sweden.md has the command and discusses the output.

The parity pattern comes from births by order, and separation is fitted to maternal half-siblings. All else is a test.
"""

import argparse
from pathlib import Path

import pandas as pd
from tables import by_model, show

import kinloss
from kinloss.observed.result import Observed
from kinloss.plots.observed import distributions_figure

# Every fifth year of birth for which the registers have the links.
BORN = {
    "children": range(1935, 1976, 5),
    "parents": range(1950, 2006, 5),
    **dict.fromkeys(
        ("siblings", "full_siblings", "maternal_half_siblings", "paternal_half_siblings"), range(1955, 2006, 5)
    ),
    **dict.fromkeys(("grandparents", "aunts_uncles", "cousins"), range(1980, 1991, 5)),
}
THROUGH_GRANDPARENTS = ["grandparents", "aunts_uncles", "cousins"]
LAST_YEAR = 2017


def registers(means_file: Path, distributions_file: Path) -> pd.DataFrame:
    """The usable cohorts. The share of grandparents ever registered is the chance that a side is `linked`."""
    means, distributions = pd.read_csv(means_file), pd.read_csv(distributions_file)
    linked = means[means.kin == "grandparents"].set_index("born").ever_registered / 4
    table = pd.concat([distributions, means.drop(columns="ever_registered")], ignore_index=True)
    table = table[[born in BORN[kin] for kin, born in zip(table.kin, table.born, strict=True)]]
    return table.assign(linked=table.born.map(linked).where(table.kin.isin(THROUGH_GRANDPARENTS)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("mortality", "fertility", "male-fertility", "parity", "means", "distributions"):
        parser.add_argument(f"--{name}", required=True, type=Path, metavar="FILE")
    parser.add_argument("--people", type=int, default=1_000_000)
    parser.add_argument("--replicates", type=int, default=5)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--figure", type=Path, metavar="PNG")
    parser.add_argument("--table", type=Path, metavar="CSV", help="write every value, as in observed.csv")
    given = parser.parse_args()
    files = {name: getattr(given, name) for name in ("mortality", "fertility", "male_fertility", "parity")}
    rates, seen = kinloss.read_rates(**files, country="SWE"), registers(given.means, given.distributions)
    options = {"half_kin": "both", "people": given.people, "replicates": given.replicates, "seed": given.seed}

    found = kinloss.compare_observed(rates, observed=seen, fit="separation=maternal_half_siblings", **options)
    print(found.fitted.to_string(index=False))
    report(found)
    if given.table:
        found.table.to_csv(given.table, index=False)
    if given.figure:
        bins = found.table[found.table.statistic == "distribution"]
        distributions_figure(bins).savefig(given.figure, dpi=90)

    whole = seen[seen.kin.isin(THROUGH_GRANDPARENTS)].drop(columns="linked")
    unallowed = kinloss.compare_observed(rates, observed=whole, separation=found.fitted.value.item(), **options)
    show("Mean distance, with no allowance for missing links", by_model(unallowed.ladder, "series", "distance"))
    show(
        "Means, with no allowance", by_model(unallowed.table.query("statistic == 'mean'"), "series", "value"), "{:.2f}"
    )

    near = seen[seen.proportion.notna() & seen.kin.isin(["children", "siblings"])]
    built_in = kinloss.compare_observed(kinloss.with_parity(rates.replace(stages=None), "sweden"), observed=near)
    show("Mean distance, with the built-in pattern of 1995-2015", by_model(built_in.ladder, "series", "distance"))


def report(found: Observed) -> None:
    ladder, table = found.ladder, found.table.assign(born=lambda rows: LAST_YEAR - rows.age_focal.astype(int))
    distributions, means = ladder[ladder.statistic == "distribution"], table[table.statistic == "mean"]
    show("Mean total variation distance", by_model(distributions, "series", "distance"))
    show("Share of the distance removed", by_model(distributions, "series", "removed"), "{:.0%}")
    show("The simulation's own distance", by_model(distributions, "series", "simulation_distance"))
    registered = means.groupby("series", sort=False)["observed"].mean()
    show("Means", by_model(means, "series", "value").assign(Registers=registered))
    show("Mean size of the difference in means", by_model(means, "series", "distance"))
    last = table[table.model == "partners"].sort_values("born")
    show("Distance with partners, by cohort", last.pivot_table("total_variation", "born", "series"))
    halves = last[last.kin.str.contains("half")].pivot_table(["observed", "value"], "born", "kin")
    show("Half-siblings by cohort", halves.set_axis(map(" ".join, halves.columns), axis="columns"), "{:.2f}")
    none = table[(table.statistic == "distribution") & (table.count_from == 0)]
    show(
        "Share with none", by_model(none, "series", "value").assign(Registers=none.groupby("series")["observed"].mean())
    )


if __name__ == "__main__":
    main()
