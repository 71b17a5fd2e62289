"""The unit and the date that a table's title gives its numbers."""

import re

import numpy as np

from kin_inputs.errors import InputError
from kin_inputs.readers.headers import COUNTS, stated_per
from kin_inputs.readers.layout import Layout
from kin_inputs.readers.options import Options
from kin_inputs.readers.titles import counted_on, told_unit

_MOST_UNSCALED = {"qx": 1.0, "mx": 2.0, "fx": 2.0}  # a column whose usual values are above this is per something


def settle_units(layout: Layout, mark: str, options: Options) -> None:
    """Give the title's "per 1,000" and "thousands" to the columns that they are about."""
    table, columns = layout.table, layout.columns
    if (per := stated_per(table.title)) != 1:
        for quantity, most in _MOST_UNSCALED.items():
            if positions := [p for p, c in columns.items() if c.quantity == quantity and c.per == 1]:
                values = layout.values(positions, mark)
                if len(values) and np.quantile(values, 0.9) > most:
                    columns |= {position: columns[position]._replace(per=per) for position in positions}
                else:
                    layout.notes.append(
                        f"its title says per {per:,.0f}, but the values of {quantity} are too small for that, so they "
                        "are used as they stand."
                    )
    counts = {column.quantity for column in columns.values() if column.quantity in COUNTS}
    below = [line for line in table.below if re.search(r"(?i)^units?\b|magnitude|\bin (thousands|millions)", line)]
    unit, about = told_unit("\n".join([*map(" ".join, table.above), *below]), counts)
    if unit == 1 or any(column.unit != 1 for column in columns.values()):
        return
    if len(about) > 1 and options.population_unit is None:
        raise InputError(
            f"{table.name}: its title gives a unit of {unit:,.0f}, but not whether for {' or '.join(sorted(about))}. "
            f"If only the population has it, give --population-unit {unit:.0f}; if both do, --population-unit 1 keeps "
            "their ratio."
        )
    if options.population_unit is not None and "population" in about:
        return
    columns |= {p: column._replace(unit=unit) for p, column in columns.items() if column.quantity in about}
    if not about:
        layout.notes.append(f"its title's unit of {unit:,.0f} applies to none of the columns used.")


def settle_date(layout: Layout) -> None:
    """Tell a population on the first or the last day of the year from one in its middle."""
    table = layout.table
    people = [table.header[p] for p, column in layout.columns.items() if column.quantity == "population"]
    if people and not layout.counted_on and len(people) == len(layout.columns):
        years = list(layout.labels["year"].iloc[:1]) if "year" in layout.labels else []
        layout.counted_on = counted_on(" ".join([table.title, *table.header, *years]))
