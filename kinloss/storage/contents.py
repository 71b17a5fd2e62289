"""Questions and tallies as the plain values and arrays of result.npz, and back.

These names and shapes are the saved format. If a class changes, its functions here keep reading the old ones.
"""

from dataclasses import fields
from typing import Any

import numpy as np

from kin_inputs.arrays import unrepeated
from kin_inputs.events import Events
from kin_inputs.question import Question, ask
from kin_inputs.rates import Rates
from kin_inputs.stages import Stages
from microsim.population.replicates import PopulationTally
from microsim.tally import Tails, Tally

Contents = dict[str, Any]


def attributes(instance: Any) -> Contents:
    """A dataclass's fields, as they are."""
    return {field.name: getattr(instance, field.name) for field in fields(instance)}


def question_contents(question: Question) -> Contents:
    rates = attributes(question.rates)
    del rates["files"]  # paths on this computer
    rates["events"] = rates["events"] and attributes(rates["events"])
    if (stages := question.rates.stages) is not None:
        rates["stages"] = attributes(stages)
        # Only `survival` gives the shape. The others are spread over it again.
        for name in ("moves", "cause_shares"):
            rates["stages"][name] = np.ascontiguousarray(unrepeated(getattr(stages, name)))
    return {"rates": rates, "options": question.options}


def question_of(contents: Contents) -> Question:
    rates = contents["rates"] | {"sources": tuple(map(tuple, contents["rates"]["sources"]))}
    if events := rates.get("events"):
        rates["events"] = Events(**events)
    if stages := rates.get("stages"):
        causes = stages["cause_shares"]
        causes = np.broadcast_to(causes, (*causes.shape[:-1], len(rates["causes"])))
        rates["stages"] = Stages(**stages | {"cause_shares": causes})
    return ask(Rates(**rates), **contents["options"])


def tally_contents(tally: Tally) -> Contents:
    return attributes(tally) | {"tails": tails_contents(tally.tails)}


def tally_of(contents: Contents) -> Tally:
    parts: Contents = {**contents, "tails": tails_of(contents)}
    return PopulationTally(**parts) if "events" in parts else Tally(**parts)


def tails_contents(tails: list[Tails]) -> list[Contents]:
    return [one._asdict() for one in tails]


def tails_of(contents: Contents) -> list[Tails]:
    return [Tails(**one) for one in contents["tails"]]
