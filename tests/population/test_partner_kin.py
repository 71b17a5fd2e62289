"""Kin through unions and fathers, on a pedigree written out by hand."""

import numpy as np
import pytest
from population_cases import pedigree, short_lives

from kin_inputs.errors import InputError
from kin_inputs.examples import example
from kin_inputs.kin import RELATIONS, kin_groups, kin_types
from kin_inputs.question import ask
from microsim.population.census import census
from microsim.population.kin import find_kin
from microsim.population.pedigree import NEVER, UNION

# name: (sex, birth, death, mother, father). Fay is Focal, and was born at 50.
PEOPLE = {
    "Gran": ("f", 0, 80, None, None),
    "Gramp": ("m", 0, 70, None, None),
    "Other": ("f", 2, 75, None, None),
    "Mum": ("f", 24, 100, "Gran", "Gramp"),
    "Aunt": ("f", 30, 99, "Other", "Gramp"),  # Mum's half-sister by her father
    "Dad": ("m", 22, 90, None, None),
    "First": ("m", 20, 47, None, None),  # Mum's first partner, who died
    "Stan": ("m", 25, 85, None, None),  # her third
    "Ex": ("f", 26, 99, None, None),  # Stan's first
    "Wilma": ("f", 30, 88, None, None),  # Dad's second, who left him
    "Hma": ("f", 25, 95, None, None),
    "Hpa": ("m", 23, 73, None, None),
    "Ollie": ("m", 45, 120, "Mum", "First"),
    "Hub": ("m", 48, 82, "Hma", "Hpa"),  # Fay's first partner, who died
    "Next": ("m", 49, 110, None, None),  # her second, from whom she parted
    "Lily": ("f", 47, 120, None, None),
    "Fay": ("f", 50, 140, "Mum", "Dad"),
    "Steve": ("m", 51, 125, "Ex", "Stan"),
    "Hsis": ("f", 52, 130, "Hma", "Hpa"),
    "Yan": ("m", 53, 60, "Mum", "Dad"),
    "Pat": ("m", 59, 125, "Wilma", "Dad"),
    "Mia": ("f", 62, 150, "Mum", "Stan"),
    "Kid": ("m", 76, 160, "Fay", "Hub"),
    "Nick": ("m", 77, 160, "Lily", "Next"),
    "Dil": ("f", 78, 160, None, None),
}
# (woman, man, start, separation)
UNIONS = [
    ("Mum", "First", 44, NEVER),
    ("Mum", "Dad", 49, 56),
    ("Ex", "Stan", 50, 54),
    ("Wilma", "Dad", 58, 65),
    ("Mum", "Stan", 60, NEVER),
    ("Fay", "Hub", 73, NEVER),
    ("Lily", "Next", 76, 79),
    ("Lily", "Ollie", 80, NEVER),
    ("Fay", "Next", 86, 95),
    ("Dil", "Kid", 101, NEVER),
]
NAMES = list(PEOPLE)


def found_for(focal, kin, last_age=90, **options):
    unions = np.array([(NAMES.index(w), NAMES.index(m), *times, False) for w, m, *times in UNIONS], UNION)
    asked = np.array([NAMES.index(focal)]), np.array([last_age])
    (block,) = find_kin(pedigree(PEOPLE), kin_types(kin), 2, *asked, unions=unions, **options)
    return block


def kin_of(focal, kin, **options):
    """Names, with the ages of Focal at which a tie through a union starts and stops."""
    block, found = found_for(focal, kin, **options), {}
    for code, person, *spell in zip(block.relatives.kin_type, block.person, block.start, block.stop, strict=True):
        words = [NAMES[person], *(str(age) for age in spell if abs(age) != NEVER)]
        if code >= 0:
            found.setdefault(kin_types(kin)[code].name, set()).add(" ".join(words))
    return found


def test_every_relation_in_a_family_with_remarriage():
    assert kin_of("Fay", RELATIONS) == {
        "full_siblings": {"Yan"},
        "maternal_half_siblings": {"Ollie", "Mia"},
        "paternal_half_siblings": {"Pat"},
        "partner": {"Hub 23", "Next 36 45"},
        "parents_in_law": {"Hma 23", "Hpa 23"},
        "siblings_in_law": {"Hsis 23", "Lily 30"},
        "children_in_law": {"Dil 51"},
        "step_parents": {"First -6", "Wilma 8 15", "Stan 10"},
        "step_children": {"Nick 36 45"},
        "step_siblings": {"Steve 10"},
    }
    assert kin_of("Fay", "partner,children_in_law", last_age=35) == {"partner": {"Hub 23"}}


def test_half_kin_through_either_parent():
    assert kin_of("Fay", "siblings", half_kin="both") == {
        "older_siblings": {"Ollie"},
        "younger_siblings": {"Yan", "Pat", "Mia"},
    }
    assert (found_for("Fay", "siblings", half_kin="both").relatives.kin_type >= 0).sum() == 4
    assert kin_of("Mum", "siblings") == {}
    assert kin_of("Mum", "siblings", half_kin="both") == {"younger_siblings": {"Aunt"}}
    assert kin_of("Pat", "siblings_in_law") == {}
    assert kin_of("Pat", "siblings_in_law", half_kin="both") == {"siblings_in_law": {"Hub 14", "Next 27 36"}}


def test_the_census_counts_a_tie_only_while_it_holds():
    kin = "partner,parents_in_law,step_parents"
    question = ask(example("usa-2003"), kin=kin, ages=range(71))
    tally = census(question, [found_for("Fay", kin, last_age=70)], np.array([0]), np.array([70]))
    living, deaths, cumulative = (
        sums.sum(axis=1).reshape(3, 2, -1).sum(axis=1) for sums in (tally.by_age[0], *tally.by_cause)
    )

    def ages(counts):
        return np.repeat(np.arange(71), counts).tolist()

    # Hub dies at her age 32. Next dies at 60, when they have parted.
    assert ages(living[0]) == [*range(24, 33), *range(37, 46)]
    assert (ages(deaths[0]), ages(cumulative[0])) == ([32], [*range(33, 71)])
    # His father dies in the step in which the union starts. His mother outlives him, and stays her mother-in-law.
    assert (ages(living[1]), ages(deaths[1])) == ([*range(24, 46)], [23, 45])
    # Wilma's death comes after she left, and First's before Fay was born.
    assert (ages(living[2]), ages(deaths[2])) == (sorted([*range(9, 16), *range(11, 36)]), [35])


def test_siblings_are_not_pooled_twice():
    types = kin_types("siblings,full_siblings,paternal_half_siblings")
    assert [t.name for t in kin_groups(types)["selected"]] == [
        "older_siblings",
        "younger_siblings",
        "paternal_half_siblings",
    ]
    assert kin_groups(types, "both")["selected"] == kin_types("siblings")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kin": "children,step_children"}, "Kin 'step_children' depend"),
        ({"half_kin": "both"}, "takes siblings through"),
    ],
)
def test_other_engines_can_tell_what_they_lack(options, message):
    question = ask(short_lives(), **options)
    with pytest.raises(InputError, match=message):
        question.require_modelled()
    question.modelled.require_modelled()
    assert kin_types("children")[0] in question.modelled.types
    assert ask(question.rates, **question.options).groups == question.groups
    with pytest.raises(InputError, match="needs fathers"):
        ask(short_lives().one_sex(), **options)
