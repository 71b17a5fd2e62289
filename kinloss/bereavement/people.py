"""`bereaved`: the share and number of people who lose a close relative."""

import inspect
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from kin_inputs.losses import ask_losses
from kin_inputs.rates import Rates
from kinloss.bereavement import groups
from kinloss.bereavement.intervals import check_alike, over_draws
from kinloss.bereavement.result import Bereavement
from kinloss.request import options as declared
from kinloss.request.declaring import takes
from kinloss.request.request import Request
from kinloss.running.work import Work
from kinloss.storage.fingerprint import digest
from matrix_model.bereavement import probabilities
from matrix_model.cohort_component import NO_POPULATION, counterfactual_population, people_at_risk
from microsim.bereavement import simulate_losses

FAMILIES = 100_000
_GKP_POPULATION = "Under the GKP factors there are as many men as women at each age."


@takes(declared.Bereaved)
def bereaved(rates: Rates, **options: Unpack[declared.Bereaved]) -> Bereavement:
    """The chance of losing close kin, and the people who do (Abrams et al., equations 8–18).

    When rates change, it answers for all their years unless `period` is given.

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
    asking = inspect.signature(ask_losses).parameters
    losses = ask_losses(rates, **{name: value for name, value in request.given.items() if name in asking})
    groups.warn_of_edges(request["age_groups"])
    grouped = tuple(groups.age_groups(request["age_groups"], losses.question.age_labels, rates))

    def under(given: Rates, n: int) -> Bereavement:
        used = ask_losses(given, year=year, gkp=gkp).question.rates
        used = used.replace(note=NO_POPULATION if used.population is None else _GKP_POPULATION if gkp else None)
        asked = replace(losses, question=losses.question.replace(rates=used))
        key = digest(asked)
        (found,) = work.map(key, probabilities, [asked], threaded=False)
        spread = partial(work.map, digest([key, n, request["seed"]]))
        tally = simulate_losses(asked, n, request["seed"], spread, work.progress) if n else None
        found = found | ({"simulated": tally.shares} if tally else {})
        sexes = [asked.question.sexes.index(sex) for sex in asked.focal_sexes]
        people = people_at_risk(asked.question.lived_rates)[asked.rows][:, sexes][..., list(asked.question.ages)]
        # Sums round by the order in memory, so it is made the one that arrays have after resuming.
        probability = xr.Dataset(
            {method: asked.label(np.ascontiguousarray(values)) for method, values in found.items()}
        )
        return Bereavement(asked, probability, asked.label(people, ("sex_focal", "age_focal")), tally, grouped)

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

    drawn, noted = over_draws(lambda one: compared(one).sharing(losses), rates, request["draws"], level)
    return replace(compared(noted, request.given.get("families", FAMILIES)), draws=drawn, level=level)
