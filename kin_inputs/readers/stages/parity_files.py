"""The layouts in which births by parity come: tidy, the HFD's and the ONS's."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from kin_inputs import limits
from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError, did_you_mean
from kin_inputs.patterns import PATTERNS, built_in_pattern
from kin_inputs.readers.headers import stated_per
from kin_inputs.readers.labels import ALL_AGES, key, parse_age
from kin_inputs.readers.notes import CHECK, some_of
from kin_inputs.readers.options import Options
from kin_inputs.readers.stages.gathering import StageGatherer
from kin_inputs.readers.stages.grid import Grid, keyed_rows, read_numbers, refuse_first, to_grid, without_units
from kin_inputs.readers.table import Table

CHANCE = "chances of a birth by parity"
CONDITIONAL = "conditional rates, which are births per year lived at each parity"
BY_ORDER = "rates by birth order, which are births per woman of any parity"
BIRTHS = "births by birth order"
FEW_WOMEN = 100  # a chance estimated from fewer is mostly noise

# Columns side by side: their headings, the first one's number, what they hold, and their unit. The first match counts.
_WIDE = (
    (r"m(\d+)p?x", 1, CONDITIONAL, 1.0),
    (r"q(\d+)p?x", 1, CHANCE, 1.0),
    (r"(?:asfr|fx)(\d+)p?", 1, BY_ORDER, 1.0),
    (r"(?:b|bo|births)(\d+)p?", 1, BIRTHS, 1.0),
    (r"bop(\d+)", 1, CHANCE, 1000.0),
    (r"(?:parity)?(\d{1,2})p?", 0, CHANCE, 1.0),
)
# One row for each parity or order: the labels' headings, the first label, the values' headings, and what they hold.
_LONG = (
    (("parity", "stage"), 0, ("birthprobability", "probability", "chance", "prob", "q", "p"), CHANCE),
    (("parity", "stage"), 0, ("conditionalrate", "rate", "m"), CONDITIONAL),
    (("order", "birthorder"), 1, ("asfr", "fx", "rate"), BY_ORDER),
    (("order", "birthorder"), 1, ("births",), BIRTHS),
)
_EXPOSURE = ("exposure", "women", "population")


@dataclass(frozen=True)
class ParityFile:
    """What was given for parity: a grid (year, sex, age, parity before the birth) of one `kind` of number."""

    grid: Grid
    kind: str
    notes: tuple[str, ...]
    observed: bool = False  # whether a 0 only says that no birth was seen


def read_parity(given: object, gatherer: StageGatherer) -> ParityFile:
    """Read a built-in pattern's name, or files and objects of one kind."""
    if isinstance(given, list | tuple) and len(given) == 1:
        given = given[0]
    if isinstance(given, str | Path) and re.fullmatch(r"\w{1,40}", str(given)) and not Path(given).is_file():
        return _built_in(str(given), gatherer.step)
    found, exposures, notes = [], [], list[str]()
    for sex, table in gatherer.own_tables("parity", given):
        notes += table.notes
        rows = keyed_rows(table, sex, gatherer.step, open_ends=False)
        if (at := table.find(*_EXPOSURE)) is not None:
            exposures.append(rows.assign(value=read_numbers(table, [at], gatherer.options)[rows.index, 0]))
        if read := _wide(table, rows, gatherer.options, notes) or _long(table, rows, gatherer.options, notes):
            found.append(read)
            notes.append(f"{table.name} is read as {read[0]}.")
        elif at is None:
            raise InputError(
                f"{table.name} has nothing for --parity, which needs the columns age, parity and birth_probability, "
                f"or the HFD's m1x…, ASFR1… or B1…. Its columns are: {some_of(table.header, 12)}."
            )
    if len(kinds := {kind for kind, _, _ in found}) != 1:
        held = " and ".join(sorted(kinds)) or "no births"
        raise InputError(f"The tables for --parity hold {held}. Give births by parity, of one kind.")
    kind, records = kinds.pop(), pd.concat([records for _, records, _ in found])
    refuse_first(records, records.value < 0, "the value", "it can't be negative. Leave the cell empty if it is unknown")
    if kind in (CHANCE, BY_ORDER):
        why = "one step has at most one birth, so it is at most 1. State any unit in the heading, as in 'per 1,000'"
        refuse_first(records, records.value > 1, "the value", why)
    if (n := _count(records)) > limits.MAX_STAGES:
        raise InputError(
            f"{records['name'].iloc[0]} has {n} parities, and the limit is {limits.MAX_STAGES}. Pool some."
        )
    if kind != CHANCE and gatherer.step > 1:
        raise InputError(f"--step can't go with yearly {kind}. Give the chance of a birth in each step, by parity.")
    grid = to_grid(records, {"parity": n}, gatherer.step)
    if kind == BIRTHS and exposures:
        grid, kind = _over_exposure(records, pd.concat(exposures), n), BY_ORDER
    return ParityFile(grid, kind, tuple(notes), observed=any(observed for _, _, observed in found))


def _built_in(name: str, step: int) -> ParityFile:
    if name.lower() not in PATTERNS:
        raise InputError(
            f"--parity is {name!r}, which is neither a file nor a built-in pattern: {', '.join(PATTERNS)}."
            f"{did_you_mean(name, PATTERNS)}"
        )
    if step > 1:
        raise InputError(f"The pattern {name} is yearly, so it can't go with --step. Give a file of chances by step.")
    chance, note = built_in_pattern(name.lower())
    return ParityFile(Grid(f"the pattern {name.lower()}", (), chance[None, None]), CHANCE, (note,))


def _numbered(table: Table, pattern: str, first: int) -> list[int]:
    """The positions of a run of numbered columns, in the order of their numbers."""
    bare = map(key, without_units(table).header)
    found = sorted((int(m[1]), at) for at, name in enumerate(bare) if (m := re.fullmatch(pattern, name)))
    if [number for number, _ in found] != list(range(first, first + len(found))):
        names = some_of(table.header[at] for _, at in found)
        raise InputError(f"{table.name}: the columns {names} must be numbered from {first}, each once and with no gap.")
    return [at for _, at in found]


def _wide(
    table: Table, rows: pd.DataFrame, options: Options, notes: list[str]
) -> tuple[str, pd.DataFrame, bool] | None:
    for pattern, first, kind, per in _WIDE:
        if not (columns := _numbered(table, pattern, first)):
            continue
        unit = 1.0 if kind == BIRTHS else max(per, stated_per(table.title))
        values = read_numbers(table, columns, options, unit)
        if empty := [table.header[at] for at, column in zip(columns, values.T, strict=True) if np.isnan(column).all()]:
            raise InputError(f"{table.name}: the column {empty[0]} has no values. Fill it in, with 0 for no births.")
        if not re.search(r"(?i)\d(p|\s*\+)|^bop?\d", last := table.header[columns[-1]]):
            notes.append(f"{CHECK}{table.name}: its last column, {last}, is taken to include all higher orders.")
        if kind == BIRTHS and (women := _numbered(table, r"par(\d+)", 1)):
            kind, values = CHANCE, _over_women(table, values, read_numbers(table, women, options), notes)
        if kind == BY_ORDER and (at := table.find("asfr")) is not None:
            total = np.nansum(read_numbers(table, [at], options, unit))
            if abs(np.nansum(values) - total) > 0.01 * total:
                notes.append(
                    f"{CHECK}{table.name}: the birth orders add to {np.nansum(values) / total:.0%} of its ASFR."
                )
        if table.has("ardy"):
            notes.append(
                f"{CHECK}{table.name}: ages reached in the year are taken as completed ages, half a year late."
            )
        parts = [rows.assign(parity=parity, value=column[rows.index]) for parity, column in enumerate(values.T)]
        return kind, pd.concat(parts), first == 1
    return None


def _long(
    table: Table, rows: pd.DataFrame, options: Options, notes: list[str]
) -> tuple[str, pd.DataFrame, bool] | None:
    bare = without_units(table)
    for labels, first, headings, kind in _LONG:
        if (label := bare.find(*labels)) is None or (at := bare.find(*headings)) is None:
            continue
        texts = table.cells[label]
        spans = {text: parse_age(re.sub(r"(?<=\d)p$", "+", text)) for text in texts.unique()}
        last = max((span[0] for span in spans.values() if span), default=0)
        for text, span in spans.items():
            single = span is not None and (np.isnan(span[1]) or (np.isinf(span[1]) and span[0] == last))
            if span is None or (span != ALL_AGES and not (single and span[0] >= first)):
                raise InputError(
                    f"{table.name}, line {texts.index[texts == text][0]}: the {labels[0]} is {text[:40]!r}. "
                    f"Write {first}, {first + 1}, {first + 2} and so on, with a + on the last alone, as in 4+."
                )
        if not any(span and np.isinf(span[1]) for span in spans.values()):
            notes.append(f"{table.name}: the last {labels[0]}, {last:g}, is taken to include all higher ones.")
        parity = texts.map({text: int(span[0]) - first for text, span in spans.items() if span}).to_numpy(int)
        records = rows.assign(parity=parity[rows.index], value=read_numbers(table, [at], options)[rows.index, 0])
        return kind, records[records.parity >= 0], kind != CHANCE
    return None


def _count(records: pd.DataFrame) -> int:
    """The number of parities, which each file must have all of."""
    n = int(records.parity.max()) + 1 if len(records) else 0
    for name, parities in records.groupby("name").parity:
        if n <= limits.MAX_STAGES and (missing := set(range(n)) - set(parities)):
            raise InputError(f"{name} has no births at parity {min(missing)}. Give every parity from 0 to {n - 1}.")
    return n


def _over_women(table: Table, births: Floats, women: Floats, notes: list[str]) -> Floats:
    """The ONS counts women by parity at the start of each year of age, so births over them are chances."""
    if births.shape != women.shape:
        raise InputError(
            f"{table.name} has {women.shape[1]} columns par1…, but {births.shape[1]} of births. Match them."
        )
    notes.append(f"{table.name}: births are divided by the women of each parity, unless those are under {FEW_WOMEN}.")
    return np.divide(births, women, out=np.full(births.shape, np.nan), where=women >= FEW_WOMEN)


def _over_exposure(births: pd.DataFrame, exposure: pd.DataFrame, n: int) -> Grid:
    keys = ["year", "sex", "age"]
    women = exposure.drop_duplicates([*keys, "value"])[[*keys, "value"]].rename(columns={"value": "women"})
    records = births.merge(women, "left", keys)
    why = "no exposure is given for its year and age. Add it"
    refuse_first(records, (records.value > 0) & ~(records.women > 0), "the number of births", why)
    records["value"] = records.value.where(records.value == 0, records.value / records.women)
    refuse_first(records, records.value > 1, "births over exposure", "it is at most 1. Give the exposure in persons")
    return to_grid(records, {"parity": n}, 1)
