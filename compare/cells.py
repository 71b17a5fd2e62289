"""The rows of a table of expected values, and the kin that each stands for."""

import numpy as np
import pandas as pd

from compare.checks import CELL
from kin_inputs.arrays import Floats
from kin_inputs.kin import KinType, kin_types
from kin_inputs.question import Question
from microsim.tally import Integers, group_stream

Cell = tuple[str, ...]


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


def type_streams(question: Question, types: tuple[KinType, ...], sexes: tuple[str, ...]) -> list[int]:
    return [type_stream(question, kin, sex) for kin in types for sex in sexes]


def covering_stream(
    question: Question, types: tuple[KinType, ...], sexes: tuple[str, ...], cause: str
) -> tuple[int, bool]:
    """The narrowest stream of a tally that counts all these kin, and whether it counts no others."""
    if len(types) == len(sexes) == 1 and cause == question.causes[0]:
        return type_stream(question, types[0], sexes[0]), True
    groups = list(question.groups.values())
    group = next(place for place, members in enumerate(groups) if set(types) <= set(members))
    alone = set(types) == set(groups[group]) and sexes == question.sexes
    return group_stream(question, group, question.causes.index(cause)), alone
