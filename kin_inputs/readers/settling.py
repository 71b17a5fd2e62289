"""What a header leaves open: the quantity of unnamed numbers, their ages and their sex."""

import re

import numpy as np
import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.rates import ALL, SEXES
from kin_inputs.readers.headers import (
    IGNORED,
    UNNAMED,
    WITHOUT_AGE,
    Column,
    column_named,
    columns_named,
)
from kin_inputs.readers.labels import BOTH, UNSTATED, key, parse_age, parse_sex
from kin_inputs.readers.layout import Layout
from kin_inputs.readers.notes import CHECK, IMPORTANT, some_of
from kin_inputs.readers.numerals import is_number
from kin_inputs.readers.options import Options
from kin_inputs.readers.titles import told_sex


def _numeric(layout: Layout, position: int) -> bool:
    texts = layout.table.cells[position].iloc[:200]
    return sum(map(is_number, texts)) > (texts != "").sum() / 2


def find_unnamed(layout: Layout, role: str, options: Options) -> None:
    """Give a meaning to what R leaves nameless, and to a table with a column for each cause."""
    table = layout.table
    if not layout.columns and table.header == ["", "x"]:  # write.csv of a vector
        layout.columns, layout.labels = {1: Column(UNNAMED)}, {}
    numbered = [position for position, name in enumerate(table.header) if re.fullmatch(r"V\d+", name)]
    if not layout.columns and numbered:
        if role == "causes":  # DemoKin's hazards: a row for each cause, and a column for each age
            layout.columns = {position: Column("mx", age=str(age)) for age, position in enumerate(numbered)}
            layout.notes.append(
                f"{IMPORTANT}its rows are taken as causes, and its columns as ages 0 to {len(numbered) - 1}."
            )
        elif len(numbered) == 1:
            layout.columns = {numbered[0]: Column(UNNAMED)}
        elif len(options.years or ()) == len(numbered):
            years = zip(numbered, options.years or (), strict=True)
            layout.columns = {position: Column(UNNAMED, year=str(year)) for position, year in years}
        else:
            raise InputError(
                f"{table.name} doesn't name the years of its {len(numbered)} columns. Give --years FIRST-LAST."
            )
    if role != "causes" or "cause" in layout.labels:
        return
    if not table.header[0] and 0 not in layout.understood and "age" not in layout.labels and layout.by_age:
        layout.labels["cause"] = table.cells[0].map(lambda name: f"cause_{name}" if name.isdecimal() else name)
        layout.understood.add(0)
    elif "age" in layout.labels and all(
        c in (Column(UNNAMED, BOTH), Column("population")) for c in layout.columns.values()
    ):
        named = [position for position in layout.unread() if table.header[position] and _numeric(layout, position)]
        if len(named) > 1:
            causes = {position: table.header[position] for position in named}
            totals = [position for position, column in layout.columns.items() if column.quantity == UNNAMED]
            layout.columns = {
                p: Column(UNNAMED, cause=name) for p, name in (causes | dict.fromkeys(totals, ALL)).items()
            }
            layout.notes.append(f"{IMPORTANT}these columns are taken as causes: {some_of(causes.values(), 12)}.")


def name_quantities(layout: Layout, role: str, mark: str, options: Options) -> None:
    """Settle what numbers are when their column doesn't say."""
    table = layout.table
    columns = {p: c for p, c in layout.columns.items() if c.quantity == UNNAMED}
    if role == "mortality" and options.mortality_measure:  # it overrides what a title or a file's name suggests
        columns |= {
            p: c for p, c in layout.columns.items() if p in layout.told and c.quantity in ("px", "qx", "mx", "lx", "ex")
        }
        layout.notes = [note for note in layout.notes if not (columns and "from its title or name" in note)]
    if not columns:
        return
    values = layout.values(list(columns), mark)
    typical = np.median(values) if len(values) else 0.0
    by_age = layout.by_age or not table.country
    weight = IMPORTANT if table.file else ""
    if role == "mortality":
        from_wpp = layout.periods_meet and by_age and typical < 1
        survivors = bool(table.file) and len(values) > 20 and values[0] == 1 and (np.diff(values[:20]) < 0).all()
        guess = "mx" if from_wpp else "px" if 0.5 < typical <= 1 and not survivors else ""
        if not (quantity := options.mortality_measure or guess):
            raise InputError(
                f"{table.name} doesn't say whether it holds probabilities of dying or death rates. Give "
                f"--mortality-measure qx or mx, or lx for survivors. If it holds counts, give {table.naming('deaths')} "
                f"or {table.naming('population')}."
            )
        weight = "" if options.mortality_measure else weight
    elif role == "female_share":
        quantity = "female_share" if typical < 0.75 else "sex_ratio"
    elif role in ("population", "causes"):
        quantity = "population" if role == "population" else "deaths"
    elif by_age:
        quantity = "fx"
    else:
        raise InputError(
            f"{table.name} has no ages, and doesn't say what it holds. Give {table.naming('tfr')} or "
            f"{table.naming('sex_ratio')}."
        )
    layout.assumed = True
    layout.notes.append(f"{weight}it doesn't say what its numbers are, so they are taken as {quantity}.")
    layout.columns |= {position: column._replace(quantity=quantity) for position, column in columns.items()}


def check_columns(layout: Layout) -> None:
    """Keep one column for each thing, and see that there are ages."""
    table = layout.table
    first: dict[Column, int] = {}
    # An empty column gives way to a filled one.
    order = sorted(layout.columns, key=lambda p: not any(table.cells[p].to_numpy()))
    for position in order:
        column = layout.columns[position]
        same = first.setdefault(column._replace(per=1, unit=1), position)
        if same == position:
            continue
        names = table.header[same], table.header[position]
        twins = key(names[0]) == key(names[1]) or position in layout.rows_of
        harmless = table.cells[same].equals(table.cells[position]) or not any(table.cells[position].to_numpy())
        if not harmless and names[0] == names[1] and position in layout.rows_of:
            continue  # its rows repeat, and the message for that names what tells them apart
        if not harmless and (twins or column.quantity in ("px", "qx", "mx", "fx")):
            ways = f"Leave one out, as with {table.naming(IGNORED, position)}"
            if not column.sex:
                sexes = (
                    table.naming(f"{sex} {column.quantity}", p) for sex, p in zip(SEXES, (position, same), strict=True)
                )
                ways += f", or give each its sex, as with {' '.join(sexes)}"
            raise InputError(f"{table.name}: the columns {' and '.join(names)} mean the same thing. {ways}.")
        if not harmless:
            layout.notes.append(f"{IMPORTANT}the column {names[0]} is used, and not {names[1]}.")
        del layout.columns[position]
    if layout.open_ended:
        _refuse_strays(layout)
    if layout.by_age or all(column.quantity in WITHOUT_AGE for column in layout.columns.values()):
        return
    if "quantity" not in layout.labels:
        _ages_from_rows(layout)


def _refuse_strays(layout: Layout) -> None:
    """In a matrix, a column that looks like its neighbours but can't be read is a year or an age lost."""
    table = layout.table
    for fact, example in (("year", "2010"), ("age", "15-19")):
        across = {position for position, column in layout.columns.items() if getattr(column, fact)}
        for position in layout.unread() if across else ():
            name = table.header[position]
            if column_named(name) or not _numeric(layout, position):
                continue
            if re.match(r"[<>]?\d", name):
                raise InputError(
                    f"{table.name}: the column {name} isn't a readable {fact}. Say which it is, as with "
                    f"{table.naming(example, position)}, or give {table.naming(IGNORED, position)}."
                )
            nameless = re.search(r"(?i)^(|nan?|n/a|inf|#.*)$|\d", name)
            if nameless and position and across & {position - 1, position + 1}:
                layout.notes.append(f"{CHECK}the column {table.name_of(position)}, beside its {fact}s, isn't used.")


def _ages_from_rows(layout: Layout) -> None:
    """Give a table without an age column its ages: R's row names, or else the rows' order."""
    table, unread = layout.table, layout.unread()
    count = len(table.cells)
    if not table.header[0] and 0 in unread:
        names = table.cells[0]
        if list(names) == [str(row + 1) for row in range(count)]:
            unread.remove(0)
            layout.understood.add(0)
        elif all(map(parse_age, names)):
            layout.labels["age"] = names
            layout.understood.add(0)
            return
    numbers_named = columns_named(table.header)  # which another input may use
    varied = [position for position in unread if position not in numbers_named and table.cells[position].nunique() > 1]
    is_matrix = not table.header[0] or all(column.year for column in layout.columns.values())
    labelled = any(layout.labels[label].nunique() > 1 for label in layout.labels)
    if varied or labelled or not is_matrix or (table.country and table.header[0]):
        likely = max(varied, key=lambda p: sum(bool(parse_age(text)) for text in table.cells[p].unique()), default=None)
        fix = "Add one, named age" if likely is None else f"Say which it is, as with {table.naming('age', likely)}"
        raise InputError(f"{table.name} has no column of ages. {fix}. Its columns are: {some_of(table.header)}.")
    for position, column in layout.columns.items():
        if column.quantity in ("fx", "percent_fx", "births") and re.match(
            r"[0.,]*[1-9]", table.cells[position].iloc[0]
        ):
            raise InputError(
                f"{table.name} has no ages, and its first row has births, so it isn't age 0. Add a column named age."
            )
    layout.labels["age"] = pd.Series(map(str, range(count)), table.cells.index, dtype=object)
    layout.notes.append(f"{IMPORTANT}it has no ages, so its rows are taken as ages 0 to {count - 1}.")


def settle_sex(layout: Layout, sex: str | None) -> None:
    """Give a table that states no sex the one that the user, its title or its name gives."""
    if "sex" in layout.labels:
        _one_source_of_sex(layout)
    if "sex" in layout.labels or any(column.sex for column in layout.columns.values()):
        return
    told = told_sex(layout.table)
    if sex and told and told[0] != sex:
        layout.notes.append(f"{CHECK}it is given as {sex}, but its {told[1]} says {told[0]}.")
    if told and not sex:
        sex = told[0]
        if told[1] != "title" or not layout.kind.startswith("an H"):
            layout.notes.append(f"it is taken as {'both sexes' if sex == BOTH else sex}, from its {told[1]}.")
    if sex:
        layout.set_all("sex", sex)


def _one_source_of_sex(layout: Layout) -> None:
    """Refuse a column whose name gives another sex than its rows do."""
    table, texts = layout.table, layout.labels["sex"]
    for position, column in layout.columns.items():
        if column.sex == BOTH:  # as in total_deaths
            layout.columns[position] = column._replace(sex=UNSTATED)
        elif column.sex and set(map(parse_sex, texts[table.cells[position] != ""].unique())) >= set(SEXES):
            raise InputError(
                f"{table.name}: the name {table.name_of(position)} suggests {column.sex}s alone, but its rows are of "
                f"both sexes. If the rows are right, give {table.naming(column.quantity, position)}."
            )
