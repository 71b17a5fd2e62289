"""A case's rows in study.csv."""

import pandas as pd
import xarray as xr

from kin_inputs.answers.long import tidy
from kinloss.results.by_kin import ByKin
from kinloss.results.validation import Validation
from kinloss.study.plan import Case

KEYS = ["population", "scenario", "year", "cohort", "kin", "cause", "measure", "age_focal"]
TEXT = ["population", "scenario", "kin", "cause", "measure"]
_MATRIX = ["matrix_mean", "poisson_prevalence"]
_SIMULATED = ["simulated_mean", "simulated_mean_se", "simulated_prevalence", "simulated_prevalence_se"]
_EXACT = ["exact_mean", "exact_prevalence"]
_INTERVALS = [f"{statistic}_rates_{name}" for statistic in ("mean", "prevalence") for name in ("se", "low", "high")]
VALUES = {
    "project": _MATRIX,
    "simulate": _SIMULATED,
    "distribution": _EXACT,
    "validate": [*_MATRIX, *_SIMULATED, "exact_prevalence"],
}


def rows_of(case: Case, command: str, result: ByKin | Validation, intervals: bool = False) -> pd.DataFrame:
    """Means and prevalences by kin group, cause, measure and age, with the columns that `command` always has."""
    columns = result.study_columns()
    columns |= result.uncertainty.study_columns() if result.uncertainty else {}
    values = [*VALUES[command], *(_INTERVALS[: 3 if command == "project" else None] if intervals else ())]
    table = tidy(xr.Dataset({name: columns[name] for name in values if name in columns})).dropna(subset=values[0])
    if "year" not in table:
        table = table.assign(year=next(iter(result.question.rates.years), None))
    table = table.assign(population=case.population, scenario=case.scenario).reindex(columns=[*KEYS, *values])
    return table.astype({"year": "Int64", "cohort": "Int64"})
