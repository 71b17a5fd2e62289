"""Parity, stages and steps through the commands, the saved folders and the analyses."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import random_staged_rates, shared
from studies import FEW_KIN, invoke, numbers

import kinloss
from kin_inputs.tidy import input_tables
from kinloss.results.wording import where_worst

PARITY = random_staged_rates(1, "parity")
INHERITED = random_staged_rates(2, "inherited", years=3)
FIVES = random_staged_rates(3, "moving", sexes=1).replace(step=5)


def flags(rates, folder):
    words = ["--step", rates.step]
    for name, table in input_tables(rates).items():
        table.to_csv(folder / f"in_{name}.csv", index=False)
        words += [f"--{name.replace('_', '-')}", folder / f"in_{name}.csv"]
    return words


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rates", "words"),
    [(PARITY, ["--focal-stage", "0"]), (INHERITED, ["--period", 2002]), (FIVES, ["--ages", "10,35"])],
    ids=["parity", "inherited", "five-year steps"],
)
def test_a_validation_with_stages_is_saved_reported_and_loaded(tmp_path, rates, words):
    out = tmp_path / "out"
    said = invoke(
        "validate", *flags(rates, tmp_path), "--kin", "parents,siblings", "--families", 6000, *words, "--out", out
    )
    assert said.exit_code == 0, said.output
    by_stage, pooled = pd.read_csv(out / "kin_by_stage.csv"), pd.read_csv(out / "kin.csv")
    assert set(by_stage.source) == {"matrix", "simulated"}
    assert by_stage.query("source == 'matrix'").living.sum() == pytest.approx(pooled.living.sum())
    assert set(pooled.age_focal) == ({10, 35} if rates is FIVES else set(range(12)))
    assert "kin by stage" in (out / "report.html").read_text(encoding="utf-8")
    loaded = kinloss.load(out)
    assert numbers(kinloss.save(loaded, tmp_path / "again")) == numbers(out)
    stage = loaded.projection.by_stage.living.sel(kin_type="parents").sum("sex_kin").isel(stage=0)
    np.testing.assert_allclose(loaded.plot.stages(kin="parents").axes[0].lines[0].get_ydata(), stage.squeeze())


def test_the_published_slovak_sisters_are_rejected(tmp_path):
    case = shared("reference/stages/slovakia_parity_one_sex")
    words = ["--mortality", case / "rates.csv", "--parity", case / "parity.csv", "--female-share", 0.5]
    words += ["--kin", "siblings", "--ages", 40, "--families", 20_000]
    said = invoke("validate", *words, "--timing", "published", "--out", tmp_path / "published")
    assert said.exit_code == 1 and "describes a parent only by her age" in said.output
    assert "their errors include that difference" in " ".join(said.output.split())
    result = kinloss.load(tmp_path / "published")
    assert float(result.projection.kin.living.sum()) == pytest.approx(1.028, abs=5e-4)
    assert invoke("validate", *words, "--out", tmp_path / "consistent").exit_code == 0


def test_a_failure_in_one_stage_says_so():
    result = kinloss.validate(random_staged_rates(4), kin="parents", ages=0, timing="published", families=20_000)
    failure = next(result.checks.failures.query("what == 'mean'").itertuples())
    assert where_worst(failure) == f"{failure.sex_kin} in stage {failure.stage} at 0"


@pytest.mark.parametrize("verb", ["simulate", "distribution", "bereaved"])
def test_only_the_matrix_model_has_the_published_timing(verb):
    with pytest.raises(kinloss.InputError, match="published"):
        getattr(kinloss, verb)(PARITY, timing="published").tables  # noqa: B018


@pytest.mark.slow
def test_the_gap_has_parity_as_a_part_and_splits_the_multistate_model():
    women = PARITY.one_sex()
    gap = kinloss.explain_gap(women, people=1500, replicates=4, **FEW_KIN)
    data = gap.data.sel(statistic="mean")
    by_age, staged = (
        kinloss.project(r, timing="consistent", **FEW_KIN).pooled() for r in (women.replace(stages=None), women)
    )
    np.testing.assert_allclose(data.difference.sel(part="parity"), staged - by_age, atol=1e-10)
    np.testing.assert_allclose(data.multistate, kinloss.project(women, timing="published", **FEW_KIN).pooled())
    np.testing.assert_allclose(data.multistate + data.multistate_timing + data.multistate_conditioning, staged)
    assert abs(data.multistate_conditioning.sel(kin="siblings", measure="living", cause="all")).min() > 0.001
    np.testing.assert_allclose(data.difference.sum("part", skipna=False), data.population - data.published, atol=1e-10)
    assert "conditioning" in str(gap.overview()[-1]) and "multistate" in gap.tables["gap.csv"]
    with pytest.raises(kinloss.InputError, match="can't go with focal_stage"):
        kinloss.explain_gap(women, focal_stage=0)


def test_analyses_split_by_stage_and_count_in_years():
    result = kinloss.validate(FIVES, kin="siblings", families=5000, exact=False)
    model, both = kinloss.analyse(result.projection), kinloss.analyse(result)
    split = model.living(by="stage").value.transpose("age_focal", "stage")
    xr.testing.assert_allclose(
        split.drop_vars("stage"), result.projection.by_stage.living.sum(["kin_type", "sex_kin"]).drop_vars("stage")
    )
    ages = model.mean_age(by="kin_type").value
    np.testing.assert_allclose(ages, result.projection.kin.mean_age.squeeze("sex_kin"))
    model_growth, simulated = (both.growth().sel(source=source) for source in ("matrix", "simulated"))
    assert (abs(simulated.value - model_growth.value) < 4 * simulated.se).all()


@pytest.mark.parametrize("rates", [PARITY, FIVES], ids=["parity", "five-year steps"])
def test_bereavement_agrees_with_its_simulation(rates):
    assert kinloss.bereaved(rates, since="birth", age_groups="0-9", families=24_000).verdict.outcome == "agree"
    orphans = kinloss.bereavement.orphanhood(rates, under=10, families=24_000)
    assert (orphans.verdict.outcome, orphans.under) == ("agree", 10)
    assert kinloss.bereavement.child_loss(rates, families=3000).verdict.outcome == "agree"


def test_a_study_compares_patterns(tmp_path):
    (tmp_path / "s.toml").write_text(
        'kin = "siblings"\nages = 30\ntiming = "consistent"\n[populations.a]\nexample = "japan-2014"\n'
        '[scenarios.sweden]\nparity = "sweden"\n'
    )
    table = kinloss.run(tmp_path / "s.toml", out=tmp_path / "out").table.query("measure == 'living'")
    expected = kinloss.project(kinloss.example("japan-2014", parity="sweden"), kin="siblings", ages=30).kin.living.sum()
    assert table.matrix_mean.iloc[1] == pytest.approx(float(expected)) != table.matrix_mean.iloc[0]


def test_an_inherited_stage_agrees_across_engines_when_parents_ages_are_given():
    rates = random_staged_rates(4, "inherited", years=3, population=True)
    assert kinloss.validate(
        rates, cohort=2001, kin="parents,siblings,cousins", ages=[2, 7], families=40_000
    ).means.agree


def test_bereavement_in_a_stage_comes_back_from_its_folder(tmp_path):
    result = kinloss.bereaved(PARITY, focal_stage="2+", kin="children", families=2400)
    assert result.probability.exact.isel(age_focal=0).isnull().all()
    folder = kinloss.save(result, tmp_path / "first")
    assert numbers(kinloss.save(kinloss.load(folder), tmp_path / "second")) == numbers(folder)


def test_the_people_at_risk_in_each_stage_add_up_to_everyone():
    def totals(stage):
        table = kinloss.bereaved(PARITY, focal_stage=stage, kin="children", families=0).totals()
        return table.query("method == 'exact'")[["population", "people"]].to_numpy()

    np.testing.assert_allclose(totals("0") + totals("1+"), totals(None))
