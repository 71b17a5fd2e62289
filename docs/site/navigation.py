"""The sidebar, made from the README's table of pages. A row in bold starts a group."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

HEADING_OR_PAGE = re.compile(r"^\| \*\*(.+?)\*\* \||\[([^]]+)\]\((docs/[\w-]+)\.md\)", re.MULTILINE)


def groups(readme: str) -> list[tuple[str, list[str]]]:
    """Each group's caption and entries. The lessons follow the first group, and the API comes last."""
    found: list[tuple[str, list[str]]] = []
    for caption, title, page in HEADING_OR_PAGE.findall(readme.rpartition("\n## Manual\n")[2]):
        if caption:
            found.append((caption, []))
        else:
            found[-1][1].append(f"{title} <{page}>")
    return [found[0], ("Lessons", ["notebooks/*"]), *found[1:], ("Python API", ["docs/site/*"])]


def add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        for caption, entries in groups(source[0]):
            lines = ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *entries, "```"]
            source[0] += "\n\n" + "\n".join(lines)


def add_index(app: Sphinx, failure: Exception | None) -> None:
    if not failure:
        shutil.copyfile(Path(app.outdir, f"{app.config.root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_sidebar)
    app.connect("build-finished", add_index)
