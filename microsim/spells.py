"""Lives cut into spells, each in one stage: the form in which weighted counts read a block."""

from typing import NamedTuple

import numpy as np

from microsim.arrays import Int16s, Int32s, UInt8s, UInt16s, UInt32s, UInt64s
from microsim.block import Block
from microsim.stage_tables import NEVER


class Spells(NamedTuple):
    """A person's last spell ends in her death. It has no ages if she moved in the step in which she died."""

    person: UInt32s
    family: Int32s
    kin_type: Int16s
    sex: UInt8s
    birth: Int16s
    cause: UInt16s
    key: UInt64s
    death: Int16s  # `NEVER` in all spells but the last
    stage: UInt8s
    first: Int16s  # the first and last age of Focal at which she is alive in the stage
    last: Int16s


def spells(block: Block) -> Spells:
    """Everyone's spells, person by person and in order of time. Without stages a life is one spell."""
    people, paths, n = block.people, block.paths, block.role_starts[-1]
    traits = (people.family, people.kin_type, people.sex, people.birth, people.cause, people.key)
    person, birth, death = np.arange(n, dtype=np.uint32), people.birth[:n], people.death[:n]
    if paths is None:
        return Spells._make([person, *(trait[:n] for trait in traits), death, np.zeros(n, np.uint8), birth, death])
    moves = slice(paths.role_starts[-1])
    person, first = np.concatenate([person, paths.mover[moves]]), np.concatenate([birth, paths.time[moves]])
    order = np.argsort(person.astype(np.int64) * 2**16 + first, kind="stable")
    person, first = person[order], first[order]
    stage = np.concatenate([paths.first_stage[:n], paths.after[moves]])[order]
    final = np.append(person[1:] != person[:-1], True)
    last, death = np.where(final, death[person], np.roll(first, -1) - 1), np.where(final, death[person], NEVER)
    return Spells._make([person, *(trait[person] for trait in traits), death, stage, first, last])
