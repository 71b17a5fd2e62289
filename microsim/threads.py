"""Running independent tasks on threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from functools import partial
from typing import TypeVar

from kin_inputs.errors import whole_number

Task = TypeVar("Task")
Result = TypeVar("Result")

_LISTEN_SECONDS = 0.2
# For each `in_threads` that the running task is inside, whether its caller has left.
_ABANDONED: ContextVar[tuple[threading.Event, ...]] = ContextVar("abandoned", default=())


def thread_count(threads: int | None) -> int:
    """`threads`, or by default the processors that this program may use."""
    if threads is not None:
        return whole_number("threads", threads, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threaded_map(threads: int | None) -> Callable[[Callable[[Task], Result], Iterable[Task]], Iterator[Result]]:
    """`map` on this many threads, for the exact distributions to be given."""
    return partial(in_threads, threads=thread_count(threads))


def in_threads(function: Callable[[Task], Result], tasks: Iterable[Task], threads: int | None) -> Iterator[Result]:
    """`map` on threads, in order. Only a few results wait at a time, so memory stays flat.

    Python hears Ctrl-C only on its main thread, and not inside a kernel. So that thread only waits, even for a
    single other, and leaves at once when it is stopped. A task that is under way ends at its own next `in_threads`.
    """
    threads, above = thread_count(threads), _ABANDONED.get()
    if threads == 1 and threading.current_thread() is not threading.main_thread():
        yield from map(function, _until(above, tasks))
        return
    waiting: deque[Future[Result]] = deque()
    pool, abandoned = ThreadPoolExecutor(threads), threading.Event()

    def run(task: Task) -> Result:
        _ABANDONED.set((*above, abandoned))
        return function(task)

    try:
        for task in _until(above, tasks):
            waiting.append(pool.submit(copy_context().run, run, task))
            if len(waiting) > (2 * threads if threads > 1 else 0):
                yield _awaited(waiting.popleft())
        while waiting:
            yield _awaited(waiting.popleft())
    finally:
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)


def stoppably(function: Callable[[Task], Result], task: Task) -> Result:
    """Call a long kernel so that Ctrl-C needn't wait for it."""
    (result,) = in_threads(function, [task], 1)
    return result


def _until(abandoned: tuple[threading.Event, ...], tasks: Iterable[Task]) -> Iterator[Task]:
    for task in tasks:
        if any(event.is_set() for event in abandoned):
            raise CancelledError
        yield task


def _awaited(future: Future[Result]) -> Result:
    while not future.done():
        wait([future], _LISTEN_SECONDS)  # on Windows, a wait without end is deaf to Ctrl-C
    return future.result()
