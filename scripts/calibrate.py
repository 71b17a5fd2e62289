"""How often do the checks fail a correct model, and how often do they catch the error that they say they would?

Prints the table in docs/checks.md. The made-up cases take about two minutes each, and an example longer.
"""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import binomtest

import kinloss
from compare.calibration import calibrate, calibrate_populations
from compare.checks import FALSE_ALARMS
from kin_inputs.question import ask
from kin_inputs.rates import Rates

SURVIVAL, FERTILITY = np.array([0.9, 0.95, 0.9, 0.9, 0.8, 0.7, 0.5, 0]), np.array([0, 0.6, 0.9, 0.7, 0.3, 0, 0, 0])
KIN = "grandparents,cousins"

Case = Callable[..., pd.DataFrame]


def made_up(years: int = 0) -> Rates:
    """Two sexes, eight ages, and a cause of one death in 200. Over any `years`, mortality and fertility fall."""
    trend = np.linspace(1.2, 0.8, years)[:, None] if years else 1
    survival, fertility = SURVIVAL**trend, FERTILITY * trend
    return Rates.from_arrays(
        survival,
        fertility,
        male_survival=survival**1.5,
        male_fertility=np.roll(fertility, 1, axis=-1),
        causes={"common": np.full(8, 199), "rare": np.ones(8)},
        years=range(2000, 2000 + years),
    )


def with_health(rates: Rates) -> Rates:
    """People fall ill and recover. The ill have twice the hazard of dying, and half the births."""
    stages = kinloss.Stages(
        names=("well", "ill"),
        survival=rates.survival[..., None] ** np.array([1, 2]),
        fertility=rates.fertility[..., None] * np.array([1, 0.5]),
        moves=np.broadcast_to([[0.8, 0.2], [0.3, 0.7]], (*rates.survival.shape, 2, 2)),
        cause_shares=rates.cause_shares[:, :, :, None],
        birth_stages=np.array([[0.9, 0.1]]),
    )
    return rates.replace(stages=stages)


def cases(families: int, people: int, replicates: int) -> dict[str, Case]:
    populations = ask(made_up(), kin=KIN, timing="consistent")
    return {
        "fixed": partial(calibrate, ask(made_up(), kin=KIN), families, threads=1),
        "period": partial(calibrate, ask(made_up(10), kin=KIN, period=2009), families, threads=1),
        "stages": partial(calibrate, ask(with_health(made_up()), kin=KIN), families, threads=1),
        "populations": partial(calibrate_populations, populations, people, replicates),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="fixed, period, stages, populations, or an example's name")
    parser.add_argument("--seeds", type=int, default=500)
    parser.add_argument("--planted", type=int, default=80, help="how many of the seeds also get an error planted")
    parser.add_argument("--families", type=int, default=4_000)
    parser.add_argument("--people", type=int, default=2_000)
    parser.add_argument("--replicates", type=int, default=20)
    options = parser.parse_args()

    print("| Case | False alarms | Stated error caught | Coverage | Coverage, rare cells | Means within 1.96 SE |")
    print("|---|---|---|---|---|---|")
    known, too_many = cases(options.families, options.people, options.replicates), False
    for name in options.cases or known:
        case = known.get(name) or partial(calibrate, ask(kinloss.example(name)), options.families)
        seeds = range(options.seeds)
        planted = case(seeds[: options.planted], power=True)
        runs = pd.concat([planted, case(seeds[options.planted :])])
        alarms, caught = int(runs.false_alarm.sum()), f"{sum(planted.get('caught', ()))} of {len(planted)}"
        too_many |= binomtest(alarms, len(runs), FALSE_ALARMS, alternative="greater").pvalue < 0.01
        shares = [f"{runs[column].mean():.1%}" for column in ("coverage", "rare_coverage", "within_1_96")]
        print(f"| `{name}` | {alarms} of {len(runs)} | {caught} | {' | '.join(shares)} |", flush=True)
    if too_many:
        raise SystemExit(f"False alarms are above {FALSE_ALARMS:.0%}, beyond sampling error.")


if __name__ == "__main__":
    main()
