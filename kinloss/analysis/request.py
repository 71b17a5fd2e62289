"""What every analysis comes down to: some counts, their cells, and a formula of their means."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

from kin_inputs.counts import ByAge, Count, Selection
from kin_inputs.errors import UnknownKeyword, did_you_mean, several
from kin_inputs.question import Question
from kinloss.analysis import formulas


class Shape(TypedDict, total=False):
    """The keywords that say how an answer is laid out. `Analysis` describes them."""

    by: str | Iterable[str] | None
    age_groups: Iterable[int] | None
    ages: int | Iterable[int] | None
    average_over: Any


class Keywords(Shape, total=False):
    """Those of `Shape`, and those that say who counts and for how much."""

    kin: Selection
    sex: Selection
    cause: Selection
    stage: Selection
    weight: ByAge
    chance: ByAge
    relatedness: bool
    since: int
    half_life: float | None
    before_birth: bool


class Outputs(NamedTuple):
    """The dimension along which a formula's several values lie."""

    dim: str
    labels: Sequence[str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """One analysis, apart from the engine that answers it.

    `counts` makes the counts once the question is known. With `totals`, the formula's means are the counts
    in a cell and then the same for all causes.
    """

    title: str
    counts: Callable[[Question], Sequence[Count]]
    formula: formulas.Formula = formulas.itself
    outputs: Outputs | None = None
    totals: bool = False
    by: tuple[str, ...] = ()
    age_groups: tuple[int, ...] | None = None
    ages: tuple[int, ...] | None = None
    average_over: Any = None


def laid_out(shape: Shape, by: tuple[str, ...], also: tuple[str, ...] = ()) -> dict[str, Any]:
    """The fields of a `Request` for a user's `shape`. `by` is the default split, and `also` is always made."""
    if unknown := sorted(set(shape) - set(Shape.__annotations__)):
        raise UnknownKeyword(
            f"unexpected keyword argument {unknown[0]!r}.{did_you_mean(unknown[0], Keywords.__annotations__)}"
        )
    groups, ages = shape.get("age_groups"), shape.get("ages")
    also += ("age_group",) * (groups is not None)
    return {
        "by": (*several(shape.get("by", by) or ()), *also),
        "age_groups": tuple(groups) if isinstance(groups, Iterable) else groups,
        "ages": None if ages is None else several(ages),
        "average_over": shape.get("average_over"),
    }
