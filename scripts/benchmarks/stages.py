"""What stages cost, against the same rates by age alone."""

from functools import partial

from benchmarks.measuring import Rows, seconds

import kinloss

FAMILIES = 524_288


def families() -> Rows:
    cases = {
        "Age alone": kinloss.example("usa-2003"),
        "With parity": kinloss.example("usa-2003", parity="usa"),
        "With health, by which mortality differs": kinloss.example("usa-2003-health"),
    }
    runs = [partial(kinloss.simulate, one, families=FAMILIES, timing="consistent", threads=1) for one in cases.values()]
    costs = [taken / run().lives for taken, run in zip(seconds(*runs), runs, strict=True)]
    rows = [[name, f"{1e-6 / cost:.1f}", f"{cost / costs[0]:.2f}"] for name, cost in zip(cases, costs, strict=True)]
    return [["Families on the US example, one thread", "Million lives a second", "A life's cost"], *rows]
