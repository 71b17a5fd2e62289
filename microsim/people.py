"""The people of simulated families, as a table."""

import numpy as np
import pandas as pd

from kin_inputs.kin import KinType
from kin_inputs.question import Question
from microsim.families import Block
from microsim.parts import Job, Part


def people_table(job: Job, parts: list[Part], families: int) -> pd.DataFrame:
    """Everyone in the first `families` of each stream of `parts`. See `Simulation.people`."""
    question, tables = job.question, []
    for part in parts:
        first = part.start
        for block in job.blocks(part._replace(stop=min(part.stop, families))):
            table = _block_table(question, job.schedule.roles, block, first)
            if question.periods:
                table.insert(0, "cohort", question.periods[part.view] - question.ages[part.first])
                table.insert(0, "year", question.periods[part.view])
            elif question.cohorts:
                table.insert(0, "cohort", question.cohorts[part.view])
            tables.append(table)
            first += block.role_starts[1]
    return pd.concat(tables, ignore_index=True)


def _block_table(question: Question, roles: np.ndarray, block: Block, first_family: int) -> pd.DataFrame:
    starts = block.role_starts
    family, _, sex, birth, death, cause, younger, source = (a[: starts[-1]].astype(int) for a in block.people[:8])
    role = np.repeat(np.arange(len(roles)), np.diff(starts))
    up, down, focal = roles[role, 0], roles[role, 1], role == 0
    person = pd.Series(family).groupby(family).cumcount().to_numpy()
    names = np.array(["focal", *(KinType(*steps).kin for steps in roles[1:, :2].tolist())])

    def known(values: np.ndarray) -> pd.Series:
        return pd.Series(values, dtype="Int64").mask(focal)

    table = pd.DataFrame(
        {
            "family": family + first_family,
            "person": person,
            "kin": names[role],
            "branch": np.where((up > 0) & (down > 0), np.where(younger, "younger", "older"), ""),
            "sex": np.array(question.sexes)[sex],
            "birth": birth,
            "death": known(death),
            "age_at_death": known(death - birth),
            "cause": pd.Series(np.array(question.rates.causes)[np.where(focal, 0, cause)]).mask(focal),
            "through": known(person[np.where(focal, 0, source)]),
        }
    )
    return table.sort_values(["family", "person"])
