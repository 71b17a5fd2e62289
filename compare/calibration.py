"""Checking the checks: run them over many seeds, on a correct model and on one with a planted error."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from compare.checks import FEWEST_EVENTS, MEAN, Checks
from compare.families import family_checks
from compare.likelihood import wilson_interval
from compare.means import expected_values
from compare.replicates import population_checks
from kin_inputs.question import Question
from matrix_model.exact import Exact, exact
from matrix_model.projection import project
from microsim.population.result import simulate_population
from microsim.simulation import Simulation, simulate

Row = dict[str, float]


def calibrate(
    question: Question, families: int, seeds: Iterable[int], threads: int | None = None, power: bool = False
) -> pd.DataFrame:
    """A row for each seed.

    `false_alarm` is whether any test failed. `coverage` is the share of 95% intervals that hold the exact
    prevalence, among cells where at least 10 families are expected on each side, and `rare_coverage` among
    the other cells that can vary. `within_1_96` is the share of those means within 1.96 standard errors.
    With `power`, `caught` is whether the error that the verdict states was caught, when planted in the hardest kin.
    """
    expected, known = expected_values(project(question)), exact(question)

    def row(seed: int) -> Row:
        simulation = simulate(question, families, seed=seed, threads=threads)
        return _row(seed, lambda table: family_checks(table, known, simulation), expected, known, simulation, power)

    return pd.DataFrame(map(row, seeds))


def calibrate_populations(
    question: Question, people: int, replicates: int, seeds: Iterable[int], power: bool = False
) -> pd.DataFrame:
    """As `calibrate`, for whole populations."""

    def row(seed: int) -> Row:
        population = simulate_population(question, people, replicates, seed=seed, threads=1)
        model = population.model_question
        expected, known = expected_values(project(model)), Exact(model, model.ages)
        return _row(seed, lambda table: population_checks(table, known, population), expected, known, population, power)

    return pd.DataFrame(map(row, seeds))


def _row(
    seed: int,
    test: Callable[[pd.DataFrame], Checks],
    expected: pd.DataFrame,
    known: Exact,
    simulation: Simulation,
    power: bool,
) -> Row:
    checks, truth, n = test(expected), known.prevalence.values, simulation.effective_families.values
    low, high = wilson_interval(simulation.summary.prevalence.values, n)
    covered, events = (low <= truth) & (truth <= high), np.minimum(truth, 1 - truth) * n
    means = checks.table[checks.table.what == MEAN]
    common = means[(means.expected * means.families >= FEWEST_EVENTS) & (means.standard_error > 0)]
    row = {
        "seed": seed,
        "false_alarm": not checks.agree,
        "coverage": covered[events >= FEWEST_EVENTS].mean(),
        "rare_coverage": pd.Series(covered[(events > 1e-6) & (events < FEWEST_EVENTS)]).mean(),
        "within_1_96": ((common.observed - common.expected).abs() <= 1.96 * common.standard_error).mean(),
    }
    if power:
        stated = checks.detectable.throughout
        wrong = (expected.kin == stated.idxmax()) & (expected.what == MEAN)
        factor = 1 + stated.max() * (-1) ** seed  # too high and too low in turn
        row["caught"] = not test(expected.assign(expected=expected.expected * np.where(wrong, factor, 1))).agree
    return row
