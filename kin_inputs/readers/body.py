"""The rows under a header: one country's data, without totals, comments and the notes below."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.readers.countries import spellings
from kin_inputs.readers.headers import key_named
from kin_inputs.readers.labels import key, parse_age, parse_sex, parse_years
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.numerals import is_number

Row = tuple[int, list[str]]  # a line number and its cells
_INVISIBLE = " \t\r\n\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff\x1a\x00"
_TOTALS = ("total", "totals", "grand total", "sum")


def trimmed(cells: Iterable[str]) -> list[str]:
    return [cell.strip(_INVISIBLE) for cell in cells]


@dataclass
class Body:
    """The rows of data, the lines between them that head a section, and the notes under them."""

    rows: list[Row] = field(default_factory=list)
    headings: list[tuple[int, str]] = field(default_factory=list)
    below: list[str] = field(default_factory=list)
    country: str = ""
    stacked: bool = False


class _Countries:
    """Decides, once for each country in a table, whether its rows are kept."""

    def __init__(self, asked: Sequence[str]) -> None:
        self.asked = asked
        self.wanted = {spelling for country in asked for spelling in spellings(country)}
        self.seen: dict[str, str] = {}
        self.kept: dict[str, str] = {}

    def keeps(self, names: list[str]) -> bool:
        self.seen.setdefault(country := key(names[0]), names[0])
        forms = {key(form) for name in names for form in (name, *name.split(":", 1))}
        if keep := not self.wanted.isdisjoint(forms) if self.wanted else len(self.seen) == 1:
            self.kept.setdefault(country, names[0])
        return keep

    def chosen(self, name: str) -> str:
        choices = some_of(sorted(self.seen.values()), 400, "; ")
        if self.seen and not self.kept:
            raise InputError(
                f"{name} has no {some_of(self.asked, separator=' or ')}. Choose with --country, which may repeat "
                f"where files spell a country differently: {choices}."
            )
        if len(self.kept if self.wanted else self.seen) > 1:
            raise InputError(f"{name} holds {len(self.seen)} countries. Choose one with --country: {choices}.")
        return next(iter(self.kept.values()), "")


def read_body(name: str, header: list[str], written: list[str], rows: Iterator[Row], asked: Sequence[str]) -> Body:
    """The rows of one country. Other countries are never held in memory. `written` is the header in the file."""
    labels = [key_named(cell) for cell in header]
    of_names = "group" in labels or not {"from", "mother"}.isdisjoint(map(key, header))
    is_note = _is_lone if of_names and "age" not in labels else _is_note
    across = sum(bool(parse_age(cell)) for cell in header) > 4
    has_sections = not header[0] or "age" in labels or "year" in labels or across
    places = _country_columns(header)
    place_of, last = itemgetter(*places) if places else None, max(places, default=0)
    countries, body = _Countries(asked), Body()
    verdicts: dict[object, bool] = {}
    keep = True
    for line, raw in rows:
        place = place_of(raw) if place_of and len(raw) > last else None
        if verdicts.get(place) is False:
            keep = False
            continue
        cells = trimmed(raw)
        first = next(filter(None, cells), "")
        if not first or (first.startswith("#") and is_note(cells)):
            continue
        if first == "---" and _is_lone(cells):  # CDC WONDER's footer
            body.below = [" ".join(filter(None, trimmed(raw))) for _, raw in rows]
            break
        if cells == written:
            body.stacked = True
            while body.rows and is_note(body.rows[-1][1]):  # the titles of a table below another
                body.rows.pop()
            continue
        if has_sections and _is_heading(cells, labels) and not (body.rows and first == body.rows[-1][1][0]):
            body.headings.append((line, " ".join(filter(None, cells))))
            continue
        if _is_total(cells, header, labels):
            continue
        if place is not None and not is_note(cells):
            if any(names := [cells[position] for position in places]):  # an empty cell repeats the one above
                keep = verdicts[place] = verdicts.get(place) or countries.keeps(names)
            if not keep:
                continue
        body.rows.append((line, cells))
        if len(body.rows) * len(header) > limits.MAX_CELLS:
            raise InputError(
                f"{name}: there are over {limits.MAX_CELLS:,} cells to read, which is the limit. "
                "Export fewer years, causes or columns."
            )
    body.country = countries.chosen(name)
    _cut_notes(body, labels, is_note)
    return body


def _cut_notes(body: Body, labels: list[str | None], is_note: Callable[[list[str]], bool]) -> None:
    """Move what follows the data from the rows to the notes."""
    rows, end = body.rows, len(body.rows)
    while end and (is_note(rows[end - 1][1]) or _is_footnote(rows[end - 1][1])):
        end -= 1
    starts = {cells[0] for _, cells in rows[:end]} - {""}
    while end < len(rows) and rows[end][1][0] in starts and not _is_footnote(rows[end][1]):
        end += 1  # it starts as the data do, so it is a row with cells missing
    is_sum = [cells[0].lower() in _TOTALS for _, cells in rows[:end]]
    if labels[0] == "sex" and end > 1 and is_sum[-1] and sum(is_sum) == 1:
        end -= 1  # one row is no table for both sexes
    last = rows[end - 1][0] if end else 0
    notes = [(line, " ".join(filter(None, cells))) for line, cells in rows[end:]]
    notes += [heading for heading in body.headings if heading[0] > last]
    body.below = [text for _, text in sorted(notes)] + body.below
    body.rows, body.headings = rows[:end], [heading for heading in body.headings if heading[0] < last]


def _country_columns(header: list[str]) -> list[int]:
    """Positions of the columns that name a country, with names before codes."""
    places = [position for position, cell in enumerate(header) if key_named(cell) == "country"]
    keys = {position: key(header[position]) for position in places}
    if "cause" in map(key_named, header) and "countrycode" not in keys.values():
        places = [position for position in places if keys[position] not in ("name", "code")]  # the cause's
    return sorted(places, key=lambda position: keys[position].endswith(("code", "codes", "id", "2", "3")))


def _is_total(cells: list[str], header: list[str], labels: list[str | None]) -> bool:
    """Whether a row adds up others across years or sexes. A total of ages alone stays, to check them against."""
    if not any(cell.lower() in _TOTALS for cell in cells[:4]) or key(header[0]) == "notes":
        return False  # CDC WONDER's totals hold its suppressed deaths
    named = [(label, cell) for label, cell in zip(labels, cells + [""] * len(header), strict=False) if label]
    if any(label == "year" and cell.lower() in _TOTALS for label, cell in named):
        return True
    if cells[0].lower() not in _TOTALS:
        return False
    if labels[0] == "age":
        readable = all(is_number(cell) for label, cell in zip(labels, cells, strict=False) if cell and not label)
        return not (parse_age(cells[0]) and all(cell for _, cell in named) and (readable or len(named) > 1))
    return labels[0] == "country" or any(label in ("age", "country") and not cell for label, cell in named)


def _is_heading(cells: list[str], labels: list[str | None]) -> bool:
    """Whether a line holds no data, but may say whose the rows below it are: ``Males``, ``2018/20``, ``SEX, Males``."""
    if len(cells) - cells.count("") > 2:
        return False
    filled = [cell for cell in cells if cell]
    if len(filled) == 2:
        label = key_named(filled[0])
        return label in ("sex", "year") and label not in labels
    if (years := parse_years(filled[0])) and years[0] >= 1000:
        return "year" not in labels and cells[0] == filled[0]
    if parse_sex(filled[0]):
        return "sex" not in labels
    return not is_number(filled[0]) and not parse_age(filled[0]) and any(map(str.isalpha, filled[0]))


def _is_footnote(cells: list[str]) -> bool:
    """Whether a row is a number and a sentence."""
    filled = [cell for cell in cells if cell]
    return len(filled) == 2 and filled[0].isdecimal() and len(re.findall(r"[^\W\d]{2,}", filled[1])) > 2


def _is_lone(cells: list[str]) -> bool:
    return sum(map(bool, cells)) == 1


def _is_note(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if re.match(r"(?i)(sources?|notes?)\s*:", filled[0]):
        return True
    if is_number(filled[0]) or parse_age(filled[0]) or parse_sex(filled[0]):
        return False
    count = sum(is_number(cell) or parse_age(cell) is not None for cell in filled)
    if len(filled) == 2 and is_number(filled[1]) and not re.fullmatch(r"(19|20)\d\d", filled[1]):
        return filled[0].endswith(":")  # or else it is a figure, under a label that can't be read
    return count == 0 or (count == 1 and (" " in filled[0] or filled[0].endswith(":")))
