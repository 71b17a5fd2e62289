"""The numbers behind the page's charts, packed small."""

import base64
import zlib
from typing import Any

import numpy as np
import xarray as xr

from compare.checks import AGREE, CELL, DISAGREE, STRUCTURAL, TOO_RARE
from kin_inputs.answers.means import BY_GROUP
from kin_inputs.kin import RELATIONS
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import ALL, Floats
from kinloss.display.colours import SHADES, STEPS
from kinloss.display.labels import (
    METHOD_NAMES,
    QUANTILES,
    cause_label,
    count_label,
    far_apart,
    kin_label,
    late_age,
    view_labels,
)
from kinloss.report.inputs import years_shown
from kinloss.results.validation import Validation

MOST_CELLS = 65_000  # about 4 MB of page; beyond it the charts skip ages
_MOST_DISTRIBUTION_AGES = 16
_UNSEEN = 1e-7  # probabilities too small to draw


def page_data(result: Validation) -> dict[str, Any]:
    """Labels, the opening selection, and every array under `packed`, as `pack` describes."""
    question = result.question
    whole = _distribution_ages(result)
    ages = _chart_ages(question, whole)
    series, tests = _mean_tests(result, ages)
    rows = years_shown(question)
    rates = {"dying": 1 - question.rates.survival[rows], "fertility": question.rates.fertility[rows]}
    return {
        "views": view_labels(question),
        "measures": [{"name": name, "label": count_label(name)} for name in MEASURES],
        "kin": [
            {"name": name, "label": kin_label(name, question), "most": question.most(types)}
            for name, types in question.groups.items()
        ],
        "causes": [{"name": name, "label": cause_label(name)} for name in question.causes],
        "methods": [{"name": name, "label": label} for name, label in METHOD_NAMES.items()],
        "ages": ages,
        "distributionAges": whole,
        "apart": far_apart(ages),
        "band": result.simulation.residual_band,
        "thinned": len(ages) < len(question.age_labels),
        "step": question.rates.step,
        "sexes": question.rates.sexes,
        "rateYears": [question.rates.years[row] for row in rows] if question.rates.changing else [""],
        "exact": result.exact is not None,
        "exactIsTruth": result.approximations.is_exact,
        "against": result.means.against,
        "tolerance": result.approximations.tolerance,
        "steps": STEPS,
        "shades": SHADES,
        "series": series,
        "opening": _opening(result, ages, whole),
        **pack(_cells(result, ages) | _distributions(result, whole) | tests | rates),
    }


def pack(arrays: dict[str, Floats]) -> dict[str, Any]:
    """Arrays as one text: 32-bit floats, their first bytes together and so on, deflated, in base 64."""
    values = np.concatenate([array.ravel() for array in arrays.values()], dtype="<f4")
    planes = values.view(np.uint8).reshape(-1, 4).T.tobytes()
    return {
        "shapes": [[name, array.shape] for name, array in arrays.items()],
        "packed": base64.b64encode(zlib.compress(planes, 2)).decode("ascii"),
    }


def _distribution_ages(result: Validation) -> tuple[int, ...]:
    ages = result.exact.distribution_labels if result.exact else result.question.age_labels
    if len(ages) <= _MOST_DISTRIBUTION_AGES:
        return ages
    tens = tuple(age for age in ages if age % 10 == 0)
    return tens if len(tens) > 2 else ages[:: -(-len(ages) // _MOST_DISTRIBUTION_AGES)]


def _chart_ages(question: Question, needed: tuple[int, ...]) -> tuple[int, ...]:
    cells = question.n_views * len(question.groups) * (1 + 2 * len(question.causes)) * len(question.age_labels)
    step = next((step for step in (1, 2, 5) if cells / step <= MOST_CELLS), 10)
    return tuple(sorted({*question.age_labels[::step], *needed}))


def _values(question: Question, array: xr.DataArray, ages: tuple[int, ...], dims: tuple[str, ...]) -> Floats:
    """(view, *dims), at `ages`."""
    order = (*question.view_dims, *dims)
    values = array.values.transpose(array.get_axis_num(order))
    values = values.take(np.searchsorted(array["age_focal"].values, ages), axis=order.index("age_focal"))
    return values if question.view_dims else values[None]


def _cells(result: Validation, ages: tuple[int, ...]) -> dict[str, Floats]:
    """Arrays (view, measure, kin, cause, age)."""
    question, simulation, grades = result.question, result.simulation, result.approximations.data
    interval = simulation.prevalence_interval()
    labelled = {
        "model": result.projection.pooled(),
        **{name: simulation.summary[name] for name in ("mean", "mean_se", "variance", "variance_se")},
        "simulated": interval.prevalence,
        "low": interval.low,
        "high": interval.high,
        **{method: grades.prevalence.sel(approximation=method) for method in METHOD_NAMES},
    }
    if result.exact:
        labelled |= {"exact": result.exact.prevalence, "exact_variance": result.exact.summary.variance}
    cells = {name: _values(question, array, ages, BY_GROUP) for name, array in labelled.items()}
    cells |= {name: np.full_like(cells["mean"], np.nan) for name in QUANTILES}
    for (kin, measure), distribution in simulation.distributions.by_group.items():
        at = (slice(None), MEASURES.index(measure), list(question.groups).index(kin))
        for name, share in QUANTILES.items():
            counts = _values(question, distribution.quantile(share), ages, ("cause", "age_focal"))
            cells[name][*at, : counts.shape[1]] = counts
    for name in QUANTILES:
        cells[name][np.isnan(cells["mean"])] = np.nan
    return cells


def _distributions(result: Validation, ages: tuple[int, ...]) -> dict[str, Floats]:
    """Arrays (view, cause, age, count), named by source, kin and measure."""
    found = {}
    for source, engine in (("simulated", result.simulation), ("exact", result.exact)):
        for (kin, measure), distribution in engine.distributions.by_group.items() if engine else ():
            values = _values(result.question, distribution.probability, ages, ("cause", "age_focal", "count"))
            found[f"{source}/{kin}/{measure}"] = np.where(values < _UNSEEN, 0, values)
    return found


def _mean_tests(result: Validation, ages: tuple[int, ...]) -> tuple[list[Any], dict[str, Floats]]:
    """For each run of tests over age, its [view, measure, kin, cause, label]; and arrays (run, age)."""
    question, table = result.question, result.tested_means()
    table = table[table.age_focal.isin(ages)]
    runs = table.groupby([*question.view_dims, *CELL], sort=False).ngroup().to_numpy()
    firsts = table.iloc[np.unique(runs, return_index=True)[1]]
    years, groups = question.periods or question.cohorts, list(question.groups)
    series = [
        [
            years.index(getattr(row, question.view_dims[0])) if years else 0,
            MEASURES.index(row.measure),
            groups.index(row.group),
            question.causes.index(row.cause),
            f"{row.branch} {row.sex_kin}".strip(),
        ]
        for row in firsts.itertuples()
    ]
    columns = {name: table[name] for name in ("expected", "observed", "residual")}
    columns["outcome"] = table.verdict.map({AGREE: 0, TOO_RARE: 1, DISAGREE: 2, STRUCTURAL: 3})
    arrays = {name: np.full((len(series), len(ages)), np.nan) for name in columns}
    for name, column in columns.items():
        arrays[name][runs, np.searchsorted(ages, table.age_focal)] = column
    return series, arrays


def _opening(result: Validation, ages: tuple[int, ...], whole: tuple[int, ...]) -> dict[str, int]:
    """What the page shows first: the worst disagreement or, without one, the kin that Poisson most overstates."""
    question, measure, cause, age = result.question, "cumulative_deaths", ALL, late_age(result.question, whole)
    errors = result.approximations.data.error.sel(approximation="poisson", measure=measure, cause=cause)
    by_kin = np.nan_to_num(_values(question, errors, (age,), ("kin", "age_focal"))[-1], nan=-1)
    view, kin, years = (
        question.n_views - 1,
        list(question.groups)[by_kin.argmax()],
        question.periods or question.cohorts,
    )
    table = result.means.table[~result.means.table.kin.isin(RELATIONS)]  # those have charts of their own
    if not result.means.agree:
        worst = table.loc[table.p.idxmin()]
        kin = worst.kin if worst.kin in question.groups else f"{worst.branch}_{worst.kin}"
        measure, cause, age = worst.measure, worst.cause, worst.age_focal
        view = years.index(worst[question.view_dims[0]]) if years else 0
    return {
        "view": view,
        "measure": MEASURES.index(measure),
        "kin": list(question.groups).index(kin),
        "cause": question.causes.index(cause),
        "age": int(np.abs(np.array(ages) - age).argmin()),
    }
