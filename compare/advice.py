"""How much the papers' own formulas matter: the binomial for ancestors, and the Poisson for other kin.

An error is in the share who have at least one. It is averaged over the people alive, and its worst is sought only
at ages that people reach, so that the few who are 110 don't set the advice.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import betaincinv, ndtri

from compare.axes import named
from compare.checks import FALSE_ALARMS
from compare.grades import ADEQUATE, INADEQUATE, UNDECIDED, Grades
from kin_inputs.arrays import Bools, Floats
from kin_inputs.question import Question
from matrix_model.cohort_component import people_at_risk

REACHED = 0.01  # the least share of newborns who live to an age that counts
_AXES = ("view", "cause", "age_focal")


def advise(grades: Grades, question: Question, independent_ages: bool = False) -> pd.DataFrame:
    """A row for each measure of deaths and each kin group. `independent_ages` says that each age has its own families.

    - `formula` is the papers', and `grade` covers all its causes and the ages that people reach.
    - `population_error` is for any cause, weighted by the people of each age, give or take `population_margin`.
    - `worst_error` is the largest that is certain, at `age_focal` and `cause`. It is NaN if none is beyond noise.
    - From `first_age` to `last_age` the error is, or may be, beyond the tolerance.
    - `negative_binomial` is that formula's grade.

    Exact errors have no margin. Simulated ones have intervals that all hold together in 99% of runs.
    """
    return pd.DataFrame(_rows(grades, question, independent_ages))


def _rows(grades: Grades, question: Question, independent_ages: bool) -> Iterator[dict[str, object]]:
    alive, reached = _people(question)
    measures, ages = ("cumulative_deaths", "deaths"), np.array(question.age_labels)
    # Half of the false alarms go to the errors in the population, and half to those in single cells.
    level = FALSE_ALARMS / 2 / (len(measures) * len(question.groups))
    arrays = {name: named(question, array) for name, array in grades.data.items()}
    families, methods = named(question, grades.families), grades.data.approximation.values.tolist()
    for measure in measures:
        for g, (kin, types) in enumerate(question.groups.items()):
            cell = {"measure": grades.data.measure.values.tolist().index(measure), "kin": g}
            formula = "binomial" if question.most(types) else "poisson"
            at, other = (cell | {"approximation": methods.index(name)} for name in (formula, "negative_binomial"))
            assumed, n = _values(arrays["prevalence"], at), _values(families, cell)
            truth = assumed - _values(arrays["exact_error" if grades.is_exact else "error"], at)
            counted = reached[:, None] & ~np.isnan(truth)
            if not counted.any():
                continue
            least, most = (truth, truth) if grades.is_exact else _interval(truth, n, level / counted.sum())
            low, high = (np.where(counted, assumed - bound, 0) for bound in (most, least))
            second = [np.where(counted, _values(arrays["prevalence"], other) - bound, 0) for bound in (most, least)]

            weights = np.where(np.isnan(truth[:, 0]), 0, alive)
            weights = weights / weights.sum() if weights.any() else counted[:, 0] / counted[:, 0].sum()
            overall, margin = float(np.nansum(weights * (assumed - truth)[:, 0])), 0.0
            if not grades.is_exact:
                variance = np.maximum(*(share * (1 - share) for share in (assumed, truth))).clip(min=1 / n) / n
                parts = np.nan_to_num(weights * np.sqrt(variance[:, 0]))
                # Ages that share their families are taken to rise and fall together.
                margin = -ndtri(level / 2) * float(np.linalg.norm(parts) if independent_ages else parts.sum())

            certain = np.maximum(low, 0) + np.minimum(high, 0)
            view, cause, place = np.unravel_index(np.abs(certain).argmax(), certain.shape)
            beyond = ages[(np.maximum(high, -low) > grades.tolerance).any(axis=(0, 1))]
            fails_overall = margin > 0 and abs(overall) - margin > grades.tolerance
            yield {
                "measure": measure,
                "kin": kin,
                "formula": formula,
                "grade": INADEQUATE if fails_overall else _grade(low, high, grades.tolerance),
                "population_error": overall,
                "population_margin": margin,
                "worst_error": certain[view, cause, place] if certain.any() or grades.is_exact else np.nan,
                **dict(zip(question.view_dims, (question.periods or question.cohorts)[view:], strict=False)),
                "cause": question.causes[cause],
                "age_focal": ages[place],
                "first_age": beyond[0] if len(beyond) else np.nan,
                "last_age": beyond[-1] if len(beyond) else np.nan,
                "negative_binomial": _grade(second[0], second[1], grades.tolerance),
            }


def _values(array: xr.Variable, cell: dict[str, int]) -> Floats:
    return array.isel(cell).transpose(*_AXES).values


def _grade(low: Floats, high: Floats, tolerance: float) -> str:
    if max(low.max(), -high.min()) > tolerance:
        return INADEQUATE
    return ADEQUATE if max(high.max(), -low.min()) <= tolerance else UNDECIDED


def _interval(share: Floats, n: Floats, chance: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's interval, which misses with at most this `chance` however rare the event."""
    seen = share.clip(0, 1) * n
    least = np.where(seen > 1e-6, betaincinv(np.maximum(seen, 1e-6), n - seen + 1, chance / 2), 0)
    return least, np.where(n - seen > 1e-6, betaincinv(seen + 1, np.maximum(n - seen, 1e-6), 1 - chance / 2), 1)


def _people(question: Question) -> tuple[Floats, Bools]:
    """(view, age of Focal): the share of Focals who are of each age, and whether people reach it.

    A cohort's are its survivors. Otherwise they are the given population, or else the stable one, projected.
    """
    rates, ages = question.rates, np.arange(question.rates.n_ages)
    sex = 0 if question.gkp else rates.sexes.index(question.focal_sex)
    rows = np.array([question.birth_row(view, 0) for view in range(question.n_views)])
    years = np.clip(rows[:, None] + ages * bool(question.cohorts), 0, len(rates.survival) - 1)
    survivors = np.cumprod(np.insert(rates.survival[years, sex, ages][:, :-1], 0, 1, axis=1), axis=1)
    alive = (survivors if question.cohorts else people_at_risk(rates)[rows, sex])[:, question.ages]
    reached = survivors[:, question.ages] >= REACHED
    # Someone who asks only about the very old is told about them.
    return alive / alive.sum(axis=1, keepdims=True).clip(min=1e-300), reached | ~reached.any()
