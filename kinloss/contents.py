"""What result.npz holds of each kind of result, and the result that is made from it again.

These names and shapes are the saved format. If a class changes, its functions here keep reading the old ones.
"""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np

from compare.checks import Checks
from compare.grades import Grades
from kin_inputs.answers.distributions import Distribution, Distributions
from kin_inputs.question import Question, ask
from kin_inputs.rates import Rates
from kinloss import __version__
from kinloss.merged import Merged, Regrown, Unrepeatable, pool, runs_of
from kinloss.population import Departures, Gap, Population
from kinloss.validation import Validation
from matrix_model.exact import Exact
from matrix_model.projection import Projection
from microsim.parts import Job, split
from microsim.population.replicates import PopulationJob, PopulationTally, Replicate
from microsim.simulation import Simulation
from microsim.tally import Tails, Tally

Contents = dict[str, Any]

_ARRAYS = ("survival", "fertility", "cause_shares", "female_share", "population", "parent_ages")
_LABELS = ("causes", "years", "name", "notes")
_RELEASES = {"kinloss": __version__, "numpy": np.__version__}  # what a population's random numbers depend on
_SAMPLE = 64  # families drawn again to see whether a seed still gives the same ones


def contents_of(result: Any) -> Contents | None:
    """A result as plain values and arrays, or None if only its tables can be saved."""
    parts: list[Any] = [result, result.simulation] if isinstance(result, Gap) else [result]
    found: Contents = {}
    if isinstance(result, Validation):
        parts = [result.projection, result.simulation, result.exact, result.gap]
        checks, grades = result.means, result.approximations
        found["checks"] = {"table": checks.table, "against": checks.against, "notes": checks.notes}
        found["grades"] = {"data": grades.data, "families": grades.families, "tolerance": grades.tolerance}
    for part in parts:
        if type(part) is Projection:
            found["projection"] = {"kin": part.kin, "by_cause": part.by_cause, "living_by_age": part.living_by_age}
        elif type(part) is Exact:
            found["exact"] = _exact_contents(part)
        elif type(part) in (Simulation, Merged, Unrepeatable):
            found["runs"] = [_run_contents(run) for run in runs_of(part)]
        elif type(part) in (Population, Regrown):
            found["population"] = _population_contents(part)
        elif type(part) is Gap:
            found["gap"] = part.data
        elif part is not None:
            return None
    return _question_contents(result.question) | found


def result_of(contents: Contents) -> Projection | Simulation | Exact | Validation | Gap:
    """The result that `contents_of` was given."""
    question = _question_of(contents)
    parts: dict[str, Any] = {"exact": None}
    if "projection" in contents:
        parts["projection"] = Projection(question, **contents["projection"])
    if "runs" in contents:
        runs = [_run_of(question, run) for run in contents["runs"]]
        parts["simulation"] = runs[0] if len(runs) == 1 else pool(question, runs)
    if "population" in contents:
        parts["simulation"] = _population_of(contents["population"], question.ages)
    if "exact" in contents:
        parts["exact"] = _exact_of(question, contents["exact"])
    if "gap" in contents:
        parts["gap"] = Gap(contents["gap"], parts["simulation"])
    if "checks" not in contents:
        return parts.get("gap") or parts.get("projection") or parts.get("simulation") or parts["exact"]
    checks = Checks(**contents["checks"] | {"notes": tuple(contents["checks"]["notes"])})
    return Validation(**parts, means=checks, approximations=Grades(**contents["grades"]))


def tally_contents(tally: Tally) -> Contents:
    sums = {"families": tally.families, "lives": tally.lives, "by_age": tally.by_age, "by_cause": tally.by_cause}
    events = {"events": tally.events} if isinstance(tally, PopulationTally) else {}
    return sums | events | {"tails": _tails_contents(tally.tails)}


def tally_of(contents: Contents) -> Tally:
    sums = (contents["families"], contents["lives"], _tails_of(contents), contents["by_age"], contents["by_cause"])
    return PopulationTally(*sums, contents["events"]) if "events" in contents else Tally(*sums)


def _tails_contents(tails: list[Tails]) -> list[Contents]:
    return [{"heights": one.heights, "rows": one.rows} for one in tails]


def _tails_of(contents: Contents) -> list[Tails]:
    return [Tails(one["heights"], one["rows"]) for one in contents["tails"]]


def _question_contents(question: Question) -> Contents:
    rates = {name: getattr(question.rates, name) for name in (*_ARRAYS, *_LABELS, "sources")}
    return {"rates": rates, "options": question.options}


def _question_of(contents: Contents) -> Question:
    rates = Rates(**contents["rates"] | {"sources": tuple(map(tuple, contents["rates"]["sources"]))})
    return ask(rates, **contents["options"])


def _population_contents(population: Population) -> Contents:
    job = population.job
    return _question_contents(job.question) | {
        "people": job.people,
        "departures": job.departures.given,
        "seed": job.given_seed,
        "with_pedigree": population.with_pedigree,
        "tallies": [tally_contents(tally) for tally in population.tallies],
        "replicates": [
            [{"families": one.families, "tails": _tails_contents(one.tails), "events": one.events} for one in view]
            for view in population.replicates
        ],
        "releases": None if isinstance(population, Regrown) else _RELEASES,
    }


def _population_of(contents: Contents, ages: tuple[int, ...]) -> Population:
    each = [[Replicate(r["families"], _tails_of(r), r["events"]) for r in view] for view in contents["replicates"]]
    departures = Departures(**contents["departures"])
    job = PopulationJob(_question_of(contents), contents["people"], len(each[0]), departures, contents["seed"])
    kind = Population if contents["releases"] == _RELEASES else Regrown
    population = kind.gather(job, ages, [tally_of(tally) for tally in contents["tallies"]], each)
    return replace(population, with_pedigree=contents["with_pedigree"])


def _run_contents(run: Simulation) -> Contents:
    return {
        "seed": run.seed,
        "tallies": [tally_contents(tally) for tally in run.tallies],
        "release": __version__,
        "sample": None if isinstance(run, Unrepeatable) else _sample(run.question, run.seed),
    }


def _run_of(question: Question, contents: Contents) -> Simulation:
    seed, sample = contents["seed"], contents["sample"]
    same = sample is not None and sample == _sample(question, seed)
    return (Simulation if same else Unrepeatable).of(question, tuple(map(tally_of, contents["tallies"])), seed)


def _sample(question: Question, seed: int) -> str:
    """A digest of the first few families that a seed gives."""
    part = split(question, 2 * len(question.ages))[-1]._replace(start=0, stop=_SAMPLE)
    tally = Job(question, seed).tally(part)
    return hashlib.sha256(b"".join(sums.astype("<i8").tobytes() for sums in (tally.by_age, tally.by_cause))).hexdigest()


def _exact_contents(exact: Exact) -> Contents:
    by_group = exact.distributions.by_group
    return {
        "asked": {"distribution_ages": exact.distribution_ages, "sex_kin": exact.sex_kin, "since": exact.since},
        "summary": exact.summary,
        "distributions": [[kin, measure, one.probability] for (kin, measure), one in by_group.items()],
    }


def _exact_of(question: Question, contents: Contents) -> Exact:
    asked = contents["asked"]
    exact = Exact(question, tuple(asked["distribution_ages"]), asked["sex_kin"], asked["since"])
    by_group = {(kin, measure): Distribution(values) for kin, measure, values in contents["distributions"]}
    # These are cached properties, so the saved values stand in for computing them.
    vars(exact).update(summary=contents["summary"], distributions=Distributions(by_group))
    return exact
