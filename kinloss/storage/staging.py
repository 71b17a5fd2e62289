"""Folders that appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kinloss.storage.folders import SCRATCH, Destination, is_fixed, locked
from kinloss.storage.record import RECORD


def sync(path: Path) -> None:
    """Wait until a file is on the disk. A network file system may report a full disk only now."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def staged(to: Destination) -> Iterator[Path]:
    """Give a scratch folder, whose files go `to` the output folder if the block ends without an error.

    An earlier run's files are replaced. Any other files there are the user's, and stay.
    """
    to.check()
    target = to.folder.resolve()
    try:
        with _scratch(target if (in_place := _must_stay(to, target)) else target.parent) as scratch:
            (new := scratch / "new").mkdir()
            yield new
            coming = sorted(path.relative_to(new) for path in new.rglob("*") if path.is_file())
            for name in coming:
                sync(new / name)
            to.check(coming)  # another run, or a file, may have come meanwhile
            if in_place or _must_stay(to, target):
                # run.json goes first and comes back last, so a folder that has one is whole.
                coming.sort(key=lambda name: name == Path(RECORD))
                going = [name for name in dict.fromkeys(to.replaceable()) if (target / name).is_file()]
                _move([(target / n, scratch / "old" / n) for n in going] + [(new / n, target / n) for n in coming])
            else:
                _move([(target, scratch / "old")] * target.exists() + [(new, target)])
    except OSError as error:
        reason = f"{to.folder} could not be written, and is as it was: {error.strerror or error}."
        raise (OSError(error.errno, reason) if error.errno else OSError(reason)) from error


def _must_stay(to: Destination, target: Path) -> bool:
    """Whether a folder can't be swapped for another, for its place or for holding more than a run's files."""
    if not target.is_dir():
        return False
    own = set(to.replaceable())
    own |= {parent for name in own for parent in name.parents}
    return is_fixed(target) or any(path.relative_to(target) not in own for path in target.rglob("*"))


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
    for left in parent.glob(f"{SCRATCH}*"):
        # A run locks its folder before it makes `new`. One with `old` holds files that exist nowhere else.
        if (left / "new").exists() and not (left / "old").exists():
            with locked(left / "lock") as abandoned:
                pass
            if abandoned:
                shutil.rmtree(left, ignore_errors=True)
    (scratch := parent / f"{SCRATCH}{uuid.uuid4().hex[:12]}").mkdir()
    try:
        with locked(scratch / "lock"):
            yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
