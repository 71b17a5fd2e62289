"""Why a table of means is wrong: the usual mistakes, each made on purpose to see whether it gives that table.

The simulation has shown that the table is wrong. The comparison here is with the matrix model, which has no noise,
so the mistakes that were made usually account for every digit. Real tables often have two, so the one that fits best
is kept and the others are tried again beside it.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache

import numpy as np
import pandas as pd
import xarray as xr

from compare.axes import named
from compare.cells import cell_kin, cells, targets
from compare.checks import BY_AGE, MEAN
from compare.mistakes import MALE_FOCAL, PARENTS_AGES, Mistakes, is_from_older_siblings
from kin_inputs.answers.means import Means
from kin_inputs.arrays import Bools, Floats
from kin_inputs.errors import InputError
from kin_inputs.kin import SELECTED, KinType
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import ALL

# The share of the squared difference that is left over, if mistakes account for all of it, or for most.
_ALL, _MOST = 1e-5, 0.05
_WORTH_KEEPING = 0.8  # a further mistake must cut what is left to this share
_ROUNDS = 4
_NONE = (
    "None of the usual mistakes accounts for it. Those tried were the other timing, deaths that are a year early or "
    "late, the female share of births, the level of fertility, a GKP factor, the ages of parents, and DemoKin's "
    "treatment of a male Focal. Check the rates and options."
)


def diagnose(expected: pd.DataFrame, question: Question, suspect_rates: bool = True) -> tuple[tuple[str, ...], str]:
    """The names of the mistakes that account for the `expected` values, and words on them.

    `question` is the one that was simulated. Without `suspect_rates`, only the timing is tried.
    """
    table = _Table(expected, question)
    if table.agrees(np.ones(len(table.rows), bool)):
        return (), ""
    tries = (_timing, _deaths, _male_focal, _factors, _parents_ages, _female_share, _fertility)
    path = _search(table, tries if suspect_rates else tries[:1])
    # Enough mistakes together will fit most of anything, so several are named only if they fit it all.
    for (left, mistakes), most, share in ((path[-1], _ALL, "the whole"), (path[:2][-1], _MOST, "most of the")):
        if left <= most:
            names, words = zip(*mistakes.named(question), strict=True)
            return names, f"This accounts for {share} difference: {'; and '.join(words)}."
    return _by_pattern(table) if suspect_rates else ((), "")


class _Table:
    """Someone's values, beside the model's for the same rows."""

    def __init__(self, expected: pd.DataFrame, question: Question) -> None:
        kinds = expected.get("what", pd.Series(MEAN, expected.index))
        self.question, self.by_age = question, not (kinds == MEAN).any()
        usable = (kinds == BY_AGE) & (expected.measure == "living") if self.by_age else kinds == MEAN
        rows = expected[usable & expected.age_focal.isin(question.age_labels)]
        pooled = rows.kin.isin((ALL, SELECTED))
        self.rows = (rows if pooled.all() else rows[~pooled]).reset_index(drop=True)
        self.views, places, self.theirs, self.leeway = targets(self.rows, question)
        self.ages, self.cells = np.array(question.ages)[places], cells(self.rows)
        self.kin = self.rows.groupby("kin", sort=False).indices
        self._means = lru_cache(maxsize=4)(self._project)
        self.ours = self.values(Mistakes())
        # Counts vary about as their mean does, so this weighs each row as the simulation would.
        self.weights = 1 / (self.ours + self.theirs + 1e-9)

    def values(self, mistakes: Mistakes) -> Floats:
        """The rows' values, as someone who made these mistakes would have them."""
        in_model = mistakes._replace(moved=(), older=0, along_cohort=False, factors=())
        values = self._looked_up(self._means(in_model, 0), 0)
        if mistakes.moved:
            moved = self._looked_up(self._means(in_model, mistakes.older * mistakes.along_cohort), mistakes.older)
            values = np.where(self.rows.measure.isin(mistakes.moved), moved, values)
        for kin, factor in mistakes.factors:
            values[self.kin[kin]] *= factor
        return values

    def _project(self, mistakes: Mistakes, later: int) -> Means:
        """At every age of Focal, so that a value can be taken from the age before or after."""
        rates = self.question.rates
        periods = tuple(year + later * rates.step for year in self.question.periods)
        for year in periods:
            rates.year_index(year)
        return mistakes.means(self.question.replace(ages=tuple(range(rates.n_ages)), periods=periods))

    def _looked_up(self, means: Means, older: int) -> Floats:
        """For a Focal `older` by so many steps. Before her birth that is 0, and past the last age as in the table."""
        question, rates, found = means.question, self.question.rates, np.empty(len(self.rows))
        sources = {"": means.kin, "cause": means.by_cause, "stage": means.by_stage or xr.Dataset()}
        arrays = {(by, m): named(question, one[m]).values for by, one in sources.items() for m in MEASURES if m in one}
        ages = self.ages + older
        for (kin, branch, sex, cause, measure, stage), rows in self.cells.items():
            types, sexes, _ = cell_kin(question, kin, branch, sex)
            at = [self.views[rows], np.minimum(ages[rows], rates.n_ages - 1)]
            if self.by_age:
                array = named(question, means.living_by_age).values
                at.append(self.rows.age_kin.to_numpy(int)[rows] // rates.step)
            elif stage:
                array = arrays["stage", measure][..., rates.staged.names.index(stage)]
            elif cause != ALL:
                array = arrays["cause", measure][..., rates.causes.index(cause)]
            else:
                array = arrays["", measure]
            chosen = array[:, [question.types.index(t) for t in types]][:, :, [question.sexes.index(s) for s in sexes]]
            found[rows] = chosen.sum(axis=(1, 2))[tuple(at)]
        return np.where(ages == rates.n_ages, self.theirs, np.nan_to_num(found) * (ages >= 0))

    def misfit(self, values: Floats) -> Floats:
        return np.asarray(self.weights * (np.abs(values - self.theirs) - self.leeway).clip(min=0) ** 2)

    def unexplained(self, values: Floats) -> float:
        return float(self.misfit(values).sum() / self.misfit(self.ours).sum())

    def agrees(self, rows: Bools) -> bool:
        return bool((np.abs(self.ours - self.theirs) <= self.leeway + 1e-7 * self.ours + 1e-12)[rows].all())

    def of_kin(self, test: Callable[[KinType], bool]) -> Bools:
        """The rows that count any such kin."""
        found = np.zeros(len(self.rows), bool)
        for cell, rows in self.cells.items():
            found[rows] = any(map(test, cell_kin(self.question, *cell[:3])[0]))
        return found


# Takes the mistakes found so far, and gives them with one kind added, changed or taken away.
Try = Callable[[_Table, Mistakes], Iterator[Mistakes]]


def _search(table: _Table, tries: tuple[Try, ...]) -> list[tuple[float, Mistakes]]:
    """The best fit after each round, with the share that it leaves unexplained."""
    path = [(1.0, Mistakes())]
    for _ in range(_ROUNDS):
        best = left, known = path[-1]
        for attempt in tries:
            for mistakes in attempt(table, known):
                with suppress(InputError):  # a mistake that can't be made with these rates
                    fit = table.unexplained(table.values(mistakes)), mistakes
                    if fit[0] <= _ALL:
                        return [*path, fit]
                    best = fit if fit[0] < best[0] else best
        if best[0] > _WORTH_KEEPING * left:
            break
        path.append(best)
    return path


def _timing(_: _Table, known: Mistakes) -> Iterator[Mistakes]:
    yield known._replace(timing=not known.timing)


def _deaths(table: _Table, known: Mistakes) -> Iterator[Mistakes]:
    held = tuple(measure for measure in MEASURES[1:] if (table.rows.measure == measure).any())
    for moved in dict.fromkeys(one for one in (held[:1], held[1:], held) if one):
        for along_cohort in (False, True)[: 1 + bool(table.question.periods)]:
            yield from (known._replace(moved=moved, older=older, along_cohort=along_cohort) for older in (-1, 1))


def _male_focal(table: _Table, known: Mistakes) -> Iterator[Mistakes]:
    question = table.question
    if question.focal_sex == "male" and not (question.gkp or known.one_sex) and question.rates.stages is None:
        yield known._replace(male_focal=not known.male_focal)


def _factors(table: _Table, known: Mistakes) -> Iterator[Mistakes]:
    """Some kin are nearly a constant multiple of what they should be, or all are as the GKP factors give them."""
    values, factors = table.values(known._replace(factors=())), []
    before = table.misfit(values)
    for kin, rows in table.kin.items():
        if np.count_nonzero(values[rows]) > 1 and before[rows].sum() > _ALL / 10 * before.sum():
            factor = float(table.theirs[rows].sum() / values[rows].sum())
            if (
                factor
                and kin not in (ALL, SELECTED)
                and table.misfit(values * factor)[rows].sum() < _MOST * before[rows].sum()
            ):
                factors.append((kin, factor))
    yield known._replace(factors=tuple(factors))
    if len(table.question.rates.sexes) == 2 and not known.male_focal:
        yield known._replace(one_sex=not known.one_sex)


def _parents_ages(_: _Table, known: Mistakes) -> Iterator[Mistakes]:
    return (known._replace(parents_ages=words) for words in PARENTS_AGES)


def _female_share(table: _Table, known: Mistakes) -> Iterator[Mistakes]:
    return _fitted(table, lambda factor: known._replace(female_share=factor))


def _fertility(table: _Table, known: Mistakes) -> Iterator[Mistakes]:
    if len(table.question.rates.sexes) == 2:  # with one, it can't be told from the female share
        yield from _fitted(table, lambda factor: known._replace(fertility=factor))


def _fitted(table: _Table, scaled: Callable[[float], Mistakes]) -> Iterator[Mistakes]:
    """The factor that fits best, by Gauss–Newton steps in logs, in which numbers of kin are nearly linear."""
    with suppress(InputError):
        values, x, move = table.values(scaled(1.0)), 0.0, 0.01
        for _ in range(6):
            x, before, values = x + move, values, table.values(scaled(float(np.exp(x + move))))
            known = (before > 0) & (values > 0) & (table.theirs > 0)
            slope, gap = np.log(values[known] / before[known]) / move, np.log(table.theirs[known] / values[known])
            weighted = table.theirs[known] * slope
            move = float(np.clip(weighted @ gap / max(float(weighted @ slope), 1e-12), -1, 1))
            if abs(move) < 1e-3 * abs(x) or abs(x + move) < 1e-7:
                break
        yield scaled(float(np.exp(x + move)) if abs(x + move) > 1e-7 else 1.0)


def _by_pattern(table: _Table) -> tuple[tuple[str, ...], str]:
    """Which kin are wrong can still point to a mistake that was made in some other way."""
    older, descendants = table.of_kin(is_from_older_siblings), ~table.of_kin(lambda kin: kin.up > 0)
    if table.question.focal_sex == "male" and table.ours[~older].any() and table.agrees(~older):
        return ("male_focal",), f"Only kin in the older branches differ. Probably {MALE_FOCAL}."
    misfit, ancestors = table.misfit(table.ours), ~table.of_kin(lambda kin: kin.down > 0)
    parents = (table.rows.kin == "parents").to_numpy()
    plainly = misfit[ancestors].sum() > _MOST * misfit.sum() and not table.agrees(parents)
    if plainly and table.ours[descendants].any() and table.agrees(descendants):
        return ("parents_ages",), "Focal's descendants are right and her parents are not. Check π, the parents' ages."
    return (), _NONE
