import re

import numpy as np
import pytest
from report_cases import AWKWARD, case
from studies import invoke

import kinloss
from kinloss import InputError
from kinloss.plots import family, kinship_diagram, save_figures


def texts(figure):
    return [text.get_text() for ax in figure.axes for text in ax.texts]


def curve(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_ydata()


@pytest.mark.slow
def test_the_command_writes_every_figure_of_a_saved_run(tmp_path):
    folder = kinloss.save(case("gkp"), tmp_path / "run")
    assert invoke("figures", folder, "--format", "svg").exit_code == 0
    assert len([path for path in (folder / "figures").glob("*.svg") if "<svg" in path.read_text()]) == 8


@pytest.mark.slow
def test_a_population_has_its_gap_in_place_of_the_family(tmp_path):
    names = {path.stem for path in case("population").plot.save(tmp_path, format="svg")}
    assert len(names) == 8 and "gap" in names and "family" not in names


@pytest.mark.slow
@pytest.mark.parametrize(("format", "start"), [("pdf", b"%PDF"), ("png", b"\x89PNG"), ("svg", b"<?xml")])
def test_awkward_names_are_drawn_as_text_in_each_format(tmp_path, format, start):
    figure = case("awkward").plot.approximation_error(by="cause", kin="cousins")
    (path,) = save_figures({"map": figure}, tmp_path / "new", format=format)
    assert path.read_bytes().startswith(start)
    labels = [label.get_text().strip().replace(r"\$", "$") for label in figure.axes[0].get_yticklabels()]
    assert labels == ["Any cause", *AWKWARD]


def test_figures_show_the_chosen_year_kin_and_cause():
    result, chosen = case("periods"), {"kin": "cousins", "cause": "b", "measure": "deaths", "year": 2003}
    plot, shares = result.plot, result.prevalence.sel(chosen)
    means = result.projection.pooled().sel(chosen)
    np.testing.assert_allclose(curve(plot.means(**chosen).axes[0], "Matrix model"), means)
    np.testing.assert_allclose(curve(plot.intervals(**chosen).axes[0], "Model mean"), means)
    np.testing.assert_allclose(curve(plot.prevalence(**chosen).axes[0], "Exact"), 100 * shares.exact)
    errors = plot.approximation_error(**chosen).axes[0].collections[0].get_array()
    np.testing.assert_allclose(errors.ravel(), 100 * (shares.poisson - shares.exact))
    ax = plot.distributions(age=4, **chosen).axes[0]
    assert 1 - curve(ax, "Poisson")[0] == pytest.approx(float(shares.poisson[4]))
    assert 1 - ax.patches[0].get_height() == pytest.approx(float(shares.simulated[4]))


def test_ages_far_apart_are_not_joined():
    rates = kinloss.example("japan-2014")
    for ages, joined in (([30, 80], "None"), ([30, 35], "-")):
        ax = kinloss.validate(rates, families=100, kin="parents", ages=ages).plot.intervals().axes[0]
        assert ax.lines[0].get_linestyle() == joined


def test_awkward_names_can_be_in_a_title():
    assert case("awkward").plot.means(kin="parents", cause=AWKWARD[2])._repr_png_().startswith(b"\x89PNG")


def test_residuals_mark_each_failure_and_say_what_was_not_tested():
    result = case("disagreeing")
    parents, siblings = result.plot.residuals(measure="living", kin=["parents", "siblings"]).axes
    assert len(curve(siblings, "Failed")) == result.means.count("disagree")
    assert (np.asarray(curve(siblings, "Failed")) < 0).all()
    assert [text.get_text() for text in parents.texts] == ["not tested"]


def test_the_diagram_has_each_kin_type_beside_its_mean():
    means = case("cohorts").projection
    shown = [" ".join(text.split()) for text in texts(kinship_diagram(means, age=5, cohort=2000))]
    living = means.kin.living.sel(age_focal=5, cohort=2000).sum("sex_kin")
    for label, name in {"Parents": "parents", "Cousins, younger branch": "younger_cousins"}.items():
        assert shown[shown.index(label) + 1] == f"{float(living.sel(kin_type=name)):.2f}"
    assert "Grandparents" in shown
    assert sum(bool(re.fullmatch(r"<?\d+\.\d\d", text)) for text in shown) == len(means.question.types)
    assert "Older sisters" in texts(kinship_diagram(case("one sex")))


@pytest.mark.parametrize(
    ("name", "when"), [("awkward", {}), ("periods", {"year": 2003}), ("cohorts", {"cohort": 2004})]
)
def test_the_family_has_a_line_for_each_relative_that_ends_in_its_cause(name, when):
    result = case(name)
    people = result.simulation.people(4).query(
        "family == 3 and birth <= 7 and kin in ['parents', 'siblings', 'cousins']"
    )
    if when:
        people = people[(people.cohort == 1996) & (people.year == 2003) if "year" in when else people.cohort == 2004]
    figure = family(result, number=3, age=7, **when)
    endings = sorted(text.strip().replace(r"\$", "$") for text in texts(figure))
    assert endings == sorted(f"{person.cause}, {person.age_at_death}" for person in people.itertuples())
    assert f"lost {people.death.between(0, 6).sum()} of" in figure.get_suptitle()
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda plot: plot.means(kin="aunts"), "one of: parents, siblings, cousins"),
        (lambda plot: plot.means(cause="heart"), "one of: all, a, b"),
        (lambda plot: plot.means(measure="living", cause="a"), "no cause of death"),
        (lambda plot: plot.means(year=2004), r"has \[2003, 2006\]"),
        (lambda plot: plot.means(cohort=2003), "no choice of cohort"),
        (lambda plot: plot.distributions(age=40), "ages 0 to 11"),
        (lambda plot: plot.approximation_error(by="cause"), "give one `kin`"),
        (lambda plot: plot.save("unused", format="jpg"), "pdf, svg, png"),
        (lambda plot: family(plot.result.projection), "simulate or validate"),
        (lambda plot: kinship_diagram(plot.result.exact), "project, simulate or validate"),
    ],
)
def test_a_choice_that_the_result_lacks_is_refused(draw, message):
    with pytest.raises(InputError, match=message):
        draw(case("periods").plot)
