"""The one recursion of the kinship model (Caswell 2019, equations 4–5 and Table 1).

    k(x+1, t+1) = U(t) k(x, t) + F(t) k*(x, t)          k(0, t+1) = Σ πᵢ(t) k**(i, t)

`_advance` takes every kin type through one year. Given the same array as its input and output, it finds
the fixed-rate solution in one pass, because each value depends only on younger ages of Focal and on
earlier rows of the kin table. Focal's ages run one past the last age: under consistent timing a parent
of the last age is a year older at the newborn's age 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from kin_inputs.kin import KinType
from kin_inputs.question import Question
from kin_inputs.rates import Floats
from matrix_model.parents import parent_ages

NOBODY, FOCAL, PARENTS = -1, -2, -3
_FEMALE, _MALE, _BOTH = 0, 1, 2


class Table(NamedTuple):
    """The kin table as arrays, each row after those it depends on."""

    start: NDArray[np.int64]  # the row that is mixed over π at Focal's birth, PARENTS or NOBODY
    start_sex: NDArray[np.int64]  # which parents that mixture is over
    recruiter: NDArray[np.int64]  # the row whose births join this one, FOCAL or NOBODY
    recruiter_sex: NDArray[np.int64]  # which of them give birth


def _kin_table(types: tuple[KinType, ...], focal_sex: int) -> tuple[Table, list[int]]:
    """The rows that `types` need, and where `types` are among them."""
    rows: dict[tuple[KinType, int], int] = {}
    entries = []

    def row(kin: KinType, sex: int) -> int:
        # Only descendants depend on Focal's sex. Older siblings start as the children of a female Focal.
        key = (kin, sex if kin.up == 0 else _FEMALE)
        if key not in rows:
            source, recruiter = kin.starts_from, kin.recruited_by
            start = row(source, _FEMALE) if source else PARENTS if kin == KinType(1, 0) else NOBODY
            if recruiter == KinType(0, 0):
                recruits = (FOCAL, sex)
            elif recruiter:
                recruits = (row(recruiter, sex), _FEMALE if recruiter.is_ancestor else _BOTH)
            else:
                recruits = (NOBODY, _BOTH)
            entries.append((start, _FEMALE if kin.up == 1 and kin.down else _BOTH, *recruits))
            rows[key] = len(rows)
        return rows[key]

    asked = [row(kin, focal_sex) for kin in types]
    return Table(*np.array(entries).T.copy()), asked


@dataclass(frozen=True)
class Recursion:
    """A question's kin table and π, ready to be run through the years."""

    question: Question
    table: Table
    asked: list[int]
    parent_ages: Floats

    @classmethod
    def of(cls, question: Question) -> "Recursion":
        focal_sex = _FEMALE if question.gkp or question.focal_sex == "female" else _MALE
        return cls(question, *_kin_table(question.types, focal_sex), parent_ages(question.rates))

    @property
    def consistent(self) -> bool:
        return self.question.timing == "consistent"

    def years(self, last_row: int) -> Iterator[Floats]:
        """Living kin (row, age of Focal, sex, age) at the start of each year. The array is reused."""
        rates = self.question.rates
        shares = rates.birth_shares
        state = np.empty((len(self.table.start), rates.n_ages + 1, *rates.survival.shape[1:]))
        following = np.empty_like(state) if last_row else state

        def advance(old: Floats, new: Floats, row: int, pi: Floats) -> None:
            _advance(
                old,
                new,
                self.table,
                rates.survival[row],
                rates.fertility[row],
                shares[row],
                pi,
                self.consistent,
            )

        advance(state, state, 0, self.parent_ages[0])
        yield state
        for year in range(last_row):
            row = self.rates_row(year)
            advance(state, following, row, self.parent_ages[row + 1])
            state, following = following, state
            yield state

    def rates_row(self, year: int) -> int:
        """After the data end, the last year's rates are held."""
        return min(year, len(self.question.rates.survival) - 1)

    def accumulate(
        self, old: Floats, new: Floats, deaths: Floats, year: int, memory: float, lost_at_birth: Floats | None
    ) -> None:
        """Carry sums of deaths (row, age of Focal, channel) from the start of `year` to the next.

        Year −1 with `old` as `new` gives the stable sums. Sums start from 0, unless `lost_at_birth` is
        given: then they start from the parent's sums as living kin do (Caswell, Margolis and Verdery 2023,
        equation 14), and parents' from `lost_at_birth`, their deaths in the year of the birth.
        """
        if lost_at_birth is None:
            start, lost_at_birth = np.full_like(self.table.start, NOBODY), np.zeros(new.shape[-1])
        else:
            start = self.table.start
        pi = self.parent_ages[self.rates_row(year) + 1]
        _accumulate(old, new, deaths, start, self.table.start_sex, pi, self.consistent, memory, lost_at_birth)


@njit(cache=True, nogil=True, inline="always")
def _mix(target: Floats, source: Floats, pi: Floats, parents: int, lag: int) -> None:
    """Add Σ πᵢ source(i + lag) to `target`, over mothers or over both parents."""
    for sex in range(len(pi) if parents == _BOTH else 1):
        for i in range(pi.shape[1]):
            if pi[sex, i] > 0:
                share, kin = pi[sex, i], source[i + lag]
                for j in range(len(target)):
                    target[j] += share * kin[j]


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _advance(
    old: Floats,
    new: Floats,
    table: Table,
    px: Floats,
    fx: Floats,
    shares: Floats,
    pi: Floats,
    consistent: bool,
) -> None:
    n_rows, n_focal, n_sexes, n_ages = old.shape
    for row in range(n_rows):
        start, recruiter, recruiter_sex = table.start[row], table.recruiter[row], table.recruiter_sex[row]
        new[row, 0] = 0
        if start == PARENTS:
            for sex in range(n_sexes):
                for age in range(n_ages):
                    if consistent:
                        new[row, 0, sex, min(age + 1, n_ages - 1)] += pi[sex, age] * px[sex, age]
                    else:
                        new[row, 0, sex, age] = pi[sex, age]
        elif start != NOBODY:
            source = (new if consistent else old)[start].reshape(n_focal, -1)
            _mix(new[row, 0].reshape(-1), source, pi, table.start_sex[row], int(consistent))

        for x in range(n_focal - 1):
            births = 0.0
            if recruiter == FOCAL:
                births = fx[recruiter_sex, x]
            elif recruiter != NOBODY:
                for sex in range(n_sexes if recruiter_sex == _BOTH else 1):
                    for age in range(n_ages):
                        births += fx[sex, age] * old[recruiter, x, sex, age]
            for sex in range(n_sexes):
                before, after, survival = old[row, x, sex], new[row, x + 1, sex], px[sex]
                after[0] = births * shares[sex]
                for age in range(n_ages - 1):
                    after[age + 1] = survival[age] * before[age]
                after[n_ages - 1] += survival[n_ages - 1] * before[n_ages - 1]


@njit(cache=True, nogil=True)
def _accumulate(
    old: Floats,
    new: Floats,
    deaths: Floats,
    start: NDArray[np.int64],
    start_sex: NDArray[np.int64],
    pi: Floats,
    consistent: bool,
    memory: float,
    lost_at_birth: Floats,
) -> None:
    n_rows, n_focal, n_channels = old.shape
    for row in range(n_rows):
        for j in range(n_channels):
            new[row, 0, j] = lost_at_birth[j] if start[row] == PARENTS and consistent else 0.0
        if start[row] >= 0:
            _mix(new[row, 0], (new if consistent else old)[start[row]], pi, start_sex[row], int(consistent))
        for x in range(n_focal - 1):
            for j in range(n_channels):
                new[row, x + 1, j] = memory * old[row, x, j] + deaths[row, x, j]
