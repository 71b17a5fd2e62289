"""Age groups: their widths, and a set of them that covers each age once."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from kin_inputs.rates import Floats
from kin_inputs.readers.labels import Age, age_label


@dataclass(frozen=True)
class Schedule:
    """Values (..., group) for consecutive age groups. The last edge is infinite if that group is open."""

    edges: Floats
    values: Floats

    @property
    def starts(self) -> Floats:
        return self.edges[:-1]

    @property
    def is_open(self) -> bool:
        return bool(np.isinf(self.edges[-1]))

    @property
    def grouped(self) -> bool:
        widths = np.diff(self.edges)
        return bool((widths[np.isfinite(widths)] > 1).any())

    def closed_at(self, end: int) -> Floats:
        """The edges, with an open group ending before age `end`, or one year on if it starts later."""
        return np.append(self.starts, max(end, self.starts[-1] + 1)) if self.is_open else self.edges

    def label(self, group: int | np.integer) -> str:
        return age_label(self.edges[int(group)], self.edges[int(group) + 1])


class Gap(Exception):
    """No group starts at this age."""

    def __init__(self, age: float) -> None:
        self.age = age


def with_ends(starts: Floats, ends: Floats, *, last_open: bool) -> Floats:
    """Give bare ages their ends: a year on, unless they run 0, 1, 5, 10 or in steps of five or ten."""
    bare = np.isnan(ends)
    if not bare.any():
        return ends
    ages = np.unique(starts)
    adult = ages[ages >= 5]
    steps = set(np.diff(adult).tolist())
    ranges = (np.isfinite(ends) & (ends - starts > 1) & (starts > 0)).any()
    if ranges or not steps or not steps <= {5, 10, 15, 20} or (adult % 5).any() or set(ages[ages < 5]) - {0, 1}:
        return np.where(bare, starts + 1, ends)
    step = min(steps)
    after = np.minimum(np.append(ages[1:], math.inf), np.where(ages < 5, 5, ages + step))
    if last_open:
        after[-1] = math.inf
    return np.where(bare, after[np.searchsorted(ages, starts)], ends)


@lru_cache(maxsize=256)
def finest_cover(groups: tuple[Age, ...], fill_gaps: bool = False) -> tuple[Age, ...]:
    """The most groups that run from the first age to the last without overlap. `groups` is sorted."""
    if (0.0, 1.0) in groups:
        groups = tuple(group for group in groups if group[1] >= 1 and not 0 < group[0] < 1)
    paths: dict[float, tuple[Age, ...]] = {groups[0][0]: ()}
    for start, end in groups:
        if fill_gaps and start > (reached := max(paths)):
            paths[start] = (*paths[reached], (reached, start))
        if start in paths and len(paths[start]) + 1 > len(paths.get(end, ())):
            paths[end] = (*paths[start], (start, end))
    last = max(end for _, end in groups)
    if last not in paths:
        raise Gap(max(paths))
    return paths[last]
