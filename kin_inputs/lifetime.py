"""What a newborn will die of, under each year's rates."""

import numpy as np

from kin_inputs.rates import UNCLASSIFIED, Floats, Rates


def life_table_deaths(survival: Floats) -> Floats:
    """dx, (..., age), which adds to 1: all who reach the last age die in it, sooner or later."""
    alive = np.cumprod(np.concatenate([np.ones_like(survival[..., :1]), survival[..., :-1]], axis=-1), axis=-1)
    return -np.diff(alive, append=0, axis=-1)


def lifetime_shares(rates: Rates) -> Floats:
    """(year, sex, cause): each cause's share of the period life table's deaths."""
    return np.einsum("ysa,ysac->ysc", life_table_deaths(rates.survival), rates.cause_shares)


def last_classified(rates: Rates) -> int:
    """The row of the last year whose causes are known, or of the last year if none are."""
    named = [cause != UNCLASSIFIED for cause in rates.causes]
    rows = np.flatnonzero(rates.cause_shares[..., named].any(axis=(1, 2, 3)))
    return int(rows[-1]) if len(rows) else len(rates.survival) - 1
