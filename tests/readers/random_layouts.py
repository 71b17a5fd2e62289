"""Known rates, written in a layout that a seed chooses.

To try many, run ``python -m readers.random_layouts 5000`` in the folder tests.
"""

import csv
import random
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from readers import layouts

from kin_inputs.errors import InputError
from kin_inputs.indicators import life_expectancy
from kin_inputs.readers import read_rates

NAMES = {
    "qx": ["qx", "q(x)", "Probability of dying", "Death probability between age x and x+1 (qx)", "DeathProb"],
    "px": ["px", "p(x)", "Probability of surviving p(x,n)"],
    "mx": ["mx", "nMx", "Death rate", "Central death rate m(x,n)"],
    "lx": ["lx", "Survivors", "Number of survivors l(x)"],
    "deaths": ["Deaths", "Number of deaths"],
    "fx": ["fx", "ASFR", "Fertility rate", "Age-specific fertility rates"],
    "births": ["Births", "Live births"],
    "population": ["Population", "Exposure", "Mid-year population"],
    "ex": ["ex", "e(x)", "Life expectancy"],
    "age": ["age", "Age (years)", "Age group", "AGE", "Alter", "x", "Age at last birthday"],
    "year": ["Year", "Period", "TIME_PERIOD", "REF_DATE"],
    "sex": ["Sex", "Gender", "Geschlecht"],
}
MEASURES = {
    "mortality": [["qx"], ["px"], ["mx"], ["lx"], ["deaths", "population"], ["qx", "lx", "ex"], ["mx", "qx"]],
    "fertility": [["fx"], ["fx"], ["births", "population"]],
    "population": [["population"]],
}
SEXES = [("female", "male"), ("Females", "Males"), ("F", "M"), ("Women", "Men"), ("weiblich", "männlich")]
# How each of the years 2000 and 2001 is written. Periods that overlap stand for their middle years.
YEARS = [
    ("2000", "2001"),
    ("2000", "2001"),
    ("X2000", "X2001"),
    ("2000", "2001 (p)"),
    ("1999-2001", "2000-2002"),
    ("1999/01", "2000/02"),
    ("1999 to 2001", "2000 to 2002"),
    ("2000-07-01", "2001-07-01"),
]
AGES = {  # a single year, a group and an open group, from the first age, the last, and the one after
    "plain": ("{0}", "{0}-{1}", "{0}+"),
    "starts": ("{0}", "{0}", "{0}"),
    "words": ("{0} years", "{0} to {1} years", "{0} years and over"),
    "meeting": ("{0}–{2}", "{0}–{2}", "{0} and over"),
    "codes": ("Y{0}", "Y{0}-{1}", "Y_GE{0}"),
    "intervals": ("[{0},{2})", "[{0},{2})", "{0}+"),
    "German": ("{0} Jahre", "{0} bis unter {2} Jahre", "{0} Jahre und mehr"),
}
EXTRA = {"Source": "register", "Region": "North", "Flag": "", "Revision": "2019", "qx_upper": None, "Weight": None}


@dataclass
class Written:
    role: str
    grouped: bool
    rows: list[list[str]]


def true_values(measure, year, sex, edges):
    def summed(values):
        return np.add.reduceat(values[: edges[-1]], edges[:-1])

    alive = np.cumprod(np.append(1, 1 - layouts.qx(year, sex)))
    people = layouts.people(year, sex)
    lived = np.cumsum(((alive[:-1] + alive[1:]) / 2)[::-1])[::-1]
    return {
        "qx": lambda: 1 - alive[edges[1:]] / alive[edges[:-1]],
        "px": lambda: alive[edges[1:]] / alive[edges[:-1]],
        "mx": lambda: summed(layouts.deaths(year, sex)) / summed(people),
        "lx": lambda: 1e5 * alive[edges[:-1]],
        "ex": lambda: lived[edges[:-1]] / alive[edges[:-1]],
        "deaths": lambda: summed(layouts.deaths(year, sex)),
        "fx": lambda: summed(layouts.fx(year)) / np.diff(edges),
        "births": lambda: summed(layouts.fx(year)) / np.diff(edges) * summed(people),
        "population": lambda: summed(people),
    }[measure]()


def written(seed):
    rng = random.Random(seed)
    role, grouped = rng.choice(["mortality", "mortality", "fertility", "population"]), rng.random() < 0.25
    measures = rng.choice(MEASURES[role])
    edges = layouts.EDGES if grouped else np.arange(112)
    if role == "fertility":
        edges = np.arange(15, 51, 5 if grouped else 1)
    single, group, oldest = AGES[rng.choice(list(AGES))]
    forms = [oldest if end == 111 else group if end > age + 1 else single for age, end in pairwise(edges)]
    ages = [form.format(age, end - 1, end) for form, age, end in zip(forms, edges, edges[1:], strict=False)]
    name = {word: "Col " + word[::-1] if rng.random() < 0.03 else rng.choice(names) for word, names in NAMES.items()}

    # One measure may have a unit, which is stated in one of several places or, for rates, nowhere.
    scaled, titles, scale = measures[-1] if "population" in measures else measures[0], [], 1
    place = rng.choice(["none", "none", "header", "title", "unstated"])
    if place != "none" and scaled in ("qx", "mx", "fx"):
        scale = rng.choice([1000, 1000, 10_000, 100_000])
        unit = rng.choice([f"per {scale:,}", f"per {scale}", f"per {scale:,} people"])
    elif place in ("header", "title") and scaled == "population":
        scale, unit = 1e-3, rng.choice(["thousands", "in thousands", "'000", "x 1,000"])
    if scale != 1 and place == "header":
        name[scaled] += f" ({unit})"
    elif scale != 1 and place == "title":
        titles.append([f"Table 4: {name[scaled]} ({unit})"])

    years = dict(zip(layouts.YEARS, rng.choice(YEARS), strict=True))
    sexes = dict(zip(layouts.SEXES[: 1 if role == "fertility" else 2], rng.choice(SEXES), strict=False))
    with_totals = rng.random() < 0.3 and measures[0] in ("deaths", "births", "population", "fx")
    cells = {}
    for year, when in years.items():
        for sex, who in sexes.items():
            for measure in measures:
                values = true_values(measure, year, sex, edges) * (scale if measure == scaled else 1)
                own = dict(zip(ages, values, strict=True))
                if with_totals:
                    own["Total"] = values @ np.diff(edges) if measure == "fx" else values.sum()
                cells |= {(when, who, name[measure], age): f"{value:.10g}" for age, value in own.items()}
    labels = [name["year"], name["sex"], rng.choice(["Measure", "Indicator"]), name["age"]]
    return Written(role, grouped, titles + arranged(rng, labels, cells) + rng.choice([[], [["Source: made up."]]]))


def arranged(rng, labels, cells):
    """Cells by (year, sex, measure, age), with some of those across the page and the others down it."""
    across = rng.choice([[2], [2], [2], [], [0], [3], [1, 2], [2, 1], [0, 2], [0, 1]])
    down = [axis for axis in range(4) if axis not in across]
    columns = list(dict.fromkeys(tuple(cell[axis] for axis in across) for cell in cells))
    firsts = [column[:1] for column in columns]
    columns.sort(key=lambda column: firsts.index(column[:1]))
    table = {}
    for cell, value in cells.items():
        table.setdefault(tuple(cell[axis] for axis in down), {})[tuple(cell[axis] for axis in across)] = value
    extra = rng.sample(list(EXTRA), rng.choice([0, 0, 1, 2]))
    rows = [
        [*row, *(values[column] for column in columns)]
        + [f"{rng.random():.3f}" if EXTRA[name] is None else EXTRA[name] for name in extra]
        for row, values in table.items()
    ]
    header = [*(labels[axis] for axis in down), *(" ".join(column) or "Value" for column in columns), *extra]
    above = []
    if len(across) == 2 and rng.random() < 0.6:  # a header of two lines, whose upper cells are merged
        upper = [
            column[0] * (column[0] != before[0]) for column, before in zip(columns, [("",), *columns], strict=False)
        ]
        above = [[""] * len(down) + upper]
        header[len(down) : len(down) + len(columns)] = [column[1] for column in columns]
    style = rng.choice(["plain", "plain", "shuffled", "once", "sections", "regions"] + ["plain"] * 2)
    if style == "shuffled":
        rng.shuffle(rows)
    elif style == "once":
        rows = [[row[0] * (row[0] != before[0]), *row[1:]] for row, before in zip(rows, [[""], *rows], strict=False)]
    elif style == "sections" and len(down) > 1:
        parts = {heading: [row[1:] for row in rows if row[0] == heading] for heading, *_ in rows}
        rows = [row for heading, part in parts.items() for row in ([heading], *part)]
        header, above = header[1:], [row[1:] for row in above]
    elif style == "regions" and rng.random() < 0.3:  # which can't be read without a choice
        rows = [[*row, district] for district in ("East", "West") for row in rows]
        header.append("District")
    return [*above, header, *rows]


def outcome(seed, folder):
    """``read`` or ``refused``. A misreading fails an assertion."""
    table, path = written(seed), Path(folder) / "table.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=",;\t"[seed % 3]).writerows(table.rows)
    both = {sex: 1 - layouts.qx(2000, sex) for sex in layouts.SEXES}
    try:
        rates = read_rates(**{"mortality": both, "fertility": layouts.fx(), table.role: path}, years=(2000, 2001))
    except InputError as error:
        return f"refused: {error}"
    expected = {
        name: np.array([[values(year, sex) for sex in layouts.SEXES] for year in layouts.YEARS])
        for name, values in (("qx", layouts.qx), ("population", layouts.people))
    }
    said = f"seed {seed}"
    if table.role == "mortality":
        true = rates.replace(survival=1 - expected["qx"])
        np.testing.assert_allclose(life_expectancy(rates), life_expectancy(true), atol=0.05, err_msg=said)
        if not table.grouped:
            np.testing.assert_allclose(rates.survival[..., 1:], true.survival[..., 1:], atol=1e-5, err_msg=said)
    else:
        true = expected["population"] if table.role == "population" else [[layouts.fx(y)] for y in layouts.YEARS]
        ours = rates.population if table.role == "population" else rates.fertility[:, :1]
        edges = layouts.EDGES[:-1] if table.grouped else layouts.AGES
        sums = (np.add.reduceat(values, edges, axis=-1) for values in (ours, np.array(true)))
        np.testing.assert_allclose(*sums, rtol=1e-6, atol=1e-9, err_msg=said)
    return "read"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(Counter(outcome(seed, scratch).split(":")[0] for seed in range(int(sys.argv[1]))))
