"""Whole populations against expected values, when Focals share relatives and replicates are few.

A cell fails only if two tests both reject it. Student's t on the replicates is right for common counts, but
not for rare ones, where most replicates see nothing. The likelihood test of `compare.likelihood` is right for
rare counts, once the Focals are reduced to the number of independent families that they are worth.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr, stdtrit

from compare.checks import AGREE, CELL, FALSE_ALARMS, POWER, TOO_RARE, Checks
from compare.distributions import RESOLUTION
from compare.likelihood import mean_p_values
from compare.means import cell_kin, targets
from kin_inputs.errors import InputError
from kin_inputs.kin import KinType
from kin_inputs.question import MEASURES
from kin_inputs.rates import ALL, Floats
from matrix_model.exact import Exact
from microsim.population.ratios import design_effect, ratio
from microsim.population.result import Population

_FEW_REPLICATES = 10


def population_checks(
    expected: pd.DataFrame,
    exact: Exact | None,
    population: Population,
    against: str = Checks.against,
    notes: Iterable[str] = (),
) -> Checks:
    """Test a table of means, as `expected_means` gives it, and any exact distributions."""
    tests, notes, replicates = _Tests(population), list(notes), population.job.replicates
    if replicates < _FEW_REPLICATES:
        notes.append(
            f"With {replicates} replicates the tests are weak. For the same work, 20 smaller ones are stronger."
        )
    table = pd.concat([tests.means(expected), *(tests.exact(exact) if exact else ())], ignore_index=True)
    needed = ndtri(POWER) - stdtrit(replicates - 1, FALSE_ALARMS / (2 * len(table)))
    table["least_gap"] = needed * table.pop("steady_error")
    checks = Checks.of([table], against, notes)
    table = checks.table
    # A test that would pass a mean twice too large is no test.
    blind = (table.detectable > 1) & (table.verdict == AGREE)
    table = table.assign(detectable=table.detectable.mask(blind), verdict=table.verdict.mask(blind, TOO_RARE))
    return replace(checks, table=table)


class _Tests:
    """Arrays here are by (view, age of Focal), after any replicate axis and before any count axis."""

    def __init__(self, population: Population) -> None:
        self.population, self.question = population, population.question
        self.focals, self.groups = population.focals.sum(axis=0), population.question.groups
        # The Focals who share a living relative also share her death. That sets a floor for the design effect
        # of a cause so rare that no replicate saw it.
        self.sharing: dict[KinType, Floats] = {}
        for g, types in reversed(list(enumerate(self.groups.values()))):
            counts = population.exceeding("living", population.group_streams[g, 0])
            self.sharing |= dict.fromkeys(types, np.median(self._effect(counts)[-1], axis=-1, keepdims=True))

    def means(self, expected: pd.DataFrame) -> pd.DataFrame:
        question = self.question
        table = expected[expected.age_focal.isin(question.ages)].reset_index(drop=True)
        if table.empty:
            raise InputError("No value can be tested, since too few Focals lived to those ages. Simulate more people.")
        views, places, values, leeway = targets(table, question)
        found = np.empty((5, len(table)))
        for (kin, branch, sex, cause, measure), rows in table.groupby(CELL, sort=False).indices.items():
            types, sexes, most = cell_kin(question, kin, branch, sex)
            above = self._exceeding(types, sexes, cause, measure)
            cells = views[rows], places[rows]
            found[:, rows] = self._test(above, types, cells, values[rows], most, leeway[rows])
        return _results(table, "mean", found)

    def exact(self, exact: Exact) -> Iterator[pd.DataFrame]:
        """P(at least one) at every age. A distribution gets one row for its worst k ≥ 2, as for families."""
        question, shape = self.question, self.focals.shape
        prevalence = exact.prevalence.values.reshape(shape[0], len(MEASURES), len(question.groups), -1, shape[1])
        everywhere = tuple(np.indices(shape).reshape(2, -1))
        places = [question.ages.index(age) for age in exact.distribution_ages]
        chosen = np.repeat(np.arange(shape[0]), len(places)), np.tile(places, shape[0])
        rows: dict[str, list[tuple[Any, ...]]] = {"prevalence": [], "distribution": []}
        for (kin, measure), distribution in exact.distributions.by_group.items():
            g, types = list(self.groups).index(kin), self.groups[kin]
            known = distribution.probability.values.reshape(
                shape[0], -1, len(places), distribution.probability.shape[-1]
            )
            for c in range(known.shape[1]):
                above, label = (
                    self.population.exceeding(measure, self.population.group_streams[g, c]),
                    (kin, measure, c),
                )
                values = prevalence[:, MEASURES.index(measure), g, c].ravel()
                found = self._test(above[..., :1], types, everywhere, values, 1)
                rows["prevalence"].append((label, everywhere, np.ones_like(values), values, found))

                size = max(above.shape[-1], 2)
                above = np.pad(above, [(0, 0)] * 3 + [(0, size + 1 - above.shape[-1])])
                chances = np.pad(known[:, c].reshape(len(chosen[0]), -1), [(0, 0), (0, size + 2)])
                tails = np.maximum(chances[:, ::-1].cumsum(axis=1)[:, ::-1], RESOLUTION)
                # Past the largest count seen nothing is observed, and the next count is the likeliest to be missed.
                each = np.array(
                    [self._test(above[..., k - 1 : k], types, chosen, tails[:, k], 1) for k in range(2, size + 2)]
                )
                worst, cell = each[:, 3].argmin(axis=0), np.arange(len(tails))
                found = each[worst, :, cell].T
                found[3] = np.minimum(found[3] * ((tails[:, 2:] > RESOLUTION).sum(axis=1) + 1), 1)
                rows["distribution"].append((label, chosen, worst + 2, tails[cell, worst + 2], found))
        for what, parts in rows.items():
            labels, cells, *columns = zip(*parts, strict=True)
            count, expected, found = (np.concatenate(column, axis=-1) for column in columns)
            kins, measures, causes = (np.repeat(column, len(cells[0][0])) for column in zip(*labels, strict=True))
            views, ages = np.concatenate(cells, axis=1)
            table = pd.DataFrame({"kin": kins, "branch": "", "sex_kin": "", "measure": measures, "expected": expected})
            table = table.assign(cause=np.array(question.causes)[causes], age_focal=np.array(question.ages)[ages])
            if question.view_dims:
                born = np.array(question.periods or question.cohorts)[views] - table.age_focal * bool(question.periods)
                table = table.assign(year=born + table.age_focal, cohort=born)
            yield _results(table.assign(count=count.astype(int)), what, found)

    def _exceeding(self, types: Any, sexes: tuple[str, ...], cause: str, measure: str) -> Floats:
        question, groups = self.question, list(self.groups.values())
        if types in groups and sexes == question.sexes:
            stream = self.population.group_streams[groups.index(types), question.causes.index(cause)]
            return self.population.exceeding(measure, stream)
        assert cause == ALL
        codes = [question.types.index(t) * len(question.sexes) + question.sexes.index(s) for t in types for s in sexes]
        parts = [self.population.exceeding(measure, code) for code in codes]
        # A pool that wasn't tallied has a known sum. Its spread is taken as the widest that its parts allow,
        # which is when they rise together.
        return np.sort(np.concatenate(parts, axis=-1), axis=-1)[..., ::-1] if len(parts) > 1 else parts[0]

    def _effect(self, above: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The mean, its error, that of independent families, the Focals with each count, and the design effect."""
        mean, error = ratio(above.sum(axis=-1), self.population.focals)
        frequencies = -np.diff(above.sum(axis=0), prepend=self.focals[..., None], append=0, axis=-1)
        squares = (frequencies * (np.arange(frequencies.shape[-1]) - mean[..., None]) ** 2).sum(axis=-1)
        independent = np.sqrt(squares) / self.focals
        return mean, error, independent, frequencies, design_effect(error, independent)

    def _test(
        self, above: Floats, types: Any, cells: Any, values: Floats, most: int | None, leeway: Any = 0.0
    ) -> Floats:
        """Rows of the observed mean, its standard error, the effective families, the p-value, and a steadier error."""
        mean, error, independent, frequencies, effect = self._effect(above)
        effect = np.maximum(effect, np.max([self.sharing[t] for t in types], axis=0))
        mean, error, effect = mean[cells], error[cells], effect[cells]
        nearest = np.clip(mean, values - leeway, values + leeway)
        by_likelihood = mean_p_values(frequencies[cells] / effect[:, None], nearest, most)
        t = np.divide(np.abs(mean - nearest), error, out=np.full_like(mean, np.inf), where=error > 0)
        by_replicates = 2 * stdtr(self.population.job.replicates - 1, -t)
        # What the expected value rules out altogether needs no standard error.
        certain = (nearest <= 0) | (nearest >= (most or np.inf))
        p = np.where(certain, by_likelihood, np.maximum(by_likelihood, by_replicates))
        return np.array([mean, error, self.focals[cells] / effect, p, independent[cells] * np.sqrt(effect)])


def _results(table: pd.DataFrame, what: str, found: Floats) -> pd.DataFrame:
    families = np.ceil(found[2]).astype(int)
    return table.assign(
        what=what, observed=found[0], standard_error=found[1], families=families, p=found[3], steady_error=found[4]
    )
