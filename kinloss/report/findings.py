"""The verdict and its tables, ready for a template."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kinloss.display.labels import cause_label, count_label, kin_label, late_age, points, view_labels
from kinloss.results.advice import grades_block
from kinloss.results.validation import Validation
from kinloss.results.wording import TEST_NAMES, where_worst

_MOST_FAILURES = 20


class Table(NamedTuple):
    """Text for a table whose first column names its rows."""

    caption: str
    header: list[str]
    rows: list[list[str]]


def verdict_parts(result: Validation) -> dict[str, Any]:
    """The top of the page: the verdict and the grades, with kin called by their labels."""
    question, words = result.question, result.verdict
    grades = grades_block(result.advice, result.approximations, question)
    assert grades.table is not None
    rows = [[_grade_label(kin, question), *cells] for kin, *cells in grades.table.itertuples(index=False)]
    return {
        "verdict": replace(words, advice=()),
        "finding": words.advice[0],
        "advice": words.advice[1:],
        "grades": Table(grades.title, list(grades.table), rows),
        "grades_note": grades.note,
        "gap": _gap(result),
        "failures": _failures(result),
    }


def _grade_label(kin: str, question: Question) -> str:
    return kin_label(kin, question) if kin in question.groups else kin


def _failures(result: Validation) -> Table | None:
    if result.means.agree:
        return None
    failures, rows = result.means.failures, []
    for row in failures.head(_MOST_FAILURES).itertuples():
        ages = str(row.first_age) if row.first_age == row.last_age else f"{row.first_age}–{row.last_age}"
        worst, test = where_worst(row), TEST_NAMES.get(row.what, row.what)
        what = [kin_label(row.kin, result.question), count_label(row.measure), cause_label(row.cause), test]
        rows.append([*what, f"{row.tests:,}", ages, worst, f"{row.expected:.4g}", f"{row.observed:.4g}"])
    more = f" These are the first {len(rows)} of {len(failures):,}." if len(failures) > len(rows) else ""
    header = ["Kin", "Count", "Cause", "Test", "Failed", "Ages", "Worst", "Expected", "Simulated"]
    return Table(
        f"Where the tests fail, worst first.{more} checks.csv and pooled_checks.csv have every test.", header, rows
    )


def _gap(result: Validation) -> Table | None:
    """The parts of a population's gap from the published model, if they were asked for."""
    if result.gap is None:
        return None
    glance, question = result.gap.glance(), result.question
    rows = [
        [kin_label(kin, question), str(age), f"{100 * model:.1f}", f"{100 * seen:.1f}", *map(_points, parts)]
        for kin, age, model, seen, *parts in glance.itertuples()
    ]
    when = f" ({view_labels(question)[-1]})" if question.view_dims else ""
    caption = (
        f"The share who have lost at least one{when}, %, at the age where the population most surely differs from "
        "the published model, and the parts of that gap in points. gap.csv has every age, and standard errors."
    )
    parts = [name.replace("_", " ").capitalize() for name in glance.columns[3:]]
    return Table(caption, ["Kin", "Age", "Published model", "Population", *parts], rows)


def _points(share: float) -> str:
    return points(share).replace("-", "−")


def overview(result: Validation) -> list[Table]:
    """For each period or cohort, deaths from any cause by one late age. It stands in for the charts."""
    question, summary, tables = result.question, result.simulation.summary, []
    age = late_age(question, question.age_labels)
    columns = {
        "Model mean": result.projection.pooled(),
        "Simulated mean": summary["mean"],
        "Standard error": summary.mean_se,
        "Variance": summary.variance,
        "At least one, %": 100 * summary.prevalence,
        "Poisson, %": 100 * result.approximations.data.prevalence.sel(approximation="poisson"),
    }
    at = {"measure": "cumulative_deaths", "cause": ALL, "age_focal": age}
    values = np.stack([array.sel(at).values.reshape(question.n_views, -1) for array in columns.values()], axis=-1)
    for label, by_kin in zip(view_labels(question), values, strict=True):
        rows = [
            [kin_label(kin, question), *("" if np.isnan(value) else f"{value:#.4g}" for value in row)]
            for kin, row in zip(question.groups, by_kin, strict=True)
        ]
        caption = f"Deaths of kin from any cause before Focal is {age}{f', {label}' if label else ''}."
        tables.append(Table(caption, ["Kin", *columns], rows))
    return tables
