"""Men's fertility at another level. Women decide how many children are born, so only its age pattern is as given."""

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.keeping_rates import kept_chances
from kin_inputs.rates import Rates


def with_male_level(rates: Rates, levels: Floats) -> Rates:
    """`rates`, with men's fertility multiplied by a level for each year.

    The level goes on changing after the last year of the rates, so their years are extended to that of `levels`.
    """
    rows = np.minimum(np.arange(len(levels)), len(rates.survival) - 1)
    years = rates.years
    if len(rows) > len(rates.survival):
        years = tuple(range(years[0], years[0] + len(rows) * rates.step, rates.step))
    factor = np.stack([np.ones(len(levels)), levels], axis=1)[:, :, None]
    held = {name: getattr(rates, name)[rows] for name in ("survival", "cause_shares", "female_share")}
    plain = rates.replace(stages=None, fertility=rates.fertility[rows] * factor, years=years, **held)
    if rates.stages is None:
        return plain
    stages = rates.stages.select((rows.tolist(),))
    fertility = stages.fertility * factor[..., None]
    if stages.parity:
        pattern, survival, wanted = (array[:, 1:] for array in (stages.fertility, stages.survival, plain.fertility))
        try:
            fertility[:, 1:] = kept_chances(pattern, survival, wanted, lambda at: plain.place((at[0], 1, at[2])))
        except InputError as error:
            raise InputError(
                f"To father the women's children, men need up to {levels.max():.3g} times their given fertility. "
                f"At that level, {error}"
            ) from None
    return plain.replace(stages=stages.replace(fertility=fertility, pattern=None))
