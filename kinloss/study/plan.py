"""A study file, read as a list of cases."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kin_inputs.errors import InputError, choice, whole_number
from kinloss.request.declaring import declared
from kinloss.request.options import Families, Populations
from kinloss.study.keys import COMMANDS, FILES, TIME, TOP, read_options

STUDY_VERSION = 1
BASELINE = "baseline"
MAX_CASES = 100_000
_MAX_BYTES = 10_000_000
_FAMILIES = set(declared(Families))
_PEOPLE = {*declared(Populations), "explain_gap"}


@dataclass(frozen=True, eq=False)
class Case:
    """One population under one scenario: for one `year` of fixed rates, or for all its periods or cohorts."""

    population: str
    scenario: str
    year: int | None
    options: dict[str, Any]
    folder: str  # within the study's

    def __str__(self) -> str:
        return ", ".join(str(label) for label in (self.population, self.scenario, self.year) if label is not None)


@dataclass(frozen=True, eq=False)
class Plan:
    name: str
    command: str
    cases: list[Case]
    text: str


def read_plan(path: Path) -> Plan:
    """Check a study file's keys and their types. What depends on the data is left to each case."""
    text, document = _parse(path)
    version = whole_number(f"{path.name}: format_version", document.get("format_version", 1), 1)
    if version > STUDY_VERSION:
        raise InputError(
            f"{path.name} is a study file of format {version}, and this kinloss reads formats up to "
            f"{STUDY_VERSION}. Upgrade kinloss to run it."
        )
    command = choice(f"{path.name}: command", document.get("command", "project"), COMMANDS)
    if not isinstance(name := document.get("name", path.stem), str):
        raise InputError(f"{path.name}: name is {name!r}, but it must be text in quotes.")

    def read(table: dict[str, Any], header: str) -> dict[str, Any]:
        return read_options(table, path.name + header, command, path.parent)

    common = read({key: value for key, value in document.items() if key not in TOP}, "")
    populations, scenarios = (
        {label: read(table, f", [{kind}.{label}]") for label, table in _tables(path, document, kind).items()}
        for kind in ("populations", "scenarios")
    )
    if not populations:
        raise InputError(f'{path.name} has no populations. Add [populations.NAME], or populations = ["Cuba", ...].')
    if any(scenarios.get(BASELINE, {}).values()):
        raise InputError(f"{path.name}: the scenario {BASELINE} changes nothing. Give this one another name.")
    scenarios = {BASELINE: read({}, "")} | scenarios
    cases: list[Case] = []
    taken: set[str] = set()
    for population, own in populations.items():
        for scenario, changed in scenarios.items():
            options = _over(_over(common, own), changed)
            for year in options.pop("year", [None]):
                cases.append(Case(population, scenario, year, options, _folder(taken, population, scenario, year)))
            if len(cases) > MAX_CASES:
                raise InputError(f"{path.name} has over {MAX_CASES:,} cases, which is the limit. Split it.")
    return Plan(name, command, cases, text)


def _parse(path: Path) -> tuple[str, dict[str, Any]]:
    try:
        if not path.is_file() or path.stat().st_size > _MAX_BYTES:
            problem = "is not a study file" if path.exists() else "doesn't exist"
            raise InputError(f"{path} {problem}. Check the name and the folder.")
        data = path.read_bytes()
        # Windows editors add a byte-order mark, and PowerShell writes UTF-16.
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return text, tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{path.name} is not UTF-8 text. Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = " In a path, write / for \\." if "\\" in text else ""
        raise InputError(f"{path.name} is not valid TOML: {error}.{hint}") from None


def _tables(path: Path, document: dict[str, Any], kind: str) -> dict[str, dict[str, Any]]:
    """The populations or scenarios, by name. A list of names is short for countries."""
    given = document.get(kind, {})
    if kind == "populations" and isinstance(given, list) and all(type(one) in (str, int) for one in given):
        names = [str(one) for one in given]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"{path.name}: populations names {repeated[0]} twice.")
        given = {name: {"country": name} for name in names}
    if not isinstance(given, dict) or not all(isinstance(table, dict) for table in given.values()):
        raise InputError(f"{path.name}: each of the {kind} needs a table of its own, headed [{kind}.NAME].")
    if not all(name.strip() for name in given):
        raise InputError(f"{path.name}: one of the {kind} has an empty name.")
    return given


def _over(general: dict[str, Any], special: dict[str, Any]) -> dict[str, Any]:
    """`special` options replace `general` ones and those they exclude. Changes to the hazards add up."""
    dropped = [*TIME] if special.keys() & TIME else []
    dropped += [*_FAMILIES] if "people" in special else [*_PEOPLE] if _FAMILIES & special.keys() else []
    dropped += [*FILES] if "example" in special else ["example"] if "mortality" in special else []
    kept = {key: value for key, value in general.items() if key not in dropped}
    return kept | special | {"changes": general["changes"] + special["changes"]}


def _folder(taken: set[str], *labels: object) -> str:
    """A name that is safe on any file system, and unlike those `taken`."""
    words = (re.sub(r"\W+", "-", str(label).lower()).strip("-")[:24] or "_" for label in labels if label is not None)
    name = stem = "-".join(words)
    number = 1
    while name in taken:
        name = f"{stem}~{(number := number + 1)}"
    taken.add(name)
    return f"cases/{name}"
