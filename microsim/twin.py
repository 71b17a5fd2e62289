"""The family simulator in plain Python, to be read beside the paper. Tests hold the fast kernels to it.

It draws one family at a time under fixed rates, and each life a step at a time. Whatever is known of a person is met
in the simplest way: lives are drawn until one fits. Time is Focal's age in steps, so she is born at 0.
"""

from dataclasses import dataclass, field

import numpy as np

from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError
from kin_inputs.kin import KinType
from kin_inputs.question import Question
from microsim.parents import ages_of_parents
from microsim.stage_mix import stage_mix

FEMALE = 0


@dataclass
class Person:
    sex: int
    birth: int
    stages: list[int]  # at each birthday, and lastly the stage in which she dies
    cause: int = 0
    had_child_at: list[int] = field(default_factory=list)  # her ages, once for each child

    @property
    def death(self) -> int:
        """The last time at which she is alive."""
        return self.birth + len(self.stages) - 2


class Twin:
    """Draws families for a question. Without stages, everyone is in stage 0."""

    def __init__(self, question: Question, seed: int) -> None:
        if question.rates.changing:
            raise InputError("The plain simulator takes fixed rates only. Choose a year.")
        self.question, self.random = question, np.random.default_rng(seed)
        self.rates = question.lived_rates.staged
        self.sex_shares = question.lived_rates.birth_shares[0]
        self.parent_ages = ages_of_parents(question.lived_rates)[0]  # π
        self.newborn_stages = stage_mix(question.lived_rates).newborn[0]

    def family(self, age: int) -> dict[KinType, list[Person]]:
        """The kin, living, dead and yet to be born, of a Focal who is alive at `age`."""
        sex, allowed = self.question.sexes.index(self.question.focal_sex), self.question.focal_stage_mask
        while True:
            focal = self.life(sex, 0, self.pick(self.newborn_stages))
            if focal.death >= age and allowed[focal.stages[age]]:
                break
        kin = {KinType(0, 0): [focal]}
        for up in range(1, 1 + max(t.up for t in self.question.types)):
            kin |= {KinType(up, 0): [], KinType(up, 1, "older"): [], KinType(up, 1, "younger"): []}
            for child in kin[KinType(up - 1, 0)]:
                parents = [self.parent(child, sex) for sex in range(len(self.sex_shares))]
                kin[KinType(up, 0)] += parents
                for sibling in self.children(parents[FEMALE]):
                    kin[KinType(up, 1, "younger" if sibling.birth > child.birth else "older")].append(sibling)
        for t in self.question.types:
            for down in range(2 if t.up else 1, t.down + 1):
                if KinType(t.up, down, t.branch) not in kin:
                    above = kin[KinType(t.up, down - 1, t.branch)]
                    kin[KinType(t.up, down, t.branch)] = [child for one in above for child in self.children(one)]
        return {t: kin[t] for t in self.question.types}

    def life(self, sex: int, birth: int, stage: int) -> Person:
        """In each step: births at the opening stage, then the move, then survival at the new stage."""
        rates, person = self.rates, Person(sex, birth, [stage])
        while True:
            age = len(person.stages) - 1
            at = (0, sex, min(age, rates.survival.shape[2] - 1))
            if rates.parity:
                births = int(self.random.random() < rates.fertility[at][stage])
                stage = min(stage + births, len(rates) - 1)
            else:
                births = self.random.poisson(rates.fertility[at][stage])
                stage = self.pick(rates.moves[at][stage])
            person.had_child_at += [age] * births
            person.stages.append(stage)
            if self.random.random() >= rates.survival[at][stage]:
                person.cause = self.pick(rates.cause_shares[at][stage])
                return person

    def children(self, parent: Person) -> list[Person]:
        """A birth at age a is a child aged 0 when the parent is a + 1. A one-sex model keeps the daughters."""
        children = []
        for age in parent.had_child_at:
            if (sex := int(self.random.random() >= self.sex_shares[FEMALE])) < len(self.sex_shares):
                stages = self.rates.birth_stages[parent.stages[age]] if parent.sex == FEMALE else self.newborn_stages
                children.append(self.life(sex, parent.birth + age + 1, self.pick(stages)))
        return children

    def parent(self, child: Person, sex: int) -> Person:
        """Someone of an age drawn from π who had this child then. `had_child_at` keeps her other children."""
        while True:
            age = self.pick(self.parent_ages[sex])
            # Under published timing she is as old at the child's age 0 as when she had it.
            parent = self.life_with_birth(sex, child.birth - age - (self.question.timing == "consistent"), age)
            if sex != FEMALE or self.random.random() < self.rates.birth_stages[parent.stages[age], child.stages[0]]:
                return parent

    def life_with_birth(self, sex: int, birth: int, age: int) -> Person:
        fertility = self.rates.fertility[0, sex, age]
        while True:
            person = self.life(sex, birth, self.pick(self.newborn_stages))
            if self.rates.parity:
                if age in person.had_child_at:
                    person.had_child_at.remove(age)
                    return person
            elif person.death >= birth + age:
                # A Poisson birth tells of the stage that she was in, and nothing more about her other births.
                luck = self.random.random() * fertility.max()
                if luck <= fertility[person.stages[age]]:
                    return person

    def pick(self, chances: Floats) -> int:
        """A place, drawn with these chances."""
        luck = self.random.random()
        for place, chance in enumerate(chances.tolist()):
            if (luck := luck - chance) < 0:
                return place
        return int(chances.argmax())
