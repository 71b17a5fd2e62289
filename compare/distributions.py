"""Simulated prevalences and distributions against the exact ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from compare.likelihood import binomial_p_values
from kin_inputs.answers.long import tidy
from matrix_model.exact import Exact
from microsim.simulation import Simulation

RESOLUTION = 1e-10  # exact distributions leave out less probability than this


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
        seen = simulation.group_frequencies(kin, measure)[:, :, places]
        known = distribution.probability.values.reshape(*seen.shape[:-1], -1)
        size = max(seen.shape[-1], known.shape[-1] + 1, 3)
        seen, known = _at_least(seen, size), _at_least(known, size)
        families = seen[..., :1]
        p = binomial_p_values(seen[..., 2:], families, np.maximum(known[..., 2:], RESOLUTION))
        # Past the exact distribution's end the events are nested and all as unlikely, so they count once.
        tried = (known[..., 2:] > RESOLUTION).sum(axis=-1) + 1
        worst = p.argmin(axis=-1)[..., None] + 2
        columns = {
            "count": worst[..., 0],
            "expected": np.take_along_axis(known, worst, -1)[..., 0],
            "observed": (np.take_along_axis(seen, worst, -1) / families)[..., 0],
            "families": families[..., 0],
            "p": np.minimum(p.min(axis=-1) * tried, 1),
        }
        labels = {name: distribution.probability[name].values for name in ("cause", "age_focal")}
        dataset = xr.Dataset({name: question.label(v, list(labels), None, **labels) for name, v in columns.items()})
        yield _rows(tidy(dataset), "distribution").assign(kin=kin, measure=measure)


def _at_least(values: Any, size: int) -> Any:
    padded = np.pad(values, [(0, 0)] * 3 + [(0, size - values.shape[-1])])
    return padded[..., ::-1].cumsum(axis=-1)[..., ::-1]


def _rows(table: pd.DataFrame, what: str) -> pd.DataFrame:
    error = np.sqrt(table.expected * (1 - table.expected).clip(lower=0) / table.families)
    return table.assign(what=what, branch="", sex_kin="", standard_error=error)
