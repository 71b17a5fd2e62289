"""Sentences that the captions and notes of tables share."""

from collections.abc import Iterable

from kin_inputs.question import Question
from kin_inputs.readers.notes import is_weighty

TIMING_NOTES = {
    "published": "Births and deaths are timed within the year as in the published model (Caswell 2019).",
    "consistent": "Births and deaths are timed consistently with individual lives, unlike in the published model.",
}
# Routine notes on reading files are left out. These say what the numbers are of.
_KEPT = ("Scenario", "Counterfactual", "Outside ", "After ", "These rates", "No population")


def rates_words(*questions: Question) -> str:
    """The rates by name, with their year or years."""

    def words(question: Question) -> str:
        name, years = question.rates.name, question.rates.years
        if question.rates.changing:
            return f"{name}, changing from {years[0]} to {years[-1]}"
        return f"{name}, held fixed{f' as in {years[0]}' if years else ''}"

    return "Rates: " + "; ".join(dict.fromkeys(map(words, questions)))


def focal_words(question: Question) -> str:
    return f"Focal is a {'woman' if question.focal_sex == 'female' else 'man'} who is alive at the age shown."


def model_notes(question: Question) -> list[str]:
    """The conventions and assumptions that a reader of the numbers needs."""
    rates = question.rates
    notes = [TIMING_NOTES[question.timing]]
    notes += ["Only female kin in the female line are counted."] * (len(question.sexes) == 1)
    if rates.stages:
        notes.append(f"People are classified by age and {'parity' if rates.stages.parity else 'stage'}.")
    if rates.step > 1:
        notes.append(f"Time moves in steps of {rates.step} years, so a year here means one such step.")
    return [*notes, *kept(rates.notes), *question.notes[len(rates.notes) :]]


def kept(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if is_weighty(note) or note.startswith(_KEPT)]
