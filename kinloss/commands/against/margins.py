"""Tables by age of kin, stage or cause. A simulation tallies each of these apart, so each is summed over the others."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from compare.axes import named
from compare.cells import cell_kin, targets
from kin_inputs.answers.means import Means
from kin_inputs.arrays import Bools, Floats
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kinloss.commands.against.columns import Columns
from kinloss.commands.against.rows import ANY_AGE
from matrix_model.projection import project

# Each way to split a mean: its label in a row that is not split, and its name in a note.
_SPLITS = {"age_kin": (ANY_AGE, "ages of kin"), "stage": ("", "stages"), "cause": (ALL, "causes")}
_KIN = ["kin", "branch", "sex_kin", "measure"]
_VALUES = ["expected", "rounding"]


def margins(cells: pd.DataFrame, question: Question, columns: Columns, notes: list[str]) -> pd.DataFrame:
    """The totals of `cells`, and their values by one of age of kin, stage and cause at a time."""
    splits = [dim for dim, (whole, _) in _SPLITS.items() if (cells[dim] != whole).any()]
    model = cache(lambda: project(question))

    def summed(rows: pd.DataFrame, dim: str) -> pd.DataFrame:
        whole, words = _SPLITS[dim]
        parts = rows[rows[dim] != whole]
        if not (complete := _complete(parts, dim, question, model)).all():
            notes.append(f"{columns.name} lacks rows for some {words}, so sums over {words} are not tested there.")
        keys = [column for column in rows if column not in (dim, *_VALUES)]
        sums = parts[complete].groupby(keys, sort=False)[_VALUES].sum().reset_index().assign(**{dim: whole})
        return pd.concat([rows[rows[dim] == whole], sums], ignore_index=True).drop_duplicates(keys)

    found = {}
    for kept in splits:
        found[kept] = cells
        for dim in splits:
            found[kept] = found[kept] if dim == kept else summed(found[kept], dim)
    totals = summed(found[splits[-1]], splits[-1]) if splits else cells
    found = {dim: rows[rows[dim] != _SPLITS[dim][0]] for dim, rows in found.items()}
    if "age_kin" in found and (cumulative := found["age_kin"].measure == "cumulative_deaths").any():
        found["age_kin"] = found["age_kin"][~cumulative]
        notes.append("Cumulative deaths are tested summed over the ages of kin.")
    if "stage" in found and columns.demokin and (dead := found["stage"].measure != "living").any():
        found["stage"] = found["stage"][~dead]
        notes.append(
            "DemoKin counts a death in the stage before that step's move, and kinloss in the stage after it, so "
            "deaths are tested only when summed over stages."
        )
    return pd.concat([totals, *found.values()], ignore_index=True)


def _complete(parts: pd.DataFrame, dim: str, question: Question, model: Callable[[], Means]) -> Bools:
    """Whether each row's total has all its parts along `dim`. It may lack those in which the model has nobody."""
    labels = pd.Index(list(question.rates.causes) if dim == "cause" else question.coords([dim])[dim])
    views, places, _, _ = targets(parts, question)
    along, complete = labels.get_indexer(parts[dim]), np.ones(len(parts), bool)
    for (kin, branch, sex, measure), rows in parts.groupby(_KIN, sort=False).indices.items():
        absent = np.ones((question.n_views, len(question.ages), len(labels)), bool)
        absent[views[rows], places[rows], along[rows]] = False
        if (missing := absent[views[rows], places[rows]]).any():
            amounts = _amounts(model(), dim, kin, branch, sex, measure)[views[rows], places[rows]]
            complete[rows] = (amounts * missing).sum(axis=-1) <= 1e-9 * amounts.sum(axis=-1)
    return complete


def _amounts(model: Means, dim: str, kin: str, branch: str, sex: str, measure: str) -> Floats:
    """(view, age of Focal, `dim`): numbers that are 0 wherever these kin must be."""
    if dim == "age_kin":
        array = model.living_by_age + (measure == "cumulative_deaths")
    elif dim == "stage" and model.by_stage is not None:
        array = model.by_stage[measure] + model.by_stage.living  # a death may be filed under the stage before a move
    else:
        array = model.by_cause[measure]
    types, sexes, _ = cell_kin(model.question, kin, branch, sex)
    chosen = array.sel(kin_type=[t.name for t in types], sex_kin=list(sexes)).sum(["kin_type", "sex_kin"])
    return named(model.question, chosen).values
