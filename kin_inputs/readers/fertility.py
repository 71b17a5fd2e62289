"""Whatever measures fertility, to births per parent by single age; and the sex of those births."""

from collections.abc import Sequence

import numpy as np

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.rates import Floats
from kin_inputs.readers.advice import instead
from kin_inputs.readers.ages import Schedule
from kin_inputs.readers.agreement import check_tfr, check_total
from kin_inputs.readers.catalog import Block, Catalog, Year, nearest
from kin_inputs.readers.labels import BOTH, UNSTATED
from kin_inputs.readers.notes import IMPORTANT, Notes, spans
from kin_inputs.readers.population import exposure_of
from kin_inputs.ungrouping import ungroup

MEASURES = ("fx", "percent_fx", "births")  # the first that is given is used
_MOST_PER_1000 = 750  # the Hutterites' highest rate was 550, so larger figures are counts or in another unit
ANY_SEX = (UNSTATED, BOTH, "female", "male")


class Fertility:
    """One sex's fertility. `labels` are the sexes under which its file may list it."""

    def __init__(self, catalog: Catalog, sex: str, labels: Sequence[str], exposures: Sequence[Catalog], notes: Notes):
        self.catalog, self.sex, self.labels, self.notes = catalog, sex, labels, notes
        self.exposures = [catalog, *exposures]
        percent, totals = catalog.years(["percent_fx"], labels), catalog.years(["tfr"], ANY_SEX)
        if totals and None not in totals | percent:
            percent &= totals
        self.years = catalog.years(["fx", "births"], labels) | percent

    def rates(self, year: Year, n_ages: int) -> Floats:
        block = next(b for q in MEASURES if (b := self.catalog.block(q, self.labels, year)))
        given = self.bounded(block)
        edges, widths = given.edges.astype(int), np.diff(given.edges)
        if block.quantity == "births":
            totals = self._births_over_exposure(block, given, year) * widths
        else:
            totals = self._per_parent(block, given.values, widths, year)
        if given.grouped:
            self.notes.add(
                f"{block.name}: fertility in age groups is split into single ages along a smooth curve (the penalized "
                "composite link model), keeping the TFR."
            )
        single = np.concatenate([np.zeros(edges[0]), ungroup(totals, edges)])
        check_tfr(self.catalog, block, single, year, self.notes)
        if block["reached"].any():
            self.notes.add(
                f"{block.name}: its ages are those reached in the year, and not completed ages, so half of each rate "
                "is moved to the age below."
            )
            single = (single + np.append(single[1:], 0)) / 2 + np.eye(1, len(single))[0] * single[0] / 2
        if single[n_ages:].any():
            raise InputError(
                f"{block.place}: there are births up to age {np.flatnonzero(single)[-1]}, but mortality ends "
                f"at {n_ages - 1}. Give mortality for every age."
            )
        cut = (edges[0] > 0 and single[edges[0]] > single.max() / 2) or (
            len(single) < n_ages and single[-1] > single.max() / 4
        )
        if cut:
            self.notes.add(
                f"Check {block.name}: fertility is still high at the first or last age that it gives, and is taken as "
                "0 beyond. If the file lacks some ages, add them.",
                year,
            )
        return np.pad(single[:n_ages], (0, max(n_ages - len(single), 0)))

    def parent_ages(self, year: Year, n_ages: int) -> Floats | None:
        """π, where a tidy file gives it."""
        if not (block := self.catalog.block("parent_ages", self.labels, year)):
            return None
        given = self.bounded(block)
        single = np.concatenate([np.zeros(int(given.edges[0])), ungroup(given.values, given.edges)])
        if single[n_ages:].any() or abs(single.sum() - 1) > 0.01:
            raise InputError(
                f"{block.place}: parent_ages adds to {single[:n_ages].sum():g} over ages 0 to {n_ages - 1}, "
                "but it must add to 1. Divide it by its sum."
            )
        single = single / single.sum() if abs(single.sum() - 1) > 1e-7 else single
        return np.pad(single[:n_ages], (0, max(n_ages - len(single), 0)))

    def bounded(self, block: Block) -> Schedule:
        """The schedule without empty cells at its ends, and with open groups as wide as their neighbours."""
        given = block.total
        filled = np.flatnonzero(~np.isnan(given.values))
        if not len(filled):
            raise InputError(f"{block.place}: {block.quantity} has no values by age. Fill them in.")
        if len(filled) < filled[-1] - filled[0] + 1:
            group = filled[np.argmax(np.diff(filled) > 1)] + 1
            lines = block.rows.line[block.rows.start == given.starts[group]]
            raise InputError(
                f"{block.name}, line {lines.min()}: {block.quantity} is missing at age {given.label(group)}. "
                "Fill it in, with 0 if there were no births."
            )
        if len(filled) < len(given.values):
            self.notes.add(
                f"{block.name}: empty cells of {block.quantity} at the youngest and oldest ages are read as 0."
            )
        edges, values = given.edges[filled[0] : filled[-1] + 2].copy(), given.values[filled]
        widths = np.diff(edges)
        under = len(widths) > 1 and edges[0] == 0 and widths[0] >= 10 and widths[0] > widths[1]
        if under:
            edges[0] = edges[1] - widths[1]
        if np.isinf(edges[-1]):
            edges[-1] = min(edges[-2] + (widths[-2] if len(widths) > 1 else 1), limits.MAX_AGES)
        if (under and values[0]) or (np.isinf(widths[-1]) and values[-1]):
            self.notes.add(
                f"{block.name}: an age group with no stated end, such as 'under 15' or '45+', is given the width of "
                "the group next to it. Next to 40-44, for example, 45+ is read as 45-49."
            )
        return Schedule(edges, values)

    def _births_over_exposure(self, block: Block, given: Schedule, year: Year) -> Floats:
        check_total(block, self.notes)
        births = given.values * (1 + block.unknown_age / (given.values.sum() or 1))
        exposure = exposure_of(block, given.edges, year, self.exposures, self.sex, self.notes)
        if (unknown := ~(exposure > 0) & (births > 0)).any():
            raise InputError(
                f"{block.place}: there are births at age {given.label(unknown.argmax())}, but no population "
                "of that age. Give exposures that cover it."
            )
        return np.divide(births, exposure, out=np.zeros(len(births)), where=births > 0)

    def _per_parent(self, block: Block, values: Floats, widths: Floats, year: Year) -> Floats:
        """Each age group's part of the TFR."""
        totals = values * widths
        if block.quantity == "percent_fx" or abs(values.sum() - 100) < 0.1:
            if not (tfr := self.catalog.block("tfr", ANY_SEX, year)):
                raise InputError(
                    f"{block.place} gives fertility as percentages of a TFR. Add the file of TFRs (tfr.txt) "
                    "with another --fertility."
                )
            self.notes.add(
                f"Fertility by age is the TFR in {tfr.name}, divided among ages by the percentages in {block.name}.",
                year,
            )
            return values / (values.sum() or 1) * tfr.number
        if 300 <= totals.sum() <= 20_000 and values.max() <= _MOST_PER_1000:
            self.notes.add(
                f"{block.name}: the rates add up to hundreds of births or more, so they are read as per 1,000.", year
            )
            return totals / 1000
        if totals.sum() > limits.MAX_TOTAL_FERTILITY:
            per = 10 ** int(np.log10(totals.sum() / 0.8))  # which gives a TFR from 0.8 to 8
            raise InputError(
                f"{block.place}: fertility adds to {totals.sum():,.6g}, which is not plausible as a TFR, even per "
                f"1,000. If these are counts, {instead(block.source.layout, 'fx', 'births')}. If they are rates, "
                f"state their unit: {instead(block.source.layout, 'fx', f'fx per {per}')}."
            )
        return totals


def fathers_rates(men: Fertility, women: Fertility, year: Year, n_ages: int) -> Floats:
    """Male fertility. A year without it takes the nearest year's, scaled as women's TFR has changed."""
    if (near := nearest(men.years, year)) == year:
        return men.rates(year, n_ages)
    then = women.rates(nearest(women.years, near), n_ages).sum()
    men.notes.add(
        f"{IMPORTANT}Male fertility is known for {spans(men.years)} only. Each other year takes the nearest year's "
        "rates, scaled by the change in women's TFR.",
        year,
    )
    return men.rates(near, n_ages) * (women.rates(year, n_ages).sum() / then if then else 1)


def female_share_of(catalog: Catalog, year: Year, notes: Notes) -> float | None:
    """The share of girls among births, if the files give it or a sex ratio."""
    if not (known := catalog.years(["female_share", "sex_ratio"], ANY_SEX)):
        return None
    if (near := nearest(known, year)) != year:
        notes.add(f"The sex of births is known for {spans(known)} only, so the nearest year's is used.", year)
    shares = [b for sex in ANY_SEX if (b := catalog.block("female_share", [sex], near))]
    if len({block.number for block in shares}) > 1:
        raise InputError(f"{shares[0].place}: female_share differs between the sexes' rows, but a year has only one.")
    if shares:
        return shares[0].number
    block = catalog.block("sex_ratio", ANY_SEX, near)
    assert block is not None
    boys = block.number / 100 if block.number > 10 else block.number
    if not 0.5 < boys < 2:
        raise InputError(f"{block.place}: the sex ratio is {block.number:g}. Give boys per girl, or per 100 girls.")
    notes.add(f"The female share of births is from the sex ratios of {block.name}.")
    return 1 / (1 + boys)
