"""The population simulator's result, and the function that runs it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn, cast

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri, stdtrit

from kin_inputs.answers.means import BY_GROUP
from kin_inputs.arrays import Bools
from kin_inputs.errors import InputError, checked_seed, whole_number
from kin_inputs.question import MEASURES, Question
from kin_inputs.rates import Floats, Rates
from microsim.arrays import Integers
from microsim.parts import Part, Runner, thread_runner
from microsim.population.departures import Departures
from microsim.population.estimates import estimates_table, fathers_ages, with_male_rates
from microsim.population.notes import FEWEST_FOCALS, size_notes, union_notes
from microsim.population.pedigree import History
from microsim.population.plan import Plan
from microsim.population.ratios import design_effect, ratio
from microsim.population.replicates import PopulationJob, PopulationTally, Replicate
from microsim.population.tables import kin_table, moves_table, pedigree_table, unions_table
from microsim.simulation import Progress, Simulation
from microsim.tally import Tails, Tally, group_stream

REPLICATES = 20  # unless another number is asked for
MOST_PEOPLE = 20_000_000  # a pedigree's places are 32-bit


@dataclass(frozen=True, eq=False, repr=False)
class Population(Simulation):
    """Whole populations, with the outputs of `Simulation`. Standard errors come from the replicates.

    `families` is the number of Focals, and `lives` counts everyone in every pedigree. `question` has the ages
    that enough Focals reached, and `job.question` those asked for. `replicates` is by period or cohort.
    `with_pedigree` adds the first replicate's pedigree to the tables that are saved.
    """

    job: PopulationJob
    replicates: tuple[tuple[Replicate, ...], ...]
    with_pedigree: bool = False

    @classmethod
    def gather(
        cls,
        job: PopulationJob,
        ages: Sequence[int],
        tallies: Sequence[Tally],
        replicates: Sequence[Sequence[Replicate]],
    ) -> "Population":
        """The result of a job, from each view's summed tally and replicates at these `ages` of Focal."""
        focals = np.array([[one.families for one in view] for view in replicates])
        kept = ((focals.sum(axis=1) >= FEWEST_FOCALS) & ((focals > 0).sum(axis=1) > 1)).all(axis=0)
        if not kept.any():
            raise InputError(
                f"{job.question.rates.name}: fewer than {FEWEST_FOCALS} Focals were alive at each age asked for"
                f"{' in the stages of focal_stage' * bool(job.question.focal_stage)}. "
                "Simulate more people or more replicates."
            )

        def cut(tally: Tally) -> Tally:
            families, tails, by_stage = _at_ages(tally, kept)
            sums = tally.by_age[..., kept], tally.by_cause[..., kept]
            return Tally(families, tally.lives, tails, *sums, by_stage=by_stage)

        def cut_one(one: Replicate) -> Replicate:
            families, tails, by_stage = _at_ages(one, kept)
            age_sums = None if one.age_sums is None else one.age_sums[..., kept]
            return Replicate(families, tails, one.events, by_stage, age_sums)

        sums, each = tuple(map(cut, tallies)), tuple(tuple(map(cut_one, view)) for view in replicates)
        question, reached = job.question, tuple(np.array(ages)[kept].tolist())
        notes = size_notes(job, reached)
        if job.departures.has_unions:
            notes += union_notes(job, _events(each).sum(axis=0))
        rates = question.rates.replace(notes=(*question.rates.notes, *notes))
        question = question.replace(rates=rates, ages=reached)
        result = cast(Population, cls.of(question, sums, job.given_seed, job=job, replicates=each))
        for measure in MEASURES:
            streams = range(len(question.types) * len(question.sexes))
            errors = np.stack([ratio(*result.sums(measure, stream))[1] for stream in streams], axis=1)
            result.kin[f"{measure}_se"] = result.kin[measure].copy(data=errors.reshape(result.kin[measure].shape))
        if result.by_stage is not None:
            # (replicate, view, measure, kin type and sex, stage, age of Focal)
            staged = np.array([[one.by_stage for one in view] for view in each]).swapaxes(0, 1)
            errors = ratio(staged, result.focals[:, :, None, None, None])[1].swapaxes(-1, -2)
            for m, measure in enumerate(MEASURES):
                means = result.by_stage[measure]
                result.by_stage[f"{measure}_se"] = means.copy(data=errors[:, m].reshape(means.shape))
        return result

    @property
    def settings(self) -> dict[str, object]:
        """The plain values that, with the question and the seed, decide the result."""
        return {"people": self.job.people, "replicates": self.job.replicates, "departures": self.job.departures.given}

    @property
    def families(self) -> int:
        n = self.tallies[0].families
        return int(n.max() if self.job.plans[0].seen is None else n.sum())

    @cached_property
    def focals(self) -> Integers:
        """(replicate, view, age of Focal)."""
        return np.array([[one.families for one in view] for view in self.replicates]).swapaxes(0, 1)

    @cached_property
    def group_streams(self) -> Integers:
        """The tally's stream for each (kin group, cause)."""
        firsts = [group_stream(self.question, 0, cause) for cause in range(len(self.question.causes))]
        return np.arange(len(self.question.groups))[:, None] + firsts

    def exceeding(self, measure: str, stream: int) -> Floats:
        """The Focals whose count exceeds k in one of the tally's streams, (replicate, view, age of Focal, k)."""
        m = MEASURES.index(measure)
        found = np.zeros((*self.focals.shape, max(1, *(t.tails[m].heights[stream] for t in self.tallies))))
        for view, replicates in enumerate(self.replicates):
            for place, one in enumerate(replicates):
                rows = one.tails[m].of(stream)
                found[place, view, :, : len(rows)] = rows.T
        return found

    def sums(self, measure: str, stream: int) -> tuple[Floats, Integers]:
        """A stream's total count and the Focals behind it, each (replicate, view, age of Focal)."""
        return self.exceeding(measure, stream).sum(axis=-1), self.focals

    @cached_property
    def summary(self) -> xr.Dataset:
        """`mean`, `variance` and `prevalence`, each with its `_se`, by (measure, kin, cause, age_focal)."""
        question, n = self.question, self.focals
        sizes = (question.n_views, len(MEASURES), len(question.groups), len(question.causes), len(question.ages))
        names = ("mean", "mean_se", "variance", "variance_se", "prevalence", "prevalence_se")
        values = np.full((len(names), *sizes), np.nan)
        for m, g, c in np.ndindex(sizes[1:4]):
            if c and MEASURES[m] == "living":
                continue
            above = self.exceeding(MEASURES[m], int(self.group_streams[g, c]))
            sums, squares = above.sum(axis=-1), above @ (2.0 * np.arange(above.shape[-1]) + 1)
            mean, mean_se = ratio(sums, n)
            spread, spread_se = ratio(squares - 2 * mean * sums + mean**2 * n, n)
            # The spread about an estimated mean falls short of the variance by that mean's own variance.
            variance = np.maximum(spread, 0) + mean_se**2
            values[:, :, m, g, c] = (mean, mean_se, variance, spread_se, *ratio(above[..., 0], n))
        return xr.Dataset({name: question.label(v, BY_GROUP) for name, v in zip(names, values, strict=True)})

    @cached_property
    def effective_families(self) -> xr.DataArray:
        """How many independent families each prevalence in `summary` is worth.

        It is lowered by (z / t)², so that a 95% interval allows for the few replicates behind the error.
        """
        share, n = self.summary.prevalence, self.question.label(self.focals.sum(axis=0), ["age_focal"])
        independent = np.sqrt(share * (1 - share) / n)
        effects = share.copy(data=design_effect(self.summary.prevalence_se.values, independent.values))
        few = (ndtri(0.975) / stdtrit(self.job.replicates - 1, 0.975)) ** 2
        return (few * n / effects).clip(min=1).transpose(*share.dims)

    @cached_property
    def resulting_rates(self) -> Rates:
        """The rates that the population lived by: those given, with men's fertility at the level that resulted."""
        rates = self.question.rates
        return with_male_rates(rates, _events(self.replicates).sum(axis=0)) if len(rates.sexes) == 2 else rates

    @property
    def model_question(self) -> Question:
        """The question whose answer, from the matrix model, a population with no broken assumption has."""
        return self.question.replace(rates=self.resulting_rates)

    def estimated_rates(self) -> pd.DataFrame:
        """`fx`, `qx` and `qx` by cause, `estimated` from the simulated people, beside the `expected` ones.

        With stages they are also by `stage`, with each `move`. With unions there are `separation` and `formation`.
        For men's fx, `expected` is at the level that resulted. Years before the rates' first count in that one.
        """
        return estimates_table(self.model_question.lived_rates, self.job.departures, _events(self.replicates))

    def fathers_ages(self) -> pd.DataFrame:
        """The share of births at each `age` of the father: by the `given` male pattern, and as `simulated`."""
        if len(self.question.sexes) == 1:
            raise InputError("A one-sex population has no fathers. Give male mortality too.")
        return fathers_ages(self.question.lived_rates, _events(self.replicates).sum(axis=0))

    def pedigree(self, replicate: int = 0) -> pd.DataFrame:
        """Everyone in one replicate, which is grown again from its seed. Each period or cohort has its own.

        A person is aged 0 at the start of `birth_year`, and dies during `death_year`. With fixed rates, year 0
        is the one in which Focals are seen, or the middle one of their births. Founders have no parents.
        """
        return self._table(
            replicate, lambda view, history, plan: pedigree_table(history, plan, self.job.focals(view, history)[0])
        )

    def unions(self, replicate: int = 0) -> pd.DataFrame:
        """Every union in one replicate, with people numbered as in its `pedigree`.

        A union starts during `start_year`. It ends by a separation at the start of `end_year`, or by a death
        during it. One that outlasts the run has no end.
        """
        if not self.job.departures.has_unions:
            raise InputError("This population has no unions. Give separation, even if it is 0, or unions.")
        return self._table(replicate, lambda _, history, plan: unions_table(history, plan))

    def moves(self, replicate: int = 0) -> pd.DataFrame:
        """Every change of stage in one replicate, with people numbered as in its `pedigree`."""
        if self.question.rates.stages is None:
            raise InputError(f"{self.question.rates.name} has no stages, so nobody moves. Give parity or stages.")
        return self._table(replicate, lambda _, history, plan: moves_table(history, plan))

    def relatives(self, replicate: int = 0) -> pd.DataFrame:
        """Each Focal's kin in one replicate, in any stage, with people numbered as in its `pedigree`.

        A tie through a union has that union's `start_year`, and an `end_year` if the partners separated.
        """

        def table(view: int, history: History, plan: Plan) -> pd.DataFrame:
            places, _, last = self.job.focals(view, history)
            ages = pd.Series(last).groupby(places).max()  # with focal_stage, a Focal may be seen in several spells
            focals = ages.index.to_numpy(copy=True)
            return kin_table(
                history, plan, self.question, focals, self.job.kin(history, focals, ages.to_numpy(copy=True))
            )

        return self._table(replicate, table)

    def history(self, replicate: int = 0, view: int = 0) -> History:
        """One replicate as arrays, grown again from its seed. `view` is the place of a period or cohort."""
        replicate = whole_number("replicate", replicate, 0, self.job.replicates - 1)
        return self.job.grow(whole_number("view", view, 0, self.question.n_views - 1), replicate)

    def _table(self, replicate: int, make: Callable[[int, History, Plan], pd.DataFrame]) -> pd.DataFrame:
        question, tables = self.question, []
        for view, year in enumerate(question.periods or question.cohorts or (None,)):
            tables.append(make(view, self.history(replicate, view), self.job.plans[view]))
            for name in question.view_dims:
                tables[-1].insert(0, name, year)
        return pd.concat(tables, ignore_index=True)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise InputError(
            "count, covariance and people draw independent families, which would not be this population's. "
            "Use summary, distributions or pedigree(), or simulate families instead of people."
        )

    count = covariance = people = count_frequencies = _refuse


def _events(replicates: Sequence[Sequence[Replicate]]) -> Integers:
    """Summed over periods or cohorts: (replicate, row, sex, age, column)."""
    total = np.zeros((len(replicates[0]), *max(view[0].events.shape for view in replicates)), np.int64)
    for view in replicates:
        for place, one in enumerate(view):
            total[place, : len(one.events)] += one.events
    return total


def _at_ages(tally: Tally | Replicate, kept: Bools) -> tuple[Integers, list[Tails], Integers | None]:
    tails = [Tails(heights, rows[:, kept]) for heights, rows in tally.tails]
    return tally.families[kept], tails, None if tally.by_stage is None else tally.by_stage[..., kept]


def checked_job(
    question: Question, people: int, replicates: int, departures: Departures | None, seed: int
) -> PopulationJob:
    """The job for these options, or an error that says which of them a population can't have."""
    if question.timing != "consistent":
        raise InputError(
            "A population run forward has consistent timing, and can't be given the published one. Leave timing "
            "out, or use validate to test the published model against the population."
        )
    departures = Departures() if departures is None else departures
    if not isinstance(departures, Departures):
        raise InputError(f"departures is a {type(departures).__name__}. Make it with Departures(spacing=1, ...).")
    departures.check(question)
    if (rates := question.rates).population is not None or rates.parent_ages is not None:
        note = "The population or parents' ages given are not used: a simulated population makes its own."
        question = question.replace(rates=rates.replace(population=None, parent_ages=None, note=note))
    sizes = whole_number("people", people, 10, MOST_PEOPLE), whole_number("replicates", replicates, 2, 10_000)
    return PopulationJob(question, *sizes, departures, checked_seed(seed))


def simulate_population(
    question: Question,
    people: int,
    replicates: int,
    *,
    departures: Departures | None = None,
    seed: int = 1,
    pedigree: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    runner: Runner | None = None,
) -> Population:
    """Grow `replicates` populations for each period or cohort. `progress` is told those done and planned."""
    job = checked_job(question, people, replicates, departures, seed)
    question = job.question
    job.plans  # noqa: B018 - rates that can't be simulated are refused here, and not on a worker
    run = cast(
        Callable[[PopulationJob, Sequence[Part]], Iterable[tuple[Part, Tally]]], runner or thread_runner(threads)
    )
    parts, done = job.parts, {}
    tallies = [Tally.empty(question) for _ in range(question.n_views)]
    for part, tally in run(job, parts):
        view, replicate = divmod(part.view, job.replicates)
        tallies[view].add(tally)
        # A runner that saves or adds up tallies keeps only what every tally has.
        events = tally.events if isinstance(tally, PopulationTally) else job.events(view, job.grow(view, replicate))
        by_stage = None if tally.by_stage is None else tally.by_stage[0]
        age_sums = (np.arange(question.rates.n_ages) ** np.arange(3)[:, None] @ tally.by_age[0]).swapaxes(0, 1)
        done[view, replicate] = Replicate(tally.families, tally.tails, events, by_stage, age_sums)
        if progress:
            progress(len(done), len(parts))
    each = [[done[view, replicate] for replicate in range(job.replicates)] for view in range(question.n_views)]
    return replace(Population.gather(job, question.ages, tallies, each), with_pedigree=bool(pedigree))
