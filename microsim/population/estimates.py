"""Rates estimated back from a population's events, beside those that were given."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from kin_inputs.arrays import Floats
from kin_inputs.rates import ALL, Rates
from microsim.arrays import Integers
from microsim.population.departures import Departures
from microsim.population.events import BIRTHS, EXPOSURE, columns, possible_moves
from microsim.population.male_rates import with_male_level
from microsim.population.ratios import ratio


class _Rate(NamedTuple):
    """`expected` is (row, sex, age), and the counts have the replicate before those."""

    labels: dict[str, str]
    expected: Floats
    events: Integers
    exposure: Integers
    followed: Floats | float = 1.0  # the share of the events that the pedigree has


def _rows(rates: Rates, n: int) -> Integers:
    return np.minimum(np.arange(n), len(rates.survival) - 1)


def given_births(rates: Rates, events: Integers) -> Floats:
    """The births that the given rates would have brought to men, (row, age), from `events` (row, sex, age, column)."""
    rows, men = _rows(rates, len(events)), events[:, 1]
    if rates.stages is None or rates.stages.parity:
        return men[..., EXPOSURE] * rates.fertility[rows, 1]
    return (men[..., columns(rates, False)["stage_exposure"]] * rates.stages.fertility[rows, 1]).sum(axis=-1)


def with_male_rates(rates: Rates, events: Integers) -> Rates:
    """`rates`, with men's fertility scaled in each year to the births that they had."""
    births, given = events[:, 1, :, BIRTHS].sum(axis=1), given_births(rates, events).sum(axis=1)
    rows, known = np.arange(max(len(events), len(rates.survival))), np.flatnonzero(births * given)
    levels = np.interp(rows, known, births[known] / given[known]) if len(known) else np.ones(len(rows))
    notes = []
    if len(rows) > len(rates.survival):
        notes.append(f"The data end in {rates.years[-1]}, and that year's rates are held after it.")
    factor = " to ".join(dict.fromkeys(f"{level:.3f}" for level in (levels.min(), levels.max())))
    notes.append(
        "Every child needs one father, so the level of men's fertility follows from women's. In the population it "
        f"was {factor} times that given."
    )
    return with_male_level(rates, levels).replace(notes=(*rates.notes, *notes))


def fathers_ages(rates: Rates, events: Integers) -> pd.DataFrame:
    """The share of births at each age of the father: by the `given` male pattern, and as `simulated`."""
    births, given = events[:, 1, :, BIRTHS], given_births(rates, events)
    given *= (births.sum(axis=1) / np.maximum(given.sum(axis=1), 1e-300))[:, None]
    shares = {"given": given.sum(axis=0), "simulated": births.sum(axis=0)}
    table = pd.DataFrame({"age": rates.age_labels} | {name: n / max(n.sum(), 1) for name, n in shares.items()})
    return table[(table.given > 0) | (table.simulated > 0)].reset_index(drop=True)


def estimates_table(rates: Rates, departures: Departures, events: Integers) -> pd.DataFrame:
    """Every rate that `events` (replicate, row, sex, age, column) can estimate, beside the one given."""
    counts = {name: events[..., place] for name, place in columns(rates, departures.has_unions).items()}
    kinds = [*_vital(rates, counts), *(_unions(rates, departures, counts) if departures.has_unions else ())]
    blank = {"cause": ""} | ({} if rates.stages is None else {"stage": ALL, "to": ""})
    tables = []
    for labels, given, happened, exposure, followed in kinds:
        lived = exposure.any(axis=0)
        row, sex, age = np.nonzero(lived)
        keys: dict[str, object] = {"year": rates.years[0] + row * rates.step} if rates.changing else {}
        keys |= {"sex": np.array(rates.sexes)[sex], "age": age * rates.step}
        if departures.separates_by_duration:
            some, none = pd.array(age * rates.step, "Int64"), pd.array([None] * len(age), "Int64")
            keys["age"], keys["duration"] = (none, some) if labels["rate"] == "separation" else (some, none)
        estimate, error = (values / followed for values in ratio(happened, exposure))
        values = {"expected": np.broadcast_to(given, lived.shape), "estimated": estimate, "standard_error": error}
        values |= {"events": happened.sum(axis=0), "exposure": exposure.sum(axis=0)}
        tables.append(pd.DataFrame(keys | {"rate": ""} | blank | labels | {k: v[lived] for k, v in values.items()}))
    return pd.concat(tables, ignore_index=True)


def _vital(rates: Rates, counts: dict[str, Integers]) -> Iterator[_Rate]:
    """fx, qx and qx by cause; then the same by stage, where the stages differ, and the moves."""
    exposure, deaths, stages = counts["exposure"][..., 0], counts["deaths"], rates.stages
    rows = _rows(rates, exposure.shape[1])
    # A one-sex pedigree has daughters only, and fx is for births of both sexes.
    followed = rates.birth_shares[rows].sum(axis=1)[:, None, None]
    fertility, dying = rates.fertility[rows], (1 - rates.survival[rows])[..., None] * rates.cause_shares[rows]
    all_dying, by_stage = 1 - rates.survival[rows], []
    if stages is not None:
        opening, moves, (origin, to) = counts["stage_exposure"], counts["moves"], np.nonzero(possible_moves(rates))
        each = np.eye(len(stages), dtype=np.int64)
        moved = opening + moves @ (each[to] - each[origin])
        staged_dying = (1 - stages.survival[rows])[..., None] * stages.cause_shares[rows]
        staged_deaths = counts["stage_deaths"].reshape(*opening.shape, -1)
        differ = stages.differ_in("survival") or stages.differ_in("cause_shares")
        # A population's own mix of stages decides its rates by age. Parity is the exception, as it keeps them.
        if not stages.parity:
            fertility = _mixed(opening, stages.fertility[rows, ..., None])[..., 0]
        if differ:
            dying, all_dying = _mixed(moved, staged_dying), 1 - _mixed(moved, stages.survival[rows, ..., None])[..., 0]
        for k, name in enumerate(stages.names):
            births = counts["stage_births"][..., k]
            by_stage.append(
                _Rate({"rate": "fx", "stage": name}, stages.fertility[rows, ..., k], births, opening[..., k], followed)
            )
            if differ:
                own = (
                    1 - stages.survival[rows, ..., k],
                    staged_dying[..., k, :],
                    staged_deaths[..., k, :],
                    moved[..., k],
                )
                by_stage += _deaths(rates, {"stage": name}, *own)
        for m, (k, j) in enumerate(() if stages.parity else np.argwhere(possible_moves(rates)).tolist()):
            labels = {"rate": "move", "stage": stages.names[k], "to": stages.names[j]}
            by_stage.append(_Rate(labels, stages.moves[rows, :, :, k, j], moves[..., m], opening[..., k]))
    yield _Rate({"rate": "fx"}, fertility, counts["births"][..., 0], exposure, followed)
    yield from _deaths(rates, {}, all_dying, dying, deaths, exposure)
    yield from by_stage


def _mixed(people: Integers, values: Floats) -> Floats:
    """The mean of `values` (..., stage, any) over `people` (replicate, ..., stage)."""
    weights = people.sum(axis=0)[..., None]
    return np.clip((weights * values).sum(axis=-2) / np.maximum(weights.sum(axis=-2), 1), 0, values.max(axis=-2))


def _deaths(
    rates: Rates, labels: dict[str, str], dying: Floats, by_cause: Floats, deaths: Integers, exposure: Integers
) -> Iterator[_Rate]:
    yield _Rate({"rate": "qx", "cause": ALL} | labels, dying, deaths.sum(axis=-1), exposure)
    for c, cause in enumerate(rates.causes if rates.has_causes and deaths.shape[-1] == len(rates.causes) else ()):
        yield _Rate({"rate": "qx", "cause": cause} | labels, by_cause[..., c], deaths[..., c], exposure)


def _unions(rates: Rates, departures: Departures, counts: dict[str, Integers]) -> Iterator[_Rate]:
    separation, formation = departures.union_chances(rates, counts["exposure"].shape[1])
    women = {name: column[:, :, :1, :, 0] for name, column in counts.items() if column.shape[-1]}
    yield _Rate({"rate": "separation"}, separation[:, None], women["separations"], women["unions"])
    if departures.unions is not None:
        yield _Rate({"rate": "formation"}, formation[:, None], women["formations"], women["exposure"] - women["taken"])
