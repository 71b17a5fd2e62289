"""Simulated prevalences and distributions against the exact ones."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from compare.axes import at_least, labelled, named, spread, total
from compare.likelihood import binomial_p_values
from kin_inputs.answers.long import tidy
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

    places = [question.ages.index(age) for age in exact.distribution_ages]
    for (kin, measure), distribution in exact.distributions.by_group.items():
        frequencies = xr.Variable(("view", "cause", "age_focal", "count"), simulation.group_frequencies(kin, measure))
        frequencies, chances = frequencies.isel(age_focal=places), named(question, distribution.probability)
        size, families = max(frequencies.sizes["count"], chances.sizes["count"] + 1, 3), total(frequencies, "count")
        seen, tails = (at_least(array, size).isel(count=slice(2, None)) for array in (frequencies, chances))
        p = xr.apply_ufunc(binomial_p_values, seen, families, tails.clip(min=RESOLUTION))
        worst = worst_count({"expected": tails, "observed": seen / families, "families": families, "p": p}, tails)
        labels = {name: distribution.probability[name].values.tolist() for name in ("cause", "age_focal")}
        dataset = xr.Dataset({name: labelled(question, array, list(labels), **labels) for name, array in worst.items()})
        yield _rows(tidy(dataset).dropna(subset="expected"), "distribution").assign(kin=kin, measure=measure)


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
