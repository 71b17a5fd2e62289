"""The generating function E[z^N] of a count N of Focal's kin, assembled from single lives.

Given the age and stage of each ancestor at the birth on Focal's line, the lines that hang from them are independent,
and their generating functions multiply. Those ages and stages are then mixed over π. Where stages are inherited, π
depends on the stage that the child was born in, which ties each ancestor to the one above. `twin` is the same
calculation, written to be read.

Under published timing with changing rates, relatives skip a calendar year at each later birth on Focal's
line, so a life depends on the times of those births: its *path*. Each further generation up multiplies the
paths by the number of ages at which one can be a parent. Otherwise the path is always empty. After a path's earliest
birth, lives go on as they would without it, so that part is worked once for all such paths.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from kin_inputs.arrays import Floats, Integers, unrepeated
from kin_inputs.counts import Weights
from kin_inputs.errors import InputError
from kin_inputs.kin import KinType, refuse_unmodelled
from kin_inputs.question import Question
from matrix_model import lives, packs
from matrix_model.parents import Cohorts

Complexes = NDArray[np.complex128]
Path = tuple[int, ...]
Pattern = tuple[bool, ...]  # which generations of a line of descent count, down to the last that does
Group = Sequence[KinType]
Map = Callable[[Callable[[Integers], Complexes], Iterable[Integers]], Iterable[Complexes]]  # `map`, maybe on threads

WIDTH = 128  # lanes worked at once; their tables should stay in the processor's cache
_MOST_PATHS = 5_000
_REMEMBERED = 512
_ANY_AGE = 2**31  # an open last age has no oldest member


class TooManyPaths(InputError):
    """Distant kin under published timing with changing rates, whose exact distribution would take days."""


def check_question(question: Question) -> None:
    """Refuse what has no exact distribution."""
    question.require_modelled()
    if question.rates.stages is not None and question.timing == "published":
        raise InputError(
            "--timing published can't go with stages here: the published multistate model gives means that no "
            "families have, so it has no exact probabilities. Use --timing consistent, or `project` for its means."
        )


class Generator:
    """Evaluates generating functions for one question."""

    def __init__(self, question: Question, each: Map = map) -> None:
        check_question(question)
        self.question, self.rates, self.each = question, question.lived_rates, each
        self.cohorts = cohorts = Cohorts.of(question, self.rates)
        self.fertile_ages = np.flatnonzero(cohorts.parents.any(axis=(0, 1, 3)))
        self.oldest_parent = int(self.fertile_ages[-1])
        self.parents = np.ascontiguousarray(cohorts.parents[:, :, : self.oldest_parent + 1])
        self.skipping = self.rates.changing and question.timing == "published"
        self.schedule = _schedule(cohorts)
        # Each set of lanes asks for the same ones.
        self.years, self.births = lru_cache(_REMEMBERED)(self._years), lru_cache(_REMEMBERED)(self._births)

    def check_kin(self, types: Group) -> None:
        """Refuse kin whose generating function is unknown, or would take too long."""
        refuse_unmodelled(types)
        depth = max(t.up - (t.branch != "older") for t in types) - 1
        if self.skipping and len(self.fertile_ages) ** depth > _MOST_PATHS:
            raise TooManyPaths(
                "Exact distributions of such distant kin are too slow under published timing with changing "
                "rates. Use consistent timing, or the simulator."
            )

    def chances(self, count: Weights) -> Floats:
        """The chance that a living relative, or a death, counts: (row, sex, age, stage or 1)."""
        if count.memory != 1 or np.ptp(count.by_age * count.chance, axis=0).any():
            raise InputError(
                "There is no exact distribution for a count with a half_life, or with a weight that depends on "
                "Focal's age. Use simulate for it."
            )
        if not all(np.isin(w, (0, 1)).all() for w in (count.by_age, count.cause, count.stage, [*count.kin.values()])):
            raise InputError("An exact distribution is of a whole number of kin, so its weights must be 0 or 1.")
        by_cause = (
            np.ones((1, 1, 1, 1)) if count.cause.all() else unrepeated(self.rates.staged.cause_shares) @ count.cause
        )
        chances = (count.by_age[0] * count.chance[0])[..., None] * by_cause * count.stage
        chances = chances if np.ptp(chances, axis=-1).any() else chances[..., :1]
        return np.asarray(chances[np.minimum(self.cohorts.rates_rows, len(chances) - 1)])

    def evaluate(
        self,
        groups: Sequence[Group],
        counts: Sequence[Weights],
        view: int,
        which: Integers,
        ages: Integers,
        z: Complexes,
        to_year_end: bool = False,
    ) -> Complexes:
        """G − 1, (group, lane), at each `z` − 1, for the count `counts[which]` of a group at Focal's age `ages`.

        Groups share the work on their lines of descent. With `to_year_end`, cumulative deaths include those of
        the year that Focal begins at that age.
        """
        types = [kin for group in groups for kin in group]
        self.check_kin(types)
        chances = np.stack(np.broadcast_arrays(*(self.chances(count) for count in counts)), axis=-1)
        living, yearly = (np.array([c.measure == m for c in counts])[which] for m in ("living", "deaths"))
        since = np.array([-np.inf if c.before_birth else c.since for c in counts])[which]
        windows = (
            np.where(yearly, ages, since),
            np.where(living, -np.inf, ages + (yearly | to_year_end)),
            np.where(living, ages, np.nan),
        )
        generations, before_birth = max(t.up for t in types), any(count.before_birth for count in counts)
        if (chances == chances[:1]).all():
            chances = chances[:1]

        def work(chunk: Integers) -> Complexes:
            padded = np.resize(chunk, -(-len(chunk) // packs.SIZE) * packs.SIZE)
            first, last, seen = (np.array(window[padded], float) for window in windows)
            born, horizon = self.question.birth_row(view, ages[chunk[0]]), int(ages[chunk].max())
            # Only the years in which somebody can count are needed.
            earliest = 0 if before_birth else self.cohorts.row(born)
            rows = slice(min(earliest, len(chances) - 1), self.cohorts.row(born + horizon) + 1)
            counted = np.take(chances[rows], which[padded], axis=-1)
            lanes = self._lanes(generations, z[padded], first, last, seen, counted, rows.start, horizon)
            family = _Family(self, lanes, born, ages[padded], len(groups) > 1)
            return np.array([family.whole(tuple(group))[: len(chunk)] for group in groups])

        values, order = np.empty((len(groups), len(z)), complex), np.argsort(ages, kind="stable")
        cohorts = np.split(order, np.flatnonzero(np.diff(ages[order])) + 1) if self.question.periods else [order]
        chunks = [chunk for cohort in cohorts for chunk in np.array_split(cohort, -(-len(cohort) // WIDTH))]
        values[:, order] = np.concatenate(list((self.each if len(chunks) > 1 else map)(work, chunks)), axis=1)
        return values

    def _lanes(
        self,
        generations: int,
        z: Complexes,
        first: Floats,
        last: Floats,
        seen: Floats,
        counted: Floats,
        first_row: int,
        horizon: int,
    ) -> lives.Lanes:
        origin = generations * (self.oldest_parent + 1) + 1
        dying, anyone_seen = first < last, np.zeros(origin + horizon + 1, bool)
        anyone_seen[origin + seen[~np.isnan(seen)].astype(int)] = True
        return lives.Lanes(
            np.array([z.real, z.imag]),
            first,
            last,
            seen,
            counted,
            first_row,
            origin,
            horizon,
            int(max(first[dying].min(), -origin)) if dying.any() else horizon + 1,
            anyone_seen,
            origin + horizon if self.rates.open_last_age else self.rates.n_ages - 1,
            counted.shape[3] == 1 and self._survive_alike,
            packs.zeros(2, len(self.rates.staged), 2, len(z)),
        )

    def _years(self, birth_row: int, origin: int, horizon: int, path: Path) -> Integers:
        times = np.arange(-origin, horizon + 1)
        return self.cohorts.rows(birth_row + times - sum(times < birth for birth in path))

    def _births(self, first_year: int, n: int) -> tuple[Floats, Floats, int, int]:
        """For the births of `n` years: π, what a child's class multiplies it by, and the youngest and oldest parent."""
        rows = self.cohorts.rows(first_year + np.arange(n))
        ages = np.flatnonzero(self.parents[rows].any(axis=(0, 1, 3)))
        return self.parents[rows], self.cohorts.given_class[rows], int(ages[0]), int(ages[-1])

    @cached_property
    def _survive_alike(self) -> bool:
        return not self.rates.staged.differ_in("survival")


def _schedule(cohorts: Cohorts) -> lives.Schedule:
    n_rows, n_sexes, n_stages, _ = cohorts.child_stages.shape
    kinds = np.zeros((n_sexes, n_stages), np.int64)
    if cohorts.stages.inherited:
        # A mother in each stage, and then any father.
        kinds[0], kinds[1:] = np.arange(n_stages), n_stages
    child_stages = cohorts.child_stages.reshape(n_rows, -1, n_stages)[:, : kinds.max() + 1]
    fertility = np.array(cohorts.fertility, order="C")
    if not cohorts.stages.inherited:
        # Births cost most of the time, and needn't be worked in a stage that nobody of that age has reached.
        fertility[:, :, :-1] *= cohorts.mix[:, :, :-1, 0] > 0
    fertile = cohorts.fertility.any(axis=-1)
    return lives.Schedule(
        np.ascontiguousarray(cohorts.survival),
        fertility,
        np.ascontiguousarray(fertile),
        np.array([_ANY_AGE if ages[-1] else np.flatnonzero(ages)[-1] for ages in np.asarray(fertile.any(axis=0))]),
        np.ascontiguousarray(cohorts.moves),
        cohorts.came_from,
        bool(cohorts.stages.parity),
        kinds,
        np.ascontiguousarray(child_stages[:, :, None] * cohorts.birth_shares[:, None, :, None]),
    )


class _Family:
    """One cohort's family, for one set of lanes.

    Tables of G − 1 are (time of birth, ..., 2, lane): by kind of parent for those born, and by the class that a
    child is born in for everyone reached through its parents.
    """

    def __init__(
        self, generator: Generator, lanes: lives.Lanes, birth_row: int, ages: Integers, sharing: bool = False
    ) -> None:
        # Later groups can use a path's tables again. Longer paths are too many to keep.
        self.longest_kept = 2 if sharing else 0
        self.generator, self.lanes, self.birth_row, self.ages = generator, lanes, birth_row, ages
        self.cohorts, self.schedule = generator.cohorts, generator.schedule
        self.lag = int(generator.question.timing == "consistent")
        self.nothing = np.empty((0, 1, *lanes.z.shape))
        self.kept = packs.zeros(2, generator.parents[0, 0].size, *lanes.z.shape)
        self.tables: dict[Path, dict[Pattern, tuple[int, Floats]]] = {}  # with the earliest birth in each
        self.aheads: dict[Path, dict[tuple[bool, Pattern, int], lives.Ahead]] = {}
        self.unknown = lives.Ahead(0, self.nothing)
        self.focal_stages = self.cohorts.focal(generator.question, birth_row + ages, ages).sum(axis=1)

    def whole(self, group: Group) -> Complexes:
        """Focal is like any ancestor who is known to be alive, in some stage, at the age asked for."""
        question, (n_lanes, n_stages) = self.generator.question, self.focal_stages.shape
        above = self._through_parents(group, 1, (), 0, 1) if any(t.up for t in group) else self.nothing
        children = self._newborns(_pattern(group, 0, ""), (), 1)
        past = np.empty(((self.lanes.horizon + 1) * n_stages, 2, n_lanes))
        sex, youngest = question.sexes.index(question.focal_sex), int(self.ages.min())
        lives.walk_forward(self.lanes, self.schedule, self._years(()), 0, sex, above, children, youngest, 0, past)
        by_stage = past.reshape(-1, n_stages, 2, n_lanes)[self.ages, :, :, np.arange(n_lanes)]
        real, imaginary = np.einsum("lk,lkp->pl", self.focal_stages, by_stage)
        return np.asarray(real + 1j * imaginary)

    def _years(self, path: Path) -> Integers:
        """The row of the rates for the step that starts at each time."""
        return self.generator.years(self.birth_row, self.lanes.origin, self.lanes.horizon, path)

    def _table(self, stop: int, width: int) -> Floats:
        return packs.zeros(self.lanes.origin + stop, width, *self.lanes.z.shape)

    def _newborns(self, pattern: Pattern, path: Path, start: int) -> Floats:
        """G of a newborn and its line, for births from time `start` on, and no later than the path's earliest."""
        if not pattern:
            return self.nothing
        known = self.tables.setdefault(path, {})
        if pattern not in known:
            stop = (path[-1] if path else self.lanes.horizon) + 1
            known[pattern] = stop, self._table(stop + 1, self.schedule.newborns.shape[1])
        stop, table = known[pattern]
        if start < stop:
            own, children = pattern[0], self._newborns(pattern[1:], path, start + 1)
            ahead, years = self._ahead(own, pattern[1:], 2, path), self._years(path)
            lives.cohorts(self.lanes, self.schedule, years, start, stop, True, own, children, 2, ahead, table)
            known[pattern] = start, table
        return table

    def _ahead(self, own: bool, children: Pattern, bearing: int, path: Path) -> lives.Ahead:
        """The rest of each cohort's lives, from the earliest birth of a path. Earlier times follow from later ones.

        `own` is whether those people count, and `children` which descendants of the first `bearing` sexes do.
        """
        if not path or not (own or children):
            return self.unknown
        shorter, time, key = path[:-1], path[-1], (own, children, bearing if children else 0)
        known = self.aheads.setdefault(shorter, {})
        old = known.get(key)
        if old is None or old.time < time:
            old, values = self._ahead(own, children, bearing, shorter), self._table(1, self.schedule.survival.shape[1])
        elif old.time > time:
            values = old.values
        else:
            return old
        known[key] = new = lives.Ahead(time, values)
        born, years = self._newborns(children, shorter, time + 1), self._years(shorter)
        span = self.lanes.span if own else min(self.lanes.span, self.schedule.last_fertile.max())
        start = int(max(time - span, -self.lanes.origin))
        lives.cohorts(self.lanes, self.schedule, years, start, time + 1, False, own, born, bearing, old, values)
        return new

    def _through_parents(self, group: Group, up: int, path: Path, start: int, stop: int) -> Floats:
        """G of everyone `up` or more generations up, by when the person below them on Focal's line was born."""
        generator, lanes, lag = self.generator, self.lanes, self.lag
        own, older, younger, last = _generation(group, up)
        out = self._table(stop, len(self.cohorts.origins))
        one_by_one = generator.skipping and (bool(older) or not last)
        for first, n in [(t, 1) for t in reversed(range(start, stop))] if one_by_one else [(start, stop - start)]:
            year = self.birth_row + first - (up if generator.skipping else 1)
            pi, given_class, youngest, oldest = generator.births(year, n)
            born, longer = (first - oldest - lag, first + n - youngest - lag), (*path, first) if one_by_one else path
            above = self.nothing if last else self._through_parents(group, up + 1, longer, *born)
            # The parents' lives count from this birth on, and only their earlier children's come before it.
            earlier, later = self._newborns(older, longer, born[0] + 1), self._newborns(younger, path, first + 1)
            ahead, years = self._ahead(own, younger, 1, longer), self._years(longer)
            sums = packs.zeros(n, pi.shape[1], *out.shape[1:])
            if last and not (older or younger) and longer and lanes.earliest_death >= 0:
                living = np.empty(lanes.origin + 1)
                lives.parents_alone(self.schedule.survival, years, lanes.origin, first, pi, ahead, living, sums)
            else:
                tables = earlier, later, above, ahead, self.kept, sums
                lives.parents(lanes, self.schedule, years, first, pi, lag, own, *tables)
            lives.couples(sums, given_class, lanes.work[0], out[lanes.origin + first : lanes.origin + first + n])
            if one_by_one:
                self.aheads.pop(longer, None)
                if len(longer) > self.longest_kept:
                    self.tables.pop(longer, None)
        return out


@lru_cache(_REMEMBERED)
def _generation(group: Group, up: int) -> tuple[bool, Pattern, Pattern, bool]:
    """Whether ancestors `up` count, who does on their older and younger branches, and whether they are the last."""
    last = up == max(t.up for t in group)
    return KinType(up, 0) in group, _pattern(group, up, "older"), _pattern(group, up, "younger"), last


def _pattern(group: Group, up: int, branch: str) -> Pattern:
    downs = {t.down for t in group if (t.up, t.branch) == (up, branch)}
    return tuple(down in downs for down in range(1, max(downs, default=0) + 1))
