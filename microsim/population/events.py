"""Rates estimated back from a pedigree, as a demographer would from a register."""

from typing import Any

import numpy as np
import pandas as pd
from numba import njit

from kin_inputs.rates import Floats, Rates
from microsim.population.pedigree import UNKNOWN, Pedigree
from microsim.population.plan import Plan
from microsim.population.ratios import ratio
from microsim.tally import Integers

EXPOSURE, BIRTHS, DEATHS = range(3)


def count_events(pedigree: Pedigree, rates: Rates, plan: Plan) -> Integers:
    """Steps begun, births, and deaths from each cause, by (row, sex, age, event).

    Years before the first of the rates count in row 0, and the rows go on past their last to the plan's end.
    """
    rows = max(plan.end, 0) + 1 if rates.changing else 1
    events = np.zeros((rows, len(rates.sexes), rates.n_ages, DEATHS + len(rates.causes)), np.int64)
    _count(pedigree, plan.start, plan.end, plan.first_cohort, events)
    return events


@njit(cache=True, nogil=True)
def _count(pedigree: Pedigree, start: int, end: int, first_cohort: int, events: Any) -> None:
    mother, father, sex, birth, death, cause = pedigree
    last_row, top, span = len(events) - 1, events.shape[2] - 1, start - first_cohort + 1
    dying = np.zeros((end + 2 - first_cohort, events.shape[1], span), np.int32)
    for i in range(len(sex)):
        age = death[i] - birth[i]
        dying[birth[i] - first_cohort, sex[i], age] += 1
        if death[i] <= end:
            events[min(max(death[i], 0), last_row), sex[i], min(age, top), DEATHS + cause[i]] += 1
        for s, parent in enumerate((mother[i], father[i])):
            if parent != UNKNOWN:
                step = birth[i] - 1
                events[min(max(step, 0), last_row), s, min(step - birth[parent], top), BIRTHS] += 1
    for cohort in range(len(dying)):
        for s in range(dying.shape[1]):
            alive = 0
            for age in range(span - 1, -1, -1):
                alive, time = alive + dying[cohort, s, age], first_cohort + cohort + age
                if start <= time <= end:
                    events[min(max(time, 0), last_row), s, min(age, top), EXPOSURE] += alive


def _rows(rates: Rates, n: int) -> Any:
    return np.minimum(np.arange(n), len(rates.survival) - 1)


def with_male_rates(rates: Rates, events: Integers) -> Rates:
    """`rates`, with men's fertility scaled in each year to the births that they had.

    Women decide how many children are born, so only the age pattern of men's fertility is as given. Its level
    goes on changing after the last year of the rates, so their years are extended to the last of `events`.
    """
    rows = _rows(rates, max(len(events), len(rates.survival)))
    fertility, men = rates.fertility[rows], events[:, 1]
    births, given = men[..., BIRTHS].sum(axis=1), (men[..., EXPOSURE] * fertility[: len(men), 1]).sum(axis=1)
    known = np.flatnonzero(births)
    if len(known):
        fertility[:, 1] *= np.interp(np.arange(len(rows)), known, births[known] / given[known])[:, None]
    notes, years = [], rates.years
    if len(rows) > len(rates.survival):
        notes.append(f"The data end in {years[-1]}, and that year's rates are held after it.")
        years = tuple(range(years[0], years[0] + len(rows)))
    levels = np.unique(np.round(fertility[:, 1].sum(axis=1) / rates.fertility[rows, 1].sum(axis=1), 3))
    factor = " to ".join(f"{level:.3f}" for level in np.unique(levels[[0, -1]]))
    notes.append(f"Men's fertility is what resulted in the population: {factor} times that given.")
    held = {name: getattr(rates, name)[rows] for name in ("survival", "cause_shares", "female_share")}
    return rates.replace(fertility=fertility, years=years, notes=(*rates.notes, *notes), **held)


def estimates_table(rates: Rates, events: Integers) -> pd.DataFrame:
    """`fx`, `qx` and `qx` by cause, from `events` (replicate, row, sex, age, event), beside those of `rates`."""
    rows = _rows(rates, events.shape[1])
    dying = 1 - rates.survival[rows]
    # A one-sex pedigree has daughters only, and fx is for births of both sexes.
    followed = rates.birth_shares[rows].sum(axis=1)[:, None, None]
    kinds: list[tuple[str, str, Floats, Any, Any]] = [
        ("fx", "", rates.fertility[rows], events[..., BIRTHS], followed),
        ("qx", "all", dying, events[..., DEATHS:].sum(axis=-1), 1.0),
    ]
    for c, cause in enumerate(rates.causes if rates.has_causes else ()):
        kinds.append(("qx", cause, dying * rates.cause_shares[rows, ..., c], events[..., DEATHS + c], 1.0))
    exposure = events[..., EXPOSURE]
    lived = exposure.any(axis=0)
    row, sex, age = np.nonzero(lived)
    keys = ({"year": rates.years[0] + row} if rates.changing else {}) | {"sex": np.array(rates.sexes)[sex], "age": age}
    tables = []
    for name, cause, given, counts, share in kinds:
        estimate, error = (values / share for values in ratio(counts, exposure))
        columns = {"expected": given, "estimated": estimate, "standard_error": error}
        columns |= {"events": counts.sum(axis=0), "exposure": exposure.sum(axis=0)}
        tables.append(pd.DataFrame(keys | {"rate": name, "cause": cause} | {k: v[lived] for k, v in columns.items()}))
    return pd.concat(tables, ignore_index=True)
