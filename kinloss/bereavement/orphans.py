"""Orphanhood: children who lose a mother, a father, either or both (Schlüter et al.)."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd
import xarray as xr

from compare.checks import Checks
from kin_inputs.errors import InputError, choice, whole_number
from kin_inputs.losses import BIRTH, ask_losses
from kin_inputs.question import Question, in_steps
from kin_inputs.rates import ALL, OTHER, UNCLASSIFIED, Rates
from kinloss.bereavement import people
from kinloss.bereavement.glances import LossResult, by_method_block, last, method_curves, refuse_time
from kinloss.bereavement.headlines import loss_headline
from kinloss.bereavement.intervals import over_draws, with_intervals
from kinloss.bereavement.orphan_measures import KIN, MEASURES, measures, newly_bereaved
from kinloss.bereavement.result import SIMULATED, Bereavement, by_method, counted
from kinloss.bereavement.sampling import Tally, times
from kinloss.display.glance import Block, Chart, Column
from kinloss.display.headline import Headline
from kinloss.display.labels import cause_label, parent_label
from kinloss.request import options as declared
from kinloss.request.declaring import takes
from kinloss.request.request import Request
from kinloss.results.result import Tables
from kinloss.running.work import Work
from kinloss.storage.contents import Contents, question_contents, question_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CAUSES = 15
_KEYS = ("year", "kin", "cause", "measure", "method")


@dataclass(frozen=True, eq=False, repr=False)
class Orphanhood(LossResult):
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
    def simulation(self) -> Tally | None:
        return self.by_age.simulation

    @property
    def under(self) -> int:
        """The birthday that ends childhood."""
        return len(self.ever.question.ages) * self.question.rates.step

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

    def newly_bereaved(self) -> pd.DataFrame:
        """The share (`probability`) and number (`people`) of each year's `children` who become bereaved within it.

        For `parents` that is the first loss of either, and for `both_parents` the death of the second. A cause
        is taken alone, as in `table`, so its `both_parents` are those who have now lost both to it.
        """
        population = self.by_age.population.sel(age_focal=slice(self.under - 1))

        def add(array: xr.DataArray) -> xr.DataArray:
            return array.sum(["sex_focal", "age_focal"], skipna=False)

        parts, children = {}, add(population)
        for method, found in newly_bereaved(self.by_age, self.ever).items():
            people = add(times(found.mean, population))
            parts[method] = {"probability": people / children, "people": people, "children": children}
            if method == SIMULATED:
                error = found.error(population, add)
                parts[method] |= {"probability_se": error / children, "people_se": error}
        table, keys = by_method(parts, self.question).dropna(subset="people", ignore_index=True), [*_KEYS[:3], "method"]
        table = table[[*keys, *(column for column in table if column not in keys)]]
        drawn = (one.newly_bereaved() for one in self.draws)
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
        """Orphanhood by year, if there are several, and a child's yearly chance of losing a parent by age and cause."""
        from kinloss.plots.bereavement import plot_orphanhood

        return plot_orphanhood(self)

    def figures(self, *, year: int | None = None, cohort: int | None = None) -> "dict[str, Figure]":
        refuse_time(year, cohort)
        return {"orphanhood": self.plot()}

    @property
    def sample(self) -> Tally | None:
        return self.simulation

    @property
    def testable(self) -> bool:
        return self.by_age.testable

    @property
    def untested(self) -> list[str]:
        return self.by_age.untested

    @property
    def settings(self) -> dict[str, Any]:
        return {**counted(self.by_age), "under": self.under}

    @property
    def who(self) -> str:
        return f"children under {self.under}"

    def own_tables(self) -> Tables:
        found = {"orphanhood.csv": self.table(), "newly_bereaved.csv": self.newly_bereaved()}
        found["bereaved.csv"] = self.by_age.table()
        return self.with_checks(found | ({"leading_causes.csv": self.leading_causes(None)} if self.causes else {}))

    def overview(self) -> list[Block]:
        rows, when = last(self.table().query("cause == 'all'"), "year")
        title = f"The share of children who lose a parent before age {self.under}{when}"
        shares = by_method_block(title, rows, ["measure", "kin"], "probability", "{:.3%}")
        now = f"Children now are all those under {self.under} at mid-year."
        blocks = [shares._replace(note=f"{now} {self._measures_words()} {shares.note}".strip())]
        newly = last(self.newly_bereaved(), "year")[0]
        title = f"How many of the {newly.children.iloc[0]:,.0f} children were newly bereaved within the year{when}"
        blocks.append(by_method_block(title, newly[newly.cause == ALL], ["kin"], "people", "{:,.0f}"))
        if self.causes:
            blocks += [self._new_by_cause(newly, when)] if newly.people[newly.cause.isin(self.causes)].any() else []
            for kin, causes in self.leading_causes().query("kin in ('mother', 'father')").groupby("kin", sort=False):
                named = ", ".join(f"{row.cause} ({row.share:.0%})" for row in causes.itertuples())
                blocks.append(Block(f"Leading causes of losing a {kin}: {named}"))
        return blocks

    def _new_by_cause(self, newly: pd.DataFrame, when: str) -> Block:
        rows = newly[(newly.method == "exact") & (newly.cause != ALL) & (newly.kin != "both_parents")]
        largest = rows.groupby("cause").people.sum().loc[lambda people: people > 0].nlargest(_MOST_CAUSES).index
        wide = rows.pivot(index="cause", columns="kin", values="people").loc[largest, rows.kin.unique()]
        cells = wide.map("{:,.0f}".format).rename(index=cause_label, columns=parent_label)
        note = "Each cause is taken alone, so these include children who had already lost a parent to another cause."
        return Block(
            f"Children who lost a parent to each cause within the year{when}",
            cells.rename_axis(index="Cause", columns=None).reset_index(),
            f"{note} newly_bereaved.csv has every cause and year.",
        )

    def _measures_words(self) -> str:
        return (
            f"The cohort risk is the share who have lost that parent among those who turn {self.under} in the year. "
            "The period risk is what it would be if the year's chances of loss held throughout childhood."
        )

    def headline(self) -> Headline:
        keys, table = ["year", "kin", "cause", "method"], self.table()
        parts = {"new_": self.newly_bereaved(), **{f"{name}_": table[table.measure == name] for name in MEASURES}}
        rows = pd.concat([part.set_index(keys).add_prefix(name) for name, part in parts.items()], axis=1, sort=False)
        columns = [
            Column("new_people", "Newly bereaved in the year", 0),
            Column("prevalence_people", "Ever bereaved", 0),
            Column("prevalence_probability", "Ever bereaved, %", 2, 100),
            Column("cohort_risk_probability", "Cohort risk, %", 2, 100),
            Column("period_risk_probability", "Period risk, %", 2, 100),
        ]
        notes = [
            "The ever bereaved are counted at mid-year. For either parent, the newly bereaved are those who lose "
            "their first, and for both parents those who lose their second. Each cause is taken alone.",
            self._measures_words(),
        ]
        title, words = f"Children under {self.under} who have lost a parent", {"kin": parent_label}
        return loss_headline(self, title, rows.reset_index(), keys[1:3], columns, notes, self.level, words)

    def charts(self, *, year: int | None = None, cohort: int | None = None) -> dict[str, Chart]:
        if len(self.question.periods) > 1:
            rows, x = self.table().query("measure == 'prevalence'"), "year"
            title = f"Children under {self.under} who have lost a parent\n{self.source}"
        else:
            rows = last(self.ever.table().query(f"sex_focal == '{self.ever.losses.focal_sexes[0]}'"), "year")[0]
            x, title = "age_focal", f"Children who have lost a parent by the end of the year\n{self.source}"
        by_kin = rows[rows.cause == ALL].groupby("kin", sort=False)
        panels = {parent_label(str(k)): method_curves(own, x, "probability", 100) for k, own in by_kin}
        return {"orphanhood": Chart(title, "Year" if x == "year" else "Age", "Share, %", panels)}

    def contents(self) -> Contents:
        return {
            "by_age": self.by_age.contents(),
            "ever": question_contents(self.ever.question) | self.ever.contents(),
            "ever_drawn": [one.ever.numbers() for one in self.draws],
            "level": self.level,
        }

    @classmethod
    def from_contents(cls, question: Question, contents: Contents) -> "Orphanhood":
        by_age = Bereavement.from_contents(question, contents["by_age"])
        ever = Bereavement.from_contents(question_of(contents["ever"]), contents["ever"])
        ever_drawn = (Bereavement.from_numbers(one, ever.losses) for one in contents["ever_drawn"])
        draws = tuple(cls(*measures(*pair), *pair) for pair in zip(by_age.draws, ever_drawn, strict=True))
        return cls(*measures(by_age, ever), by_age, ever, draws, contents["level"])

    def __repr__(self) -> str:
        return f"<Orphanhood under {self.under} in {self.question.rates.name!r}>\n{self.probability}"


@takes(declared.Orphanhood)
def orphanhood(rates: Rates, **options: Unpack[declared.Orphanhood]) -> Orphanhood:
    """The chance of losing a mother, a father, either or both before the birthday `under`, by year and cause.

    Parameters
    ----------
    rates
        As for `bereaved`. A one-sex model gives mothers only.
    {options}

    Returns
    -------
    Orphanhood
        `table()` has each measure, `newly_bereaved()` the children who lose a parent in each year, and
        `leading_causes()` the causes that take most parents.
    """
    return answer(Request.of("orphanhood", rates, options), Work.of(options))


def answer(request: Request, work: Work) -> Orphanhood:
    rates, level, step = request.rates, request["level"], request.rates.step
    question = ask_losses(rates, year=request["year"], period=request["period"], gkp=request["gkp"]).question
    under = in_steps("under", whole_number("under", request["under"], 1, rates.n_ages * step), rates)
    years = question.periods
    # The years before the data are like a stable population's, whose children are all seen in the first year.
    with_earlier = sorted({*years, *(y - step for y in years if y > rates.years[0])})
    yearly = request.among(declared.Year, declared.Timing, declared.Gkp, declared.Stages) | {
        "period": years or None,
        "kin": KIN if len(question.sexes) == 2 else KIN[:1],
        "by_cause": rates.has_causes,
    }
    yearly |= {"timing": request["timing"] or "consistent"} if request.whole_populations else {}
    since_birth = yearly | {"period": with_earlier or None, "since": BIRTH, "ages": rates.age_labels[:under]}

    sampling = request.among(declared.FewerFamilies, declared.Grown)
    if request.departures.crisis_variance and request.departures.crisis_year is None and len(years) == 1:
        sampling["crisis_year"] = years[0]  # and not the year before, which `ever` has too

    def both(given: Rates, sampling: dict[str, Any]) -> Orphanhood:
        by_age, ever = (
            people.answer(Request.of("bereaved", given, asked | sampling), work) for asked in (yearly, since_birth)
        )
        return Orphanhood(*measures(by_age, ever), by_age, ever)

    labels = [ask_losses(rates, **asked) for asked in (yearly, since_birth)]

    def draw(numbers: Contents) -> Orphanhood:
        by_age, ever = map(Bereavement.from_numbers, (numbers["by_age"], numbers["ever"]), labels)
        return Orphanhood(*measures(by_age, ever), by_age, ever)

    numbers, noted = over_draws(
        request, work, answer, lambda one: {"by_age": one.by_age.numbers(), "ever": one.ever.numbers()}
    )
    drawn = tuple(map(draw, numbers))
    found = both(noted, {"families": 0} if request["families"] == 0 else sampling)
    by_age = replace(found.by_age, draws=tuple(one.by_age for one in drawn), level=level)
    return replace(found, by_age=by_age, draws=drawn, level=level)
