"""The family simulator's result, and the function that runs it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from kin_inputs.answers.distributions import Distribution, Distributions
from kin_inputs.answers.means import BY_GROUP, BY_TYPE, Means
from kin_inputs.counts import Count
from kin_inputs.errors import InputError, checked_seed, choice, whole_number
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import Floats
from microsim import counts
from microsim.arrays import Integers
from microsim.parts import Job, Runner, rounds, split, thread_runner
from microsim.people import people_table
from microsim.stage_tables import possible_ages
from microsim.tally import Tally, group_stream

Progress = Callable[[int, int], None]


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Means):
    """Simulated means, as in `Means`, with standard errors, variances and whole distributions.

    `kin` also holds `living_se`, `deaths_se` and `cumulative_deaths_se`, and so does `by_stage`.
    `families` is for each period or cohort. `count`, `covariance` and `people` draw the same families again
    from `seed`, so nothing about single families is kept and memory doesn't grow with their number.
    Results are NaN at ages at which no Focal can be in the question's `focal_stage`.
    """

    tallies: tuple[Tally, ...]
    seed: int

    @classmethod
    def of(cls, question: Question, tallies: tuple[Tally, ...], seed: int, **more: Any) -> Self:
        n = np.where(possible_ages(question), [t.families for t in tallies], np.nan)[:, None, None, :]
        shape = (len(tallies), len(question.types), len(question.sexes), -1, len(question.ages))

        def means(sums: list[Integers]) -> Floats:
            return np.ascontiguousarray((np.array(sums).reshape(shape) / n[:, None]).swapaxes(3, 4))

        living = means([t.by_age[0] for t in tallies])
        deaths, cumulative = (means([t.by_cause[m] for t in tallies]) for m in (0, 1))
        # (counts or their squares, measure, view, ...), and empty without stages
        staged = [t.by_stage for t in tallies if t.by_stage is not None]
        by_stage = np.array([[means([s[power, m] for s in staged]) for m in range(3)] for power in (0, 1) if staged])
        labelled = Means.labelled(question, living, deaths, cumulative, by_stage=tuple(by_stage[0]) if staged else None)
        result = cls(**labelled, tallies=tallies, seed=seed, **more)
        for m, measure in enumerate(MEASURES):
            variance = [_moments(result.frequencies(measure, code))[1] for code in range(shape[1] * shape[2])]
            by_type = np.stack(variance, axis=1).reshape(*shape[:3], -1)
            result.kin[f"{measure}_se"] = question.label(np.sqrt(by_type / n), BY_TYPE)
            if result.by_stage is not None:
                errors = np.sqrt(np.maximum(by_stage[1, m] - by_stage[0, m] ** 2, 0) / (n[..., None] - 1))
                result.by_stage[f"{measure}_se"] = question.label(errors, (*BY_TYPE, "stage"))
        return result

    @property
    def families(self) -> int:
        n = self.tallies[0].families
        return int(n.sum() if self.question.periods else n[0])

    @cached_property
    def _known(self) -> Floats:
        """(view, age of Focal): NaN where no Focal can be in `focal_stage`, else 1."""
        return np.where(possible_ages(self.question), 1.0, np.nan)

    @property
    def lives(self) -> int:
        """How many relatives were simulated, over all periods or cohorts."""
        return sum(t.lives for t in self.tallies)

    def frequencies(self, measure: str, stream: int) -> Integers:
        """The families with each count, (view, age of Focal, count), in one of the tally's streams."""
        tails = [t.tails[MEASURES.index(measure)].of(stream) for t in self.tallies]
        at_least = np.zeros((len(tails), max(map(len, tails)) + 2, len(self.question.ages)), np.int64)
        for view, tail in enumerate(tails):
            at_least[view, 0], at_least[view, 1 : len(tail) + 1] = self.tallies[view].families, tail
        return -np.diff(at_least, axis=1).swapaxes(1, 2)

    def count_frequencies(self, wanted: Sequence[Count]) -> Integers:
        """The families with each count, (view, count asked for, age of Focal, count), for plain counts of kin."""
        whole = group_stream(self.question, len(self.question.groups) - 1)
        most = max(self.frequencies(measure, whole).shape[-1] for measure in MEASURES)
        return counts.frequencies(self.question, list(wanted), self.families, self.seed, most)

    def group_frequencies(self, kin: str, measure: str) -> Integers:
        """The families with each count, (view, cause, age of Focal, count), for a kin group."""
        group = list(self.question.groups).index(kin)
        causes = range(1 if measure == "living" else len(self.question.causes))
        parts = [self.frequencies(measure, group_stream(self.question, group, cause)) for cause in causes]
        padding = [[(0, 0), (0, 0), (0, parts[0].shape[-1] - part.shape[-1])] for part in parts]
        return np.stack([np.pad(part, pad) for part, pad in zip(parts, padding, strict=True)], axis=1)

    @cached_property
    def distributions(self) -> Distributions:
        """The distribution of each kin group's count, by measure, cause and age of Focal."""
        found = {}
        for kin in self.question.groups:
            for measure in MEASURES:
                n = self.group_frequencies(kin, measure)
                labels = {"cause": list(self.question.causes[: n.shape[1]]), "count": np.arange(n.shape[-1])}
                share = n / n.sum(axis=-1, keepdims=True) * self._known[:, None, :, None]
                found[kin, measure] = Distribution(
                    self.question.label(share, ("cause", "age_focal", "count"), "probability", **labels)
                )
        return Distributions(found)

    @cached_property
    def summary(self) -> xr.Dataset:
        """`mean`, `variance` and `prevalence`, each with its `_se`, by (measure, kin, cause, age_focal)."""
        question = self.question
        sizes = (
            question.n_views,
            len(MEASURES),
            len(question.groups),
            len(question.causes),
            len(question.ages),
        )
        names = ("mean", "mean_se", "variance", "variance_se", "prevalence", "prevalence_se")
        values = np.full((len(names), *sizes), np.nan)
        for m, measure in enumerate(MEASURES):
            for g, kin in enumerate(question.groups):
                frequencies = self.group_frequencies(kin, measure)
                n = frequencies.sum(axis=-1)
                mean, variance, fourth = _moments(frequencies)
                some = (n - frequencies[..., 0]) / n
                values[:, :, m, g, : n.shape[1]] = (
                    mean,
                    np.sqrt(variance / n),
                    variance,
                    np.sqrt(np.maximum(fourth - variance**2 * (n - 3) / (n - 1), 0) / n),
                    some,
                    np.sqrt(some * (1 - some) / n),
                )
        values *= self._known[:, None, None, None]
        return xr.Dataset({name: question.label(v, BY_GROUP) for name, v in zip(names, values, strict=True)})

    @property
    def effective_families(self) -> xr.DataArray:
        """How many independent families each prevalence in `summary` is worth. Here, all that were drawn."""
        n = self.question.label(np.array([t.families for t in self.tallies]), ["age_focal"])
        return n.broadcast_like(self.summary.prevalence)

    @property
    def deaths_by_age(self) -> xr.DataArray:
        """Mean deaths in the year (kin_type, sex_kin, age_focal, age_kin), by age at death."""
        means = np.array([t.by_age[1] / t.families for t in self.tallies]) * self._known[:, None, None]
        means = means.swapaxes(2, 3)
        shape = (len(means), len(self.question.types), -1, *means.shape[2:])
        return self.question.label(means.reshape(shape), (*BY_TYPE, "age_kin"), "deaths")

    def count(self, count: Count | Mapping[str, Count], *, threads: int | None = None) -> xr.Dataset:
        """The `mean`, `sd` and `prevalence` of a weighted count, or of several by name, with standard errors."""
        named = {"count": count} if isinstance(count, Count) else count
        result = counts.summarise(self.question, named, self.families, self.seed, threads)
        return result.isel(count=0, drop=True) if isinstance(count, Count) else result

    def covariance(
        self,
        between: str | Mapping[str, Count] = "kin",
        *,
        measure: str = "cumulative_deaths",
        kin: str | None = None,
        cause: str | None = None,
        threads: int | None = None,
    ) -> xr.Dataset:
        """`covariance`, `covariance_se` and `correlation` (first, second, age_focal).

        `between` is ``"kin"`` for the kin groups (for one `cause`), ``"cause"`` for the causes (among some
        `kin`), or any counts by name. The diagonal holds the variances.
        """
        for name, given in (("kin", kin), ("cause", cause)):
            if given is not None and (between == name or not isinstance(between, str)):
                raise InputError(f"{name} would be ignored, since `between` chooses it. Give Counts by name instead.")
        if isinstance(between, str):
            if choice("between", between, ("kin", "cause")) == "kin":
                between = {name: Count(measure, kin=name, cause=cause) for name in self.question.groups}
            else:
                between = {name: Count(measure, kin=kin, cause=name) for name in self.question.rates.causes}
        return counts.covariances(self.question, between, self.families, self.seed, threads)

    def people(self, families: int = 1) -> pd.DataFrame:
        """Everyone in the first `families` families; in a period, in so many at each age of Focal.

        `birth` and `death` are ages of Focal: a relative is alive on her birthdays from `birth` to `death`.
        `through` is the `person` one step nearer to Focal: an ancestor's child, or anyone else's parent.
        Kin born after the last age of Focal that was asked for are not drawn.

        With stages there are also `stage_at_birth`, `stage_at_death`, and `moves`: pairs of the age of Focal
        and the new stage. Being alive or in `focal_stage` may hold for a Focal at some ages only, and then another
        takes her place, with kin of her own. Each stands for the family from `seen_from` to `seen_to`.
        """
        families = whole_number("families", families, 1, int(self.tallies[0].families.min()))
        parts = [part for part in split(self.question, self.families) if part.start < families]
        return people_table(Job(self.question, self.seed), parts, families)


def _moments(frequencies: Integers) -> tuple[Floats, Floats, Floats]:
    """The mean, the unbiased variance and the fourth central moment."""
    n, k = frequencies.sum(axis=-1), np.arange(frequencies.shape[-1])
    mean = frequencies @ k / n
    squares = (k - mean[..., None]) ** 2
    return mean, (frequencies * squares).sum(axis=-1) / (n - 1), (frequencies * squares**2).sum(axis=-1) / n


def simulate(
    question: Question,
    families: int,
    *,
    seed: int = 1,
    precision: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    runner: Runner | None = None,
) -> Simulation:
    """Simulate `families` for each period or cohort.

    With `precision`, go on until every prevalence's standard error is below it. The result is the one that
    asking for that many families at once would give. `progress` is told the families done and planned.
    """
    families, done = whole_number("families", families, 1, 10**12), 0
    if precision is not None and not 1e-6 <= precision < 0.5:
        raise InputError(f"precision is {precision}, but it is a standard error, from 0.000001 to below 0.5.")
    job, run = Job(question, checked_seed(seed)), runner or thread_runner(threads)
    possible_ages(question)  # refuses a stage that no Focal is in, before any work
    tallies = tuple(Tally.empty(question) for _ in range(question.n_views))
    while True:
        finished = done * question.n_views
        for part, tally in chain.from_iterable(run(job, parts) for parts in rounds(question, families, done)):
            tallies[part.view].add(tally, part.places)
            finished += part.stop - part.start
            if progress:
                progress(finished, families * question.n_views)
        result = Simulation.of(question, tallies, job.seed)
        if precision is None:
            return result
        # A prevalence seen as 0 or 1 has an estimated error of 0, so one family in n is taken as the least.
        worst = max(float(result.summary.prevalence_se.max()), 1 / tallies[0].families.min())
        if worst < precision:
            return result
        done, families = (
            families,
            int(families * min(1.01 * (worst / precision) ** 2, 100)) + len(question.ages),
        )
