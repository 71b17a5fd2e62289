"""Eurostat's TSV, SDMX-CSV and workbook exports, whose numbers carry flags."""

import re
from collections import Counter
from dataclasses import replace

from kin_inputs.readers.headers import UNNAMED, column_named
from kin_inputs.readers.labels import key
from kin_inputs.readers.layout import Layout, plain_layout
from kin_inputs.readers.notes import IMPORTANT
from kin_inputs.readers.table import Table

# What a dataset holds, by its code, which may be in the file's name alone.
_DATASETS = {"frate": "fx", "fasec|fager|fordagec|faeduc": "births", "magec": "deaths", "pjan": "population"}
_FLAGS = {
    "b": "break in the series",
    "c": "confidential",
    "d": "definition differs",
    "e": "estimated",
    "f": "forecast",
    "i": "imputed",
    "m": "missing",
    "n": "not significant",
    "p": "provisional",
    "r": "revised",
    "s": "Eurostat's estimate",
    "u": "unreliable",
    "z": "not applicable",
}
_FLAGGED = re.compile(rf"(:|[-\d.,\s]*\d)\s*(?:(?<=[\s:])|\()([{''.join(_FLAGS)}]*)\)?\s*(?:@[A-Z])?")


def eurostat(table: Table) -> Layout | None:
    corner = any(
        re.fullmatch(r"(?i)\w+\\time\w*|geo/\w+|\w+/geo|geo \((labels|codes)\)", name) for name in table.written
    )
    if not (corner or table.has("geo", "timeperiod", "obsvalue") or "[demo_" in table.title.lower()):
        return None
    table, reached = _one_age_definition(table)
    table, flags = _without_flags(table)
    layout = plain_layout(table, "a Eurostat table")
    layout.open_ended, layout.age_reached = True, reached
    layout.understood |= {p for p, name in enumerate(table.header) if key(name) in ("agedef", "obsflag", "freq")}
    words = " ".join([table.file, table.title, *table.cells.iloc[0, :2]]).lower()
    quantity = next((found for codes, found in _DATASETS.items() if re.search(rf"demo_(r_)?({codes})", words)), None)
    for position, column in layout.columns.items():
        if quantity and (column.quantity == UNNAMED or position in layout.told):
            layout.columns[position] = column._replace(quantity=quantity)
    _name_births(layout)
    layout.counted_on = "January"  # as all of Eurostat's populations by age are
    if flags:
        listed = ", ".join(f"{_FLAGS[flag]} ({count:,})" for flag, count in sorted(flags.items()))
        weight = IMPORTANT if {"u", "f"} & set(flags) else ""
        layout.notes.append(f"{weight}flagged figures are used as they stand: {listed}.")
    return layout


def _one_age_definition(table: Table) -> tuple[Table, bool]:
    """Ages in completed years if there are any, and whether the ages kept are those reached in the year."""
    if not table.has("agedef"):
        return table, "reached during" in table.title.lower()
    reached = table.column("agedef").str.lower().str.contains("reach")
    if reached.all():
        return table, True
    return table.rows(~reached, "ages in completed years are used. --where agedef=REACH chooses the others."), False


def _without_flags(table: Table) -> tuple[Table, Counter[str]]:
    cells, flags = table.cells.copy(), Counter[str]()
    for position, name in enumerate(table.header):
        if key(name) == "obsflag":
            flags.update(
                flag for text in cells[position] for flag in text.split(":")[0] if flag in _FLAGS and len(text) < 4
            )
        elif column_named(name):
            found = {text: match for text in cells[position].unique() if (match := _FLAGGED.fullmatch(text))}
            flags.update(flag for text in cells[position] if text in found for flag in found[text][2])
            cells[position] = (
                cells[position].map(lambda text, found=found: found[text][1] if text in found else text).astype(object)
            )
    return replace(table, cells=cells), flags


def _name_births(layout: Layout) -> None:
    """Eurostat's fertility rates are per woman, so whole numbers at the ages of childbearing alone are births."""
    unnamed = [position for position, column in layout.columns.items() if column.quantity == UNNAMED]
    if not unnamed or "age" not in layout.labels:
        return
    texts = set(layout.table.cells[unnamed].to_numpy().ravel()) - {":", ""}
    of_mothers = not layout.labels["age"].str.fullmatch(r"Y(_LT[15]|[1-9]|5-9|6\d.*)").any()
    if of_mothers and layout.labels["age"].str.startswith("Y").any() and all(map(str.isdecimal, texts)):
        layout.columns |= {position: layout.columns[position]._replace(quantity="births") for position in unnamed}
        layout.notes.append(f"{IMPORTANT}it doesn't say what its numbers are, so they are taken as births.")
