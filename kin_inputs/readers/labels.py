"""Ages, years and sexes as people write them."""

import math
import re
import unicodedata
from functools import lru_cache

BOTH = "both"
UNSTATED = ""

# An age is (start, end), the end excluded. A bare number has a NaN end: its neighbours tell its width.
Age = tuple[float, float]
ALL_AGES: Age = (-1.0, -1.0)
UNKNOWN_AGE: Age = (-2.0, -2.0)

_SEXES = {
    "female": "f w female females woman women girls fem femme femmes mujer mujeres frauen weiblich",
    "male": "m male males man men boys homme hommes hombre hombres manner mannlich",
    BOTH: "both bothsexes total all allsexes persons t b combined",
}
_SEX_OF = {word: sex for sex, words in _SEXES.items() for word in words.split()}
_NAMED_AGES = {
    **dict.fromkeys(("total", "totals", "tot", "all", "allages", "agestandardized"), ALL_AGES),
    **dict.fromkeys(("ns", "notstated", "unknown", "unk", "unknownornotstated"), UNKNOWN_AGE),
    "earlyneonatal": (0.0, 7 / 365),
    "lateneonatal": (7 / 365, 1 / 12),
    "neonatal": (0.0, 1 / 12),
    "postneonatal": (1 / 12, 1.0),
}
_NUMBER = r"(\d{1,9})(?:[.,]0+)?"
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—−"), "-")


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Letters and digits alone, in lower case and without accents, for comparing names."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def parse_sex(text: str) -> str | None:
    return _SEX_OF.get(key(text))


def sex_named_in(text: str) -> str | None:
    """The one sex that a title or a file's name mentions, as in ``Females``, ``mxF5`` or ``m_HFC``."""
    words = re.findall(r"female|(?<![a-z])(?:pop)?males?(?![a-z])|women|(?<![a-z])men(?![a-z])", text.lower())
    found = {"female" if word in ("female", "women") else "male" for word in words}
    if short := re.match(r"(?:mx|pop|e0)([FM])(?![a-oq-z])|([fm])(?:ltper|_HFC)", text):
        found.add(_SEX_OF[(short[1] or short[2]).lower()])
    return found.pop() if len(found) == 1 else None


@lru_cache(maxsize=4096)
def parse_age(text: str) -> Age | None:
    if named := _NAMED_AGES.get(key(text)):
        return named
    text = unicodedata.normalize("NFKC", text).translate(_DASHES).lower()
    unit = "days" if "day" in text else "months" if "month" in text else "years"
    text = re.sub(r"years?|yrs?|months?|days?|\bold\b|\baged?\b|\bof\b|\s", "", text)
    if bare := re.fullmatch(_NUMBER, text):
        return (float(bare[1]), math.nan) if unit == "years" else None
    if span := re.fullmatch(rf"{_NUMBER}(?:-|to){_NUMBER}", text):
        start, end = float(span[1]), float(span[2]) + 1
    elif span := re.fullmatch(rf"\[{_NUMBER},{_NUMBER}\)", text):
        start, end = float(span[1]), float(span[2])
    elif over := re.fullmatch(rf"{_NUMBER}(?:\+|plus|(?:and|or|&)(?:over|older|above|more))|(?:>=|≥){_NUMBER}", text):
        start, end = float(over[1] or over[2]), math.inf
    elif under := re.fullmatch(rf"(?:<|under|lessthan){_NUMBER}", text):
        start, end = 0.0, float(under[1])
    elif under := re.fullmatch(rf"{_NUMBER}(?:-|(?:and|or)(?:under|younger|less))|(?:<=|≤){_NUMBER}", text):
        start, end = 0.0, float(under[1] or under[2]) + 1
    else:
        return None
    return (_in_years(start, unit), _in_years(end, unit)) if start < end else None


def _in_years(count: float, unit: str) -> float:
    if unit == "days":
        return 1 / 12 if count == 28 else count / 365  # GBD's 28 days are its first month
    return count / 12 if unit == "months" else count


def age_label(start: float, end: float) -> str:
    if end == math.inf:
        return f"{start:g}+"
    return f"{start:g}-{end - 1:g}" if end > start + 1 else f"{start:g}"


def parse_years(text: str) -> tuple[int, int] | None:
    """The first and last year of ``2003``, ``X2003``, ``1959+``, ``2003-07-01`` or ``1950-1955``."""
    text = re.sub(r"^(\d{4}) (\d{4})$", r"\1-\2", text.translate(_DASHES)).replace(" ", "")
    text = re.sub(r"^([12])[,.\s](?=\d{3}$)", r"\1", text)  # as a spreadsheet formats any number
    if one := re.fullmatch(r"[XxYy]?(\d{1,4})(?:[.,]0+|[+*-]|\(provisional.*\))?", text):
        return int(one[1]), int(one[1])
    if date := re.fullmatch(r"(\d{4})-\d\d-\d\d(?:T?00:00:00)?", text):
        return int(date[1]), int(date[1])
    if (span := re.fullmatch(r"[Xx]?(\d{4})(?:[-._/]|to)(\d{4})", text)) and span[1] <= span[2]:
        return int(span[1]), int(span[2])
    return None
