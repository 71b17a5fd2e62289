"""What a year's rates imply for the population as a whole."""

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.indicators import net_reproduction
from kin_inputs.rates import Rates
from matrix_model.stable import growth_rate, next_generation, stable_by_stage


def growth(rates: Rates) -> Floats:
    """λ for one year, R0 and the generation time of fixed rates (Caswell 2019, equations 2–3).

    The generation time is the mean age of mothers in the stable population, at the start of the step, in years.
    """
    births = (rates.staged.fertility[0, 0] * stable_by_stage(rates)[0]).sum(axis=-1)
    generation_time = births @ np.array(rates.age_labels) / births.sum()
    # A cohort's average rates give its own R0, unless its stages at birth depend on the generation before.
    r0 = (
        np.linalg.eigvals(next_generation(rates)).real.max()
        if rates.staged.inherited
        else net_reproduction(rates)[0, 0]
    )
    return np.array([growth_rate(rates) ** (1 / rates.step), r0, generation_time])
