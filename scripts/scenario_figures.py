"""The tables and the figure of scenarios in docs/analyses.md, and docs/uncertainty.md's figure.

Usage: python scripts/scenario_figures.py DIR
"""

import sys
from pathlib import Path

import pandas as pd

import kinloss


def main(folder: Path) -> None:
    rates = kinloss.example("usa-2003")
    cut = kinloss.effect(rates, kinloss.scale_cause(rates, "cancer", 0.9))
    by_cause, together = (kinloss.tidy(cut.cumulative_deaths(by=by, ages=80)) for by in ("cause", None))
    table = pd.concat([by_cause, together.assign(cause="all")])
    print(table.assign(ratio=table.independent_se / table.difference_se).to_string(index=False))

    cure = kinloss.effect(rates, kinloss.remove_cause(rates, "cancer"), families=0)
    print(kinloss.tidy(cure.cumulative_deaths(kin="parents", by="cause", ages=110)).to_string(index=False))

    folder.mkdir(parents=True, exist_ok=True)
    cut.plot.cumulative_deaths(kin=["parents", "siblings"], by=["kin", "cause"]).savefig(
        folder / "scenario.png", dpi=80
    )
    orphaned = kinloss.Count("cumulative_deaths", kin="parents")
    kinloss.sensitivity(rates, orphaned, age=18, statistic="prevalence").plot().savefig(
        folder / "sensitivity.png", dpi=100
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
