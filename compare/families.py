"""All the tests of independent families."""

from collections.abc import Iterable
from functools import partial

import pandas as pd

from compare.ages import age_tests
from compare.checks import AGE_MOMENTS, BY_AGE, MEAN, Checks
from compare.distributions import exact_tests
from compare.means import mean_tests
from compare.pooling import pooled_tests
from compare.totals import family_spread
from matrix_model.exact import Exact
from microsim.simulation import Simulation


def family_checks(
    expected: pd.DataFrame,
    exact: Exact | None,
    simulation: Simulation,
    against: str = Checks.against,
    notes: Iterable[str] = (),
    seeds: dict[int, int] | None = None,
) -> Checks:
    """Test a table of means, and any exact distributions.

    `seeds` are those of several runs, with their families. If it is empty, no means are pooled.
    """
    seeds = {simulation.seed: simulation.families} if seeds is None else seeds
    means, by_age, ages = by_kind(expected)
    tests = [mean_tests(rows, simulation) for rows in (means, by_age) if len(rows)]
    pooled = None
    if seeds and len(means):
        pooled = pooled_tests(tests[0], simulation.question, partial(family_spread, simulation=simulation, seeds=seeds))
    tests += [age_tests(ages, simulation)] if len(ages) else []
    return Checks.of([*tests, *(exact_tests(exact, simulation) if exact else ())], against, notes, pooled)


def by_kind(expected: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The plain means, those by age of kin, and the moments of kin's ages. Without `what`, a row is a plain mean."""
    table = expected.assign(what=expected.what.fillna(MEAN) if "what" in expected else MEAN)
    whole = table.drop(columns="age_kin", errors="ignore")
    return whole[table.what == MEAN], table[table.what == BY_AGE], whole[table.what.isin(AGE_MOMENTS)]
