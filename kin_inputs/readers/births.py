"""Whose sex a table of births gives: the parent's or the child's."""

import re

import numpy as np
import pandas as pd

from kin_inputs.rates import SEXES
from kin_inputs.readers.labels import BOTH
from kin_inputs.readers.layout import Layout
from kin_inputs.readers.notes import CHECK

_SAME_AGES = 0.5  # fathers are years older than mothers, but boys' mothers are as old as girls'


def by_parent(layout: Layout, records: pd.DataFrame) -> pd.DataFrame:
    """The records, without births by the child's sex, and without the zeros of a sex whose births are in a total."""
    for quantity in ("births", "fx"):
        rows = records[(records.quantity == quantity) & (records.start >= 0)]
        if rows.empty or not rows.sex.isin(SEXES).any():
            continue
        totals = rows.groupby("sex").value.sum()
        if totals.get(BOTH, 0) > 0 and not any(totals.get(sex, 0) for sex in SEXES):
            layout.notes.append(f"only its rows for both sexes have {quantity}, which are taken as women's.")
            records = records[(records.quantity != quantity) | (records.sex == BOTH)]
        elif quantity == "births" and all(totals.get(sex, 0) > 0 for sex in SEXES):
            records = _without_sex_of_child(layout, records, rows, totals)
    return records


def _without_sex_of_child(layout: Layout, records: pd.DataFrame, rows: pd.DataFrame, totals: pd.Series) -> pd.DataFrame:
    ages = (rows.value * rows.start).groupby(rows.sex).sum() / totals
    if abs(ages["male"] - ages["female"]) > _SAME_AGES:
        return records
    words = " ".join([layout.table.title, *layout.table.written]).lower()
    of_mothers = re.search(r"mother|mutter|madre|mère", words) and "father" not in words
    adds_up = np.isclose(totals.get(BOTH, 0), totals["female"] + totals["male"], rtol=0.01)
    if not (of_mothers or adds_up or layout.kind.startswith("a Eurostat")):
        if 1.02 < totals["male"] / totals["female"] < 1.12:
            layout.notes.append(
                f"{CHECK}the column of sex. It is read as the parent's sex, but it looks like the child's. If it is "
                "the child's, name the column of ages 'age of mother'."
            )
        return records
    layout.notes.append("its column of sex is the child's, so boys and girls are counted together.")
    births = records.quantity == "births"
    if BOTH in totals:
        return records[~births | (records.sex == BOTH)]
    return records.assign(
        stratum=records.stratum.mask(births, records.stratum + records.sex), sex=records.sex.mask(births, BOTH)
    )
