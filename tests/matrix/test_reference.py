import numpy as np
import pandas as pd
import pytest
from cases import reference_rates, reference_stage_rates, shared

from kin_inputs.answers.long import tidy
from kin_inputs.counts import Count
from kin_inputs.question import ask
from matrix_model.exact import exact
from matrix_model.projection import project

CASES = [
    "sweden_2015_one_sex",
    "japan_1947_one_sex",
    "japan_2014_one_sex",
    "usa_2003_two_sex_causes",
    "sweden_1900_2018_one_sex",
    "usa_1933_2021_two_sex",
]


@pytest.mark.parametrize("case", CASES)
def test_matches_demokin(case):
    expected = pd.read_csv(shared(f"reference/{case}/expected.csv")).fillna({"branch": ""})
    rates = reference_rates(case)
    result = project(ask(rates, period=expected.year.unique() if "year" in expected else None))
    table = result.table()
    for cause in rates.causes:
        table[f"deaths_{cause}"] = tidy(result.by_cause.sel(cause=cause)).deaths
    keys = [key for key in ("year", "kin", "branch", "sex_kin", "age_focal") if key in expected]
    expected, table = expected.set_index(keys), table.set_index(keys)
    assert len(table) == len(expected)
    table = table.loc[expected.index]
    for column in expected:
        known = expected[column].notna()
        assert known.mean() > 0.5
        np.testing.assert_allclose(table[column][known], expected[column][known], rtol=0, atol=1e-9, err_msg=column)


def test_a_living_grandmother_at_30_under_each_timing():
    rates = reference_rates("sweden_2015_one_sex")
    for timing, expected in (("published", 0.326), ("consistent", 0.263)):
        result = project(ask(rates, timing=timing, kin="grandparents", ages=30))
        assert result.kin.living.item() == pytest.approx(expected, abs=0.0005)


@pytest.mark.parametrize(
    ("case", "timing"),
    [
        ("slovakia_parity_one_sex", "published"),
        ("slovakia_parity_one_sex", "consistent"),
        ("singapore_education_one_sex", "published"),
        ("singapore_education_one_sex", "consistent"),
        ("usa_2003_parity_two_sex", "consistent"),
    ],
)
def test_living_kin_by_stage_match_the_references(case, timing):
    expected = pd.read_csv(shared(f"reference/stages/{case}/expected_{timing}.csv"), dtype={"stage": str}).fillna("")
    table = tidy(project(ask(reference_stage_rates(case), timing=timing)).by_stage)
    keys = list(expected.columns[:-1])
    expected, found = expected.set_index(keys).living, table.groupby(keys).living.sum()
    assert len(expected) > 1000
    np.testing.assert_allclose(found.loc[expected.index], expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("case", ["slovakia_parity_one_sex", "usa_2003_parity_two_sex"])
def test_distributions_with_parity_match_the_references(case):
    expected = pd.read_csv(shared(f"reference/stages/{case}/expected_distribution.csv"))
    result = exact(ask(reference_stage_rates(case), ages=expected.age_focal.unique()))
    for (kin, cause, measure, age), rows in expected.groupby(["kin", "cause", "measure", "age_focal"]):
        found = result.count(Count(measure, kin=kin, cause=cause), ages=age).probability.squeeze("age_focal")
        found = found.reindex(count=rows["count"].to_numpy(), fill_value=0)
        np.testing.assert_allclose(found, rows.probability, rtol=0, atol=1e-8, err_msg=f"{kin} {cause} {measure} {age}")
