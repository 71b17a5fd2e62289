"""Tables by age of kin, stage and cause, in DemoKin's layouts. A right one fails for under 1 seed in 100."""

import pandas as pd
import pytest
from cases import random_rates, random_staged_rates

import kinloss
from kin_inputs.answers.long import tidy
from kin_inputs.counts import Count

RATES = random_rates(53, ages=8)
KIN = "parents,siblings"
CODES = {"parents": "m", "siblingsolder": "os", "siblingsyounger": "ys"}


def checks_of(table, rates=RATES, **options):
    size = {} if "people" in options else {"families": 20_000}
    return kinloss.validate(rates, against=table, exact=False, kin=KIN, threads=1, **size, **options).means


def kin_full(rates, split=(), **options):
    """DemoKin's long table, with `living`, and `dead` split further by `split`."""
    model, by = kinloss.project(rates, kin=KIN, **options), ["kin_type", "sex_kin", "age_kin"]
    by += ["stage"] * bool(rates.stages)
    dead = model.count(Count("deaths"), by=[*by, *split])
    table = tidy(dead.to_dataset(name="dead").assign(living=model.count(Count("living"), by=by)))
    table = table.assign(kin=(table.kin + table.pop("branch")).map(CODES), sex_kin=table.sex_kin.str[0])
    if rates.stages:
        table["stage_kin"] = table.pop("stage").map(rates.stages.names.index) + 1
    return table


def with_cause_columns():
    table = kin_full(RATES, ["cause"]).assign(cause=lambda t: t.cause.map({"a": "deadcause1", "b": "deadcause2"}))
    keys = ["kin", "sex_kin", "age_focal", "age_kin", "living"]
    return table.pivot(index=keys, columns="cause", values="dead").reset_index()


def test_a_table_by_age_of_kin_and_cause():
    table = with_cause_columns()
    right = checks_of(table)
    assert right.verdict == "agree"
    assert set(right.table.query("verdict == 'agree' and what == 'mean'").cause) == {"all", "a", "b"}
    assert set(right.table.query("verdict == 'agree' and what == 'mean_by_age'").measure) == {"living", "deaths"}
    assert any("deadcause1 is a, deadcause2 is b" in note for note in right.notes)
    swapped = checks_of(table.rename(columns={"deadcause1": "deadcause2", "deadcause2": "deadcause1"}))
    assert set(swapped.failures.cause) == {"a", "b"}
    exchanged = checks_of(table.assign(age_kin=table.age_kin.replace({3: 4, 4: 3})))
    assert set(exchanged.failures.what) == {"mean_by_age"}
    assert set(exchanged.failures.age_kin) <= {3, 4}


def test_rows_of_zeros_may_be_left_out_but_a_part_is_not_taken_for_the_whole():
    table = kin_full(RATES, ["cause"])
    without_zeros, old = checks_of(table[table.living > 0]), checks_of(table[table.age_kin >= 4])
    assert without_zeros.verdict == old.verdict == "agree"
    assert not any("lacks rows" in note for note in without_zeros.notes)
    assert any("lacks rows for some ages of kin" in note for note in old.notes)
    mothers = old.table.query("what == 'mean' and kin == 'parents' and sex_kin == 'female'")
    assert mothers.age_focal.min() == 2  # none is under 2 at the birth


def test_whole_populations_test_the_sums():
    rates = RATES.one_sex()
    table = kin_full(rates, ["cause"], timing="consistent")
    right = checks_of(table, rates, people=3000)
    assert right.verdict == "agree"
    assert set(right.table.query("cause == 'a' and kin == 'siblings'").branch) == {""}
    wrong = checks_of(table.assign(cause=table.cause.map({"a": "b", "b": "a"})), rates, people=3000)
    assert set(wrong.failures.cause) == {"a", "b"}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["parity", "moving"])
def test_multistate_tables(kind):
    rates = random_staged_rates(3, kind, ages=8, **({"sexes": 1} if kind == "parity" else {"years": 3}))
    when = {"period": 2002} if rates.changing else {}
    table = kin_full(rates, **when)
    table = pd.concat([table, table[:1].assign(kin="Focal")]).drop(columns="sex_kin" if kind == "parity" else [])
    right = checks_of(table, rates, **when)
    assert right.verdict == "agree"
    by_stage = right.table.query("stage != ''")
    assert (set(by_stage.stage), set(by_stage.measure)) == (set(rates.stages.names), {"living"})
    wrong = checks_of(table.assign(stage_kin=4.0 - table.stage_kin), rates, **when)
    assert set(wrong.table.query("verdict == 'disagree'").stage) == set(rates.stages.names[::2])
    with pytest.raises(kinloss.InputError, match="line 4: stage_kin is '4'"):
        checks_of(table.assign(stage_kin=table.stage_kin + 1), rates, **when)


def test_demokins_ages_count_steps():
    rates = RATES.replace(step=5)
    table = kin_full(rates)
    in_steps = checks_of(table.assign(age_focal=table.age_focal // 5, age_kin=table.age_kin // 5), rates)
    assert in_steps.verdict == "agree"
    pd.testing.assert_frame_equal(in_steps.table, checks_of(table, rates).table)


def test_deaths_that_demokin_left_empty_and_a_sum_made_zero():
    table = kin_full(RATES)
    checks = checks_of(table.assign(dead=table.dead.where(table.age_focal < 7, 0)))
    assert checks.verdict == "agree"
    assert any("last age" in note for note in checks.notes)


def summary(rates=RATES, ages=range(8), **when):
    table = kinloss.project(rates, kin="parents", **when).table().query("sex_kin == 'female'")
    table = table[table.age_focal.isin(ages)].reindex(columns=["age_focal", "year", "cohort", "deaths"])
    table = table.rename(columns={"deaths": "count_dead"})
    return table.assign(kin="m", sex_kin="f", count_cum_dead=table.count_dead.cumsum())


@pytest.mark.parametrize(
    ("table", "why"),
    [
        (lambda: summary(ages=[0, 2, 4]), "only the ages in its output, and some are missing"),
        (lambda: summary(ages=[2, 3, 4]), "starts at age 2"),
        (lambda: summary().query("age_focal in (2, 4)"), None),
    ],
)
def test_cumulative_deaths_over_some_ages_are_left_out(table, why):
    checks = checks_of(table())
    assert checks.verdict == "agree"
    assert ("cumulative_deaths" in set(checks.table.measure)) == (why is None)
    assert any((why or "a year older") in note for note in checks.notes)


def test_cumulative_deaths_that_start_anew_each_year_are_left_out():
    rates = random_rates(54, ages=8, years=9)
    table = summary(rates, cohort=2000)
    checks = checks_of(table.assign(count_cum_dead=table.count_dead), rates, cohort=2000)
    assert checks.verdict == "agree"
    assert any("anew in each year" in note for note in checks.notes)


@pytest.mark.parametrize("size", [{}, {"people": 4000}], ids=["families", "people"])
@pytest.mark.parametrize("column", ["mean_age", "sd_age"])
def test_wrong_ages_are_caught(column, size):
    rates = RATES.one_sex()
    table = kinloss.project(rates, kin=KIN, timing="consistent").table()
    checks = checks_of(table.assign(**{column: table[column] * 1.15}), rates, timing="consistent", **size)
    assert set(checks.failures.what) == {column}
    assert set(checks.failures.kin) >= ({"parents"} if size else {"parents", "siblings"})
