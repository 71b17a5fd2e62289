"""The chance of losing a close relative within a window of years: exactly, and by the papers' formulas.

Most of the exact values follow from means. A mother or father dies once, so the mean is the chance, and the
two are independent. A living Focal's births are Poisson, and so are the deaths among them. Only siblings need
generating functions, because they share a mother whose age and death shape how many there are.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from kin_inputs.counts import Count
from kin_inputs.kin import kin_types
from kin_inputs.losses import MEMBERS, RELATIVES, Cohort, Losses
from kin_inputs.rates import Floats
from matrix_model.generating import Generator
from matrix_model.projection import chance_of_dying, product_hazard, summed
from matrix_model.recursion import Recursion


def probabilities(losses: Losses) -> dict[str, Floats]:
    """`exact`, `product` and `binomial`, each (view, kin, cause, sex of Focal, age of Focal), or NaN.

    `product` is 1 − Π (1 − q)^k over relatives' ages and the window's years (Abrams et al., equations 8–11).
    `binomial` gives each parent the chance d / 2, where d is their mean deaths (Schlüter et al., section 2).
    """
    deaths, hazards = (dict(zip(RELATIVES, sums, strict=True)) for sums in _in_windows(losses))
    mother, father = np.minimum(deaths["mother"], 1), np.minimum(deaths["father"], 1)
    exact = {"mother": mother, "father": father, "children": -np.expm1(-deaths["children"])}
    of_parents, binomial = two_parents(mother, father)
    exact |= of_parents
    if "siblings" in losses.kin:
        exact["siblings"] = _by_generating_function(losses, "siblings")
    if "close_kin" in losses.kin:
        exact["close_kin"] = _either(_by_generating_function(losses, "parents,siblings"), exact["children"])
    product = {
        kin: -np.expm1(-sum(hazards[name] for name in MEMBERS[kin])) for kin in losses.kin if kin != "both_parents"
    }
    methods = {"exact": exact, "product": product, "binomial": binomial}
    return {
        method: np.stack([np.broadcast_to(known.get(kin, np.nan), mother.shape) for kin in losses.kin], axis=1) + 0.0
        for method, known in methods.items()
        if set(known) & set(losses.kin)
    }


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


def _by_generating_function(losses: Losses, kin: str) -> Floats:
    """1 − G(0) for the deaths of `kin`, who don't depend on Focal's sex: (view, cause, 1, age of Focal)."""
    question = losses.lived("female")
    # Under fixed rates all cohorts are alike, so those whose windows start at one age are worked together.
    alike: dict[tuple[int, int | None], list[Cohort]] = defaultdict(list)
    for cohort in losses.cohorts():
        alike[cohort.birth_row if question.periods else 0, cohort.first_age].append(cohort)
    if question.periods:
        question = question.replace(periods=(), cohorts=tuple(question.rates.years[0] + row for row, _ in alike))
    measure = "deaths" if losses.since is None else "cumulative_deaths"
    counts = [Count(measure, kin=kin, cause=cause).weights(question) for cause in losses.causes]
    generator, found = Generator(question), np.empty((losses.shape[0], losses.shape[-1], len(counts)))
    for view, ((_, first_age), cohorts) in enumerate(alike.items()):
        views, places, ages = np.concatenate([(c.views, c.places, c.ages) for c in cohorts], axis=1)
        # Deaths to the end of the year at age x are those before birthday x + 1.
        at = np.repeat(ages + (first_age is not None), len(counts))
        windowed = [replace(count, since=first_age or 0) for count in counts]
        which, zero = np.arange(len(at)) % len(counts), np.full(len(at), -1 + 0j)
        values = generator.evaluate(kin_types(kin), windowed, view if question.cohorts else 0, which, at, zero)
        found[views, places] = np.clip(-values.real, 0, 1).reshape(-1, len(counts))
    return found.swapaxes(1, 2)[:, :, None]
