"""Keeping the counts from which rates are made, for resampling."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from kin_inputs import life_table
from kin_inputs.arrays import Floats, Integers
from kin_inputs.events import Events
from kin_inputs.readers.ages import Schedule
from kin_inputs.readers.catalog import Block, Catalog, Year, nearest
from kin_inputs.readers.death_rates import completes, main_block
from kin_inputs.readers.fertility import MEASURES, Fertility
from kin_inputs.readers.mortality import Mortality

Cell = tuple[int, int]  # the places of a year and a sex


class Counter:
    """Gathers the counts of one reading. A table that serves several years or sexes is entered once."""

    def __init__(self, years: Sequence[Year], n_sexes: int) -> None:
        self.years, self.n_sexes = years, n_sexes
        self._counts: list[Floats] = []
        self._loadings: list[sparse.coo_array] = [sparse.coo_array((1, 0))]
        self._by_cause: list[Floats] = []
        self._n_rows, self._n_groups = 1, 1
        self._known: dict[Block, Integers] = {}
        self._cells: dict[str, dict[Cell, Integers]] = {"death_rows": {}, "birth_rows": {}, "cause_groups": {}}

    def deaths(self, catalog: Catalog, read: Sequence[Mortality]) -> None:
        """`read` is by year and then sex."""
        for cell, one in zip(np.ndindex(len(self.years), self.n_sexes), read, strict=True):
            year = self.years[cell[0]]
            if one.given is None or not (block := main_block(catalog, "deaths", one.block.sex, year)):
                continue
            if block not in self._known:
                if (counts := _deaths_in(one.given, block, catalog.blocks("deaths", [block.sex], year))) is None:
                    continue
                groups = _groups(one.given.edges, len(one.survival))
                self._known[block] = self._enter(counts, _death_loadings(one.given, one.survival, groups))[groups]
            self._cells["death_rows"][cell[0], cell[1]] = self._known[block]

    def births(self, parents: Sequence[Fertility], n_ages: int) -> None:
        """`parents` are women, and then men if they have their own fertility."""
        for row, sex in np.ndindex(len(self.years), self.n_sexes):
            own = parents[min(sex, len(parents) - 1)]
            year = nearest(own.years, self.years[row])
            block = next(b for q in MEASURES if (b := own.catalog.block(q, own.labels, year)))
            if block.quantity != "births":
                continue
            if block not in self._known:
                given = own.bounded(block)
                loadings = np.eye(len(given.values) + 1, len(given.values))[_groups(given.edges, n_ages)]
                loadings[: int(given.edges[0])] = loadings[int(given.edges[-1]) :] = 0
                if block["reached"].any():  # half of each age's births are an age younger
                    loadings *= given.values / np.diff(given.edges)
                    loadings[:-1] += loadings[1:].copy()
                    loadings /= np.maximum(loadings.sum(axis=1, keepdims=True), 1e-300)
                self._known[block] = self._enter(given.values, loadings)
            self._cells["birth_rows"][row, sex] = self._known[block]

    def causes(self, cells: Sequence[Cell], deaths: Schedule, n_ages: int) -> None:
        """`deaths` are (cause, group)."""
        groups = np.where(np.arange(n_ages) < deaths.edges[0], 0, self._n_groups + _groups(deaths.edges, n_ages))
        self._cells["cause_groups"] |= dict.fromkeys(cells, groups)
        self._by_cause.append(deaths.values.T)
        self._n_groups += len(deaths.starts)

    def events(self, n_ages: int, n_causes: int) -> Events | None:
        if not any(self._cells.values()):
            return None
        shape = (len(self.years), self.n_sexes, n_ages)
        cells: dict[str, np.ndarray] = {name: np.zeros(shape, np.int64) for name in self._cells}
        for name, known in self._cells.items():
            for cell, rows in known.items():
                cells[name][cell] = rows[np.minimum(np.arange(n_ages), len(rows) - 1)]
        by_cause = [np.pad(one, [(0, 0), (0, n_causes - one.shape[1])]) for one in self._by_cause]
        return Events(
            counts=np.concatenate([np.empty(0), *self._counts]),
            by_cause=np.concatenate([np.zeros((1, n_causes)), *by_cause]),
            **_entries(sparse.block_diag(self._loadings)),
            **cells,
        )

    def _enter(self, counts: Floats, loadings: Floats) -> Integers:
        """Add some counts and their `loadings` (row, count), and give the rows' numbers. A count of 0 can't vary."""
        self._counts.append(counts[counts > 0])
        self._loadings.append(sparse.coo_array(loadings[:, counts > 0]))
        self._n_rows += len(loadings)
        return np.arange(self._n_rows - len(loadings), self._n_rows)


def in_steps(events: Events, step: int, survival: Floats, fertility: Floats) -> Events:
    """The events of rates by step, from those of the single years of age that each step adds up."""
    shape = events.death_rows[::step, :, ::step].shape
    size, steps = int(np.prod(shape)), np.repeat(np.arange(np.prod(shape)), step)
    single = sparse.coo_array((events.loadings, (events.rows, events.columns)), (events.n_rows, len(events.counts)))

    def pooling(cells: Integers, weights: Floats, n: int) -> sparse.coo_array:
        return sparse.coo_array((weights.ravel(), (steps, cells[::step].ravel())), (size, n))

    def averaged(cells: Integers, amounts: Floats) -> sparse.coo_array:
        parts = amounts[::step].reshape(-1, step)
        return pooling(cells, parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300), events.n_rows) @ single

    def numbered(cells: Integers, first: int) -> Integers:
        return (first + np.arange(size).reshape(shape)) * cells[::step].reshape(*shape, step).any(axis=-1)

    hazard = -np.log(np.where(survival > 0, survival, 1))
    loadings = [single.tocsr()[:1], averaged(events.death_rows, hazard), averaged(events.birth_rows, fertility)]
    # Steps that share their single ages' groups, as two sexes may, share a group too.
    members, groups = np.unique(events.cause_groups[::step].reshape(-1, step), axis=0, return_inverse=True)
    by_cause = [events.by_cause[np.unique(own)].sum(axis=0) for own in members]
    return replace(
        events,
        death_rows=numbered(events.death_rows, 1),
        birth_rows=numbered(events.birth_rows, 1 + size),
        by_cause=np.array([events.by_cause[0], *by_cause]),
        cause_groups=((1 + groups) * members[groups].any(axis=-1)).reshape(shape),
        **_entries(sparse.vstack(loadings)),
    )


def _entries(loadings: sparse.coo_array) -> dict[str, np.ndarray]:
    entries = sparse.coo_array(loadings)
    return {"rows": entries.row.astype(np.int64), "columns": entries.col.astype(np.int64), "loadings": entries.data}


def _groups(edges: Floats, n_ages: int) -> Integers:
    """The group of each age. Ages beyond the first or the last group are in it."""
    return np.clip(np.searchsorted(edges, np.arange(n_ages), side="right") - 1, 0, len(edges) - 2)


def _deaths_in(rates: Schedule, block: Block, blocks: Sequence[Block]) -> Floats | None:
    """The deaths in the groups of `rates`, whose last may pool the oldest ages. None if they don't fit."""
    deaths, n = block.total, len(rates.starts)
    if not np.array_equal(deaths.edges[:n], rates.starts):
        return None
    oldest = (float(other.total.values[-1]) for other in blocks if other is not block and completes(other, block))
    return np.append(np.nan_to_num(deaths.values[: n - 1]), next(oldest, np.nansum(deaths.values[n - 1 :])))


def _death_loadings(rates: Schedule, survival: Floats, groups: Integers) -> Floats:
    """(group, count): the relative change in a group's hazards that follows from one in each count."""
    loadings = np.eye(len(rates.starts))
    first = life_table.first_unreliable(rates.values, rates.starts)
    if first is not None and (curve := life_table.kannisto_slopes(rates.values, rates.edges, first)) is not None:
        loadings[first:] = curve
    # A death rate changes by less than the hazards behind it, above all in an open group, where it is 1 / e.
    nudge = 1e-6
    before, after = (_group_rates(survival**power, groups, len(loadings)) for power in (1, 1 + nudge))
    response = np.divide(after - before, nudge * before, out=np.ones(len(before)), where=before > 0)
    return loadings / np.where(response > 0.1, response, 1)[:, None]


def _group_rates(survival: Floats, groups: Integers, n: int) -> Floats:
    alive = np.cumprod(np.append(1, survival[:-1]))
    deaths, lived = (np.bincount(groups, alive * part, n) for part in (1 - survival, (1 + survival) / 2))
    return np.divide(deaths, lived, out=np.zeros(n), where=lived > 0)
