"""Rates for tests: small made-up ones, and the real files beside the checkout."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kin_inputs.rates import Rates

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def shared(path):
    """A file under ../shared. The test is skipped where it is absent."""
    if not (SHARED / path).exists():
        pytest.skip(f"../shared/{path} is absent")
    return SHARED / path


def reference_rates(case):
    """The inputs of a reference case, read with pandas alone so that no reader is under test."""
    table = pd.read_csv(shared(f"reference/{case}/rates.csv"))
    keys = [key for key in ("year", "sex", "age") if key in table]
    table = table.sort_values(keys)
    years = tuple(table.year.unique()) if "year" in table else ()
    shape = (len(years) or 1, table.sex.nunique() if "sex" in table else 1, table.age.nunique())
    names = {"px": "survival", "fx": "fertility", "population": "population"}
    arrays = {name: table[column].to_numpy().reshape(shape) for column, name in names.items() if column in table}
    if (path := SHARED / "reference" / case / "causes.csv").exists():
        causes = pd.read_csv(path)
        arrays["causes"] = tuple(causes.cause.unique())
        wide = causes.pivot(index=keys, columns="cause", values="share")[list(arrays["causes"])]
        arrays["cause_shares"] = wide.to_numpy().reshape(*shape, -1)
    return Rates(years=years, name=case, **arrays)


def random_rates(seed, *, ages=12, sexes=2, causes=2, years=0, open_last_age=False, population=False):
    """Short lives with very unequal sexes and years, so that a slip of one age or year shows."""
    rng = np.random.default_rng(seed)
    shape = (years or 1, sexes, ages)
    survival = rng.uniform(0.7, 0.99, shape)
    survival[:, 1:] **= 2
    fertility = rng.uniform(0.1, 0.7, shape)
    fertility[:, 0, :2] = fertility[:, 1:, :3] = 0
    if not open_last_age:
        survival[..., -1] = 0
        fertility[:, 0, ages // 2 + 1 :] = 0
    else:
        survival[..., -1] *= 0.6
        fertility[..., ages // 2 + 1 :] *= 0.3
    by_cause = {"cause_shares": rng.dirichlet(np.ones(causes), shape), "causes": tuple("abcdefgh"[:causes])}
    return Rates(
        survival=survival,
        fertility=fertility,
        female_share=rng.uniform(0.35, 0.65, shape[0]),
        years=tuple(range(2000, 2000 + years)),
        population=rng.uniform(50, 150, shape) if population else None,
        **(by_cause if causes > 1 else {}),
    )
