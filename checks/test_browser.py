"""The report in headless Chromium: its controls work, its numbers are Python's, and it fetches nothing."""

from contextlib import contextmanager
from functools import cache

import numpy as np
import pytest
from playwright.sync_api import expect
from report_cases import AWKWARD, CASES, case
from scipy import stats

import kinloss
from kinloss.report import render
from matrix_model.approximations import log_probability

PHONE = 360


@cache
def usa():
    return kinloss.validate(kinloss.example("usa-2003"), families=20_000)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report, and fails on any message in the console or any request."""

    @contextmanager
    def report(result, width=1100, scripts=True):
        path = tmp_path / "report.html"
        path.write_text(render(result, command="kinloss validate"), encoding="utf-8")
        size, trouble = {"width": width, "height": 800}, []
        with browser.new_context(viewport=size, java_script_enabled=scripts, offline=True) as context:
            context.grant_permissions(["clipboard-read", "clipboard-write"])
            page = context.new_page()
            page.on("console", lambda message: trouble.append(message.text))
            page.on("pageerror", lambda error: trouble.append(error.stack))
            page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))
            page.goto(path.as_uri())
            page.wait_for_selector("#variances table" if scripts else "#still table")
            yield page
        assert trouble == []

    return report


def drawn(page):
    """Every figure's markup, which must hold no missing value."""
    markup = "".join(page.eval_on_selector_all("figure", "figures => figures.map(figure => figure.innerHTML)"))
    assert not [word for word in ("NaN", "undefined", "Infinity") if word in markup]
    return markup


def chosen_row(page, table):
    headings, cells = (page.locator(f"#{table} {part} > *").all_inner_texts() for part in ("thead tr", "tr.chosen"))
    return dict(zip(headings, cells, strict=True))


@pytest.mark.parametrize("name", CASES)
def test_every_control_changes_the_figures(opened, name):
    with opened(case(name)) as page:
        worked = set()
        for measure in range(3):
            page.select_option("#measure", index=measure)
            for control in page.locator("select:visible:enabled:not(#measure)").all():
                count, seen = control.locator("option").count(), set()
                places = sorted({0, count // 2, count - 1})
                for place in places:
                    control.select_option(index=place)
                    seen.add(drawn(page))
                if len(seen) == len(places):
                    worked.add(control.get_attribute("id"))
                control.select_option(index=0)
            drawn(page)
        question = case(name).question
        offered = {"kin": question.groups, "cause": question.causes, "method": question.causes}
        offered["view"] = range(question.n_views)
        assert worked == {control for control, options in offered.items() if len(options) > 1}
        if len(question.ages) > 1:
            for key, age in (("Home", question.ages[0]), ("ArrowRight", question.ages[1]), ("End", question.ages[-1])):
                page.press("#age", key)
                assert f"Focal aged {age}" in drawn(page)


def test_the_tables_hold_the_result_s_numbers(opened):
    result, at = usa(), {"kin": "grandparents", "cause": "cancer", "measure": "cumulative_deaths", "age_focal": 37}
    with opened(result) as page:
        page.select_option("#kin", label="Grandparents")
        page.select_option("#cause", label="cancer")
        page.fill("#age", "37")
        shares, spread = chosen_row(page, "shares"), chosen_row(page, "variances")
        assert "Age 40 is the nearest to 37" in page.inner_text("#distribution")
    for heading in ("Simulated", "Exact", "Poisson", "Binomial", "Negative binomial"):
        share = result.prevalence[heading.lower().replace(" ", "_")].sel(at)
        assert float(shares[heading].split()[0]) == pytest.approx(100 * float(share), abs=0.0051)
    error = result.approximations.data.exact_error.sel(approximation="poisson", **at)
    assert shares["Poisson"].endswith(f"({100 * float(error):+.2f})".replace("-", "−"))
    for heading, engine in {"Simulated variance": result.simulation, "Exact variance": result.exact}.items():
        assert float(spread[heading].split()[0]) == pytest.approx(float(engine.summary.variance.sel(at)), rel=6e-4)
    counts = result.simulation.distributions.sel(**at)
    assert spread["95% interval"] == f"{int(counts.quantile(0.025))}–{int(counts.quantile(0.975))}"


def test_a_population_that_departs_from_the_model_is_its_own_truth(opened):
    result = case("population")
    with opened(result) as page:
        page.select_option("#kin", label="Siblings")
        page.select_option("#measure", label="Living kin")
        page.press("#age", "Home")
        shown = chosen_row(page, "shares")["Poisson"]
    at = {"approximation": "poisson", "kin": "siblings", "measure": "living", "cause": "all", "age_focal": 0}
    assert shown.endswith(f"({100 * float(result.approximations.data.error.sel(at)):+.2f})".replace("-", "−"))


def test_the_page_s_approximations_are_the_model_s(opened):
    moments = [(0.0, 0.0, 2), (1e-6, 2e-6, 2), (0.7, 0.4, 2), (2.0, 0.0, 2), (3.8, 9.6, 8), (900.0, 5e3, None)]
    with opened(case("gkp")) as page:
        for mean, variance, most in moments:
            for method in ["poisson", "negative_binomial", *["binomial"] * bool(most)]:
                found = page.evaluate("given => assumed(...given)", [method, 1200, mean, variance, most])
                logs = log_probability(method, np.arange(1200.0), np.array(mean), np.array(variance), most)
                np.testing.assert_allclose(found, np.exp(logs), rtol=1e-7, atol=1e-15)
            assert page.evaluate(f"poissonQuantile({mean}, 0.975)") == stats.poisson.ppf(0.975, mean)


def test_clicks_choose_and_buttons_copy(opened):
    with opened(usa()) as page:
        page.locator("#all-means svg.chart").nth(3).click(position={"x": 5, "y": 60})
        assert "Parents" in page.inner_text("#residuals figcaption")
        assert page.inner_text("#age-shown") == "0"
        page.locator("#map-kin text", has_text="Siblings").first.click()
        page.locator("#map-cause text", has_text="stroke").click()
        assert "Siblings · Deaths since Focal's birth · stroke" in page.inner_text("#intervals figcaption")
        page.locator("#all-distributions svg.chart").first.click()
        assert page.input_value("#kin") == "0"
        for name in ("paragraph", "command", "code"):
            page.click(f"[data-copy={name}]")
            expect(page.locator(f"[data-copy={name}]")).to_have_text("Copied")
            assert page.evaluate("navigator.clipboard.readText()") == page.text_content(f"#{name}")
        for link in page.locator("nav a").all():
            link.click()
            expect(page.locator(f"{link.get_attribute('href')} h2")).to_be_in_viewport()


def test_names_stay_text(opened):
    with opened(case("awkward")) as page:
        for name in AWKWARD:
            page.select_option("#cause", label=name)
            assert name in page.inner_text("#prevalence figcaption")
            assert name in page.text_content("#map-cause")


@pytest.mark.parametrize("result", [usa, lambda: case("many causes"), lambda: case("disagreeing")])
def test_a_phone_needs_no_sideways_scrolling(opened, result):
    with opened(result()) as page:
        page.set_viewport_size({"width": PHONE, "height": 700})
        redrawn = f"document.querySelector('#intervals svg.chart').viewBox.baseVal.width < {PHONE}"
        page.wait_for_function(f"() => {redrawn}")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
        assert page.locator("#controls").bounding_box()["height"] < 110


def test_print_keeps_the_figures_and_drops_the_controls(opened):
    with opened(usa(), width=680) as page:  # A4, within the margins
        page.emulate_media(media="print")
        assert page.locator("#controls").is_hidden() and page.locator("#map-kin svg").first.is_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 680
        assert page.pdf().startswith(b"%PDF")


def test_without_scripts_the_verdict_a_table_and_the_methods_remain(opened):
    with opened(usa(), scripts=False) as page:
        assert all(page.locator(part).is_visible() for part in (".headline", "#still table", "#paragraph"))
        assert page.locator("#controls").is_hidden()
