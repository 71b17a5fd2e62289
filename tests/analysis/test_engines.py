"""The matrix model against the simulator, and standard errors against the spread over seeds.

The comparisons hold up to 10,000 values to 5.5 standard errors, so together they fail by chance for about one
seed in 300, allowing for skew. Cells with fewer than 200 families behind them are left out.
"""

import numpy as np
import pytest
import xarray as xr
from cases import random_rates

import kinloss
from kin_inputs.question import ask
from kinloss import Count
from kinloss.analysis import Analysis
from kinloss.analysis.engines import Simulator
from microsim.growth import renewal

RISING = np.linspace(0.1, 0.9, 12)
PEOPLE = np.arange(12, 0, -1)
ANALYSES = {
    "living": lambda a: a.living(by=["kin_type", "sex_kin"]),
    "age_distribution": lambda a: a.age_distribution(by="degree"),
    "mean_age": lambda a: a.mean_age(by="degree", sex="male"),
    "sd_age": lambda a: a.sd_age(by=None),
    "sd_age_at_death": lambda a: a.sd_age("cumulative_deaths", by="cause", half_life=3),
    "with_condition": lambda a: a.with_condition([RISING, RISING**2], by="sex_kin"),
    "dependants": lambda a: a.dependants((3, 7)),
    "dependency_ratio": lambda a: a.dependency_ratio((3, 7), relatedness=True),
    "deaths": lambda a: a.deaths(by=["age_kin", "cause"], weight=RISING),
    "age_groups": lambda a: a.cumulative_deaths(by="cause", age_groups=[1, 6], before_birth=True, half_life=2),
    "proportions": lambda a: a.proportions(by="sex_kin"),
    "cumulative_proportions": lambda a: a.proportions("cumulative_deaths", by="degree", since=2),
    "older_younger": lambda a: a.older_younger("cumulative_deaths", by=["degree", "cause"]),
    "further_kin": lambda a: a.living(kin=["second_cousins", "up_4_down_1", "up_0_down_4"]),
    "ratio": lambda a: a.ratio(Count("deaths", kin="cousins"), Count(kin={"cousins": 1, "siblings": 2})),
    "average": lambda a: a.cumulative_deaths(by=["degree", "cause"], average_over=PEOPLE),
    "averaged_proportions": lambda a: a.proportions(by="degree", average_over=PEOPLE),
}
SETTINGS = {
    "fixed": (0, {}),
    "gkp": (0, {"gkp": True, "focal_sex": "male"}),
    "periods": (12, {"period": [2005, 2011], "timing": "consistent"}),
    "cohort": (12, {"cohort": 2004}),
}


def assert_agree(answer, value="value", error="se"):
    matrix, simulated = (answer.sel(source=source, drop=True) for source in ("matrix", "simulated"))
    size = simulated[value] if value == "value" else simulated.baseline
    tested = (abs(size) > 200**0.5 * simulated[error]) & (simulated[error] > 0)
    assert tested.any()
    assert abs((simulated[value] - matrix[value]) / simulated[error].where(tested)).max() < 5.5


@pytest.fixture(scope="module", params=SETTINGS)
def both(request):
    years, options = SETTINGS[request.param]
    rates = random_rates(61, years=years, causes=3, open_last_age=True, population=True)
    return kinloss.analyse(kinloss.validate(rates, families=10_000, ages=[0, 4, 9], exact=False, **options))


@pytest.mark.parametrize("name", ANALYSES)
def test_the_engines_agree(both, name):
    assert_agree(ANALYSES[name](both))


@pytest.mark.parametrize("open_last_age", [False, True])
def test_the_engines_agree_on_growth_in_each_period(open_last_age):
    rates = random_rates(62, years=4, open_last_age=open_last_age)
    result = kinloss.validate(rates, families=100_000, period=[2000, 2003], kin="parents", ages=0, exact=False)
    growth = kinloss.analyse(result).growth()
    assert growth.value.dims == ("source", "year", "indicator")
    assert_agree(growth)


def test_the_analyses_are_of_the_results_own_families_on_any_threads():
    result = kinloss.simulate(random_rates(63), families=70_000, kin="siblings,parents")
    found = kinloss.analyse(result, threads=1).cumulative_deaths(by=["kin", "cause"])
    tallied = result.summary.sel(measure="cumulative_deaths", kin=found.kin, cause=found.cause, drop=True)
    pairs = {"value": "mean", "se": "mean_se", "prevalence": "prevalence", "prevalence_se": "prevalence_se"}
    for ours, theirs in pairs.items():
        xr.testing.assert_allclose(found[ours], tallied[theirs], atol=1e-10)
    xr.testing.assert_allclose(found.sd**2, tallied.variance, atol=1e-10)
    xr.testing.assert_identical(found, kinloss.analyse(result, threads=3).cumulative_deaths(by=["kin", "cause"]))


def test_age_moments_are_those_of_the_results_table():
    for result in (kinloss.project(random_rates(64)), kinloss.simulate(random_rates(64), families=500)):
        for name in ("mean_age", "sd_age"):
            found = getattr(kinloss.analyse(result), name)(by=["kin_type", "sex_kin"])
            xr.testing.assert_allclose(found.value, result.kin[name], atol=1e-6)


def test_a_population_average_uses_each_years_people_of_focals_sex():
    rates = random_rates(65, years=5, population=True)
    analysis = kinloss.analyse(kinloss.project(rates, period=[2001, 2004], focal_sex="male"))
    people = xr.DataArray(rates.population[[1, 4], 1], dims=("year", "age_focal"))
    expected = analysis.living().value.weighted(people).mean("age_focal")
    xr.testing.assert_allclose(analysis.living(average_over="population").value, expected)


def test_merged_runs_are_analysed_as_one():
    runs = [kinloss.simulate(random_rates(66), families=n, seed=seed, ages=9) for seed, n in ((1, 300), (2, 900))]
    merged = kinloss.merge(runs)
    found = kinloss.analyse(merged).living()
    tallied = merged.summary.sel(measure="living", cause="all", kin=found.kin, drop=True)
    xr.testing.assert_allclose(found.value, tallied["mean"])
    xr.testing.assert_allclose(found.se, tallied.mean_se)


def test_a_ratio_from_a_few_families_has_no_standard_error():
    found = kinloss.analyse(kinloss.simulate(random_rates(67), families=8)).mean_age(kin="siblings", sex="male")
    assert found.value.notnull().any()
    assert found.se.isnull().any() and not (found.se == 0).any()


@pytest.mark.slow
def test_standard_errors_are_the_spread_over_seeds():
    """13 ratios, each within 4 of its own standard errors of 1: a chance failure for one set of seeds in 1,000."""
    rates, seeds, found = random_rates(68, years=4, sexes=1), 100, []
    options = {"ages": 4, "kin": ["siblings", "cousins", "parents"]}
    worlds = tuple(ask(one, year=2000, **options) for one in (rates, kinloss.scale_cause(rates, "a", 0.5)))
    average = {"by": None, "average_over": PEOPLE, "ages": [3, 5]}
    for seed in range(seeds):
        fixed, effect, period = (
            Analysis(Simulator(questions, {seed: 1000}, 1))
            for questions in (worlds[:1], worlds, (ask(rates, period=2003, **options),))
        )
        answers = [
            fixed.sd_age(by=None),
            fixed.dependency_ratio((3, 5)),
            fixed.growth(),
            fixed.proportions("cumulative_deaths", **average).sel(cause="a"),
            period.living(**average),
        ]
        paired = [effect.proportions("cumulative_deaths", by=None).sel(cause="a"), effect.growth()]
        pairs = [(a.value, a.se) for a in answers] + [(a.difference, a.difference_se) for a in paired]
        found.append(np.concatenate([np.reshape(pair, (2, -1)) for pair in pairs], axis=1))
    values, errors = np.swapaxes(found, 0, 1)
    np.testing.assert_allclose(values.std(axis=0, ddof=1) / errors.mean(axis=0), 1, atol=4 / np.sqrt(2 * seeds))


@pytest.mark.parametrize("open_last_age", [False, True])
def test_the_gradients_of_growth_are_its_slopes(open_last_age):
    daughters, last_age = np.array([0.1, 0.5, 0.9, 0.3, 0.2]), 4 - 2 * open_last_age
    slopes = [
        (renewal(daughters + h, last_age)[0] - renewal(daughters - h, last_age)[0]) / 2e-6 for h in np.eye(5) / 1e6
    ]
    np.testing.assert_allclose(renewal(daughters, last_age)[1], np.transpose(slopes), atol=1e-7)


@pytest.mark.parametrize("name", ["deaths", "sd_age", "dependency_ratio", "cumulative_proportions", "average"])
@pytest.mark.parametrize("when", [{}, {"period": 2009}], ids=["fixed", "period"])
def test_the_engines_agree_on_an_effect(name, when):
    rates = random_rates(69, years=10 * len(when))
    scenario = kinloss.add_cause(kinloss.scale_cause(rates, "a", 0.5, sex="female"), "new", 0.2, ages=range(2, 9))
    effect = kinloss.effect(rates, scenario, families=30_000, ages=[4, 9], **when)
    assert_agree(ANALYSES[name](effect), "difference", "difference_se")
