"""When women lose children, and how much that age varies (Alburez-Gutierrez, Basellini and Zagheni 2021)."""

import numpy as np
import scipy

from kin_inputs.arrays import Floats
from kin_inputs.question import Question
from matrix_model.parents import Cohorts

QUARTILES = (0.25, 0.5, 0.75)
_BISECTIONS = 40


def survivors(question: Question) -> Floats:
    """lx of Focal's own sex and cohort at birthdays 0 to ω, (view, age). Nobody is followed past the last age."""
    ages, sex = np.arange(question.rates.n_ages), question.sexes.index(question.focal_sex)
    born = np.array([question.birth_row(view, 0) for view in range(question.n_views)])
    cohorts = Cohorts(question.lived_rates, born.max() + ages[-1])
    lived = cohorts.rows(born[:, None] + ages), sex, ages
    survival = np.einsum("vaci,vaij,vaj->va", cohorts.mix[lived], cohorts.moves[lived], cohorts.survival[lived])
    survival[:, -1] = 0
    return np.cumprod(np.insert(survival, 0, 1.0, axis=1), axis=1)


def weighted_deaths(deaths: Floats, alive: Floats) -> Floats:
    """n(i, j) = h(i, j) q(j) w(i), their equation 2, from the deaths h q (view, i, j) of a living woman's children.

    w is the women aged between i and i + 1 for each one born, the mean of lx at the two birthdays.
    """
    return deaths * ((alive[:, :-1] + alive[:, 1:]) / 2)[..., None]


def quartiles(events: Floats, step: int = 1) -> Floats:
    """The three quartiles of the exact age at an event, (3, ...), from counts by completed age, (..., age).

    A monotone cubic spline through the cumulative counts at each birthday gives a density that is never
    negative and keeps every year's total. Without any events the quartiles are NaN. Each count covers `step` years.
    """
    flat = events.reshape(-1, events.shape[-1])
    total = flat.sum(axis=1, keepdims=True)
    share = np.divide(flat, total, out=np.zeros_like(flat), where=total > 0)
    # Shares this small change no quartile, and would overflow in the spline's slopes.
    below = np.insert(np.cumsum(np.where(share > 1e-30, share, 0), axis=1), 0, 0.0, axis=1)
    pieces = scipy.interpolate.PchipInterpolator(np.arange(below.shape[1]), below, axis=1).c
    level = np.array(QUARTILES)[:, None]
    age = np.minimum((below[:, 1:] < level[..., None]).sum(axis=-1), flat.shape[1] - 1)
    cubic = pieces[:, age, np.arange(len(flat))]
    part = np.zeros(age.shape)
    for half in 0.5 ** np.arange(1, _BISECTIONS + 1):
        part += half * (np.polyval(cubic, part + half) < level)
    return np.where(total[:, 0] > 0, (age + part) * step, np.nan).reshape(3, *events.shape[:-1])
