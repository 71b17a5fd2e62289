"""The expected course of a population, from which it is sized and its founders are drawn."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from kin_inputs.arrays import Bools, Floats
from kin_inputs.errors import InputError
from kin_inputs.rates import Rates
from microsim.arrays import Integers
from microsim.parents import intrinsic_growth
from microsim.stage_mix import stable_population


class Expected(NamedTuple):
    """Numbers are for each founder."""

    founders: Floats  # (sex, age, stage)
    alive: Floats  # at each time from the start
    births: float  # after the start
    newborn: Floats  # the stages' shares among the births in each step from 0, (row, stage)
    male_level: Floats  # women's births over those that men's rates would give, in each step from 0


def expectation(rates: Rates, span: int, start: int, end: int, wanted: Bools) -> Expected:
    """Project the first year's stable population. `wanted` marks the stages that Focals may be in."""
    staged, age = rates.staged, np.minimum(np.arange(span), rates.n_ages - 1)
    founders = people = _stable(rates, age, wanted)
    alive, births, newborn, levels, held = [], 0.0, [], [], -1
    for time in range(min(start, 0), end + 1):
        if time <= start:
            if not people.any():
                raise InputError(f"{rates.name}: under these rates the population dies out before Focal is born.")
            founders = people = people / people.sum()
        if (row := min(max(time, 0), len(rates.survival) - 1)) != held:
            held, shares, fertility = row, rates.birth_shares[row, :, None], staged.fertility[row][:, age]
            steps = (staged.moves[row] * staged.survival[row, :, :, None])[:, age[:-1]]
        by_parent = np.einsum("sak,sak->sk", people, fertility)
        born = by_parent[0] @ staged.birth_stages
        if time >= start:
            alive.append(people.sum())
            births += (shares * born).sum()
        if time >= 0:
            newborn.append(born / max(born.sum(), 1e-300))
            levels.append(born.sum() / men if (men := by_parent[-1].sum()) > 0 else 1.0)
        people = np.concatenate([(shares * born)[:, None], np.einsum("sak,sakj->saj", people[:, :-1], steps)], axis=1)
    return Expected(founders, np.array(alive), births, np.array(newborn), np.array(levels))


def _stable(rates: Rates, age: Integers, wanted: Bools) -> Floats:
    """The first year's stable population, (sex, age, stage), in any unit."""
    staged = rates.staged
    steps = (staged.moves[0] * staged.survival[0, :, :, None])[:, age[:-1]]
    growth, newborn = _renewal(rates, wanted)
    # Shares and the logarithm of their total are kept apart, since extreme rates would overflow.
    shares, logs = np.empty((len(steps), len(age), len(staged))), np.zeros((len(steps), len(age)))
    shares[:, 0] = newborn
    for a in range(len(age) - 1):
        moved = np.einsum("sk,skj->sj", shares[:, a], steps[:, a])
        logs[:, a + 1] = moved.sum(axis=1)
        shares[:, a + 1] = moved / np.maximum(logs[:, a + 1, None], 1e-300)
    with np.errstate(divide="ignore"):
        logs[:, 1:] = np.cumsum(np.log(logs[:, 1:]) - growth, axis=1)
    return rates.birth_shares[0][:, None, None] * np.exp(logs - logs.max())[..., None] * shares


def _renewal(rates: Rates, wanted: Bools) -> tuple[float, Floats]:
    """r, and the stages' shares among newborns."""
    if rates.stages is None:
        return intrinsic_growth(rates), np.ones(1)
    stages = rates.stages.select((slice(1), slice(1)))
    follows = stages.moves.any(axis=(0, 1, 2)) | (stages.birth_stages > 0)
    leads = np.isfinite(shortest_path(follows, unweighted=True))[:, wanted].any(axis=1)
    if len(rates.sexes) == 1 and not leads.all() and stages.fertility[..., leads].any():
        # Of groups that never mix only the fastest would be left, so those that can give no Focal are left out.
        stages = stages.replace(fertility=stages.fertility * leads)
        rates = Rates.from_stages(stages, causes=rates.causes, female_share=rates.female_share[0], name=rates.name)
    growth, people = stable_population(rates)
    return growth, people[0, 0] / people[0, 0].sum()
