"""Test the tests: plant subtle bugs one at a time, in a copy of the source, and see that each is caught.

    python scripts/plant_bugs.py [NAME ...]

The exit status is 1 if a bug escapes. The copy is away from ../shared, so only the project's own fixtures count.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
COPIED = ("kinloss", "compare", "matrix_model", "microsim", "kin_inputs", "tests")


class Plant(NamedTuple):
    """In `file`, the text `right` becomes `wrong`. The `tests` should then fail."""

    file: str
    right: str
    wrong: str
    tests: str


SPREAD = "comparison/test_standard_errors.py::test_standard_errors_are_the_spread_over_seeds"
SECOND_MOMENTS = "comparison/test_standard_errors.py::test_second_moments_have_the_errors_of_a_mean_of_products"
PLANTS = {
    "chiang-years-lived": Plant(
        "kin_inputs/life_table.py",
        "(1 + (widths - lived) * rates)",
        "(1 + lived * rates)",
        "readers/test_tidy_files.py",
    ),
    "trend-over-a-year-more": Plant(
        "kin_inputs/improvement.py", "/ (span[1] - span[0])", "/ (span[1] - span[0] + 1)", "bereavement/test_excess.py"
    ),
    "window-starts-late": Plant(
        "kin_inputs/losses.py", "first_row - row, 0)", "first_row - row + 1, 0)", "bereavement/test_probabilities.py"
    ),
    "negative-binomial-size": Plant(
        "matrix_model/approximations.py", "spread, mean / excess", "spread, variance / excess", "matrix/test_exact.py"
    ),
    "mothers-at-the-birthday": Plant(
        "matrix_model/child_loss.py",
        "(alive[:, :-1] + alive[:, 1:]) / 2",
        "alive[:, :-1]",
        "bereavement/test_orphans_and_children.py",
    ),
    "counterfactual-parts-late": Plant(
        "matrix_model/cohort_component.py", "row = int(rows[0])", "row = int(rows[0]) + 1", "bereavement/test_excess.py"
    ),
    "replicates-without-bessel": Plant(
        "microsim/population/ratios.py", " * len(sums) / (len(sums) - 1)", "", f"{SPREAD}[populations]"
    ),
    "covariance-error-uncentred": Plant("microsim/counts.py", "m22 - covariance**2", "m22", SECOND_MOMENTS),
    "variance-error-uncentred": Plant(
        "microsim/simulation.py",
        "fourth - variance**2 * (n - 3) / (n - 1)",
        "fourth",
        SECOND_MOMENTS,
    ),
    "normal-tail-for-t": Plant(
        "compare/replicates.py",
        'stdtr(self.focals.sizes["replicate"] - 1, -t)',
        "stdtr(np.inf, -t)",
        "comparison/test_p_values.py",
    ),
    "holm-not-monotone": Plant(
        "compare/likelihood.py",
        "np.maximum.accumulate((p / weights)",
        "((p / weights)",
        "comparison/test_statistics.py",
    ),
    "worst-count-unadjusted": Plant(
        "compare/distributions.py", 'worst["p"] * tried', 'worst["p"]', "comparison/test_p_values.py"
    ),
    "interaction-weight": Plant("compare/gap.py", "none: len(alone) - 1", "none: 1", "population/test_gap.py"),
    "slopes-swapped": Plant(
        "kinloss/bereavement/orphan_measures.py",
        "of_father, either, both)",
        "of_father, both, either)",
        f"{SPREAD}[orphans]",
    ),
    "one-sided-interval": Plant(
        "kinloss/uncertainty/quantiles.py",
        "(1 - level) / 2, (1 + level) / 2",
        "1 - level, level",
        "bereavement/test_uncertainty.py",
    ),
    "kitagawa-baseline-weights": Plant(
        "kinloss/bereavement/result.py", "(p1 - p2) * (n1 + n2) / 2", "(p1 - p2) * n1", "bereavement/test_excess.py"
    ),
    "fingerprint-without-female-share": Plant(
        "kinloss/storage/fingerprint.py",
        "_DESCRIPTIONS = (",
        '_DESCRIPTIONS = ("female_share", ',
        "study/test_known_again.py",
    ),
}


def first_failure(copy: Path, *tests: str) -> str | None:
    """The first of the tests to fail in `copy`, if any does."""
    command = [sys.executable, "-m", "pytest", "-xq", "-rf", "--tb=line", "-p", "no:cacheprovider", *tests]
    # Bytecode is known by its source's size and second, so a plant's could outlive it.
    settings = os.environ | {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": "1"}
    run = subprocess.run(command, cwd=copy, env=settings, capture_output=True, text=True, check=False)
    failed = re.search(r"^FAILED (.+?)(?: - .*)?$", run.stdout, re.MULTILINE)
    if run.returncode and not failed:
        sys.exit(f"The tests didn't run:\n{run.stdout}{run.stderr}")
    return failed and failed[1]


def catcher(copy: Path, plant: Plant) -> str | None:
    """The test that fails with this bug in place."""
    path = copy / plant.file
    original = path.rename(path.with_suffix(".original"))
    path.write_text(original.read_text("utf-8").replace(plant.right, plant.wrong), "utf-8")
    try:
        return first_failure(copy, f"tests/{plant.tests}")
    finally:
        original.replace(path)


def main(names: list[str]) -> int:
    if unknown := [name for name in names if name not in PLANTS]:
        sys.exit(f"There is no plant {unknown[0]}. The plants are: {', '.join(PLANTS)}.")
    plants = {name: PLANTS[name] for name in names or PLANTS}
    for name, (file, right, _, _) in plants.items():
        found = (ROOT / file).read_text("utf-8").count(right) if (ROOT / file).exists() else 0
        if found != 1:
            sys.exit(f"{name}: {file} has {right!r} {found} times, and not once. Point the plant at today's line.")
    with tempfile.TemporaryDirectory() as folder:
        copy, caught = Path(folder) / "kinloss", []
        for package in COPIED:
            # Compiled kernels come too. Bytecode doesn't, since it names the original files.
            shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy2(ROOT / "pyproject.toml", copy)
        for name, plant in plants.items():
            test = catcher(copy, plant)
            caught += [test] if test else []
            print(f"{name}: {f'caught by {test}' if test else f'ESCAPED {plant.tests}'}", flush=True)
        if caught and (test := first_failure(copy, *dict.fromkeys(caught))):
            sys.exit(f"{test} fails without any bug, so it caught nothing.")
    print(f"{len(caught)} of {len(plants)} bugs were caught.")
    return int(len(caught) < len(plants))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
