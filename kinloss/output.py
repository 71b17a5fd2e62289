"""Saving a result as an output folder."""

import hashlib
import platform
import threading
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from kin_inputs.question import Question
from kin_inputs.tidy import causes_table, rates_table
from kinloss import __version__
from kinloss.archive import write_archive
from kinloss.contents import contents_of
from kinloss.csv_files import text_columns, write_csv
from kinloss.files import staged, write_record
from kinloss.tables import tables
from kinloss.validation import Validation
from microsim.population.result import Population
from microsim.simulation import Simulation

FORMAT_VERSION = 1
DIGITS = 12
RESULT = "result.npz"
RATE_PARTS = ("years", "causes", "survival", "fertility", "cause_shares", "female_share", "population", "parent_ages")
_DRAWING = threading.Lock()  # matplotlib can't draw on two threads at once, and a Dask worker may have several
_LIBRARIES = ("numpy", "numba", "pandas", "scipy", "xarray", "matplotlib")


def save(
    result: Any,
    folder: str | PathLike[str],
    *,
    force: bool = False,
    command: str | None = None,
    fingerprint: str | None = None,
) -> Path:
    """Write a result's tables, its inputs, run.json, result.npz for `load` and, for a validation, report.html.

    The folder appears whole or not at all. One that holds anything else is refused, unless `force` is set.
    `command` is recorded as the way to repeat the run. A run replaces one with the same `fingerprint`.
    """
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


def record(result: Any) -> dict[str, Any]:
    """What run.json says of a result: where it came from, and its verdict."""
    question: Question = result.question
    simulation = result if isinstance(result, Simulation) else getattr(result, "simulation", None)
    options: dict[str, Any] = dict(question.options)
    options |= {name: getattr(result, name) for name in ("sex_kin", "since") if hasattr(result, name)}
    options |= simulation.settings if isinstance(simulation, Population) else {}
    if losses := getattr(getattr(result, "by_age", result), "losses", None):
        options |= {"kin": list(losses.kin), "focal_sex": list(losses.focal_sexes)}
    checks = result.check() if simulation and hasattr(result, "check") else None
    if isinstance(result, Validation):
        checks = result.means
        options |= {"tolerance": result.approximations.tolerance, "exact": result.exact is not None}
    return {
        "format_version": FORMAT_VERSION,
        "result": type(result).__name__,
        "name": question.rates.name,
        "options": options,
        "notes": list(question.notes),
        "inputs": [{"file": name, "sha256": digest} for name, digest in question.rates.sources],
        "versions": versions(),
        **{name: getattr(simulation, name, None) for name in ("seed", "families", "lives")},
        "verdict": checks.verdict if checks else None,
    }


def versions() -> dict[str, str]:
    ours = {"kinloss": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in _LIBRARIES}


def fingerprint(question: Question, **settings: Any) -> str:
    """A digest of everything that decides a run's result. A setting that is a file counts by what it holds."""
    given = sorted((name, _plain(value)) for name, value in settings.items() if value is not None)
    digest = hashlib.sha256(repr((__version__, question.options, given)).encode())
    for name in RATE_PARTS:
        part = getattr(question.rates, name)
        is_array = isinstance(part, np.ndarray)
        digest.update(repr(part.shape).encode() + part.tobytes() if is_array else repr(part).encode())
    return digest.hexdigest()


def _plain(setting: Any) -> Any:
    if isinstance(setting, Path) and setting.is_file():
        with setting.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return int(setting) if isinstance(setting, float) and setting.is_integer() else setting
