"""Rows of cells to a table: find the header, set titles and notes aside, and keep one country."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from operator import itemgetter

import numpy as np
import pandas as pd

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.readers.headers import header_score, key_named
from kin_inputs.readers.labels import key, parse_age, parse_sex
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.numerals import is_number

Row = tuple[int, list[str]]  # a line number and its cells
HEAD_ROWS = 100
_INVISIBLE = " \t\r\n\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff\x1a"


@dataclass(frozen=True)
class Table:
    """Text cells under a header. `cells` has line numbers for its index and positions for its columns."""

    name: str
    header: list[str]
    cells: pd.DataFrame
    above: list[list[str]] = field(default_factory=list)
    below: list[str] = field(default_factory=list)
    delimiter: str = ","
    file: str = ""
    sheet: str = ""
    country: str = ""
    notes: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return " ".join(cell for row in self.above for cell in row if cell)

    def find(self, *names: str) -> int | None:
        """The position of the first of these columns that exists. Names are compared as keys."""
        keys = [key(cell) for cell in self.header]
        return next((keys.index(name) for name in names if name in keys), None)

    def has(self, *names: str) -> bool:
        return all(self.find(name) is not None for name in names)

    def column(self, *names: str) -> pd.Series:
        if (position := self.find(*names)) is None:
            raise InputError(f"{self.name}: the column {names[0]} is missing. Export it with the others.")
        return self.cells[position]

    def rows(self, keep: pd.Series, note: str | None = None) -> "Table":
        """Some of the rows, with a note if any were left out."""
        notes = (*self.notes, f"{self.name}: {note}") if note and not keep.all() else self.notes
        return replace(self, cells=self.cells.loc[keep.to_numpy(dtype=bool)], notes=notes)


def trimmed(cells: Iterable[str]) -> list[str]:
    return [cell.strip(_INVISIBLE) for cell in cells]


def find_header(head: Sequence[Row], *, aligned: bool = False) -> tuple[int, int] | None:
    """The score and position of the likeliest header. With `aligned`, the next row must be as wide."""
    best = None
    filled = [(position, cells) for position, (_, raw) in enumerate(head) if any(cells := trimmed(raw))]
    for index, (position, cells) in enumerate(filled):
        after = filled[index + 1][1] if index + 1 < len(filled) else cells
        if aligned and len(after) - len(cells) not in (0, 1):
            continue
        if (score := header_score(cells)) and (best is None or score > best[0]):
            best = score, position
        elif best and sum(map(is_number, cells)) >= 2:
            break  # the data have begun
    return best


def make_table(name: str, rows: Iterator[Row], countries: Sequence[str], *, aligned: bool = False) -> Table | None:
    """The table in these rows, or None if none of the first is a header."""
    head = list(islice(rows, HEAD_ROWS))
    if not (found := find_header(head, aligned=aligned)):
        return None
    position = found[1]
    header = trimmed(head[position][1])
    after = [cells for _, raw in head[position + 1 :] if any(cells := trimmed(raw))]
    longer = all(len(cells) == len(header) + 1 and cells[-1] for cells in after)
    distinct = len({cells[0] for cells in after}) == len(after)
    # A first column of ages is distinct too, and an unquoted decimal comma also adds a cell.
    if after and longer and distinct and (aligned or key_named(header[0]) != "age"):
        header = ["", *header]  # R's write.table gives the row names no heading
    body, below, country = _body(name, header, chain(head[position + 1 :], rows), countries)
    if not body:
        raise InputError(f"{name}: there are no rows of data under the header on line {head[position][0]}.")
    width = len(header)
    for line, cells in body:
        if any(cells[width:]):
            raise InputError(
                f"{name}, line {line}: there are {len(cells)} cells, but the header has {width}. "
                "Put quotes round any name or number that holds the separator."
            )
        if len(cells) < width and aligned:
            raise InputError(f"{name}, line {line}: a cell is missing. Write . for a missing value.")
    grid = np.array([(cells + [""] * width)[:width] for _, cells in body], dtype=object)
    frame = pd.DataFrame(grid, index=[line for line, _ in body], dtype=object)
    above = [cells for _, raw in head[:position] if any(cells := trimmed(raw))]
    return Table(name, header, frame, above, below, country=country)


def _body(
    name: str, header: list[str], rows: Iterator[Row], countries: Sequence[str]
) -> tuple[list[Row], list[str], str]:
    """The rows of data, the notes under them and their country. Other countries are never held in memory."""
    places = _country_columns(header)
    place_of = itemgetter(*places) if places else None
    wanted, last = {key(country) for country in countries}, max(places, default=0)
    verdicts: dict[object, bool] = {}
    seen: dict[str, bool] = {}
    body: list[Row] = []
    below: list[str] = []
    for line, raw in rows:
        place = place_of(raw) if place_of and len(raw) > last else None
        if verdicts.get(place) is False:
            continue
        cells = trimmed(raw)
        if not any(cells) or cells == header or (cells[0].startswith("#") and _is_note(cells)):
            continue
        if cells[0] == "---":
            below = [" ".join(filter(None, trimmed(raw))) for _, raw in rows]
            break
        if place is not None and place not in verdicts and not _is_note(cells):
            names = [cells[position] for position in places]
            chosen = not wanted.isdisjoint(map(key, names)) if wanted else not seen or names[0] in seen
            verdicts[place] = seen[names[0]] = chosen
            if not chosen:
                continue
        body.append((line, cells))
        if len(body) * len(header) > limits.MAX_CELLS:
            raise InputError(
                f"{name}: there are over {limits.MAX_CELLS:,} cells to read, which is the limit. "
                "Export fewer years, causes or columns."
            )
    kept = [country for country, chosen in seen.items() if chosen]
    if seen and (len(kept) != 1 or (not wanted and len(seen) > 1)):
        problem = f"holds {len(kept or seen) if wanted else len(seen)} countries. Choose one with --country"
        if not kept:
            problem = (
                f"has no {some_of(countries, separator=' or ')}. Choose with --country, which may repeat "
                "where files spell a country differently"
            )
        raise InputError(f"{name} {problem}: {some_of(sorted(seen), 400, '; ')}.")
    notes = 0
    while notes < len(body) and _is_note(body[-1 - notes][1]):
        notes += 1
    labels = {cells[0] for _, cells in body[: len(body) - notes]} - {""}
    while notes and body[-notes][1][0] in labels:
        notes -= 1  # it starts as the data do, so it is a row with cells missing
    below = [" ".join(filter(None, cells)) for _, cells in body[len(body) - notes :]] + below
    return body[: len(body) - notes], below, kept[0] if kept else ""


def _country_columns(header: list[str]) -> list[int]:
    """Positions of the columns that name a country, with names before codes."""
    places = [position for position, cell in enumerate(header) if key_named(cell) == "country"]
    keys = {position: key(header[position]) for position in places}
    if "cause" in map(key_named, header) and "countrycode" not in keys.values():
        places = [position for position in places if keys[position] not in ("name", "code")]  # the cause's
    return sorted(places, key=lambda position: keys[position].endswith(("code", "id", "2", "3")))


def _is_note(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if is_number(filled[0]) or parse_age(filled[0]) or parse_sex(filled[0]):
        return False
    count = sum(is_number(cell) or parse_age(cell) is not None for cell in filled)
    return count == 0 or (count == 1 and (" " in filled[0] or filled[0].endswith(":")))
