"""The keys of a study file. They are the API's keywords, and each has a reader that checks its TOML value."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from kin_inputs import scenarios
from kin_inputs.errors import InputError
from kin_inputs.ranges import parse_range
from kinloss.population import Departures

# Takes a value and the study file's folder. It raises `_Wanted` to say what the value should have been.
Reader = Callable[[Any, Path], Any]


class _Wanted(Exception):
    pass


def _of(kinds: tuple[type, ...], wanted: str) -> Reader:
    def read(value: Any, _: Path) -> Any:
        if type(value) not in kinds:
            raise _Wanted(wanted)
        return value

    return read


_text, _number, _switch = _of((str,), "text in quotes"), _of((int, float), "a number"), _of((bool,), "true or false")


def _texts(value: Any, _: Path) -> list[str]:
    several = value if isinstance(value, list) else [value]
    if not several or not all(type(one) in (str, int) for one in several):
        raise _Wanted('a name, or a list such as ["a", "b"]')
    return [str(one) for one in several]


def _whole_numbers(value: Any, _: Path) -> list[int]:
    numbers: list[int] = []
    for one in value if value and isinstance(value, list) else [value]:
        span = parse_range(one) if isinstance(one, str) else None
        if type(one) is not int and not span:
            raise _Wanted('a whole number, a range in quotes such as "30-40", or a list of those')
        numbers += span or [one]
    return sorted(set(numbers))


def _scope(value: Any, folder: Path) -> list[int]:
    """Where a change applies. A pair is refused, since `years` at the top takes one as a span."""
    numbers = _whole_numbers(value, folder)
    if len(numbers) == 2 and numbers[1] - numbers[0] > 1 and all(type(one) is int for one in value):
        raise _Wanted('"{0}-{1}" for the span, or ["{0}", "{1}"] for just those two'.format(*numbers))
    return numbers


def _span(value: Any, folder: Path) -> tuple[int, int]:
    if isinstance(value, list) and len(value) == 2 and all(type(one) is int for one in value):
        return value[0], value[1]
    if not isinstance(value, str):
        raise _Wanted("the first and the last year to read, such as [1950, 2020]")
    years = _whole_numbers(value, folder)
    return years[0], years[-1]


def _file(value: Any, folder: Path) -> Path:
    if not isinstance(value, str) or not value or "\0" in value:
        raise _Wanted("a file's name in quotes")
    return folder / os.path.expanduser(value)  # noqa: PTH111, as Path.expanduser refuses a name like ~$a.xlsx


def _files(value: Any, folder: Path) -> Any:
    if value and isinstance(value, list):
        return [_files(one, folder) for one in value]
    if value and isinstance(value, dict) and set(value) <= {"female", "male", "both"}:
        return {sex: _files(one, folder) for sex, one in value.items()}
    if not isinstance(value, str):
        raise _Wanted('a file\'s name, a list of them, or {female = "...", male = "..."}')
    return _file(value, folder)


def _share(value: Any, folder: Path) -> Any:
    return value if type(value) in (int, float) else _files(value, folder)


def _groups(value: Any, folder: Path) -> Any:
    return {k: _texts(v, folder) for k, v in value.items()} if isinstance(value, dict) else _file(value, folder)


def _where(value: Any, _: Path) -> dict[str, str]:
    if not isinstance(value, dict) or not all(type(one) in (str, int) for one in value.values()):
        raise _Wanted('columns and their values, such as {Race = "White"}')
    return {column: str(one) for column, one in value.items()}


def _amounts(value: Any, folder: Path) -> Any:
    return [_number(one, folder) for one in value] if isinstance(value, list) else _number(value, folder)


def _departures(value: Any, _: Path) -> Departures:
    if not isinstance(value, dict):
        raise _Wanted("a table such as {spacing = 2, fertility_variance = 0.3}")
    known = [field.name for field in fields(Departures)]
    if unknown := [name for name in value if name not in known]:
        raise InputError(f"{unknown[0]!r} is not a known key. {_near(unknown[0], known)}")
    return Departures(**value)


FILES: dict[str, Reader] = dict.fromkeys(("mortality", "fertility", "male_fertility", "causes", "population"), _files)
FILES |= {"country": _texts, "where": _where, "encoding": _text, "decimal": _text, "mortality_measure": _text}
FILES |= {"mortality_per": _number, "population_unit": _number}
INPUTS: dict[str, Reader] = FILES | {"example": _text, "years": _span, "sexes": _text, "female_share": _share}
INPUTS |= {"keep_causes": _texts, "top_causes": _number, "cause_groups": _groups}
TIME: dict[str, Reader] = dict.fromkeys(("year", "period", "cohort"), _whole_numbers)
MODEL: dict[str, Reader] = {"timing": _text, "focal_sex": _text, "gkp": _switch, "kin": _texts, "ages": _whole_numbers}
_SAMPLING: dict[str, Reader] = dict.fromkeys(("families", "precision", "people", "replicates", "seed"), _number)
_SAMPLING |= {"departures": _departures, "pedigree": _switch}
COMMANDS: dict[str, dict[str, Reader]] = {
    "project": {},
    "distribution": {"sex_kin": _text, "since": _number},
    "simulate": _SAMPLING,
    "validate": _SAMPLING | {"tolerance": _number, "against": _file, "exact": _switch, "explain_gap": _switch},
}

# Each change to the hazards: its function, and the name of the amount that it needs.
CHANGES: dict[str, tuple[Callable[..., Any], str | None]] = {
    "add_cause": (scenarios.add_cause, "hazard"),
    "add_hazard": (scenarios.add_hazard, "hazard"),
    "scale_cause": (scenarios.scale_cause, "factor"),
    "remove_cause": (scenarios.remove_cause, None),
}
_SCOPE: dict[str, Reader] = {"cause": _text, "ages": _scope, "sex": _text, "years": _scope}
_ELSEWHERE = dict.fromkeys(("out", "force", "threads", "scheduler"), "It is an option of `kinloss run`.")
TOP = ("format_version", "name", "command", "populations", "scenarios")


def read_options(table: Mapping[str, Any], place: str, command: str, folder: Path) -> dict[str, Any]:
    """One table's options, as the API takes them. Its changes to the hazards are under ``changes``, in order."""
    readers, options, changes = INPUTS | TIME | MODEL | COMMANDS[command], {}, []
    for key, value in table.items():
        if key in CHANGES:
            listed = value if value and isinstance(value, list) else [value]
            changes += [(key, _change(key, one, place, folder)) for one in listed]
        elif key == "population" and isinstance(value, dict) and any(isinstance(v, dict) for v in value.values()):
            raise InputError(f"{place}: population names a file of people by age. Did you mean [populations.NAME]?")
        elif key in readers:
            options[key] = _read(readers[key], value, f"{place}: {key}", folder)
        elif takers := [name for name, keys in COMMANDS.items() if key in keys]:
            raise InputError(f'{place}: {key} is for command = "{takers[0]}", but this study runs {command}.')
        elif key in TOP:
            raise InputError(f"{place}: {key} is for the whole study, so it goes above the first [table].")
        else:
            hint = _ELSEWHERE.get(key) or _near(key, [*readers, *CHANGES, *TOP, *COMMANDS["validate"]])
            raise InputError(f"{place}: {key!r} is not a known key. {hint}")
    if len(times := [key for key in TIME if key in options]) > 1:
        raise InputError(f"{place}: give only one of {' and '.join(times)}. Scenarios may each have their own.")
    if "example" in options and (files := [key for key in FILES if key in options]):
        raise InputError(f"{place}: example has rates of its own, so it can't go with {files[0]}.")
    return options | {"changes": changes}


def _change(key: str, value: Any, place: str, folder: Path) -> dict[str, Any]:
    amount = CHANGES[key][1]
    readers = _SCOPE | ({amount: _amounts} if amount else {})
    given = {"cause": value} if isinstance(value, str) else value
    if isinstance(given, dict) and "cause" in given and (unknown := [name for name in given if name not in readers]):
        raise InputError(f"{place}: {unknown[0]!r} is not a key of {key}. {_near(unknown[0], readers)}")
    if not isinstance(given, dict) or "cause" not in given or (amount and amount not in given):
        sample = f'{{cause = "cancer"{f", {amount} = 0.5" if amount else ""}}}'
        raise InputError(f"{place}: {key} is {value!r}, but it must be like {sample}, or a list of those.")
    return {name: _read(readers[name], one, f"{place}: {key}'s {name}", folder) for name, one in given.items()}


def _read(reader: Reader, value: Any, what: str, folder: Path) -> Any:
    try:
        return reader(value, folder)
    except _Wanted as wanted:
        raise InputError(f"{what} is {value!r}, but it must be {wanted}.") from None
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def _near(key: str, known: Iterable[str]) -> str:
    known = list(dict.fromkeys(known))
    near = get_close_matches(key.lower().replace("-", "_"), known, n=1)
    return f"Did you mean {near[0]}?" if near else f"The keys are: {', '.join(known)}."
