"""One population as tables. Years are calendar years when the rates change."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kin_inputs.question import Question
from microsim.arrays import Integers
from microsim.population.pedigree import NEVER, UNKNOWN, History
from microsim.population.plan import Plan
from microsim.population.spells import Found


def pedigree_table(history: History, plan: Plan, focals: Integers) -> pd.DataFrame:
    """A row for each person."""
    pedigree, paths, rates = history.pedigree, history.paths, plan.rates
    person = np.arange(len(pedigree.sex))
    table = pd.DataFrame(
        {
            "person": person,
            "mother": _unless(pedigree.mother == UNKNOWN, pedigree.mother),
            "father": _unless(pedigree.father == UNKNOWN, pedigree.father),
            "sex": _named(rates.sexes, pedigree.sex),
            "birth_year": _years(plan, pedigree.birth),
            "death_year": _years(plan, pedigree.death),
            "age_at_death": (pedigree.death - pedigree.birth).astype(int) * rates.step,
            "cause": _named(rates.causes, pedigree.cause),
            "focal": np.isin(person, focals),
        }
    )
    if paths is not None:
        ends, last = paths.ends[: len(person) + 1], paths.first.copy()
        moved = np.diff(ends) > 0
        last[moved] = paths.stage[ends[1:][moved] - 1]
        table["first_stage"], table["last_stage"] = (_named(rates.staged.names, k) for k in (paths.first, last))
    return table


def moves_table(history: History, plan: Plan) -> pd.DataFrame:
    """A row for each change of stage."""
    assert history.paths is not None
    (first, ends, step, stage), rates = history.paths, plan.rates
    person = np.repeat(np.arange(len(first)), np.diff(ends[: len(first) + 1]))
    before = np.where(np.arange(len(person)) == ends[person], first[person], np.roll(stage, 1))
    age = (step - history.pedigree.birth[person]).astype(int) * rates.step
    names = {"from": _named(rates.staged.names, before), "to": _named(rates.staged.names, stage)}
    return pd.DataFrame({"person": person, "move_year": _years(plan, step), "age": age} | names)


def unions_table(history: History, plan: Plan) -> pd.DataFrame:
    """A row for each union."""
    assert history.unions is not None
    unions, death = history.unions, history.pedigree.death
    hers, his = death[unions["woman"]], death[unions["man"]]
    end = np.minimum(unions["separation"], np.minimum(hers, his))
    ways = {"": end > plan.end, "separation": unions["separation"] != NEVER, "both_deaths": hers == his}
    ended_by = np.select([*ways.values(), hers < his], [*ways, "her_death"], "his_death")
    return pd.DataFrame(
        {
            "woman": unions["woman"].astype(int),
            "man": unions["man"].astype(int),
            "start_year": _years(plan, unions["start"]),
            "started_by": np.where(unions["by_birth"], "birth", "formation"),
            "end_year": _unless(end > plan.end, _years(plan, end)),
            "ended_by": pd.Series(ended_by).mask(end > plan.end),
        }
    )


def kin_table(
    history: History, plan: Plan, question: Question, focals: Integers, blocks: Iterable[Found]
) -> pd.DataFrame:
    """A row for each of the `focals`' relatives, and each way and spell of being one."""
    tables, done = [], 0
    for kin, person, start, stop in [Found.nobody(0), *(block.joined([]) for block in blocks)]:
        kept = kin.kin_type >= 0
        focal, kin_type, start, stop = focals[done + kin.family[kept]], kin.kin_type[kept], start[kept], stop[kept]
        origin, done = history.pedigree.birth[focal], done + kin.n_families
        columns = {
            "focal": focal,
            "kin": _named([t.kin for t in question.types], kin_type),
            "branch": _named([t.branch for t in question.types], kin_type),
            "person": person[kept].astype(int),
            "start_year": _unless(start == -NEVER, _years(plan, origin + start)),
            "end_year": _unless(stop == NEVER, _years(plan, origin + stop)),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables).sort_values("focal", kind="stable", ignore_index=True)


def _years(plan: Plan, times: ArrayLike) -> Integers:
    rates = plan.rates
    return np.asarray(times, np.int64) * rates.step + (rates.years[0] if rates.changing else 0)


def _unless(missing: ArrayLike, values: ArrayLike) -> pd.arrays.IntegerArray:
    return pd.arrays.IntegerArray(np.asarray(values, np.int64), np.asarray(missing))


def _named(names: Iterable[str], codes: ArrayLike) -> pd.api.extensions.ExtensionArray:
    return pd.Index(list(names)).array.take(np.asarray(codes, int))
