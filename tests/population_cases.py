"""Rates and checks that the tests of whole populations share."""

import numpy as np
from cases import random_staged_rates
from scipy import stats

from compare.likelihood import binomial_p_values, holm
from kin_inputs.question import ask
from kin_inputs.rates import Rates
from kin_inputs.stages import Stages, parity_names
from microsim.population.departures import Departures
from microsim.population.pedigree import UNKNOWN, Pedigree
from microsim.population.result import simulate_population

FERTILITY = np.array([0, 0, 0.3, 0.45, 0.45, 0.4, 0.35, 0.25, 0, 0, 0, 0, 0, 0])
SURVIVAL = np.array([0.97, 0.99, 0.98, 0.98, 0.97, 0.97, 0.95, 0.93, 0.9, 0.85, 0.8, 0.7, 0.5, 0])


def grown(rates, departures=None, *, people=10_000, replicates=20, **options):
    question = ask(rates, timing="consistent", **options)
    return simulate_population(question, people, replicates, departures=Departures(**departures or {}), threads=1)


def short_lives(kind=None, years=0):
    """Two sexes near replacement, with enough men for every mother. `kind` is as in `random_staged_rates`."""
    rng = np.random.default_rng(1)
    shape = (years or 1, 2, len(SURVIVAL))
    rates = Rates(
        survival=np.array([SURVIVAL, SURVIVAL**1.3]) ** rng.uniform(0.7, 1.3, shape),
        fertility=np.array([FERTILITY, np.roll(FERTILITY, 1)]) * rng.uniform(0.93, 1.07, shape),
        cause_shares=rng.dirichlet([4, 4], shape),
        causes=("a", "b"),
        female_share=0.49,
        years=tuple(range(2000, 2000 + years)),
    )
    if kind is None:
        return rates
    by_stage = np.ones((*shape, 3))
    if kind == "parity":
        same = {"survival": rates.survival[..., None] * by_stage, "cause_shares": rates.cause_shares[:, :, :, None]}
        stages = Stages(names=parity_names(3), parity=True, fertility=[0.3, 0.5, 0.15] * by_stage, **same)
        return rates.replace(stages=stages.keeping(rates.fertility, rates.place), fertility=rates.fertility)
    stages = random_staged_rates(2, kind, ages=shape[2], years=years).stages
    unequal = {
        "survival": rates.survival[..., None] ** [0.5, 1, 2],
        "fertility": rates.fertility[..., None] * [1.2, 1, 0.8],
    }
    return rates.replace(stages=stages.replace(**unequal))


def rate_p_values(table):
    """A rate fails only if both the replicates and independent events say so, as in the checks."""
    t = (table.estimated - table.expected).abs() / table.standard_error.where(table.standard_error > 0)
    # Births are Poisson, which is a binomial of very many chances.
    chances = np.where(table.rate == "fx", 1e6, 1)
    alone = binomial_p_values(table.events, table.exposure * chances, table.expected.to_numpy() / chances)
    return np.where(table.expected.isin([0, 1]), alone, np.maximum(alone, 2 * stats.t.sf(t.fillna(np.inf), 19)))


def assert_rates_are_kept(table, kinds):
    """This fails by chance for 1 seed in 2,000. Each of the `kinds` would fail if it were 7% too low."""
    p = holm(rate_p_values(table))
    assert p.min() > 0.01 / 20, table[p <= 0.01 / 20]
    for kind in kinds:
        common = table[(table.rate == kind) & (table.events > 2_000) & (table.expected < 1)]
        assert holm(rate_p_values(common.assign(expected=common.expected * 0.93))).min() < 0.01 / 20


def pedigree(people):
    """From names with (sex, birth, death, mother, father), in order of birth."""
    place = {None: UNKNOWN} | {name: i for i, name in enumerate(people)}
    rows = [(place[m], place[f], sex == "m", birth, death, 0) for sex, birth, death, m, f in people.values()]
    return Pedigree(
        *(np.array(c, like.dtype) for c, like in zip(zip(*rows, strict=True), Pedigree.room(0), strict=True))
    )
