"""Charts as plain SVG. It needs no script, and takes a hundredth of the time that a figure does."""

from math import floor, log10
from typing import NamedTuple

import numpy as np

from kin_inputs.arrays import Floats
from kinloss.display.glance import Curve
from kinloss.display.labels import far_apart

LEFT, RIGHT, TOP, BOTTOM = 42, 208, 22, 122  # the edges of a panel's plotting area, in a box of 220 by 142


class Stroke(NamedTuple):
    colour: str
    dashed: bool
    width: float
    path: str


class Panel(NamedTuple):
    """Ticks are each a position and a label."""

    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    strokes: list[Stroke]


def panel(curves: list[Curve]) -> Panel:
    x, y = (np.concatenate([[], *(getattr(curve, axis) for curve in curves)]) for axis in "xy")
    x_low, x_high = (x.min(), x.max()) if x.size else (0, 0)
    x_low, x_high = (x_low - 1, x_high + 1) if x_low == x_high else (x_low, x_high)
    y_low, y_high = np.nanmin([0, *y]), 1.05 * np.nanmax([0, *y]) or 1

    def across(values: Floats) -> Floats:
        return np.interp(values, (x_low, x_high), (LEFT, RIGHT)).round(1)

    def up(values: Floats) -> Floats:
        return np.interp(values, (y_low, y_high), (BOTTOM, TOP)).round(1)

    def path(curve: Curve) -> str:
        known = np.isfinite(curve.y)
        points = [f"{a} {b}" for a, b in zip(across(curve.x[known]), up(curve.y[known]), strict=True)]
        if curve.dotted:
            return "".join(f"M{point}h0" for point in points[:: len(points) // 24 + 1])
        if far_apart(tuple(curve.x)):
            return "".join(f"M{point}m-5 0h10" for point in points)
        return "M" + "L".join(points) if points else ""

    xs, ys = _ticks(x_low, x_high, least=1), _ticks(y_low, y_high)
    return Panel(
        list(zip(across(xs), (f"{value:g}" for value in xs), strict=True)),
        list(zip(up(ys), map(_short, ys), strict=True)),
        [stroke(curve, path(curve)) for curve in sorted(curves, key=lambda curve: curve.method != "simulated")],
    )


def stroke(curve: Curve, path: str) -> Stroke:
    return Stroke(curve.colour, curve.method not in ("matrix", "exact", "simulated"), 4 if curve.dotted else 1.6, path)


def _ticks(low: float, high: float, least: float = 0) -> Floats:
    """Up to five round numbers."""
    unit = 10.0 ** floor(log10((high - low) / 4))
    step = max(least, next(unit * times for times in (1, 2, 5, 10) if (high - low) / (unit * times) <= 4.5))
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0


def _short(value: float) -> str:
    size, letter = next(((size, letter) for size, letter in ((1e6, "M"), (1e3, "k")) if abs(value) >= size), (1, ""))
    return f"{value / size:.3g}{letter}"
