"""The headline of an analysis's answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import xarray as xr

from kin_inputs.errors import InputError
from kin_inputs.question import Question
from kinloss.display.glance import Column, shown_ages
from kinloss.display.headline import Headline, Tabled
from kinloss.display.labels import METHOD_LABELS, kin_label
from kinloss.display.method_notes import focal_words, model_notes, rates_words
from kinloss.results.headlines import MATRIX

_COLUMNS = (
    Column("value", "Value"),
    Column("baseline", "Baseline"),
    Column("scenario", "Scenario"),
    Column("difference", "Scenario less baseline", signed=True),
)
_INDICATORS = {"lambda": "Growth factor, λ", "r0": "Net reproduction rate, R0", "generation_time": "Generation time"}


@dataclass(frozen=True, eq=False)
class Answer(Tabled):
    """What an analysis gave, and the questions behind it."""

    data: xr.Dataset
    questions: Sequence[Question]

    def headline(self) -> Headline:
        if not isinstance(self.data, xr.Dataset) or not {"value", "difference"} & set(self.data.data_vars):
            raise InputError("Give the Dataset that an analysis returns, such as analysis.deaths(), or a part of it.")
        first = self.questions[0]
        # What was selected from the answer is still named in the table.
        data = self.data.expand_dims([name for name, labels in self.data.coords.items() if not labels.dims])
        data = data.rename({old: new for old, new in (("se", "value_se"), ("source", "method")) if old in data})
        data = data.rename(kin_type="kin") if "kin_type" in data.dims else data
        keys = sorted(map(str, data.dims), key=lambda dim: {"kin": -1, "age_focal": 1, "method": 2}.get(dim, 0))
        simulated = "value_se" in data or "difference_se" in data
        notes = [focal_words(first)] * ("age_focal" in data.dims)
        notes += [MATRIX] * (not simulated or "method" in data.dims)
        notes += ["Simulated values come from independent families."] * simulated
        usual: dict[str, Sequence[Any]] = {"age_focal": shown_ages(first)}
        usual |= {"year": first.periods[-1:], "cohort": first.cohorts[-1:]}
        words: dict[str, Any] = {"kin": partial(_kin, question=first), "method": METHOD_LABELS.get}
        words |= {"indicator": _INDICATORS.get, "relative_age": lambda name: name.replace("_", " ")}
        notes += [note for question in self.questions for note in model_notes(question)]
        columns = [one._replace(decimals=3) if "indicator" in data.dims else one for one in _COLUMNS]
        title = self.data.attrs.get("title", "Kin")
        return Headline(title, rates_words(*self.questions), data, keys, columns, notes, usual, words)


def _kin(name: str, question: Question) -> str:
    try:
        return kin_label(name, question)
    except InputError:
        return name
