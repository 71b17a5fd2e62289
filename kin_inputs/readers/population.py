"""Populations by single age, for parents' ages and as the exposure of deaths and births."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from kin_inputs.errors import InputError
from kin_inputs.life_table import LAST_AGE, OLD_AGE
from kin_inputs.rates import Floats
from kin_inputs.readers.agreement import check_total
from kin_inputs.readers.catalog import Block, Catalog, Year, nearest
from kin_inputs.readers.labels import BOTH, UNSTATED
from kin_inputs.readers.notes import IMPORTANT, Notes, spans
from kin_inputs.readers.records import NO_YEAR
from kin_inputs.ungrouping import ungroup


def population_of(catalog: Catalog, sexes: Sequence[str], year: Year, n_ages: int, notes: Notes) -> Floats:
    """People by age: interpolated between the years known, and held before the first and after the last."""
    known = catalog.years(["population"], sexes)
    if not known:
        raise InputError(f"{catalog.names}: there is no {sexes[0]} population. {_how_to_give(catalog, sexes[0])}.")
    weights = {nearest(known, year): 1.0}
    if year is not None and year not in weights:
        dated = [y for y in known if y is not None]
        if min(dated) < year < max(dated):
            before, after = max(y for y in dated if y < year), min(y for y in dated if y > year)
            weights = {before: (after - year) / (after - before), after: (year - before) / (after - before)}
            notes.add("Between the years for which it is known, the population of each age is interpolated.")
        else:
            notes.add(
                f"{IMPORTANT}The population is known for {spans(dated)} only, so the nearest year's is used.", year
            )
    people = np.zeros(n_ages)
    for when, weight in weights.items():
        block = catalog.block("population", sexes, when)
        assert block is not None
        check_total(block, notes)
        single = _single_ages(block, n_ages)
        schedule = block.total
        if (empty := np.isnan(schedule.values) & (schedule.starts < OLD_AGE)).any():
            raise InputError(
                f"{block.place}: the population aged {schedule.label(empty.argmax())} is missing. Fill it in."
            )
        if schedule.grouped:
            notes.add(
                f"{block.name}: the population in age groups is split into single ages along a smooth curve (the "
                "penalized composite link model), keeping each group's total."
            )
        if np.isnan(single).any() or len(single) < n_ages:
            notes.add(f"{block.name}: the population is taken as 0 at the ages for which none is given.")
        single = np.nan_to_num(np.pad(single, (0, max(n_ages - len(single), 0))))
        people += weight * np.append(single[: n_ages - 1], single[n_ages - 1 :].sum())
    return people


def _how_to_give(catalog: Catalog, sex: str) -> str:
    if catalog.years(["population"], [UNSTATED]):
        return "It states no sex. Use --sexes one if it is women's, or --population female=FILE --population male=FILE"
    if sex == "male":
        return "Add it with another --population, or use --sexes one"
    if catalog.years(["population"], [BOTH]):
        return "It has both sexes together, but women are needed apart. Export it by sex, or leave out --population"
    return "Add it with another --population"


def _around_new_year(catalog: Catalog, sexes: Sequence[str], years: Sequence[Year]) -> list[list[Block]]:
    """For each year, the populations counted at its start and its end, or whichever of them is known."""
    if not any(source.layout.counted_on for source in catalog.sources):
        return []
    dated = [year for year in years if year is not None]
    pairs = [[catalog.block("population", sexes, year + step) for step in (0, 1)] for year in dated]
    found = [[block for block in pair if block and block.source.layout.counted_on] for pair in pairs]
    return found if all(found) else []


def exposure_of(
    counts: Block, edges: Floats, year: Year, catalogs: Sequence[Catalog], sex: str, notes: Notes
) -> Floats:
    """The person-years behind a block of deaths or births, in its age groups; NaN where unknown."""
    pooled = counts.sex == BOTH and counts.quantity == "deaths"
    first, last = counts.period
    years = [year] if first == NO_YEAR else list(range(first, last + 1))
    if part := counts.source.layout.part_years.intersection(range(first, last + 1)):
        whole = {y for y in counts.source.records["first"].unique() if y not in counts.source.layout.part_years}
        fix = f"Choose among {spans(whole)} with --year or --years" if whole and first == last else "Export whole years"
        raise InputError(
            f"{counts.name}: its {counts.quantity} cover only part of {spans(part)}, so a whole year's population "
            f"would make the rates too low. {fix}."
        )
    whose = BOTH if pooled else sex
    for catalog in catalogs:
        # A population of unstated sex may be everyone, so it serves only counts that state none either.
        alike = counts.sex in (UNSTATED, BOTH) and (sex == "female" or catalog is catalogs[0])
        sexes = (whose, UNSTATED) if alike else (whose,)
        if counted := _around_new_year(catalog, sexes, years):
            name = counted[0][0].name
            notes.add(
                f"Rates are found by dividing the {counts.quantity} in {counts.name} by the population in {name}, "
                "averaged between the year's start and end."
            )
            if any(len(pair) == 1 for pair in counted):
                notes.add(
                    f"{IMPORTANT}{name} gives the population only at the start of the year, or only at its end, so "
                    "that is used for the whole year.",
                    year,
                )
            return np.sum(
                [np.mean([_in_groups(block, edges, notes) for block in pair], axis=0) for pair in counted], axis=0
            )
        own = [b for b in catalog.blocks("population", sexes, year) if b.source is counts.source]
        found = own[0] if own else catalog.block("population", sexes, year)
        blocks = [found] if found and found.period == counts.period else []
        blocks = blocks or [block for y in years if (block := catalog.block("population", sexes, y))]
        if found and ((blocks == [found] and found.period == counts.period) or len(blocks) == len(years)):
            if any(block.period != counts.period and block.period[0] != block.period[1] for block in blocks):
                continue  # pooled over other years, so it is not these years' exposure
            notes.add(
                f"Rates are found by dividing the {counts.quantity} in {counts.name} by the person-years in "
                f"{found.name}."
            )
            return np.sum([_in_groups(block, edges, notes) for block in blocks], axis=0)
    raise InputError(
        f"{counts.place}: there are {counts.quantity}, but no {whose} population for the same years to "
        "divide them by. Add a file of exposures to the same option, or give it as --population; write "
        f"{sex}=FILE if it doesn't state its sex, or --column population=NAME if it is a column here."
    )


def _in_groups(block: Block, edges: Floats, notes: Notes) -> Floats:
    check_total(block, notes)
    schedule = block.total
    if np.array_equal(schedule.edges, edges):
        return schedule.values
    single = _single_ages(block, max(LAST_AGE + 1, int(edges[-2]) + 1))
    sums = [single[int(a) : None if np.isinf(b) else int(b)] for a, b in pairwise(edges)]
    return np.array([part.sum() if len(part) else np.nan for part in sums])


@lru_cache(maxsize=8)
def _ungroup_once(people: tuple[float, ...], edges: tuple[int, ...]) -> Floats:
    """The years between two counts need the same two fits."""
    return ungroup(people, edges)


def _single_ages(block: Block, end: int) -> Floats:
    """People by single age from 0, NaN where unknown. An open group is spread as far as `end`."""
    schedule = block.total
    edges = schedule.closed_at(end).astype(int)
    single = np.repeat(schedule.values, np.diff(edges))
    empty = np.isnan(schedule.values)
    if known := int(empty.argmax()) if empty.any() else len(empty):
        single[: edges[known] - edges[0]] = _ungroup_once(tuple(schedule.values[:known]), tuple(edges[: known + 1]))
    return np.concatenate([np.full(edges[0], np.nan), single])
