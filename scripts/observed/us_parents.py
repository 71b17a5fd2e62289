"""US children who have lost a parent, beside the NSCH. docs/observed-us.md has the command. Nothing is fitted."""

import argparse
from pathlib import Path

import pandas as pd
from tables import by_model, show

import kinloss

SEPARATION = 0.02  # assumed; it changes only how alike the parents' ages are
LOSS = {"kin": "parents", "measure": "cumulative_deaths", "sex_focal": "both"}


def nsch(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path).query("race == 'total'")
    shares = table[["percent", "lower95", "upper95"]].set_axis(["prevalence", "low", "high"], axis="columns") / 100
    return shares.assign(**LOSS, age_focal="0-17", year=table.year)


def sipp(path: Path) -> pd.DataFrame:
    """Either parent, and both, up to age 59. The open group above it has no known ages."""
    table = pd.read_csv(path).query("sex == 'all' and race == 'all' and x != '[60,Inf)'")
    either = {"prevalence": 1 - table.pr_lost_none, "se": table.se_pr_lost_none, "at_least": 1}
    both = {"prevalence": table.pr_lost_both, "se": table.se_pr_lost_both, "at_least": 2}
    return pd.concat(pd.DataFrame(one).assign(**LOSS, age_focal=table.x, year=2021) for one in (either, both))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("mortality", "fertility", "male-fertility", "nsch", "sipp"):
        parser.add_argument(f"--{name}", required=True, type=Path, metavar="FILE")
    parser.add_argument("--people", type=int, default=1_000_000)
    given = parser.parse_args()
    files = {name: getattr(given, name) for name in ("mortality", "fertility", "male_fertility")}
    rates = kinloss.read_rates(**files, country="USA", parity="usa")

    found = kinloss.compare_observed(rates, observed=nsch(given.nsch), separation=SEPARATION, people=given.people)
    survey = found.table.groupby("year")[["observed", "observed_se"]].first()
    show("Lost a parent, ages 0-17, %", 100 * survey.join(by_model(found.table, "year", "value")), "{:.2f}")
    show("In standard errors", by_model(found.table, "year", "z"), "{:+.1f}")
    print(f"\nThe simulation's standard error is {100 * found.table.value_se.max():.2f} points.")
    show("Mean distance, points", 100 * by_model(found.ladder, "series", "distance"), "{:.2f}")
    print(f"\nSampling error alone would give {100 * found.ladder.sampling_distance.iloc[0]:.2f}.")

    recalled = kinloss.compare_observed(rates, observed=sipp(given.sipp)).table
    for series, rows in recalled.groupby("series", sort=False):
        survey = rows.groupby("age_focal", sort=False)[["observed"]].first()
        show(f"{series}, %, SIPP", 100 * survey.join(by_model(rows, "age_focal", "value")), "{:.1f}")


if __name__ == "__main__":
    main()
