"""Focal's family at one age and one real z, put together as in `matrix_model.generating`, and then taken apart."""

from collections.abc import Callable
from functools import partial

import numpy as np

from kin_inputs.arrays import Floats, Integers
from kin_inputs.counts import Weights
from kin_inputs.kin import KinType
from matrix_model.adjoint import lives
from matrix_model.generating import Generator, Path

Line = tuple[float, ...]  # (z − 1) × the weight of each generation of a line of descent, to the last that counts


class Family:
    """G − 1 for one count, as `value`. `undo` then gives the slopes."""

    def __init__(self, generator: Generator, count: Weights, z: float, view: int, age: int) -> None:
        """`z` is z − 1, and `age` is Focal's, in steps."""
        question, self.cohorts = generator.question, generator.cohorts
        self.generator, self.birth_row = generator, question.birth_row(view, age)
        self.kin = {kin: z * weight for kin, weight in count.kin.items() if weight}
        self.lag, self.top = int(question.timing == "consistent"), max(kin.up for kin in self.kin)
        self.times = np.arange(-self.top * (generator.oldest_parent + 1) - 1, age + 1)
        self.of, self.nothing = _pass(generator, count, self.times), np.zeros((2, 0))
        self.tables: dict[tuple[Path, Line], tuple[int, Floats]] = {}  # with the earliest birth in each
        self.tape: list[Callable[[], object]] = []  # what undoes each step

        self.sex = question.sexes.index(question.focal_sex)
        self.stages = self.cohorts.focal(question, self.birth_row + age, np.array([age]))[0, 0]
        above = self._through_parents(1, (), 0, 1) if self.top else self.nothing
        children = self._newborns(self._line(0, ""), (), 1)
        self._run(lives.past, self._years(()), 0, self.sex, above, children, age)
        self.by_stage = self.of.values[lives.PAST, age].copy()
        self.value = float(self.stages @ self.by_stage)

    def undo(self, slope: float) -> lives.Schedule:
        """The slopes by the rates of a result that has this `slope` by `value`. It can be done once."""
        self.of.back[lives.PAST, self.of.horizon] = slope * self.stages
        while self.tape:
            self.tape.pop()()
        return self.of.slopes

    def _run(self, kernel: Callable[..., None], *arguments: object) -> None:
        kernel(self.of, *arguments, False)
        self.tape.append(partial(kernel, self.of, *arguments, True))

    def _years(self, path: Path) -> Integers:
        return self.cohorts.rows(self.birth_row + self.times - sum(self.times < birth for birth in path))

    def _line(self, up: int, branch: str) -> Line:
        weights = {kin.down: weight for kin, weight in self.kin.items() if (kin.up, kin.branch) == (up, branch)}
        return tuple(weights.get(down, 0.0) for down in range(1, max(weights, default=0) + 1))

    def _newborns(self, line: Line, path: Path, start: int) -> Floats:
        if not line:
            return self.nothing
        stop, table = self.tables.get((path, line)) or (self.of.horizon + 1, np.zeros((2, len(self.times))))
        if path and (path, line) not in self.tables:
            # Those born after the path's earliest birth live as they would without it.
            stop = path[-1] + 1
            source, copy = (one[:, self.of.origin + stop :] for one in (self._newborns(line, path[:-1], stop), table))
            copy[0] = source[0]
            self.tape.append(lambda: np.add(source[1], copy[1], out=source[1]))
        if start < stop:
            children = self._newborns(line[1:], path, start + 1)
            self._run(lives.newborns, self._years(path), start, stop, line[0], children, table)
        self.tables[path, line] = min(start, stop), table
        return table

    def _through_parents(self, up: int, path: Path, start: int, stop: int) -> Floats:
        generator, out = self.generator, np.zeros((2, len(self.times)))
        own, older = self.kin.get(KinType(up, 0), 0.0), self._line(up, "older")
        younger = self._newborns(self._line(up, "younger"), path, start + 1)
        one_by_one = generator.skipping and (bool(older) or up < self.top)
        for first, last in [(t, t + 1) for t in range(start, stop)] if one_by_one else [(start, stop)]:
            rows = self.cohorts.rows(self.birth_row + np.arange(first, last) - (up if generator.skipping else 1))
            ages = np.array([np.flatnonzero(one)[[0, -1]] for one in generator.parents[rows].sum(axis=(0, 3))])
            born = int(first - self.lag - ages.max()), int(last - self.lag - ages.min())
            longer = (*path, first) if one_by_one else path
            above = self._through_parents(up + 1, longer, *born) if up < self.top else self.nothing
            children = self._newborns(older, longer, born[0] + 1), younger
            years, sums = self._years(longer), np.zeros((2, 2, last - first))
            for sex, own_ages in enumerate(ages):
                if sex == 0 or own or above.size:  # siblings share a mother
                    lines = (self.nothing, self.nothing) if sex else children
                    self._run(lives.parent, years, first, rows, own_ages, self.lag, sex, own, *lines, above, sums[sex])
            self._couple(sums, out[:, self.of.origin + first : self.of.origin + last])
        return out

    def _couple(self, parents: Floats, out: Floats) -> None:
        mother, father = parents[:, 0]
        out[0] = mother + father + mother * father
        self.tape.append(lambda: np.multiply(out[1], 1 + parents[::-1, 0], out=parents[:, 1]))


def _pass(generator: Generator, count: Weights, times: Integers) -> lives.Pass:
    cohorts, given, age = generator.cohorts, generator.schedule, int(times[-1])
    counted = (cohorts.stages.cause_shares @ count.cause)[cohorts.rates_rows] * count.stage
    arrays = (given.survival, (1 - given.survival) * counted, given.fertility, given.moves, given.came_from)
    rates = lives.Schedule(*(np.require(one, requirements=("C", "W")) for one in (*arrays, cohorts.parents)))
    weights = count.by_age[times.clip(0)] * count.chance[times.clip(0)]
    if count.measure == "cumulative_deaths":
        window = (count.before_birth | (times >= count.since)) & (times < age)
        by_time = window * count.memory ** np.maximum(age - 1 - times, 0)
    else:
        by_time = (times == age) * float(count.measure == "deaths")
    return lives.Pass(
        rates,
        lives.Schedule(*(np.zeros(one.shape) for one in rates)),
        np.ascontiguousarray(weights * by_time[:, None, None]),
        np.ascontiguousarray(weights[-1, :, :, None] * count.stage * (count.measure == "living")),
        np.ascontiguousarray(given.newborns[:, 0]),
        int(-times[0]),
        age,
        len(times) if generator.rates.open_last_age else generator.rates.n_ages - 1,
        int(given.last_fertile.max()),
        given.parity,
        *np.zeros((2, 4, len(times) + 2, len(cohorts.stages))),
    )
