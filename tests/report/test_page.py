import base64
import json
import re
import zlib
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from report_cases import AWKWARD, CASES, case

import kinloss
from kinloss.report import data as page_data
from kinloss.report import methods, render


class Page(HTMLParser):
    """A page's tags, its visible text and its unpacked numbers."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.parts = [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.parts).split())
        self.data = json.loads(re.search('type="application/json">(.*?)</script>', html)[1])
        planes = np.frombuffer(zlib.decompress(base64.b64decode(self.data["packed"])), np.uint8)
        values, self.arrays = planes.reshape(4, -1).T.copy().view("<f4").ravel(), {}
        for name, shape in self.data["shapes"]:
            self.arrays[name], values = values[: np.prod(shape)].reshape(shape), values[np.prod(shape) :]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        if self.lasttag not in ("script", "style", "title"):
            self.parts.append(text)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_result_opens_with_its_verdict_and_holds_its_numbers(name):
    result = case(name)
    page = Page(render(result))
    assert page.text.index(result.verdict.headline) < page.text.index("Inputs and assumptions") < 5_000
    assert all(note in page.text for note in result.question.notes)
    assert methods.paragraph(result) in page.text
    wanted = {"model": result.projection.pooled(), "variance": result.simulation.summary.variance}
    wanted |= {method: shares for method, shares in result.prevalence.items() if method != "product"}
    for array, values in wanted.items():
        np.testing.assert_allclose(page.arrays[array].ravel(), values.values.ravel(), rtol=1e-6, atol=1e-30)
    assert ("exact" in page.arrays) == (result.exact is not None)
    assert np.isfinite(page.arrays["outcome"]).sum() == (result.means.table.what == "mean").sum()


def test_intervals_distributions_and_tests_are_those_of_their_own_year_kin_and_cause():
    result = case("periods")
    page, at = Page(render(result)), {"kin": "cousins", "cause": "b", "year": 2006}
    counts = result.simulation.distributions.sel(**at)
    np.testing.assert_array_equal(page.arrays["highest"][1, 2, 2, 2], counts.quantile(0.975))
    exact = result.exact.distributions.sel(**at).probability
    np.testing.assert_allclose(page.arrays["exact/cousins/cumulative_deaths"][1, 2], exact, atol=2e-7)
    tests = result.means.table.query("what == 'mean' and kin == 'cousins' and cause == 'b' and year == 2006")
    tests = tests[tests.measure == "cumulative_deaths"]
    place = page.data["series"].index([1, 2, 2, 2, ""])
    residuals = (tests.observed - tests.expected) / tests.standard_error
    np.testing.assert_allclose(page.arrays["residual"][place], residuals, rtol=1e-6)


def test_names_stay_text_and_nothing_is_fetched():
    page = Page(render(case("awkward"), command="kinloss validate --out '<em>'"))
    assert all(name in page.text for name in (*AWKWARD, "<i>$y^$</i>", "<u>note</u>", "--out '<em>'"))
    assert [cause["name"] for cause in page.data["causes"]] == ["all", *AWKWARD]
    tags = [tag for tag, _ in page.tags]
    assert not {"b", "i", "u", "em"} & set(tags)
    assert tags.count("script") == 2
    links = [attributes[key] for _, attributes in page.tags for key in ("href", "src") if key in attributes]
    assert links and all(link.startswith(("#", "data:")) for link in links)


def test_a_disagreement_is_listed_and_shown_first():
    result = case("disagreeing")
    page = Page(render(result))
    assert "DISAGREE" in page.text and "Where the tests fail" in page.text
    opening = page.data["opening"]
    assert page.data["kin"][opening["kin"]]["name"] == "siblings"
    assert page.data["measures"][opening["measure"]]["name"] == "living"
    failed = result.means.count("disagree") + (result.means.pooled.verdict == "disagree").sum()
    assert f"{failed} failed" in methods.paragraph(result)
    assert "Where the tests fail" not in Page(render(case("awkward"))).text


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("awkward", ["two-sex", "4 competing causes", "6,000 independent families", "none failed"], ["Goodman"]),
        ("one sex", ["one-sex", "female line", "ages 3 and 9"], ["competing", "a cause"]),
        ("gkp", ["Goodman, Keyfitz and Pullum", "passes for every relative"], ["a binomial for", "female line"]),
        ("periods", ["years 2003 and 2006", "for each year, spread over", "a is multiplied by 0.5"], ["held fixed"]),
        ("cohorts", ["cohorts 2000 and 2004", "observed population", "simulated variance"], ["generating"]),
        ("disagreeing", ["those in the table"], ["none failed"]),
        ("merged", ["12,000 independent families", "seeds 1 and 2"], []),
        ("population", ["4 independent closed populations", "Student's t", "fertility differs"], ["exact variance"]),
    ],
)
def test_the_methods_describe_this_run_and_no_other(name, said, unsaid):
    paragraph = methods.paragraph(case(name))
    assert [words for words in said if words not in paragraph] == []
    assert [words for words in unsaid if words in paragraph] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["awkward", "one sex", "gkp", "cohorts", "population"])
def test_the_code_on_the_page_repeats_the_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(kinloss.save(case(name), tmp_path / "run"))
    again = {}
    exec(methods.python_code(case(name)), again)
    for engine in ("projection", "simulation"):
        pd.testing.assert_frame_equal(*(getattr(result, engine).table() for result in (again["result"], case(name))))


def test_a_population_says_why_it_may_differ_and_by_how_much():
    result = case("population")
    text, siblings = Page(render(result)).text, result.gap.glance().loc["siblings"]
    assert "breaks assumptions of the model on purpose" in text and "only by sampling error" not in text
    assert f"Siblings {siblings.age_focal:.0f} {100 * siblings.published:.1f} {100 * siblings.population:.1f}" in text


def test_a_page_that_would_be_too_large_skips_ages_and_says_so(monkeypatch):
    assert "To keep this page small" not in Page(render(case("awkward"))).text
    monkeypatch.setattr(page_data, "MOST_CELLS", 200)
    monkeypatch.setattr(page_data, "_MOST_DISTRIBUTION_AGES", 2)
    page = Page(render(case("awkward")))
    assert page.data["ages"] == [0, 5, 6, 10]
    assert "its charts show 4 ages" in page.text
    expected = case("awkward").projection.pooled().sel(age_focal=[0, 5, 6, 10])
    np.testing.assert_allclose(page.arrays["model"][0], expected, rtol=1e-6)


def test_without_scripts_there_is_a_table_for_each_cohort():
    result = case("cohorts")
    text = Page(render(result)).text
    means = result.projection.pooled().sel(kin="cousins", measure="cumulative_deaths", cause="all", age_focal=10)
    for cohort in (2000, 2004):
        table = text.partition(f"before Focal is 10, cohort {cohort}.")[2]
        assert table.partition("Cousins ")[2].split()[0] == f"{float(means.sel(cohort=cohort)):#.4g}"
