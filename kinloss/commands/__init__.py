"""Answering requests: a function for each command, from a `Request` and how to `Work` to a result."""

from collections.abc import Callable

from kinloss.bereavement import multipliers, offspring, orphans, people
from kinloss.commands import engines, validation
from kinloss.request.request import Request
from kinloss.results.result import Result
from kinloss.running.work import Work

ANSWERS: dict[str, Callable[[Request, Work], Result]] = {
    "project": engines.project,
    "distribution": engines.distribution,
    "simulate": engines.simulate,
    "validate": validation.validate,
    "bereaved": people.answer,
    "multiplier": multipliers.answer,
    "orphanhood": orphans.answer,
    "child_loss": offspring.answer,
}
