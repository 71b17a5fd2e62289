"""Validated, immutable demographic rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kin_inputs import limits
from kin_inputs.arrays import Bools, first_true, numbers
from kin_inputs.arrays import Floats as Floats
from kin_inputs.errors import InputError, whole_number
from kin_inputs.events import CELLS, Events
from kin_inputs.stages import AVERAGED, ONE_STAGE, Stages

SEXES = ("female", "male")
FEMALE_SHARE = 1 / 2.04
ALL = "all"
UNCLASSIFIED = "unclassified"  # deaths whose cause is not known
OTHER = "other"  # the causes that are not kept apart
NO_MALE_FERTILITY = "No male fertility was given, so men have the fertility of women of their age."

_BY_YEAR = ("survival", "fertility", "cause_shares", "female_share", "population", "parent_ages")
_BY_SEX = tuple(name for name in _BY_YEAR if name != "female_share")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Rates:
    """Survival, fertility and causes of death by year, sex and single age from 0.

    `read_rates`, `example` and `Rates.from_arrays` are the usual ways to make one. Every array leads
    with a year axis, of length 1 when the rates are fixed, and is a read-only copy.

    Attributes
    ----------
    survival : (year, sex, age)
        px, the chance of surviving one step. Above 0 at the last age, it makes that age an open class.
    fertility : (year, sex, age)
        fx, births of both sexes per parent per year.
    cause_shares : (year, sex, age, cause)
        The share of deaths due to each of `causes`. Without causes there is one, ``"all"``.
    female_share : (year,)
        The share of births that are girls.
    years
        Consecutive calendar years, or none. A single year only labels fixed rates.
    population, parent_ages : (year, sex, age), optional
        π, the parents' ages at a birth, is `parent_ages`; else fertility times `population`; else
        that of the stable population, projected forward when rates change.
    stages : Stages, optional
        Rates by stage. `survival`, `fertility` and `cause_shares` are then a cohort's averages over stages, for
        display and for the papers' formulas, and the engines read `staged`. `population` and `parent_ages`
        stay by age: the stages at each age are those of the cohorts.
    step
        The years in one step. With 5, ages are 0, 5, 10, …, years are five apart, and every rate is per five years.
    events : Events, optional
        The counts of deaths and births that the rates came from, for `resample`.
    notes
        Each assumption made on the way here, as a sentence.
    sources
        Pairs of a file's name and its SHA-256.
    files
        Where those files are on this computer, so that no output replaces one. They are never saved.
    """

    survival: Floats
    fertility: Floats
    cause_shares: Floats = field(default_factory=lambda: np.empty(0))
    causes: tuple[str, ...] = (ALL,)
    female_share: Floats = field(default_factory=lambda: np.array(FEMALE_SHARE))
    years: tuple[int, ...] = ()
    population: Floats | None = None
    parent_ages: Floats | None = None
    name: str = "rates"
    notes: tuple[str, ...] = ()
    sources: tuple[tuple[str, str], ...] = ()
    files: tuple[str, ...] = ()
    stages: Stages | None = None
    step: int = 1
    events: Events | None = None

    def __post_init__(self) -> None:
        given = {name: numbers(name, getattr(self, name)) for name in _BY_YEAR if getattr(self, name) is not None}
        shape = given["survival"].shape
        if given["cause_shares"].size == 0:
            given["cause_shares"] = np.ones((*shape, 1))
        if given["female_share"].ndim == 0:
            given["female_share"] = np.full(shape[:1], given["female_share"])
        labels = {
            "causes": tuple(map(str, self.causes)),
            "years": tuple(whole_number("A year", year, -9999, 9999) for year in self.years),
            "notes": tuple(dict.fromkeys(self.notes)),
            "sources": tuple(self.sources),
            "step": whole_number("step", self.step, 1, limits.MAX_STEP),
        }
        for name, value in (given | labels).items():
            object.__setattr__(self, name, value)
        self._check_shapes(given)
        self._check_values(given)
        for name in ("cause_shares", "parent_ages"):
            if name in given:
                # Rounded shares are rescaled. Those already exact are left, so that a copy is a copy.
                total = given[name].sum(axis=-1, keepdims=True)
                given[name] /= np.where(np.abs(total - 1) > 1e-13, total, 1)
        for array in given.values():
            array.flags.writeable = False
        self._check_stages()

    @classmethod
    def from_stages(cls, stages: Stages, **attributes: Any) -> "Rates":
        """Make rates from rates by stage. Keywords give other attributes, such as `years`, `causes` and `step`."""
        attributes = {**_checked(stages).averages, **attributes}
        return cls(stages=stages, **attributes)

    @classmethod
    def from_arrays(
        cls,
        survival: ArrayLike,
        fertility: ArrayLike,
        *,
        male_survival: ArrayLike | None = None,
        male_fertility: ArrayLike | None = None,
        causes: Mapping[str, ArrayLike] | None = None,
        male_causes: Mapping[str, ArrayLike] | None = None,
        population: ArrayLike | None = None,
        male_population: ArrayLike | None = None,
        parent_ages: ArrayLike | None = None,
        male_parent_ages: ArrayLike | None = None,
        female_share: ArrayLike = FEMALE_SHARE,
        years: Sequence[int] = (),
        name: str = "rates",
        step: int = 1,
    ) -> "Rates":
        """Make rates from arrays shaped (age,) or (year, age). Arrays without ``male_`` are women's.

        `male_survival` makes the model two-sex. `causes` maps each name to its deaths, rates or shares;
        only the proportions are used, and where all are 0 or NaN the deaths are ``"unclassified"``.
        """
        for label, given in (("causes", causes), ("male_causes", male_causes)):
            if given is not None and not hasattr(given, "keys"):
                raise InputError(
                    f"{label} is a {type(given).__name__}, but it must map each cause's name to its values by age, "
                    'as in {"cancer": [...], "other": [...]}. For an array (age, cause), give '
                    "dict(zip(names, array.T))."
                )
        causes, male_causes = (None if given is None else dict(given) for given in (causes, male_causes))
        first = numbers("survival", survival)
        if first.ndim not in (1, 2):
            raise InputError(f"survival has shape {first.shape}, but it must be (age,) or (year, age).")
        shape = (max(len(years), 1), first.shape[-1])
        two_sexes = male_survival is not None
        if not two_sexes and any(
            x is not None for x in (male_fertility, male_causes, male_population, male_parent_ages)
        ):
            raise InputError("Male rates were given without male_survival, which a two-sex model needs.")

        def stack(name: str, female: ArrayLike | None, male: ArrayLike | None) -> Any:
            if female is None and male is None:
                return None
            if female is None or (two_sexes and male is None):
                raise InputError(f"{name} is given for one sex only. A two-sex model needs it for both.")
            arrays = [numbers(name, x) for x in ((female, male) if two_sexes else (female,))]
            for array in arrays:
                if array.shape not in (shape, shape[1:]):
                    raise InputError(
                        f"{name} has shape {array.shape}, but there are {shape[1]} ages and {len(years)} "
                        "years. Give one value for each age, or a (year, age) array and its `years`."
                    )
            return np.stack([np.broadcast_to(array, shape) for array in arrays], axis=1)

        notes = []
        if two_sexes and male_fertility is None:
            male_fertility = fertility
            notes.append(NO_MALE_FERTILITY)
        by_cause: dict[str, Any] = {}
        if causes or male_causes:
            if two_sexes and male_causes is None:
                notes.append(
                    "No causes of death were given for men, so each cause takes the same share of their deaths as of "
                    "women's."
                )
            female, male, none = causes or {}, male_causes or causes or {}, np.zeros(shape)
            names = list(dict.fromkeys([*female, *male]))
            amounts = [stack(f"cause {c!r}", female.get(c, none), male.get(c, none)) for c in names]
            by_cause["cause_shares"], by_cause["causes"] = shares_of(np.stack(amounts, axis=-1), names)
        return cls(
            survival=stack("survival", survival, male_survival),
            fertility=stack("fertility", fertility, male_fertility),
            population=stack("population", population, male_population),
            parent_ages=stack("parent_ages", parent_ages, male_parent_ages),
            female_share=numbers("female_share", female_share),
            years=tuple(years),
            name=name,
            step=step,
            notes=tuple(notes),
            **by_cause,
        )

    @property
    def n_ages(self) -> int:
        return self.survival.shape[2]

    @property
    def age_labels(self) -> range:
        """The age in years at which each step begins."""
        return range(0, self.n_ages * self.step, self.step)

    @cached_property
    def staged(self) -> Stages:
        """The rates by stage. Without stages there is one, ``"all"``."""
        if self.stages is not None:
            return self.stages
        return Stages(names=ONE_STAGE, **{name: getattr(self, name)[:, :, :, None] for name in AVERAGED})

    @property
    def sexes(self) -> tuple[str, ...]:
        return SEXES[: self.survival.shape[1]]

    @property
    def changing(self) -> bool:
        """Whether the rates cover more than one year."""
        return len(self.years) > 1

    @property
    def has_causes(self) -> bool:
        return self.causes != (ALL,)

    @property
    def open_last_age(self) -> bool:
        return bool(((self.survival if self.stages is None else self.stages.survival)[:, :, -1] > 0).any())

    @property
    def birth_shares(self) -> Floats:
        """(year, sex): the share of births of each sex that the model follows."""
        return np.stack([self.female_share, 1 - self.female_share], axis=1)[:, : len(self.sexes)]

    def replace(self, *, note: str | None = None, **changes: Any) -> "Rates":
        """A validated copy with some attributes changed, and `note` added to its notes.

        New `stages` bring their averages with them, and ``stages=None`` leaves the averages alone. A new
        `survival`, `fertility` or `cause_shares` goes to every stage, and is refused if the stages differ in it.
        Parity is the exception: its odds are scaled to a new `fertility`. A change to rates that came from
        counts drops the `events`.
        """
        if changes.get("stages") is not None:
            changes = _checked(changes["stages"]).averages | changes
        if self.events is not None and not self._keeps_counts(self.events, changes):
            changes = {"events": None} | changes
        if "stages" not in changes and self.stages is not None and changes.keys() & set(AVERAGED):
            changes = self._handed_down(self.stages, changes)
        if note:
            changes["notes"] = (*changes.get("notes", self.notes), note)
        return replace(self, **changes)

    def between(self, first: int, last: int) -> "Rates":
        """The rates of the years from `first` to `last`, both included."""
        start, stop = self.year_index(first), self.year_index(last) + 1
        if stop <= start:
            raise InputError(f"The years run from {first} to {last}, but the first must not be the later one.")
        return self._part((slice(start, stop),), _BY_YEAR, years=self.years[start:stop])

    def in_year(self, year: int) -> "Rates":
        """One year's rates, held fixed."""
        return self.between(year, year)

    def held(self, years: Sequence[int]) -> "Rates":
        """These fixed rates, repeated for each of `years`."""
        if self.changing:
            raise InputError(f"{self.name}: the rates change already. Choose one year's with in_year.")
        return self._part(([0] * len(years),), _BY_YEAR, years=tuple(years))

    def year_index(self, year: int) -> int:
        if whole_number("year", year, -9999) not in self.years:
            held = f"{self.years[0]} to {self.years[-1]}" if self.changing else "one fixed schedule"
            held += f", in steps of {self.step} years" if self.changing and self.step > 1 else ""
            held = f"{self.years[0]} only" if len(self.years) == 1 else held
            raise InputError(f"{self.name}: there are no rates for {year}. They cover {held}.")
        return self.years.index(year)

    def one_sex(self) -> "Rates":
        """The female rates alone."""
        notes = tuple(n for n in self.notes if n != NO_MALE_FERTILITY)
        return self._part((slice(None), slice(1)), _BY_SEX, notes=notes)

    def identical_sexes(self) -> "Rates":
        """The two-sex population that the GKP factors describe.

        Men have women's rates, and there is a son for every daughter of the one-sex model.
        """
        both = self._part((slice(None), [0, 0]), _BY_SEX, female_share=0.5)
        share = self.female_share[:, None, None]
        if both.stages is not None and not both.stages.parity:
            return both.replace(stages=both.stages.replace(fertility=both.stages.fertility * 2 * share[..., None]))
        return both if (share == 0.5).all() else both.replace(fertility=both.fertility * 2 * share)

    def place(self, index: tuple[int, ...]) -> str:
        """Words for an index (year, sex, age, cause), or for its start, to lead a message."""
        axes = (self.years or [""], self.sexes, [f"age {a}" for a in self.age_labels], self.causes)
        place = [str(axis[i]) for axis, i in zip(axes, index, strict=False) if axis[i] != ""]
        return ", ".join([self.name, *(place[1:] if place and self.name.endswith(f" {place[0]}") else place)])

    def _part(self, index: tuple[slice | list[int], ...], names: tuple[str, ...], **changes: Any) -> "Rates":
        arrays = {name: a[index] for name in names if (a := getattr(self, name)) is not None}
        part = self.replace(stages=None, events=self.events and self.events.select(index), **arrays, **changes)
        if self.stages is None:
            return part
        stages = self.stages.select(index)
        if stages.pattern is None:
            return part.replace(stages=stages)
        # The first year now stands for all earlier ones, which changes the cohorts' parities.
        return part.replace(stages=stages.keeping(part.fertility, part.place), fertility=part.fertility)

    def _keeps_counts(self, events: Events, changes: dict[str, Any]) -> bool:
        """Whether the rates that rest on counts stay as they are."""
        for name in changes.keys() & CELLS.keys():
            old, new = getattr(self, name), numbers(name, changes[name])
            counted = events.cells(name) > 0
            if new.shape[:3] != old.shape[:3] and new.size:
                return False
            if counted.any() and not (new.shape == old.shape and np.allclose(new[counted], old[counted], 0, 1e-12)):
                return False
        return True

    def _handed_down(self, stages: Stages, changes: dict[str, Any]) -> dict[str, Any]:
        """`changes` to the averages, with the stages that have those averages."""
        plain = replace(self, **changes, stages=None)
        if plain.survival.shape != self.survival.shape:
            raise InputError(f"{self.name}: to change the years, sexes or ages of rates with stages, give new stages.")
        keep = stages.parity and ("fertility" in changes or stages.pattern is not None)
        shared = [name for name in AVERAGED if name in changes and not (keep and name == "fertility")]
        for name in shared:
            if stages.differ_in(name):
                raise InputError(
                    f"{self.name}: {name} differs by stage, so its average can't be replaced. "
                    f"Use replace(stages=rates.stages.replace({name}=...))."
                )
        stages = stages.replace(**{name: getattr(plain, name)[:, :, :, None] for name in shared})
        if keep:
            stages = stages.keeping(plain.fertility, plain.place)
        return changes | stages.averages | {"stages": stages} | ({"fertility": plain.fertility} if keep else {})

    def __repr__(self) -> str:
        years = f"{self.years[0]}-{self.years[-1]}" if self.changing else "fixed"
        causes = f"{len(self.causes)} causes" if self.has_causes else "no causes"
        ages = f"ages 0-{self.age_labels[-1]}" + (f" in steps of {self.step}" if self.step > 1 else "")
        stages = "" if self.stages is None else f", {len(self.stages)} {'parities' if self.stages.parity else 'stages'}"
        return f"<Rates {self.name!r}: {' and '.join(self.sexes)}, {ages}, {years}, {causes}{stages}>"

    def _check_stages(self) -> None:
        if self.stages is None:
            return
        for name, average in _checked(self.stages).averages.items():
            own = getattr(self, name)
            if own.shape != average.shape or not np.allclose(own, average, rtol=0, atol=1e-9):
                raise InputError(f"{self.name}: {name} is not the average over the stages. Use Rates.from_stages.")

    def _check_shapes(self, arrays: dict[str, Floats]) -> None:
        shape = self.survival.shape
        if len(shape) == 3 and shape[2] == 1:
            raise InputError(f"{self.name}: there is only one age. Give a row for each age from 0.")
        if len(shape) != 3 or shape[1] not in (1, 2) or shape[2] < 2 or shape[0] != max(len(self.years), 1):
            raise InputError(
                f"{self.name}: survival has shape {shape}, but it must be (year, sex, age), with "
                f"{max(len(self.years), 1)} year(s), 1 or 2 sexes and at least 2 ages."
            )
        for what, size, limit in (
            ("ages", shape[2], limits.MAX_AGES),
            ("years", shape[0], limits.MAX_YEARS),
            ("causes", len(self.causes), limits.MAX_CAUSES),
        ):
            if size > limit:
                raise InputError(f"{self.name}: there are {size:,} {what}, and the limit is {limit:,}.")
        for before, after in zip(self.years, self.years[1:], strict=False):
            if after != before + self.step:
                apart = "consecutive" if self.step == 1 else f"{self.step} apart"
                raise InputError(f"{self.name}: {after} follows {before}, but years must be {apart}.")
        if len(set(self.causes)) < len(self.causes) or (ALL in self.causes and len(self.causes) > 1):
            raise InputError(f"{self.name}: each cause needs a name of its own, and {ALL!r} is kept for their sum.")
        if self.events is not None and self.events.death_rows.shape != shape:
            raise InputError(f"{self.name}: the events are of other years, sexes or ages. Give events=None.")
        wanted = {"cause_shares": (*shape, len(self.causes)), "female_share": shape[:1]}
        for name, array in arrays.items():
            if array.shape != wanted.get(name, shape):
                raise InputError(f"{self.name}: {name} has shape {array.shape}, not {wanted.get(name, shape)}.")

    def _check_values(self, arrays: dict[str, Floats]) -> None:
        for name, array in arrays.items():
            self._refuse(name, array, ~np.isfinite(array), "it must be a number")
            self._refuse(name, array, array < 0, "it can't be negative")
        self._refuse("survival", self.survival, self.survival > 1, "a probability is at most 1")
        share = self.female_share
        self._refuse(
            "female_share",
            share,
            (share == 0) | (share > 1),
            "it must be above 0 and at most 1. For a sex ratio r, give 1 / (1 + r)",
        )
        if len(self.sexes) == 2:
            self._refuse("female_share", share, share == 1, "a two-sex model needs some sons")
        for name in ("cause_shares", "parent_ages"):
            if name in arrays:
                total = arrays[name].sum(axis=-1)
                self._refuse(f"the sum of {name}", total, np.abs(total - 1) > 1e-6, "it must be 1")
        total = self.fertility.sum(axis=-1)
        self._refuse("total fertility", total, total == 0, "with no fertility at all there are no kin")
        too_high = f"the limit is {limits.MAX_TOTAL_FERTILITY:g}. If the rates are per 1,000, divide them by 1,000"
        self._refuse("total fertility", total, total > limits.MAX_TOTAL_FERTILITY, too_high)
        if self.population is not None:
            births = (self.fertility * self.population).sum(axis=-1)
            self._refuse("fertility times population", births, births == 0, "somebody must be of an age to be a parent")

    def _refuse(self, name: str, array: Floats, bad: Bools, why: str) -> None:
        if bad.any():
            index = first_true(bad)
            raise InputError(f"{self.place(index)}: {name} is {array[index]:g}, but {why}.")


def checked_rates(rates: object) -> Rates:
    """Return `rates` if they are rates."""
    if isinstance(rates, Rates):
        return rates
    hint = "Make rates with read_rates, example or Rates.from_arrays."
    if hasattr(rates, "question"):
        hint = "Give the rates from which it was computed, which are its .question.rates."
    raise InputError(f"rates is a {type(rates).__name__}. {hint}")


def _checked(stages: object) -> Stages:
    if not isinstance(stages, Stages):
        raise InputError(f"stages is a {type(stages).__name__}, but it must be a Stages. read_rates reads a file.")
    return stages


def shares_of(amounts: Floats, causes: Sequence[str]) -> tuple[Floats, tuple[str, ...]]:
    """Turn deaths or rates (..., cause) into shares. Where all are 0 or NaN, deaths are unclassified."""
    amounts, names = np.where(np.isnan(amounts).all(axis=-1, keepdims=True), 0.0, amounts), tuple(causes)
    if not (np.isfinite(amounts) & (amounts >= 0)).all():
        name = names[np.argwhere(~(np.isfinite(amounts) & (amounts >= 0)))[0, -1]]
        raise InputError(f"Cause {name!r} has a negative or missing value. Give 0 where it caused no deaths.")
    unknown = amounts.sum(axis=-1) == 0
    if unknown.any():
        if UNCLASSIFIED not in names:
            amounts, names = (
                np.concatenate([amounts, np.zeros((*unknown.shape, 1))], axis=-1),
                (*names, UNCLASSIFIED),
            )
        amounts[unknown, names.index(UNCLASSIFIED)] = 1
    return amounts / amounts.sum(axis=-1, keepdims=True), names
