"""Fitting the parameters that no publisher gives, by least squares.

A simulated answer is too rough for a gradient. So each round tries a value on either side of the present one, lays a
parabola through the three answers to each observation, and moves to where those parabolas fit best.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from compare.observed import Comparison
from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError, choice, several
from kin_inputs.kin import kin_types
from kin_inputs.observations import Observation
from kin_inputs.question import MEASURES

LARGEST = {"separation": 0.25, "fertility_variance": 4.0, "frailty_variance": 4.0}
SMALLEST = 1e-6
# The search is over the square root of value / largest, which gives small values more room.
_START, _WIDTHS, _MOST_ROUNDS = 0.4, (0.3, 0.15, 0.075, 0.0375), 10

Trial = Callable[[dict[str, float]], Sequence[Comparison]]


class Fit(NamedTuple):
    """`errors` are rough standard errors, from the simulation's and any of the survey's, taken as independent."""

    values: dict[str, float]
    errors: dict[str, float]


def chosen(fit: object, observations: Sequence[Observation]) -> dict[str, list[Observation]]:
    """The observations named for each parameter: by kin, by ``kin:measure``, by file, or else by a column `fit`."""
    pairs: list[tuple[str, str]] = []
    if isinstance(fit, Mapping):
        pairs = [(str(name), str(what)) for name, named in fit.items() for what in several(named or "")]
    elif fit is not None:
        pairs = [(name, what) for name, _, what in (str(one).partition("=") for one in several(fit))]
    found: dict[str, list[Observation]] = {}
    for name, what in pairs:
        name = choice("The parameter to fit", name.strip().replace("-", "_"), LARGEST)
        named = [one for one in observations if _is_named(one, what.strip(), observations)]
        if not named:
            kin = ", ".join(dict.fromkeys(one.counted.kin for one in observations))
            problem = f"nothing observed is {what!r}" if what else "no row has yes in a column fit"
            raise InputError(f"{name} can't be fitted: {problem}. Write --fit {name}=KIN, with one of: {kin}.")
        found[name] = list(dict.fromkeys([*found.get(name, ()), *named]))
    return found


def _is_named(one: Observation, what: str, every: Sequence[Observation]) -> bool:
    if not what:
        return one.to_fit
    file = what.replace("\\", "/").rpartition("/")[2]
    if any(other.file == file for other in every):
        return one.file == file
    kin, _, measure = what.rpartition(":")
    if measure not in MEASURES:
        kin, measure = what, one.counted.measure
    return one.counted.measure == measure and set(one.counted.types) <= set(kin_types(kin))


def search(names: Sequence[str], trial: Trial, step: int = 1) -> Fit:
    """The values of the parameters `names` for which `trial` is nearest to its observations.

    Differences are in standard errors if all the observations have those, and otherwise as they stand.
    """
    largest = np.array([largest_value(name, step) for name in names])

    def values(place: Floats) -> dict[str, float]:
        return {name: max(float(f"{v:.4g}"), SMALLEST) for name, v in zip(names, largest * place**2, strict=True)}

    def tried(place: Floats) -> Floats:
        """(difference, sampling error or simulation error; bin)."""
        found = trial(values(place))
        parts = [np.array([one.differences, _at_least_one_case(one), one.value_errors]) for one in found]
        if empty := next((one for one in found if np.isnan(one.values).any()), None):
            raise InputError(f"{empty.observation.place}: the model has no such Focals to fit. Give more --people.")
        return np.concatenate(parts, axis=1)

    best, scale, narrowed = np.full(len(names), _START), None, 0
    for _ in range(_MOST_ROUNDS):
        width = _WIDTHS[narrowed]
        centre, shifts = best.clip(width, 1 - width), width * np.eye(len(names))
        middle, errors, noise = tried(centre)
        below, above = (np.array([tried(centre + sign * shift)[0] for shift in shifts]) for sign in (-1, 1))
        if scale is None:
            scale = errors if (errors > 0).all() else np.ones_like(errors)
            _check_response(names, (above - below) / scale, noise / scale)
        move = _best_move(middle / scale, below / scale, above / scale)
        best = (centre + width * move).clip(0, 1)
        # A best value at the edge of those tried may lie beyond it, so the next round is as wide.
        narrowed += not ((np.abs(move) > 0.99) & (best > 0.01) & (best < 0.99)).any()
        if narrowed == len(_WIDTHS):
            slope = ((above - below) / 2 + move[:, None] * (above + below - 2 * middle)) / scale
            # Least squares moves the estimate by the pseudo-inverse of the slopes times each observation's error.
            spread = np.linalg.norm(np.linalg.pinv(slope.T) * np.hypot(np.nan_to_num(errors), noise) / scale, axis=1)
            in_units = largest * width * spread * (2 * best + width * spread)
            return Fit(values(best), {name: e or np.nan for name, e in zip(names, in_units.tolist(), strict=True)})
    raise InputError(
        f"The fit of {' and '.join(names)} did not settle in {_MOST_ROUNDS} rounds, and was last at "
        f"{values(best)}. Give more --people, or fit fewer parameters to observations that tell more about them."
    )


def largest_value(name: str, step: int) -> float:
    return 1 - (1 - LARGEST[name]) ** step if name == "separation" else LARGEST[name]


def _at_least_one_case(one: Comparison) -> Floats:
    """Sampling errors, with none below one respondent's share, so that an empty bin can't outweigh the rest."""
    return np.asarray(np.fmax(one.sampling_errors, 1 / one.observation.n))


def _best_move(middle: Floats, below: Floats, above: Floats) -> Floats:
    """In widths from the centre. `below` and `above` are (parameter, bin)."""
    slope, bend = (above - below) / 2, (above + below) / 2 - middle
    fitted = least_squares(
        lambda move: middle + move @ slope + move**2 @ bend, np.zeros(len(slope)), bounds=(-1, 1), gtol=1e-14
    )
    return np.asarray(fitted.x)


def _check_response(names: Sequence[str], changes: Floats, noise: Floats) -> None:
    """Refuse a parameter that changes the answers by no more than twice what chance would between two trials."""
    for name, change in zip(names, changes, strict=True):
        if np.linalg.norm(change) <= 2 * np.sqrt(2) * np.linalg.norm(noise) + 1e-9:
            raise InputError(
                f"{name} can't be fitted: it changes the observations named by no more than the simulation's error. "
                "Name observations that depend on it, or give more --people."
            )
    if len(changes) > changes.shape[1]:
        raise InputError(
            f"{len(names)} parameters can't be fitted to {changes.shape[1]} value. Name more observations."
        )
