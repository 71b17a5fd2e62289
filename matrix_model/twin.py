"""The generating function in plain Python, to be read beside the papers. The tests hold the fast code to it.

Each function returns E[z^N], where N is what some part of Focal's family adds to a count of her kin. Parts that are
independent multiply, and alternatives add, each times its probability. Time is Focal's age, and someone who is born
in the step from t to t + 1 is aged 0 at t + 1. Without stages there is one, and every sum over stages has one term.
"""

from cmath import exp
from collections.abc import Iterator
from functools import cache

from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.kin import KinType
from kin_inputs.question import Question
from matrix_model.parents import Cohorts


def generating_function(question: Question, count: Count, x: int, z: complex) -> complex:
    """E[z^N] for the `count` N when Focal is `x` steps old, in the question's first period or cohort."""
    rates, weights = question.lived_rates, count.weights(question)
    if question.timing == "published" and (rates.changing or rates.stages):
        raise InputError("The twin has published timing only for fixed rates without stages.")
    cohorts, by_stage, lag = Cohorts.of(question, rates), rates.staged, int(question.timing == "consistent")
    sexes, stages, last_age = range(len(rates.sexes)), range(len(by_stage)), rates.n_ages - 1
    counted = {kin for kin, weight in weights.kin.items() if weight}
    since = -float("inf") if weights.before_birth else weights.since

    def year(t: int) -> int:
        return cohorts.row(question.birth_row(0, x) + t)

    def mark(kin: KinType, measure: str, t: int, sex: int, age: int, stage: int) -> complex:
        """z if this relative counts now, as `living` or as a `death`, and otherwise 1."""
        now = since <= t < x if count.measure == "cumulative_deaths" else t == x
        if kin not in counted or not now or (measure == "living") != (count.measure == "living"):
            return 1
        of_cause = by_stage.cause_shares[cohorts.rates_rows[year(t)], sex, age, stage] @ weights.cause
        chance = weights.by_age[0, sex, age] * weights.chance[0, sex, age] * weights.stage[stage] * of_cause
        return complex(chance * z + 1 - chance)

    @cache
    def child(kin: KinType | None, t: int, sex: int, stage: int) -> complex:
        """A child born in step t to a parent of this sex and stage, with its descendants."""
        if not kin or not any((k.up, k.branch) == (kin.up, kin.branch) and k.down >= kin.down for k in counted):
            return 1
        shares, born_in = cohorts.birth_shares[year(t)], cohorts.child_stages[year(t), sex, stage]
        # Sons are not followed in a one-sex model, and add nothing.
        return 1 + sum(shares[s] * born_in[k] * (life(kin, t + 1, s, 0, k) - 1) for s in sexes for k in stages)

    def step(t: int, sex: int, age: int, stage: int, children: KinType | None) -> Iterator[tuple[int, complex]]:
        """Each stage that she may move to, with its probability times the function of that step's births."""
        f, g = cohorts.fertility[year(t), sex, age, stage], child(children, t, sex, stage)
        if by_stage.parity:
            yield from ((stage, 1 - f), (min(stage + 1, stages[-1]), f * g))
        else:
            yield from ((k, cohorts.moves[year(t), sex, age, stage, k] * exp(f * (g - 1))) for k in stages)

    @cache
    def life(kin: KinType, t: int, sex: int, age: int, stage: int) -> complex:
        """The rest of the life of a relative who is alive at time t, with her later children."""
        if t > x:
            return 1
        children = KinType(kin.up, kin.down + 1, "younger" if kin.is_ancestor else kin.branch)
        moves = step(t, sex, age, stage, None if kin.is_ancestor and sex else children)  # siblings share a mother
        return mark(kin, "living", t, sex, age, stage) * sum(g * after_move(kin, t, sex, age, k) for k, g in moves)

    def after_move(kin: KinType, t: int, sex: int, age: int, stage: int) -> complex:
        p = float(cohorts.survival[year(t), sex, age, stage])
        dead = mark(kin, "death", t, sex, age, stage)
        return p * life(kin, t + 1, sex, min(age + 1, last_age), stage) + (1 - p) * dead

    @cache
    def past(up: int, t: int, sex: int, age: int, counting: bool) -> list[complex]:
        """For Focal (`up` is 0) or an ancestor: by stage, the chance of being alive in it at time t, times the
        function of her ancestry and of her children so far. Without `counting` it is the chance alone."""
        if age == 0:
            born_in = cohorts.newborns[year(t - 1)] @ cohorts.origins
            return [born_in[k] * (parents(up + 1, t, k) if counting and born_in[k] else 1) for k in stages]
        children = KinType(up, 1, "older" if up else "") if counting and not (up and sex) else None
        before, now = past(up, t - 1, sex, age - 1, counting), [0j for _ in stages]
        for stage in stages:
            for k, g in step(t - 1, sex, age - 1, stage, children):
                now[k] += before[stage] * g * cohorts.survival[year(t - 1), sex, age - 1, k]
        return now

    def parent(up: int, t: int, sex: int, age: int, stage: int) -> complex:
        """An ancestor who opens step t at this age and stage, and is known to have a birth in it."""
        kin, history = KinType(up, 0), past(up, t, sex, age, True)[stage] / past(up, t, sex, age, False)[stage]
        if not lag:
            return history * life(kin, t, sex, age, stage)
        if by_stage.parity:
            return history * after_move(kin, t, sex, age, min(stage + 1, stages[-1]))
        # One Poisson birth tells nothing about others in the same step, who count as older.
        moves = step(t, sex, age, stage, None if sex else KinType(up, 1, "older"))
        return history * sum(g * after_move(kin, t, sex, age, k) for k, g in moves)

    @cache
    def parents(up: int, t: int, born_in: int) -> complex:
        """Everyone reached through the parents of someone who is aged 0 at time t, in the stage `born_in`."""
        product = 1 + 0j
        for sex in sexes if any(kin.up >= up for kin in counted) else ():
            pi = cohorts.parents[year(t - 1), sex] * (1 if sex else by_stage.birth_stages[:, born_in])
            cells = [(age, k) for age in range(last_age + 1) for k in stages if pi[age, k] > 0]
            product *= sum(pi[age, k] * parent(up, t - lag, sex, age, k) for age, k in cells) / pi.sum()
        return product

    with_kin, alone = (past(0, x, rates.sexes.index(question.focal_sex), x, counting) for counting in (True, False))
    return complex(question.focal_stage_mask @ with_kin / (question.focal_stage_mask @ alone))
