"""Rates for tests: small made-up ones, and the real files beside the checkout."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kin_inputs.rates import Rates
from kin_inputs.stages import Stages, parity_names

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


def _by_stage(table, stage, column):
    """A tidy column as (1, sex, age, stage), and the stages in the order of the file."""
    names = tuple(table[stage].unique())
    keys = [key for key in ("sex", "age") if key in table]
    wide = table.pivot(index=keys, columns=stage, values=column)[list(names)]
    return wide.to_numpy().reshape(1, -1, table.age.nunique(), len(names)), names


def reference_stage_rates(case):
    """The inputs of a reference case with stages, read with pandas alone."""

    def read(name):
        return pd.read_csv(shared(f"reference/stages/{case}/{name}.csv"), dtype={"parity": str})

    if case.startswith("singapore"):
        (survival, names), (fertility, _) = (_by_stage(read("rates"), "stage", column) for column in ("px", "fx"))
        moves = np.zeros((*survival.shape, len(names)))
        for age, origin, to, chance in read("stages").itertuples(index=False):
            moves[0, 0, age // 5, names.index(origin), names.index(to)] = chance
        stages = Stages(names=names, survival=survival, fertility=fertility, moves=moves)
        return Rates.from_stages(stages, step=5, name=case)
    chance, names = _by_stage(read("parity"), "parity", "birth_probability")
    if case.startswith("slovakia"):
        survival = np.broadcast_to(read("rates").px.to_numpy()[:, None], chance.shape)
        stages = Stages(names=names, parity=True, survival=survival, fertility=chance)
        return Rates.from_stages(stages, female_share=0.5, name=case)
    return _with_pattern(reference_rates("usa_2003_two_sex_causes").replace(name=case), chance)


def _with_pattern(rates, pattern):
    stages = Stages(
        names=parity_names(pattern.shape[-1]),
        parity=True,
        survival=np.broadcast_to(rates.survival[..., None], pattern.shape),
        fertility=pattern,
        cause_shares=rates.cause_shares[:, :, :, None],
    )
    return rates.replace(stages=stages.keeping(rates.fertility, rates.place), fertility=rates.fertility)


def random_staged_rates(seed, kind="parity", *, stages=3, **options):
    """`random_rates`, which takes the options, with very unequal stages.

    ``parity`` keeps those rates. In ``moving`` and ``inherited`` the stages differ in survival, fertility and
    causes, and every move is possible. A newborn's stage is random, and in ``inherited`` depends on the mother's.
    """
    rates = random_rates(seed, **options)
    rng = np.random.default_rng([seed, 1])
    shape = (*rates.survival.shape, stages)
    if kind == "parity":
        return _with_pattern(rates, rng.uniform(0.05, 0.8, shape))
    mothers = {"moving": 1, "inherited": stages}[kind]
    staged = Stages(
        names=tuple("uvwxyz"[:stages]),
        survival=rates.survival[..., None] ** rng.uniform(0.3, 2.0, shape),
        fertility=rates.fertility[..., None] * np.linspace(1.6, 0.4, stages) * rng.uniform(0.7, 1.3, shape),
        moves=0.6 * np.eye(stages) + 0.4 * rng.dirichlet(np.ones(stages), shape),
        cause_shares=rng.dirichlet(np.ones(len(rates.causes)), shape),
        birth_stages=0.5 * np.eye(stages)[:mothers] + 0.5 * rng.dirichlet(np.ones(stages), mothers),
    )
    return rates.replace(stages=staged)
