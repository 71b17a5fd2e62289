"""Writing figures as files."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from kin_inputs.errors import choice

FORMATS = ("pdf", "svg", "png")
_DOTS_PER_INCH = 200


def save_figures(figures: Mapping[str, Figure], folder: str | PathLike[str], *, format: str = "pdf") -> list[Path]:
    """Write each figure to `folder` under its name, as ``pdf``, ``svg`` or ``png``, replacing any such file."""
    choice("format", format, FORMATS)
    Path(folder).mkdir(parents=True, exist_ok=True)
    paths = [Path(folder, f"{name}.{format}") for name in figures]
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    with rc_context({"pdf.fonttype": 42}):
        for path, figure in zip(paths, figures.values(), strict=True):
            figure.savefig(path, dpi=_DOTS_PER_INCH)
    return paths
