"""The kernels against the plain simulator. Each case fails by chance for about 1 seed in 1,000."""

import numpy as np
import pytest
from cases import random_rates, random_staged_rates
from scipy import stats

from kin_inputs.errors import InputError
from kin_inputs.question import ask
from microsim.simulation import simulate
from microsim.twin import Twin

AGE, KIN = 4, "children,parents,grandparents,siblings,nieces_nephews,aunts_uncles"
QUESTIONS = {
    "published": lambda: ask(random_rates(1, ages=8, open_last_age=True), kin=KIN),
    "parity": lambda: ask(random_staged_rates(2, ages=8), kin=KIN, focal_sex="male"),
    "inherited": lambda: ask(random_staged_rates(3, "inherited", ages=8, sexes=1), kin=KIN, focal_stage="w"),
}


def p_values(question, families):
    """Chi-square tests of each group's living kin and deaths from the first cause, and z-tests of means by stage."""
    twin, fast = Twin(question, seed=1), simulate(question, 200 * families)
    drawn = [twin.family(AGE) for _ in range(families)]
    for kin, types in question.groups.items():
        groups = [[person for t in types for person in family[t]] for family in drawn]
        living = [[one for one in group if one.birth <= AGE <= one.death] for group in groups]
        dead = [[one for one in group if 0 <= one.death < AGE and one.cause == 0] for group in groups]
        for measure, cause, counted in (("living", "all", living), ("cumulative_deaths", "a", dead)):
            chance = fast.distributions.sel(kin=kin, measure=measure, cause=cause, age_focal=AGE).probability.values
            seen = np.bincount(list(map(len, counted)), minlength=len(chance))
            common = np.flatnonzero(chance * families > 10)
            cells = [np.append(n[common], families - n[common].sum()) for n in (seen, chance * families)]
            if cells[1][-1] < 10:
                cells = [np.append(n[:-2], n[-2:].sum()) for n in cells]
            if len(cells[0]) > 1:
                yield stats.chisquare(*cells).pvalue
        for stage in range(0 if fast.by_stage is None else fast.by_stage.sizes["stage"]):
            counts = [sum(one.stages[AGE - one.birth] == stage for one in group) for group in living]
            mean = fast.by_stage.living.sel(kin_type=[t.name for t in types], age_focal=AGE).isel(stage=stage).sum()
            if sum(counts) > 50:
                yield stats.ttest_1samp(counts, float(mean)).pvalue


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_kernels_draw_the_families_of_the_plain_simulator(name):
    p = list(p_values(QUESTIONS[name](), 600))
    assert len(p) >= 12
    assert min(p) * len(p) > 0.001


def test_the_plain_simulator_refuses_changing_rates():
    with pytest.raises(InputError, match="fixed rates"):
        Twin(ask(random_rates(1, years=3), cohort=2001), seed=1)
