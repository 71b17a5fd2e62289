"""The family simulator and the exact distributions, on the built-in examples."""

import time

import numpy as np
from benchmarks.measuring import Rows, seconds, seconds_at_commit

import kinloss
from kin_inputs.question import ask
from kin_inputs.rates import Rates
from matrix_model.exact import Exact

FAMILIES = 1_048_576
_BEFORE_STAGES = "7f1add5"


def _cycled(rates: Rates, years: int, causes: int) -> Rates:
    """Fixed rates made to change a little over `years`, with deaths split evenly among `causes`."""
    drift = np.linspace(1.2, 1, years)[:, None, None]
    survival = rates.survival**drift
    return Rates(
        survival=survival,
        fertility=rates.fertility * drift,
        cause_shares=np.full((*survival.shape, causes), 1 / causes),
        causes=tuple(f"cause {n}" for n in range(causes)),
        years=tuple(range(1, years + 1)),
    )


def families() -> Rows:
    usa, transition = kinloss.example("usa-2003"), kinloss.example("transition")
    runs = [
        lambda: kinloss.simulate(usa, families=FAMILIES, threads=1),
        lambda: kinloss.simulate(usa, families=FAMILIES, threads=2),
        lambda: kinloss.simulate(transition, year=2010, families=FAMILIES // 4, threads=1),
        lambda: kinloss.simulate(transition, cohort=2010, families=FAMILIES // 4, threads=1),
    ]
    generator, buffer = np.random.default_rng(1), np.empty(100_000)
    draws = 5_000 * len(buffer)

    def uniforms() -> None:
        for _ in range(draws // len(buffer)):
            generator.random(out=buffer)

    uniform, *times = seconds(uniforms, *runs)
    one, two, fixed, changing = (taken / run().lives for taken, run in zip(times, runs, strict=True))
    return [
        ["Family simulator, all default tallies", "Measured"],
        ["US example, one thread: lives a second", f"{1e-6 / one:.1f} million"],
        ["The time for a life, in NumPy uniform draws", f"{one / (uniform / draws):.1f}"],
        ["Two threads' speed over one's", f"{one / two:.2f}"],
        ["A life under changing rates over one under fixed rates (`transition`, 2010)", f"{changing / fixed:.2f}"],
    ]


def exact() -> Rows:
    usa = kinloss.example("usa-2003")
    prevalence, both = seconds(
        lambda: kinloss.distribution(usa, threads=1).prevalence,
        lambda: kinloss.distribution(usa, threads=1).distributions,
        repeats=3,
    )
    return [
        ["Exact distributions, US example, one thread", "Seconds"],
        ["Prevalence, mean and variance for every kin group, cause and age", f"{prevalence:.1f}"],
        ["Those, and whole distributions at every tenth age", f"{both:.1f}"],
    ]


def exact_with_stages() -> Rows:
    """Against the release before stages, which is taken from the repository's history and run in its own process."""
    usa = kinloss.example("usa-2003")
    health = kinloss.example("usa-2003-health").staged
    cases = {
        "Age alone": usa,
        "Parity": kinloss.example("usa-2003", parity="usa"),
        "Health": usa.replace(stages=health),
        "Health, inherited": usa.replace(stages=health.replace(birth_stages=0.8 * np.eye(2) + 0.1)),
    }
    times = seconds(*(lambda r=r: Exact(ask(r, timing="consistent"), ()).prevalence for r in cases.values()), repeats=3)
    rows = [[f"Exact prevalence, US example, over {_BEFORE_STAGES}'s by age alone", "Stages", "Ratio of times"]]
    before = seconds_at_commit(
        _BEFORE_STAGES, "kinloss.distribution(kinloss.example('usa-2003'), timing='consistent', threads=1).prevalence"
    )
    for (name, rates), taken in zip(cases.items(), times, strict=True):
        rows.append([name, str(len(rates.staged)), f"{taken / before:.2f}" if before else "that commit is absent"])
    return rows


def many_causes() -> Rows:
    usa = kinloss.example("usa-2003")

    def validate(causes: int) -> float:
        rates, start = _cycled(usa, 1, causes), time.perf_counter()
        kinloss.validate(rates, kin=["parents", "siblings"], families=100_000, threads=1)
        return time.perf_counter() - start

    _, few, many = map(validate, (2, 30, 300))  # the first loads the kernels
    return [
        ["Validating parents and siblings in 100,000 families", "30 causes, s", "300 causes, s", "Ratio"],
        ["One thread", f"{few:.1f}", f"{many:.1f}", f"{many / few:.1f}"],
    ]


def scaling() -> Rows:
    usa = kinloss.example("usa-2003")
    base, years, causes = _cycled(usa, 30, 7), _cycled(usa, 300, 7), _cycled(usa, 30, 70)

    def simulate(rates: Rates, n: int = 200_000) -> object:
        return kinloss.simulate(rates, cohort=rates.years[-1], families=n, threads=1)

    def project(rates: Rates) -> object:
        return kinloss.project(rates, period=rates.years[-1])

    def distribution(rates: Rates) -> object:
        return kinloss.distribution(
            rates, cohort=rates.years[-1], timing="consistent", ages=[30, 80], threads=1
        ).prevalence

    def ratios(run) -> list[str]:
        first, *others = seconds(*(lambda rates=rates: run(rates) for rates in (base, years, causes)), repeats=3)
        return [f"{other / first:.1f}" for other in others]

    few, many = seconds(lambda: simulate(base), lambda: simulate(base, 2_000_000), repeats=2)
    return [
        ["The time for ten times the", "Years (30 to 300)", "Causes (7 to 70)", "Families (0.2 to 2 million)"],
        ["Matrix model", *ratios(project), ""],
        ["Exact prevalence", *ratios(distribution), ""],
        ["Family simulator", *ratios(simulate), f"{many / few:.1f}"],
    ]
