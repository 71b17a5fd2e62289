"""CDC WONDER's exports of deaths and births."""

import re
from collections import Counter

import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.rates import ALL
from kin_inputs.readers.headers import Column
from kin_inputs.readers.labels import BOTH, key, parse_sex
from kin_inputs.readers.layout import CauseList, Layout
from kin_inputs.readers.notes import IMPORTANT, spans
from kin_inputs.readers.table import Table

# The 113-cause list is in outline order: a row includes those after it, up to the number given.
_INCLUDES = {4: 6, 19: 43, 37: 42, 47: 49, 53: 74, 54: 68, 58: 63, 61: 63, 64: 68, 72: 74, 76: 78, 79: 81}
_INCLUDES |= {82: 86, 93: 95, 97: 101, 105: 107, 112: 123, 113: 116, 117: 123, 124: 126, 127: 129, 131: 133}
_ADDED_LATER = {136: 3, 137: 18}
_SHORT_NAMES = {"heart": 54, "cancer": 19, "stroke": 70, "chronic_respiratory": 82, "alzheimers": 52}
_SHORT_NAMES |= {"accidents": 112, "diabetes": 46, "suicide": 124, "homicide": 127, "covid": 137}
_COUNTS = {
    "deaths": "deaths",
    "births": "births",
    "population": "population",
    "femalepopulation": "population",
}
_CAUSE = re.compile(r"icd|cause|injury|drug", re.IGNORECASE)
_EVERYTHING = re.compile(r"\*?All\*?(?: (?!other)[\w /]+)?(?: \(All [\w /]+\))?", re.I)  # All Races, *All* (All Dates)
_SETTING = re.compile(r"title|group by|show |calculate|rate options|population option|standard pop", re.I)


def wonder(table: Table) -> Layout | None:
    counts = {p: _COUNTS[key(name)] for p, name in enumerate(table.header) if key(name) in _COUNTS}
    keys = [key(name) for name in table.header]
    groups = [p for p, name in enumerate(keys) if name + "code" in keys and name != "country"]
    marked = any(line.startswith("Dataset:") for line in table.below) or "notes" in keys
    if not counts or not groups or not marked:
        return None
    births = "births" in counts.values()
    kinds = {position: _kind(table.header[position], births) for position in groups}
    if any(re.match(r"(?i)mcd|multiple cause", table.header[position]) for position in groups):
        raise InputError(
            f"{table.name} lists every cause on a certificate, so a death counts more than once. "
            "Group the export by underlying cause (UCD)."
        )
    causes = [position for position in groups if kinds[position] == "cause"]
    blank = table.cells[groups] == ""
    all_causes = blank[causes].all(axis=1) & ~blank.drop(columns=causes).any(axis=1)
    whole, table = table, table.rows(~blank.any(axis=1) | all_causes)
    layout = Layout(table, "a CDC WONDER export", {}, {p: Column(name) for p, name in counts.items()})
    layout.labels = {kinds[p]: table.cells[p] for p in groups if kinds[p]}  # the finest grouping is the last
    if strata := [position for position in groups if not kinds[position]]:
        layout.strata = table.cells[strata].agg("|".join, axis=1)
        layout.notes.append(f"rows are added up over {', '.join(table.header[p] for p in strata)}.")
    if causes:
        codes = table.cells[keys.index(keys[causes[-1]] + "code")]
        layout.labels["cause"], layout.causes = _causes(table.name, table.cells[causes[-1]], codes)
    layout.causes.sparse = True
    if any(kinds[position] == "age" and "father" in keys[position] for position in groups):
        layout.set_all("sex", "male")
    _read_footer(layout, births)
    _mark_part_years(
        layout, [table.cells[p] for p in groups if re.search("year|month|week", keys[p]) and kinds[p] != "age"]
    )
    if "deaths" in counts.values() and not layout.causes.parents:
        _count_hidden(layout, whole.column("deaths"), blank)
    return layout


def _kind(name: str, births: bool) -> str:
    if re.search(r"(?i)\bages?\b", name) and "gestation" not in name.lower():
        return "age"
    if key(name) in ("sex", "gender") and not births:  # in births it is the child's
        return "sex"
    return "year" if key(name) in ("year", "mmwryear") else "cause" if _CAUSE.search(name) and not births else ""


def _causes(file: str, labels: pd.Series, codes: pd.Series) -> tuple[pd.Series, CauseList]:
    label_of = dict(zip(codes, labels, strict=True))
    if any(code.startswith("GR") and not code.startswith("GR113") for code in label_of):
        raise InputError(
            f"{file} uses a nested list of causes other than the 113-cause list. Group the export by that "
            "list, or by ICD chapter, sub-chapter or code."
        )
    names = {code: re.sub(r"^#|\s*\(\*?[A-Z]\d\d[^()]*\)$", "", text) or ALL for code, text in label_of.items()}
    shared = pd.Series(names).duplicated(keep=False)
    names = {code: f"{name} ({code})" if shared[code] else name for code, name in names.items()}
    known = CauseList(aliases=dict(names))
    rows = {int(code[6:]): name for code, name in names.items() if re.fullmatch(r"GR113-\d{3}", code)}
    for row, name in rows.items():
        around = [top for top, last in _INCLUDES.items() if top < row <= last] or [_ADDED_LATER.get(row, 0)]
        if present := [top for top in around if top in rows]:
            known.parents[name] = rows[max(present)]
    if rows:
        known.aliases |= {short: rows[row] for short, row in _SHORT_NAMES.items() if row in rows}
        rankable = {names[code] for code, text in label_of.items() if text.startswith("#")}
        split = {known.parents.get(name) for name in rankable}
        known.usual = rankable | (set(rows.values()) - set(known.parents) - split - {rows.get(111)})
        known.partial = 111 not in rows  # the residual, which any whole list has
    return codes.map(names), known


def _query(table: Table) -> dict[str, str]:
    """The footer's dataset and parameters, without those that choose everything."""
    query: dict[str, str] = {}
    name = ""
    for line in table.below:
        if line == "---":
            break
        if found := re.match(r"([A-Z0-9][^:;]*):\s*(.*)", line):
            name = found[1]
            query[name] = found[2]
        elif name:
            query[name] += " " + line
    return {name: text for name, text in query.items() if not _EVERYTHING.fullmatch(text)}


def _dates(query: dict[str, str]) -> str:
    return next(
        (text for name, text in query.items() if re.fullmatch(r"(MMWR )?Year(/Month|/Week)?|MMWR Week", name)), ""
    )


def _read_footer(layout: Layout, births: bool) -> None:
    """The query's parameters may be all that names the year and sex, or says that causes were left out."""
    query = _query(layout.table)
    if not (dataset := query.pop("Dataset", "")):
        layout.notes.append("its footer is missing, so it is taken to cover all causes and all people.")
    when = _dates(query)
    if "year" not in layout.labels and not when and "through last" in dataset.lower():
        raise InputError(
            f"{layout.table.name} pools every year of {dataset!r}, and doesn't say which is the last. Export it "
            "again with Year under Group Results By."
        )
    years = sorted({int(year) for year in re.findall(r"\b\d{4}\b", when or dataset)})
    if "year" not in layout.labels and years:
        if when and years != list(range(years[0], years[-1] + 1)):
            raise InputError(f"{layout.table.name} pools years that aren't consecutive. Group it by Year.")
        layout.set_all("year", f"{years[0]}-{years[-1]}")
    if "sex" not in layout.labels and not births:
        layout.set_all("sex", parse_sex(query.get("Sex") or query.get("Gender") or "") or BOTH)
    filters = {name: text for name, text in query.items() if text and not _SETTING.match(name)}
    if any(_CAUSE.search(name) for name in filters) and not births:
        layout.causes.partial = True
        if "cause" not in layout.labels:
            chosen = "; ".join(text for name, text in filters.items() if _CAUSE.search(name))
            layout.set_all("cause", chosen[:80])
        else:  # its totals are those of the chosen causes only
            keep = layout.labels["cause"] != ALL
            layout.table = layout.table.rows(keep)
    if filters:
        listed = ", ".join(f"{name} = {text[:80]}" for name, text in filters.items())
        layout.notes.append(f"the query was limited to {listed}.")


def _mark_part_years(layout: Layout, dates: list[pd.Series]) -> None:
    """Find the years that are still running, or of which only some months or weeks were asked for."""
    texts = {*_dates(_query(layout.table)).split(";"), *(text for column in dates for text in column.unique())}
    dated = {text.strip(): int(years[0]) for text in texts if (years := re.findall(r"\b\d{4}\b", text))}
    layout.part_years = {year for text, year in dated.items() if "partial" in text}
    asked = [text.strip() for text in _dates(_query(layout.table)).split(";")]
    for part, in_a_year in ((r"[A-Z][a-z]{2,3}\.?,? \d{4}", 12), (r"\d{4} Week \d+", 52)):
        counts = Counter(dated[text] for text in asked if re.match(part, text))
        layout.part_years |= {year for year, count in counts.items() if count < in_a_year}
    if provisional := {year for text, year in dated.items() if "provisional" in text}:
        layout.notes.append(f"{IMPORTANT}its counts for {spans(provisional)} are provisional, and may be too low.")


def _count_hidden(layout: Layout, deaths: pd.Series, blank: pd.DataFrame) -> None:
    counts = pd.to_numeric(deaths, errors="coerce")
    total, shown = counts[blank.all(axis=1)].sum(), counts[~blank.any(axis=1)].sum()
    if 0 < total < shown:
        raise InputError(
            f"{layout.table.name}: its rows add to {shown:,.0f} deaths, but its total is {total:,.0f}, so some "
            "count twice. Export it again, by a list of causes that don't overlap."
        )
    if total > shown:
        layout.notes.append(f"{total - shown:,.0f} of its {total:,.0f} deaths are in suppressed rows.")
    elif not total and any(re.match(r"Show Suppressed: False", line) for line in layout.table.below):
        layout.notes.append(
            "it hides its suppressed rows (those with 1 to 9 deaths) and has no total, so those deaths are not counted."
        )
