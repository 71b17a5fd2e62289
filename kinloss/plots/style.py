"""The look that all figures share."""

from io import BytesIO
from typing import Any

from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
LINES = ("-", "--", "-.", ":")
METHOD_COLOURS = {
    "simulated": "#999999",
    "exact": "#000000",
    "poisson": "#D55E00",
    "binomial": "#0072B2",
    "negative_binomial": "#009E73",
    "product": "#CC79A7",
}
METHOD_LINES = {"exact": "-", "poisson": "--", "binomial": ":", "negative_binomial": "-."}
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


def series(place: int) -> dict[str, str]:
    """A colour and a line style. After eight colours, the style tells lines apart."""
    return {"color": COLOURS[place % len(COLOURS)], "linestyle": LINES[place // len(COLOURS) % len(LINES)]}


def text(name: object) -> str:
    """A name from a user's file, kept from being read as mathematics or hidden from a legend."""
    shown = str(name).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown
