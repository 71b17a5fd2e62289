"""Labels that a table prints once for many rows: in a heading over them, or in the first of them alone."""

import numpy as np
import pandas as pd

from kin_inputs.readers.headers import column_named, key_named
from kin_inputs.readers.labels import key, parse_sex, sex_named_in

SECTION = "section"


def fill_down(header: list[str], cells: pd.DataFrame) -> None:
    """Repeat each label down the empty cells below it, in a column that never repeats one itself."""
    if key(header[0]) == "notes":
        return  # in CDC WONDER's exports an empty label marks a total
    if "agefocal" in map(key, header):
        return  # and in a table of kin, something that doesn't apply
    first_numbers = next((position for position, name in enumerate(header) if column_named(name)), 0)
    last_label = max((position for position, name in enumerate(header) if key_named(name)), default=first_numbers)
    for position, name in enumerate(header):
        if key_named(name) or (position < last_label and not column_named(name)):
            texts = cells[position].to_numpy()
            filled = texts != ""
            if filled[0] and filled.mean() <= 0.5 and not (filled[1:] & (texts[1:] == texts[:-1])).any():
                cells[position] = pd.Series(texts[filled][np.cumsum(filled) - 1], cells.index, dtype=object)


def section_columns(
    header: list[str], lines: pd.Index, titles: list[str], headings: list[tuple[int, str]]
) -> dict[str, pd.Series]:
    """The sex, year or other heading over each row. The titles head the first section."""
    taken = set(map(key_named, header))
    marks: dict[str, dict[int, str]] = {}
    for line, text in headings:
        facts = {label: fact for label, fact in _facts(text).items() if label not in taken}
        for label, fact in (facts or {SECTION: text}).items():
            marks.setdefault(label, {})[line] = fact
    columns = {}
    for label, found in marks.items():
        first = next(filter(None, (_facts(title).get(label) for title in reversed(titles))), "")
        texts = np.array([first, *found.values()], dtype=object)
        columns[label] = pd.Series(texts[np.searchsorted(list(found), lines)], lines, dtype=object)
    return columns


def _facts(text: str) -> dict[str, str]:
    label, _, rest = text.partition(" ")
    text = rest if rest and key_named(label) in ("sex", "year") else text
    column = column_named(text)
    sex = parse_sex(text) or (column.sex if column else sex_named_in(text))
    return {label: fact for label, fact in (("sex", sex), ("year", column and column.year)) if fact}
