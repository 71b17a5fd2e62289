"""The chance of losing a close relative within a window of years: exactly, and by the papers' formulas.

Most of the exact values follow from means. A mother or father dies once, so the mean is the chance, and the
two are independent. A living Focal's births are Poisson, and so are the deaths among them. Only siblings need
generating functions, because they share a mother whose age and death shape how many there are.

With stages, births are not Poisson, and Focal's being alive at the end of a window tells about the years before.
So generating functions give every value. The two parents are still independent.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.counts import Count
from kin_inputs.kin import kin_types
from kin_inputs.losses import MEMBERS, RELATIVES, Cohort, Losses
from kin_inputs.question import Question
from matrix_model.generating import Generator, Group, check_question
from matrix_model.projection import chance_of_dying, product_hazard, summed
from matrix_model.recursion import Recursion

_OF_ORIGIN = {"siblings": "siblings", "close_kin": "parents,siblings"}
_WHOLE = {"siblings": "siblings", "children": "children", "close_kin": "parents,siblings,children"}


def probabilities(losses: Losses) -> dict[str, Floats]:
    """`exact`, `product` and `binomial`, each (view, kin, cause, sex of Focal, age of Focal), or NaN.

    `product` is 1 − Π (1 − q)^k over relatives' ages and the window's years (Abrams et al., equations 8–11).
    `binomial` gives each parent the chance d / 2, where d is their mean deaths (Schlüter et al., section 2).
    """
    check_question(losses.question)
    deaths, hazards = (dict(zip(RELATIVES, sums, strict=True)) for sums in _in_windows(losses))
    exact = _from_means(losses, deaths) if losses.question.rates.stages is None else _with_stages(losses)
    of_parents, binomial = two_parents(exact["mother"], exact["father"])
    exact |= of_parents
    shape = deaths["mother"].shape
    product = {
        kin: -np.expm1(-sum(hazards[name] for name in MEMBERS[kin])) for kin in losses.kin if kin != "both_parents"
    }
    methods = {"exact": exact, "product": product, "binomial": binomial}
    return {
        method: np.stack([np.broadcast_to(known.get(kin, np.nan), shape) for kin in losses.kin], axis=1) + 0.0
        for method, known in methods.items()
        if set(known) & set(losses.kin)
    }


def _from_means(losses: Losses, deaths: dict[str, Floats]) -> dict[str, Floats]:
    exact = {parent: np.minimum(deaths[parent], 1) for parent in ("mother", "father")}
    exact["children"] = -np.expm1(-deaths["children"])
    # These kin don't depend on Focal's sex, and are independent of her children.
    groups = {kin: types for kin, types in _OF_ORIGIN.items() if kin in losses.kin}
    exact |= _by_generating_function(losses, groups, ["female"]) if groups else {}
    if "close_kin" in exact:
        exact["close_kin"] = _either(exact["close_kin"], exact["children"])
    return exact


def _with_stages(losses: Losses) -> dict[str, Floats]:
    groups = {kin: types for kin, types in _WHOLE.items() if kin in losses.kin}
    exact = _by_generating_function(losses, groups, losses.focal_sexes) if groups else {}
    for parent, sex in zip(("mother", "father"), losses.question.sexes, strict=False):
        exact |= _by_generating_function(losses, {parent: "parents"}, losses.focal_sexes, sex)
    return {"father": 0 * exact["mother"]} | exact


def two_parents(mother: Floats, father: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The chances of losing either parent and both: exact, then binomial.

    The binomial is too low for either, and too high for both, by ((mother − father) / 2)².
    """
    each = (mother + father) / 2
    return (
        {"parents": _either(mother, father), "both_parents": mother * father},
        {"parents": _either(each, each), "both_parents": each * each},
    )


def _either(first: Floats, second: Floats) -> Floats:
    return first + second - first * second


def _in_windows(losses: Losses) -> Floats:
    """Yearly sums added along each cohort's life: (deaths or hazard, relative, view, cause, sex, age)."""
    yearly = np.stack([_yearly(losses, sex) for sex in losses.focal_sexes], axis=-2)
    sums = np.empty((losses.shape[0], losses.shape[-1], *yearly.shape[1:-1]))
    for cohort in losses.cohorts():
        first = int(cohort.ages[0]) if cohort.first_age is None else cohort.first_age
        ages = np.arange(first, cohort.ages[-1] + 1)
        # Every year before the data is like the first, whose kin are those of its stable population.
        lived = yearly[np.maximum(cohort.birth_row + ages, 0), ..., ages]
        sums[cohort.views, cohort.places] = (lived if cohort.first_age is None else lived.cumsum(0))[
            cohort.ages - first
        ]
    return sums.transpose(2, 3, 0, 4, 5, 1)


def _yearly(losses: Losses, focal_sex: str) -> Floats:
    """Σ k q and −Σ k log(1 − q) in every year up to the last: (year, which, relative, cause, age of Focal)."""
    question = losses.lived(focal_sex)
    recursion = Recursion(question)
    groups = [[kin.kin == name for kin in question.types] for name in ("parents", "siblings", "children")]
    n_causes, ages = len(losses.causes), np.arange(question.ages[-1] + 1)
    years = []
    for year, living in recursion.years(int(losses.rows[-1])):
        if year < 0:
            continue
        q = chance_of_dying(question, year, n_causes)
        by_type = recursion.answer(summed(living, np.concatenate([q, product_hazard(q)], axis=-1)), year, ages)
        parents, siblings, children = (by_type[members].sum(axis=0).swapaxes(0, 1) for members in groups)
        sums = np.array([parents[0], parents[1:].sum(axis=0), siblings.sum(axis=0), children.sum(axis=0)])
        years.append(sums.reshape(len(RELATIVES), len(ages), 2, n_causes).transpose(2, 0, 3, 1))
    return np.array(years)


def _by_generating_function(
    losses: Losses, groups: dict[str, str], focal_sexes: Sequence[str], sex_kin: str | None = None
) -> dict[str, Floats]:
    """1 − G(0) for the deaths in each group of kin: (view, cause, sex of Focal, age of Focal)."""
    types = [kin_types(names) for names in groups.values()]
    found = np.stack([_any_death(losses, losses.lived(sex), types, sex_kin) for sex in focal_sexes], axis=-2)
    return dict(zip(groups, found, strict=True))


def _any_death(losses: Losses, question: Question, groups: Sequence[Group], sex_kin: str | None) -> Floats:
    """(group, view, cause, age of Focal). Focal is alive at the start of the window's last year."""
    # Under fixed rates all cohorts are alike, so those whose windows start at one age are worked together.
    alike: dict[tuple[int, int | None], list[Cohort]] = defaultdict(list)
    for cohort in losses.cohorts():
        alike[cohort.birth_row if question.periods else 0, cohort.first_age].append(cohort)
    if question.periods:
        born = tuple(question.rates.years[0] + row * question.rates.step for row, _ in alike)
        question = question.replace(periods=(), cohorts=born)
    measure = "deaths" if losses.since is None else "cumulative_deaths"
    counts = [Count(measure, sex=sex_kin, cause=cause).weights(question) for cause in losses.causes]
    generator, found = Generator(question), np.empty((len(groups), losses.shape[0], losses.shape[-1], len(counts)))
    for view, ((_, first_age), cohorts) in enumerate(alike.items()):
        views, places, ages = np.concatenate([(c.views, c.places, c.ages) for c in cohorts], axis=1)
        at = np.repeat(ages, len(counts))
        windowed = [replace(count, since=first_age or 0) for count in counts]
        which, zero = np.arange(len(at)) % len(counts), np.full(len(at), -1 + 0j)
        values = generator.evaluate(
            groups, windowed, view if question.cohorts else 0, which, at, zero, to_year_end=True
        )
        found[:, views, places] = np.clip(-values.real, 0, 1).reshape(len(groups), -1, len(counts))
    return found.swapaxes(2, 3)
