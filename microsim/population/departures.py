"""The assumptions of the matrix model that a population can break."""

from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError, choice, whole_number
from kin_inputs.question import Question
from kin_inputs.rates import ALL, Rates
from kin_inputs.readers.unions import UnionSource, read_union_rates
from kin_inputs.union_rates import UnionRates

_LARGEST_VARIANCE = 20.0
FAMILY, COUPLE = "family", "couple"

# Each assumption's switch, and the settings that mean nothing without it.
ASSUMPTIONS = {
    "spacing": (),
    "fertility_variance": ("fertility_inheritance",),
    "frailty_variance": ("frailty_cause", "frailty_shared_by"),
    "crisis_variance": ("crisis_year", "crisis_cause", "crisis_shared_by"),
    "separation": (),
    "unions": (),
}


@dataclass(frozen=True, kw_only=True)
class Departures:
    """Assumptions to break. Each leaves the population's rates by age, sex, year and cause as given.

    Parameters
    ----------
    spacing
        The fewest years between a woman's births: 1 is at most one a year, and 0 leaves them Poisson.
    fertility_variance
        Each woman's fertility is multiplied for life by a gamma variable with mean 1 and this variance.
    fertility_inheritance
        The chance that a daughter takes her mother's rank in fertility, and not a random one.
    frailty_variance, frailty_cause
        A gamma frailty of this variance, shared along the maternal line, multiplies the hazard of one cause
        or of all.
    crisis_variance, crisis_year, crisis_cause
        In one year, each family's hazard of one cause, or of all, is multiplied by a gamma variable of this
        variance. The year defaults to the period asked for. With fixed rates, Focals of every age are seen
        in the crisis year.
    separation
        Gives people partners. It is the chance that a union ends at the start of a step: a number, which may
        be 0, or a file or table of `separation` by the woman's `age` or by `duration`, and perhaps by `year`.
    unions
        A file or table of `formation` by `age`, and perhaps by `year`: the chance that a woman with no partner
        starts a union in a step without a birth. Otherwise only a birth starts one.
    frailty_shared_by, crisis_shared_by
        ``family``, or ``couple`` for a risk that partners share instead. Partners share a frailty if it is the
        first union of both.
    """

    spacing: int = 0
    fertility_variance: float = 0.0
    fertility_inheritance: float = 0.0
    frailty_variance: float = 0.0
    frailty_cause: str = ALL
    crisis_variance: float = 0.0
    crisis_year: int | None = None
    crisis_cause: str = ALL
    separation: float | UnionSource | None = None
    unions: UnionSource | None = None
    frailty_shared_by: str = FAMILY
    crisis_shared_by: str = FAMILY

    def __post_init__(self) -> None:
        checked: dict[str, object] = {"spacing": whole_number("spacing", self.spacing, 0, 50)}
        if self.crisis_year is not None:
            checked["crisis_year"] = whole_number("crisis_year", self.crisis_year, -9999, 9999)
        for name in ("fertility_variance", "fertility_inheritance", "frailty_variance", "crisis_variance"):
            value, most = getattr(self, name), _LARGEST_VARIANCE if name.endswith("variance") else 1
            if (
                isinstance(value, bool)
                or not isinstance(value, Real)
                or not (value == 0 or 1e-6 <= float(value) <= most)
            ):
                raise InputError(f"{name} is {value!r}, but it must be 0, or a number from 0.000001 to {most:g}.")
            checked[name] = float(value)
        if self.separation is not None:
            checked["separation"] = _separation(self.separation)
        if self.unions is not None:
            checked["unions"] = read_union_rates(self.unions, "formation")
        for name in ("frailty_shared_by", "crisis_shared_by"):
            if choice(name, getattr(self, name), (FAMILY, COUPLE)) == COUPLE and not self.has_unions:
                raise InputError(f"{name} is 'couple', but there are no couples. Give separation too, even if it is 0.")
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for switch, settings in ASSUMPTIONS.items():
            if switch not in self.given and (idle := [name for name in settings if name in self.given]):
                raise InputError(f"{idle[0]} does nothing unless {switch} is above 0. Give both.")

    def __bool__(self) -> bool:
        return bool(self.given)

    @property
    def given(self) -> dict[str, Any]:
        """The settings that differ from the model's assumptions, as plain values that make them again."""
        given = {f.name: value for f in fields(self) if (value := getattr(self, f.name)) != f.default}
        return {name: value.columns if isinstance(value, UnionRates) else value for name, value in given.items()}

    @property
    def has_unions(self) -> bool:
        return self.separation is not None or self.unions is not None

    @property
    def separates_by_duration(self) -> bool:
        return isinstance(self.separation, UnionRates) and self.separation.by == "duration"

    def union_chances(self, rates: Rates, n_rows: int) -> tuple[Floats, Floats]:
        """Separation and formation, each (row, age or duration), for so many steps from the first of `rates`."""

        def chances(given: object) -> Floats:
            if isinstance(given, UnionRates):
                return given.array(rates, n_rows)
            return np.full((n_rows, rates.n_ages), given or 0.0)

        return chances(self.separation), chances(self.unions)

    def only(self, *names: str) -> "Departures":
        """These settings, with every other assumption left whole. A risk that couples share keeps its couples."""
        if any(name.endswith("_shared_by") and name in self.given for name in names):
            names = (*names, "separation", "unions")
        return Departures(**{name: value for name, value in self.given.items() if name in names})

    def check(self, question: Question) -> None:
        """Refuse what the question's rates don't have, and kin that need unions if there are none."""
        rates = question.rates
        if self.has_unions and len(question.sexes) == 1:
            raise InputError("separation and unions need men, but this is a one-sex model. Give male mortality too.")
        if not self.has_unions and (kin := next((t for t in question.types if t.through_union), None)):
            raise InputError(f"Kin {kin.name!r} needs unions. Give --separation, even if it is 0, or --unions.")
        self.union_chances(rates, 1)
        if self.spacing % rates.step:
            raise InputError(
                f"spacing is {self.spacing}, but with steps of {rates.step} years it must be a multiple of that."
            )
        choice("frailty_cause", self.frailty_cause, question.causes)
        choice("crisis_cause", self.crisis_cause, question.causes)
        if self.crisis_year is None:
            if self.crisis_variance and rates.changing and len(question.periods) != 1:
                raise InputError("Give crisis_year: with cohorts, or several periods, there is no one year to take.")
            return
        rates.year_index(self.crisis_year)
        last = max(
            [*question.periods, *(c + question.age_labels[-1] for c in question.cohorts)], default=self.crisis_year
        )
        if self.crisis_year > last:
            raise InputError(f"crisis_year is {self.crisis_year}, but no Focal is seen after {last}.")

    @property
    def notes(self) -> tuple[str, ...]:
        """Each broken assumption, as a sentence."""

        def deaths(cause: str) -> str:
            return "deaths" if cause == ALL else f"deaths from {cause}"

        year = "the year in which Focal is seen" if self.crisis_year is None else self.crisis_year
        frail = "partners in a first union share" if self.frailty_shared_by == COUPLE else "a maternal line shares"
        struck = "couples" if self.crisis_shared_by == COUPLE else "families"
        said = {
            "spacing": "a woman has at most one birth "
            + (f"in {self.spacing} years" if self.spacing > 1 else "a year"),
            "fertility_variance": f"fertility differs between women, with variance {self.fertility_variance:g}",
            "fertility_inheritance": (
                f"a daughter takes her mother's rank in fertility with chance {self.fertility_inheritance:g}"
            ),
            "frailty_variance": (
                f"{frail} a frailty for {deaths(self.frailty_cause)}, with variance {self.frailty_variance:g}"
            ),
            "crisis_variance": (
                f"in {year}, {deaths(self.crisis_cause)} cluster in {struck}, with variance {self.crisis_variance:g}"
            ),
            "separation": (
                f"people have partners, whose chance of separating in a step is {_outline(self.separation)}"
                + (". Unions start only with a birth, so the childless have no partner" if self.unions is None else "")
            ),
            "unions": (
                f"a woman may start a union without a birth, with a chance {_outline(self.unions)}"
                + (". Unions end only in a death" if self.separation is None else "")
            ),
        }
        return tuple(f"Broken assumption: {text}." for name, text in said.items() if name in self.given)


def _separation(given: float | UnionSource) -> float | UnionRates:
    if isinstance(given, str):
        try:
            given = float(given)  # as a command line gives it
        except ValueError:
            return read_union_rates(given, "separation")
    if not isinstance(given, int | float | Real):
        return read_union_rates(given, "separation")
    if isinstance(given, bool) or not 0 <= float(given) <= 1:
        raise InputError(f"separation is {given!r}, but it must be a chance from 0 to 1, or a file or table of them.")
    return float(given)


def _outline(chance: object) -> str:
    return chance.outline if isinstance(chance, UnionRates) else str(chance)
