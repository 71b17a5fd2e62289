"""The ages at which women lose children (Alburez-Gutierrez, Basellini and Zagheni 2021)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from compare.axes import named, total
from compare.checks import Checks
from compare.means import expected_means, mean_tests
from kin_inputs.answers.long import tidy
from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.question import Options, Question, ask
from kin_inputs.rates import ALL, Rates
from kinloss.bereavement import groups
from kinloss.bereavement.intervals import Draws, over_draws, tails, with_intervals
from kinloss.bereavement.people import FAMILIES
from kinloss.bereavement.result import SIMULATED
from kinloss.record import Provenance, provenance
from kinloss.tables import Tables, tables
from matrix_model.child_loss import quartiles, survivors, weighted_deaths
from matrix_model.projection import mean_count, project
from microsim.simulation import Progress, Simulation, simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CHILD_AGES = ("0", "1-4", "5-14", "15-49", "50+")
_STATISTICS = ("median", "iqr")


@dataclass(frozen=True, eq=False, repr=False)
class ChildLoss:
    """Deaths of children by their mother's age and their own.

    Attributes
    ----------
    deaths : (age_focal, age_kin)
        The variables `exact` and `simulated`: the deaths of children aged `age_kin` that mothers aged
        `age_focal` live to see, for each woman born. `cohort` leads when rates change.
    own_deaths : (age_focal)
        The women's own deaths, dx.
    """

    question: Question
    deaths: xr.Dataset
    own_deaths: xr.DataArray
    child_ages: tuple[str, ...]
    simulation: Simulation | None = None
    draws: "tuple[ChildLoss, ...]" = ()
    level: float = 0.95

    def table(self) -> pd.DataFrame:
        """`deaths` as a long table, without the cells in which there are none."""
        parts = [tidy(array.rename("deaths")).assign(method=method) for method, array in self.deaths.items()]
        table = pd.concat(parts, ignore_index=True)
        return table[table.deaths > 0].reset_index(drop=True)

    def spread(self) -> pd.DataFrame:
        """The `deaths` for each woman born, and the quartiles and interquartile range of the exact age at them.

        `event` is ``own_death``; ``child_death``, for the mother's age, at ``all`` ages of the child and in
        each group of `child_age`; or ``child_lifespan``, for the child's age at those deaths.
        """
        ages = range(self.question.rates.n_ages)
        members = groups.age_groups(self.child_ages, ages, ages[-1])
        events = {("own_death", "", "exact"): named(self.question, self.own_deaths)}
        for method, array in self.deaths.items():
            deaths = named(self.question, array)
            for name, member in members.items():
                events["child_death", name, str(method)] = total(deaths.isel(age_kin=member > 0), "age_kin")
            events["child_lifespan", ALL, str(method)] = total(deaths, "age_focal")
        # A row for each event and cohort, by the age that the event is about: the woman's or the child's.
        counts = np.concatenate([by_age.transpose("view", ...).values for by_age in events.values()])
        lower, median, upper = quartiles(counts)
        table = pd.DataFrame(
            np.repeat(list(events), self.question.n_views, axis=0), columns=["event", "child_age", "method"]
        )
        if self.question.cohorts:
            table.insert(0, "cohort", np.tile(self.question.cohorts, len(events)))
        table = table.assign(
            deaths=counts.sum(axis=1), lower_quartile=lower, median=median, upper_quartile=upper, iqr=upper - lower
        )
        return with_intervals(table, (one.spread() for one in self.draws), ("deaths", *_STATISTICS), self.level)

    def trend(self, first: int | None = None, last: int | None = None) -> pd.DataFrame:
        """The least-squares `slope` of each median and IQR, in years per cohort, over the cohorts `first` to `last`.

        `low` and `high` are the usual t interval, as in the paper, and `direction` is ``rising`` or ``falling``
        if it leaves out 0, else ``flat``. Cohorts aren't independent samples, so the interval measures how far
        the series is from a straight line, not how uncertain the rates are.
        """
        spread = replace(self, draws=()).spread()
        cohorts = [c for c in self.question.cohorts if (first is None or c >= first) and (last is None or c <= last)]
        if len(cohorts) < 3:
            raise InputError(f"A trend with an interval needs at least 3 cohorts, but there are {len(cohorts)}.")
        keys, chosen = ["event", "child_age", "method"], spread[spread.cohort.isin(cohorts)]
        # `spread` has each event's cohorts together, in order.
        values = chosen[list(_STATISTICS)].to_numpy().reshape(-1, len(cohorts), len(_STATISTICS))
        line = _line(xr.Variable("cohort", cohorts), xr.Variable(("event", "cohort", "statistic"), values))
        slope, error = (array.transpose("event", "statistic").values.ravel() for array in line)
        # The floor keeps rounding error from giving a constant series a direction.
        half = np.maximum(stdtrit(len(cohorts) - 2, tails(self.level)[1]) * error, 1e-9)
        table = chosen[keys].drop_duplicates().merge(pd.DataFrame({"statistic": _STATISTICS}), how="cross")
        direction = np.select([np.isnan(slope), abs(slope) <= half, slope > 0], ["", "flat", "rising"], "falling")
        table = table.assign(slope=slope, low=slope - half, high=slope + half, direction=direction)
        return with_intervals(table, (one.trend(first, last) for one in self.draws), ("slope",), self.level)

    def check(self) -> Checks:
        """Test the matrix model's children and their deaths against the simulated families."""
        if self.simulation is None:
            raise InputError("There is no simulation to check against. Give some families.")
        return Checks.of([mean_tests(expected_means(project(self.question)), self.simulation)])

    def plot(self) -> "Figure":
        """The age at a child's death beside that at one's own, and their medians and IQRs by cohort."""
        from kinloss.plots.bereavement import plot_child_loss

        return plot_child_loss(self)

    def __repr__(self) -> str:
        return f"<ChildLoss in {self.question.rates.name!r}>\n{self.deaths}"


def _line(cohort: xr.Variable, y: xr.Variable) -> tuple[xr.Variable, xr.Variable]:
    """The least-squares slope of `y` on `cohort`, and its standard error.

    With x the cohort less its mean, b = Σxy / Σx², and Var b = s² / Σx², where s² = Σ residual² / (n − 2).
    """
    x, n = cohort - cohort.mean(), cohort.size
    slope = total(x * y, "cohort") / total(x**2, "cohort")
    residual = y - total(y, "cohort") / n - slope * x
    return slope, (total(residual**2, "cohort") / (n - 2) / total(x**2, "cohort")) ** 0.5


def child_loss(
    rates: Rates,
    *,
    year: int | None = None,
    cohort: int | Iterable[int] | None = None,
    child_ages: groups.AgeGroups = None,
    focal_sex: str = "female",
    gkp: bool = False,
    draws: Draws = None,
    level: float = 0.95,
    families: int | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> ChildLoss:
    """Deaths of children by the mother's age and the child's, weighted by the women who survive (equations 1–2).

    Parameters
    ----------
    year, cohort
        Hold one year's rates fixed, or follow the women born in these years. After the data end, the last
        year's rates hold.
    child_ages
        Groups of the child's age at death, by default ``"0,1-4,5-14,15-49,50+"``.
    focal_sex
        ``male`` gives the same for fathers.
    draws, level, families, seed, threads, progress
        As in `bereaved`. `families` is for each cohort.
    """
    if isinstance(rates, Rates) and rates.changing and year is None and cohort is None:
        raise InputError(
            f"{rates.name}: choose --year Y to hold one year's rates fixed, or --cohort Y to let them change."
        )
    options: Options = {"year": year, "cohort": cohort, "focal_sex": focal_sex, "gkp": gkp, "kin": "children"}
    asked = ask(rates, **options)
    options["cohort"] = asked.cohorts or None
    if child_ages is None:
        child_ages = CHILD_AGES if rates.n_ages > 50 else ()
    grouped = tuple(groups.age_groups(child_ages, range(rates.n_ages), rates.n_ages - 1))

    def answer(given: Rates, n: int = 0) -> ChildLoss:
        question = ask(given, **options)
        found = {"exact": mean_count(question, Count("deaths"), by="age_kin")}
        simulation = simulate(question, n, seed=seed, threads=threads, progress=progress) if n else None
        found |= {SIMULATED: simulation.deaths_by_age.sum(["kin_type", "sex_kin"])} if simulation else {}
        alive, dims = survivors(question), ("age_focal", "age_kin")
        deaths = {
            method: question.label(weighted_deaths(named(question, array).values, alive), dims)
            for method, array in found.items()
        }
        own = question.label(-np.diff(alive), ["age_focal"])  # dx = l(x) − l(x + 1)
        return ChildLoss(question, xr.Dataset(deaths), own, grouped, simulation)

    # Draws share one question, so that none keeps its own copy of the rates.
    drawn, noted = over_draws(lambda one: replace(answer(one), question=asked), rates, draws, level)
    return replace(answer(noted, FAMILIES if families is None else families), draws=drawn, level=level)


@tables.register
def _(result: ChildLoss) -> Tables:
    found = {"child_deaths.csv": result.table(), "child_loss.csv": result.spread()}
    found |= {"child_loss_trend.csv": result.trend()} if len(result.question.cohorts) > 2 else {}
    return found | ({"checks.csv": result.check().table} if result.simulation else {})


@provenance.register
def _(result: ChildLoss) -> Provenance:
    options = {"child_ages": list(result.child_ages)}
    return Provenance(options, result.simulation, result.check() if result.simulation else None)
