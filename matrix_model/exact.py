"""Exact probabilities of the number of kin, living or dead."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from kin_inputs.answers.distributions import Distribution, Distributions
from kin_inputs.answers.means import BY_GROUP
from kin_inputs.arrays import Floats
from kin_inputs.counts import Count, Weights
from kin_inputs.errors import InputError, choice, whole_number
from kin_inputs.kin import KinType
from kin_inputs.question import MEASURES, Question, focal_ages, in_steps
from matrix_model.generating import Generator, Group, Map, check_question

# At z = 1 + iε, G − 1 = iε E[N] − ε² E[N(N−1)] / 2 to within rounding, with nothing to cancel.
_STEP = 1e-20
_ALIASED = 1e-11  # the most probability that may lie beyond a distribution's last count
_ROUNDING = 1e-15  # below this, the Fourier transform's output is noise


@dataclass(frozen=True, eq=False, repr=False)
class Exact:
    """Exact results for a question. Each is computed when first used.

    `summary` covers every age of Focal. `distributions` covers `distribution_ages`, and `count` gives the
    distribution of any other count at any age. `sex_kin` narrows the first two to kin of one sex, and
    `since` starts their cumulative deaths at that birthday of Focal's. `distribution_ages` counts steps, as the
    question's ages do. Results are NaN at an age when no Focal can be in the question's `focal_stage`.
    """

    question: Question
    distribution_ages: tuple[int, ...]
    sex_kin: str | None = None
    since: int = 0
    each: Map = map

    def __post_init__(self) -> None:
        check_question(self.question)

    @cached_property
    def summary(self) -> xr.Dataset:
        """`mean`, `variance` and `prevalence`, P(at least one), by (measure, kin, cause, age_focal)."""
        values = np.stack(list(self._summaries.values()), axis=3)
        names = ("mean", "variance", "prevalence")
        return xr.Dataset({name: self.question.label(v, BY_GROUP) for name, v in zip(names, values, strict=True)})

    @property
    def prevalence(self) -> xr.DataArray:
        return self.summary.prevalence

    @cached_property
    def distributions(self) -> Distributions:
        """The distribution of each kin group's count, by measure and cause."""
        question, counts, found = self.question, self._counts, {}
        places = [question.ages.index(age) for age in self.distribution_ages]
        for kin, summary in self._summaries.items():
            rows = [(MEASURES.index(measure), question.causes.index(cause)) for measure, cause in counts]
            moments = np.stack([summary[:2, :, m, c][..., places] for m, c in rows], axis=2)
            probability = self._probabilities(
                question.groups[kin], [*counts.values()], self.distribution_ages, *moments
            )
            for measure in MEASURES:
                chosen = [i for i, key in enumerate(counts) if key[0] == measure]
                causes = list(question.causes[: len(chosen)])
                found[kin, measure] = self._distribution(probability[:, chosen], self.distribution_ages, cause=causes)
        return Distributions(found)

    def count(self, count: Count, *, ages: int | Iterable[int] | None = None) -> Distribution:
        """The distribution of any whole-number count, at `ages` of Focal (by default the question's)."""
        chosen = focal_ages(self.question.rates, ages, self.question.ages)
        weights = count.weights(self.question)
        mean, variance, _ = self._summarise([_types(weights)], [weights], chosen)[0]
        probability = self._probabilities(_types(weights), [weights], chosen, mean, variance)
        return self._distribution(probability[:, 0], chosen)

    def summarise(self, count: Count) -> xr.Dataset:
        """The `mean`, `variance` and `prevalence` of any whole-number count, much faster than `count`."""
        weights = count.weights(self.question)
        values = self._summarise([_types(weights)], [weights], self.question.ages)[0, :, :, 0]
        names = ("mean", "variance", "prevalence")
        return xr.Dataset({n: self.question.label(v, ["age_focal"]) for n, v in zip(names, values, strict=True)})

    def __repr__(self) -> str:
        return f"<Exact distributions of {self.question.rates.name!r}>"

    @cached_property
    def _generator(self) -> Generator:
        return Generator(self.question, self.each)

    @cached_property
    def _counts(self) -> dict[tuple[str, str], Weights]:
        """What is counted of every group, by measure and cause."""
        causes = self.question.causes
        return {
            (measure, cause): Count(
                measure,
                sex=self.sex_kin,
                cause=cause,
                since=self.since * (measure == "cumulative_deaths"),
            ).weights(self.question)
            for measure in MEASURES
            for cause in (causes[:1] if measure == "living" else causes)
        }

    @cached_property
    def _summaries(self) -> dict[str, Floats]:
        """For each group: (mean, variance or prevalence; view, measure, cause, age of Focal)."""
        question = self.question
        values = self._summarise(list(question.groups.values()), list(self._counts.values()), question.ages)
        found = np.full((*values.shape[:3], len(MEASURES), len(question.causes), len(question.ages)), np.nan)
        for i, (measure, cause) in enumerate(self._counts):
            found[..., MEASURES.index(measure), question.causes.index(cause), :] = values[..., i, :]
        return dict(zip(question.groups, found, strict=True))

    def _summarise(self, groups: Sequence[Group], counts: list[Weights], ages: Sequence[int]) -> Floats:
        """(group; mean, variance or prevalence; view, count, age of Focal)."""
        shape = (len(counts), len(ages), 2)
        which, place, point = np.indices(shape).reshape(3, -1)
        z, at = np.array([1j * _STEP, -1])[point], np.array(ages)[place]
        views = range(self.question.n_views)
        values = np.stack([self._generator.evaluate(groups, counts, view, which, at, z) for view in views], axis=1)
        slope, at_zero = np.moveaxis(values.reshape(len(groups), len(views), *shape), -1, 0)
        mean = slope.imag / _STEP
        variance = np.maximum(-2 * slope.real / _STEP**2 + mean - mean**2, 0)
        return np.stack([mean, variance, np.clip(-at_zero.real, 0, 1)], axis=1) + 0.0

    def _probabilities(
        self, types: Group, counts: list[Weights], ages: Sequence[int], mean: Floats, variance: Floats
    ) -> Floats:
        """(view, count, age of Focal, k), from G at the M-th roots of unity.

        Probability beyond M − 1 would wrap round and lower the mean by at least M times its size, so M
        grows until the distribution has the known mean.
        """
        most, impossible = self.question.most(types), np.isnan(mean)
        mean, variance = np.nan_to_num(mean), np.nan_to_num(variance)
        dispersion = np.divide(variance, mean, out=np.zeros_like(mean), where=mean > 0)
        guess = mean + 7 * np.sqrt(variance) + 9 * dispersion * np.minimum(mean, 1) ** 0.15 + 3
        sizes = 2 * np.ceil((guess if most is None else np.minimum(guess, most + 1)) / 2).astype(int)
        found = {}
        for view in range(self.question.n_views):
            cells = [(int(c), int(x)) for c, x in np.argwhere(mean[view] > 0)]
            while cells:
                angles = [np.pi * np.arange(1, m // 2 + 1) / m for m in (sizes[view, *cell] for cell in cells)]
                which, place = np.repeat(cells, [len(a) for a in angles], axis=0).T
                half = np.concatenate(angles)
                z = -2 * np.sin(half) ** 2 - 1j * np.sin(2 * half)
                values = self._generator.evaluate([types], counts, view, which, np.array(ages)[place], z)[0]
                again = []
                for cell, part in zip(cells, np.split(values, np.cumsum([len(a) for a in angles])), strict=False):
                    p = found[view, *cell] = np.fft.irfft(np.r_[0, part])
                    p[0] += 1
                    if mean[view, *cell] - p @ np.arange(len(p)) > _ALIASED * len(p):
                        sizes[view, *cell] += 2 * (len(p) // 4 + 1)
                        again.append(cell)
                cells = again
        probability = np.zeros((*mean.shape, sizes.max()))
        probability[..., 0] = 1
        for index, p in found.items():
            probability[index][: len(p)] = np.where(p > _ROUNDING, np.minimum(p, 1), 0)
        probability[impossible] = np.nan
        return probability

    def _distribution(self, probability: Floats, ages: Sequence[int], **labels: list[str]) -> Distribution:
        n = np.flatnonzero((probability.reshape(-1, probability.shape[-1]) > 0).any(axis=0)).max(initial=0) + 1
        coords = labels | {"age_focal": np.array(ages) * self.question.rates.step, "count": np.arange(n)}
        return Distribution(self.question.label(probability[..., :n], list(coords), "probability", **coords))


def _types(count: Weights) -> list[KinType]:
    if not (types := [kin for kin, weight in count.kin.items() if weight]):
        raise InputError("Every kin type has the weight 0, so there is nothing to count.")
    return types


def exact(question: Question, *, sex_kin: str | None = None, since: int = 0, each: Map = map) -> Exact:
    """Exact results. Whole distributions are at the ages asked for or, if that is all, ten years apart."""
    rates = question.rates
    apart = max(10 // rates.step, 1) if len(question.ages) == rates.n_ages and rates.age_labels[-1] >= 20 else 1
    if sex_kin is not None:
        choice("sex_kin", sex_kin, question.sexes)
    since = whole_number("since", since, 0, question.age_labels[-1])
    in_steps("since", since, rates)
    return Exact(question, question.ages[::apart], sex_kin, since, each)
