"""run.json: where a folder's result came from, and which files are its own."""

import hashlib
import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.rates import Rates
from kinloss import __version__
from kinloss.storage.csv_files import read_csv

Record = dict[str, Any]

RECORD = "run.json"
FORMAT_VERSION = 2
AGAIN = "Copy it again, or repeat the run."
_LIBRARIES = ("numpy", "numba", "pandas", "scipy", "xarray", "matplotlib")


def rates_record(rates: Rates) -> Record:
    """Where rates came from."""
    return {
        "result": "Rates",
        "name": rates.name,
        "notes": list(rates.notes),
        "inputs": [{"file": name, "sha256": digest} for name, digest in rates.sources],
        "versions": versions(),
    }


def versions() -> dict[str, str]:
    ours = {"kinloss": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in _LIBRARIES}


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_record(folder: Path, record: Record) -> None:
    """Write run.json, which also lists the files that are in `folder` now, as the run's own, with their hashes."""
    files = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    ours = {"format_version": FORMAT_VERSION, "files": files, "sha256": {n: file_hash(folder / n) for n in files}}
    text = json.dumps({"format_version": None} | record | ours, indent=2, ensure_ascii=False)
    # A file's name may hold bytes that aren't UTF-8. They become JSON's own escapes.
    (folder / RECORD).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def read_record(folder: Path) -> Record:
    """A folder's run.json, or nothing if it has none that kinloss wrote."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and "format_version" in record else {}


def own_files(folder: Path) -> list[Path]:
    """The files of the run in a folder, run.json first. It may have been edited, so only those inside count."""
    if not (record := read_record(folder)):
        return []
    listed, folder = record.get("files"), folder.resolve()
    names = [Path(name) for name in listed if isinstance(name, str)] if isinstance(listed, list) else []
    return [Path(RECORD), *(n for n in names if not n.is_absolute() and (folder / n).resolve() == folder / n)]


def changed_files(folder: Path, record: Record, names: list[str]) -> list[str]:
    """Those of `names` that are there, but not as they were written. Format 1 has no hashes, so it has none."""
    hashes = record.get("sha256", {})
    return [n for n in names if n in hashes and (folder / n).is_file() and file_hash(folder / n) != hashes[n]]


def opened_record(folder: Path) -> Record:
    """The record of a folder that is to be loaded, once its tables are known to be as they were written."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the output folder of a finished run.")
    if not (record := read_record(folder)):
        raise InputError(f"{folder} has no {RECORD} that kinloss wrote, so it is not the folder of a finished run.")
    saved = record["format_version"]
    if isinstance(saved, int) and saved > FORMAT_VERSION:
        raise InputError(
            f"{folder} was saved by a later kinloss, in format {saved}, and this one reads formats up to "
            f"{FORMAT_VERSION}. Upgrade kinloss to open it."
        )
    listed = isinstance(record.get("files"), list) and (saved == 1 or isinstance(record.get("sha256"), dict))
    if saved not in range(1, FORMAT_VERSION + 1) or not listed:
        raise InputError(f"{folder / RECORD} is not as kinloss wrote it. {AGAIN}")
    # A study's cases are checked as each is opened.
    numbers = [name.name for name in own_files(folder) if name.suffix in (".csv", ".npz") and len(name.parts) == 1]
    _refuse_changed(folder, record, numbers)
    return record


def load_table(folder: Path, record: Record, name: str) -> pd.DataFrame:
    """One of a folder's CSV files, whose text columns its `record` names."""
    _refuse_changed(folder, record, [name])
    try:
        return read_csv(present(folder / name), record.get("text_columns", {}).get(name, ["sex", "cause"]))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{folder / name} is not as kinloss wrote it ({error}). {AGAIN}") from None


def present(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"{path} is missing. Copy the whole folder, or repeat the run.")
    return path


def _refuse_changed(folder: Path, record: Record, names: list[str]) -> None:
    if changed := changed_files(folder, record, names):
        others = f" The same goes for {', '.join(changed[1:])}." if changed[1:] else ""
        raise InputError(
            f"{folder / changed[0]} is damaged: it was cut short or changed after the run wrote it.{others} {AGAIN}"
        )
