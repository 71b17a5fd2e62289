"""A simulation cut into independent parts, and running them on threads."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

from kin_inputs.arrays import Bools
from kin_inputs.errors import InputError
from kin_inputs.question import Question
from microsim import stage_sweep, sweep
from microsim.block import Block, Setting
from microsim.draws import stream_key
from microsim.families import draw_families
from microsim.memory import free_memory
from microsim.paths import Staging
from microsim.schedule import Schedule, make_schedule
from microsim.stage_mix import StageMix, stage_mix
from microsim.stage_tables import StageTables, make_focal_tables, make_stage_tables, possible_ages
from microsim.tally import Tally
from microsim.threads import in_threads, thread_count

PART = 65_536  # families
ROUND = 4_096  # parts that are listed at a time: several minutes of work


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


def rounds(question: Question, families: int, done: int = 0) -> Iterator[list[Part]]:
    """The parts of `split`, a round at a time, so that a run of any size starts at once."""
    cohorts = len(question.ages) if question.periods else 1
    step = PART * cohorts * max(ROUND // (cohorts * question.n_views), 1)
    for start in range(done, families, step):
        yield split(question, min(start + step, families), start)


@dataclass(frozen=True, eq=False)
class Job:
    """A question and a seed. It can be sent to another process, and gives the same parts there."""

    question: Question
    seed: int
    memory: ClassVar[int] = 0  # bytes that a part needs, if enough to matter

    def __post_init__(self) -> None:
        self.question.require_modelled()
        if self.question.rates.stages is not None and self.question.timing != "consistent":
            raise InputError(
                "With stages, families can't be simulated under timing 'published', a model that no population "
                "follows. Leave out --timing, or use project or validate to see what it gives."
            )

    @cached_property
    def _mix(self) -> StageMix:
        return stage_mix(self.question.lived_rates)

    @cached_property
    def schedule(self) -> Schedule:
        return make_schedule(self.question, None if self.question.rates.stages is None else self._mix)

    @cached_property
    def stage_tables(self) -> StageTables:
        return make_stage_tables(self.question.lived_rates, self._mix, self.schedule.births.shape[2])

    @cached_property
    def possible(self) -> Bools:
        """Whether there can be a Focal at all, (view, age of Focal)."""
        return possible_ages(self.question)

    def blocks(self, part: Part, *, whole_lives: bool = False, before_birth: bool = True) -> Iterator[Block]:
        """The families of a part. `Staging` describes the options, which change no person's life."""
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
        staging = None
        if question.rates.stages is not None:
            focals = make_focal_tables(question, self.stage_tables, setting.birth_row, question.ages[part.places])
            staging = Staging(self.stage_tables, focals, whole_lives, before_birth)
        return draw_families(self.schedule, setting, part.start, part.stop, staging)

    def tally(self, part: Part) -> Tally:
        question, ages = self.question, self.question.ages[part.places]
        if question.rates.stages is None:
            return sweep.tally(question, (block.relatives for block in self.blocks(part)), ages)
        replaced = len(ages) > 1 and (question.focal_stage or question.rates.stages.differ_in("survival"))
        count = stage_sweep.tally if replaced or question.stage_kin else sweep.tally
        tally = count(question, (block.staged for block in self.blocks(part, before_birth=False)), ages)
        tally.families[:] = part.stop - part.start  # as drawn, even at an age with no `possible` Focal
        return tally


# Gives each part's tally once, in any order. Threads are the default; a cluster or a checkpoint is another.
Runner = Callable[[Job, Sequence[Part]], Iterable[tuple[Part, Tally]]]


def thread_runner(threads: int | None) -> Runner:
    """Runs parts on so many threads, or on fewer if the memory holds fewer parts at once."""

    def run(job: Job, parts: Sequence[Part]) -> Iterable[tuple[Part, Tally]]:
        fitting = max(free_memory() // job.memory, 1) if job.memory else thread_count(threads)
        return zip(parts, in_threads(job.tally, parts, min(thread_count(threads), fitting)), strict=True)

    return run
