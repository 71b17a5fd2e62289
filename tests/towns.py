"""Made-up counts of a town's deaths and births."""

from itertools import pairwise

import numpy as np
import pandas as pd

SINGLE, GROUPED = list(range(12)), [0, 1, 5, 10]


def town(starts=SINGLE, *, people=2000, years=(2000,), seed=0):
    """Short lives, as the keywords of `read_rates`. The last age group is open."""
    rng = np.random.default_rng(seed)
    labels = [f"{a}-{b - 1}" if b > a + 1 else str(a) for a, b in pairwise(starts)]
    keys = {"year": years, "sex": ["female", "male"], "age": [*labels, f"{starts[-1]}+"]}
    table = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    start = np.tile(starts, 2 * len(years))
    table["exposure"] = people
    table["deaths"] = rng.poisson(people * (0.04 + 0.4 * (start / 11) ** 3))
    cancer = rng.binomial(table.deaths, 0.3)
    causes = pd.concat(
        [table.assign(cause="cancer", deaths=cancer), table.assign(cause="rest", deaths=table.deaths - cancer)]
    )
    births = table.assign(births=rng.poisson(people * 0.45 * ((start > 0) & (start < 7)))).drop(columns="deaths")
    return {"mortality": table, "fertility": births.query("sex == 'female'"), "causes": causes.drop(columns="exposure")}


def as_flags(inputs, folder):
    for name, table in inputs.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return [word for name in inputs for word in (f"--{name.replace('_', '-')}", str(folder / f"{name}.csv"))]
