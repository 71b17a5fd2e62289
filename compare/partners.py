"""What can be tested in a population with unions, and what can't."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from compare.checks import OF_MEANS, Checks
from compare.replicates import population_tests
from kin_inputs.answers.long import tidy
from kin_inputs.kin import KinType, kin_types
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from matrix_model.exact import Exact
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


def _through_the_mother(tests: pd.DataFrame, question: Question) -> pd.DataFrame:
    """The rows of a table of tests that unions can't change: the mother, and the kin `unchanged_by_unions`."""
    known = unchanged_by_unions(question)
    names = [name for name, types in question.groups.items() if set(types) <= known] + [t.kin for t in known]
    kept = tests.kin.isin(names) | ((tests.kin == "parents") & (tests.sex_kin == "female"))
    if question.rates.staged.parity and "stage" in tests:
        kept &= (tests.sex_kin == "female") | (tests.stage.fillna("") == "")
    return tests[kept]


def union_starts(job: PopulationJob, place: int) -> tuple[Integers, Integers]:
    """The unions of Focals and their mothers' generation: the cells of `Unions.starts` that have any, and how many.

    `place` counts the replicates of one view after another.
    """
    view, replicate = divmod(place, job.replicates)
    history, plan = job.grow(view, replicate), job.plans[view]
    assert history.unions is not None
    birth, n_ages = history.pedigree.birth.astype(np.int64), plan.rates.n_ages
    oldest_mother = np.flatnonzero(plan.rates.fertility[:, 0].any(axis=0))[-1] + 1
    unions = history.unions[birth[history.unions["woman"]] >= plan.first_focal - oldest_mother]
    ages = (unions["start"] - birth[unions[sex]] for sex in ("woman", "man"))
    # Years before the rates count in their first, and an open last age holds all who are older.
    cells = np.ravel_multi_index((unions["start"], unions["by_birth"], *ages), (plan.n_rows, 2, n_ages, n_ages), "clip")
    return np.unique(cells, return_counts=True)


def derive(population: Population, starts: Iterable[tuple[Integers, Integers]]) -> xr.DataArray:
    """The derived means, with the men's ages at the start of a union that resulted. `starts` are `union_starts`."""
    job, question, unions, each = population.job, population.question, [], iter(starts)
    for plan in job.plans:
        counts = np.zeros((plan.n_rows, 2, plan.rates.n_ages, plan.rates.n_ages))
        for _ in range(job.replicates):
            cells, n = next(each)
            counts.flat[cells] += n
        separation, formation = job.departures.union_chances(plan.rates, plan.n_rows)
        unions.append(Unions(separation, job.departures.separates_by_duration, formation, counts))
    return derived_means(question, unions)


def _expected(derived: xr.DataArray) -> pd.DataFrame:
    """Derived means as the rows to test. A woman's partners are all men, so they aren't split by sex."""
    by_sex = tidy(derived.sel(cause=[ALL])).query(f"kin != '{PARTNER}'")
    pooled = tidy(derived.sum("sex_kin", skipna=False)).dropna().assign(sex_kin="")
    return pd.concat([by_sex, pooled], ignore_index=True).assign(branch="")


def union_checks(
    expected: pd.DataFrame,
    exact: Exact | None,
    population: Population,
    derived: tuple[Population, xr.DataArray] | None,
    against: str,
    notes: Iterable[str],
) -> Checks:
    """As `population_checks`, but the model's values are tested only where unions can't change them.

    `derived` has the populations in which other kin were counted, and the means to test them against.
    """
    question, notes, own = population.question, list(notes), against == Checks.against
    expected = _through_the_mother(expected, question) if own else expected
    table, pools = population_tests(expected, exact, population, notes)
    of_means = table.what.isin(OF_MEANS)
    tests = [(pd.concat([table[of_means], _through_the_mother(table[~of_means], question)]), pools)]
    if derived:
        tests.append(population_tests(_expected(derived[1]), None, derived[0], []))
    pooled = [one for _, one in tests if one is not None and len(one)]
    return Checks.of(
        [one for one, _ in tests], against, notes, pd.concat(pooled, ignore_index=True) if pooled else None
    )


def unchecked(population: Population | None, others: Population | None, derived: xr.DataArray | None) -> list[str]:
    """The kin that `union_checks` doesn't test, among those of `population` and of `others`."""
    names = []
    if population and population.job.departures.has_unions:
        names = [kin.kin for kin in population.question.types if kin not in unchanged_by_unions(population.question)]
    names += [kin.kin for kin in others.question.types] if others else []
    tested = () if derived is None else derived.kin.values
    return ["the father" if name == "parents" else name for name in dict.fromkeys(names) if name not in tested]
