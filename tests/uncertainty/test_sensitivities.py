"""The adjoint against central differences of the projection and of the exact distributions, which it doesn't use."""

import numpy as np
import pytest
from cases import random_rates, random_staged_rates
from towns import GROUPED, town

import kinloss
from kin_inputs.errors import InputError
from kin_inputs.question import ask
from kin_inputs.scenarios import hazards
from kin_inputs.stagewise import stagewise
from kinloss import Count
from matrix_model.exact import exact
from matrix_model.projection import mean_count

LOST = Count("cumulative_deaths", cause="a")
FADING = Count(
    "cumulative_deaths", kin={"cousins": 2, "parents": -1}, half_life=3, weight=lambda kin, focal: kin + focal
)
CHANGING = {"years": 14, "ages": 9}
CASES = {
    "two sexes": (random_rates(1), LOST, {"focal_sex": "male"}),
    "open last age": (random_rates(2, open_last_age=True), Count("living"), {"timing": "consistent"}),
    "gkp": (random_rates(3, sexes=1), Count("deaths", sex="male"), {"gkp": True}),
    "published": (random_rates(4, **CHANGING), LOST, {"period": 2012}),
    "consistent": (random_rates(5, **CHANGING, open_last_age=True), LOST, {"cohort": 2010, "timing": "consistent"}),
    "population": (
        random_rates(6, **CHANGING, population=True),
        Count("cumulative_deaths", before_birth=True),
        {"period": 2010},
    ),
    "parity": (random_staged_rates(7), LOST, {"focal_stage": "1+"}),
    "changing parity": (random_staged_rates(8, **CHANGING), Count("living", stage="0"), {"cohort": 2010}),
    "moving": (random_staged_rates(9, "moving", **CHANGING), LOST, {"period": 2011, "focal_stage": "v"}),
    "weights": (random_rates(10), FADING, {}),
}


def value(rates, count, statistic, options):
    question = ask(rates, ages=6, **options)
    return (mean_count(question, count) if statistic == "mean" else exact(question).summarise(count).prevalence).item()


def times(rates, name, factor):
    """The rates with survival, fertility or the hazards multiplied by `factor`, in every stage."""
    if name == "hazard":
        return kinloss.scale_cause(kinloss.scale_cause(rates, "a", factor[..., 0]), "b", factor[..., 1])
    if name == "survival":
        return stagewise(rates, lambda part: part.replace(survival=part.survival * factor))
    if rates.staged.parity or rates.stages is None:
        return rates.replace(fertility=rates.fertility * factor)
    return rates.replace(stages=rates.stages.replace(fertility=rates.stages.fertility * factor[..., None]))


@pytest.mark.parametrize("case", CASES)
def test_elasticities_match_finite_differences(case):
    """Every rate moves by its own random amount, so a slip in any one shows."""
    rates, count, options = CASES[case]
    for statistic in ("mean", "prevalence")[: 2 - (count is FADING)]:
        found = kinloss.sensitivity(rates, count, age=6, statistic=statistic, **options)
        assert found.value == pytest.approx(value(rates, count, statistic, options), rel=1e-12)
        for name, elasticity in found.elasticity.items():
            way = np.random.default_rng(0).normal(
                size=(rates.cause_shares if name == "hazard" else rates.survival).shape
            )
            up, down = (value(times(rates, name, 1 + h * way), count, statistic, options) for h in (1e-5, -1e-5))
            assert (elasticity.values * way).sum() * found.value == pytest.approx(
                (up - down) / 2e-5, rel=1e-6, abs=1e-9
            )


def test_sensitivities_are_elasticities_unscaled_and_by_stage_too():
    rates = random_rates(1)
    found = kinloss.sensitivity(rates, LOST, age=6)
    own = {"survival": rates.survival, "fertility": rates.fertility, "hazard": hazards(rates)}
    for name, rate in own.items():
        scaled = np.nan_to_num(found.sensitivity[name].values[:, :-1] * rate[0, :, :-1]) / found.value
        np.testing.assert_allclose(scaled, found.elasticity[name][:, :-1], atol=1e-12)
    assert len(found.table()) == 2 * 12 * 4 and "hazard of a" in repr(found) and len(found.plot().axes) == 4

    rates = random_staged_rates(7)
    nudge = np.zeros(rates.stages.fertility.shape)
    nudge[0, 0, 4, 1] = 1e-6
    up, down = (
        rates.replace(stages=rates.stages.replace(fertility=rates.stages.fertility + h)) for h in (nudge, -nudge)
    )
    slope = kinloss.sensitivity(rates, LOST, age=6).by_stage.fertility.sel(sex="female", age=4, stage="1")
    assert slope == pytest.approx((value(up, LOST, "mean", {}) - value(down, LOST, "mean", {})) / 2e-6, rel=1e-6)
    with pytest.raises(InputError, match="inherited"):
        kinloss.sensitivity(random_staged_rates(1, "inherited"), LOST, age=6)


@pytest.mark.slow
@pytest.mark.parametrize("causes_only", [False, True])
def test_the_delta_method_agrees_with_the_draws(causes_only):
    """A standard deviation of 150 draws errs by 6%, so 25% fails by chance once in 50,000."""
    inputs = town() if causes_only else town(GROUPED, people=20_000)
    if causes_only:
        inputs["mortality"] = inputs["mortality"].eval("mx = deaths / exposure")[["sex", "age", "mx"]]
        inputs["fertility"] = inputs["fertility"].eval("fx = births / exposure")[["sex", "age", "fx"]]
    found = kinloss.project(kinloss.read_rates(**inputs), kin="siblings", ages=8, resample=150, threads=1).uncertainty
    rows = found.table().query("cause == 'cancer' and measure == 'cumulative_deaths'").set_index("method")
    assert rows.se["delta"] == pytest.approx(rows.se["draws"], rel=0.25) and rows.se["delta"] > 0
    assert found.differences().empty and "agree with the draws" in repr(found)
    found.data["delta_se"] *= 2
    assert "differ most for siblings" in repr(found)


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        (random_rates(1, ages=9, causes=1), random_rates(2, causes=3), {"statistic": "prevalence"}),
        (*(random_rates(n, years=4, population=True) for n in (1, 2)), {"period": 2003}),
        (random_staged_rates(1), random_staged_rates(2), {}),
    ],
)
def test_a_difference_is_split_with_nothing_left_over(first, second, options):
    count = Count("cumulative_deaths", kin="siblings,grandparents")
    found = kinloss.difference(first, second, count, age=6, **options)
    ends = [kinloss.sensitivity(rates, count, age=6, **options).value for rates in (first, second)]
    assert found.table().part.sum() == pytest.approx(ends[1] - ends[0], abs=1e-9) == found.totals().sum()


def test_a_difference_goes_to_the_rate_that_differs():
    rates = random_staged_rates(1, "moving")
    changed = kinloss.scale_cause(rates, "b", 2, ages=3, sex="male")
    found = kinloss.difference(rates, changed, LOST, age=6)
    assert found.parts.mortality.sel(sex="male", age=3, cause="b") == pytest.approx(found.second - found.first)
    moved = kinloss.difference(rates, rates.replace(stages=rates.stages.replace(moves=np.eye(3))), LOST, age=6)
    assert moved.totals()["moves"] == pytest.approx(moved.second - moved.first)
