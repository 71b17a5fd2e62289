"""UN World Population Prospects: the R package's tables, the workbooks, the long CSV files and the portal's exports."""

import re

import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.readers.headers import COUNTS, UNNAMED, Column
from kin_inputs.readers.labels import key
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
_CSV_LABELS = (
    "sortorder notes sdmxcode loctypeid loctypename parentid varid variant midperiod sexid agegrp agegrpstart "
    "agegrpspan"
)
CENTRAL_USED = "the estimates and the medium variant are used. --where Variant=NAME chooses another."
_CENTRAL = ("medium", "median", "estimate", "estimates", "medium variant", "medium fertility")


def wpp_package(table: Table) -> Layout | None:
    if not table.has("countrycode") or not table.column("countrycode").iloc[0].replace(".", "").isdecimal():
        return None
    layout = plain_layout(table, "a table of the UN's WPP package")
    is_long = not {"popM", "popF", "mxM", "mxF", "pasfr"}.isdisjoint(table.header)
    if not is_long and not any(column.year for column in layout.columns.values()):
        return None
    layout.periods_meet = layout.open_ended = True
    if table.has("period"):  # the five-year tables' year is the period's middle
        layout.labels["year"] = table.column("period")
    for position, column in layout.columns.items():
        layout.columns[position] = column._replace(unit=1e3)
    single = "age" in layout.labels and {"2", "3"} <= {age.removesuffix(".0") for age in layout.labels["age"].unique()}
    if single and all(column.quantity == "population" for column in layout.columns.values()):
        layout.counted_on = "December"  # as the package's README says of its annual tables; the others are mid-year
    return layout


def wpp_workbook(table: Table) -> Layout | None:
    if not table.has("variant") or not any(
        key(name).endswith("countryorarea") and "," in name for name in table.header
    ):
        return None
    layout = plain_layout(_central_variant(table), "a table of the UN's WPP workbooks")
    layout.periods_meet = layout.open_ended = True
    layout.understood |= _positions(
        table, "index", "variant", "notes", "sdmxcode", "type", "parentcode", "ageintervaln"
    )
    for position, column in layout.columns.items():
        layout.columns[position] = column._replace(unit=1e3) if column.quantity in COUNTS else column
    return layout


def central_sheets(tables: list[Table]) -> list[Table]:
    """A workbook has a sheet for each variant. These are the estimates and the medium variant, if it has them."""
    variants = [_has_open_variant(table) and bool(table.sheet) for table in tables]
    others = [has and not _is_central(table).any() for table, has in zip(tables, variants, strict=True)]
    return tables if others == variants else [table for table, other in zip(tables, others, strict=True) if not other]


def wpp_csv(table: Table) -> Layout | None:
    if not table.has("locid", "time"):
        return None
    table = _central_variant(table)
    layout = plain_layout(table, "a UN WPP file")
    layout.periods_meet = layout.open_ended = True
    layout.understood |= _positions(table, *_CSV_LABELS.split())
    if re.search(r"(?i)jan(uary)?1|1jan", table.file):
        layout.counted_on = "January"
    if table.has("agegrpstart", "agegrpspan"):  # spreadsheets turn the labels 1-4 and 5-9 into dates
        ages = map(_age, table.column("agegrpstart"), table.column("agegrpspan"))
        layout.labels["age"] = pd.Series(ages, table.cells.index, dtype=object)
    for position, column in layout.columns.items():
        layout.columns[position] = column._replace(unit=1e3, per=1e3 if column.quantity == "fx" else 1.0)
    return layout


def wpp_portal(table: Table) -> Layout | None:
    position = table.find("value")
    if position is None or table.find("indicatorname", "indicator") is None or table.find("time", "timelabel") is None:
        return None
    if not any(key(name) in ("indicatorid", "indicatorname", "locationid", "variant") for name in table.header):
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
    layout.table = table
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


def _positions(table: Table, *names: str) -> set[int]:
    return {position for position, name in enumerate(table.header) if key(name) in names}


def _has_open_variant(table: Table) -> bool:
    """Whether it has variants, and the user has chosen none."""
    return table.has("variant") and table.find("variant") not in table.chosen


def _is_central(table: Table) -> pd.Series:
    return table.column("variant").str.lower().isin(_CENTRAL)


def _central_variant(table: Table) -> Table:
    if not _has_open_variant(table):
        return table
    central = _is_central(table)
    return table.rows(central, CENTRAL_USED) if central.any() else table
