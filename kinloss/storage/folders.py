"""Choosing an output folder, and refusing one in which something would be lost."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from kin_inputs.errors import InputError
from kinloss.storage.record import own_files, read_record

DEFAULT_FOLDER = "kinloss-results"
UNFINISHED = "kinloss-unfinished"
SCRATCH = ".kinloss-writing-"
_CLAIM = ".kinloss-claim-"
_LITTER = (".ds_store", "thumbs.db", "desktop.ini")  # what Finder and Explorer leave in a folder that they show


@dataclass(frozen=True)
class Destination:
    """An output folder, and what may be replaced in it.

    The run there is replaced if it has this `fingerprint`, or by `force`. Its run.json lists the files that
    are its own. No other file is ever replaced, and nor is one of `inputs`.
    """

    folder: Path
    force: bool = False
    fingerprint: str | None = None
    inputs: tuple[Path, ...] = ()

    @property
    def is_free(self) -> bool:
        """Whether the folder is absent, empty, or holds the run with this `fingerprint`."""
        if not self.folder.is_dir():
            return not self.folder.exists()
        return all(_is_nobodys(path) for path in self.folder.iterdir()) or (
            self.fingerprint is not None and read_record(self.folder).get("fingerprint") == self.fingerprint
        )

    def replaceable(self) -> list[Path]:
        """The earlier run's files, within the folder, apart from any that this run reads."""
        return [name for name in own_files(self.folder) if not self._is_input(self.folder / name)]

    def check(self, coming: Iterable[str | Path] = ()) -> None:
        """Refuse a folder that can't be written, or in which the files that are `coming` would cause a loss."""
        folder = self.folder
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, so {folder} can't be the output folder. Choose another with --out.")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"{nearest} can't be written to. Choose another output folder with --out.")
        ours = set(self.replaceable())
        for name in map(Path, coming):
            blocking = [above for above in name.parents if (folder / above).is_file() and above not in ours]
            for path in [
                folder / one for one in (*blocking, name) if one not in ours and os.path.lexists(folder / one)
            ]:
                whose = "is an input of this run" if self._is_input(path) else "was not written by the run there"
                raise InputError(
                    f"{path} {whose}, and the output would replace it. That is never done, even with --force. "
                    "Choose another folder with --out."
                )
        if not self.force and not self.is_free:
            held = "another run" if read_record(folder) else "other files"
            raise InputError(f"{folder} already holds {held}. Choose another folder with --out, or use --force.")

    def _is_input(self, path: Path) -> bool:
        return path.exists() and any(one.exists() and path.samefile(one) for one in self.inputs)


@contextmanager
def chosen_folder(given: str | os.PathLike[str] | None, usable: Callable[[Path], bool]) -> Iterator[Path]:
    """The folder `given` or else the first of kinloss-results, kinloss-results-2, ... that is `usable`.

    A default folder is claimed until the block ends, so runs that start together take different ones.
    """
    if given is not None:
        yield Path(given).expanduser()
        return
    for number in count(1):
        folder = Path(DEFAULT_FOLDER + (f"-{number}" if number > 1 else ""))
        if usable(folder):
            with locked(Path(_CLAIM + folder.name).absolute()) as free:
                if free is not False and usable(folder):
                    yield folder
                    return


@contextmanager
def locked(path: Path) -> Iterator[bool | None]:
    """True if the lock was had, False if another run has it, and None where files can't be locked.

    The system frees a lock when its process ends, however that happens.
    """
    lock = FileLock(path, blocking=False)
    held: bool | None = True
    try:
        lock.acquire()
    except Timeout:
        held = False
    except (OSError, NotImplementedError):
        held = None
    try:
        yield held
    finally:
        if held:
            with suppress(OSError):  # Windows can't remove an open file, and there the release does it
                path.unlink()
            lock.release()


def unfinished_folder(folder: Path) -> Path:
    """Where the work for an output folder waits until it is done: beside it, or failing that inside."""
    target = folder.resolve()
    return (target if is_fixed(target) else target.parent) / UNFINISHED


def work_folder(unfinished: Path, fingerprint: str) -> Path:
    """One run's place in an `unfinished_folder`."""
    return unfinished / fingerprint[:16]


def discard(work: Path) -> None:
    """Remove one run's unfinished work, and the folder for such work if nothing else is in it."""
    shutil.rmtree(work, ignore_errors=True)
    with suppress(OSError):
        work.parent.rmdir()


def is_fixed(target: Path) -> bool:
    """Whether it would be wrong, or impossible, to write beside a folder."""
    # Path.is_mount raises on Windows before Python 3.12.
    return target.is_dir() and (
        Path.cwd().resolve().is_relative_to(target) or os.path.ismount(target) or not os.access(target.parent, os.W_OK)
    )


def _is_nobodys(path: Path) -> bool:
    return path.name == UNFINISHED or path.name.startswith((SCRATCH, _CLAIM, "._")) or path.name.lower() in _LITTER
