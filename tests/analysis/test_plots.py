from io import BytesIO

import numpy as np
import pytest
from cases import random_rates

import kinloss
from kinloss import Count, InputError
from kinloss.analysis.analyses import NAMES

RATES = random_rates(91).replace(causes=("$5 ^ {a$", "_b"))
KIN = ["parents", "siblings"]
ARGUMENTS = {
    "with_condition": ({5: 0.5},),
    "dependants": ((3, 7),),
    "dependency_ratio": ((3, 7),),
    "count": ({"$x^$": Count(), "y": Count("deaths")},),
    "ratio": (Count("deaths"), Count()),
}


@pytest.fixture(scope="module")
def both():
    return kinloss.analyse(kinloss.validate(RATES, families=500, kin=KIN, exact=False))


def legend(figure):
    return [entry.get_text() for entry in figure.legends[0].get_texts()]


@pytest.mark.parametrize("name", NAMES)
def test_every_analysis_has_a_figure(both, name):
    figure = getattr(both.plot, name)(*ARGUMENTS.get(name, ()))
    assert all(ax.has_data() for ax in figure.axes)
    assert figure.get_suptitle()


def test_curves_are_the_matrix_models_and_points_the_simulators(both):
    answer = both.deaths(by=["kin", "cause"])
    figure = both.plot(answer)
    assert [ax.get_title() for ax in figure.axes] == KIN
    curve, points = figure.axes[1].lines[2:4]
    np.testing.assert_array_equal([curve.get_ydata(), points.get_ydata()], answer.value.sel(kin="siblings", cause="_b"))
    assert legend(figure) == [r"\$5 ^ {a\$", " _b", "matrix model", "simulated, ± 2 SE"]
    figure.savefig(BytesIO(), dpi=30)


def test_age_distributions_have_a_colour_for_each_result_and_a_style_for_each_age():
    results = {"then": kinloss.project(RATES, kin=KIN), "now": kinloss.project(random_rates(92), kin=KIN)}
    figure = kinloss.analyse(results).plot.age_distribution(ages=[3, 7])
    assert legend(figure) == ["then", "now", "Focal aged 3", "Focal aged 7"]
    assert len({(line.get_color(), line.get_linestyle()) for line in figure.axes[0].lines}) == 4
    assert figure.axes[0].get_xlabel() == "Age of kin"


def test_an_effect_is_drawn_as_the_difference():
    effect = kinloss.effect(RATES, kinloss.remove_cause(RATES, "_b"), families=0, kin=KIN)
    figure = effect.plot.living(average_over="stable")
    assert "scenario less baseline" in figure.get_suptitle()
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_xdata(), effect.living(average_over="stable").difference)


def test_years_are_the_axis_when_there_are_no_ages():
    analysis = kinloss.analyse(kinloss.project(random_rates(94, years=6), period=range(2000, 2006), kin=KIN))
    for figure in (analysis.plot.growth(), analysis.plot.deaths(average_over="stable")):
        assert figure.axes[0].lines[0].get_xdata().tolist() == list(range(2000, 2006))


def test_what_cannot_be_drawn_is_refused(both):
    with pytest.raises(InputError, match="panels"):
        kinloss.analyse(kinloss.project(random_rates(93, causes=8))).plot.deaths(by=["kin", "cause", "age_kin"])
    with pytest.raises(InputError, match="Plot the Dataset"):
        both.plot(both.growth().value)
    with pytest.raises(AttributeError, match="Choose from"):
        both.plot.everything()
