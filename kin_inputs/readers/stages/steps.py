"""Rates in steps of several years.

A row is spread evenly over its ages and years, read as single years are, and put together again. So the
readers' layouts, checks and messages all serve, and nothing is smoothed.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.lifetime import life_table_deaths
from kin_inputs.readers.counting import in_steps
from kin_inputs.readers.headers import WITHOUT_AGE
from kin_inputs.readers.notes import IMPORTANT, Notes, spans
from kin_inputs.readers.records import Source

_TOTALS = ("deaths", "births", "population", "parent_ages", "percent_fx")
_OF_SINGLE_AGES = ("The last age", "Nobody outlives")  # notes that would name the last age of the last step


def single_years(source: Source, step: int, notes: Notes) -> Source:
    """The source with a record for each year of age, and with each year standing for its step."""
    records = source.records
    if (records.quantity == "lx").any() and not records.quantity.isin(["px", "qx", "mx"]).any():
        raise InputError(f"{source.name}: --step can't take lx alone. Give px, the chance of surviving each step.")
    records = records[~records.quantity.isin(["lx", "ax"])]
    years = np.unique(records["first"])
    if len(years) > 1 and np.diff(years).min() >= step:
        single = records["first"] == records["last"]
        records = records.assign(last=records["last"].where(~single, records["first"] + step - 1))
    elif len(years) > 1:
        notes.add(f"{source.name}: each step of several years uses the values of its first year.")
    aged = ((records.start >= 0) & ~records.quantity.isin(WITHOUT_AGE)).to_numpy()
    width = _widths(source.name, records[aged], step)
    rows = records[aged].iloc[np.repeat(np.arange(len(width)), width)].reset_index(drop=True)
    start = rows.start + np.arange(len(rows)) - np.repeat(np.cumsum(width) - width, width)
    part, quantity, value = 1 / np.repeat(width, width), rows.quantity, rows.value
    # A publisher's fertility is a yearly rate. In the user's own table, as in published models, it is per step.
    per_step = source.layout.kind.startswith(("a tidy", "a matrix"))
    if (quantity == "fx").any():
        meaning = f"births per step. If it is a yearly rate, multiply it by {step}" if per_step else "a yearly rate"
        notes.add(f"{IMPORTANT}{source.name}: fertility is taken as {meaning}.")
    value = value.mask(quantity.isin(_TOTALS) | ((quantity == "fx") & per_step), value * part)
    value = value.mask(quantity == "px", value**part).mask(quantity == "qx", 1 - (1 - value).abs() ** part)
    rows = rows.assign(start=start, end=start + 1, value=value)
    return replace(source, records=pd.concat([rows, records[~aged]], ignore_index=True))


def _widths(name: str, rows: pd.DataFrame, step: int) -> NDArray[np.int64]:
    """The years that each row covers: a step, or a part of the first where it is split into 0 and 1-4."""
    start, end = rows.start.to_numpy(), rows.end.to_numpy()
    width = np.full(len(rows), step)
    if step > 2 and (start == 1).any() and not rows.quantity[start == 1].isin(["fx"]).all():
        width = np.select([start == 0, start == 1], [1, step - 1], step)
    uneven = ((start + width) % step != 0) & (start > 0)
    stated = np.isfinite(end) & (end != start + width)
    if (bad := uneven if uneven.any() else stated).any():
        raise InputError(
            f"{name}, line {rows.line[bad].iloc[0]}: with --step {step} each row is one step, but the row for age "
            f"{start[bad][0]:g} is not. Give ages 0, {step}, {2 * step}, …, or leave out --step."
        )
    return width


def in_whole_steps(single: dict[str, Any], step: int, first_years: set[int]) -> dict[str, Any]:
    """The attributes of rates by step, from those by single year."""
    years = single["years"][::step]
    if years and len(first_years) > 1 and years[0] not in first_years:
        raise InputError(f"No step begins in {years[0]}. Choose among {spans(first_years)}.")

    def grouped(array: Floats) -> Floats:
        return array[::step].reshape(-1, array.shape[1], array.shape[2] // step, step, *array.shape[3:])

    survival = grouped(single["survival"])
    stepped: dict[str, Floats] = {
        name: grouped(single[name]).sum(axis=3) for name in ("fertility", "population", "parent_ages") if name in single
    }
    stepped |= {"survival": survival.prod(axis=3), "female_share": single["female_share"][::step]}
    if "cause_shares" in single:
        dying = life_table_deaths(np.pad(survival, [(0, 0)] * 3 + [(0, 1)]))[..., :-1, None] + 1e-200
        stepped["cause_shares"] = (grouped(single["cause_shares"]) * dying).sum(axis=3) / dying.sum(axis=3)
    last = (survival.shape[2] - 1) * step
    notes = [note for note in single["notes"] if not note.startswith(_OF_SINGLE_AGES)]
    notes.append(f"Each row is one step of {step} years, and ages and years are labelled by the step's start.")
    if stepped["survival"][..., -1].any():
        notes.append(f"The last age group, {last}+, is an open class: those who survive a step stay in it.")
    span = "-".join(map(str, dict.fromkeys((*years[:1], *years[-1:]))))
    name = f"{single['name'].removesuffix(spans(single['years'])).strip()} {span}".strip()
    events = single["events"] and in_steps(single["events"], step, single["survival"], single["fertility"])
    return single | stepped | {"events": events, "years": years, "step": step, "notes": tuple(notes), "name": name}
