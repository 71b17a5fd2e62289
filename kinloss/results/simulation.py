"""The result of `simulate`, for independent families."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr
from scipy.special import ndtri

from compare.checks import Checks
from compare.families import family_checks
from compare.likelihood import wilson_interval
from compare.open_age import affected_kin, open_age_words
from kin_inputs.answers.long import tidy
from kin_inputs.errors import InputError, several
from kin_inputs.question import Question
from kinloss import __version__
from kinloss.display.headline import Headline
from kinloss.display.labels import births_words, listed
from kinloss.results.by_kin import ByMethod
from kinloss.results.distributions import Distributions
from kinloss.results.exact import Exact
from kinloss.results.headlines import MATRIX, estimates
from kinloss.results.means import Means
from kinloss.results.result import Tables
from kinloss.results.tables import means_tables, ordered, variances_table
from kinloss.results.wording import rounded_up
from kinloss.storage.contents import Contents, tally_contents
from microsim import simulation
from microsim.parts import Job, split

LIKELIHOOD = "an empirical likelihood ratio with a conservative (Chernoff) p-value"
_SAMPLE = 64  # families drawn again to see whether a seed still gives the same ones


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Means, simulation.Simulation):
    __doc__ = simulation.Simulation.__doc__

    @cached_property
    def distributions(self) -> Distributions:
        """The distribution of each kin group's count, by measure, cause and age of Focal."""
        return Distributions.around(super().distributions)

    @property
    def sample(self) -> "Simulation":
        return self

    def prevalence_interval(self) -> xr.Dataset:
        """The simulated `prevalence`, with its 95% interval from `low` to `high`."""
        share = self.summary.prevalence
        low, high = wilson_interval(share.values, self.effective_families.values)
        return xr.Dataset({"prevalence": share, "low": share.copy(data=low), "high": share.copy(data=high)})

    def means_by_method(self) -> ByMethod:
        return {"simulated": self.summary["mean"]}

    def shares_by_method(self) -> ByMethod:
        return {"simulated": self.summary.prevalence}

    def stages_by_method(self) -> dict[str, xr.Dataset | None]:
        return {"simulated": self.by_stage}

    def study_columns(self) -> dict[str, xr.DataArray]:
        return {f"simulated_{name}": array for name, array in self.summary.items()}

    def headline(self) -> Headline:
        arrays = estimates("mean", self.summary, "mean") | estimates("share", self.summary, "prevalence")
        if not self.uncertainty:
            return self.living_and_lost(arrays, self.sample_notes, {})
        model = {"model": self.uncertainty.data.estimate.sel(statistic="mean", drop=True)}
        return self.living_and_lost(arrays | model, [*self.sample_notes, MATRIX], {"model": "mean"})

    @property
    def sample_notes(self) -> list[str]:
        """How it was made, for the note of a table."""
        seeds = several(self.seed)
        return [f"Values with an SE come from {self.size_words} (seed{'s' * (len(seeds) > 1)} {listed(seeds)})."]

    def own_tables(self) -> Tables:
        return means_tables(self, "simulated_kin.csv", "simulated") | {
            "distribution.csv": ordered(self.distributions.table().assign(source="simulated")),
            "prevalence.csv": ordered(tidy(self.prevalence_interval()).dropna().assign(method="simulated")),
            "variances.csv": variances_table(self.summary, "simulated"),
        }

    def contents(self) -> Contents:
        return {"runs": [run.run_contents() for run in self.each_run()]}

    def run_contents(self) -> Contents:
        tallies = [tally_contents(tally) for tally in self.tallies]
        return {"seed": self.seed, "tallies": tallies, "release": __version__, "sample": self._first_families()}

    def _first_families(self) -> str | None:
        return first_families(self.question, self.seed)

    def each_run(self) -> "tuple[Simulation, ...]":
        """The runs of one seed each that it is made of, to merge them."""
        return (self,)

    def seeds(self) -> dict[int, int]:
        """Each seed and its number of families, to draw them again."""
        return {self.seed: self.families}

    # What a validation asks of its simulation. Whole populations answer these in their own way.

    def test(self, expected: pd.DataFrame, exact: Exact | None, against: str, notes: tuple[str, ...]) -> Checks:
        """Test it against the `expected` means, and any exact probabilities."""
        try:
            seeds = self.seeds()
        except InputError:
            seeds, notes = {}, (*notes, "No means are pooled over ages, since these families can't be drawn again.")
        return family_checks(expected, exact, self, against, notes, seeds)

    def model_for(self, asked: Question) -> Question:
        """The question whose answer it is to be held to."""
        return asked

    def follows(self, model: Question) -> bool:
        """Whether the exact values for `model` are its own."""
        return model.timing == self.question.timing

    def differences(self, model: Question) -> list[str]:
        """Why it may truly differ from the model."""
        return [] if self.follows(model) else ["its ancestors have histories, which the published model's lack"]

    def remarks(self, model: Question, checks: Checks, explained: bool) -> list[str]:
        """What a reader of the verdict should know of it."""
        if self.follows(model):
            return [open_age_words(model)] if affected_kin(model) else []
        return [
            "The published multistate model describes a parent only by her age, but a simulated parent also has a "
            "past, such as earlier births, so the two should differ. The formulas for the share bereaved start from "
            "its means, so their errors include that difference. Leave out --timing published to test the "
            "consistent model."
        ]

    def larger(self, times: float) -> str:
        """The size of a run that is this many times as large."""
        return f"{rounded_up(times * self.families):,} families"

    @property
    def independent_ages(self) -> bool:
        """Whether each age of Focal has families of its own."""
        return bool(self.question.periods)

    @property
    def residual_band(self) -> float:
        """The size that 95% of residuals stay within, in standard errors."""
        return float(ndtri(0.975))

    @property
    def unit(self) -> str:
        return "independent families"

    @property
    def size_words(self) -> str:
        return f"{self.families:,} simulated families"

    @property
    def repeat_keywords(self) -> dict[str, Any] | None:
        """The keywords that make it again, or None if no one call does."""
        return {"families": self.families, "seed": self.seed}

    def methods(self, size: str) -> list[str]:
        """How it was made, for a paper. `size` gives its lives and seed."""
        question = self.question
        each = f" for each {'year' if question.periods else 'cohort'}" if question.n_views > 1 else ""
        spread = ", spread over the ages of Focal" if question.periods else ""
        draws = "an age at death, a cause" if question.rates.has_causes else "an age at death"
        return [
            f"We then simulated {self.families:,} independent families{each}{spread} ({size}) under the same "
            "rates, drawing Focal's ancestors backwards from the distribution of parents' ages and giving each "
            f"relative {draws} and {births_words(question.rates)}."
        ]

    def test_methods(self, source: str, exact: bool) -> str:
        """How it was tested against `source`, for a paper."""
        more = ", and simulated probabilities with exact ones by binomial tests" * exact
        return f"Simulated means were compared with {source} by {LIKELIHOOD}{more}."


def first_families(question: Question, seed: int) -> str:
    """A digest of the first few families that a seed gives."""
    part = split(question, 2 * len(question.ages))[-1]._replace(start=0, stop=_SAMPLE)
    tally = Job(question, seed).tally(part)
    return hashlib.sha256(b"".join(sums.astype("<i8").tobytes() for sums in (tally.by_age, tally.by_cause))).hexdigest()
