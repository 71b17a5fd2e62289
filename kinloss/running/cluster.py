"""Running on a Dask cluster. Only this process reads and writes the user's files, so workers need not see them."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import groupby
from typing import Any, TypeVar

from kin_inputs.errors import InputError
from kinloss import __version__
from kinloss.running.batches import Batch, tally_together
from kinloss.running.work import Map, Outcome, Task
from microsim.parts import PART, Job, Part
from microsim.tally import Tally

Key = TypeVar("Key")

CONNECT_SECONDS = 15
_LARGEST_BATCH = 32 * PART  # families: seconds of work, against the few MB that a tally takes to send
_TASKS_PER_THREAD = 4
_LOOK_SECONDS = 2.0  # how often to see whether workers have joined


class Cluster:
    """A `runner` that sends a run's work to Dask workers. Use it in a ``with`` block.

    `scheduler` is an address such as ``tcp://127.0.0.1:8786``, or a Dask client or cluster, which stays open.
    Workers may join and leave at any time: what a lost one held is done again, with the same result.
    """

    def __init__(self, scheduler: Any) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("A scheduler needs Dask. Install it with: pip install 'kinloss[cluster]'") from None
        self._own = not isinstance(scheduler, Client)
        if self._own and not (isinstance(scheduler, str) and scheduler.strip()) and not _is_cluster(scheduler):
            raise InputError(f"scheduler is {scheduler!r}, but it must be an address such as tcp://127.0.0.1:8786.")
        try:
            self.client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False) if self._own else scheduler
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {scheduler} ({error}). Give the address that it printed on starting, "
                "such as tcp://127.0.0.1:8786."
            ) from None

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, *_: object) -> None:
        if self._own:
            # Closing a client that is still trying to reconnect logs a traceback, which would bury our own message.
            log = logging.getLogger("distributed.client")
            log.addFilter(nothing := lambda _: False)
            try:
                self.client.close()
            finally:
                log.removeFilter(nothing)

    @property
    def threads(self) -> int:
        """How many tasks the workers that have joined can run at once."""
        return sum(self.client.nthreads().values())

    def __call__(self, job: Job, parts: Sequence[Part]) -> Iterator[tuple[Part, Tally]]:
        # Each worker fetches the job once. It is a task's result, since scattered data is lost with its worker.
        held = self._submit(_same, job)
        tasks = ((batch, (held, list(batch.parts))) for batch in self._batches(job, parts))
        for batch, outcome in self.as_finished(tally_together, tasks):
            yield batch, outcome()

    def map(self, key: str, function: Callable[[Task], Outcome], tasks: Sequence[Task], here: Map) -> Iterator[Outcome]:
        """As `Spreader.map`. Each worker fetches `function` once, with the rates that it holds."""
        held, early, due = self._submit(_same, function), {}, 0
        for place, outcome in self.as_finished(_apply, ((n, (held, [task])) for n, task in enumerate(tasks))):
            early[place] = outcome()
            while due in early:
                yield early.pop(due)
                due += 1

    def as_finished(
        self, function: Callable[..., Any], tasks: Iterable[tuple[Key, tuple[Any, ...]]]
    ) -> Iterator[tuple[Key, Callable[[], Any]]]:
        """Run `function` on each task's arguments, a few at a time so that memory stays flat.

        Gives each task's key, and a call that returns its result or raises its error.
        """
        from distributed import wait

        tasks, waiting = iter(tasks), dict[Any, Key]()
        try:
            while True:
                for _ in range(2 * self._threads_now() + 2 - len(waiting)):
                    if task := next(tasks, None):
                        waiting[self._submit(function, *task[1])] = task[0]
                if not waiting:
                    return
                with suppress(TimeoutError, CancelledError), self.client.as_current():
                    wait(list(waiting), timeout=_LOOK_SECONDS, return_when="FIRST_COMPLETED")
                for future in [future for future in waiting if future.done()]:
                    yield waiting.pop(future), _outcome(future)
        finally:
            for future in waiting:
                future.release()

    def _threads_now(self) -> int:
        with suppress(OSError):
            if self.client.status == "running":
                return self.threads
        raise ConnectionError("The Dask scheduler was lost.")

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # rates with many years and causes, sent once
            return self.client.submit(_in_release, __version__, function, *arguments, pure=False)

    def _batches(self, job: Job, parts: Sequence[Part]) -> Iterator[Batch]:
        """Large while much is left, and smaller towards the end, so that no worker waits for another."""
        left, share = sum(part.stop - part.start for part in parts), _TASKS_PER_THREAD * max(self._threads_now(), 1)
        for _, own in groupby(parts, lambda part: part.view):
            chosen, size = [], 0
            for part in own:
                chosen.append(part)
                size += part.stop - part.start
                if size >= min(max(left / share, PART), _LARGEST_BATCH):
                    yield Batch.of(job.question, chosen)
                    left, chosen, size = left - size, [], 0
            if chosen:
                yield Batch.of(job.question, chosen)
                left -= size


def _is_cluster(scheduler: Any) -> bool:
    return hasattr(scheduler, "scheduler_address")


def _same(value: Key) -> Key:
    return value


def _apply(function: Callable[[Task], Outcome], task: list[Task]) -> Outcome:
    return function(*task)


def _in_release(release: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Run on a worker, which could give other families if it had another release."""
    if release != __version__:
        raise ConnectionError(f"A worker has kinloss {__version__}, but this is {release}. Install the same on all.")
    return function(*arguments)


def _outcome(future: Any) -> Callable[[], Any]:
    def result() -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            raise ChildProcessError("Every worker that took this task died. They may need more memory.") from None
        except CancelledError:
            raise ConnectionError("The Dask scheduler was lost, or it cancelled the work.") from None

    return result
