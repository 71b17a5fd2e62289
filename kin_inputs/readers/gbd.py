"""Exports of the Global Burden of Disease study's results tool."""

import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.rates import ALL
from kin_inputs.readers.gbd_causes import PARENTS
from kin_inputs.readers.headers import UNNAMED, Column
from kin_inputs.readers.labels import key
from kin_inputs.readers.layout import CauseList, Layout
from kin_inputs.readers.table import Table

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
    table = table.rows(table.column("metricname", "metric").map(key).isin(_METRICS))
    labels = {name: table.column(name + "name", name) for name in ("age", "sex", "cause", "year")}
    labels["quantity"] = table.column("metricname", "metric").map(lambda metric: _METRICS[key(metric)])
    layout = Layout(table, "a GBD export", labels, {position: Column(UNNAMED)})
    layout.per = labels["quantity"].map(lambda quantity: 1e5 if quantity == "mx" else 1.0)
    layout.causes = _hierarchy(labels["cause"])
    lower, upper = table.find("lower"), table.find("upper")
    layout.bounds = None if lower is None or upper is None else (lower, upper)
    return layout


def _hierarchy(labels: pd.Series) -> CauseList:
    """Place each cause under the nearest one in the file that includes it."""
    names = {key(name): name for name in set(labels) if key(name) != "allcauses"}
    known = CauseList(unplaced={name for found, name in names.items() if found not in PARENTS})
    levels = {}
    for found, name in names.items():
        line = []
        while (found := PARENTS.get(found, ALL)) != ALL:
            line.append(found)
        levels[name] = len(line) + 1
        if present := [above for above in line if above in names]:
            known.parents[name] = names[present[0]]
    placed = set(names.values()) - known.unplaced
    opened = {known.parents.get(name) for name in placed if levels[name] == 2}
    known.usual = {name for name in placed if name not in known.parents or levels[name] == 2} - opened
    at_level = [sum(levels[name] == level for name in placed) for level in (1, 2)]
    known.partial = at_level[0] < 3 and at_level[1] < 21  # 21 of the 22 at level 2 cause deaths
    return known
