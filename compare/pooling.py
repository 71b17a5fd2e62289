"""Tests of means added up over ages, years, branches, sexes and causes, which see errors that no one cell shows.

A *pool* is some rows of a table of tests. Their sum is a mean over families like any other, and its variance
includes every covariance between the rows. Counts vary about as much as their mean, so equal weights are close to
the best for an error in proportion.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.cells import Cell, cell_kin, cells, targets, type_streams
from compare.checks import CELL, MEAN
from compare.likelihood import pooled_p_values
from kin_inputs.arrays import Bools, Floats
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from microsim.tally import Integers


class Pools(NamedTuple):
    """`member` is (cell, pool), and `held` is (cell, view, age of Focal): whether the table has that row."""

    cells: list[Cell]
    member: Bools
    held: Bools
    events: Floats  # (pool,): about how many independent events its rows rest on


class Spread(NamedTuple):
    """Of each pool's sum: the variance, the degrees of freedom behind that, and the skewness. NaN if unknown."""

    variance: Floats
    freedom: Floats
    skewness: Floats


def pooled_tests(tests: pd.DataFrame, question: Question, spread: Callable[[Pools], Spread]) -> pd.DataFrame:
    """A row for each pool of the means among `tests`. Its values are averages over its ages and years."""
    table = tests[tests.what == MEAN].reset_index(drop=True)
    by_cell = cells(table)
    if not (chosen := _choose(list(by_cell), question)):
        return pd.DataFrame()
    views, places, expected, leeway = targets(table, question)
    # For a count of rare events, or of rare exceptions, the variance of its total is about their number.
    columns = np.c_[expected, table.observed, leeway, np.nan_to_num(table.standard_error * table.families) ** 2]
    held, sums = np.zeros((len(by_cell), question.n_views, len(question.ages)), bool), []
    for place, (cell, rows) in enumerate(by_cell.items()):
        held[place, views[rows], places[rows]] = True
        sums.append(columns[rows].sum(axis=0))
        if not question.periods and cell[CELL.index("measure")] != "deaths":
            sums[-1][-1] = columns[rows, -1].max()  # the same relatives count at many ages
    member = np.array([np.isin(np.arange(len(by_cell)), group) for group in chosen]).T
    expected, observed, leeway, events = np.array(sums).T @ member
    variance, freedom, skewness = spread(Pools(list(by_cell), member, held, events))

    covered = np.array([held[list(group)].any(axis=0) for group in chosen])
    points, ages = covered.sum(axis=(1, 2)), [np.array(question.age_labels)[one.any(axis=0)] for one in covered]
    pools = pd.DataFrame(list(chosen.values()), columns=[*CELL, "stage", "breadth"]).assign(
        first_age=[one[0] for one in ages],
        last_age=[one[-1] for one in ages],
        expected=expected / points,
        observed=observed / points,
        rounding=leeway / points,
        standard_error=np.sqrt(variance) / points,
        freedom=freedom,
        skewness=skewness,
    )
    pools = pools[(pools.standard_error > 0) & pools.freedom.notna()].reset_index(drop=True)
    errors = ((pools.observed - pools.expected).abs() - pools.rounding).clip(lower=0) / pools.standard_error
    return pools.assign(p=pooled_p_values(errors.to_numpy(), pools.freedom.to_numpy(), pools.skewness.to_numpy()))


def streams_of(cell: Cell, question: Question) -> list[int]:
    """The kin types and sexes that a cell counts."""
    return type_streams(question, *cell_kin(question, *cell[:3])[:2])


def _choose(known: Sequence[Cell], question: Question) -> dict[tuple[int, ...], tuple[str, ...]]:
    """The places of each pool's cells, and its labels.

    The broad pools are each kin group's three measures. The narrow ones are the same by cause and by stage, and
    each kin type and sex.
    """
    streams = [set(streams_of(cell, question)) for cell in known]

    def candidates() -> Iterator[tuple[tuple[int, ...], tuple[str, ...]]]:
        kinds: dict[tuple[str, ...], list[int]] = {}
        for place in sorted(range(len(known)), key=lambda place: -len(streams[place])):
            kinds.setdefault(known[place][3:], []).append(place)
        for (cause, measure, stage), places in kinds.items():
            whole = cause == ALL and not stage
            for kin, types in question.groups.items():
                left, taken = set(type_streams(question, types, question.sexes)), list[int]()
                for place in places:  # the widest first, so that nobody counts twice
                    if streams[place] <= left:
                        left, taken = left - streams[place], [*taken, place]
                yield tuple(sorted(taken)), (kin, "", "", cause, measure, stage, "broad" if whole else "narrow")
            yield from (((place,), (*known[place], "narrow")) for place in places if whole)

    chosen: dict[tuple[int, ...], tuple[str, ...]] = {}
    for places, labels in candidates():
        if places:
            chosen.setdefault(places, labels)
    return chosen


def at_rows(values: Floats | Integers, pools: Pools) -> Floats:
    """From `values` (..., cell, view, age of Focal) to their sums over each pool's rows, (..., pool)."""
    return np.asarray(np.where(pools.held, values, 0).sum(axis=(-2, -1)) @ pools.member)
