"""A change to mortality by age, made in each stage in turn."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.rates import ALL, OTHER, Rates


def stagewise(rates: Rates, change: Callable[[Rates], Rates], chosen: Sequence[str] = ()) -> Rates:
    """Apply `change`, which alters survival and causes, to the `chosen` stages, or to all. Moves stay as they are."""
    stages = rates.stages
    if stages is None:
        return change(rates)
    alike = not (chosen or stages.differ_in("survival") or stages.differ_in("cause_shares"))
    parts = [
        rates.replace(stages=None, survival=stages.survival[:, :, :, k], cause_shares=stages.cause_shares[:, :, :, k])
        for k in range(1 if alike else len(stages))
    ]
    parts = [
        change(part) if not chosen or name in chosen else part for name, part in zip(stages.names, parts, strict=False)
    ]
    shares, causes = stacked_causes([(part.cause_shares, part.causes) for part in parts])
    stages = stages.replace(survival=np.stack([part.survival for part in parts], axis=-1), cause_shares=shares)
    kept: dict[str, Any] = {} if stages.pattern is None else {"fertility": rates.fertility}
    return rates.replace(
        stages=stages.keeping(rates.fertility, rates.place) if kept else stages,
        causes=causes,
        notes=tuple(note for part in parts for note in part.notes),
        sources=tuple(dict.fromkeys(source for part in parts for source in part.sources)),
        **kept,
    )


def stacked_causes(parts: Sequence[tuple[Floats, tuple[str, ...]]]) -> tuple[Floats, tuple[str, ...]]:
    """Shares (year, sex, age, stage, cause) and their causes, from each stage's. A cause that one lacks is 0 there."""
    named = any(names != (ALL,) for _, names in parts)
    own = [(OTHER,) if named and names == (ALL,) else names for _, names in parts]
    causes = tuple(dict.fromkeys(name for names in own for name in names))
    shares = np.zeros((*parts[0][0].shape[:3], len(parts), len(causes)))
    for stage, ((part, _), names) in enumerate(zip(parts, own, strict=True)):
        shares[:, :, :, stage, [causes.index(name) for name in names]] = part
    return shares, causes
