"""Tables of moves between stages, and of the stages of newborns."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError, did_you_mean
from kin_inputs.readers.labels import key
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.options import Options
from kin_inputs.readers.stages.gathering import StageGatherer
from kin_inputs.readers.stages.grid import keyed_rows, read_numbers, refuse_first, stage_label, without_units
from kin_inputs.readers.table import Table

ROUNDING = 2e-3  # by how much chances printed to three decimals may miss 1
_FROM, _TO = ("from", "fromstage", "stagefrom", "origin"), ("to", "tostage", "stageto", "destination")
_MOTHER, _CHILD = ("mother", "motherstage"), ("child", "childstage")
_CHANCE = ("probability", "prob", "p", "chance", "share", "value")
_DEAD = ("dead", "death", "died", "deceased", "d")
_PAIR = re.compile(r"(?i)(.+?)(?:_to_|\s+to\s+|\s*(?:->|→)\s*)(.+)")


def read_moves(given: object, gatherer: StageGatherer, notes: list[str]) -> pd.DataFrame:
    """Records of name, line, year, sex, age, origin, to and value. `to` is "" for death."""
    parts = []
    for sex, table in gatherer.own_tables("stages", given):
        notes += table.notes
        rows = keyed_rows(table, sex, gatherer.step, open_ends=True)
        if table.find(*_FROM) is not None and table.find(*_TO) is not None:
            pairs = _pairs(table, _FROM, _TO, gatherer.options)
            parts.append(
                rows.assign(**{name: pairs[name].to_numpy()[rows.index] for name in ("origin", "to", "value")})
            )
        else:
            parts += _side_by_side(table, rows, gatherer.options)
    records = _checked(parts, "--stages")
    leaves = {name.casefold() for name in records.origin[records.origin != records.to].unique()}
    dead = [name for name in records.to.unique() if key(name) in _DEAD and name.casefold() not in leaves]
    # Stages lettered A to D have no dead among them.
    dead = [name for name in dead if key(name) != "d" or not {"a", "b", "c"} <= set(map(key, records.to.unique()))]
    records = records[~records.origin.isin(dead)]
    return records.assign(to=records.to.mask(records.to.isin(dead), ""))


def read_birth_stages(given: object, gatherer: StageGatherer, notes: list[str]) -> pd.DataFrame:
    """Records of name, line, origin (the mother's stage), to (the child's) and value."""
    parts = []
    for _, table in gatherer.own_tables("birth_stages", given):
        notes += table.notes
        parts.append(_pairs(table, (*_MOTHER, *_FROM), (*_CHILD, *_TO), gatherer.options))
    return _checked(parts, "--birth-stages")


def named_in(records: pd.DataFrame | None) -> list[str]:
    """The stages that some records name, in order."""
    return [] if records is None else [name for name in pd.unique(records[["origin", "to"]].to_numpy().ravel()) if name]


def positions(records: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """The records with each stage as its position in `names`, and death after the last."""
    known = {name.casefold(): at for at, name in enumerate(names)} | {"": len(names)}
    for name in named_in(records):
        if name.casefold() not in known:
            row = records[((records.origin == name) | (records.to == name)).to_numpy()].iloc[0]
            raise InputError(
                f"{row['name']}, line {row.line}: the stage {name!r} is not among those of the rates: "
                f"{some_of(names)}.{did_you_mean(name, names) or ' Give it rates, or correct its name.'}"
            )
    return records.assign(**{end: records[end].str.casefold().map(known) for end in ("origin", "to")})


def adding_to_one(records: pd.DataFrame, keys: list[str], what: str, step: int, notes: list[str]) -> pd.DataFrame:
    """The records, rescaled where rounding keeps the chances out of a stage from adding to 1."""
    total = records.groupby([*keys, "origin"]).value.transform("sum")
    if (bad := (total - 1).abs() > ROUNDING).any():
        row, age = records[bad].iloc[0], " at age {}" if "age" in keys else ""
        raise InputError(
            f"{row['name']}, line {row.line}: {what.format(row.origin)}{age.format(row.get('age', 0) * step)} add to "
            f"{total[bad].iloc[0]:.6g}, but must add to 1. "
            f"List every stage that can follow, with {row.origin!r} itself."
        )
    if ((total - 1).abs() > 1e-6).any():
        notes.append(
            f"{records['name'].iloc[0]}: some chances add up to slightly more or less than 1 through rounding, and "
            "are rescaled."
        )
    return records.assign(value=records.value / total.where((total - 1).abs() > 1e-13, 1.0))


def birth_matrix(records: pd.DataFrame, names: Sequence[str], notes: list[str]) -> Floats:
    """(mother's stage, child's stage)."""
    placed = positions(records, names)
    if (again := placed.duplicated(["origin", "to"])).any():
        row = records[again].iloc[0]
        raise InputError(
            f"{row['name']}, line {row.line}: mother {row.origin!r} and child {row.to!r} are repeated. Newborns' "
            "stages can't differ by year, sex or age: keep one row, or choose with --where."
        )
    if missing := [name for at, name in enumerate(names) if at not in set(placed.origin)]:
        raise InputError(
            f"{records['name'].iloc[0]} has no row for a mother in {missing[0]!r}. Give her children's stages."
        )
    matrix = np.zeros((len(names), len(names)))
    chances = adding_to_one(records, [], "the chances for a child of a mother in {!r}", 1, notes).value
    matrix[placed.origin, placed.to] = chances
    return matrix


def _pairs(table: Table, origin: Sequence[str], to: Sequence[str], options: Options) -> pd.DataFrame:
    value = without_units(table).find(*_CHANCE)
    if value is None or table.find(*origin) is None or table.find(*to) is None:
        raise InputError(
            f"{table.name} needs the columns {origin[0]}, {to[0]} and probability. Its columns are: "
            f"{some_of(table.header, 12)}."
        )
    ends = {"origin": table.column(*origin).map(stage_label), "to": table.column(*to).map(stage_label)}
    pairs = pd.DataFrame({"name": table.name, "line": table.cells.index, **ends})
    if (empty := (pairs.origin == "") | (pairs.to == "")).any():
        raise InputError(f"{table.name}, line {pairs.line[empty].iloc[0]}: a stage is missing. Name both on every row.")
    return pairs.assign(value=read_numbers(table, [value], options)[:, 0])


def _side_by_side(table: Table, rows: pd.DataFrame, options: Options) -> list[pd.DataFrame]:
    """A column for each move, headed ``HU`` or ``healthy_to_disabled``."""
    doubled = {name[0] for name in table.header if len(name) == 2 and name[0] == name[1]}  # HH marks H as a stage
    found = {at: (name[0], name[1]) for at, name in enumerate(table.header) if len(name) == 2 and name[0] in doubled}
    found |= {at: (m[1], m[2]) for at, name in enumerate(table.header) if (m := _PAIR.fullmatch(name))}
    if len(found) < 2:
        raise InputError(
            f"{table.name} has nothing for --stages, which needs the columns age, from, to and probability, or one "
            f"for each move, such as healthy_to_disabled or HU. Its columns are: {some_of(table.header, 12)}."
        )
    values = read_numbers(table, list(found), options)[rows.index].T
    return [
        rows.assign(origin=origin, to=to, value=column)
        for (origin, to), column in zip(found.values(), values, strict=True)
    ]


def _checked(parts: list[pd.DataFrame], option: str) -> pd.DataFrame:
    if not sum(map(len, parts)):
        raise InputError(f"{option} has no rows for the sexes and ages asked for. Give a table, or leave it out.")
    records = pd.concat(parts, ignore_index=True)
    refuse_first(records, records.value.isna(), "the probability", "each row needs one. Give 0 for what never happens")
    why = "it must be from 0 to 1. Divide percentages by 100, or put % in the heading"
    refuse_first(records, ~records.value.between(0, 1 + ROUNDING), "the probability", why)
    spelling = {name.casefold(): name for name in reversed(named_in(records))}
    return records.assign(**{end: records[end].str.casefold().map(spelling) for end in ("origin", "to")})
