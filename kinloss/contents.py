"""What result.npz holds of each kind of result, and the result that is made from it again.

These names and shapes are the saved format. If a class changes, its functions here keep reading the old ones.
"""

import hashlib
from typing import Any

from compare.checks import Checks
from compare.grades import Grades
from kin_inputs.question import Question, ask
from kin_inputs.rates import Rates
from kin_inputs.results import Distribution, Distributions
from kinloss import __version__
from kinloss.merged import Merged, Unrepeatable, pool, runs_of
from kinloss.validation import Validation
from matrix_model.exact import Exact
from matrix_model.projection import Projection
from microsim.parts import Job, split
from microsim.simulation import Simulation
from microsim.tally import Tails, Tally

Contents = dict[str, Any]

_ARRAYS = ("survival", "fertility", "cause_shares", "female_share", "population", "parent_ages")
_LABELS = ("causes", "years", "name", "notes")
_SAMPLE = 64  # families drawn again to see whether a seed still gives the same ones


def contents_of(result: Any) -> Contents | None:
    """A result as plain values and arrays, or None if only its tables can be saved."""
    whole = isinstance(result, Validation)
    parts = (result.projection, result.simulation, result.exact) if whole else (result,)
    found: Contents = {}
    for part in parts:
        if type(part) is Projection:
            found["projection"] = {"kin": part.kin, "by_cause": part.by_cause, "living_by_age": part.living_by_age}
        elif type(part) is Exact:
            found["exact"] = _exact_contents(part)
        elif type(part) in (Simulation, Merged, Unrepeatable):
            found["runs"] = [_run_contents(run) for run in runs_of(part)]
        elif part is not None:
            return None
    if whole:
        checks, grades = result.means, result.approximations
        found["checks"] = {"table": checks.table, "against": checks.against, "notes": checks.notes}
        found["grades"] = {"data": grades.data, "families": grades.families, "tolerance": grades.tolerance}
    rates = {name: getattr(result.question.rates, name) for name in (*_ARRAYS, *_LABELS, "sources")}
    return {"rates": rates, "options": result.question.options, **found}


def result_of(contents: Contents) -> Projection | Simulation | Exact | Validation:
    """The result that `contents_of` was given."""
    rates = Rates(**contents["rates"] | {"sources": tuple(map(tuple, contents["rates"]["sources"]))})
    question = ask(rates, **contents["options"])
    parts: dict[str, Any] = {"exact": None}
    if "projection" in contents:
        parts["projection"] = Projection(question, **contents["projection"])
    if "runs" in contents:
        runs = [_run_of(question, run) for run in contents["runs"]]
        parts["simulation"] = runs[0] if len(runs) == 1 else pool(question, runs)
    if "exact" in contents:
        parts["exact"] = _exact_of(question, contents["exact"])
    if "checks" not in contents:
        return parts.get("projection") or parts.get("simulation") or parts["exact"]
    checks = Checks(**contents["checks"] | {"notes": tuple(contents["checks"]["notes"])})
    return Validation(**parts, means=checks, approximations=Grades(**contents["grades"]))


def tally_contents(tally: Tally) -> Contents:
    sums = {"families": tally.families, "lives": tally.lives, "by_age": tally.by_age, "by_cause": tally.by_cause}
    return sums | {"tails": [{"heights": tails.heights, "rows": tails.rows} for tails in tally.tails]}


def tally_of(contents: Contents) -> Tally:
    tails = [Tails(one["heights"], one["rows"]) for one in contents["tails"]]
    return Tally(contents["families"], contents["lives"], tails, contents["by_age"], contents["by_cause"])


def _run_contents(run: Simulation) -> Contents:
    return {
        "seed": run.seed,
        "tallies": [tally_contents(tally) for tally in run.tallies],
        "release": __version__,
        "sample": None if isinstance(run, Unrepeatable) else _sample(run.question, run.seed),
    }


def _run_of(question: Question, contents: Contents) -> Simulation:
    seed, sample = contents["seed"], contents["sample"]
    same = sample is not None and (contents["release"] == __version__ or sample == _sample(question, seed))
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
