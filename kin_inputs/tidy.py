"""Rates as tidy tables, which `read_rates` reads back when it is given the same `step`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.rates import Rates, checked_rates
from kin_inputs.stages import Stages


def rates_table(rates: Rates) -> pd.DataFrame:
    """A row for each year, sex and age: px, fx, female_share, and any population or given π.

    Stages other than parity each have their rows, and so do parities that differ in survival.
    """
    stages = checked_rates(rates).staged
    by_stage = rates.stages is not None and (not stages.parity or stages.differ_in("survival"))
    shape = (*rates.survival.shape, len(stages) if by_stage else 1)
    columns = {
        "px": stages.survival if by_stage else rates.survival[..., None],
        "fx": stages.fertility if by_stage and not stages.parity else rates.fertility[..., None],
    }
    if rates.population is not None:
        columns["population"] = rates.population[..., None] * (stages.shares if by_stage else 1)
    if rates.parent_ages is not None:
        columns["parent_ages"] = rates.parent_ages[..., None]
    columns["female_share"] = rates.female_share[:, None, None, None]
    table = _keys(rates, stage=stages.names if by_stage else ())
    return table.assign(**{name: np.broadcast_to(array, shape).ravel() for name, array in columns.items()})


def causes_table(rates: Rates) -> pd.DataFrame:
    """A row for each year, sex, age and cause, and stage if they differ, with its share of the deaths."""
    stages = checked_rates(rates).staged
    if stages.differ_in("cause_shares"):
        return _keys(rates, stage=stages.names, cause=rates.causes).assign(share=stages.cause_shares.ravel())
    return _keys(rates, cause=rates.causes).assign(share=rates.cause_shares.ravel())


def parity_table(rates: Rates) -> pd.DataFrame:
    """A row for each year, sex, age and parity, with the chance of a birth that the engines use."""
    stages = _stages(rates, parity=True)
    return _keys(rates, parity=stages.names).assign(birth_probability=stages.fertility.ravel())


def stages_table(rates: Rates) -> pd.DataFrame:
    """A row for each year, sex, age and possible move, with its chance given survival."""
    stages = _stages(rates, parity=False)
    table = _keys(rates, **{"from": stages.names, "to": stages.names}).assign(probability=stages.moves.ravel())
    return table[table.probability > 0].reset_index(drop=True)


def birth_stages_table(rates: Rates) -> pd.DataFrame:
    """A row for each stage of a mother and of her child, with the chance of the child's."""
    stages = _stages(rates, parity=False)
    pairs = pd.MultiIndex.from_product([stages.names] * 2, names=["mother", "child"]).to_frame(index=False)
    return pairs.assign(probability=stages.birth_stages.ravel())


def input_tables(rates: Rates) -> dict[str, pd.DataFrame]:
    """Every table that these rates have, under the keyword of `read_rates` that takes it."""
    tables = {"mortality": rates_table(rates)}
    if rates.population is not None:
        tables["population"] = tables["mortality"]
    if rates.has_causes:
        tables["causes"] = causes_table(rates)
    if rates.staged.parity:
        tables["parity"] = parity_table(rates)
    elif rates.stages is not None:
        tables |= {"stages": stages_table(rates), "birth_stages": birth_stages_table(rates)}
    return tables


def _stages(rates: Rates, parity: bool) -> Stages:
    stages = checked_rates(rates).stages
    if stages is None or stages.parity != parity:
        raise InputError(
            f"{rates.name} has no {'parity' if parity else 'stages other than parity'} to make a table of."
        )
    return stages


def _keys(rates: Rates, **more: Sequence[str]) -> pd.DataFrame:
    axes = {"year": rates.years, "sex": rates.sexes, "age": rates.age_labels, **more}
    axes = {name: labels for name, labels in axes.items() if len(labels)}
    return pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
