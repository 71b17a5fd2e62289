"""Figures that no human population has had, which suggest that a file was misread."""

import numpy as np

from kin_inputs.indicators import life_expectancy, survivorship, total_fertility
from kin_inputs.rates import Rates
from kin_inputs.readers.notes import CHECK, spans


def doubts(rates: Rates) -> list[str]:
    """A sentence for each implausible figure."""
    closed = survivorship(rates)[..., -1] * (rates.survival[..., -1] == 0)
    columns = "that the column is px, qx or mx as named, in the right unit and for every age"
    checks = (
        ("e0", life_expectancy(rates), 15, 100, columns),
        ("TFR", total_fertility(rates), 0.5, 12, "the unit of fertility, and that no ages are missing"),
        ("share of births reaching the closed last age", closed, 0, 0.2, "that mortality runs to old age"),
        ("share of births", rates.female_share[:, None], 0.4, 0.6, "that it is a share, not a sex ratio"),
    )
    found = []
    for name, values, low, high, advice in checks:
        for sex, series in zip(rates.sexes, values.T, strict=False):
            if len(rows := np.flatnonzero((series < low) | (series > high))):
                when = f" in {spans(rates.years[row] for row in rows)}" if rates.years else ""
                found.append(
                    f"{CHECK}{advice}: the {sex} {name} is {series[rows[0]]:.3g}{when}, which is implausible "
                    f"(outside {low:g} to {high:g})."
                )
    return found
