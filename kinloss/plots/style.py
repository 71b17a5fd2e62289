"""The look that all figures share."""

from io import BytesIO
from typing import Any

from matplotlib.figure import Figure

from kinloss.display.colours import COLOURS as COLOURS
from kinloss.display.colours import METHOD_COLOURS as METHOD_COLOURS

Look = dict[str, Any]  # keywords for matplotlib

LINES = ("-", "--", "-.", ":")
METHOD_LINES = {"interval": "--", "exact": "-", "poisson": "--", "binomial": ":", "negative_binomial": "-."}
METHOD_MARKERS = {"exact": "_", "poisson": "o", "binomial": "s", "negative_binomial": "^"}


class NotebookFigure(Figure):
    """A figure that Jupyter draws even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def new_figure(rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = (3.2, 2.5), **shared: Any) -> Any:
    """A figure that pyplot doesn't track, and its axes as a (rows, columns) array. `panel` is in inches."""
    figure = NotebookFigure(figsize=(panel[0] * columns, panel[1] * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **shared)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#e6e6e6", linewidth=0.6)
        ax.set_axisbelow(True)
    return figure, axes


def series(place: int) -> Look:
    """A colour and a line style. After eight colours, the style tells lines apart."""
    return {"color": COLOURS[place % len(COLOURS)], "linestyle": LINES[place // len(COLOURS) % len(LINES)]}


def text(name: object) -> str:
    """A name from a user's file, kept from being read as mathematics or hidden from a legend."""
    shown = str(name).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown
