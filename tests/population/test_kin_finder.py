"""The kin finder and the census, on pedigrees whose answers are known."""

import numpy as np
import pytest
from cases import random_rates
from population_cases import pedigree

from kin_inputs.errors import InputError
from kin_inputs.kin import kin_types
from kin_inputs.question import ask
from microsim.parts import Job, Part
from microsim.population.census import census
from microsim.population.kin import find_kin
from microsim.sweep import tally
from microsim.tally import Relatives, Tally

# name: (sex, birth, death, mother, father), in order of birth. Fay is Focal.
PEOPLE = {
    "Ada": ("f", 0, 70, None, None),  # mother's mother
    "Bea": ("f", 1, 80, None, None),  # father's mother
    "Abe": ("m", 2, 60, None, None),
    "Bob": ("m", 3, 75, None, None),
    "Ann": ("f", 20, 90, "Ada", "Abe"),  # older than Mum
    "Dad": ("m", 22, 85, "Bea", "Bob"),
    "Mum": ("f", 24, 95, "Ada", "Abe"),
    "Stan": ("m", 25, 99, None, None),
    "Hal": ("m", 26, 30, "Ada", "Bob"),  # Mum's half-brother, dead before Fay is born
    "Uri": ("m", 27, 88, "Bea", "Bob"),  # younger than Dad
    "Odd": ("f", 28, 88, None, "Abe"),  # a grandfather's child, but neither grandmother's
    "Ollie": ("m", 45, 120, "Mum", "Stan"),  # a half-brother by her mother
    "Double": ("f", 48, 110, "Ann", "Uri"),  # a cousin through both parents
    "Twin": ("f", 50, 130, "Mum", "Dad"),
    "Fay": ("f", 50, 140, "Mum", "Dad"),
    "Pat": ("m", 51, 125, "Odd", "Dad"),  # a half-brother by her father
    "Yan": ("m", 53, 60, "Mum", "Dad"),
    "Nia": ("f", 70, 150, "Double", "Ollie"),  # a niece, and twice a cousin's child
    "Kid": ("m", 75, 160, "Fay", "Pat"),
    "Late": ("f", 101, 170, None, "Kid"),
}


def kin_of(people, focal, kin, last_age=90):
    names, types = list(people), kin_types(kin)
    (block,) = find_kin(pedigree(people), types, 2, np.array([names.index(focal)]), np.array([last_age]))
    pairs = list(zip(block.relatives.kin_type, block.person, strict=True))
    found = {t.name: sorted(names[person] for code, person in pairs if code == i) for i, t in enumerate(types)}
    return {name: people for name, people in found.items() if people}, block


NEAR = "children,grandchildren,parents,grandparents,siblings,nieces_nephews,aunts_uncles,cousins"


def test_a_pedigree_written_out_by_hand():
    assert kin_of(PEOPLE, "Fay", NEAR + ",cousins_children")[0] == {
        "children": ["Kid"],
        "grandchildren": ["Late"],
        "parents": ["Dad", "Mum"],
        "grandparents": ["Abe", "Ada", "Bea", "Bob"],
        "older_siblings": ["Ollie", "Twin"],
        "younger_siblings": ["Yan"],
        "older_nieces_nephews": ["Nia"],
        "older_aunts_uncles": ["Ann"],
        "younger_aunts_uncles": ["Hal", "Uri"],
        "older_cousins": ["Double"],
        "younger_cousins": ["Double"],
        "older_cousins_children": ["Nia"],
        "younger_cousins_children": ["Nia"],
    }


def test_times_are_ages_of_focal_and_later_births_are_left_out():
    assert kin_of(PEOPLE, "Fay", "grandchildren", last_age=50)[0] == {}
    assert kin_of(PEOPLE, "Fay", "grandchildren", last_age=51)[0] == {"grandchildren": ["Late"]}
    relatives = kin_of(PEOPLE, "Fay", "younger_siblings")[1].relatives
    yan = relatives.kin_type == 0
    assert (*relatives.birth[yan], *relatives.death[yan], *relatives.sex[yan]) == (3, 10, 1)


def test_a_man_has_the_children_he_fathered_and_his_mothers_children_as_siblings():
    assert kin_of(PEOPLE, "Dad", "children,siblings")[0] == {
        "children": ["Fay", "Pat", "Twin", "Yan"],
        "younger_siblings": ["Uri"],
    }


def test_a_child_of_siblings_has_four_grandparents_and_is_not_her_own_cousin():
    people = {name: PEOPLE[name] for name in ("Ada", "Abe", "Ann", "Mum")}
    people |= {"Bro": ("m", 25, 80, "Ada", "Abe"), "Ina": ("f", 50, 90, "Mum", "Bro")}
    assert kin_of(people, "Ina", NEAR)[0] == {
        "parents": ["Bro", "Mum"],
        "grandparents": ["Abe", "Abe", "Ada", "Ada"],
        "older_aunts_uncles": ["Ann", "Ann"],
    }


def test_an_unknown_ancestor_is_an_error():
    with pytest.raises(InputError, match="Person 14 has an ancestor who is not in the pedigree"):
        kin_of(PEOPLE, "Fay", "great_grandparents")


def test_families_that_overflow_a_block_are_found_whole():
    people = {"Mum": ("f", 0, 70, None, None), "Dad": ("m", 0, 70, None, None)}
    people |= {str(i): ("f", 20, 70, "Mum", "Dad") for i in range(40_000)}
    blocks = find_kin(pedigree(people), kin_types("older_siblings"), 2, np.arange(2, 5), np.full(3, 9))
    assert [(b.relatives.n_families, (b.relatives.kin_type == 0).sum()) for b in blocks] == [(1, 39_999)] * 3


@pytest.mark.parametrize(
    ("kin", "causes", "open_last_age"), [(None, 3, True), ("cousins", 2, False), ("children,parents", 1, False)]
)
def test_the_census_of_mortal_focals_is_the_family_tally_of_those_still_seen(kin, causes, open_last_age):
    question = ask(random_rates(3, causes=causes, open_last_age=open_last_age), kin=kin, ages=[1, 2, 5, 6, 11])
    relatives = next(Job(question, 1).blocks(Part(0, 0, 5, 0, 32))).relatives
    first, last = np.sort(np.random.default_rng(0).integers(1, 12, (2, relatives.n_families)), axis=0)
    expected = Tally.empty(question)
    for place, age in enumerate(question.ages):
        seen = np.flatnonzero((first <= age) & (age <= last))
        rows = np.isin(relatives.family, seen)
        family = np.searchsorted(seen, relatives.family[rows]).astype(np.int32)
        block = Relatives(len(seen), family, *(column[rows] for column in relatives[2:]))
        expected.add(tally(question, [block], (age,)), slice(place, place + 1))
    found = census(question, [relatives], first, last)
    assert found.by_cause[1].sum() > 10
    for name in ("families", "by_age", "by_cause"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))
    for mine, theirs in zip(found.tails, expected.tails, strict=True):
        for stream in range(len(theirs.heights)):
            rows = [[row for row in tails.of(stream).tolist() if any(row)] for tails in (mine, theirs)]
            assert rows[0] == rows[1]
