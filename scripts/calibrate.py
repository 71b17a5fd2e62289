"""How often do the checks fail a correct model, and do the 95% intervals cover the exact prevalence?

Prints the table in docs/checks.md. Takes about ten minutes for each example.
"""

import argparse

from scipy.stats import binomtest

import kinloss
from compare.calibration import calibrate
from compare.checks import FALSE_ALARMS
from kin_inputs.question import ask


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=500)
    parser.add_argument("--families", type=int, nargs="+", default=[2_000, 100_000])
    parser.add_argument("--examples", nargs="+", default=["usa-2003", "japan-1947"])
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()

    print("| Example | Families | False alarms | Coverage | Coverage, rare cells | Means within 1.96 SE |")
    print("|---|---|---|---|---|---|")
    too_many = False
    for name in options.examples:
        for families in options.families:
            runs = calibrate(ask(kinloss.example(name)), families, range(options.seeds), options.threads)
            alarms = int(runs.false_alarm.sum())
            too_many |= binomtest(alarms, len(runs), FALSE_ALARMS, alternative="greater").pvalue < 0.01
            shares = [f"{runs[c].mean():.1%} ± {runs[c].sem():.1%}" for c in runs.columns[2:]]
            print(f"| `{name}` | {families:,} | {alarms} of {len(runs)} | {' | '.join(shares)} |", flush=True)
    if too_many:
        raise SystemExit(f"False alarms are above {FALSE_ALARMS:.0%}, beyond sampling error.")


if __name__ == "__main__":
    main()
