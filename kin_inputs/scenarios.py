"""Scenarios: changes to the hazards of death (Caswell, Margolis and Verdery 2023, Appendix A).

Causes compete, so a change is made to hazards, h = −log(px) × share, and probabilities follow from them.
Where px is 0 the hazard is infinite (their equations 37–38 break down there): it stays so while any cause
is left, scaling only moves the shares, and a finite addition moves nothing. A closed last age stays closed.
A population or π that came with the rates is kept; one derived from the rates is derived again.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kin_inputs.errors import InputError, choice, whole_number
from kin_inputs.rates import ALL, Floats, Rates, shares_of

Where = int | Iterable[int] | None


def hazards(rates: Rates) -> Floats:
    """The hazard of each cause, (year, sex, age, cause), constant within a year of age (equation 38)."""
    with np.errstate(divide="ignore"):
        total = -np.log(rates.survival)[..., None]
    return np.where(rates.cause_shares > 0, total, 0.0) * rates.cause_shares


def scale_cause(
    rates: Rates,
    cause: str,
    factor: ArrayLike,
    *,
    ages: Where = None,
    sex: str | None = None,
    years: Where = None,
) -> Rates:
    """Multiply a cause's hazard, or every hazard (``"all"``), by `factor` (equations 39–40).

    `factor` is a number, or an array that broadcasts to (year, sex, age). `ages`, `sex` and `years`
    confine the change.
    """
    chosen = _cause_mask(rates, cause)
    factors = np.where(_mask(rates, ages, sex, years), _values(rates, "factor", factor), 1.0)
    if (factors < 0).any():
        raise InputError(f"The factor for {cause!r} is {factors.min():g}, but a hazard can't be negative.")
    amount = f"{float(np.asarray(factor)):g}" if np.ndim(factor) == 0 else "given factors"
    note = f"Scenario: the hazard of {cause} is multiplied by {amount}{_scope(ages, sex, years)}."
    scaled = _finite_hazards(rates) * np.where(chosen, factors[..., None], 1.0)
    return _from_hazards(rates, scaled, rates.causes, note)


def remove_cause(rates: Rates, cause: str, *, ages: Where = None, sex: str | None = None, years: Where = None) -> Rates:
    """Set a cause's hazard to 0. Those it would have killed live on, and die of the others."""
    return scale_cause(rates, cause, 0.0, ages=ages, sex=sex, years=years)


def add_hazard(
    rates: Rates,
    cause: str,
    hazard: ArrayLike,
    *,
    ages: Where = None,
    sex: str | None = None,
    years: Where = None,
) -> Rates:
    """Add `hazard`, per year, to an existing cause (equation 41). It may be negative if the sum is not."""
    chosen = _cause_mask(rates, cause)
    if chosen.sum() > 1:
        raise InputError(f"Name the cause to add to, one of: {', '.join(rates.causes)}.")
    note = f"Scenario: a hazard is added to {cause}{_scope(ages, sex, years)}."
    added = _addition(rates, hazard, ages, sex, years)
    return _from_hazards(rates, _finite_hazards(rates) + added * chosen, rates.causes, note)


def add_cause(
    rates: Rates,
    cause: str,
    hazard: ArrayLike,
    *,
    ages: Where = None,
    sex: str | None = None,
    years: Where = None,
) -> Rates:
    """Add a new competing cause. If the rates had no causes, their deaths become ``"other"``."""
    names = rates.causes if rates.has_causes else ("other",)
    if cause in (*names, ALL):
        raise InputError(f"There is already a cause named {cause!r}. Choose another name, or use add_hazard.")
    note = f"Scenario: a new cause, {cause}, is added{_scope(ages, sex, years)}."
    added = _addition(rates, hazard, ages, sex, years)
    return _from_hazards(rates, np.concatenate([_finite_hazards(rates), added], axis=-1), (*names, cause), note)


def _finite_hazards(rates: Rates) -> Floats:
    """Hazards, with the shares standing in for them where death is certain."""
    return np.where(rates.survival[..., None] > 0, hazards(rates), rates.cause_shares)


def _addition(rates: Rates, hazard: ArrayLike, ages: Where, sex: str | None, years: Where) -> Floats:
    changed = _mask(rates, ages, sex, years) & (rates.survival > 0)
    return np.where(changed, _values(rates, "hazard", hazard), 0.0)[..., None]


def _from_hazards(rates: Rates, new: Floats, causes: tuple[str, ...], note: str) -> Rates:
    if (new < -1e-12).any():
        year, sex, age, cause = np.unravel_index(np.argmin(new), new.shape)
        when = f" in {rates.years[year]}" if rates.years else ""
        raise InputError(
            f"The scenario makes the hazard of {causes[cause]} {new.min():g} for {rates.sexes[sex]}s aged "
            f"{age}{when}, but a hazard can't be negative."
        )
    new = np.maximum(new, 0)
    total = new.sum(axis=-1)
    certain = (rates.survival == 0) & (total > 0)
    certain[..., -1] = rates.survival[..., -1] == 0
    survival = np.where(certain, 0.0, np.exp(-total))
    # Untouched cells keep their bits, so that a scenario which changes nothing is its baseline.
    old_shares = np.pad(rates.cause_shares, [(0, 0)] * 3 + [(0, len(causes) - len(rates.causes))])
    same = (new[..., : len(rates.causes)] == _finite_hazards(rates)).all(axis=-1)
    same &= (new[..., len(rates.causes) :] == 0).all(axis=-1)
    survival = np.where(same, rates.survival, survival)
    if causes == (ALL,):
        return rates.replace(survival=survival, note=note)
    # Where nobody dies the shares don't matter. At a closed last age with no cause left, they are unclassified.
    shares, causes = shares_of(np.where((same | (survival == 1))[..., None], old_shares, new), causes)
    return rates.replace(survival=survival, cause_shares=shares, causes=causes, note=note)


def _cause_mask(rates: Rates, cause: str) -> NDArray[np.bool_]:
    choice("cause", cause, dict.fromkeys((*rates.causes, ALL)))
    return np.array([cause in (name, ALL) for name in rates.causes])


def _values(rates: Rates, name: str, given: ArrayLike) -> Floats:
    try:
        values = np.broadcast_to(np.asarray(given, dtype=np.float64), rates.survival.shape)
    except ValueError:
        shape = rates.survival.shape
        raise InputError(f"{name} must be a number, or an array that fits (year, sex, age) = {shape}.") from None
    if not np.isfinite(values).all():
        raise InputError(f"{name} has a missing or infinite value.")
    return values


def _listed(values: int | Iterable[int]) -> list[int]:
    return list(values) if isinstance(values, Iterable) else [values]


def _mask(rates: Rates, ages: Where, sex: str | None, years: Where) -> NDArray[np.bool_]:
    rows, sexes, columns = (list(range(size)) for size in rates.survival.shape)
    if years is not None:
        rows = [rates.year_index(year) for year in _listed(years)]
    if sex is not None:
        sexes = [rates.sexes.index(choice("sex", sex, rates.sexes))]
    if ages is not None:
        columns = [whole_number("An age", age, 0, rates.n_ages - 1) for age in _listed(ages)]
    mask = np.zeros(rates.survival.shape, dtype=bool)
    mask[np.ix_(rows, sexes, columns)] = True
    return mask


def _scope(ages: Where, sex: str | None, years: Where) -> str:
    words = [f" for {sex}s"] if sex else []
    for prefix, values in (("at ages", ages), ("in", years)):
        if values is not None and (listed := sorted(_listed(values))):
            run = len(listed) > 2 and listed == list(range(listed[0], listed[-1] + 1))
            words.append(f" {prefix} {f'{listed[0]}-{listed[-1]}' if run else ', '.join(map(str, listed))}")
    return "".join(words)
