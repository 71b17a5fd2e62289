"""Are small planted errors caught on real rates? Prints the figures in docs/checks.md, in about a minute."""

import argparse
import time
from pathlib import Path

import numpy as np

import kinloss
from compare.checks import DISAGREE, Checks
from compare.families import family_checks
from compare.means import expected_means
from kin_inputs.rates import Rates


def outcome(checks: Checks) -> str:
    pool = checks.pooled.loc[checks.pooled.adjusted_p.idxmin()]
    errors = abs(pool.observed - pool.expected) / pool.standard_error
    return f"{checks.verdict} ({pool.kin}, {pool.measure}, {errors:.1f} SE; {checks.count(DISAGREE)} single cells fail)"


def siblings(rates: Rates, period: int, seeds: int, threads: int | None) -> None:
    """Each seed's families are tested against siblings that are 1% too many."""
    expected = expected_means(kinloss.project(rates, period=period))
    wrong = expected.assign(expected=expected.expected * np.where(expected.kin == "siblings", 1.01, 1))
    caught = sum(
        not family_checks(wrong, None, simulation).agree
        for seed in range(1, seeds + 1)
        for simulation in [kinloss.simulate(rates, period=period, families=300_000, seed=seed, threads=threads)]
    )
    print(
        f"{rates.name}, period {period}, 300,000 families, siblings 1% too high: caught for {caught} of {seeds} seeds"
    )


def fertility(rates: Rates, families: int, threads: int | None) -> None:
    table, start = kinloss.project(rates.replace(fertility=rates.fertility * 1.0005)).table(), time.process_time()
    checks = kinloss.validate(rates, against=table, families=families, threads=threads).means
    seconds = time.process_time() - start
    print(f"{rates.name}, {families:,} families, {seconds:.0f} s of CPU, fertility 0.05% too high: {outcome(checks)}")
    print(checks.diagnosis)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rates", type=Path, help="a file of changing rates. By default, the US example held fixed")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--families", type=int, default=10_000_000)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    usa = kinloss.example("usa-2003")
    survival, fertility_rates = (np.repeat(rates, 2, axis=0) for rates in (usa.survival, usa.fertility))
    changing = Rates(survival=survival, fertility=fertility_rates, years=(2003, 2004), name=usa.name)
    if options.rates:
        changing = kinloss.read_rates(mortality=options.rates)
    siblings(changing, changing.years[-1], options.seeds, options.threads)
    if options.families:
        fertility(usa, options.families, options.threads)


if __name__ == "__main__":
    main()
