"""The assumptions of the matrix model that a population can break."""

from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from kin_inputs.errors import InputError, choice, whole_number
from kin_inputs.question import Question
from kin_inputs.rates import ALL

_LARGEST_VARIANCE = 20.0

# Each assumption's switch, and the settings that mean nothing without it.
ASSUMPTIONS = {
    "spacing": (),
    "fertility_variance": ("fertility_inheritance",),
    "frailty_variance": ("frailty_cause",),
    "crisis_variance": ("crisis_year", "crisis_cause"),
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
    """

    spacing: int = 0
    fertility_variance: float = 0.0
    fertility_inheritance: float = 0.0
    frailty_variance: float = 0.0
    frailty_cause: str = ALL
    crisis_variance: float = 0.0
    crisis_year: int | None = None
    crisis_cause: str = ALL

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {"spacing": whole_number("spacing", self.spacing, 0, 50)}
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
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for switch, settings in ASSUMPTIONS.items():
            if switch not in self.given and (idle := [name for name in settings if name in self.given]):
                raise InputError(f"{idle[0]} does nothing unless {switch} is above 0. Give both.")

    def __bool__(self) -> bool:
        return bool(self.given)

    @property
    def given(self) -> dict[str, Any]:
        """The settings that differ from the model's assumptions."""
        return {f.name: value for f in fields(self) if (value := getattr(self, f.name)) != f.default}

    def only(self, *names: str) -> "Departures":
        """These settings, with every other assumption left whole."""
        return Departures(**{name: value for name, value in self.given.items() if name in names})

    def check(self, question: Question) -> None:
        """Refuse causes and years that the question's rates don't have."""
        rates = question.rates
        choice("frailty_cause", self.frailty_cause, question.causes)
        choice("crisis_cause", self.crisis_cause, question.causes)
        if self.crisis_year is None:
            if self.crisis_variance and rates.changing and len(question.periods) != 1:
                raise InputError("Give crisis_year: with cohorts, or several periods, there is no one year to take.")
            return
        rates.year_index(self.crisis_year)
        last = max([*question.periods, *(c + question.ages[-1] for c in question.cohorts)], default=self.crisis_year)
        if self.crisis_year > last:
            raise InputError(f"crisis_year is {self.crisis_year}, but no Focal is seen after {last}.")

    @property
    def notes(self) -> tuple[str, ...]:
        """Each broken assumption, as a sentence."""

        def deaths(cause: str) -> str:
            return "deaths" if cause == ALL else f"deaths from {cause}"

        year = "the year in which Focal is seen" if self.crisis_year is None else self.crisis_year
        said = {
            "spacing": "a woman has at most one birth "
            + (f"in {self.spacing} years" if self.spacing > 1 else "a year"),
            "fertility_variance": f"fertility differs between women, with variance {self.fertility_variance:g}",
            "fertility_inheritance": (
                f"a daughter takes her mother's rank in fertility with chance {self.fertility_inheritance:g}"
            ),
            "frailty_variance": (
                f"a maternal line shares a frailty for {deaths(self.frailty_cause)}, "
                f"with variance {self.frailty_variance:g}"
            ),
            "crisis_variance": (
                f"in {year}, {deaths(self.crisis_cause)} cluster in families, with variance {self.crisis_variance:g}"
            ),
        }
        return tuple(f"Broken assumption: {text}." for name, text in said.items() if name in self.given)
