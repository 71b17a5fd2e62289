"""Rates as tidy tables, which `read_rates` reads back."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kin_inputs.rates import Rates


def rates_table(rates: Rates) -> pd.DataFrame:
    """A row for each year, sex and age: px, fx, female_share, and any population or given π."""
    table = _keys(rates)
    columns = {
        "px": rates.survival,
        "fx": rates.fertility,
        "population": rates.population,
        "parent_ages": rates.parent_ages,
        "female_share": np.broadcast_to(rates.female_share[:, None, None], rates.survival.shape),
    }
    return table.assign(**{name: array.ravel() for name, array in columns.items() if array is not None})


def causes_table(rates: Rates) -> pd.DataFrame:
    """A row for each year, sex, age and cause, with its share of the deaths."""
    return _keys(rates, cause=rates.causes).assign(share=rates.cause_shares.ravel())


def _keys(rates: Rates, **more: Sequence[str]) -> pd.DataFrame:
    axes = {"year": rates.years, "sex": rates.sexes, "age": range(rates.n_ages), **more}
    axes = {name: labels for name, labels in axes.items() if len(labels)}
    return pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
