"""The counts of deaths and births behind some rates, which say how precise those rates are."""

from dataclasses import dataclass, replace

import numpy as np

from kin_inputs.arrays import Floats, Integers

# The array of `Rates` that each map of cells is about.
CELLS = {"survival": "death_rows", "fertility": "birth_rows", "cause_shares": "cause_groups"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Events:
    """Counts in the age groups and periods in which they were read, and the rates that rest on each.

    If count j is off by the share δⱼ, the hazard or the fertility of a cell in row i is off by Σⱼ Aᵢⱼ δⱼ. Most rows
    rest on one count. The ages of a group and the years of a period share a row, and so err together.

    Attributes
    ----------
    counts : (count,)
        Deaths and births.
    rows, columns, loadings : (entry,)
        The entries of A.
    death_rows, birth_rows : (year, sex, age)
        Each cell's row. Row 0 is empty, and is for cells without counts.
    by_cause : (group, cause)
        Deaths by cause. Group 0 is empty.
    cause_groups : (year, sex, age)
        Each cell's group.
    """

    counts: Floats
    rows: Integers
    columns: Integers
    loadings: Floats
    death_rows: Integers
    birth_rows: Integers
    by_cause: Floats
    cause_groups: Integers

    @property
    def n_rows(self) -> int:
        return 1 + int(max(self.rows.max(initial=0), self.death_rows.max(), self.birth_rows.max()))

    def cells(self, name: str) -> Integers:
        """(year, sex, age): above 0 where `survival`, `fertility` or `cause_shares` rests on counts."""
        return np.asarray(getattr(self, CELLS[name]))

    def select(self, index: tuple[slice | list[int], ...]) -> "Events":
        """The events of some years and sexes. All the counts stay, so that a seed draws those years as before."""
        return replace(self, **{name: getattr(self, name)[index] for name in CELLS.values()})

    def __repr__(self) -> str:
        return f"<Events: {self.counts.sum():,.0f} deaths and births, {self.by_cause.sum():,.0f} deaths by cause>"
