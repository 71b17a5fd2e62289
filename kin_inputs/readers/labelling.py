"""Which columns hold a table's ages, years, sexes and causes."""

from collections.abc import Callable, Collection

from kin_inputs.errors import InputError
from kin_inputs.readers.headers import IGNORED, key_named
from kin_inputs.readers.labels import BOTH, key, parse_age, parse_ages, parse_sex, parse_years
from kin_inputs.readers.numerals import is_number
from kin_inputs.readers.table import Table

_PARSERS: dict[str, Callable[[str], object]] = {"age": parse_age, "year": parse_years, "sex": parse_sex, "cause": str}


def label_columns(table: Table) -> dict[str, list[int]]:
    """The columns named for each label, the best first: a code often has a column beside its text."""
    found = {}
    for label in _PARSERS:
        if positions := [position for position, name in enumerate(table.header) if key_named(name) == label]:
            _refuse_twins(table, positions)
            several = len(positions) > 1 and label != "cause"
            found[label] = sorted(positions, key=lambda p: _rank(table, p, label)) if several else positions
    return found


def _rank(table: Table, position: int, label: str) -> tuple[bool, int, bool]:
    """Readable before unreadable, fine before coarse, and a group's label before its first age."""
    texts = table.cells[position].unique()
    read = parse_ages(texts).values() if label == "age" else map(_PARSERS[label], texts)
    return not all(read), -len(texts), key(table.header[position]).endswith("start")


def _refuse_twins(table: Table, positions: list[int]) -> None:
    first: dict[str, int] = {}
    for position in positions:
        twin = first.setdefault(table.header[position], position)
        if not table.cells[position].equals(table.cells[twin]):
            raise InputError(
                f"{table.name}: two columns named {table.header[twin]} differ. Keep one table to a file or, if they "
                f"are of one table, choose with {table.naming(key_named(table.header[twin]) or '', twin)}."
            )


def label_by_content(table: Table, label: str, taken: Collection[int]) -> int | None:
    """A column with no known name whose cells can be nothing but these labels."""
    for position, name in enumerate(table.header):
        if position in taken or name == IGNORED or key_named(name):
            continue
        first = table.cells[position].iloc[0]
        if _PARSERS[label](first) and _are(label, list(table.cells[position].unique()), bool(name)):
            return position
    return None


def _are(label: str, texts: list[str], has_name: bool) -> bool:
    if not all(map(_PARSERS[label], texts)):
        return False
    if label == "sex":
        sexes = set(map(parse_sex, texts)) - {BOTH}
        return len(sexes) == 2 or (len(sexes) == 1 and min(map(len, texts)) > 1)
    if label == "year":  # with a name, it may be a cohort or an edition
        return not has_name and all(1700 < (parse_years(text) or (0,))[0] < 2200 for text in texts)
    return len(texts) > 3 and sum(map(is_number, texts)) < len(texts) / 2
