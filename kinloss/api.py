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

    Notes
    -----
    These hold for whole populations.

    - The Focals are everyone of Focal's sex who is alive in the period or the crisis year, or aged 0 in the cohort's
      year. With fixed rates they are those born in half a generation. Ages that fewer than 10 reach are left out.
    - A population that would take over 20 lives for each of `people` is scaled down, and one that would start from
      under 100 founders is scaled up. A note gives the size.
    - With parity, a man too has at most one child in a step. Each departure keeps the rates of every stage, so unequal
      fertility changes the timing of a woman's births, but not the distribution of their number.
    - The family that shares a crisis is a set of siblings whose mother is dead, with all who descend from them through
      living women. For a crisis and for frailty, a father belongs to his own mother's family and not his children's.
    - Someone who separates can start a new union in the same step, and someone who is widowed in the next. A union's
      duration is 0 at the start of the year after it began. In a table of chances, a year's rows hold until the next
      year that has rows. Partners are not matched by stage.
    - Full and half siblings aren't counted a second time in the total of the kin, if they are among its siblings.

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

    Notes
    -----
    Of the 1% of false alarms, half goes to the tests of single cells, four tenths to each kin group's sums over ages,
    and a tenth to the sums for one cause, stage, or kin type and sex. The bound behind a cell's p-value is proved for
    yes-or-no counts. For the others, the evidence is the calibration in docs/checks.md.

    A table given as `against` is tested by age of kin, by stage and by cause, one at a time, and in total. A row
    without a branch or a sex is the sum over them. DemoKin's deadcause1, deadcause2 and so on follow the order of the
    rates' causes, and with five-year steps its ages 0, 1, 2 are read as 0, 5, 10.

    With unions, the derived means allow for changing rates and parity, but not for other stages, for mortality that
    differs by parity, or for `stage_kin` and `focal_stage`. With `observed`, partners and departures belong to the
    ladder of models, and the engines are checked against each other without them.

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
