"""Whole populations against expected values, when Focals share relatives and replicates are few.

A cell fails only if two tests both reject it. Student's t on the replicates is right for common counts, but
not for rare ones, where most replicates see nothing. The likelihood test of `compare.likelihood` is right for
rare counts, once the Focals are reduced to the number of independent families that they are worth.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtr

from compare.ages import age_tests
from compare.axes import at_least, named, spread, total, widened
from compare.cells import Cell, cell_kin, cells, covering_stream, targets, type_streams
from compare.checks import Checks
from compare.distributions import RESOLUTION, Columns, long_table, worst_count
from compare.families import by_kind
from compare.likelihood import mean_p_values, reach
from compare.parts import from_sum
from compare.pooling import Pools, Spread, at_rows, pooled_tests
from compare.samples import Sample
from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.kin import KinType
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import ALL
from matrix_model.exact import Exact
from microsim.population.ratios import ratio
from microsim.population.result import Population
from microsim.tally import Integers

_FEW_REPLICATES = 10
_FOUND = ("observed", "standard_error", "families", "p", "steady_error", "reach")
_FEWEST_POOLED = 50  # events, for a pool's sum to be near enough to normal
_NONE_REACHED = "Too few Focals lived to those ages. Simulate more people."


def population_checks(
    expected: pd.DataFrame,
    exact: Exact | None,
    population: Population,
    against: str = Checks.against,
    notes: Iterable[str] = (),
) -> Checks:
    """Test a table of means, as `expected_means` gives it, and any exact distributions."""
    notes = list(notes)
    table, pooled = population_tests(expected, exact, population, notes)
    return Checks.of([table], against, notes, pooled)


def population_tests(
    expected: pd.DataFrame, exact: Exact | None, population: Population, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The tests of cells and of pools, before they are judged. It adds to `notes`."""
    tests, replicates = _Tests(population), population.job.replicates
    if replicates < _FEW_REPLICATES:
        notes.append(
            f"With {replicates} replicates the tests are weak, and can miss a large error. For the same computing "
            "time, 20 smaller populations give stronger tests."
        )
    question = population.question
    means, by_age, ages = by_kind(expected[expected.age_focal.isin(question.age_labels)])
    means = _causes_by_group(means, question, notes)
    if len(by_age):
        notes.append(
            "Whole populations give no standard errors by age of kin, so such rows are tested only as sums over ages."
        )
    if means.empty and ages.empty:
        why = notes[-1] if len(by_age) or expected.age_focal.isin(question.age_labels).any() else _NONE_REACHED
        raise InputError(f"No value can be tested. {why}")
    found = [test(rows) for test, rows in ((tests.means, means), (tests.ages, ages)) if len(rows)]
    pooled = pooled_tests(found[0], question, tests.spread) if len(means) else None
    table = pd.concat([*found, *(tests.exact(exact) if exact else ())], ignore_index=True)
    return table.assign(families=np.ceil(table.families).astype(int), freedom=replicates - 1), pooled


def _causes_by_group(means: pd.DataFrame, question: Question, notes: list[str]) -> pd.DataFrame:
    """Deaths by cause added up over branches and sexes, since a replicate keeps them for kin groups only."""
    sums, dropped = [], []
    for cell, rows in cells(means).items():
        types, sexes, _ = cell_kin(question, *cell[:3])
        if cell[3] != ALL and not covering_stream(question, types, sexes, cell[3])[1]:
            kin, group = next(pair for pair in question.groups.items() if set(types) <= set(pair[1]))
            share = len(types) * len(sexes) / (len(group) * len(question.sexes))
            sums.append(means.iloc[rows].assign(kin=kin, branch="", sex_kin="", share=share))
            dropped += list(means.index[rows])
    if not sums:
        return means
    notes.append("Whole populations test a cause's deaths as sums over branches and sexes, where the table has all.")
    keys = [column for column in means if column not in ("expected", "rounding")]
    summed = pd.concat(sums).groupby(keys, sort=False).sum().reset_index()
    return pd.concat([means.drop(dropped), summed[summed.pop("share") == 1]]).drop_duplicates(keys)


def _along(dim: str, parts: list[xr.Variable]) -> xr.Variable:
    """Several counts' Focals who exceed each ``value``, along a new first axis."""
    size = max(part.sizes["value"] for part in parts)
    return xr.Variable((dim, *parts[0].dims), np.stack([widened(part, "value", size).values for part in parts]))


class _Tests:
    def __init__(self, population: Population) -> None:
        self.population, self.question, self.groups = population, population.question, population.question.groups
        self.focals = xr.Variable(("replicate", "view", "age_focal"), population.focals)
        # The Focals who share a living relative also share her death. That sets a floor for the design effect
        # of a cause so rare that no replicate saw it.
        self.sharing: dict[KinType, xr.Variable] = {}
        for types in reversed(self.groups.values()):
            living = Sample.of_count(self._exceeding(types, self.question.sexes, ALL, "living"), self.focals)
            self.sharing |= dict.fromkeys(types, living.effect.reduce(np.median, "age_focal"))

    def means(self, expected: pd.DataFrame) -> pd.DataFrame:
        question = self.question
        table = expected.reset_index(drop=True)
        views, places, values, leeway = targets(table, question)
        columns = {name: np.empty(len(table)) for name in _FOUND}
        for (kin, branch, sex, cause, measure, stage), rows in cells(table).items():
            types, sexes, most = cell_kin(question, kin, branch, sex)
            sample = self._floored(Sample.of_count(self._exceeding(types, sexes, cause, measure), self.focals), types)
            if stage:
                sample = self._in_stage(sample, types, sexes, measure, stage)
            found = self._test(
                sample.rows(views[rows], places[rows]), xr.Variable("row", values[rows]), most, leeway[rows]
            )
            for name, column in columns.items():
                column[rows] = found[name].values
        return table.assign(what="mean", **columns)

    def ages(self, expected: pd.DataFrame) -> pd.DataFrame:
        table = age_tests(expected, self.population, self._age_variance)
        by_replicates = 2 * stdtr(self.focals.sizes["replicate"] - 1, -table.pop("by_replicates"))
        return table.assign(p=np.maximum(table.p, by_replicates), steady_error=table.standard_error)

    def _age_variance(
        self, streams: list[int], views: Integers, places: Integers, centre: Floats, power: int
    ) -> Floats:
        """As `compare.ages.Variance`."""
        pooled = self._age_sums[:, :, :, streams].sum(axis=3)
        n, first, second = (pooled[:, :, k][:, views, places] for k in range(3))
        sums = first - centre * n if power == 1 else second - 2 * centre * first + centre**2 * n
        return np.nan_to_num(ratio(sums, n.astype(np.int64))[1] * n.sum(axis=0)) ** 2

    def spread(self, pools: Pools) -> Spread:
        """Each replicate's part in a pool's error is, by the delta method, Σ (sum − mean × Focals) / all Focals."""
        sums, focals = np.stack([self._sums(cell) for cell in pools.cells], axis=1), self.focals.values[:, None]
        everyone, n = focals.sum(axis=0), len(sums)
        parts = at_rows((sums - sums.sum(axis=0) / everyone * focals) / everyone, pools)
        # So few replicates can't show a skewness. It is taken as that of a gamma variable with this many events.
        events = np.where(pools.events >= _FEWEST_POOLED, pools.events, np.nan)
        return Spread((parts**2).sum(axis=0) * n / (n - 1), n - 1 + 0 * events, 2 / np.sqrt(events))

    def _sums(self, cell: Cell) -> Floats:
        """A cell's total count, (replicate, view, age of Focal)."""
        kin, branch, sex, cause, measure, stage = cell
        types, sexes, _ = cell_kin(self.question, kin, branch, sex)
        if not stage:
            return total(self._exceeding(types, sexes, cause, measure), "value").values
        in_stage = self._stage_sums[:, :, MEASURES.index(measure), :, self.question.rates.staged.names.index(stage)]
        return np.asarray(in_stage[:, :, type_streams(self.question, types, sexes)].sum(axis=2))

    def exact(self, exact: Exact) -> Iterator[pd.DataFrame]:
        """P(at least one) at every age. A distribution gets one row for its worst k ≥ 2, as for families."""
        question, ones, worsts = self.question, {}, {}
        prevalence = named(question, exact.prevalence)
        places = [question.ages.index(age) for age in exact.distribution_ages]
        for (kin, measure), distribution in exact.distributions.by_group.items():
            types, chances = self.groups[kin], named(question, distribution.probability)
            of_any = prevalence.isel(kin=list(self.groups).index(kin), measure=MEASURES.index(measure))
            causes = question.causes[: chances.sizes["cause"]]
            exceeding = _along("cause", [self._exceeding(types, question.sexes, cause, measure) for cause in causes])
            some = self._floored(Sample.of_event(exceeding.isel(value=0), self.focals), types)
            ones[kin, measure] = self._test(some, of_any.isel(cause=slice(len(causes))), most=1)
            worsts[kin, measure] = self._worst(exceeding, types, places, chances)
        yield long_table(question, ones, question.age_labels).assign(what="prevalence", count=1)
        yield long_table(question, worsts, [question.age_labels[place] for place in places]).assign(what="distribution")

    def _worst(
        self, exceeding: xr.Variable, types: Sequence[KinType], places: list[int], chances: xr.Variable
    ) -> Columns:
        """The worst of the tests of P(at least k), k ≥ 2, at the `places` among the ages that `chances` has."""
        # Past the largest count seen nothing is observed, and the next count is the likeliest to be missed.
        last = max(exceeding.sizes["value"], 2) + 1
        # To have at least k is to exceed k − 1.
        reached = widened(exceeding, "value", last).isel(value=slice(1, None))
        events = Sample.of_event(xr.Variable((*reached.dims[:-1], "count"), reached.values), self.focals)
        tails = at_least(chances, max(chances.sizes["count"], last + 1)).isel(count=slice(2, None))
        expected = tails.isel(count=slice(last - 1)).clip(min=RESOLUTION)
        return worst_count(self._test(self._floored(events, types).at_ages(places), expected, most=1), tails)

    def _exceeding(self, types: Sequence[KinType], sexes: tuple[str, ...], cause: str, measure: str) -> xr.Variable:
        """The Focals whose count exceeds each ``value``, by ``replicate``, ``view`` and ``age_focal``."""
        question, groups = self.question, list(self.groups.values())
        if types in groups and sexes == question.sexes:
            streams = [self.population.group_streams[groups.index(tuple(types)), question.causes.index(cause)]]
        else:
            assert cause == ALL
            streams = type_streams(question, tuple(types), sexes)
        parts = [self.population.exceeding(measure, stream) for stream in streams]
        # A pool that wasn't tallied has a known sum. Its spread is taken as the widest that its parts allow,
        # which is when they rise together.
        pooled = np.sort(np.concatenate(parts, axis=-1), axis=-1)[..., ::-1] if len(parts) > 1 else parts[0]
        return xr.Variable((*self.focals.dims, "value"), pooled)

    def _in_stage(
        self, whole: Sample, types: tuple[KinType, ...], sexes: tuple[str, ...], measure: str, stage: str
    ) -> Sample:
        """The part of `whole` that is in one stage. Its design effect is at least that of these kin when living."""
        streams, place = type_streams(self.question, types, sexes), self.question.rates.staged.names.index(stage)

        def part(measure: str, frequencies: xr.Variable) -> Sample:
            by_stream = self._stage_sums[:, :, MEASURES.index(measure), :, place]
            sums = xr.Variable(self.focals.dims, by_stream[:, :, streams].sum(axis=2))
            widest = from_sum(frequencies.values, total(sums, "replicate").values)
            return Sample.of(sums, self.focals, frequencies.copy(data=widest))

        sample = living = self._floored(part(measure, whole.frequencies), types)
        if measure != "living":
            everyone = Sample.of_count(self._exceeding(types, sexes, ALL, "living"), self.focals)
            living = part("living", everyone.frequencies)
        # A stage may run in families, so Focals can be more alike in it than in their kin of all stages.
        return sample.with_effect(living.effect.reduce(np.median, "age_focal"))

    @cached_property
    def _stage_sums(self) -> Floats:
        """(replicate, view, measure, kin type and sex, stage, age of Focal)."""
        return np.array([[one.by_stage for one in view] for view in self.population.replicates], np.float64).swapaxes(
            0, 1
        )

    @cached_property
    def _age_sums(self) -> Floats:
        """(replicate, view, power of the age, kin type and sex, age of Focal)."""
        by_view = [[one.age_sums for one in view] for view in self.population.replicates]
        return np.array(by_view, np.float64).swapaxes(0, 1)

    def _floored(self, sample: Sample, types: Sequence[KinType]) -> Sample:
        """`sample`, with a design effect of at least that of any of these kin when living."""
        floor = xr.Variable("view", np.max([self.sharing[kin].values for kin in types], axis=0))
        return sample.with_effect(floor)

    def _test(self, sample: Sample, expected: xr.Variable, most: int | None, leeway: Floats | float = 0.0) -> Columns:
        """Both tests of each cell. `steady_error` is the error that the floored design effect implies."""
        mean, error, independent, effect, focals, target = (
            spread(array, expected).ravel() for array in (*sample[:-1], expected)
        )
        frequencies = sample.frequencies.transpose(*expected.dims, "value").values.reshape(len(mean), -1)
        nearest = np.clip(mean, target - leeway, target + leeway)
        by_likelihood = mean_p_values(frequencies / effect[:, None], nearest, most)
        # The error is itself estimated from R replicates, so the gap over it is Student's t with R − 1 degrees.
        t = np.divide(np.abs(mean - nearest), error, out=np.full_like(mean, np.inf), where=error > 0)
        by_replicates = 2 * stdtr(self.focals.sizes["replicate"] - 1, -t)
        # What the expected value rules out altogether needs no standard error.
        certain = (nearest <= 0) | (nearest >= (most or np.inf))
        p = np.where(certain, by_likelihood, np.maximum(by_likelihood, by_replicates))
        for_power = independent * np.sqrt(effect), reach(frequencies, target, most)
        found = zip(_FOUND, (mean, error, focals / effect, p, *for_power), strict=True)
        return {name: expected.copy(data=values.reshape(expected.shape)) for name, values in found} | {
            "expected": expected
        }
