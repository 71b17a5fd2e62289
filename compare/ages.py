"""The mean age of living kin, and its standard deviation, against the simulated ages.

Relatives in one family have similar ages, so they are worth fewer independent people. If each adds a gap g to a
statistic and is one of N such relatives, a family's (Σ g)² is at most N Σ g² (Cauchy–Schwarz). A tally has the
distributions of g and of N, and Σ N g² is greatest when the largest families have the largest gaps. That bound on the
variance is used, so the test is exact for a mother and errs towards passing for cousins.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from compare.cells import cell_kin, covering_stream, targets, type_streams
from compare.checks import AGE_MOMENTS
from compare.likelihood import gap_p_values
from compare.parts import from_sum
from kin_inputs.answers.long import tidy
from kin_inputs.answers.means import Means
from kin_inputs.arrays import Floats
from kin_inputs.rates import ALL
from microsim.simulation import Simulation
from microsim.tally import Integers

_FEWEST = 30  # independent relatives, below which a spread about their own mean says little of the true one
_NOISE = 1e-5  # what rounding leaves in the root of a variance of 0

# Takes streams, views, places among the ages, each row's centre, and the power 1 or 2. Gives the variance of
# Σ (age − centre)^power less its mean, as whole populations' replicates show it.
Variance = Callable[[list[int], Integers, Integers, Floats, int], Floats]


def expected_ages(means: Means) -> pd.DataFrame:
    """A row for the mean age of each kin type and sex, and one for its standard deviation, where any are alive."""
    moments = tidy(means.kin[list(AGE_MOMENTS)].to_dataarray("what", "expected")).dropna(subset="expected")
    return moments.assign(cause=ALL, measure="living")


def age_tests(expected: pd.DataFrame, simulation: Simulation, replicated: Variance | None = None) -> pd.DataFrame:
    """Test each row of `expected`. `worth` is the number of independent relatives that those seen are worth.

    For whole populations, `replicated` may raise the variance, and `by_replicates` is the gap in its standard errors.
    """
    question, table = simulation.question, expected.reset_index(drop=True)
    views, places, values, leeway = targets(table, question)
    step, ages = question.rates.step, np.arange(question.rates.n_ages)
    values, leeway = values / step, leeway / step + _NOISE
    names = ("observed", "standard_error", "reach", "worth", "p", "by_replicates")
    found = {name: np.zeros(len(table)) for name in names}
    for (kin, branch, sex, what), rows in table.groupby(["kin", "branch", "sex_kin", "what"]).indices.items():
        types, sexes, _ = cell_kin(question, kin, branch, sex)
        streams, at = type_streams(question, types, sexes), (views[rows], places[rows])
        people = np.array([t.by_age[0, streams].sum(axis=0).T for t in simulation.tallies])[at]
        sizes = simulation.frequencies("living", covering_stream(question, types, sexes, ALL)[0])[at]
        n, power = np.maximum(people.sum(axis=1), 1), 1 + AGE_MOMENTS.index(what)
        centre = people @ ages / n * (power - 1)
        terms = (ages - centre[:, None]) ** power
        moment = (people * terms).sum(axis=1) / n
        squares = (terms - moment[:, None]) ** 2
        independent = (people * squares).sum(axis=1)
        observed = moment ** (1 / power)
        nearest = np.clip(observed, values[rows] - leeway[rows], values[rows] + leeway[rows]) ** power
        gaps = terms - nearest[:, None]
        sizes = from_sum(sizes, people.sum(axis=1))
        variance, by_replicates = _clustered(people, squares, sizes), np.zeros(len(rows))
        # Relatives who all have one age show no variance, and then a family counts as one of them.
        effect = np.maximum(sizes @ np.arange(sizes.shape[1]) ** 2 / n, 1)
        if replicated:
            among = replicated(streams, *at, centre, power)
            by_replicates = np.divide(abs(moment - nearest) * n, among**0.5, out=by_replicates, where=among > 0)
            variance = np.maximum(variance, among)
        effect = np.divide(variance, independent, out=effect, where=independent > 1e-9)
        worth = people.sum(axis=1) / np.maximum(effect, 1)
        p = gap_p_values(people / effect[:, None], gaps, -nearest, gaps.max(axis=1))
        # The delta method: a standard deviation changes by the change in its square, over twice itself.
        slope = step / (power * np.maximum(observed, _NOISE) ** (power - 1))
        results = (
            np.where(worth > 0, observed * step, np.nan),
            np.where(independent > 1e-9, np.sqrt(variance) / n * slope, 0),
            np.maximum(gaps.max(axis=1), nearest) * slope,
            np.floor(worth),
            np.where(worth >= _FEWEST, p, 1),
            by_replicates,
        )
        for column, result in zip(found.values(), results, strict=True):
            column[rows] = result
    found["standard_error"][found["worth"] < _FEWEST] = np.nan
    tests = table.assign(**found, families=np.array([t.families for t in simulation.tallies])[views, places])
    return tests if replicated else tests.drop(columns="by_replicates")


def _clustered(people: Integers, squares: Floats, sizes: Floats) -> Floats:
    """The greatest Σ N g², from the `people` (row, age) with each g² and the families with each N (row, N)."""
    order = np.argsort(-squares, axis=1)
    ranks = np.take_along_axis(people, order, axis=1).cumsum(axis=1)
    # N counts the k ≥ 1 that it reaches, and the first t relatives hold at most t of those in families of k or more.
    in_larger = (sizes * np.arange(sizes.shape[1]))[:, :0:-1].cumsum(axis=1)
    totals = np.minimum(ranks[:, :, None], in_larger[:, None, :]).sum(axis=2)
    return np.asarray((np.take_along_axis(squares, order, axis=1) * np.diff(totals, prepend=0)).sum(axis=1))
