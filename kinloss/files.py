"""Folders that appear whole or not at all."""

import json
import os
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from kin_inputs.errors import InputError
from kinloss.csv_files import write_csv as write_csv

RECORD = "run.json"
DEFAULT_FOLDER = "kinloss-results"
UNFINISHED = "kinloss-unfinished"
_SCRATCH = ".kinloss-writing-"


def read_record(folder: Path) -> dict[str, Any]:
    """A folder's run.json, or nothing if it has none that kinloss wrote."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and "format_version" in record else {}


def write_record(folder: Path, record: dict[str, Any]) -> None:
    """Write run.json, which also lists the files that are in `folder` now, as the run's own."""
    files = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    text = json.dumps(record | {"files": files}, indent=2, ensure_ascii=False)
    # A file's name may hold bytes that aren't UTF-8. They become JSON's own escapes.
    (folder / RECORD).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def is_free(folder: Path, fingerprint: str | None = None) -> bool:
    """Whether `folder` is absent, empty, or holds the run with this `fingerprint`."""
    if not folder.is_dir():
        return not folder.exists()
    return all(_is_work(path) for path in folder.iterdir()) or (
        fingerprint is not None and read_record(folder).get("fingerprint") == fingerprint
    )


def check_folder(folder: Path, *, force: bool = False, fingerprint: str | None = None) -> None:
    """Refuse a folder whose contents would be lost, or that can't be written."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so {folder} can't be the output folder. Choose another with --out.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} can't be written to. Choose another output folder with --out.")
    if not force and not is_free(folder, fingerprint):
        held = "another run" if read_record(folder) else "other files"
        raise InputError(f"{folder} already holds {held}. Choose another folder with --out, or use --force.")


def default_folder(usable: Callable[[Path], bool]) -> Path:
    """The first of kinloss-results, kinloss-results-2, ... that is `usable`."""
    return next(filter(usable, (Path(DEFAULT_FOLDER + (f"-{n}" if n > 1 else "")) for n in count(1))))


def unfinished_folder(folder: Path) -> Path:
    """Where the work for an output folder waits until it is done: beside it, or failing that inside."""
    target = folder.resolve()
    return (target if _is_fixed(target) else target.parent) / UNFINISHED


def work_folder(unfinished: Path, fingerprint: str) -> Path:
    """One run's place in an `unfinished_folder`."""
    return unfinished / fingerprint[:16]


def discard(work: Path) -> None:
    """Remove one run's unfinished work, and the folder for such work if nothing else is in it."""
    shutil.rmtree(work, ignore_errors=True)
    with suppress(OSError):
        work.parent.rmdir()


def sync(path: Path) -> None:
    """Wait until a file is on the disk. A network file system may report a full disk only now."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def staged(folder: str | Path, *, force: bool = False, fingerprint: str | None = None) -> Iterator[Path]:
    """Give a scratch folder, whose files become `folder` if the block ends without an error.

    An earlier run's files are replaced. Any other files there are the user's, and stay.
    """
    check_folder(Path(folder), force=force, fingerprint=fingerprint)
    target = Path(folder).resolve()
    try:
        with _scratch(target if (in_place := _must_stay(target)) else target.parent) as scratch:
            (new := scratch / "new").mkdir()
            yield new
            for path in filter(Path.is_file, new.rglob("*")):
                sync(path)
            check_folder(Path(folder), force=force, fingerprint=fingerprint)  # another run may have come meanwhile
            if in_place or _must_stay(target):
                _move(_file_by_file(new, target, scratch / "old"))
            else:
                _move([(target, scratch / "old")] * target.exists() + [(new, target)])
    except OSError as error:
        reason = f"{folder} could not be written, and is as it was: {error.strerror or error}."
        raise (OSError(error.errno, reason) if error.errno else OSError(reason)) from error


def _is_work(path: Path) -> bool:
    return path.name == UNFINISHED or path.name.startswith(_SCRATCH)


def _is_fixed(target: Path) -> bool:
    """Whether it would be wrong, or impossible, to write beside a folder."""
    return target.is_dir() and (target == Path.cwd() or target.is_mount() or not os.access(target.parent, os.W_OK))


def _must_stay(target: Path) -> bool:
    """Whether a folder can't be swapped for another, for its place or for holding more than a run's files."""
    if not target.is_dir():
        return False
    own = {Path(RECORD), *_listed(target)}
    own |= {parent for name in own for parent in name.parents}
    return _is_fixed(target) or any(path.relative_to(target) not in own for path in target.rglob("*"))


def _listed(target: Path) -> list[Path]:
    """The files of the run in a folder. Its record may have been edited, so only those inside it count."""
    listed = read_record(target).get("files")
    names = [Path(name) for name in listed if isinstance(name, str)] if isinstance(listed, list) else []
    return [name for name in names if not name.is_absolute() and (target / name).resolve() == target / name]


def _file_by_file(new: Path, target: Path, old: Path) -> list[tuple[Path, Path]]:
    """The moves that put the files of `new` in place of an earlier run's.

    run.json goes first and comes back last, so a folder that has one is whole.
    """
    coming = sorted(path.relative_to(new) for path in new.rglob("*") if path.is_file())
    going = [name for name in dict.fromkeys((Path(RECORD), *_listed(target), *coming)) if (target / name).is_file()]
    coming.sort(key=lambda name: name == Path(RECORD))
    return [(target / name, old / name) for name in going] + [(new / name, target / name) for name in coming]


def _move(moves: list[tuple[Path, Path]]) -> None:
    """Make all the moves, or none."""
    begun = []
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, destination))
            source.rename(destination)
    except BaseException:
        for source, destination in reversed(begun):
            if destination.exists() and not source.exists():
                destination.rename(source)
        raise
    for source, _ in moves:
        with suppress(OSError):
            for emptied in source.parents:  # up to the first that still holds something
                emptied.rmdir()


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    """A hidden folder, locked while in use, so that those left by killed runs can be told and removed."""
    parent.mkdir(parents=True, exist_ok=True)
    for left in parent.glob(f"{_SCRATCH}*"):
        # A run locks its folder before it makes `new`. One with `old` holds files that exist nowhere else.
        if (left / "new").exists() and not (left / "old").exists():
            with suppress(OSError), _locked(left) as abandoned:
                if abandoned:
                    shutil.rmtree(left, ignore_errors=True)
    (scratch := parent / f"{_SCRATCH}{uuid.uuid4().hex[:12]}").mkdir()
    try:
        with _locked(scratch):
            yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Whether a lock was had. The system frees it when its process ends, however that happens."""
    with (folder / "lock").open("a") as file:
        held = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                held = True
        yield held
