"""Ages, years and sexes as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

BOTH = "both"
UNSTATED = ""

# An age is (start, end), the end excluded. A bare number has a NaN end: its neighbours tell its width.
Age = tuple[float, float]
ALL_AGES: Age = (-1.0, -1.0)
UNKNOWN_AGE: Age = (-2.0, -2.0)
OLDER_AGES: Age = (-3.0, math.inf)  # an open group that starts wherever the others stop

_SEXES = {
    "female": "f w female females woman women girls fem femme femmes mujer mujeres frauen weiblich "
    "fmle femmine mulheres feminino vrouwen kvinnor kvinner kvinder naiset",
    "male": "m male males man men boys homme hommes hombre hombres manner mannlich "
    "mle maschi homens masculino mannen menn mænd miehet",
    BOTH: "both bothsexes total all allsexes persons t b combined bothsexescombined btsx insgesamt ensemble "
    "totale totaal ambossexos",
}
_SEX_OF = {word: sex for sex, words in _SEXES.items() for word in words.split()}
_NAMED_AGES = {
    **dict.fromkeys(("total", "totals", "tot", "all", "allages", "agestandardized"), ALL_AGES),
    **dict.fromkeys(("insgesamt", "ensemble", "totale", "totaal", "todaslasedades"), ALL_AGES),
    **dict.fromkeys(("ageunknown", "unknownage", "notdeclared", "notdeclaredage", "unbekannt", "inconnu"), UNKNOWN_AGE),
    **dict.fromkeys(("infant", "infants", "in1styear", "on1styear", "firstyear"), (0.0, 1.0)),
    **dict.fromkeys(("yopen", "openendedageclass"), OLDER_AGES),
    **dict.fromkeys(("ns", "notstated", "unknown", "unk", "unknownornotstated"), UNKNOWN_AGE),
    "earlyneonatal": (0.0, 7 / 365),
    "lateneonatal": (7 / 365, 1 / 12),
    "neonatal": (0.0, 1 / 12),
    "postneonatal": (1 / 12, 1.0),
}
_NUMBER = r"(\d{1,9})(?:[.,]0+)?"
_AGE_WORDS = re.compile(
    r"years?|yrs?|months?|days?|\bold\b|(?<![a-z])age[ds]?(?![a-z])_?|\bof\b|^de\b|jahren?|jahr|jaar|anni|anos?|"
    r"(?<![a-z])(?:ans?|ar)\b|>>|[»歳岁]|\s"
)
_OVER = r"\+|plus|(?:and|or|&)(?:over|older|above|more|up)|und(?:mehr|alter)|(?:et|ou)plus|[yo]mas|eoltre"
_OVER += "|(?:e|ou)mais|ofouder|以上|" + unicodedata.normalize("NFKD", "이상")
_YEAR_MARKS = r"[.,]0+|[+*-]|\*\*|\(provisional.*\)|\(?[pre]\)?|\[YR\d{4}\]"
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—−"), "-")


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Letters and digits alone, in lower case and without accents, for comparing names."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def plain(text: str) -> str:
    """Lower case, without accents, and with one kind of dash."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text).translate(_DASHES).lower()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def without_code(text: str) -> str:
    """The label of ``F: Females``, as SDMX exports write a code with its label."""
    return re.sub(r"^[A-Za-z0-9_-]+: ?(?=\S)", "", text)


def parse_sex(text: str) -> str | None:
    return _SEX_OF.get(key(without_code(text)))


def sex_named_in(text: str) -> str | None:
    """The one sex that a title or a file's name mentions, as in ``Females``, ``mxF5`` or ``m_HFC``."""
    found = sexes_named_in(text)
    return found.pop() if len(found) == 1 else None


def sexes_named_in(text: str) -> set[str]:
    words = re.findall(r"female|(?<![a-z])(?:pop)?males?(?![a-z])|women|(?<![a-z])men(?![a-z])", text.lower())
    found = {"female" if word in ("female", "women") else "male" for word in words}
    stems = (re.sub(r"(?<=lich)e[snr]?$", "", word) for word in re.findall(r"[^\W\d_]{5,}", plain(text)))
    found |= {_SEX_OF[word] for word in stems if word in _SEX_OF and word != "girls"} - {BOTH}
    if short := re.match(r"(?:mx|pop|e0)([FMB])(?![a-oq-z])|([fm])(?:ltper|_HFC)", text):
        found.add(_SEX_OF[(short[1] or short[2]).lower()])
    elif not found and re.search(r"(?i)both[ _]sexes", text):
        found.add(BOTH)
    return found


@lru_cache(maxsize=4096)
def parse_age(text: str, meeting: bool = False) -> Age | None:
    """With `meeting`, a range stops before its second number, as in 0-1, 1-5, 5-10."""
    text = without_code(text)
    if named := _NAMED_AGES.get(key(text)):
        return named
    text = re.sub(r"^y_?(?=\d|[gl][et]\d)|^x(?=\d)", "", plain(text))  # SDMX's Y_GE85, and R's X15
    unit = "days" if "day" in text else "months" if "month" in text else "years"
    text = _AGE_WORDS.sub("", text)
    if bare := re.fullmatch(_NUMBER, text):
        return (float(bare[1]), math.nan) if unit == "years" else None
    if span := re.fullmatch(rf"{_NUMBER}(?:-|to|bis|[ta_]){_NUMBER}", text):
        start, end = float(span[1]), float(span[2]) + (not meeting)
    elif span := re.fullmatch(rf"\[{_NUMBER},{_NUMBER}\)|{_NUMBER}(?:tounder|bisunter|-unter|tot|-<){_NUMBER}", text):
        start, end = float(span[1] or span[3]), float(span[2] or span[4])
    elif over := re.fullmatch(rf"{_NUMBER}(?:{_OVER})|(?:>=|≥|ge){_NUMBER}", text):
        start, end = float(over[1] or over[2]), math.inf
    elif under := re.fullmatch(rf"(?:<|lt|under|lessthan|unter|moinsde|menosde){_NUMBER}", text):
        start, end = 0.0, float(under[1])
    elif under := re.fullmatch(rf"{_NUMBER}(?:-|(?:and|or)(?:under|younger|less))|(?:<=|≤|le){_NUMBER}", text):
        start, end = 0.0, float(under[1] or under[2]) + 1
    else:
        return None
    return (_in_years(start, unit), _in_years(end, unit)) if start < end else None


def parse_ages(texts: Iterable[str]) -> dict[str, Age | None]:
    """A table's labels, read together: only their neighbours tell whether 1-2 is one year of age or two."""
    labels = {text: text for text in texts}
    # Words that begin every label, as in "Population aged 0-4", are no part of the age.
    common = re.split(r"[\d<]", next(iter(labels), ""))[0]
    if (
        len(labels) > 3
        and " " in common
        and all(text.startswith(common) for text in labels)
        and not any(map(parse_age, labels))
    ):
        labels = {text: text.removeprefix(common) for text in labels}
    ages = {text: parse_age(label) for text, label in labels.items()}
    known = {text: age for text, age in ages.items() if age and age[0] >= 0}
    ranges = {
        text: short
        for text, age in known.items()
        if (short := parse_age(labels[text], True)) and short[1] == age[1] - 1 < math.inf
    }
    starts = {start for start, end in known.values() if not math.isnan(end)}
    if sum((end in starts) - (end + 1 in starts) for _, end in ranges.values()) > 0:
        return ages | ranges
    firsts = [start for start, end in known.values() if start == 1 or (start == 0 and not end > 1)]
    if set(firsts) == {1}:  # 0-1 beside 1-4, where nothing else is the first year
        return ages | {text: age for text, age in ranges.items() if age == (0, 1)}
    return ages


def _in_years(count: float, unit: str) -> float:
    if unit == "days":
        return 1 / 12 if count == 28 else count / 365  # GBD's 28 days are its first month
    return count / 12 if unit == "months" else count


def age_label(start: float, end: float) -> str:
    if end == math.inf:
        return f"{start:g}+"
    return f"{start:g}-{end - 1:g}" if end > start + 1 else f"{start:g}"


def parse_years(text: str) -> tuple[int, int] | None:
    """The first and last year of ``2003``, ``X2003``, ``1959+``, ``2003-07-01``, ``1950-1955`` or ``2010/12``."""
    text = re.sub(r"^(\d{4}) (\d{4})$", r"\1-\2", without_code(text).translate(_DASHES)).replace(" ", "")
    text = re.sub(r"^(1(?=.[6-9])|2(?=.[01]))[,.\s](?=\d{3}$)", r"\1", text)  # as a spreadsheet formats any number
    if one := re.fullmatch(rf"[XxYy]?(\d{{1,4}})(?:{_YEAR_MARKS})?", text):
        return int(one[1]), int(one[1])
    if date := re.fullmatch(r"(\d{4})-\d\d-\d\d(?:T?00:00:00)?|\d\d?[./]\d\d?[./](\d{4})", text):
        return int(date[1] or date[2]), int(date[1] or date[2])
    if span := re.fullmatch(r"[Xx]?(\d{4})(?:[-._/]|to)(\d{4})|[Xx]?(\d{4})(?:[-_/]|to)(\d\d)", text):
        first = int(span[1] or span[3])
        last = int(span[2]) if span[2] else first + (int(span[4]) - first) % 100
        if first <= last and (span[2] or last <= first + 10):  # 2018-12 is a month
            return first, last
    return None
