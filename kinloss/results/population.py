"""The result of `simulate`, for whole populations."""

from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from compare.checks import Checks
from compare.partners import unchecked, union_checks
from compare.replicates import population_checks
from kin_inputs.errors import InputError
from kin_inputs.kin import SELECTED
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kin_inputs.tidy import rates_table
from kinloss import __version__
from kinloss.display.glance import Chart
from kinloss.display.selection import Selection
from kinloss.results.by_kin import ByMethod
from kinloss.results.exact import Exact
from kinloss.results.result import Tables
from kinloss.results.simulation import LIKELIHOOD, Simulation
from kinloss.results.tables import stacked
from kinloss.results.wording import rounded_up
from kinloss.storage.contents import (
    Contents,
    question_contents,
    question_of,
    tails_contents,
    tails_of,
    tally_contents,
    tally_of,
)
from microsim.population import result
from microsim.population.departures import Departures
from microsim.population.pedigree import History
from microsim.population.replicates import PopulationJob, Replicate

_RELEASES = {"kinloss": __version__, "numpy": np.__version__}  # what a population's random numbers depend on


@dataclass(frozen=True, eq=False, repr=False)
class Population(result.Population, Simulation):
    __doc__ = result.Population.__doc__

    relations: "Population | None" = None  # in a validation, populations for the kin that the model doesn't know
    derived: xr.DataArray | None = None  # in those, the means that can be derived

    def means_by_method(self) -> ByMethod:
        if self.derived is None:
            return super().means_by_method()
        derived = self.derived.sum("sex_kin", skipna=False).reindex(kin=list(self.question.groups))
        return {"matrix": derived} | super().means_by_method()

    def means_chart(self, chosen: Selection) -> Chart:
        """The matrix model has no partners, so the curve beside the simulation's is named as what it is."""
        chart, names = super().means_chart(chosen), {"matrix": "Derived from the rates"}
        panels = {
            title: [one._replace(label=names.get(one.method, one.label)) for one in curves]
            for title, curves in chart.panels.items()
        }
        return chart._replace(panels=panels)

    @property
    def sample_notes(self) -> list[str]:
        return [*super().sample_notes, *self.job.departures.notes]

    def own_tables(self) -> Tables:
        found = super().own_tables() | {"estimated_rates.csv": self.estimated_rates()}
        if len(self.question.rates.sexes) == 2:
            found["resulting_rates.csv"] = rates_table(self.resulting_rates)
        if self.relations:
            others = Simulation.own_tables(self.relations)
            found = stacked([found, {name: rows[~rows.kin.isin([ALL, SELECTED])] for name, rows in others.items()}])
        unions, staged = self.job.departures.has_unions, self.question.rates.stages is not None
        found |= {"fathers_ages.csv": self.fathers_ages()} if unions else {}
        people = {"pedigree": True, "unions": unions, "moves": staged} if self.with_pedigree else {}
        return found | {f"{name}.csv": getattr(self, name)() for name, held in people.items() if held}

    def contents(self) -> Contents:
        job = self.job
        population = question_contents(job.question) | {
            "people": job.people,
            "departures": job.departures.given,
            "seed": job.given_seed,
            "with_pedigree": self.with_pedigree,
            "tallies": [tally_contents(tally) for tally in self.tallies],
            "replicates": [
                [one._asdict() | {"tails": tails_contents(one.tails)} for one in view] for view in self.replicates
            ],
            "releases": self._releases(),
            "relations": self.relations and self.relations.contents(),
            "ages": list(self.question.ages),
            "derived": self.derived,
        }
        return {"population": population}

    def _releases(self) -> dict[str, str] | None:
        return _RELEASES

    @staticmethod
    def from_contents(question: Question, contents: Contents) -> "Population":
        saved = contents["population"]
        each = [[Replicate(**one | {"tails": tails_of(one)}) for one in view] for view in saved["replicates"]]
        departures = Departures(**saved["departures"])
        job = PopulationJob(question_of(saved), saved["people"], len(each[0]), departures, saved["seed"])
        kind = Population if saved["releases"] == _RELEASES else Regrown
        population: Any = kind.gather(job, question.ages, [tally_of(tally) for tally in saved["tallies"]], each)
        if relations := saved.get("relations"):
            # Both were asked for the same ages, of which each keeps those that its own Focals reached.
            relations = Population.from_contents(
                question.replace(ages=tuple(relations["population"]["ages"])), relations
            )
        return replace(
            population, with_pedigree=saved["with_pedigree"], relations=relations, derived=saved.get("derived")
        )

    def each_run(self) -> NoReturn:
        raise InputError("It is of whole populations, which can't be merged. Run it with more replicates instead.")

    def seeds(self) -> NoReturn:
        raise InputError(
            "The analyses draw a simulation's families again, which can't be done for whole populations. Use its "
            "summary, or analyse simulate(rates, families=...)."
        )

    def test(self, expected: pd.DataFrame, exact: Exact | None, against: str, notes: tuple[str, ...]) -> Checks:
        if not self.job.departures.has_unions:
            return population_checks(expected, exact, self, against, notes)
        others = self.relations
        derived = (others, others.derived) if others and others.derived is not None else None
        return union_checks(expected, exact, self, derived, against, notes)

    def model_for(self, asked: Question) -> Question:
        """The ages that Focals reached and the male fertility that resulted, with the timing asked for."""
        return self.model_question.replace(timing=asked.timing)

    def follows(self, model: Question) -> bool:
        return model.timing == "consistent" and not self.job.departures

    def differences(self, model: Question) -> list[str]:
        reasons = {
            "it has consistent timing, and the model the published one": model.timing == "published",
            "it breaks assumptions of the model on purpose": bool(self.job.departures),
            "it is finite, so that relatives can be related in more than one way": len(model.sexes) == 2,
        }
        return [reason for reason, holds in reasons.items() if holds]

    def remarks(self, model: Question, checks: Checks, explained: bool) -> list[str]:
        if not (own := checks.against == Checks.against):
            lines = ["A population has consistent timing, so means made with the published timing should differ."]
        elif model.timing == "published":
            lines = [
                "The model has the published timing and a population has consistent timing, so they should differ."
            ]
        else:
            lines = [
                "The model has consistent timing here, as a population does. To test the published model, give "
                "--timing published."
            ]
        if self.job.departures.given.keys() - {"separation", "unions"} or (self.job.departures and not own):
            more = "" if explained else " --explain-gap splits it into its causes."
            lines.append(
                f"The populations break the model's assumptions, so a difference is a finding, not a fault.{more}"
            )
        return lines + self._on_unions(own)

    def _on_unions(self, own: bool) -> list[str]:
        """What was tested, and what wasn't. `own` is whether the means tested were the model's."""
        derived, lines = self.relations.derived if self.relations else None, []
        if own and self.job.departures.has_unions:
            lines.append("Unions change men's fertility, so the model is tested only for kin reached through women.")
        if derived is not None:
            lines.append(
                f"The means of these kin are tested against derived ones: {', '.join(derived.kin.values)}. The "
                "derivation takes men's ages at the start of a union from the populations."
            )
        if names := unchecked(self if own else None, self.relations, derived):
            lines.append(f"These kin have no independent check here: {', '.join(names)}.")
        return lines

    def larger(self, times: float) -> str:
        return f"{rounded_up(times * self.job.replicates):,} replicates of this size"

    @property
    def independent_ages(self) -> bool:
        return False

    @property
    def residual_band(self) -> float:
        """Student's t, since standard errors come from a few replicates."""
        return float(stdtrit(self.job.replicates - 1, 0.975))

    @property
    def unit(self) -> str:
        return "whole populations"

    @property
    def size_words(self) -> str:
        return f"{self.job.replicates:,} simulated populations of {self.job.people:,} people"

    @property
    def repeat_keywords(self) -> dict[str, Any]:
        job = self.job
        sizes: dict[str, Any] = {"people": job.people, "replicates": job.replicates, "seed": self.seed}
        if others := self.relations and self.relations.question:
            sizes |= {"kin": [kin.name for kin in (*job.question.types, *others.types)], "half_kin": others.half_kin}
        return sizes | {"ages": list(job.question.age_labels), **job.departures.given}

    def methods(self, size: str) -> list[str]:
        question, job = self.question, self.job
        each = f" for each {'year' if question.periods else 'cohort'}" if question.n_views > 1 else ""
        sentences = [
            f"We then ran {job.replicates:,} independent closed populations{each} forward under the same rates, with "
            f"a target size of {job.people:,} people ({size}), and counted the kin of Focals in their pedigrees.",
            *job.departures.notes,
        ]
        if len(question.sexes) == 2:
            sentences.append("Fathers were drawn in proportion to men's fertility, whose level follows from women's.")
        return sentences

    def test_methods(self, source: str, exact: bool) -> str:
        more = ", and simulated probabilities with exact ones" * exact
        return (
            f"Simulated means were compared with {source}{more}, by the larger of two p-values: from Student's t over "
            f"the replicates, and from {LIKELIHOOD}, with Focals reduced to their effective number."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Regrown(Population):
    """Populations saved under other releases of kinloss or NumPy, whose seeds may have given other people."""

    def history(self, replicate: int = 0, view: int = 0) -> History:
        """As `Population.history`, if growing it again gives the births and deaths that were saved."""
        history = super().history(replicate, view)
        if not np.array_equal(self.job.events(view, history), self.replicates[view][int(replicate)].events):
            raise InputError(
                f"Seed {self.seed} now gives another population than the one that was saved. Simulate anew, "
                "or use the releases that run.json names."
            )
        return history

    def _releases(self) -> None:
        return None
