"""The mean of a weighted count in each of its cells."""

from dataclasses import replace

import numpy as np

from kin_inputs.cells import Cells
from kin_inputs.counts import Count
from kin_inputs.question import Question
from kin_inputs.rates import Floats
from matrix_model.projection import mean_count


def cell_means(question: Question, count: Count, cells: Cells) -> Floats:
    """Means (view, kin cell, sex cell, age cell, cause cell, age of Focal).

    Caswell, Margolis and Verdery (2023), equations 16–18 and 25–28.
    """
    if cells.age.dim in (None, "age_kin"):
        return _means(question, count, cells)
    # These cells may depend on Focal's age at the death, which a cumulative count forgets: so they are weights.
    by_age = count.weights(question).by_age

    def within(cell: int) -> Count:
        return replace(count, sex=None, weight=lambda *_: by_age * (cells.age.cell == cell)[:, None, :])

    return np.concatenate([_means(question, within(cell), cells) for cell in range(cells.shape[2])], axis=3)


def _means(question: Question, count: Count, cells: Cells) -> Floats:
    dims = ["kin_type", "sex_kin", "age_kin", "cause"]
    means = mean_count(question, count, by=["kin_type", *(axis.dim for axis in cells.axes[1:] if axis.dim in dims)])
    dims = [*(question.view_dims or ["view"]), *dims, "age_focal"]
    means = means.expand_dims([dim for dim in dims if dim not in means.dims]).transpose(*dims)
    names = [t.name for t in cells.types]
    member = np.eye(cells.shape[0])[cells.kin.cell[[names.index(name) for name in means["kin_type"].values]]]
    return np.einsum("vk...,kg->vg...", means.values, member)
