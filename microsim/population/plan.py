"""When a population starts and ends, who its Focals are, and how large it is.

Time counts rows of the rates, so 0 is their first year. As in `microsim.families`, someone who dies at d
is alive at time d and not at d + 1, and a birth in the step from t to t + 1 is a birth at t + 1.
"""

from dataclasses import dataclass

import numpy as np

from kin_inputs.errors import InputError
from kin_inputs.kin import KinType
from kin_inputs.question import Question
from kin_inputs.rates import Floats, Rates
from microsim.population.departures import Departures
from microsim.population.expectation import expectation
from microsim.population.male_rates import with_male_level

LIVES_PER_PERSON = 20  # a replicate's expected lives, at most, for each person asked for
_NOBODY = 1e-11  # an open last age is followed until this share of a cohort is left
_LONGEST_LIFE = 600
_FEWEST_FOUNDERS = 100


@dataclass(frozen=True, eq=False)
class Plan:
    """The course of the population behind one period or cohort."""

    rates: Rates  # those lived by. With parity, men's are at the level that women's births will need
    start: int  # the founders are alive at this time, and have no known parents
    end: int  # the last step taken
    first_focal: int  # Focals are born from this time to the next
    last_focal: int
    seen: int | None  # the time at which they are all seen, or None if they are followed through life
    crisis: int | None
    founders: Floats  # expected, (sex, age, stage); nobody outlives these ages
    newborn: Floats  # the stages' expected shares among the births in each step from 0, (row, stage)
    people: float  # expected alive when Focals are born or seen
    fewest: float  # expected alive, at the lowest before then
    lives: float  # expected over the whole run

    @property
    def span(self) -> int:
        return self.founders.shape[1]

    @property
    def first_cohort(self) -> int:
        return self.start - self.span + 1

    @property
    def n_rows(self) -> int:
        """The steps that are told apart. Those before the first of the rates count in row 0."""
        return self.end + 1 if self.rates.changing else 1

    def when(self, time: int) -> str:
        """Words for a time."""
        rates = self.rates
        if rates.changing:
            return f"in {rates.years[0] + time * rates.step}"
        years = (time - self.start) * rates.step
        return f"after {years} year{'s' * (years != 1)}"


def make_plan(question: Question, view: int, people: int, departures: Departures) -> Plan:
    """Size the founders so that `people` are alive when Focals are born, or seen in a period.

    A population that would start from a handful is made larger, and one that would take more than
    `LIVES_PER_PERSON` lives for each of `people` is made smaller.
    """
    rates, ages = question.lived_rates, question.ages
    span, now = _span(rates), question.birth_row(view, 0)
    seen = crisis = None
    if departures.crisis_variance:
        crisis = now if departures.crisis_year is None else rates.year_index(departures.crisis_year)
    if question.periods or (crisis is not None and not rates.changing):
        seen, first, last, end = now, now - ages[-1], now - ages[0], now
    else:
        # Under fixed rates any cohort will do. Past half a generation of them, more mostly repeat the same kin.
        generation = np.average(np.arange(rates.n_ages), weights=rates.fertility[0, 0])
        cohorts = 1 if rates.changing else int(generation / 2) + 1
        first = now - cohorts // 2
        last = first + cohorts - 1
        end = last + ages[-1]
    start, wanted = first - burn_in(question, span, departures.has_unions), question.focal_stage_mask > 0
    expected = expectation(rates, span, start, end, wanted)
    if rates.staged.parity and len(rates.sexes) == 2:
        # A man's parity depends on the level of men's fertility, so founders need the level that will result.
        rows = np.arange(max(end + 1, len(rates.survival)) if rates.changing else 1)
        rates = with_male_level(rates, expected.male_level[np.minimum(rows, end)])
        expected = expectation(rates, span, start, end, wanted)
    founders, alive, births, newborn, _ = expected
    lives = 1 + births
    scale = min(
        max(people / max(alive[now - start], 1e-300), min(_FEWEST_FOUNDERS, people / 10)),
        LIVES_PER_PERSON * people / lives,
    )
    if crisis is not None and not start <= crisis <= end:
        crisis = None
    sizes = scale * alive[now - start], scale * alive[: now - start + 1].min(), scale * lives
    return Plan(rates, start, end, first, last, seen, crisis, scale * founders, newborn, *sizes)


def burn_in(question: Question, span: int, unions: bool = False) -> int:
    """The steps before the first Focal's birth that make all her kin known, however old their parents were."""
    rates = question.lived_rates
    fertile = rates.staged.fertility.max(axis=(0, 3))[:, np.minimum(np.arange(span), rates.n_ages - 1)] > 0
    longest_generation = np.flatnonzero(fertile.any(axis=0))[-1] + 1
    # A side branch can start this long before the birth on Focal's own line.
    mothers, parents = (np.ptp(np.flatnonzero(ages)) for ages in (fertile[0], fertile.any(axis=0)))
    childbearing = parents if question.half_kin == "both" else mothers

    def reach(kin: KinType) -> int:
        if kin.relation:
            # A partner may be a generation older, and has siblings of his own.
            return parents + longest_generation * kin.through_union
        return max(kin.up - 1, 0) * longest_generation + childbearing * bool(kin.branch)

    # Founders have no partners, so unions need time to become usual.
    return 1 + int(max(map(reach, question.types)) + unions * (longest_generation // 2))


def _span(rates: Rates) -> int:
    """How many ages can be lived."""
    best = rates.staged.survival.max(axis=(0, 1, 3))
    reaching = max(float(best[:-1].prod()), _NOBODY)
    if best[-1] == 0:
        return rates.n_ages
    if reaching * best[-1] ** (_LONGEST_LIFE - rates.n_ages) > _NOBODY:
        raise InputError(
            f"{rates.name}: survival in the open last age is {best[-1]:g}, so some would live for over "
            f"{_LONGEST_LIFE * rates.step} years. In a population everyone must die: lower it, or close the last age."
        )
    return rates.n_ages + int(np.ceil(np.log(_NOBODY / reaching) / np.log(best[-1])))
