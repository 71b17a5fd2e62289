"""What a column's name means."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from kin_inputs.readers.labels import (
    BOTH,
    OLDER_AGES,
    UNKNOWN_AGE,
    UNSTATED,
    key,
    parse_age,
    parse_sex,
    parse_years,
    plain,
    without_code,
)
from kin_inputs.readers.vocabulary import KEYS, PHRASES, QUANTITIES

UNNAMED = "value"  # numbers whose quantity the title, the file's name or the option must tell
IGNORED = "ignore"  # the role of a column that the user wants left out
UNWANTED = "other"  # a life table's columns that nothing needs, such as d(x)
# Ways to give the same thing, the rates first.
ALTERNATIVES = (("px", "qx", "mx", "deaths", "lx"), ("fx", "percent_fx", "births"))
COUNTS = ("deaths", "births", "population")
WITHOUT_AGE = ("tfr", "sex_ratio", "female_share")

_AGE_PHRASE = re.compile(
    r"(by |exact |genaues |vollendetes )?(age|alter|edad|idade) "
    r"(of|at (last|death)|in|reached|revolu|atteint|de la|der)\b"
)
_FILLERS = ("number", "nombre", "anzahl", "of", "de", "year", "annee", "jahr", "ano")  # as in "Number of women"
_SYMBOL = re.compile(r"[(\[]n?([A-Za-z])(?:x|\(x\))[)\]]|(?<![A-Za-z])([A-Za-z])\(x(?:, ?n)?\)|^n?([A-Za-z])x - ")
_NO_ESTIMATE = re.compile(r"error|margin|lower|upper|bound|confidence|varian|deviation|\b(se|sd|ci|log|ln|logit)\b")
ROLES = (*(label for label in KEYS if label != "group"), *QUANTITIES, "female", "male", IGNORED)
_KEY_OF = {word: name for name, words in KEYS.items() for word in words.split()}
_QUANTITY_OF = {word: name for name, words in QUANTITIES.items() for word in words.split()}
_PER = re.compile(
    r"(?:per|\bpour|\bpor|\bje)[\s_.]*(?:1((?:[\s,.']?0)+)(k?)|(thousand|mille?\b|million))|(‰)", re.IGNORECASE
)
_UNIT = re.compile(
    r"(?:\bin[ _])?(?:thousands|(millions)|\bthousand\b|\btausend\b|\bmilliers\b)|"
    r"(?:\bin |\bx ?|× ?)1[,. ]?000s?\b(?![,. ]?0)|(?:^|(?<=[(\[]))1?[,. '’]?000s?(?=$|[)\]])|(?<!\d)['’]000s?\b|"
    r"(?<![\d,.])(?<!\d )(?:1,?)?000s\b",
    re.IGNORECASE,
)
_PER_PHRASE = re.compile(r"(?i)(?<![a-z])per[\s_.\d].*|‰|%")
_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]|[*†]")
_YEARS = re.compile(r"(?:\bX|(?<![\d,]))(?:1[6-9]|2[01])\d\d(?:-\d\d-\d\d| ?(?:[-–/_]|to) ?(?:\d{4}|\d\d))?(?!\d)")
_IN_R = {"pf": ("px", "female"), "pm": ("px", "male"), "ff": ("fx", "female"), "fm": ("fx", "male")}
_IN_R |= {"mxB": ("mx", BOTH), "popB": ("population", BOTH)}
RATE_OF = {"deaths": "mx", "births": "fx"}


class Column(NamedTuple):
    """A column of numbers. Its name may also give the sex, year or age of all of them."""

    quantity: str
    sex: str = UNSTATED
    year: str = ""
    age: str = ""
    per: float = 1.0
    unit: float = 1.0
    cause: str = ""

    def with_facts_of(self, other: "Column") -> "Column":
        """This column, with whatever it leaves open taken from another name for it."""
        facts = zip(self, other, Column(UNNAMED), strict=True)
        both = Column._make(theirs if ours == blank else ours for ours, theirs, blank in facts)
        return both._replace(quantity=RATE_OF.get(both.quantity, both.quantity)) if both.per > 100 else both


@lru_cache(maxsize=4096)
def key_named(name: str) -> str | None:
    """``age``, ``year``, ``sex``, ``cause``, ``country`` or ``group``, if the column holds such labels."""
    if corner := re.fullmatch(r"(\w+) ?[/\\] ?(\w+)", name):  # GEO/TIME: what runs down, and what runs across
        return _KEY_OF.get(key(corner[1])) if key(corner[2]) in _KEY_OF else None
    code = re.match(r"[A-Z_]+(?=: )|", name)
    forms = (name, _BRACKETS.sub("", name), code[0] if code else "")
    named = next(filter(None, (_KEY_OF.get(key(form)) for form in forms)), None)
    return named or ("age" if _AGE_PHRASE.match(plain(forms[1])) else None)


def stated_per(text: str) -> float:
    """1000 for a name or title that says ``per 1,000``; 1 if it says nothing."""
    if not (found := _PER.search(text)):
        return 1.0
    if found[1]:
        return 10.0 ** min(found[1].count("0") + 3 * len(found[2]), 12)
    return 1e6 if (found[3] or "").lower() == "million" else 1e3


def stated_unit(text: str) -> float:
    """1000 for a name or title that says ``in thousands``; 1 if it says nothing."""
    found = _UNIT.search(_PER.sub("", text))
    return 1.0 if not found else 1e6 if found[1] else 1e3


def is_person_years(name: str) -> bool:
    """Whether a name is a life table's Lx, which differs from lx by its capital alone."""
    return re.match(r"n?L\(?x", name) is not None


def states_unit(text: str) -> bool:
    return "%" in text or stated_per(text) != 1 or stated_unit(text) != 1


@lru_cache(maxsize=4096)
def column_named(name: str) -> Column | None:
    """What a name says of the numbers under it, be it a short one, a phrase or several facts in a row."""
    return _short_name(name) or _long_name(name)


def columns_named(header: Sequence[str]) -> dict[int, Column]:
    """The columns of numbers. Where a name can mean two things, the names beside it decide."""
    columns = {position: column for position, name in enumerate(header) if (column := _short_name(name))}
    rates = ("px", "qx", "mx")
    names = {name.replace("(x)", "x"): position for position, name in enumerate(header)}
    if {"qx", "Dx", "Mx", "Nx"} <= set(names):  # an actuary's commutation functions and annuities
        columns |= {names[name]: Column(UNWANTED) for name in ("Dx", "Mx", "Nx", "Ax", "ax") if name in names}
    if "Ex" in names and "Qx" in names:  # a life table whose names all have capitals
        columns[names["Ex"]] = Column("ex")
    for letter in "pq":
        if letter in names and not _has(columns, *ALTERNATIVES[0]):
            columns[names[letter]] = Column(f"{letter}x")
    if "f" in names and "m" not in names and _has(columns, *rates) and not _has(columns, "fx"):
        columns[names["f"]] = Column("fx")
    longer = {
        position: column
        for position, name in enumerate(header)
        if position not in columns and (column := _long_name(name))
        if column.quantity not in rates or not _has(columns, *rates)
        if column.quantity == UNNAMED or not _has(columns, column.quantity)
    }
    columns |= longer
    if any(column.quantity == "lx" and not is_person_years(header[p]) for p, column in columns.items()):
        columns |= {position: Column(UNWANTED) for position in columns if is_person_years(header[position])}
    return dict(sorted(columns.items()))


def _has(columns: dict[int, Column], *quantities: str) -> bool:
    return any(column.quantity in quantities for column in columns.values())


def _units(name: str) -> Column:
    per = 100.0 if "%" in name else stated_per(name)
    return Column(UNNAMED, per=per, unit=stated_unit(name) if per == 1 else 1.0)


@lru_cache(maxsize=4096)
def _short_name(name: str) -> Column | None:
    if len(name) > 200 or key_named(name) or re.search(r"\w [A-Za-z]\(x", name):  # its symbol says more
        return None
    if name in ("Dx", "Ex", "Nx"):  # in lower case, dx and ex are columns of a life table
        return Column("deaths" if name == "Dx" else "population")
    if name in _IN_R:
        return Column(*_IN_R[name])
    if (years := parse_years(name)) and years[0] >= 1000:
        return Column(UNNAMED, year=name)
    if sex := parse_sex(name):
        return Column(UNNAMED, sex) if len(key(name)) > 1 or sex != BOTH else None
    if (age := parse_age(name)) and (0 <= age[0] <= 130 or age in (UNKNOWN_AGE, OLDER_AGES)):
        return Column(UNNAMED, age=name)
    if _YEARS.search(name) and not _YEARS.search(_BRACKETS.sub("", name)):
        name = _YEARS.sub("", name)
    bare = _UNIT.sub("", _PER_PHRASE.sub("", _BRACKETS.sub("", name)))
    for text in (name, bare):
        if (quantity := _QUANTITY_OF.get(key(text))) and not _YEARS.search(name):
            sex = next(filter(None, (parse_sex(part) for part in _BRACKETS.findall(name))), None)
            return Column(quantity, sex or UNSTATED).with_facts_of(_units(name))
    for word in ("females", "female", "males", "male", "women", "men", "total", "f", "m"):
        for rest in (key(bare).removeprefix(word), key(bare).removesuffix(word)):
            if rest != key(bare) and (quantity := _QUANTITY_OF.get(rest)) and not _YEARS.search(name):
                return Column(quantity, parse_sex(word) or UNSTATED).with_facts_of(_units(name))
    return None


@lru_cache(maxsize=4096)
def _long_name(name: str) -> Column | None:
    if len(name) > 200 or key_named(name) or _NO_ESTIMATE.search(plain(name)):
        return None
    years = [year for year in _YEARS.findall(name) if parse_years(year)]
    rest = _UNIT.sub("", _PER_PHRASE.sub("", _YEARS.sub("", without_code(name)))).replace("_", " ")
    rest = re.sub(r"(?i)both sexes", "both", _BRACKETS.sub(lambda part: part[0] * bool(parse_sex(part[0])), rest))
    words = re.findall(r"[\w+<-]+", re.sub(r"\bd['’]", "", rest))
    telling = [word for word in words if (len(word) > 1 or word in "FM") and word.lower() != "all"]
    sexes = {word: sex for word in telling if (sex := parse_sex(word))}
    if len(years) > 1 or len(set(sexes.values())) > 1:
        return None
    facts = _units(name)._replace(sex=next(iter(sexes.values()), UNSTATED), year=years[0] if years else "")
    rest = plain(" ".join(word for word in words if word not in sexes and word != "-"))
    if symbol := _SYMBOL.search(name):
        letter = symbol[1] or symbol[2] or symbol[3]
        letter = letter.lower() if letter in "PQM" else letter
        return Column(f"{letter}x" if letter in "pqmlea" else UNWANTED).with_facts_of(facts)
    rest = "" if all(word in _FILLERS for word in rest.split()) else rest
    if short := _short_name(rest) if rest else Column(UNNAMED) if sexes or years else None:
        return short.with_facts_of(facts)
    if (aged := re.fullmatch(r"([a-z ]+?) ?(\d.*)", rest)) and key(aged[1]) in _QUANTITY_OF and parse_age(aged[2]):
        return Column(_QUANTITY_OF[key(aged[1])], age=aged[2]).with_facts_of(facts)
    quantity = next((found for found, pattern in PHRASES.items() if re.search(pattern, rest)), None)
    return Column(quantity).with_facts_of(facts) if quantity else None


def header_score(cells: list[str]) -> int:
    """How many of a row's cells are names of columns; 0 if the row can't be a header."""
    if cells[0] and not any(cells[1:]):
        return 0
    if any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", cell) and not parse_years(cell) for cell in cells):
        return 0
    keys = [found for cell in cells if len(cell) < 200 and (found := key_named(cell))]
    columns = list(columns_named(cells).values())
    named = [column for column in columns if column.quantity != UNNAMED or not (column.year or column.age)]
    years = [column for column in columns if column.year]
    filled = sum(map(bool, cells))
    if len(years) >= max(1 if "age" in keys else 2, filled - len(keys) - 2) and len(set(years)) == len(years):
        return len(keys) + len(years)
    if {"kin", "agefocal"} <= set(map(key, cells)):  # someone's table of means
        return filled
    if any(pair <= set(map(key, cells)) for pair in ({"from", "to"}, {"mother", "child"})):  # chances of stages
        return filled
    if "notes" in map(key, cells) and named:  # CDC WONDER names its columns in many ways
        return filled
    score = len(keys) + len(columns if keys else named)
    if (keys or any(column.quantity != UNNAMED for column in named)) and score >= 2:
        is_title = re.search(r"\w by \w", cells[0]) is not None  # Deaths by region, age, sex
        return 1 if is_title else score
    if "age" in keys and filled >= 2:
        return int(not any(re.search(r"\w by \w", cell) for cell in cells))
    # R's row names and some offices' labels have no heading.
    across = len({column.age for column in columns} - {""}) == filled > 4
    return int(not cells[0] and (bool(named) or across or cells[1:2] in (["x"], ["V1"])))
