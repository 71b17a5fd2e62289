"""The headline of a result that has a part for each rate: a sensitivity or a difference."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from kin_inputs.errors import InputError, several
from kin_inputs.ranges import parse_range
from kin_inputs.rates import ALL
from kinloss.display.glance import Column
from kinloss.display.headline import EACH, Numbers

_SEXES = {"female": "Women's rates", "male": "Men's rates"}
KEYS = ("rate", "age_group")


def by_rate_rows(mortality: xr.DataArray, others: Mapping[str, xr.DataArray], ages: Numbers = None) -> pd.DataFrame:
    """The sums for each cause and each of the `others`, over all ages and each group of `ages`: by sex, and `total`."""
    causes = mortality.cause.values.tolist()
    rates = {("Mortality" + f": {cause}" * (cause != ALL), cause): mortality.sel(cause=cause) for cause in causes}
    held, rows = mortality.age.values.tolist(), []
    for (rate, cause), array in (rates | {(name, None): array for name, array in others.items()}).items():
        for group, members in _age_groups(ages, held).items():
            own = array.sel(age=members)
            sums = own.sum([dim for dim in own.dims if dim != "sex"]).to_series()
            rows.append({"rate": rate, "cause": cause, "age_group": group, **sums, "total": sums.sum()})
    return pd.DataFrame(rows)


def by_sex_columns(rows: pd.DataFrame) -> list[Column]:
    headings = (_SEXES if "male" in rows else {}) | {"total": "Total"}
    return [Column(name, heading, 3, signed=True) for name, heading in headings.items()]


def _age_groups(ages: Numbers, held: list[int]) -> dict[str, list[int]]:
    found = {ALL: held}
    names = [part.strip() for one in (() if ages is None else several(ages)) for part in str(one).split(",")]
    for name in map(str, held) if names == [EACH] else names:
        if not (members := [age for age in held if name == ALL or age in (parse_range(name, held[-1]) or ())]):
            raise InputError(f"{name!r} is not an age group within 0 to {held[-1]}. Write them as 0-17, 65+ or 30.")
        found[name] = members
    return found
