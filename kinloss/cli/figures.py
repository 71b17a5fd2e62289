"""`kinloss figures`: a saved result's figures, as files."""

from pathlib import Path
from typing import Annotated, TypedDict

import typer

from kinloss.cli.flags import Given
from kinloss.request import forms
from kinloss.request.declaring import Option


class Figures(TypedDict, total=False):
    format: Annotated[str, Option(forms.TEXT, "Output", "pdf|svg|png", "The kind of file.", "pdf")]
    out: Annotated[Path, Option(forms.FILE, "Output", "DIR", "The folder to write. By default, DIR/figures.")]
    period: Annotated[int, Option(forms.WHOLE, "Time", "Y", "Which of the run's years. By default, the last.")]
    cohort: Annotated[int, Option(forms.WHOLE, "Time", "Y", "Which of its cohorts. By default, the last.")]


def figures(
    given: Given,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that kinloss wrote.", show_default=False)],
) -> None:
    """Write a result's figures as PDF, SVG or PNG."""
    from kinloss.loading import load
    from kinloss.plots.export import export

    result, when = load(folder), {"year": given.get("period"), "cohort": given.get("cohort")}
    for path in export(
        lambda: result.figures(**when), given.get("out", folder / "figures"), given.get("format", "pdf")
    ):
        typer.echo(path)
