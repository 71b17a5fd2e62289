"""The bereavement multiplier of COVID-19 in the US in 2020, beside the nine of Verdery et al. (2020).

Needs the HMD, HFD and HFC for the US, CDC WONDER's 113 causes by sex and five-year age, and SOCSIM's monthly chances
of marriage and divorce. docs/bereavement-papers.md has the command and discusses the output.
"""

import argparse
import re
from itertools import pairwise

import numpy as np
import pandas as pd

import kinloss
from kin_inputs.rates import Rates
from kinloss.bereavement import impute_male_fertility, multiplier, project_population

YEAR, CAUSE = 2020, "COVID-19"
SHOWN = ["losses_per_death", "losses_per_death_se", "people_per_death"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("mortality", "population", "fertility", "male-fertility", "wonder", "unions"):
        parser.add_argument(f"--{name}", required=True, metavar="FILE")
    parser.add_argument("--people", type=int, default=200_000)
    given = parser.parse_args()
    files = {name: getattr(given, name) for name in ("mortality", "population", "fertility", "male_fertility")}
    rates = impute_male_fertility(kinloss.read_rates(**files, country="USA", years=(1933, YEAR)), (1969, 2015))
    rates = with_covid(rates, given.wonder)

    asked = {"period": YEAR, "timing": "consistent", "age_groups": "0-17,18-64,65+"}
    whole = {"people": given.people, "half_kin": "both", "departures": marriages(given.unions)}
    results = {
        "The matrix model, without migration since 1933": (
            multiplier(project_population(rates, 1933), families=0, **asked),
            "exact",
        ),
        "The matrix model": (multiplier(rates, families=0, **asked), "exact"),
        "Populations with parity and unions": (
            multiplier(kinloss.with_parity(rates, "usa"), **asked, **whole),
            "simulated",
        ),
    }
    for name, (result, method) in results.items():
        rows = result.table().query(f"cause == '{CAUSE}' and method == '{method}'")
        rows = rows[(rows.age_group == "all") | (rows.kin == "selected")].set_index(["kin", "age_group"])
        print(f"\n{name}, for each of {rows.deaths.iloc[0]:,.0f} deaths\n{rows.filter(SHOWN).round(3).to_string()}")
    print("", *(note for note in result.question.notes if "union" in note or "partner" in note), sep="\n")


def with_covid(rates: Rates, path: str) -> Rates:
    """WONDER's deaths from COVID-19, which are all of 2020, as a share of that year's deaths in each age group."""
    table = pd.read_csv(path, sep="\t", encoding="latin-1", dtype=str)
    table = table[table["ICD-10 113 Cause List"].str.contains(CAUSE, na=False)]
    deaths, shares = (rates.population * (1 - rates.survival))[-1], np.zeros(rates.survival.shape)
    for label, sex, count in table[["Five-Year Age Groups", "Gender", "Deaths"]].itertuples(index=False):
        if not (bounds := [int(word) for word in re.findall(r"\d+", label)]):
            continue  # age not stated
        ages = slice(0, 1) if "<" in label else slice(bounds[0], None if "+" in label else bounds[1] + 1)
        place = rates.sexes.index(sex.lower())
        shares[-1, place, ages] = int(count) / deaths[place, ages].sum()
    return rates.replace(cause_shares=np.stack([shares, 1 - shares], axis=-1), causes=(CAUSE, "other"))


def marriages(path: str) -> kinloss.Departures:
    """White women's chances of a first marriage by age, for all unions, and of divorce by duration."""
    table = pd.read_csv(path).query("race == 'white' and sex == 'F' and status in ('single', 'married')")

    def chances(event: str, by: str, name: str) -> pd.DataFrame:
        monthly = table[table.event == event].pivot(index="year", columns="upper_bound", values="monthly_rate")
        firsts = [0, *monthly.columns]
        monthly.columns = pd.Index([f"{first}-{end - 1}" for first, end in pairwise(firsts)], name=by)
        return (1 - (1 - monthly.bfill(axis=1)) ** 12).stack().rename(name).reset_index()

    return kinloss.Departures(
        unions=chances("marriage", "age", "formation"), separation=chances("divorce", "duration", "separation")
    )


if __name__ == "__main__":
    main()
