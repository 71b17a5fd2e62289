"""How a request's work is done. None of this changes a result."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np
import xarray as xr

from microsim.parts import Runner, thread_runner
from microsim.simulation import Progress
from microsim.threads import in_threads, thread_count

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Map = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


@runtime_checkable
class Spreader(Protocol):
    """A runner that takes any work that comes in independent pieces, and not only a simulation's parts."""

    def map(self, key: str, function: Callable[[Task], Outcome], tasks: Sequence[Task], here: Map) -> Iterator[Outcome]:
        """`function` of each task, in order. `key` names the work, and `here` would do it on this computer."""


def spread(
    runner: object, key: str, function: Callable[[Task], Outcome], tasks: Sequence[Task], here: Map
) -> Iterator[Outcome]:
    return runner.map(key, function, tasks, here) if isinstance(runner, Spreader) else iter(here(function, tasks))


@dataclass(frozen=True)
class Work:
    """The `Running` options."""

    threads: int | None = None
    progress: Progress | None = None
    runner: Runner | None = None
    before_exact: Callable[[], None] | None = None  # waits for kernels that are being compiled elsewhere

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Work":
        return cls(thread_count(options.get("threads")), options.get("progress"), options.get("runner"))

    @property
    def parts_runner(self) -> Runner:
        return self.runner or thread_runner(self.threads)

    def map(
        self, key: str, function: Callable[[Task], Outcome], tasks: Sequence[Task], *, threaded: bool = True
    ) -> Iterator[Outcome]:
        """`function` of each task, in order, on the runner's cluster and from its checkpoints if it has those.

        `key` must differ whenever the outcomes would, and they must be what `write_archive` can save.
        Without `threaded`, tasks on this computer run one after another.
        """
        threads = self.threads if threaded else 1
        outcomes = spread(self.runner, key, function, tasks, lambda call, these: in_threads(call, these, threads))
        return (_laid_out(outcome) for outcome in outcomes)


def _laid_out(outcome: Any) -> Any:
    """Arrays in C order, as a checkpoint gives them back. Sums over another layout differ in the last digit."""
    if isinstance(outcome, np.ndarray):
        return np.asarray(outcome, order="C")
    if isinstance(outcome, xr.DataArray):
        return outcome.copy(deep=False, data=_laid_out(outcome.values))
    if isinstance(outcome, xr.Dataset):
        return outcome.copy(data={name: _laid_out(array.values) for name, array in outcome.items()})
    if type(outcome) is dict:
        return {name: _laid_out(value) for name, value in outcome.items()}
    return type(outcome)(map(_laid_out, outcome)) if type(outcome) in (list, tuple) else outcome
