"""`kinloss figures`: a saved validation's figures, as files."""

from pathlib import Path
from typing import Annotated

import typer

from kinloss.cli.options import option


def figures(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that validate wrote.", show_default=False)],
    format: Annotated[str, option("Output", "The kind of file.", metavar="pdf|svg|png")] = "pdf",
    out: Annotated[
        Path | None, option("Output", "The folder to write. By default, DIR/figures.", metavar="DIR")
    ] = None,
    period: Annotated[
        int | None, option("Time", "Which of the run's years. By default, the last.", metavar="Y")
    ] = None,
    cohort: Annotated[int | None, option("Time", "Which of its cohorts. By default, the last.", metavar="Y")] = None,
) -> None:
    """Write a validation's figures as PDF, SVG or PNG."""
    from kin_inputs.errors import InputError
    from kinloss.loading import load
    from kinloss.validation import Validation

    result = load(folder)
    if not isinstance(result, Validation):
        raise InputError(f"{folder} doesn't hold a validation. Give a folder that kinloss validate wrote.")
    for path in result.plot.save(out or folder / "figures", format=format, year=period, cohort=cohort):
        typer.echo(path)
