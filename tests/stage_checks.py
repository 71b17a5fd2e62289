"""p-values of a simulation with stages against exact values."""

import numpy as np
import pandas as pd
from cases import SHARED, shared

from compare.likelihood import binomial_p_values, holm, mean_p_values
from kin_inputs.counts import Count

REFERENCE_CASES = ("slovakia_parity_one_sex", "singapore_education_one_sex", "usa_2003_parity_two_sex")


def assert_passes(*p_values):
    """Fails by chance for under 1 seed in 200."""
    p = np.concatenate(p_values)
    assert len(p) > 10
    assert holm(p).min() > 0.005


def distribution_p_values(simulation, expected):
    """`expected` is in the layout of distribution.csv. What it leaves out is all but impossible."""
    keys, found = list(expected.columns[:-1]), simulation.distributions.table()
    cells = expected[keys[:-1]].drop_duplicates()
    both = expected.merge(found.merge(cells), on=keys, how="outer").fillna(0)
    n = simulation.tallies[0].families.max()
    assert (simulation.tallies[0].families == n).all()
    return binomial_p_values(np.rint(both.probability_y.to_numpy() * n), n, both.probability_x.to_numpy())


def reference_p_values(case, simulation):
    """Of the living by kin and stage, and of any distributions, at the ages simulated."""
    question = simulation.question
    expected = pd.read_csv(shared(f"reference/stages/{case}/expected_consistent.csv"), dtype={"stage": str})
    cells = expected[expected.age_focal.isin(question.age_labels)].groupby(["kin", "stage"])
    counts = [Count("living", kin=kin, stage=stage) for kin, stage in cells.groups]
    frequencies = simulation.count_frequencies(counts)[0]
    for ((kin, stage), rows), by_age in zip(cells, frequencies, strict=True):
        types = question.groups[kin]
        tallied = simulation.by_stage.living.sel(kin_type=[t.name for t in types], stage=stage)
        np.testing.assert_allclose(
            tallied.sum(["kin_type", "sex_kin"]), by_age @ np.arange(by_age.shape[1]) / simulation.families
        )
        places = np.searchsorted(question.age_labels, rows.age_focal)
        yield mean_p_values(by_age[places], rows.living.to_numpy(), question.most(types))
    if (path := SHARED / "reference/stages" / case / "expected_distribution.csv").exists():
        expected = pd.read_csv(path)
        yield distribution_p_values(simulation, expected[expected.age_focal.isin(question.age_labels)])
