"""What a reader of a population's results should know, as sentences."""

import numpy as np

from kin_inputs.readers.notes import CHECK
from microsim.arrays import Integers
from microsim.population.estimates import fathers_ages
from microsim.population.events import columns
from microsim.population.plan import LIVES_PER_PERSON
from microsim.population.replicates import PopulationJob

FEWEST_FOCALS = 10
_SMALL = 1_000  # people; below this, parents in a two-sex population are often related
_NOTABLE = 0.05  # of births at other ages than the male pattern's, or of unions without a man of the wanted age


def size_notes(job: PopulationJob, ages: tuple[int, ...]) -> list[str]:
    """`ages` are those that enough Focals reached."""
    notes = [f"Focals come from {job.replicates:,} whole populations of {job.people:,} people.", *job.departures.notes]
    sizes = [plan.people for plan in job.plans]
    scaled = "The population changes size so fast that it was scaled to {:,.0f} people in Focal's time, {}."
    if min(sizes) < 0.99 * job.people:
        notes.append(scaled.format(min(sizes), f"to keep within {LIVES_PER_PERSON} lives for each person asked for"))
    if max(sizes) > 1.01 * job.people:
        notes.append(scaled.format(max(sizes), "so that it starts from enough founders"))
    if (fewest := min(plan.fewest for plan in job.plans)) < _SMALL and len(job.question.sexes) == 2:
        notes.append(
            f"At its smallest the population has about {fewest:,.0f} people, so parents are often related, "
            "which the model doesn't allow for. More people would lessen that."
        )
    if lost := [age * job.question.rates.step for age in job.question.ages if age not in ages]:
        which = f"Age {lost[0]} is" if len(lost) == 1 else f"{len(lost)} ages from {lost[0]} to {lost[-1]} are"
        alive = "alive in those stages" if job.question.focal_stage else "alive"
        notes.append(
            f"{which} left out, since fewer than {FEWEST_FOCALS} Focals were {alive}, or since all who were came from "
            "one of the populations."
        )
    return notes


def union_notes(job: PopulationJob, events: Integers) -> list[str]:
    """How far the free men allowed the male pattern to be followed. `events` is (row, sex, age, column)."""
    rates = job.question.lived_rates
    ages, places = fathers_ages(rates, events), columns(rates, True)
    distance = (ages.simulated - ages.given).abs().sum() / 2
    warning = f"{CHECK}the ages of fathers. " if distance > _NOTABLE else ""
    notes = [
        f"{warning}A child's father is the mother's partner, so fathers' ages follow from the unions. Their mean age "
        f"is {ages.age @ ages.simulated:.1f}, where the male fertility given implies {ages.age @ ages.given:.1f}. For "
        f"the two to match, {distance:.1%} of births would have to be at another age."
    ]
    short, starts = (events[:, 1, :, places[name].start] for name in ("shortages", "starts"))
    if short.any():
        row, age = np.unravel_index(short.argmax(), short.shape)
        when = f" in {rates.years[0] + row * rates.step}{' or before' * (int(row) == 0)}" if rates.changing else ""
        share = short.sum() / starts.sum()
        warning = f"{CHECK}the supply of men. " if share > _NOTABLE else ""
        notes.append(
            f"{warning}For {short.sum():,} unions ({share:.2%}) there were too few free men (those without a partner) "
            f"of the age wanted, most often at age {age * rates.step}{when}, so a man of the nearest age was taken. "
            "Women's rates are as given."
        )
    return notes
