"""Writing figures as files."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from kin_inputs.errors import InputError, choice

FORMATS = ("pdf", "svg", "png")
_DOTS_PER_INCH = 200
_MAKER = "kinloss, with Matplotlib"


def save_figures(figures: Mapping[str, Figure], folder: str | PathLike[str], *, format: str = "pdf") -> list[Path]:
    """Write each figure to `folder` under its name, as ``pdf``, ``svg`` or ``png``, replacing any such file."""
    choice("format", format, FORMATS)
    Path(folder).mkdir(parents=True, exist_ok=True)
    paths = [Path(folder, f"{name}.{format}") for name in figures]
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    with rc_context({"pdf.fonttype": 42}):
        for path, figure in zip(paths, figures.values(), strict=True):
            figure.savefig(path, dpi=_DOTS_PER_INCH, metadata={"Software" if format == "png" else "Creator": _MAKER})
    return paths


def export(draw: Callable[[], Mapping[str, Figure]], folder: str | PathLike[str], format: str) -> list[Path]:
    """As `save_figures`, for names that the user didn't choose: only a figure that kinloss drew is replaced."""
    choice("format", format, FORMATS)
    figures = draw()
    for path in (Path(folder, f"{name}.{format}") for name in figures):
        if path.exists() and not (path.is_file() and _MAKER.encode() in path.read_bytes()):
            raise InputError(f"{path} is not marked as one of kinloss's figures. Move it, or choose another folder.")
    return save_figures(figures, folder, format=format)
