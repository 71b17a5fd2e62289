"""Orphanhood: children who lose a mother, a father, either or both (Schlüter et al.)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from compare.checks import Checks
from kin_inputs.errors import InputError, choice, whole_number
from kin_inputs.losses import BIRTH, ask_losses
from kin_inputs.question import Question
from kin_inputs.rates import ALL, OTHER, UNCLASSIFIED, Floats, Rates
from kinloss.bereavement.intervals import Draws, over_draws, with_intervals
from kinloss.bereavement.people import bereaved
from kinloss.bereavement.result import SIMULATED, Bereavement, by_method, counted
from kinloss.record import Provenance, provenance
from kinloss.tables import Tables, tables
from matrix_model.bereavement import two_parents
from microsim.bereavement import LossTally
from microsim.simulation import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KIN = ("mother", "father", "parents", "both_parents")
MEASURES = ("prevalence", "cohort_risk", "period_risk")
_KEYS = ("year", "kin", "cause", "measure", "method")


@dataclass(frozen=True, eq=False, repr=False)
class Orphanhood:
    """The loss of parents in childhood.

    Attributes
    ----------
    probability : (measure, kin, cause)
        The variables `exact`, `binomial` and `simulated`. `year` leads when rates change. The measures are:

        - ``prevalence``: the share of the year's children who have lost that parent, at mid-year;
        - ``cohort_risk``: the share who have among those whose childhood ends with that year;
        - ``period_risk``: the year's chances at each age of childhood, added up. This is the paper's.
    standard_error
        That of `probability.simulated`.
    by_age
        The chance of such a loss within the year, at every age of Focal.
    ever
        The chance of one since birth, at the ages of childhood, at the end of each year and of the year before.
    """

    probability: xr.Dataset
    standard_error: xr.DataArray | None
    by_age: Bereavement
    ever: Bereavement
    draws: "tuple[Orphanhood, ...]" = ()
    level: float = 0.95

    @property
    def question(self) -> Question:
        return self.by_age.question

    @property
    def simulation(self) -> LossTally | None:
        return self.by_age.simulation

    @property
    def under(self) -> int:
        """The birthday that ends childhood."""
        return len(self.ever.question.ages)

    @property
    def causes(self) -> list[str]:
        """The causes that took any parents, apart from the residuals ``other`` and ``unclassified``."""
        some = (self.probability.exact > 0).any([dim for dim in self.probability.dims if dim != "cause"])
        return [str(cause) for cause in some.cause.values[some.values] if cause not in (ALL, UNCLASSIFIED, OTHER)]

    def table(self) -> pd.DataFrame:
        """`probability` as a long table, with the `children` in each year and the `people` that a prevalence is."""
        children = self.by_age.population.sel(age_focal=slice(self.under - 1)).sum(["sex_focal", "age_focal"])
        parts = {
            str(method): {
                "probability": p,
                "people": (p * children).where(p.measure == MEASURES[0]),
                "children": children,
            }
            for method, p in self.probability.items()
        }
        if self.standard_error is not None:
            parts[SIMULATED]["probability_se"] = self.standard_error
        table = by_method(parts, self.question).dropna(subset="probability", ignore_index=True)
        table = table[[*_KEYS, *(column for column in table if column not in _KEYS)]]
        drawn = (one.table() for one in self.draws)
        return with_intervals(table, drawn, ("probability", "people"), self.level).assign(under=self.under)

    def leading_causes(self, n: int | None = 3, *, measure: str = "period_risk") -> pd.DataFrame:
        """For each kin, the `n` of `causes` with the highest exact `measure`, averaged over the years with causes.

        `share` is the cause's probability over that of all causes.
        """
        values = self.probability.exact.sel(measure=choice("measure", measure, MEASURES), drop=True)
        named = self.causes
        known = values.sel(cause=named).sum(["kin", "cause"]) > 0
        if not known.any():
            raise InputError(f"{self.question.rates.name}: no causes of death are known in the years asked for.")
        values = values.where(known).mean(self.question.view_dims)
        columns = xr.Dataset({"probability": values, "share": values / values.sel(cause=ALL, drop=True)})
        table = columns.sel(cause=named).to_dataframe(["kin", "cause"]).reset_index()
        ranked = table.groupby("kin").probability.rank(method="first", ascending=False).astype(int)
        table = table.assign(rank=ranked, order=table.kin.map(KIN.index)).sort_values(["order", "rank"])
        most = len(named) if n is None else whole_number("n", n, 1)
        return table.loc[table["rank"] <= most, ["kin", "rank", "cause", "probability", "share"]].reset_index(drop=True)

    def check(self, method: str = "exact") -> Checks:
        """Test `by_age` and `ever` against the simulated families, as `Bereavement.check` does."""
        found = [part.check(method) for part in (self.by_age, self.ever)]
        return Checks.of([checks.table for checks in found], found[0].against)

    def plot(self) -> "Figure":
        """Orphanhood by year, if there are several, and the yearly chance of losing a parent by age and cause."""
        from kinloss.plots.bereavement import plot_orphanhood

        return plot_orphanhood(self)

    def __repr__(self) -> str:
        return f"<Orphanhood under {self.under} in {self.question.rates.name!r}>\n{self.probability}"


def orphanhood(
    rates: Rates,
    *,
    year: int | None = None,
    period: int | Iterable[int] | None = None,
    under: int = 18,
    timing: str = "published",
    gkp: bool = False,
    draws: Draws = None,
    level: float = 0.95,
    families: int | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Orphanhood:
    """The chance of losing a mother, a father, either or both before the birthday `under`, by year and cause.

    The other keywords are those of `bereaved`. A one-sex model gives mothers only.
    """
    question = ask_losses(rates, year=year, period=period, gkp=gkp).question
    under = whole_number("under", under, 1, rates.n_ages)
    years = question.periods
    # The years before the data are like a stable population's, whose children are all seen in the first year.
    with_earlier = sorted({*years, *(y - 1 for y in years if y > rates.years[0])})
    kin = KIN if len(question.sexes) == 2 else KIN[:1]
    options: dict[str, Any] = {"year": year, "kin": kin, "by_cause": rates.has_causes, "timing": timing, "gkp": gkp}
    yearly = options | {"period": years or None}
    since_birth = options | {"period": with_earlier or None, "since": BIRTH, "ages": range(under)}
    sampling: dict[str, Any] = {"seed": seed, "threads": threads, "progress": progress}

    def answer(given: Rates, n: int | None = 0) -> Orphanhood:
        by_age, ever = (bereaved(given, **request, **sampling, families=n) for request in (yearly, since_birth))
        return Orphanhood(*_measures(by_age, ever), by_age, ever)

    labels = [ask_losses(rates, **request) for request in (yearly, since_birth)]

    def draw(given: Rates) -> Orphanhood:
        one = answer(given)
        return replace(one, by_age=one.by_age.sharing(labels[0]), ever=one.ever.sharing(labels[1]))

    drawn, noted = over_draws(draw, rates, draws, level)
    found = answer(noted, families)
    by_age = replace(found.by_age, draws=tuple(one.by_age for one in drawn), level=level)
    return replace(found, by_age=by_age, draws=drawn, level=level)


def _measures(by_age: Bereavement, ever: Bereavement) -> tuple[xr.Dataset, xr.DataArray | None]:
    """Each method's three measures, and the standard errors of the simulated ones."""
    losses, under = by_age.losses, len(ever.question.ages)
    now, before = (np.searchsorted(ever.losses.rows, np.maximum(losses.rows - lag, 0)) for lag in (0, 1))
    people = by_age.population.values.reshape(len(now), 1, 1, *losses.shape[3:])[..., :under]
    if not (people.sum(axis=(3, 4)) > 0).all():
        raise InputError(f"{by_age.question.rates.name}: the population has nobody under {under}.")
    weight = people / people.sum(axis=(3, 4), keepdims=True)
    labels: dict[str, Any] = {"measure": list(MEASURES), "kin": list(losses.kin), "cause": list(losses.causes)}

    def label(*measures: Floats) -> xr.DataArray:
        return by_age.question.label(np.stack(measures, axis=1), list(labels), **labels)

    found, error = {}, None
    for method in (name for name in ("exact", "binomial", SIMULATED) if name in ever.probability):
        by_end = ever.probability[method].values.reshape(ever.losses.shape)
        start, end = np.insert(by_end[before, ..., :-1], 0, 0.0, axis=-1), by_end[now]
        yearly = by_age.probability["exact" if method == "binomial" else method].values.reshape(losses.shape)
        sums = yearly[..., :under].mean(axis=3).sum(axis=-1)
        prevalence = ((start + end) / 2 * weight).sum(axis=(3, 4))
        found[method] = label(prevalence, end[..., -1].mean(axis=-1), _period_risk(sums, method == "binomial"))
        if method == SIMULATED and ever.simulation and by_age.simulation:
            n, n_sexes = ever.simulation.each - 1, losses.shape[3]
            # A cohort's families are seen at both ends of the year. If no year comes before, the next younger
            # cohort stands in for its start, so each cohort counts twice.
            same = ((3 * start + end) / 4 - ((start + end) / 2) ** 2) * weight**2
            next_up = np.insert(weight[..., 1:], under - 1, 0.0, axis=-1)
            twice = end * (1 - end) * ((weight + next_up) / 2) ** 2
            mixed = np.where((now == before)[:, None, None], twice.sum(axis=(3, 4)), same.sum(axis=(3, 4)))
            added = (yearly * (1 - yearly))[..., :under].sum(axis=(3, 4)) / n_sexes**2 / (by_age.simulation.each - 1)
            last = (end * (1 - end))[..., -1].sum(axis=-1) / n_sexes**2
            error = label(mixed / n, last / n, _period_variance(sums, added)) ** 0.5
    return xr.Dataset(found), error


def _period_variance(sums: Floats, variance: Floats) -> Floats:
    """The variance of `_period_risk`, to first order, from those of each parent's sum."""
    if sums.shape[1] == 1:
        return variance
    other, own = np.minimum(sums[:, [1, 0]], 1), variance[:, :2]
    return np.concatenate([own, *((slope**2 * own).sum(axis=1, keepdims=True) for slope in (1 - other, other))], axis=1)


def _period_risk(sums: Floats, binomial: bool) -> Floats:
    """(view, kin, cause) from Σ d(x) of each parent. Cohorts differ, so in a crisis the sum could pass 1."""
    parents = list(np.minimum(sums[:, :2], 1).swapaxes(0, 1))
    combined = list(two_parents(*parents)[binomial].values()) if len(parents) == 2 else []
    return np.stack([*(np.full_like(p, np.nan) if binomial else p for p in parents), *combined], axis=1)


@tables.register
def _(result: Orphanhood) -> Tables:
    found = {"orphanhood.csv": result.table(), "bereaved.csv": result.by_age.table()}
    if result.causes:
        found["leading_causes.csv"] = result.leading_causes(None)
    return found | ({"checks.csv": result.check().table} if result.simulation else {})


@provenance.register
def _(result: Orphanhood) -> Provenance:
    options = {**counted(result.by_age.losses), "under": result.under}
    return Provenance(options, result.simulation, result.check() if result.simulation else None)
