"""Grading the approximations against whole populations."""

from functools import cached_property

import numpy as np
import pandas as pd

from compare.grades import Grades, grade
from kin_inputs.results import Means
from matrix_model.exact import Exact
from microsim.population.result import Population

_GROUP = ["method", "measure", "kin"]


class NoisyGrades(Grades):
    """Grades with no exact values to take errors from, and with few Focals at the oldest ages."""

    @cached_property
    def summary(self) -> pd.DataFrame:
        """As `Grades.summary`, but the worst error is the one whose interval lies furthest from 0."""
        plain, cells = Grades(self.data, self.families, self.tolerance).summary, self.table
        # Twice the 95% interval, since the largest of hundreds of errors is chosen.
        surely = np.maximum(2 * cells.error_low - cells.error, cells.error - 2 * cells.error_high)
        worst = cells.loc[surely.groupby([cells[name] for name in _GROUP], sort=False).idxmax()]
        return plain[[*_GROUP, "grade"]].merge(worst.drop(columns="grade"), on=_GROUP)[plain.columns]


def grade_population(means: Means, population: Population, exact: Exact | None, tolerance: float) -> Grades:
    """Grade the approximations. Exact values are the population's own only if it has all the model's assumptions."""
    own = means.question.timing == "consistent" and not population.job.departures
    return grade(means, population, exact if own else None, tolerance)
