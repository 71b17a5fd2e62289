"""The headline of a result of bereavement, from its long table by method."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from kin_inputs.rates import ALL
from kinloss.bereavement.glances import LossResult
from kinloss.display.glance import Column
from kinloss.display.headline import Headline
from kinloss.display.method_notes import model_notes, rates_words
from kinloss.results.headlines import EXACT


def loss_headline(
    result: LossResult,
    title: str,
    rows: pd.DataFrame,
    keys: Sequence[str],
    columns: Sequence[Column],
    notes: Iterable[str],
    level: float,
    words: Mapping[str, Callable[[Any], str]] | None = None,
) -> Headline:
    """By default it shows the exact and simulated values, for any cause, in the last year or cohort."""
    question, sample = result.question, result.sample
    rows = rows.rename(columns=lambda name: name.replace("_rates_", "_"))
    rows = rows.drop(columns=[dim for dim in ("year", "cohort") if dim in rows and dim not in question.view_dims])
    said = [*notes, EXACT * ("exact" in set(rows.method))]
    if sample:
        said += [f"Simulated values come from {result.size_words} (seed {sample.seed}).", result.verdict.headline]
    if any(name.endswith("_low") for name in rows):
        said.append("Intervals come from draws of the rates.")
    usual: dict[str, Sequence[Any]] = {"cause": [ALL], "method": ["exact", "simulated"]}
    usual |= {"year": question.periods[-1:], "cohort": question.cohorts[-1:]}
    keys = ["year", "cohort", *keys, "method"]
    return Headline(
        title, rates_words(question), rows, keys, columns, [*said, *model_notes(question)], usual, words or {}, level
    )
