"""Data come from `simulate`, whose census shares no code with the ladder's counting, and have another seed.

A fit is held to 4 of its own standard errors, which chance would pass about once in 300 fits with so few replicates.
"""

import numpy as np
import pandas as pd
import pytest
from cases import random_rates

import kinloss

RATES = random_rates(3)
RATES = RATES.replace(survival=np.sqrt(RATES.survival), fertility=0.8 * RATES.fertility)


def made_with(truth, wanted, statistic="mean", rates=RATES, ages=(5, 8)):
    """Observations of (kin, measure) at two ages, from populations with these parameters."""
    kin = [name for name, _ in wanted]
    made = kinloss.simulate(rates, people=20_000, replicates=10, kin=kin, ages=ages, seed=99, threads=1, **truth)
    rows = [
        {
            "kin": name,
            "measure": measure,
            "age_focal": age,
            statistic: cell[statistic].item(),
            "se": cell[f"{statistic}_se"].item(),
        }
        for name, measure in wanted
        for age in ages
        for cell in [made.summary.sel(kin=name, measure=measure, cause="all", age_focal=age)]
    ]
    return pd.DataFrame(rows)


def fitted(observed, fit, rates=RATES):
    found = kinloss.compare_observed(rates, observed=observed, fit=fit, people=15_000, replicates=5, threads=1)
    return found, found.fitted.set_index("parameter")


def assert_recovered(parameters, truth):
    truth = pd.Series(truth)
    assert (abs(parameters.value - truth) < 4 * parameters.se).all(), parameters
    assert (parameters.se < 0.1 * truth).all(), parameters
    assert not parameters.at_limit.any()


def test_frailty_is_recovered_and_what_was_fitted_is_no_test():
    observed = made_with({"frailty_variance": 0.8}, [("children", "cumulative_deaths")], "prevalence")
    others = pd.DataFrame({"kin": "children", "measure": "cumulative_deaths", "age_focal": [8, 9], "mean": 1})
    found, values = fitted([observed.assign(fit="yes"), others], "frailty_variance")
    assert_recovered(values, {"frailty_variance": 0.8})
    assert found.table.groupby("observation").use.first().tolist() == ["fitted", "fitted", "fitted", "test"]
    distances, steps = (block.table.Observed.tolist() for block in found.overview()[:2])
    assert [name.endswith("(fitted)") for name in distances] == [True, True, False]
    assert steps == distances[2:]


@pytest.mark.slow
def test_separation_and_unequal_fertility_are_recovered_together():
    truth, usa = {"separation": 0.03, "fertility_variance": 0.4}, kinloss.example("usa-2003")
    observed = made_with(truth, [("maternal_half_siblings", "living"), ("full_siblings", "living")], "mean", usa, [30])
    _, values = fitted(observed, {"separation": "maternal_half_siblings", "fertility_variance": "full_siblings"}, usa)
    assert_recovered(values, truth)


def test_every_trial_has_the_same_random_numbers():
    observed = pd.DataFrame([{"kin": "paternal_half_siblings", "measure": "living", "age_focal": 5, "mean": 0.3}])

    def value(separation, seed):
        options = {"people": 2000, "replicates": 2, "threads": 1}
        return kinloss.compare_observed(
            RATES, observed=observed, separation=separation, seed=seed, **options
        ).table.value

    assert value(0.1, 1).item() == value(0.1 + 1e-12, 1).item() != value(0.1, 2).item()


def test_a_value_at_its_limit_is_said_to_be():
    observed = pd.DataFrame([{"kin": "children", "measure": "cumulative_deaths", "age_focal": 8, "prevalence": 0.99}])
    found, values = fitted(observed, "frailty_variance=children:cumulative_deaths")
    assert values.value.item() < 1e-4
    assert "at the limit" in repr(found)
