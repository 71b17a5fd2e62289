"""Built-in rates: smooth curves whose parameters scripts/fit_examples.py fitted to published data."""

from functools import cache
from typing import Any

import numpy as np

from kin_inputs import curves
from kin_inputs.errors import InputError, choice
from kin_inputs.keeping_rates import kept_survival
from kin_inputs.patterns import fitted
from kin_inputs.rates import ALL, Floats, Rates, shares_of
from kin_inputs.readers import read_rates, with_parity, with_stages
from kin_inputs.stages import Stages
from kin_inputs.tidy import causes_table, rates_table

EXAMPLES = {
    "usa-2003": "The United States in 2003: two sexes, six causes of death and a residual",
    "japan-1947": "Japanese women in 1947: high mortality and high fertility",
    "japan-2014": "Japanese women in 2014: low mortality and low fertility",
    "transition": "From high to low mortality and fertility, 1950-2050: two sexes, three kinds of death",
    "usa-2003-health": "The rates of usa-2003, with people healthy or disabled from age 50",
}
_HEALTH = "usa-2003-health"
_TERMS = ("childhood", "young_adult", "senescent")


def example(
    name: str,
    *,
    year: int | None = None,
    years: tuple[int, int] | None = None,
    sexes: str | None = None,
    female_share: Any = None,
    keep_causes: Any = None,
    top_causes: int | None = None,
    cause_groups: Any = None,
    parity: Any = None,
    stages: Any = None,
    birth_stages: Any = None,
) -> Rates:
    """One of `EXAMPLES`, for ages 0 to 110. The keywords are those of `read_rates`."""
    choice("The example", name, EXAMPLES)
    if name == _HEALTH and not (parity is None and stages is None and birth_stages is None):
        raise InputError(f"{name} has stages of its own, so it can't take --parity or --stages. Use usa-2003.")
    of_causes = {"keep_causes": keep_causes, "top_causes": top_causes, "cause_groups": cause_groups}
    options: dict[str, Any] = {"year": year, "years": years, "sexes": sexes, "female_share": female_share}
    rates = _chosen(_built("usa-2003" if name == _HEALTH else name), options | of_causes)
    if name == _HEALTH:
        return _with_health(rates)
    if stages is not None or birth_stages is not None:
        rates = with_stages(rates, stages, birth_stages)
    return rates if parity is None else with_parity(rates, parity)


def _chosen(rates: Rates, options: dict[str, Any]) -> Rates:
    if all(value is None for value in options.values()):
        return rates
    name = rates.name
    if options["year"] in rates.years:
        rates = rates.in_year(options["year"])
    # Reading the example's own tables back gives each option exactly the meaning it has for files.
    table, causes = rates_table(rates), causes_table(rates) if rates.has_causes else None
    table.attrs["name"] = name
    if causes is not None:
        causes.attrs["name"] = name
    read = read_rates(mortality=table, causes=causes, **options)
    notes = [note for note in rates.notes if len(read.sexes) == 2 or not note.startswith("Men ")]
    return read.replace(name=name, notes=(*notes, *read.notes))


def _with_health(rates: Rates) -> Rates:
    """Healthy and disabled stages, whose hazards differ in the fitted ratio and average to those of `rates`."""
    fit = fitted(_HEALTH)
    first, last = fit["ages"]
    moves = np.tile(np.eye(2), (*rates.survival.shape, 1, 1))
    hazards = np.ones((*rates.survival.shape, 2))
    for index, sex in enumerate(rates.sexes):
        onset, recovery, part = (curves.logistic_curve(own, first, last) for own in fit["sexes"][sex])
        moves[0, index, first:] = np.transpose([[1 - onset, onset], [recovery, 1 - recovery]], (2, 0, 1))
        hazards[0, index, first:] = np.transpose([part, 1 - part])
    stages = Stages(
        names=("healthy", "disabled"),
        survival=kept_survival(np.exp(-hazards), moves, np.eye(2)[:1], rates.survival),
        fertility=rates.fertility[..., None],
        moves=moves,
        cause_shares=rates.cause_shares[:, :, :, None],
    )
    return rates.replace(stages=stages, name=_HEALTH, note=fit["note"])


@cache
def _built(name: str) -> Rates:
    fit = fitted(name)
    years = range(fit["years"][0], fit["years"][-1] + 1)

    def yearly(values: Floats) -> Floats:
        """Values (fitted year, ...) for every year, linearly between those fitted."""
        weights = [np.interp(years, fit["years"], row) for row in np.eye(len(values))]
        return np.tensordot(np.transpose(weights), values, axes=1)

    sexes = list(fit["sexes"].values())
    terms = np.array([[curves.hazard_terms(p) for p in sex["mortality"]] for sex in sexes])
    hazards = np.exp(yearly(np.log(np.maximum(terms, 1e-300)).swapaxes(0, 1)))
    fertility = np.array([[curves.fertility_curve(p, *sex["ages"]) for p in sex["fertility"]] for sex in sexes])
    shares = np.ones((*hazards.shape[:3], 1))
    causes: tuple[str, ...] = (ALL,)
    if "causes" in fit:
        shares, causes = np.array([[curves.share_curves(sex["causes"]) for sex in sexes]]), fit["causes"]
    elif len(years) > 1:
        shares, causes = shares_of(hazards, _TERMS)
    return Rates(
        survival=np.exp(-hazards.sum(axis=-1)) * (curves.AGES[-1] > curves.AGES),
        fertility=yearly(fertility.swapaxes(0, 1)),
        cause_shares=shares,
        causes=causes,
        years=tuple(years),
        name=name,
        notes=tuple(fit["notes"]),
    )
