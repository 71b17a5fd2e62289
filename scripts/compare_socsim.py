"""Full and half siblings, partners and widowhood in kinloss and in rsocsim, on rates as alike as can be made.

It needs R and rsocsim. rsocsim's kin are counted here from its files, with none of kinloss's code.
docs/other-software.md discusses the output.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from benchmarks import socsim
from benchmarks.peers import installed, run_r

import kinloss
from kin_inputs.rates import Rates

YEARS, SETTLED = 170, 60  # Focals are born once the founders, who had no partners, are past having children
SIBLINGS = ("full_siblings", "maternal_half_siblings", "paternal_half_siblings")
# Each figure's statistic, measure, kin and age of Focal.
FIGURES = {
    **{f"Living {kin.replace('_', ' ')} at 30": ("mean", "living", kin, 30) for kin in SIBLINGS},
    **{f"Has a partner at {age}": ("mean", "living", "partner", age) for age in (30, 60)},
    **{f"Ever widowed by {age}": ("prevalence", "cumulative_deaths", "partner", age) for age in (60, 80)},
}
CASES = {"by duration": socsim.UNIONS, "3% a year": kinloss.Departures(unions=socsim.FORMATION, separation=0.03)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=20_000)
    parser.add_argument("--runs", type=int, default=5, help="of rsocsim, for its standard errors")
    given = parser.parse_args()
    if not installed("rsocsim"):
        parser.error("R and its package rsocsim must be installed")
    rates = kinloss.example("usa-2003")
    for name, departures in CASES.items():
        runs = pd.DataFrame([theirs(rates, departures, given.people, seed) for seed in range(1, given.runs + 1)])
        table = ours(rates, departures, given.people).assign(rsocsim=runs.mean(), rsocsim_se=runs.sem())
        print(f"\nSeparation {name}\n{table.round(3).to_string()}", flush=True)


def ours(rates: Rates, departures: kinloss.Departures, people: int) -> pd.DataFrame:
    summary = kinloss.simulate(rates, people=people, departures=departures, kin=[*SIBLINGS, "partner"]).summary
    rows = {}
    for name, (statistic, measure, kin, age) in FIGURES.items():
        cell = summary.sel(measure=measure, kin=kin, cause="all", age_focal=age)
        rows[name] = cell[statistic].item(), cell[f"{statistic}_se"].item()
    return pd.DataFrame(rows, ["kinloss", "kinloss_se"]).T


def theirs(rates: Rates, departures: kinloss.Departures, size: int, seed: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        socsim.write_inputs(rates, departures, size, YEARS, Path(scratch))
        run_r("socsim.R", scratch, seed)
        people, marriages = socsim.read_results(Path(scratch))
    marriages["his_death"] = marriages.man.map(people.set_index("person").death)
    found = {}
    for name, (_, measure, kin, age) in FIGURES.items():
        women = people[(people.female == 1) & people.birth.between(SETTLED, YEARS - age)]
        women = women.assign(seen=women.birth + age).query("death > seen")
        if kin in SIBLINGS:
            found[name] = _living_siblings(women, people, kin) / len(women)
            continue
        hers = women.merge(marriages, left_on="person", right_on="woman")
        counted = "start <= seen < end" if measure == "living" else "end <= seen and end == his_death"
        found[name] = hers.query(counted).person.nunique() / len(women)
    return found


def _living_siblings(women: pd.DataFrame, people: pd.DataFrame, kin: str) -> int:
    shared, other = ("father", "mother") if kin.startswith("paternal") else ("mother", "father")
    pairs = women[women[shared] > 0].merge(people, on=shared, suffixes=("", "_kin"))
    pairs = pairs.query("person != person_kin and birth_kin <= seen < death_kin")
    both = (pairs[other] == pairs[f"{other}_kin"]) & (pairs[other] > 0)
    return int((both == (kin == "full_siblings")).sum())


if __name__ == "__main__":
    main()
