"""The bereavement multiplier: how many are bereaved for each death from a cause (Verdery et al. 2020).

With n people of each sex and age at the start of a year, each of whom loses on average d relatives of some kind
to the cause within it, and at least one with the chance Λ,

    losses = Σ n d        people = Σ n Λ        deaths = Σ n q

where q is their own chance of dying of the cause. Losses add up over kin and causes, and people don't.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from compare.checks import Checks
from kin_inputs.answers.long import tidy
from kin_inputs.errors import InputError, several
from kin_inputs.kin import SELECTED
from kin_inputs.losses import BOTH_PARENTS, Losses, loss_names
from kin_inputs.question import Question
from kin_inputs.rates import ALL, Rates
from kinloss.bereavement import groups, people
from kinloss.bereavement.glances import LossResult, by_method_block, last, method_curves, refuse_time
from kinloss.bereavement.headlines import loss_headline
from kinloss.bereavement.intervals import over_draws, with_intervals
from kinloss.bereavement.result import SIMULATED, Bereavement, by_method
from kinloss.bereavement.sampling import Tally, estimate
from kinloss.display.glance import Block, Chart, Column
from kinloss.display.headline import Headline, Numbers
from kinloss.display.labels import cause_label, loss_label
from kinloss.display.selection import select, source
from kinloss.request import options as declared
from kinloss.request.declaring import takes
from kinloss.request.request import Request
from kinloss.results.result import Tables
from kinloss.running.work import Work
from kinloss.storage.contents import Contents
from matrix_model.bereavement import mean_deaths

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_KIN = ("grandparents", "parents", "siblings", "children")
_READING = (
    "Kin are named as the bereaved see them: the row for parents counts those who lose a parent. Someone who loses "
    "two relatives in the year has two losses, but is one person bereaved."
)
_KEYS = ("year", "kin", "cause", "age_group", "method")


@dataclass(frozen=True, eq=False, repr=False)
class Multiplier(LossResult):
    """The bereaved for each death.

    Attributes
    ----------
    bereaved
        The chance of at least one loss in the year, and the people at risk.
    mean_losses : (kin, cause, sex_focal, age_focal)
        The model's mean number of losses in the year, or NaN for kin that only a whole population has.
    """

    bereaved: Bereavement
    mean_losses: xr.DataArray
    draws: "tuple[Multiplier, ...]" = ()
    level: float = 0.95

    @property
    def question(self) -> Question:
        return self.bereaved.question

    @cached_property
    def deaths(self) -> xr.DataArray:
        """What the multipliers divide by: the year's deaths among the people at risk, by (cause, sex, age)."""
        losses, rates = self.bereaved.losses, self.question.lived_rates
        shares = np.insert(rates.cause_shares, 0, 1.0, axis=-1)[..., : len(losses.causes)]
        dying = losses.label(
            ((1 - rates.survival)[..., None] * shares)[losses.rows], ("sex_focal", "age_focal", "cause")
        )
        deaths = (dying * self.bereaved.population).transpose(..., "cause", "sex_focal", "age_focal")
        return deaths.rename("deaths").rename(sex_focal="sex", age_focal="age")

    def table(self, age_groups: groups.AgeGroups = None) -> pd.DataFrame:
        """`losses` and distinct `people`, each also per death, by kin, cause and the age group of the bereaved.

        `deaths` are those of all ages, so the age groups' multipliers add up to that of ``all``.
        """
        found, add = self.bereaved, self.bereaved.adder(age_groups, by_sex=False)
        deaths, population = self.deaths.sum(["sex", "age"]), found.population

        def columns(suffix: str, **sums: xr.DataArray) -> dict[str, xr.DataArray]:
            per_death = {f"{name}_per_death": values / deaths.where(deaths > 0) for name, values in sums.items()}
            return {name + suffix: values for name, values in (sums | per_death).items()}

        parts = {}
        if "exact" in found.probability:
            losses, bereaved = (add(mean * population) for mean in (self.mean_losses, found.probability.exact))
            parts["exact"] = columns("", losses=losses, people=bereaved) | {"deaths": deaths}
        if found.simulation:
            counts = {"losses": "deaths", "people": "bereaved"}
            means = {name: estimate(found.losses, found.simulation, count) for name, count in counts.items()}
            parts[SIMULATED] = columns("", **{name: add(one.mean * population) for name, one in means.items()})
            parts[SIMULATED] |= columns("_se", **{name: one.error(population, add) for name, one in means.items()})
            parts[SIMULATED]["deaths"] = deaths
        table = by_method(parts, self.question).dropna(subset="losses", ignore_index=True).drop(columns="sex_focal")
        table = table[[*_KEYS, "deaths", *(column for column in table if column not in (*_KEYS, "deaths"))]]
        drawn = (one.table(age_groups) for one in self.draws)
        return with_intervals(table, drawn, ("losses_per_death", "people_per_death"), self.level)

    def by_age(self) -> pd.DataFrame:
        """`table` at each single age of the bereaved."""
        rows = self.table([str(age) for age in self.question.age_labels]).query("age_group != 'all'")
        return rows.astype({"age_group": int}).rename(columns={"age_group": "age_focal"}).reset_index(drop=True)

    def check(self, method: str = "exact") -> Checks:
        """Test the chances of being bereaved against the simulation, as `Bereavement.check` does."""
        return self.bereaved.check(method)

    def plot(self) -> "Figure":
        """The last year's losses for each death from any cause, by kin and the age of the bereaved."""
        return self.figures()["multiplier"]

    def figures(self, *, year: int | None = None, cohort: int | None = None) -> "dict[str, Figure]":
        refuse_time(year, cohort)
        return super().figures()

    @property
    def sample(self) -> Tally | None:
        return self.bereaved.simulation

    @property
    def untested(self) -> list[str]:
        return self.bereaved.untested

    @property
    def testable(self) -> bool:
        return self.bereaved.testable

    @property
    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in self.bereaved.settings.items() if name != "since"}

    @property
    def who(self) -> str:
        return self.bereaved.who

    def own_tables(self) -> Tables:
        found = {"multiplier.csv": self.table(), "multiplier_by_age.csv": self.by_age()}
        return self.with_checks(found | {"deaths.csv": tidy(self.deaths)})

    def overview(self) -> list[Block]:
        rows, when = last(self.table(), "year")
        of_any, pooled = rows[rows.cause == ALL], self.bereaved.losses.kin[-1]
        title = f"Losses of kin for each of the {of_any.deaths.iloc[0]:,.0f} deaths from any cause{when}"
        blocks = [by_method_block(title, of_any, ["kin", "age_group"], "losses_per_death", "{:.2f}")]
        blocks[0] = blocks[0]._replace(note=f"{_READING} {blocks[0].note}".strip())
        totals = rows[(rows.kin == pooled) & (rows.age_group == ALL) & (rows.deaths > 0)].drop_duplicates("cause")
        if len(totals):
            cells = {"Cause": totals.cause.map(cause_label), "Deaths": totals.deaths.map("{:,.0f}".format)}
            cells["Losses per death"] = totals.losses_per_death.map("{:.2f}".format)
            cells["People bereaved per death"] = totals.people_per_death.map("{:.2f}".format)
            blocks.append(Block(f"{loss_label(pooled)}, by cause ({totals.method.iloc[0]})", pd.DataFrame(cells)))
        return blocks

    def headline(self) -> Headline:
        return self.headline_in_groups(None)

    def headline_in_groups(self, ages: Numbers) -> Headline:
        columns = [
            Column("deaths", "Deaths", 0),
            Column("losses_per_death", "Losses per death"),
            Column("people_per_death", "People bereaved per death"),
        ]
        rows, keys = self.table(self.bereaved.as_groups(ages)), ["kin", "cause", "age_group"]
        return loss_headline(self, "The bereaved for each death in a year", rows, keys, columns, [_READING], self.level)

    def charts(self, *, year: int | None = None, cohort: int | None = None) -> dict[str, Chart]:
        rows = last(self.by_age().query("cause == 'all'"), "year")[0]
        by_kin = rows.groupby("kin", sort=False)
        panels = {loss_label(str(kin)): method_curves(own, "age_focal", "losses_per_death") for kin, own in by_kin}
        title = f"Losses of kin for each death from any cause\n{source(self.question, select(self.question).when)}"
        return {"multiplier": Chart(title, "Age of the bereaved", "Losses per death", panels)}

    def contents(self) -> Contents:
        drawn = {"drawn": [one.numbers() for one in self.draws], "level": self.level}
        return self.bereaved.contents() | {"mean_losses": self.mean_losses} | drawn

    def numbers(self) -> Contents:
        return {"bereaved": self.bereaved.numbers(), "mean_losses": self.mean_losses, "deaths": self.deaths}

    def with_draws(self, numbers: list[Contents], level: float) -> "Multiplier":
        draws = []
        for one in numbers:
            draws.append(
                Multiplier(Bereavement.from_numbers(one["bereaved"], self.bereaved.losses), one["mean_losses"])
            )
            vars(draws[-1])["deaths"] = one["deaths"]  # a cached property, and a draw's rates aren't kept
        return Multiplier(self.bereaved, self.mean_losses, tuple(draws), level)

    @classmethod
    def from_contents(cls, question: Question, contents: Contents) -> "Multiplier":
        found = cls(Bereavement.from_contents(question, contents), contents["mean_losses"])
        return found.with_draws(contents.get("drawn", []), contents.get("level", found.level))

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self.overview()))


@takes(declared.Multiplier)
def multiplier(rates: Rates, **options: Unpack[declared.Multiplier]) -> Multiplier:
    """How many are bereaved for each death in a year, by cause, kin and age.

    The kin are by default grandparents, parents, siblings and children, and partners too if there are unions.
    Several kin are also counted together, as ``selected``.

    Parameters
    ----------
    rates
        As for `bereaved`.
    {options}

    Returns
    -------
    Multiplier
        `table()` has the losses, the distinct people who suffer them, and the deaths that both are divided by.

    Examples
    --------
    >>> multiplier(usa, people=100_000, separation=0.02, unions="unions.csv").table()
    """
    return answer(Request.of("multiplier", rates, options), Work.of(options))


def answer(request: Request, work: Work) -> Multiplier:
    usual = [*_USUAL_KIN, *["partner"] * request.departures.has_unions]
    kin = [str(name) for name in several(request.given.get("kin", usual))]
    if BOTH_PARENTS in (names := loss_names(kin)):
        raise InputError(f"A multiplier counts single deaths, so it has no {BOTH_PARENTS}. Ask for parents.")
    kin += [SELECTED] * (len(names) > 1 and names[-1] != ALL)
    asked = {**request.given, "kin": kin, "by_cause": request.rates.has_causes}
    plain = Request("bereaved", request.rates, {name: asked[name] for name in asked.keys() - {"draws", "resample"}})
    if request.given.keys() & {"draws", "resample"}:
        people.require_exact(people.asked_losses(plain))
    numbers, noted = over_draws(request, work, answer, Multiplier.numbers)
    found = people.answer(Request("bereaved", noted, plain.given), work)
    return Multiplier(found, _mean_losses(found.losses)).with_draws(numbers, request["level"])


def _mean_losses(losses: Losses) -> xr.DataArray:
    if (modelled := losses.modelled) is None:
        return losses.label(np.full(losses.shape, np.nan))
    return modelled.label(mean_deaths(modelled)).reindex(kin=list(losses.kin))
