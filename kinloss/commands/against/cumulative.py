"""DemoKin's `count_cum_dead`, which is a running sum down the rows of its output, the current one included.

That is Focal's losses so far only if the rows are all the ages of one life.
"""

import pandas as pd

from compare.checks import CELL
from kin_inputs.question import Question
from kinloss.commands.against.columns import Columns

_LEFT_OUT = "count_cum_dead is not tested: "
_SOME_AGES = "DemoKin adds up only the ages in its output"


def from_demokin(part: pd.DataFrame, columns: Columns, question: Question) -> tuple[pd.DataFrame, str]:
    """The rows that can be tested, and a note on how or why not."""
    if question.periods:
        return part[:0], _LEFT_OUT + (
            "for a period, DemoKin adds up one year's deaths over Focal's ages, which is not what anyone has lived "
            "through."
        )
    if why := _incomplete(part, columns, question):
        return part[:0], _LEFT_OUT + why
    step = question.rates.step
    later = {column: part[column] + step for column in ("age_focal", "year") if column in part}
    older = "a year" if step == 1 else f"{step} years"
    return part.assign(**later), (
        "count_cum_dead includes the current age's deaths, so it is compared with the simulation's cumulative deaths "
        f"when Focal is {older} older."
    )


def _incomplete(part: pd.DataFrame, columns: Columns, question: Question) -> str:
    """Why the sums leave out some ages. Rows that were picked after the sums were made do no harm."""
    table, step, part = columns.table, question.rates.step, part.sort_values("age_focal")
    lives = part.groupby([*question.view_dims, *CELL, "stage", "age_kin"])
    before = lives.expected.shift(fill_value=0)
    after_gap = part.age_focal - lives.age_focal.shift(fill_value=-step) > step
    by_year = "without output_cohort, DemoKin starts its sum anew in each year."
    if "deaths" not in table or table.deaths[part.index].isna().all():
        if question.cohorts and all(name in table and table[name].notna().any() for name in ("year", "cohort")):
            return f"{by_year} Add count_dead to show whether it did here."
        return f"{_SOME_AGES}. Add count_dead to show whether it had them all." if after_gap.any() else ""

    deaths = table.deaths[part.index]
    leeway, known = 3 * part.rounding + 1e-9 * part.expected, deaths.notna()
    if (before > 10 * leeway).any() and ((part.expected - deaths).abs() <= leeway)[known].all():
        return by_year if question.cohorts else "it only repeats count_dead."
    skipped = after_gap & (deaths > leeway)
    if skipped.any() and ((part.expected - before - deaths).abs() <= leeway)[skipped].all():
        first = part.age_focal.min()
        return f"{_SOME_AGES}, and " + (f"it starts at age {first}, not at birth." if first else "some are missing.")
    return ""
