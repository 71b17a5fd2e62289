"""One model's answer to each observation, computed where it can be and simulated where it can't."""

from collections.abc import Sequence
from typing import NamedTuple

from compare.observed import Comparison, compare
from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.observations import Observation
from kinloss.observed.cells import Cell, Mixer, mixed
from kinloss.observed.computed import computed, is_computed
from kinloss.observed.counting import Size, simulated
from kinloss.observed.models import FORMULA, Model
from kinloss.running.work import Work
from matrix_model.generating import TooManyPaths
from microsim.threads import threaded_map

EXACT, SIMULATED = "exact", "simulated"


class Answer(NamedTuple):
    method: str
    comparison: Comparison


class Answerer:
    """Puts models beside some observations. Every call uses the same random numbers."""

    def __init__(self, observations: Sequence[Observation], mixer: Mixer, size: Size, work: Work) -> None:
        self.observations, self.size, self.work = observations, size, work
        self.mixtures = [mixer.mixture(one) for one in observations]
        for one in observations:
            if one.counted.of_parents and len({t.up == 0 for t in one.counted.types}) > 1:
                raise InputError(f"{one.place}: for Focals who are parents, give descendants apart from other kin.")

    def __call__(self, model: Model) -> list[Answer | None]:
        """An answer to each observation, or None if the model has no such kin."""
        mixtures = [
            {cell._replace(counted=counted): weight for cell, weight in mixture.items()} if counted else {}
            for mixture, counted in ((m, model.as_counted(next(iter(m)).counted)) for m in self.mixtures)
        ]
        cells = dict.fromkeys(cell for mixture in mixtures for cell in mixture)
        chances: dict[Cell, Floats] = {}
        for counted in dict.fromkeys(cell.counted for cell in cells):
            these = [cell for cell in cells if cell.counted == counted and is_computed(model, cell)]
            try:
                chances |= dict(computed(model, these, threaded_map(self.work.threads)))
            except TooManyPaths:
                continue  # so they are simulated
        if rest := [cell for cell in cells if cell not in chances]:
            chances |= simulated(model, rest, self.size, self.work)

        def answer(observation: Observation, mixture: dict[Cell, float]) -> Answer:
            probability = mixed(mixture, chances)
            method = SIMULATED if len(probability) > 1 else FORMULA if model.name == FORMULA else EXACT
            return Answer(method, compare(observation, probability))

        return [answer(one, its) if its else None for one, its in zip(self.observations, mixtures, strict=True)]
