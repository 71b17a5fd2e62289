"""The two ways into the analyses: from a result, and from a scenario beside its baseline."""

from collections.abc import Mapping
from typing import Any, Unpack

from kin_inputs.errors import InputError, checked_seed, whole_number
from kin_inputs.rates import Rates
from kin_inputs.scenarios import paired
from kinloss.analysis.analyses import Analysis
from kinloss.analysis.engines import Engine, Matrix, SideBySide, Simulator
from kinloss.request.declaring import takes
from kinloss.request.options import Effect
from kinloss.request.request import Request
from kinloss.results.projection import Projection
from kinloss.results.simulation import Simulation
from kinloss.results.validation import Validation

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


@takes(Effect)
def effect(baseline: Rates, scenario: Rates, **options: Unpack[Effect]) -> Analysis:
    """Every analysis as a scenario's `difference` from its baseline, from both engines, along `source`.

    Each simulated family lives through both on the same random numbers, so `difference_se` is smaller than
    the `independent_se` of two separate runs. With no `families` the simulator is left out, and `source` too.
    `average_over` uses the baseline's age distribution for both.

    Parameters
    ----------
    baseline, scenario
        The rates without the change and with it.
    {options}

    Examples
    --------
    >>> effect(rates, remove_cause(rates, "cancer")).cumulative_deaths(kin="parents", by="cause")
    """
    request, changed = (Request.of("effect", rates, options) for rates in (baseline, scenario))
    worlds = paired(request.question, changed.question)
    families, seed, threads = request.given.get("families", FAMILIES), request["seed"], options.get("threads")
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
        return Simulator((result.question,), result.seeds(), threads)
    raise InputError(f"analyse takes the result of project, simulate or validate, not a {type(result).__name__}.")
