"""Keeping the finished parts of a simulation, so that one that was stopped goes on from there.

Tallies are whole numbers, so the order in which parts are added changes nothing. A checkpoint is their sum
so far, with a mark for each part that is in it: one file for each period or cohort, however many families.
"""

import hashlib
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from time import monotonic

import numpy as np
from numpy.typing import NDArray

from kinloss.archive import DAMAGE, read_archive, write_archive
from kinloss.batches import Batch, is_alone
from kinloss.contents import tally_contents, tally_of
from kinloss.files import sync
from kinloss.record import fingerprint
from microsim.parts import Job, Part, Runner, thread_runner
from microsim.tally import Tally

EVERY = 3.0  # seconds between saves
_WORK_PER_SAVE = 30  # on a slow disk, saves are spaced out to this many times their own length


@dataclass
class _Sum:
    """The parts of one period or cohort, and the tally of those that are done."""

    path: Path
    places: dict[Part, int]
    done: NDArray[np.bool_]
    tally: Tally | None = None


class Checkpoints:
    """A `runner` that saves finished work in `folder`, and starts from what it finds there.

    Use it in a ``with`` block, which saves the latest work if the block ends in an error or with Ctrl-C.
    Files are named by their rates, options and seed, so one run never takes up another's.

    Parameters
    ----------
    runner
        Runs the parts that remain. By default, local threads do.
    every
        Seconds between saves, and so about the most work that a kill can lose.
    resumed
        Called when saved work is first taken up.
    """

    def __init__(
        self,
        folder: str | PathLike[str],
        runner: Runner | None = None,
        *,
        every: float = EVERY,
        resumed: Callable[[], None] | None = None,
    ) -> None:
        self.folder, self._runner = Path(folder), runner or thread_runner(None)
        self._every, self._resumed = every, resumed
        self._unsaved: dict[Path, _Sum] = {}
        self._due = monotonic() + every

    def __enter__(self) -> "Checkpoints":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure:
            with suppress(OSError):  # the error that ended the block is the one to report
                self.save()

    def __call__(self, job: Job, parts: Sequence[Part]) -> Iterator[tuple[Part, Tally]]:
        sums = self._sums(job, parts)
        for one in sums.values():
            if (tally := _restore(one)) is not None:
                if self._resumed:
                    self._resumed()
                    self._resumed = None
                yield Batch.of(job.question, [part for part, place in one.places.items() if one.done[place]]), tally
        left = [part for one in sums.values() for part, place in one.places.items() if not one.done[place]]
        for part, tally in self._runner(job, left):
            one = sums[part.view]
            # Ctrl-C may come in the middle of a sum, which must then not be saved.
            self._unsaved.pop(one.path, None)
            if len(one.places) == 1 and is_alone(job.question, [part]):
                one.tally = tally
            else:
                one.tally = one.tally or Tally.empty(job.question)
                one.tally.add(tally, part.places)
            one.done[[one.places[each] for each in (part.parts if isinstance(part, Batch) else [part])]] = True
            self._unsaved[one.path] = one
            if monotonic() >= self._due:
                self.save()
            yield part, tally
        if self.holds_work:  # a run that was long enough to be saved once is saved whole
            self.save()

    @property
    def holds_work(self) -> bool:
        return any(self.folder.glob("*.npz"))

    def save(self) -> None:
        """Write the sums that have grown. Each file is replaced in one step."""
        start = monotonic()
        for path, one in list(self._unsaved.items()):
            assert one.tally is not None
            _write({"done": one.done, "tally": tally_contents(one.tally)}, path)
            del self._unsaved[path]
            if one.done.all():
                one.tally = None
        self._due = monotonic() + max(self._every, _WORK_PER_SAVE * (monotonic() - start) if self._every else 0)

    def _sums(self, job: Job, parts: Sequence[Part]) -> dict[int, _Sum]:
        settings = {field.name: getattr(job, field.name) for field in fields(job) if field.name != "question"}
        run, by_view = fingerprint(job.question, **settings).encode(), defaultdict(list)
        for part in parts:
            by_view[part.view].append(part)
        sums = {}
        for view, own in by_view.items():
            name = hashlib.sha256(run + np.array(own, "<i8").tobytes()).hexdigest()[:24]
            places = {part: place for place, part in enumerate(own)}
            sums[view] = _Sum(self.folder / f"{name}.npz", places, np.zeros(len(own), bool))
        return sums


def _restore(one: _Sum) -> Tally | None:
    """Take up a saved sum, and return its tally. A damaged one is simulated again."""
    try:
        saved = read_archive(one.path)
        tally, one.done[:] = tally_of(saved["tally"]), saved["done"]
    except (FileNotFoundError, *DAMAGE):
        return None
    one.tally = None if one.done.all() else tally
    return tally


def _write(contents: object, path: Path) -> None:
    scratch = path.with_suffix(f".{uuid.uuid4().hex[:8]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_archive(contents, scratch)
        sync(scratch)
        scratch.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"The work so far could not be saved in {path.parent}: {error.strerror}.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()
