"""Rates by stage: parity, health, education, region or an inherited group.

In one step a person has births at the opening stage, then moves, then survives at the new stage (Caswell 2020).
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kin_inputs import limits
from kin_inputs.arrays import Bools, Floats, first_true, numbers, unrepeated
from kin_inputs.cohorts import newborn_shares, stage_shares
from kin_inputs.errors import InputError
from kin_inputs.keeping_rates import Place, kept_chances, parity_moves

ONE_STAGE = ("all",)
AVERAGED = ("survival", "fertility", "cause_shares")  # the arrays that `Rates` holds as averages over stages


def _absent() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stages:
    """Validated rates by year, sex, age and stage. Every array is read-only, and may be a broadcast view.

    An array may be given without its leading axes, such as (age, stage). `Rates.from_stages` makes rates of them.

    Attributes
    ----------
    names
        The stages. Parities are ``"0"``, ``"1"``, and so on to an open last one such as ``"4+"``.
    parity
        Whether the birth is the move. Otherwise births are Poisson, and independent of the move.
    survival : (year, sex, age, stage)
        The chance of surviving the step, at the stage after the move.
    fertility : (year, sex, age, stage)
        Births of both sexes at the opening stage: their mean or, for parity, the chance q of one birth.
    moves : (year, sex, age, from, to)
        The chance of each move, given survival. By default nobody moves. For parity it follows from q.
    cause_shares : (year, sex, age, stage, cause)
        The share of deaths due to each cause, at the stage after the move.
    birth_stages : (mother's opening stage, child's stage)
        By default, and always for parity, newborns are in the first stage.
    pattern : (year, sex, age, stage), optional
        For parity, the chances from which q was found so as to keep given rates by age. None if q stands as given.
    """

    names: tuple[str, ...]
    survival: Floats
    fertility: Floats
    parity: bool = False
    moves: Floats = field(default_factory=_absent)
    cause_shares: Floats = field(default_factory=_absent)
    birth_stages: Floats = field(default_factory=_absent)
    pattern: Floats | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", checked_names(self.names))
        shape, n = self._shape(), len(self.names)
        if self.pattern is not None and not self.parity:
            raise InputError("Only parity has a pattern. Give the fertility of each stage instead.")
        self._keep("survival", self.survival, shape, most=1)
        self._keep("fertility", self.fertility, shape, most=1 if self.parity else np.inf)
        if self.pattern is not None:
            self._keep("pattern", self.pattern, shape, most=1)
        moves = parity_moves(self.fertility) if self.parity else self.moves if np.size(self.moves) else np.eye(n)
        self._keep("moves", moves, (*shape, n), adds_to_one=True)
        causes = self.cause_shares if np.size(self.cause_shares) else np.ones(1)
        self._keep("cause_shares", causes, (*shape, np.shape(causes)[-1]), adds_to_one=True)
        first = np.eye(n)[0]
        self._keep("birth_stages", self.birth_stages if np.size(self.birth_stages) else first, (n, n), adds_to_one=True)
        if self.parity and (self.birth_stages != first).any():
            raise InputError("Every newborn has parity 0, so birth_stages can't go with parity.")

    def __len__(self) -> int:
        return len(self.names)

    @property
    def inherited(self) -> bool:
        """Whether a child's stage depends on its mother's."""
        return bool((self.birth_stages != self.birth_stages[0]).any())

    def differ_in(self, name: str) -> bool:
        """Whether `survival`, `fertility` or `cause_shares` differs between the stages."""
        array = unrepeated(getattr(self, name))
        return bool((array != array[:, :, :, :1]).any())

    @cached_property
    def shares(self) -> Floats:
        """(year, sex, age, stage): the share of a cohort's survivors who open the step in each stage."""
        newborn = newborn_shares(self.survival, self.fertility, self.moves, self.birth_stages)
        return stage_shares(newborn, self.survival, lambda age, _: self.moves[:, :, age])

    @cached_property
    def averages(self) -> dict[str, Floats]:
        """A cohort's `survival`, `fertility` and `cause_shares`, without the stage axis."""
        moved = np.einsum("ysai,ysaij->ysaj", self.shares, self.moves)
        dying = moved * (1 - self.survival)
        dying = np.where(dying.any(axis=-1, keepdims=True), dying, moved)
        weights = {"survival": moved, "fertility": self.shares, "cause_shares": dying}
        averages = {}
        for name, weight in weights.items():
            array = getattr(self, name)
            if self.differ_in(name):
                mean = np.einsum("ysaj,ysaj...->ysa...", weight / weight.sum(axis=-1, keepdims=True), array)
                averages[name] = np.clip(mean, array.min(axis=3), array.max(axis=3))
            else:
                averages[name] = array[:, :, :, 0]
        return averages

    def replace(self, **changes: Any) -> "Stages":
        """A validated copy with some attributes changed."""
        return replace(self, **changes)

    def select(self, index: tuple[slice | list[int], ...]) -> "Stages":
        """The stages of some years and sexes: `index` applies to the leading axes."""
        names = (*AVERAGED, "moves", *(() if self.pattern is None else ("pattern",)))
        return self.replace(**{name: getattr(self, name)[index] for name in names})

    def keeping(self, fertility: Floats, place: Place) -> "Stages":
        """The parities, with their odds scaled so that cohorts have `fertility` (year, sex, age)."""
        pattern = self.fertility if self.pattern is None else self.pattern
        return self.replace(pattern=pattern, fertility=kept_chances(pattern, self.survival, fertility, place))

    def __repr__(self) -> str:
        return f"<Stages: {'parities ' if self.parity else ''}{', '.join(self.names)}>"

    def _shape(self) -> tuple[int, ...]:
        """(year, sex, age, stage), to which survival and fertility both broadcast."""
        arrays = (self.survival, self.fertility)
        shapes = [a.shape if isinstance(a, np.ndarray) else numbers("A rate by stage", a).shape for a in arrays]
        with suppress(ValueError):
            shape = np.broadcast_shapes(*shapes, (1, 1, 1, len(self.names)))
            if len(shape) == 4 and shape[1] <= 2 and shape[3] == len(self.names):
                return shape
        raise InputError(
            f"survival has shape {shapes[0]} and fertility {shapes[1]}, which doesn't fit {len(self.names)} stages. "
            "Give (age, stage), (sex, age, stage) or (year, sex, age, stage)."
        )

    def _keep(
        self, name: str, given: Floats, shape: tuple[int, ...], most: float = np.inf, adds_to_one: bool = False
    ) -> None:
        """Check an array and store a copy, without spelling out the axes along which it repeats."""
        array = numbers(name, unrepeated(given) if isinstance(given, np.ndarray) and given.ndim else given)
        try:
            whole = np.broadcast_to(array, shape)
        except ValueError:
            raise InputError(f"{name} by stage has shape {np.shape(given)}, which doesn't fit {shape}.") from None
        array = unrepeated(whole)
        refuse = self._refuser(name)
        refuse(name, array, ~np.isfinite(array) | (array < 0), "it must be a number that is not negative")
        refuse(name, array, array > most, "a probability is at most 1")
        if adds_to_one:
            array = np.broadcast_to(array, (*array.shape[:-1], shape[-1]))
            total = array.sum(axis=-1)
            refuse(f"the sum of {name}", total, np.abs(total - 1) > 1e-6, "it must be 1")
            array = array / np.where(np.abs(total - 1) > 1e-13, total, 1)[..., None]
        object.__setattr__(self, name, np.broadcast_to(array, shape))

    def _refuser(self, name: str) -> Callable[[str, Floats, Bools, str], None]:
        def refuse(what: str, array: Floats, bad: Bools, why: str) -> None:
            if bad.any():
                at = first_true(bad)
                place = f"Stage {self.names[at[0 if name == 'birth_stages' else 3]]!r}"
                place += "" if name == "birth_stages" else f", at (year, sex, age) index {at[:3]}"
                raise InputError(f"{place}: {what} is {array[at]:g}, but {why}.")

        return refuse


def parity_names(n: int) -> tuple[str, ...]:
    """The names of `n` parities, of which the last is open."""
    return (*map(str, range(n - 1)), f"{n - 1}+")


def checked_names(names: tuple[str, ...]) -> tuple[str, ...]:
    """Names of stages as text, if they are distinct and within the limit."""
    names = tuple(map(str, names))
    if len(names) > limits.MAX_STAGES:
        raise InputError(f"There are {len(names):,} stages, and the limit is {limits.MAX_STAGES}. Pool some of them.")
    if not names or len(set(names)) < len(names) or (ONE_STAGE[0] in names and len(names) > 1):
        raise InputError(f"Each stage needs a name of its own, and {ONE_STAGE[0]!r} is kept for their sum.")
    return names
