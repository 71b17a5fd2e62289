"""The ages at which women lose children (Alburez-Gutierrez, Basellini and Zagheni 2021)."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from compare.axes import named, total
from compare.checks import Checks
from compare.families import family_checks
from compare.means import expected_means
from kin_inputs.answers.long import tidy
from kin_inputs.counts import Count
from kin_inputs.errors import InputError
from kin_inputs.question import Question, ask
from kin_inputs.rates import ALL, Rates
from kinloss.bereavement import glances, groups
from kinloss.bereavement.glances import LossResult, by_method_block, method_curves, refuse_time
from kinloss.bereavement.headlines import loss_headline
from kinloss.bereavement.intervals import over_draws, with_intervals
from kinloss.bereavement.people import FAMILIES
from kinloss.bereavement.result import SIMULATED
from kinloss.display.glance import Block, Chart, Column
from kinloss.display.headline import Headline
from kinloss.display.selection import select, source
from kinloss.request import options as declared
from kinloss.request.declaring import takes
from kinloss.request.request import Request
from kinloss.results.merged import simulation_of
from kinloss.results.result import Tables
from kinloss.results.simulation import Simulation
from kinloss.running.work import Work
from kinloss.storage.contents import Contents
from kinloss.uncertainty.quantiles import tails
from matrix_model.child_loss import quartiles, survivors, weighted_deaths
from matrix_model.projection import mean_count, project
from microsim.simulation import simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CHILD_AGES = ("0", "1-4", "5-14", "15-49", "50+")
_STATISTICS = ("median", "iqr")


@dataclass(frozen=True, eq=False, repr=False)
class ChildLoss(LossResult):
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
        rates = self.question.rates
        members = groups.age_groups(self.child_ages, rates.age_labels, rates)
        events = {("own_death", "", "exact"): named(self.question, self.own_deaths)}
        for method, array in self.deaths.items():
            deaths = named(self.question, array)
            for name, member in members.items():
                events["child_death", name, str(method)] = total(deaths.isel(age_kin=member > 0), "age_kin")
            events["child_lifespan", ALL, str(method)] = total(deaths, "age_focal")
        # A row for each event and cohort, by the age that the event is about: the woman's or the child's.
        counts = np.concatenate([by_age.transpose("view", ...).values for by_age in events.values()])
        lower, median, upper = quartiles(counts, rates.step)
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
        return family_checks(expected_means(project(self.question)), None, self.simulation)

    def plot(self) -> "Figure":
        """The age at a child's death beside that at one's own, and their medians and IQRs by cohort."""
        from kinloss.plots.bereavement import plot_child_loss

        return plot_child_loss(self)

    def figures(self, *, year: int | None = None, cohort: int | None = None) -> "dict[str, Figure]":
        refuse_time(year, cohort)
        return {"child_loss": self.plot()}

    @property
    def sample(self) -> Simulation | None:
        return self.simulation

    @property
    def settings(self) -> dict[str, Any]:
        return {"child_ages": list(self.child_ages)}

    def own_tables(self) -> Tables:
        found = {"child_deaths.csv": self.table(), "child_loss.csv": self.spread()}
        found |= {"child_loss_trend.csv": self.trend()} if len(self.question.cohorts) > 2 else {}
        return self.with_checks(found)

    def overview(self) -> list[Block]:
        rows, when = glances.last(self.spread(), "cohort")
        blocks = [
            by_method_block(f"{name} at each event{when}", rows, ["event", "child_age"], column, "{:.1f}")
            for column, name in (("median", "Median age"), ("iqr", "Interquartile range of the age"))
        ]
        if len(cohorts := self.question.cohorts) > 2:
            trend = self.trend().query("event == 'child_death' and child_age == 'all' and statistic == 'iqr'").iloc[0]
            sentence = (
                f"Over the cohorts {cohorts[0]}-{cohorts[-1]}, the spread of the age at a child's death is "
                f"{trend.direction}: {trend.slope:+.3f} years per cohort ({trend.low:+.3f} to {trend.high:+.3f})."
            )
            blocks.append(Block(sentence))
        return blocks

    def headline(self) -> Headline:
        columns = [
            Column("deaths", "Deaths per person born", 3),
            Column("lower_quartile", "Lower quartile of age", 1),
            Column("median", "Median age", 1),
            Column("upper_quartile", "Upper quartile of age", 1),
            Column("iqr", "Interquartile range", 1),
        ]
        who = "women" if self.question.focal_sex == "female" else "men"
        notes = ["Only the deaths that a parent lives to see are counted. Ages are the parent's, unless stated."]
        title, words = f"The ages at which {who} die and lose children", {"event": glances.EVENTS.__getitem__}
        keys = ["event", "child_age"]
        return loss_headline(self, title, self.spread(), keys, columns, notes, self.level, words)

    def charts(self, *, year: int | None = None, cohort: int | None = None) -> dict[str, Chart]:
        rows, when = glances.last(self.table(), "cohort")[0], source(self.question, select(self.question).when)
        panels = {
            title: method_curves(rows.groupby(["method", age], as_index=False).deaths.sum(), age, "deaths")
            for age, title in (("age_focal", "By the parent's age"), ("age_kin", "By the child's age"))
        }
        return {"child_loss": Chart(f"Deaths of children\n{when}", "Age", "Deaths for each person born", panels)}

    def contents(self) -> Contents:
        numbers = [{"deaths": one.deaths, "own_deaths": one.own_deaths} for one in (self, *self.draws)]
        found = {"numbers": numbers, "child_ages": self.child_ages, "level": self.level}
        return found | (self.simulation.contents() if self.simulation else {})

    @classmethod
    def from_contents(cls, question: Question, contents: Contents) -> "ChildLoss":
        own, *draws = (cls(question, **one, child_ages=tuple(contents["child_ages"])) for one in contents["numbers"])
        simulation = simulation_of(question, contents) if "runs" in contents else None
        return replace(own, simulation=simulation, draws=tuple(draws), level=contents["level"])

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


@takes(declared.ChildLoss)
def child_loss(rates: Rates, **options: Unpack[declared.ChildLoss]) -> ChildLoss:
    """Deaths of children by the mother's age and the child's, weighted by the women who survive (equations 1–2).

    Parameters
    ----------
    rates
        After the data end, the last year's rates hold.
    {options}

    Returns
    -------
    ChildLoss
        `spread()` has the quartiles of the age at a child's death, and `trend()` their change over cohorts.
    """
    return answer(Request.of("child_loss", rates, options), Work.of(options))


def answer(request: Request, work: Work) -> ChildLoss:
    rates, child_ages, level = request.rates, request["child_ages"], request["level"]
    if rates.changing and request["year"] is None and request["cohort"] is None:
        raise InputError(
            f"{rates.name}: choose --year Y to hold one year's rates fixed, or --cohort Y to let them change."
        )
    options: dict[str, Any] = request.among(declared.Model) | {"kin": "children"}
    asked = ask(rates, **options)
    options["cohort"] = asked.cohorts or None
    if child_ages is None:
        usual = {1: CHILD_AGES, 5: ("0-4", *CHILD_AGES[2:])}.get(rates.step, ())
        child_ages = usual if rates.age_labels[-1] >= 50 else ()
    groups.warn_of_edges(child_ages)
    grouped = tuple(groups.age_groups(child_ages, rates.age_labels, rates))

    def under(given: Rates, n: int = 0) -> ChildLoss:
        question = ask(given, **options)
        found = {"exact": mean_count(question, Count("deaths"), by="age_kin")}
        simulation = None
        if n:
            families = simulate(question, n, seed=request["seed"], progress=work.progress, runner=work.parts_runner)
            simulation = Simulation.around(families)
        found |= {SIMULATED: simulation.deaths_by_age.sum(["kin_type", "sex_kin"])} if simulation else {}
        alive, dims = survivors(question), ("age_focal", "age_kin")
        deaths = {
            method: question.label(weighted_deaths(named(question, array).values, alive), dims)
            for method, array in found.items()
        }
        own = question.label(-np.diff(alive), ["age_focal"])  # dx = l(x) − l(x + 1)
        return ChildLoss(question, xr.Dataset(deaths), own, grouped, simulation)

    # Draws share one question, so that none keeps its own copy of the rates.
    numbers, noted = over_draws(request, work, answer, lambda one: {"deaths": one.deaths, "own_deaths": one.own_deaths})
    drawn = tuple(ChildLoss(asked, **one, child_ages=grouped) for one in numbers)
    return replace(under(noted, request.given.get("families", FAMILIES)), draws=drawn, level=level)
