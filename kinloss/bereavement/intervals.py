"""Intervals that come from uncertain rates. They say nothing of how families differ under given rates."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from kin_inputs.rates import Rates
from kinloss.request.request import Request
from kinloss.running.work import Work
from kinloss.storage.contents import Contents
from kinloss.uncertainty.drawing import Drawing
from kinloss.uncertainty.quantiles import tails, too_few

Kind = TypeVar("Kind")


def interval(
    function: Callable[[Rates], xr.DataArray | ArrayLike], draws: Iterable[Rates], *, level: float = 0.95
) -> xr.Dataset:
    """The `low`, `median` and `high` of any result over draws of the rates.

    `function` takes rates to a number or a labelled array. Sum within it: bounds themselves don't add up.

    Examples
    --------
    >>> interval(lambda rates: kinloss.project(rates).kin.cumulative_deaths.sum("sex_kin"), draws)
    """
    low, high = tails(level)
    results = [xr.DataArray(function(rates)) for rates in draws]
    for warning in too_few(len(results), level):
        warnings.warn(warning, stacklevel=2)
    values = xr.concat(results, "draw", join="exact")
    shares = {"low": low, "median": 0.5, "high": high}
    return xr.Dataset(
        {
            name: values.quantile(q, "draw", method="weibull", skipna=False).drop_vars("quantile")
            for name, q in shares.items()
        }
    )


def over_draws(
    request: Request, work: Work, answer: Callable[[Request, Work], Kind], numbers: Callable[[Kind], Contents]
) -> tuple[list[Contents], Rates]:
    """The `numbers` of the `answer` under each draw, not simulated; and the rates, with notes on the intervals."""
    rates, command = request.rates, request.command
    if (drawing := Drawing.of(request)) is None:
        return [], rates
    given = {name: one for name, one in request.given.items() if name not in ("draws", "resample")} | {"families": 0}
    other = given.get("counterfactual")

    def under(drawn: Rates) -> Contents:
        return numbers(answer(Request(command, drawn, given), Work(threads=1)))

    results = list(drawing.map(under, work, other(rates) if callable(other) else other))
    held = (
        f"The {100 * drawing.level:.4g}% intervals come from {len(results)} draws of the rates. In the tables, their "
        "ends are the columns whose names end in _rates_low and _rates_high."
    )
    notes, sources = (*rates.notes, *drawing.notes, held), dict.fromkeys(rates.sources) | drawing.sources
    return results, rates.replace(notes=notes, sources=sources)


def with_intervals(
    table: pd.DataFrame, drawn: Iterable[pd.DataFrame], columns: Sequence[str], level: float
) -> pd.DataFrame:
    """Add `COLUMN_rates_low` and `COLUMN_rates_high`, from the same table for each draw.

    Draws aren't simulated, so their tables lack the simulated rows, which come last and get no interval.
    """
    if not (values := [one[list(columns)].to_numpy(float) for one in drawn]):
        return table
    by_draw = xr.DataArray(values, {"column": list(columns)}, ("draw", "row", "column"))
    bounds = by_draw.quantile(tails(level), "draw", method="weibull", skipna=False).assign_coords(
        quantile=["low", "high"]
    )
    rows = table.index[: bounds.sizes["row"]]
    added = {
        f"{column}_rates_{end}": pd.Series(bounds.sel(column=column, quantile=end).values, rows)
        for column in columns
        for end in ("low", "high")
    }
    return table.assign(**added)
