"""Which column of a table of observations holds what, and its numbers."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from kin_inputs.arrays import Bools, Floats
from kin_inputs.errors import InputError, choice
from kin_inputs.readers.headers import key_named, stated_per
from kin_inputs.readers.labels import key
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.numerals import decimal_mark, numbers
from kin_inputs.readers.options import listed
from kin_inputs.readers.table import Table

NEEDED = (
    "kin, measure and age_focal, and then mean, prevalence, count and proportion, or count alone for respondents. "
    "For other names, give --observed-column age_focal=NAME."
)
# Each role's other names, as keys.
ROLES = {
    "kin": "",
    "measure": "",
    "age_focal": "",
    "year": "surveyyear",
    "cohort": "",
    "born": "birthyear yearofbirth",
    "sex_focal": "focalsex sexoffocal",
    "focal": "focals",
    "cause": "",
    "sex_kin": "kinsex sexofkin",
    "age_kin": "kinage ageofkin",
    "half_kin": "",
    "linked": "",
    "fit": "",
    "mean": "average meancount",
    "prevalence": "",
    "at_least": "",
    "se": "standarderror stderror stderr meanse prevalencese proportionse",
    "low": "lower lower95 low95 cilow cilower conflow",
    "high": "upper upper95 high95 cihigh ciupper confhigh",
    "n": "samplesize respondents",
    "count": "number",
    "count_from": "",
    "count_to": "",
    "proportion": "share probability prop percent percentage pct",
    "frequency": "freq",
    "weight": "weights wt wgt sampleweight samplingweight surveyweight pweight",
}
_ROLE_OF = {name: role for role, names in ROLES.items() for name in (key(role), *names.split())}
_OF_RATES = {"year": "year", "sex": "sex_focal", "cause": "cause"}
# A header is found by these two columns, so their other names are replaced as the file is opened.
_IN_HEADER = {
    "kin": ("relative", "relatives", "relation", "kin type", "kin_type", "kin.type"),
    "age_focal": ("age", "ages", "age group", "age_group", "age.group", "age (years)", "age of focal", "focal_age"),
}
_NUMBERS = ("mean", "prevalence", "proportion", "se", "low", "high", "linked", "weight", "n", "frequency")
_UNIT = re.compile(r"[(\[].*|%|(?<![a-z])per(?![a-z]).*", re.IGNORECASE)
_PERCENT = re.compile(r"%|percent|pct", re.IGNORECASE)


def header_names(given: Mapping[str, str | Iterable[str]] | None) -> dict[str, str]:
    """Names in a file, and the roles that replace them. The user's come last, so that they win."""
    if not isinstance(given := given or {}, Mapping):
        raise InputError(f"The columns are {given!r}, but each role needs a name, such as {{'count': 'nsibs'}}.")
    for role in given:
        choice("The role in --observed-column", _UNIT.sub("", role).strip(), ROLES)
    usual = {name: role for role, names in _IN_HEADER.items() if role not in given for name in names}
    return usual | {name: role for role, names in given.items() for name in listed(names)}


class Columns:
    """A table's columns by role. `unused` are the positions of the others."""

    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table, self.name, self._decimal = table, table.name, decimal
        self.lines = table.cells.index.to_numpy()
        self.positions: dict[str, int] = {}
        filled = [position for position in range(len(table.header)) if (table.cells[position] != "").any()]
        for role in ROLES:
            found = [position for position in filled if _role(table.header[position]) == role]
            if len(found := [position for position in found if self._is_chosen(position)] or found) > 1:
                raise InputError(
                    f"{self.name}: the columns {some_of(map(table.name_of, found))} all hold the {role}. Keep one, "
                    f"or choose it with --observed-column {role}=NAME."
                )
            self.positions |= dict.fromkeys([role] * len(found), *found)
        # An empty column is as good as none, but weights that are all missing should be noticed.
        empty = (p for p, name in enumerate(table.header) if p not in filled and _role(name) != "weight")
        taken = {*self.positions.values(), *table.chosen, *empty}
        self.unused = [position for position in range(len(table.header)) if position not in taken]
        if not self.has("count", "count_from", "prevalence") and self.has("proportion"):
            self.positions["prevalence"] = self.positions.pop("proportion")
        lacking = [role for role in ("kin", "measure", "age_focal") if not self.has(role)]
        if lacking or not self.has("mean", "prevalence", "count", "count_from"):
            raise InputError(
                f"{self.name} has no {lacking[0] if lacking else 'values'}, only: "
                f"{some_of(map(table.name_of, filled), 12)}. It needs the columns {NEEDED}"
            )

    def has(self, *roles: str) -> bool:
        """Whether there is a column for any of these."""
        return any(role in self.positions for role in roles)

    def leave(self, *roles: str) -> None:
        """Count these columns among the unused."""
        self.unused += [self.positions.pop(role) for role in roles if role in self.positions]

    def text(self, role: str) -> pd.Series:
        """A column's cells, which are empty if there is no such column."""
        return self.table.cells[self.positions[role]] if self.has(role) else pd.Series("", self.lines, dtype=object)

    def numbers(self, role: str, unit_of: str = "") -> Floats:
        """A column's numbers, NaN where missing. One with no unit of its own has that of the column `unit_of`."""
        cells = self.text(role)
        per = self._per(role) if self._per(role) != 1 else self._per(unit_of)
        return numbers(self.name, role, cells, self._mark) / np.where(cells.str.endswith("%"), 1, per)

    def refuse(self, bad: Bools, role: str, wanted: str) -> None:
        """Stop at the first of the `bad` rows."""
        if bad.any():
            row = int(bad.argmax())
            cell = self.text(role).iloc[row]
            raise InputError(
                f"{self.name}, line {self.lines[row]}: {role} is {repr(cell) if cell else 'empty'}, {wanted}"
            )

    def _per(self, role: str) -> float:
        if not self.has(role):
            return 1.0
        position = self.positions[role]
        name = " ".join([self.table.header[position], *self.table.written[position : position + 1]])
        return 100.0 if _PERCENT.search(name) and not re.search(r"95 ?%", name) else stated_per(name.replace("_", " "))

    def _is_chosen(self, position: int) -> bool:
        """Whether the user gave a column its role."""
        written = self.table.written[position : position + 1]
        usual = (name for names in _IN_HEADER.values() for name in names)
        return written not in ([], [self.table.header[position]]) and written[0].casefold() not in usual

    @cached_property
    def _mark(self) -> str:
        columns = [self.text(role) for role in _NUMBERS if self.has(role)]
        return self._decimal or decimal_mark(self.name, columns, self.table.delimiter)


def _role(name: str) -> str | None:
    bare = key(_UNIT.sub("", name.replace("_", " "))) or ("percent" if "%" in name else "")
    return _ROLE_OF.get(key(name)) or _ROLE_OF.get(bare) or _OF_RATES.get(key_named(name) or "")
