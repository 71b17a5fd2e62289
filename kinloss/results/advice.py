"""The grades of the papers' formulas in plain words, and what to use in their place."""

from typing import Any

import pandas as pd

from compare.advice import REACHED
from compare.grades import ADEQUATE, INADEQUATE, UNDECIDED, Grades
from kin_inputs.kin import SELECTED
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kinloss.display.glance import Block
from kinloss.display.labels import METHOD_NAMES, kin_label, kin_name, listed, points

_GRADE_WORDS = {ADEQUATE: "holds", INADEQUATE: "fails", UNDECIDED: "undecided"}
_FORMULAS = {"poisson": "The Poisson formula", "binomial": "The binomial formula"}
_SHOWN = 0.0005  # an error below this rounds to 0.0 points


def grades_block(advice: pd.DataFrame, grades: Grades, question: Question) -> Block:
    """How the papers' formula fares for each kin."""
    rows = [
        (
            kin_label(row.kin, question),
            METHOD_NAMES[row.formula],
            _overall(row),
            _worst(row, grades),
            _GRADE_WORDS[row.grade],
        )
        for row in _lifetime(advice).itertuples()
    ]
    title = (
        "Published studies turn a mean number of deaths into the share of people who have lost at least one "
        "relative. They use a binomial formula for ancestors, and a Poisson formula for other kin. The table gives "
        "the error of that share, in percentage points. A plus sign means that it is overstated."
    )
    some = " asked for" * (len(question.ages) < question.rates.n_ages)
    tolerance = 100 * grades.tolerance
    note = (
        f"Population is the error among people of all ages together, weighting each age{some} by the people alive. "
        f"Worst is the largest error for any cause, at any age of Focal that at least 1 newborn in {1 / REACHED:g} "
        f"reaches. A formula holds if the worst is within {tolerance:g} point{'s' * (tolerance != 1)}."
    )
    if not grades.is_exact:
        note += " These errors come from the simulation, so each is shown only as far as it exceeds chance."
    return Block(title, pd.DataFrame(rows, columns=["Kin", "Formula", "Population", "Worst", "Grade"]), note)


def finding(advice: pd.DataFrame, grades: Grades, question: Question) -> str:
    """The largest errors for the population, then the worst at any age, then that for a single year's deaths."""
    lifetime, yearly = _lifetime(advice), advice[advice.measure == "deaths"]
    seen = lifetime[lifetime.population_error.abs() > lifetime.population_margin.clip(lower=_SHOWN)]
    largest = list(seen.loc[seen.population_error.abs().nlargest(3).index].itertuples())
    people = "the population" if len(question.ages) == question.rates.n_ages else "people of the ages covered"
    if largest:
        first, *others = largest
        more = listed([f"{points(row.population_error)} for {kin_name(row.kin, question)}" for row in others] or [""])
        whose = "these kin" if first.kin == SELECTED else f"their {kin_name(first.kin, question).removeprefix('all ')}"
        sentences = [
            f"The papers' formula {'overstates' if first.population_error > 0 else 'understates'} the share of "
            f"{people} who have lost any of {whose} by "
            f"{_overall(first)[1:]} points.{f' The next largest errors are {more}.' if len(others) > 1 else ''}"
        ]
    else:
        limit = (lifetime.population_error.abs() + lifetime.population_margin).max()
        sentences = [f"The papers' formulas give the share of {people} who have lost kin to {_within(limit)}."]
    if worst := _worst_of(lifetime, grades, question):
        sentences.append(f"At ages that people reach, the worst error is {worst}.")
    if worst := _worst_of(yearly, grades, question):
        return " ".join([*sentences, f"For deaths in a single year it is {worst}."])
    return " ".join(
        [*sentences, f"For deaths in a single year, no error {'shows' if grades.is_exact else 'exceeds chance'}."]
    )


def what_to_use(advice: pd.DataFrame, question: Question, better: str) -> list[str]:
    """For each kin, the formula that is good enough, or the ages at which to use the `better` value."""
    lifetime = _lifetime(advice)

    def names(rows: pd.DataFrame) -> str:
        return listed([kin_name(kin, question) for kin in rows.kin])

    good, failing = (lifetime[lifetime.grade == grade] for grade in (ADEQUATE, INADEQUATE))
    lines = [
        f"{_FORMULAS[str(f)]} is good enough for {names(rows)}." for f, rows in good.groupby("formula", sort=False)
    ]
    if len(failing):
        each = [f"{kin_name(row.kin, question)} {_ages(row)}" for row in failing.itertuples()]
        lines.append(f"Use the {better} value for {'; '.join(each)}. The ages are Focal's, not the relatives'.")
    if len(mended := failing[failing.negative_binomial == ADEQUATE]):
        lines.append(f"If you know the variance, a negative binomial is good enough for {names(mended)}.")
    if len(undecided := lifetime[lifetime.grade == UNDECIDED]):
        remedy = "Leave out --no-exact" if better == "exact" else "Simulate more"
        lines.append(f"This run is too small to judge the formula for {names(undecided)}. {remedy} to settle it.")
    return lines


def _lifetime(advice: pd.DataFrame) -> pd.DataFrame:
    return advice[advice.measure == "cumulative_deaths"]


def _within(limit: float) -> str:
    return f"within {max(100 * limit, 0.1):.1f} points"


def _overall(row: Any) -> str:
    error, margin = row.population_error, row.population_margin
    if not margin:
        return points(error)
    if abs(error) <= margin:
        return f"under {100 * (abs(error) + margin) + 0.05:.1f}"
    return f"{points(error)} ± {max(100 * margin, 0.1):.1f}"


def _worst(row: Any, grades: Grades) -> str:
    if not abs(row.worst_error) >= _SHOWN:
        return points(0) if grades.is_exact else "none beyond chance"
    return f"{points(row.worst_error)}{'' if grades.is_exact else ' or more'} at {row.age_focal}"


def _worst_of(rows: pd.DataFrame, grades: Grades, question: Question) -> str:
    if not (sizes := rows.worst_error.abs()).max() >= _SHOWN:
        return ""
    row = next(rows.loc[[sizes.idxmax()]].itertuples())
    cause = "" if row.cause == ALL else f" who died of {row.cause}"
    when = "".join(f", {dim} {getattr(row, dim)}" for dim in question.view_dims if question.n_views > 1)
    size = f"{points(row.worst_error)} points{'' if grades.is_exact else ' or more'}"
    return f"{size}, for {kin_name(row.kin, question)}{cause} when Focal is {row.age_focal}{when}"


def _ages(row: Any) -> str:
    if pd.isna(row.first_age):
        return "at the oldest ages"
    return (
        f"at age {row.first_age:g}" if row.first_age == row.last_age else f"at ages {row.first_age:g}-{row.last_age:g}"
    )
