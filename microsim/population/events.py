"""Events and exposures counted from a population, as a demographer would from a register.

All are in one array, (row, sex, age, column). `columns` says which columns are which.
"""

from itertools import accumulate

import numpy as np
from numba import njit

from kin_inputs.arrays import Bools, unrepeated
from kin_inputs.rates import Rates
from microsim.arrays import Integers
from microsim.population.departures import Departures
from microsim.population.pedigree import NEVER, UNKNOWN, Counters, History, Paths, Pedigree, Records
from microsim.population.plan import Plan
from microsim.population.state import row_at

EXPOSURE, BIRTHS, DEATHS = range(3)
# Unions at the start of a step, and their separations, are by the woman's age or by duration, as the chances are.
# `taken` are the women who can't start one without a birth. `starts` are by each partner's age.
_UNION_COLUMNS = ("unions", "taken", "separations", "formations", "starts", "shortages")


def possible_moves(rates: Rates) -> Bools:
    """(from, to): the moves that have columns, in this order."""
    return unrepeated(rates.staged.moves).any(axis=(0, 1, 2)) & ~np.eye(len(rates.staged), dtype=bool)


def columns(rates: Rates, unions: bool) -> dict[str, slice]:
    """Deaths by stage are (stage, cause) if the causes differ by stage, and otherwise by stage alone."""
    sizes = {"exposure": 1, "births": 1, "deaths": len(rates.causes)}
    if (stages := rates.stages) is not None:
        causes = len(rates.causes) if stages.differ_in("cause_shares") else 1
        sizes |= {"stage_exposure": len(stages), "stage_births": len(stages), "stage_deaths": len(stages) * causes}
        sizes["moves"] = int(possible_moves(rates).sum())
    sizes |= dict.fromkeys(_UNION_COLUMNS * unions, 1)
    return {name: slice(end - sizes[name], end) for name, end in zip(sizes, accumulate(sizes.values()), strict=True)}


def count_events(history: History, rates: Rates, plan: Plan, departures: Departures) -> Integers:
    """Years before the first of the rates count in row 0, and the rows go on past their last to the plan's end."""
    pedigree, paths, unions, shortages = history
    places, times = columns(rates, departures.has_unions), (plan.start, plan.end, plan.first_cohort)
    events = np.zeros((plan.n_rows, len(rates.sexes), rates.n_ages, max(at.stop for at in places.values())), np.int64)

    def changes(n: int) -> Counters:
        """Room for those who enter an exposure, less those who leave it, (cohort, sex, age, column)."""
        return np.zeros((plan.end + 2 - plan.first_cohort, len(rates.sexes), plan.span + 1, n), np.int32)

    _count_lives(pedigree, times, entering := changes(1), events)
    _expose(entering, times, events, EXPOSURE)
    if paths is not None:
        possible, deaths = possible_moves(rates), places["stage_deaths"]
        moves = places["moves"].start + possible.cumsum().reshape(possible.shape) - 1
        firsts = places["stage_births"].start, deaths.start, (deaths.stop - deaths.start) // len(possible)
        _count_stages(pedigree, paths, times, firsts, moves, entering := changes(len(possible)), events)
        _expose(entering, times, events, places["stage_exposure"].start)
    if unions is not None:
        first = places["unions"].start
        _count_unions(pedigree, unions, times, departures.separates_by_duration, first, entering := changes(2), events)
        _expose(entering, times, events, first)
        events[:, 1, :, places["shortages"].start] = shortages
    return events


@njit(cache=True, nogil=True, inline="always")
def _add(events: Integers, time: int, sex: int, age: int, column: int, n: int) -> None:
    events[row_at(time, len(events)), sex, min(age, events.shape[2] - 1), column] += n


@njit(cache=True, nogil=True)
def _expose(changes: Counters, times: tuple[int, int, int], events: Integers, first_column: int) -> None:
    """Add the steps begun in each exposure, from the start to the end."""
    start, end, first_cohort = times
    for cohort in range(len(changes)):
        for sex in range(changes.shape[1]):
            for column in range(changes.shape[3]):
                exposed = 0
                for age in range(changes.shape[2]):
                    exposed, time = exposed + changes[cohort, sex, age, column], first_cohort + cohort + age
                    if start <= time <= end:
                        _add(events, time, sex, age, first_column + column, exposed)


@njit(cache=True, nogil=True)
def _count_lives(pedigree: Pedigree, times: tuple[int, int, int], changes: Counters, events: Integers) -> None:
    (mother, father, sex, birth, death, cause), (_, end, first_cohort) = pedigree, times
    for i in range(len(sex)):
        changes[birth[i] - first_cohort, sex[i], 0, 0] += 1
        changes[birth[i] - first_cohort, sex[i], death[i] - birth[i] + 1, 0] -= 1
        _add(events, death[i], sex[i], death[i] - birth[i], DEATHS + cause[i], death[i] <= end)
        for s, parent in enumerate((mother[i], father[i])):
            if parent != UNKNOWN:
                _add(events, birth[i] - 1, s, birth[i] - 1 - birth[parent], BIRTHS, 1)


@njit(cache=True, nogil=True)
def _count_stages(
    pedigree: Pedigree,
    paths: Paths,
    times: tuple[int, int, int],
    firsts: tuple[int, int, int],
    move_columns: Integers,
    changes: Counters,
    events: Integers,
) -> None:
    (mother, father, sex, birth, death, cause), (first, ends, steps, stages) = pedigree, paths
    (_, end, first_cohort), (births, deaths, n_causes) = times, firsts
    for i in range(len(sex)):
        cohort, stage = birth[i] - first_cohort, first[i]
        changes[cohort, sex[i], 0, stage] += 1
        for made in range(ends[i], ends[i + 1]):
            age = steps[made] - birth[i]
            _add(events, steps[made], sex[i], age, move_columns[stage, stages[made]], 1)
            changes[cohort, sex[i], age + 1, stage] -= 1
            stage = stages[made]
            changes[cohort, sex[i], age + 1, stage] += 1
        changes[cohort, sex[i], death[i] - birth[i] + 1, stage] -= 1
        column = deaths + stage * n_causes + min(cause[i], n_causes - 1)
        _add(events, death[i], sex[i], death[i] - birth[i], column, death[i] <= end)
        for s, parent in enumerate((mother[i], father[i])):
            if parent != UNKNOWN:
                step, stage = birth[i] - 1, first[parent]
                for made in range(ends[parent], ends[parent + 1]):
                    stage = stages[made] if steps[made] < step else stage
                _add(events, step, s, step - birth[parent], births + stage, 1)


@njit(cache=True, nogil=True)
def _count_unions(
    pedigree: Pedigree,
    unions: Records,
    times: tuple[int, int, int],
    by_duration: bool,
    first_column: int,
    changes: Counters,
    events: Integers,
) -> None:
    birth, death, first_cohort = pedigree.birth, pedigree.death, times[2]
    separations, formations, starts = first_column + 2, first_column + 3, first_column + 4
    for union in unions:
        woman, man, start, separation = union["woman"], union["man"], union["start"], union["separation"]
        born, last = birth[woman], min(death[woman], death[man])
        origin = start + 1 if by_duration else born
        changes[origin - first_cohort, 0, start + 1 - origin, 0] += 1
        changes[origin - first_cohort, 0, min(last, separation) + 1 - origin, 0] -= 1
        changes[born - first_cohort, 0, start + (not union["by_birth"]) - born, 1] += 1
        changes[born - first_cohort, 0, min(last + 1, separation) - born, 1] -= 1
        if separation != NEVER:
            _add(events, separation, 0, separation - origin, separations, 1)
        _add(events, start, 0, start - born, formations, not union["by_birth"])
        _add(events, start, 0, start - born, starts, 1)
        _add(events, start, 1, start - birth[man], starts, 1)
