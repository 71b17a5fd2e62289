"""Simulated prevalences and distributions against the exact ones."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from compare.axes import at_least, named, spread, total
from compare.likelihood import binomial_p_values
from kin_inputs.answers.long import tidy
from kin_inputs.question import Question
from matrix_model.exact import Exact
from microsim.simulation import Simulation

RESOLUTION = 1e-10  # exact distributions leave out less probability than this

Columns = dict[str, xr.Variable]


def exact_tests(exact: Exact, simulation: Simulation) -> Iterator[pd.DataFrame]:
    """Binomial tests of P(at least one) at every age, and of P(at least k) where whole distributions are known.

    A distribution gets one row, for its worst k ≥ 2, with the p-value multiplied by the number of k tried.
    """
    question = simulation.question
    n = question.label(np.array([t.families for t in simulation.tallies]), ["age_focal"])
    both = xr.Dataset({"expected": exact.prevalence, "observed": simulation.summary.prevalence, "families": n})
    table = tidy(both).dropna()
    p = binomial_p_values(np.rint(table.observed * table.families), table.families, table.expected.to_numpy())
    yield _rows(table, "prevalence").assign(count=1, p=p)

    places, worsts = [question.ages.index(age) for age in exact.distribution_ages], {}
    for (kin, measure), distribution in exact.distributions.by_group.items():
        frequencies = xr.Variable(("view", "cause", "age_focal", "count"), simulation.group_frequencies(kin, measure))
        frequencies, chances = frequencies.isel(age_focal=places), named(question, distribution.probability)
        size, families = max(frequencies.sizes["count"], chances.sizes["count"] + 1, 3), total(frequencies, "count")
        seen, tails = (at_least(array, size).isel(count=slice(2, None)) for array in (frequencies, chances))
        p = xr.apply_ufunc(binomial_p_values, seen, families, tails.clip(min=RESOLUTION))
        tests = {"expected": tails, "observed": seen / families, "families": families, "p": p}
        worsts[kin, measure] = worst_count(tests, tails)
    table = long_table(question, worsts, [question.age_labels[place] for place in places])
    yield _rows(table.dropna(subset="expected"), "distribution")


def long_table(question: Question, tests: dict[tuple[str, str], Columns], ages: Sequence[int]) -> pd.DataFrame:
    """A row for each kin and measure, which are the keys of `tests`, and each view, cause and age."""
    dims, parts = ("view", "cause", "age_focal"), []
    for (kin, measure), columns in tests.items():
        grid = columns["p"].transpose(*dims)
        part = {name: spread(array, grid).ravel() for name, array in columns.items()}
        part |= dict(zip(dims, np.indices(grid.shape).reshape(len(dims), -1), strict=True))
        parts.append(part | {"kin": np.full(grid.size, kin), "measure": np.full(grid.size, measure)})
    long = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    view, cause, place = (long.pop(dim).astype(int) for dim in dims)
    age = np.array(ages)[place]
    table = pd.DataFrame(long | {"cause": np.array(question.causes)[cause], "age_focal": age})
    table = table.assign(branch="", sex_kin="")
    if not question.view_dims:
        return table
    born = np.array(question.periods)[view] - age if question.periods else np.array(question.cohorts)[view]
    return table.assign(year=born + age, cohort=born)


def worst_count(tests: Columns, tails: xr.Variable) -> Columns:
    """Of the tests of P(at least k) along ``count``, from k = 2, the one with the least `p`.

    Its `p` is multiplied by the number of tests (Bonferroni), which the exact `tails` give. Past their end the
    events are nested and all as unlikely, so they count once.
    """
    p = tests["p"].transpose(..., "count")
    place = p.values.argmin(axis=-1, keepdims=True)

    def chosen(array: xr.Variable) -> xr.Variable:
        return xr.Variable(p.dims[:-1], np.take_along_axis(spread(array, p), place, -1)[..., 0])

    tried = total(tails > RESOLUTION, "count") + 1
    worst = {name: chosen(array) for name, array in tests.items()}
    return {"count": xr.Variable(p.dims[:-1], place[..., 0] + 2), **worst, "p": (worst["p"] * tried).clip(max=1)}


def _rows(table: pd.DataFrame, what: str) -> pd.DataFrame:
    # The binomial error √(p(1 − p) / n), at the exact p.
    error = np.sqrt(table.expected * (1 - table.expected).clip(lower=0) / table.families)
    return table.assign(what=what, branch="", sex_kin="", standard_error=error)
