"""Age groups, as users write them."""

from collections.abc import Iterable, Sequence

import numpy as np

from kin_inputs.errors import InputError
from kin_inputs.ranges import parse_range
from kin_inputs.rates import ALL, Floats

AgeGroups = str | Iterable[str] | None


def age_groups(groups: AgeGroups, ages: Sequence[int], last_age: int) -> dict[str, Floats]:
    """``all`` of `ages`, then each group such as ``0-17``, ``65+`` or ``30``: 1 at the ages in it, else 0."""
    found = {ALL: np.ones(len(ages))}
    given = [groups] if isinstance(groups, str) else list(groups or ())
    for name in (part.strip() for group in given for part in str(group).split(",")):
        if name == ALL:
            continue
        if not (wanted := parse_range(name, last_age)):
            raise InputError(f"{name!r} is not an age group within 0 to {last_age}. Write them as 0-17, 65+ or 30.")
        if missing := sorted(set(wanted) - set(ages)):
            raise InputError(f"The age group {name} includes {missing[0]}, which is not among the result's ages.")
        found[name] = np.isin(ages, wanted).astype(float)
    return found
