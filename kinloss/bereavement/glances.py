"""What the kinds of bereavement result show of themselves, and their verdict."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd

from compare.checks import Checks
from kin_inputs.errors import InputError
from kin_inputs.kin import SELECTED
from kin_inputs.rates import ALL
from kinloss.display.glance import UNTESTED, Block, Curve, Verdict
from kinloss.display.intervals import widened
from kinloss.display.labels import METHOD_LABELS, cause_label, loss_label, parent_label
from kinloss.display.selection import source
from kinloss.results import wording
from kinloss.results.result import Result, Tables
from microsim.population.losses import PopulationLosses

EVENTS = {
    "own_death": "Own death",
    "child_death": "A child's death",
    "child_lifespan": "The child's age at it",
}
_MEASURES = {"prevalence": "Children now", "cohort_risk": "Cohort risk", "period_risk": "Period risk"}
_WORDS: dict[str, Callable[[str], str]] = {
    "cause": cause_label,
    "event": EVENTS.__getitem__,
    "measure": _MEASURES.__getitem__,
}
_FORMULAS = {
    "product": "The column product is from the papers' product formula, which approximates the exact value.",
    "binomial": "The column binomial is from the papers' formula, which gives both parents the same chance of dying.",
}


class LossResult(Result):
    """A result that has exact values, and is tested against its `sample` if it has one."""

    def check(self) -> Checks:
        raise NotImplementedError

    @property
    def testable(self) -> bool:
        return self.sample is not None

    @property
    def untested(self) -> list[str]:
        """The kin whose simulated values are not tested."""
        return []

    @cached_property
    def checks(self) -> Checks | None:
        return self.check() if self.testable else None

    @property
    def verdict(self) -> Verdict:
        names = ", ".join(map(_name, self.untested))
        untested = f"The simulated populations have no independent check here for: {names}."
        if not (self.checks and self.sample):
            return Verdict(None, untested) if self.untested else UNTESTED
        return wording.verdict(self.checks, self.size_words, [untested] * bool(self.untested), _name)

    @property
    def size_words(self) -> str:
        sample: object = self.sample
        if isinstance(sample, PopulationLosses):
            return f"{sample.replicates:,} simulated populations of {sample.people:,} people"
        return f"{self.sample.families:,} simulated families" if self.sample else ""

    @property
    def source(self) -> str:
        """The rates and all the years or cohorts asked for, for a title."""
        question = self.question
        years = question.periods or question.cohorts
        span = "-".join(map(str, sorted({*years[:1], *years[-1:]})))
        return source(question, {dim + "s" * (len(years) > 1): span for dim in question.view_dims})

    def with_checks(self, tables: Tables) -> Tables:
        return tables | ({"checks.csv": self.checks.table} if self.checks else {})


def _name(kin: str) -> str:
    return kin.replace(SELECTED, "kin taken together").replace("_", " ")


def refuse_time(year: int | None, cohort: int | None) -> None:
    if year is not None or cohort is not None:
        raise InputError(
            "The figures of bereavement cover all the run's years at once. Leave out the period and cohort."
        )


def last(rows: pd.DataFrame, time: str) -> tuple[pd.DataFrame, str]:
    """The rows of the last year or cohort, and words for which that is."""
    if time not in rows or rows[time].isna().all():
        return rows, ""
    return rows[rows[time] == rows[time].max()], f" ({'born in ' * (time == 'cohort')}{rows[time].max()})"


def by_method_block(
    title: str, rows: pd.DataFrame, keys: list[str], column: str, usual: str, share: str | None = None
) -> Block:
    """A `column` of a long table, with a column for each method. Any `share` is shown beside it."""

    def cell(row: "pd.Series[Any]") -> str:
        low, high = (row.get(f"{column}_rates_{end}", float("nan")) for end in ("low", "high"))
        form = widened(usual, low, high)
        text = form.format(row[column]) if pd.notna(row[column]) else "-"
        if share and pd.notna(row[share]):
            text += f" = {row[share]:.1%}"
        if pd.notna(error := row.get(f"{column}_se")):
            text += f" (SE {form.format(error)})"
        if pd.notna(low):
            text += f" [{form.format(low)} to {form.format(high)}]"
        return text

    # A key that is "all" throughout says nothing.
    keys = [key for key in keys if (rows[key] != ALL).any()]
    words = _WORDS | {"kin": parent_label if "kin" in rows and "both_parents" in set(rows.kin) else loss_label}
    cells = rows.assign(
        text=rows.apply(cell, axis=1), **{key: rows[key].map(words[key]) for key in words.keys() & keys}
    )
    wide = cells.pivot_table("text", keys, "method", aggfunc="first", sort=False).fillna("").reset_index()
    said = [sentence for method, sentence in _FORMULAS.items() if method in wide]
    said += ["Square brackets hold the interval that comes from uncertain rates."] * (f"{column}_rates_low" in rows)
    note = " ".join(said)
    return Block(title, wide.rename(columns={key: key.replace("_", " ").capitalize() for key in keys}), note, len(keys))


def method_curves(rows: pd.DataFrame, x: str, column: str, scale: float = 1) -> list[Curve]:
    return [
        Curve(METHOD_LABELS[str(method)], str(method), own[x].to_numpy(float), scale * own[column].to_numpy(float))
        for method, own in rows.groupby("method", sort=False)
    ]
