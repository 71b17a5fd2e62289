"""How often do the checks of whole populations fail a correct model? Prints the table in docs/population.md."""

import argparse
from collections.abc import Iterable

import numpy as np
import pandas as pd

from compare.likelihood import wilson_interval
from compare.means import expected_means
from compare.replicates import population_checks
from kin_inputs.question import ask
from kin_inputs.rates import Rates
from matrix_model.exact import Exact
from matrix_model.projection import project
from microsim.population.result import simulate_population


def false_alarms(replicates: int, seeds: Iterable[int], people: int = 2_000) -> dict[str, float]:
    """The checks on a correct model: two sexes, eight ages, and a cause of one death in 200.

    `coverage` is the share of 95% intervals that hold the exact prevalence, among cells that can vary.
    """
    survival, fertility = np.array([0.9, 0.95, 0.9, 0.9, 0.8, 0.7, 0.5, 0]), np.array([0, 0.6, 0.9, 0.7, 0.3, 0, 0, 0])
    rates = Rates.from_arrays(
        survival,
        fertility,
        male_survival=survival**1.5,
        male_fertility=np.roll(fertility, 1),
        causes={"common": np.full(8, 199), "rare": np.ones(8)},
    )
    question = ask(rates, timing="consistent", kin="children,grandparents,siblings,cousins", ages=[0, 2, 4, 6])
    alarms, covered = [], []
    for seed in seeds:
        population = simulate_population(question, people, replicates, seed=seed, threads=1)
        model = population.model_question
        exact = Exact(model, model.ages)
        alarms.append(not population_checks(expected_means(project(model)), exact, population).agree)
        low, high = wilson_interval(population.summary.prevalence.values, population.effective_families.values)
        truth = exact.prevalence.values
        covered.append(((low <= truth) & (truth <= high))[(truth > 1e-9) & (truth < 1 - 1e-9)].mean())
    return {"replicates": replicates, "runs": len(alarms), "false_alarms": sum(alarms), "coverage": np.mean(covered)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=300)
    seeds = range(parser.parse_args().seeds)
    print(pd.DataFrame(false_alarms(replicates, seeds) for replicates in (5, 20)).to_string(index=False))


if __name__ == "__main__":
    main()
