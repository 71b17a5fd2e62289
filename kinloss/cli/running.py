"""What surrounds a command's work: its folder, its progress bar and its saving."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from kinloss.cli.options import option

if TYPE_CHECKING:
    from rich.progress import Progress

    from kin_inputs.question import Question

DEFAULT_FOLDER = "kinloss-results"


@dataclass
class Output:
    out: Annotated[
        Path | None,
        option("Output", f"The folder to write. By default, {DEFAULT_FOLDER}, numbered if taken.", metavar="DIR"),
    ] = None
    force: Annotated[bool, option("Output", "Replace another run in that folder.", "--force")] = False


@dataclass
class LongOutput(Output):
    """The output options of commands that simulate."""


@dataclass
class Run:
    """A command at work. `keywords` go to `simulate` or `validate`."""

    folder: Path
    force: bool
    fingerprint: str
    bar: "Progress"

    @property
    def keywords(self) -> dict[str, Any]:
        return {"progress": self.progress}

    def progress(self, done: int, planned: int) -> None:
        doing = "Simulating" if done < planned else "Summarising"
        self.bar.update(self.bar.task_ids[0], description=doing, completed=done, total=planned)

    def save(self, result: Any) -> None:
        from kinloss.output import save

        self.bar.update(self.bar.task_ids[0], description="Writing")
        command = shlex.join(["kinloss", *sys.argv[1:]])
        save(result, self.folder, force=self.force, command=command, fingerprint=self.fingerprint)


@contextmanager
def running(output: Output, question: "Question", **settings: Any) -> Iterator[Run]:
    """Settle the folder before the work starts. `settings` are whatever else decides the result."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    from kinloss.files import check_folder, is_free
    from kinloss.output import fingerprint

    settings.pop("threads", None)
    digest = fingerprint(question, **settings)
    numbered = (Path(DEFAULT_FOLDER + (f"-{n}" if n > 1 else "")) for n in count(1))
    folder = output.out or next(path for path in numbered if output.force or is_free(path, digest))
    check_folder(folder, force=output.force, fingerprint=digest)
    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with (
        Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar,
        _compiling(console),
    ):
        bar.add_task("Working", total=None)
        yield Run(folder, output.force, digest, bar)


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
