import pandas as pd
import pytest
from cases import random_rates, reference_rates, shared

import kinloss
from kin_inputs.kin import CODES

RATES = random_rates(51)
CODE_OF = {(types[0].kin, types[0].branch): code for code, types in CODES["demokin"].items() if len(types) == 1}


def validate(table, rates=RATES, **options):
    return kinloss.validate(rates, families=30_000, against=table, exact=False, **options).means


def as_demokin(table):
    """DemoKin's kin_summary: its codes, and deaths summed down the ages, the current one included."""
    keys = [key for key in ("kin", "branch", "sex_kin") if key in table]
    columns = {
        "kin": [CODE_OF[pair] for pair in zip(table.kin, table.branch, strict=True)],
        "sex_kin": table.sex_kin.str[0],
        "count_living": table.living,
        "count_dead": table.deaths,
        "count_cum_dead": table.groupby(keys).deaths.cumsum(),
    }
    return table.reindex(columns=["age_focal", "year", "cohort"]).assign(**columns)


def test_our_own_table_passes_and_a_wrong_cell_is_named(tmp_path):
    table = kinloss.project(RATES).table()
    table.to_csv(tmp_path / "kin.csv", index=False)
    assert validate(tmp_path / "kin.csv").verdict == "agree"
    table.loc[(table.kin == "children") & (table.age_focal == 6) & (table.sex_kin == "male"), "living"] *= 1.2
    failures = validate(table).failures.query("what == 'mean'")
    assert failures[["kin", "sex_kin", "measure", "age_focal", "tests"]].values.tolist() == [
        ["children", "male", "living", 6, 1]
    ]


@pytest.mark.parametrize("when", [{}, {"cohort": 2003}, {"period": 2003}])
def test_demokins_layout_and_its_cumulative_deaths(tmp_path, when):
    rates = random_rates(52, years=6 * len(when))
    as_demokin(kinloss.project(rates, **when).table()).to_csv(tmp_path / "summary.csv", na_rep="NA")
    checks = validate(tmp_path / "summary.csv", rates, **when)
    assert checks.verdict == "agree"
    assert ("cumulative_deaths" in set(checks.table.measure)) == ("period" not in when)
    assert any("count_cum_dead" in note for note in checks.notes)


def test_a_table_as_a_european_spreadsheet_saves_it(tmp_path):
    table = kinloss.project(RATES).table().rename(columns=str.upper)
    text = "Our results\n\n" + table.to_csv(index=False, sep=";", decimal=",") + "\nSource: ourselves\n"
    (tmp_path / "kin.csv").write_text(text, encoding="utf-16")
    pd.testing.assert_frame_equal(validate(tmp_path / "kin.csv").table, validate(table).table)


@pytest.mark.slow
def test_part_of_a_table_pooled_and_rounded():
    table = kinloss.project(RATES).table().query("kin in ('siblings', 'parents') and age_focal > 2")
    for keys in (["kin", "sex_kin"], ["kin", "branch"], ["kin"]):
        pooled = table.groupby([*keys, "age_focal"])[["living", "deaths"]].sum().round(2).reset_index()
        assert validate(pooled).verdict == "agree"
        assert not validate(pooled.assign(living=pooled.living + 0.05)).agree


def test_values_that_are_not_tested_are_counted():
    checks = validate(kinloss.project(RATES).table(), kin="parents", ages=[1, 2])
    assert checks.table.what.value_counts().to_dict() == {"mean": 12, "mean_age": 4, "sd_age": 4}
    assert "1,506 of 1,526 values" in checks.notes[-1]


def test_a_table_too_rare_to_test_does_not_pass_on_our_own_exact_values():
    table = pd.DataFrame({"kin": ["children"], "age_focal": 20, "cumulative_deaths": 1.23456789e-6})
    result = kinloss.validate(kinloss.example("japan-2014"), against=table, families=2000, ages=[20, 60])
    assert result.means.verdict == "too rare"
    assert "0 passed, 0 failed and 1 was too rare to test" in str(result)


def test_the_leeway_for_rounding_is_stated_and_counts_against_the_power():
    table = kinloss.project(RATES, kin="parents", ages=[1, 2]).table()[["kin", "sex_kin", "age_focal", "living"]]
    checks = validate(table.round(1))
    assert "up to 0.05 is allowed" in checks.notes[0]
    assert (checks.table.detectable > 0.05).all()


def test_the_leeway_is_added_to_what_a_population_can_detect():
    # With so few replicates, Student's t is what limits the power.
    options = {"people": 5000, "replicates": 5, "kin": "siblings", "ages": [2, 3], "exact": False}
    table = pd.DataFrame({"kin": "siblings", "age_focal": [2, 3], "living": [1.5, 1.25]})
    coarse, fine = (
        kinloss.validate(RATES, against=given, **options).means.table
        for given in (table, table.assign(living=table.living + 1.234e-10))
    )
    assert (coarse.detectable - fine.detectable).tolist() == pytest.approx((0.005 / table.living).tolist(), abs=1e-8)


def test_demokins_real_output_passes():
    case = "japan_1947_one_sex"
    assert validate(shared(f"reference/{case}/expected.csv"), reference_rates(case)).verdict == "agree"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kin": ["parents", "m"]}, "line 3: Kin 'm' is a short code"),
        ({"living": [1, "many"]}, "line 3: living is 'many'"),
        ({"living": [1, -1]}, "line 3: living is -1"),
        ({"age_focal": [1, 1]}, "line 3: this kin, sex and age has come before"),
        ({"age_focal": [50, 60]}, "no value can be tested"),
        ({"sex_kin": ["x", "f"]}, "line 2: sex_kin is 'x'"),
        ({"cause": ["all", "c"]}, "line 3: the rates have no cause 'c'; theirs are a"),
        ({"deadcause3": 0.1}, "column deadcause3: the rates have no cause"),
        ({"stage": "u"}, "by stage, but the rates have none"),
        ({"age_kin": [3, None]}, "line 3: age_kin is missing"),
        ({"branch": ["", "elder"]}, "line 3: branch is 'elder'"),
        ({"year": [2000, 2001]}, "these rates are fixed"),
    ],
)
def test_bad_tables_are_refused(change, message):
    with pytest.raises(kinloss.InputError, match=message):
        validate(pd.DataFrame({"kin": "parents", "age_focal": [1, 2], "living": 1.0} | change))
