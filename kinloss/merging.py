"""Merging simulations."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd

from compare.checks import Checks
from kin_inputs.errors import InputError
from kin_inputs.question import Question
from kinloss.commands.against import read_means
from kinloss.commands.validation import compared
from kinloss.loading import load
from kinloss.results.merged import pool
from kinloss.results.simulation import Simulation
from kinloss.results.validation import Validation
from kinloss.storage.fingerprint import deciding_parts, digest


def merge(*runs: Any, against: str | PathLike[str] | pd.DataFrame | None = None) -> Simulation | Validation:
    """Pool the families of runs that differ only in their seeds and sizes.

    Parameters
    ----------
    runs
        Simulations, validations or their folders, or one list of them. If all are validations, so is the
        result, and its checks are made anew on all the families. Otherwise it is a simulation.
    against
        For validations that tested someone else's table of means, that table again.
    """
    given = list(runs[0]) if len(runs) == 1 and _is_several(runs[0]) else runs
    if len(given) < 2:
        raise InputError("Give two or more runs to merge, or their folders.")
    names = [str(run) if isinstance(run, str | PathLike) else f"run {n}" for n, run in enumerate(given, 1)]
    results = [load(run) if isinstance(run, str | PathLike) else run for run in given]
    parts = [(name, run) for name, result in zip(names, results, strict=True) for run in _runs(name, result)]
    question = parts[0][1].question
    for name, run in parts[1:]:
        if difference := _difference(question, run.question):
            raise InputError(f"{names[0]} and {name} can't be merged: they differ in {difference}.")
    seed, uses = Counter(run.seed for _, run in parts).most_common(1)[0]
    if uses > 1:
        sharing = " and ".join(name for name, run in parts if run.seed == seed)
        raise InputError(f"{sharing} share the seed {seed}, so the same families would count twice. Use other seeds.")
    pooled = pool(question, [run for _, run in parts])
    if all(isinstance(result, Validation) for result in results):
        return _validation(results, pooled, against)
    if against is not None:
        raise InputError("against is for merging validations, but some of these runs are simulations.")
    return pooled


def _is_several(runs: Any) -> bool:
    return isinstance(runs, Iterable) and not isinstance(runs, str)


def _runs(name: str, result: Any) -> tuple[Simulation, ...]:
    simulation = result.simulation if isinstance(result, Validation) else result
    if not isinstance(simulation, Simulation):
        kind = getattr(result, "record", {}).get("result", type(result).__name__)
        raise InputError(f"{name} is a {kind}, but only simulations of families and their validations can be merged.")
    try:
        return simulation.each_run()
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _difference(one: Question, other: Question) -> str:
    """The options, or else the parts of the rates, in which two questions differ."""

    def differing(ours: Mapping[str, object], theirs: Mapping[str, object]) -> str:
        return ", ".join(name for name in {**ours, **theirs} if digest(ours.get(name)) != digest(theirs.get(name)))

    rates = differing(deciding_parts(one.rates), deciding_parts(other.rates))
    return differing(one.options, other.options) or (rates and f"their rates ({rates})")


def _validation(results: list[Validation], pooled: Simulation, against: Any) -> Validation:
    first = results[0]
    settings: dict[str, set[Any]] = {
        "tolerance": {result.approximations.tolerance for result in results},
        "exact": {result.exact is None for result in results},
        "against": {result.means.against for result in results},
    }
    if differing := [name for name, values in settings.items() if len(values) > 1]:
        raise InputError(
            f"These validations differ in {', '.join(differing)}. To pool their families all the same, merge "
            "their `.simulation`s."
        )
    if against is None and first.means.against != Checks.against:
        raise InputError(f"These validations tested {first.means.against}. Give that table again, as `against`.")
    theirs = None if against is None else read_means(against, pooled.question)
    required = min((result.means.required for result in results if result.means.required), default=None)
    result = compared(first.projection, pooled, first.exact, theirs, first.approximations.tolerance, [], required)
    # Distances from real families don't rest on the families that are pooled.
    result = replace(result, observed=next((one.observed for one in results if one.observed), None))
    return result if theirs else replace(result, means=replace(result.means, notes=first.means.notes))
