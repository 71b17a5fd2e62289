"""The stable population of one year's rates, by sex, age and stage.

Newborns fall into *classes*: one for each stage if stages are inherited, and otherwise a single one. With l(a) the
chance that a girl of each class is alive in each stage at age a, and F(a) her daughters in each class, the births w
and the growth rate λ solve the Euler–Lotka equation

    w = w Σ λ^−(a+1) l(a) F(a).
"""

from itertools import accumulate

import numpy as np

from kin_inputs.arrays import Bools, Floats
from kin_inputs.errors import InputError
from kin_inputs.rates import Rates
from kin_inputs.stages import Stages

_MOST_DOUBLINGS = 60
_TIED = 1e-11  # growth rates closer than this are one


def birth_classes(stages: Stages) -> tuple[Floats, Floats]:
    """The stages of each class of newborns, (class, stage), and the class of a mother's child, (stage, class)."""
    if stages.inherited:
        return np.eye(len(stages)), np.array(stages.birth_stages)
    return np.array(stages.birth_stages[:1]), np.ones((len(stages), 1))


def transitions(stages: Stages, row: int) -> Floats:
    """U, (sex, age, from, to): the chance of making each move and then surviving."""
    return stages.moves[row] * stages.survival[row, :, :, None, :]


def growth_rate(rates: Rates, row: int = 0) -> float:
    """λ for one step, the dominant eigenvalue of one year's female projection matrix (Caswell 2019, equation 2)."""
    return float(_Renewal(rates, row).growth_rates().max())


def stable_population(rates: Rates, row: int = 0) -> Floats:
    """w, (sex, age), per birth. Men are born to the women, so both sexes grow at their rate."""
    return np.asarray(stable_by_stage(rates, row).sum(axis=-1))


def stable_by_stage(rates: Rates, row: int = 0) -> Floats:
    """w, (sex, age, stage), per birth.

    Inherited groups that don't mix grow at their own rates, and in the end the fastest is everybody. The others
    are kept with a vanishing weight, so that a Focal who is known to be in one still has its stable ancestry.
    """
    renewal = _Renewal(rates, row)
    growth, levels = renewal.growth_rates(), []
    while growth.any():
        members = growth > growth.max() * (1 - _TIED)
        levels.append(renewal.people(members, growth.max()))
        growth = np.where(members, 0, growth)
    vanishing = max(1e-40, 1e-200 ** (1 / len(levels)))
    return np.asarray(sum(people * vanishing**rank for rank, people in enumerate(levels)))


def stable_per_birth(rates: Rates, row: int = 0) -> Floats:
    """(sex, age, class, stage): the stable population for each birth in each class."""
    renewal = _Renewal(rates, row)
    return renewal.per_birth(renewal.growth_rates().max())


def next_generation(rates: Rates, row: int = 0) -> Floats:
    """(class, class): the daughters that a newborn girl will have. R0 is its dominant eigenvalue."""
    renewal = _Renewal(rates, row)
    return renewal.daughters_of(renewal.discounted(0, 1.0))


class _Renewal:
    def __init__(self, rates: Rates, row: int) -> None:
        stages = rates.staged
        origins, classes = birth_classes(stages)
        steps = transitions(stages, row)
        self.rates, self.row, self.last_step = rates, row, steps[:, -1]
        first = np.broadcast_to(origins, (len(steps), *origins.shape))
        if len(stages) == 1:
            self.alive = np.concatenate([first[:, None], steps[:, :-1]], axis=1).cumprod(axis=1)
        else:
            self.alive = np.stack([*accumulate(steps.swapaxes(0, 1)[:-1], np.matmul, initial=first)], axis=1)
        self.daughters = stages.fertility[row, 0, :, :, None] * classes * rates.female_share[row]
        # (sex, class, stage): where those in an open last age can get to.
        self.reached = (self.alive[:, -1] > 0) @ (_leads_to(self.last_step > 0) | np.eye(len(stages), dtype=bool))

    def daughters_of(self, women: Floats) -> Floats:
        return np.asarray((women @ self.daughters).sum(axis=0))

    def growth_rates(self) -> Floats:
        """λ of each class: that of the fastest circle of mothers and daughters from which it descends, or 0."""
        descends = _leads_to(self.daughters_of(self.alive[0]) + self.reached[0] @ self.daughters[-1] > 0)
        if not descends.diagonal().any():
            raise InputError(f"{self.rates.name}: no woman survives to an age with any fertility, so there are no kin.")
        growth = np.zeros(len(descends))
        for circle in {tuple(np.flatnonzero(members).tolist()) for members in descends & descends.T} - {()}:
            growth = np.maximum(growth, self._growth_within(list(circle)) * descends[circle[0]])
        return growth

    def _growth_within(self, circle: list[int]) -> float:
        """The Leslie matrix counts births by class up to the last fertile age, and there women by stage."""
        last = max(np.flatnonzero(self.daughters.any(axis=(1, 2)))[-1], 1)
        alive, daughters, n = self.alive[0][:, circle], self.daughters[:, :, circle], len(circle)
        young = last * n
        leslie = np.zeros((young + alive.shape[-1],) * 2)
        leslie[:young, :young] = np.eye(young, k=n)
        leslie[young - n : young, young:] = alive[last]
        leslie[:, :n] = np.concatenate([*(alive[:last] @ daughters[:last]), daughters[last]])
        if last == len(alive) - 1:
            leslie[young:, young:] = self._staying(0, circle)
        return _dominant_eigenvalue(leslie)

    def _staying(self, sex: int, members: Bools | slice | list[int]) -> Floats:
        """U within an open last age, from the stages that these classes reach."""
        return np.asarray(self.last_step[sex] * self.reached[sex, members].any(axis=0, keepdims=True).T)

    def discounted(self, sex: int, growth: float, members: Bools | slice = slice(None)) -> Floats:
        """λ^−a l(a), (age, class, stage), with all the years in an open last age summed."""
        people = self.alive[sex][:, members] / growth ** np.arange(self.rates.n_ages)[:, None, None]
        staying = self._staying(sex, members) / growth
        if not staying.any():
            return people
        if np.abs(np.linalg.eigvals(staying)).max() < 1 - _TIED:
            people[-1] = np.maximum(people[-1] @ np.linalg.inv(np.eye(len(staying)) - staying), 0)
        elif self.rates.staged.fertility[:, sex, -1].any():
            # If it never settles, an open class with no births has no bearing on π.
            raise InputError(
                f"{self.rates.name}: the open last age has births, and empties more slowly than the population "
                "shrinks, so there is no stable population. Close the last age or set its fertility to 0."
            )
        return people

    def per_birth(self, growth: float, members: Bools | slice = slice(None)) -> Floats:
        shares = self.rates.birth_shares[self.row]
        return np.array([share * self.discounted(sex, growth, members) for sex, share in enumerate(shares)])

    def people(self, members: Bools, growth: float) -> Floats:
        """(sex, age, stage): the stable population of the classes that grow at this rate."""
        people = self.per_birth(growth, members)
        return np.asarray(_settled(self.daughters_of(people[0])[:, members] / growth) @ people)


def _dominant_eigenvalue(matrix: Floats) -> float:
    """Of a matrix with no negative entry, by projecting 1, 2, 4, … steps. That is faster than finding them all.

    Adding the identity damps the waves of a population that bears its children at a single age.
    """
    projection, people = matrix + np.eye(len(matrix)), np.ones(len(matrix))
    for _ in range(_MOST_DOUBLINGS):
        projection = projection @ projection
        projection /= projection.max()
        before, people = people, projection.sum(axis=0)
        people /= people.sum()
        if np.abs(people - before).max() < 1e-15:
            break
    return float((people @ matrix).sum())


def _leads_to(links: Bools) -> Bools:
    """Whether one or more links lead from each state to each other."""
    for _ in range((links.shape[-1] - 1).bit_length()):
        links = links | links @ links
    return links


def _settled(generation: Floats) -> Floats:
    """The shares to which equal shares settle. Unlike an eigenvector, they are unique when two classes tie."""
    if len(generation) == 1:
        return np.ones(1)
    # Adding the identity changes no eigenvector, and stops classes from alternating.
    power = generation + np.eye(len(generation))
    for _ in range(40):
        power = power @ power
        power /= power.max()
    return np.asarray(power.sum(axis=0) / power.sum())
