"""`kinloss table`: a saved result's main numbers, as a table for a paper."""

from pathlib import Path
from typing import Annotated, TypedDict

import typer

from kin_inputs.errors import InputError, choice
from kinloss.cli.flags import Given
from kinloss.request import forms
from kinloss.request.declaring import Option

_PARTS = {"observed": "--observed", "gap": "--explain-gap", "uncertainty": "--resample or other draws"}
_ROWS = "Rows (repeat a flag for several values, or give it the value each)"


class Table(TypedDict, total=False):
    kin: Annotated[list[str], Option(forms.NAMES, _ROWS, "KIN", "The kin to show, from among the run's.")]
    ages: Annotated[
        list[str],
        Option(forms.NAMES, _ROWS, "AGES", "Ages of Focal, such as 30,80. For bereaved, groups such as 0-17,65+."),
    ]
    cause: Annotated[list[str], Option(forms.NAMES, _ROWS, "CAUSE", "A cause of death. By default, any cause.")]
    measure: Annotated[
        list[str],
        Option(forms.NAMES, _ROWS, "NAME", "For validate and run: living, deaths or cumulative_deaths (the default)."),
    ]
    method: Annotated[
        list[str], Option(forms.NAMES, _ROWS, "NAME", "For bereaved: exact, simulated, or a formula such as product.")
    ]
    period: Annotated[list[str], Option(forms.NAMES, _ROWS, "Y", "Which of the run's years. By default, the last.")]
    cohort: Annotated[list[str], Option(forms.NAMES, _ROWS, "Y", "Which of its cohorts. By default, the last.")]
    part: Annotated[
        str,
        Option(forms.TEXT, "Output", "|".join(_PARTS), "A part of a run with --observed, --explain-gap or draws."),
    ]
    format: Annotated[str, Option(forms.TEXT, "Output", "markdown|latex", "Print the table in this form.")]
    out: Annotated[
        Path,
        Option(forms.FILE, "Output", "FILE", "Write the table as Markdown (.md), LaTeX (.tex) or Excel (.xlsx)."),
    ]


def table(
    given: Given,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that kinloss wrote.", show_default=False)],
) -> None:
    """Make a table for a paper from a saved result, in Markdown, LaTeX or Excel."""
    from kinloss.cli import show
    from kinloss.loading import load

    form, out = given.pop("format", None), given.pop("out", None)
    if form and out:
        raise InputError("--format is for printing. With --out, the file's ending decides, so leave --format out.")
    if form is not None:
        choice("--format", form, ("markdown", "latex"))
    if "kin" in given:
        given["kin"] = [name.strip() for one in given["kin"] for name in one.split(",")]
    result = load(folder)
    if (part := given.pop("part", None)) is not None:
        result = getattr(result, choice("--part", part, _PARTS), None)
        if result is None:
            raise InputError(f"The run in {folder} has no part named {part}. That takes {_PARTS[part]}.")
    made = result.paper_table(year=given.pop("period", None), **given)
    if out:
        typer.echo(made.save(out))
    elif form:
        typer.echo(getattr(made, form)(), nl=False)
    else:
        show.block(made.block(), gap=False)
