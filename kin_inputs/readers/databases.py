"""The Human Mortality, Fertility and Cause-of-Death Databases, and the Human Fertility Collection."""

import re

import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.rates import ALL
from kin_inputs.readers.headers import Column
from kin_inputs.readers.labels import BOTH, UNSTATED, key
from kin_inputs.readers.layout import Layout, plain_layout
from kin_inputs.readers.table import Table

_HCD_SHORT_LIST = (
    ALL,
    "infectious",
    "neoplasms",
    "blood",
    "endocrine",
    "mental",
    "nervous_system",
    "heart",
    "cerebrovascular",
    "other_circulatory",
    "acute_respiratory",
    "other_respiratory",
    "digestive",
    "skin_musculoskeletal",
    "genitourinary_childbirth",
    "perinatal_congenital",
    "external",
)
_HCD_COLUMN = re.compile(r"([dem])(\d+)(p?)")


def hmd_or_hfd(table: Table) -> Layout | None:
    title = table.title.lower()
    if "last modified" not in title or not re.search(r"lexis|\d+x\d+|population size|protocol|mpv", title):
        return None
    if re.search(r"\(cohort|cohort fertility", title):
        raise InputError(f"{table.name} holds cohort rates, but period rates are needed. Use the period file.")
    if table.has("year"):
        year = table.column("year")
        after = set(year[~year.str.endswith("-")].str.rstrip("+"))
        before = year.str.endswith("-") & year.str.rstrip("-").isin(after)
        table = table.rows(~before, "in a year when the territory changed, the new territory is used.")
    fertility = "calendar year" in title
    subject = re.split(r"(?i)last modified", table.title)[0].strip(" ,\t")
    layout = plain_layout(table, f"an {'HFD' if fertility else 'HMD'} file ({subject})")
    if fertility:  # here Total is of birth orders, not of the sexes
        layout.columns = {p: column._replace(sex=UNSTATED) for p, column in layout.columns.items()}
    elif re.search(r"life tables.*total", title):
        layout.set_all("sex", BOTH)
    return layout


def hfc(table: Table) -> Layout | None:
    if not table.has("year1", "year2", "ageint", "agedef"):
        return None
    for name in ("region", "urban", "origin"):
        if table.has(name) and (whole := table.column(name).isin([".", ""])).any():
            table = table.rows(whole, f"rows by {name} are left out. --where {name}=VALUE chooses them.")
    layout = plain_layout(table, "an HFC file")
    layout.labels["year"] = table.column("year1") + "-" + table.column("year2")
    ages = map(_hfc_age, table.column("age"), table.column("ageint"))
    layout.labels["age"] = pd.Series(ages, table.cells.index, dtype=object)
    layout.age_reached = table.column("agedef").str.upper() == "ARDY"
    return layout


def _hfc_age(age: str, width: str) -> str:
    if width in ("99", "-99"):
        return age + ("+" if width == "99" else "-")
    return f"{age}-{int(age) + int(width) - 1}" if age.isdecimal() and width.isdecimal() else age


def hcd(table: Table) -> Layout | None:
    found = {p: match for p, name in enumerate(table.header) if (match := _HCD_COLUMN.fullmatch(key(name)))}
    if not table.has("year", "sex", "agf") or not found:
        return None
    layout = plain_layout(table, "an HCD file")
    layout.columns = {}
    for position, match in found.items():
        start = int(match[2])
        age = f"{start}+" if match[3] else {0: "0-0", 1: "1-4"}.get(start, f"{start}-{start + 4}")
        quantity = {"d": "deaths", "e": "population", "m": "mx"}[match[1]]
        layout.columns[position] = Column(quantity, age=age, per=1e6 if quantity == "mx" else 1.0)
    layout.labels["sex"] = table.column("sex").replace({"1": "male", "2": "female", "3": BOTH})
    if table.has("cause"):
        short = table.has("list") and (table.column("list").str.lower() == "short").all()
        names = {str(code): name for code, name in enumerate(_HCD_SHORT_LIST if short else [ALL])}
        codes = table.column("cause")
        if not set(codes) <= set(names):
            names = {"0": ALL}  # another edition's list: its codes stay as they are
        layout.labels["cause"] = codes.replace(names)
        layout.causes.aliases = names
    return layout
