"""Several parts of a simulation as one, so that a single tally is sent or saved for them all."""

from collections.abc import Sequence

from kin_inputs.question import Question
from microsim.parts import Job, Part
from microsim.tally import Tally


class Batch(Part):
    """Stands for `parts`, all of one period or cohort. Its tally covers every age, and is the sum of theirs."""

    parts: tuple[Part, ...]

    @classmethod
    def of(cls, question: Question, parts: Sequence[Part]) -> "Batch":
        batch = cls(parts[0].view, 0, len(question.ages), 0, sum(part.stop - part.start for part in parts))
        batch.parts = tuple(parts)
        return batch


def is_alone(question: Question, parts: Sequence[Part]) -> bool:
    """Whether there is nothing to add up. A whole population is such a part, and its tally has more than sums."""
    return len(parts) == 1 and parts[0].places == slice(0, len(question.ages))


def tally_together(job: Job, parts: Sequence[Part]) -> Tally:
    """The tally of a `Batch` of these parts."""
    if is_alone(job.question, parts):
        return job.tally(parts[0])
    total = Tally.empty(job.question)
    for part in parts:
        total.add(job.tally(part), part.places)
    return total
