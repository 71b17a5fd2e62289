"""Every command and Python example in the docs runs, with warnings as errors, and every link leads somewhere.

A page's blocks run in order in one empty folder. There, `data` is the folder of real files, and blocks that
name it are left out where it is absent. A comment on the line before a block changes what is done with it:

    <!-- not run: REASON -->    it is left out
    <!-- file: NAME -->         it is saved under that name
    <!-- exit status: N -->     the command must end with that status
    <!-- output -->             the command above must print it, apart from spacing and the cuts marked with …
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
BLOCK = re.compile(
    r"^(?:<!-- (not run|file|exit status|output)(?:: ([^\n]*?))? -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL
)
SHELL = """
import pathlib as _pathlib, subprocess as _subprocess, sys as _sys

def _shell(code, status):
    done = _subprocess.run(["bash", "-euo", "pipefail", "-c", code], capture_output=True, encoding="utf-8")
    print(done.stdout)
    print(done.stderr, file=_sys.stderr)
    assert done.returncode == status, f"{code} ended with status {done.returncode}"
    return done.stdout
"""


def blocks(page):
    found = [match.groups() for match in BLOCK.finditer(page.read_text(encoding="utf-8"))]
    return [b for b in found if b[0] != "not run" and (b[0] or b[2] in ("bash", "python"))]


def not_printed(shown, printed):
    """The first piece of a page's output that the command didn't print in that order, or None."""
    rest = f" {' '.join(printed.split())} "
    for piece in filter(None, (" ".join(piece.split()) for piece in shown.split("…"))):
        _, found, after = rest.partition(f" {piece} ")
        if not found:
            return piece
        rest = f" {after}"
    return None


def test_stale_output_is_noticed():
    printed = "Kin      lost\nparents  0.204\ncousins  0.170\n"
    assert not_printed("Kin lost\n…\ncousins 0.170\n", printed) is None
    assert not_printed("parents 0.20\n", printed) == "parents 0.20"
    assert not_printed("Kin lost\ncousins 0.170\n", printed) == "Kin lost cousins 0.170"
    assert not_printed("cousins 0.170\n…\nparents 0.204\n", printed) == "parents 0.204"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_a_pages_examples_run(page, tmp_path):
    (tmp_path / "scripts").symlink_to(ROOT / "scripts")
    (tmp_path / "data").symlink_to(DATA)
    (tmp_path / "docs" / "figures").mkdir(parents=True)
    program, absent, outputs = [SHELL], 0, {}
    for mark, name, language, code in blocks(page):
        if mark == "file":
            program.append(f"_pathlib.Path({name!r}).write_text({code!r}, encoding='utf-8')")
        elif mark == "output":
            kept = tmp_path / f"printed-{len(outputs)}.txt"
            outputs[kept] = code
            program.append(f"_pathlib.Path({str(kept)!r}).write_text(_printed, encoding='utf-8')")
        elif re.search(r"\bdata/|[ \"]data\b", code) and not DATA.exists():
            absent += 1
        elif language == "bash":
            program.append(f"_printed = _shell({code!r}, {int(name or 0)})")
        else:
            program.append(code)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PYTHONWARNINGS": "error", "MPLBACKEND": "Agg", "COLUMNS": "100"}
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(program)], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    assert "Warning:" not in done.stderr
    for kept, shown in outputs.items():
        printed = kept.read_text(encoding="utf-8")
        assert not_printed(shown, printed) is None, printed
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
