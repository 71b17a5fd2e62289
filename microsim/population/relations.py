"""Full and half siblings, partners, in-laws and step-kin, found by walking a pedigree and its unions.

A tie through a union holds from the union's start until its separation, and so for good if a death ends it.
As with blood kin, someone related in two ways counts once for each.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kin_inputs.arrays import Bools
from microsim.arrays import Integers
from microsim.population.links import Links, links_from
from microsim.population.pedigree import NEVER, UNION, UNKNOWN, Pedigree, Records
from microsim.population.spells import Found
from microsim.tally import Relatives

# The walks from Focal to each relation, and the test that the person reached must pass.
WALKS = {
    "full_siblings": (["maternal_siblings"], "same_father"),
    "maternal_half_siblings": (["maternal_siblings"], "other_father"),
    "paternal_half_siblings": (["paternal_half_siblings"], None),
    "partner": (["partners"], None),
    "parents_in_law": (["partners parents"], None),
    "siblings_in_law": (["partners siblings", "siblings partners"], None),
    "children_in_law": (["children partners"], None),
    "step_parents": (["parents partners"], "not_parent"),
    "step_children": (["partners children"], "not_child"),
    "step_siblings": (["parents partners children"], "no_parent_shared"),
}


class Reached(NamedTuple):
    """The people at the end of a walk. Each tie holds from the step `start` to the step `stop`."""

    family: Integers
    person: Integers
    start: Integers
    stop: Integers

    def to(self, rows: Integers | Bools, person: Integers) -> "Reached":
        return Reached(self.family[rows], person, self.start[rows], self.stop[rows])

    def where(self, kept: Bools) -> "Reached":
        return self.to(kept, self.person[kept])


def _together(*parts: Reached) -> Reached:
    return Reached._make(map(np.concatenate, zip(*parts, strict=True)))


class Relations:
    """The steps and tests that `WALKS` names, for one population."""

    def __init__(self, pedigree: Pedigree, children: Links, unions: Records | None, both_parents: bool) -> None:
        self.pedigree, self.child_links, self.both_parents = pedigree, children, both_parents
        self.unions = np.empty(0, UNION) if unions is None else unions

    def find(self, relations: Mapping[int, str], focals: Integers, last_ages: Integers) -> list[Found]:
        """The `relations`, by their places among the kin types, whose ties start by each Focal's last age."""
        _, _, sex, birth, death, cause = self.pedigree
        n, found = len(focals), []
        walked = {"": Reached(np.arange(n), focals, np.full(n, -NEVER), np.full(n, NEVER))}

        def walk(steps: str) -> Reached:
            if steps not in walked:
                before, _, last = steps.rpartition(" ")
                walked[steps] = getattr(self, last)(walk(before))
            return walked[steps]

        for place, relation in relations.items():
            walks, test = WALKS[relation]
            reached = _together(*map(walk, walks))
            focal, person = focals[reached.family], reached.person
            kept = (person != focal) & (
                np.maximum(birth[person], reached.start) <= birth[focal] + last_ages[reached.family]
            )
            family, person, start, stop = reached.where(kept & getattr(self, test)(focal, person) if test else kept)
            origin, kin_type = birth[focals[family]], np.full(len(family), place, np.int16)
            lives = sex[person], birth[person] - origin, death[person] - origin, cause[person]
            spell = (np.where(abs(time) == NEVER, time, time - origin).astype(np.int32) for time in (start, stop))
            found.append(
                Found(Relatives(n, family.astype(np.int32), kin_type, *lives), person.astype(np.uint32), *spell)
            )
        return found

    @cached_property
    def union_links(self) -> Links:
        """Each person's unions, as places in `unions`."""
        return links_from(len(self.pedigree.sex), self.unions["woman"].copy(), self.unions["man"].copy())

    def partners(self, reached: Reached) -> Reached:
        rows, places = self.union_links.of(reached.person)
        unions = self.unions[places]
        other = unions["woman"].astype(np.int64) + unions["man"] - reached.person[rows]
        start = np.maximum(reached.start[rows], unions["start"])
        stop = np.minimum(reached.stop[rows], unions["separation"])
        return Reached(reached.family[rows], other, start, stop).where(start < stop)

    def parents(self, reached: Reached) -> Reached:
        return _together(self._parent(reached, 0), self._parent(reached, 1))

    def children(self, reached: Reached) -> Reached:
        return reached.to(*self.child_links.of(reached.person))

    def maternal_siblings(self, reached: Reached) -> Reached:
        rows, others = self._children_of_parent(reached, 0)
        return reached.to(rows, others).where(others != reached.person[rows])

    def paternal_half_siblings(self, reached: Reached) -> Reached:
        rows, others = self._children_of_parent(reached, 1)
        own = reached.person[rows]
        return reached.to(rows, others).where((others != own) & ~self._share(0, own, others))

    def siblings(self, reached: Reached) -> Reached:
        maternal = self.maternal_siblings(reached)
        return _together(maternal, self.paternal_half_siblings(reached)) if self.both_parents else maternal

    def same_father(self, focal: Integers, person: Integers) -> Bools:
        return self._share(1, focal, person)

    def other_father(self, focal: Integers, person: Integers) -> Bools:
        return ~self._share(1, focal, person)

    def no_parent_shared(self, focal: Integers, person: Integers) -> Bools:
        return ~self._share(0, focal, person) & ~self._share(1, focal, person)

    def not_parent(self, focal: Integers, person: Integers) -> Bools:
        return (self.pedigree.mother[focal] != person) & (self.pedigree.father[focal] != person)

    def not_child(self, focal: Integers, person: Integers) -> Bools:
        return self.not_parent(person, focal)

    def _share(self, sex: int, one: Integers, other: Integers) -> Bools:
        parents = self.pedigree[sex]
        return (parents[one] == parents[other]) & (parents[one] != UNKNOWN)

    def _parent(self, reached: Reached, sex: int) -> Reached:
        parents = self.pedigree[sex][reached.person].astype(np.int64)
        return reached.to(parents != UNKNOWN, parents[parents != UNKNOWN])

    def _children_of_parent(self, reached: Reached, sex: int) -> tuple[Integers, Integers]:
        parents = self.pedigree[sex][reached.person].astype(np.int64)
        known = np.flatnonzero(parents != UNKNOWN)
        rows, others = self.child_links.of(parents[known])
        return known[rows], others
