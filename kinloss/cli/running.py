"""What surrounds a command's work: its folder, its progress bar, its cluster, its checkpoints and its saving."""

import shlex
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kinloss.cli.options import option

if TYPE_CHECKING:
    from rich.progress import Progress

    from kin_inputs.question import Question
    from microsim.parts import Runner

_RESUMED = "Resuming from the work that an earlier run saved."


@dataclass
class Output:
    out: Annotated[
        Path | None,
        option("Output", "The folder to write. By default, kinloss-results, numbered if taken.", metavar="DIR"),
    ] = None
    force: Annotated[bool, option("Output", "Replace another run in that folder.", "--force")] = False


@dataclass
class LongOutput(Output):
    """The output options of commands that simulate."""

    scheduler: Annotated[
        str | None, option("Simulation", "Run on this Dask cluster, not on local threads.", metavar="ADDRESS")
    ] = None


@dataclass
class Run:
    """A command at work. `keywords` go to `simulate` or `validate`."""

    folder: Path
    force: bool
    fingerprint: str
    bar: "Progress"
    runner: "Runner | None" = None

    @property
    def keywords(self) -> dict[str, Any]:
        return {"progress": self.progress, "runner": self.runner}

    def progress(self, done: int, planned: int) -> None:
        doing = "Simulating" if done < planned else "Summarising"
        self.bar.update(self.bar.task_ids[0], description=doing, completed=done, total=planned)

    def save(self, result: Any) -> None:
        from kinloss.files import read_record
        from kinloss.output import save_run

        self.bar.update(self.bar.task_ids[0], description="Writing")
        another = read_record(self.folder).get("fingerprint") != self.fingerprint
        save_run(result, self.folder, self.fingerprint, force=self.force, command=command_line())
        if another and (figures := self.folder / "figures").is_dir():
            tell(self.bar, f"{figures} is from before this run. Draw it again with kinloss figures, or delete it.")


def command_line() -> str:
    return shlex.join(["kinloss", *sys.argv[1:]])


@contextmanager
def running(output: Output, question: "Question", **settings: Any) -> Iterator[Run]:
    """Settle the folder before the work starts. `settings` are whatever else decides the result."""
    from kinloss.checkpoints import Checkpoints
    from kinloss.files import check_folder, default_folder, discard, is_free, unfinished_folder, work_folder
    from kinloss.record import fingerprint
    from microsim.parts import thread_runner

    threads = settings.pop("threads", None)
    digest = fingerprint(question, **settings)
    folder = output.out or default_folder(lambda path: output.force or is_free(path, digest))
    check_folder(folder, force=output.force, fingerprint=digest)
    work = work_folder(unfinished_folder(folder), digest)
    with watched(lambda: work if any(work.glob("*.npz")) else None) as bar, ExitStack() as stack:
        run = Run(folder, output.force, digest, bar)
        if isinstance(output, LongOutput):
            runner = thread_runner(threads)
            if output.scheduler is not None:
                runner = stack.enter_context(connect(output.scheduler, bar))
            run.runner = stack.enter_context(Checkpoints(work, runner, resumed=lambda: tell(bar, _RESUMED)))
        yield run
    discard(work)


def connect(scheduler: str, bar: "Progress") -> Any:
    """The cluster at an address, to use in a ``with`` block."""
    from kinloss.cluster import Cluster

    cluster = Cluster(scheduler)
    if not cluster.threads:
        tell(bar, "The cluster has no workers yet. The work starts when one joins.")
    return cluster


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
def _compiling(console: Any) -> Iterator[None]:
    """Say once that numba is compiling, which it does only when it has no cached code."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                console.print("Compiling. This takes up to a minute, on the first run only.")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
