"""What a column's name means."""

import re
from functools import lru_cache
from typing import NamedTuple

from kin_inputs.readers.labels import UNSTATED, key, parse_age, parse_sex, parse_years

UNNAMED = "value"  # numbers whose quantity the title, the file's name or the option must tell
IGNORED = "ignore"  # the role of a column that the user wants left out
WITHOUT_AGE = ("tfr", "sex_ratio", "female_share")

_KEYS = {
    "age": "age ages x agex agegroup agegroups agegrp agename agegroupname ageyears ageinyears ageclass "
    "ageofmother mothersage ageoffather ardy edad alter",
    "year": "year years time period calendaryear yr year1 yearid ano annee jahr",
    "sex": "sex gender sexname sexo sexe geschlecht",
    "cause": "cause causes causename causeofdeath cod",
    "country": "country countryname location locationname name area countryorarea countrycode code cntry "
    "popname iso3 iso3code iso2 iso2code locid locationid",
    "group": "group causegroup",
}
_QUANTITIES = {
    "px": "px npx 1px pxn survival survivalprobability probabilityofsurviving probabilityofsurvival",
    "qx": "qx nqx 1qx qxn probabilityofdying probabilityofdeath deathprobability",
    "mx": "mx nmx 1mx mxn deathrate deathrates mortalityrate mortalityrates centraldeathrate asdr asmr",
    "ax": "ax nax",
    "lx": "lx survivors",
    "deaths": "deaths death numberofdeaths deathcount",
    "population": "population pop exposure exposures personyears",
    "fx": "fx nfx asfr fertility fertilityrate fertilityrates agespecificfertilityrate birthrate",
    "percent_fx": "pasfr percentasfr",
    "tfr": "tfr totalfertility totalfertilityrate",
    "births": "births livebirths numberofbirths",
    "share": "share shares proportion fraction percent",
    "female_share": "femaleshare",
    "sex_ratio": "srb sexratio sexratioatbirth",
    "parent_ages": "parentages",
    UNNAMED: "value val rate",
}
ROLES = (*(label for label in _KEYS if label != "group"), *_QUANTITIES, IGNORED)
_KEY_OF = {word: name for name, words in _KEYS.items() for word in words.split()}
_QUANTITY_OF = {word: name for name, words in _QUANTITIES.items() for word in words.split()}
_PER = re.compile(r"per[\s_.]*(?:1((?:[\s,.']?0)+)(k?)|(thousand|mille|million))|(‰)", re.IGNORECASE)
_THOUSANDS = re.compile(r"thousands|\b1?[,']?000s?\b", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]|[*†]")


class Column(NamedTuple):
    """A column of numbers. Its name may also give the sex, year or age of all of them."""

    quantity: str
    sex: str = UNSTATED
    year: str = ""
    age: str = ""
    per: float = 1.0
    unit: float = 1.0


def key_named(name: str) -> str | None:
    """``age``, ``year``, ``sex``, ``cause``, ``country`` or ``group``, if the column holds such labels."""
    return _KEY_OF.get(key(name)) or _KEY_OF.get(key(_BRACKETS.sub("", name)))


def stated_per(text: str) -> float:
    """1000 for a name or title that says ``per 1,000``; 1 if it says nothing."""
    if not (found := _PER.search(text)):
        return 1.0
    if found[1]:
        return 10.0 ** min(found[1].count("0") + 3 * len(found[2]), 12)
    return 1e6 if (found[3] or "").lower() == "million" else 1e3


def states_unit(text: str) -> bool:
    return "%" in text or stated_per(text) != 1 or _THOUSANDS.search(text) is not None


@lru_cache(maxsize=4096)
def column_named(name: str) -> Column | None:
    if len(name) > 200 or key_named(name):
        return None
    if name in ("Dx", "Ex", "Nx"):  # in lower case, dx and ex are columns of a life table
        return Column("deaths" if name == "Dx" else "population")
    if (years := parse_years(name)) and years[0] >= 1000:
        return Column(UNNAMED, year=name)
    if sex := parse_sex(name):
        return Column(UNNAMED, sex) if len(key(name)) > 1 or sex != "both" else None
    if (age := parse_age(name)) and 0 <= age[0] <= 130:
        return Column(UNNAMED, age=name)
    per = 100.0 if "%" in name else stated_per(name)
    unit = 1e3 if per == 1 and _THOUSANDS.search(name) else 1.0
    plain = re.sub(r"(?i)(?<![a-z])per[\s_.\d].*|‰|%", "", _BRACKETS.sub("", name))
    for text in (name, plain):
        if quantity := _QUANTITY_OF.get(key(text)):
            sex = next(filter(None, (parse_sex(part) for part in _BRACKETS.findall(name))), None)
            return Column(quantity, sex or UNSTATED, per=per, unit=unit)
    for word in ("females", "female", "males", "male", "women", "men", "total", "f", "m"):
        for rest in (key(plain).removeprefix(word), key(plain).removesuffix(word)):
            if rest != key(plain) and (quantity := _QUANTITY_OF.get(rest)):
                return Column(quantity, parse_sex(word) or UNSTATED, per=per, unit=unit)
    return None


def header_score(cells: list[str]) -> int:
    """How many of a row's cells are names of columns; 0 if the row can't be a header."""
    keys = [found for cell in cells if len(cell) < 200 and (found := key_named(cell))]
    columns = [column for cell in cells if cell and (column := column_named(cell))]
    named = [column for column in columns if not column.year and not column.age]
    years = [column.year for column in columns if column.year]
    filled = sum(map(bool, cells))
    if len(years) >= max(1 if "age" in keys else 2, filled - len(keys) - 2) and len(set(years)) == len(years):
        return len(keys) + len(years)
    if {"kin", "agefocal"} <= set(map(key, cells)):  # someone's table of means
        return filled
    if any(pair <= set(map(key, cells)) for pair in ({"from", "to"}, {"mother", "child"})):  # chances of stages
        return filled
    if "notes" in map(key, cells) and named:  # CDC WONDER names its columns in many ways
        return filled
    if not keys and not any(column.quantity != UNNAMED for column in named):
        return 0
    score = len(keys) + len(columns if keys else named)
    return score if score >= 2 or ("age" in keys and filled >= 2) else 0
