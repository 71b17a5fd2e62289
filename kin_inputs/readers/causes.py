"""Deaths, rates or shares by cause, to amounts in which no death counts twice."""

from collections.abc import Sequence

import numpy as np

from kin_inputs.errors import InputError
from kin_inputs.rates import ALL, OTHER, Floats
from kin_inputs.readers.ages import Schedule
from kin_inputs.readers.catalog import Block, Catalog, Year
from kin_inputs.readers.cause_choice import CauseChoice
from kin_inputs.readers.gbd import GBD, nesting
from kin_inputs.readers.labels import BOTH, UNSTATED
from kin_inputs.readers.layout import CauseList
from kin_inputs.readers.notes import CHECK, IMPORTANT, Notes, some_of

MEASURES = ("deaths", "mx", "share")  # the first that is given is used
LABELS = {"female": ("female", BOTH, UNSTATED), "male": ("male", BOTH, UNSTATED, "female")}
_ROUNDING = 0.02  # parts may exceed their total by this share of it


class Causes:
    """The causes of one input, sorted into `names`, of which the last is ``other``."""

    def __init__(self, catalog: Catalog, choice: CauseChoice, notes: Notes) -> None:
        self.catalog, self.notes = catalog, notes
        lists = [source.layout.causes for source in catalog.sources]
        found = list(dict.fromkeys(c for s in catalog.sources for c in s.records.cause.unique() if c != ALL))
        exported = (c for s in catalog.sources if s.layout.kind == GBD for c in s.records.cause.unique() if c != ALL)
        self.known = CauseList(  # one export's causes may lie within another's
            parents={cause: above for one in lists for cause, above in one.parents.items()} | nesting(exported),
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
            self.notes.add(
                f"{files}: some causes include others, so each death is counted once, under the narrowest cause that "
                "is kept."
            )
        for cause, name in self.chosen.items():
            if (outer := self.name_of(known.parents.get(cause, ALL))) not in (OTHER, name):
                self.notes.add(f"The cause {outer} leaves out {name}, which is counted as a cause of its own.")
        if (unplaced := sorted(known.unplaced & set(self.chosen))) and len(self.chosen) > 1:
            self.notes.add(
                f"Check that no other cause kept overlaps {some_of(unplaced, 5, '; ')}, whose place in "
                "GBD's hierarchy is unknown."
            )
        if left := sorted(known.unplaced - set(self.chosen)):
            self.notes.add(
                f"{files}: {some_of(left, 5, '; ')} may be part of other causes, so they are kept only if you name "
                "them in --keep-causes."
            )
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
            missing = some_of(block.source.layout.causes.missing, 4, "; ")
            raise InputError(
                f"{block.name} holds only some causes{f' (it lacks {missing})' if missing else ''}, or some whose "
                "place is unknown, so their shares are unknown. Add the deaths from all causes to the export, or "
                "in another --causes file."
            )
        if block.source.layout.part_years.intersection(range(block.period[0], block.period[1] + 1)):
            self.notes.add(f"{CHECK}{block.place}: the causes are those of only part of a year, and vary by season.")
        if block.quantity == "share" and ALL not in values:
            values[ALL] = self._whole(block, values)
        if self.known.unplaced & set(values):  # it may lie within any cause, so only the total can hold it
            outer = [v for c, v in values.items() if c not in (*self.known.parents, *self.known.unplaced)]
            whole = values[ALL] if ALL in values else np.sum(outer, axis=0)
            values = {ALL: whole} | {c: v for c, v in values.items() if c in self.chosen}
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
            covered = (rest < values[cause]).any() and (rest <= 1e-6 * values[cause] + digit).all()
            if covered and cause not in self.chosen:
                continue  # its parts cover it, but for rounding
            amounts[self.names.index(self.name_of(cause))] += np.maximum(rest, 0)
            if cause == ALL and len(values) > 1:
                self.notes.add(f"{block.name}: deaths that are in the total but under no cause are counted as {OTHER}.")
        if ALL not in values:
            mark = IMPORTANT * (block.source.layout.kind == "a tidy table")
            self.notes.add(f"{mark}{block.name} has no total, so its causes are taken to cover all deaths.")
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
            filled = schedules[0].starts[~np.isnan(values).all(axis=0)]
            empty = np.isnan(block["value"]) & ~block["suppressed"] & np.isin(block["start"], filled)
            if empty.any() and not any(column.age for column in block.source.layout.columns.values()):
                raise InputError(
                    f"{block.name}, line {block['line'][empty][0]}: {block['cause'][empty][0]} has no value. "
                    "Give 0 where it caused no deaths."
                )
        if absent := [cause for cause, row in zip(causes, values, strict=True) if np.isnan(row).any()]:
            if ALL in absent and not np.isnan(values[:, np.isnan(values[causes.index(ALL)])]).all():
                raise InputError(f"{files}: the total of all causes is missing at some ages. Give it for all, or none.")
            names = some_of(absent, 5, "; ")
            self.notes.add(
                f"{blocks[0].name}: where a cause has no row for an age, it is taken to have no deaths there ({names})."
            )
        return causes, Schedule(schedules[0].edges, np.nan_to_num(values))


def _has_total(blocks: Sequence[Block]) -> bool:
    partial = any(block.source.layout.causes.partial for block in blocks)
    return not partial or blocks[0].quantity == "share" or any(ALL in block.by_cause[0] for block in blocks)
