"""The chance of losing a relative within a window of years: exactly, and by the papers' formulas.

Most of the exact values follow from means. A mother or father dies once, so the mean is the chance, and the
two are independent. A living Focal's births are Poisson, and so are the deaths among them. Other kin need
generating functions: siblings, for one, share a mother whose age and death shape how many there are.

With stages, births are not Poisson, and Focal's being alive at the end of a window tells about the years before.
So generating functions give every value. The two parents are still independent.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.counts import Count
from kin_inputs.kin import KinType
from kin_inputs.losses import BOTH_PARENTS, PARENTS, Cohort, Losses
from kin_inputs.question import Question
from matrix_model.generating import Generator, Group, check_question
from matrix_model.projection import chance_of_dying, product_hazard, summed
from matrix_model.recursion import Recursion

_OF_PARENTS = (*PARENTS, "parents", BOTH_PARENTS)


def probabilities(losses: Losses) -> dict[str, Floats]:
    """`exact`, `product` and `binomial`, each (view, kin, cause, sex of Focal, age of Focal), or NaN.

    `product` is 1 − Π (1 − q)^k over relatives' ages and the window's years (Abrams et al., equations 8–11).
    `binomial` gives each parent the chance d / 2, where d is their mean deaths (Schlüter et al., section 2).
    """
    check_question(losses.question)
    deaths, hazards = (dict(zip(losses.tallied, sums, strict=True)) for sums in _in_windows(losses))
    exact = _from_means(losses, deaths) if losses.question.rates.stages is None else _with_stages(losses)
    of_parents, binomial = two_parents(exact["mother"], exact["father"])
    exact |= of_parents
    shape = deaths["mother"].shape
    product = {kin: -np.expm1(-hazard) for kin, hazard in hazards.items()}
    methods = {"exact": exact, "product": product, "binomial": binomial}
    return {
        method: np.stack([np.broadcast_to(known.get(kin, np.nan), shape) for kin in losses.kin], axis=1) + 0.0
        for method, known in methods.items()
        if set(known) & set(losses.kin)
    }


def mean_deaths(losses: Losses) -> Floats:
    """The mean number of deaths within the window, (view, kin, cause, sex of Focal, age of Focal)."""
    return _in_windows(losses)[0][[losses.tallied.index(kin) for kin in losses.kin]].swapaxes(0, 1)


def _from_means(losses: Losses, deaths: dict[str, Floats]) -> dict[str, Floats]:
    exact = {parent: np.minimum(deaths[parent], 1) for parent in PARENTS}
    groups = {kin: losses.types(kin) for kin in losses.kin if kin not in _OF_PARENTS}
    # Kin reached through Focal's parents don't depend on her sex, and are independent of her descendants.
    origin = {kin: some for kin, types in groups.items() if (some := [t for t in types if t.up])}
    own = {kin: some for kin, types in groups.items() if (some := [t for t in types if not t.up])}
    poisson = [kin for kin, types in own.items() if types == [KinType(0, 1)]]
    above = _by_generating_function(losses, origin, ["female"])
    below = _by_generating_function(losses, {k: own[k] for k in own if k not in poisson}, losses.focal_sexes)
    below |= {kin: -np.expm1(-deaths["children"]) for kin in poisson}
    nobody = np.zeros_like(exact["mother"])
    return exact | {kin: _either(above.get(kin, nobody), below.get(kin, nobody)) for kin in groups}


def _with_stages(losses: Losses) -> dict[str, Floats]:
    groups = {kin: losses.types(kin) for kin in losses.kin if kin not in _OF_PARENTS}
    exact = _by_generating_function(losses, groups, losses.focal_sexes)
    for parent, sex in zip(PARENTS, losses.question.sexes, strict=False):
        exact |= _by_generating_function(losses, {parent: losses.types(parent)}, losses.focal_sexes, sex)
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
    """Yearly sums added along each cohort's life: (deaths or hazard, kin tallied, view, cause, sex, age)."""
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
    """Σ k q and −Σ k log(1 − q) in every year up to the last: (year, which, kin tallied, cause, age of Focal)."""
    question = losses.lived(focal_sex)
    recursion = Recursion(question)
    n_causes, ages = len(losses.causes), np.arange(question.ages[-1] + 1)
    years = []
    for year, living in recursion.years(int(losses.rows[-1])):
        if year < 0:
            continue
        q = chance_of_dying(question, year, n_causes)
        by_type = recursion.answer(summed(living, np.concatenate([q, product_hazard(q)], axis=-1)), year, ages)
        sums = np.einsum("gks,kxsc->gxc", losses.members, by_type)
        years.append(sums.reshape(len(sums), len(ages), 2, n_causes).transpose(2, 0, 3, 1))
    return np.array(years)


def _by_generating_function(
    losses: Losses, groups: Mapping[str, Group], focal_sexes: Sequence[str], sex_kin: str | None = None
) -> dict[str, Floats]:
    """1 − G(0) for the deaths in each group of kin: (view, cause, sex of Focal, age of Focal)."""
    if not (types := list(groups.values())):
        return {}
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
