"""Tests and grades in plain words, for the terminal, the report and notebooks."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from compare.checks import AGREE, DISAGREE, FALSE_ALARMS, TOO_RARE, Checks
from compare.grades import ADEQUATE, INADEQUATE, UNDECIDED, Grades
from kin_inputs.rates import ALL
from kinloss.display.glance import Block, Verdict
from kinloss.display.labels import MEASURE_NAMES, METHOD_NAMES, points

_GRADE_WORDS = {ADEQUATE: "holds", INADEQUATE: "fails", UNDECIDED: "undecided"}
_FAILURES_SHOWN = 6


def verdict(checks: Checks, size: str, remarks: Iterable[str] = ()) -> Verdict:
    """Whether the means agree. `size` says what was simulated."""
    details = (*_details(checks), *remarks, *checks.notes)
    return Verdict(checks.verdict, _headline(checks, size), tuple(_failures(checks)), details)


def grades_block(grades: Grades) -> Block:
    """How each approximation fares, by kin."""
    title = (
        "The share who have lost at least one: each approximation's "
        f"{'largest' if grades.is_exact else 'surest'} error over causes and ages, "
        f"in percentage points, and Focal's age there. It holds if within {100 * grades.tolerance:g}."
    )
    summary = grades.summary[grades.summary.measure == "cumulative_deaths"]
    return Block(title, _grade_table(summary), _finding(grades, summary))


def _headline(checks: Checks, size: str) -> str:
    if checks.verdict == TOO_RARE:
        return f"Too few events to test {checks.against} in {size}. Simulate more."
    if checks.agree:
        return f"The means agree: {checks.against} matches {size}."
    if (checks.failures.what != "mean").all():
        return f"The results DISAGREE: the exact distributions differ from {size}, though no mean does."
    return f"The means DISAGREE: {checks.against} differs from {size}."


def _details(checks: Checks) -> list[str]:
    exact = "" if (checks.table.what == "mean").all() else ", exact probabilities included"
    rare = checks.count(TOO_RARE)
    lines = [
        f"Of {len(checks.table):,} tests{exact}, {checks.count(AGREE):,} passed, {checks.count(DISAGREE):,} failed "
        f"and {rare:,} {'was' if rare == 1 else 'were'} too rare to test. The rest can't vary. "
        f"A correct model fails in under {FALSE_ALARMS:.0%} of runs."
    ]
    if checks.against != Checks.against and exact:
        theirs = checks.table.verdict[checks.table.what == "mean"]
        passed, untested = (theirs == AGREE).sum(), (theirs == TOO_RARE).sum()
        lines.append(
            f"Of the values in {checks.against}: {len(theirs):,} tested, {passed:,} passed, {untested:,} too rare."
        )
    if len(power := checks.detectable.dropna()):
        hardest = power.throughout.idxmax()
        typical = checks.table[checks.table.what == "mean"].detectable.median()
        lines.append(
            f"This run would catch a mean that is {_percent(power.throughout[hardest])} out at all ages, for any kin "
            f"({hardest} are the hardest), or {_percent(typical)} out in a single typical cell."
        )
    return lines


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def _failures(checks: Checks) -> list[str]:
    lines, failures = [], checks.failures
    for row in failures.head(_FAILURES_SHOWN).itertuples():
        ages = f"age {row.first_age}" if row.first_age == row.last_age else f"ages {row.first_age}-{row.last_age}"
        worst = " ".join(
            word for word in (row.branch, row.sex_kin, getattr(row, "stage", ""), f"at {row.age_focal}") if word
        )
        lines.append(
            f"- {row.kin}, {MEASURE_NAMES[row.measure]}{'' if row.cause == ALL else f' from {row.cause}'}, {ages}: "
            f"{row.what} {row.expected:.4g} expected, {row.observed:.4g} simulated (worst: {worst})"
        )
    if len(failures) > _FAILURES_SHOWN:
        kin, causes = (", ".join(failures[column].unique()) for column in ("kin", "cause"))
        lines.append(
            f"- and {len(failures) - _FAILURES_SHOWN} more, listed in the checks. Kin: {kin}. Causes: {causes}."
        )
    return lines


def _where(row: Any) -> str:
    when = [f"{name} {getattr(row, name)}" for name in ("year", "cohort") if hasattr(row, name)][:1]
    return ", ".join([f"age {row.age_focal}", "any cause" if row.cause == ALL else row.cause, *when])


def _grade_table(summary: pd.DataFrame) -> pd.DataFrame:
    rows: dict[str, dict[str, str]] = {}
    for row in summary.itertuples():
        where = f" at {row.age_focal}" if abs(row.error) >= 0.0005 else ""
        cell = f"{_GRADE_WORDS[row.grade]} {points(row.error)}{where}"
        rows.setdefault(row.kin, {"Kin": row.kin})[METHOD_NAMES[row.method]] = cell
    table = pd.DataFrame(list(rows.values())).fillna("")
    return table[[column for column in ("Kin", *METHOD_NAMES.values()) if column in table]]


def _finding(grades: Grades, summary: pd.DataFrame) -> str:
    poisson = summary[summary.method == "poisson"]
    worst = next(poisson.loc[[poisson.error.abs().idxmax()]].itertuples())
    yearly = grades.summary.query("measure == 'deaths' and method == 'poisson'").error.abs().max()
    return (
        f"Poisson fails for {(poisson.grade == INADEQUATE).sum()} of {len(poisson)} kin groups. At worst it "
        f"{'overstates' if worst.error > 0 else 'understates'} the share bereaved by "
        f"{100 * abs(worst.error):.1f} points ({worst.kin}, {_where(worst)}). "
        f"For deaths in a single year its {'largest' if grades.is_exact else 'surest'} error is {100 * yearly:.1f}."
    )
