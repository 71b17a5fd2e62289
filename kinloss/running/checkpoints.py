"""Keeping the finished parts of a simulation, so that one that was stopped goes on from there.

Tallies are whole numbers, so the order in which parts are added changes nothing. A checkpoint is their sum
so far, with a mark for each part that is in it: one file for each period or cohort, however many families.
Other work that comes in pieces is kept as the outcomes of those pieces, in order.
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
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinloss.running.batches import Batch, is_alone
from kinloss.running.work import Map, Outcome, Task, spread
from kinloss.storage.archive import DAMAGE, read_archive, write_archive
from kinloss.storage.contents import tally_contents, tally_of
from kinloss.storage.fingerprint import digest, fingerprint
from kinloss.storage.staging import sync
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
        self._pieces: dict[Path, list[object]] = {}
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
                self._take_up()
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

    def map(self, key: str, function: Callable[[Task], Outcome], tasks: Sequence[Task], here: Map) -> Iterator[Outcome]:
        """As `Spreader.map`. A file holds the outcomes from some task on, and is named by `key` and that task."""

        def path(first: int) -> Path:
            return self.folder / f"{digest([key, len(tasks), first])[:24]}.npz"

        done = 0
        while done < len(tasks) and (saved := _saved_pieces(path(done))):
            self._take_up()
            yield from saved
            done += len(saved)
        self._pieces.pop(current := path(done), None)
        for place, outcome in enumerate(spread(self._runner, key, function, tasks[done:], here), done):
            if current not in self._pieces:
                current = path(place)
            self._pieces.setdefault(current, []).append(outcome)
            if monotonic() >= self._due:
                self.save()
            yield outcome

    def _take_up(self) -> None:
        if self._resumed:
            self._resumed()
            self._resumed = None

    @property
    def holds_work(self) -> bool:
        return any(self.folder.glob("*.npz"))

    def save(self) -> None:
        """Write the sums that have grown, and the new pieces. Each file is replaced in one step."""
        start = monotonic()
        for path, one in list(self._unsaved.items()):
            assert one.tally is not None
            _write({"done": one.done, "tally": tally_contents(one.tally)}, path)
            del self._unsaved[path]
            if one.done.all():
                one.tally = None
        for path, outcomes in list(self._pieces.items()):
            _write(outcomes, path)
            del self._pieces[path]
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


def _saved_pieces(path: Path) -> list[Any]:
    """Damaged ones are made again."""
    try:
        return list(read_archive(path))
    except (FileNotFoundError, *DAMAGE):
        return []


def _write(contents: object, path: Path) -> None:
    scratch = path.with_suffix(f".{uuid.uuid4().hex[:8]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_archive(contents, scratch)
        sync(scratch)
        scratch.replace(path)
    except FileNotFoundError:
        pass  # the same run, started twice, has finished and cleared the folder
    except OSError as error:
        raise OSError(error.errno, f"The work so far could not be saved in {path.parent}: {error.strerror}.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()
