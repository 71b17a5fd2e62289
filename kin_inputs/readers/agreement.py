"""A file checks its own reading: its ex, lx, mx, TFR and totals must agree with what was read from it."""

from decimal import Decimal
from typing import NoReturn

import numpy as np

from kin_inputs.errors import InputError
from kin_inputs.life_table import OLD_AGE
from kin_inputs.rates import ALL, Floats
from kin_inputs.readers.ages import Schedule
from kin_inputs.readers.catalog import Block, Catalog, Year
from kin_inputs.readers.headers import IGNORED, is_person_years
from kin_inputs.readers.notes import CHECK, IMPORTANT, Notes

_E0_NOTED, _E0_REFUSED = 0.2, 0.75  # years; an actuary's e0 counts whole years, and is 0.5 less
_SHARE = 0.03  # of a TFR or a total, which may include a few ages that the table leaves out
_LOG_HAZARD = 0.2  # between mx and qx, which a table may smooth or round apart


def beside(catalog: Catalog, block: Block, quantity: str, year: Year) -> Floats:
    """Another column of the same table, or NaN."""
    for other in catalog.blocks(quantity, [block.sex], year):
        alike = other.source is block.source and len(other.positions) == len(block.positions)
        if alike and np.array_equal(other.total.edges, block.total.edges):
            return other.total.values
    return np.full(len(block.total.values), np.nan)


def _positions(block: Block, quantity: str) -> list[int]:
    columns = block.source.layout.columns.items()
    return [position for position, column in columns if column.quantity == quantity and column.sex in ("", block.sex)]


def _refuse(block: Block, quantity: str, contradiction: str) -> NoReturn:
    table = block.source.layout.table
    ways = dict.fromkeys(table.naming(IGNORED, position) for position in _positions(block, quantity))
    fix = f"give {' '.join(ways)}" if ways else "remove it"
    raise InputError(
        f"{block.place}: {contradiction}. Check the ages, the unit and that {block.quantity} is what its name says. "
        f"If it is the {quantity} that is wrong, {fix}."
    )


def rates_beside(block: Block, survival: Schedule, rates: Floats) -> Floats:
    """The mx beside a table's probabilities, in the right unit. It is refused if they can't be of one table."""
    used = (survival.starts < OLD_AGE) & (survival.values > 0.7) & np.isfinite(survival.edges[1:]) & ~np.isnan(rates)
    implied, stated = -np.log(survival.values[used]).sum(), (rates * np.diff(survival.edges))[used].sum()
    if not implied > 0 or not stated > 0:
        return rates
    per = 10.0 ** max(np.round(np.log10(stated / implied)), 0)  # tables often print mx alone per 1,000
    if abs(np.log(stated / per / implied)) > _LOG_HAZARD or per == 10:
        _refuse(block, "mx", f"its mx is {stated / implied:.3g} times what its {block.quantity} implies")
    return rates / per


def check_life_table(
    block: Block, survival: Floats, survivors: Floats, expected: Floats, year: Year, notes: Notes
) -> None:
    """Compare the survival that was read with the table's own lx and ex."""
    if np.isnan(survivors[0]) and np.isnan(expected[0]):
        return
    starts = np.minimum(block.total.starts.astype(int), len(survival))
    alive = np.cumprod(np.append(1.0, survival))
    names = [block.source.layout.table.header[position] for position in _positions(block, "lx")]
    if survivors[0] > 0 and not any(map(is_person_years, names)):
        gaps = np.nan_to_num(np.abs(survivors / survivors[0] - alive[starts]))
        if gaps.max() > 0.02 + (1 / survivors[0] if survivors[0] >= 10 else 0):
            group = int(gaps.argmax())
            _refuse(
                block,
                "lx",
                f"its {block.quantity} leaves {alive[starts[group]]:.1%} alive at age {starts[group]}, but its lx says "
                f"{survivors[group] / survivors[0]:.1%}",
            )
    if not 0 < expected[0] < 150:  # a larger ex is an exposure
        return
    lived = (alive[:-1] + alive[1:]) / 2
    lived[0] -= (1 - survival[0]) * (0.5 - min(0.05 + 3 * (1 - survival[0]), 0.35))  # as in indicators.life_expectancy
    ours = lived.sum() + (alive[-1] * (1 / (1 - survival[-1]) - 0.5) if survival[-1] < 1 else 0)
    # How long the last group lives is our assumption, so up to there is what can contradict the table.
    last = starts[-1]
    as_theirs = lived[:last].sum() + alive[last] * expected[-1] if expected[-1] >= 0 else ours
    rounding = 0.5 if (expected == np.round(expected)).all() else 0.0
    said = f"its {block.quantity} gives a life expectancy of {ours:.2f}, but its ex says {expected[0]:.2f}"
    if abs(as_theirs - expected[0]) > _E0_REFUSED + rounding:
        _refuse(block, "ex", said)
    if abs(ours - expected[0] - 0.5) < 0.02:
        notes.add(
            f"{block.name}: its column ex is half a year below the life expectancy that its rates give, as if it "
            "counted only whole years lived.",
            year,
        )
    elif abs(ours - expected[0]) > _E0_NOTED + rounding:
        notes.add(
            f"{CHECK}{block.name}: the life expectancy that its rates give is over {_E0_NOTED} years away from its "
            "own ex. Make sure that the right column and unit were read.",
            year,
        )
    else:
        notes.add((f"{block.name}: the life expectancy that its rates give agrees with its own ex."), year)


def _own_total(block: Block) -> float | None:
    """The value in the block's row or column for all ages."""
    totals = block.source.totals
    if totals is None:
        return None
    same = (totals.quantity == block.quantity) & (totals.sex == block.sex) & (totals.cause == ALL)
    rows = totals[same & (totals["first"] == block.period[0]) & (totals["last"] == block.period[1])]
    values = rows.dropna(subset="value").drop_duplicates("stratum").value
    return float(values.sum()) if len(values) else None


def check_total(block: Block, notes: Notes) -> None:
    """Compare deaths, births or people by age with the table's own total."""
    if not (total := _own_total(block)) or block["suppressed"].any():
        return
    given = block.total
    counted = np.nansum(given.values) + block.unknown_age
    unit = max(column.unit for column in block.source.layout.columns.values())
    if abs(counted - total) <= _SHARE * total + unit * np.sqrt(len(given.values)):  # each figure is rounded
        return
    every_age = given.edges[0] == 0 and given.is_open and not np.isnan(given.values).any()
    said = f"its {block.quantity} by age add to {counted:,.0f}, but its total is {total:,.0f}"
    if counted > total or every_age or block.quantity == "births":
        raise InputError(
            f"{block.place}: {said}. Give every age once or, if that is the total of something else, remove it."
        )
    if given.edges[0] == 0:
        notes.add(f"{IMPORTANT}{block.name}: its total includes {block.quantity} at ages that it does not list.")


def check_tfr(catalog: Catalog, block: Block, rates: Floats, year: Year, notes: Notes) -> None:
    """Compare fertility by single age with the table's own TFR, and with its row for all ages."""
    ours = float(rates.sum())
    for other in catalog.blocks("tfr", [block.sex], year) if block.quantity != "percent_fx" else ():
        if other.source is block.source and not np.isnan(other["value"]).all():
            if not _agree(ours, other.number):
                _refuse(
                    block, "tfr", f"its {block.quantity} adds to a TFR of {ours:.4g}, but its own is {other.number:g}"
                )
            notes.add((f"{block.name}: the TFR that its rates add up to agrees with its own."), year)
    if block.quantity == "fx" and (total := _own_total(block)):
        values = block.total.values
        # Offices put the TFR in that row, or the column's sum, or births over all women.
        if not (
            _agree(ours, total)
            or _agree(ours, total * 1000)
            or _agree(np.nansum(values), total)
            or total < np.nanmax(values)
        ):
            raise InputError(
                f"{block.place}: its fx adds to a TFR of {ours:.4g}, but its total is {total:g}. Give every age once "
                "or, if that is the total of something else, remove it."
            )


def _agree(ours: float, theirs: float) -> bool:
    """Whether two TFRs are alike, the file's being rounded and perhaps per 1,000."""
    digit = 10.0 ** min(int(Decimal(f"{theirs:.10g}").as_tuple().exponent), -1)
    return any(abs(ours * per - theirs) <= _SHARE * theirs + digit / 2 for per in (1, 1000))
