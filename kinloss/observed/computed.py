"""The cells that need no simulation: the papers' formula, and the exact distributions."""

from collections.abc import Iterable, Iterator

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.counts import Count
from kin_inputs.observations import BOTH, EVERY, Counted
from kin_inputs.question import Question
from kinloss.observed import links
from kinloss.observed.cells import Cell
from kinloss.observed.models import FORMULA, Model
from matrix_model.approximations import log_probability
from matrix_model.exact import Exact
from matrix_model.generating import Map
from matrix_model.own_children import childless, follows_cohort, frail_children
from matrix_model.projection import mean_count


def is_computed(model: Model, cell: Cell) -> bool:
    """Whether a cell's distribution is known without simulating."""
    counted, simple = cell.counted, follows_cohort(model.question.rates)
    if model.name == FORMULA:
        return True
    if links.by_side(counted) or (counted.of_parents and not simple):
        return False
    if not model.departures:
        return True
    # Unions change neither a woman's children nor those of Focal's mother.
    hers = counted.kin == "children" and cell.sex == "female"
    mothers = counted.half_kin == "mother" and all((t.up, t.down, t.relation) == (1, 1, "") for t in counted.types)
    return simple and (hers and model.broken <= {"frailty_variance"} or mothers and not model.broken)  # noqa: RUF021


def computed(model: Model, cells: Iterable[Cell], each: Map) -> Iterator[tuple[Cell, Floats]]:
    """Each cell's chances, (1, count), of the count and of being taken as a Focal."""
    groups: dict[tuple[Counted, int | None, str], list[Cell]] = {}
    for cell in cells:
        # Focal's sex changes only her descendants, unless it tells about a stage that she inherited.
        matters = model.question.rates.staged.inherited or any(t.up == 0 for t in cell.counted.types)
        groups.setdefault((cell.counted, cell.year, cell.sex if matters else "female"), []).append(cell)
    for (counted, year, sex), these in groups.items():
        ages, periods = tuple(sorted({cell.age for cell in these})), () if year is None else (year,)
        question = model.question.replace(
            types=counted.types, ages=ages, periods=periods, cohorts=(), focal_sex=sex, half_kin="mother"
        )
        found = dict(zip(ages, _distributions(model, question, counted, each), strict=True))
        for cell in these:
            chances = _of_parents(question, cell, found[cell.age]) if counted.of_parents else found[cell.age]
            yield cell, chances[None]


def _distributions(model: Model, question: Question, counted: Counted, each: Map) -> list[Floats]:
    """One for each of the question's ages."""
    first, last = counted.age_kin
    count = Count(
        counted.measure,
        sex=None if counted.sex_kin == BOTH else counted.sex_kin,
        cause=counted.cause,
        weight=None if counted.age_kin == EVERY else lambda age_kin, _: (first <= age_kin) & (age_kin <= last),
    )
    if model.name == FORMULA:
        return list(_formula(question, counted, count))
    if variance := model.departures.frailty_variance:
        rates, weights = question.lived_rates, count.weights(question)
        found = [frail_children(rates, question.birth_row(0, age), age, weights, variance) for age in question.ages]
    else:
        exact = Exact(question, question.ages, each=each).count(count)
        found = list(exact.probability.values.reshape(len(question.ages), -1))
    return [links.recorded(counted, chances) for chances in found]


def _formula(question: Question, counted: Counted, count: Count) -> Floats:
    """A Poisson count with the matrix model's mean, or a binomial one for ancestors, whose number is fixed."""
    mean = counted.linked * mean_count(question, count).values.reshape(-1, 1)
    most = question.most(counted.types)
    if most and counted.sex_kin != BOTH:
        most //= len(question.sexes)
    counts = np.arange(1.0 + (most or int(mean.max() + 10 * np.sqrt(mean.max())) + 15))
    return np.exp(log_probability("binomial" if most else "poisson", counts, mean, mean, most))


def _of_parents(question: Question, cell: Cell, chances: Floats) -> Floats:
    """The childless have no descendants, and the same other kin as anyone else."""
    rates = question.lived_rates
    none = childless(rates, question.birth_row(0, cell.age), rates.sexes.index(cell.sex), cell.age)
    if all(t.up for t in cell.counted.types):
        return chances * (1 - none)
    return np.r_[max(chances[0] - none, 0), chances[1:]]
