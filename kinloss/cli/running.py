"""What surrounds a command's work: its folder, its progress bar, its cluster, its checkpoints and its saving."""

import shlex
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from kinloss.cli.flags import Given
from kinloss.request.forms import paths_in

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

    from kinloss.request.request import Request
    from kinloss.results.result import Result
    from kinloss.storage.folders import Destination

DISAGREE, TOO_WEAK = 1, 4
_RESUMED = "Resuming from the work that an earlier run saved."


def answer(request: "Request", given: Given, tables: Iterable[str], **deciding: object) -> None:
    """Settle the folder, do the work, save it and show it. `deciding` is whatever else decides the result."""
    from kinloss.cli import show
    from kinloss.results.result import rates_tables
    from kinloss.saving import ALWAYS
    from kinloss.storage.folders import Destination, chosen_folder

    digest, force = request.fingerprint(**deciding), given.get("force", False)
    inputs = (*request.files, *paths_in({name: value for name, value in given.items() if name != "out"}))
    with chosen_folder(given.get("out"), lambda path: force or Destination(path, fingerprint=digest).is_free) as folder:
        to = Destination(folder, force, digest, inputs)
        to.check([*ALWAYS, *rates_tables(request.rates), *tables])
        result = _saved(request, given, to)
    show.result(result, folder)
    if result.checks and not result.checks.agree:
        raise typer.Exit(DISAGREE)
    if result.checks and not result.checks.sensitive_enough:
        raise typer.Exit(TOO_WEAK)


def _saved(request: "Request", given: Given, to: "Destination") -> "Result":
    from kinloss.commands import ANSWERS
    from kinloss.running.checkpoints import Checkpoints
    from kinloss.running.cluster import Cluster
    from kinloss.running.compiling import SecondCompiler
    from kinloss.running.work import Work
    from kinloss.saving import save_to
    from kinloss.storage.folders import discard, unfinished_folder, work_folder
    from kinloss.storage.record import read_record

    assert to.fingerprint
    kept, here = work_folder(unfinished_folder(to.folder), to.fingerprint), Work.of(given)
    with watched(lambda: kept if any(kept.glob("*.npz")) else None) as bar, ExitStack() as stack:

        def progress(done: int, planned: int) -> None:
            doing = "Simulating" if done < planned else "Summarising"
            bar.update(bar.task_ids[0], description=doing, completed=done, total=planned)

        runner, before_exact = here.parts_runner, None
        if "scheduler" in given:
            runner = cluster = stack.enter_context(Cluster(given["scheduler"]))
            if not cluster.threads:
                tell(bar, "The cluster has no workers yet. The work starts when one joins.")
        elif request.command == "validate" and request["exact"] and here.threads != 1:
            before_exact = stack.enter_context(SecondCompiler()).wait
        runner = stack.enter_context(Checkpoints(kept, runner, resumed=lambda: tell(bar, _RESUMED)))
        result = ANSWERS[request.command](request, Work(here.threads, progress, runner, before_exact))
        bar.update(bar.task_ids[0], description="Writing")
        another = read_record(to.folder).get("fingerprint") != to.fingerprint
        save_to(result, to, command_line())
        if another and (figures := to.folder / "figures").is_dir():
            tell(bar, f"{figures} is from before this run. Draw it again with kinloss figures, or delete it.")
    discard(kept)
    return result


def command_line() -> str:
    """The command, quoted for this system's shell."""
    return (subprocess.list2cmdline if sys.platform == "win32" else shlex.join)(["kinloss", *sys.argv[1:]])


def tell(bar: "Progress", line: str) -> None:
    """Print above the progress bar. Names from users' files are never markup."""
    bar.console.print(line, markup=False, highlight=False, emoji=False, soft_wrap=True)


@contextmanager
def watched(kept: Callable[[], Path | None]) -> Iterator["Progress"]:
    """Show a progress bar. If the work is stopped or fails, say how to resume from what was `kept`."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    bar.add_task("Working", total=None)
    try:
        with bar, _compiling(console), _stoppable():
            yield bar
    except (KeyboardInterrupt, OSError) as error:
        stopped, work = isinstance(error, KeyboardInterrupt), kept()
        if work:
            tell(bar, f"{'Stopped. ' * stopped}Finished work is kept in {work}. Run the same command to resume.")
        elif stopped:
            tell(bar, "Stopped, with no finished work to keep.")
        if stopped:
            raise typer.Exit(128 + (signal.SIGTERM if isinstance(error, _Terminated) else signal.SIGINT)) from None
        raise


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which is how Slurm ends a job at its time limit."""


@contextmanager
def _stoppable() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C, so that the latest work is saved."""

    def stop(*_: object) -> None:
        raise _Terminated

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, stop))
        yield


@contextmanager
def _compiling(console: "Console") -> Iterator[None]:
    """Say once that numba is compiling, which it does only when it has no cached code."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                console.print("Compiling. This takes up to a minute, on the first run only.")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
