"""The keys of a study file: the declared options, and changes to the hazards."""

from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from kin_inputs import scenarios
from kin_inputs.errors import InputError
from kin_inputs.rates import Rates
from kinloss.request import forms, options
from kinloss.request.declaring import declared
from kinloss.request.drawn import DrawFiles
from kinloss.request.inputs import Inputs, OwnFiles
from microsim.population.departures import Departures

Forms = Mapping[str, forms.Form]


def _forms(*groups: type) -> dict[str, forms.Form]:
    return {name: one.form for name, one in declared(*groups).items() if one.form.from_toml and name != "threads"}


FILES = tuple(declared(OwnFiles))
TIME = ("year", "period", "cohort")
COMMANDS = {
    name: _forms(Inputs, options.COMMANDS[name], DrawFiles)
    for name in ("project", "distribution", "simulate", "validate")
}

# Each change to the hazards: its function, and the name of the amount that it needs.
CHANGES: dict[str, tuple[Callable[..., Rates], str | None]] = {
    "add_cause": (scenarios.add_cause, "hazard"),
    "add_hazard": (scenarios.add_hazard, "hazard"),
    "scale_cause": (scenarios.scale_cause, "factor"),
    "remove_cause": (scenarios.remove_cause, None),
}
_SCOPE = {"cause": forms.TEXT, "ages": forms.SCOPE, "sex": forms.TEXT, "years": forms.SCOPE}
_ELSEWHERE = dict.fromkeys(("out", "force", "threads", "scheduler"), "It is an option of `kinloss run`.")
TOP = ("format_version", "name", "command", "populations", "scenarios")


def read_options(table: Mapping[str, Any], place: str, command: str, folder: Path) -> dict[str, Any]:
    """One table's options, as the API takes them. Its changes to the hazards are under ``changes``, in order."""
    known, found, changes = COMMANDS[command], {}, []
    for key, value in table.items():
        if key in CHANGES:
            listed = value if value and isinstance(value, list) else [value]
            changes += [(key, _change(key, one, place, folder)) for one in listed]
        elif key == "population" and isinstance(value, dict) and any(isinstance(v, dict) for v in value.values()):
            raise InputError(f"{place}: population names a file of people by age. Did you mean [populations.NAME]?")
        elif key in known:
            found[key] = _read(known[key], value, f"{place}: {key}", folder)
        elif takers := [name for name, keys in COMMANDS.items() if key in keys]:
            raise InputError(f'{place}: {key} is for command = "{takers[0]}", but this study runs {command}.')
        elif key in TOP:
            raise InputError(f"{place}: {key} is for the whole study, so it goes above the first [table].")
        else:
            hint = _ELSEWHERE.get(key) or _near(key, [*known, *CHANGES, *TOP, *COMMANDS["validate"]])
            raise InputError(f"{place}: {key!r} is not a known key. {hint}")
    if len(times := [key for key in TIME if key in found]) > 1:
        raise InputError(f"{place}: give only one of {' and '.join(times)}. Scenarios may each have their own.")
    if "example" in found and (files := [key for key in FILES if key in found]):
        raise InputError(f"{place}: example has rates of its own, so it can't go with {files[0]}.")
    if "departures" in found:
        given = _table(found["departures"], _forms(options.Broken), "departures", place, folder)
        try:
            found["departures"] = Departures(**given)
        except InputError as error:
            raise InputError(f"{place}: departures: {error}") from None
    return found | {"changes": changes}


def _change(key: str, value: object, place: str, folder: Path) -> dict[str, Any]:
    amount = CHANGES[key][1]
    given = {"cause": value} if isinstance(value, str) else value
    if isinstance(given, dict) and "cause" in given:
        found = _table(given, _SCOPE | ({amount: forms.AMOUNTS} if amount else {}), key, place, folder)
        if not amount or amount in found:
            return found
    sample = f'{{cause = "cancer"{f", {amount} = 0.5" if amount else ""}}}'
    raise InputError(f"{place}: {key} is {value!r}, but it must be like {sample}, or a list of those.")


def _table(given: Mapping[str, object], known: Forms, key: str, place: str, folder: Path) -> dict[str, Any]:
    if unknown := [name for name in given if name not in known]:
        raise InputError(f"{place}: {unknown[0]!r} is not a key of {key}. {_near(unknown[0], known)}")
    return {name: _read(known[name], one, f"{place}: {key}'s {name}", folder) for name, one in given.items()}


def _read(form: forms.Form, value: object, what: str, folder: Path) -> Any:
    assert form.from_toml
    try:
        return form.from_toml(value, folder)
    except forms.Wanted as wanted:
        raise InputError(f"{what} is {value!r}, but it must be {wanted}.") from None


def _near(key: str, known: Iterable[str]) -> str:
    known = list(dict.fromkeys(known))
    near = get_close_matches(key.lower().replace("-", "_"), known, n=1)
    return f"Did you mean {near[0]}?" if near else f"The keys are: {', '.join(known)}."
