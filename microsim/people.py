"""The people of simulated families, as a table."""

import numpy as np
import pandas as pd

from kin_inputs.kin import KinType
from kin_inputs.question import Question
from microsim.arrays import Integers
from microsim.block import Block
from microsim.parts import Job, Part
from microsim.spells import spells


def people_table(job: Job, parts: list[Part], families: int) -> pd.DataFrame:
    """Everyone in the first `families` of each stream of `parts`. See `Simulation.people`."""
    question, tables = job.question, []
    for part in parts:
        first = part.start
        for block in job.blocks(part._replace(stop=min(part.stop, families)), whole_lives=True):
            table = _block_table(question, job.schedule.roles, block, first)
            if question.periods:
                table.insert(0, "cohort", question.periods[part.view] - question.age_labels[part.first])
                table.insert(0, "year", question.periods[part.view])
            elif question.cohorts:
                table.insert(0, "cohort", question.cohorts[part.view])
            tables.append(table)
            first += block.n_families
    return pd.concat(tables, ignore_index=True)


def _block_table(question: Question, roles: Integers, block: Block, first_family: int) -> pd.DataFrame:
    starts = block.role_starts
    family, _, sex, birth, death, cause, younger, source = (a[: starts[-1]].astype(int) for a in block.people[:8])
    role = np.repeat(np.arange(len(roles)), np.diff(starts))
    up, down, focal = roles[role, 0], roles[role, 1], role == 0
    step = question.rates.step
    person = pd.Series(family).groupby(family).cumcount().to_numpy()
    names = np.array(["focal", *(KinType(*steps).kin for steps in roles[1:, :2].tolist())])

    def known(values: Integers) -> pd.Series:
        return pd.Series(values, dtype="Int64").mask(focal)

    table = pd.DataFrame(
        {
            "family": block.numbers[family] + first_family,
            "person": person,
            "kin": names[role],
            "branch": np.where((up > 0) & (down > 0), np.where(younger, "younger", "older"), ""),
            "sex": np.array(question.sexes)[sex],
            "birth": birth * step,
            "death": known(death * step),
            "age_at_death": known((death - birth) * step),
            "cause": pd.Series(np.array(question.rates.causes)[np.where(focal, 0, cause)]).mask(focal),
            "through": known(person[np.where(focal, 0, source)]),
        }
    )
    if block.paths is None:
        return table.sort_values(["family", "person"])
    first, last = (ages.astype(int)[family] * step for ages in block.windows)
    stages = _stage_columns(question, block)
    table = table.assign(**stages, seen_from=first, seen_to=last)[first <= last]
    table["stage_at_death"] = table.stage_at_death.mask(table.kin == "focal")
    return table.sort_values(["family", "seen_from", "person"])


def _stage_columns(question: Question, block: Block) -> dict[str, list[object]]:
    """Each person's first and last stage, and her moves as pairs of an age of Focal and the new stage."""
    lives, names, step = spells(block), question.rates.staged.names, question.rates.step
    paths: list[list[tuple[int, str]]] = [[] for _ in range(block.role_starts[-1])]
    for person, time, stage in zip(lives.person.tolist(), lives.first.tolist(), lives.stage.tolist(), strict=True):
        if person >= block.role_starts[1] or time <= max(block.people.death[person], 0):
            paths[person].append((time * step, names[stage]))
    return {
        "stage_at_birth": [path[0][1] for path in paths],
        "moves": [tuple(path[1:]) for path in paths],
        "stage_at_death": [path[-1][1] for path in paths],
    }
