"""Filling the page's template."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from kinloss import __version__
from kinloss.report import findings, inputs, methods
from kinloss.report.data import page_data
from kinloss.validation import Validation
from microsim.population.result import Population


@cache
def templates() -> Environment:
    return Environment(
        loader=PackageLoader("kinloss.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def notebook_html(result: Validation) -> str:
    """The verdict and the grades, as a fragment for Jupyter that runs no script and styles only itself."""
    return templates().get_template("notebook.html.j2").render(**findings.verdict_parts(result))


def render(result: Validation, *, command: str | None = None) -> str:
    """The page's HTML. `command` is shown as the way to repeat the run; without one, Python code is."""
    question, data = result.question, page_data(result)
    page = templates().get_template("page.html.j2")
    return page.render(
        name=question.rates.name,
        version=__version__,
        data=data,
        departs=isinstance(result.simulation, Population) and bool(result.simulation.job.departures),
        **findings.verdict_parts(result),
        overview=findings.overview(result),
        settings=inputs.settings(result),
        indicators=inputs.indicator_table(question),
        causes=inputs.cause_table(question),
        notes=dict.fromkeys([*question.notes, *result.simulation.question.notes]),
        differences=inputs.differences(result),
        sources=question.rates.sources,
        paragraph=methods.paragraph(result),
        references=methods.REFERENCES,
        command=command,
        code=methods.python_code(result),
    )
