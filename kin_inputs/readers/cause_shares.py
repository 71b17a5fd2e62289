"""Amounts by cause and age group, to shares by year, sex and single age."""

from collections.abc import Sequence

import numpy as np

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.rates import ALL, OTHER, SEXES, UNCLASSIFIED, Floats
from kin_inputs.readers.ages import Schedule
from kin_inputs.readers.catalog import Block, Catalog, Year
from kin_inputs.readers.cause_choice import CauseChoice
from kin_inputs.readers.causes import LABELS, MEASURES, Causes
from kin_inputs.readers.counting import Counter
from kin_inputs.readers.notes import Notes, spans
from kin_inputs.ungrouping import group_sums, ungroup


def cause_shares(
    catalog: Catalog, choice: CauseChoice, years: Sequence[Year], dying: Floats, notes: Notes, counter: Counter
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
            notes.add((f"Deaths whose causes aren't known are counted under the name {UNCLASSIFIED}."), years[row])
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
        notes.add(f"Up to {choice.top} causes with the most deaths are kept, and the rest are pooled as {OTHER}.")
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
        if blocks[0].quantity == "deaths":
            counter.causes(places, grouped, dying.shape[2])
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


def _split_by_age(amounts: Floats, edges: Floats, total: Floats) -> Floats:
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
            f"{block.name}: deaths by cause are split into single ages along a smooth curve (the penalized composite "
            "link model), keeping each age group's total. In the last, open age group, each cause has the same share "
            "at every age."
        )
        sums = values.sum(axis=0)
        if block.quantity == "deaths":
            counts, total = values, ungroup(sums, edges, infant_peak=True)
        else:
            total = np.maximum(_over(dying, edges), 1e-12) * np.repeat(sums > 0, np.diff(edges))
            counts = values / np.where(sums > 0, sums, 1) * group_sums(total, edges)
        closed = edges[-2 if amounts.is_open else -1] - edges[0]
        single[:, :closed] = _split_by_age(counts, edges, total)[:, :closed]
    if edges[-1] < n_ages:
        notes.add(
            f"{block.name}: each cause's share of the deaths at age {edges[-1] - 1} is used for all later ages too."
        )
    single = np.pad(np.pad(single, [(0, 0), (edges[0], 0)]), [(0, 0), (0, max(n_ages - edges[-1], 0))], "edge")
    if edges[-1] > n_ages and block.quantity == "deaths":
        single[:, n_ages - 1] = single[:, n_ages - 1 :].sum(axis=1)
    if not single[:, :n_ages].sum(axis=0).all():
        notes.add(
            f"{block.name} has no deaths at some ages, so any deaths at those ages are counted as {UNCLASSIFIED}."
        )
    return single[:, :n_ages]
