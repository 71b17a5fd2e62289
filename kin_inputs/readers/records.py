"""A table and its layout to records: one row for each number, with what it is a number of."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.rates import ALL, Floats
from kin_inputs.readers import databases, united_nations
from kin_inputs.readers.cause_totals import settle_causes
from kin_inputs.readers.gbd import gbd
from kin_inputs.readers.headers import UNNAMED, WITHOUT_AGE
from kin_inputs.readers.labels import ALL_AGES, UNSTATED, key, parse_age, parse_sex, parse_years
from kin_inputs.readers.layout import Layout, plain_layout
from kin_inputs.readers.numerals import decimal_mark, numbers
from kin_inputs.readers.options import Options
from kin_inputs.readers.settling import check_columns, name_quantities, settle_sex
from kin_inputs.readers.socsim import socsim
from kin_inputs.readers.table import Table
from kin_inputs.readers.wonder import wonder

NO_YEAR = -1
_BIRTHS = ("fx", "percent_fx", "tfr", "births", "population", "parent_ages", "female_share", "sex_ratio")
USES = {
    "mortality": ("px", "qx", "mx", "deaths", "lx", "ax", "population"),
    "fertility": _BIRTHS,
    "male_fertility": _BIRTHS,
    "population": ("population",),
    "causes": ("deaths", "mx", "share"),
    "female_share": ("female_share", "sex_ratio"),
}
_PUBLISHERS = (
    socsim,
    wonder,
    gbd,
    databases.hcd,
    databases.hfc,
    databases.hmd_or_hfd,
    united_nations.wpp_portal,
    united_nations.wpp_csv,
    united_nations.wpp_package,
)
_FIXES = {
    "age": "Write ages as 0, 1-4, <1 or 100+. If a spreadsheet made a date of it, format the column as text.",
    "year": "Write years as 2003 or 1950-1955, on every row.",
    "sex": "Write female, male or both, on every row. Numeric codes differ between publishers.",
    "cause": "Name the cause on every row.",
}


@dataclass(frozen=True)
class Source:
    """One table's records: line, quantity, sex, first and last year, start and end age, cause and value."""

    layout: Layout
    records: pd.DataFrame

    @property
    def name(self) -> str:
        return self.layout.table.name

    @cached_property
    def arrays(self) -> dict[str, np.ndarray]:
        """The records' columns, which are quicker to slice than the frame."""
        return {name: self.records[name].to_numpy() for name in self.records}


def read_source(table: Table, role: str, sex: str | None, options: Options) -> Source | None:
    """The records of use to `role`, if there are any. `sex` is the one that the user says it holds."""
    layout = next(filter(None, (publisher(table) for publisher in _PUBLISHERS)), None) or plain_layout(table)
    table = layout.table
    layout.labels = {name: column.loc[table.cells.index] for name, column in layout.labels.items()}
    if table.cells.empty:
        return None
    texts = {position: table.cells[position] for position in layout.columns}
    mark = options.decimal or decimal_mark(table.name, texts.values(), table.delimiter)
    if "quantity" not in layout.labels:
        name_quantities(layout, role, mark, options)
        layout.columns = {p: c for p, c in layout.columns.items() if c.quantity in USES[role]}
    if not layout.columns:
        return None
    check_columns(layout)
    settle_sex(layout, sex)
    rows = row_labels(layout)
    parts = [_column_records(layout, position, rows, mark, options) for position in layout.columns]
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    records = pd.DataFrame({name: pd.Series(array, dtype=array.dtype) for name, array in joined.items()})
    ageless = records.quantity.isin(WITHOUT_AGE)
    records = records[records.quantity.isin(USES[role]) & (ageless | (records.start != ALL_AGES[0]))]
    if (sex and "sex" in layout.labels) or (sex and any(column.sex for column in layout.columns.values())):
        records = records[(records.sex == sex) | records.quantity.isin(WITHOUT_AGE)]
    _check_values(table.name, records)
    records = settle_causes(layout, records)
    return Source(layout, records) if records.value.notna().any() else None


def row_labels(layout: Layout) -> dict[str, Any]:
    def parsed(label: str, parse: Callable[[str], Any], default: Any, dtype: Any) -> Any:
        if label not in layout.labels:
            return np.array([default], dtype=dtype)[np.zeros(len(layout.table.cells), dtype=int)]
        column = layout.labels[label]
        codes, texts = pd.factorize(column.to_numpy())
        values = [parse(text) for text in texts]
        if None in values:
            index = values.index(None)
            raise InputError(
                f"{layout.table.name}, line {column.index[np.argmax(codes == index)]}: the {label} is "
                f"{texts[index][:40]!r}, which can't be read. {_FIXES[label]}"
            )
        return np.array(values, dtype=dtype)[codes]

    rows = {"line": layout.table.cells.index.to_numpy()}
    rows["start"], rows["end"] = parsed("age", parse_age, ALL_AGES, float).T
    rows["first"], rows["last"] = parsed("year", parse_years, (NO_YEAR, NO_YEAR), int).T
    rows["sex"] = parsed("sex", parse_sex, UNSTATED, object)
    rows["cause"] = parsed("cause", _cause, ALL, object)
    rows["quantity"] = parsed("quantity", str, UNNAMED, object)
    rows["stratum"] = "" if layout.strata is None else layout.strata.loc[rows["line"]].to_numpy()
    return rows


def _cause(text: str) -> str | None:
    if key(text) in ("all", "allcauses", "allcause", "total"):
        return ALL
    text = re.sub(
        r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f]", "", unicodedata.normalize("NFC", text)
    )  # colour codes, padding
    return re.sub(r"^'(?='*[=+\-@\t\r])", "", text) or None  # the apostrophe that keeps =1+1 as text


def _column_records(
    layout: Layout, position: int, rows: dict[str, Any], mark: str, options: Options
) -> dict[str, np.ndarray]:
    table, column = layout.table, layout.columns[position]
    own = dict(rows)
    if column.quantity != UNNAMED:
        own["quantity"] = column.quantity
    if column.sex:
        own["sex"] = column.sex
    if column.year:
        own["first"], own["last"] = parse_years(column.year) or (NO_YEAR, NO_YEAR)
    if column.age:
        own["start"], own["end"] = parse_age(column.age) or ALL_AGES
    per = column.per * np.asarray(layout.per)
    unit = column.unit if column.quantity in ("population", "deaths", "births") else 1.0
    if column.quantity in ("qx", "mx") and per == 1:
        per = np.asarray(options.mortality_per or 1.0)
    if column.quantity == "population" and unit == 1:
        unit = options.population_unit or 1.0
    if column.quantity in ("population", "deaths", "births", "percent_fx", "sex_ratio"):
        per = np.asarray(1.0)
    if column.per != 1 and per != 1:
        layout.notes.append(f"{column.quantity} is per {column.per:,.0f}.")
    if unit != 1:
        layout.notes.append(f"{column.quantity} is in units of {unit:,g}.")

    def values(at: int) -> Floats:
        return numbers(table.name, table.header[at], table.cells[at], mark) / per * unit

    own["value"] = values(position)
    own["suppressed"] = np.isin(table.cells[position].to_numpy(), ["Suppressed", "suppressed", "SUPPRESSED"])
    own["reached"] = np.asarray(layout.age_reached)
    if layout.bounds:
        own["lower"], own["upper"] = map(values, layout.bounds)
    return pd.DataFrame({name: value[()] if isinstance(value, np.ndarray) else value for name, value in own.items()})


def _check_values(name: str, records: pd.DataFrame) -> None:
    value, quantity = records.value, records.quantity
    too_old = np.maximum(records.start, records.end.replace(np.inf, 0).fillna(0) - 1) >= limits.MAX_AGES
    probability = "a probability is at most 1. If these are death rates, name the column mx; if they are per "
    for bad, why in (
        (value < 0, "it can't be negative. Correct it, or leave the cell empty if it is missing"),
        ((quantity == "qx") & (value > 1), probability + "1,000, give --mortality-per 1000"),
        (
            (quantity == "px") & (value > 1),
            "a probability is at most 1. If these are survivors, name the column lx",
        ),
        ((quantity == "female_share") & (value > 1), "a share is at most 1. Name a sex ratio sex_ratio"),
    ):
        if bad.any():
            row = records[bad].iloc[0]
            raise InputError(f"{name}, line {row.line}: {row.quantity} is {row.value:g}, but {why}.")
    if too_old.any():
        raise InputError(
            f"{name}, line {records.line[too_old].iloc[0]}: the age is above {limits.MAX_AGES - 1}, which is "
            "the limit. If it is a code for an unknown age, write unknown."
        )
    if (count := records.cause.nunique()) > limits.MAX_CAUSES_IN_FILE:
        raise InputError(f"{name} has {count:,} causes, and the limit is {limits.MAX_CAUSES_IN_FILE:,}. Group them.")
