"""What a header leaves open: the quantity of unnamed numbers, their ages and their sex."""

import numpy as np

from kin_inputs.errors import InputError
from kin_inputs.readers.headers import UNNAMED, WITHOUT_AGE, Column
from kin_inputs.readers.labels import key
from kin_inputs.readers.layout import Layout, ages_from_rows, told_sex
from kin_inputs.readers.notes import CHECK, some_of
from kin_inputs.readers.numerals import numbers
from kin_inputs.readers.options import Options


def name_quantities(layout: Layout, role: str, mark: str, options: Options) -> None:
    """Settle what numbers are when their column doesn't say."""
    table = layout.table
    columns = {p: c for p, c in layout.columns.items() if c.quantity == UNNAMED}
    if role == "mortality" and options.mortality_measure:  # it overrides what a file's name suggests
        told = {p for p, c in layout.columns.items() if c.quantity in ("px", "qx", "mx") and (c.year or c.age)}
        columns |= {position: layout.columns[position] for position in told}
    if not columns:
        return
    values = np.concatenate([numbers(table.name, table.header[p], table.cells[p], mark) for p in columns])
    typical = np.median(values[~np.isnan(values)]) if not np.isnan(values).all() else 0.0
    by_age = "age" in layout.labels or not table.country
    if role == "mortality":
        from_wpp = layout.periods_meet and by_age and typical < 1
        quantity = options.mortality_measure or ("mx" if from_wpp else "px" if 0.5 < typical <= 1 else "")
        if not quantity:
            raise InputError(
                f"{table.name} doesn't say whether it holds probabilities of dying or death rates. Give "
                "--mortality-measure qx or mx. If it holds deaths or exposures, put that word in its title."
            )
    elif role == "female_share":
        quantity = "female_share" if typical < 0.75 else "sex_ratio"
    elif role in ("population", "causes"):
        quantity = "population" if role == "population" else "deaths"
    elif by_age:
        quantity = "fx"
    else:
        raise InputError(f"{table.name} has no ages, and doesn't say what it holds. Put tfr or sexRatio in its name.")
    layout.assumed = True
    layout.notes.append(f"its numbers have no name, and are taken as {quantity}.")
    layout.columns |= {position: column._replace(quantity=quantity) for position, column in columns.items()}


def check_columns(layout: Layout) -> None:
    """Keep one column for each thing, and see that there are ages."""
    table = layout.table
    first: dict[Column, int] = {}
    for position, column in list(layout.columns.items()):
        same = first.setdefault(column._replace(per=1, unit=1), position)
        if same == position:
            continue
        names = table.header[same], table.header[position]
        if (column.quantity != "lx" and key(names[0]) == key(names[1])) or column.quantity in (
            "px",
            "qx",
            "mx",
            "fx",
        ):
            if not table.cells[same].equals(table.cells[position]):
                raise InputError(f"{table.name}: the columns {' and '.join(names)} mean the same. Keep one.")
        elif column.quantity != "lx":  # a life table's Lx comes after its lx
            layout.notes.append(f"the column {names[0]} is used, and not {names[1]}.")
        del layout.columns[position]
    columns = layout.columns.values()
    if "age" in layout.labels or any(c.age for c in columns) or all(c.quantity in WITHOUT_AGE for c in columns):
        return
    if (all(column.year for column in columns) and not table.country) or table.header[0] == "":
        ages_from_rows(layout)
    elif "quantity" not in layout.labels:
        raise InputError(f"{table.name} has no column of ages. Name it age. Its columns are: {some_of(table.header)}.")


def settle_sex(layout: Layout, sex: str | None) -> None:
    """Give a table that states no sex the one that the user, its title or its name gives."""
    if "sex" in layout.labels or any(column.sex for column in layout.columns.values()):
        return
    told = told_sex(layout.table)
    if sex and told and told[0] != sex:
        layout.notes.append(f"{CHECK}it is given as {sex}, but its {told[1]} says {told[0]}.")
    if told and not sex:
        sex = told[0]
        if told[1] != "title" or not layout.kind.startswith("an H"):
            layout.notes.append(f"it is taken as {sex}, from its {told[1]}.")
    if sex:
        layout.set_all("sex", sex)
