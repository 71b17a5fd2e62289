"""Draws of the rates from published bounds on mortality, such as GBD's."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kin_inputs.draws import Draws, how_many, with_hazards_times
from kin_inputs.errors import InputError, checked_seed, choice
from kin_inputs.ranges import parse_range
from kin_inputs.rates import ALL, OTHER, UNCLASSIFIED, Floats, Rates, checked_rates
from kin_inputs.share_bounds import ShareBounds, factor_at

CORRELATIONS = {
    "none": "every age group, sex, year and cause errs independently",
    "within_cause": "a cause errs alike at all ages, in both sexes and in all years, and causes err independently",
    "full": "all ages, sexes, years and causes err alike",
}
_VALUES = ("deaths", "mx", "share")


def draw_rates(rates: Rates, bounds: pd.DataFrame, *, correlation: str, draws: int = 200, seed: int = 1) -> Draws:
    """Draw rates whose hazards vary as 95% `bounds` say. Each is made when it is needed.

    A hazard is multiplied by (upper / estimate)^(z / 1.96) for a standard normal z above 0, and by
    (lower / estimate)^(−z / 1.96) below, so the estimate is the median. Towards a bound of 0 the factor falls
    in a straight line. Cells without bounds don't vary. With stages, a draw multiplies the hazards of every stage
    alike. Bounds on shares leave all-cause mortality as it is, and are refused if shares that add up to 1 can't
    keep them.

    Parameters
    ----------
    bounds
        As `read_cause_bounds` gives them: `age` (``0``, ``1-4``, ``95+``), one of `deaths`, `mx` and `share`,
        `lower` and `upper`; and optionally `year`, `sex` and `cause`. Causes that the rates don't name are
        pooled as their ``other``. Without causes on either side, the bounds are for all causes.
    correlation
        Bounds don't say how errors go together, so this must be stated: ``none``, ``within_cause`` or ``full``.
        Errors that are independent mostly cancel, so ``none`` gives the narrowest intervals.
    """
    assumed = CORRELATIONS[choice("correlation", correlation, CORRELATIONS)]
    draws, seed = how_many("draws", draws), checked_seed(seed)
    table, measure = _checked(bounds, checked_rates(rates))
    value = table[measure].to_numpy(float)
    lower, upper = (
        np.divide(table[b].to_numpy(float), value, where=value > 0, out=np.ones(len(value))) for b in ("lower", "upper")
    )
    rows, cells = _cells(table, rates)
    shape, size = rates.cause_shares.shape, rates.cause_shares.size
    shared = {"none": np.arange(len(table)), "within_cause": pd.factorize(table.cause)[0]}
    source = shared.get(correlation, np.zeros(len(table), int))
    years = "" if table.year.isna().all() else f" for {int(table.year.min())}-{int(table.year.max())}"
    note = f"Intervals for the rates come from 95% bounds on mortality{years}, assuming that {assumed}."
    if measure == "share":
        _check_shares(correlation, rates, table)
        own = table.cause.isin(rates.causes).to_numpy()[rows]  # the rest are pooled as other, which has no bounds
        rows, cells = rows[own], cells[own]
        note = note[:-1] + ", as far as shares that add up to 1 can."
    weight = np.bincount(cells, value[rows], size)

    def pooled(factor: Floats) -> Floats:
        sums = np.bincount(cells, (factor * value)[rows], size)
        return np.divide(sums, weight, out=np.ones(size), where=weight > 0).reshape(-1, shape[-1])

    shares = None
    if measure == "share":
        shares = ShareBounds.of(rates, pooled(lower), pooled(upper), (weight > 0).reshape(-1, shape[-1]))

    def drawn(number: int) -> Rates:
        z = np.random.default_rng([seed, number]).standard_normal(source.max() + 1)[source]
        if shares is None:
            return with_hazards_times(rates, pooled(factor_at(z, lower, upper)).reshape(shape), note)
        by_cell = np.zeros(size)
        by_cell[cells] = z[rows]
        factors = shares.factors(by_cell.reshape(-1, shape[-1]))
        return with_hazards_times(rates, factors.reshape(shape), note, shares_only=True)

    return Draws(drawn, draws, ["bounds", rates, measure, seed, value, lower, upper, source, rows, cells])


def _check_shares(correlation: str, rates: Rates, table: pd.DataFrame) -> None:
    if not rates.has_causes or not table.cause.isin(rates.causes).any():
        raise InputError(f"The bounds are on shares of deaths, but name none of the causes of {rates.name}.")
    if correlation == "full":
        raise InputError(
            "Bounds on shares can't go with the correlation full: shares add up to 1, so they can't all rise "
            "together. Use within_cause or none, or give bounds on deaths or rates."
        )


def _checked(bounds: pd.DataFrame, rates: Rates) -> tuple[pd.DataFrame, str]:
    """The rows for the years and sexes of the rates, with every key filled in, and the estimate's column."""
    measures = [name for name in _VALUES if name in getattr(bounds, "columns", ())]
    if len(measures) != 1 or not {"age", "lower", "upper"} <= set(bounds.columns):
        raise InputError(f"bounds must be a table with age, lower, upper and one of {', '.join(_VALUES)}.")
    defaults = {"year": np.nan, "sex": "both", "cause": ALL}
    table = bounds.assign(**{key: value for key, value in defaults.items() if key not in bounds})
    low, value, high = (pd.to_numeric(table[name], errors="coerce") for name in ("lower", measures[0], "upper"))
    if len(bad := table[~((low >= 0) & (low <= value) & (value <= high) & np.isfinite(high))]):
        row = bad.iloc[0]
        raise InputError(
            f"bounds, {row.cause} at age {row.age}: {row[measures[0]]} has the bounds {row.lower} and {row.upper}, "
            "but they must be numbers with 0 ≤ lower ≤ estimate ≤ upper."
        )
    for sex in table.sex.unique():
        choice("A sex in bounds", sex, ("female", "male", "both"))
    if not rates.years and table.year.nunique() > 1:
        raise InputError(f"{rates.name}: the rates have no year, but the bounds have several. Keep one year's.")
    dated = table.year.isin(rates.years) | table.year.isna() | (not rates.years)
    table = table[dated & table.sex.isin([*rates.sexes, "both"])]
    if table.empty:
        raise InputError(f"{rates.name}: the bounds are for none of the years and sexes of the rates.")
    if table.duplicated(["year", "sex", "age", "cause"]).any():
        raise InputError("bounds has two rows for one year, sex, age and cause. Keep one population's.")
    return table, measures[0]


def _cells(table: pd.DataFrame, rates: Rates) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """Pairs of a row of the bounds and a cell of the flattened (year, sex, age, cause) that it bears on."""
    n_years, n_sexes, n_ages, _ = shape = rates.cause_shares.shape
    options: dict[str, dict[Any, Any]] = {
        "year": {y: [rates.years.index(y)] if rates.years else [0] for y in table.year.dropna().unique()},
        "sex": {sex: range(n_sexes) if sex == "both" else [rates.sexes.index(sex)] for sex in table.sex.unique()},
        "age": {label: _ages(label, n_ages * rates.step) for label in table.age.unique()},
        "cause": _causes(list(table.cause.unique()), rates),
    }
    for _, labels in table.groupby(["year", "sex", "cause"], dropna=False).age:
        if len(ages := [age for label in labels for age in options["age"][label]]) > len(set(ages)):
            raise InputError(f"The ages of the bounds overlap: {', '.join(map(str, labels))}. Keep one set of groups.")
    pairs = pd.DataFrame({key: [known.get(v, range(n_years)) for v in table[key]] for key, known in options.items()})
    for key in options:
        pairs = pairs.explode(key).dropna()
    pairs["age"] //= rates.step
    return pairs.index.to_numpy(), np.ravel_multi_index(tuple(pairs.to_numpy(np.int64).T), shape)


def _ages(label: object, n_ages: int) -> range:
    if (ages := parse_range(str(label), n_ages - 1)) is None:
        raise InputError(f"bounds has the age {label!r}. Write ages as 0, 1-4 or 95+.")
    return range(ages.start, min(ages.stop, n_ages))


def _causes(named: list[str], rates: Rates) -> dict[str, Any]:
    if ALL in named and len(named) > 1:
        raise InputError(f"bounds has {ALL!r} beside single causes, which overlap it. Keep one or the other.")
    if named == [ALL] or not rates.has_causes:
        return dict.fromkeys(named, range(len(rates.causes)))
    unknown = [name for name in named if name not in rates.causes]
    # If the rates have a cause that the bounds lack, it may be a group of the unknown ones.
    if unknown and (OTHER not in rates.causes or set(rates.causes) - {*named, OTHER, UNCLASSIFIED}):
        raise InputError(
            f"bounds has the cause {unknown[0]!r}, which is not among those of the rates: {', '.join(rates.causes)}. "
            "Read both from the same file, without --cause-groups."
        )
    return {name: [rates.causes.index(OTHER if name in unknown else name)] for name in named}
