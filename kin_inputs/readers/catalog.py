"""The records given for one input, looked up by quantity, sex and year."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise
from typing import NoReturn

import numpy as np
import pandas as pd

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.rates import ALL
from kin_inputs.readers.advice import telling_apart
from kin_inputs.readers.ages import Gap, Schedule, finest_cover, with_ends
from kin_inputs.readers.choosing import without_sex
from kin_inputs.readers.headers import COUNTS, WITHOUT_AGE
from kin_inputs.readers.labels import OLDER_AGES, UNKNOWN_AGE, age_label
from kin_inputs.readers.notes import IMPORTANT, Notes, some_of
from kin_inputs.readers.records import NO_YEAR, Source
from kin_inputs.readers.renaming import option
from kin_inputs.readers.table import STACKED

Year = int | None
Period = tuple[int, int]
_SUPPRESSED = 5.0  # the middle of 1 to 9


@dataclass(frozen=True, eq=False)
class Block:
    """One table's numbers of one quantity, for one sex and one year or period."""

    source: Source
    quantity: str
    sex: str
    period: Period
    positions: np.ndarray
    column: str = "value"  # or a bound: lower, upper

    @cached_property
    def rows(self) -> pd.DataFrame:
        return self.source.records.iloc[self.positions]

    def __getitem__(self, column: str) -> np.ndarray:
        return self.source.arrays[column][self.positions]

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def place(self) -> str:
        first, last = self.period
        when = "" if first == NO_YEAR else str(first) if first == last else f"{first}-{last}"
        return ", ".join(filter(None, (self.name, when, self.sex)))

    @property
    def unknown_age(self) -> float:
        """The count of those whose age is unknown, with no cause counted twice."""
        if not (unknown := self["start"] == UNKNOWN_AGE[0]).any():
            return 0.0
        rows = self.rows[unknown]
        if (rows.cause == ALL).any():
            return float(rows.value[rows.cause == ALL].sum())
        return float(rows.value[~rows.cause.isin(self.source.layout.causes.parents)].sum())

    @cached_property
    def by_cause(self) -> tuple[list[str], Schedule]:
        """The causes, and their values (cause, group) in the finest age groups. NaN marks an empty cell."""
        known = self["start"] >= 0
        if not known.any():
            raise InputError(f"{self.place}: no {self.quantity} has an age. Group the table by age.")
        starts, filled = self["start"], ~np.isnan(self["value"])
        if (older := (starts == OLDER_AGES[0]) & filled).any() and (known & filled).any():
            top = np.fmax(self["end"], starts + 1)[known & filled].max()
            if np.isfinite(top):  # or else another open group says the same
                starts, known = np.where(older, top, starts), (known & (starts < top)) | older
        starts, values = starts[known], self[self.column][known]
        births = self.quantity in ("fx", "percent_fx", "births", "parent_ages")
        of_parents = starts.min() >= 10 and starts.max() < 65  # so 45 is 45-49, as it is for their births
        ends = with_ends(starts, self["end"][known], last_open=not (births or of_parents))
        causes, names = pd.factorize(self["cause"][known])
        strata, _ = pd.factorize(self["stratum"][known])
        spans, ages = np.unique(starts + 1j * np.minimum(ends, 1e9), return_inverse=True)
        groups = [(float(s.real), np.inf if s.imag == 1e9 else float(s.imag)) for s in spans]
        cells = (strata * len(names) + causes) * len(groups) + ages
        if len(np.unique(cells)) < len(cells):
            self._refuse_repeat(self.rows[known], cells)
        layout = self.source.layout
        if self.quantity in ("deaths", "births"):
            in_total = (ALL in names and len(names) > 1) or bool(layout.causes.parents)
            values = np.where(self["suppressed"][known], 0.0 if in_total else _SUPPRESSED, values)
        if self.quantity == "population":  # it is repeated for each cause
            grid = np.full((strata.max() + 1, len(groups)), -np.inf)
            np.fmax.at(grid, (strata, ages), np.where(np.isnan(values), -1, values))
            grid = np.where(grid == -1, np.nan, np.maximum(grid, 0)).sum(axis=0, keepdims=True)
            names = np.array([ALL])
        else:
            grid = np.zeros((len(names), len(groups)))
            np.add.at(grid, (causes, ages), values)
            absent = np.ones(grid.shape, dtype=bool)
            absent[causes, ages] = False
            if not layout.causes.sparse:
                grid[absent] = np.nan
        return list(names), self._covering(groups, grid)

    def _covering(self, groups: list[tuple[float, float]], grid: np.ndarray) -> Schedule:
        filled = set(compress(groups, ~np.isnan(grid).all(axis=0)))
        # An empty group gives way to a filled one that includes it, as HCD's 95-99 does to its 95+.
        usable = [g for g in groups if g in filled or not any(a <= g[0] and g[1] <= b for a, b in filled)]
        try:
            cover = finest_cover(tuple(usable), self.source.layout.causes.sparse)
        except Gap as gap:
            overlap = any(start < gap.age < end for start, end in usable)
            problem = "age groups overlap at" if overlap else f"there is no {self.quantity} for"
            raise InputError(
                f"{self.place}: {problem} age {gap.age:g}. Give every age once, in groups that meet."
            ) from None
        index = {group: position for position, group in enumerate(groups)}
        values = np.hstack([grid, np.zeros((len(grid), 1))])[:, [index.get(group, -1) for group in cover]]
        edges = np.array([cover[0][0], *(end for _, end in cover)])
        whole = edges == np.floor(edges)
        if whole.all():
            return Schedule(edges, values)
        if not (whole[0] and whole[-1]) or self.quantity not in (*COUNTS, "mx"):
            raise InputError(f"{self.place}: the first year of life is in parts. Add the age group <1 year.")
        widths = np.minimum(np.diff(edges), 1) if self.quantity == "mx" else 1.0
        return Schedule(edges[whole], np.add.reduceat(values * widths, np.flatnonzero(whole)[:-1], axis=1))

    def _refuse_repeat(self, rows: pd.DataFrame, cells: np.ndarray) -> NoReturn:
        twice = rows[cells == cells[pd.Series(cells).duplicated().argmax()]]
        table, row = self.source.layout.table, twice.iloc[0]
        lines = list(dict.fromkeys(twice.line))
        what = f"age {age_label(row.start, row.end)}" + (f" of {row.cause}" if row.cause != ALL else "")
        fix = "Remove one, or add the year or sex column that tells them apart"
        if table.stacked:
            fix = STACKED
        layout = self.source.layout
        others = [p for p in range(len(table.written or table.header)) if p not in layout.columns]
        if differing := [position for position in others if table.cells.loc[lines, position].nunique() > 1]:
            fix = telling_apart(table, lines, differing, layout.understood)
        raise InputError(f"{self.name}, lines {some_of(lines, 2, ' and ')}: {what} is repeated. {fix}.")

    @cached_property
    def total(self) -> Schedule:
        """The values for all causes together."""
        names, schedule = self.by_cause
        if ALL in names:
            return Schedule(schedule.edges, schedule.values[names.index(ALL)])
        known = self.source.layout.causes
        if known.partial or known.unplaced:
            raise InputError(f"{self.name} holds only some causes of death. Add the total for all causes.")
        outer = schedule.values[[name not in known.parents for name in names]]
        return Schedule(schedule.edges, np.where(np.isnan(outer).all(axis=0), np.nan, np.nansum(outer, axis=0)))

    @cached_property
    def number(self) -> float:
        """The value of a quantity that has no age. A tidy file repeats it on each row."""
        filled = ~np.isnan(self["value"])
        values, lines = self["value"][filled], self["line"][filled]
        if (differs := values != values[0]).any():
            raise InputError(
                f"{self.name}, lines {lines[0]} and {lines[differs][0]}: {self.quantity} "
                "differs, but a year has only one. Give the same value on each of its rows."
            )
        return float(values[0])


class Catalog:
    """The blocks of one input. The year None holds those that have no year."""

    def __init__(self, sources: Sequence[Source], notes: Notes) -> None:
        self.sources = sources
        self.names = some_of(dict.fromkeys(s.layout.table.file or s.name for s in sources), 6)
        self._blocks: dict[tuple[str, str], dict[Year, list[Block]]] = {}
        files: dict[str, list[Block]] = {}
        for source in sources:
            records = source.records
            filled = records.value.notna().to_numpy() | records.suppressed.to_numpy()
            groups = records.groupby(["quantity", "sex", "first", "last"], sort=False).indices
            for (quantity, sex, first, last), rows in groups.items():
                if filled[rows].any():
                    block = Block(source, quantity, sex, (int(first), int(last)), rows)
                    files.setdefault(source.layout.table.file or source.name, []).append(block)
        for file, blocks in files.items():
            years = _years_of(file, {b.period for b in blocks}, blocks[0].source.layout.periods_meet, notes)
            for block in blocks:
                by_year = self._blocks.setdefault((block.quantity, block.sex), {})
                for year in years[block.period]:
                    by_year.setdefault(year, []).append(block)

    def years(self, quantities: Iterable[str], sexes: Sequence[str]) -> set[Year]:
        return {year for q in quantities for sex in sexes for year in self._blocks.get((q, sex), ())}

    def blocks(self, quantity: str, sexes: Sequence[str], year: Year) -> list[Block]:
        """The blocks for the first of `sexes` that has any, in that year or else in none."""
        for sex in sexes:
            by_year = self._blocks.get((quantity, sex), {})
            if found := by_year.get(year) or by_year.get(None):
                return found
        return []

    def block(self, quantity: str, sexes: Sequence[str], year: Year) -> Block | None:
        """The one such block. Two that disagree are refused."""
        found = self.blocks(quantity, sexes, year)
        for one, other in pairwise(found):
            if not _same(one, other):
                raise InputError(
                    f"{one.place} and {other.place} both give {quantity}, and differ. {_one_of(one, other)}."
                )
        return found[0] if found else None


def _one_of(one: Block, other: Block) -> str:
    first, second = one.source.layout.table, other.source.layout.table
    if not first.sheet or first.file != second.file or first.sheet == second.sheet:
        return "Leave one out or, if they are of different sexes, say which is which, as in female=FILE and male=FILE"
    sheet = first.sheet if without_sex(first.sheet) == without_sex(second.sheet) else without_sex(first.sheet)
    return f"Choose with {option('--where', 'sheet', sheet)}, which may repeat"


def _same(one: Block, other: Block) -> bool:
    if one.quantity in WITHOUT_AGE:
        return one.number == other.number
    a, b = one.total, other.total
    return np.array_equal(a.edges, b.edges) and np.array_equal(a.values, b.values, equal_nan=True)


def _years_of(file: str, periods: set[Period], meet: bool, notes: Notes) -> dict[Period, Sequence[Year]]:
    """The single years that each of a file's periods stands for."""
    long = sorted(period for period in periods if period[0] < period[1])
    years: dict[Period, Sequence[Year]] = {p: [None if p[0] == NO_YEAR else p[0]] for p in periods}
    singles = {first for first, last in periods if first == last}
    if len(periods) > 10 * limits.MAX_YEARS or any(last - first >= limits.MAX_YEARS for first, last in long):
        raise InputError(f"{file} covers over {limits.MAX_YEARS:,} years, which is the limit.")
    if any(after[0] < before[1] for before, after in pairwise(long)):
        notes.add(f"{file}: its periods overlap, so each is taken to stand for its middle year.")
        spans = {p: range((p[0] + p[1]) // 2, (p[0] + p[1]) // 2 + 1) for p in long}
    else:
        meet = meet or any(after[0] == before[1] for before, after in pairwise(long))
        spans = {(first, last): range(first, last + (not meet)) for first, last in long}
        if long:
            first, last = long[0]
            pooled = last - meet - first + 1
            notes.add(
                f"{IMPORTANT}{file} pools the {pooled} years {first} to {last - meet}, so all those years have the "
                "same values."
                if pooled > 5
                else (
                    f"{file}: its values are for periods of several years, and each year takes its period's. For "
                    f"example, {first}-{last} is read as the years {first} to {last - meet}."
                )
            )
    return years | {period: [year for year in span if year not in singles] for period, span in spans.items()}


def nearest(years: Iterable[Year], year: Year) -> Year:
    """The closest of `years`, or the earlier of two. A block without a year serves any."""
    known = set(years)
    if year in known or None in known or year is None:
        return year
    return min((y for y in known if y is not None), key=lambda y: (abs(y - year), y))
