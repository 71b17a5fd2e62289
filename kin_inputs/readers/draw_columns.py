"""Files that hold many draws of the rates, told apart by a column: posterior samples, or the UN's trajectories."""

import pickle
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kin_inputs.draws import Draws, check_alike, how_many
from kin_inputs.errors import InputError
from kin_inputs.rates import Rates
from kin_inputs.readers.assemble import read_rates
from kin_inputs.readers.gathering import Gatherer, Opened, items_of
from kin_inputs.readers.headers import IGNORED
from kin_inputs.readers.notes import IMPORTANT, some_of
from kin_inputs.readers.options import FileOptions, checked
from kin_inputs.readers.table import Table

HEADINGS = ("draw", "trajectory")
_INPUTS = ("mortality", "fertility", "male_fertility", "causes", "population")
_AVERAGED = ("survival", "fertility", "cause_shares", "female_share", "population", "parent_ages")


class DrawColumns:
    """The inputs among the keywords of `read_rates`, opened once and split by draw. `labels` is empty without any."""

    def __init__(self, keywords: Mapping[str, Any], roles: Iterable[str] = _INPUTS) -> None:
        options: Any = {name: value for name, value in keywords.items() if name in FileOptions.__annotations__}
        self._keywords, self._gatherer = keywords, Gatherer(checked(options))
        self._inputs = {
            role: [(sex, self._gatherer.tables(role, item)) for sex, item in items_of(role, keywords[role])]
            for role in roles
            if keywords.get(role) is not None
        }
        tables = [table for items in self._inputs.values() for _, found in items for table in found]
        self._rows = {id(table): _rows_by_draw(table) for table in tables if table.find(*HEADINGS) is not None}
        self.labels = list(dict.fromkeys(label for rows in self._rows.values() for label in rows))
        for table in tables:
            if missing := [label for label in self.labels if label not in self._rows.get(id(table), [label])]:
                raise InputError(
                    f"{table.name} lacks the draws {some_of(missing)}, which another file has. Give the same in each."
                )

    def read(self, place: int) -> Rates:
        """The rates of one draw."""

        def part(table: Table) -> Table:
            if id(table) not in self._rows:
                return table
            header = [IGNORED if at == table.find(*HEADINGS) else name for at, name in enumerate(table.header)]
            return replace(table, header=header, cells=table.cells.iloc[self._rows[id(table)][self.labels[place]]])

        def item(sex: str | None, tables: list[Table]) -> object:
            opened = Opened([part(table) for table in tables])
            return {sex: opened} if sex else opened

        inputs = {role: [item(*one) for one in items] for role, items in self._inputs.items()}
        rates, opener = read_rates(**{**self._keywords, **inputs}), self._gatherer
        return rates.replace(sources=dict.fromkeys((*opener.hashes, *rates.sources)), files=opener.paths + rates.files)

    def mean_and_draws(self) -> tuple[Rates, Draws]:
        """Reading is slow, so each draw waits in a temporary file once it has been added to the mean."""
        size, starts, sums = how_many("The number of draws", len(self.labels)), list[int](), dict[str, Any]()
        file = tempfile.TemporaryFile()  # noqa: SIM115, as it lasts as long as the draws
        note = "Intervals for the rates come from the draws in the files."

        def kept(number: int) -> Rates:
            file.seek(starts[number])
            return pickle.load(file).replace(note=note)

        weakref.finalize(kept, file.close)
        first = self.read(0)
        for label, drawn in zip(self.labels, Draws(lambda n: self.read(n) if n else first, size), strict=True):
            check_alike(f"Draw {label}", drawn, first)
            starts.append(file.tell())
            pickle.dump(drawn, file)
            for name in _AVERAGED:
                if (array := getattr(drawn, name)) is not None:
                    sums[name] = sums.get(name, 0) + (array - getattr(first, name))
        means = {name: np.maximum(getattr(first, name) + sums[name] / size, 0) for name in sums if sums[name].any()}
        estimate = f"{IMPORTANT}the files hold {size:,} draws, and the estimate is from their mean rates."
        return first.replace(**means, events=None, note=estimate), Draws(kept, size)


def read_draws(**keywords: Any) -> tuple[Rates, Draws]:
    """Read files that have a column named ``draw`` or ``trajectory``.

    Parameters
    ----------
    **keywords
        Those of `read_rates`. Any input may have the column, and one that hasn't is the same in every draw.

    Returns
    -------
    Rates, Draws
        The mean of the draws' rates, and the draws.

    Examples
    --------
    >>> rates, draws = read_draws(mortality="posterior.csv", fertility="fertility.csv")
    >>> project(rates, draws=draws).uncertainty.table()
    """
    if not (columns := DrawColumns(keywords)).labels:
        raise InputError(f"No file has a column named {' or '.join(HEADINGS)}. Add one, or use read_rates.")
    return columns.mean_and_draws()


def _rows_by_draw(table: Table) -> dict[str, np.ndarray]:
    labels = table.column(*HEADINGS)
    if (empty := labels == "").any():
        raise InputError(f"{table.name}, line {labels.index[empty][0]}: the draw is missing. Name it on every row.")
    return dict(labels.groupby(labels, sort=False).indices)
