import pytest
from report_cases import AWKWARD, CASES, case


@pytest.mark.parametrize("name", CASES)
def test_a_validation_shows_its_verdict_without_scripts(name):
    html = case(name)._repr_html_()
    assert case(name).verdict.headline in html
    assert html.count('<th scope="row">') >= len(case(name).question.groups)
    assert "<script" not in html


@pytest.mark.parametrize("name", ["one sex", "gkp", "periods"])
def test_means_and_distributions_show_their_numbers(name):
    result = case(name)
    kin, age = next(iter(result.question.groups)), result.question.ages[0]
    living = result.projection.pooled().sel(kin=kin, measure="living", cause="all", age_focal=age).values.ravel()
    assert all(f"<td>{value:.3f}</td>" in result.projection._repr_html_() for value in living)
    assert f">{kin}</th>" in result.exact.distributions._repr_html_()
    for ages in (age, [age]):
        one = result.exact.distributions.sel(kin=kin, measure="living", age_focal=ages)
        assert all(f"<td>{value:.3f}</td>" in one._repr_html_() for value in one.variance.values.ravel())


def test_names_stay_text():
    result = case("awkward")
    assert "&lt;i&gt;$y^$&lt;/i&gt;" in result.simulation._repr_html_()
    html = result.exact.distributions.by_group["parents", "deaths"]._repr_html_()
    assert "&lt;b&gt;bold" in html and "mathjax_ignore" in html
    assert not any(name in html + result._repr_html_() for name in AWKWARD[:2])
