"""The Human Mortality, Fertility and Cause-of-Death Databases, and the Human Fertility Collection."""

import re

import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.rates import ALL
from kin_inputs.readers.headers import Column
from kin_inputs.readers.labels import BOTH, UNSTATED, key
from kin_inputs.readers.layout import Layout, plain_layout
from kin_inputs.readers.notes import IMPORTANT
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
_PERIOD = {"c": "", "coh": "per", "VH": "RR"}  # in the names of files
_HCD_COLUMN = re.compile(r"([dem])(\d+)(p?)")


def hmd_or_hfd(table: Table) -> Layout | None:
    title = table.title.lower()
    if "last modified" not in title or not re.search(
        r"lexis|parallelogram|cohort fert|\d+x\d+|population size|protocol|mpv", title
    ):
        return None
    if re.search(r"\(cohort|cohort fertility|horizontal parallelogram", title):
        period = re.sub(r"^c(?=[A-Z])|(?<=[fmb]lt)coh|(?<=[a-z])VH", lambda found: _PERIOD[found[0]], table.file)
        raise InputError(
            f"{table.name} holds cohort rates, which follow those born in one year, but period rates are needed. "
            f"Use the period file, {period if period != table.file else 'such as asfrRR.txt or Mx_1x1.txt'}."
        )
    if table.has("year"):
        year = table.column("year")
        after = set(year[~year.str.endswith("-")].str.rstrip("+"))
        before = year.str.endswith("-") & year.str.rstrip("-").isin(after)
        table = table.rows(
            ~before,
            "it has two sets of figures for a year in which the territory changed, and those for the new territory "
            "are used.",
        )
    fertility = re.search("calendar year|fertility|parallelogram", title)
    subject = re.split(r"(?i)last modified", table.title)[0].strip(" ,\t")
    layout = plain_layout(table, f"an {'HFD' if fertility else 'HMD'} file ({subject})")
    if fertility:  # here Total is of birth orders, not of the sexes
        layout.columns = {p: column._replace(sex=UNSTATED) for p, column in layout.columns.items()}
    elif re.search(r"life tables.*total", title):
        layout.set_all("sex", BOTH)
    if table.has("year", "age", "cohort"):
        _join_triangles(layout)
    return layout


def _join_triangles(layout: Layout) -> None:
    """Put together the two birth cohorts that have each age in a year."""
    table = layout.table
    year, age, cohort = (table.column(name) for name in ("year", "age", "cohort"))
    count = cohort.groupby([year, age]).transform("size")
    if count.max() == 1 and "triangle" not in table.title.lower():
        return
    if (lone := (count != 2) & age.str.isdecimal() & cohort.str.isdecimal()).any():
        line = lone.idxmax()
        raise InputError(
            f"{table.name}, line {line}: age {age[line]} in {year[line]} needs two Lexis triangles, but has "
            f"{count[line]}. Use the whole file without --where, or the file of squares (asfrRR.txt, Deaths_1x1.txt)."
        )
    layout.strata = cohort
    if any(column.quantity == "fx" for column in layout.columns.values()):
        layout.per = count.astype(float)
        layout.notes.append(
            f"{IMPORTANT}each age has the mean of its two Lexis triangles' rates. The file asfrRR.txt has the exact "
            "rates by age."
        )
    elif all(column.quantity in ("deaths", "births", "population") for column in layout.columns.values()):
        layout.notes.append("the two Lexis triangles of each age are added up.")
    else:
        raise InputError(f"{table.name} holds rates by Lexis triangle. Use the file of squares, such as Mx_1x1.txt.")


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
    layout.labels["sex"] = _codes(table, "sex").replace({"1": "male", "2": "female", "3": BOTH})
    if table.has("cause"):
        short = table.has("list") and (table.column("list").str.lower() == "short").all()
        codes = _codes(table, "cause")
        numbers = {code: int(m[1]) for code in codes.unique() if (m := re.fullmatch(r"[SILF]?(\d{1,4})", code))}
        if not short or len(numbers) < codes.nunique() or max(numbers.values()) >= len(_HCD_SHORT_LIST):
            numbers = {code: 0 for code in numbers if not numbers[code]}  # another list: its codes stay as they are
        names = {code: _HCD_SHORT_LIST[number] for code, number in numbers.items()}
        layout.labels["cause"] = codes.replace(names)
        layout.causes.aliases = names
    _check_hcd_total(table, found)
    return layout


def _codes(table: Table, name: str) -> pd.Series:
    """A column of codes, without the decimals that a spreadsheet gives to whole numbers."""
    return table.column(name).str.replace(r"(?<=\d)[.,]0+$", "", regex=True)


def _check_hcd_total(table: Table, found: dict[int, re.Match[str]]) -> None:
    """Refuse counts by age that don't add up to the row's own total."""
    opens = {int(match[2]): position for position, match in found.items() if match[3]}
    if not table.has("total") or not opens or any(match[1] == "m" for match in found.values()):
        return
    parts = [p for p, match in found.items() if not match[3] and int(match[2]) < min(opens)] + [opens[min(opens)]]
    ages = table.cells[parts].apply(pd.to_numeric, errors="coerce").sum(axis=1, skipna=False)
    total = pd.to_numeric(table.column("total"), errors="coerce")
    if (off := (ages - total).abs() > 0.02 * total + len(parts) / 2).any():
        line = off.idxmax()
        raise InputError(
            f"{table.name}, line {line}: the ages add to {ages[line]:,.0f}, but the total is {total[line]:,.0f}. "
            "Download the file again, or remove the column total if the counts were changed on purpose."
        )
