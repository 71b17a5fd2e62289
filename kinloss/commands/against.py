"""Reading someone else's table of means, to test it against the simulation."""

from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.checks import CELL
from compare.means import cell_types
from kin_inputs.errors import InputError
from kin_inputs.kin import BRANCHES, CODES, kin_types
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import ALL
from kin_inputs.readers.labels import key, parse_sex
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.numerals import decimal_mark, numbers
from kin_inputs.readers.opening import NO_HEADER, open_tables
from kin_inputs.readers.options import checked

_DEMOKIN = {"count_living": "living", "count_dead": "deaths", "count_cum_dead": "cumulative_deaths"}
_LABELS = ("kin", "branch", "sex_kin", "cause")
_NUMBERS = ("age_focal", "year", "cohort", *MEASURES, *_DEMOKIN)
_EMPTY = ["na", "n/a", "nan", "<na>", "none", "null"]
_COLUMNS = (
    f"a table of means needs the columns kin and age_focal, and any of {', '.join(MEASURES)} "
    f"(DemoKin's {', '.join(_DEMOKIN)}), each once."
)


class Expected(NamedTuple):
    name: str
    table: pd.DataFrame  # as `compare.means.mean_tests` takes it
    notes: tuple[str, ...]


def read_means(source: str | PathLike[str] | pd.DataFrame, question: Question) -> Expected:
    """Read all or part of a kin.csv, or of DemoKin's kin_summary. Rows that can't be tested are counted in notes."""
    name, table, unused = _cells(source)
    demokin = bool(set(_DEMOKIN) & set(table))
    table = table.rename(columns=_DEMOKIN)
    measures = [measure for measure in MEASURES if measure in table]
    if table.columns.duplicated().any():
        raise InputError(f"{name} has a measure under both our name and DemoKin's. Remove one of the two.")
    rows = _identify(name, table, question, demokin)
    parts, notes = [], [f"These columns of {name} are not tested: {some_of(unused)}."] if unused else []
    for measure in measures:
        values = _numbers(name, table, measure)
        part = rows.assign(measure=measure, expected=values, rounding=_rounding(values))[values.notna()]
        if len(part) and (leeway := part.rounding.iloc[0]) >= 5e-7:
            notes.append(f"{measure} is rounded in {name}, so a difference of up to {leeway:g} is allowed.")
        if demokin and measure == "cumulative_deaths":
            part, note = _from_demokin_cumulative(part, table, name, question)
            notes.append(note)
        parts.append(part)
    cells = pd.concat(parts)
    keys = [*question.view_dims, *CELL, "age_focal"]
    if (repeated := cells.duplicated(keys)).any():
        raise InputError(
            f"{name}, line {cells.index[repeated][0]}: this kin, sex and age has come before. Each needs one row: "
            "check for a missing branch, sex_kin or year column, or rows by age of kin."
        )
    return _within(name, cells, question, notes)


def _cells(source: str | PathLike[str] | pd.DataFrame) -> tuple[str, pd.DataFrame, list[str]]:
    """The columns that we use, indexed by line: labels as text, and numbers as numbers or NaN. Then the others."""
    if isinstance(source, pd.DataFrame):
        name, delimiter = "the table", ","
        header, cells = list(source.columns), source.astype(object).map(str).set_axis(range(2, len(source) + 2))
    else:
        try:
            first, *others = open_tables(Path(source), checked({}))[0]
        except InputError as error:
            raise InputError(str(error).replace(NO_HEADER, _COLUMNS)) from None
        if others:
            raise InputError(f"{first.file} has several sheets with tables. Save the one to test by itself.")
        name, delimiter, header, cells = first.name, first.delimiter, first.header, first.cells
    known = {key(column): column for column in (*_LABELS, *_NUMBERS)} | {"sex": "sex_kin"}
    names = [known.get(key(str(column))) for column in header]
    used = [name for name in names if name]
    if not {"kin", "age_focal"} <= set(used) or len(set(used)) < len(used) or not {*MEASURES, *_DEMOKIN} & set(used):
        raise InputError(f"{name}: {_COLUMNS} It has: {', '.join(map(str, header))}.")
    text = {column: cells.iloc[:, place] for place, column in enumerate(names) if column}
    mark = decimal_mark(name, (text[column] for column in _NUMBERS if column in text), delimiter)
    table = pd.DataFrame(
        {c: numbers(name, c, v, mark) if c in _NUMBERS else v.str.lower().replace(_EMPTY, "") for c, v in text.items()},
        cells.index,
    )
    if "cause" in table and (by_cause := ~table.cause.isin(["", ALL])).any():
        raise InputError(
            f"{name}, line {by_cause.idxmax()}: only deaths from all causes can be tested. Add the causes up."
        )
    return name, table, [str(column) for column, used in zip(header, names, strict=True) if str(column) and not used]


def _numbers(name: str, table: pd.DataFrame, column: str, whole: bool = False) -> pd.Series:
    values = table[column]
    if (bad := (values < 0) | (whole & (values % 1 != 0))).any():
        found = "missing" if np.isnan(value := values[bad.idxmax()]) else f"{value:g}"
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name}, line {bad.idxmax()}: {column} is {found}, but it must be {kind}, 0 or more.")
    return values.astype(int) if whole else values


def _identify(name: str, table: pd.DataFrame, question: Question, demokin: bool) -> pd.DataFrame:
    """Each row's kin, branch, sex, age and years, in our terms."""
    blank = pd.Series("", table.index)
    names = table.kin
    if demokin:
        names = names.mask(names.isin(CODES["demokin"]), "demokin:" + names)
    branches = table.get("branch", blank)
    if (odd := ~branches.isin(("", *BRANCHES))).any():
        line = odd.idxmax()
        raise InputError(f"{name}, line {line}: branch is {branches[line]!r}, but it must be older, younger or empty.")
    names = names.mask(branches != "", branches + "_" + names)
    known = {}
    for line, kin in names.drop_duplicates().items():
        try:
            types = () if kin in question.groups and kin in (ALL, "selected") else kin_types(kin)
        except InputError as error:
            raise InputError(f"{name}, line {line}: {error}") from None
        known[kin] = (types[0].kin if 0 < len(types) <= 2 else kin, types[0].branch if len(types) == 1 else "")
    sexes = table.get("sex_kin", blank).map(lambda sex: sex and parse_sex(sex)).replace("both", "")
    if sexes.isna().any():
        line = sexes.isna().idxmax()
        raise InputError(f"{name}, line {line}: sex_kin is {table.sex_kin[line]!r}, but it must be female or male.")
    rows = pd.DataFrame([known[kin] for kin in names], table.index, ["kin", "branch"])
    rows = rows.assign(sex_kin=sexes, cause=ALL, age_focal=_numbers(name, table, "age_focal", whole=True))

    dated = [column for column in ("year", "cohort") if column in table and table[column].notna().any()]
    if not question.view_dims:
        if dated and all(table[column].nunique() > 1 for column in dated):
            raise InputError(f"{name} has several years, but these rates are fixed. Use --period or --cohort.")
        return rows
    if dated:
        year = _numbers(name, table, dated[0], whole=True) + rows.age_focal * (dated[0] == "cohort")
    elif question.n_views == 1:
        year = (question.periods or question.cohorts)[0] + rows.age_focal * bool(question.cohorts)
    else:
        raise InputError(f"{name} needs a year or cohort column, since several were asked for.")
    return rows.assign(year=year, cohort=year - rows.age_focal)


def _rounding(values: pd.Series) -> float:
    """Half the last decimal place, if the whole column was rounded to one."""
    known = values.dropna().to_numpy()
    places = next((d for d in range(9) if (np.abs(known - known.round(d)) < 1e-15).all()), 0)
    return 0.5 * 10.0**-places if places else 0.0


def _from_demokin_cumulative(
    part: pd.DataFrame, table: pd.DataFrame, name: str, question: Question
) -> tuple[pd.DataFrame, str]:
    """DemoKin sums deaths over the ages in its output, the current one included."""
    if question.periods:
        return part[:0], "count_cum_dead is not tested: for a period it sums over ages, not over anyone's life."
    if "deaths" in table and len(part) and (first := part.age_focal.min()) > 0:
        youngest = part.index[part.age_focal == first]
        if part.expected[youngest].any() and np.allclose(
            part.expected[youngest], _numbers(name, table, "deaths")[youngest]
        ):
            return part[:0], f"count_cum_dead is not tested: it starts at age {first}, not at birth."
    later = {column: part[column] + 1 for column in ("age_focal", "year") if column in part}
    return part.assign(**later), "count_cum_dead includes the current age, so it is tested a year older."


def _within(name: str, cells: pd.DataFrame, question: Question, notes: list[str]) -> Expected:
    """Keep the cells that the simulation covers."""
    pairs = cells[["kin", "branch"]].drop_duplicates().itertuples(index=False)
    simulated = {pair: set(cell_types(question, *pair)) <= set(question.types) for pair in map(tuple, pairs)}
    covered = {
        "kin": np.array([simulated[pair] for pair in zip(cells.kin, cells.branch, strict=True)], dtype=bool),
        "sexes": cells.sex_kin.isin(("", *question.sexes)).to_numpy(),
        "ages": cells.age_focal.isin(question.ages).to_numpy(),
    }
    if question.view_dims:
        covered["years"] = cells[question.view_dims[0]].isin(question.periods or question.cohorts).to_numpy()
    if not covered["sexes"].all():
        raise InputError(f"{name} has male kin, but this model has one sex. Give male mortality, or use --gkp.")
    kept = np.logical_and.reduce(list(covered.values()))
    outside = " and ".join(what for what, inside in covered.items() if not inside.all())
    if not kept.any():
        raise InputError(
            f"{name}: no value can be tested{f', since its {outside} are not simulated' if outside else ''}."
        )
    if outside:
        notes.append(
            f"{(~kept).sum():,} of {len(cells):,} values in {name} are not tested: their {outside} are not simulated."
        )
    return Expected(name, cells[kept].reset_index(drop=True), tuple(notes))
