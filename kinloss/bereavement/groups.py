"""Age groups, as users write them."""

import warnings
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from numbers import Integral

import numpy as np

from kin_inputs.errors import InputError
from kin_inputs.ranges import parse_range
from kin_inputs.rates import ALL, Floats, Rates

AgeGroups = str | Iterable[str] | None


def age_groups(groups: AgeGroups, ages: Sequence[int], rates: Rates) -> dict[str, Floats]:
    """``all`` of `ages`, then each group such as ``0-17``, ``65+`` or ``30``: 1 at the ages in it, else 0."""
    last_age, step = rates.age_labels[-1], rates.step
    found = {ALL: np.ones(len(ages))}
    given = [groups] if isinstance(groups, str) else list(groups or ())
    for name in (part.strip() for group in given for part in str(group).split(",")):
        if name == ALL:
            continue
        if not (wanted := parse_range(name, last_age + step - 1)):
            raise InputError(f"{name!r} is not an age group within 0 to {last_age}. Write them as 0-17, 65+ or 30.")
        if wanted[0] % step or (len(wanted) > 1 and wanted.stop % step):
            raise InputError(f"The age group {name} cuts through a step of {step} years. Write it as 0-{step - 1} is.")
        if missing := sorted(set(wanted[::step]) - set(ages)):
            raise InputError(f"The age group {name} includes {missing[0]}, which is not among the result's ages.")
        found[name] = np.isin(ages, wanted).astype(float)
    return found


def warn_of_edges(groups: AgeGroups) -> None:
    """`analyse` takes a list of numbers as the groups' first ages, so one given here may have been meant so."""
    if isinstance(groups, Collection) and len(groups) > 1 and all(isinstance(one, Integral) for one in groups):
        edges = sorted(map(int, groups))
        meant = ",".join([*(f"{first}-{after - 1}" for first, after in pairwise(edges)), f"{edges[-1]}+"])
        warnings.warn(
            f"Here {edges} means {len(edges)} single ages, and not the groups' first ages as it does in analyse. "
            f'For groups, write "{meant}". For single ages without this warning, write them as text.',
            stacklevel=4,
        )
