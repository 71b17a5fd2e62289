"""UN World Population Prospects: the R package's tables, the long CSV files and the portal's exports."""

import re

import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.readers.headers import UNNAMED, Column
from kin_inputs.readers.layout import Layout, plain_layout
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.table import Table

# The portal's indicators. The first to match counts.
_INDICATORS = {
    "qx": r"q\(x",
    "px": r"p\(x",
    "mx": r"m\(x|age.specific (mortality|death) rate",
    "sex_ratio": r"sex ratio at birth",
    "tfr": r"total fertility",
    "percent_fx": r"percent.*fertility",
    "fx": r"fertility rates? by age|age.specific fertility",
    "births": r"births by age",
    "deaths": r"^deaths by .*age",
    "population": r"^population by .*age",
}


def wpp_package(table: Table) -> Layout | None:
    if not table.has("countrycode"):
        return None
    layout = plain_layout(table, "a table of the UN's WPP package")
    if not any(column.year for column in layout.columns.values()):
        return None
    layout.periods_meet = True
    for position, column in layout.columns.items():
        layout.columns[position] = column._replace(unit=1e3)
    return layout


def wpp_csv(table: Table) -> Layout | None:
    if not table.has("locid", "time"):
        return None
    table = _central_variant(table)
    layout = plain_layout(table, "a UN WPP file")
    layout.periods_meet = True
    if table.has("agegrpstart", "agegrpspan"):  # spreadsheets turn the labels 1-4 and 5-9 into dates
        ages = map(_age, table.column("agegrpstart"), table.column("agegrpspan"))
        layout.labels["age"] = pd.Series(ages, table.cells.index, dtype=object)
    for position, column in layout.columns.items():
        layout.columns[position] = column._replace(unit=1e3, per=1e3 if column.quantity == "fx" else 1.0)
    return layout


def wpp_portal(table: Table) -> Layout | None:
    position = table.find("value")
    if position is None or table.find("indicatorname", "indicator") is None or not table.has("time"):
        return None
    table = _central_variant(table)
    names = table.column("indicatorname", "indicator")
    quantities = names.map({name: _indicator(name) for name in set(names)})
    if not (quantities != "").any():
        raise InputError(
            f"{table.name} holds only: {some_of(sorted(set(names)), separator='; ')}. Export mortality rates "
            "m(x,n), fertility rates by age of mother, or population by age and sex."
        )
    table = table.rows(quantities != "", "indicators that aren't rates or counts by age are left out.")
    layout = plain_layout(table, "an export of the UN's data portal")
    layout.labels["quantity"] = quantities[quantities != ""]
    layout.columns = {position: Column(UNNAMED)}
    layout.per = layout.labels["quantity"].map(lambda quantity: 1e3 if quantity == "fx" else 1.0)
    return layout


def _indicator(name: str) -> str:
    return next((found for found, pattern in _INDICATORS.items() if re.search(pattern, name.lower())), "")


def _age(start: str, span: str) -> str:
    if span.strip("-−()") == "1" != span:
        return f"{start}+"
    return f"{start}-{int(start) + int(span) - 1}" if start.isdecimal() and span.isdecimal() else start


def _central_variant(table: Table) -> Table:
    if not table.has("variant"):
        return table
    central = table.column("variant").str.lower().isin(["medium", "median", "estimate", "estimates"])
    note = "the estimates and the medium variant are used. --where Variant=NAME chooses another."
    return table.rows(central, note) if central.any() else table
