"""Scenarios: changes to the hazards of death (Caswell, Margolis and Verdery 2023, Appendix A).

Causes compete, so a change is made to hazards, h = −log(px) × share, and probabilities follow from them.
Where px is 0 the hazard is infinite (their equations 37–38 break down there): it stays so while any cause
is left, scaling only moves the shares, and a finite addition moves nothing. A closed last age stays closed.
A population or π that came with the rates is kept; one derived from the rates is derived again.
With stages, the change is made in each stage, or in those that `stage` names.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kin_inputs.arrays import Bools
from kin_inputs.errors import InputError, choice
from kin_inputs.question import Question, StageNames, stage_names
from kin_inputs.ranges import whole_numbers
from kin_inputs.rates import ALL, OTHER, Floats, Rates, checked_rates, shares_of
from kin_inputs.stagewise import stagewise

Where = int | str | Iterable[int] | None


class _Scope(NamedTuple):
    mask: Bools  # (year, sex, age)
    stages: tuple[str, ...]  # empty for all
    words: str  # the end of the scenario's note


def hazards(rates: Rates) -> Floats:
    """The hazard of each cause, (year, sex, age, cause), constant within a step of age (equation 38).

    It is per step and, with stages, that of a cohort's average survival.
    """
    rates = checked_rates(rates)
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
    stage: StageNames = None,
) -> Rates:
    """Multiply a cause's hazard, or every hazard (``"all"``), by `factor` (equations 39–40).

    `factor` is a number, or an array that broadcasts to (year, sex, age). `ages`, `sex`, `years` and
    `stage` confine the change.
    """
    chosen, scope = _cause_mask(rates, cause), _scope(rates, ages, sex, years, stage)
    factors = np.where(scope.mask, _values(rates, "factor", factor), 1.0)
    if (factors < 0).any():
        raise InputError(f"The factor for {cause!r} is {factors.min():g}, but a hazard can't be negative.")
    amount = f"{float(np.asarray(factor)):g}" if np.ndim(factor) == 0 else "given factors"
    note = f"Scenario: the hazard of {cause} is multiplied by {amount}{scope.words}"
    by_cause = np.where(chosen, factors[..., None], 1.0)
    scaled = _changed(rates, scope, lambda part: _finite_hazards(part) * by_cause, rates.causes, note)
    if (events := rates.events) is None:
        return scaled
    # A multiple of a hazard has the same relative error, so the counts still hold. Unclassified deaths may be new.
    more = [(0, 0), (0, len(scaled.causes) - events.by_cause.shape[1] if events.by_cause.any() else 0)]
    return scaled.replace(events=replace(events, by_cause=np.pad(events.by_cause, more)))


def remove_cause(
    rates: Rates,
    cause: str,
    *,
    ages: Where = None,
    sex: str | None = None,
    years: Where = None,
    stage: StageNames = None,
) -> Rates:
    """Set a cause's hazard to 0. Those it would have killed live on, and die of the others."""
    return scale_cause(rates, cause, 0.0, ages=ages, sex=sex, years=years, stage=stage)


def add_hazard(
    rates: Rates,
    cause: str,
    hazard: ArrayLike,
    *,
    ages: Where = None,
    sex: str | None = None,
    years: Where = None,
    stage: StageNames = None,
) -> Rates:
    """Add `hazard`, per year, to an existing cause (equation 41). It may be negative if the sum is not."""
    chosen, scope = _cause_mask(rates, cause), _scope(rates, ages, sex, years, stage)
    if chosen.sum() > 1:
        raise InputError(f"Name the cause to add to, one of: {', '.join(rates.causes)}.")
    note = f"Scenario: a hazard is added to {cause}{scope.words}"

    def added(part: Rates) -> Floats:
        return _finite_hazards(part) + _addition(part, hazard, scope) * chosen

    return _changed(rates, scope, added, rates.causes, note)


def add_cause(
    rates: Rates,
    cause: str,
    hazard: ArrayLike,
    *,
    ages: Where = None,
    sex: str | None = None,
    years: Where = None,
    stage: StageNames = None,
) -> Rates:
    """Add a new competing cause. If the rates had no causes, their deaths become ``"other"``."""
    names = rates.causes if checked_rates(rates).has_causes else (OTHER,)
    if not isinstance(cause, str) or not cause.strip():
        raise InputError(f"The new cause is named {cause!r}, but its name must be some text.")
    if cause in (*names, ALL):
        raise InputError(f"There is already a cause named {cause!r}. Choose another name, or use add_hazard.")
    scope = _scope(rates, ages, sex, years, stage)
    note = f"Scenario: a new cause, {cause}, is added{scope.words}"

    def added(part: Rates) -> Floats:
        return np.concatenate([_finite_hazards(part), _addition(part, hazard, scope)], axis=-1)

    return _changed(rates, scope, added, (*names, cause), note)


def paired(baseline: Question, scenario: Question) -> tuple[Question, Question]:
    """Two questions that can be compared, with one list of causes: a cause that one lacks counts 0 there."""
    old, new = baseline.rates, scenario.rates
    same_years = not old.changing or old.years == new.years
    if baseline.options != scenario.options or old.survival.shape != new.survival.shape or not same_years:
        raise InputError("A scenario must have the same ages, sexes, years and options as its baseline.")
    if old.step != new.step or old.staged.names != new.staged.names:
        raise InputError("A scenario must have the same stages and step as its baseline.")
    if old.causes == new.causes:
        return baseline, scenario
    own = [rates.causes if rates.has_causes else (OTHER,) for rates in (old, new)]
    causes = tuple(dict.fromkeys((*own[0], *own[1])))

    def widened(rates: Rates, names: tuple[str, ...]) -> Rates:
        shares = np.zeros((*old.survival.shape, len(causes)))
        shares[..., [causes.index(name) for name in names]] = rates.cause_shares
        return rates.replace(cause_shares=shares, causes=causes)

    def question(asked: Question, names: tuple[str, ...]) -> Question:
        return asked.replace(rates=stagewise(asked.rates, lambda part: widened(part, names)))

    return question(baseline, own[0]), question(scenario, own[1])


def _changed(rates: Rates, scope: _Scope, new: Callable[[Rates], Floats], causes: tuple[str, ...], note: str) -> Rates:
    """The rates whose hazards, in each stage of the scope, are `new` of that stage's rates."""
    return stagewise(rates, lambda part: _from_hazards(part, new(part), causes, note), scope.stages)


def _finite_hazards(rates: Rates) -> Floats:
    """Hazards, with the shares standing in for them where death is certain."""
    return np.where(rates.survival[..., None] > 0, hazards(rates), rates.cause_shares)


def _addition(rates: Rates, hazard: ArrayLike, scope: _Scope) -> Floats:
    changed = scope.mask & (rates.survival > 0)
    return np.where(changed, _values(rates, "hazard", hazard) * rates.step, 0.0)[..., None]


def _from_hazards(rates: Rates, new: Floats, causes: tuple[str, ...], note: str) -> Rates:
    if (new < -1e-12).any():
        year, sex, age, cause = np.unravel_index(np.argmin(new), new.shape)
        when = f" in {rates.years[year]}" if rates.years else ""
        raise InputError(
            f"The scenario makes the hazard of {causes[cause]} {new.min():g} for {rates.sexes[sex]}s aged "
            f"{age * rates.step}{when}, but a hazard can't be negative."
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
    shares[same, : len(rates.causes)] = rates.cause_shares[same]
    return rates.replace(survival=survival, cause_shares=shares, causes=causes, note=note)


def _cause_mask(rates: Rates, cause: str) -> Bools:
    choice("cause", cause, dict.fromkeys((*checked_rates(rates).causes, ALL)))
    return np.array([cause in (name, ALL) for name in rates.causes])


def _values(rates: Rates, name: str, given: ArrayLike) -> Floats:
    try:
        values = np.broadcast_to(np.asarray(given, dtype=np.float64), rates.survival.shape)
    except (TypeError, ValueError):
        shape = rates.survival.shape
        raise InputError(f"{name} must be a number, or an array that fits (year, sex, age) = {shape}.") from None
    if not np.isfinite(values).all():
        raise InputError(f"{name} has a missing or infinite value.")
    return values


def _listed(name: str, values: Where, least: int, most: int) -> list[int]:
    if values is None:
        return []
    listed = list(whole_numbers(f"One of the {name}", values, least, most))
    if isinstance(values, tuple) and len(listed) == 2 and listed[1] - listed[0] > 1:
        raise InputError(
            f'{name} is {values}, which may mean two or a span. Write "{listed[0]}-{listed[1]}" for the span, '
            f"or the list {listed} for the two."
        )
    if not listed:
        raise InputError(f"{name} is empty, so the scenario would change nothing. Leave it out to change all {name}.")
    return listed


def _scope(rates: Rates, ages: Where, sex: str | None, years: Where, stage: StageNames) -> _Scope:
    ages, years = _listed("ages", ages, 0, rates.n_ages * rates.step - 1), _listed("years", years, -9999, 9999)
    rows, sexes, columns = (list(range(size)) for size in rates.survival.shape)
    if sex is not None:
        sexes = [rates.sexes.index(choice("sex", sex, rates.sexes))]
    if rates.step > 1:
        ages, years = _step_starts("ages", ages, 0, rates), _step_starts("years", years, (*rates.years, 0)[0], rates)
    steps = [age // rates.step for age in ages]
    mask = np.zeros(rates.survival.shape, dtype=bool)
    mask[np.ix_([rates.year_index(year) for year in years] or rows, sexes, steps or columns)] = True
    stages = stage_names("stage", stage, rates)

    words = f" for {sex}s" if sex else ""
    words += f" in stage {' or '.join(stages)}" if stages else ""
    for prefix, listed in (("at ages", ages), ("in", years)):
        if listed:
            run = len(listed) > 2 and listed == list(range(listed[0], listed[-1] + 1, rates.step))
            words += f" {prefix} {f'{listed[0]}-{listed[-1]}' if run else ', '.join(map(str, listed))}"
    words += "."
    # The first and last years stand for all time before and after, so a shock there is not a passing one.
    for edge, side in ((0, "earlier"), (-1, "later")):
        if rates.changing and rates.years[edge] in years:
            words += f" The rates of {rates.years[edge]} stand for all {side} years, so the change holds in those too."
    return _Scope(mask, stages, words)


def _step_starts(name: str, listed: list[int], origin: int, rates: Rates) -> list[int]:
    """The steps that some ages or years name: those whose start is listed."""
    starts = [value for value in listed if (value - origin) % rates.step == 0]
    whole = {start + within for start in starts for within in range(rates.step)}
    if stray := [value for value in listed if value not in whole]:
        raise InputError(f"{name} has {stray[0]}, but not the start of its {rates.step}-year step. Give whole steps.")
    return starts
