"""The rows under a header: one country's data, without totals, comments and the notes below."""

import re
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.readers.headers import key_named
from kin_inputs.readers.labels import key, parse_age, parse_sex
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.numerals import is_number

Row = tuple[int, list[str]]  # a line number and its cells
_INVISIBLE = " \t\r\n\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff\x1a\x00"
_TOTALS = ("total", "totals", "grand total", "sum")


def trimmed(cells: Iterable[str]) -> list[str]:
    return [cell.strip(_INVISIBLE) for cell in cells]


def read_body(
    name: str, header: list[str], rows: Iterator[Row], countries: Sequence[str]
) -> tuple[list[Row], list[str], str]:
    """The rows of data, the notes under them and their country. Other countries are never held in memory."""
    labels = [key_named(cell) for cell in header]
    of_names = "group" in labels or not {"from", "mother"}.isdisjoint(map(key, header))
    is_note = _is_lone if of_names and "age" not in labels else _is_note
    places = _country_columns(header)
    place_of, last = itemgetter(*places) if places else None, max(places, default=0)
    wanted = {key(country) for country in countries}
    verdicts: dict[object, bool] = {}
    seen: dict[str, str] = {}
    kept: dict[str, str] = {}
    body: list[Row] = []
    below: list[str] = []
    for line, raw in rows:
        place = place_of(raw) if place_of and len(raw) > last else None
        if verdicts.get(place) is False:
            continue
        cells = trimmed(raw)
        first = next(filter(None, cells), "")
        if not first or cells == header or (first.startswith("#") and is_note(cells)):
            continue
        if first == "---" and _is_lone(cells):  # CDC WONDER's footer
            below = [" ".join(filter(None, trimmed(raw))) for _, raw in rows]
            break
        if cells[0].lower() in _TOTALS and _is_total(cells, header, labels):
            continue
        if place is not None and place not in verdicts and not is_note(cells):
            names = [cells[position] for position in places]
            seen.setdefault(country := key(names[0]), names[0])
            verdicts[place] = not wanted.isdisjoint(map(key, names)) if wanted else len(seen) == 1
            if not verdicts[place]:
                continue
            kept.setdefault(country, names[0])
        body.append((line, cells))
        if len(body) * len(header) > limits.MAX_CELLS:
            raise InputError(
                f"{name}: there are over {limits.MAX_CELLS:,} cells to read, which is the limit. "
                "Export fewer years, causes or columns."
            )
    choices = some_of(sorted(seen.values()), 400, "; ")
    if seen and not kept:
        raise InputError(
            f"{name} has no {some_of(countries, separator=' or ')}. Choose with --country, which may repeat "
            f"where files spell a country differently: {choices}."
        )
    if len(kept if wanted else seen) > 1:
        raise InputError(f"{name} holds {len(seen)} countries. Choose one with --country: {choices}.")
    end = len(body)
    while end and is_note(body[end - 1][1]):
        end -= 1
    starts = {cells[0] for _, cells in body[:end]} - {""}
    while end < len(body) and body[end][1][0] in starts:
        end += 1  # it starts as the data do, so it is a row with cells missing
    below = [" ".join(filter(None, cells)) for _, cells in body[end:]] + below
    return body[:end], below, next(iter(kept.values()), "")


def _country_columns(header: list[str]) -> list[int]:
    """Positions of the columns that name a country, with names before codes."""
    places = [position for position, cell in enumerate(header) if key_named(cell) == "country"]
    keys = {position: key(header[position]) for position in places}
    if "cause" in map(key_named, header) and "countrycode" not in keys.values():
        places = [position for position in places if keys[position] not in ("name", "code")]  # the cause's
    return sorted(places, key=lambda position: keys[position].endswith(("code", "id", "2", "3")))


def _is_total(cells: list[str], header: list[str], labels: list[str | None]) -> bool:
    """Whether a row that starts with Total adds up others, and is not a sex, a cause or a group of its own."""
    if key(header[0]) == "notes":
        return False  # CDC WONDER's totals hold its suppressed deaths
    padded = cells + [""] * len(header)
    blank = any(label in ("age", "country") and not cell for label, cell in zip(labels, padded, strict=False))
    return labels[0] in ("age", "year", "country") or blank


def _is_lone(cells: list[str]) -> bool:
    return sum(map(bool, cells)) == 1


def _is_note(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if re.match(r"(?i)(sources?|notes?)\s*:", filled[0]):
        return True
    if is_number(filled[0]) or parse_age(filled[0]) or parse_sex(filled[0]):
        return False
    count = sum(is_number(cell) or parse_age(cell) is not None for cell in filled)
    return count == 0 or (count == 1 and (" " in filled[0] or filled[0].endswith(":")))
