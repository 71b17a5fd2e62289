"""Saving a result as an output folder."""

import threading
from os import PathLike
from pathlib import Path
from typing import Any

from kin_inputs.tidy import causes_table, rates_table
from kinloss.archive import write_archive
from kinloss.contents import contents_of
from kinloss.csv_files import text_columns, write_csv
from kinloss.files import staged, write_record
from kinloss.record import record
from kinloss.tables import tables
from kinloss.validation import Validation

DIGITS = 12
RESULT = "result.npz"
_DRAWING = threading.Lock()  # matplotlib can't draw on two threads at once, and a Dask worker may have several


def save(result: Any, folder: str | PathLike[str], *, force: bool = False, command: str | None = None) -> Path:
    """Write a result's tables, its inputs, run.json, result.npz for `load` and, for a validation, report.html.

    The folder appears whole or not at all. One that holds anything else is refused, unless `force` is set.
    `command` is recorded as the way to repeat the run.
    """
    return save_run(result, folder, None, force=force, command=command)


def save_run(
    result: Any, folder: str | PathLike[str], fingerprint: str | None, *, force: bool, command: str | None = None
) -> Path:
    """As `save`, but a run replaces an earlier one with the same `fingerprint`."""
    found, rates, folder = tables(result), result.question.rates, Path(folder).expanduser()
    inputs = {"rates.csv": rates_table(rates), "causes.csv": causes_table(rates)}
    with staged(folder, force=force, fingerprint=fingerprint) as new:
        for name, table in (found | inputs).items():
            write_csv(table, new / name, digits=None if name in inputs else DIGITS)
        if contents := contents_of(result):
            write_archive(contents, new / RESULT)
        if isinstance(result, Validation):
            from kinloss.report import render

            with _DRAWING:
                page = render(result, command=command)
            (new / "report.html").write_text(page, encoding="utf-8", errors="replace")
        text = {name: text_columns(table) for name, table in (found | inputs).items()}
        write_record(new, record(result) | {"command": command, "fingerprint": fingerprint, "text_columns": text})
    return folder
