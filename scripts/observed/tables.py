"""The Markdown tables that the scripts beside this print."""

import pandas as pd

from kinloss.observed.models import LABELS


def show(title: str, table: pd.DataFrame, form: str = "{:.3f}") -> None:
    """Print a table, with its index as the first column and models called by their labels."""
    cells = table.map(lambda x: x if isinstance(x, str) else "" if pd.isna(x) else form.format(x).replace("-", "−"))
    header = [table.index.name or "", *(LABELS.get(name, str(name)) for name in table.columns)]
    lines = [header, ["---"] * len(header), *([LABELS.get(name, str(name)), *row] for name, *row in cells.itertuples())]
    print(f"\n{title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines), flush=True)


def by_model(rows: pd.DataFrame, index: str, values: str) -> pd.DataFrame:
    """The mean of a column of observed.csv, with a column for each model."""
    wide = rows.pivot_table(values, index, "model", sort=False)
    return wide[[model for model in LABELS if model in wide]]
