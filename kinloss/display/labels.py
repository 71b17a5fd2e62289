"""What kin, causes and counts are called in figures and reports."""

import re
from collections.abc import Sequence
from itertools import pairwise

from kin_inputs.kin import SELECTED, THROUGH_UNIONS, kin_types
from kin_inputs.question import Question
from kin_inputs.rates import ALL, Rates

METHOD_NAMES = {"poisson": "Poisson", "binomial": "Binomial", "negative_binomial": "Negative binomial"}
METHOD_LABELS = {
    "matrix": "Matrix model",
    "simulated": "Simulated",
    "exact": "Exact",
    "product": "Product",
} | METHOD_NAMES
MEASURE_NAMES = {"living": "living", "deaths": "deaths in the year", "cumulative_deaths": "cumulative deaths"}
QUANTILES = {"lowest": 0.025, "lower": 0.25, "median": 0.5, "upper": 0.75, "highest": 0.975}
_WORDS = {
    "nieces_nephews": "nieces and nephews",
    "aunts_uncles": "aunts and uncles",
    "grandnieces_grandnephews": "grandnieces and grandnephews",
    "great_aunts_uncles": "great-aunts and uncles",
    "cousins_children": "cousins' children",
    "parents_cousins": "parents' cousins",
    "maternal_half_siblings": "maternal half-siblings",
    "paternal_half_siblings": "paternal half-siblings",
} | {name: name.replace("_", "-") for name in THROUGH_UNIONS}
_FEMALE = {
    " and nephews": "",
    " and grandnephews": "",
    " and uncles": "",
    "children": "daughters",
    "parents'": "mother's",
    "parents": "mother",
    "siblings": "sisters",
}
MEASURE_LABELS = {
    "living": "Living kin",
    "deaths": "Deaths in the year",
    "cumulative_deaths": "Deaths since Focal's birth",
}


def kin_label(name: str, question: Question) -> str:
    """A kin group or type in words. A one-sex model has daughters, not children."""
    if name in (ALL, SELECTED):
        return loss_label(name)
    types = kin_types(name)
    words = _words(types[0].kin)
    if len(question.sexes) == 1:
        for both, female in _FEMALE.items():
            words = words.replace(both, female)
    if len(types) == 1 and (branch := types[0].branch):
        # The child of an older aunt need not be older than Focal.
        words = f"{branch} {words}" if types[0].down == 1 else f"{words}, {branch} branch"
    return words.capitalize()


def kin_name(name: str, question: Question) -> str:
    """The same in the plural, for the middle of a sentence."""
    return re.sub("(mother|partner)$", r"\1s", kin_label(name, question).lower())


def listed(items: Sequence[object]) -> str:
    *others, last = map(str, items)
    # A name such as "aunts and uncles" needs the comma, to show where it starts.
    return f"{', '.join(others)}{',' * (' and ' in others[-1] + last)} and {last}" if others else last


def loss_label(name: str) -> str:
    """The kin of a row of bereavement in words, which may be such as ``mother`` or ``close_kin``."""
    return {ALL: "All kin", SELECTED: "All these kin"}.get(name) or _words(name).capitalize()


def parent_label(name: str) -> str:
    """The same where `parents` stands beside `both_parents`, and means at least one of them."""
    return "Either parent" if name == "parents" else loss_label(name)


def _words(name: str) -> str:
    return _WORDS.get(name, name.replace("great_", "great-").replace("_", " "))


def cause_label(cause: str) -> str:
    return "Any cause" if cause == ALL else cause


def count_label(measure: str, cause: str = ALL) -> str:
    return MEASURE_LABELS[measure] + ("" if cause == ALL else f", from {cause}")


def points(share: float) -> str:
    """A difference between shares in percentage points, with its sign. What rounds to 0 is +0.0."""
    return f"{round(100 * share, 1) + 0.0:+.1f}"


def view_labels(question: Question) -> list[str]:
    """A name for each period or cohort. Fixed rates have one, which is empty."""
    return [f"year {year}" for year in question.periods] or [f"cohort {year}" for year in question.cohorts] or [""]


def names_year(name: str, year: int) -> bool:
    """Whether the rates' name ends in this one year, as usa-2003 does."""
    return bool(re.search(rf"(?<!\d[-_–])(?<!\d){year}$", name))


def late_age(question: Question, ages: tuple[int, ...]) -> int:
    """The age to show first: of `ages`, the nearest to 80, or as far through a shorter life."""
    wanted = min(80, 0.8 * question.rates.n_ages * question.rates.step)
    return min(ages, key=lambda age: abs(age - wanted))


def far_apart(ages: tuple[int, ...]) -> bool:
    """Whether a line through these ages would suggest values that were not computed."""
    return len(ages) == 1 or max(later - age for age, later in pairwise(ages)) > 10


def births_words(rates: Rates) -> str:
    """How the model has births."""
    step = "each year" if rates.step == 1 else f"in each step of {rates.step} years"
    if rates.staged.parity:
        return f"at most one birth {step}, with a chance that depends on parity"
    return f"a Poisson number of births {step}" + ", at the rate of the stage" * (rates.stages is not None)


def stages_words(rates: Rates) -> str:
    """The stages and the step, or nothing for single years of age alone."""
    stages = rates.stages and ("parity" if rates.stages.parity else f"{len(rates.stages)} stages")
    return "".join(f", {words}" for words in (stages, f"steps of {rates.step} years" * (rates.step > 1)) if words)
