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
from kin_inputs.readers.advice import if_per, instead
from kin_inputs.readers.births import by_parent
from kin_inputs.readers.cause_totals import settle_causes
from kin_inputs.readers.eurostat import eurostat
from kin_inputs.readers.gbd import gbd
from kin_inputs.readers.headers import COUNTS, IGNORED, UNNAMED, WITHOUT_AGE
from kin_inputs.readers.labels import ALL_AGES, UNSTATED, Age, key, parse_age, parse_ages, parse_sex, parse_years
from kin_inputs.readers.layout import Layout, plain_layout
from kin_inputs.readers.numerals import decimal_mark, is_number, numbers
from kin_inputs.readers.options import Options
from kin_inputs.readers.renaming import option
from kin_inputs.readers.settling import (
    check_columns,
    find_unnamed,
    name_quantities,
    settle_sex,
)
from kin_inputs.readers.socsim import socsim
from kin_inputs.readers.table import STACKED, Table
from kin_inputs.readers.units import settle_date, settle_units
from kin_inputs.readers.wonder import wonder

NO_YEAR = -1
_BIRTHS = ("fx", "percent_fx", "tfr", "births", "population", "parent_ages", "female_share", "sex_ratio")
USES = {
    "mortality": ("px", "qx", "mx", "deaths", "lx", "ax", "ex", "population"),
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
    united_nations.wpp_workbook,
    united_nations.wpp_package,
    eurostat,
)
_FIXES = {
    "age": "Write ages as 0, 1-4, <1 or 100+. If a spreadsheet made a date of it, format the column as text.",
    "year": "Write years as 2003 or 1950-1955, on every row.",
    "sex": "Write female, male or both on every row, or say what codes mean: --column female=2 --column male=1.",
    "cause": "Name the cause on every row.",
}


@dataclass(frozen=True)
class Source:
    """One table's records: line, quantity, sex, first and last year, start and end age, cause and value."""

    layout: Layout
    records: pd.DataFrame
    totals: pd.DataFrame | None = None  # the records for all ages together

    @property
    def name(self) -> str:
        return self.layout.table.name

    @cached_property
    def arrays(self) -> dict[str, np.ndarray]:
        """The records' columns, which are quicker to slice than the frame."""
        return {name: self.records[name].to_numpy() for name in self.records}


def read_source(table: Table, role: str, sex: str | None, options: Options, *, if_named: bool = False) -> Source | None:
    """The records of use to `role`, if there are any. `sex` is the one that the user says it holds.

    With `if_named`, the table was given for another role, so numbers without a name are not for this one.
    """
    if not (layout := next(filter(None, (publisher(table) for publisher in _PUBLISHERS)), None)):
        layout = plain_layout(table)
        layout.open_ended = True
        find_unnamed(layout, role, options)
    table = layout.table
    layout.labels = {name: column.loc[table.cells.index] for name, column in layout.labels.items()}
    if table.cells.empty:
        return None
    _keep_usable_checks(layout)
    texts = {position: table.cells[position] for position in layout.columns}
    mark = options.decimal or decimal_mark(table.name, texts.values(), table.delimiter)
    if "quantity" not in layout.labels:
        if not if_named:
            name_quantities(layout, role, mark, options)
        layout.columns = {p: c for p, c in layout.columns.items() if c.quantity in USES[role]}
    if all(column.quantity == "ex" for column in layout.columns.values()):
        return None
    pooled = _pool(layout)
    check_columns(layout)
    if layout.open_ended:
        settle_units(layout, mark, options)
        settle_date(layout)
    settle_sex(layout, sex)
    ages = _ages(layout)
    rows = row_labels(layout, ages)
    parts = [_column_records(layout, position, rows, ages, mark, options) for position in layout.columns]
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    records = pd.DataFrame({name: pd.Series(array, dtype=array.dtype) for name, array in joined.items()})
    records = records[records.quantity.isin(USES[role])]
    if pooled:  # rates can't be added up, so theirs are refused as repeats
        records = records.assign(stratum=records.stratum.where(records.quantity.isin(COUNTS), ""))
    if layout.counted_on == "December":
        layout.notes.append("its population on 31 December is taken as that at the start of the next year.")
        records[["first", "last"]] += (records[["first", "last"]] != NO_YEAR).astype(int)
    if role == "fertility" and not sex:
        records = by_parent(layout, records)
    if (sex and "sex" in layout.labels) or (sex and any(column.sex for column in layout.columns.values())):
        records = records[(records.sex == sex) | records.quantity.isin(WITHOUT_AGE)]
    summed = (records.start == ALL_AGES[0]) & ~records.quantity.isin(WITHOUT_AGE)
    records, totals = records[~summed], records[summed] if layout.open_ended and summed.any() else None
    _check_values(layout, records)
    records = settle_causes(layout, records)
    return Source(layout, records, totals) if records.value.notna().any() else None


def _keep_usable_checks(layout: Layout) -> None:
    """A column of ex only checks the others, so one with cells such as #DIV/0! is no reason to stop."""
    for position, column in list(layout.columns.items()):
        texts = layout.table.cells[position].unique() if column.quantity == "ex" else ()
        if any(len(text) > 3 and not is_number(text) for text in texts) or "Inf" in texts or "inf" in texts:
            del layout.columns[position]


def _pool(layout: Layout) -> bool:
    """Add up the counts of rows that the user chose together, such as two regions'."""
    table = layout.table
    several = [p for p in table.chosen if p not in layout.understood and table.cells[p].nunique() > 1]
    if not several or not layout.open_ended:
        return False
    layout.strata = table.cells[sorted(several)].agg("|".join, axis=1)
    labels = pd.DataFrame(layout.labels)
    if not labels.empty and len(labels.assign(stratum=layout.strata).drop_duplicates()) == len(
        labels.drop_duplicates()
    ):
        return True  # they complete each other, as estimates and projections do
    counts = {p: column for p, column in layout.columns.items() if column.quantity in COUNTS}
    if any(column.quantity != "population" for column in counts.values()):
        layout.columns = counts
    layout.notes.append(f"its counts are added up over {', '.join(table.name_of(p) for p in sorted(several))}.")
    return True


def _ages(layout: Layout) -> dict[str, Age | None]:
    down = layout.labels["age"].unique() if "age" in layout.labels else ()
    ages = parse_ages([*down, *(column.age for column in layout.columns.values() if column.age)])
    if short := [text for text, age in ages.items() if age and age[1] < (parse_age(text) or age)[1]]:
        layout.notes.append(
            f"each of its age groups ends at the age where the next begins, so {short[0]} is read as not including "
            "its upper age."
        )
    return ages


def row_labels(layout: Layout, ages: dict[str, Age | None] | None = None) -> dict[str, Any]:
    def parsed(label: str, parse: Callable[[str], Any], default: Any, dtype: Any) -> Any:
        if label not in layout.labels:
            return np.array([default], dtype=dtype)[np.zeros(len(layout.table.cells), dtype=int)]
        column = layout.labels[label]
        codes, texts = pd.factorize(column.to_numpy())
        values = [parse(text) for text in texts]
        if None in values:
            index = values.index(None)
            example = {"age": "0", "year": "2003"}.get(label) if texts[index] and layout.open_ended else None
            ways = [option("--column", role, texts[index]) for role in (example or "", IGNORED)]
            way_out = f" Or say what it means, as with {ways[0]}, or give {ways[1]}." if example else ""
            fix = f"{STACKED}." if layout.table.stacked and not texts[index] else _FIXES[label]
            raise InputError(
                f"{layout.table.name}, line {column.index[np.argmax(codes == index)]}: the {label} is "
                f"{texts[index][:40]!r}, which can't be read. {fix}{way_out}"
            )
        return np.array(values, dtype=dtype)[codes]

    rows = {"line": layout.table.cells.index.to_numpy()}
    rows["start"], rows["end"] = parsed("age", (ages or _ages(layout)).get, ALL_AGES, float).T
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
    layout: Layout, position: int, rows: dict[str, Any], ages: dict[str, Age | None], mark: str, options: Options
) -> pd.DataFrame:
    table, column = layout.table, layout.columns[position]
    own = dict(rows)
    if column.quantity != UNNAMED:
        own["quantity"] = column.quantity
    if column.sex:
        own["sex"] = column.sex
    if column.cause:
        own["cause"] = _cause(column.cause)
    if column.year:
        own["first"], own["last"] = parse_years(column.year) or (NO_YEAR, NO_YEAR)
    if column.age:
        own["start"], own["end"] = ages[column.age] or ALL_AGES
    per = column.per * np.asarray(layout.per)
    unit = column.unit if column.quantity in COUNTS else 1.0
    if column.quantity in ("qx", "mx") and per == 1:
        per = np.asarray(options.mortality_per or 1.0)
    if column.quantity == "population" and unit == 1:
        unit = options.population_unit or 1.0
    if column.quantity in (*COUNTS, "percent_fx", "sex_ratio"):
        per = np.asarray(1.0)
    if column.per != 1 and per != 1:
        layout.notes.append(f"{column.quantity} is per {column.per:,.0f}.")
    if unit != 1:
        layout.notes.append(f"{column.quantity} is in units of {unit:,.10g}.")

    def values(at: int) -> Floats:
        return numbers(table.name, table.header[at], table.cells[at], mark) / per * unit

    own["value"] = values(position)
    own["suppressed"] = np.isin(table.cells[position].to_numpy(), ["Suppressed", "suppressed", "SUPPRESSED"])
    own["reached"] = np.asarray(layout.age_reached)
    if layout.bounds:
        own["lower"], own["upper"] = map(values, layout.bounds)
    frame = pd.DataFrame({name: value[()] if isinstance(value, np.ndarray) else value for name, value in own.items()})
    return frame.iloc[layout.rows_of[position]] if position in layout.rows_of else frame


def _check_values(layout: Layout, records: pd.DataFrame) -> None:
    name, value, quantity = layout.table.name, records.value, records.quantity
    too_old = np.maximum(records.start, records.end.replace(np.inf, 0).fillna(0) - 1) >= limits.MAX_AGES
    for bad, why in (
        (value < 0, "it can't be negative. Correct it, or leave the cell empty if it is missing"),
        (
            (quantity == "qx") & (value > 1),
            f"a probability is at most 1. If these are death rates, {instead(layout, 'qx', 'mx')}; "
            f"{if_per(value[quantity == 'qx'].max())}",
        ),
        (
            (quantity == "px") & (value > 1),
            f"a probability is at most 1. If these are survivors, {instead(layout, 'px', 'lx')}",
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
