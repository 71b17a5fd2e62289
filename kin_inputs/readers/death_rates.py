"""Deaths over exposures, where the exposures may stop at an old age, as CDC WONDER's do at 85."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from kin_inputs.errors import InputError
from kin_inputs.life_table import LAST_AGE, OLD_AGE
from kin_inputs.rates import Floats
from kin_inputs.readers.ages import Schedule
from kin_inputs.readers.catalog import Block, Catalog, Year
from kin_inputs.readers.notes import CHECK, Notes
from kin_inputs.readers.population import exposure_of
from kin_inputs.ungrouping import group_sums, ungroup

_MATCHED_AGES = 5  # the last ages with exposures, which set the growth rate
_MOST_GROWTH = 0.2
_MOST_HIDDEN = 9  # deaths in a suppressed cell


def main_block(catalog: Catalog, quantity: str, sex: str, year: Year) -> Block | None:
    """The one block of a quantity, beside any that only give its oldest ages."""
    blocks = catalog.blocks(quantity, [sex], year)
    if len(blocks) > 1:
        for block in blocks:
            if all(other is block or completes(other, block) for other in blocks):
                return block
    return catalog.block(quantity, [sex], year)


def completes(other: Block, block: Block) -> bool:
    """Whether `other` has the deaths and people of an open age group for which `block` has no people."""
    if not block.quantity == other.quantity == "deaths" or other.period != block.period:
        return False
    start = other.total.starts[-1]
    if not (other.total.is_open and start >= OLD_AGE and block.total.edges[0] == 0 and start in block.total.edges):
        return False
    return _counts_people(other, start) and not _counts_people(block, start) and _counts_people(block, 0)


def _counts_people(deaths: Block, age: float) -> bool:
    rows = deaths.source.records
    alike = (rows.quantity == "population") & (rows.sex == deaths.sex) & (rows["first"] == deaths.period[0])
    return bool(rows.value[alike & (rows.start >= age)].notna().any())


def death_rates(block: Block, year: Year, catalogs: Sequence[Catalog], sex: str, notes: Notes) -> Schedule:
    """Rates in the block's age groups, but with the oldest pooled if only their total exposure is known."""
    edges, deaths = block.total.edges, block.total.values
    scale = 1 + block.unknown_age / np.nansum(deaths) if np.nansum(deaths) else 1.0
    exposure = exposure_of(block, edges, year, catalogs, sex, notes)
    known = int(np.flatnonzero(exposure > 0).max(initial=-1)) + 1
    # No people and no deaths is an age that nobody reached. An empty cell is an exposure that isn't given.
    if OLD_AGE <= edges[known] < np.inf and np.isnan(exposure[known:]).all():
        if oldest := _oldest_group(block, known, year, catalogs):
            people = oldest.total.values[-1]
            deaths = np.append(deaths[:known], _oldest_deaths(block, known, oldest, year, catalogs))
            edges, exposure = np.append(edges[: known + 1], np.inf), np.append(exposure[:known], people)
            notes.add(
                f"{block.name}: ages {edges[-2]:g} and over are treated as one group, whose population is taken from "
                f"{oldest.name}."
            )
        elif block.total.is_open and (implied := _implied_exposure(block.total, exposure[:known])) is not None:
            exposure = np.append(exposure[:known], implied)
            notes.add(
                f"{CHECK}{block.name}: it has no population from age {edges[known]:g}, so that is estimated from "
                f"the deaths at those ages. To use the real one, add an export with the age group {edges[known]:g}+ "
                "as another --mortality.",
                year,
            )
    return Schedule(edges, np.divide(deaths * scale, exposure, out=np.full(len(deaths), np.nan), where=exposure > 0))


def _oldest_group(block: Block, known: int, year: Year, catalogs: Sequence[Catalog]) -> Block | None:
    """Another table's people, for the same sex and years, in an open group from where the exposures stop."""
    for catalog in catalogs:
        for people in catalog.blocks("population", [block.sex], year):
            given = people.total
            fits = given.is_open and given.starts[-1] == block.total.edges[known] and given.values[-1] > 0
            with_deaths = block.total.is_open or _deaths_beside(people, year, catalogs) is not None
            if fits and with_deaths and people.period == block.period:
                return people
    return None


def _deaths_beside(people: Block, year: Year, catalogs: Sequence[Catalog]) -> float | None:
    found = (b for catalog in catalogs for b in catalog.blocks("deaths", [people.sex], year))
    return next((float(b.total.values[-1]) for b in found if b.source is people.source), None)


def _oldest_deaths(block: Block, known: int, people: Block, year: Year, catalogs: Sequence[Catalog]) -> float:
    """The open group's deaths. Two files that both give them must agree, or they are of different people."""
    own = block.total.values[known:]
    if (theirs := _deaths_beside(people, year, catalogs)) is None:
        return float(own.sum())
    if block.total.is_open and abs(own.sum() - theirs) > 0.01 * theirs + _MOST_HIDDEN * len(own):
        raise InputError(
            f"{block.place} has {own.sum():,.0f} deaths from age {block.total.edges[known]:g}, but {people.name} "
            f"has {theirs:,.0f}, so they aren't of the same people. Export both with the same filters."
        )
    return theirs


def _implied_exposure(deaths: Schedule, exposure: Floats) -> Floats | None:
    """The person-years of the groups after those in `exposure`, from their deaths. None if they can't tell.

    Everyone who reaches an age dies at that age or later. If the old grow in number at the rate r, those who reach
    x in a year are N(x) = Σ D(y) exp(r (y + ½ − x)) over y ≥ x, and live (N(x) + N(x + 1)) / 2 years at that age.
    The r used is the one that gives back the person-years of the last five ages for which they are known.
    """
    edges, known = deaths.closed_at(LAST_AGE + 1).astype(int), len(exposure)
    first = int(np.searchsorted(edges, edges[known] - _MATCHED_AGES, side="right")) - 1
    edges, counts, matched = edges[first:], deaths.values[first:], exposure[first:]
    if len(counts) < len(matched) + 2 or not ((counts > 0).all() and (matched > 0).all()):
        return None
    single = ungroup(counts, edges)
    ages = np.arange(len(single))

    def lived(growth: float) -> Floats:
        reaching = np.cumsum((single * np.exp(growth * (ages + 0.5)))[::-1])[::-1] * np.exp(-growth * ages)
        return group_sums((reaching + np.append(reaching[1:], 0)) / 2, edges)

    def excess(growth: float) -> float:
        return float(lived(growth)[: len(matched)].sum() - matched.sum())

    if not excess(-_MOST_GROWTH) < 0 < excess(_MOST_GROWTH):
        return None
    return lived(brentq(excess, -_MOST_GROWTH, _MOST_GROWTH))[len(matched) :]
