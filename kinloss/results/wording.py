"""Tests in plain words, for the terminal, the report and notebooks. Every kind of result has its verdict from here."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from compare.checks import AGREE, DISAGREE, FALSE_ALARMS, OF_MEANS, POOLED, STRUCTURAL, TOO_RARE, Checks
from kin_inputs.rates import ALL
from kinloss.display.glance import Verdict
from kinloss.display.labels import MEASURE_NAMES, listed

TEST_NAMES = {
    "mean_by_age": "mean by age of kin",
    "mean_age": "mean age",
    "sd_age": "standard deviation of ages",
    POOLED: "mean over these ages",
}
_FAILURES_SHOWN = 6

Name = Callable[[str], str]  # a kin group in the middle of a sentence


def verdict(
    checks: Checks,
    size: str,
    remarks: Iterable[str] = (),
    name: Name = lambda kin: kin.replace("_", " "),
    larger: Callable[[float], str] = lambda times: f"{rounded_up(times):,} times as many families",
) -> Verdict:
    """Whether the tests passed. `size` says what was simulated, and `larger` what so many times that would be."""
    details = [checks.diagnosis] * bool(checks.diagnosis) + _counts(checks)
    if checks.any_passed:
        details.append(_power(checks, name))
    if checks.required is not None and checks.agree:
        details.append(_requirement(checks, larger))
    return Verdict(
        checks.verdict, _headline(checks, size), tuple(_failures(checks)), (*details, *remarks, *checks.notes)
    )


def rounded_up(number: float) -> int:
    """A size with two digits, a tenth larger, since the next run's own estimate of its power will differ a little."""
    unit = 10 ** max(math.floor(math.log10(1.1 * number)) - 1, 0)
    return int(math.ceil(1.1 * number / unit) * unit)


def where_worst(failure: Any) -> str:
    """The cell that a row of `Checks.failures` gives the values of."""
    parts = [getattr(failure, column, "") for column in ("branch", "sex_kin")]
    if pd.notna(stage := getattr(failure, "stage", None)) and stage:
        parts.append(f"in stage {stage}")
    if pd.notna(age := getattr(failure, "age_kin", None)):
        parts.append(f"aged {age:g}")
    if failure.what != POOLED and pd.notna(failure.age_focal):
        parts.append(f"at {failure.age_focal}")
    return " ".join(part for part in parts if isinstance(part, str) and part)


def _of_means(checks: Checks) -> bool:
    return bool(checks.of_means.what.isin(OF_MEANS).any())


def _headline(checks: Checks, size: str) -> str:
    subject, s = ("means", "s") if _of_means(checks) else ("probabilities", "")
    if not checks.agree:
        if s and not checks.failures.what.isin((*OF_MEANS, POOLED)).any():
            return f"The results DISAGREE: the exact distributions differ from {size}, though no mean does."
        return f"The {subject} DISAGREE: {checks.against} differ{s} from {size}."
    if (checks.of_means.verdict == STRUCTURAL).all():
        return f"Nothing was tested: none of these values in {checks.against} can vary. Give other kin or ages."
    if not checks.any_passed:
        return f"Too few events to test {checks.against} in {size}. Simulate more."
    if checks.required is not None and not checks.sensitive_enough:
        return f"No test failed, but an error of {_percent(checks.required)} could be missed in {size}."
    return f"The {subject} agree: {checks.against} match{s and 'es'} {size}."


def _counts(checks: Checks) -> list[str]:
    def outcomes(tests: pd.DataFrame) -> str:
        n = {outcome: int((tests.verdict == outcome).sum()) for outcome in (AGREE, DISAGREE, TOO_RARE, STRUCTURAL)}
        parts = [f"{n[AGREE]:,} passed", f"{n[DISAGREE]:,} failed"]
        parts += [f"{n[TOO_RARE]:,} {'was' if n[TOO_RARE] == 1 else 'were'} too rare to test"] * bool(n[TOO_RARE])
        return listed(parts + [f"{n[STRUCTURAL]:,} cannot vary"] * bool(n[STRUCTURAL]))

    theirs, exact = checks.of_means, checks.table.drop(checks.of_means.index)
    lines = [
        f"Of {len(theirs):,} {'value' if len(theirs) == 1 else 'values'} from {checks.against}, {outcomes(theirs)}."
    ]
    if len(checks.pooled):
        lines.append(f"Of {len(checks.pooled):,} sums of them over ages, {outcomes(checks.pooled)}.")
    if len(exact):
        lines.append(f"Of {len(exact):,} exact probabilities, {outcomes(exact)}.")
    return [
        " ".join(
            [
                *lines,
                f"If the values are all correct, under {FALSE_ALARMS:.0%} of runs fail any test by chance.",
            ]
        )
    ]


def _power(checks: Checks, name: Name) -> str:
    best, untested = checks.sharpest, checks.untested
    if best.empty:
        return "No number of kin was tested, but only their ages."
    hardest = best.loc[best.detectable.idxmax()]
    kin = name(hardest.kin) if len(best) == 1 else f"any one kind of kin (the hardest: {name(hardest.kin)})"
    typical = checks.of_means.detectable[checks.of_means.what == checks.of_means.what.iloc[0]].median()
    single = f", or of {_percent(typical)} in one typical value" if pd.notna(typical) else ""
    rare = f" Too rare to test at all: {listed([name(kin) for kin in untested])}." if untested else ""
    return (
        f"This run has an 80% chance of catching an error of {_percent(hardest.detectable)} in all the values "
        f"for {kin}{single}.{rare}"
    )


def _requirement(checks: Checks, larger: Callable[[float], str]) -> str:
    assert checks.required is not None
    asked = _percent(checks.required)
    if checks.sensitive_enough:
        return f"That meets the {asked} that was required."
    if math.isinf(growth := checks.growth_needed):
        return f"No run can catch an error of {asked} in these values: they can't vary, or have too few decimals."
    return f"To catch an error of {asked} takes about {larger(max(growth, 1))}."


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def _failures(checks: Checks) -> list[str]:
    if checks.agree:
        return []
    lines, failures, theirs = [], checks.failures, {*checks.of_means.what, POOLED}
    for row in failures.head(_FAILURES_SHOWN).itertuples():
        ages = "all ages" if pd.isna(row.first_age) else f"ages {row.first_age}-{row.last_age}"
        ages = f"age {row.first_age}" if pd.notna(row.first_age) and row.first_age == row.last_age else ages
        worst = f" ({'worst: ' * (row.what != POOLED)}{where})" if (where := where_worst(row)) else ""
        whose = f"in {checks.against}" if checks.against != Checks.against and row.what in theirs else "expected"
        lines.append(
            f"- {row.kin}, {MEASURE_NAMES[row.measure]}{'' if row.cause == ALL else f' from {row.cause}'}, {ages}: "
            f"{TEST_NAMES.get(row.what, row.what)} {row.expected:.4g} {whose}, {row.observed:.4g} simulated{worst}"
        )
    if len(failures) > _FAILURES_SHOWN:
        kin, causes = (", ".join(failures[column].unique()) for column in ("kin", "cause"))
        lines.append(
            f"- and {len(failures) - _FAILURES_SHOWN} more, listed in the checks. Kin: {kin}. Causes: {causes}."
        )
    return lines
