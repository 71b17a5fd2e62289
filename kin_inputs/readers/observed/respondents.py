"""A row for each respondent, to a weighted distribution and a mean for each group."""

import math
from collections.abc import Iterator

import numpy as np

from kin_inputs import limits
from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.observations import DISTRIBUTION, EVERY, MEAN, Counted, Focals, Observation
from kin_inputs.readers.notes import CHECK
from kin_inputs.readers.numerals import numbers
from kin_inputs.readers.observed.columns import Columns
from kin_inputs.readers.observed.labels import row_labels

_FEW = 100  # respondents at an age, below which a distribution is mostly noise
_POOLED = 10  # years of age
Groups = dict[tuple[Counted, Focals, bool], list[int]]


def of_respondents(columns: Columns, notes: list[str]) -> list[Observation]:
    columns.leave("se", "low", "high", "at_least", "count_to")
    labels, cells = row_labels(columns, respondents=True), columns.text("count")
    topped = cells.str.endswith("+").to_numpy(bool)
    count = numbers(columns.name, "count", cells.str.removesuffix("+").str.replace(r",0+$", "", regex=True), ".")
    wrong = (count < 0) | (count % 1 > 0) | (count > limits.MAX_EXPECTED_FAMILY)
    columns.refuse(wrong, "count", "but it must be a whole number of kin. Leave a missing answer empty.")
    weight = columns.numbers("weight") if columns.has("weight") else np.ones(len(count))
    columns.refuse(weight < 0, "weight", "but it must be at least 0.")
    groups: Groups = {}
    for row in np.flatnonzero(~np.isnan(count) & (weight > 0)).tolist():
        if label := labels[row]:
            groups.setdefault(label, []).append(row)
    used = [row for rows in groups.values() for row in rows]
    if not used:
        raise InputError(f"{columns.name}: no respondent has an age, a count and a weight above 0. Check the columns.")
    if left := len(count) - len(used):
        notes.append(
            f"{columns.name}: {left:,} of {len(count):,} rows lack an age, a count or a weight, and are left out."
        )
    seen = np.unique(count[used])
    if (codes := seen[1:][(seen[1:] >= 77) & (seen[1:] > 2 * seen[:-1])]).size:
        notes.append(f"{CHECK}{columns.name}: a count of {codes[0]:g} may be a code for a missing answer.")
    if len(pooled := _pooled(groups, weight)) < len(groups) and np.median(list(map(len, groups.values()))) < _FEW:
        groups = pooled
        notes.append(
            f"{columns.name}: most ages have under {_FEW} respondents, so they are pooled in groups of {_POOLED} "
            "years. Within a group, the models' ages are weighted as the respondents' are."
        )

    def each() -> Iterator[Observation]:
        for (counted, focals, to_fit), rows in groups.items():
            own, share = count[rows], weight[rows] / weight[rows].sum()
            # Kish's effective size, and the linearised error of a weighted mean.
            about = float(1 / (share @ share)), columns.name, int(columns.lines[min(rows)]), to_fit
            top = int(own[topped[rows]].min(initial=own.max() + 1))
            bins = (*((k, k) for k in map(float, range(top))), (float(top), math.inf))
            proportions = np.bincount(np.minimum(own, top).astype(int), share, top + 1).astype(np.float64)
            yield Observation(counted, focals, DISTRIBUTION, bins, proportions, proportions * np.nan, *about)
            if not topped[rows].any():
                mean = own @ share
                error = np.linalg.norm(share * (own - mean)) * np.sqrt(len(own) / max(len(own) - 1, 1)) or np.nan
                yield Observation(counted, focals, MEAN, (EVERY,), np.array([mean]), np.array([error]), *about)

    return list(each())


def _pooled(groups: Groups, weight: Floats) -> Groups:
    """Single ages in tens of years, each group with its weight at each age."""
    members: dict[tuple[Counted, Focals, bool], dict[int, list[int]]] = {}
    pooled: Groups = {}
    for (counted, focals, to_fit), rows in groups.items():
        first, last = focals.ages
        if first < last:
            pooled[counted, focals, to_fit] = rows
        else:
            decade = focals._replace(ages=(first // _POOLED, 0))
            members.setdefault((counted, decade, to_fit), {})[int(first)] = rows
    for (counted, focals, to_fit), by_age in members.items():
        shares = tuple((age, float(weight[rows].sum())) for age, rows in sorted(by_age.items()))
        focals = focals._replace(ages=(float(min(by_age)), float(max(by_age))), shares=shares)
        pooled[counted, focals, to_fit] = [row for rows in by_age.values() for row in rows]
    return dict(sorted(pooled.items(), key=lambda group: (group[0][0], group[0][1].sex, group[0][1].ages)))
