"""The three measures of orphanhood, and the standard errors of the simulated ones.

For a child of each sex and age x in a year, let d(x) be her chance of losing a parent within it, and start(x)
and end(x) her chances of having lost one by its start and its end. With w her share of the year's children,

    prevalence  = Σ w (start + end) / 2
    cohort_risk = end at the last age of childhood
    period_risk = Σ d(x), which is the measure of Schlüter et al.

The two risks are means over the child's sex. Each sex and cohort has simulated families of its own, so the
variances of a sum's terms add. The children who are newly bereaved in the year are Σ w (end − start).
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from compare.axes import labelled, named, total
from kin_inputs.arrays import Integers
from kin_inputs.errors import InputError
from kinloss.bereavement.result import SIMULATED, Bereavement
from kinloss.bereavement.sampling import REPLICATE, Estimate, estimate
from matrix_model.bereavement import two_parents
from microsim.bereavement import LossTally

KIN = ("mother", "father", "parents", "both_parents")
MEASURES = ("prevalence", "cohort_risk", "period_risk")
_CHILD = ("sex_focal", "age_focal")


class _Chances(NamedTuple):
    """d, start and end, each by (view, kin, cause, sex_focal, age_focal) over the ages of childhood."""

    yearly: xr.Variable
    start: xr.Variable
    end: xr.Variable


def measures(by_age: Bereavement, ever: Bereavement) -> tuple[xr.Dataset, xr.DataArray | None]:
    """Each method's `MEASURES`, and the standard errors of the simulated ones. The arguments are `Orphanhood`'s."""
    question, losses, under = by_age.question, by_age.losses, len(ever.question.ages)
    children = named(question, by_age.population).isel(age_focal=slice(under))
    if not (total(children, *_CHILD) > 0).all():
        raise InputError(f"{question.rates.name}: the population has nobody under {under}.")
    share = children / total(children, *_CHILD)
    # Each year's place among those of `ever`, and that of the year before. The data's first year is its own.
    now, before = (np.searchsorted(ever.losses.rows, np.maximum(losses.rows - lag, 0)) for lag in (0, 1))

    def chances(method: str) -> _Chances:
        # One parent's yearly chance needs no approximation, so the binomial starts from the exact one.
        yearly = named(question, by_age.probability["exact" if method == "binomial" else method])
        by_end = named(question, ever.probability[method])
        start = by_end.isel(view=before).shift(age_focal=1, fill_value=0.0)  # a year earlier, and a year younger
        return _Chances(yearly.isel(age_focal=slice(under)), start, by_end.isel(view=now))

    def label(*three: xr.Variable) -> xr.DataArray:
        labels = {"measure": list(MEASURES), "kin": list(losses.kin), "cause": list(losses.causes)}
        return labelled(question, _stacked("measure", *three), list(labels), **labels)

    found, error = {}, None
    for method in (name for name in ("exact", "binomial", SIMULATED) if name in ever.probability):
        if method == SIMULATED and not isinstance(ever.simulation, LossTally):
            values, errors = (_in_populations(by_age, ever, share, now, part) for part in Estimate._fields)
            found[method], error = label(*values), label(*(total(one**2, REPLICATE) ** 0.5 for one in errors))
            continue
        yearly, start, end = one = chances(method)
        prevalence = total((start + end) / 2 * share, *_CHILD)
        cohort_risk = end.isel(age_focal=-1).mean("sex_focal", skipna=False)
        found[method] = label(prevalence, cohort_risk, _period_risk(yearly, method == "binomial"))
        if method == SIMULATED and isinstance(ever.simulation, LossTally) and isinstance(by_age.simulation, LossTally):
            # A share p of n families has the estimated variance p(1 − p) / (n − 1), and likewise any mean.
            variances = (
                _prevalence_variance(one, share, xr.Variable("view", now == before)) / (ever.simulation.each - 1),
                _variance_over_sexes(end.isel(age_focal=-1)) / (ever.simulation.each - 1),
                _period_variance(yearly) / (by_age.simulation.each - 1),
            )
            error = label(*variances) ** 0.5
    return xr.Dataset(found), error


def newly_bereaved(by_age: Bereavement, ever: Bereavement) -> dict[str, Estimate]:
    """end − start by each method: the chance of entering, within the year, the state that `ever` counts."""
    years = {dim: by_age.population[dim] for dim in by_age.question.view_dims}
    end = ever.probability.exact.sel(years)
    chances = by_age.probability.exact.sel(age_focal=end.age_focal).copy()
    if "father" in end.kin:
        # A parent dies once, so start is end − d; and the two parents are independent.
        before = two_parents(*((end - chances).sel(kin=parent).values for parent in KIN[:2]))[0]
        for kin, start in before.items():
            chances.loc[{"kin": kin}] = np.maximum(end.sel(kin=kin) - start, 0)
    found = {"exact": Estimate(chances, 0 * chances)}
    if ever.simulation:
        found[SIMULATED] = Estimate._make(part.sel(years) for part in estimate(ever.losses, ever.simulation, "newly"))
    return found


def _in_populations(
    by_age: Bereavement, ever: Bereavement, share: xr.Variable, now: Integers, part: str
) -> tuple[xr.Variable, ...]:
    """The three measures of whole populations, from one `part` of each `Estimate`. They are linear, so either will do.

    The period risk of losing either parent or both takes the two as independent, so it is left out.
    """

    def of(result: Bereavement, count: str) -> xr.Variable:
        assert result.simulation
        return named(result.question, getattr(estimate(result.losses, result.simulation, count), part))

    end, newly = (of(ever, count).isel(view=now) for count in ("bereaved", "newly"))
    yearly = of(by_age, "bereaved").isel(age_focal=slice(end.sizes["age_focal"])).mean("sex_focal", skipna=False)
    one_parent = xr.Variable("kin", np.isin(by_age.losses.kin, KIN[:2]))
    return (
        total((end - newly / 2) * share, *_CHILD),
        end.isel(age_focal=-1).mean("sex_focal", skipna=False),
        total(yearly, "age_focal").where(one_parent),
    )


def _period_risk(yearly: xr.Variable, binomial: bool) -> xr.Variable:
    """Each parent's Σ d(x), and from those the risks of losing either and both."""
    risks = _parents(_added(yearly))
    combined = two_parents(*(risk.values for risk in risks))[binomial].values() if len(risks) == 2 else ()
    own = [risk * np.nan for risk in risks] if binomial else risks
    return _stacked("kin", *own, *(risks[0].copy(data=values) for values in combined))


def _prevalence_variance(chances: _Chances, share: xr.Variable, first_year: xr.Variable) -> xr.Variable:
    """The variance of the prevalence, if there were one family of each sex and cohort."""
    _, start, end = chances
    # A cohort's families are seen at both ends of the year. A family's mid-year value is 1 with the chance
    # start, and ½ with the chance end − start, so its mean square is (3 start + end) / 4.
    followed = ((3 * start + end) / 4 - ((start + end) / 2) ** 2) * share**2
    # If no year comes before, a cohort's end also stands in for the start of the next older one.
    twice = end * (1 - end) * ((share + share.shift(age_focal=-1, fill_value=0.0)) / 2) ** 2
    return total(twice, *_CHILD).where(first_year, total(followed, *_CHILD))


def _period_variance(yearly: xr.Variable) -> xr.Variable:
    """The same for `_period_risk`. For either and both it is to first order, with the parents independent."""
    variance = total(_variance_over_sexes(yearly), "age_focal")
    if variance.sizes["kin"] == 1:
        return variance
    mother, father = _parents(_added(yearly))
    of_mother, of_father = (variance.isel(kin=KIN.index(parent)) for parent in ("mother", "father"))
    # Either is m + f − mf, whose slope in m is 1 − f. Both is mf, whose slope in m is f.
    either = (1 - father) ** 2 * of_mother + (1 - mother) ** 2 * of_father
    both = father**2 * of_mother + mother**2 * of_father
    return _stacked("kin", of_mother, of_father, either, both)


def _variance_over_sexes(chance: xr.Variable) -> xr.Variable:
    """The variance of the mean of one yes or no for each sex of child."""
    return total(chance * (1 - chance), "sex_focal") / chance.sizes["sex_focal"] ** 2


def _added(yearly: xr.Variable) -> xr.Variable:
    """Σ d(x). Its terms are of different cohorts, so in a crisis it could pass 1."""
    return total(yearly.mean("sex_focal", skipna=False), "age_focal").clip(max=1)


def _parents(by_kin: xr.Variable) -> list[xr.Variable]:
    """The mother's values, and the father's if the model has men."""
    return [by_kin.isel(kin=KIN.index(parent)) for parent in ("mother", "father")[: by_kin.sizes["kin"]]]


def _stacked(dim: str, *arrays: xr.Variable) -> xr.Variable:
    return xr.Variable((dim, *arrays[0].dims), [array.transpose(*arrays[0].dims).values for array in arrays])
