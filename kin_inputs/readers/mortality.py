"""Whatever measures mortality, to survival by single age."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kin_inputs import life_table
from kin_inputs.errors import InputError
from kin_inputs.life_table import LAST_AGE, OLD_AGE
from kin_inputs.rates import ALL, Floats
from kin_inputs.readers.advice import if_per, instead
from kin_inputs.readers.ages import Schedule
from kin_inputs.readers.agreement import beside, check_life_table, check_total, rates_beside
from kin_inputs.readers.catalog import Block, Catalog, Year
from kin_inputs.readers.death_rates import completes, death_rates, main_block
from kin_inputs.readers.headers import is_person_years
from kin_inputs.readers.labels import BOTH, UNSTATED
from kin_inputs.readers.notes import IMPORTANT, Notes

MEASURES = ("px", "qx", "mx", "deaths", "lx")  # the first that is given is used
LABELS = {"female": ("female", UNSTATED, BOTH), "male": ("male",)}


class Mortality(NamedTuple):
    """px and mx by single age from 0, and where they were read."""

    survival: Floats
    rates: Floats
    block: Block
    given: Schedule | None = None  # the death rates in their own age groups, if it was read as those


def mortality_of(catalog: Catalog, exposures: Sequence[Catalog], sex: str, year: Year, notes: Notes) -> Mortality:
    block = next(b for label in LABELS[sex] for q in MEASURES if (b := main_block(catalog, q, label, year)))
    name = block.source.layout.table.file or block.name
    for other in (b for q in MEASURES for b in catalog.blocks(q, [block.sex], year)):
        if (unused := other.source.layout.table.file or other.name) != name and not completes(other, block):
            notes.add((f"{IMPORTANT}Both {name} and {unused} give {sex} mortality. Only the first is used."), year)
        elif other.quantity == "deaths" != block.quantity:
            notes.add(f"{name}: mortality is taken from its {block.quantity}, and not from its counts of deaths.")
    if block.sex == BOTH:
        notes.add(f"{IMPORTANT}{name} has the sexes together, so women are given the mortality of both sexes combined.")
    if ALL not in block.by_cause[0]:
        notes.add(f"{name} has no total, so mortality is the sum of its causes.")
    given = block.total
    if given.edges[0] != 0:
        raise InputError(f"{block.place}: {block.quantity} starts at age {given.edges[0]:g}. Give every age from 0.")

    own = {quantity: beside(catalog, block, quantity, year) for quantity in ("qx", "mx", "ax", "lx", "ex")}
    if block.quantity in ("mx", "deaths"):
        if block.quantity == "deaths":
            check_total(block, notes)
            given = death_rates(block, year, [catalog, *exposures], sex, notes)
        lived = own["ax"] if len(own["ax"]) == len(given.values) else np.full(len(given.values), np.nan)
        survival, rates = _from_rates(block, name, given, lived, sex, year, notes)
    else:
        alive = _survival(block, given, own["qx"])
        rates = rates_beside(block, alive, own["mx"]).copy()
        if np.isnan(rates[-1]) and alive.values[-1] == 0 and given.starts[-1] >= 50 and 0.55 < own["ex"][-1] < 50:
            rates[-1] = 1 / own["ex"][-1]  # in an open group, m = 1 / e
        survival, rates = _from_survival(block, name, alive, rates, sex, year, notes)
    check_life_table(block, survival, own["lx"], own["ex"], year, notes)
    if survival[-1] > 0:
        notes.add(
            f"The last age, {len(survival) - 1}, is an open class: it stands for that age and over, and those who "
            "survive a year stay in it."
        )
    return Mortality(survival, rates, block, given if block.quantity in ("mx", "deaths") else None)


def _survival(block: Block, given: Schedule, dying: Floats) -> Schedule:
    values = given.values
    if block.quantity == "qx":
        values = 1 - values
    elif block.quantity == "lx":
        _refuse_person_years(block, values[0])
        if (rises := np.diff(values) > 0).any():
            raise InputError(
                f"{block.place}: lx rises after age {given.label(rises.argmax())}, but the number of survivors can "
                "only fall. Check that row, and that the column is lx."
            )
        values = np.divide(np.append(values[1:], 0), values, out=np.zeros(len(values)), where=values != 0)
    elif (clash := np.abs(values + dying - 1) > 1e-3).any():
        raise InputError(f"{block.place}: px and qx don't add to 1 at age {given.label(clash.argmax())}. Keep one.")
    return Schedule(given.edges, values)


def _refuse_person_years(block: Block, first: float) -> None:
    table = block.source.layout.table
    for position, column in block.source.layout.columns.items():
        if column.quantity == "lx" and is_person_years(table.header[position]) and first > 0 and np.log10(first) % 1:
            raise InputError(
                f"{block.place}: {table.header[position]} starts at {first:g}, so it seems to be years lived, which "
                f"don't give survival. Add qx or lx or, if these are survivors, give {table.naming('lx', position)}."
            )


def _refuse_missing(block: Block, schedule: Schedule, before: float) -> None:
    if (empty := np.isnan(schedule.values) & (schedule.starts < before)).any():
        group = int(empty.argmax())
        lines = block.rows.line[block.rows.start == schedule.starts[group]]
        place = f"{block.name}, line {lines.iloc[0]}" if len(lines) else block.place
        what = "deaths or their exposure" if block.quantity == "deaths" else block.quantity
        raise InputError(f"{place}: there is no value of {what} for age {schedule.label(group)}. Fill it in.")


def _from_survival(
    block: Block, name: str, given: Schedule, rates: Floats, sex: str, year: Year, notes: Notes
) -> tuple[Floats, Floats]:
    _refuse_missing(block, given, OLD_AGE)
    survival, last = given.values.copy(), given.starts[-1]
    if given.grouped:
        dying = 1 - survival
        if dying[-1] == 1 or given.is_open:  # that everyone dies in the end says nothing of when
            dying[-1] = np.nan
            given = Schedule(np.append(given.starts, np.inf), survival)
        edges = given.closed_at(LAST_AGE + 1)
        with np.errstate(divide="ignore"):
            rates = np.where(np.isnan(dying), rates, -np.log1p(-dying) / np.diff(edges))
        if np.isnan(rates).any():
            rates = _mended(block, name, Schedule(given.edges, rates), int(np.isnan(rates).argmax()), year, notes)
        return _graduated(name, edges, dying, rates, sex, notes)
    if given.is_open and survival[-1] == 0 and np.isnan(rates[-1]) and OLD_AGE <= last < 100:
        # That everyone aged 85 and over dies in the end says nothing of when.
        survival = np.append(survival[:-1], np.full(LAST_AGE + 1 - int(last), np.nan))
        given = Schedule(np.arange(LAST_AGE + 2.0), survival)
        rates, last = np.pad(rates, (0, len(survival) - len(rates)), constant_values=np.nan), LAST_AGE
    if np.isnan(survival).any():
        first = int(np.isnan(survival).argmax())
        implied = Schedule(given.edges, life_table.rates_from(1 - survival, sex))
        survival[first:] = (
            1 - life_table.chiang(_mended(block, name, implied, first, year, notes), np.array(0.5))[first:]
        )
    if survival[-1] == 0 and last < LAST_AGE and 0 < rates[-1] < 2:
        survival[-1] = 1 - life_table.chiang(rates[-1:], np.array(0.5))[0]  # which keeps the table's e at that age
    implied_rates = life_table.rates_from(1 - survival, sex)
    return survival, np.where(np.isnan(rates), implied_rates, rates)


def _from_rates(
    block: Block, name: str, given: Schedule, lived: Floats, sex: str, year: Year, notes: Notes
) -> tuple[Floats, Floats]:
    _refuse_missing(block, given, OLD_AGE)
    if (high := (given.values > 2) & (given.starts < OLD_AGE)).any():
        counts = instead(block.source.layout, "mx", "deaths")
        fix = f"If these are counts, {counts}; {if_per(np.nanmax(given.values[given.starts < 100]))}"
        if block.quantity == "deaths":
            fix = "If the population is in thousands, give --population-unit 1000"
        raise InputError(
            f"{block.place}: the death rate at age {given.label(high.argmax())} is "
            f"{given.values[high][0]:g} a year, which can't be. {fix}."
        )
    rates, last = given.values, given.starts[-1]
    if (first := life_table.first_unreliable(rates, given.starts)) is not None:
        rates = _mended(block, name, given, first, year, notes)
    if given.grouped or (given.is_open and 50 <= last < 100):
        edges = given.closed_at(LAST_AGE + 1)
        dying = life_table.chiang(rates, np.clip(lived, 0, np.diff(edges)), np.diff(edges))
        if given.is_open:
            dying[-1] = np.nan
        return _graduated(name, edges, dying, rates, sex, notes)
    notes.add(
        f"{name}: death rates are turned into probabilities of dying by Chiang's formula, with "
        + (
            "its own ax."
            if (lived <= 1).any()
            else ("deaths at mid-year, except that infants' deaths are timed by Andreev and Kingkade's rule.")
        )
    )
    lived = np.where(lived <= 1, lived, life_table.years_lived(rates, sex))
    lived[-1] = 0.5
    survival = 1 - life_table.chiang(rates, lived)
    if last >= LAST_AGE:
        survival[-1] = 0
        notes.add(f"Nobody outlives age {last:g}.")
    return survival, rates


def _mended(block: Block, name: str, given: Schedule, first: int, year: Year, notes: Notes) -> Floats:
    edges = np.append(given.starts, 2 * given.starts[-1] - given.starts[-2:][0]) if given.is_open else given.edges
    rates = life_table.kannisto(given.values, edges, first) if given.starts[first] >= 50 else None
    if rates is None:
        _refuse_missing(block, given, np.inf)
        return given.values
    notes.add(
        f"{name}: the death rates at the oldest ages are unreliable, so they are replaced by a Kannisto (logistic) "
        "curve. It starts at the first old age whose rate is missing, 0, above 1 or a third below the one before, "
        "and is fitted to the 20 ages before that.",
        year,
    )
    if given.starts[first] < 90:
        notes.add(
            f"Check {name}: the curve that replaces unreliable death rates starts before age 90, so life expectancy "
            "and deaths in old age depend on it.",
            year,
        )
    return rates


def _graduated(name: str, edges: Floats, dying: Floats, rates: Floats, sex: str, notes: Notes) -> tuple[Floats, Floats]:
    notes.add(
        f"{name}: mortality in age groups is split into single ages along a smooth curve (the penalized composite "
        "link model). Each group keeps its probability of dying, or its death rate if that was given."
    )
    single = _graduate_once(edges.tobytes(), dying.tobytes(), rates.tobytes(), sex)
    survival = 1 - single
    if edges[-1] > LAST_AGE:
        survival[-1] = 0
        notes.add(f"Nobody outlives age {edges[-1] - 1:g}.")
    return survival, life_table.rates_from(single, sex)


@lru_cache(maxsize=4)
def _graduate_once(edges: bytes, dying: bytes, rates: bytes, sex: str) -> Floats:
    """The years of a period share their rates, and so one fit."""
    return life_table.graduate(np.frombuffer(edges), np.frombuffer(dying), np.frombuffer(rates), sex)


def common_ages(schedules: Sequence[Mortality], notes: Notes) -> int:
    """The number of ages to use. Files may end at different ages, but one file's rows may not."""
    longest: dict[int, Mortality] = {}
    for one in sorted(schedules, key=lambda one: -len(one.survival)):
        other = longest.setdefault(id(one.block.source), one)
        if len(one.survival) < len(other.survival) and one.survival[-1] > 0 and not one.block.total.is_open:
            raise InputError(
                f"{one.block.place}: there is no {one.block.quantity} for age {len(one.survival)}, though "
                f"other rows run to {len(other.survival) - 1}. Add it, or mark the last age as open with +."
            )
    sizes = {len(one.survival) for one in schedules}
    if len(sizes) > 1:
        notes.add(f"Where mortality ends before age {max(sizes) - 1}, its last value holds up to that age.")
    return max(sizes)
