"""The p-values in the table of checks, worked out again from their definitions."""

import numpy as np
import pytest
from cases import random_rates
from scipy import stats

import kinloss
from compare.means import expected_means
from compare.replicates import population_checks

RATES = random_rates(43, ages=8, sexes=1, causes=1)


@pytest.mark.parametrize("replicates", [3, 6])
def test_a_common_count_in_few_populations_has_students_tail(replicates):
    """The likelihood test rejects a doubled mean outright, so t decides."""
    population = kinloss.simulate(RATES, people=10_000, replicates=replicates, kin="siblings", ages=[3, 4])
    own = expected_means(population).query("measure == 'living' and branch == 'younger'")
    errors = population.kin.living_se.sel(kin_type="younger_siblings").values.ravel()
    table = population_checks(own.assign(expected=2 * own.expected), None, population).table
    np.testing.assert_allclose(table.p, 2 * stats.t.sf(own.expected / errors, replicates - 1))


@pytest.mark.slow
def test_a_distributions_p_is_that_of_its_worst_count_times_the_number_tried():
    result = kinloss.validate(RATES, families=2000, kin="siblings,cousins")
    rows = result.means.table.query("what == 'distribution' and p < 1")
    assert len(rows) >= 3
    for row in rows.itertuples():
        cell = {"kin": row.kin, "measure": row.measure, "age_focal": row.age_focal}
        exact, seen = (part.distributions.sel(**cell) for part in (result.exact, result.simulation))
        counts = [k for k in range(2, 80) if exact.at_least(k).item() > 1e-10]
        each = []
        for k in counts:
            law, families = stats.binom(2000, exact.at_least(k).item()), round(2000 * seen.at_least(k).item())
            each.append(2 * min(law.cdf(families), law.sf(families - 1)))
        assert row.count == counts[np.argmin(each)]
        assert row.p == pytest.approx(min(each) * (len(counts) + 1))
