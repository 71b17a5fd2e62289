"""The report: one self-contained page."""

from jinja2 import Environment

from kinloss.validation import Validation
from kinloss.verdict import verdict

_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>kinloss: {{ name }}</title>
<h1>{{ words.headline }}</h1><pre>{{ words }}</pre>{% if command %}<code>{{ command }}</code>{% endif %}</html>"""


def render(result: Validation, *, command: str | None = None) -> str:
    """The page's HTML. `command` is shown as the way to repeat the run."""
    page = Environment(autoescape=True).from_string(_PAGE)
    return page.render(name=result.question.rates.name, words=verdict(result), command=command)
