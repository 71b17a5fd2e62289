"""Speed and memory, as ratios measured in one run. Prints the figures of docs/speed.md.

Run it on an idle machine. Peers are timed where R and their packages are installed; nothing is downloaded.
"""

import argparse
import os
import platform
from pathlib import Path

# One core means one core: BLAS would otherwise start threads of its own.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks import commands, engines, peers, population, stages, study, uncertainty

SECTIONS = (
    "families",
    "parity",
    "exact",
    "exact_stages",
    "scaling",
    "commands",
    "released",
    "causes",
    "study",
    "matrix",
    "population",
    "socsim",
    "draws",
    "sensitivities",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--cases", type=Path, help="a folder of cases for the matrix model, each with a rates.csv")
    parser.add_argument("--countries", type=Path, help="a folder of the UN's five-year tables, for the study")
    parser.add_argument("--most-countries", type=int, help="take only the first so many of them")
    options = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} processors, Python {platform.python_version()}")
    sections = {
        "families": engines.families,
        "parity": stages.families,
        "exact": engines.exact,
        "exact_stages": engines.exact_with_stages,
        "scaling": engines.scaling,
        "commands": commands.commands,
        "released": commands.against_released,
        "causes": engines.many_causes,
        "study": lambda: study.countries(options.countries, options.most_countries),
        "matrix": lambda: peers.matrix(options.cases),
        "population": population.table,
        "socsim": peers.socsim,
        "draws": lambda: uncertainty.draws(options.cases),
        "sensitivities": lambda: uncertainty.sensitivities(options.cases),
    }
    for name in options.only:
        header, *rows = sections[name]()
        print()
        for row in (header, ["---"] * len(header), *rows):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
