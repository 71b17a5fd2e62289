"""The tables of observed.csv and observed_ladder.csv."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from compare.observed import steps
from kin_inputs.observations import BOTH, DISTRIBUTION, EVERY, MEAN, PREVALENCE, Observation, span_label
from kin_inputs.rates import ALL
from kinloss.display.labels import listed, loss_label
from kinloss.observed.answers import Answer

TEST, FITTED = "test", "fitted"
# Observations that share these differ only in Focal's age or the year, and are summarised together.
SERIES = ["series", "kin", "measure", "sex_focal", "statistic", "use"]
_WHO = {"female": ("women", "mothers"), "male": ("men", "fathers"), BOTH: ("everyone", "parents")}
_MEASURES = {"living": "living", "deaths": "lost in a year", "cumulative_deaths": "ever lost"}


def long_table(
    observations: Sequence[Observation], answers: Mapping[str, Sequence[Answer | None]], fitted: Sequence[bool]
) -> pd.DataFrame:
    """A row for each observed value and each model that has such kin."""

    def rows() -> Iterator[dict[str, object]]:
        for number, one in enumerate(observations):
            about = {"observation": number + 1, **_labels(one), "use": FITTED if fitted[number] else TEST}
            for model, found in answers.items():
                if answer := found[number]:
                    yield from ({**about, **bin_} for bin_ in _bins(model, answer))

    table = pd.DataFrame(rows())
    return table.astype(dict.fromkeys(("year", "cohort", "count_from", "count_to"), "Int64"))


def ladder_table(table: pd.DataFrame) -> pd.DataFrame:
    """For each series and model: the mean distance, and the shares of the first model's removed and left."""
    parts, each = [], table.drop_duplicates(["observation", "model"])
    for labels, rows in each.groupby(SERIES, sort=False):
        distances = rows.pivot(index="observation", columns="model", values="distance")[rows.model.unique()]
        found = steps(distances)
        used = rows[rows.observation.isin(distances[found.index].dropna().index)]
        chance = used.groupby("model")[["sampling_distance", "simulation_distance"]].agg(lambda one: one.values.mean())
        parts.append(found.join(chance).reset_index().assign(**dict(zip(SERIES, labels, strict=True))))
    ladder = pd.concat(parts, ignore_index=True)
    return ladder[[*SERIES, *ladder.columns.drop(SERIES)]]


def _labels(one: Observation) -> dict[str, object]:
    counted, focals = one.counted, one.focals
    return {
        "file": one.file,
        "line": one.line,
        "series": _series(one),
        "kin": counted.kin,
        "measure": counted.measure,
        "cause": counted.cause,
        "sex_kin": counted.sex_kin,
        "age_kin": span_label(counted.age_kin),
        "half_kin": counted.half_kin,
        "linked": counted.linked,
        "year": focals.year,
        "cohort": focals.cohort,
        "age_focal": span_label(focals.ages),
        "sex_focal": focals.sex,
        "focal": "parents" if counted.of_parents else ALL,
        "statistic": one.statistic,
        "n": one.n,
    }


def _series(one: Observation) -> str:
    """Such as ``Mothers' children, ever lost: prevalence``."""
    counted, least = one.counted, one.bins[0][0]
    who = _WHO[one.focals.sex][counted.of_parents]
    whose = "" if who == "everyone" else f"{who}' " if who.endswith("s") else f"{who}'s "
    kin = f"{counted.sex_kin} " * (counted.sex_kin != BOTH) + listed(
        [loss_label(name).lower() for name in counted.kin.split(",")]
    )
    kin += f" aged {span_label(counted.age_kin)}" * (counted.age_kin != EVERY)
    what = _MEASURES[counted.measure] + f" to {counted.cause}" * (counted.cause != ALL)
    statistic = f"{least:g} or more" if one.statistic == PREVALENCE and least > 1 else one.statistic
    words = f"{whose}{kin}, {what}: {statistic}"
    return words[0].upper() + words[1:]


def _bins(model: str, answer: Answer) -> Iterator[dict[str, object]]:
    found = answer.comparison
    one, z, differences = found.observation, found.z, found.differences
    whole = {
        "total_variation": found.distance if one.statistic == DISTRIBUTION else math.nan,
        "distance": found.distance,
        "sampling_distance": found.sampling_distance,
        "simulation_distance": found.simulation_distance,
    }
    for place, (first, last) in enumerate(one.bins):
        yield {
            "count_from": None if one.statistic == MEAN else first,
            "count_to": None if last == math.inf else last,
            "observed": one.values[place],
            "observed_se": found.sampling_errors[place],
            "model": model,
            "method": answer.method,
            "value": found.values[place],
            "value_se": found.value_errors[place],
            "difference": differences[place],
            "z": z[place],
            **whole,
        }
