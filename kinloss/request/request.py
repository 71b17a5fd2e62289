"""One request, whether it came from Python, the command line or a study file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from kin_inputs.errors import InputError, UnknownKeyword, did_you_mean
from kin_inputs.question import Question, ask
from kin_inputs.rates import Rates, checked_rates
from kinloss.request import options
from kinloss.request.declaring import declared
from kinloss.request.forms import paths_in
from kinloss.storage.fingerprint import digest
from microsim.population.departures import Departures

_RUNNING = declared(options.Running)


@dataclass(frozen=True, eq=False)
class Request:
    """A command, its rates, and the options `given` that differ from their defaults.

    Indexing gives any option of the command, or its default. How to run the work is no part of a request.
    """

    command: str
    rates: Rates
    given: Mapping[str, Any]

    @classmethod
    def of(cls, command: str, rates: Rates, keywords: Mapping[str, Any]) -> "Request":
        """Refuse keywords that the command doesn't have, and those that can't go together."""
        known = declared(options.COMMANDS[command])
        for name in keywords.keys() - known.keys():
            takers = [other for other, group in options.COMMANDS.items() if name in declared(group)]
            hint = f"It is an option of {takers[0]}." if takers else did_you_mean(name, known).strip()
            raise UnknownKeyword(f"{command} has no option {name!r}. {hint or 'Its options are: ' + ', '.join(known)}")
        given = {
            name: list(value) if isinstance(value, Iterator) and name != "draws" else value
            for name, value in keywords.items()
            if name not in _RUNNING and value is not None and not _is_default(value, known[name].default)
        }
        request = cls(command, checked_rates(rates), given)
        request._check_simulator()
        return request

    def __getitem__(self, name: str) -> Any:
        return self.given.get(name, declared(options.COMMANDS[self.command])[name].default)

    def adding(self, **more: object) -> "Request":
        """The request with more options, apart from those that are None."""
        return replace(self, given={**self.given, **{name: one for name, one in more.items() if one is not None}})

    def among(self, *groups: type) -> dict[str, Any]:
        """The options given that belong to these groups."""
        return {name: value for name, value in self.given.items() if name in declared(*groups)}

    @property
    def whole_populations(self) -> bool:
        return "people" in self.given

    @cached_property
    def question(self) -> Question:
        """What the engines are asked. A whole population has consistent timing, unless another is to be tested."""
        usual: dict[str, Any] = {"timing": "consistent"} if self.whole_populations else {}
        return ask(self.rates, **usual | self.among(options.Model))

    @property
    def simulated_question(self) -> Question:
        """What a validation simulates. Stages and whole populations have consistent timing, whatever is tested."""
        return (
            self.question.replace(timing="consistent") if self.whole_populations or self.rates.stages else self.question
        )

    @cached_property
    def departures(self) -> Departures:
        return Departures(**self.broken)

    @property
    def broken(self) -> dict[str, Any]:
        """The assumptions to break, whether they were given together or one by one."""
        together = self.given.get("departures", Departures())
        if not isinstance(together, Departures):
            raise InputError(f"departures is a {type(together).__name__}. Make it with Departures(spacing=1, ...).")
        return together.given | self.among(options.Broken)

    @property
    def files(self) -> list[Path]:
        """The files that the request reads, and which its output must never replace."""
        return [*map(Path, self.rates.files), *paths_in(dict(self.given))]

    def fingerprint(self, **more: object) -> str:
        """A digest of everything that decides the result, with `more` that does."""
        plain = {name: value for name, value in self.given.items() if name not in ("draws", "counterfactual")}
        return digest([self.command, self.rates, plain, more])

    def _check_simulator(self) -> None:
        if self.command == "explain_gap":
            return
        if "observed" in self.given:
            return  # its models size their own populations, and what is left for the engines is a request too
        if self.whole_populations and self.among(options.Families):
            raise InputError("people simulates whole populations, so it can't go with families or precision.")
        if idle := list(self.among(options.ObservedFamilies)):
            raise InputError(f"{idle[0]} is for observed families, so it needs observed too, as in --observed FILE.")
        for name, value in self.given.items():
            if not self.whole_populations and name in (*declared(options.Populations), "explain_gap") and value:
                raise InputError(f"{name} is for whole populations, so it needs people too, such as --people 100000.")


def _is_default(value: object, default: object) -> bool:
    return type(value) is type(default) and value == default
