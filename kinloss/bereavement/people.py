"""`bereaved`: the share and number of people who lose a relative."""

import inspect
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from kin_inputs.draws import check_alike
from kin_inputs.errors import InputError
from kin_inputs.losses import Losses, ask_losses
from kin_inputs.rates import Rates
from kinloss.bereavement import groups
from kinloss.bereavement.intervals import over_draws
from kinloss.bereavement.result import SIMULATED, Bereavement
from kinloss.bereavement.sampling import Tally
from kinloss.request import options as declared
from kinloss.request.declaring import takes
from kinloss.request.request import Request
from kinloss.running.work import Work
from kinloss.storage.fingerprint import digest
from matrix_model.bereavement import probabilities
from matrix_model.cohort_component import NO_POPULATION, counterfactual_population, focals_at_risk
from microsim.bereavement import simulate_losses
from microsim.population.losses import population_losses
from microsim.population.result import REPLICATES

FAMILIES = 100_000
_GKP_POPULATION = "Under the GKP factors there are as many men as women at each age."
_BESIDE_THE_MODEL = (
    "Only the simulated values are of whole populations. The others are the model's, without the broken assumptions."
)
_OWN_PARENTS = (
    "In a simulated population the ages of parents arise by themselves, so they differ from those behind the exact "
    "values. The population that was given is still used to turn the simulated shares into people."
)


@takes(declared.Bereaved)
def bereaved(rates: Rates, **options: Unpack[declared.Bereaved]) -> Bereavement:
    """The chance of losing kin, and the people who do (Abrams et al., equations 8–18).

    When rates change, it answers for all their years unless `period` is given. With `people`, whole populations
    are simulated in place of families, and with unions they have partners, in-laws and step-kin.

    Parameters
    ----------
    rates
        With a population, to count people. Without one, they are those of the stable population.
    {options}

    Returns
    -------
    Bereavement
        `table()` has the share and number bereaved by sex and age, `totals()` their sums, and `excess()` the
        difference from a counterfactual.

    Examples
    --------
    >>> bereaved(usa, since=2010, counterfactual=follow_trend(usa, (2000, 2009))).excess()
    """
    return answer(Request.of("bereaved", rates, options), Work.of(options))


def answer(request: Request, work: Work) -> Bereavement:
    rates, year, gkp, by_cause = request.rates, request["year"], request["gkp"], request["by_cause"]
    counterfactual, level = request["counterfactual"], request["level"]
    losses = asked_losses(request)
    if not request.whole_populations:
        losses.question.require_modelled()
    if request.given.keys() & {"draws", "resample"}:
        require_exact(losses)
    groups.warn_of_edges(request["age_groups"])
    grouped = tuple(groups.age_groups(request["age_groups"], losses.question.age_labels, rates))

    def under(given: Rates, n: int) -> Bereavement:
        used = ask_losses(given, year=year, gkp=gkp).question.rates
        used = used.replace(note=NO_POPULATION if used.population is None else _GKP_POPULATION if gkp else None)
        asked = replace(losses, question=losses.question.replace(rates=used))
        tally, notes = _simulated(asked, n, request, work) if n else (None, [])
        asked = replace(asked, question=asked.question.replace(rates=used.replace(notes=(*used.notes, *notes))))
        found = _modelled(asked, work) | ({SIMULATED: asked.label(np.ascontiguousarray(tally.shares))} if tally else {})
        sexes = [asked.question.sexes.index(sex) for sex in asked.focal_sexes]
        people = focals_at_risk(asked.question)[asked.rows][:, sexes][..., list(asked.question.ages)]
        population, probability = asked.label(people, ("sex_focal", "age_focal")), xr.Dataset(found)
        if asked.question.focal_stage and request.whole_populations:
            probability = probability.where(population > 0)
        return Bereavement(asked, probability, population, tally, grouped)

    def compared(baseline: Rates, n: int = 0) -> Bereavement:
        if counterfactual is None:
            return under(baseline, n)
        other = counterfactual(baseline) if callable(counterfactual) else counterfactual
        check_alike("The counterfactual", other, baseline, causes=by_cause)
        other = other if year is not None else counterfactual_population(baseline, other)
        notes = [note for note in other.notes if note not in baseline.notes]
        baseline = baseline.replace(
            notes=(*baseline.notes, *notes), sources=dict.fromkeys(baseline.sources + other.sources)
        )
        return replace(under(baseline, n), counterfactual=under(other, n))

    numbers, noted = over_draws(request, work, answer, Bereavement.numbers)
    drawn = tuple(Bereavement.from_numbers(one, losses) for one in numbers)
    return replace(compared(noted, request.given.get("families", FAMILIES)), draws=drawn, level=level)


def require_exact(losses: Losses) -> None:
    if losses.modelled is None:
        raise InputError("Draws of the rates aren't simulated, so they give no interval for these kin. Leave them out.")


def asked_losses(request: Request) -> Losses:
    """What the engines are asked. Whole populations have consistent timing."""
    asking = inspect.signature(ask_losses).parameters
    given = {"timing": "consistent" if request.whole_populations else None, **request.given}
    return ask_losses(request.rates, **{name: value for name, value in given.items() if name in asking})


def _modelled(losses: Losses, work: Work) -> dict[str, xr.DataArray]:
    """The exact values and the papers' formulas, which are NaN for kin that only a whole population has."""
    if (modelled := losses.modelled) is None:
        return {}
    (found,) = work.map(digest(modelled), probabilities, [modelled], threaded=False)
    # Sums round by the order in memory, so it is made the one that arrays have after resuming.
    labelled = {method: modelled.label(np.ascontiguousarray(values)) for method, values in found.items()}
    return (
        labelled
        if modelled.kin == losses.kin
        else {m: one.reindex(kin=list(losses.kin)) for m, one in labelled.items()}
    )


def _simulated(losses: Losses, families: int, request: Request, work: Work) -> tuple[Tally, list[str]]:
    """The tally of families or of whole populations, and notes on it."""
    seed, rates = request["seed"], losses.question.rates
    if not request.whole_populations:
        return simulate_losses(
            losses, families, seed, partial(work.map, digest([losses, families, seed])), work.progress
        ), []
    sizes, departures = (request["people"], request.given.get("replicates", REPLICATES)), request.departures
    spread = partial(work.map, digest([losses, sizes, departures.given, seed]))
    tally, notes = population_losses(losses, *sizes, departures, seed, spread, work.progress)
    notes += [_BESIDE_THE_MODEL] * bool(departures and losses.modelled)
    return tally, notes + [_OWN_PARENTS] * (rates.population is not None or rates.parent_ages is not None)
