"""The verbs: project, distribution, simulate, validate and explain_gap."""

from typing import Unpack

from kin_inputs.errors import InputError
from kin_inputs.rates import Rates
from kinloss.commands import engines, validation
from kinloss.observed import holding
from kinloss.observed.result import Observed
from kinloss.request import options as declared
from kinloss.request.declaring import takes
from kinloss.request.request import Request
from kinloss.results.exact import Exact
from kinloss.results.gap import Gap
from kinloss.results.projection import Projection
from kinloss.results.simulation import Simulation
from kinloss.results.validation import Validation
from kinloss.running.work import Work
from microsim.population.departures import Departures


@takes(declared.Project)
def project(rates: Rates, **options: Unpack[declared.Project]) -> Projection:
    """Mean numbers of living and dead kin, from the matrix model (Caswell 2019).

    Parameters
    ----------
    rates
        From `read_rates`, `example` or `Rates.from_arrays`.
    {options}

    Returns
    -------
    Projection
        `kin` holds the means by kin type, sex and age of Focal, and `table()` gives them as a DataFrame.

    Examples
    --------
    >>> project(rates, kin="siblings").table()
    """
    return engines.project(Request.of("project", rates, options), Work.of(options))


@takes(declared.Distribution)
def distribution(rates: Rates, **options: Unpack[declared.Distribution]) -> Exact:
    """Exact probabilities of the number of kin, from generating functions.

    Parameters
    ----------
    rates
        From `read_rates`, `example` or `Rates.from_arrays`.
    {options}

    Returns
    -------
    Exact
        `summary` holds means, variances and prevalences, and `distributions` the probability of each count.

    Examples
    --------
    >>> distribution(rates, ages=80).distributions.sel(kin="cousins", age_focal=80).at_least(2)
    """
    return engines.distribution(Request.of("distribution", rates, options), Work.of(options))


@takes(declared.Simulate)
def simulate(rates: Rates, **options: Unpack[declared.Simulate]) -> Simulation:
    """Simulate individual lives and causes of death, in independent families around a Focal or in whole populations.

    The same seed gives the same result on any number of threads. With `precision`, `families` is the least number.

    Parameters
    ----------
    rates
        From `read_rates`, `example` or `Rates.from_arrays`.
    {options}

    Returns
    -------
    Simulation
        The means of a `Projection` with their standard errors, and `summary` and `distributions`. With `people`
        it is a `Population`, which also has a `pedigree`.

    Examples
    --------
    >>> simulate(rates, families=100_000).summary.sel(kin="cousins", age_focal=80)
    """
    return engines.simulate(Request.of("simulate", rates, options), Work.of(options))


@takes(declared.Validate)
def validate(rates: Rates, **options: Unpack[declared.Validate]) -> Validation:
    """Run the matrix model, the simulation and the exact distributions, and compare them.

    With `people`, the model has the male fertility that resulted in the populations.

    Parameters
    ----------
    rates
        From `read_rates`, `example` or `Rates.from_arrays`.
    {options}

    Returns
    -------
    Validation
        `verdict` says whether the engines agree, `means` holds the tests, and `approximations` the grades.

    Examples
    --------
    >>> validate(rates, families=100_000).means.agree
    True
    """
    return validation.validate(Request.of("validate", rates, options), Work.of(options))


@takes(declared.ExplainGap)
def explain_gap(rates: Rates, departures: Departures | None = None, **options: Unpack[declared.ExplainGap]) -> Gap:
    """Split the gap between the published model and a population into timing, each departure and sampling error.

    Populations are simulated with no assumption broken, with each departure alone, and with them all. Both timings
    are compared, so `timing` is refused.

    Parameters
    ----------
    rates
        From `read_rates`, `example` or `Rates.from_arrays`.
    departures
        The assumptions to break, given together.
    {options}

    Returns
    -------
    Gap
        `data` holds the parts, which add up to the gap, and `glance()` the largest.

    Examples
    --------
    >>> explain_gap(rates, Departures(spacing=2, fertility_variance=0.3), kin="siblings").glance()
    """
    if options.get("timing") is not None:
        raise InputError("explain_gap compares both timings, so leave timing out.")
    request = Request.of("explain_gap", rates, options)
    return validation.explain_gap(request.adding(departures=departures), Work.of(options))


@takes(declared.CompareObserved)
def compare_observed(rates: Rates, **options: Unpack[declared.CompareObserved]) -> Observed:
    """Put a ladder of models beside a survey or a register. It is the `observed` part of `validate`, alone.

    Parameters
    ----------
    rates
        From `read_rates`, `example` or `Rates.from_arrays`. With parity or stages, they add a model.
    {options}

    Returns
    -------
    Observed
        `ladder` holds each model's mean distance, `table` every value, and `fitted` the parameters that were fitted.

    Examples
    --------
    >>> compare_observed(rates, observed="register.csv", fit="separation=maternal_half_siblings").ladder
    """
    request = Request.of("compare_observed", rates, options)
    return holding.hold(request, holding.observations_of(request), Work.of(options))
