"""A simulation cut into independent parts, and running them on threads."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from kin_inputs.errors import InputError
from kin_inputs.question import Question
from microsim.draws import stream_key
from microsim.families import Block, Setting, draw_families
from microsim.schedule import Schedule, make_schedule
from microsim.sweep import tally
from microsim.tally import Tally
from microsim.threads import in_threads

PART = 65_536  # families


class Part(NamedTuple):
    """Families `start` to `stop` − 1 of one cohort, seen at the question's ages `first` to `last` − 1."""

    view: int
    first: int
    last: int
    start: int
    stop: int

    @property
    def places(self) -> slice:
        return slice(self.first, self.last)


def split(question: Question, families: int, done: int = 0) -> list[Part]:
    """The parts that take a simulation from `done` families for each year or cohort to `families`.

    In a period each age of Focal is another cohort, so the families are spread evenly over the ages.
    """
    n = len(question.ages)
    spans = [(place, place + 1) for place in range(n)] if question.periods else [(0, n)]
    if families < 2 * len(spans):
        each = f", which is 2 for each of {n} ages of Focal" if len(spans) > 1 else ""
        raise InputError(f"families is {families}, but a standard error needs at least {2 * len(spans)}{each}.")
    parts = []
    for view in range(question.n_views):
        for first, last in spans:
            start, stop = (len(range(first, total, len(spans))) for total in (done, families))
            parts += [Part(view, first, last, a, min(a + PART, stop)) for a in range(start, stop, PART)]
    return parts


@dataclass(frozen=True, eq=False)
class Job:
    """A question and a seed. It can be sent to another process, and gives the same parts there."""

    question: Question
    seed: int

    @cached_property
    def schedule(self) -> Schedule:
        return make_schedule(self.question)

    def blocks(self, part: Part) -> Iterator[Block]:
        question = self.question
        age = question.ages[part.last - 1]
        # A stream is named by its year, so that asking for other years as well changes nothing.
        if question.periods:
            stream = (2, question.periods[part.view] + 10_000, age)
        else:
            stream = (1, question.cohorts[part.view] + 10_000, 0) if question.cohorts else (0, 0, 0)
        setting = Setting(
            key=stream_key(self.seed, *stream),
            birth_row=question.birth_row(part.view, age),
            horizon=age,
            focal_sex=question.sexes.index(question.focal_sex),
            consistent=question.timing == "consistent",
        )
        return draw_families(self.schedule, setting, part.start, part.stop)

    def tally(self, part: Part) -> Tally:
        blocks = (block.relatives for block in self.blocks(part))
        return tally(self.question, blocks, self.question.ages[part.places])


# Gives each part's tally once, in any order. Threads are the default; a cluster or a checkpoint is another.
Runner = Callable[[Job, Sequence[Part]], Iterable[tuple[Part, Tally]]]


def thread_runner(threads: int | None) -> Runner:
    def run(job: Job, parts: Sequence[Part]) -> Iterable[tuple[Part, Tally]]:
        return zip(parts, in_threads(job.tally, parts, threads), strict=True)

    return run
