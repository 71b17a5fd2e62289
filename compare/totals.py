"""How much a pool's total varies between families, from the first few thousand drawn again.

A pool's sum comes from the tally of all the families. Its variance needs each family's own total, which no tally
keeps, but needs only a few per cent of precision, and Student's t allows for that.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from compare.pooling import Pools, Spread, streams_of
from kin_inputs.arrays import Floats
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import ALL
from microsim.cell_tally import Kin
from microsim.cells import kin_of
from microsim.parts import Job, Part, split
from microsim.simulation import Simulation
from microsim.tally import Integers

_FAMILIES, _LIVES = 8192, 400_000  # the most to draw again, in all years together
_FEWEST = 1024, 8  # in one year, and at one age of a period
_LEAST_FREEDOM = 30  # a variance that rests on fewer families is not used


def family_spread(pools: Pools, simulation: Simulation, seeds: dict[int, int]) -> Spread:
    """`seeds` are those of the simulation's runs, each with its number of families."""
    question, seed = simulation.question, max(seeds, key=lambda seed: seeds[seed])
    size = min(_FAMILIES / question.n_views, _LIVES * simulation.families / max(simulation.lives, 1))
    size = min(max(int(size), _FEWEST[0], _FEWEST[1] * len(question.ages)), seeds[seed])
    job, parts, classes = Job(question, seed), split(question, size), _classes(pools, question)
    variance, uncertainty, third = np.zeros((3, pools.member.shape[1]))
    for view in range(question.n_views):
        # Each age of a period has its own families, so the cumulants of the ages add up.
        own = [part for part in parts if part.view == view]
        starts = np.cumsum([0, *(part.stop for part in own)])
        totals = _totals(_relatives(job, own, starts), starts[-1], pools, view, classes, question)
        for part, some in zip(own, np.split(totals, starts[1:-1]), strict=True):
            n, m, gaps = float(simulation.tallies[view].families[part.first]), len(some), some - some.mean(axis=0)
            squares = gaps * gaps
            s2 = squares.sum(axis=0) / (m - 1)
            variance += s2 / n
            third += np.einsum("fp,fp->p", squares, gaps) / m / n**2
            uncertainty += (np.einsum("fp,fp->p", squares, squares) / m - s2**2 * (m - 3) / (m - 1)) / m / n**2
    variance[variance <= 0] = np.nan
    # Satterthwaite's degrees of freedom, and no more than those of a normal sample.
    freedom = 2 * variance**2 / np.maximum(uncertainty, 2 * variance**2 / (size * question.n_views))
    return Spread(variance, np.where(freedom >= _LEAST_FREEDOM, freedom, np.nan), np.abs(third) / variance**1.5)


def _classes(pools: Pools, question: Question) -> Floats:
    """(class, cell): 1 where the cell counts that class, which is a kin type and sex, a stage and a cause."""
    rates, streams = question.rates, len(question.types) * len(question.sexes)
    counted = np.zeros((len(pools.cells), streams, len(rates.staged), len(rates.causes)))
    for classes, cell in zip(counted, pools.cells, strict=True):
        cause, _, stage = cell[3:]
        stages = question.stage_kin_mask * [stage in ("", name) for name in rates.staged.names]
        classes[streams_of(cell, question)] = np.outer(stages, [cause in (ALL, name) for name in rates.causes])
    return counted.reshape(len(counted), -1).T


def _relatives(job: Job, parts: list[Part], starts: Integers) -> Kin:
    """The kin of several parts, with families numbered through, and places among all the question's ages."""
    pieces = []
    for part, start in zip(parts, starts, strict=False):
        kin = kin_of([job], part)
        seen = {name: getattr(kin, name) + part.first for name in ("seen_from", "seen_before")}
        pieces.append(kin._replace(family=kin.family + start, **seen))
    return Kin(*map(np.concatenate, zip(*pieces, strict=True)))


def _totals(kin: Kin, families: int, pools: Pools, view: int, classes: Floats, question: Question) -> Floats:
    """(family, pool)."""
    rates, totals = question.rates, np.zeros((families, pools.member.shape[1]))
    code = kin.kin_type.astype(np.int64) * len(question.sexes) + kin.sex
    of_class = (code * len(rates.staged) + kin.stage) * len(rates.causes) + kin.cause
    measures = np.array([cell[4] for cell in pools.cells])
    for measure, (start, stop) in zip(MEASURES, _spans(kin, question), strict=True):
        own, counted = np.flatnonzero(measures == measure), np.flatnonzero(stop > start)
        # A table usually has the same ages for every cell, and then there is one pass.
        masks, mask_of = np.unique(pools.held[own, view], axis=0, return_inverse=True)
        for place, mask in enumerate(masks):
            before, some = np.r_[0.0, mask.cumsum()], own[mask_of.ravel() == place]
            rows = before[stop[counted]] - before[start[counted]]
            by_class = csr_array((rows, (kin.family[counted], of_class[counted])), (families, len(classes)))
            totals += (by_class @ (csr_array(classes[:, some]) @ csr_array(pools.member[some] * 1.0))).toarray()
    return totals


def _spans(kin: Kin, question: Question) -> Iterator[tuple[Integers, Integers]]:
    """For each measure, the places among the ages from which, and before which, each relative counts."""
    top = question.ages[-1] + 1
    places, died = np.searchsorted(question.ages, np.arange(top + 1)), kin.death.astype(np.int64)
    never = np.where(died < 0, 0, top)  # deaths before Focal's birth are not her losses
    for first, after in ((kin.first, kin.last.astype(np.int64) + 1), (died, died + 1), (died + 1, never)):
        start, stop = places[np.clip(first, 0, top)], places[np.clip(after, 0, top)]
        yield np.maximum(start, kin.seen_from), np.minimum(stop, kin.seen_before)
