"""The rate files of the microsimulator SOCSIM, to survival and fertility by single year of age.

A block begins with a line such as ``death 1 F single`` or ``birth 1 F married 0``: the event, the group, the sex,
the marital status and, for births, the parity. Each line under it has an age in years and months, and the value
that holds up to that age: a monthly probability of dying, or a monthly birth rate.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.rates import Floats
from kin_inputs.readers.headers import Column
from kin_inputs.readers.labels import parse_sex
from kin_inputs.readers.layout import Layout
from kin_inputs.readers.notes import CHECK, some_of
from kin_inputs.readers.table import Table

_TITLE = "a SOCSIM rate file"
_BLOCK = re.compile(r"\s*(death|birth|marriage|divorce|transit)\s+\d+\s+(m|f|male|female)\s+[a-z]", re.IGNORECASE)
_HEADING = re.compile(r"(death|birth) ([1-9]\d?) (m|f|male|female) (\w+)(?: (\d\d?))?")
_STATUSES = ("single", "married", "divorced", "widowed", "cohabiting")
# The status whose rates SOCSIM uses for one that has no block. Without any, the event never happens.
_STANDS_IN = {
    "death": {"divorced": "single", "widowed": "divorced", "married": "widowed", "cohabiting": "married"},
    "birth": {"divorced": "single", "widowed": "divorced", "cohabiting": "married"},
}
_KINDS = ("group", "marital", "parity")


class _Whose(NamedTuple):
    event: str
    sex: str
    group: int
    marital: str
    parity: int


def is_socsim(head: Sequence[str]) -> bool:
    return any(map(_BLOCK.match, head))


def socsim_tables(file: str, lines: Iterable[str]) -> list[Table]:
    """A table of px and one of fx, with rows for every group, status and parity, so that --where can choose."""
    blocks, unused = _blocks(file, lines)
    if not blocks:
        raise InputError(f"{file} is {_TITLE} without death or birth rates. Give the file that holds those.")
    notes = (f"{file}: its lines for {some_of(unused, 8)} aren't used.",) if unused else ()
    tables = []
    for event, column in (("death", "px"), ("birth", "fx")):
        yearly = {whose: _yearly(event, months) for whose, months in blocks.items() if whose.event == event}
        if not yearly:
            continue
        _, sexes, groups, _, parities = map(set, zip(*yearly, strict=True))
        n_ages = max(map(len, yearly.values()))
        every = list(product(sorted(sexes), range(1, max(groups) + 1), _STATUSES, range(max(parities) + 1)))
        if len(every) * n_ages * 6 > limits.MAX_CELLS:
            raise InputError(f"{file} has too many groups and parities to read. Keep the blocks of one group.")
        rows = []
        for people in every:
            values = _in_force(yearly, _Whose(event, *people))
            if values is not None or event == "birth":
                values = np.zeros(1) if values is None else values
                padded = np.pad(values, (0, n_ages - len(values))).tolist()
                rows += [[*map(str, (*people, age, value))] for age, value in enumerate(padded)]
        frame = pd.DataFrame(rows, columns=["sex", *_KINDS, "age", column], dtype=object)
        # A choice of group or parity that is meant for another file must leave this one whole.
        frame = frame.drop(columns=["group"] * (groups == {1}) + ["parity"] * (parities == {0}))
        cells = frame.set_axis(range(frame.shape[1]), axis=1)
        tables.append(Table(file, list(frame.columns), cells, [[_TITLE]], file=file, notes=notes))
    return tables


def _blocks(file: str, lines: Iterable[str]) -> tuple[dict[_Whose, list[float]], list[str]]:
    """Each block's value for every month of age, and the first words of the lines that are about other things."""
    blocks: dict[_Whose, list[float]] = {}
    unused: dict[str, None] = {}
    months: list[float] | None = None
    for number, line in enumerate(lines, 1):
        words, place = line.partition("*")[0].lower().replace("\x1a", "").split(), f"{file}, line {number}"
        if not words:
            continue
        if words[0] in _STANDS_IN:
            if (whose := _heading(place, words)) in blocks:
                raise InputError(f"{place}: the block {' '.join(words)} comes twice. Keep one period to a file.")
            months, highest = blocks.setdefault(whose, []), 1 if whose.event == "death" else np.inf
        elif words[0][0].isalpha():
            months, unused[words[0]] = None, None
        elif months is not None:
            try:
                years, extra, value = words
                end, rate = 12 * int(years) + int(extra), float(value)
            except ValueError:
                raise InputError(
                    f"{place}: a line of rates needs three numbers, as in 1 0 0.0005. Correct it."
                ) from None
            if not 0 <= rate <= highest or np.isinf(rate):
                raise InputError(f"{place}: {value} can't be a monthly chance of a {whose.event}. Correct it.")
            if not (len(months) < end <= 12 * limits.MAX_AGES or end == len(months) == 0):
                raise InputError(f"{place}: a block's ages must rise, up to {limits.MAX_AGES} at most. Correct it.")
            months += [rate] * (end - len(months))
        elif not unused:
            raise InputError(f"{place}: these rates come before any heading. Add one, such as death 1 F single.")
    if empty := [whose for whose, values in blocks.items() if not values]:
        raise InputError(
            f"{file}: a {empty[0].event} block for {empty[0].marital} {empty[0].sex}s is empty. Fill it in."
        )
    return blocks, list(unused)


def _heading(place: str, words: list[str]) -> _Whose:
    found = _HEADING.fullmatch(" ".join(words))
    if not found or found[4] not in _STATUSES or (found[1] == "birth" and found[3][0] == "m"):
        raise InputError(
            f"{place}: {' '.join(words)[:60]!r} can't be read. Write it as death 1 M single or birth 1 F married 0."
        )
    return _Whose(
        found[1], str(parse_sex(found[3])), int(found[2]), found[4], int(found[5] or 0) * (found[1] == "birth")
    )


def _yearly(event: str, months: list[float]) -> Floats:
    by_year = np.pad(months, (0, -len(months) % 12)).reshape(-1, 12)
    if event == "birth":
        rates = by_year.sum(axis=1)
        return rates[: np.flatnonzero(rates).max(initial=0) + 2]  # files run on with zeros, beyond any life table
    survival = (1 - by_year).prod(axis=1)[:-1]
    return np.append(survival[np.cumprod(survival) > 1e-12], 0)  # in SOCSIM, nobody outlives a block


def _in_force(blocks: dict[_Whose, Floats], whose: _Whose) -> Floats | None:
    """The rates that SOCSIM would use: those of the group before, else the parity before, else another status."""
    while whose not in blocks:
        if whose.group > 1:
            whose = whose._replace(group=whose.group - 1)
        elif whose.parity:
            whose = whose._replace(parity=whose.parity - 1)
        elif status := _STANDS_IN[whose.event].get(whose.marital):
            whose = whose._replace(marital=status)
        else:
            return None
    return blocks[whose]


def socsim(table: Table) -> Layout | None:
    """One schedule for each sex, if everyone left in the table has the same."""
    if table.title != _TITLE:
        return None
    frame, quantity = table.cells.set_axis(table.header, axis=1), table.header[-1]
    kinds = [kind for kind in _KINDS if kind in frame]
    differing = [
        kind
        for kind in kinds
        if (frame.groupby(["sex", "age", *(k for k in kinds if k != kind)])[quantity].nunique() > 1).any()
    ]
    if differing:
        options = "; ".join(f"{kind} is one of {some_of(frame[kind].unique(), 8)}" for kind in differing)
        most = frame.loc[pd.to_numeric(frame[quantity]).idxmax()]
        raise InputError(
            f"{table.name}: its {'death' if quantity == 'px' else 'birth'} rates differ by "
            f"{' and '.join(differing).replace('marital', 'marital status')}, and it doesn't say how many people "
            f"have each. To give everyone one block's rates, choose it as in "
            f"{' '.join(f'--where {kind}={most[kind]}' for kind in differing)} ({options}). "
            "Otherwise give rates for the whole population."
        )
    notes = [("monthly probabilities of dying are compounded over each year of age, and nobody outlives the last age.")]
    if quantity == "fx":
        notes = ["monthly birth rates are added up over each year of age."]
    narrowed = [kind for kind in kinds if frame[kind].nunique() < (len(_STATUSES) if kind == "marital" else 2)]
    if narrowed:
        chosen = ", ".join(f"{kind} {frame[kind].iloc[0]}".removeprefix("marital ") for kind in narrowed)
        notes.append(f"{CHECK}everyone is given the rates of one block ({chosen}).")
    table = table.rows(~frame.duplicated(["sex", "age"]))
    labels = {name: table.column(name) for name in ("sex", "age")}
    return Layout(table, _TITLE, labels, {len(table.header) - 1: Column(quantity)}, notes)
