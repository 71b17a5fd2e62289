"""The site builds without a warning, which runs each lesson once, and it works in a browser with no network."""

import os
import re
import subprocess
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

import kinloss

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
PHONE = 360

pytestmark = pytest.mark.xdist_group("site")  # one worker, so one build


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    startup = folder / "ipython" / "profile_default" / "startup"
    startup.mkdir(parents=True)
    # A lesson that writes to stderr fails the build, and this makes every warning do so.
    (startup / "warn.py").write_text("import warnings; warnings.simplefilter('always')", encoding="utf-8")
    environment = os.environ | {"IPYTHONDIR": str(folder / "ipython")}
    done = subprocess.run([ROOT / "scripts" / "site", folder / "site"], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-6000:]
    return folder / "site"


@pytest.fixture
def page(browser, site):
    """A phone's page, which fails on an error in a script or a request for anything but the site's own files."""
    trouble = []
    with browser.new_context(viewport={"width": PHONE, "height": 800}, offline=True) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: trouble.append(error.stack))
        page.on("requestfailed", lambda request: trouble.append(request.url))
        page.on("request", lambda request: request.url.startswith(site.as_uri()) or trouble.append(request.url))
        yield page
    assert trouble == []


def test_there_are_five_lessons_with_exercises_and_no_outputs():
    assert len(NOTEBOOKS) == 5
    for path in NOTEBOOKS:
        cells = nbformat.read(path, as_version=4).cells
        assert cells[-1].source.startswith("## Exercises")
        assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_lesson_runs_and_shows_figures_and_tables(path, site, page):
    executed = nbformat.read(site.parent / "jupyter_execute" / "notebooks" / path.name, as_version=4)
    outputs = [output for cell in executed.cells for output in cell.get("outputs", ())]
    # A display method that fails doesn't stop a notebook: it leaves an error among the outputs.
    assert not [output for output in outputs if output.output_type == "error"]
    assert all("image/png" in one.data for one in outputs if "Figure size" in one.get("data", {}).get("text/plain", ""))
    page.goto((site / "notebooks" / f"{path.stem}.html").as_uri())
    assert page.locator(".cell_output img").count() >= 2
    assert page.locator(".cell_output table").count() >= 2


def test_every_page_is_in_the_sidebar_and_fits_a_phone(site, page):
    page.goto((site / "index.html").as_uri())
    links = page.locator(".sidebar-tree a.reference").evaluate_all("links => links.map(link => link.href)")
    sources = [*(ROOT / "docs").glob("*.md"), *(ROOT / "docs" / "site").glob("*.rst"), *NOTEBOOKS]
    assert sorted(links) == sorted((site / path.relative_to(ROOT)).with_suffix(".html").as_uri() for path in sources)
    for link in [page.url, *links]:
        page.goto(link)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE, link


def test_search_finds_pages_and_functions(site, page):
    page.goto((site / "search.html").as_uri() + "?q=orphanhood")
    for found in ("docs/bereavement.html", "#kinloss.bereavement.orphanhood"):
        expect(page.locator(f"#search-results a[href*='{found}']").first).to_be_visible()


def test_equations_are_drawn(site, page):
    page.goto((site / "docs" / "model.html").as_uri())
    assert "$" not in page.inner_text("article")
    base, subscript = (part.bounding_box() for part in page.locator("math msub").first.locator("> *").all())
    assert subscript["height"] > 0 and subscript["y"] + subscript["height"] > base["y"] + base["height"]


def test_the_api_has_every_public_name_with_its_options(site):
    markup = (site / "docs" / "site" / "api-1-kinloss.html").read_text(encoding="utf-8")
    assert set(re.findall(r'<dt [^>]*id="kinloss\.(\w+)"', markup)) == set(kinloss.__all__)
    assert "The same seed gives the same result." in markup
