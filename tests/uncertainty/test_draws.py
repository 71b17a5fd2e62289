import numpy as np
import pandas as pd
import pytest
from cases import random_rates
from towns import GROUPED, as_flags, town
from typer.testing import CliRunner

import kinloss
from kin_inputs.errors import InputError
from kin_inputs.scenarios import hazards
from kinloss.checkpoints import Checkpoints
from kinloss.cli import app
from kinloss.display.intervals import with_interval
from kinloss.storage.fingerprint import digest
from kinloss.uncertainty.quantiles import Spread

INPUTS = town(years=(2000, 2001))
TOWN = kinloss.read_rates(**INPUTS)
FEW = {"kin": "siblings", "ages": [3, 8]}


def run(*words):
    done = CliRunner().invoke(app, list(map(str, words)))
    return done.exit_code, " ".join(done.output.split())


def test_resampled_rates_vary_as_their_counts_do():
    """The standard deviation of 400 draws errs by 3.5%, so 15% fails by chance once in 50,000."""
    draws = list(kinloss.resample(TOWN, 400))
    row = "year == 2001 and sex == 'female' and age == '5'"
    found = {
        "mortality": [(1 - p) / (1 + p) for one in draws for p in [one.survival[1, 0, 5]]],
        "fertility": [one.fertility[1, 0, 5] for one in draws],
        "causes": [hazards(one)[1, 0, 5, 0] for one in draws],
    }
    for name, values in found.items():
        count = INPUTS[name].query(row)["births" if name == "fertility" else "deaths"].iloc[0]
        assert np.std(values) / np.mean(values) == pytest.approx(count**-0.5, rel=0.15)
    np.testing.assert_array_equal(draws[0].fertility[:, 0], draws[0].fertility[:, 1])


def test_a_draw_is_what_reading_other_counts_gives_also_in_groups_and_at_the_oldest_ages():
    ages = np.arange(0, 101, 5)
    table = pd.DataFrame({"age": [*(f"{a}-{a + 4}" for a in ages[:-1]), "100+"], "exposure": 1e4})
    table["deaths"] = np.round(2 * np.exp(0.08 * ages))
    fertility = pd.DataFrame({"age": [20, 21], "fx": 1.0})
    unreliable = table.assign(deaths=table.deaths.where(ages < 95, 0))
    open_at_85 = table[:18].replace("85-89", "85+")
    for given, changed, probe in ((table, 10, 50), (unreliable, 18, 95), (open_at_85, 17, 85)):
        more = given.assign(deaths=given.deaths * np.where(given.index == changed, 1.01, 1))
        before, after = (kinloss.read_rates(mortality=one, fertility=fertility) for one in (given, more))
        events, row = before.events, before.events.death_rows[0, 0, probe]
        loading = events.loadings[(events.rows == row) & (events.columns == changed)].item()
        drawn = before.survival[0, 0] ** (1 + 0.01 * loading)
        span = slice(probe, None if probe == 85 else probe + 5)
        old, read, ours = (np.cumprod(p[span]).sum() for p in (before.survival[0, 0], after.survival[0, 0], drawn))
        assert ours - old == pytest.approx(read - old, rel=0.15)


def test_the_ages_of_a_group_and_the_years_of_a_period_err_together():
    inputs = {name: table.assign(year="2000-2001") for name, table in town(GROUPED).items()}
    rates = kinloss.read_rates(**inputs | {"causes": None})
    factor = hazards(kinloss.resample(rates)[0])[:, :, :11] / hazards(rates)[:, :, :11]
    assert len(np.unique(factor.round(10))) == 2 * len(GROUPED)


def test_steps_keep_the_counts():
    inputs = town([0, 5, 10, 15])
    inputs["mortality"]["deaths"] = inputs["mortality"].deaths.clip(upper=500)
    rates = kinloss.read_rates(**inputs, step=5)
    events, row = rates.events, rates.events.death_rows[0, 0, 1]
    own = events.rows == row
    variance = (events.loadings[own] ** 2 / events.counts[events.columns[own]]).sum()
    assert variance == pytest.approx(1 / inputs["mortality"].deaths[1], rel=0.01)
    assert events.by_cause[events.cause_groups[0, 0, 1], 0] == pytest.approx(inputs["causes"].deaths.iloc[1])


def test_counts_last_as_long_as_they_hold():
    kept = [
        TOWN.replace(name="x"),
        kinloss.scale_cause(TOWN, "cancer", 0.5),
        kinloss.with_parity(TOWN, np.full((12, 2), 0.3)),
    ]
    assert all(one.events is not None and kinloss.resample(one)[0].events is None for one in kept)
    part = kinloss.resample(TOWN.in_year(2001).one_sex())[3]
    np.testing.assert_array_equal(part.survival[0, 0], kinloss.resample(TOWN)[3].survival[1, 0])
    assert digest(TOWN) != digest(TOWN.replace(events=None))
    for changed in (TOWN.replace(fertility=TOWN.fertility / 2), kinloss.add_cause(TOWN, "war", 0.01), random_rates(1)):
        with pytest.raises(InputError, match="deaths and exposures"):
            kinloss.resample(changed)


def test_a_spread_keeps_few_draws_and_gives_their_exact_quantiles():
    values, spread = np.random.default_rng(1).normal(size=(1000, 3)), Spread(0.95, 1000)
    for row in values:
        spread.add(row)
    found = spread.summary()
    np.testing.assert_allclose([found["low"], found["high"]], np.quantile(values, [0.025, 0.975], 0, method="weibull"))
    np.testing.assert_allclose(found["se"], values.std(axis=0, ddof=1))
    assert len(spread._kept) < 100


def test_intervals_are_those_of_each_draws_result_and_are_resumed_saved_and_shown(tmp_path):
    options = {"period": 2001, "resample": 5, "level": 0.5, **FEW}
    with Checkpoints(tmp_path / "work", every=0) as runner:
        result = kinloss.simulate(TOWN, families=2000, threads=2, runner=runner, **options)
    each = [kinloss.distribution(one, period=2001, **FEW).summary for one in kinloss.resample(TOWN, 5)]
    for statistic in ("mean", "prevalence"):
        wanted = np.quantile([one[statistic] for one in each], 0.25, axis=0, method="weibull")
        np.testing.assert_allclose(result.uncertainty.data.low.sel(statistic=statistic), wanted, atol=1e-12)
    budget = result.uncertainty.budget().query("statistic == 'mean' and cause == 'all'")
    np.testing.assert_allclose(budget.from_sampling * 1000, budget.between_families, rtol=0.5)

    resumed = []
    with Checkpoints(tmp_path / "again", every=0) as runner:
        first = kinloss.project(TOWN, runner=runner, **options)
    with Checkpoints(tmp_path / "again", resumed=lambda: resumed.append(1)) as runner:
        assert (
            kinloss.project(TOWN, runner=runner, **options).uncertainty.data.equals(first.uncertainty.data) and resumed
        )
        assert not kinloss.project(TOWN, runner=runner, seed=2, **options).uncertainty.data.equals(
            first.uncertainty.data
        )

    loaded = kinloss.load(kinloss.save(result, tmp_path / "out"))
    pd.testing.assert_frame_equal(loaded.tables["uncertainty.csv"], result.uncertainty.table())
    assert digest(loaded.question.rates) == digest(TOWN)
    assert "50% interval, low" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.slow
def test_draws_come_from_a_column_or_from_files(tmp_path):
    towns = [town(seed=seed) for seed in range(3)]
    stacked = {name: pd.concat([one[name].assign(draw=n) for n, one in enumerate(towns)]) for name in towns[0]}
    each = [kinloss.read_rates(**one) for one in towns]
    wanted = kinloss.project(each[0], draws=each, **FEW).uncertainty.table().se
    mean, draws = kinloss.read_draws(**stacked)
    np.testing.assert_allclose(mean.fertility, np.mean([one.fertility for one in each], axis=0))
    np.testing.assert_array_equal(draws[2].cause_shares, each[2].cause_shares)

    names = {"mortality": "draw", "fertility": "draw_fertility", "causes": "draw_causes"}
    ways = [as_flags(stacked, tmp_path)]
    for n, parts in enumerate((towns[0], *({names[k]: one[k] for k in one} for one in (stacked, *towns)))):
        (tmp_path / str(n)).mkdir()
        ways.append(as_flags(parts, tmp_path / str(n)))
    for n, flags in enumerate((ways[0], ways[1] + ways[2], ways[1] + ways[3] + ways[4] + ways[5])):
        status, said = run("project", *flags, "--kin", "siblings", "--ages", "3,8", "--out", tmp_path / f"out{n}")
        assert status == 0 and "3 draws are too few for 95%" in said, said
        np.testing.assert_allclose(pd.read_csv(tmp_path / f"out{n}" / "uncertainty.csv").se, wanted, atol=1e-12)
    with pytest.raises(InputError, match="lacks the draws 2"):
        kinloss.read_draws(**stacked | {"fertility": stacked["fertility"].query("draw < 2")})


def test_commands_and_studies_resample_before_their_scenario(tmp_path):
    flags = as_flags(town(), tmp_path)
    status, said = run("bereaved", *flags, "--resample", 2, "--families", 0, "--kin", "mother", "--out", tmp_path / "b")
    assert status == 0 and "2 draws are too few" in said and " to " in said, said
    assert "needs the counts" in run("project", "--resample", 50, "--out", tmp_path / "none")[1]
    (tmp_path / "s.toml").write_text(
        'kin = "siblings"\nages = 8\nmortality = "mortality.csv"\nfertility = "fertility.csv"\n[populations.town]\n'
        '[scenarios.war]\nresample = 4\nadd_cause = {cause = "war", hazard = 0.1}\n'
    )
    kinloss.run(tmp_path / "s.toml", out=tmp_path / "study")
    rows = pd.read_csv(tmp_path / "study" / "study.csv").query("measure == 'living'").set_index("scenario")
    assert np.isnan(rows.mean_rates_se["baseline"]) and 0 < rows.mean_rates_se["war"] < 0.1 * rows.matrix_mean["war"]


@pytest.mark.slow
@pytest.mark.parametrize(("correlation", "causes"), [("none", "abcde"), ("within_cause", "abcde"), ("none", "a")])
def test_bounds_on_shares_are_kept(correlation, causes):
    """A 2.5% quantile of 1,500 draws errs by 0.007 of the share, so 0.03 fails by chance once in 50,000."""
    shares = np.array([0.386, 0.25, 0.164, 0.1, 0.1])
    rates = kinloss.Rates.from_arrays(
        [0.9, 0], [0, 2], causes={c: [s, s] for c, s in zip("abcde", shares, strict=True)}
    )
    table = pd.DataFrame(
        {"age": "0+", "cause": list("abcde"), "share": shares, "lower": 0.8 * shares, "upper": 1.2 * shares}
    )
    draws = kinloss.draw_rates(rates, table[: len(causes)], correlation=correlation, draws=1500)
    found = np.quantile([one.cause_shares[0, 0, 0] / shares for one in draws], [0.025, 0.975], axis=0)
    np.testing.assert_allclose(found[:, : len(causes)], np.tile([[0.8], [1.2]], len(causes)), atol=0.03)
    with pytest.raises(InputError, match="can't all rise"):
        kinloss.draw_rates(rates, table, correlation="full")
    with pytest.raises(InputError, match="the draws would give"):
        kinloss.draw_rates(
            rates,
            table.assign(lower=shares * [0.5, 0.99, 0.99, 0.99, 0.99]).assign(upper=lambda t: 2 * t.share - t.lower),
            correlation="none",
        )


def test_an_estimate_and_its_interval_are_rounded_alike():
    assert with_interval("{:,.0f}", 1249.96, 1249.7, 1250.4) == "1,250.0 [1,249.7 to 1,250.4]"
    assert with_interval("{:.1%}", 0.5, 0.4, 0.6) == "50.0% [40.0% to 60.0%]"
