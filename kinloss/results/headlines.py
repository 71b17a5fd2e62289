"""The headline of a result that is by kin and age of Focal."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import xarray as xr

from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kinloss.display.glance import Column, shown_ages
from kinloss.display.headline import Headline
from kinloss.display.labels import kin_label
from kinloss.display.method_notes import focal_words, kept, model_notes, rates_words
from kinloss.results.result import Intervals

Arrays = dict[str, xr.DataArray]

EXACT = "Exact values are computed from the kinship model, without simulation or approximation."
MATRIX = "The model's means come from the matrix kinship model."


def by_kin_headline(
    question: Question,
    title: str,
    arrays: Arrays,
    columns: Sequence[Column],
    notes: Iterable[str],
    drawn: Intervals | None = None,
    usual: Mapping[str, Sequence[Any]] | None = None,
) -> Headline:
    """By default it shows deaths from any cause, at two ages, in the last year or cohort."""
    # The kin keep their order, which aligning arrays with different kin would lose.
    order = dict.fromkeys(kin for array in arrays.values() for kin in array.kin.values.tolist())
    data = xr.Dataset({name: array.reindex(kin=list(order)) for name, array in arrays.items()})
    shown: dict[str, Sequence[Any]] = {"cause": [ALL], "measure": ["cumulative_deaths"]}
    shown |= {"age_focal": shown_ages(question), "year": question.periods[-1:], "cohort": question.cohorts[-1:]}
    said = [focal_words(question), *notes, *model_notes(question)]
    if drawn:
        said.append(f"Intervals come from {drawn.record['draws']:,} draws of the rates.")
        said += kept(drawn.record["notes"])
    return Headline(
        title,
        rates_words(question),
        data,
        ("measure", "year", "cohort", "kin", "cause", "age_focal", "part"),
        columns,
        said,
        {**shown, **(usual or {})},
        {"kin": partial(kin_label, question=question)},
        drawn.record["level"] if drawn else 0.95,
    )


def estimates(name: str, summary: xr.Dataset, statistic: str) -> Arrays:
    """A statistic of a `summary` under a column's name, with its standard error if it has one."""
    return {name + end: summary[statistic + end] for end in ("", "_se") if statistic + end in summary}


def bounds(name: str, drawn: Intervals | None, statistic: str) -> Arrays:
    """The ends of a statistic's interval, if the rates were drawn."""
    if drawn is None:
        return {}
    return {f"{name}_{end}": drawn.data[end].sel(statistic=statistic, drop=True) for end in ("low", "high")}


def living_and_lost(arrays: Arrays) -> Arrays:
    """Each array's two measures apart. Of the living, the share with at least one becomes the share with none."""
    found = {}
    for name, array in arrays.items():
        living, found[f"lost_{name}"] = (array.sel(measure=one, drop=True) for one in ("living", "cumulative_deaths"))
        turned = {"share": "share", "share_low": "share_high", "share_high": "share_low"}
        found[f"living_{turned.get(name, name)}"] = (1 - living if name in turned else living).where(array.cause == ALL)
    return found
