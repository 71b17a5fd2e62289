"""Everyone who lived in one population."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kin_inputs.rates import Rates

UNKNOWN = -1


class Pedigree(NamedTuple):
    """People in order of birth. Parents are places in these arrays, or `UNKNOWN`."""

    mother: NDArray[np.int32]
    father: NDArray[np.int32]
    sex: NDArray[np.uint8]
    birth: NDArray[np.int16]
    death: NDArray[np.int16]
    cause: NDArray[np.uint16]

    @classmethod
    def room(cls, size: int) -> "Pedigree":
        return cls(*(np.empty(size, dtype) for dtype in ("i4", "i4", "u1", "i2", "i2", "u2")))


def pedigree_table(pedigree: Pedigree, rates: Rates, focals: NDArray[np.int64]) -> pd.DataFrame:
    """A row for each person. Years are calendar years when the rates change."""
    first_year = rates.years[0] if rates.changing else 0
    person = np.arange(len(pedigree.sex))

    def parent(places: NDArray[np.int32]) -> pd.arrays.IntegerArray:
        return pd.arrays.IntegerArray(places.astype(np.int64), places == UNKNOWN)

    return pd.DataFrame(
        {
            "person": person,
            "mother": parent(pedigree.mother),
            "father": parent(pedigree.father),
            "sex": pd.Index(rates.sexes).array.take(pedigree.sex.astype(int)),
            "birth_year": pedigree.birth.astype(int) + first_year,
            "death_year": pedigree.death.astype(int) + first_year,
            "age_at_death": (pedigree.death - pedigree.birth).astype(int),
            "cause": pd.Index(rates.causes).array.take(pedigree.cause.astype(int)),
            "focal": np.isin(person, focals),
        }
    )
