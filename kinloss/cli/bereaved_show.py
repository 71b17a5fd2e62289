"""What `kinloss bereaved` prints: a glance at the last year or cohort."""

from pathlib import Path

import pandas as pd

from compare.checks import AGREE, DISAGREE, TOO_RARE, Checks
from kin_inputs.rates import ALL
from kin_inputs.readers.notes import spans
from kinloss.bereavement import Bereavement, ChildLoss, Orphanhood
from kinloss.cli.show import say, table


def summary(result: Bereavement | Orphanhood | ChildLoss, checks: Checks | None, folder: Path) -> None:
    question = result.question
    time = "changing" if question.rates.changing else "fixed"
    say(f"{question.rates.name}: {time} rates, {question.timing} timing", style="bold")
    say(*(f"Note: {note}" for note in question.notes), "", style="dim")
    if isinstance(result, Bereavement):
        _people(result)
    elif isinstance(result, Orphanhood):
        _orphans(result)
    else:
        _child_loss(result)
    say(f"Tables are in {folder}")
    if checks:
        counts = ", ".join(f"{checks.count(verdict):,} {verdict}" for verdict in (AGREE, DISAGREE, TOO_RARE))
        style = "bold green" if checks.verdict == AGREE else "bold red"
        say(f"Simulation against exact values: {checks.verdict} (tests: {counts})", style=style)


def _people(result: Bereavement) -> None:
    totals, when = _last(result.totals(ALL), "year")
    window = "within the year" if result.since is None else f"since {result.since}"
    ages = result.question.ages
    aged = f" aged {spans(ages)}" if len(ages) < result.question.rates.n_ages else ""
    say(f"People{aged} who lost kin {window}, of {totals.population.iloc[0]:,.0f}{when}")
    _by_method(totals, ["kin"], "people", "{:,.0f}")
    if result.counterfactual:
        excess, _ = _last(result.excess(ALL), "year")
        say("Of them, in excess of the counterfactual")
        _by_method(excess, ["kin"], "excess", "{:,.0f}", share="excess_share")


def _orphans(result: Orphanhood) -> None:
    rows, when = _last(result.table(), "year")
    say(f"The loss of parents under age {result.under}{when}")
    _by_method(rows, ["measure", "kin"], "probability", "{:.3%}")
    if result.causes:
        leading = result.leading_causes().query("kin in ('mother', 'father')")
        for kin, causes in leading.groupby("kin", sort=False):
            named = ", ".join(f"{row.cause} ({row.share:.0%})" for row in causes.itertuples())
            say(f"Leading causes of losing a {kin}: {named}")


def _child_loss(result: ChildLoss) -> None:
    rows, when = _last(result.spread(), "cohort")
    for column, name in (("median", "Median age"), ("iqr", "Interquartile range of the age")):
        say(f"{name} at each event{when}")
        _by_method(rows, ["event", "child_age"], column, "{:.1f}")
    if len(cohorts := result.question.cohorts) > 2:
        trend = result.trend().query("event == 'child_death' and child_age == 'all' and statistic == 'iqr'").iloc[0]
        say(
            f"Over the cohorts {cohorts[0]}-{cohorts[-1]}, the spread of the age at a child's death is "
            f"{trend.direction}: {trend.slope:+.3f} years per cohort ({trend.low:+.3f} to {trend.high:+.3f})."
        )


def _last(rows: pd.DataFrame, time: str) -> tuple[pd.DataFrame, str]:
    """The rows for all causes in the last year or cohort, and words for which that is."""
    rows = rows[rows.cause == ALL] if "cause" in rows else rows
    if time not in rows or rows[time].isna().all():
        return rows, ""
    return rows[rows[time] == rows[time].max()], f", {time} {rows[time].max()}"


def _by_method(rows: pd.DataFrame, keys: list[str], column: str, form: str, share: str | None = None) -> None:
    def cell(row: pd.Series) -> str:
        text = form.format(row[column]) if pd.notna(row[column]) else "-"
        if share and pd.notna(row[share]):
            text += f" = {row[share]:.1%}"
        if pd.notna(error := row.get(f"{column}_se")):
            text += f" (SE {form.format(error)})"
        if pd.notna(low := row.get(f"{column}_rates_low")):
            text += f" [{form.format(low)} to {form.format(row[f'{column}_rates_high'])}]"
        return text

    cells = rows.assign(text=rows.apply(cell, axis=1))
    wide = cells.pivot_table("text", keys, "method", aggfunc="first", sort=False).fillna("").reset_index()
    table(wide.rename(columns={key: key.replace("_", " ").capitalize() for key in keys}))
    if f"{column}_rates_low" in rows:
        say("In square brackets: the interval from uncertain rates.", style="dim")
    say("")
