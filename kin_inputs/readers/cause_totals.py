"""Which of a table's causes is their total, and which lie within others, as its numbers and ICD codes show."""

import re

import numpy as np
import pandas as pd

from kin_inputs.rates import ALL, OTHER, UNCLASSIFIED
from kin_inputs.readers.gbd import GBD, place_causes
from kin_inputs.readers.gbd_causes import PARENTS
from kin_inputs.readers.labels import key
from kin_inputs.readers.layout import Layout
from kin_inputs.readers.notes import CHECK, IMPORTANT

_CELL = ["quantity", "sex", "first", "last", "start", "end", "stratum"]
_ROUNDING = 0.01  # of a total, over all of a table's cells
_TOTAL = re.compile(
    r"(all|total)(causes?|deaths)(ofdeath|mortality|combined)?|insgesamt|gesamt|alletodesursachen|ensemble"
    r"|toutescauses|todaslascausas|todasascausas|tuttelecause|totale|totaal|totalt"
)
_DISEASE = re.compile(r"heart|cancer|neoplas|cardi|circul|cvd|stroke|infect|respir|injur|extern|accident|covid")
_REST = re.compile(r"(?i)\b(other|rest|remain\w*|residual|except|excl\w*|without|autres?|sonstige\w*)\b")
_CODE = r"([A-Z]\d\d|E?\d{3})(?:\.(\d))?\*?"  # of ICD-10, or of an earlier revision
_CODES = re.compile(rf"(?:^|\(){_CODE}(?:\s*[-–]\s*{_CODE})?\)?$")
Range = tuple[str, str]


def settle_causes(layout: Layout, records: pd.DataFrame) -> pd.DataFrame:
    """The records with their total named as such. `layout.causes` learns how the others nest."""
    amounts = records[records.quantity.isin(["deaths", "mx", "share"]) & (records.start >= 0)]
    if layout.kind != GBD and (layout.causes.sparse or (amounts.cause == ALL).all()):
        return records  # CDC WONDER, whose lists are sparse, marks its own totals
    grid = amounts.fillna({"end": -1}).groupby([*_CELL, "cause"]).value.sum().unstack("cause", fill_value=0.0)
    if grid.empty:
        return records
    if layout.kind == GBD:
        place_causes(layout, grid)
        return records
    grid = grid.loc[[min(grid.index.unique("quantity"))]]  # deaths, else rates, else shares
    if ALL not in grid and (total := _total(layout, grid)):
        records = records.assign(cause=records.cause.mask(records.cause == total, ALL))
        grid = grid.rename(columns={total: ALL})
    if not _add_up(grid):
        _nest_by_codes(layout, grid.drop(columns=ALL, errors="ignore"))
    return records


def _close(parts: np.ndarray, whole: np.ndarray) -> bool:
    return bool(np.abs(parts - whole).sum() <= _ROUNDING * whole.sum())


def _add_up(grid: pd.DataFrame) -> bool:
    """Whether the causes, side by side, come to their total: the one given or, for shares, 1 or 100."""
    sums = grid.drop(columns=ALL, errors="ignore").sum(axis=1).to_numpy()
    if ALL in grid:
        return _close(sums, grid[ALL].to_numpy())
    return grid.index[0][0] == "share" and any(_close(sums, whole * (sums > 0)) for whole in (1, 100))


def _total(layout: Layout, grid: pd.DataFrame) -> str | None:
    """The cause that is the total: only the largest can be."""
    largest = str(grid.sum().idxmax())
    if _TOTAL.fullmatch(key(re.sub(r"\(.*\)", "", largest))) or _is_every_code(_range(largest)):
        layout.notes.append(f"{largest} is the total of all causes.")
        return largest
    whole, rest = grid[largest].to_numpy(), grid.drop(columns=largest)
    if rest.shape[1] < 2 or largest in (OTHER, UNCLASSIFIED) or _add_up(grid) or not whole.any():
        return None
    sums = rest.sum(axis=1).to_numpy()
    # Causes at two levels of detail add to twice their total. They are refused later, unless their codes nest.
    times = max(round(sums.sum() / whole.sum()), 1)
    mix = rest[whole > 0].div(whole[whole > 0], axis=0)
    varies = bool((mix.max() - mix.min()).max() > 2 * _ROUNDING)
    named = bool(_DISEASE.search(largest.lower())) or key(largest) in PARENTS
    if not _close(sums, times * whole) or (times > 1 and (named or not varies)):
        if rest.shape[1] > 2 and (whole >= sums).all() and not named:
            layout.notes.append(
                f"{CHECK}{largest} exceeds all other causes together at every age. If it is their total, name it all."
            )
        return None
    if named and not varies:  # as in a made-up table in which heart disease is half of all deaths at every age
        layout.notes.append(f"{CHECK}{largest} equals the sum of the other causes. If it is their total, name it all.")
        return None
    layout.notes.append(
        f"{IMPORTANT if varies and not named else CHECK}{largest} equals the sum of the other causes, so it is "
        "taken as their total. If it is a cause of its own, add the total as a cause named all."
    )
    return largest


def _range(cause: str) -> Range | None:
    """The first and last ICD code of a name such as ``I20-I25``, ``390*-459*`` or ``Lung cancer (C34)``."""
    if _REST.search(cause) or not (found := _CODES.search(cause)):
        return None
    first, last = found.group(1, 2), found.group(3, 4) if found[3] else found.group(1, 2)
    return first[0] + (first[1] or "0"), last[0] + (last[1] or "9")


def _is_every_code(codes: Range | None) -> bool:
    return codes is not None and (
        (codes[0] <= "0010" and codes[1] in ("9999", "E9999")) or (codes[0] == "A000" and codes[1] >= "Y890")
    )


def _nest_by_codes(layout: Layout, grid: pd.DataFrame) -> None:
    """Place each cause under the narrowest whose codes include its own, where the numbers allow it."""
    ranges = {cause: codes for cause in grid if (codes := _range(cause))}
    wide = {cause: codes for cause, codes in ranges.items() if codes[0] != codes[1]}
    parents = {}
    for cause, (first, last) in ranges.items():
        around = [c for c, (a, b) in wide.items() if a <= first and last <= b and (a, b) != (first, last)]
        around = [c for c in around if (grid[cause] <= grid[c] * (1 + _ROUNDING)).all()]
        if around:
            parents[cause] = min(around, key=lambda c: (grid[c].sum(), ranges[c][1]))
    if parents:
        layout.causes.parents = parents
        layout.causes.usual = set(grid) - set(parents)
        inner, outer = next(iter(parents.items()))
        layout.notes.append(f"its ICD codes show that some causes include others, as {outer} does {inner}.")
