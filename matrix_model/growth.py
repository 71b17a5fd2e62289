"""What a year's rates imply for the population as a whole."""

import numpy as np

from kin_inputs.indicators import net_reproduction
from kin_inputs.rates import Floats, Rates
from matrix_model.parents import growth_rate, stable_population


def growth(rates: Rates) -> Floats:
    """λ, R0 and the generation time of fixed rates (Caswell 2019, equations 2–3).

    The generation time is the mean age of mothers in the stable population, in completed years.
    """
    births = rates.fertility[0, 0] * stable_population(rates)[0]
    generation_time = births @ np.arange(rates.n_ages) / births.sum()
    return np.array([growth_rate(rates), net_reproduction(rates)[0, 0], generation_time])
