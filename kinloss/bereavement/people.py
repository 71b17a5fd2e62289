"""`bereaved`: the share and number of people who lose a close relative."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import xarray as xr

from kin_inputs.losses import ask_losses
from kin_inputs.rates import Rates
from kinloss.bereavement import groups
from kinloss.bereavement.intervals import Draws, check_alike, over_draws
from kinloss.bereavement.result import Bereavement
from matrix_model.bereavement import probabilities
from matrix_model.cohort_component import NO_POPULATION, counterfactual_population, people_at_risk
from microsim.bereavement import simulate_losses
from microsim.simulation import Progress

FAMILIES = 100_000
_GKP_POPULATION = "Under the GKP factors there are as many men as women at each age."


def bereaved(
    rates: Rates,
    *,
    year: int | None = None,
    period: int | Iterable[int] | None = None,
    since: int | str | None = None,
    kin: str | Iterable[str] | None = None,
    by_cause: bool = False,
    focal_sex: str | None = None,
    ages: int | Iterable[int] | None = None,
    age_groups: groups.AgeGroups = None,
    timing: str = "published",
    gkp: bool = False,
    counterfactual: Rates | Callable[[Rates], Rates] | None = None,
    draws: Draws = None,
    level: float = 0.95,
    families: int | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Bereavement:
    """The chance of losing close kin, and the people who do (Abrams et al., equations 8–18).

    Parameters
    ----------
    year, period
        Hold one year's rates fixed, or let them change and answer for these years: by default, all.
    since
        Count deaths from the start of this calendar year, or from ``"birth"``, to the end of each year asked
        for. By default, only that year's.
    kin
        Any of ``mother``, ``father``, ``siblings``, ``children`` and ``close_kin`` (any of the four), which are
        the default; and ``parents`` (either) and ``both_parents``.
    by_cause
        Answer for each cause of death too. Someone can lose kin to several, so causes don't add up.
    focal_sex, ages, age_groups
        Who is counted: by default both sexes and all ages. Totals are also given for groups like ``"0-17,65+"``.
    timing, gkp
        As in `kinloss.project`.
    counterfactual
        Other rates, or a function that makes them from these, against which `excess` is measured. Unless they
        have a population of their own, it is the baseline's, changed by the lives saved or lost.
    draws, level
        Draws of uncertain rates, which give intervals. A `counterfactual` that is a function is made again
        from each draw; one that is `Rates` is taken as certain.
    families, seed, threads, progress
        Simulate this many families for each year, spread over the sexes and ages: 100,000 by default, and
        none if 0.

    Examples
    --------
    >>> bereaved(usa, since=2010, counterfactual=follow_trend(usa, (2000, 2009))).excess()
    """
    losses = ask_losses(
        rates,
        year=year,
        period=period,
        since=since,
        kin=kin,
        by_cause=by_cause,
        focal_sex=focal_sex,
        ages=ages,
        timing=timing,
        gkp=gkp,
    )
    grouped = tuple(groups.age_groups(age_groups, losses.question.ages, rates.n_ages - 1))

    def answer(given: Rates, n: int) -> Bereavement:
        used = ask_losses(given, year=year, gkp=gkp).question.rates
        used = used.replace(note=NO_POPULATION if used.population is None else _GKP_POPULATION if gkp else None)
        asked = replace(losses, question=losses.question.replace(rates=used))
        found = probabilities(asked)
        tally = simulate_losses(asked, n, seed, threads, progress) if n else None
        found |= {"simulated": tally.bereaved / tally.each} if tally else {}
        sexes = [asked.question.sexes.index(sex) for sex in asked.focal_sexes]
        people = people_at_risk(asked.question.lived_rates)[asked.rows][:, sexes][..., list(asked.question.ages)]
        probability = xr.Dataset({method: asked.label(values) for method, values in found.items()})
        return Bereavement(asked, probability, asked.label(people, ("sex_focal", "age_focal")), tally, grouped)

    def compared(baseline: Rates, n: int = 0) -> Bereavement:
        if counterfactual is None:
            return answer(baseline, n)
        other = counterfactual(baseline) if callable(counterfactual) else counterfactual
        check_alike("The counterfactual", other, baseline, causes=by_cause)
        other = other if year is not None else counterfactual_population(baseline, other)
        notes = [note for note in other.notes if note not in baseline.notes]
        baseline = baseline.replace(
            notes=(*baseline.notes, *notes), sources=dict.fromkeys(baseline.sources + other.sources)
        )
        return replace(answer(baseline, n), counterfactual=answer(other, n))

    drawn, noted = over_draws(lambda one: compared(one).sharing(losses), rates, draws, level)
    return replace(compared(noted, FAMILIES if families is None else families), draws=drawn, level=level)
