"""What the user gave, seen one stage at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.readers.catalog import Catalog
from kin_inputs.readers.gathering import Gatherer, items_of
from kin_inputs.readers.headers import IGNORED, key_named
from kin_inputs.readers.labels import key
from kin_inputs.readers.notes import Notes
from kin_inputs.readers.options import Options
from kin_inputs.readers.stages.grid import stage_label
from kin_inputs.readers.stages.steps import single_years
from kin_inputs.readers.table import Table
from kin_inputs.stages import parity_names

RATE_INPUTS = ("mortality", "fertility", "male_fertility", "causes", "population")
_OTHER_HEADINGS = ("parity", "state", "status", "education", "health", "region", "group")
_TOTALS = ("all", "total")


class StageGatherer(Gatherer):
    """Gives the readers of rates by age the rows of one `stage`, spelled out in single years."""

    def __init__(self, options: Options, step: int) -> None:
        super().__init__(options)
        self.step = step
        self.stage: str | None = None
        self.by_stage: set[str] = set()  # the inputs that have a column of stages
        self.first_years: set[int] = set()  # the years in which their steps begin
        self._expected: set[str] = set()

    def own_tables(self, role: str, given: object) -> Iterator[tuple[str | None, Table]]:
        """The tables of an input, each with the sex that the user gave it."""
        for sex, item in items_of(role, given):
            for table in self._choice.of(super().tables(role, self._labelled(role, item))):
                yield sex, table

    def stages_named(self, inputs: dict[str, Any], expected: Sequence[str]) -> dict[str, str]:
        """The stages that the rates name, in order, each with the first place that names it."""
        self._expected, found = {name.casefold() for name in expected}, dict[str, tuple[str, str]]()
        for role in RATE_INPUTS:
            for _, table in self.own_tables(role, inputs[role]):
                if (at := self._stage_column(table)) is None:
                    continue
                for line, name in table.cells[at].map(stage_label).drop_duplicates().items():
                    if not name:
                        raise InputError(f"{table.name}, line {line}: the stage is missing. Name it on every row.")
                    if key(name) in _TOTALS:
                        self.notes.add(f"{table.name}: the rows for all stages together are left out.")
                    else:
                        found.setdefault(name.casefold(), (name, f"{table.name}, line {line}"))
        return dict(found.values())

    def tables(self, role: str, item: Any) -> list[Table]:
        return [self._of_stage(role, table) for table in super().tables(role, item)]

    def catalog(self, role: str, given: Any, *, if_any: bool = False) -> Catalog:
        catalog = super().catalog(role, given, if_any=if_any)
        if self.step == 1:
            return catalog
        if role == "mortality":
            self.first_years.update(year for source in catalog.sources for year in source.records["first"].unique())
        return Catalog([single_years(source, self.step, self.notes) for source in catalog.sources], Notes())

    def _labelled(self, role: str, item: object) -> object:
        """An object whose rows would otherwise be misread as single ages, or its columns as years."""
        if role == "parity" and isinstance(item, np.ndarray) and item.ndim == 2:
            names = parity_names(item.shape[1])
            return pd.DataFrame(item, columns=names).assign(age=np.arange(len(item)) * self.step)
        if role == "stages" and isinstance(item, pd.DataFrame) and {"from", "to"} <= set(map(key, map(str, item))):
            by_age = "age" in map(key_named, map(str, (*item, *item.index.names)))
            return item if by_age else item.assign(age="0+")
        return item

    def _stage_column(self, table: Table) -> int | None:
        """A column named stage, or one with a name such as education that holds the stages of the other files."""
        if table.has("stage"):
            return table.find("stage")
        for at in (table.find(heading) for heading in _OTHER_HEADINGS):
            if at is not None and self._expected & {stage_label(text).casefold() for text in set(table.cells[at])}:
                return at
        return None

    def _of_stage(self, role: str, table: Table) -> Table:
        if (
            self.stage is None
            or role not in (*RATE_INPUTS, "female_share")
            or (at := self._stage_column(table)) is None
        ):
            return table
        cells = table.cells[at]
        own = cells.isin([text for text in set(cells) if stage_label(text).casefold() == self.stage.casefold()])
        if not own.any():
            raise InputError(f"{table.name} has no rows for the stage {self.stage!r}. Give rows for every stage.")
        self.by_stage.add(role)
        header = [IGNORED if position == at else name for position, name in enumerate(table.header)]
        return replace(table.rows(own), header=header)
