"""λ, R0 and the generation time, estimated from the daughters of simulated women."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import coo_array

from kin_inputs.arrays import Bools
from kin_inputs.errors import InputError
from kin_inputs.rates import Floats, Rates
from microsim.arrays import Integers, UInt8s

_WOMEN = 65_536  # at a time
_LONGEST = 1_000  # years of childbearing, when an open last age has births


def maternity(worlds: Sequence[Rates], women: Mapping[int, int], stream: int) -> tuple[Floats, Floats]:
    """Mean daughters per newborn girl (world, age of mother), and the covariances of those means, flattened.

    Each girl lives once in every world, a set of fixed rates, on the same random numbers. `women` is
    how many to draw from each seed.
    """
    if any(rates.staged.inherited for rates in worlds):
        raise InputError(
            "With --birth-stages that depend on the mother, λ, R0 and the generation time can't be estimated from "
            "one generation of simulated women. Take them from the matrix model."
        )
    span = max(map(_fertile_span, worlds))
    age = np.minimum(np.arange(span), worlds[0].n_ages - 1)
    # Daughters by (age, stage). With parity they come with the moves, and this is not used.
    daughters = [rates.staged.fertility[0, 0, age] * rates.female_share[0] for rates in worlds]
    highest = np.max([by_stage.max(axis=1) for by_stage in daughters], axis=0)
    size = len(worlds) * span
    batches = [(seed, done) for seed, n in women.items() for done in range(0, n, _WOMEN)]
    sums, products = np.zeros(size), np.zeros((size, size))
    for seed, done in batches:
        n = min(_WOMEN, women[seed] - done)
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(6, stream, done)))
        # Chances of a daughter come at the highest of the worlds' rates, and each world keeps its share.
        mother = np.repeat(np.arange(n), random.poisson(highest.sum(), n))
        when = random.choice(span, len(mother), p=highest / highest.sum())
        frailty, luck = random.random(n), random.random(len(mother)) * highest[when]
        path_seed, mothers, columns = random.integers(2**63), [], []
        for world, rates in enumerate(worlds):
            alive, stage, bore = _lives(rates, age, frailty, np.random.default_rng(path_seed))
            if rates.staged.parity:
                at, whose = np.nonzero(alive & bore)
            else:
                kept = alive[when, mother] & (luck < daughters[world][when, stage[when, mother]])
                at, whose = when[kept], mother[kept]
            mothers.append(whose)
            columns.append(world * span + at)
        places = (np.concatenate(mothers), np.concatenate(columns))
        born = coo_array((np.ones(len(places[0])), places), shape=(n, size)).tocsr()
        sums += born.sum(axis=0)
        products += (born.T @ born).toarray()
    total = sum(women.values())
    mean = sums / total
    return mean.reshape(len(worlds), span), (products / total - np.outer(mean, mean)) / (total - 1)


def _lives(rates: Rates, ages: Integers, frailty: Floats, random: np.random.Generator) -> tuple[Bools, UInt8s, Bools]:
    """By (age, woman): whether she is alive, her opening stage and, for parity, whether she bears a daughter."""
    stages, shape = rates.staged, (len(ages), len(frailty))
    stage, bore = np.zeros(shape, np.uint8), np.zeros(shape, bool)
    if rates.stages is None:
        return frailty < np.cumprod(np.r_[1, rates.survival[0, 0, ages[:-1]]])[:, None], stage, bore
    alive, surviving = np.empty(shape, bool), np.ones(len(frailty))
    now = (random.random((len(frailty), 1)) >= stages.birth_stages[0, :-1].cumsum()).sum(axis=1)
    for place, age in enumerate(ages):
        alive[place], stage[place], luck = frailty < surviving, now, random.random(len(frailty))
        if stages.parity:
            chance = stages.fertility[0, 0, age, now]
            bore[place] = luck < chance * rates.female_share[0]
            now = np.minimum(now + (luck < chance), len(stages) - 1)
        else:
            now = (luck[:, None] >= stages.moves[0, 0, age, :, :-1].cumsum(axis=1)[now]).sum(axis=1)
        surviving *= stages.survival[0, 0, age, now]
    return alive, stage, bore


def renewal(daughters: Floats, last_age: int, step: int = 1) -> tuple[Floats, Floats]:
    """λ, R0 and the generation time from daughters by age of mother, and their gradients (3, age).

    r = log λ solves Lotka's equation, Σ exp(−r(a + 1)) φ(a) = 1, whose terms are the shares of mothers aged a.
    Mothers in an open class count as its `last_age`, as all kin do. λ and the generation time are for years, of
    which each age has `step`.
    """
    if not daughters.any():
        raise InputError("None of the simulated women had a daughter. Simulate more families.")
    ages, seen = np.arange(len(daughters)), np.flatnonzero(daughters)
    r = brentq(lambda r: np.logaddexp.reduce(np.log(daughters[seen]) - r * (seen + 1)), -50, 50, xtol=1e-15)
    # An age at which nobody gave birth adds no variance, so its gradient is left at 0.
    discount = np.zeros(len(ages))
    discount[seen] = np.exp(-r * (seen + 1))
    mothers = daughters * discount
    classes = np.minimum(ages, last_age)
    time = mothers @ classes
    r_gradient = discount / (mothers @ (ages + 1))
    time_gradient = discount * (classes - time) - mothers @ ((classes - time) * ages) * r_gradient
    gradients = np.stack([np.exp(r / step) * r_gradient / step, np.ones(len(ages)), time_gradient * step])
    return np.array([np.exp(r / step), daughters.sum(), time * step]), gradients


def _fertile_span(rates: Rates) -> int:
    """How many ages from 0 can have births. An open last age is followed until one in 10¹² is left."""
    fertility, staying = rates.staged.fertility[0, 0], rates.staged.survival[0, 0, -1].max()
    span = int(np.flatnonzero(fertility.any(axis=-1))[-1]) + 1
    if span < rates.n_ages or staying == 0:
        return span
    if staying**_LONGEST > 1e-12:
        raise InputError(f"{rates.name}: the open last age has births and hardly empties. Set its fertility to 0.")
    return span + int(np.ceil(np.log(1e-12) / np.log(staying)))
