"""What a survey or a register found about people's kin."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from kin_inputs.arrays import Floats
from kin_inputs.kin import KinType, kin_types
from kin_inputs.rates import ALL

MEAN, PREVALENCE, DISTRIBUTION = "mean", "prevalence", "distribution"
BOTH = "both"

Span = tuple[float, float]  # the first and the last whole number, which is infinite in an open group
EVERY: Span = (0, math.inf)


def span_label(span: Span) -> str:
    first, last = span
    return f"{first:g}+" if last == math.inf else f"{first:g}" if first == last else f"{first:g}-{last:g}"


class Counted(NamedTuple):
    """Which of Focal's relatives are counted, and for which Focals.

    `age_kin` is the relative's age, at death for deaths. With `of_parents`, only Focals who have had a child are
    taken. `linked` is the chance that a link is recorded. An empty `half_kin` is left to the request.
    """

    kin: str
    measure: str = "living"
    cause: str = ALL
    sex_kin: str = BOTH
    age_kin: Span = EVERY
    of_parents: bool = False
    linked: float = 1.0
    half_kin: str = ""

    @property
    def types(self) -> tuple[KinType, ...]:
        return kin_types(self.kin)


class Focals(NamedTuple):
    """Whose kin were counted. An empty `sex`, and no `year` or `cohort`, are left to the request.

    `shares` are pairs of an age and its weight, where a sample's own ages within the group are known.
    """

    ages: Span
    sex: str = ""
    year: int | None = None
    cohort: int | None = None
    shares: tuple[tuple[int, float], ...] = ()


@dataclass(frozen=True, eq=False)
class Observation:
    """A mean, a prevalence or a distribution, as one value for each of `bins`.

    A bin is a span of counts: (1, inf) for a prevalence, and every count for a mean. `errors` are standard errors,
    and `n` is the size of a simple random sample with the same precision. Each is NaN if it is not known.
    """

    counted: Counted
    focals: Focals
    statistic: str
    bins: tuple[Span, ...]
    values: Floats
    errors: Floats
    n: float
    file: str
    line: int
    to_fit: bool = False

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"


@dataclass(frozen=True, eq=False)
class Observations:
    """What `read_observed` found. `sources` are pairs of a file's name and its SHA-256, and `files` their paths."""

    each: tuple[Observation, ...]
    notes: tuple[str, ...] = ()
    sources: tuple[tuple[str, str], ...] = ()
    files: tuple[str, ...] = ()

    def __repr__(self) -> str:
        kin = ", ".join(dict.fromkeys(one.counted.kin for one in self.each))
        return f"<{len(self.each):,} observations of {kin}>"
