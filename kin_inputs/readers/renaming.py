"""The roles that the user gives to columns, with ``--column ROLE=NAME``."""

from collections.abc import Mapping

from kin_inputs.readers.headers import ALTERNATIVES, IGNORED, UNNAMED, column_named, columns_named, key_named
from kin_inputs.readers.labels import parse_sex

VALUES = "values"  # as a NAME: all the numbers that have no name, such as a matrix's
Roles = Mapping[str, str]  # a NAME → its ROLE


def in_file(name: str, file: str) -> str:
    """A NAME as it applies to one file. ``FILE:NAME`` then matches in that file alone."""
    return name.removeprefix(f"{file}:")


def role_of(name: str, roles: Roles) -> str | None:
    return roles.get(name) or next((role for one, role in roles.items() if one.casefold() == name.casefold()), None)


def given_roles(header: list[str], roles: Roles) -> dict[int, str]:
    """The positions of the columns that the user names, by name or as ``#3``, with the NAME that does so."""
    found: dict[int, str] = {}
    coded = "sex" in map(key_named, header) or any(key_named(role_of(cell, roles) or "") == "sex" for cell in header)
    for name, role in roles.items():
        if coded and parse_sex(role) and name.isdecimal():
            continue  # a code in the column of sexes, and not the column of that age
        exact = [position for position, cell in enumerate(header) if name in (cell, f"#{position + 1}")]
        alike = [position for position, cell in enumerate(header) if cell.casefold() == name.casefold()]
        found |= dict.fromkeys(exact or alike, name)
    return found


def renamed(header: list[str], roles: Roles) -> list[str]:
    """A header with the user's roles for names. Other columns that would compete with those are ignored."""
    if not roles or not (given := {position: roles[name] for position, name in given_roles(header, roles).items()}):
        return header
    labels = {key_named(role) for role in given.values()} - {None}
    chosen = [column for role in given.values() if (column := column_named(role)) and column.quantity != UNNAMED]
    rivals = {position for position, name in enumerate(header) if key_named(name) in labels}
    for position, column in columns_named(header).items():
        same = next((group for group in ALTERNATIVES if column.quantity in group), (column.quantity,))
        if any(one.quantity in same and one.sex in ("", column.sex) for one in chosen):
            rivals.add(position)
    return [given.get(position, IGNORED if position in rivals else name) for position, name in enumerate(header)]


def option(flag: str, name: str, value: str) -> str:
    """An option as the user should type it."""
    return f"{flag} '{name}={value}'" if "'" not in name + value else f'{flag} "{name}={value}"'
