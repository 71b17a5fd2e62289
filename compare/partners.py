"""What can be tested in a population with unions, and what can't."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from kin_inputs.answers.long import tidy
from kin_inputs.kin import KinType, kin_types
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from matrix_model.partners import PARTNER, Unions, derived_means
from microsim.arrays import Integers
from microsim.population.replicates import PopulationJob
from microsim.population.result import Population


def _mens_parity_counts(question: Question) -> bool:
    """Unions decide men's parities, which matter if kin are chosen by them or die by them."""
    stages = question.rates.staged
    return stages.parity and (bool(question.stage_kin) or any(map(stages.differ_in, ("survival", "cause_shares"))))


def unchanged_by_unions(question: Question) -> set[KinType]:
    """The kin, of both sexes, who are reached through women's births alone."""
    if _mens_parity_counts(question):
        return set()
    names = ["siblings"] * (question.half_kin == "mother") + ["children"] * (question.focal_sex == "female")
    return set(kin_types(names)) if names else set()


def through_the_mother(tests: pd.DataFrame, question: Question) -> pd.DataFrame:
    """The rows of a table of tests that unions can't change: the mother, and the kin `unchanged_by_unions`."""
    known = unchanged_by_unions(question)
    names = [name for name, types in question.groups.items() if set(types) <= known] + [t.kin for t in known]
    kept = tests.kin.isin(names) | ((tests.kin == "parents") & (tests.sex_kin == "female"))
    if question.rates.staged.parity:
        kept &= (tests.sex_kin == "female") | (tests.stage.fillna("") == "")
    return tests[kept]


def union_starts(job: PopulationJob, view: int, replicate: int) -> tuple[Integers, Integers]:
    """The unions of Focals and their mothers' generation: the cells of `Unions.starts` that have any, and how many."""
    history, plan = job.grow(view, replicate), job.plans[view]
    assert history.unions is not None
    birth, n_ages = history.pedigree.birth.astype(np.int64), plan.rates.n_ages
    oldest_mother = np.flatnonzero(plan.rates.fertility[:, 0].any(axis=0))[-1] + 1
    unions = history.unions[birth[history.unions["woman"]] >= plan.first_focal - oldest_mother]
    ages = (unions["start"] - birth[unions[sex]] for sex in ("woman", "man"))
    # Years before the rates count in their first, and an open last age holds all who are older.
    cells = np.ravel_multi_index((unions["start"], unions["by_birth"], *ages), (plan.n_rows, 2, n_ages, n_ages), "clip")
    return np.unique(cells, return_counts=True)


def expected_with_unions(population: Population, starts: Iterable[tuple[Integers, Integers]]) -> pd.DataFrame:
    """The derived means, as `expected_means` lays them out. `starts` has each replicate's `union_starts`, by view."""
    job, question, unions, each = population.job, population.question, [], iter(starts)
    for plan in job.plans:
        counts = np.zeros((plan.n_rows, 2, plan.rates.n_ages, plan.rates.n_ages))
        for _ in range(job.replicates):
            cells, n = next(each)
            counts.flat[cells] += n
        separation, formation = job.departures.union_chances(plan.rates, plan.n_rows)
        unions.append(Unions(separation, job.departures.separates_by_duration, formation, counts))
    means = derived_means(question, unions)
    by_sex = tidy(means.sel(cause=[ALL])).query(f"kin != '{PARTNER}'")
    pooled = tidy(means.sum("sex_kin", skipna=False)).dropna().assign(sex_kin="")
    return pd.concat([by_sex, pooled], ignore_index=True).assign(branch="")
