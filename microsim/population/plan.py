"""When a population starts and ends, who its Focals are, and how large it is.

Time counts rows of the rates, so 0 is their first year. As in `microsim.families`, someone who dies at d
is alive at time d and not at d + 1, and a birth in the step from t to t + 1 is a birth at t + 1.
"""

from dataclasses import dataclass

import numpy as np

from kin_inputs.errors import InputError
from kin_inputs.question import Question
from kin_inputs.rates import Floats, Rates
from microsim.parents import intrinsic_growth
from microsim.population.departures import Departures

LIVES_PER_PERSON = 20  # a replicate's expected lives, at most, for each person asked for
_NOBODY = 1e-11  # an open last age is followed until this share of a cohort is left
_LONGEST_LIFE = 600
_FEWEST_FOUNDERS = 100


@dataclass(frozen=True, eq=False)
class Plan:
    """The course of the population behind one period or cohort."""

    start: int  # the founders are alive at this time, and have no known parents
    end: int  # the last step taken
    first_focal: int  # Focals are born from this time to the next
    last_focal: int
    seen: int | None  # the time at which they are all seen, or None if they are followed through life
    crisis: int | None
    founders: Floats  # expected, (sex, age); nobody outlives these ages
    people: float  # expected alive when Focals are born or seen
    fewest: float  # expected alive, at the lowest before then
    lives: float  # expected over the whole run

    @property
    def span(self) -> int:
        return self.founders.shape[1]

    @property
    def first_cohort(self) -> int:
        return self.start - self.span + 1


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
    start = first - burn_in(question, span)
    founders, alive, births = _expected(rates, span, start, end)
    lives = 1 + births
    scale = min(
        max(people / max(alive[now - start], 1e-300), min(_FEWEST_FOUNDERS, people / 10)),
        LIVES_PER_PERSON * people / lives,
    )
    if crisis is not None and not start <= crisis <= end:
        crisis = None
    sizes = scale * alive[now - start], scale * alive[: now - start + 1].min(), scale * lives
    return Plan(start, end, first, last, seen, crisis, scale * founders, *sizes)


def burn_in(question: Question, span: int) -> int:
    """The years before the first Focal's birth that make all her kin known, however old their parents were."""
    fertile = question.lived_rates.fertility.max(axis=0)[:, np.minimum(np.arange(span), question.rates.n_ages - 1)] > 0
    longest_generation = np.flatnonzero(fertile.any(axis=0))[-1] + 1
    # A side branch can start this long before the birth on Focal's own line.
    childbearing = np.ptp(np.flatnonzero(fertile[0]))
    return 1 + int(max(max(t.up - 1, 0) * longest_generation + childbearing * bool(t.branch) for t in question.types))


def _span(rates: Rates) -> int:
    """How many ages can be lived."""
    best = rates.survival.max(axis=(0, 1))
    reaching = max(float(best[:-1].prod()), _NOBODY)
    if best[-1] == 0:
        return rates.n_ages
    if reaching * best[-1] ** (_LONGEST_LIFE - rates.n_ages) > _NOBODY:
        raise InputError(
            f"{rates.name}: survival in the open last age is {best[-1]:g}, so some would live for over "
            f"{_LONGEST_LIFE} years. In a population everyone must die: lower it, or close the last age."
        )
    return rates.n_ages + int(np.ceil(np.log(_NOBODY / reaching) / np.log(best[-1])))


def _expected(rates: Rates, span: int, start: int, end: int) -> tuple[Floats, Floats, float]:
    """For each founder: the founders by sex and age, the living at each time, and all later births."""
    age = np.minimum(np.arange(span), rates.n_ages - 1)
    with np.errstate(divide="ignore"):
        steps = np.log(rates.survival[0][:, age[:-1]]) - intrinsic_growth(rates)
    logs = np.cumsum(np.insert(steps, 0, 0.0, axis=1), axis=1)
    people = rates.birth_shares[0][:, None] * np.exp(logs - logs.max())
    founders, alive, births = people, [], 0.0
    for time in range(min(start, 0), end + 1):
        if time <= start:
            if not people.any():
                raise InputError(f"{rates.name}: under these rates the population dies out before Focal is born.")
            founders = people = people / people.sum()
        row = min(max(time, 0), len(rates.survival) - 1)
        born = rates.birth_shares[row] * (people[0] @ rates.fertility[row, 0, age])
        if time >= start:
            alive.append(people.sum())
            births += born.sum()
        people = np.column_stack([born, (people * rates.survival[row][:, age])[:, :-1]])
    return founders, np.array(alive), births
