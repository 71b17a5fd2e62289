"""Deaths, rates or shares by cause, to shares by single age in which no death counts twice."""

from collections.abc import Sequence

import numpy as np

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.rates import ALL, SEXES, UNCLASSIFIED, Floats
from kin_inputs.readers.ages import Schedule
from kin_inputs.readers.catalog import Block, Catalog, Year
from kin_inputs.readers.cause_choice import OTHER, CauseChoice
from kin_inputs.readers.labels import BOTH, UNSTATED
from kin_inputs.readers.layout import CauseList
from kin_inputs.readers.notes import Notes, some_of, spans
from kin_inputs.ungrouping import group_sums, ungroup

MEASURES = ("deaths", "mx", "share")  # the first that is given is used
LABELS = {"female": ("female", BOTH, UNSTATED), "male": ("male", BOTH, UNSTATED, "female")}
_ROUNDING = 0.02  # parts may exceed their total by this share of it


class Causes:
    """The causes of one input, sorted into `names`, of which the last is ``other``."""

    def __init__(self, catalog: Catalog, choice: CauseChoice, notes: Notes) -> None:
        self.catalog, self.notes = catalog, notes
        lists = [source.layout.causes for source in catalog.sources]
        found = list(dict.fromkeys(c for s in catalog.sources for c in s.records.cause.unique() if c != ALL))
        self.known = CauseList(
            parents={cause: above for one in lists for cause, above in one.parents.items()},
            aliases={alias: cause for one in lists for alias, cause in one.aliases.items()},
            usual={c for s in catalog.sources for c in s.layout.causes.usual or s.records.cause.unique()},
            unplaced={cause for one in lists for cause in one.unplaced},
        )
        if any(source.layout.bounds for source in catalog.sources):
            found.sort()  # GBD's rows come in no order
        self.chosen = choice.names_for(found, self.known, catalog.names)
        self.names = [*(name for name in dict.fromkeys(self.chosen.values()) if name != OTHER), OTHER]
        self.order = list(dict.fromkeys([*self.chosen.values(), OTHER]))
        self._note_nesting(found)

    def _note_nesting(self, found: list[str]) -> None:
        files, known = self.catalog.names, self.known
        if known.parents:
            self.notes.add(f"{files}: the causes are nested, so each death counts under the narrowest one kept.")
        for cause, name in self.chosen.items():
            if (outer := self.name_of(known.parents.get(cause, ALL))) not in (OTHER, name):
                self.notes.add(f"{outer} leaves out {name}, which is kept apart.")
        if (unplaced := sorted(known.unplaced & set(self.chosen))) and len(self.chosen) > 1:
            self.notes.add(
                f"Check that no other cause kept overlaps {some_of(unplaced, 5, '; ')}, whose place in "
                "GBD's hierarchy is unknown."
            )
        if left := sorted(known.unplaced - set(self.chosen)):
            self.notes.add(f"{files}: {some_of(left, 5, '; ')} may lie within other causes, so are kept only if named.")
        if pooled := [cause for cause in found if self.name_of(cause) == OTHER and cause != OTHER]:
            self.notes.add(f"{len(pooled)} of the {len(found)} causes in {files} are pooled as {OTHER}.")

    def name_of(self, cause: str) -> str:
        while cause not in self.chosen and cause in self.known.parents:
            cause = self.known.parents[cause]
        return self.chosen.get(cause, OTHER)

    def blocks(self, sex: str, year: Year) -> tuple[Block, ...]:
        for label in LABELS[sex]:
            options = [found for q in MEASURES if (found := self.catalog.blocks(q, [label], year))]
            for blocks in sorted(options, key=lambda blocks: not _has_total(blocks)):
                if label != sex and (label != UNSTATED or sex == "male"):
                    whose = "women" if label == "female" else "both sexes together"
                    self.notes.add(f"{blocks[0].name}: {sex}s have the cause shares of {whose}.")
                return tuple(blocks)
        return ()

    def amounts(self, blocks: Sequence[Block]) -> Schedule:
        """Values (name, group) that add up to all deaths."""
        causes, given = self._merged(blocks)
        block, values = blocks[0], dict(zip(causes, given.values, strict=True))
        values = {c: v for c, v in values.items() if c in self.chosen or c not in self.known.unplaced}
        if not _has_total(blocks):
            raise InputError(
                f"{block.name} holds only some causes, so their shares are unknown. Add the deaths from all "
                "causes to the export, or in another --causes file."
            )
        if block.quantity == "share" and ALL not in values:
            values[ALL] = self._whole(block, values)
        own = {cause: value.copy() for cause, value in values.items()}
        for cause, value in values.items():
            above = self.known.parents.get(cause, ALL)
            while above not in values and above != ALL:
                above = self.known.parents.get(above, ALL)
            if cause != ALL and above in own:
                own[above] -= value
        amounts = np.zeros((len(self.names), len(given.starts)))
        for cause, rest in own.items():
            # Published tables round each figure: HCD's rates to one per million.
            digit = {"deaths": 0.5, "mx": 1e-5, "share": 0.0}[block.quantity]
            if (over := rest < -_ROUNDING * values[cause] - digit).any():
                raise InputError(
                    f"{block.place}, age {given.label(over.argmax())}: the causes add to "
                    f"{(values[cause] - rest)[over][0]:g}, but {'their total' if cause == ALL else cause} is "
                    f"{values[cause][over][0]:g}. If some include others, remove those rows."
                )
            if cause == ALL and (rest <= 1e-6 * values[cause] + digit).all() and len(values) > 1:
                continue  # the causes cover the total, but for rounding
            amounts[self.names.index(self.name_of(cause))] += np.maximum(rest, 0)
            if cause == ALL and len(values) > 1:
                self.notes.add(f"{block.name}: deaths in the total but under no cause are {OTHER}.")
        if ALL not in values:
            self.notes.add(f"{block.name} has no total, so its causes are taken to cover all deaths.")
        return Schedule(given.edges, amounts)

    def _whole(self, block: Block, shares: dict[str, Floats]) -> Floats:
        """What shares are shares of: 1, or 100. Sums that miss it only by rounding stand."""
        total = np.sum([value for cause, value in shares.items() if cause not in self.known.parents], axis=0)
        whole = 100.0 if 50 < np.median(total) < 102 else 1.0
        if whole == 100:
            self.notes.add(f"{block.name}: the shares are percentages.")
        rounded = np.abs(total / whole - 1) <= _ROUNDING
        return total if (rounded | (total == 0)).all() else np.where(total == 0, 0, whole)

    def _merged(self, blocks: Sequence[Block]) -> tuple[list[str], Schedule]:
        """The causes of several files side by side."""
        causes = [cause for block in blocks for cause in block.by_cause[0]]
        schedules = [block.by_cause[1] for block in blocks]
        files = some_of((block.place for block in blocks), separator=" and ")
        if len(set(causes)) < len(causes):
            twice = next(cause for cause in causes if causes.count(cause) > 1)
            raise InputError(f"{files} both give {twice!r}. Leave one out, or say which sex is which with female=FILE.")
        same = all(np.array_equal(one.edges, schedules[0].edges) for one in schedules)
        if not same or len({block.period for block in blocks}) > 1:
            raise InputError(f"{files} have different age groups or periods. Export them alike.")
        values = np.concatenate([one.values for one in schedules])
        for block in blocks:
            rows, edges = block.rows, schedules[0].edges
            filled = edges[:-1][~np.isnan(values).all(axis=0)]
            empty = rows[rows.value.isna() & ~rows.suppressed & rows.start.isin(filled)]
            if len(empty) and not any(column.age for column in block.source.layout.columns.values()):
                raise InputError(
                    f"{block.name}, line {empty.line.iloc[0]}: {empty.cause.iloc[0]} has no value. "
                    "Give 0 where it caused no deaths."
                )
        if np.isnan(values).any():
            self.notes.add(f"{blocks[0].name}: a cause without a row for some age has no deaths at that age.")
        return causes, Schedule(schedules[0].edges, np.nan_to_num(values))


def _has_total(blocks: Sequence[Block]) -> bool:
    partial = any(block.source.layout.causes.partial for block in blocks)
    return not partial or blocks[0].quantity == "share" or any(ALL in block.by_cause[0] for block in blocks)


def cause_shares(
    catalog: Catalog, choice: CauseChoice, years: Sequence[Year], dying: Floats, notes: Notes
) -> tuple[Floats, tuple[str, ...]]:
    """Shares (year, sex, age, cause) and their names. `dying` is the life table's dx, (year, sex, age)."""
    causes = Causes(catalog, choice, notes)
    if not causes.chosen:
        if all((source.records.quantity == "share").all() for source in catalog.sources):
            return np.ones((*dying.shape, 1)), (ALL,)
        raise InputError(f"{catalog.names}: there are no causes of death to keep. Add a column named cause.")
    cells: dict[tuple[Block, ...], list[tuple[int, int]]] = {}
    for row, column in np.ndindex(dying.shape[:2]):
        if blocks := causes.blocks(SEXES[column], years[row]):
            cells.setdefault(blocks, []).append((row, column))
        else:
            notes.add(f"Where causes aren't known, deaths are {UNCLASSIFIED}.", years[row])
    if not cells:
        known = spans(catalog.years(MEASURES, LABELS["male"]))
        raise InputError(
            f"{catalog.names}: there are no causes for females in {spans(years) or 'these rates'}. "
            + (f"They cover {known}: choose among those with --year." if known else "Add them.")
        )
    amounts = {blocks: causes.amounts(blocks) for blocks in cells}
    weights = {blocks: dying[tuple(zip(*places, strict=True))].mean(axis=0) for blocks, places in cells.items()}
    deaths = sum(_deaths(blocks[0], amounts[blocks], weights[blocks]) for blocks in cells)
    by_name = dict(zip(causes.names, np.asarray(deaths), strict=True))
    kept = choice.largest({name: by_name[name] for name in causes.order})
    if choice.top is not None:
        notes.add(f"The causes with most deaths are kept, {choice.top} at most, and the rest pooled as {OTHER}.")
    pooled = any(a.values[-1].any() for a in amounts.values()) or not set(causes.names) <= {*kept, OTHER}
    kept = kept if OTHER in kept else [*kept, OTHER]
    kept = [name for name in kept if name != OTHER or pooled or OTHER in causes.chosen.values()]
    if len(kept) > limits.MAX_CAUSES:
        raise InputError(
            f"{catalog.names}: there are {len(kept):,} causes, and the limit is {limits.MAX_CAUSES}. "
            "Keep fewer with --top-causes, --keep-causes or --cause-groups."
        )
    pooling = np.array([[name == (c if c in kept else OTHER) for c in causes.names] for name in kept], dtype=float)
    shares = np.zeros((*dying.shape, len(kept)))
    for blocks, places in cells.items():
        grouped = Schedule(amounts[blocks].edges, pooling @ amounts[blocks].values)
        single = _single_ages(blocks[0], grouped, weights[blocks], notes)
        shares[tuple(zip(*places, strict=True))] = single.T
    total = shares.sum(axis=-1)
    if (total == 0).any():
        if UNCLASSIFIED not in kept:
            shares, kept = np.pad(shares, [(0, 0)] * 3 + [(0, 1)]), [*kept, UNCLASSIFIED]
        shares[total == 0, kept.index(UNCLASSIFIED)] = total[total == 0] = 1
    # Shares that are already exact keep their bits.
    return shares / np.where(np.abs(total - 1) > 1e-13, total, 1)[..., None], tuple(kept)


def _deaths(block: Block, amounts: Schedule, dying: Floats) -> Floats:
    """Each cause's deaths: the file's own, or else the life table's."""
    if block.quantity == "deaths":
        return amounts.values.sum(axis=1)
    edges = amounts.closed_at(len(dying)).astype(int)
    weights = group_sums(_over(dying, edges), edges) + 1e-300
    total = amounts.values.sum(axis=0)
    return (amounts.values / np.where(total > 0, total, 1)) @ weights


def _over(dying: Floats, edges: Floats) -> Floats:
    return np.pad(dying, (0, max(edges[-1] - len(dying), 0)))[edges[0] : edges[-1]]


def split_by_age(amounts: Floats, edges: Floats, total: Floats) -> Floats:
    """Ungroup (cause, group) to (cause, age), keeping each cause's group totals and each age's `total`."""
    widths = np.diff(edges).astype(int)
    single = ungroup(amounts, edges, exposure=total, infant_peak=True)
    for _ in range(100):  # iterative proportional fitting, which ends on the groups' totals
        sums = single.sum(axis=0)
        single *= np.divide(total, sums, out=np.ones_like(sums), where=sums > 0)
        sums = group_sums(single, edges)
        factor = np.divide(amounts, sums, out=np.ones_like(sums), where=sums > 0)
        single *= np.repeat(factor, widths, axis=1)
        if np.abs(factor - 1).max() < 1e-10:
            break
    return single


def _single_ages(block: Block, amounts: Schedule, dying: Floats, notes: Notes) -> Floats:
    """Values (cause, age) in proportion to the shares. An open group has the same at each of its ages."""
    n_ages, values = len(dying), amounts.values
    edges = amounts.closed_at(n_ages).astype(int)
    single = np.repeat(values, np.diff(edges), axis=1)
    if amounts.grouped:
        notes.add(
            f"{block.name}: causes are split into single ages by the penalized composite link model, keeping "
            "each group's total. An open group has the same shares at every age."
        )
        sums = values.sum(axis=0)
        if block.quantity == "deaths":
            counts, total = values, ungroup(sums, edges, infant_peak=True)
        else:
            total = np.maximum(_over(dying, edges), 1e-12) * np.repeat(sums > 0, np.diff(edges))
            counts = values / np.where(sums > 0, sums, 1) * group_sums(total, edges)
        closed = edges[-2 if amounts.is_open else -1] - edges[0]
        single[:, :closed] = split_by_age(counts, edges, total)[:, :closed]
    if edges[-1] < n_ages:
        notes.add(f"{block.name}: the cause shares of age {edges[-1] - 1} hold at all later ages.")
    single = np.pad(np.pad(single, [(0, 0), (edges[0], 0)]), [(0, 0), (0, max(n_ages - edges[-1], 0))], "edge")
    if edges[-1] > n_ages and block.quantity == "deaths":
        single[:, n_ages - 1] = single[:, n_ages - 1 :].sum(axis=1)
    if not single[:, :n_ages].sum(axis=0).all():
        notes.add(f"{block.name}: at an age for which it has no deaths, any death is {UNCLASSIFIED}.")
    return single[:, :n_ages]
