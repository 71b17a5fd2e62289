"""Orphanhood: children who lose a mother, a father, either or both (Schlüter et al.)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypedDict

import pandas as pd
import xarray as xr

from compare.checks import Checks
from kin_inputs.errors import InputError, choice, whole_number
from kin_inputs.losses import BIRTH, ask_losses
from kin_inputs.question import Question
from kin_inputs.rates import ALL, OTHER, UNCLASSIFIED, Rates
from kinloss.bereavement.intervals import Draws, over_draws, with_intervals
from kinloss.bereavement.orphan_measures import KIN, MEASURES, measures
from kinloss.bereavement.people import bereaved
from kinloss.bereavement.result import SIMULATED, Bereavement, by_method, counted
from kinloss.record import Provenance, provenance
from kinloss.tables import Tables, tables
from microsim.bereavement import LossTally
from microsim.simulation import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEYS = ("year", "kin", "cause", "measure", "method")


class _Request(TypedDict, total=False):
    """The keywords that `bereaved` shares with `ask_losses`."""

    year: int | None
    period: Iterable[int] | None
    since: str
    kin: Iterable[str]
    by_cause: bool
    ages: Iterable[int]
    timing: str
    gkp: bool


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
    yearly: _Request = {
        "year": year,
        "period": years or None,
        "kin": kin,
        "by_cause": rates.has_causes,
        "timing": timing,
        "gkp": gkp,
    }
    since_birth: _Request = yearly | {"period": with_earlier or None, "since": BIRTH, "ages": range(under)}

    def answer(given: Rates, n: int | None = 0) -> Orphanhood:
        by_age, ever = (
            bereaved(given, **request, families=n, seed=seed, threads=threads, progress=progress)
            for request in (yearly, since_birth)
        )
        return Orphanhood(*measures(by_age, ever), by_age, ever)

    labels = [ask_losses(rates, **request) for request in (yearly, since_birth)]

    def draw(given: Rates) -> Orphanhood:
        one = answer(given)
        return replace(one, by_age=one.by_age.sharing(labels[0]), ever=one.ever.sharing(labels[1]))

    drawn, noted = over_draws(draw, rates, draws, level)
    found = answer(noted, families)
    by_age = replace(found.by_age, draws=tuple(one.by_age for one in drawn), level=level)
    return replace(found, by_age=by_age, draws=drawn, level=level)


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
