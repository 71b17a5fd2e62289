"""A numbered set of draws of uncertain rates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError, whole_number
from kin_inputs.rates import Rates
from kin_inputs.stagewise import stagewise

MOST_DRAWS = 100_000


@dataclass(eq=False, repr=False)
class Draws:
    """Draws of the rates. Each is made when it is needed, so they take no memory, and can be gone through again.

    `key` is whatever decides them, if any computer can make them from their number. Those that are read from
    files have none. `resampled` is whether they come from the counts behind the rates.
    """

    make: Callable[[int], Rates]
    size: int
    key: object = None
    resampled: bool = False
    taken: int = 0  # by `next`

    def __len__(self) -> int:
        return self.size - self.taken

    def __getitem__(self, place: int) -> Rates:
        number = range(self.taken, self.size)[place]
        try:
            return self.make(number)
        except InputError as error:
            raise InputError(f"Draw {number + 1} of the rates: {error}") from None

    def __iter__(self) -> Iterator[Rates]:
        return map(self.__getitem__, range(len(self)))

    def __next__(self) -> Rates:
        if not len(self):
            raise StopIteration
        drawn, self.taken = self[0], self.taken + 1
        return drawn

    def then(self, change: Callable[[Rates], Rates]) -> "Draws":
        """These draws with a `change`, such as a scenario, made to each."""
        make = self.make
        changed = replace(self, make=lambda number: change(make(number)))
        # A function can't be digested, so what it does to a draw stands for it.
        return changed if self.key is None else replace(changed, key=[self.key, changed[0]])

    def __repr__(self) -> str:
        return f"<{len(self):,} draws of the rates>"


def how_many(name: str, draws: int) -> int:
    return whole_number(name, draws, 2, MOST_DRAWS)


def with_hazards_times(rates: Rates, factors: Floats, note: str, *, shares_only: bool = False) -> Rates:
    """Multiply the hazards (year, sex, age, cause), in every stage alike. `shares_only` keeps their sum."""

    def scaled(part: Rates) -> Rates:
        parts = part.cause_shares * factors
        total = parts.sum(axis=-1, keepdims=True)
        shares = np.divide(parts, total, out=part.cause_shares.copy(), where=total > 0)
        survival = part.survival if shares_only else np.where(part.survival > 0, part.survival ** total[..., 0], 0.0)
        return part.replace(survival=survival, cause_shares=shares, note=note, events=None)

    return stagewise(rates, scaled)


def check_alike(what: str, other: object, rates: Rates, *, causes: bool = True) -> None:
    """Refuse rates whose results couldn't be set beside those of `rates`, cell for cell."""
    if not isinstance(other, Rates):
        raise InputError(f"{what} is a {type(other).__name__}, but it must be Rates.")
    for name in ("years", "sexes", "n_ages", "step", "causes")[: 4 + causes]:
        if getattr(other, name) != getattr(rates, name):
            raise InputError(f"{what} is {other!r}, but it must have the same {name.removeprefix('n_')} as {rates!r}.")
    if (other.population is None) != (rates.population is None):
        raise InputError(f"{what} and {rates.name} must both have a population, or neither.")
