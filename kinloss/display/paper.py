"""A table for a paper: its numbers, how they are rounded, and its text."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from kin_inputs.arrays import Floats
from kinloss.display import table_files, typesetting
from kinloss.display.glance import UNTESTED, Block, Column
from kinloss.display.notebook import notebook_html

_MOST_ADDED = 3  # decimals
_NOISE = 1e-11  # smaller values are what floating point leaves of 0


class Values(NamedTuple):
    """One column. Where a row has no standard error or interval, those are NaN."""

    heading: str
    decimals: int
    signed: bool
    value: Floats
    se: Floats
    low: Floats
    high: Floats

    def text(self, number: float) -> str:
        """A value that is not 0 is never shown as 0, unless it is a difference."""
        rounded = round(float(number), self.decimals) + 0.0
        if not rounded and number > _NOISE and not self.signed:
            return f"<{10**-self.decimals:.{self.decimals}f}"
        return f"{rounded:{'+' * (self.signed and rounded != 0)},.{self.decimals}f}"

    def cells(self) -> list[typesetting.Cell]:
        unsigned, found = self._replace(signed=False), []
        for value, se, low, high in zip(self.value, self.se, self.low, self.high, strict=True):
            error = "" if math.isnan(se) else f"(SE {unsigned.text(se)})"
            error = error if math.isnan(low) else f"({self.text(low)} to {self.text(high)})"
            found.append(("", "") if math.isnan(value) else (self.text(value), error))
        return found


@dataclass(frozen=True, eq=False, repr=False)
class PaperTable:
    """A table with its `caption` and `note`, from any result's `paper_table`.

    `markdown()` and `latex()` give it as text, `frame` holds its numbers unrounded, and `save` writes a file.
    """

    caption: str
    note: str
    labels: Mapping[str, Sequence[str]]
    values: Sequence[Values]
    level: float

    @classmethod
    def of(
        cls,
        caption: str,
        labels: Mapping[str, Sequence[str]],
        rows: pd.DataFrame,
        columns: Sequence[Column],
        notes: Iterable[str],
        level: float,
    ) -> "PaperTable":
        values, said = [_values(rows, column) for column in columns], list(notes)
        if any(np.isfinite(one.se).any() for one in values):
            said.append("SE is the standard error that comes from the simulation's finite size.")
        if any(np.isfinite(one.low).any() for one in values):
            said.append(f"The ranges in brackets are {100 * level:.4g}% intervals.")
        # A paper's reader has no use for a sentence that says which flag to give.
        sentences = (one for note in dict.fromkeys(filter(None, said)) for one in re.split(r"(?<=\.) (?=[A-Z])", note))
        kept = (one for one in sentences if not re.search(r" --[a-z]", one))
        return cls(caption, " ".join(kept), labels, values, level)

    @property
    def frame(self) -> pd.DataFrame:
        """The numbers, with a column of its own for each standard error and each end of an interval."""
        return pd.DataFrame({**self.labels, **{heading: values for heading, values, _ in self._numbers()}})

    def markdown(self) -> str:
        """The caption, a pipe table and the note."""
        return typesetting.markdown(self._text())

    def latex(self) -> str:
        """A table environment, which needs the package booktabs. One longer than a page needs longtable too."""
        return typesetting.latex(self._text())

    def save(self, path: str | PathLike[str]) -> Path:
        """Write Markdown (.md), LaTeX (.tex) or Excel (.xlsx), by the ending of `path`.

        A file that is already there is replaced only if kinloss wrote it and nobody has changed it since.
        """
        decimals = [None] * len(self.labels) + [places for _, _, places in self._numbers()]
        makers = {
            ".md": lambda: self.markdown().encode(),
            ".tex": lambda: self.latex().encode(),
            ".xlsx": lambda: table_files.workbook(self.caption, self.frame, decimals, self.note),
        }
        return table_files.write(Path(path).expanduser(), makers)

    def block(self) -> Block:
        """As the terminal and notebooks show it."""
        text = self._text()
        cells = {name: [" ".join(cell).strip() for cell in column] for name, column in text.values.items()}
        return Block(self.caption, pd.DataFrame({**text.labels, **cells}), self.note, len(self.labels))

    def _numbers(self) -> list[tuple[str, Floats, int]]:
        interval, found = f"{100 * self.level:.4g}% interval", []
        for one in self.values:
            parts = {"": one.value, ": SE": one.se, f": {interval}, from": one.low, f": {interval}, to": one.high}
            found += [(one.heading + end, part, one.decimals) for end, part in parts.items() if np.isfinite(part).any()]
        return found

    def _text(self) -> typesetting.Text:
        """A label is left out where it, and all to its left, repeat the row above."""
        labels = pd.DataFrame(self.labels)
        repeated = (labels == labels.shift()).cummin(axis=1)
        shown = {str(name): column.tolist() for name, column in labels.mask(repeated, "").items()}
        return typesetting.Text(self.caption, shown, {one.heading: one.cells() for one in self.values}, self.note)

    def __repr__(self) -> str:
        return str(self.block())

    def _repr_html_(self) -> str:
        return notebook_html(UNTESTED, [self.block()])


def _values(rows: pd.DataFrame, column: Column) -> Values:
    value, se, low, high = (
        column.scale * rows.reindex(columns=[column.name + end]).to_numpy(float, na_value=np.nan).ravel()
        for end in ("", "_se", "_low", "_high")
    )
    # Two digits of a typical value should show, and one of a typical error. Counts of people stay whole.
    wanted = [] if column.signed and column.scale != 1 else [_decimals(value) + 1]
    wanted += [_decimals(se), _decimals((high - low) / 2)]
    added = _MOST_ADDED if column.decimals else int(np.nanmax(np.abs(value)) < 10 and (value % 1 > 0).any())
    decimals = min(max(column.decimals, *wanted), column.decimals + added)
    return Values(column.heading, decimals, column.signed, value, se, low, high)


def _decimals(numbers: Floats) -> int:
    """How many it takes to show the first digit of their median size."""
    sizes = np.abs(numbers[np.isfinite(numbers) & (np.abs(numbers) > _NOISE)])
    return -math.floor(math.log10(np.median(sizes))) if len(sizes) else -1
