"""A case's rows in study.csv."""

from typing import Any

import pandas as pd
import xarray as xr

from kin_inputs.answers.long import tidy
from kinloss.study.plan import Case
from kinloss.validation import Validation
from matrix_model.approximations import prevalence

KEYS = ["population", "scenario", "year", "cohort", "kin", "cause", "measure", "age_focal"]
TEXT = ["population", "scenario", "kin", "cause", "measure"]
_MATRIX = ["matrix_mean", "poisson_prevalence"]
_SIMULATED = ["simulated_mean", "simulated_mean_se", "simulated_prevalence", "simulated_prevalence_se"]
_EXACT = ["exact_mean", "exact_prevalence"]
VALUES = {
    "project": _MATRIX,
    "simulate": _SIMULATED,
    "distribution": _EXACT,
    "validate": [*_MATRIX, *_SIMULATED, "exact_prevalence"],
}


def rows_of(case: Case, command: str, result: Any) -> pd.DataFrame:
    """Means and prevalences by kin group, cause, measure and age, with the columns that `command` always has."""
    parts = {command: result}
    if isinstance(result, Validation):
        parts = {"project": result.projection, "simulate": result.simulation, "distribution": result.exact}
    columns: dict[str, xr.DataArray] = {}
    if projection := parts.get("project"):
        columns |= {"matrix_mean": projection.pooled(), "poisson_prevalence": prevalence(projection, "poisson")}
    for source, part in (("simulated", parts.get("simulate")), ("exact", parts.get("distribution"))):
        columns |= {f"{source}_{name}": array for name, array in part.summary.items()} if part else {}
    values = VALUES[command]
    table = tidy(xr.Dataset({name: columns[name] for name in values if name in columns})).dropna(subset=values[0])
    if "year" not in table:
        table = table.assign(year=next(iter(result.question.rates.years), None))
    table = table.assign(population=case.population, scenario=case.scenario).reindex(columns=[*KEYS, *values])
    return table.astype({"year": "Int64", "cohort": "Int64"})
