"""The options that a refusal advises, written so that they can be typed as they stand."""

import math
import re

from kin_inputs.readers.labels import key
from kin_inputs.readers.layout import Layout
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.numerals import is_number
from kin_inputs.readers.renaming import option
from kin_inputs.readers.table import Table


def if_per(highest: float) -> str:
    """Advice on the unit of rates, which is the least of 1,000, 10,000 and so on that brings the highest near 1."""
    per = 10 ** max(math.ceil(math.log10(highest / 2)), 3) if highest > 0 else 1000
    return f"if they are per {per:,}, give --mortality-per {per}"


def instead(layout: Layout, quantity: str, role: str) -> str:
    """Advice on how to say that what was read as `quantity` has another role."""
    table = layout.table
    found = {position: column for position, column in layout.columns.items() if column.quantity == quantity}
    if layout.assumed and role in ("mx", "lx"):
        return f"give --mortality-measure {role}"
    if not found or layout.assumed or not layout.told.isdisjoint(found):
        return f"give {table.naming(role)}"
    roles = {p: " ".join(filter(None, (column.sex, column.year, role, column.age))) for p, column in found.items()}
    options = dict.fromkeys(table.naming(role if p in layout.rows_of else text, p) for p, text in roles.items())
    return f"name the column {role}, as with {some_of(options, 6, ' ')}"


def telling_apart(table: Table, lines: list[int], differing: list[int], understood: set[int]) -> str:
    """How to choose among rows that repeat: by a column of few words, and its total if it has one."""

    def rank(position: int) -> tuple[bool, int, bool]:
        cells = table.cells[position]
        return position in understood, cells.nunique(), is_number(cells.iloc[0])

    position = min(differing, key=rank)
    name, texts = table.name_of(position), [text for text in table.cells.loc[lines, position].unique() if text]
    whole = next((text for text in texts if re.match(r"(total|all\b|tot$|t$)", text.lower().strip("_"))), texts[0])
    fix = f"They differ in {name} ({some_of(texts, 8)}): choose with {option('--where', name, whole)}"
    if position in table.chosen:
        return f"{fix} alone, since rates can't be added up"
    if len(texts) in (2, 3) and all(len(text) == 1 for text in texts) and "sex" not in map(key, table.header):
        return f"{fix} or, if it is the sex, give {table.naming('sex', position)}"
    return fix
