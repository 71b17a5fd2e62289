"""Simulated means against expected ones."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from compare.checks import CELL
from compare.likelihood import mean_p_values
from kin_inputs.answers.long import tidy
from kin_inputs.answers.means import Means
from kin_inputs.arrays import Floats
from kin_inputs.counts import Count
from kin_inputs.kin import KinType, kin_types
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import ALL
from microsim.simulation import Simulation
from microsim.tally import Integers, group_stream


def expected_means(means: Means) -> pd.DataFrame:
    """The cells to test: each kin type and sex, and each kin group by cause. `sex_kin` is empty where pooled."""
    by_type = tidy(means.kin[list(MEASURES)].to_dataarray("measure", "expected")).assign(cause=ALL)
    pooled = tidy(means.pooled().rename("expected")).dropna().assign(branch="", sex_kin="")
    question = means.question
    if len(question.sexes) == 1:
        single = [name for name, types in question.groups.items() if len(types) == 1]
        pooled = pooled[~(pooled.kin.isin(single) & (pooled.cause == ALL))]
    return pd.concat([by_type, pooled], ignore_index=True)


def mean_tests(expected: pd.DataFrame, simulation: Simulation) -> pd.DataFrame:
    """Test each row of `expected` against the families. A `rounding` column gives its values that much leeway."""
    question = simulation.question
    table = expected.reset_index(drop=True)
    views, places, values, leeway = targets(table, question)

    mean, error, p, n = np.empty(len(table)), np.empty(len(table)), np.empty(len(table)), np.empty(len(table), int)
    for rows, by_age, most in _frequencies(table, simulation):
        frequencies = by_age[views[rows], places[rows]]
        n[rows], mean[rows], error[rows] = _mean(frequencies)
        nearest = np.clip(mean[rows], values[rows] - leeway[rows], values[rows] + leeway[rows])
        p[rows] = mean_p_values(frequencies, nearest, most)
    return table.assign(what="mean", observed=mean, standard_error=error, families=n, p=p)


def _mean(frequencies: Integers) -> tuple[Integers, Floats, Floats]:
    """From frequencies (row, count): each row's families, their mean count, and its standard error √(s² / n)."""
    count, n = np.arange(frequencies.shape[1]), frequencies.sum(axis=1)
    mean = frequencies @ count / n
    variance = (frequencies * (count - mean[:, None]) ** 2).sum(axis=1) / (n - 1)
    return n, mean, np.sqrt(variance / n)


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


def _frequencies(table: pd.DataFrame, simulation: Simulation) -> Iterator[tuple[Integers, Integers, int | None]]:
    """For each cell, its rows, its frequencies (view, age of Focal, count), and its bound if it has one."""
    question, untallied = simulation.question, []
    groups = list(question.groups.values())
    for (kin, branch, sex, cause, measure), rows in table.groupby(CELL, sort=False).indices.items():
        types, sexes, most = cell_kin(question, kin, branch, sex)
        if len(types) == len(sexes) == 1 and cause == ALL:
            stream = type_stream(question, types[0], sexes[0])
        elif types in groups and sexes == question.sexes:
            stream = group_stream(question, groups.index(types), question.causes.index(cause))
        else:
            untallied.append((rows, Count(measure, kin=[t.name for t in types], sex=sexes, cause=cause), most))
            continue
        yield rows, simulation.frequencies(measure, stream), most
    if untallied:
        again = simulation.count_frequencies([count for _, count, _ in untallied])
        for place, (rows, _, most) in enumerate(untallied):
            yield rows, again[:, place], most
