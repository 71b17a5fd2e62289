"""The account of each table: a column or a sheet is used, or it is named as unused."""

from collections.abc import Iterable, Sequence

from kin_inputs.errors import InputError
from kin_inputs.readers.layout import Layout
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.renaming import VALUES, given_roles, in_file, role_of
from kin_inputs.readers.table import Table


def unused_columns(layouts: Sequence[Layout]) -> str | None:
    """A note on the columns that no reading of a table used. One file may serve several inputs."""
    table = layouts[0].table
    unread = set.intersection(*(set(layout.unread()) for layout in layouts)) - table.chosen
    names = []
    for position in sorted(unread):
        cells = table.cells[position]
        if not table.header[position] and position == 0 and cells.is_unique and all(map(str.isdecimal, cells)):
            continue  # the row numbers that R and pandas write
        name = [*table.written, *table.header[len(table.written) :]][position] or f"#{position + 1}"
        names.append(f"{name} (always {cells.iloc[0][:40]})" if cells.nunique() == 1 < len(cells) else name)
    return f"these columns aren't used: {some_of(dict.fromkeys(names), 20, '; ')}." if names else None


def check_roles(roles: Iterable[str], tables: Sequence[Table]) -> None:
    """Refuse a --column whose NAME is in none of the tables."""
    for name in roles:
        if not any(_has(table, in_file(name, table.file)) for table in tables):
            columns = dict.fromkeys(cell for table in tables for cell in table.written if cell)
            raise InputError(
                f"--column names {name!r}, which none of the files has. Their columns are: {some_of(columns)}."
            )


def _has(table: Table, name: str) -> bool:
    if name == VALUES or given_roles(table.written, {name: "value"}):
        return True
    columns = [*table.under, *(table.cells[position].unique() for position in table.cells)]
    return any(role_of(text, {name: name}) for texts in columns for text in texts)
