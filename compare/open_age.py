"""Births in an open last age, where the model is only an approximation to a population.

The model knows a parent only by her age class. It gives a parent in the open last age the past of someone who has
just reached it, and the family simulator draws that same past. In a population she may have been there for years,
so she has had more children, and her own parents are older.
"""

from kin_inputs.errors import InputError
from kin_inputs.question import Question
from matrix_model.parents import parent_ages

_NEGLIGIBLE = 0.001


def affected_kin(question: Question) -> list[str]:
    """The kin who depend on how long a parent had been in the open last age."""
    rates = question.rates
    if not (rates.open_last_age and rates.fertility[..., -1].any()):
        return []
    # About this share of parents have been there for a year or more.
    if (parent_ages(rates)[1:, :, -1] * rates.survival[..., -1]).max() < _NEGLIGIBLE:
        return []
    # With stages, her stage depends on it too.
    least = 1 if rates.stages else 2
    return list(dict.fromkeys(t.kin for t in question.types if t.up >= least or t.branch == "older"))


def open_age_words(question: Question) -> str:
    last = question.rates.age_labels[-1]
    return (
        f"There are births in the open last age, {last}+. The model gives a parent there the past of someone aged "
        f"exactly {last}, so in a real population these kin differ: {', '.join(affected_kin(question))}."
    )


def refuse_open_age(question: Question) -> None:
    """Refuse to hold a whole population to a model that can't describe it."""
    if affected_kin(question):
        raise InputError(
            f"{question.rates.name}: {open_age_words(question)} To compare the two, add ages by repeating the last "
            "row until few are left alive, and end with a fertility of 0. simulate --people is right as it stands."
        )
