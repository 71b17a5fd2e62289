"""One case of a study: reading its rates, and running it here or on a worker."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from kin_inputs.errors import InputError
from kin_inputs.rates import Rates
from kinloss.commands import ANSWERS
from kinloss.commands.engines import FAMILIES
from kinloss.request import drawn, options
from kinloss.request.declaring import declared
from kinloss.request.forms import paths_in
from kinloss.request.inputs import Inputs
from kinloss.request.request import Request
from kinloss.running.work import Work
from kinloss.saving import save_to
from kinloss.storage.folders import Destination
from kinloss.study.keys import CHANGES, FILES
from kinloss.study.plan import Case

_BRIEF = 20_000_000  # families: under a minute on one core

Packed = dict[str, tuple[str, bytes]]  # for each option that is a file: its name and what it holds


@dataclass(frozen=True, eq=False)
class Task:
    """A case that is ready to run."""

    request: Request
    fingerprint: str

    @property
    def is_brief(self) -> bool:
        """Whether it is best given whole to one worker, and begun again if it is stopped."""
        request = self.request
        if "draws" in request.given:
            return False
        if "families" not in declared(options.COMMANDS[request.command]):
            return True
        families = request.given.get("families", FAMILIES) * request.question.n_views
        return families <= _BRIEF and not request.whole_populations and request["precision"] is None

    def run(self, folder: Path, work: Work) -> None:
        """Write the case's output folder."""
        save_to(ANSWERS[self.request.command](self.request, work), Destination(folder, True, self.fingerprint))

    def packed(self) -> tuple["Task", Packed]:
        """The arguments of `run_packed`: the task, and the files it names, which a worker may not see."""
        paths = {name: path for name, path in self.request.given.items() if isinstance(path, Path)}
        return self, {name: (path.name, path.read_bytes()) for name, path in paths.items()}


def run_packed(task: Task, files: Packed) -> dict[str, bytes]:
    """Run a task on a worker, and return the files of its output folder."""
    with tempfile.TemporaryDirectory(prefix="kinloss-") as scratch:
        paths = {option: Path(scratch, option, name) for option, (name, _) in files.items()}
        for option, path in paths.items():
            path.parent.mkdir()
            path.write_bytes(files[option][1])
        Task(task.request.adding(**paths), task.fingerprint).run(Path(scratch, "out"), Work(threads=1))
        return {path.name: path.read_bytes() for path in Path(scratch, "out").iterdir()}


class Preparer:
    """Makes tasks of cases. Scenarios of one population share one reading of its files."""

    def __init__(self, command: str) -> None:
        self._command = command
        self._read: dict[str, drawn.Read | InputError] = {}

    def task(self, case: Case) -> Task:
        changes = case.options["changes"]

        def changed(rates: Rates) -> Rates:
            for name, keywords in changes:
                rates = CHANGES[name][0](rates, **keywords)
            return rates

        given = dict(case.options)
        if case.year is not None:
            given = {key: value for key, value in given.items() if key != "years"} | {"year": case.year}
        rates, draws, deciding = drawn.prepared(self._rates(given), given, changed)
        own = {name: value for name, value in case.options.items() if name in declared(options.COMMANDS[self._command])}
        request = Request.of(self._command, rates, own | draws)
        _ = request.question  # so that a bad option is reported before any case is run
        for path in paths_in(own):
            if not path.is_file():
                raise InputError(f"{path} doesn't exist. Check the name and the folder.")
        return Task(request, request.fingerprint(case=str(case), **deciding))

    def _rates(self, given: dict[str, object]) -> drawn.Read:
        inputs = {name: value for name, value in given.items() if name in declared(Inputs)}
        if (key := repr(inputs)) not in self._read:
            try:
                self._read[key] = _read(inputs)
            except InputError as error:
                self._read[key] = InputError(str(error))
        if isinstance(found := self._read[key], InputError):
            raise found
        return found


def _read(inputs: dict[str, object]) -> drawn.Read:
    if not {"mortality", "example"} & inputs.keys():
        raise InputError("It has no rates. Give it mortality and fertility, or an example.")
    if "example" in inputs and (files := [key for key in FILES if key in inputs]):
        raise InputError(f"example has rates of its own, so it can't go with {files[0]}.")
    return drawn.read(inputs)
