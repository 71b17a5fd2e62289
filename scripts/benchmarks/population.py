"""The whole-population simulator, on the US example and one core."""

import tracemalloc

from benchmarks.measuring import Rows, seconds
from benchmarks.socsim import UNIONS

import kinloss
from kin_inputs.question import ask
from kin_inputs.rates import Rates
from microsim.population.departures import Departures
from microsim.population.replicates import PopulationJob

SIZES = (100_000, 1_000_000)
FOUR = Departures(spacing=2, fertility_variance=0.3, fertility_inheritance=0.5, frailty_variance=0.5)


def speed(rates: Rates, people: int, departures: Departures) -> tuple[float, float, float]:
    """Lives a second when only growing; the same when also counting 14 types of kin; peak bytes per person."""
    job = PopulationJob(ask(rates, timing="consistent"), people, 2, departures, 1)
    growing, counting = seconds(lambda: job.grow(0, 0), lambda: job.tally(job.parts[0]), repeats=3)
    tracemalloc.start()
    lives = job.tally(job.parts[0]).lives
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return lives / growing, lives / counting, peak / people


def table() -> Rows:
    rows = [["People", "Departures", "Million lives a second", "With kin counted", "Bytes per person"]]
    for name, departures in {"none": Departures(), "four": FOUR, "unions": UNIONS}.items():
        for people in SIZES:
            growing, counting, size = speed(kinloss.example("usa-2003"), people, departures)
            figures = [f"{growing / 1e6:.1f}", f"{counting / 1e6:.1f}", f"{size:.0f}"]
            rows.append([f"{people:,}", name, *figures])
    return rows
