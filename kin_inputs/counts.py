"""Weighted counts of kin: the one request behind every derived quantity.

Dependants, kin with a condition, deaths by cause or age, kin pooled by degree and fading memories are
all a sum over relatives of a weight that depends on kin type, sex, age and cause. The matrix model gives
the mean of such a sum, the simulator its spread too, and generating functions its distribution.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from kin_inputs.errors import InputError, choice, whole_number
from kin_inputs.kin import SELECTED, KinType, kin_types, refuse_unmodelled
from kin_inputs.question import MEASURES, Question, in_steps, stage_names
from kin_inputs.rates import ALL, Floats

Selection = str | Iterable[str] | Mapping[str, float] | None
Ages = NDArray[np.int64]
ByAge = ArrayLike | Mapping[int, float] | Callable[[Ages, Ages], ArrayLike] | None


@dataclass(frozen=True, eq=False)
class Count:
    """A weighted count of Focal's kin, at each of her ages.

    Parameters
    ----------
    measure
        ``living``, ``deaths`` or ``cumulative_deaths``.
    kin, sex, cause, stage
        A name, several names, or a mapping from names to weights. By default, all in the result.
        A death has the stage after that step's move.
    weight, chance
        By the relative's age, at death for deaths: an array (age,) or (sex, age); a mapping or Series from
        the first age of each age group to its value, with 0 before the first; or a function of
        ``(age_kin, age_focal)`` arrays. A relative adds `weight` to the sum, but only with probability
        `chance`, such as a condition's prevalence. The two act alike on the mean, but not on the spread.
    since
        Count cumulative deaths from this birthday of Focal's onward.
    half_life
        Let a death's weight halve in this many years (Caswell, Margolis and Verdery 2023, footnote 4).
        A death has its full weight on Focal's next birthday.
    before_birth
        Include relatives who died before Focal was born (their section 2.3.4).

    Examples
    --------
    >>> Count("living", kin="parents", weight=lambda age_kin, age_focal: age_kin > 65)
    >>> Count("cumulative_deaths", kin=["siblings", "cousins"], cause="cancer", since=40)
    """

    measure: str = "living"
    _: KW_ONLY
    kin: Selection = None
    sex: Selection = None
    cause: Selection = None
    weight: ByAge = None
    chance: ByAge = None
    since: int = 0
    half_life: float | None = None
    before_birth: bool = False
    stage: Selection = None

    def __post_init__(self) -> None:
        choice("measure", self.measure, MEASURES)
        object.__setattr__(self, "since", whole_number("since", self.since, 0))
        for name in ("kin", "sex", "cause", "stage"):
            value = getattr(self, name)
            if isinstance(value, pd.Series):
                object.__setattr__(self, name, value.to_dict())
            elif isinstance(value, Iterable) and not isinstance(value, str | Mapping):
                object.__setattr__(self, name, tuple(value))
        if self.measure != "cumulative_deaths" and (self.since or self.half_life is not None or self.before_birth):
            raise InputError("since, half_life and before_birth apply to cumulative_deaths only.")
        if self.measure == "living" and self.cause not in (None, ALL):
            raise InputError("The living have no cause of death. Count deaths or cumulative_deaths.")
        if self.half_life is not None and not (isinstance(self.half_life, Real) and float(self.half_life) > 0):
            raise InputError(f"half_life is {self.half_life!r}, but it must be a positive number of years.")
        if self.since and self.before_birth:
            raise InputError("Give since or before_birth, not both: each says where the count starts.")

    def weights(self, question: Question) -> "Weights":
        """Spell the count out for a question's ages, sexes and causes."""
        rates = question.lived_rates
        weight, chance = (_by_age(name, getattr(self, name), question) for name in ("weight", "chance"))
        if ((chance < 0) | (chance > 1)).any():
            raise InputError("chance, or a prevalence, must lie between 0 and 1. Divide percentages by 100.")
        if self.before_birth and (np.ptp(weight, axis=0).any() or np.ptp(chance, axis=0).any()):
            raise InputError(
                "With before_birth, a weight can't depend on Focal's age, since she has none before she is born."
            )
        return Weights(
            measure=self.measure,
            kin=_kin_weights(self.kin, question),
            by_age=weight * _named_weights("sex", self.sex, rates.sexes)[:, None],
            chance=chance,
            cause=_named_weights("cause", self.cause, rates.causes),
            since=in_steps("since", self.since, rates),
            memory=1.0 if self.half_life is None else 0.5 ** (rates.step / self.half_life),
            before_birth=self.before_birth,
            stage=_stage_weights(self.stage, question),
        )


@dataclass(frozen=True, eq=False)
class Weights:
    """A `Count` as numbers. `by_age` and `chance` are (age of Focal, sex, age of kin).

    Ages, `since` and `memory` are in steps. `stage` is (stage,), and is 0 outside the question's `stage_kin`.
    """

    measure: str
    kin: dict[KinType, float]
    by_age: Floats
    chance: Floats
    cause: Floats
    since: int
    memory: float
    before_birth: bool
    stage: Floats


def _pairs(name: str, selection: Any) -> list[tuple[str, float]]:
    try:
        names = [selection] if isinstance(selection, str) else list(selection)
        pairs = [(n, float(selection[n]) if isinstance(selection, Mapping) else 1.0) for n in names]
    except (TypeError, ValueError):
        raise InputError(f"{name} is {selection!r}. Give a name, several names, or names with weights.") from None
    if not pairs or not all(np.isfinite(weight) for _, weight in pairs):
        raise InputError(f"{name} needs at least one name, and finite weights.")
    return pairs


def _kin_weights(selection: Selection, question: Question) -> dict[KinType, float]:
    """A later name overrides an earlier one, so ``{"all": 1, "cousins": 0}`` leaves cousins out."""
    weights: dict[KinType, float] = {}
    for name, weight in _pairs("kin", SELECTED if selection is None else selection):
        whole = name == SELECTED or (name == ALL and ALL in question.groups)
        weights |= dict.fromkeys(question.types if whole else kin_types(name), weight)
    # The engine that answered the question has already refused those of its types that it lacks.
    refuse_unmodelled(t for t in weights if t not in question.types)
    return weights


def _stage_weights(selection: Selection, question: Question) -> Floats:
    names = question.rates.staged.names
    weights = np.zeros(len(names))
    for name, weight in _pairs(
        "stage", str(selection) if isinstance(selection, int) else ALL if selection is None else selection
    ):
        chosen = stage_names("stage", name, question.rates) or names
        weights[[names.index(stage) for stage in chosen]] = weight
    return weights * question.stage_kin_mask


def _named_weights(what: str, selection: Selection, known: tuple[str, ...]) -> Floats:
    weights = np.zeros(len(known))
    for name, weight in _pairs(what, ALL if selection is None else selection):
        choice(what, name, dict.fromkeys((ALL, *known)))
        weights[slice(None) if name == ALL else known.index(name)] = weight
    return weights


def _by_age(name: str, given: ByAge, question: Question) -> Floats:
    n_sexes, n_ages = len(question.sexes), question.rates.n_ages
    ages = np.array(question.rates.age_labels)
    if isinstance(given, Mapping | pd.Series):
        given = _age_groups(name, list(given.items()), question.rates.age_labels)
    try:
        values = given(ages[None, None, :], ages[:, None, None]) if callable(given) else given
        array = np.asarray(1.0 if values is None and not callable(given) else values, dtype=np.float64)
        if callable(given):
            array = np.broadcast_to(array, (n_ages, n_sexes, n_ages))
    except (TypeError, ValueError) as error:
        wanted = "take the arrays (age_kin, age_focal) and give numbers" if callable(given) else "be numbers"
        raise InputError(f"{name} must {wanted}: {error}") from error
    if not callable(given) and array.shape not in ((), (n_ages,), (n_sexes, n_ages)):
        raise InputError(f"{name} has shape {array.shape}, but it must be ({n_ages},) or ({n_sexes}, {n_ages}).")
    if not np.isfinite(array).all():
        raise InputError(f"{name} has a missing or infinite value.")
    return np.broadcast_to(array, (n_ages, n_sexes, n_ages))


def _age_groups(name: str, pairs: list[tuple[Any, Any]], ages: range) -> list[Any]:
    """A value for each of `ages`, from the first age and the value of each group."""
    groups = {whole_number(f"An age in {name}", age, 0): value for age, value in pairs}
    if not pairs or len(groups) < len(pairs):
        raise InputError(f"{name} needs at least one age, and each age only once.")
    starts = sorted(groups)
    values = [0.0, *(groups[start] for start in starts)]
    return [values[group] for group in np.searchsorted(starts, ages, side="right")]
