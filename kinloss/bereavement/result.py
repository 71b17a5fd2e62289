"""The result of `bereaved`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from compare.checks import Checks
from compare.likelihood import binomial_p_values
from kin_inputs.answers.long import tidy
from kin_inputs.errors import InputError, choice, several
from kin_inputs.losses import Losses
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kin_inputs.readers.notes import spans
from kin_inputs.tidy import rates_table
from kinloss.bereavement import groups
from kinloss.bereavement.glances import LossResult, by_method_block, last, method_curves, refuse_time
from kinloss.bereavement.headlines import loss_headline
from kinloss.bereavement.intervals import with_intervals
from kinloss.bereavement.sampling import Add, Estimate, Tally, estimate, population_tests, testable, times
from kinloss.display.glance import Block, Chart, Column
from kinloss.display.headline import EACH, Headline, Numbers
from kinloss.display.labels import loss_label
from kinloss.display.method_notes import kept
from kinloss.results.result import Tables
from kinloss.storage.contents import Contents, attributes, question_contents, question_of
from microsim.bereavement import LossTally
from microsim.population.losses import PopulationLosses

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIMULATED = "simulated"
EFFECTS = ("excess", "excess_share", "probability_effect", "population_effect")
CLOSE = "Close kin are the mother, father, siblings and children."
_KEYS = ("year", "kin", "sex_focal", "age_focal", "age_group", "method")


@dataclass(frozen=True, eq=False, repr=False)
class Bereavement(LossResult):
    """Who loses kin, by each method.

    In its tables, a column that ends in ``_se`` is the simulation's standard error, and those that end in
    ``_rates_low`` and ``_rates_high`` bound the effect of uncertain rates.

    Attributes
    ----------
    probability : (kin, cause, sex_focal, age_focal)
        The variables `exact`, `product`, `binomial` (for `parents` and `both_parents`) and `simulated`, NaN
        where one doesn't apply. `year` leads when rates change.
    population : (sex_focal, age_focal)
        The people at risk. With `focal_stage`, they are those in those stages.
    counterfactual, draws
        The same result under the counterfactual rates, and for each draw, whose rates are not kept.
    """

    losses: Losses
    probability: xr.Dataset
    population: xr.DataArray
    simulation: Tally | None
    age_groups: tuple[str, ...] = (ALL,)
    counterfactual: "Bereavement | None" = None
    draws: "tuple[Bereavement, ...]" = ()
    level: float = 0.95

    @property
    def question(self) -> Question:
        return self.losses.question

    @property
    def since(self) -> int | str | None:
        return self.losses.since

    @property
    def people(self) -> xr.Dataset:
        """`probability` times `population` (equations 12–13)."""
        return self.probability * self.population

    def table(self, *, by_sex: bool = True) -> pd.DataFrame:
        """A row for each year, kin, cause, sex, age and method, as in bereaved.csv; or for both sexes together."""
        return self._across_draws(lambda one: one._numbers(None if by_sex else _both_sexes), ("probability", "people"))

    def totals(self, age_groups: groups.AgeGroups = None, *, by_sex: bool = False) -> pd.DataFrame:
        """The share and number bereaved among ``all`` the ages asked for, and in each group (equations 14–17)."""
        add = self.adder(age_groups, by_sex)
        return self._across_draws(lambda one: one._numbers(add), ("probability", "people"))

    def excess(
        self, age_groups: groups.AgeGroups = None, *, by_sex: bool = False, by_age: bool = False
    ) -> pd.DataFrame:
        """The bereaved less those of the counterfactual, and its Kitagawa decomposition (equation 18).

            B₁ − B₂ = (Λ₁ − Λ₂)(n₁ + n₂) / 2 + (n₁ − n₂)(Λ₁ + Λ₂) / 2

        The two terms, `probability_effect` and `population_effect`, are found for each sex and age and then
        added. `excess_share` is a share of the baseline's bereaved. `by_age` leaves every sex and age apart.
        """
        add = (lambda array: array) if by_age else self.adder(age_groups, by_sex)
        return self._across_draws(lambda one: one._excess(add), EFFECTS)

    def check(self, method: str = "exact") -> Checks:
        """Test a method against the simulated families, at each sex and age and over them all.

        Each test is the exact binomial one. Pooled families have unequal chances, which only makes their
        count vary less than a binomial's (Hoeffding 1956). A counterfactual's cells are tested too.
        Whole populations are tested over all ages together, for the kin that they should leave unchanged.
        """
        choice("method", method, (str(name) for name in self.probability if name != SIMULATED))
        tests = [self._tests(method)]
        if self.counterfactual:
            tests = [
                tests[0].assign(rates="baseline"),
                self.counterfactual._tests(method).assign(rates="counterfactual"),
            ]
        return Checks.of(tests, f"the {method} probabilities")

    def plot(self) -> "Figure":
        """The people bereaved, by year if there are several and else by age, with a panel for each kin."""
        from kinloss.plots.bereavement import plot_bereaved

        return plot_bereaved(self)

    def figures(self, *, year: int | None = None, cohort: int | None = None) -> "dict[str, Figure]":
        refuse_time(year, cohort)
        return {"bereaved": self.plot()}

    @property
    def sample(self) -> Tally | None:
        return self.simulation

    @property
    def testable(self) -> bool:
        if isinstance(self.simulation, PopulationLosses):
            return bool(testable(self.losses, self.simulation))
        return self.simulation is not None

    @property
    def untested(self) -> list[str]:
        if not isinstance(self.simulation, PopulationLosses):
            return []
        tested, sexes = testable(self.losses, self.simulation), self.losses.focal_sexes
        lacking = {kin: [sex for sex in sexes if kin not in tested.get(sex, ())] for kin in self.losses.kin}
        return [kin if len(some) == len(sexes) else f"men's {kin}" for kin, some in lacking.items() if some]

    @property
    def settings(self) -> dict[str, Any]:
        return {**counted(self), "since": self.since, "age_groups": list(self.age_groups)}

    @property
    def who(self) -> str:
        return " and ".join({"female": "women", "male": "men"}[sex] for sex in self.losses.focal_sexes)

    @property
    def window(self) -> str:
        """When the deaths that count took place."""
        return "within the year" if self.since is None else f"since {self.since}"

    def own_tables(self) -> Tables:
        splits = (False, True)[: len(self.losses.focal_sexes)]
        found = {
            "bereaved.csv": self.table(),
            "bereaved_totals.csv": pd.concat([self.totals(by_sex=split) for split in splits], ignore_index=True),
        }
        if len(splits) == 2:
            found["bereaved_both_sexes.csv"] = self.table(by_sex=False)
        if self.counterfactual:
            found["counterfactual_rates.csv"] = rates_table(self.counterfactual.question.rates)
            found["excess.csv"] = self.excess(by_age=True)
            found["excess_totals.csv"] = pd.concat([self.excess(by_sex=split) for split in splits], ignore_index=True)
        return self.with_checks(found)

    def overview(self) -> list[Block]:
        (totals, when), question = last(self.totals(), "year"), self.question
        aged = f" aged {spans(question.age_labels)}" if len(question.ages) < question.rates.n_ages else ""
        title = f"How many of {totals.population.iloc[0]:,.0f} people{aged} lost at least one such relative"
        title += f" {self.window}{when}"
        keys = ["kin", "cause", "age_group"]
        blocks = [by_method_block(title, totals, keys, "people", "{:,.0f}")]
        if self.counterfactual:
            title, excess = (
                "How many more than under the counterfactual rates, and their share of the bereaved",
                last(self.excess(), "year")[0],
            )
            blocks.append(by_method_block(title, excess, keys, "excess", "{:,.0f}", share="excess_share"))
        return blocks

    def headline(self) -> Headline:
        return self.headline_in_groups(None)

    def headline_in_groups(self, ages: Numbers) -> Headline:
        rows, among = self.totals(self.as_groups(ages)), f"All ages means {spans(self.question.age_labels)}."
        columns = [Column("people", "People bereaved", 0), Column("probability", "Share bereaved, %", 2, 100)]
        notes = ["People are counted once, however many such kin they lose.", CLOSE * ("close_kin" in self.losses.kin)]
        if self.counterfactual:
            keys = [key for key in (*_KEYS, "cause") if key in rows]
            rows = rows.merge(self.excess(self.as_groups(ages)).drop(columns="since"), "left", keys)
            columns += [Column("excess", "Excess", 0), Column("excess_share", "Excess, % of the bereaved", 1, 100)]
            notes.append("The excess is the number bereaved less the number under the counterfactual rates.")
            notes += kept(self.counterfactual.question.rates.notes)
        title, keys = f"{self.who.capitalize()} who lost kin {self.window}", ["kin", "cause", "age_group"]
        notes += [among] * (len(self.question.ages) < self.question.rates.n_ages)
        return loss_headline(self, title, rows, keys, columns, notes, self.level)

    def as_groups(self, ages: Numbers) -> groups.AgeGroups:
        """A table's choice of ages, as age groups."""
        if ages is None:
            return None
        names = [str(one) for one in several(ages)]
        return [str(age) for age in self.question.age_labels] if names == [EACH] else names

    def curves(self) -> pd.DataFrame:
        """The totals for any cause, with `x`: the year if there are several, and else the age."""
        if len(self.question.periods) > 1:
            rows = self.totals(ALL)
            return rows.assign(x=rows.year)[rows.cause == ALL]
        rows = self.totals([str(age) for age in self.question.age_labels]).query(
            "cause == 'all' and age_group != 'all'"
        )
        return rows.assign(x=rows.age_group.astype(int))

    def charts(self, *, year: int | None = None, cohort: int | None = None) -> dict[str, Chart]:
        by_kin = self.curves().groupby("kin", sort=False)
        panels = {loss_label(str(kin)): method_curves(rows, "x", "people") for kin, rows in by_kin}
        x_label = "Year" if len(self.question.periods) > 1 else "Age"
        return {"bereaved": Chart(f"People who lost kin {self.window}\n{self.source}", x_label, "People", panels)}

    def contents(self) -> Contents:
        """Draws share their labels, so only the counterfactual has a question of its own."""
        losses = {name: value for name, value in attributes(self.losses).items() if name != "question"}
        other = self.counterfactual and self.counterfactual.question
        return {"bereaved": self.numbers(), "losses": losses, "counterfactual": other and question_contents(other)}

    def numbers(self) -> Contents:
        return {name: getattr(self, name) for name in ("probability", "population", "age_groups", "level")} | {
            "simulation": self.simulation and attributes(self.simulation),
            "counterfactual": self.counterfactual and self.counterfactual.numbers(),
            "draws": [one.numbers() for one in self.draws],
        }

    @classmethod
    def from_contents(cls, question: Question, contents: Contents) -> "Bereavement":
        asked: Contents = {
            name: tuple(one) if isinstance(one, list) else one for name, one in contents["losses"].items()
        }
        losses = Losses(question, **asked)
        other = contents["counterfactual"] and replace(losses, question=question_of(contents["counterfactual"]))
        return cls.from_numbers(contents["bereaved"], losses, other)

    @classmethod
    def from_numbers(cls, saved: Contents, losses: Losses, other: Losses | None = None) -> "Bereavement":
        parts: Contents = {
            "age_groups": tuple(saved["age_groups"]),
            "simulation": (tally := saved["simulation"])
            and (LossTally if "each" in tally else PopulationLosses)(**tally),
            "counterfactual": saved["counterfactual"] and cls.from_numbers(saved["counterfactual"], other or losses),
            "draws": tuple(cls.from_numbers(one, losses) for one in saved["draws"]),
        }
        return cls(losses, **saved | parts)

    def __repr__(self) -> str:
        return f"<Bereavement in {self.question.rates.name!r}>\n{self.probability}"

    def adder(self, age_groups: groups.AgeGroups, by_sex: bool) -> Add:
        """A function that adds an array by sex and age over each of the age groups."""
        ages = self.question.age_labels
        found = groups.age_groups(self.age_groups if age_groups is None else age_groups, ages, self.question.rates)
        member = xr.DataArray(np.array(list(found.values())), {"age_group": list(found), "age_focal": list(ages)})

        return lambda array: xr.dot(array if by_sex else _both_sexes(array), member, dim="age_focal")

    def _across_draws(self, make: Callable[["Bereavement"], pd.DataFrame], columns: tuple[str, ...]) -> pd.DataFrame:
        return with_intervals(make(self), map(make, self.draws), columns, self.level)

    def _numbers(self, add: Add | None) -> pd.DataFrame:
        population = add(self.population) if add else self.population
        parts = {}
        for method, chance in self.probability.items():
            people = add(times(chance, self.population)) if add else chance * self.population
            columns = {"probability": people / population.where(population > 0) if add else chance, "people": people}
            columns["population"] = population
            if self.simulation and method == SIMULATED:
                found = estimate(self.losses, self.simulation)
                spread = found.error(self.population, add) if add else found.error(self.population)
                columns["probability_se"] = spread / population.where(population > 0) if add else found.error()
                columns["people_se"] = spread
            parts[str(method)] = columns
        return self._long(parts, "people")

    def _excess(self, add: Add) -> pd.DataFrame:
        if (other := self.counterfactual) is None:
            raise InputError("Excess bereavement is measured against a counterfactual. Give one to bereaved.")
        parts = {}
        whole = isinstance(self.simulation, PopulationLosses)
        for method in (str(name) for name in self.probability if whole or name != SIMULATED):
            p1, p2, n1, n2 = self.probability[method], other.probability[method], self.population, other.population
            # Where nobody is in Focal's stage under one set of rates, the other's chance stands for both.
            p1, p2 = (one.fillna(two).where(n1 + n2 > 0, 0.0) for one, two in ((p1, p2), (p2, p1)))
            baseline, excess = add(p1 * n1), add(p1 * n1 - p2 * n2)
            parts[method] = {
                "baseline": baseline,
                "counterfactual": add(p2 * n2),
                "excess": excess,
                "excess_share": excess / baseline.where(baseline > 0),
                "probability_effect": add((p1 - p2) * (n1 + n2) / 2),
                "population_effect": add((p1 + p2) * (n1 - n2) / 2),
            }
        if whole and self.simulation and other.simulation:
            # The two share a seed, so their errors are paired by replicate.
            first, second = (estimate(self.losses, tally).errors for tally in (self.simulation, other.simulation))
            gap = Estimate(self.population, times(first, self.population) - times(second, other.population))
            parts[SIMULATED]["excess_se"] = gap.error(add=add)
        return self._long(parts, "excess")

    def _long(self, parts: dict[str, dict[str, xr.DataArray]], needed: str) -> pd.DataFrame:
        table = by_method(parts, self.question).dropna(subset=needed, ignore_index=True).assign(since=self.since)
        keys, ends = [key for key in _KEYS if key in table], ["cause", "since"]
        return table[[*keys, *(c for c in table if c not in (*keys, *ends, "cohort")), *ends]]

    def _tests(self, method: str) -> pd.DataFrame:
        if self.simulation is None:
            raise InputError("There is no simulation to check against. Give some families.")
        kind = {"what": "prevalence", "measure": "deaths" if self.since is None else "cumulative_deaths"}
        if isinstance(self.simulation, PopulationLosses):
            if not self.testable:
                raise InputError(self.verdict.headline)
            return population_tests(self.losses, self.simulation, self.probability[method]).assign(**kind)
        cells = xr.Dataset({"expected": self.probability[method], "seen": self.losses.label(self.simulation.bereaved)})
        n_cells = self.population.sizes["sex_focal"] * self.population.sizes["age_focal"]
        pooled = cells.sum(["sex_focal", "age_focal"], skipna=False)
        pooled = tidy(pooled.assign(expected=pooled.expected / n_cells))
        parts = [
            tidy(cells).assign(families=self.simulation.each),
            pooled.assign(sex_focal=ALL, families=self.simulation.families),
        ]
        table = pd.concat(parts, ignore_index=True).dropna(subset="expected").drop(columns="cohort", errors="ignore")
        seen, n, expected = table.pop("seen").to_numpy(), table.families.to_numpy(), table.expected.to_numpy()
        return table.astype({"age_focal": "Int64"}).assign(
            **kind,
            observed=seen / n,
            standard_error=np.sqrt(np.maximum(expected * (1 - expected), 0) / n),
            p=binomial_p_values(seen, n, expected),
        )


def _both_sexes(array: xr.DataArray) -> xr.DataArray:
    if array.sizes["sex_focal"] == 1:
        return array
    return array.sum("sex_focal", skipna=False).expand_dims(sex_focal=[ALL], axis=array.get_axis_num("sex_focal"))


def counted(result: Bereavement) -> dict[str, Any]:
    """The options that say who is counted, and in what populations. In run.json they stand for the question's."""
    options: dict[str, Any] = {"kin": list(result.losses.kin), "focal_sex": list(result.losses.focal_sexes)}
    if isinstance(tally := result.simulation, PopulationLosses):
        options |= {"people": tally.people, "replicates": tally.replicates, "departures": tally.departures}
    return options


def by_method(parts: dict[str, Any], question: Question) -> pd.DataFrame:
    """Each method's arrays in one long table. Under fixed rates, `year` is theirs, or empty if they have none."""
    table = pd.concat([tidy(xr.Dataset(part)).assign(method=name) for name, part in parts.items()], ignore_index=True)
    if not question.view_dims:
        table.insert(0, "year", question.rates.years[0] if question.rates.years else None)
    return table
