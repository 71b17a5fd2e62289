"""One mean or prevalence, and its derivatives by survival, fertility and each cause's hazard."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.counts import Count, Weights
from kin_inputs.errors import InputError, choice
from kin_inputs.question import Question
from kin_inputs.rates import Rates
from matrix_model.adjoint.family import Family
from matrix_model.adjoint.parents import by_birth_chance, over, through_cohorts, through_keeping, through_shares
from matrix_model.generating import Generator

# z − 1 for each statistic. So near 1, (G − 1) / (z − 1) is the mean to within rounding; at 0 it is the prevalence.
STATISTICS = {"mean": 1e-30, "prevalence": -1.0}


@dataclass(frozen=True, eq=False)
class Slopes:
    """A `value` and its partial derivatives, each (year, sex, age, stage, ...).

    `surviving` is by the chance of surviving, and `dying` by that of a death which counts, as if the two were
    unrelated. `counted` is the weight of each cause. `births` is by each stage's fertility or, with parity, by q.
    """

    rates: Rates
    value: float
    surviving: Floats
    dying: Floats
    counted: Floats
    births: Floats
    moves: Floats

    @cached_property
    def _kept(self) -> tuple[Floats, Floats]:
        """The slopes by fertility by age and by `surviving`, once a parity pattern is scaled to that fertility."""
        stages = self.rates.staged
        if not stages.parity:
            return (self.births * (stages.fertility > 0)).sum(axis=-1), self.surviving
        fertility, more = through_keeping(stages, self.births)
        return fertility, self.surviving + (0 if stages.pattern is None else more)

    @property
    def fertility(self) -> Floats:
        """(year, sex, age)."""
        return self._kept[0]

    @property
    def log_fertility(self) -> Floats:
        """(year, sex, age): by its logarithm."""
        stages = self.rates.staged
        return self.fertility * self.rates.fertility if stages.parity else (self.births * stages.fertility).sum(axis=-1)

    @property
    def survival(self) -> Floats:
        """With the causes' shares held."""
        return self._kept[1] - self.dying * self._counted_share

    def hazard(self, *, kept: bool = True) -> Floats:
        """By each cause's hazard h, for p = exp(−H) and a chance (1 − p) h / H of dying from it. The cause is last."""
        p, total = self.rates.staged.survival, self._total_hazard
        of_all = -p * (self.survival if kept else self.surviving - self.dying * self._counted_share)
        return of_all[..., None] + np.where(p == 1, 1, over(1 - p, total))[..., None] * self._of_shares

    @property
    def log_hazard(self) -> Floats:
        """By its logarithm. Where death is certain, the hazards still set the shares."""
        p, shares = self.rates.staged.survival, self.rates.staged.cause_shares
        return shares * ((-p * self._total_hazard * self.survival)[..., None] + (1 - p)[..., None] * self._of_shares)

    @cached_property
    def _total_hazard(self) -> Floats:
        survival = self.rates.staged.survival
        return -np.log(np.where(survival > 0, survival, 1))

    @cached_property
    def _counted_share(self) -> Floats:
        return self.rates.staged.cause_shares @ self.counted

    @cached_property
    def _of_shares(self) -> Floats:
        return self.dying[..., None] * (self.counted - self._counted_share[..., None])


class Adjoint:
    """Gives values and slopes for one question. Ages are in steps."""

    def __init__(self, question: Question) -> None:
        stages = question.rates.staged
        if stages.inherited:
            raise InputError("There are no sensitivities for inherited stages (--birth-stages). Draws work with them.")
        if len(stages) > 1 and question.rates.open_last_age and stages.fertility[:, :, -1].any():
            raise InputError("With stages, sensitivities need a last age that is closed or has no births.")
        self.question, self._generator = question, Generator(question)

    def value(self, count: Count, statistic: str, view: int, age: int) -> float:
        return self._family(count.weights(self.question), statistic, view, age).value / STATISTICS[statistic]

    def slopes(self, count: Count, statistic: str, view: int, age: int) -> Slopes:
        question, cohorts, weights = self.question, self._generator.cohorts, count.weights(self.question)
        family, z = self._family(weights, statistic, view, age), STATISTICS[statistic]
        found, d_mix = family.undo(1 / z), np.zeros(cohorts.survival.shape)
        focal, mask = (cohorts.row(family.birth_row + age), family.sex, age), question.focal_stage_mask
        d_mix[focal] = mask * through_shares(cohorts.mix[focal][0] * mask, family.by_stage / z)
        through_cohorts(cohorts, found, d_mix)
        births, moves = found.fertility, found.moves
        if cohorts.stages.parity:
            births, moves = births + by_birth_chance(moves), np.zeros(moves.shape)

        def by_year(array: Floats) -> Floats:
            years = np.add.reduceat(array, np.unique(cohorts.rates_rows, return_index=True)[1])
            return years.sum(axis=1, keepdims=True) if question.gkp else years

        # Under the GKP factors both sexes have women's rates, with a son for every daughter.
        births = by_year(births) * (2 * question.rates.female_share[:, None, None, None] if question.gkp else 1)
        surviving, dying = by_year(found.survival), by_year(found.dying) * weights.stage
        return Slopes(question.rates, family.value / z, surviving, dying, weights.cause, births, by_year(moves))

    def _family(self, count: Weights, statistic: str, view: int, age: int) -> Family:
        z = STATISTICS[choice("statistic", statistic, STATISTICS)]
        if not (types := [kin for kin, weight in count.kin.items() if weight]):
            raise InputError("Every kin type has the weight 0, so there is nothing to count.")
        self._generator.check_kin(types)
        if statistic == "prevalence":
            self._generator.chances(count)  # refuses a count that is not a whole number
        return Family(self._generator, count, z, view, age)
