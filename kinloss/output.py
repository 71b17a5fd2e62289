"""Saving a result as an output folder."""

import hashlib
import json
import platform
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from kin_inputs.question import Question
from kin_inputs.tidy import causes_table, rates_table
from kinloss import __version__
from kinloss.files import RECORD, staged, write_csv
from kinloss.tables import tables
from kinloss.validation import Validation
from microsim.simulation import Simulation

FORMAT_VERSION = 1
DIGITS = 12
_LIBRARIES = ("numpy", "numba", "pandas", "scipy", "xarray", "matplotlib")


def save(
    result: Any,
    folder: str | PathLike[str],
    *,
    force: bool = False,
    command: str | None = None,
    fingerprint: str | None = None,
) -> Path:
    """Write a result's tables, its inputs, run.json and, for a validation, report.html.

    The folder appears whole or not at all. One that holds anything else is refused, unless `force` is set.
    `command` is recorded as the way to repeat the run. A run replaces one with the same `fingerprint`.
    """
    found, rates = tables(result), result.question.rates
    with staged(Path(folder), force=force, fingerprint=fingerprint) as new:
        for name, table in found.items():
            write_csv(table, new / name, digits=DIGITS)
        write_csv(rates_table(rates), new / "rates.csv")
        write_csv(causes_table(rates), new / "causes.csv")
        if isinstance(result, Validation):
            from kinloss.report import render

            (new / "report.html").write_text(render(result, command=command), encoding="utf-8")
        files = sorted(path.name for path in new.iterdir())
        written = record(result) | {"command": command, "fingerprint": fingerprint, "files": files}
        (new / RECORD).write_text(json.dumps(written, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    return Path(folder)


def record(result: Any) -> dict[str, Any]:
    """What run.json says of a result: where it came from, and its verdict."""
    question: Question = result.question
    simulation = result if isinstance(result, Simulation) else getattr(result, "simulation", None)
    versions = {"kinloss": __version__, "python": platform.python_version()}
    options: dict[str, Any] = dict(question.options)
    options |= {name: getattr(result, name) for name in ("sex_kin", "since") if hasattr(result, name)}
    if isinstance(result, Validation):
        options |= {"tolerance": result.approximations.tolerance, "exact": result.exact is not None}
    return {
        "format_version": FORMAT_VERSION,
        "result": type(result).__name__,
        "name": question.rates.name,
        "options": options,
        "notes": list(question.notes),
        "inputs": [{"file": name, "sha256": digest} for name, digest in question.rates.sources],
        "versions": versions | {name: version(name) for name in _LIBRARIES},
        **{name: getattr(simulation, name, None) for name in ("seed", "families", "lives")},
        "verdict": result.means.verdict if isinstance(result, Validation) else None,
    }


def fingerprint(question: Question, **settings: Any) -> str:
    """A digest of everything that decides a run's result."""
    rates = question.rates
    digest = hashlib.sha256(repr((__version__, question.options, rates.years, rates.causes, settings)).encode())
    for name in ("survival", "fertility", "cause_shares", "female_share", "population", "parent_ages"):
        array = getattr(rates, name)
        digest.update(b"none" if array is None else repr(array.shape).encode() + array.tobytes())
    return digest.hexdigest()
