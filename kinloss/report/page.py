"""Filling the page's template."""

import base64
from functools import cache, singledispatch
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader

from kin_inputs.question import Question
from kin_inputs.readers.notes import CHECK
from kinloss import __version__
from kinloss.display import notebook
from kinloss.display.glance import Block, Verdict
from kinloss.report import findings, inputs, methods, svg
from kinloss.report.data import page_data
from kinloss.results.result import Result
from kinloss.results.validation import Validation
from kinloss.storage.record import Record


@singledispatch
def render(result: Result, *, command: str | None = None) -> str:
    """The page's HTML. `command` is shown as the way to repeat the run."""
    return _page(
        "plain",
        **_rates(result.question),
        heading=result.heading,
        verdict=result.verdict,
        blocks=[*result.overview(), *result.interval_blocks()],
        charts=(result.charts() | result.interval_charts()).values(),
        picture=None,
        settings=inputs.recorded(result),
        command=command,
    )


@render.register
def _(result: Validation, *, command: str | None = None) -> str:
    """A validation has a page of its own, with charts to explore and a paragraph of methods."""
    question, simulation = result.question, result.simulation
    return _page(
        "validation",
        **_rates(question) | {"notes": dict.fromkeys([*question.notes, *simulation.question.notes])},
        **findings.verdict_parts(result),
        data=page_data(result),
        intervals=result.interval_blocks(),
        interval_charts=result.interval_charts().values(),
        observed=result.observed,
        charts=result.charts().values(),
        multistate=result.gap.multistate_block() if result.gap and "multistate" in result.gap.data else None,
        departs=bool(simulation.settings.get("departures")),
        overview=findings.overview(result),
        settings=inputs.settings(result),
        differences=simulation.differences(question),
        paragraph=methods.paragraph(result),
        references=methods.REFERENCES,
        command=command,
        code=methods.python_code(result),
    )


def render_cases(record: Record, verdict: Verdict, blocks: list[Block], picture: bytes) -> str:
    """The page of a study, whose cases each have their own. `picture` is a PNG."""
    return _page(
        "plain",
        name=record["name"],
        heading="a study",
        verdict=verdict,
        blocks=blocks,
        charts=(),
        picture=base64.b64encode(picture).decode("ascii"),
        settings={"Cases": "each case's folder has a report with its own assumptions"},
        sources=[(one["file"], one["sha256"]) for one in record["inputs"]],
        notes=(),
        rate_tables=(),
        command=record["command"],
    )


def _rates(question: Question) -> dict[str, Any]:
    tables = (inputs.indicator_table(question), inputs.cause_table(question))
    rates = question.rates
    return {"name": rates.name, "sources": rates.sources, "notes": question.notes, "rate_tables": filter(None, tables)}


def _page(template: str, **values: Any) -> str:
    return (
        _templates().get_template(f"{template}.html.j2").render(version=__version__, svg=svg, warning=CHECK, **values)
    )


@cache
def _templates() -> Environment:
    shared = notebook.templates()
    assert shared.loader
    return shared.overlay(loader=ChoiceLoader([PackageLoader("kinloss.report", "."), shared.loader]))
