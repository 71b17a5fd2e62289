"""Readers of one input alone."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from kin_inputs.errors import InputError
from kin_inputs.rates import ALL, OTHER, SEXES
from kin_inputs.readers.assemble import mortality_arrays, mortality_sexes, mortality_years
from kin_inputs.readers.cause_choice import CauseChoice
from kin_inputs.readers.causes import LABELS, MEASURES, Causes
from kin_inputs.readers.gathering import Gatherer
from kin_inputs.readers.options import FileOptions, checked
from kin_inputs.readers.years import choose_years


def read_mortality(mortality: Any, *, sexes: str | None = None, **options: Unpack[FileOptions]) -> xr.DataArray:
    """Death rates mx by year, sex and single age, for a population whose fertility isn't needed.

    The input and options are those of `read_rates`. There is no year axis if the file has no years. The
    coordinate ``px`` holds the survival that `read_rates` would give; ``attrs`` holds notes and sources.
    """
    gatherer = Gatherer(checked(options))
    deaths = gatherer.catalog("mortality", mortality)
    gatherer.finish()
    modelled = mortality_sexes(deaths, sexes)
    years = choose_years(mortality_years(deaths, modelled), {}, gatherer.options.years, gatherer.notes)
    survival, rates = mortality_arrays(deaths, [], modelled, years, gatherer.notes)
    dims = ("year", "sex", "age")
    coords = {"year": years, "sex": list(modelled), "age": np.arange(rates.shape[2]), "px": (dims, survival)}
    attrs = {"notes": gatherer.notes.sentences(years), "sources": tuple(gatherer.hashes)}
    array = xr.DataArray(rates, coords, dims, "mx", attrs)
    return array.isel(year=0, drop=True) if years == [None] else array


def read_cause_bounds(causes: Any, **options: Unpack[FileOptions]) -> pd.DataFrame:
    """A GBD export's estimates with their bounds, in ages and causes that don't overlap.

    The columns are year, sex, age (a group's label), cause, one of deaths, mx or share, lower and upper.
    It is a tidy causes table, so a draw from the bounds can go back to `read_rates`. Deaths under none of
    the causes are ``other``, for which GBD gives no bounds: they equal its estimate.
    """
    gatherer = Gatherer(checked(options))
    catalog = gatherer.catalog("causes", causes)
    gatherer.finish()
    if not catalog.sources or not all(source.layout.bounds for source in catalog.sources):
        raise InputError(f"{catalog.names}: there are no bounds. Give a GBD export with val, lower and upper.")
    reader = Causes(catalog, CauseChoice(), gatherer.notes)
    known = catalog.years(MEASURES, LABELS["male"])
    years = choose_years({f"causes ({catalog.names})": known}, {}, gatherer.options.years, gatherer.notes)
    tables = []
    for blocks in dict.fromkeys(filter(None, (reader.blocks(sex, year) for year in years for sex in SEXES))):
        amounts = reader.amounts(blocks)
        ages = [amounts.label(group) for group in range(len(amounts.starts))]
        index = pd.MultiIndex.from_product([reader.names, ages], names=["cause", "age"])
        table = pd.DataFrame({blocks[0].quantity: amounts.values.ravel()}, index)
        for bound in ("lower", "upper"):
            table[bound] = table[blocks[0].quantity]
            for block in blocks:
                names, values = replace(block, column=bound).by_cause
                for name, row in zip(names, values.values, strict=True):
                    if name in reader.chosen and name not in (ALL, OTHER):
                        table.loc[name, bound] = np.nan_to_num(row)
        tables.append(table.reset_index().assign(year=blocks[0].period[0], sex=blocks[0].sex))
    result = pd.concat(tables, ignore_index=True)
    keys = ["year", "sex", "age", "cause"]
    return result[keys + [column for column in result if column not in keys]]
