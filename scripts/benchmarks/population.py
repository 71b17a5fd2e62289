"""The population simulator's speed and memory, and how often its checks raise a false alarm.

python scripts/benchmarks/population.py [--people N ...] [--seeds N]
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

import kinloss
from compare.likelihood import wilson_interval
from compare.means import expected_means
from compare.replicates import population_checks
from kin_inputs.question import ask
from kin_inputs.rates import Rates
from matrix_model.exact import Exact
from matrix_model.projection import project
from microsim.population.departures import Departures
from microsim.population.replicates import PopulationJob
from microsim.population.result import simulate_population

SIZES = (100_000, 1_000_000)
EVERYTHING = Departures(spacing=2, fertility_variance=0.3, fertility_inheritance=0.5, frailty_variance=0.5)


def _seconds(work: Callable[[], object], repeats: int) -> float:
    """The least processor time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def speed(people: int, departures: Departures | None = None, repeats: int = 3) -> dict[str, float]:
    """One population on the US example's rates, two sexes and seven causes, on one core.

    `grown_per_second` is lives simulated, which is what SOCSIM does. `counted_per_second` also finds and tallies
    14 types of kin at every age. `bytes_per_life` is the peak of that whole job, over everyone who lived.
    """
    question = ask(kinloss.example("usa-2003"), timing="consistent")
    job = PopulationJob(question, people, 2, departures or Departures(), 1)
    job.tally(job.parts[0])  # compiles, or loads what was compiled
    tracemalloc.start()
    tally = job.tally(job.parts[0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "people": people,
        "lives": tally.lives,
        "focals": int(tally.families[0]),
        "grown_per_second": tally.lives / _seconds(lambda: job.grow(0, 0), repeats),
        "counted_per_second": tally.lives / _seconds(lambda: job.tally(job.parts[0]), repeats),
        "bytes_per_life": peak / tally.lives,
        "bytes_per_person": peak / people,
    }


def speeds(sizes: Iterable[int] = SIZES) -> pd.DataFrame:
    """`speed` at each size, with no assumption broken and with four."""
    runs = [(people, departures) for departures in (Departures(), EVERYTHING) for people in sizes]
    return pd.DataFrame({"departures": len(d.given), **speed(people, d)} for people, d in runs)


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
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--people", type=int, nargs="*", default=SIZES, help="the sizes to time")
    parser.add_argument("--seeds", type=int, default=0, help="also count false alarms, over this many seeds")
    arguments = parser.parse_args()
    if arguments.people:
        print(speeds(arguments.people).to_string(index=False, float_format="{:,.0f}".format))
    if arguments.seeds:
        print(pd.DataFrame(false_alarms(r, range(arguments.seeds)) for r in (5, 20)).to_string(index=False))


if __name__ == "__main__":
    main()
