"""A table's values, one to a row, and which of them can be tested."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.cells import cell_types
from compare.checks import AGE_MOMENTS, BY_AGE, CELL, MEAN
from kin_inputs.errors import InputError
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import ALL
from kin_inputs.readers.notes import some_of
from kinloss.commands.against.columns import CAUSE_COLUMN, Columns, Source, read_columns
from kinloss.commands.against.cumulative import from_demokin
from kinloss.commands.against.margins import margins
from kinloss.commands.against.rows import ANY_AGE, causes_named, identify


class Expected(NamedTuple):
    name: str
    table: pd.DataFrame  # as a simulation's `test` takes it
    notes: tuple[str, ...]


def read_means(source: Source, question: Question) -> Expected:
    """Read all or part of one of our tables of means, or of DemoKin's. Notes tell of what can't be tested."""
    columns = read_columns(source)
    name = columns.name
    notes = [f"These columns of {name} are not tested: {some_of(columns.unused)}."] if columns.unused else []
    if (focal := columns.table.kin == "focal").any():
        columns = columns._replace(table=columns.table[~focal])
        notes.append(f"The rows of {name} for Focal herself are not tested.")
    cells = pd.concat(_values(columns, identify(columns, question, notes), question, notes))
    last = (cells.measure == "deaths") & (cells.age_focal == question.rates.age_labels[-1])
    if columns.demokin and last.any() and not cells.expected[last].any():
        cells = cells[~last.to_numpy()]
        notes.append("Deaths at Focal's last age are not tested: DemoKin leaves them empty, and here they are all 0.")
    keys = [*question.view_dims, "what", *CELL, "stage", "age_focal", "age_kin"]
    # A table that is long by cause repeats the living in each cause's row.
    cells = cells[~(cells.pop("copied") & cells.duplicated([*keys, "expected"])).to_numpy()]
    if (repeated := cells.duplicated(keys)).any():
        raise columns.error(
            repeated,
            "this kin, sex and age has come before. Each needs one row: check for a missing branch, sex_kin, "
            "age_kin, stage, cause or year column.",
        )
    cells = _within(name, cells, question, notes)
    means = margins(cells[cells.what == MEAN], question, columns, notes)
    means["what"] = np.where(means.age_kin == ANY_AGE, MEAN, BY_AGE)
    table = pd.concat([means, cells[cells.what != MEAN]], ignore_index=True)
    if table.empty:
        raise InputError(f"{name}: no value can be tested. {notes[-1]}")
    table["age_kin"] = table.age_kin.where(table.what == BY_AGE)
    idle = ["age_kin"] * bool(table.age_kin.isna().all()) + ["stage"] * bool((table.stage == "").all())
    return Expected(name, table.drop(columns=idle), tuple(dict.fromkeys(notes)))


def _values(columns: Columns, rows: pd.DataFrame, question: Question, notes: list[str]) -> Iterator[pd.DataFrame]:
    """The rows of each column of values."""
    table = columns.table
    places = {column: f"column {column}" for column in table if CAUSE_COLUMN.fullmatch(column)}
    if places and (rows.cause != ALL).any():
        raise InputError(f"{columns.name} has causes both as columns and as rows. Keep one of the two.")
    causes = causes_named(columns, places, question, notes)
    for column in (name for name in (*MEASURES, *causes, *AGE_MOMENTS) if name in table):
        values, measure = columns.numbers(column), column if column in MEASURES else "living"
        part = rows.assign(what=MEAN, measure=measure, expected=values, rounding=_rounding(values), copied=False)
        part = part[values.notna()]
        if len(part) and (leeway := part.rounding.iloc[0]) >= 5e-7:
            notes.append(f"{column} is rounded in {columns.name}, so a difference of up to {leeway:g} is allowed.")
        if column in causes:
            part = part.assign(measure="deaths", cause=causes[column])
        elif measure == "living":
            part = part.assign(cause=ALL, copied=part.cause != ALL)
        if column in AGE_MOMENTS:
            if not (whole := (part.stage == "") & (part.age_kin == ANY_AGE)).all():
                notes.append(f"{column} is tested only in rows for kin of all stages and ages.")
            part = part[whole].assign(what=column)
        elif columns.demokin and column == "cumulative_deaths" and len(part):
            part, note = from_demokin(part, columns, question)
            notes.append(note)
        yield part


def _rounding(values: pd.Series) -> float:
    """Half the last decimal place, if the whole column was rounded to one."""
    known = values.dropna().to_numpy()
    places = next((d for d in range(9) if (np.abs(known - known.round(d)) < 1e-15).all()), 0)
    return 0.5 * 10.0**-places if places else 0.0


def _within(name: str, cells: pd.DataFrame, question: Question, notes: list[str]) -> pd.DataFrame:
    """Keep the cells that the simulation covers."""
    pairs = pd.MultiIndex.from_frame(cells[["kin", "branch"]])
    simulated = [pair for pair in pairs.unique() if set(cell_types(question, *pair)) <= set(question.types)]
    covered = {
        "kin": pairs.isin(simulated) if simulated else np.zeros(len(cells), bool),
        "ages": cells.age_focal.isin(question.age_labels).to_numpy(),
        "ages of kin": cells.age_kin.isin([ANY_AGE, *question.rates.age_labels]).to_numpy(),
        "stages": cells.stage.isin(["", *(question.stage_kin or question.rates.staged.names)]).to_numpy(),
    }
    if question.view_dims:
        covered["years"] = cells[question.view_dims[0]].isin(question.periods or question.cohorts).to_numpy()
    if not cells.sex_kin.isin(("", *question.sexes)).all():
        raise InputError(f"{name} has male kin, but this model has one sex. Give male mortality, or use --gkp.")
    kept = np.logical_and.reduce(list(covered.values()))
    outside = " and ".join(what for what, inside in covered.items() if not inside.all())
    if not kept.any():
        why = f", since its {outside} are not simulated." if outside else f". {' '.join(notes[-1:])}"
        raise InputError(f"{name}: no value can be tested{why}".strip())
    if outside:
        notes.append(
            f"{(~kept).sum():,} of {len(cells):,} values in {name} are not tested: their {outside} are not simulated."
        )
    return cells[kept].reset_index(drop=True)
