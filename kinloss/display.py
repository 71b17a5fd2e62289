"""A validation as Jupyter shows it."""

from kinloss.report.findings import verdict_parts
from kinloss.report.page import templates
from kinloss.validation import Validation


def validation_html(result: Validation) -> str:
    """The verdict and the grades, as a fragment of HTML that runs no script and styles only itself."""
    return templates().get_template("notebook.html.j2").render(**verdict_parts(result))
