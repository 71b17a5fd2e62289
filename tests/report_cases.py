"""Small validations of every kind that the report and the figures must show."""

from functools import cache

import numpy as np
from cases import random_rates

import kinloss

AWKWARD = ("<b>bold</b>", "</script><!--", "$x$ and $\\nope$", '_a & "b" {{ c }}')
SOME_KIN = ["parents", "siblings", "cousins"]


def _awkward():
    return _validate(random_rates(1, causes=4).replace(causes=AWKWARD, name="<i>$y^$</i>", notes=("<u>note</u>",)))


def _many_causes():
    shares = np.random.default_rng(1).dirichlet(np.ones(24), (1, 2, 12))
    causes = tuple(f"cause {n}, with a name as long as those in the published lists" for n in range(24))
    return _validate(random_rates(2).replace(cause_shares=shares, causes=causes), kin=["parents", "children"])


def _disagreeing():
    rates = random_rates(3)
    table = kinloss.project(rates, kin="siblings").table()
    return _validate(rates, against=table.assign(living=1.3 * table.living), exact=False)


def _validate(rates, **options):
    return kinloss.validate(rates, **{"families": 6_000, "kin": SOME_KIN} | options)


def _population():
    departures = kinloss.Departures(fertility_variance=0.3)
    rates = random_rates(9).replace(fertility=random_rates(9).fertility * 2.5)
    kin = ["parents", "siblings"]
    return kinloss.validate(rates, people=2_000, replicates=4, departures=departures, kin=kin, explain_gap=True)


CASES = {
    "awkward": _awkward,
    "many causes": _many_causes,
    "disagreeing": _disagreeing,
    "one sex": lambda: _validate(random_rates(4, sexes=1, causes=1, open_last_age=True), kin=None, ages=[3, 9]),
    "gkp": lambda: _validate(random_rates(5, causes=1), gkp=True, kin="older_cousins", ages=6, timing="consistent"),
    "far ages": lambda: _validate(kinloss.example("japan-2014"), ages=[30, 80]),
    "periods": lambda: _validate(kinloss.scale_cause(random_rates(6, years=8), "a", 0.5), period=[2003, 2006]),
    "cohorts": lambda: _validate(random_rates(7, years=8, population=True), cohort=[2000, 2004], exact=False),
    "merged": lambda: kinloss.merge(*(_validate(random_rates(8), kin="parents", seed=seed) for seed in (1, 2))),
    "population": _population,
}


@cache
def case(name):
    return CASES[name]()
