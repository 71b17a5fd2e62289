"""A glance at a result, for Jupyter. It runs no script, and styles only itself."""

from collections.abc import Iterable
from functools import cache
from html import escape

import pandas as pd
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

from kinloss.display.glance import Block, Verdict


@cache
def templates() -> Environment:
    """The parts that notebooks and the report share."""
    return Environment(
        loader=PackageLoader("kinloss.display", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def notebook_html(verdict: Verdict, blocks: Iterable[Block]) -> str:
    return templates().get_template("notebook.html.j2").render(verdict=verdict, blocks=blocks)


def few_ages(array: xr.DataArray) -> xr.DataArray:
    """At most six ages of Focal, evenly spaced: every twentieth of 0 to 110."""
    size = array.sizes.get("age_focal", 0)
    step = next((step for step in (1, 2, 5, 10, 20) if size <= 6 * step), size // 6 + 1)
    return array.isel(age_focal=slice(None, None, step), missing_dims="ignore")


def html_table(title: str, table: pd.DataFrame, hint: str) -> str:
    """A table of numbers. The classes stop Jupyter from reading a name between dollar signs as mathematics."""
    body = table.to_html(float_format="{:.3f}".format, max_rows=60, border=0)
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b>{body}<small>{hint}</small></div>'
