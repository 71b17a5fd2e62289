import numpy as np
import pandas as pd
import pytest
from cases import random_rates

import kinloss
from kinloss.bereavement import multiplier

RATES = random_rates(1)
DRAWS = [kinloss.scale_cause(RATES, "all", factor) for factor in (0.5, 1.5)]


def test_a_familys_interval_mixes_the_draws_distributions():
    count = kinloss.Count("cumulative_deaths", kin="siblings")
    found = kinloss.predict_family(RATES, count, age=6, draws=DRAWS, level=0.8)
    each = [kinloss.distribution(one, kin="siblings", ages=6).summarise(count) for one in DRAWS]
    assert found.between_families == pytest.approx(np.mean([one["variance"] for one in each]))
    assert found.from_rates == pytest.approx(np.var([one["mean"] for one in each]))
    assert found.probability[0] == pytest.approx(1 - np.mean([one["prevalence"] for one in each]))
    below = found.probability.cumsum()
    assert below[found.high - 1] < 0.9 <= below[found.high] and found.chance >= 0.8


def test_a_mothers_death_bereaves_her_children_together():
    """Mothers give birth at age 1, and half die at 3, when each has Poisson(2) children who all live.

    Given the children, the variance is Σ K² / 4 against Σ K / 4, so the design effect is E K² / E K = 3.
    """
    rates = kinloss.Rates.from_arrays(
        [1, 1, 1, 0.5, 1, 0], [0, 2, 0, 0, 0, 0], male_survival=[1] * 5 + [0], female_share=0.5
    )
    found = kinloss.predict_bereaved(rates, 10_000, kin="mother", ages=1, people=600, replicates=150, threads=1).iloc[0]
    assert found.expected == pytest.approx(5000) and found.design_effect_se < 0.5
    assert found.design_effect == pytest.approx(3, abs=4 * found.design_effect_se)
    assert found.high - found.low == pytest.approx(3.92 * (2500 * found.design_effect) ** 0.5, abs=2)


def test_uncertain_rates_widen_a_populations_interval():
    options = {"kin": "mother", "timing": "consistent"}
    found = kinloss.predict_bereaved(RATES, 1000, draws=DRAWS, people=300, replicates=10, threads=1, **options).iloc[0]
    shares = [kinloss.bereaved(one, families=0, **options).totals().probability[0] for one in DRAWS]
    assert found.from_rates == pytest.approx(1000**2 * np.var(shares, ddof=1))
    assert found.high - found.low > 3.5 * found.from_rates**0.5


def test_a_multipliers_interval_divides_by_each_draws_own_deaths(tmp_path):
    found = multiplier(RATES, kin="siblings", families=0, draws=DRAWS)
    each = [multiplier(one, kin="siblings", families=0).table().losses_per_death for one in DRAWS]
    np.testing.assert_allclose(found.table().losses_per_death_rates_high, np.max(each, axis=0))
    pd.testing.assert_frame_equal(type(found).from_contents(found.question, found.contents()).table(), found.table())
