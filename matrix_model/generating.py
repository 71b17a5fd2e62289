"""The generating function E[z^N] of a count N of Focal's kin, assembled from single lives.

Births are Poisson, so given when each ancestor was born, the lines that hang from them are independent,
and their generating functions multiply. Ancestors' births are then mixed over π.

Under published timing with changing rates, relatives skip a calendar year at each later birth on Focal's
line, so a life depends on the times of those births: its *path*. Each further generation up multiplies the
paths by the number of ages at which one can be a parent. Otherwise the path is always empty.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kin_inputs.counts import Weights
from kin_inputs.errors import InputError
from kin_inputs.kin import KinType
from kin_inputs.question import Question
from kin_inputs.rates import Floats
from matrix_model import lives
from matrix_model.parents import parent_ages

Complexes = NDArray[np.complex128]
Path = tuple[int, ...]
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # `map`, or the same on threads

WIDTH = 64  # lanes worked at once; their tables should stay in the processor's cache
_MOST_PATHS = 5_000


class TooManyPaths(InputError):
    """Distant kin under published timing with changing rates, whose exact distribution would take days."""


class Generator:
    """Evaluates generating functions for one question."""

    def __init__(self, question: Question, each: Map = map) -> None:
        if question.rates.stages is not None:
            raise InputError("Exact distributions don't take stages yet.")
        self.question, self.rates, self.each = question, question.lived_rates, each
        ages = parent_ages(self.rates)
        self.oldest_parent = int(np.flatnonzero(ages.any(axis=(0, 1)))[-1])
        self.parent_ages = ages[..., : self.oldest_parent + 1]
        self.skipping = self.rates.changing and question.timing == "published"

    def chances(self, count: Weights) -> Floats:
        """The chance that a living relative, or a death, counts: (year, sex, age)."""
        if count.memory != 1 or np.ptp(count.by_age * count.chance, axis=0).any():
            raise InputError("Exact distributions can't weight by Focal's age or fade. The simulator can.")
        if not all(np.isin(w, (0, 1)).all() for w in (count.by_age, count.cause, list(count.kin.values()))):
            raise InputError("An exact distribution is of a whole number of kin, so its weights must be 0 or 1.")
        return count.by_age[0] * count.chance[0] * (self.rates.cause_shares @ count.cause)

    def evaluate(
        self,
        types: Sequence[KinType],
        counts: Sequence[Weights],
        view: int,
        which: Any,
        ages: Any,
        z: Complexes,
    ) -> Complexes:
        """G − 1 at each `z` − 1, for the count `counts[which]` of `types` at Focal's age `ages`."""
        depth = max(t.up - (t.branch != "older") for t in types) - 1
        if self.skipping and int(self.parent_ages.any(axis=(0, 1)).sum()) ** depth > _MOST_PATHS:
            raise TooManyPaths(
                "Exact distributions of such distant kin are too slow under published timing with changing "
                "rates. Use consistent timing, or the simulator."
            )
        chances = np.stack([self.chances(count) for count in counts], axis=-1)
        living, yearly = (np.array([c.measure == m for c in counts])[which] for m in ("living", "deaths"))
        since = np.array([-np.inf if c.before_birth else c.since for c in counts])[which]
        windows = (
            np.where(yearly, ages, since),
            np.where(living, -np.inf, ages + yearly),
            np.where(living, ages, np.nan),
        )

        def work(chunk: Any) -> Complexes:
            padded = np.resize(chunk, -(-len(chunk) // 8) * 8)
            first, last, seen = (np.array(window[padded], float) for window in windows)
            counted = np.take(chances, which[padded], axis=-1)
            lanes = self._lanes(types, z[padded], first, last, seen, counted, int(ages[chunk].max()))
            return _Family(self, types, lanes, self.question.birth_row(view, ages[chunk[0]])).whole()[: len(chunk)]

        values, order = np.empty(len(z), complex), np.argsort(ages, kind="stable")
        cohorts = np.split(order, np.flatnonzero(np.diff(ages[order])) + 1) if self.question.periods else [order]
        chunks = [chunk for cohort in cohorts for chunk in np.array_split(cohort, -(-len(cohort) // WIDTH))]
        values[order] = np.concatenate(list((self.each if len(chunks) > 1 else map)(work, chunks)))
        return values

    def _lanes(
        self,
        types: Sequence[KinType],
        z: Complexes,
        first: Floats,
        last: Floats,
        seen: Floats,
        counted: Floats,
        horizon: int,
    ) -> lives.Lanes:
        rates = self.rates
        origin = max(t.up for t in types) * (self.oldest_parent + 1) + 1
        dying = first < last
        return lives.Lanes(
            np.array([z.real, z.imag]),
            first,
            last,
            seen,
            counted,
            origin,
            horizon,
            int(max(first[dying].min(), -origin)) if dying.any() else horizon + 1,
            np.isin(np.arange(-origin, horizon + 1), seen),
            rates.survival,
            rates.fertility,
            np.ascontiguousarray(rates.birth_shares),
            origin + horizon if rates.open_last_age else rates.n_ages - 1,
        )


class _Family:
    """One cohort's family, for one set of lanes. Tables of G − 1 are (time of birth, 2, lane)."""

    def __init__(self, generator: Generator, types: Sequence[KinType], lanes: lives.Lanes, birth_row: int) -> None:
        self.generator, self.types, self.lanes, self.birth_row = generator, set(types), lanes, birth_row
        self.lag = int(generator.question.timing == "consistent")
        self.top = max(t.up for t in types)
        self.times = np.arange(-lanes.origin, lanes.horizon + 1)
        self.nothing = np.empty((0, *lanes.z.shape))
        self.tables: dict[Path, dict[tuple[bool, ...], Floats]] = {}

    def whole(self) -> Complexes:
        """Focal is alive throughout, so her descendants are independent of the rest."""
        question, own, rest = self.generator.question, 0j, 0j
        if len(children := self._newborns(self._pattern(0, ""), ())):
            before = np.empty((self.lanes.horizon + 1, *self.lanes.z.shape))
            lives.births_before(
                self.lanes, self._years(()), 0, question.sexes.index(question.focal_sex), children, before
            )
            own = before[-1, 0] + 1j * before[-1, 1]
        if self.top:
            real, imaginary = self._through_parents(1, (), 0, 1)[self.lanes.origin]
            rest = real + 1j * imaginary
        return np.asarray(own + rest + own * rest)

    def _pattern(self, up: int, branch: str) -> tuple[bool, ...]:
        """Which generations of a line of descent count, down to the last that does."""
        downs = {t.down for t in self.types if (t.up, t.branch) == (up, branch)}
        return tuple(down in downs for down in range(1, max(downs, default=0) + 1))

    def _years(self, path: Path) -> Any:
        """The row of the rates for the step that starts at each time."""
        rows = self.birth_row + self.times - sum(self.times < birth for birth in path)
        return np.minimum(np.maximum(rows, 0), len(self.lanes.survival) - 1)

    def _own(self, counts: bool) -> Floats:
        return np.full(self.lanes.survival.shape[1], float(counts))

    def _newborns(self, pattern: tuple[bool, ...], path: Path) -> Floats:
        if not pattern:
            return self.nothing
        known = self.tables.setdefault(path, {})
        if pattern not in known:
            if path:
                # Those born after the path's earliest birth live as they would without it.
                table = self._newborns(pattern, path[:-1]).copy()
                start, stop = path[-1] - self.generator.oldest_parent, path[-1] + 1
            else:
                table = np.zeros((len(self.times), *self.lanes.z.shape))
                sides = 0 if self.generator.skipping else max(t.up for t in self.types if t.down)
                start, stop = 1 - sides * (self.generator.oldest_parent + 1), self.lanes.horizon + 1
            children = self._newborns(pattern[1:], path)
            lives.newborns(self.lanes, self._years(path), start, stop, self._own(pattern[0]), children, table)
            known[pattern] = table
        return known[pattern]

    def _through_parents(self, up: int, path: Path, start: int, stop: int) -> Floats:
        """G of everyone `up` or more generations up, by when the person below them on Focal's line was born."""
        generator = self.generator
        out = np.zeros((len(self.times), *self.lanes.z.shape))
        years, own = self._years(path), self._own(KinType(up, 0) in self.types)
        older, younger = self._pattern(up, "older"), self._newborns(self._pattern(up, "younger"), path)
        one_by_one = generator.skipping and (bool(older) or up < self.top)
        for first, last in [(t, t + 1) for t in range(start, stop)] if one_by_one else [(start, stop)]:
            rows = 1 + self.birth_row + np.arange(first, last) - (up if generator.skipping else 1)
            ages = generator.parent_ages[np.clip(rows, 0, len(generator.parent_ages) - 1)]
            longer = (*path, first) if one_by_one else path
            above = self.nothing
            if up < self.top:
                possible = np.flatnonzero(ages.any(axis=(0, 1))) + self.lag
                above = self._through_parents(up + 1, longer, int(first - possible[-1]), int(last - possible[0]))
            # The parents' lives count from this birth on, and only their earlier children's come before it.
            earlier = self._newborns(older, longer)
            steps = self._years(longer) if one_by_one else years
            lives.parents(self.lanes, steps, first, ages, self.lag, own, earlier, younger, above, out)
            if one_by_one:
                self.tables.pop(longer, None)
        return out
