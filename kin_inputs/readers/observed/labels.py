"""The labels of a row of observations: which kin were counted, and whose."""

import math
import re
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from kin_inputs.errors import InputError, choice, did_you_mean
from kin_inputs.kin import HALF_KIN, kin_groups, kin_types
from kin_inputs.observations import BOTH, EVERY, Counted, Focals, Span
from kin_inputs.rates import ALL
from kin_inputs.readers.ages import with_ends
from kin_inputs.readers.labels import ALL_AGES, key, parse_age, parse_ages, parse_sex, parse_years, plain
from kin_inputs.readers.observed.columns import Columns

Label = TypeVar("Label")

_LABELS = ("kin", "measure", "age_focal", "year", "cohort", "born", "sex_focal", "focal", "cause", "sex_kin", "age_kin")
_MEASURES = {
    **dict.fromkeys(("living", "alive", "surviving"), "living"),
    "deaths": "deaths",
    **dict.fromkeys(("cumulativedeaths", "dead", "everlost"), "cumulative_deaths"),
}
_OF_ONE_SEX = {
    "parents": ("mother", "father"),
    "children": ("daughter", "son"),
    "siblings": ("sister", "brother"),
    "grandparents": ("grandmother", "grandfather"),
    "grandchildren": ("granddaughter", "grandson"),
    "aunts_uncles": ("aunt", "uncle"),
    "nieces_nephews": ("niece", "nephew"),
}
_SEXED = {
    word: (kin, sex) for kin, two in _OF_ONE_SEX.items() for word, sex in zip(two, ("female", "male"), strict=True)
}
_SINGULAR = {"child": "children", "grandchild": "grandchildren"} | {
    word: f"{word}s" for word in ("parent", "grandparent", "sibling", "cousin")
}
_PARENTS = {"mother": "female", "father": "male", "parent": ""}
_ANYONE = ("", "all", "any", "anyone", "everyone")
_YES_OR_NO = dict.fromkeys(("yes", "y", "true", "1", "10", "x", "fit"), True) | dict.fromkeys(
    ("", "no", "n", "false", "0", "00", "test"), False
)
_MISSING = re.compile(r"(?i)|na|nan|n/a|\.|null|none")


def row_labels(columns: Columns, *, respondents: bool) -> list[tuple[Counted, Focals, bool] | None]:
    """For each row: what is counted, for whom, and whether it is marked for fitting. None if its age is missing."""
    if columns.has("year"):
        columns.leave("cohort", "born")
    cells = pd.DataFrame({role: columns.text(role) for role in (*_LABELS, "half_kin", "fit")})
    if not respondents:
        _continue_rows(cells)
    cells = cells.mask(cells.apply(lambda column: column.str.fullmatch(_MISSING)), "")
    linked = np.nan_to_num(columns.numbers("linked"), nan=1.0)
    columns.refuse((linked <= 0) | (linked > 1), "linked", "but it must be a share above 0 and at most 1.")
    ages, ages_of_kin = spans(cells.age_focal), spans(cells.age_kin)

    def labels(row: Mapping[str, str], share: float) -> tuple[Counted, Focals, bool] | None:
        if respondents and not row["age_focal"]:
            return None
        counted = _counted(row, _span("age_kin", row["age_kin"] or "all", ages_of_kin | {"all": EVERY}), share)
        sex, of_parents = _focal(row["sex_focal"], row["focal"])
        born = _year("born", row["born"])
        # Someone born during a year is aged 0 at the start of the next.
        cohort = _year("cohort", row["cohort"]) if born is None else born + 1
        focals = Focals(_span("age_focal", row["age_focal"], ages), sex, _year("year", row["year"]), cohort)
        return counted._replace(of_parents=of_parents), focals, _one_of("fit", row["fit"], _YES_OR_NO, "yes or no")

    known: dict[tuple[object, ...], tuple[Counted, Focals, bool] | None] = {}
    rows = list(zip(*(cells[role].tolist() for role in cells), linked.tolist(), strict=True))
    for line, row in zip(columns.lines, rows, strict=True):
        if row not in known:
            try:
                known[row] = labels(dict(zip(map(str, cells), row, strict=False)), row[-1])
            except InputError as error:
                raise InputError(f"{columns.name}, line {line}: {error}") from None
    return [known[row] for row in rows]


def spans(cells: pd.Series, *, of_counts: bool = False) -> dict[str, Span | None]:
    """Each label as its first and last whole number, or None if it has none. A bare number stands for itself.

    Ages may meet, as 40-45 and 45-50 do, but a range of counts always includes its second number.
    """
    texts = {text: re.sub(r"(?i)^\[(\d+), ?inf\)$", r"\1+", text) for text in cells.unique()}
    ages = {text: parse_age(text) for text in texts.values()} if of_counts else parse_ages(texts.values())

    def span(age: tuple[float, float] | None) -> Span | None:
        if age is None or age[0] < 0:
            return EVERY if age == ALL_AGES else None
        first, end = age[0], age[0] + 1 if math.isnan(age[1]) else age[1]
        return None if first % 1 or (math.isfinite(end) and end % 1) else (first, end - 1)

    return {text: span(ages[tidied]) for text, tidied in texts.items()}


def looks_grouped(cells: pd.Series) -> bool:
    """Whether three or more bare ages run in fives or tens, as the starts of groups would."""
    bare = [age[0] for age in parse_ages(cells.unique()).values() if age and math.isnan(age[1])]
    starts = np.array(bare)
    return len(bare) > 2 and bool((with_ends(starts, starts * np.nan, last_open=False) > starts + 1).any())


def _continue_rows(cells: pd.DataFrame) -> None:
    """A row that names no kin continues the one above, as under merged cells, and takes its other labels too."""
    continued = cells.kin == ""
    for role in cells:
        cells[role] = cells[role].mask(continued & (cells[role] == "")).ffill().fillna("")


def _counted(row: Mapping[str, str], age_kin: Span, linked: float) -> Counted:
    word = re.sub(r"[\s_-]+(?:and|&|or)[\s_-]+|/", "_", plain(row["kin"]).strip(" ."))
    if not word:
        raise InputError("kin is empty. Name the kin, such as siblings, or remove the row if it holds no data.")
    kin, implied = _SEXED.get(word.removesuffix("s"), (_SINGULAR.get(word, word), BOTH))
    groups = list(kin_groups(types := kin_types(kin)))
    stated = _parsed("sex_kin", row["sex_kin"], parse_sex, "female, male or both") or implied
    if implied not in (BOTH, stated) and stated != BOTH:
        raise InputError(f"the kin is {row['kin']!r}, but sex_kin is {stated}. Correct one of them.")
    measure = _one_of("measure", row["measure"], _MEASURES, "living, deaths (in a year) or cumulative_deaths")
    cause = ALL if key(row["cause"]) in ("", "all", "allcauses", "any", "total") else row["cause"]
    if measure == "living" and cause != ALL:
        raise InputError(f"the cause is {cause!r}, but the living have none. Leave it empty.")
    if linked < 1 and len(groups) > 1:
        raise InputError("linked is for one kind of kin at a time, since each kind has other links.")
    name = ALL if types == kin_types() else ",".join(groups[:-1] or groups)
    half_kin = row["half_kin"] and choice("half_kin", row["half_kin"].lower(), HALF_KIN)
    return Counted(name, measure, cause, stated if implied == BOTH else implied, age_kin, False, linked, half_kin)


def _focal(sex_focal: str, focal: str) -> tuple[str, bool]:
    """Focal's sex, and whether she is a parent. Either column may say ``mothers``."""
    words = [key(text).removesuffix("s") for text in (sex_focal, focal)]
    if words[1] not in (*_PARENTS, *_ANYONE):
        raise InputError(f"focal is {focal!r}, but it must be mothers, fathers, parents or all.")
    stated = "" if words[0] in _PARENTS else _parsed("sex_focal", sex_focal, parse_sex, "female, male or both")
    sexes = {stated, *(_PARENTS.get(word) for word in words)} - {"", None}
    if len(sexes) > 1:
        raise InputError(f"sex_focal is {sex_focal!r}, but focal is {focal!r}. Correct one of them.")
    either = BOTH if "parent" in words else ""
    return next(iter(sexes), None) or either, any(word in _PARENTS for word in words)


def _span(role: str, text: str, known: Mapping[str, Span | None]) -> Span:
    if (span := known.get(text)) is None:
        raise InputError(f"{role} is {repr(text) if text else 'empty'}. Write whole years, as 45, 45-49 or 65+.")
    return span


def _year(role: str, text: str) -> int | None:
    """A span of years, such as a survey's, stands for its middle."""
    years = _parsed(role, text, parse_years, "a year such as 2018")
    return None if years is None else (sum(years) + 1) // 2


def _parsed(role: str, text: str, parse: Callable[[str], Label | None], wanted: str) -> Label | None:
    if text and parse(text) is None:
        raise InputError(f"{role} is {text!r}, but it must be {wanted}.")
    return parse(text) if text else None


def _one_of(role: str, text: str, known: Mapping[str, Label], wanted: str) -> Label:
    if key(text) not in known:
        hint = did_you_mean(text, (value for value in known.values() if isinstance(value, str))) if text else ""
        raise InputError(f"{role} is {repr(text) if text else 'empty'}, but it must be {wanted}.{hint}")
    return known[key(text)]
