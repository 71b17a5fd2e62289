"""Simulated means against expected ones."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from compare.ages import expected_ages
from compare.cells import Cell, cell_kin, cells, covering_stream, targets, type_streams
from compare.checks import MEAN
from compare.likelihood import Numbers, mean_p_values, reach
from compare.parts import from_moments, from_sum
from kin_inputs.answers.long import tidy
from kin_inputs.answers.means import Means
from kin_inputs.arrays import Floats
from kin_inputs.counts import Count
from kin_inputs.question import MEASURES
from kin_inputs.rates import ALL
from microsim.simulation import Simulation
from microsim.tally import Integers


def expected_values(means: Means) -> pd.DataFrame:
    """All that a validation tests of a model: `expected_means`, and the ages of kin."""
    counts, ages = expected_means(means).assign(what=MEAN), expected_ages(means)
    return pd.concat([counts, ages.assign(stage="") if "stage" in counts else ages], ignore_index=True)


def expected_means(means: Means) -> pd.DataFrame:
    """The cells to test: each kin type and sex, and each kin group by cause. `sex_kin` is empty where pooled.

    With stages, each kin type and sex is also tested in each `stage`, which is empty in the other rows.
    """
    by_type = _by_measure(means.kin)
    pooled = tidy(means.pooled().rename("expected")).dropna().assign(branch="", sex_kin="")
    question = means.question
    if len(question.sexes) == 1:
        single = [name for name, types in question.groups.items() if len(types) == 1]
        pooled = pooled[~(pooled.kin.isin(single) & (pooled.cause == ALL))]
    if means.by_stage is None:
        return pd.concat([by_type, pooled], ignore_index=True)
    return pd.concat(
        [by_type.assign(stage=""), pooled.assign(stage=""), _by_measure(means.by_stage)], ignore_index=True
    )


def _by_measure(means: xr.Dataset) -> pd.DataFrame:
    """A row for each mean. There is none at an age at which no Focal can be in the stages asked for."""
    return tidy(means[list(MEASURES)].to_dataarray("measure", "expected")).dropna(subset="expected").assign(cause=ALL)


def mean_tests(expected: pd.DataFrame, simulation: Simulation) -> pd.DataFrame:
    """Test each row of `expected` against the families. A `rounding` column gives its values that much leeway.

    With an `age_kin` column, each row is for the kin of that age.
    """
    question, table = simulation.question, expected.reset_index(drop=True)
    views, places, values, leeway = targets(table, question)
    ages = table.age_kin.to_numpy(int) // question.rates.step if "age_kin" in table else None

    found = {name: np.empty(len(table)) for name in ("observed", "standard_error", "families", "p", "reach")}
    for cell, rows, covering, is_part in _frequencies(table, simulation, ages is not None):
        at, most = (views[rows], places[rows]), cell_kin(question, *cell[:3])[2]
        frequencies: Numbers = covering[at]
        if is_part:
            frequencies = _part(simulation, cell, covering[at], at, None if ages is None else ages[rows], values[rows])
        n, mean, error = _mean(frequencies)
        nearest = np.clip(mean, values[rows] - leeway[rows], values[rows] + leeway[rows])
        tested = mean_p_values(frequencies, nearest, most), reach(frequencies, values[rows], most)
        for column, result in zip(found.values(), (mean, error, n, *tested), strict=True):
            column[rows] = result
    return table.assign(**{"what": table.get("what", MEAN)} | found).astype({"families": int})


def _mean(frequencies: Numbers) -> tuple[Numbers, Floats, Floats]:
    """From frequencies (row, count): each row's families, their mean count, and its standard error √(s² / n)."""
    count, n = np.arange(frequencies.shape[1]), np.rint(frequencies.sum(axis=1))
    mean = frequencies @ count / n
    variance = (frequencies * (count - mean[:, None]) ** 2).sum(axis=1) / (n - 1)
    return n, mean, np.sqrt(variance / n)


def _part(
    simulation: Simulation,
    cell: Cell,
    whole: Integers,
    at: tuple[Integers, Integers],
    ages: Integers | None,
    expected: Floats,
) -> Floats:
    """Frequencies for the kin of one age, stage or cause, of whom only the sums are tallied. See `compare.parts`."""
    question, (kin, branch, sex, cause, measure, stage) = simulation.question, cell
    streams = type_streams(question, *cell_kin(question, kin, branch, sex)[:2])
    m, (views, places), tallies = MEASURES.index(measure), at, simulation.tallies
    if ages is not None:
        return from_sum(whole, np.array([t.by_age[m, streams].sum(axis=0) for t in tallies])[views, ages, places])
    if not stage:
        c = question.rates.causes.index(cause)
        return from_sum(whole, np.array([t.by_cause[m - 1, streams, c].sum(axis=0) for t in tallies])[at])
    s = question.rates.staged.names.index(stage)
    staged = np.array([t.by_stage[:, m, streams, s].sum(axis=1) for t in tallies if t.by_stage is not None])
    sums, squares = staged[views, :, places].T
    if len(streams) > 1:
        return from_sum(whole, sums)
    families, largest = whole.sum(axis=1), ((whole > 0) * np.arange(whole.shape[1])).max(axis=1)
    return from_moments(families, sums, squares, largest, sums > expected * families)


def _frequencies(
    table: pd.DataFrame, simulation: Simulation, by_age: bool
) -> Iterator[tuple[Cell, Integers, Integers, bool]]:
    """Each cell, its rows, frequencies (view, age of Focal, count), and whether the cell is only a part of those."""
    question, untallied = simulation.question, []
    for cell, rows in cells(table).items():
        kin, branch, sex, cause, measure, stage = cell
        types, sexes, _ = cell_kin(question, kin, branch, sex)
        stream, alone = covering_stream(question, types, sexes, cause)
        is_part = by_age or bool(stage) or (cause != ALL and not alone)
        if alone or is_part:
            yield cell, rows, simulation.frequencies(measure, stream), is_part
        else:
            untallied.append((cell, rows, Count(measure, kin=[t.name for t in types], sex=sexes)))
    if untallied:
        again = simulation.count_frequencies([count for _, _, count in untallied])
        for place, (cell, rows, _) in enumerate(untallied):
            yield cell, rows, again[:, place], False
