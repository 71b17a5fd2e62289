"""The two ways into the analyses: from a result, and from a scenario beside its baseline."""

from collections.abc import Mapping
from typing import Any, Unpack

from kin_inputs.errors import InputError, checked_seed, whole_number
from kin_inputs.question import Options, ask
from kin_inputs.rates import Rates
from kin_inputs.scenarios import paired
from kinloss.analysis.analyses import Analysis
from kinloss.analysis.engines import Engine, Matrix, SideBySide, Simulator
from kinloss.merged import runs_of
from kinloss.validation import Validation
from matrix_model.projection import Projection
from microsim.simulation import Simulation

FAMILIES = 100_000
Result = Projection | Simulation | Validation


def analyse(result: Result | Mapping[Any, Result], *, threads: int | None = None) -> Analysis:
    """The analyses of the Caswell papers, for the result of `project`, `simulate` or `validate`.

    A validation answers from both engines, along `source`, and a mapping of names to results along `result`.
    Each analysis of a simulation draws its families again from its seed, on `threads`.

    Examples
    --------
    >>> analysis = analyse(project(rates))
    >>> analysis.cumulative_deaths(by=["degree", "cause"]).sel(age_focal=80)
    >>> analysis.plot.dependants()
    """
    if isinstance(result, Mapping) and result:
        return Analysis(SideBySide("result", {name: _engine(one, threads) for name, one in result.items()}))
    return Analysis(_engine(result, threads))


def effect(
    baseline: Rates,
    scenario: Rates,
    *,
    families: int | None = None,
    seed: int = 1,
    threads: int | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Every analysis as a scenario's `difference` from its baseline, from both engines, along `source`.

    Each simulated family lives through both on the same random numbers, so `difference_se` is smaller than
    the `independent_se` of two separate runs. `families` is 100,000 by default, and 0 leaves the simulator out,
    and `source` too. `average_over` uses the baseline's age distribution for both. The other keywords are those
    of `project`.

    Examples
    --------
    >>> effect(rates, remove_cause(rates, "cancer")).cumulative_deaths(kin="parents", by="cause")
    """
    worlds = paired(ask(baseline, **options), ask(scenario, **options))
    families = FAMILIES if families is None else families
    if families == 0:
        return Analysis(Matrix(worlds))
    run = {checked_seed(seed): whole_number("families", families, 2, 10**12)}
    return Analysis(SideBySide("source", {"matrix": Matrix(worlds), "simulated": Simulator(worlds, run, threads)}))


def _engine(result: Any, threads: int | None) -> Engine:
    if isinstance(result, Validation):
        both = {"matrix": result.projection, "simulated": result.simulation}
        return SideBySide("source", {name: _engine(one, threads) for name, one in both.items()})
    if isinstance(result, Projection):
        return Matrix((result.question,))
    if isinstance(result, Simulation):
        runs = runs_of(result)
        if any(type(run) is not Simulation for run in runs):
            raise InputError(
                "The analyses draw a simulation's families again, which can't be done for whole populations, or "
                "for a run saved by a release that drew them differently. Use its summary, or analyse "
                "simulate(rates, families=...)."
            )
        return Simulator((result.question,), {run.seed: run.families for run in runs}, threads)
    raise InputError(f"analyse takes the result of project, simulate or validate, not a {type(result).__name__}.")
