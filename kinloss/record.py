"""What run.json says of a result, and the fingerprint by which a run is known again."""

import hashlib
import platform
from functools import singledispatch
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from compare.checks import Checks
from compare.gap import Gap
from kin_inputs.question import Question
from kin_inputs.rates import Rates
from kinloss import __version__
from kinloss.validation import Validation
from matrix_model.exact import Exact
from microsim.bereavement import LossTally
from microsim.population.result import Population
from microsim.simulation import Simulation

FORMAT_VERSION = 1
RATE_PARTS = ("years", "causes", "survival", "fertility", "cause_shares", "female_share", "population", "parent_ages")
_LIBRARIES = ("numpy", "numba", "pandas", "scipy", "xarray", "matplotlib")


class Provenance(NamedTuple):
    """A result's `options` beyond its question's, and any simulation and checks behind it."""

    options: dict[str, Any]
    simulation: Simulation | LossTally | None = None
    checks: Checks | None = None


@singledispatch
def provenance(result: Any) -> Provenance:
    """Each kind of result that has more than a question registers it here, as it does its `tables`."""
    return Provenance({})


@provenance.register
def _(result: Exact) -> Provenance:
    return Provenance({"sex_kin": result.sex_kin, "since": result.since})


@provenance.register
def _(result: Simulation) -> Provenance:
    return Provenance({}, result)


@provenance.register
def _(result: Population) -> Provenance:
    return Provenance(result.settings, result)


@provenance.register
def _(result: Gap) -> Provenance:
    return provenance(result.simulation)


@provenance.register
def _(result: Validation) -> Provenance:
    comparison = {"tolerance": result.approximations.tolerance, "exact": result.exact is not None}
    return Provenance(provenance(result.simulation).options | comparison, result.simulation, result.means)


def record(result: Any) -> dict[str, Any]:
    """Where a result came from, and its verdict."""
    question: Question = result.question
    options, simulation, checks = provenance(result)
    sizes = (simulation.seed, simulation.families, simulation.lives) if simulation else (None, None, None)
    return rates_record(question.rates) | {
        "result": type(result).__name__,
        "notes": list(question.notes),
        "options": {**question.options, **options},
        **dict(zip(("seed", "families", "lives"), sizes, strict=True)),
        "verdict": checks.verdict if checks else None,
    }


def rates_record(rates: Rates) -> dict[str, Any]:
    """Where rates came from."""
    return {
        "format_version": FORMAT_VERSION,
        "result": "Rates",
        "name": rates.name,
        "notes": list(rates.notes),
        "inputs": [{"file": name, "sha256": digest} for name, digest in rates.sources],
        "versions": versions(),
    }


def versions() -> dict[str, str]:
    ours = {"kinloss": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in _LIBRARIES}


def fingerprint(question: Question, **settings: Any) -> str:
    """A digest of everything that decides a run's result. A setting that is a file counts by what it holds."""
    given = sorted((name, _plain(value)) for name, value in settings.items() if value is not None)
    digest = hashlib.sha256(repr((__version__, question.options, given)).encode())
    for name in RATE_PARTS:
        part = getattr(question.rates, name)
        is_array = isinstance(part, np.ndarray)
        digest.update(repr(part.shape).encode() + part.tobytes() if is_array else repr(part).encode())
    return digest.hexdigest()


def _plain(setting: Any) -> Any:
    if isinstance(setting, Path) and setting.is_file():
        with setting.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return int(setting) if isinstance(setting, float) and setting.is_integer() else setting
