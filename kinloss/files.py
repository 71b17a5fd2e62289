"""Writing tables, and folders that appear whole or not at all."""

import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from kin_inputs.errors import InputError

RECORD = "run.json"
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: Path, *, digits: int | None = None) -> None:
    """Write UTF-8 CSV, with numbers in full unless `digits` is given.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which keeps it text.
    """
    changed = {}
    for name, column in table.items():
        if not pd.api.types.is_numeric_dtype(column):
            risky = [v for v in column.unique() if isinstance(v, str) and v.lstrip("'").startswith(_FORMULA)]
            if risky:
                changed[name] = column.astype(object).replace({value: f"'{value}" for value in risky})
    number = None if digits is None else f"%.{digits}g"
    table.assign(**changed).to_csv(path, index=False, float_format=number, encoding="utf-8", lineterminator="\n")


def read_record(folder: Path) -> dict[str, Any]:
    """A folder's run.json, or nothing if it has none that kinloss wrote."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and "format_version" in record else {}


def is_free(folder: Path, fingerprint: str | None = None) -> bool:
    """Whether `folder` is absent, empty, or holds the run with this `fingerprint`."""
    if not folder.is_dir():
        return not folder.exists()
    return not any(folder.iterdir()) or (
        fingerprint is not None and read_record(folder).get("fingerprint") == fingerprint
    )


def check_folder(folder: Path, *, force: bool = False, fingerprint: str | None = None) -> None:
    """Refuse a folder whose contents would be lost."""
    blocking = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not blocking.is_dir():
        raise InputError(f"{blocking} is a file, so {folder} can't be the output folder. Choose another with --out.")
    if not force and not is_free(folder, fingerprint):
        held = "another run" if read_record(folder) else "other files"
        raise InputError(f"{folder} already holds {held}. Choose another folder with --out, or use --force.")


@contextmanager
def staged(folder: str | Path, *, force: bool = False, fingerprint: str | None = None) -> Iterator[Path]:
    """Give a scratch folder, whose files become `folder` if the block ends without an error.

    An earlier run's files are replaced. Any other files there are the user's, and stay.
    """
    check_folder(Path(folder), force=force, fingerprint=fingerprint)
    target = Path(folder).resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    earlier = {RECORD, *read_record(target).get("files", ())}
    in_place = target.exists() and (
        target == Path.cwd() or target.is_mount() or any(path.name not in earlier for path in target.iterdir())
    )
    scratch = (target if in_place else target.parent) / f".{target.name}-{uuid.uuid4().hex[:8]}"
    (new := scratch / "new").mkdir(parents=True)
    try:
        yield new
        if in_place:
            # run.json goes first and comes back last, so a folder that has one is whole.
            for path in sorted(target.iterdir(), key=lambda path: path.name != RECORD):
                if path.name in earlier and path.is_file():
                    path.unlink()
            for path in sorted(new.iterdir(), key=lambda path: path.name == RECORD):
                path.replace(target / path.name)
        else:
            if target.exists():
                target.rename(scratch / "old")
            new.rename(target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
