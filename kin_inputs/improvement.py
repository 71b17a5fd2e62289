"""Counterfactual mortality from a rate of improvement, ROMI (Abrams et al., appendix A.3)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import xarray as xr

from kin_inputs.errors import InputError, whole_number
from kin_inputs.rates import Floats, Rates, checked_rates
from kin_inputs.stagewise import stagewise

Span = tuple[int, int]


def follow_trend(
    rates: Rates, trend: Span | Sequence[Span], *, peer: Rates | xr.DataArray | None = None, base: int | None = None
) -> Rates:
    """Let mortality after the year `base` improve as it did in another period, or in another population.

    For each sex and age, ρ = log(h(first) / h(last)) / (last − first), where h = −log(px), and then
    h(t + 1) = h(t) exp(−ρ). Fertility, the shares of causes, and ages at which death is certain are kept.
    With stages, each follows its own trend, or else the peer's.

    Parameters
    ----------
    trend
        The years (first, last) over which improvement is measured, or several such spans in order. A span's
        rate holds from its first year until the next span begins. The first span's also holds before it.
    peer
        The population whose improvement is borrowed, from `read_mortality` or as `Rates`. By default, their own.
    base
        The last year of observed mortality. By default, where the trend ends or, with a `peer`, begins.

    Examples
    --------
    >>> follow_trend(usa, (2000, 2009))
    >>> follow_trend(usa, [(2010, 2019), (2019, 2021)], peer=japan, base=2009)
    """
    spans = _spans(trend)
    return stagewise(checked_rates(rates), lambda part: _followed(part, spans, peer, base))


def _followed(rates: Rates, spans: list[Span], peer: Rates | xr.DataArray | None, base: int | None) -> Rates:
    if base is None:
        base = spans[-1][1] if peer is None else spans[0][0]
    start = rates.year_index(base)
    if base == rates.years[-1]:
        raise InputError(f"{rates.name}: the rates end in {base}, so there are no later years to follow the trend.")
    name, years, survival, sources = _survival_of(rates if peer is None else peer, rates)
    paces, widened = [], False
    for span in spans:
        if missing := [year for year in span if year not in years]:
            raise InputError(
                f"{name}: the trend needs mortality for {missing[0]}, but it covers {years[0]} to {years[-1]}."
            )
        change, pooled = _log_change(survival[[years.index(year) for year in span]], name)
        paces.append(change * rates.step / (span[1] - span[0]))
        widened |= pooled
    which = np.maximum(np.searchsorted([first for first, _ in spans], rates.years[start:-1], side="right") - 1, 0)
    # A closed last age of the peer's, or ages beyond it, take the pace of the age before.
    ages = np.minimum(np.arange(rates.n_ages), survival.shape[-1] - 1)
    factors = np.exp(np.cumsum(np.array(paces)[which][..., ages], axis=0))
    later = np.where(rates.survival[start] > 0, rates.survival[start] ** factors, rates.survival[start + 1 :])
    measured = " and ".join(f"{first}-{last}" for first, last in spans)
    notes = [f"Counterfactual: after {base}, mortality improves at the pace of {name} over {measured}."]
    if widened:
        notes.append(
            "Where the years of the trend have no deaths at some age, mortality there improves at the pace of the "
            "ages around it."
        )
    return rates.replace(
        survival=np.concatenate([rates.survival[: start + 1], later]),
        notes=(*rates.notes, *notes),
        sources=tuple(dict.fromkeys((*rates.sources, *sources))),
    )


def year_span(name: str, span: object) -> Span:
    """Check a pair (first, last) of different years."""
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise InputError(f"{name} is {span!r}, but it must be a first and a last year, such as (2000, 2009).")
    first = whole_number(f"The first year of {name}", span[0], -9999, 9999)
    return first, whole_number(f"The last year of {name}", span[1], first + 1, 9999)


def _spans(trend: Span | Sequence[Span]) -> list[Span]:
    several = isinstance(trend, tuple | list) and trend and isinstance(trend[0], tuple | list)
    spans = [year_span("trend", span) for span in (trend if several else [trend])]
    if any(before[1] > after[0] for before, after in pairwise(spans)):
        raise InputError(f"The spans of the trend, {spans}, must be in order and not overlap.")
    return spans


def _survival_of(peer: object, rates: Rates) -> tuple[str, list[int], Floats, tuple[tuple[str, str], ...]]:
    """A name, years, px (year, sex, age) for the sexes of `rates` and without a closed last age, and sources."""
    if isinstance(peer, Rates):
        name, years, survival, sources = peer.name, list(peer.years), peer.survival, peer.sources
    elif isinstance(peer, xr.DataArray) and "px" in peer.coords:
        sources = tuple(peer.attrs.get("sources", ()))
        name = ", ".join(file for file, _ in sources) or "the peer"
        years, survival = peer["year"].values.tolist() if "year" in peer.dims else [], peer["px"].values
    else:
        raise InputError(f"peer is a {type(peer).__name__}. Make it with read_mortality or read_rates.")
    if (peer.step if isinstance(peer, Rates) else 1) != rates.step:
        raise InputError(f"{name}: a peer must have the step of the rates. Read it with read_rates(step={rates.step}).")
    if len(years) < 2:
        raise InputError(f"{name}: a trend needs mortality for several years.")
    if survival.shape[1] < len(rates.sexes):
        raise InputError(f"{name}: there is no male mortality, which the trend of a two-sex model needs.")
    n_ages = survival.shape[-1] - (not survival[..., -1].any())
    return name, years, survival[:, : len(rates.sexes), :n_ages], sources


def _log_change(survival: Floats, name: str) -> tuple[Floats, bool]:
    """log(h(last) / h(first)) by sex and age. Where a hazard is 0 or infinite, neighbouring ages are pooled."""
    hazard = -np.log(np.where((survival > 0).all(axis=0), survival, 1.0))
    ages, change = np.arange(hazard.shape[-1]), np.full(hazard.shape[1:], np.nan)
    for reach in range(len(ages)):
        first, last = hazard @ (np.abs(ages - ages[:, None]) <= reach)
        found = np.isnan(change) & (first > 0) & (last > 0)
        change[found] = np.log(last[found] / first[found])
        if not np.isnan(change).any():
            return change, reach > 0
    raise InputError(f"{name}: nobody dies in a year of the trend, so it has no rate of improvement.")
