"""Simulated means against expected ones."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from compare.checks import CELL
from compare.likelihood import Numbers, mean_p_values
from compare.stages import from_moments
from kin_inputs.answers.long import tidy
from kin_inputs.answers.means import Means
from kin_inputs.arrays import Floats
from kin_inputs.counts import Count
from kin_inputs.kin import KinType, kin_types
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import ALL
from microsim.simulation import Simulation
from microsim.tally import Integers, group_stream

Cell = tuple[str, ...]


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
    """Test each row of `expected` against the families. A `rounding` column gives its values that much leeway."""
    question = simulation.question
    table = expected.reset_index(drop=True)
    views, places, values, leeway = targets(table, question)

    mean, error, p, n = np.empty(len(table)), np.empty(len(table)), np.empty(len(table)), np.empty(len(table), int)
    for (kin, branch, sex, _cause, measure, stage), rows, by_age in _frequencies(table, simulation):
        types, _, most = cell_kin(question, kin, branch, sex)
        frequencies: Numbers = by_age[views[rows], places[rows]]
        if stage:
            cell = (
                MEASURES.index(measure),
                type_stream(question, types[0], sex),
                question.rates.staged.names.index(stage),
            )
            sums, squares = _stage_sums(simulation, *cell)[views[rows], places[rows]].T
            families = by_age[views[rows], places[rows]].sum(axis=1)
            largest = ((frequencies > 0) * np.arange(frequencies.shape[1])).max(axis=1)
            frequencies = from_moments(families, sums, squares, largest, sums > values[rows] * families)
        n[rows], mean[rows], error[rows] = _mean(frequencies)
        nearest = np.clip(mean[rows], values[rows] - leeway[rows], values[rows] + leeway[rows])
        p[rows] = mean_p_values(frequencies, nearest, most)
    return table.assign(what="mean", observed=mean, standard_error=error, families=n, p=p)


def _mean(frequencies: Numbers) -> tuple[Numbers, Floats, Floats]:
    """From frequencies (row, count): each row's families, their mean count, and its standard error √(s² / n)."""
    count, n = np.arange(frequencies.shape[1]), np.rint(frequencies.sum(axis=1))
    mean = frequencies @ count / n
    variance = (frequencies * (count - mean[:, None]) ** 2).sum(axis=1) / (n - 1)
    return n, mean, np.sqrt(variance / n)


def _stage_sums(simulation: Simulation, measure: int, stream: int, stage: int) -> Integers:
    """(view, age of Focal, the sum of the counts or of their squares)."""
    return np.array([t.by_stage[:, measure, stream, stage].T for t in simulation.tallies if t.by_stage is not None])


def cells(table: pd.DataFrame) -> dict[Cell, Integers]:
    """The rows of each cell, whose key holds the columns of `CELL` and then the stage, which may be empty."""
    if "stage" in table:
        return table.groupby([*CELL, "stage"], sort=False).indices
    return {(*cell, ""): rows for cell, rows in table.groupby(CELL, sort=False).indices.items()}


def targets(table: pd.DataFrame, question: Question) -> tuple[Integers, Integers, Floats, Floats]:
    """Each row's view, place among the ages, expected value and leeway."""
    views = np.zeros(len(table), int)
    if question.view_dims:
        views = np.searchsorted(question.periods or question.cohorts, table[question.view_dims[0]])
    leeway = table.rounding.to_numpy() if "rounding" in table else np.zeros(len(table))
    return views, np.searchsorted(question.age_labels, table.age_focal), table.expected.to_numpy(), leeway


def cell_kin(
    question: Question, kin: str, branch: str, sex: str
) -> tuple[tuple[KinType, ...], tuple[str, ...], int | None]:
    """A row's kin types and sexes, and how many such relatives Focal has if they are all ancestors."""
    types, sexes = cell_types(question, kin, branch), (sex,) if sex else question.sexes
    most = question.most(types)
    return types, sexes, most and most * len(sexes) // len(question.sexes)


def cell_types(question: Question, kin: str, branch: str) -> tuple[KinType, ...]:
    """The kin types that a row's `kin` and `branch` stand for."""
    return kin_types(f"{branch}_{kin}") if branch else question.groups.get(kin) or kin_types(kin)


def type_stream(question: Question, kin: KinType, sex: str) -> int:
    """A tally's stream for one kin type and sex."""
    return question.types.index(kin) * len(question.sexes) + question.sexes.index(sex)


def _frequencies(table: pd.DataFrame, simulation: Simulation) -> Iterator[tuple[Cell, Integers, Integers]]:
    """Each cell, its rows, and its frequencies (view, age of Focal, count) over all stages together."""
    question, untallied = simulation.question, []
    groups = list(question.groups.values())
    for cell, rows in cells(table).items():
        kin, branch, sex, cause, measure = cell[: len(CELL)]
        types, sexes, _ = cell_kin(question, kin, branch, sex)
        if len(types) == len(sexes) == 1 and cause == ALL:
            stream = type_stream(question, types[0], sexes[0])
        elif types in groups and sexes == question.sexes:
            stream = group_stream(question, groups.index(types), question.causes.index(cause))
        else:
            untallied.append((cell, rows, Count(measure, kin=[t.name for t in types], sex=sexes, cause=cause)))
            continue
        yield cell, rows, simulation.frequencies(measure, stream)
    if untallied:
        again = simulation.count_frequencies([count for _, _, count in untallied])
        for place, (cell, rows, _) in enumerate(untallied):
            yield cell, rows, again[:, place]
