"""Checking the checks: run them on a correct model over many seeds."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from compare.checks import FEWEST_EVENTS, Checks
from compare.distributions import exact_tests
from compare.likelihood import wilson_interval
from compare.means import expected_means, mean_tests
from kin_inputs.question import Question
from matrix_model.exact import exact
from matrix_model.projection import project
from microsim.simulation import simulate


def calibrate(question: Question, families: int, seeds: Iterable[int], threads: int | None = None) -> pd.DataFrame:
    """A row for each seed.

    `false_alarm` is whether any test failed. `coverage` is the share of 95% intervals that hold the exact
    prevalence, among cells where at least 10 families are expected on each side, and `rare_coverage` among
    the other cells that can vary. `within_1_96` is the share of those means within 1.96 standard errors.
    """
    expected, known = expected_means(project(question)), exact(question)
    truth, rows = known.prevalence.values, []
    for seed in seeds:
        simulation = simulate(question, families, seed=seed, threads=threads)
        means = mean_tests(expected, simulation)
        checks = Checks.of([means, *exact_tests(known, simulation)])
        n = simulation.effective_families.values
        low, high = wilson_interval(simulation.summary.prevalence.values, n)
        covered, events = (low <= truth) & (truth <= high), np.minimum(truth, 1 - truth) * n
        common = means[(means.expected * means.families >= FEWEST_EVENTS) & (means.standard_error > 0)]
        rows.append(
            {
                "seed": seed,
                "false_alarm": not checks.agree,
                "coverage": covered[events >= FEWEST_EVENTS].mean(),
                "rare_coverage": covered[(events > 1e-6) & (events < FEWEST_EVENTS)].mean(),
                "within_1_96": ((common.observed - common.expected).abs() <= 1.96 * common.standard_error).mean(),
            }
        )
    return pd.DataFrame(rows)
