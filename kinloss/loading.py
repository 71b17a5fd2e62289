"""Reopening output folders."""

from os import PathLike
from pathlib import Path
from typing import Any

from kinloss.saving import reopen
from kinloss.storage.record import opened_record
from kinloss.study import Study


def load(folder: str | PathLike[str]) -> Any:
    """Reopen an output folder of this release or an earlier one. Nothing in it is run as code.

    Parameters
    ----------
    folder
        One that a command or `save` wrote. A table that has since been cut or changed is refused by name.

    Returns
    -------
    Result, Study or Saved
        What was saved, with its numbers and checks. Each has `tables`, `record`, `verdict` and `figures`. A folder
        without result.npz, such as one from ``kinloss rates``, gives a `Saved`.
    """
    path = Path(folder).expanduser()
    record = opened_record(path)
    return Study(path.resolve(), record) if record.get("result") == "Study" else reopen(path, record)
