"""Draws of cause shares that keep their stated bounds and still add up to 1.

Rescaling independent errors would narrow them. So a cause without bounds takes up what the others gain or lose.
Where there is none, each share keeps its own spread s, and the errors are correlated so that they cancel:

    zᵢ′ = (zᵢ − v·z) / ‖eᵢ − v‖.

Each z′ is standard normal, and Σ sᵢ zᵢ′ = 0 when v is the geometric median of the unit vectors eᵢ, with weights s.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from kin_inputs.arrays import Bools, Floats
from kin_inputs.errors import InputError
from kin_inputs.rates import Rates

Z = float(ndtri(0.975))
_MOST_ERROR = 0.05  # in a bound that the draws give, as a share of the stated interval
_TRIAL_CELLS, _TRIAL_DRAWS = 100, 2000


def factor_at(z: Floats, lower: Floats, upper: Floats) -> Floats:
    """A factor that is 1 at z = 0, and `lower` and `upper` at z = ∓1.96: lognormal, or linear towards a bound of 0."""
    size = np.abs(z) / Z
    return np.where(z > 0, upper**size, np.where(lower > 0, lower**size, np.maximum(1 - size, 0)))


class ShareBounds(NamedTuple):
    """Each array is (cell, cause). The bounds are factors, and are 1 where none is `stated`."""

    shares: Floats
    lower: Floats
    upper: Floats
    stated: Bools
    median: Floats

    @classmethod
    def of(cls, rates: Rates, lower: Floats, upper: Floats, stated: Bools) -> "ShareBounds":
        shares = rates.cause_shares.reshape(lower.shape)
        spread = shares * (upper - lower) / (2 * Z)
        room = (shares * ~stated).sum(axis=1) >= 3 * np.linalg.norm(spread, axis=1)
        median, tight = np.zeros(shares.shape), ~room & spread.any(axis=1)
        median[tight] = _geometric_median(spread[tight])
        bounds = cls(shares, lower, upper, stated, median)
        bounds._check(rates, spread)
        return bounds

    def factors(self, z: Floats) -> Floats:
        """What the shares are multiplied by, for independent standard normal `z` (..., cell, cause)."""
        parts = self.shares * self._unbalanced(z)
        rest = (parts * ~self.stated).sum(axis=-1, keepdims=True)
        left = np.maximum(1 - (parts * self.stated).sum(axis=-1, keepdims=True), 0)
        parts = np.where(self.stated, parts, parts * left / np.where(rest > 0, rest, 1))
        whole = self.shares * parts.sum(axis=-1, keepdims=True)
        return np.divide(parts, whole, out=np.ones(parts.shape), where=whole > 0)

    def _unbalanced(self, z: Floats) -> Floats:
        together = (z - (z * self.median).sum(axis=-1, keepdims=True)) / _distances(self.median)
        return factor_at(together, self.lower, self.upper)

    def _check(self, rates: Rates, spread: Floats) -> None:
        """Try the cells in which one cause, or the bounds' skew, weighs most. Refuse bounds that draws would miss."""
        cells = np.flatnonzero(spread.any(axis=1))
        skew = np.abs((self.shares * (self.lower + self.upper - 2))[cells].sum(axis=1))
        risks = (spread[cells].max(axis=1) / spread[cells].sum(axis=1), skew)
        cells = np.unique([cells[np.argsort(-risk)[: _TRIAL_CELLS // 2]] for risk in risks])
        z = np.random.default_rng(0).standard_normal((_TRIAL_DRAWS, 1, self.shares.shape[1]))
        for cell in cells:
            one = ShareBounds(*(array[cell : cell + 1] for array in self))  # type: ignore[arg-type]
            wanted, found = (np.quantile(f, [0.025, 0.975], axis=0)[:, 0] for f in (one._unbalanced(z), one.factors(z)))
            error = np.abs(found - wanted).max(axis=0) / np.where(spread[cell] > 0, (one.upper - one.lower)[0], np.inf)
            if error.max() > _MOST_ERROR:
                cause = int(error.argmax())
                share, place = self.shares[cell, cause], np.unravel_index(cell, rates.survival.shape)
                raise InputError(
                    f"{rates.place((*map(int, place), cause))}: the share's bounds are "
                    f"{share * self.lower[cell, cause]:.3g} to {share * self.upper[cell, cause]:.3g}, but shares add "
                    f"up to 1, and with the other causes' bounds the draws would give {share * found[0, cause]:.3g} to "
                    f"{share * found[1, cause]:.3g}. Give bounds on deaths or rates, or leave out those of a large "
                    "cause, which then takes up the rest."
                )


def _distances(median: Floats) -> Floats:
    """‖eᵢ − v‖."""
    return np.sqrt(np.maximum(1 - 2 * median + (median**2).sum(axis=-1, keepdims=True), 1e-12))


def _geometric_median(weights: Floats) -> Floats:
    """By Weiszfeld's iteration. Where one weight outweighs the rest there is no balance, and errors stay apart."""
    median = weights / weights.sum(axis=-1, keepdims=True)
    for _ in range(200):
        pull = weights / _distances(median)
        before, median = median, pull / pull.sum(axis=-1, keepdims=True)
        if np.abs(median - before).max(initial=0) < 1e-6:
            break
    return np.where(median.max(axis=-1, keepdims=True) > 0.9999, 0, median)
