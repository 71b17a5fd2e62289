"""Reopening output folders, and merging simulations."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compare.checks import Checks
from kin_inputs.errors import InputError
from kin_inputs.question import Question
from kinloss.against import read_means
from kinloss.archive import DAMAGE, read_archive
from kinloss.comparing import compared
from kinloss.contents import result_of
from kinloss.csv_files import read_csv
from kinloss.files import RECORD, read_record
from kinloss.merged import Merged, Unrepeatable, pool, runs_of
from kinloss.output import RESULT
from kinloss.population import Population
from kinloss.record import FORMAT_VERSION, RATE_PARTS
from kinloss.validation import Validation
from microsim.simulation import Simulation


@dataclass(frozen=True, eq=False, repr=False)
class Saved:
    """A folder that is known by its `tables`, by file name, and by its `record`, which is run.json."""

    tables: dict[str, pd.DataFrame]
    record: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Saved {self.record.get('result')} of {self.record.get('name')!r}: {', '.join(self.tables)}>"


def load(folder: str | PathLike[str]) -> Any:
    """Reopen an output folder of this release or an earlier one. Nothing in it is run as code.

    What `project`, `simulate`, `distribution`, `validate`, `explain_gap` and `run` return comes back as that,
    with the numbers and checks that were saved. Any other folder gives a `Saved`.
    """
    folder = Path(folder).expanduser()
    record = _record(folder)
    if record.get("result") == "Study":
        from kinloss.study.result import Study

        return Study(folder.resolve(), record)
    if RESULT not in record["files"]:
        names = [name for name in record["files"] if name.endswith(".csv") and Path(name).name == name]
        return Saved({name: load_table(folder, record, name) for name in names}, record)
    try:
        return result_of(read_archive(_present(folder / RESULT)))
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{folder / RESULT} is damaged ({error}). Copy it again, or repeat the run.") from None


def load_table(folder: Path, record: dict[str, Any], name: str) -> pd.DataFrame:
    """One of a folder's CSV files, whose text columns its `record` names."""
    path = _present(folder / name)
    try:
        return read_csv(path, record.get("text_columns", {}).get(name, ["sex", "cause"]))
    except ValueError as error:
        raise InputError(f"{path} is not as kinloss wrote it ({error}). Copy it again, or repeat the run.") from None


def merge(*runs: Any, against: str | PathLike[str] | pd.DataFrame | None = None) -> Simulation | Validation:
    """Pool the families of runs that differ only in their seeds and sizes.

    Parameters
    ----------
    runs
        Simulations, validations or their folders, or one list of them. If all are validations, so is the
        result, and its checks are made anew on all the families. Otherwise it is a simulation.
    against
        For validations that tested someone else's table of means, that table again.
    """
    given = list(runs[0]) if len(runs) == 1 and _is_several(runs[0]) else runs
    if len(given) < 2:
        raise InputError("Give two or more runs to merge, or their folders.")
    names = [str(run) if isinstance(run, str | PathLike) else f"run {n}" for n, run in enumerate(given, 1)]
    results = [load(run) if isinstance(run, str | PathLike) else run for run in given]
    simulations = [_simulation(name, result) for name, result in zip(names, results, strict=True)]
    question = simulations[0].question
    for name, simulation in zip(names[1:], simulations[1:], strict=True):
        if difference := _difference(question, simulation.question):
            raise InputError(f"{names[0]} and {name} can't be merged: they differ in {difference}.")
    parts = [(name, run) for name, simulation in zip(names, simulations, strict=True) for run in runs_of(simulation)]
    seed, uses = Counter(run.seed for _, run in parts).most_common(1)[0]
    if uses > 1:
        sharing = " and ".join(name for name, run in parts if run.seed == seed)
        raise InputError(f"{sharing} share the seed {seed}, so the same families would count twice. Use other seeds.")
    pooled = pool(question, [run for _, run in parts])
    if all(isinstance(result, Validation) for result in results):
        return _validation(results, pooled, against)
    if against is not None:
        raise InputError("against is for merging validations, but some of these runs are simulations.")
    return pooled


def _record(folder: Path) -> dict[str, Any]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the output folder of a finished run.")
    if not (record := read_record(folder)):
        raise InputError(f"{folder} has no {RECORD} that kinloss wrote, so it is not the folder of a finished run.")
    version = record["format_version"]
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{folder} was saved by a later kinloss, in format {version}, and this one reads formats up to "
            f"{FORMAT_VERSION}. Upgrade kinloss to open it."
        )
    if version not in range(1, FORMAT_VERSION + 1) or not isinstance(record.get("files"), list):
        raise InputError(f"{folder / RECORD} is not as kinloss wrote it. Copy it again, or repeat the run.")
    return record


def _present(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"{path} is missing. Copy the whole folder, or repeat the run.")
    return path


def _is_several(runs: Any) -> bool:
    return isinstance(runs, Iterable) and not isinstance(runs, str)


def _simulation(name: str, result: Any) -> Simulation:
    simulation = result.simulation if isinstance(result, Validation) else result
    if isinstance(simulation, Population):
        raise InputError(f"{name} is of whole populations, which can't be merged. Run it with more replicates instead.")
    if type(simulation) not in (Simulation, Merged, Unrepeatable):
        kind = result.record.get("result") if isinstance(result, Saved) else type(simulation).__name__
        raise InputError(f"{name} is a {kind}, but only simulations of families and their validations can be merged.")
    return simulation


def _difference(one: Question, other: Question) -> str:
    """The options, or else the parts of the rates, in which two questions differ."""
    theirs: dict[str, Any] = dict(other.options)
    options = [name for name, value in one.options.items() if value != theirs[name]]
    rates = [name for name in RATE_PARTS if not np.array_equal(getattr(one.rates, name), getattr(other.rates, name))]
    return ", ".join(options) or (f"their rates ({', '.join(rates)})" if rates else "")


def _validation(results: list[Validation], pooled: Simulation, against: Any) -> Validation:
    first = results[0]
    settings: dict[str, set[Any]] = {
        "tolerance": {result.approximations.tolerance for result in results},
        "exact": {result.exact is None for result in results},
        "against": {result.means.against for result in results},
    }
    if differing := [name for name, values in settings.items() if len(values) > 1]:
        raise InputError(
            f"These validations differ in {', '.join(differing)}. To pool their families all the same, merge "
            "their `.simulation`s."
        )
    if against is None and first.means.against != Checks.against:
        raise InputError(f"These validations tested {first.means.against}. Give that table again, as `against`.")
    theirs = None if against is None else read_means(against, pooled.question)
    result = compared(first.projection, pooled, first.exact, theirs, first.approximations.tolerance)
    return result if theirs else replace(result, means=replace(result.means, notes=first.means.notes))
