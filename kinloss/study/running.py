"""`run`: a study file to its output folder."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from kin_inputs.errors import InputError
from kin_inputs.readers.notes import CHECK
from kinloss.request.forms import paths_in
from kinloss.running.checkpoints import Checkpoints
from kinloss.running.cluster import Cluster
from kinloss.running.work import Work
from kinloss.saving import REPORT
from kinloss.storage.folders import Destination, chosen_folder, discard, unfinished_folder, work_folder
from kinloss.storage.record import RECORD, read_record
from kinloss.storage.staging import staged
from kinloss.study.folder import cases_in, is_whole, write_study
from kinloss.study.plan import Case, Plan, read_plan
from kinloss.study.result import BAD_INPUT, CASES, DONE, FAILED, FIGURE, TABLE, Study
from kinloss.study.tasks import Preparer, Task, run_packed
from microsim.parts import thread_runner
from microsim.threads import thread_count

# Told the cases done, which may be part of one, the cases planned, and any news as a line of text.
Progress = Callable[[float, int, str], None]
_ERRORS_SHOWN = 5


def run(
    study: str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    threads: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    command: str | None = None,
) -> Study:
    """Run every population, year and scenario of a study file, and write the output folder.

    A case that fails is listed in the result's `failures`, and the others go on. Finished work is kept, so a
    study that was stopped, mended or added to runs only what remains.

    Parameters
    ----------
    out, force
        The folder; by default kinloss-results, numbered if taken. An earlier study there is replaced if all its
        finished cases are among these. Anything else needs `force`.
    threads, scheduler
        Simulate on this many local threads, or run on a Dask cluster: an address, a client or a cluster.
    progress
        Called with the cases done and planned, and a line of news, which may be empty.
    command
        Recorded as the way to repeat the run.

    Returns
    -------
    Study
        `table` has the values of all the cases, `cases` their status, and `result(population, scenario)` one of them.

    Notes
    -----
    A key that overrides another also drops those that it excludes: cohort drops period, example drops the files, and
    people drops families. Each of several values of year is a case of its own. The command's exit status is the worst
    of its cases'.

    On a cluster, each case goes whole to one worker, unless it has precision, people or over 20 million families.
    Those run one after another, each spread over the cluster.
    """
    path = Path(study).expanduser()
    plan = read_plan(path)
    threads, state = thread_count(threads), _State(plan, progress)
    with ExitStack() as stack:
        cluster = None if scheduler is None else stack.enter_context(Cluster(scheduler))
        if cluster and not cluster.threads:
            state.tell("The cluster has no workers yet. The work starts when one joins.")
        tasks = state.prepare()
        wanted = {task.fingerprint for task in tasks.values()}
        inputs = tuple({path, *paths_in([case.options for case in plan.cases])})

        def destination(folder: Path) -> Destination:
            return Destination(folder, force, _replaceable(folder, wanted), inputs)

        to = destination(stack.enter_context(chosen_folder(out, lambda one: force or destination(one).is_free)))
        to.check([TABLE, CASES, FIGURE, REPORT, RECORD])
        works = {case: work_folder(unfinished_folder(to.folder), task.fingerprint) for case, task in tasks.items()}
        _finish(tasks, cases_in(to.folder), works, state, cluster, threads)
        state.require(state.finished)
        state.tell("Writing the table and the figure.")
        with staged(to) as new:
            write_study(new, plan, state.finished, state.failures, command)
    for case in state.finished:
        discard(works[case])
    return Study(to.folder.resolve(), read_record(to.folder))


def _finish(
    tasks: dict[Case, Task],
    held: dict[str, Path],
    works: dict[Case, Path],
    state: "_State",
    cluster: Cluster | None,
    threads: int,
) -> None:
    """Find each case among those `held` in the output folder or in its own unfinished work, or else run it."""
    for case, task in tasks.items():
        places = (held.get(task.fingerprint), works[case] / "case")
        if found := next((path for path in places if path and is_whole(path, task.fingerprint)), None):
            state.finish(case, task, found, "kept from an earlier run")
        else:
            shutil.rmtree(works[case] / "case", ignore_errors=True)
    left = {case: task for case, task in tasks.items() if case not in state.finished}
    if cluster:
        _on_workers(cluster, {case: task for case, task in left.items() if task.is_brief}, works, state)
    for case, task in left.items():
        if not (cluster and task.is_brief):
            with state.trying(case), Checkpoints(works[case], cluster or thread_runner(threads)) as runner:
                task.run(works[case] / "case", Work(threads, state.simulated, runner))
                state.finish(case, task, works[case] / "case")


class _State:
    """Which cases are finished, and where, and which failed, and why."""

    def __init__(self, plan: Plan, progress: Progress | None) -> None:
        self.plan, self._progress = plan, progress
        self.finished: dict[Case, tuple[Task, Path]] = {}
        self.failures: dict[Case, tuple[str, str]] = {}

    def prepare(self) -> dict[Case, Task]:
        """Read all the rates before any work, so that bad input is reported at once."""
        preparer, tasks, warned = Preparer(self.plan.command), {}, set()
        for case in self.plan.cases:
            with self.trying(case):
                tasks[case] = preparer.task(case)
                for note in tasks[case].request.question.notes:
                    if note.startswith(CHECK) and (case.population, note) not in warned:
                        warned.add((case.population, note))
                        self.tell(f"{case.population}: {note}")
        self.require(tasks)
        return tasks

    def finish(self, case: Case, task: Task, folder: Path, news: str = DONE) -> None:
        self.finished[case] = task, folder
        self.tell(f"{case}: {news}")

    @contextmanager
    def trying(self, case: Case) -> Iterator[None]:
        """Note a case's failure and go on. A full disk or a lost cluster would fail them all, so it stops the study."""
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) and not isinstance(error, ChildProcessError):
                raise
            bad = isinstance(error, InputError)
            self.failures[case] = (BAD_INPUT, str(error)) if bad else (FAILED, f"{type(error).__name__}: {error}")
            self.tell(f"{case}: {'. '.join(self.failures[case])}")

    def require(self, cases: dict[Case, Any]) -> None:
        """Refuse to go on if no case is left."""
        if not cases:
            first = {error: case for case, (_, error) in reversed(self.failures.items())}
            lines = [f"- {case}: {error}" for error, case in reversed(first.items())][:_ERRORS_SHOWN]
            bad = all(status == BAD_INPUT for status, _ in self.failures.values())
            raise (InputError if bad else ChildProcessError)("\n".join(["No case of the study could be run.", *lines]))

    def simulated(self, done: int, planned: int) -> None:
        self.tell("", done / planned)

    def tell(self, news: str, part: float = 0) -> None:
        if self._progress:
            self._progress(len(self.finished) + len(self.failures) + part, len(self.plan.cases), news)


def _replaceable(folder: Path, wanted: set[str]) -> str | None:
    """The fingerprint of the study in a folder, if replacing it would lose none of its cases."""
    held = cases_in(folder)
    return read_record(folder).get("fingerprint") if held and set(held) <= wanted else None


def _on_workers(cluster: Cluster, tasks: dict[Case, Task], works: dict[Case, Path], state: _State) -> None:
    """Give each case whole to a worker, and keep the folder that comes back."""
    for case, outcome in cluster.as_finished(run_packed, ((case, task.packed()) for case, task in tasks.items())):
        with state.trying(case):
            files = outcome()
            with staged(Destination(works[case] / "case", force=True)) as new:
                for name, data in files.items():
                    (new / name).write_bytes(data)
            state.finish(case, tasks[case], works[case] / "case")
