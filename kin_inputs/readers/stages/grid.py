"""A table's rows by year, sex and age, as an array with gaps; and the filling of those gaps."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from kin_inputs import limits
from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.rates import SEXES, Rates
from kin_inputs.readers.headers import key_named, stated_per
from kin_inputs.readers.labels import ALL_AGES, BOTH, UNSTATED
from kin_inputs.readers.layout import Layout
from kin_inputs.readers.notes import IMPORTANT, some_of, spans
from kin_inputs.readers.numerals import decimal_mark, numbers
from kin_inputs.readers.options import Options
from kin_inputs.readers.records import NO_YEAR, row_labels
from kin_inputs.readers.table import Table
from kin_inputs.readers.titles import told_sex

COHORT = ("cohort", "birthcohort", "yearofbirth", "birthyear")


@dataclass(frozen=True)
class Grid:
    """Values (year, sex, age in steps, …), with NaN where there is none. Men are there only if they have rows."""

    name: str
    years: tuple[int, ...]  # evenly spaced, or none
    values: Floats

    def rows_for(self, rates: Rates, notes: list[str]) -> list[int]:
        """The row of the nearest year, for each year of the rates."""
        if len(self.years) > 1 and not rates.years:
            raise InputError(
                f"{self.name} covers {self.years[0]} to {self.years[-1]}, but {rates.name} has no years. "
                "Choose one with --where year=YEAR, or give the rates a column of years."
            )
        if not (self.years and rates.years):
            return [0] * len(rates.survival)
        held = np.flatnonzero(~np.isnan(self.values).reshape(len(self.years), -1).all(axis=1))
        years = np.array(self.years)[held]
        if missing := set(rates.years) - set(years.tolist()):
            notes.append(
                f"{IMPORTANT}{self.name} has nothing for {spans(missing)}, so the nearest year's values are used there."
            )
        return [int(held[np.abs(years - year).argmin()]) for year in rates.years]


def keyed_rows(table: Table, sex: str | None, step: int, *, open_ends: bool) -> pd.DataFrame:
    """The name, line, year, sex and age in steps of each row, indexed by its position, once for each that it covers.

    With `open_ends`, ``85+`` and ``<15`` cover all their ages, and so does a table without ages. Otherwise they
    are the one age at their edge.
    """
    labels = {key_named(name): table.cells[at] for at, name in reversed(list(enumerate(table.header)))}
    keys: dict[str, pd.Series] = {name: labels[name] for name in ("age", "year", "sex") if name in labels}
    if by_cohort := "year" not in keys and table.find(*COHORT) is not None:
        keys["year"] = table.column(*COHORT)
    if "age" not in keys and (by_cohort or not open_ends):
        raise InputError(f"{table.name} has no column of ages. Name it age. Its columns are: {some_of(table.header)}.")
    read = row_labels(Layout(table, "", keys, {}))
    rows = pd.DataFrame({name: read[name] for name in ("line", "start", "end", "first", "last", "sex")})
    rows.insert(0, "name", table.name)
    if "age" not in keys:
        rows["start"], rows["end"] = 0.0, math.inf
    if "sex" not in keys:
        rows["sex"] = sex or (told_sex(table) or (UNSTATED,))[0]
    rows = rows[(rows.start != ALL_AGES[0]) & ((rows.sex == sex) | (sex is None))]
    rows = _with_ages(table.name, rows, step, open_ends)
    periods = rows[rows["first"] < rows["last"]]
    meet = not set(periods["first"]).isdisjoint(periods["last"])
    if not periods.empty and (periods["last"] - periods["first"]).max() >= limits.MAX_YEARS:
        raise InputError(f"{table.name} covers over {limits.MAX_YEARS:,} years, which is the limit.")
    rows = _repeated(
        rows, "year", rows["first"], np.maximum((rows["last"] - rows["first"] + (not meet)) // step, 1), step
    )
    if by_cohort:
        rows["year"] += rows.age * step
    return rows[["name", "line", "year", "sex", "age"]]


def _with_ages(name: str, rows: pd.DataFrame, step: int, open_ends: bool) -> pd.DataFrame:
    bare = rows.start[rows.end.isna()].unique()
    if step == 1 and len(bare) > 3 and not (bare % 5).any():
        raise InputError(
            f"{name}: the ages are five years apart. If each row is one step of five years, give --step 5. "
            "If it holds yearly values for a group of ages, write the ages as 50-54."
        )
    start, end = rows.start, rows.end.fillna(rows.start + step)
    if not open_ends:
        start = start.where((start > 0) | (end < 10), end - step)
    end = end.replace(math.inf, np.nan).fillna(limits.MAX_AGES // step * step if open_ends else start + step)
    for bad, why in (
        (start < 0, "the age is unknown. Remove the row"),
        ((start >= limits.MAX_AGES) | (end > limits.MAX_AGES), f"the age is above the limit, {limits.MAX_AGES - 1}"),
        ((start % step != 0) | (end % step != 0), f"the ages aren't whole steps. Give ages 0, {step}, {2 * step}, …"),
    ):
        if bad.any():
            raise InputError(f"{name}, line {rows.line[bad].iloc[0]}: {why}.")
    return _repeated(rows, "age", start // step, (end - start) // step, 1)


def _repeated(rows: pd.DataFrame, column: str, first: pd.Series, count: pd.Series, by: int) -> pd.DataFrame:
    """Each row `count` times, with a column that runs up from `first`."""
    counts = count.to_numpy(int)
    if counts.sum() > limits.MAX_CELLS:
        raise InputError(f"{rows.name.iloc[0]} stands for over {limits.MAX_CELLS:,} cells, which is the limit.")
    which = np.repeat(np.arange(len(rows)), counts)
    within = np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
    return rows.iloc[which].assign(**{column: first.to_numpy(int)[which] + by * within})


def read_numbers(table: Table, positions: Sequence[int], options: Options, per: float = 1.0) -> Floats:
    """(row, column), in the unit that each heading states, or else `per`. ``[u]`` and its like are missing."""
    cells = [table.cells[at].replace(r"^\[\w{1,3}\]$", "", regex=True) for at in positions]
    mark = options.decimal or decimal_mark(table.name, cells, table.delimiter)
    columns = []
    for at, column in zip(positions, cells, strict=True):
        heading = table.header[at]
        stated = 100.0 if "%" in heading else stated_per(heading)
        unit = np.where(column.str.endswith("%"), 1.0, per if stated == 1 else stated)
        columns.append(numbers(table.name, heading, column, mark) / unit)
    return np.stack(columns, axis=-1)


def without_units(table: Table) -> Table:
    """The table with headings that don't state their units, for finding a column."""
    return replace(table, header=[re.sub(r"(?i)[(\[].*|(?<![a-z])per[\s_\d].*", "", name) for name in table.header])


def stage_label(text: str) -> str:
    """A stage's name as written, but for what spreadsheets do to numbers and to text that looks like a formula."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", re.sub(r"^'(?=[=+\-@])", "", unicodedata.normalize("NFC", text)))


def refuse_first(records: pd.DataFrame, bad: pd.Series, what: str, why: str) -> None:
    """Name the line of the first record whose value is bad."""
    if bad.any():
        row = records[bad.to_numpy()].iloc[0]
        value = "missing" if np.isnan(row.value) else f"{row.value:g}"
        raise InputError(f"{row['name']}, line {row.line}: {what} is {value}, but {why}.")


def to_grid(records: pd.DataFrame, axes: dict[str, int], step: int) -> Grid:
    """The records' `value` by year, sex, age and `axes`, which are columns of positions and their sizes."""
    name = some_of(records["name"].unique(), 3, " and ")
    if records.value.isna().all():
        raise InputError(f"{name or 'The table'} has no values for the sexes and ages asked for. Fill them in.")
    if (records.sex == "female").any() and (records.sex == "male").any():
        records = records[records.sex != BOTH]
    men = (records.sex == "male").to_numpy()
    if men.all():
        raise InputError(f"{name} has rows for men only, but every model needs women's. Add them.")
    dated = (records.year != NO_YEAR).to_numpy()
    if dated.any() and not dated.all():
        raise InputError(f"{name}: some have years and some don't. Give years in all of them, or in none.")
    first, last = int(records.year.min()), int(records.year.max())
    if (off := (records.year - first) % step != 0).any():
        row = records[off.to_numpy()].iloc[0]
        raise InputError(f"{row['name']}, line {row.line}: {row.year} is not a whole number of steps after {first}.")
    years = tuple(range(first, last + 1, step)) if dated.any() else ()
    if len(years) > limits.MAX_YEARS:
        raise InputError(f"{name} covers {first} to {last}, and the limit is {limits.MAX_YEARS:,} years.")
    index = ((records.year - first) // step, men, records.age, *(records[axis] for axis in axes))
    shape = (len(years) or 1, 1 + men.any(), records.age.max() + 1, *axes.values())
    cells = np.ravel_multi_index(tuple(np.asarray(one, int) for one in index), shape)
    if (again := pd.Series(cells).duplicated()).any():
        twice = records[cells == cells[again.argmax()]]
        raise InputError(
            f"{some_of(twice['name'].unique(), 2, ' and ')}, lines {some_of(twice.line, 2, ' and ')}: age "
            f"{twice.age.iloc[0] * step} is repeated. Remove one, or choose by the column that tells them apart, "
            "with --where COLUMN=VALUE."
        )
    values = np.full(shape, np.nan)
    values.flat[cells] = records.value.to_numpy(float)
    return Grid(name, years, values)


def nearest_along(values: Floats, axis: int) -> Floats:
    """Each NaN replaced by the nearest value along an axis, the earlier of two. A line of NaN stays."""
    values = np.moveaxis(values, axis, -1)
    size, known = values.shape[-1], ~np.isnan(values)
    places = np.arange(size)
    before = np.maximum.accumulate(np.where(known, places, -2 * size), axis=-1)
    after = np.minimum.accumulate(np.where(known, places, 3 * size)[..., ::-1], axis=-1)[..., ::-1]
    nearest = np.where(places - before <= after - places, before, after).clip(0, size - 1)
    return np.moveaxis(np.take_along_axis(values, nearest, axis=-1), -1, axis)


def with_ages(values: Floats, n_ages: int) -> Floats:
    """Values (year, sex, age, …), cut to `n_ages` or extended with NaN."""
    more = [(0, 0), (0, 0), (0, max(n_ages - values.shape[2], 0)), *[(0, 0)] * (values.ndim - 3)]
    return np.pad(values, more, constant_values=np.nan)[:, :, :n_ages]


def sexes_of(values: Floats, rates: Rates) -> Floats:
    """Values (year, sex, …) for the sexes of the rates. Men without their own take women's."""
    return values[:, [min(SEXES.index(sex), values.shape[1] - 1) for sex in rates.sexes]]
