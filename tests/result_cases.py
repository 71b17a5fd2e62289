"""A small result of every kind."""

import tempfile
from functools import cache
from pathlib import Path

import pandas as pd
from cases import random_rates
from report_cases import case
from studies import write_study

import kinloss
from kinloss import Count, bereavement

KIN = {"kin": ["parents", "siblings"]}
LOST = Count("cumulative_deaths", kin="parents")
SMALL = {"families": 2_000, "threads": 1}
FIXED, CHANGING = random_rates(1, years=3).in_year(2001).replace(name="North"), random_rates(6, years=8)
DRAWS = [kinloss.scale_cause(FIXED, "all", factor) for factor in (0.8, 0.9, 1.1, 1.2)]
DRAWN = {"draws": DRAWS, "level": 0.6}
_FOLDER = tempfile.TemporaryDirectory()


def _observed():
    seen = {"measure": "living", "year": 2001, "kin": ["children"] * 2 + ["siblings"] * 2, "age_focal": [4, 6] * 2}
    return kinloss.compare_observed(FIXED, observed=pd.DataFrame(seen | {"mean": [1, 2, 2, 1], "se": 0.1}))


def _study():
    folder = Path(_FOLDER.name)
    return kinloss.run(write_study(folder, 'command = "project"\nyear = 2001', years=3), out=folder / "study")


KINDS = {
    "project": lambda: kinloss.project(FIXED, **KIN),
    "project, drawn": lambda: kinloss.project(FIXED, **KIN, **DRAWN),
    "simulate": lambda: kinloss.simulate(FIXED, **KIN, **SMALL),
    "simulate, drawn": lambda: kinloss.simulate(FIXED, **KIN, **SMALL, **DRAWN),
    "distribution": lambda: kinloss.distribution(FIXED, **KIN, **DRAWN),
    "uncertainty": lambda: result("distribution").uncertainty,
    "validate": lambda: case("periods"),
    "merged": lambda: case("merged").simulation,
    "population": lambda: case("population").simulation,
    "gap": lambda: case("population").gap,
    "analyse": lambda: kinloss.analyse(result("project")),
    "effect": lambda: kinloss.effect(FIXED, DRAWS[0], **KIN, **SMALL),
    "bereaved": lambda: kinloss.bereaved(FIXED, by_cause=True, counterfactual=DRAWS[0], **KIN, **SMALL),
    "multiplier": lambda: bereavement.multiplier(FIXED, families=0, **KIN, **DRAWN),
    "orphanhood": lambda: bereavement.orphanhood(CHANGING, period=[2003, 2006], under=4, **SMALL),
    "child loss": lambda: bereavement.child_loss(CHANGING, cohort=[2000, 2001], families=0),
    "observed": _observed,
    "sensitivity": lambda: kinloss.sensitivity(FIXED, LOST, age=4, statistic="prevalence"),
    "difference": lambda: kinloss.difference(FIXED, CHANGING.in_year(2006), LOST, age=4),
    "family": lambda: kinloss.predict_family(FIXED, LOST, age=4, **DRAWN),
    "prediction": lambda: kinloss.predict_bereaved(FIXED, 1000, kin="mother", people=300, replicates=10, threads=1),
    "study": _study,
}


@cache
def result(name):
    return KINDS[name]()
