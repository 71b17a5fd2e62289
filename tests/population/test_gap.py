"""The split of the gap, and the commands. A part is judged at 4.5 standard errors: 1 seed in 4,000 by chance."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import random_rates
from typer.testing import CliRunner

import kinloss
from kinloss import Departures, InputError, Rates
from kinloss.cli import app

FERTILITY = np.array([0, 0, 0.35, 0.55, 0.4, 0.45, 0.3, 0.2, 0, 0, 0, 0])
RATES = Rates.from_arrays(np.arange(12) < 11, FERTILITY, female_share=0.5)


@pytest.fixture(scope="module")
def gap():
    departures = Departures(spacing=1, fertility_variance=0.5, fertility_inheritance=0.5, frailty_variance=1.0)
    return kinloss.explain_gap(RATES, departures, people=20_000, kin="siblings,parents")


def test_the_parts_add_up_for_means_variances_and_prevalence(gap):
    assert gap.data.part.values.tolist() == [
        *("timing", "spacing", "fertility_variance", "fertility_inheritance", "frailty_variance"),
        *("interaction", "sampling_error"),
    ]
    assert gap.data.statistic.values.tolist() == ["mean", "variance", "prevalence"]
    xr.testing.assert_allclose(gap.data.difference.sum("part", skipna=False), gap.data.population - gap.data.published)


def test_each_part_has_its_known_size(gap):
    sisters = gap.data.sel(statistic="mean", measure="living", kin="siblings", cause="all", age_focal=5)
    mothers = FERTILITY * np.exp(-np.log(max(np.roots(np.r_[1, -FERTILITY / 2]).real)) * np.arange(12))
    known = {
        "spacing": -np.average(FERTILITY / 2, weights=mothers),
        "fertility_variance": 0.5 * FERTILITY.sum() / 2,
        **dict.fromkeys(["fertility_inheritance", "frailty_variance", "sampling_error"], 0.0),
    }
    for part, size in known.items():
        assert abs(sisters.difference.sel(part=part) - size) < 4.5 * sisters.difference_se.sel(part=part) < 0.1, part
    # Spacing holds back the most fertile women most, so together the two give fewer sisters than their sum.
    assert sisters.difference.sel(part="interaction") < -4.5 * sisters.difference_se.sel(part="interaction")
    means = [kinloss.project(RATES, timing=t, kin="siblings,parents").pooled() for t in ("published", "consistent")]
    timing = gap.data.difference.sel(statistic="mean", part="timing")
    np.testing.assert_allclose(timing, means[1] - means[0], atol=1e-12)
    assert abs(timing).max() > 0.1


def test_given_parents_ages_and_male_rates_are_parts_of_their_own():
    rates = random_rates(1, population=True)
    data = kinloss.explain_gap(rates, people=20_000, kin="children,parents", focal_sex="male", ages=6).data
    assert data.part.values.tolist() == ["timing", "parent_ages", "male_fertility", "sampling_error"]
    data = data.sel(statistic="mean", measure="living", cause="all", age_focal=6)
    noise = 4.5 * data.difference_se.sel(part="sampling_error")
    assert (abs(data.difference.sel(part="sampling_error")) < noise).all()
    assert abs(data.difference.sel(part="male_fertility", kin="children")) > noise.sel(kin="children")
    assert abs(data.difference.sel(part="parent_ages", kin="parents")) > 0.01
    assert data.difference.sel(part="parent_ages", kin="children") == 0


def test_the_figure_draws_each_part(gap):
    lines = gap.plot("mean", "living", kin="siblings").axes[0].lines
    spacing = gap.data.difference.sel(statistic="mean", measure="living", kin="siblings", cause="all", part="spacing")
    np.testing.assert_array_equal({line.get_label(): line for line in lines}["spacing"].get_ydata(), spacing)
    with pytest.raises(InputError, match="no gap for"):
        gap.plot(year=2000)


def test_the_table_has_a_column_for_each_part(gap):
    table = gap.tables["gap.csv"]
    parts = gap.data.part.values.tolist()
    np.testing.assert_allclose(table[parts].sum(axis=1), table.population - table.published, atol=1e-12)
    assert [part for part in parts if f"{part}_se" not in table] == ["timing"]


def run(folder, command):
    return CliRunner().invoke(app, [*command.split(), "--out", str(folder)])


@pytest.mark.slow
def test_simulate_writes_the_family_simulators_files_and_the_pedigree(tmp_path):
    asked = "simulate --example transition --period 2000 --ages 10,40 --kin siblings"
    result = run(tmp_path / "a", asked + " --people 2e4 --replicates 3 --crisis-variance 2 --pedigree")
    assert result.exit_code == 0, result.output
    assert run(tmp_path / "b", asked + " --families 1000").exit_code == 0
    for path in (tmp_path / "b").glob("*.csv"):
        assert list(pd.read_csv(tmp_path / "a" / path.name)) == list(pd.read_csv(path))
    people = pd.read_csv(tmp_path / "a" / "pedigree.csv")
    assert set(people.birth_year[people.focal]) == {1960, 1990}
    assert {"fx", "qx"} == set(pd.read_csv(tmp_path / "a" / "estimated_rates.csv").rate)
    assert kinloss.read_rates(mortality=tmp_path / "a" / "resulting_rates.csv").sexes == ("female", "male")
    record = json.loads((tmp_path / "a" / "run.json").read_text())
    assert record["options"]["timing"] == "consistent"
    assert any("cluster in families" in note for note in record["notes"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("", 0, "The model has consistent timing"),
        ("--timing published", 1, "so they should differ"),
        ("--fertility-variance 1 --explain-gap", 1, "gap.csv has every age"),
    ],
)
def test_validate_says_what_it_compared(tmp_path, flags, status, words):
    asked = "validate --example japan-2014 --people 200000 --kin grandparents,siblings --ages 30 "
    result = run(tmp_path / "a", asked + flags)
    assert result.exit_code == status, result.output
    assert words in " ".join(result.output.split())
    assert (tmp_path / "a" / "gap.csv").exists() == ("gap" in flags)


@pytest.mark.parametrize("command", ["simulate --spacing 1", "simulate --pedigree", "validate --explain-gap"])
def test_flags_for_populations_need_people(tmp_path, command):
    result = run(tmp_path / "a", command)
    assert result.exit_code == 2
    assert "is for whole populations" in result.output


@pytest.mark.parametrize("command", ["project", "simulate --people 5000 --replicates 2"])
def test_means_under_fixed_rates_are_printed(tmp_path, command):
    result = run(tmp_path / "a", command + " --kin parents --ages 30")
    assert result.exit_code == 0, result.output
    assert "living at 30" in result.output
