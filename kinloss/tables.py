"""Results as the tables of the output folder."""

from functools import singledispatch
from typing import Any

import pandas as pd
import xarray as xr

from compare.gap import Gap
from kin_inputs.answers.long import tidy
from kin_inputs.answers.means import Means
from kin_inputs.errors import InputError
from kin_inputs.tidy import rates_table
from kinloss.validation import Validation, prevalence_interval
from matrix_model.approximations import prevalence
from matrix_model.exact import Exact
from matrix_model.projection import Projection
from microsim.population.result import Population
from microsim.simulation import Simulation

Tables = dict[str, pd.DataFrame]

_FIRST = ["year", "cohort", "kin", "branch", "sex_kin", "age_focal", "cause", "source"]
_FIRST_POOLED = ["year", "cohort", "kin", "cause", "measure", "age_focal", "source", "method"]
_SMALLEST = 1e-12  # exact probabilities below this are left out of distribution.csv


@singledispatch
def tables(result: Any) -> Tables:
    """A result's tables, by the names of their files."""
    raise InputError(f"{type(result).__name__} is not a result that can be saved.")


@tables.register
def _(result: Projection) -> Tables:
    assumed = xr.Dataset({method: prevalence(result, method) for method in ("poisson", "binomial")})
    return _means(result, "kin.csv", "matrix") | {"prevalence.csv": _prevalence(assumed)}


@tables.register
def _(result: Simulation) -> Tables:
    return _means(result, "simulated_kin.csv", "simulated") | {
        "distribution.csv": _ordered(result.distributions.table().assign(source="simulated")),
        "prevalence.csv": _ordered(tidy(prevalence_interval(result)).dropna().assign(method="simulated")),
        "variances.csv": _variances(result.summary, "simulated"),
    }


@tables.register
def _(result: Population) -> Tables:
    found = tables.dispatch(Simulation)(result) | {"estimated_rates.csv": result.estimated_rates()}
    if len(result.question.rates.sexes) == 2:
        found["resulting_rates.csv"] = rates_table(result.resulting_rates)
    return found | ({"pedigree.csv": result.pedigree()} if result.with_pedigree else {})


@tables.register
def _(result: Gap) -> Tables:
    return {"gap.csv": _ordered(result.table(), [*_FIRST_POOLED, "statistic"])}


@tables.register
def _(result: Exact) -> Tables:
    found = {
        "distribution.csv": _ordered(result.distributions.table(_SMALLEST).assign(source="exact")),
        "prevalence.csv": _prevalence(result.prevalence.to_dataset(name="exact")),
        "variances.csv": _variances(result.summary, "exact"),
    }
    narrowed = {name: value for name in ("sex_kin", "since") if (value := getattr(result, name))}
    return {name: table.assign(**narrowed) for name, table in found.items()}


@tables.register
def _(result: Validation) -> Tables:
    parts = [_means(result.projection, "kin.csv", "matrix"), tables(result.simulation)]
    parts += [tables(more) for more in (result.exact, result.gap) if more]
    assumed = result.prevalence.drop_vars(["simulated", "exact"], errors="ignore")
    parts.append({"prevalence.csv": _prevalence(assumed)})
    names = dict.fromkeys(name for part in parts for name in part)
    joined = {name: pd.concat([part[name] for part in parts if name in part], ignore_index=True) for name in names}
    checks = result.means.table.astype({"count": "Int64"} if "count" in result.means.table else {})
    return joined | {"checks.csv": checks, "approximations.csv": _ordered(result.approximations.table)}


def _ordered(table: pd.DataFrame, first: list[str] = _FIRST_POOLED) -> pd.DataFrame:
    return table[[c for c in first if c in table] + [c for c in table if c not in first]]


def _means(means: Means, name: str, source: str) -> Tables:
    return {name: means.table(), "deaths_by_cause.csv": _ordered(tidy(means.by_cause).assign(source=source), _FIRST)}


def _prevalence(by_method: xr.Dataset) -> pd.DataFrame:
    return _ordered(
        tidy(by_method.to_dataarray("method", "prevalence")).dropna().assign(low=float("nan"), high=float("nan"))
    )


def _variances(summary: xr.Dataset, source: str) -> pd.DataFrame:
    table = tidy(summary).dropna(subset="mean").assign(source=source)
    return _ordered(table.drop(columns=["prevalence", "prevalence_se"], errors="ignore"))
