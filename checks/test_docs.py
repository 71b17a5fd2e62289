"""Every command and Python example in the docs runs, with warnings as errors, and every link leads somewhere.

A page's blocks run in order in one empty folder. There, `data` is the folder of real files, and blocks that
name it are left out where it is absent. A block after `<!-- not run: REASON -->` is left out, and one after
`<!-- file: NAME -->` is saved under that name.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- (not run|file): (.*?) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page):
    found = [match.groups() for match in BLOCK.finditer(page.read_text(encoding="utf-8"))]
    return [b for b in found if b[0] == "file" or (b[0] != "not run" and b[2] in ("bash", "python"))]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_a_pages_examples_run(page, tmp_path):
    (tmp_path / "scripts").symlink_to(ROOT / "scripts")
    (tmp_path / "data").symlink_to(DATA)
    (tmp_path / "docs" / "figures").mkdir(parents=True)
    program, absent = ["import pathlib as _pathlib, subprocess as _subprocess"], 0
    for mark, name, language, code in blocks(page):
        if mark == "file":
            program.append(f"_pathlib.Path({name!r}).write_text({code!r}, encoding='utf-8')")
        elif re.search(r"\bdata/|[ \"]data\b", code) and not DATA.exists():
            absent += 1
        elif language == "bash":
            program.append(f"_subprocess.run(['bash', '-euo', 'pipefail', '-c', {code!r}], check=True)")
        else:
            program.append(code)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PYTHONWARNINGS": "error", "MPLBACKEND": "Agg"}
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(program)], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    assert "Warning:" not in done.stderr
    if absent:
        pytest.skip(f"../shared/data is absent, so {absent} blocks were left out")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings], anchor


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\(docs/([\w-]+\.md)", PAGES[0].read_text(encoding="utf-8")))
    assert listed == {page.name for page in PAGES[1:]}
