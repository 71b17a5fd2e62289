"""Making a scenario and its baseline share their causes of death, as they share the rest of their luck."""

from collections.abc import Sequence

import numpy as np

from kin_inputs import limits
from kin_inputs.question import Question


def coupled(worlds: Sequence[Question]) -> list[Question]:
    """The same worlds, with each of their n causes in two parts: cause c is drawn as c or as n + c.

    A cause is drawn by where one random number falls among the cumulative shares, so a change in one share
    would move every later boundary and swap causes that the scenario never touched. Here the shares that the
    worlds have in common come first, and a death at the same age changes its cause only when it must.
    """
    n = len(worlds[0].rates.causes)
    if len(worlds) == 1 or not 1 < n <= limits.MAX_CAUSES // 2:
        return list(worlds)
    each = [world.rates.staged.cause_shares for world in worlds]
    if len({world.rates.staged.names for world in worlds}) > 1:
        each = [shares.min(axis=3, keepdims=True) for shares in each]
    common = np.min(each, axis=0)
    names = tuple(map(str, range(2 * n)))

    def in_parts(world: Question) -> Question:
        rates = world.rates
        shares = np.concatenate(np.broadcast_arrays(common, rates.staged.cause_shares - common), axis=-1)
        if rates.stages is None:
            return world.replace(rates=rates.replace(cause_shares=shares[:, :, :, 0], causes=names))
        return world.replace(rates=rates.replace(stages=rates.stages.replace(cause_shares=shares), causes=names))

    return [in_parts(world) for world in worlds]
