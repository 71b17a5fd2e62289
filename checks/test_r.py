"""docs/from-r.md runs in R, and R's objects cross to Python and back as they are. The inputs are made up."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = ROOT / "checks" / "r"
BLOCK = re.compile(r"^(<!-- not run: .*? -->\n)?```r\n(.*?)^```$", re.MULTILINE | re.DOTALL)
AFTER_THE_PAGE = """
stopifnot(isTRUE(result$means$agree), is.data.frame(lost), nrow(lost) == 2 * 101, is.character(lost$kin))
curves <- ggplot_build(last_plot())$data
stopifnot(setequal(curves[[1]]$y, lost$exact), max(abs(curves[[1]]$y - curves[[2]]$y)) > 0.01)
stopifnot(identical(unique(as.data.frame(sisters)$year), 2015L))
wrong <- transform(demokin$kin_summary, count_living = 0.95 * count_living)
stopifnot(isFALSE(kinloss$validate(rates, against = wrong, kin = "parents", families = 1e4)$means$agree))
"""


def run(code, home):
    """R's output for this code, where ~/kinloss-env is this environment. Warnings are errors."""
    assert shutil.which("Rscript"), "These checks need R, with reticulate and ggplot2."
    (home / "kinloss-env").symlink_to(sys.prefix)
    made_up = (SCRIPTS / "made_up.R").read_text(encoding="utf-8")
    (home / "script.R").write_text(f"options(warn = 2)\n{made_up}\n{code}", encoding="utf-8")
    environment = os.environ | {"HOME": str(home), "LC_ALL": "C.UTF-8"}
    environment.pop("RETICULATE_PYTHON", None)
    done = subprocess.run(["Rscript", "script.R"], cwd=home, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    assert "Warning" not in done.stderr, done.stderr
    return done.stdout


def page_blocks():
    page = (ROOT / "docs" / "from-r.md").read_text(encoding="utf-8")
    return [code for left_out, code in BLOCK.findall(page) if not left_out]


def test_the_page_validates_a_table_and_draws_the_result(tmp_path):
    run("\n".join([*page_blocks(), AFTER_THE_PAGE]), tmp_path)


def test_objects_cross_as_they_are(tmp_path):
    cases = (SCRIPTS / "cases.R").read_text(encoding="utf-8")
    said = run(page_blocks()[0] + cases, tmp_path)
    assert said.splitlines() == [f"{name}: ok" for name in re.findall(r'^case\("(.*?)"', cases, re.MULTILINE)]
