"""One case of a study: reading its rates, and running it here or on a worker."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kin_inputs.errors import InputError
from kin_inputs.examples import example
from kin_inputs.question import Question, ask
from kin_inputs.rates import Rates
from kin_inputs.readers import read_rates
from kinloss import api
from kinloss.output import save_run
from kinloss.record import fingerprint
from kinloss.study.keys import CHANGES, COMMANDS, FILES, INPUTS, MODEL
from kinloss.study.plan import Case

_SIMULATING = ("simulate", "validate")
_BRIEF = 20_000_000  # families: under a minute on one core


@dataclass(frozen=True, eq=False)
class Task:
    """A case that is ready to run. `settings` are the keywords of its `command` that aren't in the question."""

    command: str
    question: Question
    settings: dict[str, Any]
    fingerprint: str

    @property
    def simulates(self) -> bool:
        return self.command in _SIMULATING

    @property
    def is_brief(self) -> bool:
        """Whether it is best given whole to one worker, and begun again if it is stopped."""
        families = self.settings.get("families", api.FAMILIES) * self.question.n_views
        return not self.simulates or (families <= _BRIEF and not {"precision", "people"} & self.settings.keys())

    def run(self, folder: Path, threads: int, **simulation: Any) -> None:
        """Write the case's output folder. The keywords say how to simulate, if it does."""
        keywords = {**self.question.options, **self.settings, **(simulation if self.simulates else {})}
        keywords |= {} if self.command == "project" else {"threads": threads}
        result = getattr(api, self.command)(self.question.rates, **keywords)
        save_run(result, folder, self.fingerprint, force=True)

    def packed(self) -> tuple["Task", dict[str, bytes]]:
        """The arguments of `run_packed`: the task, and the files it names, which a worker may not see."""
        return self, {key: path.read_bytes() for key, path in self.settings.items() if isinstance(path, Path)}


def run_packed(task: Task, files: dict[str, bytes]) -> dict[str, bytes]:
    """Run a task on a worker, and return the files of its output folder."""
    with tempfile.TemporaryDirectory(prefix="kinloss-") as scratch:
        paths = {key: Path(scratch, key, task.settings[key].name) for key in files}
        for key, path in paths.items():
            path.parent.mkdir()
            path.write_bytes(files[key])
        replace(task, settings=task.settings | paths).run(Path(scratch, "out"), threads=1)
        return {path.name: path.read_bytes() for path in Path(scratch, "out").iterdir()}


class Preparer:
    """Makes tasks of cases. Scenarios of one population share one reading of its files."""

    def __init__(self, command: str) -> None:
        self._command = command
        self._read: dict[str, Rates | InputError] = {}

    def task(self, case: Case) -> Task:
        rates = self._rates(case)
        for name, keywords in case.options["changes"]:
            rates = CHANGES[name][0](rates, **keywords)
        settings = _among(case, COMMANDS[self._command])
        timing: dict[str, Any] = {"timing": "consistent"} if "people" in settings else {}
        question = ask(rates, **timing | _among(case, [*MODEL, "period", "cohort"]))
        for path in settings.values():
            if isinstance(path, Path) and not path.is_file():
                raise InputError(f"{path} doesn't exist. Check the name and the folder.")
        digest = fingerprint(question, command=self._command, case=str(case), **settings)
        return Task(self._command, question, settings, digest)

    def _rates(self, case: Case) -> Rates:
        inputs = _among(case, INPUTS)
        if case.year is not None:
            inputs = {key: value for key, value in inputs.items() if key != "years"} | {"year": case.year}
        if (key := repr(inputs)) not in self._read:
            try:
                self._read[key] = _read(inputs)
            except InputError as error:
                self._read[key] = InputError(str(error))
        if isinstance(found := self._read[key], InputError):
            raise found
        return found


def _among(case: Case, keys: Any) -> dict[str, Any]:
    return {key: case.options[key] for key in keys if key in case.options}


def _read(inputs: dict[str, Any]) -> Rates:
    if "mortality" in inputs:
        return read_rates(**inputs)
    if "example" not in inputs:
        raise InputError("It has no rates. Give it mortality and fertility, or an example.")
    if files := [key for key in FILES if key in inputs]:
        raise InputError(f"example has rates of its own, so it can't go with {files[0]}.")
    return example(inputs.pop("example"), **inputs)
