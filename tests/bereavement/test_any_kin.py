"""Bereavement of any kin, in whole populations, for each death, and newly in a year."""

import io

import numpy as np
import pandas as pd
import pytest
from cases import random_rates
from population_cases import short_lives
from scipy import stats
from typer.testing import CliRunner

import kinloss
from kin_inputs.errors import InputError
from kin_inputs.losses import ask_losses
from kin_inputs.tidy import causes_table, rates_table
from kinloss.bereavement import bereaved, multiplier, orphanhood
from kinloss.cli import app
from microsim.loss_counts import Deaths, Seen, count_losses

WHOLE = {"people": 4_000, "threads": 1}


def assert_within_errors(differences, errors, degrees=19):
    """Fails by chance for under 1 seed in 500."""
    t = np.abs(np.ravel(differences) / np.ravel(errors))
    assert t.max() < stats.t.isf(0.001 / t.size, degrees), t


@pytest.mark.parametrize("memory", [0, 2, 99])
def test_the_count_of_losses_is_that_of_a_plain_loop(memory):
    losses, rng = (
        ask_losses(random_rates(1), kin="mother,siblings,both_parents", by_cause=True),
        np.random.default_rng(1),
    )
    deaths = Deaths(*rng.integers([[9], [4], [2], [2], [12]], size=(5, 150)))
    first = rng.integers(6, size=9)
    seen = Seen(first, first + rng.integers(7, size=9), np.arange(9) % 2, 2)
    kin = np.array([t.kin for t in losses.question.types])[deaths.kin_type]
    mother, father = ((kin == "parents") & (deaths.sex == sex) for sex in (0, 1))
    expected = np.zeros((3, 3, 2, 12), int)
    for focal, cause, age in np.ndindex(9, 3, 12):
        lost = (deaths.focal == focal) & (deaths.age <= age) & (age <= deaths.age + memory)
        lost &= ((deaths.cause == cause - 1) | (cause == 0)) & (seen.first[focal] <= age <= seen.last[focal])
        found = [lost[mother].any(), lost[kin == "siblings"].any(), lost[mother].any() and lost[father].any()]
        expected[:, cause, focal % 2, age] += found
    np.testing.assert_array_equal(count_losses(losses, deaths, seen, memory)[0], expected)


def test_any_kin_have_the_exact_distributions_prevalence_and_families_agree():
    rates, kin = random_rates(2, ages=9), "grandparents,grandchildren,older_siblings,cousins"
    result = bereaved(rates, kin=f"{kin},selected", by_cause=True, families=60_000, threads=1)
    assert result.losses.kin == ("grandchildren", "grandparents", "older_siblings", "cousins", "selected")
    expected = kinloss.distribution(rates, kin=kin, focal_sex="male", threads=1).prevalence.sel(measure="deaths")
    np.testing.assert_allclose(result.probability.exact.sel(sex_focal="male"), expected, atol=1e-12)
    assert result.check().verdict == "agree"
    by_sex, together = (result.table(by_sex=split).query("method == 'exact'") for split in (True, False))
    assert set(together.sex_focal) == {"all"}
    np.testing.assert_allclose(together.people, by_sex.groupby(["kin", "cause", "age_focal"], sort=False).people.sum())


@pytest.mark.parametrize(
    ("years", "options"),
    [
        (0, {}),
        (0, {"since": "birth", "separation": 0.1}),
        (6, {"since": 2002, "period": [2003, 2005], "separation": 0}),
    ],
)
def test_whole_populations_agree_through_the_mother(years, options):
    result = bereaved(short_lives(years=years), kin="mother,siblings,children,father", by_cause=True, **WHOLE | options)
    assert result.verdict.outcome == "agree" and "father, men's children" in str(result.verdict)
    wrong = result.probability.assign(exact=result.probability.exact * 0.93)
    assert not type(result)(result.losses, wrong, result.population, result.simulation).check().agree


def test_widows_are_those_of_simulate():
    options = WHOLE | {"kin": "partner", "separation": 0.1}
    found = bereaved(short_lives(), since="birth", focal_sex="female", **options)
    assert list(found.probability) == ["simulated"] and "no independent check" in found.verdict.headline
    summary = kinloss.simulate(short_lives(), seed=2, **options).summary
    ever = summary.sel(kin="partner", measure="cumulative_deaths", cause="all", age_focal=[5, 9])
    rows = found.table().query("age_focal in (4, 8)")
    assert_within_errors(
        rows.probability - ever.prevalence.values, np.hypot(rows.probability_se, ever.prevalence_se.values)
    )


def test_the_multiplier_counts_the_living_kin_of_the_dead():
    """Each loss of a mother is a living child of a woman who dies, which the matrix model gives from her side."""
    rates = short_lives()
    result = multiplier(rates, kin="mother,father,siblings", timing="consistent", families=100_000, threads=1)
    children = kinloss.project(rates, kin="children", timing="consistent").kin.living.sum(["kin_type", "sex_kin"])
    table = result.table().set_index(["method", "kin", "cause"]).sort_index()
    exact, simulated = table.loc["exact"], table.loc["simulated"]
    np.testing.assert_allclose(
        exact.losses["mother"][["all", "a", "b"]], result.deaths.sel(sex="female") @ children.rename(age_focal="age")
    )
    assert exact.deaths["mother", "all"] == pytest.approx(
        (result.bereaved.population * (1 - rates.survival[0])).sum().item()
    )
    np.testing.assert_allclose(exact.losses["selected"], exact.losses.drop("selected").groupby("cause").sum())
    assert (exact.people["selected"] < 0.99 * exact.people.drop("selected").groupby("cause").sum()).all()
    for name in ("losses_per_death", "people_per_death"):
        assert_within_errors(simulated[name] - exact[name], simulated[f"{name}_se"], 10**6)
    by_age = result.by_age().groupby(["method", "kin", "cause"]).losses_per_death.sum()
    np.testing.assert_allclose(by_age, table.losses_per_death)


def test_the_newly_bereaved_are_the_rise_in_those_ever_bereaved():
    rates = random_rates(3, years=5, population=True)
    result = orphanhood(rates, period=2003, under=4, families=40_000, threads=1)
    ever = result.ever.probability.exact
    rise = ever.sel(year=2003) - ever.sel(year=2002).shift(age_focal=1, fill_value=0)
    expected = (rise * rates.population[3, :, :4]).sum(["sex_focal", "age_focal"])
    exact, simulated = (result.newly_bereaved().query(f"method == '{method}'") for method in ("exact", "simulated"))
    np.testing.assert_allclose(exact.people, expected.values.ravel())
    assert_within_errors(simulated.people.values - exact.people.values, simulated.people_se, 10**6)


@pytest.mark.parametrize(
    "risk",
    [{}, {"crisis_variance": 4, "crisis_shared_by": "couple"}, {"frailty_variance": 2, "frailty_shared_by": "couple"}],
)
def test_a_risk_that_couples_share_makes_double_orphans_and_no_more_single_ones(risk):
    result = orphanhood(short_lives(), under=3, separation=0.05, **WHOLE | {"people": 8_000}, **risk)
    for table in (result.newly_bereaved(), result.table().query("measure == 'prevalence'")):
        rows = table[table.cause == "all"].set_index(["method", "kin"])
        gap, error = rows.probability["simulated"] - rows.probability["exact"], rows.probability_se["simulated"]
        assert_within_errors(gap["mother"], error["mother"])
        # Partners' ages go together, so that there are a few more double orphans even without a shared risk.
        assert (gap["both_parents"] > 0.25 * rows.probability["exact", "both_parents"]) == bool(risk)


@pytest.mark.slow
def test_the_command_saves_a_multiplier_with_partners(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rates_table(short_lives()).to_csv("rates.csv", index=False)
    causes_table(short_lives()).to_csv("causes.csv", index=False)
    words = "bereaved --mortality rates.csv --causes causes.csv --analysis multiplier --people 2000 --separation 0.1"
    said = CliRunner().invoke(app, f"{words} --half-kin both --age-groups 0-4,5+ --threads 1 --out out".split())
    assert said.exit_code == 0 and "People bereaved" in said.output and "no independent check" in said.output, (
        said.output
    )
    table, loaded = pd.read_csv("out/multiplier.csv"), kinloss.load("out")
    assert set(table.kin[table.method == "simulated"]) - set(table.kin[table.method == "exact"]) == {
        "siblings",
        "partner",
        "selected",
    }
    np.testing.assert_allclose(loaded.table().people_per_death_se, table.people_per_death_se)
    loaded.plot().savefig(io.BytesIO(), dpi=20)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (bereaved, {"kin": "partner"}, "'partner'.*--people and --separation"),
        (bereaved, {"half_kin": "both"}, "through fathers too"),
        (bereaved, {"kin": "partner", "people": 1000}, "needs unions"),
        (bereaved, {"kin": "mother,siblings,selected"}, "one parent without the other"),
        (bereaved, {"kin": "selected"}, "Name some"),
        (bereaved, {"people": 1000, "timing": "published"}, "consistent timing"),
        (orphanhood, {"separation": 0.1}, "needs people"),
        (multiplier, {"kin": "both_parents"}, "single deaths"),
    ],
)
def test_bad_input(function, options, message):
    with pytest.raises(InputError, match=message):
        function(short_lives(), **options)
