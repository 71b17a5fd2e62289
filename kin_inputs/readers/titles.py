"""What a table's title, or the name of its sheet or file, says of its numbers."""

import re

from kin_inputs.readers.headers import WITHOUT_AGE, key_named, stated_unit
from kin_inputs.readers.labels import parse_sex, parse_years, sex_named_in
from kin_inputs.readers.table import Table

# The first to match counts.
_TOLD = {
    "sex_ratio": r"sex.?ratio|(?<![a-z])srb",
    "percent_fx": r"percent.?asfr|percentage age.specific fertility",
    "tfr": r"(?<![a-z])tfr|total fertility",
    "ex": r"^e0|life expectancy|expectation of life",
    "qx": r"(?<![a-z])q(x|\(x)|probabilit\w+ of d|death probabilit",
    "lx": r"survivors|(?<![a-z])l\(x|^lx$",
    "px": r"(?<![a-z])px|survival|probabilit\w+ of surviv",
    "mx": r"(?<![a-z])mx|(death|mortality).rates?",
    "fx": r"asfr|(?<![a-z])fx|(fertility|birth).rates?|taux de f[eé]condit",
    "deaths": r"deaths",
    "births": r"births",
    "population": r"exposure|(?<![a-z])expos|(?<![a-z])pop(?!ulation (prospects|division))",
    "parent_ages": r"^pi(?![a-z])",  # as DemoKin names them
}
_NEW_YEAR = re.compile(r"\b1(st|er|\.)? (de |of )?(jan|enero|gennaio)|january 1(st)?\b")
_YEARS_END = re.compile(r"\b31(st|\.)? (de |of )?(d[eéi][cz]|12\.)|december 31|31\.12\.|-12-31\b")


def told_quantity(table: Table, *, by_age: bool) -> str | None:
    """What unnamed numbers are."""
    for text in (table.title, table.sheet, table.file):
        found = [quantity for quantity, pattern in _TOLD.items() if re.search(pattern, text.lower())]
        if by_age and "fx" in found:  # as in "Fertility rates by age, and total fertility"
            found = [quantity for quantity in found if quantity not in WITHOUT_AGE]
        if found:
            return found[0]
    return None


def told_sex(table: Table) -> tuple[str, str] | None:
    """The sex that a table without a sex column is about, and what says so."""
    if sex := parse_sex(_setting(table, "sex")):
        return sex, "title"
    for where, text in (("title", table.title), ("sheet's name", table.sheet), ("name", table.file)):
        if sex := parse_sex(text) if text in ("F", "M") else sex_named_in(text):
            return sex, where
    return None


def told_year(table: Table) -> str | None:
    """The year that a sheet is named for, or that a line such as ``Time, 2019`` gives."""
    texts = (_setting(table, "year"), table.sheet)
    return next((text for text in texts if (years := parse_years(text)) and years[0] >= 1000), None)


def told_unit(title: str, counts: set[str]) -> tuple[float, set[str]]:
    """A title's "thousands", and those of `counts` that its clause names. A title may name none, and mean all."""
    for clause in re.split(r"\n|; |(?<=\)),? and |(?<=\)), ", title):
        if (unit := stated_unit(clause)) != 1:
            named = {name for name in ("deaths", "births", "population") if re.search(_TOLD[name], clause.lower())}
            return unit, counts & named if named else counts
    return 1.0, set()


def counted_on(text: str) -> str | None:
    """``January`` or ``December``, if a population is said to be that of the year's first or last day."""
    return "January" if _NEW_YEAR.search(text.lower()) else "December" if _YEARS_END.search(text.lower()) else None


def _setting(table: Table, label: str) -> str:
    pairs = [filled for cells in table.above if len(filled := [cell for cell in cells if cell]) == 2]
    return next((value for name, value in pairs if key_named(name) == label), "")
