"""Widowhood and full and half siblings, derived by the matrix side, against populations with unions."""

import io
from dataclasses import replace

import numpy as np
import pytest
from population_cases import short_lives

import kinloss
from compare.means import expected_values
from kin_inputs.errors import InputError
from kin_inputs.question import ask
from kin_inputs.rates import Rates
from kinloss.display.labels import kin_label
from matrix_model.partners import Unions, derived_means

DERIVED = "partner,full_siblings,maternal_half_siblings"
FORMATION = {"age": ["2-4", "5+"], "formation": [0.15, 0.05]}
BY_DURATION = {"duration": ["0", "1+"], "separation": [0.3, 0.1]}


def derived(rates, separation, formation=0.0, gap=1, **options):
    """Every man is `gap` older than his partner."""
    question, n = ask(rates, timing="consistent", kin=DERIVED, **options), rates.n_ages
    unions = Unions(
        np.full((1, n), separation), False, np.zeros((1, n)) + formation, np.ones((1, 2, 1, 1)) * np.eye(n, k=gap)
    )
    return derived_means(question, [unions] * question.n_views)


def test_widowhood_follows_from_the_male_life_table():
    """All women start one union, at 1, and have no births to start another until they are 12."""
    fertility = np.zeros((1, 2, 14))
    fertility[..., 12] = 3
    rates = short_lives().replace(fertility=fertility)
    found = derived(rates, 0.1, np.arange(14) == 1).sel(kin="partner", sex_kin="male", cause="all")
    men, lasts = rates.survival[0, 1, 2:12], 0.9 ** np.arange(10)
    np.testing.assert_allclose(found.sel(measure="living")[2:12], men.cumprod() * lasts)
    np.testing.assert_allclose(found.sel(measure="deaths")[1:11], men.cumprod() / men * (1 - men) * lasts)


def test_siblings_are_full_if_the_union_lasts_between_their_births():
    """Nobody dies young, and births are at two ages three years apart, with a mean of 1 at each."""
    rates = Rates(
        survival=np.tile([1.0] * 9 + [0.0], (1, 2, 1)), fertility=np.tile(np.isin(range(10), [1, 4]), (1, 2, 1)) * 1.0
    )
    found = derived(rates, 0.2).sel(measure="living", cause="all", age_focal=4).sum("sex_kin")
    np.testing.assert_allclose(found.sel(kin=["full_siblings", "maternal_half_siblings"]), [1 + 0.8**3, 1 - 0.8**3])


@pytest.mark.parametrize(("kind", "years", "when"), [(None, 0, {}), ("parity", 6, {"period": 2004})])
def test_full_and_half_siblings_add_up_to_the_matrix_models_siblings(kind, years, when):
    rates = short_lives(kind, years)
    model = kinloss.project(rates, timing="consistent", kin="siblings", **when).pooled().sel(kin="siblings")
    found = derived(rates, 0.2, 0.1, **when).drop_sel(kin="partner").sum(["kin", "sex_kin"], skipna=False)
    np.testing.assert_allclose(found.transpose(*model.dims), model, atol=1e-12)


@pytest.mark.parametrize(
    ("kind", "years", "options"),
    [
        (None, 0, {"separation": 0.15}),
        pytest.param(None, 6, {"separation": BY_DURATION, "unions": FORMATION, "period": 2004}, marks=pytest.mark.slow),
        pytest.param("parity", 6, {"separation": 0.1, "unions": FORMATION, "cohort": 2001}, marks=pytest.mark.slow),
    ],
)
def test_populations_agree_with_what_is_derived(kind, years, options):
    """Each case fails by chance in under 1% of seeds, and each kin would fail if it were 10% out."""
    result = kinloss.validate(
        short_lives(kind, years), people=20_000, kin=f"{DERIVED},step_parents", threads=1, **options
    )
    assert result.verdict.outcome == "agree", result.verdict
    assert set(result.means.table.kin) == {"parents", "siblings", "children", *DERIVED.split(",")}
    assert "no independent check here: the father, step_parents." in str(result.verdict)
    wrong = replace(result.relations, derived=1.1 * result.relations.derived)
    checks = replace(result.simulation, relations=wrong).test(
        expected_values(result.projection), None, result.means.against, ()
    )
    assert set(checks.failures.kin) - {"selected"} == set(DERIVED.split(","))


@pytest.mark.slow
@pytest.mark.parametrize("command", [kinloss.simulate, kinloss.validate])
def test_the_new_kin_are_drawn_saved_and_loaded(command, tmp_path):
    options = {"people": 2_000, "replicates": 4, "separation": 0.1, "half_kin": "both", "threads": 1}
    result = command(short_lives(), kin="children,cousins,partner,siblings_in_law", **options)
    loaded = kinloss.load(kinloss.save(result, tmp_path / "out"))
    assert set(loaded.tables["simulated_kin.csv"].kin) == {"children", "cousins", "partner", "siblings_in_law"}
    assert loaded.tables["prevalence.csv"].equals(result.tables["prevalence.csv"]) and loaded.verdict == result.verdict
    assert "Siblings-in-law" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for figure in loaded.figures().values():
        figure.savefig(io.BytesIO(), dpi=10)


def test_the_diagram_has_a_box_for_each_new_kin():
    result = kinloss.simulate(
        short_lives(), people=1_000, replicates=2, separation=0.1, kin="parents,partner,step_children"
    )
    words = [one.get_text() for one in result.plot.kinship_diagram(age=6).axes[0].texts]
    partners = result.kin.living.sel(kin_type="partner", age_focal=6).sum().item()
    assert (
        words[words.index("Partner") + 1] == f"{partners:.2f}" and kin_label("step_children", result.question) in words
    )


@pytest.mark.parametrize("command", [kinloss.project, kinloss.distribution, kinloss.simulate, kinloss.validate])
@pytest.mark.parametrize(("options", "name"), [({"kin": "partner"}, "'partner'"), ({"half_kin": "both"}, "half_kin")])
def test_every_other_engine_refuses_them_by_name(command, options, name):
    with pytest.raises(InputError, match=f"{name}.*--people"):
        command(short_lives(), **options)


def test_the_analyses_refuse_them_by_name():
    with pytest.raises(InputError, match=r"'partner'.*--people"):
        kinloss.analyse(kinloss.project(short_lives())).cumulative_deaths(kin="partner")
    with pytest.raises(InputError, match=r"'full_siblings'.*--people"):
        kinloss.effect(short_lives(), short_lives(), kin="full_siblings").cumulative_deaths()
