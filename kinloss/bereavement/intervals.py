"""Intervals that come from uncertain rates. They say nothing of how families differ under given rates."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from kin_inputs.errors import InputError
from kin_inputs.rates import Rates

Result = TypeVar("Result")
Draws = Iterable[Rates] | None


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
    values = xr.concat(_at_least_two([xr.DataArray(function(rates)) for rates in draws]), "draw", join="exact")
    shares = {"low": low, "median": 0.5, "high": high}
    return xr.Dataset(
        {name: values.quantile(q, "draw", skipna=False).drop_vars("quantile") for name, q in shares.items()}
    )


def tails(level: float) -> tuple[float, float]:
    """The quantiles between which the share `level` lies, with as much left out on each side."""
    if not 0 < level < 1:
        raise InputError(f"level is {level}, but it must lie between 0 and 1, such as 0.95.")
    return (1 - level) / 2, (1 + level) / 2


def over_draws(
    function: Callable[[Rates], Result], rates: Rates, draws: Draws, level: float
) -> tuple[tuple[Result, ...], Rates]:
    """`function` of each draw; and `rates`, with notes that say where the intervals come from."""
    tails(level)
    if draws is None:
        return (), rates
    if not isinstance(draws, Iterable):
        raise InputError(f"draws is {draws!r}, but it must be several Rates, such as draw_rates gives.")
    results, notes, sources = [], [*rates.notes], [*rates.sources]
    for number, drawn in enumerate(draws, 1):
        check_alike(f"Draw {number}", drawn, rates)
        results.append(function(drawn))
        notes += [note for note in drawn.notes if note.startswith("Intervals")]
        sources += drawn.sources
    notes.append(f"Columns ending in _rates_low and _rates_high hold {level:.4g} of {len(results)} draws of the rates.")
    return tuple(_at_least_two(results)), rates.replace(notes=notes, sources=dict.fromkeys(sources))


def check_alike(what: str, other: object, rates: Rates, *, causes: bool = True) -> None:
    """Refuse rates whose results couldn't be set beside those of `rates`, cell for cell."""
    if not isinstance(other, Rates):
        raise InputError(f"{what} is a {type(other).__name__}, but it must be Rates.")
    for name in ("years", "sexes", "n_ages", "causes")[: 3 + causes]:
        if getattr(other, name) != getattr(rates, name):
            raise InputError(f"{what} is {other!r}, but it must have the same {name.removeprefix('n_')} as {rates!r}.")
    if (other.population is None) != (rates.population is None):
        raise InputError(f"{what} and {rates.name} must both have a population, or neither.")


def with_intervals(
    table: pd.DataFrame, drawn: Iterable[pd.DataFrame], columns: Sequence[str], level: float
) -> pd.DataFrame:
    """Add `COLUMN_rates_low` and `COLUMN_rates_high`, from the same table for each draw.

    Draws aren't simulated, so their tables lack the simulated rows, which come last and get no interval.
    """
    if not (values := [one[list(columns)].to_numpy(float) for one in drawn]):
        return table
    by_draw = xr.DataArray(values, {"column": list(columns)}, ("draw", "row", "column"))
    bounds = by_draw.quantile(tails(level), "draw", skipna=False).assign_coords(quantile=["low", "high"])
    rows = table.index[: bounds.sizes["row"]]
    added = {
        f"{column}_rates_{end}": pd.Series(bounds.sel(column=column, quantile=end).values, rows)
        for column in columns
        for end in ("low", "high")
    }
    return table.assign(**added)


def _at_least_two(results: list[Result]) -> list[Result]:
    if len(results) < 2:
        raise InputError(f"An interval needs at least 2 draws of the rates, but there are {len(results)}.")
    return results
