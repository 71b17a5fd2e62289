"""Napoleon takes the words before a colon in a property's first line for its type. Ours are sentences."""

from collections.abc import Callable

from sphinx.application import Sphinx

STAND_IN = "\N{RATIO}"


def swap(old: str, new: str) -> Callable[..., None]:
    def in_first_line(app: Sphinx, what: str, name: str, member: object, options: object, lines: list[str]) -> None:
        if what in ("property", "attribute") and lines:
            lines[0] = lines[0].replace(old, new)

    return in_first_line


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", swap(":", STAND_IN), priority=400)  # Napoleon's is 500
    app.connect("autodoc-process-docstring", swap(STAND_IN, ":"), priority=600)
