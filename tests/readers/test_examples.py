"""The built-in examples are close to the data they were fitted to, and take the readers' options."""

import numpy as np
import pytest
from cases import shared
from readers.checks import assert_same, noted

from kin_inputs.errors import InputError
from kin_inputs.examples import EXAMPLES, example
from kin_inputs.indicators import life_expectancy, total_fertility
from kin_inputs.lifetime import lifetime_shares
from kin_inputs.readers import read_rates

SIX = ("heart", "cancer", "stroke", "chronic_respiratory", "alzheimers", "accidents")
JAPAN = {"mortality": ["hmd/JPN/fltper_1x1.txt"], "fertility": ["hfd/JPNasfrRR.txt"]}
USA = {
    "mortality": ["hmd/USA/Mx_1x1.txt"],
    "fertility": ["hfd/USAasfrRR.txt", "hfc/m_HFC_ASFRstand_TOT.txt"],
    "causes": ["wonder/cod113-gender-5yr.txt"],
}
MEXICO = {
    "mortality": ["wpp2024/mxF5.txt", "wpp2024/mxM5.txt"],
    "fertility": ["wpp2024/percentASFR5.txt", "wpp2024/tfr.txt"],
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_says_that_it_is_a_fit(name):
    rates = example(name)
    assert (rates.name, rates.n_ages, rates.open_last_age) == (name, 111, False)
    assert noted(rates, "smooth curves fitted to")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "files", "options"),
    [
        ("japan-1947", JAPAN, {"year": 1947}),
        ("japan-2014", JAPAN, {"year": 2014}),
        ("usa-2003", USA, {"year": 2003, "country": "USA", "keep_causes": SIX}),
        ("transition", MEXICO, {"year": 1950, "country": "Mexico"}),
        ("transition", MEXICO, {"year": 2010, "country": "Mexico"}),
    ],
)
def test_e0_tfr_and_causes_match_the_data(name, files, options):
    data = read_rates(**{role: [shared(f"data/{n}") for n in names] for role, names in files.items()}, **options)
    fitted = example(name).in_year(options["year"])
    np.testing.assert_allclose(life_expectancy(fitted), life_expectancy(data), atol=0.3)
    np.testing.assert_allclose(total_fertility(fitted), total_fertility(data), rtol=0.01)
    if data.has_causes:
        assert fitted.causes == data.causes == (*SIX, "other")
        np.testing.assert_allclose(lifetime_shares(fitted), lifetime_shares(data), atol=0.005)


def test_the_transition_runs_from_high_to_low_rates():
    rates = example("transition")
    assert (np.diff(life_expectancy(rates), axis=0) > 0).mean() > 0.9
    assert life_expectancy(rates)[0].max() < 50 < 75 < life_expectancy(rates)[-1].min()
    assert total_fertility(rates)[0].min() > 6 > 2 > total_fertility(rates)[-1].max()


def test_options_apply_to_examples():
    expected = example("transition").in_year(2000).one_sex().replace(female_share=0.5)
    assert_same(example("transition", year=2000, sexes="one", female_share=0.5), expected)
    assert example("usa-2003", keep_causes="cancer").causes == ("cancer", "other")
    with pytest.raises(InputError, match="japan-1947: there is no male mortality"):
        example("japan-1947", sexes="two")
    with pytest.raises(InputError, match="one of: usa-2003, japan-1947"):
        example("usa")
