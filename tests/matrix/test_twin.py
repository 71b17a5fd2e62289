"""The kernels against the generating function written out in plain Python."""

import numpy as np
import pytest
from cases import random_rates, random_staged_rates

from kin_inputs.counts import Count
from kin_inputs.question import ask
from matrix_model.exact import exact
from matrix_model.twin import generating_function

SMALL = {"ages": 7, "open_last_age": True}
QUESTIONS = {
    "published": lambda: ask(random_rates(1, **SMALL), focal_sex="male"),
    "one sex": lambda: ask(random_rates(2, ages=7, sexes=1, years=5), timing="consistent", period=2004),
    "gkp": lambda: ask(random_staged_rates(3, "moving", stages=2, **SMALL), gkp=True, stage_kin="v"),
    "parity": lambda: ask(random_staged_rates(4, years=5, **SMALL), period=2003, focal_stage="1+"),
    "kin by parity": lambda: ask(random_staged_rates(5, **SMALL), stage_kin="1", focal_sex="male"),
    "inherited": lambda: ask(
        random_staged_rates(6, "inherited", stages=2, years=5, population=True, **SMALL), cohort=2002, focal_stage="v"
    ),
}
COUNTS = [
    Count("living", chance=np.linspace(0.1, 0.9, 7)),
    Count("deaths", kin="older_siblings,younger_cousins,grandchildren,great_grandparents", sex="female"),
    Count("cumulative_deaths", kin="children,parents,younger_siblings,older_aunts_uncles", cause="b", since=2),
    Count("cumulative_deaths", kin="parents,grandparents,nieces_nephews", before_birth=True),
]


@pytest.mark.parametrize("name", QUESTIONS)
def test_distributions_have_the_twins_generating_function(name):
    question, z = QUESTIONS[name](), 0.8 + 0.3j
    result = exact(question)
    for count in COUNTS:
        probability = result.count(count, ages=5).probability.values.ravel()
        twin = generating_function(question, count, 5, z)
        assert 0.01 < abs(twin) < 0.9999
        assert np.polynomial.polynomial.polyval(z, probability) == pytest.approx(twin, abs=1e-10)
