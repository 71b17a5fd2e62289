"""The headline of a study."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from kin_inputs.rates import ALL
from kinloss.display.glance import Column, Verdict
from kinloss.display.headline import Headline
from kinloss.results.headlines import EXACT, MATRIX

_COLUMNS = (
    Column("matrix_mean", "Mean number, model"),
    Column("exact_mean", "Mean number"),
    Column("simulated_mean", "Mean number, simulated"),
    Column("exact_prevalence", "At least one, exact, %", 1, 100),
    Column("simulated_prevalence", "At least one, simulated, %", 1, 100),
)
_MOST_YEARS, _AGE = 4, 30


def study_headline(name: str, table: pd.DataFrame, cases: pd.DataFrame, verdict: Verdict, level: float) -> Headline:
    """By default it shows one age and up to four kin groups, and only the first and last of many years."""
    case = ["population", "scenario"]
    rows = table.merge(cases[[*case, "time"]].drop_duplicates(case), on=case)
    by_cohort = rows.time == "cohort"
    rows = rows.assign(year=rows.year.mask(by_cohort), cohort=rows.cohort.where(by_cohort))
    drawn = {"matrix_mean": "mean", "exact_mean": "mean", "exact_prevalence": "prevalence"}
    for column, statistic in drawn.items():
        if column in rows and f"{statistic}_rates_low" in rows:
            rows = rows.assign(**{f"{column}_{end}": rows[f"{statistic}_rates_{end}"] for end in ("low", "high")})

    usual: dict[str, Sequence[Any]] = {"cause": [ALL], "measure": ["cumulative_deaths"]}
    usual["age_focal"] = sorted(rows.age_focal.mode(), key=lambda age: abs(age - _AGE))[:1]
    kin = rows.kin.unique().tolist()
    usual["kin"] = kin if len(kin) <= 4 else [one for one in kin if one in ("parents", "siblings", "children", kin[-1])]
    for dim in ("year", "cohort"):
        if (years := rows.groupby(case)[dim]).nunique().max() > _MOST_YEARS:
            usual[dim] = sorted({*years.min().dropna(), *years.max().dropna()})
    notes = ["Focal is alive at the age shown. Where the rates are for women only, only female kin are counted."]
    notes += [MATRIX * ("matrix_mean" in rows), EXACT * ("exact_prevalence" in rows)]
    notes += ["Intervals come from draws of the rates."] * ("mean_rates_low" in rows)
    notes += [verdict.headline, *verdict.failures, "Each case's own table gives its assumptions."]
    keys = ["measure", "kin", "cause", "population", "scenario", "year", "cohort", "age_focal"]
    source = "Rates: each population's own, for the year or cohort shown"
    return Headline(
        f"{name[:1].upper()}{name[1:]}: kin in each population and scenario",
        source,
        rows,
        keys,
        _COLUMNS,
        notes,
        usual,
        level=level,
    )
