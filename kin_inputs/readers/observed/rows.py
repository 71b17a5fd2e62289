"""A table's rows to observations."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from kin_inputs.arrays import Bools, Floats
from kin_inputs.errors import InputError
from kin_inputs.observations import DISTRIBUTION, EVERY, MEAN, PREVALENCE, Observation, Span, span_label
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.observed.columns import Columns
from kin_inputs.readers.observed.labels import looks_grouped, row_labels, spans
from kin_inputs.readers.observed.respondents import of_respondents

_ROUNDING = 0.02  # how far from 1 rounded proportions may add up


def observations_in(columns: Columns, notes: list[str]) -> list[Observation]:
    """Every observation in one table. What is assumed or left out is added to `notes`."""
    summaries = columns.has("mean", "prevalence", "proportion", "frequency", "n", "count_from")
    found = _of_summaries(columns, notes) if summaries else of_respondents(columns, notes)
    if unused := [name for position in columns.unused if (name := _name(columns, position)) not in ("", "row")]:
        notes.append(f"{columns.name}: these columns are not used: {some_of(unused, 12)}.")
    return found


def _name(columns: Columns, position: int) -> str:
    return columns.table.header[position] and columns.table.name_of(position)


def _of_summaries(columns: Columns, notes: list[str]) -> list[Observation]:
    columns.leave("weight")
    labels, n = row_labels(columns, respondents=False), columns.numbers("n")
    shares = _shares(columns)
    columns.refuse(n < (0 if shares == "n" else 1), "n", "but a sample has at least one respondent.")
    values = {role: columns.numbers(role) for role in (MEAN, PREVALENCE, shares)}
    columns.refuse(values[MEAN] < 0, MEAN, "but a number of kin is at least 0.")
    outside = (values[PREVALENCE] < 0) | (values[PREVALENCE] > 1)
    columns.refuse(outside, PREVALENCE, "but it must be from 0 to 1. Head percentages 'prevalence (%)'.")
    columns.refuse(values[shares] < 0, shares, "but it must be at least 0.")
    least = np.nan_to_num(columns.numbers("at_least"), nan=1)
    columns.refuse((least < 1) | (least % 1 > 0), "at_least", "but it must be a whole number from 1.")
    errors = {role: _errors(columns, role) for role in values}
    held = sum(~np.isnan(column) for column in values.values())
    unclear = (held > 1) & ~np.isnan(errors[MEAN])
    columns.refuse(unclear, "se" if columns.has("se") else "low", "but the row has two values. Give each its own row.")
    bins = _bins(columns, ~np.isnan(values[shares]))

    groups: dict[tuple[object, ...], list[int]] = {}
    for role, column in values.items():
        for row in np.flatnonzero(~np.isnan(column)).tolist():
            groups.setdefault((role, (labels[row] or ())[:2], least[row] * (role == PREVALENCE)), []).append(row)
    if (empty := np.flatnonzero(held == 0)).size:
        notes.append(f"{columns.name}: lines with no value are left out: {some_of(columns.lines[empty], 8)}.")
    if looks_grouped(columns.text("age_focal")):
        notes.append(
            f"{columns.name}: an age such as 45 is read as that single year of age. If it stands for a group, write "
            "it as 45-49."
        )

    def each() -> Iterator[Observation]:
        for (role, *_), rows in sorted(groups.items(), key=lambda group: group[1][0]):
            first, role = rows[0], str(role)
            label = labels[first]
            assert label
            counted, focals, _ = label
            about = columns.name, int(columns.lines[first]), any((labels[row] or label)[2] for row in rows)
            if role == shares:
                rows.sort(key=lambda row: bins[row])
                edges, proportions, spread = _distribution(columns, rows, bins, values[role], errors[role], shares)
                size = values[role][rows].sum() if shares != "proportion" else _one_size(columns, rows, n)
                yield Observation(counted, focals, DISTRIBUTION, edges, proportions, spread, float(size), *about)
            elif len(rows) > 1:
                raise _repeated(columns, *rows[:2])
            else:
                span = EVERY if role == MEAN else (float(least[first]), math.inf)
                value, error = values[role][rows], errors[role][rows]
                yield Observation(counted, focals, role, (span,), value, error, float(n[first]), *about)

    return list(each())


def _shares(columns: Columns) -> str:
    """The role of the column that gives a distribution. Beside counts alone, `n` is how many have each."""
    if not columns.has("count", "count_from"):
        columns.leave("frequency")
        return "proportion"
    role = next((role for role in ("proportion", "frequency", "n") if columns.has(role)), None)
    if role is None or (role == "n" and columns.has(MEAN, PREVALENCE)):
        raise InputError(f"{columns.name} has counts, but no column proportion or frequency to go with them. Add one.")
    if role == "proportion" and columns.has("frequency"):
        return "frequency"
    return role


def _errors(columns: Columns, role: str) -> Floats:
    """Standard errors as given, or else from 95% limits, in the unit of the column `role`."""
    given, low, high = (columns.numbers(name, unit_of=role) for name in ("se", "low", "high"))
    columns.refuse(given < 0, "se", "but a standard error is at least 0.")
    columns.refuse(np.isnan(low) != np.isnan(high), "low", "but the 95% limits low and high go together.")
    value = columns.numbers(role)
    columns.refuse((low > value) | (high < value), role, "which is outside its own limits. Check the columns.")
    return np.where(np.isnan(given), (high - low) / (2 * ndtri(0.975)), given)


def _bins(columns: Columns, used: Bools) -> list[Span]:
    """Each row's span of counts, from `count_from` and `count_to`, or from labels such as ``4+``."""
    role = "count_from" if columns.has("count_from") else "count"
    cells, known = columns.text(role), spans(columns.text(role), of_counts=True)
    columns.refuse(used & cells.map(known).isna().to_numpy(), role, "but it must be a count, such as 2, 6-10 or 4+.")
    found = [known[cell] or EVERY for cell in cells]
    if role == "count":
        return found
    ends = columns.text("count_to")
    is_open = ends.str.fullmatch(r"(?i)|\+|inf|na|nan|\.|null").to_numpy(bool)
    last = (
        ends.map(spans(ends, of_counts=True))
        .map(lambda span: span[1] if isinstance(span, tuple) else np.nan)
        .to_numpy(float)
    )
    last = np.where(is_open, math.inf, last)
    first = np.array([span[0] for span in found])
    columns.refuse(used & ~(last >= first), "count_to", "but it must be a count from count_from on, or empty if open.")
    # Without count_to, count_from is a label like those of count.
    return (
        list(zip(first.tolist(), last.tolist(), strict=True)) if columns.table.has("countto") or ends.any() else found
    )


def _distribution(
    columns: Columns, rows: list[int], bins: list[Span], values: Floats, errors: Floats, role: str
) -> tuple[tuple[Span, ...], Floats, Floats]:
    """Bins that cover every count, with their proportions and errors. Counts without a row have none."""
    for row, following in pairwise(rows):
        if bins[row] == bins[following]:
            raise _repeated(columns, row, following)
        if bins[row][1] >= bins[following][0]:
            raise InputError(
                f"{columns.name}, line {columns.lines[following]}: the counts {span_label(bins[following])} overlap "
                f"{span_label(bins[row])}, on line {columns.lines[row]}. Give each count once."
            )
    total = values[rows].sum()
    if not total or (role == "proportion" and min(abs(total - 1), abs(total / 100 - 1)) > _ROUNDING):
        raise InputError(
            f"{columns.name}, line {columns.lines[min(rows)]}: this distribution's {len(rows)} rows add up to "
            f"{total:.4g}, and not to 1 or 100. Give every count, and head numbers of people 'frequency'."
        )
    given = {bins[row]: (values[row] / total, errors[row] / total) for row in rows}
    starts, ends = [0.0, *(last + 1 for _, last in given)], [*(first - 1 for first, _ in given), math.inf]
    gaps = [(first, last) for first, last in zip(starts, ends, strict=True) if first <= last and first < math.inf]
    whole = dict(sorted((given | dict.fromkeys(gaps, (0.0, 0.0 * errors[rows].sum()))).items()))
    proportions, spread = np.array(list(whole.values())).T
    return tuple(whole), proportions, spread


def _one_size(columns: Columns, rows: list[int], n: Floats) -> float:
    """A distribution's sample: the one `n` that its rows give, or the sum if each gives its own number."""
    sizes = n[rows][~np.isnan(n[rows])]
    if len(set(sizes)) <= 1:
        return float(sizes[0]) if len(sizes) else math.nan
    if len(sizes) < len(rows):
        raise InputError(f"{columns.name}, line {columns.lines[rows[0]]}: n differs within a distribution. Give one.")
    return float(sizes.sum())


def _repeated(columns: Columns, row: int, other: int) -> InputError:
    cells = columns.table.cells
    differing = [
        f"{name}={cell}"
        for position in columns.unused
        if (cell := cells[position].iloc[row]) != cells[position].iloc[other]
        if (name := _name(columns, position)) not in ("", "row")
    ]
    fix = f"Choose rows with --observed-where, as in --observed-where '{differing[0]}'." if differing else "Keep one."
    lines = sorted(columns.lines[[row, other]])
    return InputError(f"{columns.name}, lines {lines[0]} and {lines[1]}: both observe the same thing. {fix}")
