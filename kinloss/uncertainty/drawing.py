"""Going through a request's draws of the rates: on threads or a cluster, and from checkpoints."""

from collections.abc import Callable, Iterable, Iterator, Sized
from itertools import islice
from typing import TypeVar

from kin_inputs.draws import Draws, check_alike
from kin_inputs.errors import InputError
from kin_inputs.question import Question
from kin_inputs.rates import Rates
from kin_inputs.resampling import resample
from kinloss.request.request import Request
from kinloss.running.work import Work
from kinloss.storage.fingerprint import digest
from kinloss.uncertainty.quantiles import tails, too_few

Outcome = TypeVar("Outcome")
_BATCH = 16  # draws that are read from files, and held at once


class Drawing:
    """A request's draws. `notes` and `sources` say where they came from, once they have been gone through."""

    def __init__(self, request: Request) -> None:
        self.request, self.level, self.count = request, request["level"], 0
        tails(self.level)
        given = request["draws"]
        if given is not None and request["resample"] is not None:
            raise InputError("Give resample or other draws, not both.")
        if given is None:
            given = resample(request.rates, request["resample"], seed=request["seed"])
        if not isinstance(given, Iterable) or isinstance(given, str):
            raise InputError(
                f"draws is {given!r}, but it must be several Rates, such as draw_rates gives. To draw a number of "
                "times from the counts behind the rates, use resample."
            )
        self.draws: Iterable[Rates] = given
        self.expected = len(given) if isinstance(given, Sized) else None
        too_few(2 if self.expected is None else self.expected, self.level)
        self._notes: dict[str, None] = {}
        self.sources: dict[tuple[str, str], None] = {}

    @classmethod
    def of(cls, request: Request) -> "Drawing | None":
        """None if the request has no draws. Those that can't be made are refused now, before any work."""
        if request["draws"] is not None or request["resample"] is not None:
            return cls(request)
        if "level" in request.given:
            tails(request["level"])
        return None

    @property
    def resampled(self) -> bool:
        return isinstance(self.draws, Draws) and self.draws.resampled

    @property
    def notes(self) -> list[str]:
        return [*too_few(self.count, self.level), *self._notes]

    def map(self, function: Callable[[Rates], Outcome], work: Work, *deciding: object) -> Iterator[Outcome]:
        """`function` of each draw, in order. It gives plain arrays, decided by the request and `deciding`."""
        for outcome in self._outcomes(function, work, self.request.fingerprint(), deciding):
            self.count += 1
            if work.progress and self.expected:
                work.progress(self.count, self.expected)
            yield outcome

    def _outcomes(self, function: Callable[[Rates], Outcome], work: Work, *key: object) -> Iterator[Outcome]:
        draws = self.draws
        if isinstance(draws, Draws) and draws.key is not None:
            self._take(1, draws[0])
            numbers = range(len(draws))
            yield from work.map(digest([key, draws.key, draws.taken]), lambda place: function(draws[place]), numbers)
            return
        numbered = enumerate(draws, 1)
        while batch := [self._take(*pair) for pair in islice(numbered, _BATCH)]:
            yield from work.map(digest([key, batch]), function, batch)

    def _take(self, number: int, drawn: Rates) -> Rates:
        rates = self.request.rates
        check_alike(f"Draw {number}", drawn, rates)
        if drawn.staged.names != rates.staged.names:
            raise InputError(f"Draw {number} is {drawn!r}, but it must have the same stages as {rates!r}.")
        self._notes |= dict.fromkeys(note for note in drawn.notes if note.startswith("Intervals"))
        self.sources |= dict.fromkeys(drawn.sources)
        return drawn


def under(question: Question, drawn: Rates, year: int | None) -> Question:
    """The question about a draw of the rates that it was made from. `year` is any that it holds fixed."""
    drawn = drawn if year is None else drawn.in_year(year)
    return question.replace(rates=drawn.one_sex() if question.gkp else drawn)
