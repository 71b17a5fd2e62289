"""Rates with stages whose kin are known beforehand."""

import numpy as np

from kin_inputs.rates import Rates
from kin_inputs.stages import Stages


def identical_stages(rates, n, inherited):
    rng = np.random.default_rng(n)
    alike = {name: getattr(rates, name)[:, :, :, None] for name in ("survival", "fertility", "cause_shares")}
    moves = rng.dirichlet(np.ones(n), (*rates.survival.shape, n))
    born_in = rng.dirichlet(np.ones(n), n if inherited else 1)
    return rates.replace(stages=Stages(names=tuple("uvw"[:n]), moves=moves, birth_stages=born_in, **alike))


def two_births_at_most():
    """Nobody dies before age 4. Half have a child at 1; then at 2 so do half of the childless, and all mothers."""
    chance = np.zeros((1, 1, 5, 3))
    chance[0, 0, 1:3] = [[0.5, 0, 0], [0.5, 1, 0]]
    survival = np.array([1, 1, 1, 1, 0]).reshape(1, 1, 5, 1)
    stages = Stages(names=("0", "1", "2+"), parity=True, survival=survival, fertility=chance)
    # With 1.25 births and this share the population is stationary, so π is 0.5 : 0.25 : 0.5.
    return Rates.from_stages(stages, female_share=0.8)
