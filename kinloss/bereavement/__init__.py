"""Bereavement in populations: who loses kin, how many in excess and for each death, orphanhood and child loss."""

from kin_inputs.improvement import follow_trend
from kin_inputs.male_fertility import impute_male_fertility
from kin_inputs.uncertain import draw_rates
from kinloss.bereavement.intervals import interval
from kinloss.bereavement.multipliers import Multiplier, multiplier
from kinloss.bereavement.offspring import ChildLoss, child_loss
from kinloss.bereavement.orphans import Orphanhood, orphanhood
from kinloss.bereavement.people import bereaved
from kinloss.bereavement.result import Bereavement
from matrix_model.cohort_component import project_population

__all__ = [
    "Bereavement",
    "ChildLoss",
    "Multiplier",
    "Orphanhood",
    "bereaved",
    "child_loss",
    "draw_rates",
    "follow_trend",
    "impute_male_fertility",
    "interval",
    "multiplier",
    "orphanhood",
    "project_population",
]
