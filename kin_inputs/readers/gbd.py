"""Exports of the Global Burden of Disease study's results tool."""

from collections.abc import Iterable, Mapping
from itertools import compress

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from kin_inputs.errors import InputError
from kin_inputs.rates import ALL
from kin_inputs.readers.gbd_causes import CHILDREN, ONLY_IN, OPTIONAL, PARENTS, RENAMED
from kin_inputs.readers.headers import UNNAMED, Column
from kin_inputs.readers.labels import BOTH, key
from kin_inputs.readers.layout import CauseList, Layout
from kin_inputs.readers.notes import CHECK, some_of
from kin_inputs.readers.table import Table

GBD = "a GBD export"
_EXACT = 1e-5  # GBD scales its causes to add up, and exports them unrounded
_METRICS = {"number": "deaths", "rate": "mx", "percent": "share"}


def gbd(table: Table) -> Layout | None:
    position = table.find("val")
    if position is None or table.find("metric", "metricname", "metricid") is None:
        return None
    if not all(table.find(name, name + "name") is not None for name in ("measure", "metric", "age", "cause")):
        raise InputError(f"{table.name} lacks the names of its measures, ages or causes. Export it with names.")
    if table.find("rei", "reiname") is not None:
        raise InputError(f"{table.name} holds deaths by risk factor, which overlap. Export causes of death.")
    deaths = table.column("measurename", "measure").map(key) == "deaths"
    if not deaths.any():
        raise InputError(f"{table.name} has no rows whose measure is Deaths. Export that measure.")
    table = table.rows(deaths, "measures other than Deaths are left out.")
    table = table.rows(table.column("metricname", "metric").map(key).isin(_METRICS), "other metrics are left out.")
    labels = {name: table.column(name + "name", name) for name in ("age", "sex", "cause", "year")}
    labels["cause"] = labels["cause"].groupby(labels["cause"].map(key)).transform("first")  # one spelling of each
    labels["quantity"] = table.column("metricname", "metric").map(lambda metric: _METRICS[key(metric)])
    layout = Layout(table, GBD, labels, {position: Column(UNNAMED)})
    layout.per = labels["quantity"].map(lambda quantity: 1e5 if quantity == "mx" else 1.0)
    lower, upper = table.find("lower"), table.find("upper")
    layout.bounds = None if lower is None or upper is None else (lower, upper)
    return layout


def place_causes(layout: Layout, grid: pd.DataFrame) -> None:
    """Say how an export's causes nest. `grid` has a column for each, and a row for each age, sex, year and metric."""
    names = _by_key(name for name in grid if name != ALL)
    parents = dict(PARENTS)
    unknown = [found for found in names if found not in parents and not _is_aggregate(found)]
    values = grid.rename(columns={name: found for found, name in names.items()})
    for found, above in _placed_by_numbers(values, unknown).items():
        parents[found] = above
        layout.notes.append(
            f"{names[found]} isn't in the hierarchy that kinloss knows. Its numbers show it to be "
            f"{'a cause of its own' if above == ALL else f'part of {names[above]}'}."
        )
    known = layout.causes = CauseList(unplaced={name for found, name in names.items() if found not in parents})
    known.parents = nesting(names.values(), parents)
    levels = {name: len(_ancestors(found, parents)) + 1 for found, name in names.items()}
    placed = set(names.values()) - known.unplaced
    opened = {known.parents.get(name) for name in placed if levels[name] == 2}
    known.usual = {name for name in placed if name not in known.parents or levels[name] == 2} - opened
    known.missing = _missing(ALL, set(names), _not_expected(grid))
    strange = sorted(names[found] for found in unknown if found not in parents)
    if strange:
        layout.notes.append(
            f"{CHECK}the place of {some_of(strange, 5, '; ')} among GBD's causes is unknown. Unless named in "
            "--keep-causes, its deaths count under whichever cause includes them, or as other."
        )
    # Beside the finer levels, an unknown cause may be a new one or a sum of others. Only a total can hold it.
    fine = any(levels[name] > 2 for name in placed if name not in known.parents)
    known.partial = bool(known.missing or (strange and fine))


def nesting(causes: Iterable[str], parents: Mapping[str, str] = PARENTS) -> dict[str, str]:
    """For each of these causes, the narrowest of the others that includes it."""
    names = _by_key(causes)
    around = {name: [above for above in _ancestors(found, parents) if above in names] for found, name in names.items()}
    return {name: names[line[0]] for name, line in around.items() if line}


def _by_key(causes: Iterable[str]) -> dict[str, str]:
    return {RENAMED.get(key(name), key(name)): name for name in causes}


def _is_aggregate(found: str) -> bool:
    """Whether it is one of GBD's sums across the hierarchy, such as Total cancers."""
    return found.startswith("total")


def _ancestors(found: str, parents: Mapping[str, str]) -> list[str]:
    line = []
    while (found := parents.get(found, ALL)) != ALL:
        line.append(found)
    return line


def _not_expected(grid: pd.DataFrame) -> set[str]:
    """The causes that a whole export may lack, given its sexes and years."""
    sexes = set(grid.index.unique("sex"))
    absent = {cause for cause, sex in ONLY_IN.items() if sexes.isdisjoint({sex, BOTH})}
    return {*OPTIONAL, *absent, *["covid19"] * int(grid.index.unique("last").max() < 2020)}


def _missing(above: str, present: set[str], spared: set[str]) -> list[str]:
    """The broadest causes within `above` of which the export has nothing."""
    missing = []
    for cause in CHILDREN.get(above, ()):
        if (found := key(cause)) not in present | spared:
            opened = any(found in _ancestors(other, PARENTS) for other in present)
            missing += _missing(found, present, spared) if opened else [cause]
    return missing


def _placed_by_numbers(values: pd.DataFrame, unknown: list[str]) -> dict[str, str]:
    """The parent of each unknown cause that, alone or with others, is just what a cause's known parts leave of it."""
    known = [found for found in values if found in PARENTS or found == ALL]
    left = {found: values[found].to_numpy().copy() for found in known}
    for found in set(known) - {ALL}:
        if above := next((a for a in [*_ancestors(found, PARENTS), ALL] if a in left), None):
            left[above] -= values[found].to_numpy()
    parents: dict[str, str] = {}
    for above, rest in left.items():
        whole = values[above].to_numpy()
        slack = _EXACT * whole
        fitting = [u for u in unknown if u not in parents and values[u].any() and (values[u] <= rest + slack).all()]
        if fitting:
            parts = values[fitting].to_numpy()
            scale = np.where(whole > 0, whole, 1)
            for used in (np.ones(len(fitting), bool), nnls(parts / scale[:, None], rest / scale)[0] > 0.5):
                if (np.abs(parts[:, used].sum(axis=1) - rest) <= slack).all():
                    parents |= dict.fromkeys(compress(fitting, used), above)
                    break
    return parents
