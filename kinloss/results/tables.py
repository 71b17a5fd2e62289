"""The layout of the tables that several kinds of result share."""

from collections.abc import Iterable

import pandas as pd
import xarray as xr

from kin_inputs.answers.long import tidy
from kin_inputs.answers.means import Means
from kinloss.results.result import Tables

_FIRST = ["year", "cohort", "kin", "branch", "sex_kin", "age_focal", "cause", "stage", "source"]
FIRST_POOLED = ["year", "cohort", "kin", "cause", "measure", "age_focal", "source", "method"]


def ordered(table: pd.DataFrame, first: list[str] = FIRST_POOLED) -> pd.DataFrame:
    return table[[c for c in first if c in table] + [c for c in table if c not in first]]


def means_tables(means: Means, name: str, source: str) -> Tables:
    split = {"deaths_by_cause.csv": means.by_cause, "kin_by_stage.csv": means.by_stage}
    found = {
        file: ordered(tidy(data).assign(source=source), _FIRST) for file, data in split.items() if data is not None
    }
    return {name: means.table(), **found}


def prevalence_table(by_method: xr.Dataset) -> pd.DataFrame:
    table = tidy(by_method.to_dataarray("method", "prevalence")).dropna()
    return ordered(table.assign(low=float("nan"), high=float("nan")))


def variances_table(summary: xr.Dataset, source: str) -> pd.DataFrame:
    table = tidy(summary).dropna(subset="mean").assign(source=source)
    return ordered(table.drop(columns=["prevalence", "prevalence_se"], errors="ignore"))


def stacked(parts: Iterable[Tables]) -> Tables:
    """Tables of the same name, one under another."""
    parts = list(parts)
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: pd.concat([part[name] for part in parts if name in part], ignore_index=True) for name in names}
