"""Saving a result as an output folder, and opening it again."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

from kin_inputs.errors import InputError
from kin_inputs.question import Question
from kinloss.bereavement import Bereavement, ChildLoss, Multiplier, Orphanhood
from kinloss.report import render
from kinloss.results.exact import Exact
from kinloss.results.gap import Gap
from kinloss.results.merged import simulation_of
from kinloss.results.population import Population
from kinloss.results.projection import Projection
from kinloss.results.result import STAGE_INPUTS, Result
from kinloss.results.saved import Saved
from kinloss.results.validation import Validation
from kinloss.storage.archive import DAMAGE, read_archive, write_archive
from kinloss.storage.contents import Contents, question_contents, question_of
from kinloss.storage.csv_files import text_columns, write_csv
from kinloss.storage.folders import Destination
from kinloss.storage.numerals import DIGITS
from kinloss.storage.record import AGAIN, RECORD, Record, load_table, present, write_record
from kinloss.storage.staging import staged
from kinloss.uncertainty.result import Uncertainty

RESULT, REPORT = "result.npz", "report.html"
_IN_FULL = [f"{name}.csv" for name in ("rates", "causes", *STAGE_INPUTS)]
ALWAYS = (RESULT, REPORT, RECORD)  # in every result's folder, beside its tables

# How each kind of result is made again from result.npz, by its name in run.json.
KINDS: dict[str, Callable[[Question, Contents], Result]] = {
    "Projection": Projection.from_contents,
    "Exact": Exact.from_contents,
    **dict.fromkeys(("Simulation", "Merged", "Unrepeatable"), simulation_of),
    **dict.fromkeys(("Population", "Regrown"), Population.from_contents),
    "Gap": Gap.from_contents,
    "Validation": Validation.from_contents,
    "Bereavement": Bereavement.from_contents,
    "Multiplier": Multiplier.from_contents,
    "Orphanhood": Orphanhood.from_contents,
    "ChildLoss": ChildLoss.from_contents,
}


def save(result: Result, folder: str | PathLike[str], *, force: bool = False, command: str | None = None) -> Path:
    """Write a result's tables, its inputs, run.json, report.html, and result.npz for `load`.

    Parameters
    ----------
    result
        What any of kinloss's commands returned.
    folder
        It appears whole or not at all. One that holds anything else is refused, unless `force` is set.
    force
        Replace the run that is there. The result's input files, and any files of your own, are never replaced.
    command
        Recorded as the way to repeat the run.

    Returns
    -------
    Path
        The folder.
    """
    if not isinstance(result, Result):
        raise InputError(f"{type(result).__name__} is not a result that can be saved.")
    to = Destination(Path(folder).expanduser(), force, inputs=result.files)
    save_to(result, to, command)
    return to.folder


def save_to(result: Result, to: Destination, command: str | None = None) -> None:
    """As `save`, but a run replaces an earlier one with the destination's fingerprint."""
    to.check([*result.tables, *ALWAYS])
    intervals = {"uncertainty": result.uncertainty.contents()} if result.uncertainty else {}
    contents = question_contents(result.question) | result.contents() | intervals
    with staged(to) as new, ExitStack() as stack:
        # Compressing and joining cells leave Python free to make the report.
        beside = ThreadPoolExecutor(2)
        stack.callback(beside.shutdown, cancel_futures=True)
        writing = [beside.submit(write_archive, contents, new / RESULT)]
        for name, table in result.tables.items():
            writing.append(beside.submit(write_csv, table, new / name, digits=None if name in _IN_FULL else DIGITS))
        (new / REPORT).write_text(render(result, command=command), encoding="utf-8", errors="replace")
        for one in writing:
            one.result()
        text = {name: text_columns(table) for name, table in result.tables.items()}
        write_record(new, result.record | {"command": command, "fingerprint": to.fingerprint, "text_columns": text})


def reopen(folder: Path, record: Record) -> Result | Saved:
    """The result in a folder whose `record` has been checked, or its tables if it has no result.npz."""
    if RESULT not in record["files"] or record.get("result") not in KINDS:
        names = [name for name in record["files"] if name.endswith(".csv") and Path(name).name == name]
        return Saved({name: load_table(folder, record, name) for name in names}, record)
    try:
        contents = read_archive(present(folder / RESULT))
        result = KINDS[record["result"]](question_of(contents), contents)
        if "uncertainty" in contents:
            result.with_uncertainty(Uncertainty.from_contents(result.question, contents["uncertainty"]))
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{folder / RESULT} is damaged ({error}). {AGAIN}") from None
    vars(result)["record"] = record  # a cached property, so the saved record stands in for a new one
    return result
