"""The family simulator with stages. Each test of agreement fails by chance for under 1 seed in 200."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import random_rates, random_staged_rates, reference_stage_rates
from scipy import stats
from stage_checks import REFERENCE_CASES, assert_passes, distribution_p_values, reference_p_values

from kin_inputs.errors import InputError
from kin_inputs.question import MEASURES, ask
from kin_inputs.rates import Rates
from kin_inputs.stages import Stages
from matrix_model.exact import exact
from matrix_model.parents import Cohorts
from matrix_model.projection import project
from microsim import stage_sweep, sweep
from microsim.events import CUMULATIVE, DEATHS, LIVING, Layout, sorted_events
from microsim.parts import Job, Part
from microsim.simulation import simulate
from microsim.stage_mix import stage_mix
from microsim.stage_sums import StageSums
from microsim.stage_tables import _waits
from microsim.tally import LARGEST_FAMILY, Moves, Relatives, StagedRelatives
from microsim.walks import _wait

KIN = "children,grandchildren,parents,grandparents,siblings,cousins"


def means_p_values(simulated, expected):
    """Of the cells by stage that have enough relatives for a normal test."""
    n, p = simulated.tallies[0].families.min(), []
    for measure in MEASURES:
        found, error, truth = (
            simulated.by_stage[measure],
            simulated.by_stage[f"{measure}_se"],
            expected.by_stage[measure],
        )
        assert (found.isnull() == truth.isnull()).all()
        assert not found.where(truth == 0).fillna(0).any()
        z = ((found - truth) / error).values[((truth * n > 300) & (error > 0)).values]
        p.append(2 * stats.norm.sf(abs(z)))
    return np.concatenate(p)


def assert_agrees(question, families=20_000):
    simulated = simulate(question, families * (len(question.ages) if question.periods else 1), threads=1)
    distributions = distribution_p_values(simulated, exact(question).distributions.table(1e-9))
    assert_passes(means_p_values(simulated, project(question)), distributions)


@pytest.mark.slow
@pytest.mark.parametrize("case", REFERENCE_CASES)
def test_the_reference_cases_agree(case):
    simulated = simulate(ask(reference_stage_rates(case), ages=[0, 20, 40, 80]), 20_000)
    assert_passes(*reference_p_values(case, simulated))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"cohort": 2009},
        {"cohort": 2003, "focal_stage": "w", "focal_sex": "male"},
        {"period": 2011, "stage_kin": "u,w"},
        {"period": 2006, "focal_stage": "u,v", "stage_kin": "v"},
    ],
    ids=str,
)
def test_an_inherited_changing_stage_agrees_under_changing_rates(options):
    assert_agrees(ask(random_staged_rates(41, "inherited", ages=9, years=12), kin=KIN, ages=[0, 3, 7], **options))


@pytest.mark.parametrize(
    ("kind", "shape", "options"),
    [
        ("parity", {"years": 12}, {"cohort": 2008, "focal_stage": "1", "stage_kin": "1+"}),
        ("parity", {"years": 12, "open_last_age": True, "population": True}, {"period": 2009}),
        ("moving", {"sexes": 1}, {"gkp": True}),
        ("inherited", {"open_last_age": True, "population": True}, {}),
    ],
    ids=str,
)
def test_other_kinds_of_stage_agree(kind, shape, options):
    assert_agrees(ask(random_staged_rates(42, kind, ages=9, **shape), kin=KIN, ages=[0, 4, 8], **options))


def test_mortality_by_parity_agrees_in_steps_of_five_years():
    stages = random_staged_rates(43, ages=9).stages
    stages = stages.replace(survival=stages.survival ** np.array([2, 1, 0.3]), pattern=None)
    rates = Rates.from_stages(stages, causes=("a", "b"), step=5)
    assert_agrees(ask(rates, kin=KIN, ages=[0, 20, 40]))


def test_a_focal_in_a_group_that_nobody_leaves_has_that_groups_kin():
    slow, fast = random_rates(44, sexes=1, causes=1), random_rates(45, sexes=1, causes=1)
    stages = Stages(
        names=("fast", "slow"),
        survival=np.stack([fast.survival, slow.survival], axis=-1),
        fertility=np.stack([3 * fast.fertility, slow.fertility], axis=-1),
        birth_stages=np.eye(2),
    )
    rates, options = Rates.from_stages(stages, female_share=slow.female_share), {"kin": KIN, "ages": [2, 9]}
    simulated = simulate(ask(rates, focal_stage="slow", **options), 30_000)
    alone = exact(ask(slow, timing="consistent", **options))
    assert_passes(distribution_p_values(simulated, alone.distributions.table(1e-9)))


@pytest.mark.parametrize("kind", ["parity", "inherited"])
@pytest.mark.parametrize(
    "shape", [{}, {"population": True}, {"years": 9, "open_last_age": True}, {"years": 9, "population": True}], ids=str
)
def test_the_two_derivations_of_parents_stages_agree(kind, shape):
    rates = random_staged_rates(46, kind, **shape)
    assert abs(stage_mix(rates).parents - Cohorts(rates).parents).max() < 1e-11


@pytest.mark.parametrize(("years", "when"), [(0, {}), (8, {"cohort": 2004})])
def test_identical_stages_give_the_very_families_of_age_alone(years, when):
    rates, moving = random_rates(47, years=years), random_staged_rates(47, "moving", years=years).stages
    alike = {name: getattr(rates, name)[:, :, :, None] for name in ("survival", "fertility", "cause_shares")}
    staged = simulate(ask(rates.replace(stages=moving.replace(**alike)), **when), 2000)
    xr.testing.assert_identical(staged.kin, simulate(ask(rates, timing="consistent", **when), 2000).kin)
    assert (staged.by_stage.living.sel(kin_type="children", age_focal=9) > 0).all()


def test_deaths_drawn_along_the_path_are_those_drawn_before_it():
    question = ask(random_staged_rates(48, years=6, open_last_age=True), cohort=2004)
    fast, general, part = Job(question, 1), Job(question, 1), Part(0, 0, 12, 0, 1000)
    shares = general.schedule.cause_below[:, :, :, None].repeat(3, axis=3)
    vars(general)["stage_tables"] = general.stage_tables._replace(even=False, cause_below=shares)
    assert fast.stage_tables.even
    np.testing.assert_equal(vars(fast.tally(part)), vars(general.tally(part)))


@pytest.mark.parametrize("ages", [(0, 1, 2, 11), (3, 6), (5,)])
def test_the_fast_tally_equals_the_general_one(ages):
    question = ask(random_staged_rates(49, open_last_age=True), ages=ages)
    job, part = Job(question, 1), Part(0, 0, len(ages), 0, 1500)
    fast, general = (m.tally(question, (b.staged for b in job.blocks(part)), ages) for m in (sweep, stage_sweep))
    for name in ("families", "lives", "by_age", "by_cause", "by_stage"):
        np.testing.assert_array_equal(getattr(fast, name), getattr(general, name))
    for one, other in zip(fast.tails, general.tails, strict=True):
        np.testing.assert_array_equal(one.rows[one.rows.any(axis=1)], other.rows[other.rows.any(axis=1)])


@pytest.mark.parametrize("kind", ["parity", "inherited"])
def test_tallies_equal_a_plain_count_of_the_people(kind):
    rates = random_staged_rates(50, kind)
    _, *names = rates.stages.names
    result = simulate(ask(rates, kin=KIN, ages=[4, 5, 9], focal_stage=names[0], stage_kin=names), 150)
    people = result.people(150)
    for x in result.question.ages:
        seen = people[(people.seen_from <= x) & (x <= people.seen_to)]
        paths = zip(seen.stage_at_birth, seen.moves, strict=True)
        seen = seen.assign(now=[[first, *(new for at, new in moves if at <= x)][-1] for first, moves in paths])
        focals = seen.query("kin == 'focal'")
        assert (focals.family.tolist(), set(focals.now)) == (list(range(150)), {names[0]})
        cousins = seen.query("kin == 'cousins' and branch == 'older' and sex == 'male'")
        chosen = {
            "living": cousins.query("birth <= @x <= death and now == @names[1]"),
            "deaths": cousins.query("death == @x and stage_at_death == @names[1]"),
            "cumulative_deaths": cousins.query("0 <= death < @x and stage_at_death == @names[1]"),
        }
        cell = result.by_stage.sel(kin_type="older_cousins", sex_kin="male", age_focal=x, stage=names[1])
        for measure, some in chosen.items():
            counts = np.bincount(some.family, minlength=150)
            assert (cell[measure], cell[f"{measure}_se"]) == pytest.approx((counts.mean(), stats.sem(counts)))
        alive = seen.query("kin == 'siblings' and branch == 'older' and birth <= @x <= death and now in @names")
        by_age = result.living_by_age.sel(kin_type="older_siblings", age_focal=x).sum("sex_kin")
        assert np.bincount(np.minimum(x - alive.birth, 11), minlength=12) / 150 == pytest.approx(by_age.values)


def test_a_mothers_parity_counts_her_children():
    people = simulate(ask(random_staged_rates(51, stages=8), kin="parents,siblings"), 200).people(200)
    children = people.query("kin in ('focal', 'siblings')").groupby("family").birth.apply(sorted)
    mothers = people.query("kin == 'parents' and sex == 'female'")
    assert [[at for at, _ in moves] for moves in mothers.moves] == children.tolist()
    assert mothers.stage_at_death.tolist() == [str(len(births)) for births in children]


def test_threads_and_other_selections_change_nothing():
    rates = random_staged_rates(52, "inherited", ages=8, sexes=1, years=6)
    question = ask(rates, cohort=[2002, 2004], kin=KIN, focal_stage="v")
    one, two = (simulate(question, 1500, threads=threads) for threads in (1, 2))
    xr.testing.assert_identical(one.by_stage, two.by_stage)
    for ages in ([2, 5], 4):
        part = simulate(ask(rates, cohort=2004, kin="cousins", ages=ages, focal_stage="v"), 1500).by_stage
        xr.testing.assert_allclose(part, one.by_stage.sel(part.coords), rtol=1e-12)
    pd.testing.assert_frame_equal(one.people(3), one.people(40).query("family < 3").reset_index(drop=True))


def test_precision_is_reached_at_the_ages_that_have_a_focal():
    result = simulate(ask(random_staged_rates(53, sexes=1), kin="children", focal_stage="2+"), 100, precision=0.02)
    assert 0.018 < result.summary.prevalence_se.max() < 0.02
    known = result.summary["mean"].sel(measure="living", kin="children", cause="all").notnull()
    assert known.values.tolist() == [False] * 4 + [True] * 8


def test_lives_with_a_move_in_every_step_fit():
    stages = Stages(
        names=("here", "there"),
        survival=np.r_[np.ones(59), 0].reshape(1, 1, -1, 1),
        fertility=np.r_[0, 24, np.zeros(58)].reshape(1, 1, -1, 1),
        moves=1 - np.eye(2),
    )
    result = simulate(ask(Rates.from_stages(stages, female_share=1), kin="great_grandchildren", ages=[58, 59]), 2)
    living = result.by_stage.living.squeeze().values
    assert living[0, 0] == living[1, 1] > 5000
    assert living[0, 1] == living[1, 0] == 0


def test_published_timing_and_an_impossible_focal_are_refused():
    rates = random_staged_rates(54)
    with pytest.raises(InputError, match="timing 'published'"):
        simulate(ask(rates, timing="published"), 10)
    with pytest.raises(InputError, match="no Focal is in the stage 1"):
        simulate(ask(rates, focal_stage="1", ages=[0, 1]), 10)


def test_a_wait_ends_where_the_hazard_has_risen_by_an_exponential_draw():
    rng, span, n = np.random.default_rng(1), 2_201, 20_000  # the longest life that the limits allow
    mixed = rng.choice([0, 0, 1e-12, 0.01, 0.4, 1], span)
    chance = np.stack([np.zeros(span), np.ones(span), np.full(span, 1e-4), rng.uniform(0, 0.2, span), mixed])
    keys, bits = rng.integers(2**64, size=(2, n), dtype=np.uint64)
    rows, start = (rng.integers(size, size=n, dtype=np.uint32) for size in (len(chance), span + 1))
    ages = start.copy()
    _wait(_waits(chance.T[None, None]), keys, 7, rows, ages, bits, np.empty(n, np.int64))

    hazard = np.insert(-np.log(np.maximum(1 - chance, 1e-12)).cumsum(axis=1), 0, 0, axis=1)
    level = hazard[rows, start] - np.log(((bits >> 31) + 0.5) / 2**33)
    for row in range(len(chance)):
        np.testing.assert_array_equal(ages[rows == row], np.searchsorted(hazard[row], level[rows == row]) - 1)


def test_sums_by_stage_hold_millions_of_relatives_in_the_largest_families():
    """Each family's parents all move at Focal's age 1, and all die at her age 2."""
    question, n, families = ask(random_staged_rates(55, sexes=1), kin="parents", ages=range(4)), LARGEST_FAMILY, 140
    layout, each = Layout.of(question, question.ages), partial(np.full, n)
    kin = Relatives(1, each(0, "i4"), each(0, "i2"), each(0, "u1"), each(-3, "i2"), each(2, "i2"), each(0, "u2"))
    moves = Moves(np.arange(n, dtype="i4"), each(1, "i2"), each(0, "u1"), each(1, "u1"))
    block = StagedRelatives(kin, each(0, "u1"), each(1, "u1"), moves, np.int16([0]), np.int16([3]))
    sums, (events, ends, _) = StageSums(layout, 3), sorted_events(kin, block, layout, 11)
    for _ in range(families):
        sums.add(block, events, ends)

    counts = np.zeros((3, 1, 3, 4), int)  # measure, kin type, stage, age of Focal
    counts[LIVING, 0, 0, 0] = counts[LIVING, 0, 1, 1:3] = counts[DEATHS, 0, 1, 2] = counts[CUMULATIVE, 0, 1, 3] = n
    np.testing.assert_array_equal(sums.at(np.arange(4)), [families * counts, families * counts**2])
